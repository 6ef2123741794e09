"""Each step of the indirect method, against the formulas of its page in the manual."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from qqarray import Status
from qqarray.backends.numpy.runner import BACKEND as BK
from qqarray.core.base.observations import Observations
from qqarray.core.base.settings import Settings
from qqarray.core.curves import axis
from qqarray.core.curves.preparation import Subjects
from qqarray.core.indirect import by_age, histogram, method, mixture, pooling, posterior
from qqarray.core.indirect.candidates import CANDIDATES
from tests.conftest import row
from tests.outcomes import scores

ONE = np.ones((1, 1))
PATIENTS = np.r_[30 * np.exp(0.3 * scores(1600)), 100 + 15 * scores(400)]

pytestmark = pytest.mark.usefixtures("quiet_numpy")


def counted(x, **censoring):
    options = {name: np.reshape(each, (1, -1)) for name, each in censoring.items()}
    return histogram.histogram(BK, Observations(row(x), **options))


@pytest.mark.parametrize(("n", "end"), [(1000, 4), (10_000, 20)])
def test_bins_lie_halfway_between_equal_shares_and_the_arcsine_law(n, end):
    found, even = counted(np.arange(n) + 1.0), np.arange(47) / 46
    levels = (even + stats.arcsine.ppf(even)) / 2
    assert_allclose(n * found.below[0], end + (n - 2 * end) * levels, atol=1.51)
    assert round(n * min(found.below[0, 0], 1 - found.below[0, -1])) == end
    assert_allclose(found.edges, n * found.below + 0.5)


def test_quantiles_are_interpolated_between_the_edges():
    edges, below = row(1, 2, 4, 4, 8), row(0.1, 0.3, 0.7, 0.7, 0.9)
    for p in [0, 0.1, 0.2, 0.6, 0.8, 1]:
        assert histogram.quantile(BK, edges, below, p * ONE) == pytest.approx(
            np.interp(p, below[0], edges[0])
        )


STEPS = np.repeat(np.arange(10.0, 40), 10)


@pytest.mark.parametrize(
    ("censoring", "ends"),
    [
        ({"lod": 15}, (15, np.inf)),
        ({"uloq": 35}, (-np.inf, 35)),
        ({"left_censored": STEPS == 10}, (10, np.inf)),
        ({"right_censored": STEPS == 39}, (-np.inf, 39)),
    ],
)
def test_either_way_of_censoring_sets_the_range_and_the_next_value_shares_its_bin(censoring, ends):
    found = counted(STEPS, **censoring)
    assert (found.floor, found.ceiling, found.status) == (*ends, Status.OK)
    measured = STEPS[
        (ends[0] - ("lod" in censoring) < STEPS) & (ends[1] + ("uloq" in censoring) > STEPS)
    ]
    assert found.edges[0, [0, -1]].tolist() == [measured[0] + 0.5, measured[-1] - 0.5]


@pytest.mark.parametrize(
    ("odd", "floor", "status"), [(4, 10, Status.OK), (5, 20, Status.RECENSORED)]
)
def test_a_higher_detection_limit_holds_for_all_once_it_is_commoner_than_an_end_bin(
    odd, floor, status
):
    found = counted(np.r_[[20] * odd, STEPS], left_censored=np.arange(300 + odd) < odd + 10)
    assert (found.floor, found.status) == (floor, status)


@pytest.mark.parametrize(
    ("x", "censoring", "status"),
    [
        (np.arange(200.0), {}, Status.OK),
        (np.arange(199.0), {}, Status.TOO_FEW),
        (np.arange(300.0), {"lod": 200}, Status.OK),
        (np.arange(300.0), {"lod": 201}, Status.TOO_FEW),
        (np.arange(300.0), {"lod": 999}, Status.TOO_FEW),
        (np.arange(300.0) % 5, {}, Status.OK),
        (np.arange(300.0) % 4, {}, Status.CONSTANT),
    ],
)
def test_a_histogram_needs_200_results_100_measured_and_five_bins(x, censoring, status):
    assert counted(x, **censoring).status == status


def test_a_stand_in_far_below_the_results_ends_half_a_step_under_them():
    assert counted(np.r_[[1] * 30, STEPS]).edges[0, 0] == 9.5


@pytest.mark.parametrize("shift", [0, -50])
def test_the_log_scale_has_the_quartiles_of_a_standard_normal(shift):
    found = counted(np.r_[[1e-3] * 9, PATIENTS[:1600], [1e5] * 9] + shift)
    scaled = histogram.on_logs(BK, found)
    low, high = found.below[0, [0, -1]]
    first, median, third = np.interp(
        low + (high - low) * np.arange(1, 4) / 4, found.below[0], found.edges[0]
    )
    origin = found.edges[0, 0] - 3 * (first - found.edges[0, 0]) if shift else 0
    assert (scaled.origin, scaled.median) == pytest.approx((origin, median))
    places = scaled.place_of(BK, row(first, median, third))[0]
    assert (places[2] - places[0], places[1]) == pytest.approx((1.349, 0))
    assert_allclose(scaled.result_at(BK, places), [[first, median, third]])
    assert scaled.edges[0, [0, -1]].tolist() == [-60, 60]
    assert scaled.below[0, [0, -1]].tolist() == [0, 1]
    near = scaled.place_of(BK, found.edges)[0]
    assert set(scaled.edges[0, 1:-1]) == set(near[np.abs(near) < 4])
    assert scaled.place_of(BK, row(-1e9, 1e300)).tolist() == [[-59, 59]]


@pytest.mark.parametrize(
    ("beside", "heap", "step"), [(40, 81, 1), (40, 80, 0), (4, 19, 1), (4, 18, 0)]
)
def test_heaps_are_twice_their_neighbours_and_three_poisson_sds_more(beside, heap, step):
    values = np.repeat(np.arange(20, 61) / 2, np.where(np.arange(41) % 2, beside, heap))
    start, found = histogram._grid_cells(BK, row(values), row(5.2, 17.7, 44))
    assert (found == step).all()
    assert start.tolist() == [[5, 17, 44] if step else [5.2, 17.7, 44]]


def test_results_between_heaps_go_to_the_nearer_and_those_midway_by_their_draw():
    values = np.repeat(np.arange(40, 121) / 4, np.where(np.arange(81) % 4, 5, 60))
    x, draws = row(12.25, 12.75, 12.5, 12.5, *values), row(0.9, 0.1, 0.1, 0.9, *(0 * values))
    assert histogram.onto_grid(BK, x, x, draws)[0, :4].tolist() == [12, 13, 12, 13]


@pytest.fixture
def problem():
    with np.errstate(all="ignore"):
        bins = histogram.on_logs(BK, counted(PATIENTS))
        each = histogram.ScaledHistogram._make(posterior.each_candidate(BK, x) for x in bins)
        n = np.full((len(CANDIDATES), 1), 2000.0)
        return bins, posterior._Problem(posterior.priors(BK, ONE), each, n, n > 0)


def test_the_candidates_are_the_manuals_45_and_each_starts_with_its_own_diseases(problem):
    bins, whole = problem
    assert len({(each.beliefs, each.start) for each in CANDIDATES}) == len(CANDIDATES) == 45
    values = whole.prior.mean + whole.prior.sd * posterior._start(BK, bins, whole.prior)
    healthy, others = mixture.shares(BK, values)
    assert_allclose(healthy + sum(others.values()), 1)
    for k, candidate in enumerate(CANDIDATES):
        low, high = candidate.start
        odds = [
            each / (1 - low - high) + 0.001
            for each in ([high / 2] * 2 if sum(candidate.sides) == 2 else [low, high])
        ]
        assert_allclose(np.exp(values[k, [6, 11]]), odds)
        is_absent = [candidate.beliefs[i].mean < -5 for i in (6, 11)]
        assert is_absent == [each == 0.001 for each in odds]
        shares = low + (1 - low - high) * np.arange(1, 4) / 4
        first, median, third = np.interp(shares, bins.below[0, 1:-1], bins.edges[0, 1:-1])
        assert_allclose(values[k, :2], [median, np.log((third - first) / 1.349)])


def test_a_narrow_analyte_counts_for_the_near_normal_form_alone():
    usual, narrow, narrowest, wide = (
        posterior._log_prior(BK, unit * ONE)[:, 0] for unit in [0.25, 0.125, 0.01, 9]
    )
    weights = np.array([each.if_narrow for each in CANDIDATES])
    assert_allclose(usual, [each.log_prior for each in CANDIDATES])
    assert_allclose(
        [narrow, narrowest, wide] - usual, np.outer([np.log(2), 1, -0.7], weights), atol=1e-12
    )
    assert all((each.beliefs[2].power > 0.5) == (each.if_narrow > 0) for each in CANDIDATES)


def test_the_cost_is_the_manuals_and_its_gradient_and_curvature_are_its_own(problem):
    bins, whole = problem
    theta = posterior._start(BK, bins, whole.prior) + 0.1

    def residuals(theta):
        cdf = mixture.mixture_cdf(BK, theta, whole.prior, whole.bins)[0]
        roots = (np.sqrt(np.abs(np.diff(each)) + 0.25 / 2000) for each in [cdf, whole.bins.below])
        healthy = mixture.shares(BK, whole.prior.mean + whole.prior.sd * theta)[0]
        short = 5 * np.maximum(np.log(0.55 / healthy), 0)
        return np.c_[2 * np.sqrt(2000) * np.subtract(*roots), short, theta]

    point, here = posterior._evaluate(BK, whole, theta), residuals(theta)
    steps = 1e-6 * np.eye(16)
    slopes = (
        np.stack([residuals(theta + step) - residuals(theta - step) for step in steps], 1) / 2e-6
    )
    assert (here[:, 48] > 0).any()
    assert_allclose(point.cost[:, 0], np.sum(here**2, axis=1) / 2)
    assert_allclose(point.gradient, np.einsum("cpe,ce->cp", slopes, here), rtol=1e-3, atol=0.02)
    assert_allclose(point.curvature, slopes @ slopes.transpose(0, 2, 1), rtol=1e-3, atol=0.05)


def test_a_search_ends_near_scipys_mode_with_laplaces_evidence(problem):
    bins, whole = problem
    start = posterior._start(BK, bins, whole.prior)
    fits = posterior._refit(BK, (whole, start, 3 + 0 * whole.effective_n))
    point = posterior._evaluate(BK, whole, fits.theta)
    assert_allclose(
        fits.log_evidence[:, 0], 3 - point.cost[:, 0] - np.log(np.linalg.det(point.curvature)) / 2
    )
    assert_allclose(2000 * fits.misfit[:, 0], 2 * point.cost[:, 0] - np.sum(fits.theta**2, axis=1))
    assert_allclose(fits.covariance.reshape(-1, 4, 4), np.linalg.inv(point.curvature)[:, :4, :4])
    best = int(np.argmax(fits.log_evidence))
    one = posterior._Problem(
        *(type(part)(*(x[[best]] for x in part)) for part in whole[:2]), 2000 * ONE, None
    )

    def cost(theta):
        found = posterior._evaluate(BK, one, theta[None])
        return found.cost.item(), found.gradient[0]

    assert point.cost[best] - optimize.minimize(cost, fits.theta[best], jac=True).fun < 0.1
    resting = posterior._refit(BK, (whole._replace(active=whole.effective_n < 0), start, 0))
    assert (resting.theta == start).all()


def test_a_misfit_lowers_the_effective_n_until_chi_square_is_acceptable():
    ragged = np.r_[PATIENTS, np.linspace(29, 30, 300)]
    for x, is_lowered in [(PATIENTS, False), (ragged, True)]:
        bins = histogram.on_logs(BK, counted(x))
        fits = posterior.fit_candidates(BK, bins, len(x) * ONE)
        best, free = np.argmax(fits.log_evidence), np.count_nonzero(np.diff(bins.below)) - 8
        n, accepted = fits.effective_n[best].item(), free + 1.5 * np.sqrt(2 * free)
        assert (n < len(x)) == is_lowered
        assert not is_lowered or n * fits.misfit[
            np.isfinite(fits.log_evidence)
        ].min() == pytest.approx(accepted, rel=0.15)


def test_limits_are_the_median_of_the_candidates_normals_weighted_by_their_evidence(problem):
    bins, whole = problem
    theta, evidence = np.zeros((45, 16)), np.full((45, 1), -np.inf)
    theta[1, 0], evidence[[0, 1], 0] = 0.2, [0, 1]
    covariance = np.zeros((45, 4, 4))
    covariance[:, 0, 0] = 0.05**2
    found = pooling.pool(
        BK,
        bins,
        posterior.Fits(theta, covariance.reshape(45, 16), evidence, whole.effective_n, 0),
        Settings(confidence=0.8),
    )
    values = mixture.natural(BK, theta, whole.prior, whole.bins.unit)[0][:2]
    healthy = mixture.shares(BK, values)[0][:, 0]
    weights = (np.exp([0, 1]) * healthy**4) ** 0.85
    spread = np.exp(values[:, 1])
    error = np.hypot(0.05 * whole.prior.sd[:2, 0], 0.11 * spread)

    def quantile(p, z):
        means = values[:, 0] + spread * np.sinh(0.02 * z) / 0.02
        return optimize.brentq(
            lambda x: np.average(stats.norm.cdf(x, means, error), weights=weights) - p, -9, 9
        )

    for numbers, levels in [(found.numbers, [0.5, 0.1, 0.9]), (found.ranges, [0.05, 0.95])]:
        expected = [quantile(p, z) for z in stats.norm.ppf([0.025, 0.975]) for p in levels]
        assert_allclose(bins.place_of(BK, numbers)[0], expected, atol=5e-4)
    assert healthy[1] < found.part.healthy_fraction < healthy[0]
    assert found.effective_n == pytest.approx(2000)
    assert np.ravel([found.part.sd / bins.unit, found.part.tail_weight]) == pytest.approx(
        [spread[0], 0.02]
    )


PART = pooling.HealthyPart(*(each * ONE for each in [0.8, 30, 0.2, 0.5, -10, 0.4]))


def test_the_healthy_parts_score_is_as_its_record_defines_it():
    x = row(12, 30, 70)
    y = stats.boxcox((x[0] + 10) / 40, 0.5) / 0.2
    z = pooling.score_in(BK, PART, x)
    assert_allclose(z[0], np.arcsinh(0.4 * y) / 0.4, atol=1e-12)
    assert_allclose(pooling.quantile_in(BK, PART, stats.norm.cdf(z)), x, rtol=1e-4)
    assert pooling.score_in(BK, PART, row(-99)) == pytest.approx(np.arcsinh(0.4 * -10) / 0.4)


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({}, Status.OK),
        ({"n": 999, "effective_n": 400}, Status.SMALL_SAMPLE),
        ({"n": 1000, "effective_n": 399}, Status.POOR_FIT),
        ({"effective_n": 999}, Status.POOR_FIT),
        ({"rival": 0.57}, Status.NO_MAIN_PEAK),
        ({"edges": (31, 99)}, Status.NO_MAIN_PEAK),
        ({"edges": (1, 29)}, Status.NO_MAIN_PEAK),
        ({"width": 1.41}, Status.AMBIGUOUS),
        ({"width": 1.41, "floor": 20}, Status.OK),
    ],
)
def test_each_doubt_has_the_manuals_threshold(change, status):
    given = {
        "n": 9000,
        "effective_n": 1000,
        "rival": 0.55,
        "edges": (1, 99),
        "width": 1.39,
        "floor": -99,
    } | change
    ranges = pooling.quantile_in(BK, PART, stats.norm.cdf(row(-1.3 - given["width"], -1.3, 1.9, 2)))
    pooled = pooling.Pooled(None, PART, given["rival"] * ONE, ranges, given["effective_n"] * ONE)
    whole = histogram.Histogram(
        row(given["edges"]), None, given["n"] * ONE, given["floor"], np.inf, 0
    )
    assert method._doubts(BK, Settings(), whole, pooled) == status


@pytest.mark.parametrize(("n", "size"), [(1500, 1500), (5000, 2000), (21_000, 3000)])
def test_14_windows_hold_a_seventh_of_the_results_and_2000_at_least(n, size):
    positions = row(np.r_[np.linspace(0, 1, n), [1] * 700])
    side = row(np.arange(n + 700) % 3 - 1)
    subjects = Subjects(positions, None, side, axis.locate(BK, positions), n * ONE)
    windows, ages = by_age._windows(BK, subjects, row(np.arange(n + 700)))
    starts = np.floor(np.linspace(0, n - size, 14) + 1e-9)
    expected = starts[:, None] + np.arange(size)
    assert_allclose(windows.values[:, :size], expected, atol=1)
    assert (windows.values[0, 0], windows.values[-1, size - 1]) == (0, n - 1)
    assert np.isnan(windows.values[:, size:]).all()
    assert_allclose(ages, windows.values / (n - 1), atol=1e-12)
    assert (windows.left_censored == (windows.values % 3 == 0)).all()
    assert (windows.right_censored == (windows.values % 3 == 2)).all()


def test_windows_are_smoothed_by_a_weighted_local_line_with_a_ridge():
    rng = np.random.default_rng(0)
    middles, precision, y = np.linspace(0.1, 0.9, 14), rng.uniform(1, 2, 14), rng.normal(size=14)
    positions = middles[:, None] + [-0.05, 0.05, np.nan]
    weights, nearest = by_age._smoother(BK, positions, precision[None])
    bandwidth = 0.05 + 1 / 128
    for node in [0, 50, 128]:
        distance = middles - node / 128
        w = precision * stats.norm.pdf(distance / bandwidth)
        design = np.c_[distance * 0 + 1, distance]
        matrix = design.T * w @ design + np.diag([0, w.sum() * (0.3 * bandwidth) ** 2])
        assert weights[0, node] @ y == pytest.approx(np.linalg.solve(matrix, design.T * w @ y)[0])
        assert nearest[0, node] == np.abs(distance).argmin()


def test_every_prior_is_of_a_plausible_population():
    # By column: each belief's mean, sd, power and the power's sd.
    beliefs = np.array([each.beliefs for each in CANDIDATES])
    bends, logs = beliefs[:, [2, 9, 14]], beliefs[:, [3, 6, 7, 8, 11, 12, 13]]
    assert (beliefs[..., 1] > 0).all()
    assert (beliefs[..., 3] >= 0).all()
    assert (beliefs[:, 0, 0] == 0).all()
    assert np.abs(bends[..., :2]).max() <= 0.2
    assert np.abs(bends[..., 2:]).max() <= 1
    assert logs[..., 1].max() < 1
    assert np.exp(beliefs[:, 3, 0]).max() < 0.6
    starts = np.array([each.start for each in CANDIDATES])
    assert 0 <= starts.min() <= starts.sum(axis=1).max() < 0.55

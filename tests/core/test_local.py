import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import qqarray as qq
from benchmarks.populations.scoring import Case, score
from benchmarks.populations.sources import SIMULATED, laboratory_like
from qqarray import Status
from qqarray.backends.numpy.operations import BACKEND
from qqarray.core.local import weights
from qqarray.core.sample.transform import from_scale, scale_of
from tests.conftest import six_numbers
from tests.samples import varied_samples

Z = special.ndtri(0.975)
POTASSIUM = np.random.default_rng(4).normal(4.2, 0.37, 120).round(1)


def percentiles(x, **options):
    return qq.reference_interval(x, interval="percentile", **options)


def ideal(law, n=120):
    return law.ppf((np.arange(n) + 0.5) / n)


def test_the_limit_is_the_weighted_regression_of_the_manual():
    x, z = np.sort(np.random.default_rng(2).gamma(6, 1, 120)), qq.normal_scores(120)
    ri = percentiles(x)
    curvature, slope, _ = np.polyfit(z, np.log(x), 2)
    assert ri.details.power == pytest.approx(-2 * curvature / slope**2)
    y = stats.boxcox(x / ri.details.centre, ri.details.power)
    for score_, name in [(-Z, "lower"), (Z, "upper")]:
        weights = np.exp(-0.5 * ((z - score_) / 0.8) ** 2 - 0.1 * z**2) ** (1 - (10 / 120) ** 2)
        line = np.polyfit(z, y, 1, w=np.sqrt(weights))
        drawn = [getattr(ri.details, f"{name}_{part}") for part in ("slope", "intercept")]
        assert_allclose(drawn, line)
        window = np.interp(120 * special.ndtr(score_) - 0.5 + np.array([-1.1, 1.1]), range(120), x)
        window = stats.boxcox(window / ri.details.centre, ri.details.power)
        wanted = special.inv_boxcox(np.clip(np.polyval(line, score_), *window), ri.details.power)
        assert getattr(ri, name) == pytest.approx(wanted * ri.details.centre)


def test_at_ten_values_it_is_the_papers_line():
    x = np.random.default_rng(0).lognormal(1, 0.3, (10, 50))
    ri = qq.reference_interval(x)
    line = qq.fit(x, "boxcox", shape_param=ri.details.power)
    assert_allclose(ri.details.lower_slope, ri.details.upper_slope)
    assert_allclose(ri.details.upper_slope * ri.details.centre**ri.details.power, line.slope)


@pytest.mark.parametrize(
    "law", [stats.norm(100, 10), stats.lognorm(0.8), stats.gamma(2), stats.norm(), stats.t(5, 30)]
)
@pytest.mark.parametrize(("n", "coverage"), [(40, 0.9), (120, 0.95), (2000, 0.99)])
def test_a_perfect_sample_gives_its_percentiles(law, n, coverage):
    ri = percentiles(ideal(law, n), coverage=coverage)
    truth = np.array(law.interval(coverage))
    assert_allclose([ri.lower, ri.upper], truth, atol=0.02 * np.ptp(truth))
    assert ri.lower_ci.low < truth[0] < ri.lower_ci.high
    assert ri.upper_ci.low < truth[1] < ri.upper_ci.high
    assert ri.status == Status.OK


@pytest.mark.slow_on_jax
def test_every_library_agrees_on_data_as_it_comes(library):
    x = varied_samples(24, 3, width=60)
    x[:, ::2] = np.vectorize(lambda value: float(f"{value:.2g}"))(x[:, ::2])
    x[0, :4] = -999
    lod = np.nanquantile(x, np.resize([0.1, 0.3], 60), axis=0)
    lod[:, ::3] = np.nan
    ours, theirs = (call(qq.reference_interval, x, lod=lod) for call in (library, _on_numpy))
    assert_allclose(six_numbers(ours), six_numbers(theirs), rtol=1e-7)
    assert_array_equal(ours.status, theirs.status)


def _on_numpy(function, *args, **options):
    return function(*args, **options)


@pytest.mark.parametrize("limits", [[np.nan], [0.45], [0.3, 0.6]])
def test_a_very_long_sample_is_thinned_with_no_loss(monkeypatch, limits):
    x = np.random.default_rng(0).lognormal(0, 0.5, (60_000, 2)).round(2)
    x[300:, 1] = np.nan
    lod = np.resize(limits, (len(x), 1))
    thin = qq.reference_interval(x, lod=lod)
    monkeypatch.setattr(weights, "FEWEST_RANKS", 10**6)
    whole = qq.reference_interval(x, lod=lod)
    width = whole.upper_ci.high[0] - whole.upper_ci.low[0]
    assert_allclose(six_numbers(thin)[:, 0], six_numbers(whole)[:, 0], atol=width / 20)
    assert_allclose(six_numbers(thin)[:, 1], six_numbers(whole)[:, 1], rtol=1e-9)
    assert whole.upper_ci.low[0] < np.exp(Z / 2) < whole.upper_ci.high[0]


def test_ties_are_spread_over_their_step():
    law = stats.norm(139.3, 2)
    ri = qq.reference_interval(ideal(law, 2000).round())
    edges = np.arange(125.5, 155)
    assert_allclose(
        [ri.lower, ri.upper], np.interp([0.025, 0.975], law.cdf(edges), edges), atol=0.05
    )
    assert 0.2 < ri.upper_ci.high - ri.upper_ci.low < 0.7


@pytest.mark.parametrize("slips", [[43], [0.42], [0], [-4.2], [-999], [-999] * 2, [-999, 43, 420]])
def test_a_gross_error_is_named_and_moves_no_more_than_an_extreme_result(slips):
    def with_first(values):
        return qq.reference_interval(np.concatenate([values, POTASSIUM[len(values) :]]))

    ri, extreme = with_first(slips), with_first(np.where(np.less(slips, 4), 3.0, 5.4))
    assert (ri.status, extreme.status) == (Status.CHECK_DATA, Status.OK)
    assert ri.details.n_gross == len(slips)
    named = np.array([ri.details.gross_lowest, ri.details.gross_highest])
    assert set(named[~np.isnan(named)]) == {min(slips), max(slips)}
    assert_allclose([ri.lower, ri.upper], [extreme.lower, extreme.upper], atol=0.06)


def test_the_size_of_a_gross_error_does_not_matter():
    x = np.tile(POTASSIUM[:, None], 3)
    x[0] = 43, 4300, 1e30
    assert np.ptp(six_numbers(qq.reference_interval(x)), axis=1).max() == 0


def flagged(x):
    return np.mean((qq.reference_interval(x).status & Status.CHECK_DATA) != 0)


@pytest.mark.parametrize("n", [10, 20, 40, 120, 500])
def test_clean_samples_are_seldom_flagged_and_slips_nearly_always(n):
    rng = np.random.default_rng(n)
    assert flagged(rng.lognormal(0, rng.uniform(0.05, 1.5, 1500), (n, 1500))) < 0.01
    x = rng.lognormal(1.4, 0.08, (n, 500)).round(1)
    x[0] = x[0] * np.resize([10, 0.1, 0, -1, 0], 500) - np.resize([0, 0, 0, 0, 999], 500)
    assert flagged(x) > 0.95


@pytest.mark.parametrize("code", [-999, 0, 9999])
def test_a_pile_of_codes_is_gross(code):
    sound = ideal(stats.norm(140, 2), 90).round()
    ri = qq.reference_interval(np.r_[sound, [code] * 30])
    assert (ri.status, ri.details.n_gross) == (Status.CHECK_DATA, 30)
    assert_allclose([ri.lower, ri.upper], [136, 144], atol=1.5)


@pytest.mark.parametrize(("stray", "flags"), [(-999, Status.CHECK_DATA), (0.3, Status.OK)])
def test_a_value_under_the_detection_limit_leaves_the_bound(stray, flags):
    x = ideal(stats.lognorm(0.8))
    ri = percentiles(np.r_[stray, x.clip(0.5)], left_censored=np.r_[False, x < 0.5])
    assert (ri.lower, ri.censored.lower, ri.status) == (0.5, -1, flags | Status.EXTRAPOLATED)
    assert ri.upper == pytest.approx(np.exp(0.8 * Z), rel=0.02)


def test_very_coarse_values_are_spread_and_flagged():
    ri = qq.reference_interval(np.repeat([1.0, 2, 3], [8, 104, 8]))
    assert_allclose([ri.lower, ri.upper], [0.5 + 3 / 8, 3.5 - 3 / 8], atol=0.15)
    assert ri.status == Status.UNCALIBRATED


def test_zeros_that_rounding_reaches_are_results():
    ri = qq.reference_interval(ideal(stats.gamma(1.5, scale=0.2)).round(1))
    assert ri.status == Status.OK
    assert 0 <= ri.lower_ci.low <= ri.lower < 0.05


def test_a_limit_in_the_censored_range_is_a_bound():
    law = stats.lognorm(0.85)
    ri = qq.reference_interval(ideal(law), lod=0.5, uloq=4)
    assert six_numbers(ri)[:3].tolist() == [0.5] * 3
    assert (ri.upper, ri.upper_ci.high) == (4, 4)
    assert (*ri.censored[:4], ri.censored.upper_ci_high) == (-1, -1, -1, 1, 1)
    assert ri.status == Status.EXTRAPOLATED
    ri = percentiles(ideal(law), lod=0.5, side="upper")
    assert (ri.status, ri.upper) == (Status.OK, pytest.approx(law.ppf(0.95), rel=0.01))


def test_several_detection_limits():
    law = stats.lognorm(0.85)
    x, lod = ideal(law, 240), np.resize([0.3, 0.6, 1.2], 240)
    ri = percentiles(x, lod=lod)
    assert (ri.lower, ri.censored.lower) == (0.3, -1)
    assert ri.upper == pytest.approx(law.ppf(0.975), rel=0.02)
    mirrored = percentiles(-x, uloq=-lod)
    assert (mirrored.upper, mirrored.censored.upper) == (-0.3, 1)
    assert mirrored.lower == pytest.approx(-law.ppf(0.975), rel=0.05)


@pytest.mark.parametrize("measured", [0, 2, 4, 6, 12])
def test_nearly_all_censored(measured):
    x = ideal(stats.lognorm(0.85))
    lod = x[-1 - measured] * 1.001
    ri = qq.reference_interval(x, lod=lod)
    assert (ri.lower, ri.censored.lower) == (lod, -1)
    assert ri.upper == pytest.approx(max(lod, np.exp(0.85 * Z)), rel=0.07)
    assert ri.censored.upper == -(measured < 3)


def test_winsorized_values_do_not_count():
    x = ideal(stats.lognorm(0.4))
    moved = x * np.r_[0.7, 0.9, np.ones(116), 1.2, 1.5]
    assert_array_equal(*(six_numbers(qq.reference_interval(v, winsor=2)) for v in (x, moved)))


def test_unusable_data_get_a_reason():
    x = np.column_stack([[7.0] * 12, [1, 2, 3, 4] + [np.nan] * 8, [*range(11), np.inf]])
    ri = qq.reference_interval(x)
    assert ri.status.tolist() == [Status.CONSTANT, Status.TOO_FEW, Status.NOT_FINITE]
    assert np.isnan(six_numbers(ri)).all()


def test_limits_far_beyond_the_values_are_flagged():
    x = ideal(stats.lognorm(0.3), 40)
    assert qq.reference_interval(x, coverage=0.999).status == Status.UNCALIBRATED


@given(
    seed=st.integers(0, 9999),
    coverage=st.sampled_from([0.5, 0.9, 0.95, 0.99, 0.9999]),
    confidence=st.sampled_from([0.5, 0.9, 0.999]),
    digits=st.sampled_from([1, 2, 15]),
    censored=st.sampled_from([0, 0.2, 0.4]),
)
def test_limits_are_finite_ordered_and_positive_with_the_values(
    seed, coverage, confidence, digits, censored
):
    x = np.vectorize(lambda value: float(f"{value:.{digits}g}"))(varied_samples(12, seed))
    lod = np.nanquantile(x, censored, axis=0)
    ri = qq.reference_interval(x, lod=lod, coverage=coverage, confidence=confidence)
    usable = (ri.status & (Status.CONSTANT | Status.TOO_FEW)) == 0
    assert usable.sum() >= 9
    lower, low, high, upper, *ci = numbers = six_numbers(ri)[:, usable]
    assert np.isfinite(numbers[[0, 3]]).all()
    assert ((low <= lower) & (lower <= high) & (lower <= upper)).all()
    assert ((ci[0] <= upper) & (upper <= ci[1])).all()
    # Only the ranks, which serve where nearly all is censored, leave a CI open.
    ends = numbers[:, np.nanmin(x, axis=0)[usable] >= 0]
    assert (ends[np.isfinite(ends)] >= 0).all()


@given(seed=st.integers(0, 9999), power=st.integers(-40, 40))
def test_limits_do_not_depend_on_units_order_or_neighbours(seed, power):
    x = varied_samples(12, seed)
    moved = np.random.default_rng(seed).permutation(x)[:, :7] * 2.0**power
    ri, other = qq.reference_interval(x), qq.reference_interval(moved)
    assert_allclose(six_numbers(other), six_numbers(ri)[:, :7] * 2.0**power, rtol=1e-9)
    assert_array_equal(other.status, ri.status[:7])


@given(power=st.floats(-3, 3).filter(lambda power: abs(power) > 1e-6))
def test_the_scale_is_monotone_and_has_an_inverse_everywhere(power):
    scale = type("Scale", (), {"origin": 0.0, "centre": 2.0, "power": power})
    x = np.geomspace(1e-4, 1e4, 41)
    y = scale_of(BACKEND, scale, x)
    assert (np.diff(y) > 0).all()
    assert_allclose(from_scale(BACKEND, scale, y), x, rtol=1e-8)


@pytest.mark.parametrize(
    "case", [Case(), Case(n=40), Case(n=500, coverage=0.99), Case(one_sided=True), Case(slips=1)]
)
def test_cis_cover_on_fresh_populations(case):
    case = case._replace(interval="percentile")
    scores = score(laboratory_like(16, seed=1).values(), case, 150, seed=1)
    assert 0.87 < scores.covers.mean() < 0.94
    assert scores.mean_error < (0.9 if case.slips else 0.85)


def test_it_beats_the_percentiles_on_every_simulated_population():
    scores = score(SIMULATED.values(), Case(interval="percentile"), 5000, seed=1)
    assert scores.error.max() <= 1
    assert scores.covers.min() >= 0.85

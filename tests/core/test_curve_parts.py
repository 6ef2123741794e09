"""Each step of the age curves, against its formula in plain NumPy and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import interpolate, optimize, stats

import qqarray as qq
from qqarray import Status
from qqarray.backends.numpy.runner import BACKEND as BK
from qqarray.core.base.observations import CensoredData
from qqarray.core.base.settings import Settings
from qqarray.core.curves import axis, method, preparation, shape, smoothing, splines, tails
from qqarray.core.curves.shape import CurveShape
from tests.conftest import row
from tests.outcomes import scores, shuffled

NODES = np.linspace(0, 1, 129)
ONE = np.ones((1, 1))

pytestmark = pytest.mark.usefixtures("quiet_numpy")


def test_the_axis_has_five_quantiles_of_age_and_none_before_the_second_age():
    found = axis.age_axis(BK, row(*[2] * 4, 4, 5, 6, 7, 9, 12, np.nan), 10 * ONE)
    assert (found.youngest, found.oldest) == (2, 12)
    assert_allclose(found.anchors, [[0.2, 0.2, 0.3, 0.5, 1]])
    t, anchors = np.array([0, 0.1, 0.6, 1]), found.anchors[0, :, None]
    expected = (t + np.mean(t * (1 + anchors) / (t + anchors), axis=0)) / 2
    assert_allclose(axis.position(BK, found, row(2 + 10 * t)), [expected])
    assert axis.position(BK, found, row(-5, 99, np.nan)).tolist() == [[0, 1, 1]]


def test_sums_by_node_are_over_the_subjects_nearest_to_each():
    positions = np.sort(np.random.default_rng(0).uniform(0.1, 1, (2, 300)))
    sums = axis.node_sums(BK, positions**2, axis.node_ends(BK, positions))
    for own, found in zip(positions, sums, strict=True):
        assert_allclose(found, np.bincount(np.rint(128 * own).astype(int), own**2, 129), atol=1e-12)
    between = axis.read(BK, row(NODES**2), axis.locate(BK, row(0, 0.3, 1)))
    assert_allclose(between[0], np.interp([0, 0.3, 1], NODES, NODES**2))


def test_a_basis_spans_the_cubic_splines_with_a_unit_slope_and_untilted_bends():
    basis = splines._basis(6)
    knots = np.arange(-3, 10) / 6
    theirs = interpolate.BSpline.design_matrix(NODES, knots, 3).toarray()
    coefficients, misfit, *_ = np.linalg.lstsq(theirs, basis)
    assert misfit.max() < 1e-20
    bends = np.diff(coefficients[:, 2:], 2, axis=0)
    assert_allclose(bends / bends[0, 0], np.eye(7), atol=1e-9)
    assert_allclose(basis[:, :2], np.c_[NODES * 0 + 1, (NODES - 0.5) / stats.uniform.std()])
    assert_allclose(basis[:, :2].T @ basis[:, 2:], 0, atol=1e-9)
    assert np.sum(basis[:, 2:] ** 2, axis=1).mean() == pytest.approx(1)


def test_a_bend_tells_of_its_own_curves_bends_by_a_factor_of_e_for_each_tenth_of_the_axis():
    found, start = splines.splines(), 0
    for basis in found.bases:
        count = basis.shape[1]
        own, places = slice(start + 2, start + count), np.linspace(0, 1, count - 2)
        assert_allclose(found.neighbours[start + 2, own], np.exp(-10 * places))
        assert (
            found.same_curve[start + 2].sum() == found.own_slope[start + 1, own].sum() == count - 2
        )
        assert (found.level_sd[0, start : start + count] > 0).tolist() == [True] + [False] * (
            count - 1
        )
        # A slope survives from 2.6 standard errors.
        assert np.sqrt(found.penalty[0, start + 1] + [0, 1]).sum() == pytest.approx(2.6, abs=0.05)
        assert (found.penalty[0, own] < 1).all()
        start += count
    assert start == len(found.neighbours)


def test_standardising_follows_the_manual_and_keeps_a_normal_mean():
    assert pytest.approx(stats.norm.expect(lambda e: np.hypot(1, e)), abs=1e-4) == shape.K
    here, y = CurveShape(*(each * ONE for each in [1, 0.5, 0.3, 0.4])), row(0, 1, 2.5)
    e = stats.boxcox(np.exp(y[0] - 1), 0.4) / 0.5
    z = shape.standardise(BK, here, y)
    assert_allclose(z[0], e + 0.3 * (shape.K - np.hypot(1, e)))
    assert_allclose(shape.restore(BK, here, z), y, atol=1e-12)
    assert_allclose(shape.residual(BK, here, y)[1], np.exp(0.4 * (y - 1)))


@pytest.mark.parametrize("median", [4, 4.0001, 3.2, 5])
def test_a_shape_passes_through_its_limits_and_its_median(median):
    found = shape.through(BK, ONE, median * ONE, 7 * ONE, 1.96)
    assert_allclose(shape.restore(BK, found, row(-1.96, 0, 1.96)), [[1, median, 7]], atol=3e-4)


def test_the_most_skewness_makes_one_tail_nine_times_the_other():
    found = shape.through(BK, ONE, 1.01 * ONE, 7 * ONE, 1.96)
    assert_allclose(shape.restore(BK, found, row(-1.96, 1.96)), [[1, 7]])
    low, high = shape.unskew(BK, found.skewness, row(-1e9, 1e9))[0]
    assert high / -low == pytest.approx(9)


def at_one_node(y, side):
    y, side = row(y), row(side)
    places = axis.locate(BK, 0 * y)
    return preparation.Subjects(y, 1.0 * (side == 0), side, places, axis.node_ends(BK, 0 * y))


def flat(location, log_spread, skewness):
    values = location, np.exp(log_spread), 0.8 * np.tanh(skewness), 0.3
    return CurveShape(*(np.full((1, 129), each) for each in values))


def standardised(y, parameters):
    location, spread, skewness, power = (each[0, 0] for each in flat(*parameters))
    e = np.expm1(power * (y - location)) / power / spread
    return e + skewness * (shape.K - np.hypot(1, e))


def log_likelihood(parameters, y, side):
    z = standardised(y, parameters)
    slope = (standardised(y + 1e-4, parameters) - standardised(y - 1e-4, parameters)) / 2e-4
    heavy = -(2.5**2) * (0.5 + np.log(np.abs(z) / 2.5))
    measured = np.where(np.abs(z) < 2.5, -z * z / 2, heavy) + np.log(slope)
    return np.where(side == 0, measured, stats.norm.logsf(side * z)).sum()


def test_the_score_is_the_gradient_of_a_likelihood_with_heavy_tails_and_censoring():
    y, side = np.array([-4, -1, 0.2, 1.5, 5, -0.5, 1]), np.array([0, 0, 0, 0, 0, -1, 1])
    parameters = np.array([0.1, -0.2, 0.3])
    score, _ = smoothing.score_at_nodes(BK, at_one_node(y, side), flat(*parameters))
    expected = optimize.approx_fprime(parameters, log_likelihood, 1e-6, y, side)
    assert_allclose([each[0, 0] for each in score], expected, rtol=2e-4)


def test_the_information_is_gauss_and_newtons_with_the_jacobians_share():
    parameters, y = np.array([0.1, -0.2, 0.3]), np.array([-4, -1, 0.2, 1.5, 5])
    _, information = smoothing.score_at_nodes(BK, at_one_node(y, 0 * y), flat(*parameters))
    z = standardised(y, parameters)
    falls = optimize.approx_fprime(parameters, lambda each: standardised(y, each), 1e-7)
    e = np.expm1(0.3 * (y - 0.1)) / 0.3 / np.exp(-0.2)

    def log_slope(each):
        return np.log(1 - 0.8 * np.tanh(each[2]) * e / np.hypot(1, e)) - each[1]

    jacobian = optimize.approx_fprime(parameters, log_slope, 1e-7)
    expected = falls.T * np.minimum(1, 2.5**2 / z**2) @ falls + jacobian.T @ jacobian
    found = [each[0, 0] for each in information]
    assert_allclose(found, [expected[pair] for pair in smoothing.PAIRS], rtol=1e-4)


def test_a_censored_result_pulls_by_mills_ratio_and_a_far_one_ever_less():
    z, side = row(-1, 0.5, 2, 5, -5), row(-1, -1, 1, 1, -1)
    pull, weight = smoothing._with_censored(BK, (z, side, 0 * z, 0 * z))
    outward = np.minimum(side * z, 2.5)
    mills, damping = stats.norm.pdf(outward) / stats.norm.sf(outward), row(1, 1, 1, 0.5, 0.5)
    assert_allclose(pull, side * mills * damping)
    assert_allclose(weight, mills * (mills - outward) * damping**2)


INFORMATION = tuple(
    np.random.default_rng(k).uniform(1, 2, (1, 129)) * (5 if i == j else 1)
    for k, (i, j) in enumerate(smoothing.PAIRS)
)
DIAGONAL = [INFORMATION[k][0] for k in [0, 3, 5]]
BASES = splines.splines().bases
COUNT = sum(basis.shape[1] for basis in BASES)
COEFFICIENTS = np.random.default_rng(9).normal(0, 0.05, (1, COUNT))
LEVELS = np.repeat([1 / each.sum() for each in DIAGONAL], [basis.shape[1] for basis in BASES])


def test_the_posterior_is_the_inverse_of_the_information_with_the_prior():
    matrix, sd = smoothing.information_matrix(BK, INFORMATION), np.abs(COEFFICIENTS) + 0.01
    curves = np.array([each[0] for each in splines.curves_of(BK, COEFFICIENTS)])
    terms = [
        w[0] * curves[i] * curves[j] * (1 + (i != j))
        for (i, j), w in zip(smoothing.PAIRS, INFORMATION, strict=True)
    ]
    assert (COEFFICIENTS @ matrix[0] @ COEFFICIENTS.T).item() == pytest.approx(np.sum(terms))
    expected = np.linalg.inv(matrix[0] + np.diag(sd[0] ** -2)) / (sd.T * sd)
    assert_allclose(smoothing.posterior(BK, matrix, sd)[0], expected, atol=1e-10)
    assert_allclose(smoothing.level_variances(BK, INFORMATION)[0], LEVELS)
    effect = sum(
        np.cov(curve, aweights=w, ddof=0) * w.sum()
        for curve, w in zip(curves, DIAGONAL, strict=True)
    )
    assert smoothing._effect_of_age(BK, COEFFICIENTS, INFORMATION) == pytest.approx(effect)


@pytest.mark.parametrize("size", [1, 30])
def test_prior_variances_are_the_squared_bends_over_their_degrees_of_freedom(size):
    design, old = splines.splines(), np.full((1, COUNT), 7.0)
    coefficients = size * COEFFICIENTS * (np.arange(COUNT) % 9 == 0)
    freedom = np.full((1, COUNT), 0.3)
    near, whole = (
        coefficients**2 @ pool / (freedom @ pool + design.penalty)
        for pool in [design.neighbours, design.same_curve]
    )
    expected = np.where(design.level_sd > 0, old, np.maximum(near, np.minimum(whole, 16 * LEVELS)))
    found = smoothing._variances(BK, coefficients, freedom, old, INFORMATION)
    assert_allclose(found, expected, atol=1e-15)


@pytest.mark.parametrize(
    ("signed", "power", "wanted", "errors", "expected"),
    [
        (False, 0.2, 0.6, 3, 0.45),
        (False, 0, 0.6, 1.4, 0),
        (False, 0, -0.6, 9, 0),
        (False, 0, 3, 9, 1),
        (True, 0.9, 0.6, 3, 0.7),
    ],
)
def test_the_power_is_shrunk_to_the_usual_one_by_one_and_a_half_standard_errors(
    signed, power, wanted, errors, expected
):
    units = smoothing.Units(0.3 * ONE, 0.5 * ONE, np.array([[signed]]))
    due = -1.66 * 0.4 * 0.5 * (np.tanh(0.3 + 0.5 * 2) if signed else 1)
    here = CurveShape(2 * ONE, 0.4 * ONE, due * (wanted - power) * ONE, 0 * ONE)
    rate = 0.8 * (1 - (here.skewness / 0.8) ** 2)
    information = (errors / (wanted - signed) / due * rate) ** 2
    assert smoothing.next_power(BK, units, here, information, power * ONE) == pytest.approx(
        expected
    )


def test_the_fit_ends_at_the_mode_of_its_posterior():
    age, z = np.linspace(0, 18, 500), shuffled(scores(500))
    data = preparation.AgedObservations(row(np.exp(np.sin(age / 3) + 0.2 * z)), row(age))
    subjects = method.fit_curves(BK, data, Settings())[2]
    fit = smoothing.smooth(BK, subjects, smoothing.Units(0 * ONE, ONE, ONE < 0))
    here = shape.shape_of(BK, fit.coefficients, fit.powers)
    score, _ = smoothing.score_at_nodes(BK, subjects, here)
    matrix = smoothing.information_matrix(BK, fit.information)[0]
    precision = matrix + np.diag(1 / fit.variances[0])
    uphill = smoothing.gradient(BK, score) - fit.coefficients / fit.variances
    step = np.linalg.solve(precision, uphill[0])
    assert step @ matrix @ step < 0.1
    assert 8 <= fit.steps < 40
    assert fit.last_step < 0.004
    trace = COUNT - np.sum(np.diag(np.linalg.inv(precision)) / fit.variances)
    assert fit.degrees_of_freedom == pytest.approx(trace, abs=0.3)


def test_positive_results_go_on_logs_about_their_geometric_mean():
    found = preparation.choose_scale(BK, np.array([[0, 0.25, 0.5, 8, np.nan], [0, 1, 1, 1, 1]]))
    assert (found.unit[:, 0].tolist(), found.signed.any()) == (pytest.approx([1, 1]), False)


def test_signed_results_are_straight_as_far_as_their_noise_reaches():
    x = row(-0.5, -1.5, -999, 0, 1, 2, 3, 4, 5)
    # Four times the mean of the two near zero, and more since they are a quarter of all.
    assert preparation.choose_scale(BK, x).unit == pytest.approx(4 * 1 * (1 + 8 / 4))
    assert preparation.choose_scale(BK, row(-999, *[0.5] * 30)).unit == 0.5


def prepared(x, left=(), right=()):
    masks = (np.isin(np.arange(len(x)), side)[None] for side in [left, right])
    return preparation.prepare(BK, CensoredData(row(x), *masks), row(np.arange(len(x))))


STEPS = np.tile(np.arange(5.0, 15), 6)


def test_ties_fill_their_step_and_censored_results_lie_half_a_step_beyond_the_last():
    found = prepared([-np.inf, 5, 3, 14, np.inf, 20, 0, *STEPS], left=[0, 1, 2], right=[3, 4, 5])
    x = preparation.from_scale(BK, found.scale, found.subjects.y + 1e-12)[0]
    assert_allclose(x[:7], [4.5, 4.5, 4.5, 14.5, 14.5, 20, 4.5])
    assert found.subjects.side[0, :8].tolist() == [-1, -1, -1, 1, 1, 1, -1, 0]
    assert_allclose(x[7:], STEPS, atol=0.5)
    assert stats.kstest(x[7:] - STEPS + 0.5, "uniform").statistic < 0.15
    assert (found.floor, found.ceiling, found.step, found.lone_zeros) == (5, 14, 1, 1)


@pytest.mark.parametrize(
    ("x", "left", "right", "ends"),
    [
        ([2, 3, 20, 30], [0, 1], [2, 3], (3, 20)),
        ([-np.inf, np.inf], [0], [1], (5, 14)),
        ([9, 9], [0], [1], (5, 14)),
        ([], [], [], (-np.inf, np.inf)),
    ],
)
def test_the_censored_range_ends_at_its_limit_or_at_the_nearest_result(x, left, right, ends):
    found = prepared([*x, *STEPS], left, right)
    assert (found.floor, found.ceiling) == ends


@pytest.mark.parametrize(
    ("x", "lone"),
    [(STEPS - 2, 2), (STEPS - 3, 0), ([3, *(STEPS + 2)], 2), ([3, *(STEPS + 4)], 0)],
)
def test_zeros_are_lone_if_the_next_result_is_over_two_steps_and_a_quarter_of_the_usual(x, lone):
    assert (min(x) > max(2, stats.gmean(x) / 4)) == bool(lone)
    assert prepared([0, 0, *x]).lone_zeros == lone


@pytest.mark.parametrize(
    ("x", "failure"),
    [
        (STEPS[:40], Status.OK),
        (STEPS[:39], Status.TOO_FEW),
        ([0] * 40, Status.CONSTANT),
        ([0] * 20 + [5] * 20, Status.CONSTANT),
        ([0] * 21 + [5] * 19, Status.TOO_FEW),
        ([5] * 39, Status.TOO_FEW),
    ],
)
def test_too_few_and_constant_results_are_told_apart(x, failure):
    assert prepared(list(x)).failure == failure


@pytest.mark.parametrize(("count", "is_uneven"), [(57, False), (58, True), (6, False), (5, True)])
def test_an_eighth_is_uneven_beyond_a_factor_of_one_and_a_half_at_one_in_a_thousand(
    count, is_uneven
):
    nearest = np.clip(count, 25 / 1.5, 25 * 1.5)
    deviance = 2 * (stats.poisson.logpmf(count, count) - stats.poisson.logpmf(count, nearest))
    assert (deviance > stats.norm.isf(0.001) ** 2) == is_uneven
    even, odd = np.tile(np.arange(1000) < 25, (2, 2, 8))
    odd[1, -1000:] = np.arange(1000) < count
    ends = np.tile(np.arange(500.0, 8001, 500), (2, 1))
    assert method._is_uneven(BK, (even, odd), ends, 0.025)[:, 0].tolist() == [False, is_uneven]


def test_censored_scores_are_spread_over_the_stretched_tail_beyond_their_limit():
    z, side = row([-1.0] * 300 + [3.0] * 300), row([-1] * 300 + [1] * 300)
    filled = tails.complete(BK, z, side, tails.Tails(2 * ONE, 1.5 * ONE))[0]
    assert stats.kstest(filled[:300], stats.truncnorm(-np.inf, -0.5, scale=2).cdf).statistic < 0.02
    assert stats.kstest(filled[300:], stats.truncnorm(2, np.inf, scale=1.5).cdf).statistic < 0.02


def smooth_fit(coefficients, n=400):
    information = tuple(np.full((1, 129), n / 129 * each) for each in [1, 0, 0, 2, 0, 0.51 * 0.64])
    variances = splines.splines().level_sd ** 2 * 1e4 + coefficients**2
    return smoothing.Smooth(
        coefficients, variances, 0 * ONE, np.zeros((1, 129)), information, 5 * ONE, ONE, ONE
    )


@pytest.mark.parametrize("slope", [0, 0.1, 3])
def test_the_bands_add_the_delta_methods_variance_beyond_that_of_flat_curves(slope):
    coefficients, design = np.zeros((1, COUNT)), splines.splines()
    coefficients[0, [1, COUNT - BASES[2].shape[1]]] = slope, 0.3
    fit = smooth_fit(coefficients)

    def limit(x):
        return shape.restore(
            BK, shape.shape_at(BK, shape.shape_of(BK, x, fit.powers), places), 1.7 * ONE
        )

    places = axis.locate(BK, row(NODES))
    here = shape.shape_at(BK, shape.shape_of(BK, coefficients, fit.powers), places)
    moved = [
        shape.standardise(BK, here, limit(coefficients + 1e-6 * step))[0] for step in np.eye(COUNT)
    ]
    slopes = (np.array(moved) - 1.7) / 1e-6
    errors = smoothing.level_variances(BK, fit.information)[0]
    missed = np.minimum((coefficients**2 @ design.own_slope)[0] / 10, 1.5**2 * errors)
    prior = fit.variances[0] + 0.4**2 * errors + missed
    covariance = np.linalg.inv(
        smoothing.information_matrix(BK, fit.information)[0] + np.diag(1 / prior)
    )
    whole = np.sum(slopes * (covariance @ slopes), axis=0)
    flat_curves = (1 + 1.7**2 / 2 + (np.hypot(1, 1.7) - shape.K) ** 2 / 0.51) / 400
    (found,) = tails._added_variances(BK, fit, 400 * ONE, 1.7 * ONE)
    assert_allclose(
        found[0], (1 + 7 * 5 / 400) * np.maximum(whole - flat_curves, 0), rtol=2e-3, atol=1e-5
    )


@pytest.mark.parametrize("interval", ["percentile", "prediction"])
def test_a_band_joins_the_local_ci_and_the_curves_variance_in_quadrature(interval, monkeypatch):
    variance = row(0.02 + 0.1 * NODES)
    monkeypatch.setattr(tails, "_added_variances", lambda *_: [variance] * 2)
    local = [each * ONE for each in [-2.1, -2.5, -1.8, 2.2, 1.7, 2.4]]
    found = tails.TailFit(local, (-2 * ONE, 2 * ONE), *[None] * 6)
    positions = row(0, 0, 0, 1)
    subjects = preparation.Subjects(
        None, row(1, 1, 0, 1), None, None, axis.node_ends(BK, positions)
    )
    bands = tails.limits_and_bands(BK, None, subjects, found, Settings(interval=interval))
    widening = np.sqrt(stats.hmean([1.02, 1.02, 1.12])) if interval == "prediction" else 1
    for (limit, band), (own, low, high), centre in zip(
        bands, [local[:3], local[3:]], [-2, 2], strict=True
    ):
        below, above = (
            np.hypot(0.95 * (end - centre), 1.644854 * variance**0.5) for end in (low, high)
        )
        assert limit == pytest.approx(own * widening)
        assert_allclose(limit - band.below, centre - below, rtol=1e-5)
        assert_allclose(limit + band.above, centre + above, rtol=1e-5)


def test_gross_results_and_lone_zeros_are_counted_together():
    age, x = np.linspace(0, 18, 300), np.exp(0.1 * shuffled(scores(300)))
    x[[10, 20, 30]] = 0, 0, 50
    assert qq.reference_curves(x, age).tables.n_gross == 3


def test_without_an_effect_of_age_only_the_three_levels_are_left():
    curves = qq.reference_curves(np.exp(0.1 * shuffled(scores(400))), np.linspace(0, 18, 400))
    assert curves.freedom == pytest.approx(3, abs=0.1)


def test_one_slightly_negative_result_is_noise_and_takes_the_signed_scale():
    found = preparation.choose_scale(BK, row(-0.5, *[0.25] * 7))
    assert (found.signed, found.unit) == (True, pytest.approx(4 * 0.5 * 2))

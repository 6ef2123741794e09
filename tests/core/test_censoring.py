import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import qqarray as qq
from tests.conftest import six_numbers

RNG = np.random.default_rng(11)
X = RNG.lognormal(1, 0.6, 60)


def michael_schucany(values, censored):
    """Measured values and their positions, straight from the definition."""
    order = np.lexsort((~censored, values))
    n, ranks = len(values), np.flatnonzero(~censored[order]) + 1
    factors = (ranks - 0.5) / (ranks + 0.5)
    return values[order][ranks - 1], (n + 0.5) / n * np.cumprod(factors[::-1])[::-1]


def with_three_limits(x):
    limits = np.resize([1.5, 2.0, 3.0], len(x))
    return np.maximum(x, limits), x < limits, limits


@pytest.mark.slow_on_jax
def test_several_limits_use_michael_and_schucany(library):
    values, censored, _ = with_three_limits(X.round(1))
    measured, positions = michael_schucany(values, censored)
    expected = stats.linregress(stats.norm.ppf(positions), measured)
    fit = library(qq.fit, values, "normal", left_censored=censored, inference="published")
    assert_allclose(
        [fit.intercept, fit.slope, fit.r], [expected[1], expected[0], expected[2]], 1e-12
    )
    assert fit.n == len(X)


def test_two_detection_limits_match_r(library):
    """In R, with j the measured ranks: p <- (n + .5) / n * rev(cumprod(rev((j - .5) / (j + .5)))),
    and then lm(log(x) ~ qnorm(p)). A measured 2.0 ranks above "<2".
    """
    measured = [0.8, 1.1, 1.1, 1.4, 1.7, 2.0, 2.0, 2.3, 2.9, 3.4, 4.1, 5.6, 7.2, 9.8, 15.3]
    x, censored = np.array([*measured, 1, 1, 1, 2, 2]), np.arange(20) >= 15
    fit = library(qq.fit, x, "lognormal", left_censored=censored, inference="published")
    assert_allclose([fit.intercept, fit.slope], [0.6838747262, 1.0017470129], rtol=0, atol=1e-9)


def test_standard_errors_follow_the_dense_covariance():
    n, k = 60, 15
    fit = qq.fit(X, "normal", lod=np.sort(X)[k])
    p = (np.arange(k, n) + 0.5) / n
    z = stats.norm.ppf(p)
    density = stats.norm.pdf(z)
    sigma = np.minimum.outer(p, p) * (1 - np.maximum.outer(p, p)) / (n * np.outer(density, density))
    weights = np.linalg.pinv(np.column_stack([np.ones_like(z), z]))
    expected = fit.slope * np.sqrt(np.diag(weights @ sigma @ weights.T))
    assert_allclose([fit.intercept_se, fit.slope_se], expected, rtol=1e-10)


def test_limits_and_masks_agree():
    values, censored, limits = with_three_limits(X)
    by_mask = qq.reference_interval(values, "boxcox", left_censored=censored)
    by_limit = qq.reference_interval(X, "boxcox", lod=limits)
    assert_array_equal(six_numbers(by_mask), six_numbers(by_limit))
    unknown = qq.reference_interval(np.where(X < 2, np.nan, X), "boxcox", left_censored=X < 2)
    assert_allclose(six_numbers(unknown), six_numbers(qq.reference_interval(X, "boxcox", lod=2)))
    assert unknown.fit.n == len(X)


def test_a_value_at_the_limit_is_measured():
    points = qq.qq_points([1.0, 2, 3, 4], lod=2, uloq=4)
    assert points.on_line.tolist() == [False, True, True, True]
    assert_allclose(points.scores, stats.norm.ppf([0.125, 0.375, 0.625, 0.875]))


def test_censored_values_count_towards_the_winsorizing():
    points = qq.qq_points(np.arange(10.0), lod=0.5, winsor=2)
    assert np.flatnonzero(points.winsorized).tolist() == [1, 8, 9]
    assert qq.qq_points(np.arange(100.0), winsor=0.29).winsorized.sum() == 58


def test_several_limits_on_both_sides_recensor_the_right(library):
    lod, uloq = np.resize([1.5, 2.0], 60), np.resize([4.0, 9.0, 5.0], 60)
    both = library(qq.fit, X, "normal", lod=lod, uloq=uloq, inference="published")
    assert qq.Status.RECENSORED in qq.Status(both.status)
    lowest = qq.fit(X, "normal", lod=lod, uloq=4.0, inference="published")
    assert qq.Status.RECENSORED not in qq.Status(lowest.status)
    assert_allclose([both.intercept, both.slope], [lowest.intercept, lowest.slope], rtol=1e-12)


def test_a_limit_in_the_censored_range_is_flagged():
    def extrapolated(**options):
        return qq.Status.EXTRAPOLATED in qq.Status(
            qq.reference_interval(X, "boxcox", **options).status
        )

    assert extrapolated(lod=np.quantile(X, 0.2))
    assert extrapolated(uloq=np.quantile(X, 0.8))
    assert not extrapolated(lod=np.quantile(X, 0.2), side="upper")


def test_only_values_on_the_line_need_be_positive_or_finite():
    x = np.append(X, [0.0, np.inf])
    assert qq.fit(x, "boxcox", lod=0.1, uloq=100).status == qq.Status.OK
    assert qq.fit(x, "boxcox", uloq=100).status == qq.Status.NOT_POSITIVE
    assert qq.fit(x, "boxcox", winsor=1).status == qq.Status.NOT_FINITE
    assert qq.fit(x, "boxcox", lod=1e9, right_censored=np.isinf(x)).status == qq.Status.TOO_FEW

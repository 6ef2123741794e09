"""Robust limits after a Box-Cox transform, and the flag for limits below zero."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import qqarray as qq
from qqarray import Status
from tests.conftest import six_numbers

SKEWED = stats.lognorm(0.8, scale=20).ppf((np.arange(60) + 0.5) / 60)


def robust_boxcox(x, **options):
    return qq.reference_interval(x, "robust_boxcox", **options)


def by_scipy(x):
    """The limits under SciPy's λ, and their CIs with that λ held."""
    y, power = stats.boxcox(x)
    return special.inv_boxcox(six_numbers(qq.reference_interval(y, "robust")), power), power


@pytest.mark.parametrize("law", [stats.lognorm(0.6), stats.gamma(4), stats.weibull_min(3)])
def test_the_limits_are_horns_under_the_likeliest_power(law):
    x = law.rvs(45, random_state=1)
    ri, (wanted, power) = robust_boxcox(x), by_scipy(x)
    assert ri.details.shape_param == pytest.approx(power, abs=1e-5)
    assert_allclose([ri.lower, ri.upper], wanted[[0, 3]], rtol=1e-5)
    assert ri.status == Status.OK


def test_the_cis_are_those_of_resamples_that_each_choose_their_power():
    x = np.random.default_rng(3).lognormal(3, 0.8, 30)
    resamples = np.random.default_rng(0).choice(x, (600, 30))
    powers = np.array([stats.boxcox_normmax(each, method="mle") for each in resamples])
    upper = qq.reference_interval(special.boxcox(resamples.T, powers), "robust").upper
    upper = np.nan_to_num(special.inv_boxcox(upper, powers), nan=1e9)
    low, high = robust_boxcox(x).upper_ci
    assert [np.mean(upper < low), np.mean(upper > high)] == pytest.approx([0.05, 0.05], abs=0.025)


@pytest.mark.slow_on_jax
def test_every_library_agrees_and_bad_analytes_get_a_reason(library):
    x = np.tile(SKEWED[::3, None], 6)
    x[0, 1], x[:, 2], x[4:, 3], x[17:, 4] = 0, 7, np.nan, np.nan
    lod = np.array([np.nan] * 5 + [10])
    ri = library(qq.reference_interval, x, "robust_boxcox", lod=lod)
    assert ri.status[:4].tolist() == [0, Status.NOT_POSITIVE, Status.CONSTANT, Status.TOO_FEW]
    assert_allclose(six_numbers(ri), six_numbers(robust_boxcox(x, lod=lod)), rtol=1e-5)
    assert_allclose(six_numbers(ri)[:, 4], six_numbers(robust_boxcox(x[:17, 4])), rtol=1e-5)


def test_censoring_gives_a_bound_and_leaves_the_other_limit():
    ri = robust_boxcox(SKEWED, lod=10)
    assert (ri.lower, ri.censored.lower) == (10, -1)
    assert ri.upper == pytest.approx(robust_boxcox(SKEWED).upper, rel=0.01)
    assert ri.status == Status.EXTRAPOLATED | Status.UNCALIBRATED


def test_a_limit_beyond_the_transform_is_flagged():
    x = 1 / stats.norm(1, 0.4).ppf((np.arange(40) + 0.5) / 40)
    ri = robust_boxcox(x, coverage=0.9999)
    assert (ri.upper, ri.status) == (np.inf, Status.LIMIT_UNDEFINED | Status.CI_UNBOUNDED)


@pytest.mark.parametrize("model", ["robust", "normal", "t"])
def test_a_negative_limit_for_positive_results_is_flagged(model):
    ri = qq.reference_interval(np.c_[SKEWED, SKEWED - 20], model)
    assert (ri.lower < 0).all()
    assert (ri.status & Status.BELOW_ZERO).tolist() == [Status.BELOW_ZERO, 0]
    assert not qq.reference_interval(SKEWED, model, side="upper").status & Status.BELOW_ZERO
    row = qq.reference_table(pd.DataFrame({"GGT": SKEWED}), model=model).iloc[0]
    assert "BELOW_ZERO" in row["status"]
    assert "robust_boxcox" in row["note"]

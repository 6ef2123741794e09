"""Formulas that only a rare sample or a derivative reaches, each against a plainer way."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import interpolate, special

import qqarray as qq
from qqarray import Status
from qqarray.backends.numpy.runner import BACKEND as BK
from qqarray.core.base.observations import CensoredData
from qqarray.core.base.settings import Settings
from qqarray.core.clsi import biweight, bootstrap
from qqarray.core.line import search
from qqarray.core.local.weights import kept_ranks
from qqarray.core.models import exponential
from qqarray.study.establish.batch_fit import find_fences
from tests.outcomes import scores

DIFFERENTIATING = dataclasses.replace(BK, plain=BK)


@given(st.floats(-1, 1), st.floats(0.1, 3), st.floats(-3, -0.1))
def test_the_cubic_between_two_shapes_peaks_where_hermites_does(rise, first, last):
    curve = interpolate.CubicHermiteSpline([0, 1], [2, 2 + rise], [first, last])
    where, peak = search._cubic_peak(BK, *np.array([2, first, 2 + rise, last]))
    assert (curve(where, 1), curve(where)) == pytest.approx((0, peak), abs=1e-7)
    assert curve(where, 2) < 0


@pytest.mark.parametrize("power", [0, 1e-9, 4e-5, -4e-5, 0.3])
def test_the_series_that_derivatives_take_near_zero_is_the_transform(power):
    u = np.array([[-2.0, 0, 3]])
    expected = u * special.exprel(power * u)
    assert_allclose(exponential.bend(DIFFERENTIATING, u, np.array([[power]])), expected, rtol=1e-14)
    assert_allclose(
        exponential.unbend(DIFFERENTIATING, expected, np.array([[power]])), u, rtol=1e-14
    )


def test_newtons_step_for_derivatives_lands_on_the_biweight_location(monkeypatch):
    steps = []
    monkeypatch.setattr(type(BK), "follow_root", lambda _, root, step: steps.append(step) or 0)
    u = np.r_[0.2 * scores(30), 0.7, 5][None]
    root = biweight._exact_shift(DIFFERENTIATING, biweight.Weighted(u))[1]
    assert np.sum((u - root) * np.maximum(1 - (u - root) ** 2, 0) ** 2) == pytest.approx(
        0, abs=1e-9
    )
    assert steps[0](root + 1e-4) == pytest.approx(root, abs=1e-7)


@pytest.mark.parametrize(("n", "confidence"), [(7, 0.9), (300, 0.8)])
def test_a_bootstrap_ci_is_the_percentiles_of_exactly_1000_resamples(n, confidence):
    seen = []

    def limits(rows, draws):
        assert (draws.counts.sum(axis=0) == n).all()
        means = np.sqrt(np.arange(n))[None] @ draws.counts / n
        seen.extend(means[0])
        return np.where(means < least, np.nan, means), np.where(means < least, np.nan, 2 * means)

    least = np.sqrt(np.arange(n)).mean() - 0.2
    with np.errstate(all="ignore"):
        size = np.array([[n]], float)
        found = bootstrap.bootstrap(BK, limits, size, size, n, n, Settings(confidence=confidence))
    kept = np.array([each for each in seen if each >= least])
    assert (len(seen), found.lost) == (1000, pytest.approx(1 - len(kept) / 1000))
    ends = np.quantile(kept, [(1 - confidence) / 2, (1 + confidence) / 2], method="weibull")
    assert_allclose(np.r_[found.low, found.high], np.outer(ends, [1, 2]))
    assert np.std(seen) == pytest.approx(np.sqrt(np.arange(n)).std() / np.sqrt(n), rel=0.1)


@pytest.mark.parametrize(
    ("confidence", "status"), [(0.998, Status.OK), (0.9981, Status.UNCALIBRATED)]
)
def test_a_ci_finer_than_one_resample_is_uncalibrated(confidence, status):
    assert qq.reference_interval(9 + scores(30), "robust", confidence=confidence).status == status


def test_each_resample_of_robust_boxcox_has_both_limits_and_its_own_analytes():
    x = np.exp(0.3 * scores(20))
    found = qq.reference_interval(np.c_[x, 10 * x], "robust_boxcox")
    for limit, ci in [(found.lower, found.lower_ci), (found.upper, found.upper_ci)]:
        assert_allclose(np.array(ci)[:, 1], 10 * np.array(ci)[:, 0], rtol=1e-3)
        assert 0.1 < np.log(limit / ci.low)[0] < 0.6
        assert 0.1 < np.log(ci.high / limit)[0] < 0.6


@pytest.mark.parametrize(("n", "has_limits"), [(38, False), (39, True)])
def test_a_nonparametric_limit_needs_its_rank_inside_the_sample(n, has_limits):
    found = qq.reference_interval(np.arange(1.0, n + 1), "nonparametric")
    assert np.array_equal(
        [found.lower, found.upper], [1, n] if has_limits else [np.nan] * 2, equal_nan=True
    )


@pytest.mark.parametrize(
    ("options", "ranks"),
    [
        ({}, 2**14),
        ({"coverage": 0.999}, 400_000),
        ({"coverage": 0.001, "side": "upper"}, 200_000),
        ({"winsor": 1}, np.inf),
    ],
)
def test_thinning_keeps_200_ranks_beyond_each_limit(options, ranks):
    assert kept_ranks(Settings(**options)) == pytest.approx(ranks, abs=1)


@pytest.mark.parametrize(("below", "above"), [(0, 0), (9, 5), (40, 0), (0, 40)])
def test_horns_quartiles_count_the_censored_and_are_read_off_the_line_among_them(below, above):
    x, rank = np.exp(0.3 * scores(101))[:, None], np.arange(101)[:, None]
    held = np.clip(x, x[below], x[100 - above])
    fences = find_fences(CensoredData(held, rank < below, rank > 100 - above))
    quartile = np.quantile(scores(101), 0.75)
    assert np.log([fences["horn_below"], fences["horn_above"]])[:, 0] == pytest.approx(
        0.3 * 4 * quartile * np.array([-1, 1]), abs=0.015
    )


def test_a_fraction_or_a_count_is_all_that_winsor_takes():
    assert (Settings(winsor=None).winsor, Settings(winsor=2.0).winsor) == (0, 2)
    with pytest.raises(TypeError, match="a count"):
        Settings(winsor="two")
    with pytest.raises(ValueError, match="a count") as caught:
        Settings(winsor=0.5)
    assert not isinstance(caught.value, TypeError)

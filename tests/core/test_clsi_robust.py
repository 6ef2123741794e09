import tracemalloc
from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

import qqarray as qq
from qqarray import Status
from qqarray.backends.numpy.operations import BACKEND
from qqarray.core.clsi.biweight import biweight
from qqarray.core.clsi.bootstrap import Draws
from qqarray.core.clsi.resampled import condensing, resampled_biweight

GUIDELINE = np.repeat([8.9, 9.2, 9.4, 9.5, 9.6, 9.7, 9.8, 9.9, 10.2], [1, 1, 2, 3, 4, 5, 1, 2, 1])


def interval(x, **options):
    return qq.reference_interval(x, "robust", **options)


def horn_limits(x):
    """The guideline's formulas, one sample at a time, with the location from a root finder."""
    n, middle = len(x), np.median(x)
    scale = stats.median_abs_deviation(x) / 0.6745

    def inside(centre, reach):
        u = (x - centre) / reach
        return u[np.abs(u) < 1]

    def variance(u):
        d = np.sum((1 - u**2) * (1 - 5 * u**2))
        return np.sum(u**2 * (1 - u**2) ** 4) / (d * max(1, d - 1))

    def pull(centre):
        u = inside(centre, 3.7 * scale)
        return np.sum(u * (1 - u**2) ** 2)

    location = optimize.brentq(pull, middle - scale, middle + scale, xtol=1e-13)
    narrow, wide = (
        c * scale * np.sqrt(n * variance(inside(middle, c * scale))) for c in (3.7, 205.6)
    )
    error = 3.7 * narrow * np.sqrt(variance(inside(location, 3.7 * narrow)))
    return location + stats.t.ppf([0.025, 0.975], n - 1) * np.hypot(wide, error)


@pytest.mark.slow_on_jax
def test_the_guidelines_example(library):
    ri = library(qq.reference_interval, GUIDELINE, "robust")
    np.testing.assert_allclose([ri.lower, ri.upper], [9.049545, 10.199396], atol=2e-6, rtol=0)
    assert ri.status == Status.OK


@pytest.mark.parametrize("n", [5, 19, 64])
def test_limits_follow_the_formulas_on_skewed_values_with_an_outlier(n):
    x = np.random.default_rng(n).gamma(3, size=n)
    x[0] = 1e6
    ri = interval(x)
    np.testing.assert_allclose([ri.lower, ri.upper], horn_limits(x), rtol=1e-8)
    assert bool(ri.status & Status.SMALL_SAMPLE) == (n < 20)


@pytest.mark.slow
def test_the_ci_is_scipys_percentile_bootstrap_within_its_noise():
    x = np.random.default_rng(3).normal(size=80)
    peer = stats.bootstrap(
        (x,), horn_limits, n_resamples=3000, confidence_level=0.9, method="percentile", rng=1
    ).confidence_interval
    found = [interval(x, seed=seed) for seed in range(8)]
    ends = np.array(
        [[[r.lower_ci.low, r.upper_ci.low], [r.lower_ci.high, r.upper_ci.high]] for r in found]
    )
    np.testing.assert_allclose(ends.mean(axis=0), peer, atol=0.025)
    assert len({r.lower_ci.low for r in found}) == 8
    assert len({r.lower for r in found}) == 1


def test_a_large_batch_has_bounded_memory_and_the_same_results():
    x = np.random.default_rng(0).normal(size=(40, 160))
    tracemalloc.start()
    ri = interval(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * x.nbytes / 4
    assert ri.upper_ci.high[-1] == pytest.approx(interval(x[:, -1]).upper_ci.high, rel=1e-12)


def test_a_zero_mad_is_flagged():
    ri = interval([140.0] * 11 + [138, 139, 139, 141, 141, 142, 143, 137, 144])
    assert ri.status == Status.CONSTANT
    assert np.isnan([ri.lower, ri.upper, ri.upper_ci.low]).all()


def test_a_zero_mad_in_many_resamples_is_flagged():
    ri = interval([140.0] * 9 + [138, 139, 139, 139, 141, 141, 141, 142, 143, 137, 144])
    assert ri.status == Status.UNCALIBRATED
    assert 130 < ri.lower_ci.low < ri.lower < ri.lower_ci.high < 140


def test_censoring_a_symmetric_sample_leaves_the_far_limit_and_is_flagged():
    x = 100 + 10 * qq.normal_scores(60)
    ri = interval(x, lod=95)
    assert ri.upper == pytest.approx(horn_limits(x)[1], rel=1e-9)
    assert (ri.lower, ri.censored.lower, ri.censored.upper) == (95, -1, 0)
    assert ri.status == Status.EXTRAPOLATED | Status.UNCALIBRATED


@pytest.mark.parametrize("limit", [{"lod": 100}, {"uloq": 100}])
def test_a_censored_median_gives_no_limits(limit):
    ri = interval(100 + qq.normal_scores(60), **limit)
    assert ri.status == Status.TOO_FEW
    assert np.isnan(ri.upper)


@pytest.mark.parametrize("seed", range(4))
def test_condensed_resamples_give_what_written_out_ones_do(seed):
    rng = np.random.default_rng(seed)
    width, n = 120, (120, 119, 77, 9)[seed]
    x = np.sort(rng.lognormal(0, np.geomspace(0.05, 2, 12)[:, None], (12, n)))
    x[1::3], x[2::3, -2:], x[3] = x[1::3].round(1), 1e9, x[3] + 1e6
    places = np.sort(rng.integers(n, size=(50, n)))
    pad = partial(np.pad, pad_width=((0, 0), (0, width - n)))
    counts = np.array([np.bincount(row, minlength=width) for row in places], float).T
    draws = Draws(np.full((1, 1), float(n)), pad(places, constant_values=width), counts)
    ordered = pad(x, constant_values=np.inf)
    with np.errstate(all="ignore"):
        plan = condensing(BACKEND, ordered, np.full((12, 1), float(n)))
        ours = resampled_biweight(BACKEND, ordered, plan, draws)
        whole = biweight(BACKEND, x[:, places].reshape(-1, n), np.full((600, 1), float(n)), 1e-3)
    assert plan is not None
    np.testing.assert_allclose(np.reshape(ours, (2, -1, 1)), whole[:2], rtol=1e-11)

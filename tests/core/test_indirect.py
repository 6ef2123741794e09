"""The indirect model, on mixtures whose healthy part is known."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import qqarray as qq
from qqarray import Status
from qqarray.backends.numpy.runner import BACKEND
from qqarray.core.base.observations import Observations
from qqarray.core.indirect import posterior
from qqarray.core.indirect.histogram import ScaledHistogram, histogram, on_logs
from qqarray.core.indirect.mixture import PARAMETERS, mixture_cdf
from qqarray.core.rules.verification import permissible_uncertainty
from tests.conftest import six_numbers

HEALTHY = stats.lognorm(0.4, scale=20)
LOWER, UPPER = HEALTHY.ppf([0.025, 0.975])


def ideal(distribution, n):
    return distribution.ppf((np.arange(n) + 0.5) / n)


def patients(n=10_000, ill=0.2, seed=0):
    rng = np.random.default_rng(seed)
    return HEALTHY.rvs(n, rng) + (rng.random(n) < ill) * rng.gamma(3, 15, n)


def indirect(x, **options):
    return qq.reference_interval(x, "indirect", **options)


def distance(found, truth, healthy=HEALTHY):
    """In healthy standard deviations."""
    return np.abs(stats.norm.ppf(healthy.cdf(found)) - stats.norm.ppf(healthy.cdf(truth))).max()


@pytest.mark.parametrize(
    ("healthy", "others", "decimals"),
    [
        (HEALTHY, [], 0),
        (HEALTHY, [(stats.norm(55, 9), 0.3)], 0),
        (HEALTHY, [(stats.gamma(2, 35, 25), 0.2)], 1),
        (stats.norm(100, 4), [(stats.norm(113, 4), 0.1), (stats.norm(145, 4), 0.1)], 0),
        (stats.norm(140, 10), [(stats.norm(105, 14), 0.25)], 0),
        (stats.norm(140, 2), [(stats.norm(133, 3), 0.1), (stats.norm(147, 3), 0.1)], 0),
        (stats.norm(0, 1.5), [(stats.norm(-7, 3), 0.15)], 1),
        (stats.lognorm(1.3, scale=0.4), [(stats.norm(12, 3), 0.2)], 1),
    ],
    ids=["none", "cluster", "long tail", "two diseases", "low", "both, coarse", "signed", "zeros"],
)
def test_the_healthy_part_is_found(healthy, others, decimals):
    share = 1 - sum(part for _, part in others)
    x = np.concatenate([ideal(d, round(20_000 * part)) for d, part in [(healthy, share), *others]])
    # A 90% CI may miss in any one case: its coverage is tested on many, below.
    ri, truth = indirect(x.round(decimals), confidence=0.99), healthy.ppf([0.025, 0.975])
    assert ri.status == Status.OK
    # RIbench's error: the mean over the limits.
    assert (distance(ri.lower, truth[0], healthy) + distance(ri.upper, truth[1], healthy)) / 2 < 0.1
    assert ri.lower_ci.low < truth[0] < ri.lower_ci.high
    assert ri.upper_ci.low < truth[1] < ri.upper_ci.high
    assert ri.healthy_fraction == pytest.approx(share, abs=0.05)


def test_intervals_cover_and_limits_are_near_in_a_batch():
    x = np.stack([patients(2_000, seed=seed).round() for seed in range(40)], axis=1)
    ri = indirect(x)
    assert np.mean((ri.upper_ci.low < UPPER) & (ri.upper_ci.high > UPPER)) >= 0.85
    assert np.mean((ri.lower_ci.low < LOWER) & (ri.lower_ci.high > LOWER)) >= 0.85
    assert np.mean([distance(limit, UPPER) for limit in ri.upper]) < 0.25
    for column in [0, 20, 39]:
        np.testing.assert_allclose(six_numbers(ri)[:, column], six_numbers(indirect(x[:, column])))


def test_every_library_agrees(library):
    x = np.stack([patients(2_000).round(), np.full(2_000, np.nan)], axis=1)
    ri = library(qq.reference_interval, x, "indirect", lod=11.0)
    np.testing.assert_allclose(six_numbers(ri), six_numbers(indirect(x, lod=11.0)), rtol=1e-5)
    assert list(ri.status) == [Status.EXTRAPOLATED, Status.TOO_FEW]


def test_single_precision_moves_no_limit_that_matters():
    x = patients().round()
    single = indirect(x.astype(np.float32))
    assert single.upper.dtype == np.float32
    np.testing.assert_allclose(six_numbers(single), six_numbers(indirect(x)), rtol=0.01)


@settings(max_examples=8)
@given(st.integers(0, 99), st.floats(-9, 9))
def test_units_order_and_gaps_change_nothing(seed, log_scale):
    x, scale = patients(1_500, seed=seed).round(), 10**log_scale
    shuffled = np.random.default_rng(seed).permutation(np.append(x, [np.nan] * 50))
    found = six_numbers(indirect(shuffled * scale)) / scale
    np.testing.assert_allclose(found, six_numbers(indirect(x)), rtol=1e-4)
    assert found[1] < found[0] < found[2]
    assert found[4] < found[3] < found[5]


@pytest.mark.parametrize(("side", "p"), [("upper", 0.9), ("lower", 0.1)])
def test_one_side_takes_the_whole_tail(side, p):
    ri = indirect(patients(), side=side, coverage=0.9)
    assert distance(getattr(ri, side), HEALTHY.ppf(p)) < 0.15
    assert np.isinf(ri.lower if side == "upper" else ri.upper)


def test_a_limit_in_the_censored_range_is_a_bound():
    x = patients().round()
    low, high = indirect(x, lod=14), indirect(x, uloq=35)
    assert (low.lower, low.censored.lower, low.status) == (14, -1, Status.EXTRAPOLATED)
    assert (high.upper, high.censored.upper, high.status) == (35, 1, Status.EXTRAPOLATED)
    assert distance([high.lower, low.upper], [LOWER, UPPER]) < 0.2
    unknown = indirect(np.where(x < 14, np.nan, x), left_censored=x < 14)
    np.testing.assert_array_equal(six_numbers(unknown), six_numbers(low))


def test_a_few_odd_detection_limits_hide_nothing_and_many_are_told():
    x, row = patients().round(), np.arange(10_000)
    odd = indirect(x, lod=np.where(row < 10, 500.0, 5.0))
    assert odd.status == Status.OK
    assert distance([odd.lower, odd.upper], [LOWER, UPPER]) < 0.2
    two = indirect(x, lod=np.where(row % 2, 12.0, 7.0))
    assert (two.lower, two.status) == (12, Status.EXTRAPOLATED | Status.RECENSORED)


@pytest.mark.parametrize("share", [0.02, 0.5])
def test_results_with_an_extra_digit_move_nothing(share):
    x = patients(20_000) * 2
    mixed = indirect(np.where(np.arange(len(x)) < share * len(x), x.round(1), x.round()))
    assert mixed.status == Status.OK
    assert distance(six_numbers(mixed)[[0, 3]] / 2, six_numbers(indirect(x))[[0, 3]] / 2) < 0.05


def test_a_stand_in_for_undetected_results_is_no_peak():
    x = patients().round()
    ri = indirect(np.where(x < 12, 6.0, x))
    assert ri.status == Status.OK
    assert distance([ri.lower, ri.upper], [LOWER, UPPER]) < 0.2


def test_gross_errors_move_nothing():
    x = patients().round()
    spoilt = indirect(np.append(x, [-999, 0, 9999, 1e300]))
    assert distance([spoilt.lower, spoilt.upper], six_numbers(indirect(x))[[0, 3]]) < 0.03


def peaks(*parts):
    return np.concatenate([ideal(stats.norm(mean, 1), n) for mean, n in parts])


@pytest.mark.parametrize(
    ("x", "options", "expected"),
    [
        (patients(600), {}, Status.SMALL_SAMPLE),
        (peaks((20, 3_000), (26, 3_000)), {}, Status.NO_MAIN_PEAK),
        (patients(), {"lod": 30}, Status.NO_MAIN_PEAK),
        (peaks((14, 1_500), (20, 3_500), (26, 1_500)), {}, Status.FEW_HEALTHY),
        (peaks((20, 3_000), (22, 3_000)), {}, Status.AMBIGUOUS),
        (ideal(stats.uniform(1, 9), 5_000), {}, Status.FEW_HEALTHY),
        (np.append(patients().round(), [30.0] * 1_000), {}, Status.POOR_FIT),
    ],
)
def test_what_the_data_cannot_decide_is_flagged(x, options, expected):
    ri = indirect(x, **options)
    assert expected in Status(ri.status)
    assert np.isfinite(ri.upper)


@pytest.mark.parametrize(
    ("x", "expected"),
    [
        (patients(199), Status.TOO_FEW),
        (np.empty(0), Status.TOO_FEW),
        (np.ones(500), Status.CONSTANT),
        (np.arange(900.0) % 3, Status.CONSTANT),
        (np.append(patients(500), np.inf), Status.NOT_FINITE),
    ],
)
def test_unusable_results_give_no_numbers(x, expected):
    ri = indirect(x)
    assert ri.status == expected
    assert np.isnan(six_numbers(ri)).all()
    assert np.isnan(ri.healthy_fraction)


def test_bins_end_between_rounding_steps_and_count_exactly():
    x = patients().round()
    counted = histogram(BACKEND, Observations(x[None]))
    edges = counted.edges[0]
    np.testing.assert_allclose(counted.below[0], stats.percentileofscore(x, edges, "mean") / 100)
    assert (edges[edges < 50] % 1 == 0.5).all()


def test_the_mixture_s_derivatives_are_its_differences():
    bins = on_logs(BACKEND, histogram(BACKEND, Observations(patients()[None])))
    prior = posterior.priors(BACKEND, bins.unit)
    bins = ScaledHistogram._make(posterior.each_candidate(BACKEND, x) for x in bins)
    theta = np.random.default_rng(1).normal(0, 0.4, prior.mean.shape)
    slopes = mixture_cdf(BACKEND, theta, prior, bins)[1]
    for i, step in enumerate(1e-5 * np.eye(PARAMETERS)):
        up, down = (mixture_cdf(BACKEND, theta + sign * step, prior, bins)[0] for sign in (1, -1))
        np.testing.assert_allclose(slopes[:, i], (up - down) / 2e-5, atol=2e-3)


def test_permissible_uncertainty_follows_the_formula():
    def found(x, lower, upper):
        return permissible_uncertainty(BACKEND, *map(np.array, (x, lower, upper)))

    # In 28-digit decimal arithmetic.
    assert found(145.0, 135.0, 145.0) == pytest.approx(2.31150358336, rel=1e-9)
    assert found(10.0, 10.0, 50.0) == pytest.approx(1.04196666234, rel=1e-9)
    assert found(5.0, 0.0, 5.0) == found(5.0, -np.inf, 5.0) == found(5.0, 0.75, 5.0)
    assert np.isnan([found(2.0, -2.0, 2.0), found(1.0, 1.0, np.inf)]).all()

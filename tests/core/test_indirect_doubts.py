"""When indirect limits are doubted, and the error that no number of results removes."""

import numpy as np
import pytest
from scipy import stats

import qqarray as qq
from qqarray import Status


def ideal(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize(("side", "expected"), [("lower", Status.OK), ("upper", Status.AMBIGUOUS)])
def test_illness_that_blurs_the_upper_limit_leaves_the_lower_one_decided(side, expected):
    x = np.r_[ideal(stats.norm(100, 1), 700), ideal(stats.norm(101.8, 1.2), 490)]
    assert qq.reference_interval(x, "indirect", side=side, coverage=0.975).status == expected


@pytest.mark.parametrize(("healthy", "expected"), [(6200, Status.FEW_HEALTHY), (6800, Status.OK)])
def test_under_65_percent_healthy_are_few(healthy, expected):
    ill = (10_000 - healthy) // 2
    parts = [(14, ill), (20, healthy), (26, ill)]
    x = np.concatenate([ideal(stats.norm(mean, 1), n) for mean, n in parts])
    ri = qq.reference_interval(x, "indirect")
    assert ri.details.healthy_fraction == pytest.approx(healthy / 10_000, abs=0.01)
    assert ri.status == expected


@pytest.mark.parametrize("offset", [-0.05, 0.05])
def test_cis_from_very_many_results_allow_for_a_twentieth_of_an_sd(offset):
    # No healthy population is exactly Box-Cox normal, so a narrower CI would mislead.
    law = stats.lognorm(0.4, scale=20)
    ri = qq.reference_interval(ideal(law, 200_000), "indirect")
    lower, upper = law.ppf([0.025, 0.975]) * np.exp(0.4 * offset)
    assert ri.lower_ci.low < lower < ri.lower_ci.high
    assert ri.upper_ci.low < upper < ri.upper_ci.high


@pytest.mark.parametrize("ill", [0, 1500])
def test_heavy_healthy_tails_are_not_taken_for_disease(ill):
    law = stats.t(8)
    x = 50 * np.exp(0.15 * np.r_[ideal(law, 8500), ideal(stats.norm(7, 1.5), ill)])
    ri = qq.reference_interval(x, "indirect")
    assert np.log([ri.lower / 50, ri.upper / 50]) / 0.15 == pytest.approx(
        law.ppf([0.025, 0.975]), abs=0.15
    )
    assert ri.healthy_fraction == pytest.approx(8500 / len(x), abs=0.02)


def test_a_ci_wider_than_the_whole_interval_is_ambiguous():
    # So skewed that a CI of about one sd spans more than the interval does.
    x = ideal(stats.lognorm(2), 1500) * np.where(np.arange(1500) % 6 == 3, 30, 1)
    ri = qq.reference_interval(x, "indirect")
    assert ri.upper_ci.high - ri.upper_ci.low > ri.upper - ri.lower
    assert np.log(ri.upper_ci.high / ri.upper_ci.low) < 1.4 * ri.details.sd
    assert ri.status == Status.AMBIGUOUS

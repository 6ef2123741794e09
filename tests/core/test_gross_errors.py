"""Where a value becomes a gross error, and what the CIs then allow for."""

import numpy as np
import pytest
from scipy import stats

import qqarray as qq
from qqarray import Status
from tests.outcomes import scores

SCORES = scores(120)
LOG_SD = 0.2


@pytest.mark.parametrize(("gap", "gross"), [(2.2, 0), (2.45, 1)])
def test_a_gap_is_wide_from_2_3_sds_among_120_values(gap, gross):
    z = np.r_[SCORES[:-1], SCORES[-2] + gap]
    ri = qq.reference_interval(np.exp(LOG_SD * z))
    assert ri.details.n_gross == gross
    assert ri.status == Status.OK  # 1.6 times the next value, which a real result may be


@pytest.mark.parametrize(
    ("sign", "log_sd", "ratio", "is_error"),
    # At a log sd of 0.5 the upper limit is exp(3.92 · 0.5) = 7.1 times the lower.
    [(sign, 0.1, ratio, ratio > 4) for sign in (-1, 1) for ratio in (3.9, 4.1)]
    + [(1, 0.5, 6.5, False), (1, 0.5, 7.7, True)],
)
def test_an_error_is_a_multiple_and_wider_than_the_interval(sign, log_sd, ratio, is_error):
    x = np.exp(sign * log_sd * SCORES[:-1])
    ri = qq.reference_interval(np.r_[x, x[-1] * ratio**sign])
    assert (ri.details.n_errors, ri.status) == (is_error, is_error * Status.CHECK_DATA)
    assert ("gross error" in repr(ri)) == is_error


@pytest.mark.parametrize("slip", [0, -1, -999])
def test_a_zero_or_a_wrong_sign_is_an_error(slip):
    ri = qq.reference_interval(np.r_[np.exp(LOG_SD * SCORES), slip])
    assert ri.status == Status.CHECK_DATA


@pytest.mark.parametrize(("name", "sign"), [("lower", -1), ("upper", 1)])
def test_gross_values_widen_the_ci_both_ways_by_the_ranks_that_they_hold(name, sign):
    x = np.exp(LOG_SD * SCORES)
    slipped = np.where(sign * SCORES > SCORES[-4] + 1e-9, x * 100.0**sign, x)
    clean, doubted = qq.reference_interval(x), qq.reference_interval(slipped)
    assert doubted.details.n_gross == 3
    # Without those three, the limit would be this percentile of all 120.
    further = stats.norm.ppf(0.975) - stats.norm.ppf(0.975 * 117 / 120)
    moves = np.log(np.divide(getattr(doubted, f"{name}_ci"), getattr(clean, f"{name}_ci")))
    assert moves / LOG_SD == pytest.approx([-further, further], abs=0.1)

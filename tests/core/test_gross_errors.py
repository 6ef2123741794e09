"""Where a value becomes a gross error, and what the CIs then allow for."""

import numpy as np
import pytest
from scipy import stats

import qqarray as qq
from qqarray import Status

SCORES = stats.norm.ppf((np.arange(120) + 0.5) / 120)
LOG_SD = 0.2


@pytest.mark.parametrize(("gap", "gross"), [(2.2, 0), (2.45, 1)])
def test_a_gap_is_wide_from_2_3_sds_among_120_values(gap, gross):
    scores = np.r_[SCORES[:-1], SCORES[-2] + gap]
    ri = qq.reference_interval(np.exp(LOG_SD * scores))
    assert ri.details.n_gross == gross
    assert ri.status == (Status.CHECK_DATA if gross else Status.OK)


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

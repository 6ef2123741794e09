"""What the count and the places of censored values tell the local model."""

import numpy as np
import pytest
from scipy import stats

import qqarray as qq
from qqarray import Status


def ideal(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


@pytest.mark.parametrize("share", [0.98, 0.99, 0.999])
def test_results_under_a_very_high_detection_limit_do_not_move_the_upper_limit(share):
    # Half come from an assay that sees next to nothing. They sort high, but mostly lie low.
    law = stats.lognorm(0.5)
    x, lod = np.tile(ideal(law, 200), 2), np.repeat([0.01, law.ppf(share)], 200)
    ri = qq.reference_interval(x, lod=lod, interval="percentile")
    assert (ri.upper, ri.censored.upper) == (pytest.approx(law.ppf(0.975), rel=0.02), 0)


@pytest.mark.parametrize(("name", "option", "sign"), [("lower", "lod", -1), ("upper", "uloq", 1)])
def test_a_limit_is_a_bound_if_more_than_its_tail_is_censored(name, option, sign):
    # The line through the others ends near 2 sds, but 5% lie beyond 4.
    edge = 100 + sign * 40
    x = np.r_[ideal(stats.norm(100, 10), 190), [edge + sign] * 10]
    ri = qq.reference_interval(x, **{option: edge})
    assert (getattr(ri, name), getattr(ri.censored, name)) == (edge, sign)
    assert ri.status == Status.EXTRAPOLATED

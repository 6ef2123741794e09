"""The edges of the paper's designs, and of single precision."""

import numpy as np
import pytest
from scipy import stats

import qqarray as qq
from qqarray import Status

X = np.random.default_rng(4).normal(140, 2.5, 120)


def is_uncalibrated(x, **options):
    ri = qq.reference_interval(x, "normal", inference="published", **options)
    return Status.UNCALIBRATED in Status(ri.status)


@pytest.mark.parametrize(("step", "flagged"), [(0.25, False), (0.5, True)])
def test_rounding_is_flagged_once_it_would_show_in_the_correlation(step, flagged):
    # In sds, n·step²/12 is 0.1 and 0.4.
    assert is_uncalibrated((X / step).round() * step) == flagged


@pytest.mark.parametrize(("winsor", "flagged"), [(1, True), (2, False), (4, False), (5, True)])
def test_winsorizing_may_be_one_value_off_the_papers_share(winsor, flagged):
    assert is_uncalibrated(X, winsor=winsor) == flagged


def test_a_long_sample_in_single_precision_keeps_its_p_value():
    x = stats.norm.rvs(100, 10, (100_000, 4), random_state=0).astype(np.float32)
    single, double = (qq.fit(each, "normal").pvalue for each in (x, x.astype(float)))
    assert single == pytest.approx(double, abs=0.002)


def test_a_rounding_step_that_would_reach_below_zero_is_cut_there():
    law = stats.lognorm(0.8, scale=3)
    x = law.ppf((np.arange(200) + 0.5) / 200).round().clip(0.2)
    ri = qq.reference_interval(x, "lognormal")
    assert ri.upper_ci.low < law.ppf(0.975) < ri.upper_ci.high
    assert ri.fit.pvalue > 0.05
    assert ri.status == Status.OK

"""Horn's fences among censored results."""

import numpy as np
import pytest

import qqarray as qq
from qqarray.core.base.observations import CensoredData
from qqarray.study.establish.batch_fit import find_fences, outside


@pytest.mark.parametrize(("last", "found"), [(2.55, []), (3.3, [199])])
def test_censored_results_keep_their_ranks_in_the_quartiles(last, found):
    # Tukey's fence is at 2.7 sds, with the lowest fifth censored or not.
    z = np.r_[qq.normal_scores(200)[:-1], last][:, None]
    left = z < -0.84
    samples = CensoredData(np.exp(np.maximum(z, -0.84) / 2), left, np.zeros_like(left))
    assert np.flatnonzero(outside(samples, find_fences(samples), "horn")).tolist() == found

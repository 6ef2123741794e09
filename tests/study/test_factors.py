"""Which of several factors call for limits of their own."""

import numpy as np
import pandas as pd
from scipy import stats

import qqarray as qq


def test_a_factor_that_changes_only_the_tails_matters():
    # Equal means and sds hide it from Harris-Boyd, but no flat result lies beyond 1.8 sds.
    p = (np.arange(400) + 0.5) / 400
    normal, flat = stats.norm.ppf(p), (p - 0.5) * 12**0.5
    frame = pd.DataFrame({"sex": np.repeat([*"FMFM"], 400), "site": np.repeat([*"AB"], 800)})
    frame["x"] = 10 + np.r_[normal, flat, normal, flat]
    table = qq.reference_table(frame, by=["sex", "site"], model="normal")
    assert set(table["partition_factors"]) == {"sex"}

"""The digits of a table's reported limits."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qqarray as qq


def ideal(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


def test_the_decimals_of_a_detection_limit_are_not_those_of_the_results():
    x = ideal(stats.norm(50, 10), 30)
    cells = ["<49.75" if value < 49.75 else f"{value:.0f}" for value in x]
    row = qq.reference_table(pd.DataFrame({"x": cells}), model="normal").iloc[0]
    assert row["upper_reported"] == round(row["upper"]) != row["upper"]


@pytest.mark.parametrize("lower", [0.013, 0.056, 0.097])
def test_a_small_lower_limit_of_unrounded_results_has_two_digits(lower):
    x = ideal(stats.lognorm(3, scale=lower * np.exp(3 * 1.96)), 2000)
    table = qq.reference_table(pd.DataFrame({"x": x}), model="lognormal")
    assert table["lower_reported"][0] == lower

from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest
from hypothesis import given, strategies as st

from qqarray.display.rounding import as_reported
from qqarray.study import reported
from qqarray.study.reported import data_decimals, decimals_near


@given(st.integers(0, 2), st.integers(0, 100), st.sampled_from([np.float32, np.float64]))
def test_the_precision_is_that_of_the_rounding(decimals, seed, dtype):
    values = np.random.default_rng(seed).normal(100, 10, (60, 1)).round(decimals)
    assert data_decimals(values.astype(dtype).astype(float)) == decimals


@given(st.integers(0, 999), st.sampled_from([40, 120, 1000]))
def test_each_limit_has_the_decimals_of_the_results_near_it(seed, n):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(np.log([60, 3, 60, 3]), [1.5, 0.2, 1.5, 0.2], (n, 4))
    x[:, :2] = np.vectorize(lambda value: float(f"{value:.3g}"))(x[:, :2])
    x[:, 2:] = x[:, 2:].round(1)
    x[rng.random(x.shape) < 0.05] = np.nan
    limits = np.array([[2.15, 2.03, 2.15, 2.03], [5000, 4.44, 5000, 4.44]])
    lower, upper = decimals_near(x, limits)
    assert (lower[1:].tolist(), upper[1:].tolist()) == ([2, 1, 1], [2, 1, 1])
    if n == 1000:
        assert (lower[0], upper[0]) == (2, 0)


def test_an_unrounded_lower_limit_keeps_two_digits_however_skewed():
    x = np.random.default_rng(0).lognormal(3, 3, (200, 1))
    decimals = decimals_near(x, np.array([[0.0561], [7191.3]]))[:, 0]
    assert as_reported([0.0561, 7191.3], decimals).tolist() == [0.056, 7191]


def test_a_few_results_with_an_extra_digit_do_not_set_the_precision():
    x = np.arange(100.0)[:, None] + (np.arange(100)[:, None] < [0, 10, 11]) / 10
    assert data_decimals(x).tolist() == [0, 0, 1]


@pytest.mark.parametrize("unit", [1e-12, 1e-4, 1, 1e12])
def test_unrounded_data_keep_a_few_true_digits_in_any_unit(unit):
    values = np.random.default_rng(0).normal(100, 10, (60, 1)) * unit
    rounded = as_reported(80.123456 * unit, data_decimals(values)[0])
    assert rounded == pytest.approx(80.123456 * unit, rel=1e-3, abs=0)


@given(st.integers(1000, 10**8), st.sampled_from([1, -1]), st.integers(0, 3))
def test_limits_round_as_they_would_by_hand(digits, sign, decimals):
    exact = Decimal(sign * digits).scaleb(-3)
    by_hand = exact.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP)
    assert as_reported(float(exact), decimals) == float(by_hand)


def test_special_limits():
    limits = np.array([np.nan, np.inf, 0, -0.04, 1e-30, 1e300])
    np.testing.assert_array_equal(as_reported(limits, 1), [np.nan, np.inf, 0, 0, 0, 1e300])
    assert (as_reported(0.25, 1, "<"), as_reported(1234.0, -1)) == (0.25, 1230)


@given(st.integers(0, 4), st.integers(0, 999), st.sampled_from([0.3, 3, 300]))
def test_the_quick_way_to_the_decimals_agrees_with_the_search(decimals, seed, size):
    rng = np.random.default_rng(seed)
    values = size * rng.lognormal(0, rng.uniform(0.02, 1, 20), (60, 20))
    # In every other analyte, the high results have a digit fewer.
    is_coarse = (values > size) & (np.arange(20) % 2 == 0)
    values = np.where(is_coarse, values.round(decimals - 1), values.round(decimals))
    limits = np.quantile(values, [0.025, 0.975], axis=0)
    with np.errstate(all="ignore"):
        searched = reported._search(values.T, limits)
    assert (reported.decimals_near(values, limits)[1] == searched[1]).mean() >= 0.9

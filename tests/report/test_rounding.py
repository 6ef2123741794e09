import numpy as np
import pytest
from hypothesis import given, strategies as st

from qqarray.display.rounding import show_number
from qqarray.study.reported import decimals_of


@given(st.integers(0, 2), st.integers(0, 100), st.sampled_from([np.float32, np.float64]))
def test_the_precision_is_that_of_the_rounding(decimals, seed, dtype):
    values = np.random.default_rng(seed).normal(100, 10, 60).round(decimals)
    assert decimals_of(values.astype(dtype).astype(float)) == decimals


@pytest.mark.parametrize("unit", [1e-12, 1e-4, 1, 1e12])
def test_unrounded_data_show_a_few_true_digits_in_any_unit(unit):
    values = np.random.default_rng(0).normal(100, 10, 60) * unit
    shown = show_number(80.123456 * unit, decimals_of(values))
    assert float(shown) == pytest.approx(80.123456 * unit, rel=1e-3, abs=0)
    assert len(shown) <= 9


def test_special_values():
    shown = [show_number(value, 1) for value in [np.nan, np.inf, 0.0, -0.04, 1e-30]]
    assert shown == ["–", "∞", "0", "0.0", "0.0"]

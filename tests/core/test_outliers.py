import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from qqarray import normal_scores
from qqarray.core.base.observations import CensoredData
from qqarray.study.establish.batch_fit import find_fences, outside


def find_outliers(x, left_censored=False, right_censored=False):
    samples = CensoredData(*np.broadcast_arrays(x, left_censored, right_censored))
    return {rule: outside(samples, find_fences(samples), rule) for rule in ["horn", "dixon"]}


def marked(rule, values, **masks):
    columns = {name: np.asarray(mask)[:, None] for name, mask in masks.items()}
    found = find_outliers(np.asarray(values, dtype=float)[:, None], **columns)
    return np.flatnonzero(found[rule]).tolist()


def test_horn_is_tukeys_fences_after_scipys_boxcox():
    x = np.exp(0.4 * np.random.default_rng(0).standard_t(6, (80, 30)))
    x[:7, ::2] = np.nan
    horn = find_outliers(x)["horn"]
    assert horn.sum() > 20
    for column, found in zip(x.T, horn.T, strict=True):
        y = stats.boxcox(column, stats.boxcox(column[~np.isnan(column)])[1])
        first, third = np.nanquantile(y, [0.25, 0.75])
        reach = 1.5 * (third - first)
        np.testing.assert_array_equal(found, (y < first - reach) | (y > third + reach))


def test_horn_takes_zeros_and_negative_values():
    assert marked("horn", [-9, *normal_scores(61), 9]) == [0, 62]
    assert marked("horn", np.exp(normal_scores(61) / 3) - 1) == []


def test_censoring_does_not_narrow_horns_fences():
    x = np.exp(normal_scores(100) / 2)
    left = x < 1.1
    assert marked("horn", np.maximum(x, 1.1), left_censored=left) == []


@pytest.mark.parametrize(
    ("values", "rows"),
    [
        ([0.1, 0.2, 0.25, 0.3, 0.4], [0, 4]),
        ([0, 2.9, 4, 5, 6.1, 9], []),
        ([-30, -2, np.nan, -1, 0, 1], [0]),
        ([1, 2, 3, 4, 20, 20], []),
        ([1, 2, 3, 4, 5, 6, 20, 20], [6, 7]),
        ([*range(9), 30, 31, 32], [9, 10, 11]),
        ([*range(9), 30, 31, 32, 33], []),
        # The R package mcradds marks these four.
        (
            [13.6, 44.4, 45.9, 11.9, 41.9, 53.3, 44.7, 95.2, 44.1, 50.7, 45.2, 60.1, 89.1],
            [0, 3, 7, 12],
        ),
        ([1, 2, 3, 90], []),
        ([3, 3, 3, 3, 3], []),
        ([1, 2, 3, 4, 5, np.inf], [5]),
    ],
)
def test_dixon_reed_needs_an_end_gap_of_a_third(values, rows):
    assert marked("dixon", values) == rows


@pytest.mark.parametrize("rule", ["horn", "dixon"])
def test_a_censored_value_is_an_outlier_only_on_its_own_side(rule):
    x, last = [*normal_scores(40), 50], np.arange(41) == 40
    assert marked(rule, x, right_censored=last) == [40]
    assert marked(rule, x, left_censored=last) == []


@given(seed=st.integers(0, 999), power=st.integers(-100, 100))
def test_outliers_do_not_depend_on_units_order_or_neighbours(seed, power):
    rng = np.random.default_rng(seed)
    x, order = (20 + rng.standard_t(3, (30, 4))).round(1), rng.permutation(30)
    x[:, 1] -= 20
    bad = np.full((30, 3), [np.nan, 0, np.inf])
    moved = find_outliers(np.hstack([x[order] * 10.0**power, bad]))
    for rule, found in find_outliers(x).items():
        np.testing.assert_array_equal(moved[rule][:, :4], found[order])

"""Where gross values begin, what stands in for them, and how ties are spread."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from qqarray.backends.numpy.runner import BACKEND as BK
from qqarray.core.base.observations import Observations
from qqarray.core.sample.cleaning import clean
from qqarray.core.sample.gross import Bulk, find_rounding
from qqarray.core.sample.order import put_in_order, with_design
from tests.outcomes import scores


def cleaned(x):
    with np.errstate(all="ignore"):
        ordered = put_in_order(BK, Observations(np.array([x], float)))
        return clean(BK, ordered, with_design(BK, ordered, 0).design.counts)


def numbers(x):
    return tuple(int(end.number.item()) for end in cleaned(x).gross)


@pytest.mark.parametrize(
    ("values", "gap", "step"),
    [
        (np.arange(9), 1, 0),
        ([0, 1, 1, 2, 3, 4, 5, 6, 7], 1, 0.25),
        (np.repeat([0, 2, 4], 3), 2, 2),
    ],
)
def test_the_step_is_the_mean_gap_times_twice_the_share_of_ties(values, gap, step):
    x = np.array([values], float)
    found = find_rounding(BK, x, Bulk(*(x[:, [k]] for k in [0, 0, 4, 8, 8])))
    assert (found.mean_gap, found.step) == (gap, step)


@pytest.mark.parametrize(("highest", "step"), [(7, 2), (50, 0.5)])
def test_a_bulk_of_one_value_takes_its_step_from_the_ends_unless_they_are_slips(highest, step):
    x = np.array([[5] * 8 + [highest]], float)
    assert find_rounding(BK, x, Bulk(*(x[:, [k]] for k in [0, 1, 4, 7, 8]))).step == step


@pytest.mark.parametrize(("n", "most"), [(10, 2), (15, 3), (39, 3), (40, 4), (120, 12)])
def test_a_tenth_may_be_gross_and_three_of_fifteen(n, most):
    for count, expected in [(most, most), (most + 1, 0)]:
        x = np.exp(0.05 * scores(n))
        x[-count:] *= 50
        assert numbers(x) == (0, expected)
        assert numbers(1 / x) == (expected, 0)


@pytest.mark.parametrize("n", [20, 120])
@pytest.mark.parametrize(("share", "gross"), [(0.99, 0), (1.01, 1)])
def test_a_gap_is_wide_from_two_sds_of_the_logs_and_more_in_a_small_sample(n, share, gross):
    logs, gap = 0.02 * scores(n), share * 0.02 * 2 * (1 + 20 / n)
    assert numbers(np.exp(np.r_[logs[1] - gap, logs[1:-1], logs[-2] + gap])) == (gross, gross)


@pytest.mark.parametrize(("share", "gross"), [(0.99, 0), (1.01, 1)])
def test_a_low_gap_must_be_wide_on_the_plain_scale_too(share, gross):
    x = np.r_[np.nan, 6.2 + 2 * scores(120)[1:]]
    x[1:12] = np.linspace(x[12] - 0.3, x[12], 11, endpoint=False)
    low_sd = (x[59] - x[12]) / -scores(120)[12]
    x[0] = x[1] - share * 1.2 * (1 + 20 / 120) * low_sd
    assert np.log(x[1] / x[0]) > 2.4 * np.log(x[107] / x[12]) / 2.52
    assert numbers(x) == (gross, 0)


@pytest.mark.parametrize(("beyond", "gross"), [(-0.05, 0), (0.05, 1)])
def test_rounded_values_are_given_half_a_step_each_way(beyond, gross):
    x = np.repeat(np.arange(8.0, 14), 20)
    log_sd = np.log(13.5 / 7.5) / (2 * stats.norm.ppf(107.5 / 120))
    assert numbers([*x[:-1], 13.5 * np.exp(log_sd * 7 / 3) + 0.5 + beyond]) == (0, gross)


def test_gross_values_are_put_where_the_lognormal_line_would_have_them():
    x = np.exp(0.1 * scores(100))
    found = cleaned(np.r_[x[:3] / 20, x[3:-2], x[-2:] * 3])
    low, high = found.gross
    assert (low.sound, high.sound) == (x[3], x[-3])
    assert (low.fence, high.fence) == pytest.approx(
        ((x[3] + x[2] / 20) / 2, (x[-3] + 3 * x[-2]) / 2)
    )
    expected = np.exp(0.1 * stats.norm.ppf([1.5 / 100, 99 / 100]))
    assert_allclose(np.ravel([low.replacement, high.replacement]), expected)
    assert (found.lowest, found.highest) == (low.replacement, high.replacement)
    assert (low.error_fence, high.error_fence) == pytest.approx((x[3] / 4, 4 * x[-3]))


def test_an_error_lies_further_out_than_the_95_percent_interval_is_wide():
    x = np.exp(0.5 * scores(100))
    (_, high) = cleaned(np.r_[x[:-1], 5 * x[-2]]).gross
    assert high.error_fence == pytest.approx(x[-2] * np.exp(0.5 * 3.919928))


@pytest.mark.parametrize(
    ("zeros", "lowest", "gross"), [(3, 24, 3), (4, 24, 0), (1, 24, 1), (1, 23, 0)]
)
def test_a_few_zeros_are_gross_under_a_result_of_over_023_of_the_median(zeros, lowest, gross):
    x = np.r_[[0] * zeros, np.linspace(lowest, 100, 60 - zeros), np.linspace(101, 900, 60)]
    assert numbers(x)[0] == gross


@pytest.mark.parametrize(
    ("pile", "number", "is_error"), [(15.9, 0, False), (16.1, 30, False), (19.1, 30, True)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_large_pile_is_gross_beyond_three_ranges_and_an_error_beyond_a_step_more(
    pile, number, is_error, sign
):
    x = 100 + sign * np.r_[np.repeat(np.arange(5.0), 20), [pile] * 30]
    end = cleaned(x).gross[sign > 0]
    assert end.number == number
    if number:
        assert (end.sound, end.fence) == pytest.approx(
            (100 + sign * 4, 100 + sign * (4 + pile) / 2)
        )
        assert np.isfinite(end.error_fence) == (pile - 4 > 3 * (4 + (pile - 0) / 5))


def test_ties_reach_half_a_gap_and_never_halve_a_positive_value():
    found = cleaned(np.repeat([4.0, 6, 8, 10], 4))
    assert_allclose(found.values[0], np.arange(3.25, 11, 0.5))
    assert (found.lowest, found.highest) == (3, 11)
    assert cleaned(np.repeat([1.0, 5, 9, 13], 4)).lowest == 0.5

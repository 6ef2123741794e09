"""Numbers as people read them. Each expected text is worked out from the rule."""

from math import inf, nan

import numpy as np
import pytest

from qqarray.display import rounding
from tests.outcomes import table


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [
        (-inf, 1, "-∞"),
        (0.5, 0, "1"),
        (-2.5, 0, "-3"),
        (1234.0, -2, "1200"),
        (0.3, 0, "0"),
        (1e-9, 7, "0.000000"),
        (999_999_999.0, 0, "999999999"),
        (1_234_567_890.0, 0, "1.235e+09"),
        (1_234_567_890.0, -8, "1.2e+09"),
        (1_234_567_890.0, -9, "1e+09"),
        (0.0001234, 7, "0.0001234"),
        (0.0001234, 8, "1.234e-04"),
        (0.001234, 8, "0.00123400"),
    ],
)
def test_a_number_has_its_decimals_and_an_exponent_only_where_it_must(value, decimals, text):
    assert rounding.show_number(value, decimals) == text


def test_a_bound_and_a_given_number_are_never_rounded():
    assert rounding.show_number(0.0, 2, ">") == ">0"
    assert rounding.show_number(0.125, 0, "<") == "<0.125"
    assert rounding.show_given(0.125, 1, "<") == "<0.125"
    assert rounding.show_given(0.125, 1) == "0.125"
    assert rounding.show_given(2.0, 1) == "2.0"
    assert [rounding.show_given(nan, 1, sign) for sign in ["", ">"]] == ["–", ">ULOQ"]
    assert [rounding.show_digits(x, 2) for x in [inf, nan, 0.01234]] == ["∞", "–", "0.012"]
    assert rounding.as_reported(1e15 + 0.25, 0) == 1e15 + 0.25


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        ("3", "–", "≥3"),
        ("–", "5", "≤5"),
        ("–", "<0.5", "<0.5"),
        (">90", "–", ">90"),
        ("–", "–", "–"),
        ("3", "3", "3–3"),
        ("<1", "4", "<1–4"),
    ],
)
def test_an_interval_may_lack_an_end(lower, upper, text):
    assert rounding.show_interval(lower, upper) == text


def test_a_range_with_an_unknown_end_is_not_all_dashes():
    assert rounding.show_range("–", "4") == "– to 4"
    assert rounding.show_range("4", "–") == "4 to –"


@pytest.mark.parametrize(
    ("pvalue", "text", "phrase"),
    [
        (0.0009, "<0.001", "P < 0.001"),
        (0.001, "0.001", "P = 0.001"),
        (0.0994, "0.099", "P = 0.099"),
        (0.1, "0.10", "P = 0.10"),
        (nan, "–", "P = –"),
    ],
)
def test_p_values(pvalue, text, phrase):
    assert (rounding.show_pvalue(pvalue), rounding.pvalue_phrase(pvalue)) == (text, phrase)


@pytest.mark.parametrize(
    ("ages", "text"),
    [
        ((-inf, inf), "all ages"),
        ((nan, nan), "other ages"),
        ((65, inf), "65+"),
        ((-inf, 1), "under 1"),
        ((0.5, 2), "0.5–2"),
    ],
)
def test_ranges_of_age(ages, text):
    assert rounding.age_range(*ages) == text


@pytest.mark.parametrize(
    ("lower", "upper", "shown"),
    [
        (1.23456, 98.7654, ("1.23", "98.8")),
        (135.4321, 144.5678, ("135.4", "144.6")),
        (7.351234, 7.421234, ("7.351", "7.421")),
        (-1000.1234, -1000.0567, ("-1000.123", "-1000.057")),
        (-inf, 98.7654, ("-∞", "98.77")),
        (1.23456, 1.23456, ("1.235", "1.235")),
    ],
)
def test_a_narrow_interval_gets_the_digits_that_tell_its_ends_apart(lower, upper, shown):
    ends = {"lower": lower, "upper": upper}
    numbers = {end + part: [x] for end, x in ends.items() for part in ["", "_ci_low", "_ci_high"]}
    row = table(**numbers, **{f"{name}_qualifier": [""] for name in numbers}, side=["both"])
    found = rounding.show_limits(row, 0)
    assert (found["lower"], found["upper"]) == shown
    row["side"], row["upper"] = np.array(["upper"]), np.array([126.0])
    found = rounding.show_limits(row, 0, digits=2)
    assert (found["lower"], found["lower_ci"], found["upper"]) == ("–", "–", "130")

"""A zero among small results is a result, and a signed limit lies on the results' step."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qqarray as qq


def ideal(law, n=120):
    return law.ppf((np.arange(n) + 0.5) / n)


def row_of(x, **options):
    return qq.reference_table(pd.DataFrame({"x (mg/L)": x}), **options).iloc[0]


def test_healthy_zeros_are_not_called_low():
    counts = pd.DataFrame({"Eosinophils": np.repeat([0, 0.1, 0.2, 0.3, 0.5], [5, 50, 35, 20, 10])})
    limits = qq.reference_table(counts)
    assert 0 < limits["lower"].item() < 0.05
    assert (limits["lower_reported"].item(), limits["status"].item()) == (0, "OK")
    assert "L" not in set(qq.score(counts, limits)["flag"])


def test_too_few_decimals_keep_a_digit_that_the_results_have():
    row = row_of(ideal(stats.lognorm(0.6, scale=0.1)).round(2), decimals=0)
    assert (row["lower_reported"], row["upper_reported"]) == (0.03, 0.3)


@pytest.mark.parametrize(("signed", "flag"), [(0.007, "L"), (0, "")])
def test_a_stored_limit_is_used_as_signed_by_any_version(caplog, signed, flag):
    names = "analyte,lower,lower_ci_low,lower_ci_high,upper,lower_reported,lower_decimals"
    limits = io.StringIO(f"{names}\nx,0.00712345678901,0,0.05,1,{signed},1\n")
    assert qq.score(pd.DataFrame({"x": [0.0, 0.3]}), limits)["flag"][0] == flag
    assert "edited" not in caplog.text


@pytest.mark.parametrize("zeros", [1, 2])
@pytest.mark.parametrize(
    ("law", "is_doubted"),
    [
        (stats.lognorm(0.68, scale=2.3), False),  # like eosinophils in percent, from 0.4
        (stats.norm(140, 2), True),
        (stats.lognorm(0.35, scale=20), True),  # like an enzyme, from 8
    ],
)
def test_a_zero_is_an_error_unless_it_is_among_small_results(law, is_doubted, zeros):
    row = row_of(np.r_[[0] * zeros, ideal(law).round(1)])
    assert ("CHECK_DATA" in row["status"]) == is_doubted


@pytest.mark.parametrize(("highest", "status"), [(0.8, "OK"), (80, "CHECK_DATA")])
def test_an_error_is_judged_with_the_rounding_step_in_mind(highest, status):
    assert row_of(np.repeat([0, 0.1, 0.2, highest], [240, 255, 4, 1]))["status"] == status

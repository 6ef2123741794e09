"""Each patient against the curves at their own age."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qqarray as qq

RNG = np.random.default_rng(0)
AGE, SEX = RNG.uniform(1, 18, 1200), np.resize(["F", "M"], 1200)
HEALTHY = pd.DataFrame(
    {
        "sex": SEX,
        "years": AGE,
        "A": RNG.normal(50 + 2 * AGE + 20 * (SEX == "M"), 5),
        "B": RNG.normal(200 - 5 * AGE, 5),
    }
)
PATIENTS = pd.DataFrame(
    {"sex": ["F", "M", "F", "F"], "years": [5.03, 5.03, 15.5, 40], "A": [80, 80, 80, 80], "B": 150}
)
FLAGS = ["H", "L", "", "L", "", "H", "", ""]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "json", "xlsx"])
def test_a_file_of_curves_gives_the_limits_of_each_group_and_age(tmp_path, suffix):
    path = tmp_path / f"curves.{suffix}"
    qq.reference_table(HEALTHY, by="sex", age="years", curves=path)
    table = qq.score(PATIENTS, path)
    assert table["flag"].tolist() == FLAGS
    assert table["status"].tolist() == ["OK"] * 6 + ["NOT_JUDGED"] * 2
    assert table["years"].tolist() == PATIENTS["years"].repeat(2).tolist()
    girls = HEALTHY[HEALTHY.sex == "F"]
    exact = qq.reference_curves(girls[["A", "B"]], girls.years).at([5.03, 15.5])
    assert_allclose(table["upper"][[0, 1, 4, 5]], exact.upper.ravel(), rtol=1e-4)


@pytest.mark.parametrize("as_frame", [False, True])
def test_curves_in_memory_need_no_file(as_frame):
    girls = HEALTHY[HEALTHY.sex == "F"]
    curves = qq.reference_curves(girls[["A", "B"]], girls.years)
    patients = PATIENTS[["years", "B", "A"]]
    table = qq.score(patients, curves.to_frame() if as_frame else curves, age="years")
    exact = curves.at(patients.years.to_numpy()).lower[:, ::-1].ravel()
    assert_allclose(table["lower"], exact, rtol=1e-4 if as_frame else 1e-12)
    assert "No limits for this age: 40" in table["note"][7]


def test_a_gap_in_the_ages_has_no_limits(tmp_path):
    path = tmp_path / "curves.csv"
    qq.reference_table(HEALTHY[(AGE < 5) | (AGE > 12)], age="years", columns="B", curves=path)
    table = qq.score(pd.DataFrame({"years": [3, 8, np.nan], "B": 185.0}), path)
    assert table["status"].tolist() == ["OK", "NOT_JUDGED", "NOT_JUDGED"]


@pytest.mark.parametrize(("accept", "status"), [(None, "CHECK_DATA"), ("gross_error", "OK")])
def test_curves_carry_an_open_check(tmp_path, accept, status):
    path, frame = tmp_path / "curves.csv", HEALTHY[["years", "B"]].copy()
    frame.loc[0, "B"] *= 10
    qq.reference_table(frame, age="years", curves=path, accept=accept)
    assert qq.score(PATIENTS, path)["status"][0] == status

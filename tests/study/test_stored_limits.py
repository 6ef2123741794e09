"""Limits are found whatever their columns are called, and wherever those stand."""

import io

import numpy as np
import pandas as pd
import pytest

import qqarray as qq
from qqarray._arrays.columns import AGE_COLUMNS, STUDY_COLUMNS
from qqarray.common.errors import InputError
from tests.study.test_selection import FRAME, QUICK

PATIENTS = pd.DataFrame({"sex": ["F", "M"], "site": ["A", "B"], "age": 30, "ALT": 35.0})


def uppers(limits, **options):
    limits = io.StringIO(limits) if isinstance(limits, str) else limits
    return qq.score(PATIENTS, limits, columns="ALT", **options)["upper"].fillna(0).tolist()


@pytest.mark.parametrize("ages", [{}, {"age": "age", "age_bands": [0, 100]}])
@pytest.mark.parametrize("name", [*STUDY_COLUMNS[::3], *AGE_COLUMNS, "n_unread", "Excluded"])
def test_a_group_keeps_its_released_name_beside_a_newer_column(name, ages, tmp_path):
    options = QUICK | ages | {"columns": "ALT"}
    frame, path = FRAME.rename(columns={"sex": name}), tmp_path / "limits.csv"
    plain = qq.reference_table(FRAME, by="sex", **options)
    table = qq.reference_table(frame, by=name, out=path, **options)
    titles = {name: f"{name} (result)", "sex": name}
    pd.testing.assert_frame_equal(table, plain.rename(columns=titles))
    assert list(pd.read_csv(path)) == list(table)
    pd.testing.assert_frame_equal(
        qq.verify(frame, path), qq.verify(FRAME, plain).rename(columns=titles)
    )


@pytest.mark.parametrize("suffix", ["csv", "tsv"])
def test_stored_results_are_read_without_a_guess(suffix, tmp_path):
    """Their lists of outliers look split by |, and limits of three decimals like thousands."""
    x = np.random.default_rng(0).standard_t(2, (1199, 2)).clip(-30, 30) / 10 + 5
    frame, path = pd.DataFrame(x.round(3), columns=["A", "B"]), tmp_path / f"limits.{suffix}"
    qq.reference_table(frame, model="nonparametric", out=path)
    assert qq.verify(frame, path)["upper"].tolist() == np.sort(frame, 0)[1169].tolist()


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ("analyte,lower,upper,Sex\nALT,5,30,F\nALT,5,40,M", [30, 40]),
        ("sex,analyte,lower,upper\nF,ALT,5,30\nM,ALT,5,40", [30, 40]),
        ("analyte,lower,upper,sex\nALT,5,30,F", [30, 0]),
        ("analyte,lower,upper,sex\nALT,5,30,Both", [30, 30]),
    ],
)
def test_one_sexs_typed_limits_never_serve_the_other(limits, expected):
    assert uppers(limits) == expected


def test_other_columns_of_typed_limits_are_groups_if_named_and_else_told_of(caplog):
    limits = "analyte,lower,upper,site,age_min,source\nALT,5,30,A,18,insert"
    assert uppers(limits) == [30, 30]
    assert "In the limits, site, age_min went unused" in caplog.text
    assert uppers(limits, by="site") == [30, 0]
    with pytest.raises(InputError, match="tells them apart, name it with by"):
        uppers(limits + "\nALT,5,40,B,18,insert")


def test_limits_as_a_notebook_holds_them():
    assert uppers({"ALT": (5, 30), "K": (None, 5)}) == [30, 30]
    frame = pd.DataFrame({"analyte": "ALT", "sex": ["M", "F"], "lower": 5, "upper": [40, 30]})
    assert uppers(frame.set_index(["analyte", "sex"])) == [30, 40]
    ri = qq.reference_interval(FRAME[["K", "ALT"]], "normal")
    assert uppers(ri) == [ri.upper[1]] * 2
    for wrong in [{"ALT": 30}, [5, 30]]:
        with pytest.raises(InputError, match="limits must be a file or a frame of limits"):
            uppers(wrong)


def test_verify_refuses_a_file_of_curves(tmp_path):
    qq.reference_table(FRAME, columns="ALT", age="age", curves=tmp_path / "curves.csv")
    with pytest.raises(InputError, match="curves, which only score takes"):
        qq.verify(FRAME, tmp_path / "curves.csv")


@pytest.mark.parametrize("order", [1, -1])
def test_the_tables_of_two_studies_can_be_stacked(order):
    by_sex = qq.reference_table(FRAME, columns="ALT", by="sex", **QUICK)
    whole = qq.reference_table(FRAME, columns="K", **QUICK)
    scores = qq.score(PATIENTS.assign(K=4.0), pd.concat([by_sex, whole][::order]))
    (female, male), (k,) = by_sex["upper_reported"], whole["upper_reported"]
    assert scores["upper"].tolist() == [female, k, male, k]
    assert set(scores["note"]) == {""}

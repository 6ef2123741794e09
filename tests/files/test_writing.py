import csv
import io
import json
import os

import numpy as np
import openpyxl
import pytest
from hypothesis import given, strategies as st

from qqarray.common.arrays import objects
from qqarray.files.results.writing import (
    guard_formula,
    to_csv,
    to_json,
    to_xlsx,
    unguard_formula,
    write_whole,
)

NAMES = ["=1+1", "@SUM(A1)", "-2+3", 'a,"b";=1', "<b>", "https://example.org", "007", "µ"]


def table(names, numbers):
    return {"analyte": objects(names), "lower": np.array(numbers, dtype=float)}


def csv_rows(columns):
    return list(csv.reader(io.StringIO(to_csv(columns).decode())))[1:]


def xlsx_rows(columns):
    return list(openpyxl.load_workbook(io.BytesIO(to_xlsx(columns))).active.iter_rows(min_row=2))


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5))
def test_every_format_keeps_every_digit(numbers):
    columns = table(["x"] * len(numbers), numbers)
    assert [float(row[1]) for row in csv_rows(columns)] == numbers
    assert [row["lower"] for row in json.loads(to_json(columns))] == numbers
    assert [row[1].value for row in xlsx_rows(columns)] == numbers


def test_values_that_are_not_finite():
    columns = table("abc", [np.nan, np.inf, -np.inf])
    assert [row[1] for row in csv_rows(columns)] == ["", "inf", "-inf"]
    assert [row["lower"] for row in json.loads(to_json(columns))] == [None] * 3
    assert [row[1].value for row in xlsx_rows(columns)] == [None, "inf", "-inf"]


def test_names_stay_text():
    columns = table(NAMES, [1] * len(NAMES))
    assert [row[0] for row in csv_rows(columns)] == ["'" + n for n in NAMES[:3]] + NAMES[3:]
    assert [row["analyte"] for row in json.loads(to_json(columns))] == NAMES
    cells = [(row[0].value, row[0].data_type, row[0].hyperlink) for row in xlsx_rows(columns)]
    assert cells == [(name, "s", None) for name in NAMES]


@given(st.text("'=+-@1a", max_size=5))
def test_the_guard_against_formulas_comes_off_again(text):
    assert unguard_formula(guard_formula(text)) == text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "limits.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"No space.*limits.csv"):
        write_whole(path, b"new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("limits.csv", "old")]


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    (path := tmp_path / "limits.csv").touch(0o600)
    before = path.stat().st_mode
    write_whole(path, b"new")
    assert (path.read_text(), path.stat().st_mode) == ("new", before)

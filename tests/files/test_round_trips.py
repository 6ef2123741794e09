"""Limits come back as they were written: from result files, and from a report's study file."""

import html
import io
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal

import qqarray as qq

VALUES = np.random.default_rng(3).normal(10, 1, 80).round(2)
NAMES = ["'=a", "=a", "''=a"]


@pytest.mark.parametrize("kind", ["csv", "tsv", "json", "xlsx", "frame"])
def test_names_that_look_like_formulas_keep_their_limits(kind, tmp_path):
    data = pd.DataFrame({name: VALUES + 10 * place for place, name in enumerate(NAMES)})
    data["'@ward"] = ["'-x", "-x"] * 40
    out = None if kind == "frame" else str(tmp_path / f"limits.{kind}")
    table = qq.reference_table(data, by="'@ward", out=out)
    found = qq.score(data, out or table).drop_duplicates(["analyte", "lower", "upper"])
    # Results are judged by the limits as reported.
    expected = table[["analyte", "lower_reported", "upper_reported"]].values.tolist()
    assert sorted(found[["analyte", "lower", "upper"]].values.tolist()) == sorted(expected)


DATA = pd.DataFrame({"'=a": VALUES, "Na.s": VALUES + 130, "sex": ["F", "M"] * 40})
TYPED = {
    "analyte": ["'=a"] * 2,
    "sex": ["F", "M"],
    "lower": [None, 8.0],
    "upper": [11.234, 12.0],
}


@pytest.mark.parametrize(
    "limits",
    [
        lambda: {"'=a": (None, np.float32(11.3)), "Na.s": ("<138", np.inf)},
        lambda: pd.DataFrame(TYPED).set_index("analyte"),
        lambda: pl.DataFrame(TYPED),
        lambda: qq.reference_table(DATA, by="sex", pool=True, side="upper"),
        lambda: qq.reference_interval(DATA[["'=a"]]),
    ],
    ids=["dict", "pandas", "polars", "results", "ReferenceInterval"],
)
def test_a_reports_study_file_keeps_the_limits(limits, tmp_path):
    report = tmp_path / "report.html"
    table = qq.verify(DATA, limits(), report=str(report), max_plots=0, missing=[0, {"Na.s": 140.5}])
    settings = re.search(r'<pre id="settings">(.*?)</pre>', report.read_text("utf-8"), re.DOTALL)
    assert_frame_equal(qq.verify(DATA, study=io.StringIO(html.unescape(settings[1]))), table)

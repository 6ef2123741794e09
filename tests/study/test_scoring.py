import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose

import qqarray as qq

LIMITS = """analyte,sex,age_from,age_to,lower,upper
ALP,F,0,18,100,400
ALP,F,18,,35,105
ALP,M,18,65,40,130
CRP,,,,,5
TSH,F,,,<0.5,4
TSH,(all),,,0.4,4.5
"""


def score(frame, **options):
    return qq.score(frame, io.StringIO(LIMITS), **options)


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_flags_and_zlog_are_those_of_a_merge_in_pandas(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"sex": rng.choice([*"FMX"], 60), "age": rng.integers(10, 70, 60)})
    frame["ALP"] = rng.choice([20, 35, 40, 100, 105, 130, 131, 500], 60)
    rules = pd.read_csv(io.StringIO(LIMITS))[:3].astype({"lower": float}).fillna({"age_to": np.inf})
    found = frame.reset_index().merge(rules, on="sex").query("age_from <= age < age_to")
    x, (low, high) = (
        frame["ALP"],
        found.set_index("index").reindex(frame.index)[["lower", "upper"]].values.T,
    )
    table = score(frame)
    assert table["flag"].tolist() == np.select([x < low, x > high], ["L", "H"], "").tolist()
    expected = (np.log(x) - np.log(low * high) / 2) * 3.92 / np.log(high / low)
    assert_allclose(table["zlog"], expected, atol=1e-12)
    assert [note.startswith("No limits") for note in table["note"]] == np.isnan(low).tolist()


def test_the_columns_and_the_order_are_a_contract():
    file = "PatientID,sex,age,ALP,CRP,weight\nP1,F,30,120,,61.5\nP2,M,40,90,7.5,80.1\n"
    table = score(io.StringIO(file))
    assert list(table.columns) == [
        *["row", "id", "analyte", "value", "lower", "upper", "flag", "zlog", "note"],
        *["status", "value_qualifier", "lower_qualifier", "upper_qualifier"],
        *["findings", "sex", "age"],
    ]
    assert table[["sex", "age"]].to_numpy().tolist() == [["F", 30], ["M", 40], ["M", 40]]
    assert table[["row", "id", "analyte", "flag"]].values.tolist() == [
        *[[2, "P1", "ALP", "H"], [3, "P2", "ALP", ""], [3, "P2", "CRP", "H"]]
    ]


def test_frames_come_back_in_kind_and_keep_their_index():
    data = {"sex": ["F", "M"], "age": [30, 40], "ALP": [120.5, 90.5]}
    assert score(pl.DataFrame(data))["flag"].to_list() == ["H", ""]
    table = score(pd.DataFrame(data, index=[70, 30]))
    assert (table["index"].tolist(), table["id"].tolist()) == ([70, 30], ["70", "30"])


def test_a_result_that_is_not_judged_says_why():
    rows = [("M", 70, "ALP", 90), ("X", 30, "ALP", 90), ("F", None, "ALP", 90), ("F", 30, "Zn", 12)]
    rows += [("F", 30, "ALP", "siehe Befund"), ("F", 30, "ALP", 90), ("F", None, "CRP", 9)]
    frame = pd.DataFrame(rows, columns=["sex", "age", "test", "result"])
    table = score(frame, analyte_column="test", value_column="result")
    assert table["note"][:4].tolist() == [
        "No limits for this age: 70.",
        "No limits for this group: X.",
        "No limits for this age: not given.",
        "No limits for this analyte.",
    ]
    assert '"siehe Befund"' in table["note"][4]
    assert table["status"].tolist() == ["NOT_JUDGED"] * 4 + ["CHECK_DATA", "OK", "OK"]
    assert table["flag"].tolist() == [""] * 6 + ["H"]


def test_censored_results_and_bounds_are_flagged_only_when_sure():
    frame = pd.DataFrame({"sex": [*"FFMMM"], "age": 30, "TSH": ["<0.1", 0.3, "<0.1", "<1", ">100"]})
    table = score(frame)
    assert table["flag"].tolist() == ["", "", "L", "", "H"]
    assert table["value_qualifier"].tolist() == ["<", "", "<", "<", ">"]
    assert ["censored range" in note for note in table["note"]] == [True, True, False, True, False]
    assert table["zlog"].isna().all()


def test_pooled_limits_serve_a_group_with_none_of_its_own(caplog):
    frame = pd.DataFrame({"sex": ["F", "M", None], "age": 30, "TSH": 4.2})
    table = score(frame)
    assert table["upper"].tolist() == [4, 4.5, 4.5]
    assert ["all groups together" in note for note in table["note"]] == [False, True, True]
    assert score(frame.drop(columns="sex"))["upper"].tolist() == [4.5] * 3
    assert "no column sex, so the pooled limits were used" in caplog.text


def test_groups_and_ages_may_be_under_other_names():
    frame = pd.DataFrame({"gender": ["f"], "years": [9], "ALP": [120.5]})
    assert score(frame, by="gender", age="years")["lower"].tolist() == [100]
    with pytest.raises(ValueError, match='by age, and there is no column "age"'):
        score(frame, by="gender")


def test_an_index_of_dates_is_written_as_text(tmp_path):
    frame = pd.DataFrame({"sex": "F", "age": 30, "CRP": [6.5]}, pd.to_datetime(["2025-01-31"]))
    assert score(frame, out=tmp_path / "flags.json")["index"][0] == frame.index[0]
    assert '"index": "2025-01-31 00:00:00"' in (tmp_path / "flags.json").read_text()


@pytest.mark.parametrize("form", [pd.DataFrame, lambda f: io.StringIO(f.to_csv(index=False))])
def test_a_result_among_text_is_still_scored(form):
    frame = pd.DataFrame({"id": [*"ABC"], "K": ["haemolysed", "clotted", 7], "Na": 140})
    limits = {"K": (3.5, 5.1), "Na": (135, 145)}
    potassium = qq.score(form(frame), limits).query("analyte == 'K'")
    assert potassium["flag"].tolist() == ["", "", "H"]
    assert potassium["note"].str.contains("no number").tolist() == [True, True, False]
    assert set(qq.score(form(frame), limits, exclude="K")["analyte"]) == {"Na"}


def test_a_lone_patient_without_an_age_is_told_so():
    scores = score(pd.DataFrame({"sex": ["F"], "age": [None], "ALP": [90], "CRP": [9]}))
    assert scores["note"].tolist() == ["No limits for this age: not given.", ""]
    assert scores["flag"].tolist() == ["", "H"]


def test_a_code_among_few_results_is_doubted():
    frame = pd.DataFrame({"K": [4, -999, -0.1], "BE": [-3, 0, 1]})
    scores = qq.score(frame, {"K": (3.5, 5.1), "BE": (-2, 2)})
    assert scores.query("status == 'CHECK_DATA'")["value"].tolist() == [-999]


@pytest.mark.parametrize(
    ("unit", "status"), [("ng/mL", "OK"), ("mcg/l", "OK"), ("ng/L", "CHECK_DATA")]
)
def test_spellings_of_one_unit_are_one_unit(unit, status):
    limits = pd.DataFrame({"analyte": ["Ferritin"], "unit": "µg/L", "lower": 15, "upper": 150})
    new = pd.DataFrame({"test": ["Ferritin"], "result": 80.5, "unit": unit})
    scored = qq.score(new, limits, analyte_column="test", value_column="result")
    assert scored["status"].tolist() == [status]

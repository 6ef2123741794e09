"""An option in the form that a user would guess does what it says, or is refused."""

import io

import numpy as np
import pandas as pd
import pytest

import qqarray as qq
from qqarray.common.errors import InputError
from qqarray.study.plan.plan import make_plan
from tests.study.test_selection import FRAME, QUICK

NUMBERED = FRAME.assign(SubjectID=np.arange(len(FRAME)) + 1).reset_index(drop=True)


def fit(frame=FRAME, **options):
    return qq.reference_table(frame, **({"columns": "ALT"} | QUICK | options))


def assert_is_of(table, kept):
    assert table["n"].item() == len(kept)
    assert table["upper"].item() == pytest.approx(fit(kept)["upper"].item(), rel=1e-12)


@pytest.mark.parametrize(
    ("where", "query"),
    [
        ({"sex": "F", "kind": ["0=donor", "staff"]}, "sex == 'F' and kind != '1=patient'"),
        ("sex<>F", "sex != 'F'"),
        ("age>20,50", "age > 20.5"),
        ("K!=NA", "K == K"),
        ("K=nan", "K != K"),
    ],
)
def test_conditions(where, query):
    assert_is_of(fit(where=where), FRAME.query(query))


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        *[(f"sex!=F{joint}age>40", "by itself") for joint in [" and ", " & ", ",", " OR ", ";"]],
        ("sex=F | sex=M", "by itself"),
        ("kind!=staff,1=patient", r"put \| between"),
        (FRAME["age"] > 40, "as text"),
        (lambda frame: frame, "as text"),
    ],
)
def test_what_is_not_one_condition_keeps_no_rows_in_silence(where, cause):
    with pytest.raises(InputError, match=cause):
        fit(where=where)


def test_a_label_may_look_like_several_conditions():
    frame = FRAME.replace({"kind": {"staff": "staff, age>40"}})
    assert_is_of(fit(frame, where="kind=staff, age>40"), FRAME.query("kind == 'staff'"))


def test_labels_cut_from_the_index_are_not_taken_for_ids(caplog):
    high = NUMBERED.index[NUMBERED["ALT"] > 40]
    assert_is_of(fit(NUMBERED, drop=high), NUMBERED.drop(high))
    assert_is_of(fit(NUMBERED, analytes={"ALT": {"drop": high}}), NUMBERED.drop(high))
    assert "as an ID" not in caplog.text
    assert_is_of(fit(NUMBERED, drop=7), NUMBERED.query("SubjectID != 7"))
    assert 'took 7 as an ID. For the label in the index, give drop="index 7"' in caplog.text


@pytest.mark.parametrize(
    ("frame", "label"),
    [
        (NUMBERED.set_axis(FRAME["SubjectID"].to_numpy()), "S007"),
        (NUMBERED.set_axis(pd.date_range("2024", periods=len(FRAME))), "2024-01-08"),
        (FRAME.set_index(["SubjectID", "sex"]), "S007"),
    ],
)
def test_drop_finds_what_pandas_finds_in_an_index(frame, label):
    assert_is_of(fit(frame, drop=label), frame.drop(label))


@pytest.mark.parametrize("drop", [FRAME["ALT"] > 40, [True, False]])
def test_drop_says_what_it_takes(drop):
    with pytest.raises(InputError, match="takes a list of the subjects' IDs"):
        fit(drop=drop)


@pytest.mark.parametrize("lod", ["ALT=15", ["ALT=15"]])
def test_the_commands_forms_serve_in_python_and_in_a_study_file(lod):
    options = {"lod": lod, "age": "age", "age_bands": ["0,100"]}
    for table in [fit(**options), fit(study=options)]:
        assert table["n_left_censored"].item() == (FRAME["ALT"] < 15).sum()


@pytest.mark.parametrize("text", ['[ALT]\nside = "upper"', 'instrument = "A"'])
def test_a_misplaced_key_is_told_its_place(text):
    with pytest.raises(InputError, match=r"\[analytes.NAME\].*\[laboratory\]"):
        fit(study=io.StringIO(text))


@pytest.mark.parametrize(
    "options",
    [
        {
            "where": {"sex": "F"},
            "drop": FRAME.index[:9],
            "lod": pd.Series({"ALT": np.float32(9.7)}),
        },
        {"age": "age", "age_bands": "18,65+", "pool": True, "missing": {"K": [4.2, "ND"]}},
        {
            "model": "boxcox",
            "bounds": np.array([0, 1]),
            "winsor": 0.02,
            "columns": FRAME.columns[4:],
        },
        {
            "analytes": {
                "K": {"lod": np.float32(3.7), "missing": 4.2, "decimals": 0, "drop": "S001"}
            }
        },
    ],
)
def test_the_recorded_settings_give_the_same_table(options):
    options = QUICK | options
    again = qq.reference_table(FRAME, study=io.StringIO(make_plan("fit", options).as_toml()))
    pd.testing.assert_frame_equal(again, qq.reference_table(FRAME, **options))


@pytest.mark.parametrize("labels", [[10, 2, 0], [10, -2, 2**40]])
def test_numbered_groups_are_those_of_groupby(labels):
    frame = FRAME.assign(site=np.resize(labels, len(FRAME)))
    table = fit(frame, by="site", where="age>=18")
    expected = frame.query("age >= 18").groupby("site")["ALT"].count()
    assert dict(zip(table["site"], table["n"], strict=True)) == expected.to_dict()


@pytest.mark.parametrize("name", ["LOD", "detection_limit", "sampleLLOQ", "MDL (mg/L)"])
def test_an_analytes_bare_name_is_not_the_others_detection_limit(name):
    with pytest.raises(InputError, match="NAME=VALUE"):
        fit(lod="K")
    limits = np.resize([12, 15], len(FRAME))
    table = fit(FRAME.assign(**{name: limits}), lod=name)
    assert table["n_left_censored"].item() == (FRAME["ALT"] < limits).sum()

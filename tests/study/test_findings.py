"""Findings: the same under every model, accepted on the record, and carried by stored limits."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import qqarray as qq
from benchmarks.pages import DOCS
from qqarray.common.errors import InputError
from qqarray.core.methods import about, method_names
from qqarray.study.findings.kinds import KINDS, OF_STORED_LIMITS, OF_THE_DATA, OF_THE_FIT

Z = stats.norm.ppf((np.arange(120) + 0.5) / 120)
LIMITS = ["lower", "upper", "lower_ci_low", "upper_ci_high"]


def cohort(analytes=("K", "Na")):
    rng = np.random.default_rng(0)
    columns = {name: rng.permutation(4.2 + 0.3 * Z).round(2) for name in analytes}
    ids = [f"S{i:03}" for i in range(120)]
    return pd.DataFrame({"id": ids, "age": rng.uniform(20, 60, 120).round(1), **columns})


def slipped():
    frame = cohort()
    frame.loc[7, "K"], frame.loc[9, "Na"] = 42, 0.42
    return frame


def fit(frame, **options):
    return qq.reference_table(frame, **({"exclude": "age"} | options))


def is_checked(table):
    return table["status"].str.contains("CHECK_DATA").tolist()


@pytest.mark.parametrize(
    "options",
    [{"model": name} for name in method_names() if name != "indirect"]
    + [{"winsor": 2}, {"inference": "published"}, {"age": "age", "exclude": None}],
    ids=str,
)
def test_a_slip_is_a_check_and_a_real_extreme_a_note_under_every_model(options):
    frame = cohort()
    frame.loc[7, "K"], frame.loc[9, "Na"] = 42, 7.5
    table = fit(frame, **options).groupby("analyte")[["status", "findings", "note"]].agg("|".join)
    assert is_checked(table) == [True, False]
    assert "gross_error" in table["findings"]["K"].split("|")
    assert "Possible outlier, not removed: S009 at index 9 (7.5)" in table["note"]["Na"]


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("S007", [False, True]),
        ("K=S007", [False, True]),
        ("Na=S007", [True, True]),
        ({"Na": "S009"}, [True, False]),
        ("gross_error", [False, False]),
        ("Na=gross_error", [True, False]),
        (["S007", "S009"], [False, False]),
        ("repeats", [True, True]),
    ],
)
def test_accept_settles_just_what_it_names_and_changes_no_number(accept, expected, caplog):
    table = fit(slipped(), accept=accept)
    assert is_checked(table) == expected
    assert table["findings"].tolist() == [
        "gross_error" if is_open else "gross_error|accepted" for is_open in expected
    ]
    pd.testing.assert_frame_equal(table[LIMITS], fit(slipped())[LIMITS])
    assert ("found nothing to settle" in caplog.text) == all(expected)


def test_one_accepted_result_does_not_vouch_for_another():
    frame = slipped()
    frame.loc[30, "K"] = 0.42
    note = fit(frame, accept="K=S007")["note"][0]
    assert re.search(r"S030[^.]*\(0.42\)\. If it is wrong.*\(42\)\. This was checked", note)


def test_the_readers_findings_are_accepted_by_kind_or_by_all_their_subjects():
    frame = cohort().astype({"K": object})
    frame.loc[[3, 4], "K"] = "siehe Befund"
    found = [is_checked(fit(frame, accept=a))[0] for a in ["S003", "S003,S004", "unread_text"]]
    assert found == [True, False, False]


@pytest.mark.parametrize("entry", ["S999", "Cl=S007", "gross"])
@pytest.mark.parametrize("option", ["accept", "drop"])
def test_what_names_nothing_is_refused(option, entry):
    with pytest.raises(InputError) as error:
        fit(slipped(), **{option: entry})
    assert error.value.option == option


@settings(max_examples=8)
@given(st.integers(0, 119), st.booleans())
def test_drop_leaves_out_one_result_as_a_blank_cell_would(row, is_long):
    frame, blanked = cohort(), cohort()
    blanked.loc[row, "K"] = np.nan
    long = frame.melt(["id", "age"]), {"analyte_column": "variable", "value_column": "value"}
    data, options = long if is_long else (frame, {"exclude": "age"})
    table = qq.reference_table(data, drop=f"K=S{row:03}", **options)
    pd.testing.assert_frame_equal(table[["n", *LIMITS]], fit(blanked)[["n", *LIMITS]])
    assert table["n_excluded"].tolist() == [1, 0]


def test_an_id_that_holds_the_sign_still_means_the_subject():
    frame = cohort()
    frame.loc[5, "id"] = "K=S007"
    assert fit(frame, drop="K=S007", id_column="id")["n"].tolist() == [119, 119]


def test_the_report_records_what_was_settled_and_its_study_file_does_it_again(tmp_path):
    path = tmp_path / "report.html"
    table = fit(slipped(), accept="K=S007", drop="Na=S009", report=path, max_plots=0)
    page = path.read_text("utf-8")
    assert 'class="banner"' not in page
    assert re.search(r"Findings that were accepted.*?S007.*?\(42\)", page, re.DOTALL)
    assert re.search(r"Results excluded.*?S009.*?\(0.42\)", page, re.DOTALL)
    study = tmp_path / "study.toml"
    study.write_text(
        re.search(r'id="settings">(.*?)</pre>', page, re.DOTALL)[1].replace("&#34;", '"')
    )
    pd.testing.assert_frame_equal(qq.reference_table(slipped(), study=study), table)
    study.write_text('[analytes.K]\naccept = ["S007"]\n')
    assert is_checked(fit(slipped(), study=study)) == [False, True]


@pytest.mark.parametrize("is_long", [False, True])
def test_a_bad_sample_is_named_once(is_long, caplog):
    frame = cohort([f"x{i}" for i in range(30)])
    frame.iloc[11, 2:10] = [42] * 3 + [8] * 5
    long = frame.melt(["id", "age"]), {"analyte_column": "variable", "value_column": "value"}
    data, options = long if is_long else (frame, {"exclude": "age"})
    table = qq.reference_table(data, **options).set_index("analyte").loc[frame.columns[2:]]
    assert table["findings"].tolist() == ["bad_sample"] * 8 + [""] * 22
    assert is_checked(table) == [True] * 3 + [False] * 27
    assert len(re.findall("S011.* is extreme in 8 of 30 analytes", caplog.text)) == 1
    assert not any(is_checked(qq.reference_table(data, accept="S011", **options)))


def test_extremes_of_different_subjects_are_no_bad_sample():
    frame = cohort([f"x{i}" for i in range(30)])
    for i in range(30):
        frame.iloc[i // 2, 2 + i] = 8
    assert set(fit(frame)["findings"]) == {"outlier"}


@pytest.mark.parametrize("task", [qq.score, qq.verify])
def test_stored_check_data_is_carried_on(task):
    limits = fit(slipped(), accept="Na=S009")
    table = task(cohort(), limits)
    assert is_checked(table) == (table["analyte"] == "K").tolist()
    assert not any(is_checked(task(cohort(), limits, accept="stored_check")))


@pytest.mark.parametrize("model", ["local", "nonparametric", "robust", "indirect", "normal"])
def test_a_model_with_no_shape_is_not_told_to_fix_one(model):
    for flag in [qq.Status.TOO_FEW, qq.Status.CI_UNBOUNDED]:
        assert not re.search("shape|winsor", about(model).advice.get(flag) or flag.describe()[0])


def test_every_kind_in_the_code_is_declared():
    code = "".join(path.read_text("utf-8") for path in Path(qq.__file__).parent.rglob("*.py"))
    makers = r"(?:Finding|(?<!\.)check|on_rows|on_results|tell)"
    kinds = set(re.findall(makers + r'\(\s*"(\w+)",(?! Weight.STOP)', code))
    assert len(kinds) > 25
    assert kinds <= KINDS


def test_the_manual_lists_the_kinds_as_the_code_has_them():
    page = (DOCS / "findings.md").read_text("utf-8")
    listed = set(re.findall(r"^\| `([a-z_]+)` \|", page, re.MULTILINE))
    assert listed == OF_THE_DATA | OF_THE_FIT | OF_STORED_LIMITS

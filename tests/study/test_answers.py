"""Every answer of every kind, applied to the input that raised it, settles it."""

import io

import numpy as np
import pandas as pd
import pytest

from qqarray.common.errors import Answer, InputError, advice
from qqarray.common.spelling import spoken_by
from qqarray.study.choices import choices_for
from qqarray.study.findings.kinds import OF_THE_DATA, is_warning
from qqarray.study.plan.editing import with_answer
from qqarray.tables import carry_out
from tests.files.test_cases import path
from tests.files.test_structure_cases import ORGANS, SPECIMENS
from tests.study.test_structure import groups

RANDOM = np.random.default_rng(0)
A = RANDOM.normal(50, 5, 120).round(1)
IDS = [f"S{k:03}" for k in range(120)]
LONG = {"analyte_column": "test", "value_column": "result"}


def table(**columns):
    return pd.DataFrame({"id": IDS, "A": A} | columns).to_csv(index=False)


def spoilt(cells, values=A):
    return [cells.get(k, value) for k, value in enumerate(values.tolist())]


def several_columns_each():
    names = [f"{kind} S{k}x" for kind in ("Intensity", "LFQ intensity") for k in range(12)]
    values = RANDOM.lognormal(np.arange(6)[:, None], 0.2, (6, 24))
    return pd.DataFrame(values, list("abcdef"), names).rename_axis("Protein").to_csv()


UNITS = np.where(np.arange(120) % 3, "g/L", "mg/dL")
RAISED = [
    ("gross_error", path("slip_decimal_point"), {}),
    ("bad_sample", path("id_with_prefix"), {}),
    ("repeats", path("repeated_patient"), {}),
    ("repeats", path("repeats_blank_id"), {}),
    ("repeats", path("repeats_chinese"), {}),
    ("repeats", path("id_reused"), {}),
    ("repeats", several_columns_each(), {"transpose": True}),
    ("unread_text", table(A=spoilt({3: "spur", 9: "spur"})), {}),
    ("missing_code", path("missing_codes"), {}),
    ("missing_code", table(A=spoilt(dict.fromkeys(range(6), 0))), {}),
    ("pile", path("half_lod"), {}),
    ("pile", path("pile_inside"), {}),
    ("pile", table(A=spoilt(dict.fromkeys(range(25), 50.123))), {}),
    ("not_done", path("nd_means_not_done"), {}),
    ("dates", table(A=spoilt({3: 45322, 9: 45355})), {}),
    ("mixed_groups", path("serum_and_urine"), SPECIMENS),
    ("mixed_groups", path("muscle_and_liver"), ORGANS),
    ("may_split", groups(1.4).to_csv(index=False), {}),
    ("two_clusters", groups(30)[["A"]].to_csv(index=False), {}),
    ("two_units", table(B=A * np.where(UNITS == "g/L", 1, 100), unit=UNITS), {}),
    ("no_unit", table(A=spoilt({k: f"{A[k] * 30:.0f} mg/dL" for k in range(20)})), {}),
    ("no_name", table(test=["Na", "", "K"] * 40, result=A), LONG),
    ("qualifier", path("unknown_flag"), {}),
    ("qualifier", table(B=np.maximum(A, 46), kode=np.where(A < 46, "x1", "")), {}),
    ("qualifier", table(over=(A > 56).astype(int)), {"qualifier_column": "A=over"}),
    ("odd_rows", path("limit_row_unnamed"), {}),
    ("odd_rows", path("annotation_rows"), {}),
    ("controls", table(id=spoilt({5: "QC 1", 50: "QC 2"}, np.array(IDS))), {}),
    ("controls", table(type=spoilt({5: "QC", 50: "Blank"}, np.array(["Sample"] * 120))), {}),
    ("hidden_rows", path("excel_filtered"), {}),
    (
        "long_table",
        pd.DataFrame({"what": list("abc") * 40, "x": A * np.tile([1, 9, 80], 40)}).to_csv(
            index=False
        ),
        {},
    ),
    ("transposed", path("transposed_log2"), {}),
    ("truncated", table(B=A[::-1]), {"where": "B<55"}),
]
STOPPED = [
    (path("long_which_value"), {}),
    (path("long_retention_time"), {}),
    (path("analytes_in_rows"), {}),
    ("A,A\n" + "".join(f"{a},{a + 1}\n" for a in A), {}),
    ("".join(f"{a},{a + 1.5}\n" for a in A), {}),
    ("id;A\n" + "".join(f"S{k};1.{200 + k}\n" for k in range(60)), {}),
]


def study(source, options):
    return carry_out("fit", io.StringIO(source) if isinstance(source, str) else source, options)


def open_analytes(outcome, kind):
    found = [f for f in outcome.findings if f.kind == kind and is_warning(f)]
    return {name for finding in found for name in outcome.table["analyte"][finding.rows]}


@pytest.mark.parametrize(("kind", "source", "options"), RAISED, ids=[each[0] for each in RAISED])
def test_every_answer_settles_its_finding(kind, source, options):
    outcome = study(source, options)
    [finding, *_] = (f for f in outcome.findings if f.kind == kind and is_warning(f))
    offered = [answer for each in choices_for(outcome, finding, 3).values() for answer in each]
    assert offered
    for answer in [*finding.answers, *offered]:
        if {answer.options.get("exclude")} == set(outcome.table["analyte"]):
            continue  # nothing would be left to fit
        after = study(source, with_answer(options, "fit", answer.options))
        meant = {answer.analyte} if answer.analyte else set(outcome.table["analyte"][finding.rows])
        assert not open_analytes(after, kind) & meant, answer


@pytest.mark.parametrize(("source", "options"), STOPPED, ids=range(len(STOPPED)))
def test_every_answer_gets_past_its_stop(source, options):
    with pytest.raises(InputError) as stop:
        study(source, options)
    assert stop.value.answers
    for answer in stop.value.answers:
        assert len(study(source, with_answer(options, "fit", answer.options))), answer


def test_every_kind_of_warning_about_the_data_is_among_them():
    # The first is only ever a note, and only `verify` raises the second.
    assert OF_THE_DATA - {kind for kind, *_ in RAISED} == {"missing_text", "other_unit"}


@pytest.mark.parametrize(
    ("front_end", "spelt"),
    [("command", '--drop "ID 5"'), ("python", 'drop="ID 5"'), ("r", 'drop = "ID 5"')],
)
def test_each_front_end_spells_an_answer_in_its_own_way(front_end, spelt):
    with spoken_by(front_end):
        said = advice([Answer("The sample was faulty", {"drop": "ID 5"})])
    assert said == f"If the sample was faulty, give {spelt}."


def test_an_answer_adds_to_the_entries_that_were_given():
    options = {"by": "sex", "lod": {"A": 1.0}, "data_rows": "2-9"}
    answer = {"by": "site", "lod": {"B": 2.0}, "data_rows": "3-9"}
    expected = {"by": ["sex", "site"], "lod": {"A": 1.0, "B": 2.0}, "data_rows": ["3-9"]}
    assert with_answer(options, "fit", answer) == expected

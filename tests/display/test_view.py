"""Tables of results as columns of text, and as they print at a prompt and in R."""

import dataclasses
import re
from math import inf, nan

import numpy as np
import pandas as pd
import pytest

import qqarray as qq
from qqarray.display import prompt, view
from qqarray.display.view import Column
from tests.outcomes import PAPER, cells, outcome, sodium, study, table

ROWS = np.arange(2)
TWO = {"Na": sodium(), "Cl": sodium(seed=1) - 40}
LIMITS = {"Na": (135, 145), "Cl": (98, inf)}


def test_levels_stand_in_the_title_unless_the_rows_differ():
    alike = study(TWO, side="upper", confidence=0.95, **PAPER).table
    assert view.limits_title(alike) == "95% upper reference limits"
    assert list(cells(view.limit_columns(alike, ROWS))) == ["n", "Upper", "95% CI", "P"]
    own = {"Cl": {"coverage": 0.9, "confidence": 0.8, "side": "lower"}}
    mixed = study(TWO, analytes=own, **PAPER).table
    assert view.limits_title(mixed) == "Reference intervals"
    shown = cells(view.limit_columns(mixed, ROWS))
    assert (shown["Covers"], shown["CI level"]) == (["95%", "90%"], ["90%", "80%"])
    assert (shown["Lower"], shown["Upper"]) == (["136.1", "97.4"], ["143.9", "–"])


def test_labels_are_the_analyte_with_its_unit_the_groups_and_the_ages():
    rows = table(
        analyte=["K", "Na (mM)"],
        **{"status (group)": [1.0, 2.0]},
        n=[9, 9],
        analyte_unit=["mM", "mM"],
        age_from=[0, 18.0],
        age_to=[18, inf],
        age_column=["years", "years"],
    )
    assert cells(view.label_columns(rows, ROWS)) == {
        "Analyte": ["K (mM)", "Na (mM)"],
        "status": ["1", "2"],
        "years": ["0–18", "18+"],
    }
    assert view.group_names(rows, ROWS) == ["1, 0–18", "2, 18+"]


def test_a_limit_in_use_is_shown_with_its_sign():
    rows = table(lower_in_use=[0.5, -inf], lower_in_use_qualifier=["<", ""])
    assert [view.limit_in_use(rows, row, "lower") for row in ROWS] == ["<0.5", "–"]


def test_scores_show_what_was_not_judged_and_the_patients_group():
    limits = qq.reference_table(
        pd.DataFrame({"sex": [*"FF"] * 60, "Na": sodium()}), by="sex", **PAPER
    )
    patients = {"id": ["P1", "P2", "P3"], "sex": [*"FFM"], "Na": [130.0, 140, 150]}
    scored = outcome("score", patients, limits=limits).shown
    shown = cells(view.score_columns(scored, np.arange(3)))
    assert list(shown) == ["Result", "Flag", "Limits", "zlog", "sex"]
    assert shown["Flag"] == ["L", "", "?"]
    assert shown["Limits"] == ["136.1–143.9", "136.1–143.9", "none"]
    assert view.score_tally(scored) == "Of 3 results: 1 low, 0 high, 1 not judged (?)."


def test_a_result_is_judged_only_with_a_value_and_both_ends():
    rows = table(
        value=[1, nan, nan, 1, 1, 1],
        value_qualifier=["", "<", "", "", "", ""],
        lower=[0, 0, 0, nan, 0, 0],
        upper=[2, 2, 2, 2, nan, 2],
        status=["OK"] * 5 + ["NOT_JUDGED"],
    )
    assert view.is_judged(rows).tolist() == [True, True, False, False, False, False]


def test_the_reading_of_many_columns_keeps_five_analytes_and_all_the_rest():
    roles = ["id"] + ["analyte"] * 10 + ["label"]
    rows = table(role=roles, undecided=[""] * 9 + ["why"] + [""] * 2)
    assert view.reading_rows(rows, 12).tolist() == list(range(12))
    assert view.reading_rows(rows, 11).tolist() == [0, 1, 2, 3, 4, 5, 9, 11]
    assert view.reading_rows(rows, 3).tolist() == [0, 1, 2]


def test_the_reading_in_words():
    rows = table(
        column=["K", "flag"],
        role=["analyte", "qualifier"],
        of=["", "K"],
        basis=["certain", "given"],
        reason=["a", "b"],
        n_numbers=[7, 0],
        n_left_censored=[2, 0],
        n_right_censored=[1, 0],
        n_text=[0, 0],
        sheet=["Data", ""],
        header_row=[3, 0],
        data_rows=["4-9,11-14", ""],
        rows_set_aside=["10: a mean", ""],
    )
    shown = cells(view.reading_columns(rows, ROWS))
    assert (shown["Role"], shown["Censored"]) == (["analyte", "qualifier of K"], ["3", "0"])
    assert "Text" not in shown
    assert view.reading_sentences(rows) == [
        "Sheet: Data.",
        "Header: row 3.",
        "Subjects: rows 4-9, 11-14.",
        "Rows set aside: 10: a mean.",
    ]
    bare = table(sheet=[""], header_row=[0], data_rows=["1-5"], rows_set_aside=[""])
    assert view.reading_sentences(bare) == ["Subjects: rows 1-5."]


PRINTOUT = prompt.Printout(
    "Limits",
    [
        Column("Analyte", ["abcdefghijklmnopqrstuvwxyz0123456789"], "name"),
        Column("Model", ["Sex"], "group"),
        Column("Shape", ["0.5"]),
        Column("Upper", ["∞"], "limit"),
        Column("90% CI", ["1–2"], "range"),
        Column("P", ["0.2"]),
    ],
    ["One two three four five six seven eight nine ten"],
)


def test_a_prompt_is_in_ascii_with_the_ci_in_brackets():
    assert [line.split() for line in PRINTOUT.text().splitlines()[:3]] == [
        ["Limits"],
        ["analyte", "Model", "shape", "upper", "P"],
        ["abcdefghijklmnopqrstuvwxyz0123456789", "Sex", "0.5", "inf", "(1", "to", "2)", "0.2"],
    ]


@pytest.mark.parametrize(
    ("width", "row"),
    [
        (67, "abcdefghijklmnopqrstuvwxyz0123456789 Sex 0.5 inf (1 to 2) 0.2"),
        (66, "abcdefghijklmnopqrstuvwxyz0123456789 Sex inf (1 to 2) 0.2"),
        (60, "abcdefghijklmnopqrstuvwxyz0123456789 Sex inf (1 to 2)"),
        (48, "abcdefghijklmnopqrstuvwxyz0123456789 Sex inf"),
        (47, "abcdefghijklmno~wxyz0123456789 Sex inf"),
        (32, "abcdefghij~123456789 Sex inf"),
        (10, "abcdef~56789 Sex inf"),
    ],
)
def test_a_narrow_prompt_gives_up_spare_columns_and_then_the_middles_of_names(width, row):
    lines = PRINTOUT.text(width).splitlines()
    assert " ".join(lines[2].split()) == row
    assert max(map(len, lines[3:])) <= width


def test_many_analytes_print_their_first_and_last_five_and_count_each_flag():
    x = np.tile(sodium()[:, None], 21)
    x[:, 7] = 1
    lines = repr(qq.reference_interval(x, **PAPER)).splitlines()
    assert lines[0].endswith(": 21 rows, all in to_frame()")
    assert [line.split()[0] for line in lines[2:13]] == [
        "0",
        "1",
        "2",
        "3",
        "4",
        "...",
        "16",
        "17",
        "18",
        "19",
        "20",
    ]
    assert lines[13].startswith("CONSTANT (1 of 21): ")
    whole = repr(qq.reference_interval(x[:, :20], **PAPER))
    assert "..." not in whole
    assert "rows" not in whole
    assert "\nCONSTANT: " in whole


def test_a_result_whose_arrays_cannot_be_shown_lists_its_fields():
    odd = dataclasses.replace(qq.fit(sodium(), "normal"), status="x" * 99)
    title, heading, *rows = repr(odd).splitlines()
    assert (title, heading.split()) == ("Fit (normal)", ["field", "holds"])
    assert ["status", "'" + "x" * 59] in map(str.split, rows)


def printed(task, rows, digits=None):
    found = prompt.of_table(task, rows, ROWS, digits)
    return found.title, cells(found.columns)


def test_rs_tables_of_limits():
    title, shown = printed("table", study(TWO, **PAPER).table, digits=2)
    assert title == "95% reference intervals (normal), with 90% CIs"
    assert (shown["Lower"], "Model" in shown) == (["140", "96"], False)
    own = {"Cl": {"model": "lognormal", "confidence": 0.8, "winsor": 2}}
    title, shown = printed("table", study(TWO, analytes=own, **PAPER).table)
    assert title == "95% reference intervals, with CIs"
    assert shown["Model"] == ["normal", "lognormal w2"]


def test_rs_verdicts_and_scores():
    new = {"Na": sodium(20) + 9, "Cl": sodium(20) - 30, "K": sodium(20)}
    title, shown = printed("verify", outcome("verify", new, limits=LIMITS | {"K": (0, 999)}).table)
    assert (title, shown["Verdict"]) == ("Verification: 2 of 3 pass", ["fail", "pass"])
    assert (shown["Analyte"], shown["Upper"]) == (["Na", "Cl"], ["145", "–"])
    title, shown = printed("score", outcome("score", {"Na": [130, 150]}, limits=LIMITS).table)
    assert title == "Of 2 results: 1 low, 1 high."
    assert (shown["Analyte"], shown["Flag"]) == (["Na", "Na"], ["L", "H"])


def test_rs_fits_and_curves():
    rows = table(analyte=["a", "b"], n=[9, 9], model=["t", "t"], status=["OK", "TOO_FEW"])
    figures = dict.fromkeys(
        ["intercept", "slope", "r", "youngest", "oldest", "freedom"], [1.23456] * 2
    )
    rows |= table(**figures, shape_param=[nan, nan], pvalue=[0.5, 0.5])
    title, shown = printed("fit", rows)
    assert (title, list(shown)) == ("QQ fits (t)", ["Analyte", "n", "Intercept", "Slope", "r", "P"])
    assert (shown["Slope"][0], printed("fit", rows, 2)[1]["Slope"][0]) == ("1.235", "1.2")
    title, shown = printed("curves", rows)
    assert re.match("Reference curves", title)
    assert [each[1] for each in shown.values()] == ["b", "9", "1.235", "1.235", "1.2", "TOO_FEW"]

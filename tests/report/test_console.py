"""How a table gives way to a narrow terminal, and what a summary says below it."""

import io
import re

import numpy as np
import pytest
from rich.console import Console

from qqarray.display.view import Column
from qqarray.report import console as layout, summary
from qqarray.study.plan.plan import make_plan
from qqarray.tables import carry_out_inspection
from tests.outcomes import PAPER, cells, outcome, sodium, study, table


def printed(function, width=200, **options):
    console = Console(file=io.StringIO(), width=width, **options)
    function(console)
    return [line.rstrip() for line in console.file.getvalue().splitlines()]


def laid_out(columns, width):
    return printed(lambda c: layout.print_table(c, columns), width)


COLUMNS = [
    Column("Analyte", ["Potassium"] * 4, "name"),
    Column("Sex", [*"FFMM"], "group"),
    Column("Site", [*"ABAB"], "group"),
    Column("Upper", ["5.1"] * 4, "limit"),
]


@pytest.mark.parametrize(
    ("width", "lines"),
    [
        (27, ["Analyte    Sex  Site  Upper", "─" * 27, "Potassium  F    A       5.1"]),
        (26, ["Analyte   Sex Site Upper", "─" * 24, "Potassium F   A      5.1"]),
        (24, ["Analyte   Sex Site Upper", "─" * 24, "Potassium F   A      5.1"]),
        (23, ["  Sex  Site  Upper", "─" * 18, "Potassium", "  F    A       5.1"]),
        (15, [" Sex Site Upper", "─" * 15, "Potassium", " F   A      5.1"]),
        (14, ["  Site  Upper", "─" * 13, "Potassium, Sex", "F", "  A       5.1"]),
    ],
)
def test_gaps_narrow_and_then_labels_get_lines_of_their_own(width, lines):
    assert laid_out(COLUMNS, width)[: len(lines)] == lines


def test_a_name_heads_its_rows_once_and_no_label_gets_a_line_for_every_row():
    assert [line[:9].strip() for line in laid_out(COLUMNS, 80)[2:]] == ["Potassium", "", "", ""]
    assert laid_out(COLUMNS, 8)[0] == " Site Upper"


@pytest.mark.parametrize(
    ("width", "rows"),
    [
        (30, ["abcdefghijklmnopqrst 1000–2000"]),
        (24, ["abcdefghijklmn 1000–2000", "opqrst"]),
        (23, ["abcdefghijklmnopq 1000–", "rst                2000"]),
        (12, ["abcdefghij 1000–", "klmnopqrst  2000"]),
    ],
)
def test_names_fold_to_14_then_ranges_fold_and_names_stop_at_10(width, rows):
    columns = [Column("A", ["abcdefghijklmnopqrst"], "name"), Column("CI", ["1000–2000"], "range")]
    assert laid_out(columns, width)[2:] == rows


def test_a_line_hangs_from_its_marker():
    lines = printed(lambda c: layout.print_line(c, "aaaa bbbb cccc dd", marker="[1] "), 16)
    assert lines == ["[1] aaaa bbbb", "    cccc dd"]


@pytest.mark.parametrize(
    ("kind", "cell", "code"),
    [
        ("verdict", "fail", "1;31"),
        ("verdict", "pass", "32"),
        ("verdict", "repeat", "33"),
        ("note", "CHECK [1]", "1;31"),
        ("note", "[2]", "33"),
        ("limit", "5", "1"),
    ],
)
def test_what_needs_action_is_red_and_a_caution_yellow(kind, cell, code):
    columns = [Column("A", ["K"], "name"), Column("B", [cell], kind)]
    colours = {"force_terminal": True, "color_system": "standard", "no_color": False}
    row = printed(lambda c: layout.print_table(c, columns), **colours)[2]
    assert re.findall(r"\x1b\[([\d;]+)m([^\x1b]+)\x1b\[0m", row) == [(code, cell)]


def screen(found):
    return "\n".join(printed(lambda c: summary.print_outcome(found, c)))


@pytest.mark.parametrize(
    ("low", "count", "options", "title", "rows"),
    [
        (3, 200, {}, "Results against the reference limits", 200),
        (3, 201, {"all_rows": True}, "Results against the reference limits", 201),
        (3, 201, {}, "Results that are flagged or not judged: 4 (", 4),
        (199, 300, {}, "Results that are flagged or not judged: 200 (", 200),
        (200, 300, {}, "Results that are flagged or not judged: the first 200 of 201 (", 200),
    ],
)
def test_of_many_scores_only_the_flagged_and_unjudged_are_shown(low, count, options, title, rows):
    values = ["130"] * low + ["<140"] + ["140"] * (count - low - 1)
    found = outcome("score", {"Na": values}, limits={"Na": (135, 145)}, **options)
    shown = summary.screen_of(found, 100)
    assert shown.title.startswith(title)
    assert len(shown.columns[0].cells) == rows


@pytest.mark.parametrize(("count", "rows"), [(200, 200), (201, 15)])
def test_over_200_rows_give_way_to_the_first_15_and_a_count(count, rows):
    found = study({f"x{k}": sodium(60, k) if k else [7.5] * 60 for k in range(count)}, **PAPER)
    title, columns, lines = summary.screen_of(found, 100)
    assert len(columns[0].cells) == rows
    assert ("the first 15 of 201 rows" in title) == (rows == 15)
    counted = "Limits were found for 200 of 201 rows. Status: OK 200, CONSTANT 1."
    assert ((counted, "") in lines) == (rows == 15)


def test_the_model_moves_to_the_title_only_for_room_and_never_if_winsorized():
    plain, winsorized = (study({"Na": sodium()}, winsor=w, **PAPER) for w in [0, 2])
    assert "Model" in cells(summary.screen_of(plain, 100).columns)
    title, columns, lines = summary.screen_of(plain, 40)
    assert title == "95% reference intervals, normal model"
    assert [column.title for column in columns[:3]] == ["Analyte", "n", "Lower"]
    assert not any("winsorized" in sentence for sentence, _ in lines)
    title, columns, lines = summary.screen_of(winsorized, 40)
    assert cells(columns)["Model"] == ["normal w2"]
    assert "winsorized by 2 values" in lines[0][0]


def test_a_possible_outlier_counts_once_beside_its_pool():
    data = {"sex": [*"FM"] * 50, "Na": np.r_[150, np.linspace(137, 143, 99).round(1)]}
    assert "- Kept 1 possible outlier, " in screen(study(data, by="sex", pool=True, **PAPER))


def test_warnings_past_the_twelfth_are_counted():
    found = study({"Na": np.r_[1400, sodium()]}, **PAPER)
    warnings = summary.find_warnings(found)[:1] * 14
    text = "\n".join(printed(lambda c: summary.print_warnings(found, c, warnings)))
    assert re.findall(r"^\[(\d+)\] CHECK_DATA: ", text, re.MULTILINE) == list(
        map(str, range(1, 13))
    )
    assert "2 more warnings: see all_rows" in text


def test_a_notebook_numbers_its_warnings_and_names_the_checks():
    found = study({"K": np.r_[1400, sodium(14)], "Na": sodium(15)})
    notes = re.findall(r"<p>(.*?)</p>", summary.as_html(found))
    first, second, *_ = (note for note in notes if note.startswith("["))
    assert re.fullmatch(r"\[1\] CHECK_DATA: Likely gross error.* K: index 0 \(1400\)", first)
    assert second.startswith("[2] ")
    assert "CHECK_DATA" not in second
    assert not any("more warning" in note for note in notes)


def inspected(text, all_rows=False):
    found = carry_out_inspection(io.BytesIO(text.encode()), make_plan("inspect", {}))
    return "\n".join(printed(lambda c: summary.print_inspection(found, c, all_rows), 300))


def test_an_inspection_tells_stops_and_checks_with_their_columns():
    rows = [f"F,{-999 if k < 5 else x},{x}" for k, x in enumerate(sodium(60))]
    text = inspected("\n".join(["sex,K,Na", *rows]))
    assert text.startswith("How the table is read\n")
    assert "- sex: It holds text." in text
    assert re.search(r"^- To check: K: .*-999", text, re.MULTILINE)
    assert "- Undecided: " in inspected("K,K\n" + "\n".join(f"{x},{x + 1}" for x in sodium(9)))


def test_an_inspection_of_over_200_columns_says_how_many_it_shows():
    lines = [[f"x{k}" for k in range(201)], *np.random.default_rng(0).normal(9, 1, (9, 201))]
    text = "\n".join(",".join(map(str, line)) for line in lines)
    assert inspected(text).startswith("How the table is read: 5 of 201 columns")
    assert "x200" in inspected(text, all_rows=True)


def test_a_crosscheck_says_where_r_agrees():
    numbers = ["lambda_qq", "lambda_likelihood", "lambda_mass", "lambda_car", "pvalue"]
    rows = table(
        analyte=[*"abcd"],
        sex=[*"FMFM"],
        n=[9] * 4,
        **dict.fromkeys([*numbers, "pvalue_shapiro"], [0.5] * 4),
        likelihood_agrees=["yes", "no", "yes", ""],
        qq_agrees=["yes", "yes", "", ""],
        pvalue_agrees=["yes", "yes", "", ""],
        note=["", "", "", "No fit."],
    )
    lines = printed(lambda c: summary.print_crosscheck(rows, ["sex"], c, False))
    assert [line.split()[-1] for line in lines[3:7]] == ["yes", "no", "partly", "unknown"]
    assert lines[-2:] == ["- b [M]: Our likelihood λ differs from R's.", "- d [M]: No fit."]

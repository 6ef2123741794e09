"""What goes on the page that is signed, and the tables that follow it."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from qqarray.display.view import Column
from qqarray.report import warnings
from qqarray.report.html import appendix, first_page, page
from qqarray.report.html.first_page import BriefLine, Notice
from tests.outcomes import PAPER, cells, outcome, scores, sodium, study


def content(found):
    return page._content(found, max_plots=0)


def panel(analytes, **options):
    data = {f"x{k}": sodium(240, k) for k in range(analytes)}
    return study(data | {"sex": [*"FM"] * 120}, **PAPER | options)


@pytest.mark.parametrize(
    ("analytes", "has_table", "is_large", "tables"),
    [(20, True, True, 0), (36, True, False, 0), (60, False, False, 2), (301, False, False, 0)],
)
def test_a_longer_table_is_smaller_then_brief_and_then_overleaf(
    analytes, has_table, is_large, tables
):
    first = content(panel(analytes))["first"]
    assert (first.has_table, first.is_large, len(first.brief)) == (has_table, is_large, tables)
    assert first.is_complete


def test_the_brief_table_has_every_limit_under_its_analyte():
    found = panel(30, by="sex")
    lines = [line for part in content(found)["first"].brief for line in part]
    assert [line.label for line in lines] == [x for k in range(30) for x in (f"x{k}", "F", "M")]
    ends = zip(found.table["lower_reported"], found.table["upper_reported"], strict=True)
    assert [line.result for line in lines if line.n] == [f"{a:.1f}–{b:.1f}" for a, b in ends]


def test_a_wide_table_or_long_paragraphs_take_their_room():
    found = panel(30)

    def has_table(width, lines):
        columns = [Column("x" * (width - 2), [""] * 30, "name")]
        return first_page.lay_out(found, columns, [], ["x" * 112] * lines).has_table

    # 725 pixels hold 31 rows of 15, and 18 lines of 14, of which one is kept for the warnings.
    assert [has_table(122, 17), has_table(122, 18), has_table(123, 0)] == [True, False, False]


@given(st.lists(st.integers(1, 6), min_size=2, max_size=12), st.integers(3, 30))
def test_tables_side_by_side_lose_no_line_and_each_opens_with_a_heading(sizes, depth):
    lines = []
    for k, size in enumerate(sizes):
        lines += [BriefLine(f"x{k}"), *(BriefLine(f"{k}.{g}", "120", "1–2") for g in range(size))]
    tables = first_page._side_by_side(lines, depth)
    if len(lines) <= depth:
        assert 1 <= len(tables) <= 2
    for part in tables:
        assert len(part) <= depth
        assert not part[0].n
        assert part[1].label.startswith(part[0].label[1:] + ".")
        assert part[-1].n
    if tables:
        assert [x for part in tables for x in part if x.n] == [x for x in lines if x.n]


def test_tables_are_as_even_as_whole_analytes_allow():
    lines = [BriefLine("K"), *[BriefLine("F", "9", "1–2")] * 2] * 4
    assert list(map(len, first_page._side_by_side(lines, 40))) == [6, 6]
    assert list(map(len, first_page._side_by_side(lines, 5))) == [5, 5, 3]
    assert first_page._side_by_side([BriefLine("K" * 70), *lines[1:]], 40) == []


@pytest.mark.parametrize(("most", "count", "used"), [(1, 1, 2), (4, 2, 4), (5, 2, 4), (9, 3, 6)])
def test_as_many_warnings_as_fit_and_one_at_least(most, count, used):
    notices = [Notice(1, "x" * 150, True, [])] * 3
    assert first_page._within(notices, most) == (notices[:count], used)


def test_warnings_that_name_many_results_give_up_their_details():
    data = {f"x{k}": np.r_[1400 + k, sodium(119, k)][np.roll(range(120), k)] for k in range(60)}
    first = content(study(data, **PAPER))["first"]
    assert not first.is_complete
    assert first.notices[0].is_check
    assert len(first.notices[0].about) <= 12
    assert all(line.is_check for part in first.brief for line in part)
    assert sum(map(len, first.brief)) == 60


IDS = [f"S{k}" for k in range(123)]
SPOILT = {"id": IDS, "age": [9, *[30] * 122], "Na": np.r_[140, np.nan, 170, sodium()]}


def test_the_account_runs_from_rows_read_to_results_used():
    found = study(SPOILT, where="age>=18", exclude="age", outliers="dixon", drop="Na=S7", **PAPER)
    assert appendix.account(found) == [
        ("Rows read", 123, True),
        ("Left out: not meeting age>=18", 1, False),
        ("Rows used", 122, True),
        ("Results in those rows", 122, True),
        ("Left out: dropped by ID", 1, False),
        ("Left out: missing", 1, False),
        ("Left out: outliers by Dixon-Reed", 1, False),
        ("Results used", 119, True),
    ]
    shown = content(found)
    assert cells(shown["excluded"])["Subject (result)"][1] == "S2 at index 2 (170)"
    assert cells(shown["excluded"])["How"] == ["dropped by ID", "outliers by Dixon-Reed"]
    assert shown["details"]["Data"] == "a data frame: 122 of 123 rows, where age>=18"
    assert shown["details"]["Estimation"] == "Normal; 2 results excluded"
    assert cells(shown["decisions"])["Reason"] == ["None given"]
    assert not shown["has_ages"]


def test_outliers_that_stay_are_listed_with_the_rules_that_mark_them():
    evenly = np.linspace(137, 143, 99).round(2)
    shown = content(study({"a": np.r_[170, evenly], "b": np.r_[evenly, 145.5]}, **PAPER))
    assert shown["excluded"] == []
    assert cells(shown["outliers"])["Marked by"][0] == "Horn and Dixon-Reed"
    assert cells(shown["outliers"])["Subject (result)"][0] == "index 0 (170)"
    assert shown["details"]["Data"] == "a data frame: 100 rows"
    assert shown["details"]["Estimation"] == "Normal; no result excluded"


def test_a_verification_counts_the_results_that_it_held_against_limits():
    found = outcome("verify", {"Na": np.r_[np.nan, sodium(20)]}, limits={"Na": (135, 145)})
    shown = content(found)
    assert shown["account"][-1] == ("Results held against limits", 20, True)
    assert (shown["is_study"], list(cells(shown["columns"]))[:2]) == (False, ["Analyte", "Verdict"])
    assert cells(shown["descriptives"])["Median"] == ["140.0"]


def test_the_mean_has_one_more_decimal_and_a_censored_quantile_is_a_bound():
    data = {"a": np.arange(1.0, 42) + 0.5, "b": ["<12.5"] * 11 + [*np.arange(13.5, 42), ">50"]}
    shown = cells(appendix.descriptive_columns(study(data, **PAPER), np.arange(2)))
    assert shown == {
        "Analyte": ["a", "b"],
        "n": ["41", "41"],
        "Below a limit": ["0", "11"],
        "Above a limit": ["0", "1"],
        "Mean": ["21.50", "–"],
        "SD": [f"{np.std(np.arange(41), ddof=1):.2f}", "–"],
        "Min": ["1.5", "<12.5"],
        "Q1": ["11.5", "<12.5"],
        "Median": ["21.5", "22.5"],
        "Q3": ["31.5", "32.5"],
        "Max": ["41.5", ">50"],
    }


def test_the_figures_of_partitioning_are_for_the_groups_that_were_compared():
    x = np.r_[9 + scores(120), 11 + scores(120), 9 + scores(20)]
    found = study({"g": ["a"] * 120 + ["b"] * 120 + [""] * 20, "x": x}, by="g", **PAPER)
    shown = cells(appendix.partition_columns(found))
    z = 2 / (stats.tstd(scores(120)) * np.sqrt(2 / 120))
    assert (shown["g"], shown["Advice"]) == (["a", "b"], ["separate"] * 2)
    assert [shown[name][0] for name in ["z", "Critical z", "SD ratio"]] == [
        f"{z:.1f}",
        "3.0",
        "1.00",
    ]
    assert (shown["Below"], shown["Above"]) == (["5.0%", "0.0%"], ["0.0%", "5.0%"])
    assert appendix.partition_columns(study({"x": x}, **PAPER)) == []


def test_clsis_limits_are_shown_only_where_they_exist_and_are_not_ours_already():
    assert appendix.guideline_columns(study({"Na": sodium()}, model="nonparametric")) == []
    assert appendix.guideline_columns(study({"Na": sodium(30)}, **PAPER)) == []
    shown = cells(appendix.guideline_columns(study({"x": np.arange(1.0, 200) / 10}, side="upper")))
    assert (list(shown), shown["CLSI's"]) == (
        ["Analyte", "n", "Upper", "CLSI's", "Its CI"],
        ["19.0"],
    )


def test_reasons_past_the_sixth_are_left_to_a_later_page():
    drop = IDS[3:11]
    found = study(SPOILT, drop=drop, reason=[f"{each}=why" for each in drop], **PAPER)
    lines = page._reason_lines(found)
    assert lines[:6] == [("Left out: why", each) for each in drop[:6]]
    assert lines[6:] == [("The section Exclusions has 2 more reasons.", "")]


def test_mixed_models_winsorizing_and_bounds_are_said_at_the_top():
    own = {"b": {"model": "nonparametric", "lod": 138}, "a": {"winsor": 1}}
    shown = content(study({"a": sodium(), "b": sodium(seed=1)}, analytes=own, model="normal"))
    assert shown["details"]["Estimation"] == "Several models, winsorized; no result excluded"
    assert cells(shown["columns"])["Model"] == ["normal w1", "nonparametric"]
    assert shown["has_bounds"]
    assert not content(panel(1))["has_bounds"]


def sentences(found):
    return {each.sentence: each.rows.tolist() for each in warnings.precision_warnings(found)}


def test_a_study_is_small_from_20_to_119_subjects():
    data = {f"x{n}": np.r_[sodium(n), [np.nan] * (120 - n)] for n in [19, 20, 119, 120]}
    small = (
        "The study is small: it has 20 to 119 subjects for an interval, where CLSI asks for 120."
    )
    assert sentences(study(data, **PAPER)) == {small: [1, 2]}


def test_a_limit_is_uncertain_if_its_ci_is_wider_than_what_it_bounds():
    data = {name: sodium(seed=seed) for seed, name in enumerate("abcde")}
    own = {"c": {"side": "upper"}, "d": {"side": "upper"}, "e": {"side": "lower"}}
    found = study(data, analytes=own, **PAPER)
    # The interval is 7.8 wide, and a one-sided limit lies 3.3 from the median.
    found.table["upper_ci_high"] = found.table["upper_ci_low"] + [8, 7.5, 3.4, 3.2, 0]
    found.table["lower_ci_low"] = found.table["lower_ci_high"] - [1, 1, 0, 0, 3.4]
    assert warnings.uncertain_marks(found).tolist() == [[*[""] * 4, "†"], ["†", "", "†", "", ""]]
    wider = "A limit marked † is uncertain: its CI is wider than"
    assert sentences(found) == {
        f"{wider} the reference interval.": [0],
        f"{wider} its distance from the median.": [2, 4],
    }


@pytest.mark.parametrize(("excess", "enough"), [(0.99, None), (1.01, "130"), (3.1, "1,200")])
def test_the_subjects_needed_are_rounded_up_to_two_digits(excess, enough):
    found = study({"Na": sodium()}, **PAPER)
    width = found.table["upper"] - found.table["lower"]
    found.table["upper_ci_high"] = found.table["upper_ci_low"] + 0.2 * excess * width
    said = " ".join(warnings.guideline_sentences(found))
    assert f"about {enough} subjects" in said if enough else said == ""

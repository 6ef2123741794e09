"""The rules on the header, on rows that are no subjects, and on long and turned tables."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qqarray as qq
from qqarray.files.layout import arrangement, summaries, transposing
from qqarray.files.layout.row_profile import is_words
from tests.files.tables_to_read import checks, csv, read, results, rows_of, workbook
from tests.outcomes import scores, shuffled


def column(n, mean, seed=0, sd=0.1):
    return shuffled(mean * (1 + sd * scores(n)), seed).round(3).tolist()


N = 20
K, NA = column(N, 4), column(N, 140, 1)
BODY = [[f"S{k}", K[k], NA[k]] for k in range(N)]
NAMES = ["id", "K", "Na"]


@pytest.mark.parametrize(
    ("above", "header"),
    [
        ([NAMES], 1),
        ([["", "K", "Na"]], 1),
        ([["Title"], NAMES], 2),
        ([["Run", "today"], NAMES], 2),
        ([["Run", "by", "us"], [], NAMES], 3),
        ([["# Run", "by", "us"], NAMES], 2),
        ([["who", "Panel", "Panel"], NAMES], 2),
        ([NAMES, ["", "mmol/L", "mmol/L"]], 1),
        ([NAMES, ["S99", "lost", "lost"]], 1),
        ([["Title", "a"], ["id", "K (mmol/L)", "Na (mmol/L)"]], 2),
        ([["id", 101, 205]], 1),
        ([["who", 0, 1]], 1),
        ([["lowest", 3, 130], ["id", "K", "Cl"]], 2),
        ([["lowest", 3, 130], ["highest", 5, 150], ["id", "K", "Cl"]], 3),
    ],
)
def test_the_header_is_found_below_titles_banners_and_limits(above, header):
    table = read(csv(above + BODY)).table
    assert (table.header_row, table.rows[-N]) == (header, len(above) + 1)


def test_sodium_is_a_name_in_a_header_below_limits():
    rows = rows_of(id=[f"S{k}" for k in range(N)], K=K, Na=NA, Cl=[each - 37 for each in NA])
    assert read(csv([["LOD", 0.5, 3, 1], *rows])).names == ["K", "Na", "Cl"]


@pytest.mark.parametrize(
    ("first", "are_names"),
    [
        ([1, 2, 3], True),
        ([1, 2], False),
        ([2, 3, 4], False),
        ([0, 2, 3], False),
        ([k * 1.5 for k in range(1, 9)], True),
        ([k * 1.5 for k in range(9, 1, -1)], True),
        ([k * 1.5 for k in range(1, 8)], False),
        ([1.5, *(k * 1.5 for k in range(1, 8))], False),
    ],
)
def test_numbers_are_names_if_they_count_or_eight_are_in_order(first, are_names):
    text = csv([first, *zip(*(column(N, 50, seed) for seed in range(len(first))), strict=True)])
    if are_names:
        assert len(read(text).table) == N
    else:
        with pytest.raises(ValueError, match="Row 1 holds numbers"):
            read(text)


def set_aside(rows, **options):
    table = read(csv(rows), **options).table
    return {row: reason for rows, _, reason in table.set_aside for row in rows}


def test_units_a_repeated_header_and_a_footer_are_set_aside_unless_they_are_asked_for():
    units, footer = ["", "mmol/L", "odd"], [["* see note"], ["Printed by the lab"]]
    rows = [NAMES, units, *BODY[:5], NAMES, *BODY[5:], *footer]
    assert set_aside(rows) == {
        2: "the units",
        8: "the header again",
        24: "a footer",
        25: "a footer",
    }
    assert read(csv(rows)).units == ["mmol/L", "odd"]
    assert read(csv(rows), data_rows="2-8").table.rows.tolist() == [2, 3, 4, 5, 6, 7, 8]
    assert set_aside([NAMES, ["", "odd", "odder"], *BODY]) == {2: "the units"}
    assert set_aside([NAMES, *BODY, ["S21"]]) == {}


@pytest.mark.parametrize(("rows", "header"), [("3-22", 1), ("2-22", 1), ("1-22", 0)])
def test_the_header_lies_above_the_rows_that_were_given(rows, header):
    assert read(csv([NAMES, ["S99", 4, 140], *BODY]), data_rows=rows).table.header_row == header


def test_a_short_row_gets_a_note_unless_only_nameless_cells_are_lacking():
    assert any("Fewer cells" in n for n in read(csv([NAMES, ["S99", 4.5], *BODY])).notes)
    assert not any("Fewer cells" in n for n in read(csv([[*NAMES, ""], *BODY])).notes)


def test_a_merged_label_is_copied_down_and_a_merged_result_is_not():
    def merge(sheet):
        for cells in ["A1:A1", "A2:A4", "A5:A6", "B2:B3", "C3:C4", "D6:D99"]:
            sheet.merge_cells(cells)

    rows = rows_of(note=list("abcde"), Site=[1, 2, 3, 4, 5], K=K[:5], Na=NA[:5])
    panel = read(workbook(merge, data=rows))
    assert panel.table.column(0).tolist() == list("aaadd")
    assert panel.table.column(1).tolist() == [1, 1, 3, 4, 5]
    assert results(panel, "K").present.tolist() == [True, True, False, True, True]


TWO = np.c_[K, NA]
ROUGH = np.random.default_rng(0).lognormal([1, 5], 0.2, (30, 2))
SD, ROUGH_SD = (each.std(axis=0, ddof=1) for each in [TWO, ROUGH])


@pytest.mark.parametrize(
    "statistic",
    [
        ROUGH.mean(axis=0),
        ROUGH_SD,
        ROUGH.std(axis=0),
        ROUGH_SD**2,
        stats.sem(ROUGH),
        ROUGH.sum(axis=0),
        stats.variation(ROUGH, ddof=1),
        100 * stats.variation(ROUGH, ddof=1),
        stats.gmean(ROUGH),
        *(ROUGH.mean(axis=0) + k * ROUGH_SD for k in [-3, -2, -1.96, 1.96, 2, 3]),
        *np.percentile(ROUGH, [1, 2.5, 5, 10, 25, 50, 75, 90, 95, 97.5, 99], axis=0),
        np.percentile(ROUGH, 10, axis=0, method="weibull"),
    ],
)
def test_each_usual_statistic_is_known_to_within_its_rounding(statistic):
    rows = np.array([statistic.round(5), statistic.round(5) + 2.1e-5])
    chance = summaries.chance_of_summary(rows, ROUGH)
    assert (chance[0] < 1e-3, chance[1]) == (True, np.inf)


def test_a_matchs_chance_is_that_of_its_rounding_over_all_29_statistics():
    body = np.c_[10.04 + scores(50), 20.04 + 2 * scores(50)]
    sd, tied = body.std(axis=0, ddof=1), (np.abs(body - [10, 20]) <= 0.5).mean(axis=0)
    rows = np.array([[10.04, 20.04], [10, 20], [50, 50], [10.04, np.nan], [10.04, 77]])
    fine = np.maximum(0.005 / sd, (np.abs(body - rows[0]) <= 0.005).mean(axis=0))
    expected = [fine.prod(), np.maximum(tied, 0.5 / sd).prod(), 1 / 50**2, fine[0], np.inf]
    assert summaries.chance_of_summary(rows, body) == pytest.approx(
        29 * np.array(expected), rel=1e-3
    )


@pytest.mark.parametrize(
    ("low", "high", "floor", "ceiling"), [(-10, 10, -25, 25), (0, 20, -15, 35), (2, 32, 1 / 4, 256)]
)
def test_far_outside_is_three_quarters_of_the_range_of_20_and_on_logs_if_possible(
    low, high, floor, ceiling
):
    body = np.tile(np.linspace(low, high, 20)[:, None], 3)
    middle = (low + high) / 2
    rows = [[x, x, middle] for x in [floor - 0.01, floor + 0.01, ceiling - 0.01, ceiling + 0.01]]
    rows += [[999, middle, middle], [999, middle, np.nan], [low, high, high], [np.nan] * 3]
    outside, far = summaries.lie_outside(np.array(rows), body)
    assert outside.tolist() == [True] * 4 + [False, True, False, False]
    assert far.tolist() == [True, False, False, True, False, True, False, False]
    assert [summaries.lie_outside(np.array(rows), body[:n])[0].any() for n in [7, 8]] == [
        False,
        True,
    ]


@pytest.mark.parametrize(("ratio", "apart"), [(3.1, True), (2.9, False)])
def test_scales_lie_apart_if_their_deciles_are_over_half_as_much_again_apart(ratio, apart):
    some = np.r_[-1, 0, 0.01, [1] * 9, [2] * 9, 99]
    assert (
        summaries.lie_apart(some, ratio * some) == summaries.lie_apart(ratio * some, some) == apart
    )
    assert not summaries.lie_apart(some, np.zeros(3))


@pytest.mark.parametrize(
    ("last", "depth"),
    [
        ([ROUGH.mean(axis=0).round(6)], 1),
        ([ROUGH.sum(axis=0).round()], 1),
        ([[np.nan, ROUGH[:, 1].sum()]], 1),
        ([ROUGH.mean(axis=0).round(6), [9, 9], [8, 8]], 3),
        ([ROUGH.mean(axis=0).round()], 0),
        ([ROUGH.mean(axis=0).round(), ROUGH_SD.round(4)], 2),
        ([[4.1, 141.5]], 0),
    ],
)
def test_unlabelled_rows_at_the_end_are_summaries_only_beyond_coincidence(last, depth):
    assert summaries.unlabelled_summaries(np.vstack([ROUGH, last]), 12, 1e-4) == depth


DOGS = [
    [f"{a}{b}x", *row[1:]]
    for row, (a, b) in zip(BODY, [(a, b) for a in "BRLT" for b in "aeiou"], strict=True)
]
LEAST, MOST = TWO.min(axis=0).tolist(), TWO.max(axis=0).tolist()


@pytest.mark.parametrize(
    ("body", "last", "gone"),
    [
        (DOGS, [["Max", 4.111, 141.111]], 0),
        (DOGS, [["Max", *MOST]], 1),
        (DOGS, [["Mean", 4, 140]], 1),
        (DOGS, [["Mean", 4.111, 141.111]], 0),
        (DOGS, [["Min", 3, 113], ["Max", 5, 167]], 2),
        (BODY, [["Max", 4.111, 141.111]], 1),
        (BODY, [["P50", 4, 140]], 1),
        (BODY, [["P50", 4.111, 141.111]], 0),
        (BODY, [["spread", "3%", "4%"]], 1),
        (BODY, [["spread", "3%", 141.111]], 0),
        (BODY, [["Streuung", *SD.round(4)]], 1),
        (BODY, [["one", *LEAST], ["two", *LEAST]], 0),
        (BODY, [["Next panel", "", ""]], 1),
        (BODY, [["X17", "", ""]], 0),
        (BODY, [["Late sample", "QNS", "QNS"]], 0),
    ],
)
def test_a_row_goes_only_by_a_label_that_no_subject_has_or_by_its_arithmetic(body, last, gone):
    assert len(set_aside([NAMES, *body, *last])) == gone


@pytest.mark.parametrize(
    ("body", "last", "weight"),
    [
        (BODY, [["Our own", 4.111, 141.111]], "NOTE"),
        (BODY, [["Our own", 4.9, 170]], "CHECK"),
        (BODY, [["Our own", "<4.5", 141.111]], "CHECK"),
        (BODY, [["Our own", "<3.5", 141.111]], "NOTE"),
        (BODY, [["X17", 4.9, 170]], None),
        (BODY, [["X17", 49, 1700]], "CHECK"),
        (BODY[:7], [["Our own", 49, 1700]], "NOTE"),
        (BODY[:8], [["Our own", 49, 1700]], "CHECK"),
        (BODY, [[f"Healthy {k}", 4.91 + i / 7, 171 + i] for i, k in enumerate("AB")], "CHECK"),
        (BODY, [[f"Healthy {k}", 4.91 + i / 7, 171 + i] for i, k in enumerate("ABC")], "NOTE"),
        (DOGS, [["Zed", 49, 1700]], "CHECK"),
        (DOGS, [["Zed", 49, 141.111]], None),
        (DOGS[:15], [["Zed", 49, 1700]], None),
        (DOGS, [["", 3, 110]], "CHECK"),
        (DOGS, [["Zed", 3, 110]], None),
        (DOGS, [["", 3, 141.111]], None),
    ],
)
def test_an_odd_row_that_stays_is_a_check_only_if_its_numbers_are_odd_too(body, last, weight):
    panel = read(csv([NAMES, *body, *last]))
    assert len(panel.table) == len(body) + len(last)
    said = [each.weight.name for each in panel.findings if each.kind == "odd_rows"]
    assert said == [weight] * bool(weight)


def test_words_are_told_from_codes():
    labels = ["Upper limit", "Mean", "p-value", "X17", "y.w.blk"]
    assert list(map(is_words, labels)) == [True, True, True, False, False]


def long_table(names="what", values="much", levels=("aa", "bb", "cc"), apart=3, ids=True, **more):
    columns = {"Patient": [f"P{k}" for k in range(N)] * len(levels)} if ids else {}
    columns[names] = np.repeat(levels, N)
    columns[values] = np.concatenate([column(N, 10 * apart**k, k) for k in range(len(levels))])
    return pd.DataFrame(columns | more)


def verdict(frame, kind="long_table"):
    text = frame.to_csv(index=False)
    try:
        return "CHECK" if any(each.kind == kind for each in checks(read(text))) else None
    except ValueError as error:
        return "STOP" if error.answers else error


KNOWN, OTHER = ("ALT", "AST", "GGT"), column(3 * N, 50, 9)
UNITS = np.repeat(["g/L", "mg/L", "U/L"], N)
RANGES = {"ref_low": np.repeat([1.5, 2.5, 3.5], N), "ref_high": np.repeat([7.5, 8.5, 9.5], N)}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"names": "Test", "values": "Result", "apart": 1, "ids": False}, "STOP"),
        ({"levels": KNOWN, "values": "Result", "apart": 1, "ids": False}, "STOP"),
        ({"levels": KNOWN, "ids": False, "other": OTHER}, "STOP"),
        ({"levels": KNOWN, "values": "Glucose"}, None),
        ({"levels": KNOWN, "apart": 1}, "CHECK"),
        ({"levels": KNOWN, "apart": 1, "ids": False}, None),
        ({"levels": KNOWN, "apart": 1, "other": OTHER}, None),
        ({}, "STOP"),
        ({"apart": 1}, None),
        ({"apart": 1.15}, "STOP"),
        ({"apart": 1.1}, None),
        ({"other": OTHER}, None),
        ({"other": OTHER, "values": "Result"}, "STOP"),
        ({"other": column(N, 50) * 3}, "STOP"),
        ({"other": np.repeat([1.5, 2.5, 3.5], N), "ids": False}, "CHECK"),
        ({"ids": False}, "CHECK"),
        ({"ids": False, "other": OTHER}, None),
        ({"ids": False, "other": OTHER, "values": "Result"}, None),
        ({"ids": False, "other": OTHER, "values": "Result", "unit": UNITS}, "STOP"),
        ({"ids": False, "other": OTHER, "values": "Result", **RANGES}, "STOP"),
        ({"ids": False, "other": OTHER, "values": "Result", "ref_low": RANGES["ref_low"]}, None),
        ({"Patient": [f"P{k}" for k in range(3 * N)]}, "CHECK"),
        ({"Patient": [f"P{k}" for k in range(2 * N)], "levels": ("aa", "bb")}, None),
        ({"levels": ("aa", "bb"), "ids": False}, "CHECK"),
        ({"names": "Visit"}, None),
        ({"names": "Diagnosis"}, None),
        ({"levels": ("week a", "week b", "cc")}, None),
        ({"levels": ("F", "M")}, None),
        ({"levels": (100, 250, 999)}, "STOP"),
        ({"levels": (99, 250, 999)}, None),
        ({"levels": (100, 250, 999), "ids": False}, None),
    ],
)
def test_a_long_table_shows_by_its_headings_its_names_its_scales_or_its_subjects(options, expected):
    assert verdict(long_table(**options)) == expected


@pytest.mark.parametrize(
    ("texts", "expected"),
    [(["ALT", "AST", *"wxyz"], True), (["ALT", "AST", *"vwxyz"], False), (["ALT", "x"], False)],
)
def test_names_are_analytes_if_over_three_tenths_and_two_at_least_are_known(texts, expected):
    assert arrangement._are_analytes(texts) == expected


def test_a_column_is_fixed_within_levels_if_a_quarter_more_pairs_are_all():
    codes = np.arange(4).repeat(2)
    assert arrangement._is_fixed(codes, np.array([0, 1, 1, 1, 0, 0, 2, 2]))
    assert not arrangement._is_fixed(codes, np.array([0, 1, 1, 2, 0, 0, 2, 2]))


def test_spreads_between_rows_within_them_and_across_columns():
    rows, columns = np.array([[0.0], [2], [4]]), np.array([-2, -1, 0, 1, 2.0])
    expected = np.std(rows), 1, stats.median_abs_deviation(columns, scale="normal")
    assert arrangement._spreads(rows + columns) == pytest.approx(expected, rel=1e-4)
    assert arrangement._spreads(np.exp(rows + columns)) == pytest.approx(expected, rel=1e-4)


def turned(title="what", names="qrstuvwx", headings=None, between=2.0, within=0.1):
    headings = headings or [f"S{k}" for k in range(6)]
    noise = np.random.default_rng(0).normal(size=(len(names), len(headings)))
    values = np.exp(3 + between * scores(len(names))[:, None] + within * noise).round(3)
    frame = pd.DataFrame(values, columns=headings)
    frame.insert(0, title, [each if len(each) > 1 else 3 * each for each in names])
    return frame


PEOPLE = ["Ann", "Bob", "Cyd", "Dee", "Eve", "Fay"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "STOP"),
        ({"headings": PEOPLE}, "STOP"),
        ({"headings": PEOPLE[:5]}, "STOP"),
        ({"headings": PEOPLE[:4]}, None),
        ({"between": 0}, None),
        ({"between": 0, "title": "Metabolite"}, "STOP"),
        ({"between": 0, "title": "Metabolite", "headings": PEOPLE}, None),
        ({"between": 0, "names": ["ALT", "AST", "GGT", "CRP"]}, "STOP"),
        ({"title": "Patient"}, None),
        ({"headings": ["ALT1", "ALT2", "ALT3", "AST1", "AST2", "AST3"]}, None),
        ({"names": [f"F{k}" for k in range(8)]}, "CHECK"),
        ({"names": [f"F{k}" for k in range(8)], "headings": PEOPLE}, None),
        ({"names": [f"F{k}" for k in range(8)], "title": "Sample"}, None),
        ({"names": "qrstuvww"}, "STOP"),
        ({"names": "qrstuvvv"}, None),
    ],
)
def test_analytes_are_in_rows_if_so_named_or_if_rows_differ_far_more(options, expected):
    assert verdict(turned(**options), "transposed") == expected


def test_a_turned_table_takes_units_and_groups_from_around_its_numbers():
    rows = [
        ["", "", "", "Sex", "F", "M", "F"],
        ["", "", "", "", "note", "", ""],
        ["Pathway", "Metabolite", "Mass", "Unit", "S1", "S2", "S3"],
        ["a", "Urea", 60.1, "mg/L", 1.5, 2.5, 3.5],
        ["b", "Heading", "", "", "", "", ""],
        ["c", "Lactate", 90.1, "g/L", 4.5, 5.5, 6.5],
    ]
    panel = read(csv(rows), transpose=True)
    assert (panel.names, panel.units) == (["Urea", "Lactate"], ["mg/L", "g/L"])
    assert (panel.table.names[:2], panel.table.rows.tolist()) == (["subject", "Sex"], [5, 6, 7])
    assert (panel.table.column(1).tolist(), panel.table.header_row) == (["F", "M", "F"], 3)
    assert "Skipped as annotations: Pathway, Mass, Unit." in panel.notes


def test_a_turned_frame_may_have_its_names_in_the_index():
    frame = turned()
    for given, first in [(frame, 2), (frame.set_index("what"), 1)]:
        panel = read(given, transpose=True)
        assert (panel.names, panel.table.rows[0]) == (frame["what"].tolist(), first)


@pytest.mark.parametrize(
    ("numbers", "is_refused"),
    [
        ([1.5, 2.5, 3.5], False),
        ([1.5, 1.5, 2], True),
        (list(range(8)) * 2, False),
        (list(range(9)) * 2, True),
        ([*range(12), 0, 1, 2], False),
    ],
)
def test_a_turned_headers_numbers_are_of_subjects_or_of_a_few_groups(numbers, is_refused):
    text = csv([["what", *numbers], *([name, *column(len(numbers), 5)] for name in ["aa", "bb"])])
    if is_refused:
        with pytest.raises(ValueError, match="seems to hold results"):
            read(text, transpose=True)
    else:
        assert read(text, transpose=True).names == ["aa", "bb"]


@pytest.mark.parametrize(
    ("ids", "offered"),
    [
        ([f"{kind} S{k}" for kind in ["Area", "LFQ area"] for k in "abc"], ["1-3", "4-6"]),
        ([f"{kind} S{k}" for kind in ["Area", "LFQ area"] for k in "ab"], []),
        ([f"{kind} {k}" for kind in ["Case", "Control"] for k in "123"], []),
        (["Al Li", "Bo Li", "Al Wu", "Cy Wu", "Al Ng", "Di Ng"], []),
    ],
)
def test_several_columns_for_each_subject_are_offered_kind_by_kind(ids, offered):
    found = transposing._several_measures(ids, np.arange(len(ids)) + 1)
    assert [answer.options["data_rows"] for each in found for answer in each.answers] == offered
    assert all('"Area Sa" and "LFQ area Sa"' in each.sentence for each in found)


def test_a_long_tables_stop_offers_its_columns_and_they_are_then_taken_as_given():
    frame = long_table()
    with pytest.raises(ValueError, match="--value-column much, or --columns much to pool"):
        read(frame)
    roles = read(frame, analyte_column="what", value_column="much").reading.roles
    assert [role[:2] for role in roles[1:]] == [("label", "given"), ("analyte", "given")]


def test_an_unsure_first_row_is_not_taken_for_the_header_meanwhile():
    found = qq.inspect(io.StringIO(csv(zip(K, NA, strict=True))))
    assert (found["header_row"].tolist(), found["n_numbers"].tolist()) == ([0, 0], [N, N])

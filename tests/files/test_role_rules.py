"""Each rule on a column's role, on its companions and on the IDs, at the edge of what it takes."""

import io

import numpy as np
import pytest

from qqarray.files.cells.notation import Kind
from qqarray.files.layout import flag_evidence, identifiers
from qqarray.files.layout.owners import Owners
from qqarray.files.layout.profile import Profile
from qqarray.files.layout.roles import RULES, find_roles
from qqarray.files.read_options import ReadOptions
from qqarray.files.reader import read_table
from tests.files.tables_to_read import checks, csv, read, results, rows_of
from tests.outcomes import scores, shuffled


def measured(n):
    return shuffled(50 + 5 * scores(n)).round(3).tolist()


def table_of(**columns):
    text = csv(rows_of(**columns))
    return read_table(io.StringIO(text), ReadOptions(literal=True, header_row=1, delimiter=","))


def role(name, cells):
    table = table_of(other=measured(len(cells)), **{name: list(cells)})
    return find_roles(Profile(table), {}, RULES)[1].name


def cycle(values, n):
    return [values[k % len(values)] for k in range(n)]


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("x", [""] * 5, "empty"),
        ("x", ["NA"] * 5, "analyte"),
        ("", ["NA"] * 5, "empty"),
        # Signs, flags, units and titres.
        ("x", ["<", "", ""], "qualifier"),
        ("x", ["<", *(f"a{k}b" for k in range(11))], "qualifier"),
        ("x", ["<", *(f"a{k}b" for k in range(12))], "label"),
        ("CRP_BLQ", [0, 1, 0], "qualifier"),
        ("CRP_BLQ", [0, 1, 3], "analyte"),
        ("CRP_BLQ", ["yes", "no", "perhaps"], "label"),
        ("CRP_LOD", [1, 1, 1], "limit"),
        ("CRP_LOD", [0, 1, 1], "qualifier"),
        ("LBDCRPLC", [0, 1, 2], "qualifier"),
        ("Remark", ["ND", "", "fine"], "qualifier"),
        ("Remark", ["fine", "", "fine"], "label"),
        ("x", ["mg/L", "mg/L", "?!", "other"], "unit"),
        ("x", ["mg/L", "else", "other"], "label"),
        ("x", ["%", "%"], "unit"),
        ("x", ["ppb", "ppb"], "unit"),
        ("x", ["g", "g"], "label"),
        ("unit", ["g", "g"], "unit"),
        ("unit", ["ICU", "Ward"], "label"),
        ("x", ["1:40", "1:80", "neg"], "titre"),
        ("x", ["1:40", "1:40", "1:40"], "date"),
        # Results amid text.
        ("x", [4.0, 5.0, *["04-Mar"] * 9], "analyte"),
        ("x", [4.0, *["04-Mar"] * 9], "date"),
        ("x", [0, 5.0, *["04-Mar"] * 9], "date"),
        ("x", [4.0, 1000, *["04-Mar"] * 9], "date"),
        ("Date", [4.0, 5.0, *["04-Mar"] * 9], "date"),
        ("x", ["04-Mar", "soon"], "label"),
        ("x", [*measured(13), *cycle(["neg", "none seen", "nil"], 130)], "analyte"),
        ("x", [*measured(13), *["neg"] * 131], "label"),
        ("x", [*measured(12), *["neg"] * 30], "label"),
        ("x", [*measured(13), *cycle(["neg", "none seen", "nil", "no"], 30)], "label"),
        # Classes and doses.
        ("x", [*["<18"] * 6, "18-40"], "label"),
        ("x", [*["<18"] * 7, "18-40"], "analyte"),
        ("x", [*["not detected"] * 9, "detected"], "label"),
        ("x", ["<40", ">40"], "label"),
        ("x", ["<1", ">40"], "analyte"),
        ("x", ["age <40", "age <50"], "label"),
        ("x", cycle([f"{k}0 mg" for k in range(1, 7)], 18), "label"),
        ("x", cycle([f"{k}0 mg" for k in range(1, 7)], 17), "analyte"),
        ("x", cycle([f"{k}0 mg" for k in range(1, 8)], 30), "analyte"),
        ("x", cycle(["10 mg/L", "20 mg/L", "30 mg/L"], 18), "analyte"),
        ("x", cycle(["1.5 mg", "2 mg", "3 mg"], 18), "analyte"),
        # Dates as numbers, and limits.
        ("Date", [10_000, 60_000], "date"),
        ("Date", [9_999, 45_000], "analyte"),
        ("Date", [45_000, 60_001], "analyte"),
        ("Date", [19_000_101, 20_240_131], "date"),
        ("Date", [20_240_131, 21_000_001], "analyte"),
        ("ref_low", ["a", "b"], "label"),
        ("ref_low", [1.5, 2.5], "limit"),
        ("CRP (LOD 0.5)", [1.5, 2.5], "analyte"),
        ("glucose_mg_dl", [1.5, 2.5], "analyte"),
        ("LOD", measured(20), "limit"),
        ("LOD", ["<1", *measured(20)], "analyte"),
        ("DL", cycle([0.1, 0.2, 0.3, 0.4, 0.5], 20), "limit"),
        ("DL", cycle([0.1, 0.2, 0.3, 0.4, 0.5], 19), "analyte"),
        ("DL", [0.1, 0.2, 0.3], "limit"),
        ("DL", [0.1, 0.2, 0.3, 0.4], "analyte"),
        # Codes.
        ("PatientID", [17, 400], "id"),
        ("PatientID", [17.5, 400], "analyte"),
        ("Site", [17, 400], "code"),
        ("Year", [1900, 1900, 5], "code"),
        ("Year", [2101, 2101, 5], "analyte"),
        ("x", cycle([0, 1], 10), "code"),
        ("x", cycle([0, 1], 9), "analyte"),
        ("x", [1] * 10, "analyte"),
        ("x", cycle([-1, 0, 1, 2, 3, 9], 18), "code"),
        ("x", cycle(range(6), 17), "analyte"),
        ("x", cycle(range(7), 30), "analyte"),
        ("x", cycle([2, 3, 4], 18), "analyte"),
        ("x", cycle([1, 3, 10], 18), "analyte"),
        ("x", [0.4, *[0] * 3, *[1] * 6], "code"),
        ("x", [1.4, *[1] * 3, *[2] * 6], "code"),
        ("x", [0.4, *[0] * 2, *[1] * 7], "analyte"),
        ("x", [0.4, *[0] * 3, *[1] * 5], "analyte"),
        ("x", [0.4, 0.5, *[0] * 3, *[1] * 6], "analyte"),
        ("x", [1.4, *[0] * 3, *[1] * 6], "analyte"),
        ("x", cycle([0.5, 2.5], 20), "code"),
        ("x", cycle([0.5, 2.5], 19), "analyte"),
        ("x", cycle([0, 2.5], 20), "analyte"),
        ("x", cycle([1900, 2000, 2100], 10), "code"),
        ("x", cycle([1900, 2000, 2100], 9), "analyte"),
        ("x", cycle([1899, 2000, 2100], 10), "analyte"),
        ("x", cycle([1900, 2000, 2101], 10), "analyte"),
        # A name may show that they are measured after all.
        ("Basophils", cycle([0, 1, 2], 12), "analyte"),
        ("Basophils flag", cycle([0, 1, 2], 12), "code"),
        ("x %", cycle([0, 1, 2], 12), "analyte"),
        ("x (g/L)", cycle([0, 1, 2], 12), "analyte"),
        ("x (g/L)", cycle([0, 1], 12), "code"),
        ("Glucose", cycle([0, 1, 9], 12), "code"),
        ("Glucose", cycle([10, 11], 20), "analyte"),
        # Numbers of subjects.
        ("x", range(1, 11), "id"),
        ("x", range(1, 10), "analyte"),
        ("x", range(2, 12), "analyte"),
        ("x", [*range(1, 10), 11], "analyte"),
        ("x", range(100, 130), "id"),
        ("x", range(100, 126), "analyte"),
        ("x", [*range(100, 160), 110, 130, 150], "id"),
        ("x", [*range(100, 160), 110, 120, 130, 150], "analyte"),
        ("x", cycle(range(100, 115), 45), "id"),
        ("x", cycle(range(100, 114), 42), "analyte"),
        ("x", cycle(range(100, 130, 2), 45), "analyte"),
        ("x", [*cycle(range(100, 115), 45), 101, 107, 113], "id"),
        ("x", [*cycle(range(100, 115), 45), 101, 106, 108, 113], "analyte"),
        ("x", [100_000 + k**2 * 10 for k in range(15)], "id"),
        ("x", [100_000 + k**2 * 10 for k in range(14)], "analyte"),
        ("x", [100_000 + k**2 * 11 for k in range(15)], "analyte"),
        ("x", [99_999 + k**2 for k in range(15)], "analyte"),
    ],
)
def test_roles(name, cells, expected):
    assert role(name, cells) == expected


def test_what_was_skipped_is_told_by_its_role_but_a_gap_or_a_used_column_is_not():
    columns = {
        "sex": "F",
        "": "",
        "spare": "",
        "titre": "1:40",
        "K": 4.5,
        "K_flag": "<",
        "K_LOD": 1.5,
    }
    rows = [list(columns), *([*columns.values()] for _ in range(3))]
    rows[1][3] = "1:80"
    notes = read(csv(rows)).notes
    assert notes[:5] == [
        "Skipped as text: sex.",
        "Skipped as empty: spare.",
        "Skipped as titres: titre.",
        "Skipped as limits: K_LOD.",
        "To fit titres, write each as its dilution: 40 for 1:40.",
    ]


@pytest.mark.parametrize(
    ("name", "analytes", "expected"),
    [
        ("CRP_flag", ["CRP (mg/L)", "K"], [0]),
        ("Hinweis CRP", ["K", "CRP"], [1]),
        ("CRP Hinweis", ["K", "CRP"], [1]),
        ("CRP ein Hinweis", ["K", "CRP"], []),
        ("ein Hinweis CRP", ["K", "CRP"], []),
        ("Kq", ["K", "Na"], [0]),
        ("Kx", ["K", "Na"], []),
        ("Lead flag", ["Lead result", "K"], [0]),
        ("Flag", ["K"], [0]),
        ("Flag", ["K", "Result"], [1]),
        ("Flag", ["K", "Na"], []),
        ("Na flag", ["K"], []),
        ("LBDESTLC", ["LBXEST", "LBDESTSI", "LBXESTX"], [0, 1]),
        ("LBDSHGLC", ["LBXTSHG", "LBXSHBG", "LBXSGH"], [1]),
        ("LBDSHGLC", ["LBXSHBG", "LBXSHCG"], []),
        ("LBDSHGLC", ["K"], []),
    ],
)
def test_a_companion_belongs_to_the_analyte_that_it_names(name, analytes, expected):
    table = table_of(**{each: [1.5] for each in [*analytes, name]})
    owners = Owners(table, list(range(len(analytes))), None)
    assert list(owners.of(len(analytes))) == expected


def serial(count, n, prefix="A"):
    return cycle([f"{prefix}{k}" for k in range(count)], n)


def words(count, n):
    return cycle([f"w{chr(97 + k % 26)}{chr(97 + k // 26)}" for k in range(count)], n)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"Sample": serial(20, 20), "Patient": serial(5, 20)}, "Patient"),
        ({"x": serial(20, 20), "Sample": words(20, 20)}, "Sample"),
        ({"x": words(20, 20), "y": serial(20, 20)}, "y"),
        ({"Patient": words(5, 20)}, "Patient"),
        ({"Patient": words(4, 20)}, None),
        ({"Patient": words(4, 4)}, "Patient"),
        ({"No": cycle(range(11, 20), 36)}, "No"),
        ({"No": cycle(range(11, 19), 36)}, None),
        ({"x": serial(15, 90)}, "x"),
        ({"x": serial(15, 91)}, None),
        ({"x": serial(14, 28)}, None),
        ({"run id": serial(15, 45)}, None),
        ({"Sample": words(10, 19)}, "Sample"),
        ({"Sample": words(10, 20)}, None),
        ({"x": words(40, 41)}, "x"),
        ({"x": words(40, 42)}, None),
        ({"Batch": serial(20, 20)}, None),
        ({"x": serial(10, 10) + [""] * 10}, "x"),
        ({"x": serial(10, 10) + [""] * 11}, None),
        ({"Patient": serial(10, 10) + [""] * 11}, "Patient"),
    ],
)
def test_a_persons_id_beats_a_samples_and_batches_are_no_ids(columns, expected):
    n = len(next(iter(columns.values())))
    panel = read(csv(rows_of(**columns, K=measured(n))), literal=False, data_rows=f"2-{n + 1}")
    assert (None if panel.id_column is None else panel.table.title(panel.id_column)) == expected


@pytest.mark.parametrize(
    ("texts", "are_serial"),
    [
        (serial(7, 7) + words(3, 3), True),
        (serial(6, 6) + words(4, 4), False),
        (serial(3, 3) + serial(3, 3, "B") + serial(3, 3, "C"), True),
        (serial(2, 2) + serial(2, 2, "B"), False),
        ([each for prefix in "ABCDE" for each in serial(3, 3, prefix)], False),
    ],
)
def test_serial_labels_are_seven_tenths_in_up_to_three_styles(texts, are_serial):
    assert identifiers.are_serial(texts) == are_serial


@pytest.mark.parametrize(
    ("ids", "count"),
    [
        ([*"ABCD", ""], 1),
        ([*"ABCDE", ""], 0),
        (["", *"AB", ""], 0),
        ([*"AA", "", ""], 0),
        (["A", ""], 0),
    ],
)
def test_blank_ids_continue_the_one_above_if_they_are_a_fifth_and_none_repeats(ids, count):
    assert identifiers.continues(table_of(id=ids, K=measured(len(ids))), 0).sum() == count


@pytest.mark.parametrize(
    ("count", "spread", "are_controls"),
    [
        (10, 0.7, True),
        (10, 0.9, False),
        (3, 0.1, True),
        (2, 0.1, False),
        (20, 0.1, True),
        (21, 0.1, False),
    ],
)
def test_controls_under_any_header_are_a_steadier_minority(count, spread, are_controls):
    own, others = scores(count), scores(50 - count)
    x = 50 + np.r_[spread * own / own.std(), others / others.std()]
    panel = read(csv(rows_of(kind=["QC"] * count + ["case"] * (50 - count), K=x.round(3))))
    said = [each.answers[0].options for each in checks(panel) if each.kind == "controls"]
    assert said == [{"where": "kind!=QC"}] * are_controls


RESULTS = np.arange(1.0, 21)


@pytest.mark.parametrize(
    ("test", "marked", "expected"),
    [
        ("look_low", [], True),
        ("look_low", [5.2, 5.5], True),
        ("look_low", [5.5, 6.5], False),
        ("look_low", [18], True),
        ("look_low", [18.2], False),
        ("look_low", [9] * 3 + [12] * 3, True),
        ("look_low", [9] * 3 + [12] * 2, False),
        ("look_low", list(range(5, 15)) * 3, True),
        ("look_low", list(range(5, 16)) * 3, False),
        ("are_lowest", [0.5, 1], True),
        ("are_lowest", [0.5, 1.1], False),
        ("are_lowest", [], False),
        ("are_piled", [0.5] * 3, True),
        ("are_piled", [0.5] * 2, False),
        ("are_piled", [0] * 3, False),
        ("are_piled", [2.5] * 3 + [9], True),
        ("are_piled", [3.5] * 3, False),
        ("are_piled", [0.1] * 3 + [0.2, 0.3, 0.4], True),
        ("are_piled", [0.1] * 3 + [0.2, 0.3, 0.4, 0.5], False),
    ],
)
def test_marked_numbers_look_censored_if_low_or_on_a_few_limits(test, marked, expected):
    assert getattr(flag_evidence, test)(np.array(marked, float), RESULTS) == expected


@pytest.mark.parametrize(("tied", "is_pile"), [(3, False), (4, True)])
def test_a_pile_stands_over_the_ties_of_the_next_three_values(tied, is_pile):
    assert flag_evidence.are_piled(np.array([0.5] * 3), np.r_[RESULTS, tied]) == is_pile


@pytest.mark.parametrize(
    ("flagged", "expected"), [([0, 3, 8], True), ([0, 5], True), ([0, 5, 8], False), ([], False)]
)
def test_a_long_tables_flags_must_fit_half_of_the_analytes_that_have_any(flagged, expected):
    values, analyte = np.arange(9.0), np.arange(3).repeat(3)
    is_flagged = np.isin(values, flagged)
    found = flag_evidence.in_most_analytes(flag_evidence.are_lowest, values, is_flagged, analyte)
    assert found == expected


@pytest.mark.parametrize(
    ("name", "meaning"),
    [
        ("CRP_ALQ", (True, Kind.ABOVE, True)),
        ("Detected", (False, Kind.BELOW, True)),
        ("CRP_BLQ", (True, Kind.BELOW, True)),
        ("Censored", (True, Kind.BELOW, False)),
        ("Smoker", None),
    ],
)
def test_a_name_says_which_answer_censors_and_on_which_side(name, meaning):
    assert flag_evidence.meaning_of_name(name) == meaning


def marked(mark, cells, count=40, **options):
    """The first rows have the mark in a column of their own, and these cells as their results."""
    notes = [mark] * len(cells) + [""] * count
    return read(
        csv(rows_of(id=serial(len(notes), len(notes)), K=cells + measured(count), extra=notes)),
        **options,
    )


@pytest.mark.parametrize(
    ("mark", "cells", "count", "is_doubted"),
    [
        ("xyz", [20] * 3, 40, True),
        ("xyz", [90] * 3, 40, True),
        ("xyz", [20] * 2, 40, False),
        ("xyz", [20, 21, 22], 40, False),
        ("xyz", [20] * 3, 297, True),
        ("xyz", [20] * 3, 298, False),
        ("L", [20] * 3, 40, False),
        ("haemolysed", [20] * 3, 40, False),
        ("xyz", ["<20"] * 3, 40, False),
        ("xyz", [""] * 5, 40, True),
        ("xyz", [""] * 4, 40, False),
        ("L", [""] * 3, 40, True),
        ("less than", [""] * 3, 40, True),
        ("yes", [""] * 9, 40, False),
    ],
)
def test_an_unknown_remark_is_doubted_beside_a_pile_or_many_blanks(mark, cells, count, is_doubted):
    assert (
        any(each.kind == "qualifier" for each in checks(marked(mark, cells, count))) == is_doubted
    )


@pytest.mark.parametrize(("unmarked", "is_doubted"), [(6, True), (7, False)])
def test_a_remark_explains_blanks_only_if_it_marks_half_of_them(unmarked, is_doubted):
    k = [""] * (6 + unmarked) + measured(40)
    extra = ["xyz"] * 6 + [""] * (len(k) - 6)
    assert (
        bool(checks(read(csv(rows_of(id=serial(len(k), len(k)), K=k, extra=extra))))) == is_doubted
    )


@pytest.mark.parametrize(
    ("entry", "value", "side", "is_doubted"),
    [
        ("extra", 20, "left", False),
        ("K=extra:>", 90, "right", False),
        ("K=extra", 90, "left", True),
    ],
)
def test_a_given_flag_means_below_unless_told_and_is_doubted_on_the_highest(
    entry, value, side, is_doubted
):
    panel = marked("1", [value] * 3, qualifier_column=entry)
    assert np.flatnonzero(getattr(results(panel, "K"), side)).tolist() == [0, 1, 2]
    assert any("marks the highest" in each.sentence for each in checks(panel)) == is_doubted


def test_a_flag_given_for_one_analyte_of_a_long_table_leaves_the_others():
    rows = rows_of(test=["K", "Na"] * 10, result=[1, 1, *measured(18)], extra=[1, 1] + [0] * 18)
    panel = read(
        csv(rows), analyte_column="test", value_column="result", qualifier_column="Na=extra"
    )
    assert [results(panel, name).left.sum() for name in ["K", "Na"]] == [0, 1]


def test_a_flag_that_names_no_analyte_goes_to_the_one_that_it_fits():
    flag = [1] * 3 + [0] * 40
    columns = {"K": [20] * 3 + measured(40), "Na": [59, 60, 61, *measured(40)], "extra": flag}
    panel = read(csv(rows_of(**columns)), qualifier_column="extra")
    assert [results(panel, name).left.sum() for name in ["K", "Na"]] == [3, 0]
    with pytest.raises(ValueError, match="Say which analyte"):
        read(csv(rows_of(**columns | {"Na": columns["K"]})), qualifier_column="extra")


@pytest.mark.parametrize(
    ("count", "differing", "is_twin"), [(20, 2, True), (20, 3, False), (5, 0, True), (4, 0, False)]
)
def test_a_column_of_text_censors_its_twin_if_nine_tenths_of_their_numbers_agree(
    count, differing, is_twin
):
    numbers = measured(count)
    text = [*numbers[: count - differing], *[99] * differing]
    panel = read(csv(rows_of(K=[20, *numbers], shown=["<20", *text])))
    assert results(panel, "K").left[0] == is_twin


@pytest.mark.parametrize(
    ("given", "count", "limit"),
    [
        (0.71, 20, 1),
        (0.69, 20, 0.69),
        (0.5, 30, 1),
        (0.5, 29, 0.5),
        (0.73, 30, 0.73),
        (0.97, 30, 0.97),
        (0, 30, np.nan),
    ],
)
def test_a_number_put_in_for_non_detects_gives_way_to_the_lowest_result(given, count, limit):
    k = [given] * 3 + (1 + np.arange(count) / 100).tolist()
    panel = read(csv(rows_of(K=k, K_BLQ=[1] * 3 + [0] * count)))
    np.testing.assert_array_equal(results(panel, "K").values[:3], limit)


def in_units(cells, name="K", **columns):
    panel = read(csv(rows_of(**{name: cells}, **columns)))
    sizes = {each: int(results(panel, each).present.sum()) for each in panel.names}
    return sizes, [each.kind for each in checks(panel)]


BARE = [4.1, 4.2, 4.3]


@pytest.mark.parametrize(
    ("cells", "name", "sizes", "kinds"),
    [
        ([*BARE, "4.4 g/L"], "K", {"K": 4}, []),
        ([*BARE, "44 g/L"], "K", {"K (g/L)": 1, "K (no unit)": 3}, ["no_unit"]),
        ([*BARE, "44 g/L"], "K (g/L)", {"K (g/L)": 4}, []),
        ([*BARE, "4.4 mg/L"], "K (g/L)", {"K (mg/L)": 1, "K (g/L)": 3}, []),
        ([*BARE, "<0.1 g/L"], "K", {"K": 4}, []),
        ([*BARE, "<44 g/L"], "K", {"K (g/L)": 1, "K (no unit)": 3}, ["no_unit"]),
        ([*BARE, "4.4 g/L", "44 g/dL", "45 g/dL"], "K", {"K (g/dL)": 2, "K (g/L)": 4}, []),
    ],
)
def test_results_without_a_unit_join_the_one_unit_that_they_are_like(cells, name, sizes, kinds):
    assert in_units(cells, name) == (sizes, kinds)


@pytest.mark.parametrize(
    ("fluid", "is_split"),
    [("uuusss", True), ("uussss", False), ("uuuuss", False), ("   sss", False)],
)
def test_results_without_a_unit_are_another_kind_if_a_label_is_theirs_alone(fluid, is_split):
    labels = [{"u": "urine", "s": "serum", " ": ""}[each] for each in fluid]
    sizes, kinds = in_units([*BARE, *(f"{x} g/L" for x in BARE)], fluid=labels)
    assert (len(sizes), kinds) == (1 + is_split, [])


def test_a_column_of_several_units_goes_to_the_analyte_on_two_scales():
    units = ["g/L", "", "", "", "g/L", "mg/L", "g/L"]
    rows = rows_of(K=[4.1, 900, 901, 902, 4.2, 4000, 4.3], Na=measured(7), u=units)
    (finding,) = checks(read(csv(rows)))
    assert (finding.kind, finding.analytes) == ("two_units", [0])
    assert "Na" in read(csv(rows), unit_column="u").names


def test_an_unknown_code_on_low_results_is_offered_for_its_own_analyte():
    flags = ["<"] * 3 + ["Q"] * 3 + [""] * 40
    (finding,) = checks(read(csv(rows_of(K=[20, 20, 20, 21, 22, 23, *measured(40)], K_flag=flags))))
    assert finding.answers[0].options == {"qualifier_column": "K=K_flag"}

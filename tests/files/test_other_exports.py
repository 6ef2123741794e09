"""Exports with fewer clues than the examples have, and clean tables that resemble them."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_array_equal

from qqarray.tables import reference_table, verify
from tests.files.tables_to_read import (
    AT_LIMIT,
    CA,
    GGT,
    IDS,
    IL6,
    LOW,
    SEX,
    N,
    assert_holds,
    checks,
    csv,
    doubted,
    ids_of,
    read,
    results,
    rows_of,
    wide,
    workbook,
)

HEADER, *BODY = rows_of(id=IDS, GGT=GGT, Ca=CA)
NAMES = [a + b for a in "ABCDEFGH" for b in "aeiouylmnr"]
MEAN = [GGT.mean().round(1), CA.mean().round(2)]
SD = [GGT.std(ddof=1).round(1), CA.std(ddof=1).round(2)]
BLANKED = np.where(LOW, "", IL6)
LIMITS = pd.DataFrame({"analyte": ["ALT"], "lower": [10], "upper": [40]})


@pytest.mark.parametrize("name", ["", "Nr"])
def test_a_counter_of_rows_does_not_vouch_for_margins(name):
    rows = [*BODY, ["LOD", 2, 0.2], ["Průměr", *MEAN], ["Odchylka", *SD]]
    text = csv([[name, *HEADER], *([number, *row] for number, row in enumerate(rows, 1))])
    assert_holds(read(text), GGT=GGT, Ca=CA)


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, *BODY[:40], ["LLOQ", 2, 0.2], *BODY[40:]],
        [HEADER, *BODY, *([f"LOD plate {k}", 20, 2.3] for k in (1, 2, 3))],
        [HEADER, *BODY, ["", *MEAN], ["", *SD]],
        [HEADER, ["Norm", "<60", "<2.6"], *BODY],
        [HEADER, *BODY, ["x+2s", *((x.mean() + 2 * x.std(ddof=1)).round(3) for x in (GGT, CA))]],
        [*rows_of(name=NAMES, GGT=GGT, Ca=CA), ["Keski", *MEAN], ["Hajonta", *SD], ["Lkm", N, N]],
        [*rows_of(id=IDS, name=NAMES, GGT=GGT, Ca=CA), ["", "LOD", 2, 0.2]],
    ],
    ids=["amid", "plates", "no label", "ranges", "mean + 2 sd", "after names", "second column"],
)
def test_margins_with_few_clues(rows):
    assert_holds(read(csv(rows)), GGT=GGT, Ca=CA)


def test_the_mean_of_each_block():
    rows = [HEADER]
    for block in (BODY[:40], BODY[40:]):
        rows += [*block, ["Střed", *np.mean([row[1:] for row in block], axis=0).round(3)]]
    assert_holds(read(csv(rows)), GGT=GGT, Ca=CA)


def test_limits_after_names_are_a_doubt():
    text = csv([*rows_of(name=NAMES, GGT=GGT, Ca=CA), ["Raja", 2, 0.2]])
    assert "--data-rows 2-81" in doubted(read(text))["GGT"]


@pytest.mark.parametrize("label", ["NEW-1", ""])
@pytest.mark.parametrize("between", [[], [[]]])
def test_a_subject_of_another_style_may_be_the_highest(label, between):
    panel = read(csv([HEADER, *BODY, *between, [label, GGT.max() + 7, 2.41]]))
    assert (len(panel.table), checks(panel)) == (N + 1, [])


@pytest.mark.parametrize(
    "ids",
    [
        IDS[:-4] + [f"Control {k}" for k in range(4)],
        [f"{k % 28 + 1} {['Jan', 'Feb', 'Mar', 'Apr'][k // 26]} 2024" for k in range(N)],
    ],
)
def test_a_small_last_group_of_subjects(ids):
    panel = read(csv(rows_of(id=ids, GGT=np.sort(GGT), Ca=CA)))
    assert (len(panel.table), checks(panel)) == (N, [])


def test_a_result_may_equal_the_sum_of_some_others():
    values = [*range(20, 28), 150, 180, sum(range(20, 28)), *range(30, 39)]
    assert_holds(read(csv(rows_of(x=values))), x=values)


def test_families_are_no_repeated_subjects():
    assert ids_of(read(csv(rows_of(Familie=[f"F{i // 3}" for i in range(N)], Ca=CA)))) is None


@pytest.mark.parametrize(
    "ids",
    [
        np.repeat(np.arange(1001, 1041), 2),
        np.resize(np.arange(1, 21), N),
        np.resize(7_000_000_000 + np.arange(60) ** 4, N),
        np.resize(IDS[:60], N),
    ],
)
def test_repeated_subjects_under_an_unknown_name(ids):
    dates = {"Datum": ["2024-01-31"] * N} if ids.dtype.kind == "U" else {}
    panel = read(csv(rows_of(**dates, Tunnus=ids, Ca=CA)))
    assert (panel.names, ids_of(panel)) == (["Ca"], list(map(str, ids)))


def long(tests, **others):
    return csv(rows_of(**others, mikä=np.repeat(tests, N), tulos=[*GGT, *CA]))


def test_long_tables_with_numbers_for_tests_or_subjects():
    for text in [long([50927, 50893], id=IDS * 2), long(["a", "b"], nro=[*range(N)] * 2)]:
        with pytest.raises(ValueError, match="--analyte-column mikä and --value-column tulos"):
            read(text)


def test_long_tables_with_a_sample_number_for_each_result():
    ids = [f"R{i}" for i in range(2 * N)]
    ranges = {"ala": np.repeat([5, 2.1], N), "ylä": np.repeat([60, 2.6], N)}
    assert "--analyte-column mikä" in doubted(read(long(["a", "b"], id=ids, **ranges)))["tulos"]
    text = long(["a", "b"], id=ids, dilution=[1] * 2 * N)
    with pytest.raises(ValueError, match="--analyte-column Test"):
        read(text.replace("mikä,tulos", "Test,Result"))


def test_one_analyte_at_several_times_is_not_transposed():
    times = {f"Glucose_{minute}": GGT + np.roll(CA, minute) for minute in range(0, 60, 10)}
    assert not checks(read(wide(**times)))


def test_transposing_loses_no_first_analyte():
    rows = [["GGT", "U/L", *GGT], ["Ca", "mmol/L", *CA]]
    assert_holds(read(csv([["", "Yksikkö", *range(N)], *rows]), transpose=True), GGT=GGT, Ca=CA)
    with pytest.raises(ValueError, match="--header-row 0"):
        read(csv(rows), transpose=True)
    assert_holds(read(csv(rows), transpose=True, header_row=0), GGT=GGT, Ca=CA)


def test_a_code_named_after_an_analyte_where_that_is_blank():
    assert "--qualifier-column" in doubted(read(wide(IL6=BLANKED, IL6_c=1 * LOW)))["IL6"]
    assert not checks(read(wide(IL6=BLANKED, IL6_missing=1 * LOW)))


def test_a_coded_stand_in_is_no_limit():
    panel = read(wide(IL6=np.where(LOW, 0.5, IL6), IL6_cens=1 * LOW))
    assert_array_equal(results(panel, "IL6").values, np.fmax(IL6, IL6[~LOW].min()))


def test_unknown_words_for_above_a_limit():
    text = wide(IL6=np.minimum(IL6, 4), huom=np.where(IL6 > 4, "yli rajan", ""))
    assert "--qualifier-column IL6=huom" in doubted(read(text))["IL6"]
    assert '--qualifier-column "huom:>"' in doubted(read(text, qualifier_column="huom"))["IL6"]
    panel = read(text, qualifier_column="huom:>")
    assert_holds(panel, IL6=np.minimum(IL6, 4))
    assert_array_equal(results(panel, "IL6").right, IL6 > 4)


@pytest.mark.parametrize(
    "columns",
    [
        {"ALT": [*range(14, 34), *[None] * 4], "Flag": [""] * 20 + ["HH"] * 4},
        {"ALT": [*range(14, 34), "66 U/L", "71 U/L", "80 U/L", "95 U/L"]},
    ],
    ids=["withheld", "only the high have a unit"],
)
def test_no_pass_while_high_results_are_set_aside(columns):
    table = verify(io.BytesIO(csv(rows_of(**columns)).encode()), LIMITS)
    assert "pass" not in table.verdict.tolist()
    assert "CHECK_DATA" in table.status[0]


def test_more_ways_to_write_a_cell():
    high = np.quantile(GGT, 0.92) < GGT
    flagged = [f"{x:g} above range" if is_high else x for x, is_high in zip(GGT, high, strict=True)]
    assert_holds(panel := read(wide(GGT=flagged, Ca=[f"={x}" for x in CA])), GGT=GGT, Ca=CA)
    assert not panel.results.censored.any()
    assert_holds(read(wide(IL6=np.where(LOW, "&lt;1", IL6))), IL6=AT_LIMIT)
    assert read(wide(Ca=[f"{x} mg%" for x in CA])).units == ["mg%"]


@pytest.mark.parametrize("pair", [(1, 2), (1, 1.2), (0.4, 1.6)])
def test_half_of_two_limits(pair):
    limits = np.resize(pair, 200)
    values = np.random.default_rng(5).lognormal(0.5, 0.8, 200).round(2)
    text = csv(rows_of(x=np.where(values < limits, limits / 2, values), LOD=limits))
    assert "--lod" in doubted(read(text))["x"]
    assert not checks(read(text, lod={"x": "LOD"}))


def test_true_zeros_raise_no_doubt_and_two_sexes_are_named():
    score = np.where(np.arange(N) % 2, 0, (IL6**2 * 4).round())
    hormone = np.where(np.arange(N) % 2, 100 * CA, CA)
    text = wide(sex=SEX, score=score, hormone=hormone)
    findings = reference_table(io.StringIO(text)).findings
    assert [set(each.split("|")) - {"outlier"} for each in findings] == [{"mixed_groups"}] * 2
    assert "CHECK_DATA" not in "".join(reference_table(io.StringIO(text), by="sex").status)
    assert list(doubted(read(wide(score=score, hormone=hormone)))) == ["hormone"]


def test_a_code_is_told_once_and_another_error_too():
    frame = pd.DataFrame({"id": IDS, "Ca": [-999, 23.5, *CA[2:]]})
    (note,) = reference_table(frame).note
    assert "Likely gross error, not removed: P-002 at index 1 (23.5)" in note
    assert note.count("P-001") == 1
    assert "missing=-999" in note


def test_a_minus_that_a_format_shows_as_a_sign():
    def change(sheet):
        for cell in sheet["A"]:
            cell.number_format = '0.00;"<"0.00'

    panel = read(workbook(change, data=rows_of(IL6=np.where(LOW, -1, IL6))))
    assert_holds(panel, IL6=AT_LIMIT)


def test_a_formula_that_was_never_calculated():
    panel = read(workbook(data=rows_of(id=IDS, GGT=[*GGT[:5], "=20+3", *GGT[6:]], Ca=CA)))
    assert "formulas" in doubted(panel)["GGT"]


@pytest.mark.parametrize(
    ("page", "names"), [("cp1254", ["Şeker", "Ağırlık"]), ("cp1253", ["Κάλιο", "Γλυκόζη"])]
)
def test_more_code_pages(page, names):
    assert read(wide(**dict(zip(names, [CA, GGT], strict=True))).encode(page)).names == names


@given(st.lists(st.floats(width=32, allow_infinity=False), min_size=1, max_size=9))
def test_a_float32_is_the_decimal_that_numpy_prints(numbers):
    narrow = np.float32([*numbers, 0.7, 3.6, 1234.567, 16777216, 0])
    narrow = narrow[~((np.abs(narrow) < 1e-14) & (narrow != 0)) & ~(np.abs(narrow) > 1e7)]
    values = read(pd.DataFrame({"x": narrow}), literal=True).results.values[:, 0]
    assert_array_equal(values.astype(np.float32), narrow)
    assert list(map(len, map(repr, values.tolist()))) == [len(repr(float(str(x)))) for x in narrow]


def test_lists_in_cells_do_not_make_the_delimiter():
    lists = ["|".join(map(str, range(k, k + 30))) for k in range(N)]
    assert_holds(read(wide(Ca=CA, rows=lists)), Ca=CA)


def test_a_blank_limit_is_none():
    panel = read(wide(IL6=IL6, Ca=CA), lod=pd.Series({"IL6": 1, "Ca": np.nan}))
    assert_holds(panel, IL6=AT_LIMIT, Ca=CA)


def test_max_and_min_may_be_patients():
    rows = [["name", "ALT"], ["Ann", 12], ["Bo", 48], ["Cy", 30], ["Di", 21]]
    assert len(read(csv([*rows, ["Max", 25], ["Min", 33]])).table) == 6
    assert len(read(csv([*rows, ["Max", 48], ["Min", 12]])).table) == 4


def test_a_coarse_peak_near_zero_is_no_stand_in():
    small = np.repeat([0.1, 0.2, 0.3, 0.4, 0.5, 0.6], [5, 30, 7, 6, 1, 1])
    large = np.resize(np.arange(10, 26) / 10, 100)
    assert not checks(read(csv(rows_of(width=np.r_[small, large]))))


def test_a_small_group_at_the_top_of_a_sorted_file_is_kept():
    ward = ["ICU"] * 5 + list(np.resize(["surgery", "medicine", "clinic"], 235))
    ggt, ck = (np.r_[[size * 40] * 5, np.arange(235) + size] for size in (300, 500))
    columns = {"GGT": ggt + np.arange(240), "ward": ward, "sex": np.resize(["F", "M"], 240)}
    assert len(read(csv(rows_of(**columns, CK=ck))).table) == 240

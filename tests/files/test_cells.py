"""Results with flags, units and words; text that is no result; numbers that are none."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_array_equal

from qqarray.files.cells.notation import Kind, read_cell
from qqarray.tables import verify
from tests.files.tables_to_read import (
    AT_LIMIT,
    CA,
    GGT,
    IDS,
    IL6,
    LOW,
    N,
    assert_holds,
    checks,
    csv,
    doubted,
    read,
    results,
    rows_of,
    wide,
    workbook,
)

NAN = np.nan


@pytest.mark.parametrize(
    ("texts", "kind", "value"),
    [
        ("<0.5|< 0,5|≤0.5|<=.5|<5e-1|<0.5 ng/mL|< 0,5 µg/l L|<0.5*", Kind.BELOW, 0.5),
        ("less than 0.5|kleiner als 0,5|inf. à 0,5|0.5未満|BLQ<(0.5)|<LOD (0.5)", Kind.BELOW, 0.5),
        ("0.5 UJ|0.5 (ND)|negativ (<0,5)|<0.5 negative|LT 0.5", Kind.BELOW, 0.5),
        (">1000|≥ 1 000|>=1,000.0|greater than 1000|über 1000|>1000 IU/mL HH", Kind.ABOVE, 1000),
        (
            "ND|n.d.|<LOD|< LLOQ|BLQ|Not detected|<BG|<検出限界|below range|Under LOD",
            Kind.BELOW,
            NAN,
        ),
        (">ULOQ|ALQ|OOR >|> Max|Above Fit Curve Range", Kind.ABOVE, NAN),
        ("NA|n/a|-|#N/A|.|<NA>", Kind.MISSING, NAN),
        ("|  ", Kind.BLANK, NAN),
        ("−1.5|-1,5|-1.5%|-1.5 mmol/L|-1.5 L", Kind.NUMBER, -1.5),
        ("52H|52 (H)|H 52|*52|52 H*|52 ↑↑|52 +|52 High|52 H U/L|52 U/L (H)", Kind.NUMBER, 52),
        ("52 x10^9/L|52 10*3/uL|52 mL/min/1.73m2|52 Ед/л|52 fL|52 H (10-40)", Kind.NUMBER, 52),
        ("haemolysed|1.2.3|12 34|10³|=1+2|5-10|ca. 5|<|2+|1:160|1.2 x 10^3", Kind.TEXT, NAN),
        ("S001|H52|12A|ND-12|12/Mar/2024|3 months|0=Blood Donor|below average", Kind.TEXT, NAN),
    ],
)
def test_cells(texts, kind, value):
    for text in texts.split("|"):
        assert_array_equal(read_cell(text)[:2], (kind, value), err_msg=text)


@given(
    st.floats(0, 1e4).map(lambda number: round(number, 2)),
    st.sampled_from(["", "<", "> "]),
    st.sampled_from(["", " mg/dL", "µmol/l", " %", " 10^9/L"]),
    st.sampled_from(["", " H", " LL", "*", " (L)", " ↓"]),
)
def test_no_unit_or_flag_changes_a_result(number, sign, unit, flag):
    assert read_cell(f"{sign}{number}{unit}{flag}")[:2] == read_cell(f"{sign}{number}")[:2]


def test_a_flag_in_any_language_shows_by_where_its_numbers_lie():
    cells = [f"{x} korkea" if x > 2.47 else f"{x} matala" if x < 2.23 else x for x in CA]
    panel = read(wide(Ca=cells))
    assert_holds(panel, Ca=CA)
    assert 'Took "korkea", "matala" after a number as a flag' in panel.notes[-1]


@pytest.mark.parametrize("word", ["alle rajan", "1 alle", "neg"])
@pytest.mark.parametrize("limit", [1, 2.5])
def test_unknown_words_are_a_doubt_however_many(word, limit):
    panel = read(wide(IL6=np.where(limit > IL6, word, IL6), Ca=CA))
    (doubt,) = checks(panel)
    assert (doubt.analytes, doubt.kind) == ([0], "unread_text")
    assert_array_equal(doubt.file_rows, np.flatnonzero(limit > IL6) + 2)


def test_a_few_failed_samples_are_named_but_no_doubt():
    panel = read(wide(Ca=["QNS", "Hämolytisch", *CA[2:]]))
    assert (panel.stray, checks(panel)) == ({0: [(0, "QNS"), (1, "Hämolytisch")]}, [])


def test_unread_results_hold_back_a_pass(tmp_path):
    (limits := tmp_path / "limits.csv").write_text("analyte,lower,upper\nCa,2.0,2.7\n")
    (new := tmp_path / "new.csv").write_text(wide(Ca=[*CA[:-20], *["siehe Befund"] * 20]))
    assert verify(new, limits)["verdict"].item() != "pass"
    assert verify(new, limits, missing="siehe befund")["verdict"].item() == "pass"


def test_doses_and_times_stay_labels():
    panel = read(wide(dose=["10 mg", "20 mg"] * 40, time=["0 h", "2 h", "8 h", "24 h"] * 20, Ca=CA))
    assert_holds(panel, Ca=CA)


def test_a_second_unit_in_the_cells_is_a_second_analyte():
    cells = [f"{4 * x:.1f} mg/dL" if i < 8 else x for i, x in enumerate(CA)]
    assert read(wide(Ca=cells)).names == ["Ca (mg/dL)", "Ca (no unit)"]
    panel = read(wide(**{"Ca (mmol/L)": cells}))
    assert_holds(panel, **{"Ca (mg/dL)": (4 * CA[:8]).round(1), "Ca (mmol/L)": CA[8:]})
    with pytest.raises(ValueError, match="several units"):
        read(wide(Ca=cells), lod={"Ca": 1})


def test_spellings_of_one_unit_are_pooled():
    units = ["pg/mL", "ng/l", "", "NG/L"] * 20
    panel = read(wide(IL6=IL6, Einheit=units))
    assert_holds(panel, IL6=IL6)
    assert panel.units == ["pg/mL"]


def test_a_column_of_units_parts_only_the_analytes_that_differ_by_it():
    is_us = np.arange(N) % 4 == 0
    units = np.where(is_us, "mg/dL", "mmol/L")
    text = wide(Ca=np.where(is_us, 4 * CA, CA), GGT=GGT, unidad=units)
    assert list(doubted(read(text))) == ["Ca"]
    assert "--unit-column unidad" in doubted(read(text))["Ca"]
    assert read(text, unit_column="unidad").names == ["Ca (mmol/L)", "Ca (mg/dL)", "GGT"]
    assert_holds(read(text, labels={"by": "unidad"}), Ca=np.where(is_us, 4 * CA, CA), GGT=GGT)


def test_two_units_with_no_label_are_a_doubt_unless_they_are_groups():
    text = wide(site=["A"] * 60 + ["B"] * 20, Ca=[*CA[:60], *4 * CA[60:]])
    assert "two clusters" in doubted(read(text))["Ca"]
    assert not checks(read(text, labels={"by": "site"}))


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (CA, [-99]),
        (CA, [99.9] * 2),
        (CA, [0] * 3),
        (GGT, [-7, -8, -8]),
        (GGT, [7777, 9999]),
        (IL6, [-1] * 4),
        (40 * GGT + IL6, [999] * 6),
    ],
)
def test_codes_for_no_result(values, codes):
    text = wide(x=[*codes, *values[len(codes) :]])
    said = doubted(read(text))["x"]
    assert all(f"{code} looks like a code" in said for code in codes)
    kept = [NAN] * len(codes) + [float(f"{x:.15g}") for x in values[len(codes) :]]
    assert_holds(read(text, missing={"X": codes}), x=kept)


def test_a_code_for_one_analyte_of_a_long_table():
    text = csv(rows_of(test=["a", "a", "b", "b"], value=[-1, "ND", -1, "ND"]))
    panel = read(text, analyte_column="test", value_column="value", missing=["a=-1", "b=nd"])
    assert panel.results.present.T.tolist() == [[False, True], [True, False]]
    with pytest.raises(ValueError, match='--missing: there is no analyte "c"'):
        read(text, analyte_column="test", value_column="value", missing="c=1")


def test_a_code_leaves_labels_alone_but_not_ages():
    table = read("sex,age,x\n0,0,0\n1,999,2\n", missing=[0, 999]).table
    assert table.column(0).tolist() == ["0", "1"]
    assert_array_equal(table.numbers(1), [0, NAN])


@pytest.mark.parametrize("stand_in", [0, 0.5, 0.707, 1])
def test_a_number_put_in_for_non_detects(stand_in):
    text = wide(IL6=np.where(LOW, stand_in, IL6))
    assert "--lod" in doubted(read(text))["IL6"]
    assert not checks(read(text, lod=1))


def test_results_cut_off_at_the_top():
    assert "--uloq" in doubted(read(wide(IL6=np.minimum(IL6, 4))))["IL6"]


def test_nd_is_in_doubt_only_where_no_result_is_near_zero():
    text = wide(Ca=["n.n."] * 5 + list(CA[5:]), IL6=np.where(LOW, "ND", IL6))
    assert list(doubted(read(text))) == ["Ca"]
    assert not checks(read(text, lod={"Ca": 2}))


@pytest.mark.parametrize(
    "turn", [lambda day: day, lambda day: f"{day:%d}. Mär", lambda day: day.toordinal() - 693594]
)
def test_results_that_a_spreadsheet_made_dates(turn):
    cells = [
        turn(datetime.date(2021, round(10 * x) % 10, int(x))) if x % 1 else x
        for x in (GGT / 10 + 1).round(1)
    ]
    panel = read(workbook(data=rows_of(id=IDS, x=cells, Ca=CA)))
    assert list(said := doubted(panel)) == ["x"]
    assert "into dates" in said["x"]


def test_the_zero_of_sas_transport_files():
    panel = read("x\n5.397605346934028e-79\n0.1\n5.4e-79\n")
    assert results(panel, "x").values.tolist() == [0, 0.1, 0]


def test_one_cause_is_one_sentence():
    columns = {f"a{k}": np.where(LOW, k / 2, k * AT_LIMIT) for k in range(1, 30)}
    doubts = checks(read(wide(**columns)))
    assert (len(doubts), len({doubt.sentence for doubt in doubts})) == (29, 1)


@pytest.mark.parametrize("n", [20, 120, 1000])
def test_clean_results_raise_no_doubt(n):
    rng, shape = np.random.default_rng(n), (n, 22)
    columns = [
        rng.normal(140, 2, shape).round(),
        rng.normal(0, 2, shape).round(),
        rng.normal(90, 4, shape).round(),
        rng.lognormal(0, 1.2, shape).round(1),
        rng.lognormal(4.5, 0.7, shape).round(),
        rng.lognormal(9, 2, shape),
        rng.exponential(0.05, shape).round(1),
        rng.poisson(9, shape),
        rng.standard_t(3, shape).round(1),
    ]
    panel = read(pd.DataFrame(np.hstack(columns)).add_prefix("x"))
    assert (checks(panel), panel.notes, len(panel.names)) == ([], [], 198)

"""Columns that qualify another, and tables of another shape."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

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
)

SIGNS, BLANKED = np.where(LOW, "<", ""), np.where(LOW, "", IL6)
QUALIFIED = {
    "a sign before": {"IL6 Vorzeichen": SIGNS, "IL6": AT_LIMIT},
    "a sign after": {"IL6": AT_LIMIT, "rel_IL6": np.where(LOW, "'<'", "'='")},
    "among flags": {"IL6": AT_LIMIT, "IL6flag": np.where(LOW, "<", np.where(IL6 > 5, "H", ""))},
    "a code": {"IL6": AT_LIMIT, "IL6_BLQ": LOW.astype(int)},
    "a code for detected": {"IL6": AT_LIMIT, "IL6 Detected": ~LOW},
    "a letter": {"IL6": AT_LIMIT, "IL6 Q": np.where(LOW, "U", "")},
    "words": {"IL6": BLANKED, "IL6 note": np.where(LOW, "<LOQ", ""), "IL6 LLOQ": [1] * N},
    "half of a limit": {
        "IL6": np.where(LOW, 0.5, IL6),
        "IL6_BLQ": np.where(LOW, "Y", "N"),
        "LOD_IL6": [1] * N,
    },
}
UNNAMED = {
    "Vorzeichen": SIGNS,
    "alle": LOW.astype(int),
    "Detected": ~LOW,
    "Censored": LOW,
    "Q": np.where(LOW, "U", ""),
    "remark": np.where(LOW, "below LOD", "ok"),
}


@pytest.mark.parametrize("kind", QUALIFIED)
def test_a_qualifier_finds_its_analyte_between_two_others(kind):
    panel = read(wide(GGT=GGT, **QUALIFIED[kind], Ca=CA))
    assert_holds(panel, GGT=GGT, IL6=AT_LIMIT, Ca=CA)
    assert_array_equal(panel.results.left, np.column_stack([0 * LOW, LOW, 0 * LOW]))


@pytest.mark.parametrize("name", UNNAMED)
def test_a_qualifier_that_names_no_analyte_changes_nothing_until_it_is_given(name):
    text = wide(GGT=GGT, IL6=AT_LIMIT, **{name: UNNAMED[name]}, Ca=CA)
    panel = read(text)
    assert not panel.results.censored.any()
    assert list(doubted(panel)) == ["IL6"]
    assert f"--qualifier-column IL6={name}" in doubted(panel)["IL6"]
    panel = read(text, qualifier_column=f"IL6={name}")
    assert_holds(panel, GGT=GGT, IL6=AT_LIMIT, Ca=CA)
    assert_array_equal(results(panel, "IL6").left, LOW)


def test_the_flag_of_an_absent_analyte_is_not_the_only_other_ones():
    for name in ["CRP_BLQ", "LBDCRPLC"]:
        assert not read(wide(IL6=IL6, **{name: 1 * LOW})).results.censored.any()


def test_a_code_for_two_limits():
    limits = np.tile([0.8, 1.4], N // 2)
    panel = read(
        wide(IL6=np.fmax(IL6, limits), merkki=1 * (limits > IL6)), qualifier_column="merkki"
    )
    assert_holds(panel, IL6=np.fmax(IL6, limits))
    assert_array_equal(results(panel, "IL6").left, limits > IL6)


def test_a_numeric_twin_takes_the_censoring_of_the_text():
    text = np.where(LOW, "<1", IL6)
    long = {"analyte_column": "test", "value_column": "number"}
    panel = read(wide(test=["IL6"] * N, text=text, flag=SEX, number=BLANKED), **long)
    assert_holds(panel, IL6=AT_LIMIT)
    assert_array_equal(panel.results.left[:, 0], LOW)
    assert_holds(read(wide(IL6=BLANKED, remark=np.where(LOW, "<1", ""))), IL6=AT_LIMIT)
    other_unit = wide(test=["IL6"] * N, text=text, number=np.where(LOW, "", 4 * IL6))
    assert "--value-column text" in doubted(read(other_unit, **long))["IL6"]


@pytest.mark.parametrize("remark", ["nicht nachweisbar", "<LOD", "<1"])
@pytest.mark.parametrize("numbers", [BLANKED, np.where(LOW, 0.5, IL6)], ids=["blank", "half"])
def test_remarks_that_pass_for_an_analyte_cast_doubt_on_the_one_that_they_mark(remark, numbers):
    text = wide(IL6=numbers, Ca=CA, Bemerkung=np.where(LOW, remark, ""))
    assert list(doubts := doubted(read(text))) == ["IL6"]
    assert "--qualifier-column IL6=Bemerkung" in doubts["IL6"]
    panel = read(text, qualifier_column="IL6=Bemerkung")
    assert (panel.names, checks(panel)) == (["IL6", "Ca"], [])
    assert_array_equal(results(panel, "IL6").left, LOW)
    assert "qualifier" not in [each.kind for each in checks(read(text, exclude="Bemerkung"))]


def test_such_remarks_cast_doubt_in_a_long_table_too():
    text = wide(test=["IL6"] * N, number=BLANKED, Bemerkung=np.where(LOW, "<1", ""))
    long = {"analyte_column": "test", "value_column": "number"}
    assert "--qualifier-column Bemerkung" in doubted(read(text, **long))["IL6"]
    assert_holds(read(text, qualifier_column="Bemerkung", **long), IL6=AT_LIMIT)


def test_an_analyte_that_was_never_detected_casts_no_doubt():
    never = np.where(np.arange(N) % 7, "<0.1", "")
    assert not checks(read(wide(IL6=BLANKED, Ca=CA, IL2=never, IL4=["ND"] * N)))


def test_a_code_that_only_its_name_vouches_for_is_a_doubt():
    text = wide(Ca=CA, censored=np.arange(N) % 2)
    assert "--exclude censored" in doubted(read(text))["Ca"]
    assert_holds(read(text, exclude="censored"), Ca=CA)
    assert read(text, qualifier_column="censored").results.left.sum() == N // 2


def test_codes_that_qualify_nothing():
    columns = {"smoker": np.arange(N) % 2, "IL6": IL6, "low": LOW.astype(int), "Ca": CA}
    panel = read(wide(**columns, HIV=np.where(GGT > 45, "Detected", "Not detected"), Cd=["ND"] * N))
    assert panel.names == ["IL6", "Ca", "Cd"]
    assert not panel.results.censored[:, :2].any()
    assert not checks(panel)


def test_a_qualifier_in_unknown_words_is_a_doubt_until_it_is_named():
    text = wide(GGT=GGT, IL6=BLANKED, huomautus=np.where(LOW, "ei havaittu", ""))
    assert "--qualifier-column IL6=huomautus" in doubted(read(text))["IL6"]
    for given in ["huomautus", {"IL6": "huomautus"}]:
        panel = read(text, qualifier_column=given, lod={"IL6": 1})
        assert_holds(panel, GGT=GGT, IL6=AT_LIMIT)
        assert_array_equal(results(panel, "IL6").left, LOW)


def test_signs_that_suit_two_analytes_are_a_doubt():
    text = wide(a=AT_LIMIT, sign=SIGNS, b=2 * AT_LIMIT)
    assert all("--qualifier-column" in doubted(read(text))[name] for name in "ab")
    assert read(text, qualifier_column="b=sign").results.left.sum(axis=0).tolist() == [0, LOW.sum()]


@pytest.mark.parametrize("name", ["IL6 raja", "Reporting limit", "MDL"])
def test_a_column_of_limits_is_no_analyte(name):
    limits = np.repeat([0.8, 1.2], N // 2)
    text = wide(**{"HDL (mg/dL)": 2 * GGT, "IL6": IL6, name: limits})
    assert_holds(read(text), **{"HDL (mg/dL)": 2 * GGT, "IL6": IL6})
    assert_array_equal(results(read(text, lod={"IL6": name}), "IL6").values, np.fmax(IL6, limits))
    assert_array_equal(results(read(text, uloq={"IL6": name}), "IL6").right, limits < IL6)


def melted(header, names, ids=IDS, values=(GGT, CA)):
    rows = [
        [i, name, x]
        for name, xs in zip(names, values, strict=True)
        for i, x in zip(ids, xs, strict=True)
    ]
    return [header, *rows]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (["näyte", "tutkimus", "tulos"], ["S-GT", "fS-Ca"]),
        (["患者", "項目", "値"], ["ガンマ", "カルシウム"]),
        (["subject_id", "itemid", "valuenum"], [50927, 50893]),
    ],
)
def test_a_long_table_under_any_names(header, names):
    text = csv(melted(header, names))
    with pytest.raises(
        ValueError, match=f"--analyte-column {header[1]} and --value-column {header[2]}"
    ):
        read(text)
    panel = read(text, analyte_column=header[1], value_column=header[2])
    assert_holds(panel, **{str(names[0]): GGT, str(names[1]): CA})
    assert ids_of(panel) == IDS + IDS


def test_a_long_table_without_subjects():
    rows = [row[1:] for row in melted(["", "mitä", "paljonko"], ["eka", "toka"])]
    assert "--analyte-column mitä" in doubted(read(csv(rows)))["paljonko"]
    assert not checks(read(csv(rows), labels={"by": "mitä"}))
    assert "--analyte-column" in doubted(read(csv(rows + [["kolmas", x] for x in IL6])))["paljonko"]


@pytest.mark.parametrize(
    "rows",
    [
        melted(["id", "visit", "insulin"], ["fasting", "fed"], values=(GGT, 2 * GGT + 20)),
        rows_of(id=IDS, sex=SEX, testosterone=np.where(np.arange(N) % 2, GGT, IL6)),
        rows_of(sex=SEX, Value=np.where(np.arange(N) % 2, GGT, IL6)),
        rows_of(Sample=IDS, Value=np.where(np.arange(N) % 2, GGT, IL6), Group=["A", "B"] * 40),
        rows_of(id=IDS, **{f"rep{k}": GGT + np.roll(CA, k) for k in range(6)}, sex=SEX)[:30],
    ],
    ids=["visits", "sexes", "sexes alone", "groups", "replicates"],
)
def test_wide_tables_that_look_otherwise(rows):
    assert not checks(read(csv(rows).replace("id,rep", "SampleID,rep")))


def test_nameless_results_in_a_long_table_are_a_doubt():
    text = "test,value\nNa,140\n,141\n,139\nK,4.1\nK,4.2\n"
    assert list(doubted(read(text, analyte_column="test", value_column="value"))) == ["Na"]


def test_very_unequal_analytes_are_not_padded():
    names = ["common"] * 9000 + [f"rare{i // 2}" for i in range(2000)]
    ids = [f"S{i}" for i in range(11_000)]
    frame = pd.DataFrame({"id": ids, "test": names, "value": np.arange(11_000.0)})
    panel = read(frame, analyte_column="test", value_column="value")
    assert sum(block.results.values.size for block in panel.blocks) == 11_000
    assert ids_of(panel) == ids
    assert results(panel, "rare7").values.tolist() == [9014, 9015]


IN_ROWS = [
    ["Aine", *IDS],
    ["GT", *GGT],
    ["Kalsium", *CA],
    ["Sytokiini", *IL6],
    ["Lipaasi", *9 * GGT],
]


@pytest.mark.parametrize("form", ["file", "frame", "index"])
def test_analytes_in_rows(form):
    source = csv(IN_ROWS)
    if form != "file":
        source = pd.read_csv(io.StringIO(source), index_col=0 if form == "index" else None)
    with pytest.raises(ValueError, match="--transpose"):
        read(source)
    panel = read(source, transpose=True)
    assert_holds(panel, GT=GGT, Kalsium=CA, Sytokiini=IL6, Lipaasi=9 * GGT)
    assert ids_of(panel) == IDS


def test_a_numeric_twin_is_censored_on_the_side_that_the_text_names():
    is_high = np.sort(IL6)[-4] < IL6
    text = np.select([LOW, is_high], ["<1", ">90"], IL6.astype(str))
    number = np.select([LOW, is_high], [1, 90], IL6)
    table = wide(test=["IL6"] * N, text=text, number=number)
    panel = read(table, analyte_column="test", value_column="number")
    assert_array_equal(panel.results.left[:, 0], LOW)
    assert_array_equal(panel.results.right[:, 0], is_high)


def test_of_two_columns_of_limits_neither_is_taken_on_a_guess():
    def limits(**columns):
        panel = read(wide(IL6=np.where(LOW, "ND", IL6), **columns))
        return results(panel, "IL6").values[LOW]

    assert_array_equal(limits(LOD=[0.5] * N), 0.5)
    assert np.isnan(limits(LOD=[0.5] * N, LOQ=[1] * N)).all()
    assert np.isnan(limits(IL6_LOD=[0.5] * N, IL6_LOQ=[1] * N)).all()
    assert_array_equal(limits(LOD=[0.25] * N, IL6_LOD=[0.5] * N), 0.5)


def test_of_two_columns_of_units_neither_is_taken_on_a_guess():
    assert read(wide(Ca=CA, unit=["mmol/L"] * N)).units == ["mmol/L"]
    assert read(wide(Ca=CA, unit=["mmol/L"] * N, lab_unit=["mg/dL"] * N)).units == [""]

"""A file as people really save it reads the same as a clean one."""

import datetime
import io
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_array_equal

from qqarray.common.errors import InputError
from qqarray.files.cells import grid
from tests.files.tables_to_read import checks, read, results, workbook

NAN = np.nan
CLEAN = """\
id,sex,Na+ (mmol/L),NA,B12 (µg/L)
S1,F,140,<0.5,1234.5
S2,M,138.5,1.25,250
S3,F,,2.125,>2000
S4,M,141,0.75,310.25
"""
NAMES = ["Na+ (mmol/L)", "NA", "B12 (µg/L)"]
VALUES = [[140, 0.5, 1234.5], [138.5, 1.25, 250], [NAN, 2.125, 2000], [141, 0.75, 310.25]]
HEADER, BODY = CLEAN.split("\n", 1)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def cells(text, typed=True):
    def number(cell):
        return float(cell) if typed and cell[:1].isdigit() else cell or None

    return [[number(cell) for cell in line.split(",")] for line in text.splitlines()]


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


def assert_is_the_clean_table(panel):
    assert panel.names == NAMES
    assert_array_equal(panel.results.values, VALUES)
    assert np.argwhere(panel.results.left).tolist() == [[0, 1]]
    assert np.argwhere(panel.results.right).tolist() == [[2, 2]]
    sexes = panel.table.column(*panel.labels["by"])
    assert [sex.strip().upper() for sex in sexes] == ["F", "M", "F", "M"]
    assert (panel.stray, checks(panel)) == ({}, [])


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]},
    **{name: CLEAN.encode(name) for name in ["utf-32", "cp1252"]},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2).rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace(">2000", '">2,000"'),
    "thousands points": EUROPEAN.replace("1234", "1.234").replace("2000", "2.000"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u00a0234").replace("2000", "2 000"),
    "thousands apostrophes": CLEAN.replace("1234", "1'234"),
    "spaces": CLEAN.replace(",", " , "),
    "spaces around quotes": each_line(lambda line: ' "' + line.replace(",", '" , "') + '" '),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": "Reference study, 2024\n\n" + CLEAN,
    "padded title": "Reference study,,,,\n,,,,\n" + CLEAN,
    "title over decimal commas": "Study, spring, 2024\n" + EUROPEAN,
    "export details": "Exported,2024-09-16,by,LIS\nSamples,4\n" + CLEAN,
    "banner": "Subject,,Chemistry,Chemistry,Vitamins\n" + CLEAN,
    "units": f"{HEADER}\n,,mmol/L,%,µg/L\n{BODY}",
    "unknown units": f"{HEADER}\n,,-,widgets,-\n{BODY}",
    "labelled units": f"{HEADER}\nunit,-,[mM],1,10^9/L\n{BODY}",
    "title and units": f"Study\n\n{HEADER}\n,,mmol/L,%,µg/L\n{BODY}",
    "empty rows": CLEAN.replace("S3", "\n,,,,\n  \nS3") + ",,,,\n\n",
    "empty columns": each_line(lambda line: "," + line.replace(",", ",,", 3) + ",,"),
    "totals": CLEAN + "Total,,419.5,4.1,1794.75\nMax,,141,2.1,1234.5\nEnd of report\n",
    "repeated header": CLEAN.replace("S3", HEADER + "\nS3"),
    "group spellings": CLEAN.replace("S3,F", "S3, f").replace("S4,M", "S4,m "),
    "full-width digits": CLEAN.replace("140", "１４０").replace("<0.5", "＜０．５"),
    "row names": '"",'
    + "".join(f"{i}," * (i > 0) + f"{x}\n" for i, x in enumerate(CLEAN.split("\n")[:-1])),
    "xlsx": workbook(data=cells(CLEAN)),
    "xlsx of text": workbook(data=cells(CLEAN, typed=False)),
    "xlsx with cover": workbook(cover=[["Notes"]], data=[["Title"], [], *cells(CLEAN)]),
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_read_as_the_clean_file(form):
    assert_is_the_clean_table(read(SAVED[form], labels={"by": "sex"}))


@pytest.mark.parametrize(
    "frame",
    [
        pd.read_csv(io.StringIO(CLEAN)),
        pd.read_csv(io.StringIO(CLEAN)).convert_dtypes(),
        pd.read_csv(io.StringIO(CLEAN), dtype="category"),
        pl.read_csv(io.StringIO(CLEAN)),
        pl.read_csv(io.StringIO(CLEAN)).lazy(),
    ],
)
def test_frames_read_as_the_clean_file(frame):
    assert_is_the_clean_table(read(frame, labels={"by": "sex"}))


def test_a_code_page_of_another_script():
    text = "Глюкоза,Креатинин,Холестерин общий\n5.1,80,4.4\n5.5,71,5.0\n"
    assert read(text.encode("cp1251")).names == ["Глюкоза", "Креатинин", "Холестерин общий"]
    assert read("Sód,Żelazo\n1,2\n".encode("cp1250"), encoding="cp1250").names == ["Sód", "Żelazo"]


@given(st.lists(st.floats(-1e7, 1e7), min_size=1, max_size=20), st.sampled_from([",.", ".,", " ,"]))
def test_any_numbers_survive_any_locale(numbers, marks):
    spelt = [f"{number:,.2f}".translate(str.maketrans(",.", marks)) for number in numbers]
    panel = read("id;x\n" + "".join(f"S;{text}\n" for text in spelt))
    assert panel.results.values[:, 0].tolist() == [float(f"{number:.2f}") for number in numbers]


@given(st.binary(max_size=60) | st.text('ab1.,;"\n <-', max_size=60))
def test_any_content_is_read_or_refused_in_one_line(content):
    try:
        panel = read(content)
    except ValueError as error:
        outcome = type(error).__name__, str(error).count("\n")
        assert outcome == ("InputError", 0)
    else:
        assert panel.results.values.shape[1] == len(panel.names) > 0


def test_stray_text_is_missing_and_named_by_its_row_in_the_file():
    panel = read("Title,\n\nK,Na\nhaemolysed,140\n\n4.1,141\n4.4,1_0\n3.9,139\n")
    assert panel.stray == {0: [(0, "haemolysed")], 1: [(2, "1_0")]}
    assert panel.table.rows.tolist() == [4, 6, 7, 8]
    assert_array_equal(panel.results.values, [[NAN, 140], [4.1, 141], [4.4, NAN], [3.9, 139]])


def test_a_first_row_of_stray_text_is_neither_header_nor_units():
    assert read("K\n#DIV/0!\n4.1\n4.4\n").stray == {0: [(0, "#DIV/0!")]}
    panel = read("K\nhaemolysed\n4.1\n4.4\n")
    assert (panel.names, panel.stray) == (["K"], {0: [(0, "haemolysed")]})


def test_text_date_and_identifier_columns_are_skipped_and_listed():
    day = datetime.date(2024, 1, 31)
    header = ["PatientID", "drawn", "visit date", "fasting", "site", "Comment", "Platelet number"]
    rows = [[7 * i, day, 45293 + 3 * i, True, "Oslo", None, 200 + 9 * i] for i in range(1, 5)]
    panel = read(workbook(data=[header, *rows]))
    assert panel.names == ["Platelet number"]
    assert panel.notes == [
        "Skipped as identifier: PatientID.",
        "Skipped as date: drawn, visit date.",
        "Skipped as text: fasting, site.",
        "Skipped as empty: Comment.",
    ]
    assert read(workbook(data=[header, *rows]), columns="patientid").names == ["PatientID"]


def test_frame_dates_and_booleans_are_not_analytes():
    frame = pd.DataFrame(
        {"t": pd.date_range("2024", periods=3), "b": True, "x": [1.5, 2, 3], 7: NAN}
    )
    assert read(frame).names == ["x", "7"]


def test_what_is_left_out_is_said():
    assert read(SAVED["totals"]).notes[:2] == [
        "Left out row 8: a footer.",
        """Left out rows 6, 7: named as a summary ("Total", "Max").""",
    ]
    assert "Left out row 2: the units." in read(SAVED["units"]).notes
    assert read(SAVED["units"]).units == ["mmol/L", "%", "µg/L"]
    assert "Fewer cells than the header in row 3" in read("a,b\n1,2\n3\n").notes[0]
    assert len(read("name,x\nAnn,1\nBob,2\nMax,3\n").results.values) == 3


def test_three_decimals_after_a_thousands_space():
    assert read("x;y\n4 613,279;4 613.279\n").results.values.tolist() == [[4613.279, 4613.279]]


def test_one_column_of_decimal_commas():
    assert read("Glucose\n5,1\n4,85\n6\n").results.values.ravel().tolist() == [5.1, 4.85, 6]


def test_numbers_as_names():
    assert read("sample,70.03,68.5\na,1.5,2\nb,2.5,3\n").names == ["70.03", "68.5"]
    assert read(",0,1\n0,1.5,2\n1,2.5,3\n").names == ["0", "1"]
    headless = "4.1,140\n4.4,138\n"
    with pytest.raises(ValueError, match=r'Row 1 .*"4.1".*--header-row 0'):
        read(headless)
    assert read(headless, header_row=0).results.values.tolist() == [[4.1, 140], [4.4, 138]]
    assert read(headless, header_row=1).names == ["4.1", "140"]


@pytest.mark.parametrize(
    ("text", "cell"),
    [('id,x\nS,987\nS,"1,234"\n', "1,234"), ("id;x\nS;987\nS;1.234\n", "1.234")],
)
def test_an_ambiguous_number_names_its_cell_and_the_option(text, cell):
    with pytest.raises(ValueError, match=f'"{cell}" in row 3 of x.*--decimal'):
        read(text)
    same, other = ("comma", "point") if "," in cell else ("point", "comma")
    assert read(text, decimal=same).results.values[1, 0] == 1.234
    assert read(text, decimal=other).results.values[1, 0] == 1234


def test_other_cells_settle_an_ambiguous_number():
    assert read("x;y\n1,234;0,5\n").results.values[0, 0] == 1.234
    panel = read('x,y\n"1,234",0.5\n')
    assert panel.results.values[0, 0] == 1234
    assert "was read as 1234" in panel.notes[0]


def test_a_typed_comma_does_not_turn_a_column_into_thousands():
    rows = "".join(f"1.0{i},{i}.5\n" for i in range(10, 30))
    with pytest.raises(ValueError, match="--decimal"):
        read(f'gravity,y\n{rows}"1,02",3.5\n')


def test_a_repeated_name():
    text = "ALT,flag,ALT,flag\n1,H,2,L\n3,H,4,L\n"
    with pytest.raises(ValueError, match=r'"ALT" is repeated, in columns A, C.*--number-repeats'):
        read(text)
    assert read(text, number_repeats=True).names == ["ALT", "ALT (2)"]


def test_choosing_columns_whose_names_hold_commas():
    text = 'a,"1,25-OH D",b\n1,2,3\n'
    assert read(text, columns="B, 1,25-OH D").names == ["b", "1,25-OH D"]
    assert read(text, exclude=["a,b"]).names == ["1,25-OH D"]


def test_limits_censor_strictly_beyond_them():
    found = read("x\n0.4\n0.5\nND\n<0.2\n<0.8\nNA\n12\n", lod={"x": 0.5}, uloq=10).results
    assert_array_equal(found.values[:, 0], [0.5, 0.5, 0.5, 0.5, 0.8, NAN, 10])
    assert found.left[:, 0].tolist() == [1, 0, 1, 1, 1, 0, 0]
    assert found.right[:, 0].tolist() == [0, 0, 0, 0, 0, 0, 1]


def test_a_limit_may_name_an_analyte_that_is_not_picked():
    assert not read("x,y\n1,1\n", columns="x", lod={"y": 2}).results.censored.any()


def test_a_row_counter_is_an_identifier_unless_it_is_all_there_is():
    rows = range(1, 13)
    assert read("j,x\n" + "".join(f"{i},{i}.5\n" for i in rows)).names == ["x"]
    assert read("j\n" + "".join(f"{i}\n" for i in rows)).names == ["j"]


LONG = """\
sex,test,result,unit
F,K,4.1,mmol/L
M,CRP,<0.5,mg/L
M,K,4.4,mmol/L
F,K,lipaemic,mmol/L
F,,7,
M,CRP,0.2,mg/dL
F,K ,3.9,mmol/L
"""


def test_a_long_table():
    panel = read(LONG, analyte_column="test", value_column="result")
    assert panel.names == ["K", "CRP (mg/L)", "CRP (mg/dL)"]
    for name, values in zip(panel.names, [[4.1, 4.4, NAN, 3.9], [0.5], [0.2]], strict=True):
        assert_array_equal(results(panel, name).values, values)
    assert panel.stray == {0: [(3, "lipaemic")]}
    assert panel.notes == [
        "Left out row 6, where no analyte is named.",
        "Kept apart by unit, and not converted: CRP (mg/L), CRP (mg/dL).",
    ]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        (",,\n \n", {}, "empty"),
        (HEADER, {}, "no rows of data"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", {}, "a picture"),
        (b"\x01\x02\x03\x04" * 9, {}, "binary"),
        (b"PK\x03\x04 cut short", {}, "not a readable Excel workbook"),
        (b"\xd0\xcf\x11\xe0 cut short", {}, "not a readable Excel workbook"),
        ("<html><table><tr><td>1", {}, "HTML"),
        ("a,b\nx,y\n", {}, "No column of numbers"),
        ('a,b\n1,"2\n3,4\n', {}, "Row 2 has a quotation mark"),
        ("a,b\n1,2\n1,5,2\n3,4\n", {}, "Row 3 has 3 cells"),
        (LONG, {}, "--analyte-column test and --value-column result"),
        (LONG, {"analyte_column": "test"}, "go together"),
        (CLEAN, {"labels": {"by": "sx"}}, 'no column "sx". Did you mean "sex"'),
        (CLEAN, {"lod": {"B12": 1}}, r'Did you mean "B12 \(µg/L\)"'),
        (CLEAN, {"lod": {"NA": "low"}}, "takes a number"),
        (CLEAN, {"lod": 5, "uloq": 1}, "must be below"),
        (CLEAN, {"encoding": "klingon"}, "Unknown --encoding"),
        (SAVED["xlsx"], {"sheet": "other"}, "the sheets are data"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as sparse:
        sparse.truncate(grid.MAX_BYTES + 1)
    with pytest.raises(ValueError, match="limit of 1,000 MB"):
        read(tmp_path / "huge.csv")


def test_the_limit_counts_what_a_workbook_unpacks_to(monkeypatch):
    content = io.BytesIO(SAVED["xlsx"])
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2_000_000)
    monkeypatch.setattr(grid, "MAX_BYTES", 1_000_000)
    with pytest.raises(ValueError, match="unpacks to over the limit"):
        read(content.getvalue())


def test_a_small_file_that_spans_too_many_cells_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content := io.BytesIO())
    for sprawling in [content.getvalue(), "a" + "," * 10_000 + "\n1" * 10_000]:
        with pytest.raises(ValueError, match="50,000,000 cells"):
            read(sprawling, delimiter=",")


WORDS = ["", "NA", "ND", "<", "=", "<0.5", "0", "1", "-999", "4.1", "4,1", "1e308", "inf", "52 H"]
WORDS += ["3 mg/L", "mg/dL", "S1", "Mean", "LOD", "id", "test", "value", "x_cens", "45355", "U"]
OPTIONS = [{}, {"transpose": True}, {"missing": [0, "ND"]}, {"lod": "LOD"}, {"unit_column": "id"}]
OPTIONS += [{"analyte_column": "test", "value_column": "value"}, {"qualifier_column": "x_cens"}]


def muddled_table(seed):
    rng = np.random.default_rng(seed)
    height, width = rng.choice([1, 2, 3, 12, 30]), rng.integers(1, 7)
    columns = []
    for name in rng.permutation(["", "id", "test", "value", "x", "x_cens", "LOD"])[:width]:
        usual = [rng.choice(WORDS, 2), np.arange(height), rng.lognormal(1, 1, height).round(1)]
        cells = np.resize(usual[rng.integers(3)], height).astype(object)
        odd = rng.random(height) < rng.choice([0, 0.1, 0.5])
        columns.append([name, *np.where(odd, rng.choice(WORDS, height), cells)])
    text = "".join(";".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    return text, OPTIONS[rng.integers(len(OPTIONS))]


@given(st.integers(0, 2**32))
def test_any_muddled_table_is_read_or_refused(seed):
    text, options = muddled_table(seed)
    with suppress(InputError):
        panel = read(text, **options)
        assert sum(len(block.analytes) for block in panel.blocks) == len(panel.names) > 0
        assert all(max(doubt.analytes or [0]) < len(panel.names) for doubt in checks(panel))

"""Details of each format: what a sheet shows, how text is decoded, and what is written."""

import io
import json
import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest

import qqarray as qq
from qqarray.common.arrays import objects
from qqarray.files.cells import block
from qqarray.files.cells.names import NameIndex, numbered
from qqarray.files.cells.notation import Kind, Separator, read_cell
from qqarray.files.formats import decoding, delimited, statistical
from qqarray.files.formats.number_formats import BUILT_IN, number_format
from qqarray.files.formats.worksheet import Worksheet
from qqarray.files.read_options import ReadOptions
from qqarray.files.results import stored, toml, writing
from tests.files.tables_to_read import read, results, workbook
from tests.outcomes import table


@pytest.mark.parametrize(
    ("code", "stored", "shown"),
    [
        ("0%", "0.5", 50),
        ("0%", "-1", -100),
        ("0%", "1.5", "1.5"),
        ("0%", "<0.5", "<0.5"),
        ('0" g/L"', "0.5", "0.5"),
        ('0" g/L"', 1.234, "1.2340 g/L"),
        ("0.0,", 5200, 5.2),
        ("0.0,,", 5_200_000, 5.2),
        ('"<"0.0,"Kx"', 5200, "<5.2Kx"),
        ('0.0;"<"0.0', -0.5, "<0.5"),
        ('0.0;"<"0.0', 0, 0),
        ('0.0;"<"0.0;"ND"', 0, "ND"),
        ('0.0;"<"0.0;"ND"', 0.5, 0.5),
        ('0.0" g/L";-0.0" g/L"', -2, "-2 g/L"),
        ('"<"0.0;@', -2, "<-2"),
        ('[<0.5]"<0.5";0.0', 0.2, "<0.5"),
        ('[<0.5]"<0.5";0.0', 0.5, 0.5),
        ('[>9]">"0;[<1]"<"0', 5, 5),
        ("d-mmm", 59, "1900-02-28"),
        ("d-mmm", 61, "1900-03-01"),
        ("d-mmm", 1, "1900-01-01"),
        ("d-mmm", 45355.75, "2024-03-04 18:00:00"),
        ("h:mm", 0, "00:00:00"),
        ("h:mm", 0.5, "12:00:00"),
        ("[h]:mm", 1.5, "1 day, 12:00:00"),
        ("d-mmm", 1e9, 1e9),
    ],
)
def test_a_cell_is_read_as_its_format_shows_it(code, stored, shown):
    assert number_format(code, False)(stored) == shown


def test_dates_from_1904_and_the_formats_that_have_only_a_number():
    assert number_format("d-mmm", True)(1) == "1904-01-02"
    # ECMA-376 lists 14 to 22 and 45 to 47 for all languages, and the others for East Asia.
    dates = [*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59)]
    assert sorted(map(int, BUILT_IN)) == [9, 10, *dates]
    assert number_format('0.0,"Kx"', False) is None


def sheet(xml, strings=()):
    return Worksheet(io.BytesIO(f"<worksheet>{xml}</worksheet>".encode()), list(strings), {})


def test_cells_of_every_type_with_and_without_addresses():
    found = sheet(
        '<col min="2" max="3" hidden="1"/><col min="4" max="4"/>'
        '<row><c t="s"><v>1</v></c><c t="b"><v>1</v></c><c t="e"><v>#N/A</v></c>'
        '<c t="d"><v>2024-03-04T00:00:00Z</v></c></row>'
        '<row hidden="true"><c><f>A1</f></c><c t="str"><f>A1</f></c>'
        "<c><v>1234567890123456</v></c></row>"
        '<row><c r="B3" t="inlineStr"><is><t>a</t><rPh><t>x</t></rPh>'
        "<t>_x0009_b</t></is></c><c/></row>",
        ["first", "second"],
    )
    grid = found.grid()
    assert grid.cells.tolist() == [
        ["second", "True", "#N/A (error)", "2024-03-04"],
        ["#formula (never calculated)", "", 1234567890123456, ""],
        ["", "a\tb", "", ""],
    ]
    assert type(grid.cells[1, 2]) is int
    assert (grid.hidden_rows, grid.hidden_columns, found.size) == ([2], [2, 3], 12)
    assert sheet("").size == 0


def test_merged_cells_are_cut_to_the_table_and_never_overlap():
    spans = ["A1:A2", "A2:A3", "A3:B9", "B1:C1", "B2:B3", "C1:C2", "A4:A9"]
    merged = "".join(f'<mergeCell ref="{each}"/>' for each in spans)
    grid = sheet(f'<row r="4"><c r="B4"><v>1</v></c></row>{merged}').grid()
    assert grid.merged == [(0, 0, 1), (0, 2, 3), (1, 1, 2)]


@pytest.mark.parametrize(("wanted", "name"), [(1, "a"), ("2", "b"), (" C ", "c"), (None, "b")])
def test_a_sheet_goes_by_number_or_name_or_is_the_first_over_half_the_largest(wanted, name):
    sheets = {name: [["x"], *[[1.5]] * n] for name, n in [("a", 4), ("b", 5), ("c", 9)]}
    assert read(workbook(**sheets), sheet=wanted).table.sheet == name


@pytest.mark.parametrize(
    ("text", "delimiter"),
    [
        ("a;b\n1,5;2,5\n", ";"),
        ("a, b;c\n1,5;2\n3;4\n", ";"),
        ("a;b,c\n1.5,2\n3,4\n", ","),
        ("a\n1,5\n2,5\n", "\t"),
        ("a,b\n1,x|y|z\n2,3|4|5\n", ","),
        ("a|b\n1|2\n", "|"),
        ('"a;b;c","d"\n"1;2;3",4\n', ","),
        ("t\nt\na;b\n", ";"),
        ("t\nt\nt\na;b\n", "\t"),
        ("sep=:\na,b\n", ":"),
    ],
)
def test_the_delimiter_splits_a_third_of_the_lines_cleanly_and_into_numbers(text, delimiter):
    assert delimited.find_delimiter(text, None)[1] == delimiter


def test_an_unclosed_quotation_mark_is_found_and_a_stray_one_is_text():
    with pytest.raises(ValueError, match="Row 13 has a quotation mark"):
        delimited.split_rows('a,b\n1,2\n"3,4\n', ",", 10)
    assert delimited.split_rows('"a"x,b\n1\n', ",")[0].tolist() == [["ax", "b"], ["1", ""]]


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1252", "Größe;Hämoglobin µg/l;Température"),
        ("cp1252", "Äöü"),
        ("cp1250", "Żółć"),
        ("cp1250", "Věk;Příjmení;Močovina"),
        ("cp1254", "Açlık şekeri;Yaş;Değer"),
        ("cp1257", "Amžius;Gliukozė;Šlapalas;Tyrimų"),
        ("cp850", "Größe;Hämoglobin;Männer"),
        ("mac_roman", "Größe;Hämoglobin;Männer"),
        ("cp1251", "Возраст;Глюкоза;Пол;Холестерин общий"),
        ("cp1253", "Ηλικία;Γλυκόζη;Φύλο;Χοληστερόλη"),
        ("cp932", "年齢;性別;血糖値;コレステロール;ヘモグロビン"),
        ("cp949", "나이;성별;혈당;콜레스테롤;검사 결과"),
        ("utf-16-le", "Größe;12"),
        ("utf-16-be", "Größe;12"),
    ],
)
def test_text_comes_back_from_its_code_page(page, text):
    assert decoding.decode(f"{text}\n1;2\n".encode(page), None)[0] == f"{text}\n1;2\n"


def test_a_few_pasted_bytes_leave_a_file_utf_8_and_a_wrong_encoding_is_named():
    text, notes = decoding.decode("äöü ".encode() + b"\xb5g", None)
    assert (text, len(notes)) == ("äöü µg", 1)
    assert decoding.decode(b"\xb5g", "cp1252") == ("µg", [])
    with pytest.raises(ValueError, match="not utf-8 text"):
        decoding.decode(b"\xb5g", "utf-8")
    assert decoding.decode(b"\x01" + b"a" * 199, None)[0]
    with pytest.raises(ValueError, match="binary"):
        decoding.decode(b"\x01" + b"a" * 198, None)


@pytest.mark.parametrize(
    ("name", "number", "text"),
    [
        ("DATE9.", -1, "1959-12-31"),
        ("DATETIME", 86_461, "1960-01-02 00:01:01"),
        ("TOD", 86_400, "24:00:00"),
        ("TOD", 86_401, "1960-01-02 00:00:01"),
        ("TOD", 0, "00:00:00"),
        ("TIME", -3661.5, "-01:01:01.500000"),
        ("DATE", 1e12, "********"),
    ],
)
def test_sas_counts_days_and_seconds_from_1960(name, number, text):
    assert statistical.iso_writer(name)(number) == text


def test_a_long_column_of_varied_labels_is_told_from_a_sample(monkeypatch):
    monkeypatch.setattr(block, "_TALL", 200)
    columns = [["", np.nan, *(f"a{k}" for k in range(298))], [*["x"] * 299, "<2"]]
    cells = block.read_cells(np.stack(list(map(objects, columns)), axis=1))
    assert cells.kind[:3, 0].tolist() == [Kind.BLANK, Kind.BLANK, Kind.TEXT]
    assert (cells.kind[-1, 1], cells.value[-1, 1], cells.forms.tolist()) == (Kind.BELOW, 2, [0, 0])


def test_whole_numbers_have_their_quartiles_and_the_ties_that_chance_gives():
    whole = block.read_cells(objects([10, 12, 12, 14, 16, 18, 20, 22, 40])[:, None]).whole
    # The middle half spans 8, and twice that holds 9 steps of 2.
    assert [each.item() for each in whole] == [9, 8, 10, 16, 40, 81 / 2 / 9]


@pytest.mark.parametrize(
    ("text", "value", "separator", "unit"),
    [
        ("1,234e3", 1234, Separator.COMMA, ""),
        ("1.234e3", 1234, Separator.POINT, ""),
        ("52 H U/L", 52, Separator.SILENT, "U/L"),
    ],
)
def test_an_exponent_settles_the_decimal_mark_and_a_flag_may_precede_the_unit(
    text, value, separator, unit
):
    assert read_cell(text)[:4] == (Kind.NUMBER, value, separator, unit)


@pytest.mark.parametrize(("points", "value"), [(1, 1.234), (2, None)])
def test_a_majority_of_nine_tenths_settles_a_column_without_evidence_of_its_own(points, value):
    rows = [f"{'2.5' if k < points else '2,5'};{'1,234' if k else '7'}" for k in range(10)]
    if value is None:
        with pytest.raises(ValueError, match="could hold a decimal mark"):
            read("\n".join(["a;b", *rows]))
    else:
        assert results(read("\n".join(["a;b", *rows])), "b").values[1] == value


def test_names_are_numbered_past_those_that_are_taken_and_may_hold_signs():
    assert numbered(["a", "a", "a (2)", "", "", "a"]) == ["a", "a (3)", "a (2)", "", "", "a (4)"]
    index = NameIndex(["a=b", "1,25 D", "K"])
    assert [index.split(entry) for entry in ["a=b=1", "x=1", "<=1", "=1"]] == [
        ("a=b", "1"),
        ("x", "1"),
        (None, "<=1"),
        (None, "=1"),
    ]
    with pytest.raises(ValueError, match='no column "Na"'):
        index.many("1,25 D,Na,K", "columns")


@pytest.mark.parametrize(
    ("given", "ranges"),
    [("2-4,5,7-9", [(2, 5), (7, 9)]), ("3,3", [(3, 3), (3, 3)]), ("1", [(1, 1)])],
)
def test_ranges_of_rows_that_run_on_are_joined(given, ranges):
    assert ReadOptions(data_rows=given).row_ranges == ranges


def test_a_float32_is_read_by_its_shortest_digits():
    narrow = np.random.default_rng(0).lognormal(0, 9, 500).astype(np.float32)
    assert results(read(pd.DataFrame({"x": narrow})), "x").values.tolist() == [
        float(str(x)) for x in narrow
    ]


def test_results_after_a_name_that_is_not_repeated_are_owned_up_to():
    text = "test,result\nK,4.1\n,4.2\nNa,140\n,\nCl,99\n"
    (finding,) = read(text, analyte_column="test", value_column="result").findings
    assert (finding.kind, finding.analytes) == ("no_name", [0])


def test_a_word_for_no_result_may_hold_for_one_analyte_of_a_long_table():
    text = "test,result\nK,4.1\nK,4.2\nNa,140\nNa,ND\nK,ND\n"
    panel = read(text, analyte_column="test", value_column="result", missing="K=ND")
    assert [results(panel, name).present.sum() for name in ["K", "Na"]] == [2, 2]


def test_a_limit_may_be_the_files_first_column_but_not_one_of_text():
    text = "least,K,note\n2,1.5,a\n1,1.5,b\nlost,1.5,c\n"
    assert results(read(text, lod={"K": "least"}), "K").left.tolist() == [True, False, False]
    with pytest.raises(ValueError, match="holds no numbers"):
        read(text, lod={"K": "note"})


def test_a_study_file_holds_tables_inside_lists_and_text_in_any_script():
    options = {"drop": [{"K": "S1", "a b": 2}], "limits": [["a", 1], ["é", 2]], "none": []}
    assert tomllib.loads(toml.to_toml(options)) == options
    assert "é" in toml.to_toml(options)
    written = writing.to_json(table(analyte=["é"], n=[np.nan]))
    assert ("é".encode() in written, json.loads(written)) == (True, [{"analyte": "é", "n": None}])


def test_a_workbook_keeps_its_headings_in_view_and_shows_each_limits_decimals():
    short = writing.ShortSheet(
        ["Title"], [("Analyte", ["12", "K"], False), ("Upper", ["4.50", "<1"], True)], ["Note"]
    )
    content = writing.to_xlsx(table(analyte=["x" * 40_000, "K"], n=[1, 2]), short)
    whole, signed = openpyxl.load_workbook(io.BytesIO(content))
    assert (whole.freeze_panes, whole.auto_filter.ref, signed.freeze_panes) == ("B2", "A1:B3", "A4")
    assert whole["A2"].value == "x" * 32_766 + "…"
    assert list(signed.values) == [
        ("Title", None),
        (None, None),
        ("Analyte", "Upper"),
        ("12", 4.5),
        ("K", "<1"),
        (None, None),
        ("Note", None),
    ]
    assert (signed["B4"].number_format, signed["B5"].alignment.horizontal) == ("0.00", "right")
    assert all(cell.font.b for cell in [whole["A1"], signed["A1"], signed["A3"]])
    assert 11 < whole.column_dimensions["B"].width < 14 < whole.column_dimensions["A"].width < 62


@pytest.mark.parametrize(
    ("group", "label", "is_pooled"),
    [("sex", "Both", True), ("site", "Both", False), ("site", "", True)],
)
def test_in_typed_limits_a_blank_or_either_sex_means_everyone(group, label, is_pooled):
    limits = pd.DataFrame({"analyte": "K", group: ["F", label], "lower": 1, "upper": [2, 3]})
    scored = qq.score(pd.DataFrame({group: ["M"], "K": [2.5]}), limits)
    assert (scored["upper"].tolist() == [3]) == is_pooled


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("K,0,18,1,2,0.95\nK,17,60,1,2,0.95", "overlap, in rows 2 and 3"),
        ("K,0,18,1,2,0.95\nK,0,18,1,3,0.95", "Row 3 repeats .* If a column tells them apart"),
        ("K,18,18,1,2,0.95", "age_from below age_to"),
        ("K,0,18,1,2,1", "a coverage such as"),
        ("K,0,18,1,2,0", "a coverage such as"),
    ],
)
def test_typed_limits_that_contradict_themselves_are_refused(rows, words):
    with pytest.raises(ValueError, match=words):
        stored.read_limits(io.StringIO(f"analyte,age_from,age_to,lower,upper,coverage\n{rows}\n"))

"""Typed files and frames mean what their specifications say."""

import io
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import qqarray as qq
from qqarray.files.formats.sources import file_grid
from tests.files.workbooks_by_hand import LINKS, MAIN, number, row, text, xls, xlsx

CASES = Path(__file__).parent / "cases"


def fitted(data, **options):
    return qq.reference_table(data, **options).set_index("analyte")


def values(data, **options):
    return qq.score(data, {"x": (1, 2)}, **options)["value"].to_list()


def parquet(table):
    pq.write_table(table, content := io.BytesIO())
    return io.BytesIO(content.getvalue())


def test_a_decimal_column_beside_decimal_commas():
    found = fitted(CASES / "decimal_column.parquet").loc["K"]
    assert [found.lower, found.upper] == pytest.approx([3.6, 4.9], abs=0.05)


def test_long_identifiers_beside_a_null():
    assert fitted(CASES / "long_ids.parquet", repeats="first").loc["K", "n"] == 120


def test_scientific_formats():
    found = fitted(CASES / "scientific_format.xlsx")
    assert found.loc["Cells", ["lower", "upper"]].tolist() == pytest.approx([3, 9], abs=0.7)
    assert found.loc["Load", "n_left_censored"] == 22


@pytest.mark.parametrize("name", ["cells_without_address", "percent_in_style_0"])
def test_addresses_and_styles_are_optional(name):
    found = fitted(CASES / f"{name}.xlsx", interval="percentile").iloc[0]
    assert [found.lower, found.upper] == pytest.approx([4.59, 6.05], abs=0.005)


def test_hidden_rows_without_an_address():
    assert "CHECK_DATA" in fitted(CASES / "hidden_without_address.xlsx").status.iloc[0]


def test_sas_dates_are_no_analytes_and_select_rows():
    path = CASES / "date_formats.xpt"
    assert fitted(path).index.tolist() == ["K"]
    days = pd.read_sas(path)["DATE0"]  # 1 January 2020 is day 21,915
    assert fitted(path, where="DATE0 >= 2020-01-01").loc["K", "n"] == (days >= 21_915).sum()


DAYS, SECONDS, TIME = "2021-12-05", "1960-01-01 06:16:59", "06:16:59"  # each is 22,619


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        *((name, DAYS) for name in ["YYQRC", "DDMMYYP", "EURDFWKX", "NLDATEYM", "IS8601DA"]),
        *((name, SECONDS) for name in ["E8601DT", "B8601DN", "DEUDFDT", "NLDATMAP", "MDYAMPM"]),
        *((name, TIME) for name in ["TIMEAMPM", "TOD", "MMSS", "E8601LZ", "NLTIME"]),
        *((name, "22619") for name in ["BEST", "TIMEPT", "DAYSF"]),
    ],
)
def test_sas_formats(name, shown):
    content = (CASES / "date_formats.xpt").read_bytes()
    content = content.replace(b"DATE    ", name.encode().ljust(8), 1)
    scored = qq.score(io.BytesIO(content), {"K": (3, 5)}, id_column="DATE0")
    assert scored["id"][0] == shown


FRAMES = {
    "arrow": lambda table: table,
    "polars": pl.from_arrow,
    "pandas": lambda table: table.to_pandas(integer_object_nulls=True),
    "pandas of Arrow types": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "nullable pandas": lambda table: table.to_pandas(
        types_mapper={pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}.get
    ),
    "categorical pandas": lambda table: FRAMES["nullable pandas"](table).astype({"id": "category"}),
    "parquet": parquet,
}


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize(
    ("kind", "first"), [(pa.int64(), 2**60), (pa.uint64(), 2**63), (pa.decimal128(25), 10**22)]
)
def test_decimals_and_long_integers_are_exact(frame, kind, first):
    table = pa.table(
        {
            "id": pa.array([first + 1, first + 2, None], kind),
            "x": [Decimal("4.244"), Decimal("4.000"), Decimal("3.125")],
            "y": ["1,7", "1,8", "0,9"],
        }
    )
    scored = qq.score(FRAMES[frame](table), {"x": (1, 2)}, id_column="id")
    scored = scored.to_pydict() if frame == "arrow" else scored
    assert list(scored["value"]) == [4.244, 4, 3.125]
    assert list(scored["id"])[:2] == [str(first + 1), str(first + 2)]


def test_a_workbooks_long_integers_are_exact():
    rows = row(text("id"), text("x")) + row(number(10**17 + 1), number(1.5))
    assert qq.score(xlsx(rows), {"x": (1, 2)})["id"].tolist() == [str(10**17 + 1)]


@pytest.mark.parametrize(
    ("code", "stored", "value", "sign"),
    [
        ("0.00E+00", 1250, 1250, ""),
        ('##0.0e-0" IU/mL"', 1250, 1250, ""),
        ('">"0.0E+00', 1e20, 1e20, ">"),
        ("#,##0", 1250, 1250, ""),
        ("0.0,", 1250, 1.25, ""),
        ('#,##0.0,," g/L"', 1_234_000, 1.234, ""),
        ('0.0,"K"', 1250, 1250, ""),
        ('"<"0.0,"K"', 1250, 1250, "<"),
        ("# ?/?", 1.5, 1.5, ""),
        ('"<"# ??/16', 1.5, 1.5, "<"),
        ('?/100" mg/L"', 0.25, 0.25, ""),
        (".0%", 0.051, 5.1, ""),
        ('"<"0%', 0.05, 5, "<"),
        ('[>=1E3]">"0;0', 1000, 1000, ">"),
        ('[<.5]"<0.5";General', 0.2, 0.5, "<"),
        ('[<.5]"<0.5";General', 0.7, 0.7, ""),
        ('[<0]"<"0.0;0.0', -0.5, 0.5, "<"),
        ('0.0;"<"0.0', -0.5, 0.5, "<"),
        ('0.0" mg/L";-0.0" mg/L"', -0.5, -0.5, ""),
        ("0.0;[Red](0.0)", -0.5, -0.5, ""),
    ],
)
def test_number_formats(code, stored, value, sign):
    content = xlsx(row(text("x")) + row(number(stored, 1)), codes=["General", code])
    scored = qq.score(content, {"x": (1, 2)})
    assert (scored["value"][0], scored["value_qualifier"][0]) == (value, sign)


@pytest.mark.parametrize(
    ("cell", "code", "book", "shown"),
    [
        (number(45292, 1), "dd/mm/yyyy;@", "", "2024-01-01"),
        (number(45292.5, 1), "[$-409]d-mmm h:mm:ss.00", "", "2024-01-01 12:00:00"),
        (number(43830, 1), "yyyy", '<workbookPr date1904="true"/>', "2024-01-01"),
        (number(0.25, 1), "h:mm AM/PM", "", "06:00:00"),
        ('<c t="d"><v>2024-01-01T00:00:00Z</v></c>', "", "", "2024-01-01"),
        ('<c t="s"><v>0</v></c>', "", "", "Ward A"),
    ],
)
def test_dates_and_rich_text(cell, code, book, shown):
    rich = "<r><t>Ward</t></r>\n<r><t>_x0020_A</t></r><rPh><t>sound</t></rPh>"
    rows = row(text("when"), text("x")) + row(cell, number(1.5))
    content = xlsx(rows, codes=["General", code], book=book, strings=[rich])
    assert qq.score(content, {"x": (1, 2)}, id_column="when")["id"].tolist() == [shown]


def prefixed(xml):
    return re.sub(r"<(/?)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")


def strict(xml):
    xml = xml.replace(MAIN, "http://purl.oclc.org/ooxml/spreadsheetml/main")
    return xml.replace(LINKS, "http://purl.oclc.org/ooxml/officeDocument/relationships")


@pytest.mark.parametrize("change", [prefixed, strict, lambda xml: xml.encode("utf-16")])
def test_other_spellings_of_the_same_xml(change):
    rows = row(text("x")) + row(number(0.05)) + f'<row hidden="true">{number(0.06)}</row>'
    assert values(xlsx(rows, codes=["0%"], change=change), hidden_rows="skip") == [5]


def test_the_style_of_a_row_or_a_column_is_not_that_of_its_cells():
    rows = row(text("x")) + '<row s="1" customFormat="1"><c><v>0.5</v></c></row>'
    columns = '<cols><col min="1" max="1" style="1"/></cols>'
    assert values(xlsx(rows, codes=["General", "0%"], before=columns)) == [0.5]


def test_merged_ranges_are_cut_to_the_grid_and_never_overlap():
    ranges = ["A1:B1", "A2:B3", "A3:A4", "B4:B1048576", "Z1:Z3"]
    merged = "".join(f'<mergeCell ref="{each}"/>' for each in ranges)
    content = xlsx(row(number(1), number(2)) * 5, after=f"<mergeCells>{merged}</mergeCells>")
    grid = file_grid(content.getvalue())
    assert (grid.sheet, grid.merged) == ("data", [(0, 1, 2), (1, 3, 4)])


def test_an_xls_file_says_that_its_formats_were_not_seen(caplog):
    assert values(xls({(0, 0): None, (1, 0): 0.051}, "x")) == [0.051]
    assert "formats and hidden rows of an xls file were not seen" in caplog.text


@pytest.mark.parametrize(
    "rows", ['<c r="A0"><v>1</v></c>', '<c r="1"/>', '<c t="s"><v>7</v></c>', "<row>"]
)
def test_a_damaged_sheet_is_refused(rows):
    with pytest.raises(ValueError, match="not a readable Excel workbook"):
        values(xlsx(rows))


def test_a_parquet_index_of_long_integers():
    ids = pd.Index(2**60 + np.arange(2), name="id")
    content = parquet(pa.Table.from_pandas(pd.DataFrame({"x": [1.5, 2.5]}, index=ids)))
    assert qq.score(content, {"x": (1, 2)})["id"].tolist() == list(map(str, ids))

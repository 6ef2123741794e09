"""A small file that unpacks to a great deal is read, or refused clearly."""

import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import qqarray as qq
from qqarray.files.cells import grid
from tests.files.workbooks_by_hand import number, row, text, xls, xlsx

LIMITS = {"x": (1, 2)}
LONG = "a" * 32_000


@pytest.fixture
def one_megabyte(monkeypatch):
    monkeypatch.setattr(grid, "MAX_BYTES", 1_000_000)


def parquet(columns, **options):
    pq.write_table(pa.table(columns), content := io.BytesIO(), store_schema=False, **options)
    return io.BytesIO(content.getvalue())


def test_a_shared_string_counts_in_every_cell():
    content = xlsx(row('<c t="s"><v>0</v></c>') * 32_000, strings=[f"<t>{LONG}</t>"])
    with pytest.raises(ValueError, match="unpacks to over the limit"):
        qq.score(content, LIMITS)


@pytest.mark.usefixtures("one_megabyte")
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (pa.string(), {}),
        (pa.binary(len(LONG)), {}),
        (pa.string(), {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}),
    ],
)
def test_parquet_text_counts_in_every_cell(kind, options):
    content = parquet({"note": pa.array([LONG] * 100).cast(kind), "x": [1.5] * 100}, **options)
    with pytest.raises(ValueError, match="unpacks to over the limit"):
        qq.score(content, LIMITS)


@pytest.mark.usefixtures("one_megabyte")
def test_parquet_lists_and_records_are_skipped(caplog):
    columns = {"trace": [[0] * 200_000], "about": [{"notes": [LONG] * 100}], "x": [1.5]}
    assert qq.score(parquet(columns), LIMITS)["value"].tolist() == [1.5]
    assert "lists or records: trace" in caplog.text


def test_many_styles():
    rows = row(text("x")) + "".join(row(number(0.5, style)) for style in range(2000))
    content = xlsx(rows, codes=[f'0%;;;"{style}"' for style in range(2000)])
    assert qq.score(content, LIMITS)["value"].tolist() == [50] * 2000


def test_xml_entities_are_refused():
    content = xlsx(row(text("&a;")), change=lambda xml: '<!DOCTYPE a [<!ENTITY a "x">]>' + xml)
    with pytest.raises(ValueError, match="document type"):
        qq.score(content, LIMITS)


def test_an_xls_file_that_spans_billions_of_cells():
    with pytest.raises(ValueError, match=r"not a readable Excel workbook|more than fits in memory"):
        qq.score(xls({(0, 0): None, (65_535, 65_535): 1.0}, "x"), LIMITS)


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "[[ {} ]]", "lod = {{b = 1, {} = 1}}"])
@pytest.mark.parametrize("part", ["a", ' "a.\\"b" ', "'a'"])
def test_a_deeply_dotted_key(line, part):
    study = io.StringIO("pool = false\n" + line.format(".".join([part] * 1000)))
    with pytest.raises(ValueError, match="dotted parts"):
        qq.reference_table(io.StringIO("x\n1\n"), study=study)


def test_a_cell_keeps_as_much_text_as_in_excel():
    long = "a1" * 20_000
    for content in [
        xlsx(row(text("id"), text("x")) + row(text(long), number(1.5))),
        parquet({"id": [long], "x": [1.5]}),
    ]:
        assert qq.score(content, LIMITS, id_column="id")["id"].tolist() == [long[:32_767]]

"""Workbooks' formats, code pages, Parquet, and the types of frames."""

import io
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from tests.files.tables_to_read import (
    CA,
    GGT,
    IDS,
    IL6,
    N,
    assert_holds,
    checks,
    doubted,
    ids_of,
    read,
    results,
    rows_of,
    workbook,
)


def formatted(values, code):
    def change(sheet):
        for cell in sheet["A"][1:]:
            cell.number_format = code

    return read(workbook(change, cover=[["Notes"]], data=rows_of(x=values, y=[1.5] * len(values))))


@pytest.mark.parametrize(
    ("code", "values", "sides"),
    [
        ("0%", [0, 12.5, 250], "==="),
        ("0.0 %", [0, 12.5, 250], "==="),
        ('0.0"%"', [0, 0.125, 2.5], "==="),
        (r"\<0.00", [0, 0.125, 2.5], "<<<"),
        ('"≥ "0.0" mg/L"', [0, 0.125, 2.5], ">>>"),
        ('[<0.5]"<0.5";[Red][>2]">"0.0;0.0', [0.5, 0.5, 2.5], "<<>"),
        ('0.0;-0.0;"n.d."', [np.nan, 0.125, 2.5], "<=="),
        ('_(* #,##0.00_);_(* (#,##0.00);_(* "-"??_);_(@_)', [0, 0.125, 2.5], "==="),
    ],
)
def test_number_formats(code, values, sides):
    found = results(formatted([0, 0.125, 2.5], code), "x")
    assert_array_equal(found.values, values)
    assert "".join(np.select([found.left, found.right], ["<", ">"], "=")) == sides


def test_error_cells_are_named_by_row():
    panel = read(workbook(data=rows_of(id=IDS, a=["#N/A", *CA[1:]], b=[*CA[1:], "#VALUE!"])))
    assert panel.stray == {0: [(0, "#N/A (error)")], 1: [(N - 1, "#VALUE! (error)")]}
    assert list(doubted(panel)) == ["b"]


def test_hidden_rows():
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.row_dimensions[4].hidden = True

    content = workbook(hide, data=rows_of(Ca=CA, GGT=GGT))
    (doubt,) = checks(read(content))
    assert (doubt.analytes, doubt.file_rows.tolist()) == (None, [3, 4])
    assert_holds(read(content, hidden_rows="keep"), Ca=CA, GGT=GGT)
    assert_holds(
        read(content, hidden_rows="skip"), Ca=np.delete(CA, [1, 2]), GGT=np.delete(GGT, [1, 2])
    )


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", "Sód;Żelazo;Wapń całkowity"),
        ("cp1250", "Łódź;Żółć"),
        ("cp1250", "Věk;Močovina"),
        ("cp1250", "Húgysav;Vérlemezke;Fehérvérsejtszám;Idő"),
        ("cp1250", "Žlučové kyseliny;Draslík (µmol/l)"),
        ("cp1250", "Vârstă;Potasiu"),
        ("cp1250", "Željezo;Mokraćna kiselina"),
        ("cp1252", "Créatinine;Protéines sériques;Cholestérol à jeun;Fièvre"),
        ("cp1252", "Harnsäure;Gefäßgröße;Eiweiß;µg/m³"),
        ("cp1252", "Ácido úrico;Concentração;Reações;Tamaño"),
        ("cp1252", "Blåbær;Røde blodlegemer;Væske"),
        ("cp1252", "Età;Attività"),
        ("cp1254", "Açlık şekeri;Yaş"),
        ("cp850", "Harnsäure;Größe"),
        ("cp1251", "Пол;Глюкоза;Креатинин;Холестерин общий"),
        ("cp1253", "Γλυκόζη;Κρεατινίνη;Χοληστερόλη"),
        ("cp932", "クレアチニン;アルブミン;総コレステロール"),
        ("cp949", "포도당;총콜레스테롤;크레아티닌;알부민"),
        ("gbk", "葡萄糖;总胆固醇;甘油三酯;白蛋白"),
    ],
)
def test_code_pages(page, names):
    names = names.split(";")
    assert read(f"{';'.join(names)}\n{';'.join('7' * len(names))}\n".encode(page)).names == names


def test_parquet(monkeypatch):
    frame = pd.DataFrame({"Ca": CA.astype("float32"), "GGT": GGT}, index=pd.Index(IDS, name="id"))
    frame.to_parquet(content := io.BytesIO())
    panel = read(content.getvalue())
    assert_holds(panel, Ca=CA, GGT=GGT)
    assert ids_of(panel) == IDS
    with pytest.raises(ValueError, match="Parquet file is damaged"):
        read(content.getvalue()[:-20])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match=r"qqarray\[parquet\]"):
        read(content.getvalue())


GAPPED = [None, *IL6[1:].tolist()]


@pytest.mark.parametrize(
    "frame",
    [
        *(
            pd.DataFrame({"id": IDS, "x": pd.Series(GAPPED, dtype=dtype), "y": GGT.astype(int)})
            for dtype in ["float32", "Float32", "float32[pyarrow]", "Float64", "Sparse[float32]"]
        ),
        pd.DataFrame({"x": np.fromiter(np.float32(GAPPED), dtype=object), "y": GGT}),
        pd.DataFrame({"x": pd.Series(GAPPED, dtype="float32").astype("category"), "y": GGT}),
        pl.DataFrame({"id": IDS, "x": pl.Series(GAPPED, dtype=pl.Float32), "y": GGT.astype(int)}),
        pa.table({"id": IDS, "x": pa.array(GAPPED, pa.float32()), "y": GGT}),
    ],
)
def test_narrow_floats_are_read_by_their_digits(frame):
    assert_holds(read(frame), x=[np.nan, *IL6[1:]], y=GGT)


def test_limits_are_aligned_by_name():
    frame = pd.DataFrame({"CRP": [0.5, 0.7, 0.8], "TSH": [0.04, 0.05, 0.6]}, dtype="float32")
    for dtype in ["float64", "float32", "Float32", "float32[pyarrow]"]:
        lod = pd.Series({"TSH": 0.05, "CRP": 0.7}, dtype=dtype)
        found = read(frame, lod=lod).results
        assert found.left.tolist() == [[True, True], [False, False], [False, False]]
        assert found.values[0].tolist() == [0.7, 0.05]
    with pytest.raises(ValueError, match='no analyte "FT4"'):
        read(frame, uloq=pd.Series({"FT4": 1.0}))


def test_a_frames_numbers_never_become_objects_and_are_left_as_they_were():
    frame = pd.DataFrame({"Ca": CA, "GGT": GGT})
    panel = read(frame, lod=2.3, missing=GGT[0])
    assert panel.table.cells.source.size == 0
    assert_array_equal(frame, np.column_stack([CA, GGT]))


def test_long_identifiers_keep_their_digits():
    ids = 2**60 + np.arange(N)
    assert ids_of(read(pd.DataFrame({"barcode": ids, "Ca": CA}))) == list(map(str, ids))


def test_a_stray_byte_does_not_spoil_a_unicode_file():
    panel = read("id,Größe (µm)\n".encode() + "José,1\n".encode("cp1252"))
    assert (panel.names, panel.table.column(0).tolist()) == (["Größe (µm)"], ["José"])

"""Stata, SPSS and SAS files, packed tables, and the formats that are refused by name."""

import bz2
import gzip
import io
import lzma
import pickle
import sys
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import qqarray as qq
from qqarray.files.cells import grid
from qqarray.files.formats import sources

X = np.random.default_rng(0).normal(50, 5, 60).round(1)
FRAME = pd.DataFrame({"sex": [1, 2] * 30, "ALT": X})
LABELLED = FRAME.assign(sex=["Männer", "Frauen"] * 30, ALT=["<40", None, *X[2:]])
CSV = FRAME.to_csv(index=False).encode()
FIGURES = ["sex", "n", "n_missing", "n_left_censored", "lower", "upper"]


def assert_read_as(content, frame, **options):
    ours, wanted = (
        qq.reference_table(x, by="sex", **options) for x in (io.BytesIO(content), frame)
    )
    assert ours[FIGURES].astype(str).equals(wanted[FIGURES].astype(str))


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, held in members.items():
            archive.writestr(name, held)
    return content.getvalue()


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_has_its_labels_and_missing_values(version):
    frame = FRAME.assign(ALT=np.float32([-1, np.nan, *X[2:]]))
    labels = {"sex": {1: "Männer", 2: "Frauen"}, "ALT": {-1: "<40"}}
    frame.to_stata(content := io.BytesIO(), write_index=False, version=version, value_labels=labels)
    assert_read_as(content.getvalue(), LABELLED)


def test_statas_missing_code_for_a_non_detect_is_a_result(tmp_path):
    pyreadstat.write_dta(
        FRAME.assign(ALT=pd.Series([*X[2:].tolist(), "a", "b"], dtype=object)),
        path := tmp_path / "x.dta",
        missing_user_values={"ALT": ["a", "b"]},
        variable_value_labels={"sex": {1: "Men", 2: "Women"}, "ALT": {"a": "<40", "b": "refused"}},
    )
    assert_read_as(
        path.read_bytes(), FRAME.assign(sex=["Men", "Women"] * 30, ALT=[*X[2:], "<40", None])
    )


@pytest.mark.parametrize("compress", [False, True])
def test_spss_has_its_labels_and_missing_codes(tmp_path, compress):
    pyreadstat.write_sav(
        FRAME.assign(ALT=[-1, 999, *X[2:]]),
        path := tmp_path / "x.sav",
        compress=compress,
        missing_ranges={"ALT": [-1, {"lo": 900, "hi": 999}]},
        variable_value_labels={"sex": {1: "Männer", 2: "Frauen"}, "ALT": {-1: "<40", 999: "lost"}},
    )
    assert_read_as(path.read_bytes(), LABELLED)


def test_without_pyreadstat_the_error_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ValueError, match=r"qqarray\[spss\]"):
        qq.reference_table(io.BytesIO(b"$FL2@(#) IBM SPSS" + bytes(400)))


def test_a_table_in_gzip_or_zip_is_read(tmp_path, monkeypatch):
    FRAME.to_excel(workbook := io.BytesIO(), index=False)
    mac = {"data/": "", "data/x.csv": CSV, "__MACOSX/._x.csv": "junk"}
    for content in [gzip.compress(CSV), zipped(**mac), zipped(book=workbook.getvalue())]:
        assert_read_as(content, FRAME)
    monkeypatch.setattr(sources, "TALL_BYTES", 100)
    FRAME.assign(test="K").to_csv(path := tmp_path / "long.csv.gz", index=False)
    assert qq.reference_table(path, analyte_column="test", value_column="ALT")["n"].item() == 60


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(x=content)])
def test_the_size_limit_holds_once_unpacked(monkeypatch, pack):
    monkeypatch.setattr(grid, "MAX_BYTES", 20_000)
    with pytest.raises(ValueError, match="unpacks to over the limit"):
        qq.reference_table(io.BytesIO(pack(b"A\n" + b"1\n" * 20_000)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(a=CSV, b=CSV), '"a", "b", and not one table'),
        (gzip.compress(CSV)[:-20], "could not be unpacked"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3" + bytes(99)), "RData"),
        (bz2.compress(CSV), "bzip2"),
        (lzma.compress(CSV), "xz"),
        (pickle.dumps(FRAME), "pickle"),
        (b"SQLite format 3\0" + bytes(99), "SQLite"),
        (b"%PDF-1.7\n", "PDF"),
        (zipped(**{"word/document.xml": "", "_rels/.rels": ""}), "Word"),
        (b"<stata_dta><header><release>118" + bytes(9), "Stata file is damaged"),
        (b"$FL2@(#) IBM SPSS" + bytes(400), "SPSS file is damaged"),
        (bytes(12) + b"\xc2\xea\x81\x60" + bytes(400), "SAS file is damaged"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_refused_is_named(content, message):
    with pytest.raises(ValueError, match=message):
        qq.reference_table(io.BytesIO(content))

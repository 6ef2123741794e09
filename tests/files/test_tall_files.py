"""A large long table is read in pieces, and gives what the plain reader gives."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qqarray as qq
from qqarray.common.progress import reporting_to
from qqarray.files.cells import grid
from qqarray.files.formats import decoding, sources, tall

LONG = {"analyte_column": "test", "value_column": "result", "model": "normal"}


def extract(seed=0, rows=1500):
    rng = np.random.default_rng(seed)
    patient, results = rng.integers(900, size=rows), rng.lognormal(2, 0.3, rows).round(1)
    is_low = (results < 5) & (np.arange(rows) > rows / 2)
    return pd.DataFrame(
        {
            "patient_id": [f"{k:05}" for k in patient],
            "sample_id": 10**8 + np.arange(rows),
            "collected": pd.date_range("2024", periods=rows, freq="h").astype(str),
            "ward": rng.choice(["Nord", "Süd", "East, annex", 'The "old" wing\nupstairs'], rows),
            "sex": np.where(patient % 2, "F", "M"),
            "test": rng.choice(["Hämoglobin", "CRP"], rows),
            "result": np.where(is_low, 5, results).astype(str),
            "sign": np.where(is_low, "<", ""),
        }
    )


def as_tall(patch):
    patch.setattr(sources, "TALL_BYTES", 1000)
    patch.setattr(tall, "_HEAD_BYTES", 20_000)
    patch.setattr(tall, "_HEAD_ROWS", 200)
    patch.setattr(decoding, "_PIECE", 9_000)


def both_ways(content, without_arrow=False, **options):
    plain = qq.reference_table(io.BytesIO(content), **LONG, **options)
    with pytest.MonkeyPatch.context() as patch:
        as_tall(patch)
        if without_arrow:
            patch.setattr(tall, "_by_arrow", lambda *_: None)
        pd.testing.assert_frame_equal(
            qq.reference_table(io.BytesIO(content), **LONG, **options), plain
        )
    return plain


@settings(max_examples=12)
@given(
    st.integers(0, 99),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["", "Extract of 2024\n\n"]),
    st.booleans(),
)
def test_pieces_give_the_same_table(seed, delimiter, encoding, newline, title, without_arrow):
    text = extract(seed).to_csv(index=False, sep=delimiter, lineterminator=newline)
    table = both_ways((title + text).encode(encoding), without_arrow, by="sex", repeats="last")
    assert table["n_left_censored"].min() > 0


def test_parquet_reads_just_the_columns_that_options_name(caplog):
    content = extract().to_parquet(row_group_size=400)
    both_ways(content, by="ward", where="collected>=2024-01-20")
    assert "Did not read sample_id." in caplog.messages


def test_only_the_columns_that_are_used_count_against_the_limit(monkeypatch, tmp_path):
    extract().to_csv(path := tmp_path / "extract.csv", index=False)
    as_tall(monkeypatch)
    monkeypatch.setattr(grid, "MAX_TALL_CELLS", 1501 * 5)
    steps = []
    with reporting_to(lambda *told: steps.append(told)):
        assert qq.reference_table(path, **LONG)["n"].sum() == 1500
    assert ("Reading", path.stat().st_size, path.stat().st_size) in steps
    with pytest.raises(ValueError, match="over the limit"):
        qq.reference_table(path, by="ward", **LONG)


@pytest.mark.parametrize(
    ("cell", "problem"), [("7,5", "Row 1402 has 8 cells"), ('"7.5', "quotation mark")]
)
def test_a_slipped_row_far_down_is_refused(monkeypatch, cell, problem):
    frame = extract().drop(columns="ward")
    frame.loc[1400, "result"], frame.loc[1400, "sign"] = "HERE", "<"
    as_tall(monkeypatch)
    with pytest.raises(ValueError, match=problem):
        qq.reference_table(io.StringIO(frame.to_csv(index=False).replace("HERE", cell)), **LONG)


def test_without_pyarrow_the_plain_splitter_serves(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert tall._by_arrow("a,b\n", ",", 2, [0]) is None

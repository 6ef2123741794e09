"""A large long table is read in pieces, and gives what the plain reader gives."""

import io
import logging
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import qqarray as qq
from qqarray.common.progress import reporting_to
from qqarray.files.cells import grid
from qqarray.files.cells.notation import Kind
from qqarray.files.formats import decoding, sources, tall
from qqarray.files.formats.frames import frame_grid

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
    patch.setattr(decoding, "_PIECE", 9_000)


def all_that_is_said(content, **options):
    """The table, the reading and the notes, or else the error."""
    notes = []
    handler = logging.Handler()
    handler.emit = lambda record: notes.append(record.getMessage())
    logging.getLogger("qqarray").addHandler(handler)
    try:
        table = qq.reference_table(io.BytesIO(content), **LONG, **options)
        reading = qq.inspect(io.BytesIO(content), analyte_column="test", value_column="result")
        return table, reading, notes
    finally:
        logging.getLogger("qqarray").removeHandler(handler)


def both_ways(content, without_arrow=False, **options):
    table, reading, notes = all_that_is_said(content, **options)
    with pytest.MonkeyPatch.context() as patch:
        as_tall(patch)
        if without_arrow:
            patch.setattr(tall, "_by_arrow", lambda *_: None)
        in_pieces = all_that_is_said(content, **options)
    pd.testing.assert_frame_equal(in_pieces[0], table)
    pd.testing.assert_frame_equal(in_pieces[1], reading)
    assert in_pieces[2] == notes
    return table.set_index("analyte")


def with_a_text_twin(frame):
    """A censored result is blank, and a second column of results says <5."""
    is_low = frame.pop("sign") == "<"
    text = frame["result"].mask(is_low, "<5")
    return frame.assign(result=frame["result"].mask(is_low, ""), shown=text)


CENSORING = {
    "blank signs": lambda frame: frame,
    "equals signs": lambda frame: frame.assign(sign=frame["sign"].replace("", "=")),
    "a twin": with_a_text_twin,
}


@settings(max_examples=25)
@given(
    st.integers(0, 99),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"]),
    st.sampled_from(["\n", "\r\n", "\r\r\n", "\r"]),
    st.sampled_from(["", "Extract of 2024\n\n"]),
    st.sampled_from(list(CENSORING)),
    st.sampled_from([None, "test", "result"]),
    st.booleans(),
)
def test_size_never_changes_the_reading(
    seed, delimiter, encoding, newline, title, censoring, order, without_arrow
):
    frame = extract(seed).drop(columns=["ward"] if seed % 2 else [])
    censored = (frame["sign"] == "<").sum()
    frame = CENSORING[censoring](frame.sort_values(order, kind="stable") if order else frame)
    text = frame.to_csv(index=False, sep=delimiter, lineterminator=newline)
    table = both_ways((title + text).encode(encoding), without_arrow, by="sex")
    assert table["n_left_censored"].sum() == censored
    assert table["n"].sum() == 1500


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1250", ["Żelazo", "Wapń całkowity"]), ("gbk", ["血红蛋白", "白细胞计数"])],
)
def test_the_encoding_is_that_of_the_whole_file(encoding, names, caplog):
    frame = extract().drop(columns="ward")
    frame["test"] = ["CRP"] * 1300 + names * 100
    table = both_ways(frame.to_csv(index=False).encode(encoding))
    assert table.index.tolist() == ["CRP", *names]
    assert f"Read the text as {encoding}." in caplog.text


def test_parquet_is_read_alike_too():
    frame = extract().astype({"collected": "datetime64[s]"})
    both_ways(frame.to_parquet(row_group_size=400), by="ward", where="collected>=2024-01-20")


def test_short_rows_and_a_closing_remark_are_told_alike():
    lines = extract().drop(columns="ward").to_csv(index=False).splitlines()
    lines[1200] = lines[1200].rsplit(",", 2)[0]
    assert both_ways("\n".join([*lines, "End of the extract"]).encode())["n"].sum() == 1499


def test_progress_is_told_and_the_cells_are_limited(monkeypatch, tmp_path):
    extract().to_csv(path := tmp_path / "extract.csv", index=False)
    as_tall(monkeypatch)
    steps = []
    with reporting_to(lambda *told: steps.append(told)):
        assert qq.reference_table(path, **LONG)["n"].sum() == 1500
    assert ("Reading", path.stat().st_size, path.stat().st_size) in steps
    monkeypatch.setattr(grid, "MAX_TALL_CELLS", 1501 * 7)
    with pytest.raises(ValueError, match="over the limit"):
        qq.reference_table(path, **LONG)


@pytest.mark.parametrize(
    ("cell", "problem"), [("7,5", "Row 1402 has 8 cells"), ('"7.5', "Row 1402 has a quotation")]
)
def test_a_slipped_row_far_down_is_refused(monkeypatch, cell, problem):
    frame = extract().drop(columns="ward")
    frame.loc[1400, "result"], frame.loc[1400, "sign"] = "HERE", "<"
    as_tall(monkeypatch)
    with pytest.raises(ValueError, match=problem):
        qq.reference_table(io.StringIO(frame.to_csv(index=False).replace("HERE", cell)), **LONG)


def test_without_pyarrow_the_plain_splitter_serves(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert tall._by_arrow("a,b\n", ",") is None


def long_columns(n):
    times, serial = pd.date_range("2020", periods=n, freq="min"), pd.Series(range(n))
    has_gap = serial % 1000 == 7
    return {
        "times": pd.Series(times),
        "times with gaps": pd.Series(times).mask(has_gap),
        "times in a zone": pd.Series(times.tz_localize("UTC")),
        "barcodes": serial + 2**60,
        "digits": serial.map("{:08}".format).astype("string[pyarrow]").mask(has_gap, "<5"),
        "codes": serial.map("S{}".format).astype("string[pyarrow]").mask(has_gap),
        "categories": (serial % 3).map("abc".__getitem__).astype("category").mask(has_gap),
        "answers": (serial % 2 == 0).astype("boolean").mask(has_gap),
        "anything": pd.Series([1, 2.5, "x", None, True] * (n // 5)),
    }


@pytest.mark.parametrize("name", long_columns(10))
def test_a_long_column_of_a_frame_has_the_cells_of_a_short_one(name):
    frame = long_columns(25_000)[name].to_frame("x")
    long, short = frame_grid(frame).read(), frame_grid(frame[:2000]).read()
    np.testing.assert_array_equal(long.value[:2000], short.value)
    np.testing.assert_array_equal(long.kind[:2000] > Kind.MISSING, short.kind > Kind.MISSING)
    assert list(map(repr, long.column(0)[:2000])) == list(map(repr, short.column(0)))
    assert repr(long.raw[7].tolist()) == repr(short.raw[7].tolist())


def test_a_column_that_is_blank_in_all_but_a_few_late_rows_is_read():
    frame = extract(rows=6000).assign(sign="", test="CRP")
    frame.loc[[5001, 5503, 5999], ["result", "sign"]] = "2", "<"
    table = both_ways(frame.to_csv(index=False).encode())
    assert table.loc["CRP", "n_left_censored"] == 3

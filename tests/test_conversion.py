"""Other libraries' missing values, masks and float types keep their meaning."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import qqarray as qq
from qqarray._arrays.conversion import as_written

# In float32, 0.7 is rounded down and 3.7 up.
VALUES = np.array([0.5, *[0.7] * 8, *np.linspace(0.8, 3.6, 29).round(1), *[3.7] * 8, 3.9, 4.1])
PAIR = {"a": VALUES, "b": VALUES}
FRAME = pd.DataFrame(PAIR)


def censored(x, **options):
    counts = qq.reference_interval(x, "normal", **options).counts
    return np.unique(counts.n_left_censored).tolist(), np.unique(counts.n_right_censored).tolist()


@pytest.mark.parametrize(
    "x",
    [
        VALUES,
        VALUES.astype(np.float32),
        VALUES.astype(np.float16),
        [*VALUES.astype(np.float32), None],
        [[np.float32(value), value] for value in VALUES],
        FRAME.astype("float32"),
        FRAME.astype("Float32"),
        FRAME.astype("float32[pyarrow]"),
        FRAME.astype({"a": "float32"}),
        FRAME.astype({"a": "Float32"}).reindex(range(50)),
        FRAME.astype({"a": "float16", "b": "float32"}),
        FRAME["a"].astype("Float32").reindex(range(50)),
        pl.DataFrame(PAIR).cast({"a": pl.Float32}),
        pa.table({"a": VALUES.astype(np.float32), "b": VALUES}),
    ],
)
@pytest.mark.parametrize("kind", [float, np.float32])
def test_a_value_on_its_limit_is_not_censored_in_any_float_type(x, kind):
    assert censored(x, lod=kind(0.7), uloq=kind(3.7)) == ([1], [2])


def test_limits_of_another_float_type_on_every_library(library):
    x = np.array([0.1, 0.1, *VALUES, 5.1, 5.1])
    for values, limits in [(np.float64, np.float32), (np.float32, np.float64)]:
        options = {"lod": np.array(0.1, limits), "uloq": np.array(5.1, limits)}
        points = library(qq.qq_points, x.astype(values), **options)
        assert not (points.left_censored | points.right_censored).any()


def test_limits_taken_from_a_mixed_frame_censor_nothing_of_it():
    frame = (FRAME.clip(0.8, 3.6)).astype({"a": "float32"})
    assert censored(frame, lod=frame.min(), uloq=frame.max()) == ([0], [0])
    assert censored(frame.T, axis=1, lod=frame.min(), uloq=frame.max()) == ([0], [0])
    assert censored(FRAME, lod={"a": np.float32(0.8), "b": 0.8}) == ([9], [0])


@given(st.integers(-999_999, 999_999), st.integers(-15, 15))
def test_a_float32_widens_to_the_decimal_that_was_written(digits, exponent):
    written = float(f"{digits}e{exponent}")
    assert as_written(np.float32([written]), np.float64)[0] == written


@given(st.floats(width=32))
def test_widening_never_changes_a_float32(number):
    narrow = np.float32([number])
    assert_array_equal(as_written(narrow, np.float64).astype(np.float32), narrow)


def test_a_float32_limit_is_tabled_as_written():
    table = qq.reference_interval(
        FRAME.clip(0.7, 3.6).astype("float32"), "nonparametric"
    ).to_frame()
    assert table[["lower", "upper"]].to_numpy().tolist() == [[0.7, 3.6]] * 2


def test_lists_of_masked_arrays_keep_their_masks():
    coded = np.ma.masked_equal([*VALUES, -999], -999)
    expected = qq.fit(VALUES, "normal").slope
    for x, axis in [([coded, coded], 1), (((coded,), [coded]), -1), (list(coded), 0)]:
        fit = qq.fit(x, "normal", axis=axis)
        assert_array_equal(fit.n, len(VALUES))
        assert_allclose(fit.slope, expected)
    assert censored([coded, coded], axis=1, left_censored=[coded < 0.7] * 2) == ([1], [0])
    assert censored(coded, left_censored=list(coded < 0.7)) == ([1], [0])
    assert censored(FRAME, lod=[np.ma.masked, np.ma.array(0.7)]) == ([0, 1], [0])


@pytest.mark.parametrize("dtype", ["Float64", "float64[pyarrow]"])
def test_nullable_masks_mark_nothing_where_they_are_missing(dtype):
    frame = FRAME.astype(dtype).reindex(range(50))
    polars = pl.DataFrame({name: [*VALUES, None] for name in "ab"})
    for x in [frame, frame["a"], polars, polars["a"], frame.iloc[:48]]:
        assert censored(x, left_censored=x < 0.7, right_censored=x > 3.7) == ([1], [2])
    for missing in [None, np.nan, pd.NA]:
        assert censored(VALUES, left_censored=[True, missing, *[False] * 46]) == ([1], [0])
    for wrong in [frame["a"], ["yes"] * 49 + [None], [1] * 50]:
        with pytest.raises(TypeError, match="left_censored must be a boolean mask"):
            censored(frame["a"], left_censored=wrong)

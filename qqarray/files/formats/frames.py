"""Frames of pandas, polars and Arrow. Their numbers are taken a block at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arrays.conversion import as_written
from ...common import cell_texts
from ...common.arrays import Floats, Integers, as_slice, factorize
from ..cells.block import FLOATS, INTEGERS, Cells, kinds_of, read_cells, read_coded
from ..cells.coded import Coded, plain_cells
from ..cells.grid import Grid, check_cells

_EXACT = 2.0**53  # larger whole numbers, such as barcodes, lose digits as floats
_TALL = 10_000  # rows
_TYPES = {
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
    *(f"float{bits}" for bits in (16, 32, 64)),
}
# By a float32's sign and exponent, the most decimals whose last is coarser than its own last bit.
# A scale that is no exact float64 is NaN, but for zero's.
_DECIMALS = np.ceil((150 - np.arange(512) % 256) * np.log10(2)) - 1
_SCALES = np.array([float(10 ** int(d)) if 0 <= d <= 21 else np.nan for d in _DECIMALS])
_SCALES[[0, 256]] = 1

Numbers = Callable[[Integers, Any], np.ndarray]
ColumnReader = Callable[[Integers], Cells]


def frame_grid(frame: Any) -> Grid:
    if isinstance(frame, Grid):
        return frame
    import narwhals as nw

    if nw.dependencies.is_pandas_dataframe(frame):
        # Asked directly: narwhals would visit the columns one by one.
        return _pandas_grid(frame)
    frame = nw.from_native(frame, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        raise TypeError(
            "data must be a path, an open file, or a pandas or polars frame, not "
            f"{type(frame).__name__}; for an array, use reference_interval"
        )
    height, width = frame.shape
    check_cells(height * width, is_tall=True)

    def numbers(columns: Integers, dtype: Any) -> np.ndarray:
        return frame[:, as_slice(columns)].to_numpy().astype(dtype, copy=False)

    def objects(columns: Integers) -> Cells:
        lists = [frame[:, column].to_list() for column in columns.tolist()]
        return read_cells(plain_cells(np.stack([np.fromiter(each, object) for each in lists], 1)))

    native = frame.to_native()
    dtypes = native.dtypes if frame.implementation.is_polars() else frame.schema.dtypes()
    distinct, codes = factorize(dtypes)
    types = [np.dtype(str(t).lower() if str(t).lower() in _TYPES else object) for t in distinct]
    return Grid(_read(height, types, codes, numbers, objects), _names(frame.columns))


def _pandas_grid(frame: Any) -> Grid:
    check_cells(frame.size, is_tall=True)

    def numbers(columns: Integers, dtype: Any) -> np.ndarray:
        part = frame.iloc[:, as_slice(columns)]
        is_plain = isinstance(distinct[codes[columns[0]]], np.dtype)
        return part.to_numpy(dtype) if is_plain else part.to_numpy(dtype, na_value=np.nan)

    def objects(columns: Integers) -> Cells:
        part = frame.iloc[:, columns]
        if len(part) >= _TALL:
            return read_coded([Coded.of(part.iloc[:, c]) for c in range(len(columns))])
        cells = np.where(part.isna().to_numpy(bool), np.nan, part.astype(object).to_numpy())
        return read_cells(plain_cells(cells))

    distinct, codes = factorize(frame.dtypes.tolist())
    types = [_numpy_type(dtype) for dtype in distinct]
    cells = _read(len(frame), types, codes, numbers, objects)
    return Grid(cells, _names(frame.columns.tolist()), index=frame.index)


def _numpy_type(dtype: Any) -> np.dtype[Any]:
    """The NumPy type of the numbers in a pandas column of this `dtype`, or else `object`."""
    if (categories := getattr(dtype, "categories", None)) is not None:
        return _numpy_type(categories.dtype) if categories.dtype.kind == "f" else np.dtype(object)
    plain = getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))
    is_number = isinstance(plain, np.dtype) and dtype.kind in "iuf"
    return plain if is_number else np.dtype(object)


def _read(
    height: int,
    types: list[np.dtype[Any]],
    codes: Integers,
    numbers: Numbers,
    text: ColumnReader,
) -> Cells:
    """A frame's cells. `codes` gives each column's place in `types`."""
    # Until the places are filled in below, 0 stands for a column to be read as objects.
    source_column = np.zeros(len(codes), dtype=int)
    blocks = []
    for code, dtype in enumerate(types):
        if dtype.kind in "iuf":
            columns = np.flatnonzero(codes == code)
            is_float = dtype.kind == "f"
            block = _widened(numbers(columns, dtype if is_float else float))
            source_column[columns] = FLOATS if is_float else INTEGERS
            if not is_float:
                source_column[columns[(np.abs(block) >= _EXACT).any(axis=0)]] = 0
            blocks.append((columns, block))
    written = np.flatnonzero(source_column == 0)
    read = text(written) if written.size else read_cells(np.empty((height, 0), object))
    source_column[written] = np.arange(len(written))

    if len(blocks) == 1 and not written.size:
        # Perhaps the caller's own memory, which nothing here writes to.
        value = blocks[0][1].astype(float, copy=False).view()
        value.flags.writeable = False
    else:
        value = np.empty((height, len(codes)), order="F")
        for columns, block in [*blocks, (written, read.value)]:
            value[:, as_slice(columns)] = block
    kind = kinds_of(value)
    kind[:, written] = read.kind
    return Cells(value, kind, read.source, read.form, source_column)


def _widened(block: np.ndarray) -> Floats:
    """Narrow floats as float64, by their shortest digits: a float32's 3.6 is 3.6."""
    if block.dtype.itemsize >= 8 or not block.size:
        return block
    # Pieces of this size stay in the processor's cache.
    pieces = np.array_split(block.ravel("F"), block.size // 16_000 + 1)
    with np.errstate(all="ignore"):
        flat = np.concatenate(list(map(_shortest, pieces)))
    return flat.reshape(block.shape, order="F")


def _shortest(narrow: np.ndarray) -> Floats:
    """A fast `as_written`: a float32's exponent leaves only two counts of decimals to try."""
    if narrow.dtype != np.float32:
        return as_written(narrow, np.float64)
    # The shift leaves the sign and the exponent, by which a power of ten is looked up.
    wide, scale = narrow.astype(float), _SCALES.take(narrow.view(np.uint32) >> 23)
    best = np.rint(wide * scale) / scale
    if (is_longer := (best.astype(np.float32) != narrow) & ~np.isnan(narrow)).any():
        # Try one more decimal where the first count did not give the number back.
        scale *= 1.0 + 9.0 * is_longer
        best = np.rint(wide * scale) / scale
        if (rest := np.flatnonzero((best.astype(np.float32) != narrow) & is_longer)).size:
            best[rest] = as_written(narrow[rest], np.float64)
    return best


def _names(labels: list[Any]) -> list[str]:
    names = cell_texts(labels)
    return ["" if name.startswith("Unnamed: ") and name[9:].isdigit() else name for name in names]

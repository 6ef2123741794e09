"""Cells as Python objects, and long columns that make those only when asked.

Ten million strings would take longer to make than their table takes to fit.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Floats, Mask, Objects

_SAMPLED, _HARDLY_REPEATS = 31, 0.99  # one row in so many; the share of those that are distinct
_MOST_DIGITS = 15


def plain_cells(cells: Objects) -> Objects:
    """Turn dates, booleans and the like into text, which no one could take for a result."""
    if set(map(type, cells.ravel().tolist())) <= {str, int, float}:
        return cells
    return np.frompyfunc(_plain, 1, 1)(cells)


def _plain(cell: Any) -> str | int | float:
    if type(cell) in (str, int, float):
        return cell
    if cell is None:
        return float("nan")
    if isinstance(cell, np.float32 | np.float16):
        return float(str(cell))
    if isinstance(cell, np.integer | np.floating):
        return cell.item()
    if isinstance(cell, Decimal):
        # Databases give identifiers this type too, and they may be too long for a float.
        is_whole = math.isfinite(cell) and cell == cell.to_integral_value()
        return int(cell) if is_whole else float(cell)
    return str(cell)


class Coded(NamedTuple):
    """A long column as its cells, with few repeats or none, and each row's place among them."""

    distinct: Any
    """A pandas array."""
    codes: NDArray[np.integer[Any]]

    @classmethod
    def of(cls, series: Any) -> "Coded":
        if series.dtype == object:
            # To pandas True equals 1, and a list has no code at all.
            cells = plain_cells(np.where(series.isna().to_numpy(), np.nan, series.to_numpy()))
            series = type(series)(cells, dtype=object)
        some = series.iloc[: len(series) // _SAMPLED]
        if some.nunique() > _HARDLY_REPEATS * len(some):
            # As among samples' numbers, finding the few repeats would cost more than it saves.
            return cls(series.array, np.arange(len(series), dtype=np.int32))
        codes, distinct = series.factorize(use_na_sentinel=False)
        return cls(distinct.array, codes.astype(np.int32))

    def cells(self, codes: Any) -> Objects:
        """The cells that have these codes: each a str, an int or a float."""
        if np.size(codes) > len(self.distinct):
            return _as_objects(self.distinct)[codes]
        return _as_objects(self.distinct.take(np.ravel(codes))).reshape(np.shape(codes))

    def is_blank(self) -> Mask:
        """For each distinct cell."""
        import pandas as pd

        cells = pd.Series(self.distinct, copy=False)
        return (cells.isna() | cells.eq("")).to_numpy(bool)

    def digits(self) -> Floats:
        """The number in each distinct cell that is digits alone, where Arrow can tell. Else NaN."""
        if self.distinct.dtype.type is not str or self.distinct.dtype.storage != "pyarrow":
            return np.full(len(self.distinct), np.nan)
        import pyarrow as pa
        import pyarrow.compute as pc

        text = pa.array(self.distinct)
        is_short = pc.less_equal(pc.binary_length(text), _MOST_DIGITS)
        plain = pc.if_else(pc.and_(pc.ascii_is_decimal(text), is_short), text, None)
        return np.array(plain.cast(pa.float64()), dtype=float)


def _as_objects(array: Any) -> Objects:
    is_time = isinstance(array.dtype, np.dtype) and array.dtype.kind == "M" and len(array) > 0
    if is_time and (np.asarray(array) == (seconds := np.asarray(array, "datetime64[s]"))).all():
        # This is the text of a pandas time, which takes ten times as long to make.
        return np.strings.replace(seconds.astype("U20"), "T", " ").astype(object)
    cells = np.array(array.astype(object), dtype=object)
    cells[np.asarray(array.isna())] = np.nan
    return cells if array.dtype.type is str else plain_cells(cells)


@dataclass(frozen=True)
class CodedColumns:
    """It is indexed as a 2-D array of the cells would be."""

    columns: list[Coded]

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple) and np.ndim(index[1]) == 0 and not isinstance(index[1], slice):
            column = self.columns[index[1]]
            return column.cells(column.codes[index[0]])[()]
        shape = len(self.columns[0].codes), len(self.columns)
        places = np.broadcast_to(np.arange(shape[1]), shape)[index]
        cells = np.empty(places.shape, dtype=object)
        for place, column in enumerate(self.columns):
            codes = np.broadcast_to(column.codes[:, None], shape)[index]
            cells[places == place] = column.cells(codes[places == place])
        return cells

    def rows(self, index: Any) -> "CodedColumns":
        return CodedColumns([each._replace(codes=each.codes[index]) for each in self.columns])

    def copy(self) -> Objects:
        return self[:]

"""Read a block of cells at once."""

import math
from array import array
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...backends.threads import in_threads
from ...common import arrays
from .coded import Coded, CodedColumns
from .notation import Cell, Kind, Separator, read_cell

# The bits of `Cells.form`.
SURE_COMMA, UNSURE_COMMA, HAS_UNIT, IS_WORDED = 1, 2, 4, 8
HAS_COMMA = SURE_COMMA | UNSURE_COMMA
# Of `Cells.source_column`, for a frame's columns of numbers.
FLOATS, INTEGERS = -1, -2

_SAMPLE = 30_000
_TALL = 20_000  # cells of a column, from which it is read by itself


class WholeNumbers(NamedTuple):
    """Of the columns that hold nothing else. The others have NaN, which fails every comparison."""

    n: arrays.Floats
    distinct: arrays.Floats
    lowest: arrays.Floats
    median: arrays.Floats
    highest: arrays.Floats
    ties_by_chance: arrays.Floats
    """How many equal pairs there would be among measurements that lie as close together."""


@dataclass(frozen=True)
class Cells:
    """A block of cells, read. A frame's numbers are in `value` alone, and never become objects."""

    value: arrays.Floats
    kind: NDArray[np.int8]
    source: arrays.Objects | CodedColumns
    """The cells as the source holds them, for the columns that may hold text."""
    form: NDArray[np.int8]
    """How each cell of `source` is written."""
    source_column: arrays.Integers
    """Each column's place in `source`, or `FLOATS` or `INTEGERS`."""

    def take(self, rows: arrays.Integers) -> "Cells":
        part = arrays.as_slice(rows)
        source = self.source
        source = source.rows(part) if isinstance(source, CodedColumns) else source[part]
        return Cells(self.value[part], self.kind[part], source, self.form[part], self.source_column)

    def column(self, column: int, rows: Any = slice(None)) -> arrays.Objects:
        """A column's cells in `rows`, as the source holds them: each a str, an int or a float."""
        if self.source_column[column] >= 0:
            return self.source[rows, self.source_column[column]]
        # A frame's column of numbers is held in `value` alone.
        values = self.value[rows, column]
        cells = values.astype(object)
        if self.source_column[column] == INTEGERS:
            present = ~np.isnan(values)
            cells[present] = values[present].astype(int)
        return cells

    @cached_property
    def raw(self) -> arrays.Objects | CodedColumns:
        """Every cell as an object, which is dear for a frame."""
        if (self.source_column >= 0).all():
            return self.source
        return np.stack([self.column(column) for column in range(len(self.source_column))], axis=1)

    @cached_property
    def written(self) -> arrays.Integers:
        """The columns that may hold text."""
        return np.flatnonzero(self.source_column >= 0)

    @cached_property
    def forms(self) -> NDArray[np.int8]:
        """For each column, all the bits of `form` that occur in it."""
        forms = np.zeros(len(self.source_column), dtype=np.int8)
        forms[self.written] = np.bitwise_or.reduce(self.form, axis=0)
        return forms

    @cached_property
    def texts(self) -> arrays.Integers:
        counts = np.zeros(len(self.source_column), dtype=int)
        kinds = self.kind[:, arrays.as_slice(self.written)]
        counts[self.written] = (kinds == Kind.TEXT.value).sum(axis=0)
        return counts

    @cached_property
    def numeric(self) -> arrays.Mask:
        """The columns that hold results, and no more text than that."""
        results = arrays.count_true(self.is_result)
        return (results > 0) & (results >= self.texts)

    @cached_property
    def few_rows(self) -> arrays.Floats:
        """A few rows of values, which spare most columns a closer look."""
        return np.ascontiguousarray(self.value[arrays.spread(len(self.value), 12)])

    @cached_property
    def highest_kind(self) -> NDArray[np.int8]:
        return self.kind.max(axis=0)

    @cached_property
    def whole(self) -> WholeNumbers:
        facts = np.full((len(WholeNumbers._fields), len(self.source_column)), np.nan)
        may_be = self.numeric & (self.highest_kind == Kind.NUMBER)
        with np.errstate(all="ignore"):
            has_fraction = (self.few_rows > np.floor(self.few_rows)).any(axis=0)
            columns = np.flatnonzero(may_be & ~has_fraction)
            rows = self.value.T[columns]
            rows.sort(axis=1)
            n, steps = arrays.count_true(~np.isnan(rows).T), np.diff(rows, axis=1)
            ranks = np.outer(n - 1, [0, 0.25, 0.5, 0.75, 1]).round().astype(int)
            lowest, first, median, third, highest = np.take_along_axis(rows, ranks, axis=1).T
            step = np.where(steps > 0, steps, np.inf).min(axis=1, initial=np.inf)
            # n²/2 pairs, over as many values as fit in twice the interquartile range.
            by_chance = n * n / 2 / (2 * (third - first) / step + 1)
            found = [n, arrays.count_true((steps > 0).T) + 1, lowest, median, highest, by_chance]
            is_whole = ~(rows > np.floor(rows)).any(axis=1) & np.isfinite(highest - lowest)
        facts[:, columns[is_whole]] = np.array(found)[:, is_whole]
        return WholeNumbers(*facts)

    @property
    def is_result(self) -> arrays.Mask:
        return self.kind >= Kind.NUMBER.value

    def without(self, mask: arrays.Mask) -> "Cells":
        kind = np.where(mask, np.int8(Kind.MISSING), self.kind)
        return replace(self, value=np.where(mask, np.nan, self.value), kind=kind)


def kinds_of(values: arrays.Floats) -> NDArray[np.int8]:
    # Arithmetic on bytes is several times faster than `np.where`, and this is done to every cell.
    return np.int8(Kind.NUMBER) - np.isnan(values) * np.int8(Kind.NUMBER - Kind.MISSING)


def are_nan(cells: arrays.Objects) -> arrays.Mask:
    """`np.isnan` takes no objects. NaN is the one cell that differs from itself."""
    return np.not_equal(cells, cells)


def read_cells(raw: arrays.Objects) -> Cells:
    source_column = np.arange(raw.shape[1])
    if len(raw) < _TALL:
        value, kind, form = (part.reshape(raw.shape) for part in _read_repeating(raw.ravel()))
        return Cells(value, kind, raw, form, source_column)
    value, kind, form = (np.empty(raw.shape, dtype, "F") for dtype in (float, np.int8, np.int8))
    for c, cells in enumerate(raw.T):
        if _are_labels(cells[_sampled(len(cells))]):
            value[:, c], form[:, c] = np.nan, 0
            kind[:, c] = np.where((cells == "") | are_nan(cells), Kind.BLANK, Kind.TEXT)
        else:
            value[:, c], kind[:, c], form[:, c] = _read_repeating(cells)
    return Cells(value, kind, raw, form, source_column)


def read_coded(columns: list[Coded]) -> Cells:
    """Each distinct cell of a column is read once."""
    shape = len(columns[0].codes), len(columns)
    value, kind, form = (np.empty(shape, dtype, "F") for dtype in (float, np.int8, np.int8))

    def fill(c: int) -> None:
        for whole, part in zip((value, kind, form), _read_distinct(columns[c]), strict=True):
            part.take(columns[c].codes, out=whole[:, c], mode="clip")

    list(in_threads(fill, range(len(columns))))
    return Cells(value, kind, CodedColumns(columns), form, np.arange(len(columns)))


def _read_distinct(column: Coded) -> tuple[np.ndarray, ...]:
    """The value, kind and form of each distinct cell. A sample tells a long column of labels."""
    count = len(column.distinct)
    form = np.zeros(count, np.int8)
    if count >= _TALL and _are_labels(column.cells(_sampled(count))):
        kind = np.where(column.is_blank(), np.int8(Kind.BLANK), np.int8(Kind.TEXT))
        return np.broadcast_to(np.nan, count), kind, form
    value = column.digits()
    kind, rest = kinds_of(value), np.flatnonzero(np.isnan(value))
    value[rest], kind[rest], form[rest] = _read_flat(column.cells(rest))
    return value, kind, form


def _sampled(count: int) -> arrays.Integers:
    return np.r_[0 : count : arrays.spread(count, 500).step, count - 100 : count]


def _are_labels(sample: arrays.Objects) -> bool:
    """Whether a long column's sample is all varied text, which would be slow to read in full."""
    filled = (cell for cell in sample[~are_nan(sample)].tolist() if cell != "")
    return len(set(sample.tolist())) >= 0.5 * len(sample) and all(
        type(cell) is str and read_cell(cell).kind == Kind.TEXT for cell in filled
    )


def _read_repeating(flat: arrays.Objects) -> tuple[np.ndarray, ...]:
    """The value, kind and form of each cell. If many repeat, each distinct one is read once."""
    sample = flat[arrays.spread(len(flat), min(_SAMPLE, 1000 + len(flat) // 10))].tolist()
    if len(set(sample)) > 0.75 * len(sample):
        return _read_flat(flat)
    distinct, places = arrays.factorize(flat.tolist())
    return tuple(part[places] for part in _read_flat(np.fromiter(distinct, dtype=object)))


def _read_flat(flat: arrays.Objects) -> tuple[np.ndarray, ...]:
    """Three arrays for a flat array of cells: each cell's number, its `Kind`, and its form."""
    value, others = _plain_floats(flat.tolist())
    # Python reads the identifier 2024_01 as a number.
    whole = np.flatnonzero((value == np.floor(value)) & (np.abs(value) >= 10))
    joined = [type(cell) is str and "_" in cell for cell in flat[whole].tolist()]
    others = np.concatenate([others, whole[np.array(joined, dtype=bool)]])

    kind, form = kinds_of(value), np.zeros(flat.shape, dtype=np.int8)
    read, codes = read_each(flat[others])
    if read:
        kinds, values, separators, units, worded = zip(*read, strict=True)
        separator = np.array(separators, dtype=np.int8)
        forms = SURE_COMMA * (separator == Separator.COMMA) + UNSURE_COMMA * (
            separator == Separator.COMMA_OR_THOUSANDS
        )
        forms = forms + HAS_UNIT * np.array(list(map(bool, units))) + IS_WORDED * np.array(worded)
        kind[others], value[others] = np.array(kinds, np.int8)[codes], np.array(values)[codes]
        form[others] = forms[codes]
    return value, kind, form


def read_each(cells: arrays.Objects) -> tuple[list[Cell], arrays.Integers]:
    """The distinct cells of a flat array, read, and each cell's place among them."""
    distinct, codes = arrays.factorize(cells.tolist())
    return [read_cell(c) if isinstance(c, str) else Cell(Kind.NUMBER, c) for c in distinct], codes


def _plain_floats(cells: list[Any]) -> tuple[arrays.Floats, arrays.Integers]:
    """Each cell as a float, and the places of those that `float` refuses, which get NaN."""
    values, others = array("d"), array("q")
    floats = map(float, cells)
    while len(values) < len(cells):
        try:
            values.extend(floats)  # A run of numbers needs no Python loop.
        except ValueError:
            # The values so far are kept, and the iterator goes on after the bad cell.
            others.append(len(values))
            values.append(math.nan)
    return np.array(values, dtype=float), np.array(others, dtype=int)

"""The results behind each row of a table, and batches of them for the array functions.

A *line* is one row of the panel's arrays, a *place* one row of the table that was read, and a *row*
one row of the table of results.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...backends.threads import in_threads
from ...common.arrays import Floats, Integers, Mask, as_slice
from ...core.base.observations import CensoredData
from ...core.rules.outliers import beyond
from ...files.panel.panel import Panel

BATCH_CELLS = 2_000_000  # bounds the memory of a batch, and paces the progress bar
_BLOCK_CELLS = 600_000
_FREE_PADDING = 20_000  # cells that cost about as much as one more call of a fit


class Lines(NamedTuple):
    """A panel's results, with a column for each analyte, or else all in one column."""

    results: CensoredData
    places: Integers
    analytes: Integers | None
    """Each line's analyte, where all are in one column."""

    def take(self, kept: np.ndarray) -> "Lines":
        if kept.dtype == bool and kept.all():
            return self
        analytes = None if self.analytes is None else self.analytes[kept]
        return Lines(self.results.take(kept), self.places[kept], analytes)

    def stacked(self) -> "Lines":
        """With all analytes in one column, so that each can have lines of its own."""
        if self.analytes is not None:
            return self
        height, width = self.results.values.shape
        results = CensoredData._make(part.T.reshape(-1, 1) for part in self.results)
        return Lines(results, np.tile(self.places, width), np.arange(width).repeat(height))


def lines_of(panel: Panel) -> Lines:
    """A wide table's results stay side by side. Any other's are stacked in one column."""
    blocks = panel.blocks
    first = blocks[0]
    in_order = np.array_equal(first.analytes, np.arange(len(panel.names)))
    if in_order and first.places.shape[1] == 1:
        return Lines(first.results, first.places[:, 0], None).take(first.places[:, 0] >= 0)
    parts = []
    for analytes, results, places in blocks:
        places = np.broadcast_to(places, results.values.shape).T
        real = places >= 0
        owners = np.broadcast_to(analytes[:, None], real.shape)
        parts.append([each[real] for each in (*(part.T for part in results), places, owners)])
    *arrays, places, owners = map(np.concatenate, zip(*parts, strict=True))
    return Lines(CensoredData._make(part[:, None] for part in arrays), places, owners)


class Picked(NamedTuple):
    """Single results, in the order of the rows that they belong to."""

    rows: Integers
    places: Integers
    results: CensoredData

    def take(self, index: Any) -> "Picked":
        return Picked(self.rows[index], self.places[index], self.results.take(index))

    def among(self, other: "Picked") -> Mask:
        stride = max(self.places.max(initial=0), other.places.max(initial=0)) + 1
        return np.isin(self.rows * stride + self.places, other.rows * stride + other.places)

    def of_row(self, row: int) -> "Picked":
        return self.take(slice(*np.searchsorted(self.rows, [row, row + 1])))


def merged(parts: list[Picked]) -> Picked:
    none, never = np.zeros(0, dtype=int), np.zeros(0, dtype=bool)
    columns = [(part.rows, part.places, *part.results) for part in parts]
    rows, places, *arrays = map(
        np.concatenate, zip((none, none, np.zeros(0), never, never), *columns, strict=True)
    )
    return Picked(rows, places, CensoredData(*arrays)).take(np.argsort(rows, kind="stable"))


class Batch(NamedTuple):
    """Samples side by side, of shape (subjects, rows), padded with NaN."""

    rows: Integers
    results: CensoredData
    places: Integers
    """-1 for padding. One column serves all rows that have the same subjects."""

    def pick(self, chosen: Mask) -> Picked:
        column, line = np.divmod(np.flatnonzero(chosen.T), len(chosen))
        places = np.broadcast_to(self.places, chosen.shape)[line, column]
        return Picked(self.rows[column], places, self.results.take((line, column)))


@dataclass(frozen=True)
class Samples:
    """Row r holds its analyte's results on the lines `members[start[r] : start[r] + size[r]]`."""

    lines: Lines
    members: Integers
    analyte: Integers
    start: Integers
    size: Integers
    fences: Floats | None = None
    """Of shape (2, rows): results below the first or above the second are excluded."""

    def __len__(self) -> int:
        return len(self.analyte)

    def take(self, rows: Any) -> "Samples":
        fences = None if self.fences is None else self.fences[:, rows]
        parts = self.analyte[rows], self.start[rows], self.size[rows]
        return Samples(self.lines, self.members, *parts, fences)

    def within(self, below: Floats, above: Floats) -> "Samples":
        """Without each row's results beyond these, too."""
        if self.fences is not None:
            below, above = np.fmax(below, self.fences[0]), np.fmin(above, self.fences[1])
        if not (np.isfinite(below) | np.isfinite(above)).any():
            return self
        return replace(self, fences=np.stack([below, above]))

    def followed_by(self, other: "Samples") -> "Samples":
        """The rows of both, which must be of the same lines."""
        return Samples(
            self.lines,
            np.concatenate([self.members, other.members]),
            np.concatenate([self.analyte, other.analyte]),
            np.concatenate([self.start, other.start + len(self.members)]),
            np.concatenate([self.size, other.size]),
        )

    def places_of(self, row: int) -> Integers:
        return self.lines.places[self.members[self.start[row] :][: self.size[row]]]

    def of_row(self, row: int) -> tuple[CensoredData, Integers]:
        """One row's results and their places, without those that are missing."""
        _, results, places = self.gather(np.array([row]))
        present = results.present[:, 0]
        return results.take((present, 0)), places[present, 0]

    def batches(self, rows: Integers | None = None) -> Iterator[Batch]:
        rows = np.arange(len(self)) if rows is None else rows
        for part in like_sized(self.size[rows], self.start[rows]):
            yield self.gather(rows[part])

    def each_block(self, work: Callable[[Batch], None], rows: Integers | None = None) -> None:
        """Do `work` on small batches, across the cores."""
        rows = np.arange(len(self)) if rows is None else rows
        parts = list(like_sized(self.size[rows], self.start[rows], _BLOCK_CELLS))
        list(in_threads(lambda part: work(self.gather(rows[part])), parts))

    def gather(self, rows: Integers) -> Batch:
        """These rows as one batch. Where they share their subjects, nothing is copied or padded."""
        start, size = self.start[rows], self.size[rows]
        is_wide = self.lines.analytes is None
        columns = self.analyte[rows] if is_wide else np.zeros_like(rows)
        if is_wide and size[0] and (start == start[0]).all() and (size == size[0]).all():
            lines = self.members[start[0] :][: size[0]]
            across, down = as_slice(columns), as_slice(lines)
            results = CensoredData._make(part[:, across][down] for part in self.lines.results)
            places = self.lines.places[lines, None]
        else:
            results, places = self._padded(start, size, columns)
        if self.fences is not None:
            results = without(results, beyond(results, *self.fences[:, rows]))
        return Batch(rows, results, places)

    def _padded(
        self, start: Integers, size: Integers, columns: Integers
    ) -> tuple[CensoredData, Integers]:
        depth = np.arange(max(size.max(), 1))
        padding = depth >= size[:, None]
        if not self.members.size:
            return CensoredData(
                *(np.full(padding.T.shape, x) for x in (np.nan, False, False))
            ), -padding.T.astype(int)
        lines = self.members.take(start[:, None] + depth, mode="clip")

        def laid_out(part: np.ndarray, empty: Any) -> np.ndarray:
            is_one = part.shape[1] == 1
            block = part[:, 0].take(lines) if is_one else part[lines, columns[:, None]]
            block[padding] = empty
            return block.T

        results = CensoredData._make(map(laid_out, self.lines.results, (np.nan, False, False)))
        return results, laid_out(self.lines.places[:, None], -1)

    def all_results(self) -> Picked:
        batches = self.batches(np.flatnonzero(self.size))
        return merged([batch.pick(batch.results.present) for batch in batches])

    def holding(self, analytes: Integers, places: Integers) -> Picked:
        """Each of these cells, once for every row that holds it."""
        stride = int(max(places.max(initial=0), self.lines.places.max(initial=0))) + 2
        wanted, found = np.unique(analytes * stride + places), []
        for batch in self.batches(np.flatnonzero(np.isin(self.analyte, analytes))):
            cells = self.analyte[batch.rows] * stride + batch.places
            nearest = np.minimum(np.searchsorted(wanted, cells), len(wanted) - 1)
            found.append(batch.pick(wanted[nearest] == cells))
        return merged(found)


def without(results: CensoredData, gone: Any) -> CensoredData:
    """With these results missing."""
    x, left, right = results
    return CensoredData(np.where(gone, np.nan, x), left & ~gone, right & ~gone)


def like_sized(size: Integers, kind: Integers, most_cells: int = BATCH_CELLS) -> Iterator[Integers]:
    """Split entries into batches in which padding at most doubles the work.

    Entries of one size and `kind` stay together, in their order.
    """
    order = np.lexsort((kind, -size))
    falling = size[order]
    first = 0
    while first < len(order):
        height = max(int(falling[first]), 1)
        alike = int(np.searchsorted(-falling, -height / 2, side="right")) - first
        count = min(max(alike, _FREE_PADDING // height, 1), max(most_cells // height, 1))
        yield order[first : first + count]
        first += count


def split(lines: Lines, analytes: Integers, cell_of_place: Integers, cells: int) -> Samples:
    """A row for each cell of the first analyte, then of the second, and so on. Cell -1 is none."""
    key = cell_of_place[lines.places]
    wanted = np.tile(np.arange(cells), len(analytes))
    if lines.analytes is not None:
        key = np.where(key >= 0, lines.analytes * cells + key, -1)
        wanted = wanted + analytes.repeat(cells) * cells
    return keyed(lines, key, wanted, analytes.repeat(cells))


def keyed(lines: Lines, key_of_line: Integers, key_of_row: Integers, analyte: Integers) -> Samples:
    """Each row holds the lines that have its key, in their order."""
    is_small = key_of_line.max(initial=0) < 2**15  # NumPy sorts 16 bits by radix, in linear time
    keys = key_of_line.astype(np.int16) if is_small else key_of_line
    members = np.argsort(keys, kind="stable")
    keys = keys[members]
    start, end = np.searchsorted(keys, key_of_row), np.searchsorted(keys, key_of_row, "right")
    return Samples(lines, members, analyte, start, end - start)

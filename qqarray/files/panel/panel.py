"""A table's results as arrays: what the reader hands on."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.findings import Doubt
from ...core.base.observations import Marked
from ..cells.grid import check_cells
from ..cells.names import NameIndex
from ..cells.notation import Kind
from ..cells.table import Table


class Block(NamedTuple):
    """Analytes with about as many results each. Arrays are of shape (subjects, analytes)."""

    analytes: NDArray[np.int_]
    results: Marked
    places: NDArray[np.int_]
    """Each result's row of the table, from 0. One column serves all analytes of a wide table, and
    -1 pads a long table's short analytes."""


@dataclass(frozen=True)
class Panel:
    """All that was read from one table."""

    names: list[str]
    units: list[str]
    blocks: list[Block]
    """A wide table gives one. Their arrays may be the caller's own, and are not to be changed."""
    table: Table
    labels: dict[str, list[int]]
    """The columns of `table` that were asked for as labels, by option."""
    id_column: int | None
    stray: dict[int, list[tuple[int, str]]]
    """By analyte, the place and the text of each cell that counts as missing for being text."""
    notes: list[str]
    """What the reader skipped or assumed."""
    doubts: list[Doubt]
    split: dict[str, list[int]]
    """The analytes that one name of the table became, for its several units."""

    @cached_property
    def ids(self) -> NDArray[np.object_] | None:
        """The subject of each row of `table` as text, or "", if a column says so."""
        if self.id_column is None:
            return None
        texts, codes = self.table.levels(self.id_column)
        is_named = self.table.cells.kind[:, self.id_column] > Kind.MISSING
        return np.array([*texts, ""], dtype=object)[np.where(is_named, codes, -1)]

    @property
    def index(self) -> NDArray[np.object_] | None:
        """A pandas frame's own label for each row of `table`."""
        return self.table.index

    @property
    def columns(self) -> NameIndex:
        """Finds any column of `table` by name."""
        return self.table.columns

    @cached_property
    def _homes(self) -> NDArray[np.int_]:
        """Each analyte's block, and its column there."""
        homes = np.empty((len(self.names), 2), dtype=int)
        for number, block in enumerate(self.blocks):
            homes[block.analytes, 0] = number
            homes[block.analytes, 1] = np.arange(len(block.analytes))
        return homes

    def of_analyte(self, analyte: int) -> tuple[Marked, NDArray[np.int_]]:
        """One analyte's results, and their places, without padding."""
        number, column = self._homes[analyte]
        _, results, places = self.blocks[number]
        places = places[:, min(column, places.shape[1] - 1)]
        return results.take((places >= 0, column)), places[places >= 0]

    @cached_property
    def _padded(self) -> Block:
        if len(self.blocks) == 1:
            return self.blocks[0]
        shape = max(len(block.places) for block in self.blocks), len(self.names)
        check_cells(shape[0] * shape[1])
        arrays = [np.full(shape, padding) for padding in (np.nan, False, False, -1)]
        for analytes, results, places in self.blocks:
            for whole, part in zip(arrays, (*results, places), strict=True):
                whole[: len(places), analytes] = part
        return Block(np.arange(shape[1]), Marked(*arrays[:3]), arrays[3])

    @property
    def results(self) -> Marked:
        """All the blocks as one, which is large if the analytes' counts are very unequal."""
        return self._padded.results

    @property
    def places(self) -> NDArray[np.int_]:
        return self._padded.places

    @property
    def rows(self) -> NDArray[np.int_]:
        """The row of each of `results` as the user counts them, or 0 for padding."""
        rows = np.where(self.places >= 0, self.table.rows[self.places], 0)
        return np.broadcast_to(rows, self.results.values.shape)

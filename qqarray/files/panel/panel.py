"""A table's results as arrays: what the reader hands on."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...common.findings import Finding
from ...common.typing import Integers, Objects
from ...core.base.observations import CensoredData
from ..cells.names import NameIndex
from ..cells.table import Table
from ..layout.reading import Reading


class Block(NamedTuple):
    """Analytes with about as many results each. Arrays are of shape (subjects, analytes)."""

    analytes: Integers
    results: CensoredData
    places: Integers
    """Each result's row of the table, from 0. One column serves all analytes of a wide table, and
    -1 pads a long table's short analytes."""


@dataclass(frozen=True)
class Panel:
    """All that was read from one table."""

    names: list[str]
    units: list[str]
    columns_of: list[int]
    """Each analyte's column of the table."""
    blocks: list[Block]
    """A wide table gives one. Their arrays may be the caller's own, and are not to be changed."""
    reading: Reading
    stray: dict[int, list[tuple[int, str]]]
    """By analyte, the place and the text of each cell that counts as missing for being text."""
    notes: list[str]
    """What the reader skipped or assumed."""
    findings: list[Finding]
    split: dict[str, list[int]]
    """The analytes that one name of the table became, for its several units."""

    @property
    def table(self) -> Table:
        return self.reading.table

    @property
    def id_column(self) -> int | None:
        return self.reading.id_column

    @property
    def labels(self) -> dict[str, list[int]]:
        return self.reading.labels

    @property
    def index(self) -> Objects | None:
        return self.table.index

    @property
    def columns(self) -> NameIndex:
        return self.table.columns

    @cached_property
    def analytes(self) -> NameIndex:
        return NameIndex(self.names, "analyte")

    @property
    def results(self) -> CensoredData:
        """Those of a wide table."""
        (block,) = self.blocks
        return block.results

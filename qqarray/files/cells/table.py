"""Named columns of data rows."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple
from unicodedata import is_normalized, normalize

import numpy as np

from ...common import cell_text, cell_texts, quoted
from ...common.arrays import Floats, Integers, Mask, Objects, factorize, spread
from ...common.findings import Finding
from .block import Cells
from .coded import CodedColumns
from .decimal_separator import settled_values
from .grid import column_letters
from .names import NameIndex, Stems
from .notation import Kind


class Levels(NamedTuple):
    """A column's distinct cells as text, and each row's place among them."""

    texts: list[str]
    codes: Integers

    def merged(self, key: Callable[[str], str]) -> "Levels":
        """Levels with the same key become one, under the first of their spellings."""
        keys, codes = factorize(list(map(key, self.texts)))
        spelt = dict(zip(codes[::-1].tolist(), self.texts[::-1], strict=True))
        return Levels([spelt[code] for code in range(len(keys))], codes[self.codes])


Basis = Literal["given", "certain", "guessed"]
"""How a decision was reached: by an option; by a name, a sign, a format or arithmetic; or else."""


class SetAside(NamedTuple):
    rows: list[int]  # as the user counts them
    basis: Basis
    reason: str


@dataclass(frozen=True)
class Table:
    names: list[str]  # "" where the header has none
    cells: Cells
    rows: Integers  # as the user counts them, from 1
    units: list[str]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    decimal: str | None = None  # as the user gave it
    frame_index: Any = None
    sheet: str | None = None
    header_row: int = 0  # 0 for none, and for a frame
    set_aside: list[SetAside] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    summary_rows: dict[str, tuple[Cells, int]] = field(default_factory=dict)
    """The rows that are no subjects, by label: some rows of the file, and its place among them."""
    descriptors: range = range(0)
    """Columns known to describe the subjects, whatever they hold."""
    missing: dict[int, list[float]] = field(default_factory=dict)
    """Codes that `numbers` leaves out, by column; under -1, those of all columns."""

    def __len__(self) -> int:
        return len(self.rows)

    def places_of(self, rows: Integers) -> Integers:
        """Where the user's rows are in the table, from 0, for those that still are."""
        places = np.minimum(np.searchsorted(self.rows, rows), len(self) - 1)
        return places[self.rows[places] == rows]

    def title(self, column: int) -> str:
        return self.names[column] or f"column {column_letters(column)}"

    @cached_property
    def titles(self) -> list[str]:
        return self.names if all(self.names) else list(map(self.title, range(len(self.names))))

    @cached_property
    def columns(self) -> NameIndex:
        return NameIndex(self.titles)

    @cached_property
    def stems(self) -> Stems:
        return Stems(self.names)

    @cached_property
    def index(self) -> Objects | None:
        """A pandas frame's own label for each row."""
        return None if self.frame_index is None else self.frame_index.to_numpy(object)

    def column(self, column: int) -> Objects:
        return self.cells.column(column)

    def values(self, columns: list[int]) -> tuple[Floats, list[str]]:
        """The columns' values by the file's decimal mark, and a note if that had to be inferred."""
        return settled_values(self.cells, columns, self.decimal, self.delimiter, self._name_cell)

    def summary_values(self, label: str, columns: list[int]) -> Floats:
        """The numbers in `columns` of the row that was set aside under `label`, such as LOD."""
        cells, place = self.summary_rows[label]

        def name_cell(row: int, column: int) -> str:
            return f"{quoted(cells.column(column)[row])} in {self.title(column)}"

        return settled_values(cells, columns, self.decimal, self.delimiter, name_cell)[0][place]

    def _name_cell(self, row: int, column: int) -> str:
        return f"{quoted(self.column(column)[row])} in row {self.rows[row]} of {self.title(column)}"

    def numbers(self, column: int) -> Floats:
        """A column's plain numbers, with NaN for other cells and for the user's missing codes."""
        values = self.values([column])[0][:, 0]
        # The key -1 holds the codes that apply to all columns.
        codes = [*self.missing.get(-1, []), *self.missing.get(column, [])]
        is_number = (self.cells.kind[:, column] == Kind.NUMBER) & ~np.isin(values, codes)
        return np.where(is_number, values, np.nan)

    def sample(self, column: int, most: int = 300) -> list[str]:
        cells = self.cells.column(column, spread(len(self), most)).tolist()
        return list(map({cell: cell_text(cell) for cell in set(cells)}.__getitem__, cells))

    @cached_property
    def _levels(self) -> dict[int, Levels]:
        return {}

    def levels(self, column: int) -> Levels:
        """A column's distinct texts, and each row's place among them. The answer is cached."""
        if column not in self._levels:
            cells, codes = self._distinct(column)
            texts, merged = factorize(cell_texts(cells))
            levels = Levels(texts, codes if len(texts) == len(cells) else merged[codes])
            # An accent may be stored with its letter or after it.
            if not is_normalized("NFC", " ".join(texts)):
                levels = levels.merged(partial(normalize, "NFC"))
            self._levels[column] = levels
        return self._levels[column]

    def _distinct(self, column: int) -> tuple[list[Any], Integers]:
        source, source_column = self.cells.source, self.cells.source_column[column]
        if not isinstance(source, CodedColumns) or source_column < 0:
            return factorize(self.column(column).tolist())
        import pandas as pd

        codes, present = pd.factorize(source.columns[source_column].codes)
        return source.columns[source_column].cells(present).tolist(), codes

    def take(self, kept: Mask) -> "Table":
        if kept.all():
            return self
        rows = np.flatnonzero(kept)
        index = None if self.frame_index is None else self.frame_index[rows]
        return replace(self, cells=self.cells.take(rows), rows=self.rows[rows], frame_index=index)

    def without(self, gone: Mask, basis: Basis, reason: str) -> "Table":
        if not gone.any():
            return self
        entry = SetAside(self.rows[gone].tolist(), basis, reason)
        return replace(self.take(~gone), set_aside=[*self.set_aside, entry])

    def with_findings(self, *found: Finding) -> "Table":
        return replace(self, findings=[*self.findings, *found])

    def filled_down(self, column: int, continued: Mask) -> "Table":
        """Each `continued` cell copies the nearest other one above it."""
        above = np.maximum.accumulate(np.where(continued, 0, np.arange(len(self))))
        cells, source_column = self.cells, self.cells.source_column[column]
        places = {"value": column, "kind": column}
        if source_column >= 0:
            places |= {"source": source_column, "form": source_column}
        arrays = {name: getattr(cells, name).copy() for name in places}
        for name, place in places.items():
            arrays[name][:, place] = arrays[name][above, place]
        return replace(self, cells=replace(cells, **arrays))

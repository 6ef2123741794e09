"""The profile of a table's columns: the facts that the rules ask about.

Each fact is an array with an entry for each column, and is worked out when it is first asked for.
None depends on the order of the rows or of the columns, but for the sample of a very long column.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...common.arrays import Mask
from ..cells.block import IS_WORDED
from ..cells.notation import Kind
from ..cells.table import Table

SAMPLE = 2000
"""The most cells of a column of text that a rule looks at."""


class Profile:
    def __init__(self, table: Table) -> None:
        self.table, self.cells = table, table.cells
        self.has_numbers = table.cells.numeric
        self.has_text = (table.cells.texts > 0) | (table.cells.forms & IS_WORDED > 0)
        self.highest_kind, self.whole = table.cells.highest_kind, table.cells.whole
        self._samples: dict[int, list[str]] = {}

    @cached_property
    def has_plain_number(self) -> Mask:
        return (self.cells.kind == Kind.NUMBER.value).any(axis=0)

    @cached_property
    def is_whole(self) -> Mask:
        return self.whole.n > 0

    def sample(self, column: int) -> list[str]:
        if column not in self._samples:
            self._samples[column] = self.table.sample(column, SAMPLE)
        return self._samples[column]

    def distinct_texts(self, column: int) -> set[str]:
        """What a column's cells say, other than nothing. A sparse column is read whole."""
        return (set(self.sample(column)) - {""}) or set(self.table.levels(column).texts) - {""}

    def named(self, test: Callable[[str], object], among: Mask) -> Mask:
        found = np.zeros(len(among), dtype=bool)
        found[self.table.stems.where(test, among)] = True
        return found

    def where(self, test: Callable[["Profile", int], object], among: Mask) -> Mask:
        found = among.copy()
        found[among] = [bool(test(self, column)) for column in np.flatnonzero(among).tolist()]
        return found

"""The profile of a table's columns: the facts that the rules ask about.

Each fact is an array with an entry for each column, and is worked out when it is first asked for.
None depends on the order of the rows or of the columns, but for the sample of a very long column.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..cells.block import IS_WORDED, Kind, count_true
from ..cells.table import Table

Mask = NDArray[np.bool_]

SAMPLE = 2000
"""The most cells of a column of text that a rule looks at."""


class WholeNumbers(NamedTuple):
    """Of the columns that hold nothing else. The others have NaN, which fails every comparison."""

    n: NDArray[np.float64]
    distinct: NDArray[np.float64]
    lowest: NDArray[np.float64]
    median: NDArray[np.float64]
    highest: NDArray[np.float64]
    ties_by_chance: NDArray[np.float64]
    """How many equal pairs there would be among measurements that lie as close together."""


class Profile:
    def __init__(self, table: Table) -> None:
        self.table, self.cells = table, table.cells
        self.has_numbers = table.cells.numeric
        self.has_text = (table.cells.texts > 0) | (table.cells.forms & IS_WORDED > 0)
        self._samples: dict[int, list[str]] = {}

    @cached_property
    def highest_kind(self) -> NDArray[np.int8]:
        return self.cells.kind.max(axis=0)

    @cached_property
    def has_plain_number(self) -> Mask:
        return (self.cells.kind == Kind.NUMBER.value).any(axis=0)

    @cached_property
    def whole(self) -> WholeNumbers:
        """Counts and quantiles for each column that holds only whole numbers, and NaN for the
        others.
        """
        facts = np.full((len(WholeNumbers._fields), len(self.has_numbers)), np.nan)
        glance = self.cells.glance  # which rules out most columns cheaply
        may_be = self.has_numbers & (self.highest_kind == Kind.NUMBER)
        with np.errstate(all="ignore"):
            columns = np.flatnonzero(may_be & ~(glance > np.floor(glance)).any(axis=0))
            rows = np.sort(self.cells.value.T[columns], axis=1)
            n, steps = count_true((rows == rows).T), np.diff(rows, axis=1)
            ranks = np.outer(n - 1, [0, 0.25, 0.5, 0.75, 1]).round().astype(int)
            lowest, first, median, third, highest = np.take_along_axis(rows, ranks, axis=1).T
            step = np.where(steps > 0, steps, np.inf).min(axis=1, initial=np.inf)
            # n²/2 pairs, over as many values as fit in twice the interquartile range.
            by_chance = n * n / 2 / (2 * (third - first) / step + 1)
            found = [n, count_true((steps > 0).T) + 1, lowest, median, highest, by_chance]
            is_whole = ~(rows > np.floor(rows)).any(axis=1) & np.isfinite(highest - lowest)
        facts[:, columns[is_whole]] = np.array(found)[:, is_whole]
        return WholeNumbers(*facts)

    @cached_property
    def is_whole(self) -> Mask:
        return self.whole.n > 0

    def sample(self, column: int) -> list[str]:
        if column not in self._samples:
            self._samples[column] = self.table.sample(column, SAMPLE)
        return self._samples[column]

    def said(self, column: int) -> set[str]:
        """What a column's cells say, other than nothing. A sparse column is read whole."""
        return (set(self.sample(column)) - {""}) or set(self.table.levels(column).texts) - {""}

    def named(self, test: Callable[[str], object], among: Mask) -> Mask:
        """A mask of the columns, within the mask `among`, whose name without its digits passes
        `test`.
        """
        found = np.zeros(len(among), dtype=bool)
        found[self.table.stems.where(test, among)] = True
        return found

    def where(self, test: Callable[["Profile", int], object], among: Mask) -> Mask:
        """A mask of the columns, within the mask `among`, for which
        `test(profile, column)` holds.
        """
        found = among.copy()
        found[among] = [bool(test(self, column)) for column in np.flatnonzero(among).tolist()]
        return found

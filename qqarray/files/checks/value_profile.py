"""The profile of the analytes' values, from one sort. Each check screens all of them at once."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Integers, Mask, count_true
from ...common.findings import Finding


class OneAnalyte(NamedTuple):
    """One analyte's measured results, for a closer look."""

    name: str
    ordered: Floats
    distinct: Floats
    counts: Integers
    lod: float


class ValueProfile:
    """A row for each analyte: its measured results in ascending order, and then NaN."""

    def __init__(self, values: Floats, limits: Floats) -> None:
        """`limits` are each analyte's `lod` and `uloq` as given, or NaN."""
        self.rows, (self.lod, self.uloq) = np.sort(values.T, axis=1), limits
        self.n = count_true(~np.isnan(values))
        self.lowest, self.highest = self.rows[:, 0], self.at(self.n - 1)

    def at(self, rank: Integers) -> Floats:
        return self.rows[np.arange(len(self.rows)), np.clip(rank, 0, self.rows.shape[1] - 1)]

    @cached_property
    def runs(self) -> tuple[Integers, Integers]:
        """The lengths of all runs of equal results, and where each analyte's first run is."""
        is_first = np.ones(self.rows.shape, dtype=bool)
        is_first[:, 1:] = self.rows[:, 1:] > self.rows[:, :-1]
        starts = np.flatnonzero(is_first)
        first = np.searchsorted(starts, np.arange(len(self.rows)) * self.rows.shape[1])
        lengths = np.diff(starts, append=is_first.size)
        # Each analyte's last run must not count the NaN that pad its row.
        lengths[np.append(first[1:], len(starts)) - 1] -= self.rows.shape[1] - self.n
        return lengths, first

    def sample(self, row: int, name: str) -> OneAnalyte:
        ordered = self.rows[row, : self.n[row]]
        lengths, first = self.runs
        counts = lengths[first[row] : first[row + 1] if row + 1 < len(first) else None]
        return OneAnalyte(name, ordered, ordered[counts.cumsum() - 1], counts, self.lod[row])


class Check(NamedTuple):
    screen: Callable[[ValueProfile], Mask]
    """Which analytes need a closer look."""
    look: Callable[[OneAnalyte], list[tuple[Finding, Floats]]]
    """Each finding, with the values that it is about."""

"""A table's results as arrays, with what the columns that qualify them say."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common import listing
from ...common.arrays import Floats, Integers, Objects, as_slice, factorize
from ...common.findings import Finding
from ...core.base.observations import CensoredData
from ..cells.names import NameIndex
from ..cells.notation import Kind
from ..cells.table import Table
from ..layout.reading import Reading
from .analytes import Analytes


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


# As plain numbers, since NumPy would widen a whole array to compare it with a member of `Kind`.
MISSING, TEXT, NUMBER, BELOW, ABOVE = (kind.value for kind in list(Kind)[1:])
# NHANES writes a non-detect as its limit over this.
_STAND_IN, _ROUNDING = 2**0.5, 0.01
_DENSE, _LOWEST = 30, 5  # measured results, for a gap below the lowest few to mean anything


@dataclass
class Part:
    """A `Block` in the making. Arrays are of shape (subjects, analytes)."""

    analytes: Integers
    values: Floats
    kinds: NDArray[np.int8]
    places: Integers
    is_own: bool = False  # or a view of the table

    def change(self, where: Any, values: Any, kinds: Any) -> None:
        """Set some values and kinds, first copying the arrays if they are the table's."""
        if not self.is_own:
            self.values, self.kinds = self.values.copy("K"), self.kinds.copy("K")
            self.is_own = True
        self.values[where], self.kinds[where] = values, kinds

    def places_of(self, place: int) -> Integers:
        """The table's row for each result of the part's analyte at `place`."""
        return self.places[:, min(place, self.places.shape[1] - 1)]

    def block(self) -> Block:
        results = CensoredData(self.values, self.kinds == BELOW, self.kinds == ABOVE)
        return Block(self.analytes, results, self.places)


def read_parts(reading: Reading, chosen: Analytes) -> list[Part]:
    """The results as arrays. Analytes share a part if their counts of rows are within twofold."""
    table = reading.table
    columns = list(dict.fromkeys(chosen.columns)) if chosen.rows else chosen.columns
    values, notes = table.values(columns)
    chosen.notes += notes
    kinds = table.cells.kind[:, as_slice(np.array(columns))]
    whole = Part(np.arange(len(columns)), values, kinds, np.arange(len(table))[:, None])
    _qualify(reading, chosen, whole, columns)
    if not chosen.rows:
        return [whole]

    parts, of_analyte = [], factorize(chosen.columns)[1]
    if (unsplit := np.setdiff1d(np.arange(len(of_analyte)), list(chosen.rows))).size:
        own = of_analyte[unsplit]
        parts.append(Part(unsplit, whole.values[:, own], whole.kinds[:, own], whole.places, True))
    waiting = sorted(chosen.rows, key=lambda analyte: -len(chosen.rows[analyte]))
    while waiting:
        height = len(chosen.rows[waiting[0]])
        analytes = sorted(a for a in waiting if 2 * len(chosen.rows[a]) >= height)
        waiting = waiting[len(analytes) :]
        places = np.full((height, len(analytes)), -1, order="F")
        for place, analyte in enumerate(analytes):
            places[: len(chosen.rows[analyte]), place] = chosen.rows[analyte]
        at = places, of_analyte[analytes]
        values = np.where(places >= 0, whole.values[at], np.nan)
        kinds = np.where(places >= 0, whole.kinds[at], np.int8(Kind.BLANK))
        parts.append(Part(np.array(analytes), values, kinds, places, True))
    return parts


def _qualify(reading: Reading, chosen: Analytes, whole: Part, columns: list[int]) -> None:
    """Censor the results in `whole` that a column of signs or flags marks, and fill in limits."""
    table, limits, used = reading.table, reading.companions("limit"), []
    place_of = {column: place for place, column in enumerate(columns)}
    for column, target, sides, is_sign in reading.qualifiers:
        if (place := place_of.get(target)) is None:
            continue
        kinds = whole.kinds[:, place]
        rows = np.flatnonzero((sides > 0) & (kinds <= NUMBER) & ~(is_sign & (kinds == TEXT)))
        if not rows.size:
            continue
        values = whole.values[rows, place]
        if not is_sign:
            below = _limits_of(chosen, target, whole.values[:, place], rows)
            if target in limits:
                below = np.fmax(below, table.numbers(limits[target])[rows])
            values = np.where(sides[rows] == BELOW, below, values)
        # The qualifier may state the limit itself, as <0.5.
        states_it = table.cells.kind[rows, column] > NUMBER
        own = np.where(states_it, table.values([column])[0][rows, 0], np.nan)
        whole.change((rows, place), np.where(np.isnan(own), values, own), sides[rows])
        used.append(f"{table.title(target)} by {table.title(column)}")
    if used:
        chosen.notes.append(f"Censored {listing(used)}.")
    for target in limits.keys() & place_of.keys():
        place = place_of[target]
        rows = np.flatnonzero((whole.kinds[:, place] == BELOW) & np.isnan(whole.values[:, place]))
        if rows.size:
            whole.change((rows, place), table.numbers(limits[target])[rows], BELOW)


def _limits_of(chosen: Analytes, column: int, values: Floats, flagged: Integers) -> Floats:
    """The detection limit for each of the `flagged` rows, which are flagged as non-detects.

    It is usually the row's own number in `values`. It is NaN if an analyte's highest marked
    number is 0 and its measured results are positive. If that number seems to be a fraction of
    the limit, such as the limit over √2, the lowest measured result replaces it.
    """
    limits, is_flagged = values.copy(), np.zeros(len(values), dtype=bool)
    is_flagged[flagged] = True
    for analyte in np.flatnonzero(np.equal(chosen.columns, column)).tolist():
        rows = chosen.rows.get(analyte, np.arange(len(values)))
        own, measured = rows[is_flagged[rows]], values[rows[~is_flagged[rows]]]
        given = np.fmax.reduce(values[own], initial=np.nan)
        lowest = np.unique(measured[~np.isnan(measured)])[:_LOWEST]
        # Zero was written for the non-detects, and all measured results are above it.
        if given == 0 < lowest.min(initial=np.inf):
            limits[own] = np.nan
        elif lowest.size and _is_fraction(given, lowest, len(measured)):
            limits[own[values[own] == given]] = lowest[0]
    return limits[flagged]


def _is_fraction(given: float, lowest: Floats, n: int) -> bool:
    """Whether the number `given` for non-detects is their limit over √2, or less, and no limit."""
    if abs(_STAND_IN * given - lowest[0]) <= _ROUNDING * lowest[0]:
        return True
    # Results begin right at a true limit, so a gap wider than their own span tells against it.
    is_gap = len(lowest) == _LOWEST and n >= _DENSE and lowest[0] - given > lowest[-1] - lowest[0]
    return bool(is_gap and 0 < (1 - 2 * _ROUNDING) * _STAND_IN * given <= lowest[0])

"""The chosen results as arrays, and what the columns that qualify them say."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.findings import Doubt
from ...common.phrases import listing
from ...core.base.observations import Marked
from ..cells.block import Kind, as_slice, factorize
from ..cells.table import Table
from ..layout.selection import AnalyteCells
from .panel import Block

Floats = NDArray[np.float64]

# As plain numbers, since NumPy would widen a whole array to compare it with a member of `Kind`.
MISSING, TEXT, NUMBER, BELOW, ABOVE = (kind.value for kind in list(Kind)[1:])
# NHANES writes a non-detect as its limit over this.
_STAND_IN = 2**0.5
_DENSE = 30  # measured results, for a gap below them to mean anything


@dataclass
class Part:
    """A `Block` in the making. Arrays are of shape (subjects, analytes)."""

    analytes: NDArray[np.int_]
    values: Floats
    kinds: NDArray[np.int8]
    places: NDArray[np.int_]
    is_own: bool = False  # or a view of the table

    def change(self, where: Any, values: Any, kinds: Any) -> None:
        if not self.is_own:
            self.values, self.kinds = self.values.copy("K"), self.kinds.copy("K")
            self.is_own = True
        self.values[where], self.kinds[where] = values, kinds

    def places_of(self, place: int) -> NDArray[np.int_]:
        return self.places[:, min(place, self.places.shape[1] - 1)]

    def block(self) -> Block:
        results = Marked(self.values, self.kinds == BELOW, self.kinds == ABOVE)
        return Block(self.analytes, results, self.places)


def read_parts(table: Table, chosen: AnalyteCells) -> list[Part]:
    """Whole columns make one part. Other analytes share one if their counts are within twofold."""
    columns = list(dict.fromkeys(chosen.columns)) if chosen.rows else chosen.columns
    values, notes = table.values(columns)
    chosen.notes += notes
    kinds = table.cells.kind[:, as_slice(np.array(columns))]
    whole = Part(np.arange(len(columns)), values, kinds, np.arange(len(table))[:, None])
    _qualify(table, chosen, whole, columns)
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


def _qualify(table: Table, chosen: AnalyteCells, whole: Part, columns: list[int]) -> None:
    companions = chosen.companions
    if not companions.qualifiers and not companions.limits:
        return
    place_of, used = {column: place for place, column in enumerate(columns)}, []
    for qualifier in (each for each in companions.qualifiers if each.target in place_of):
        place, rows = place_of[qualifier.target], np.flatnonzero(qualifier.sides)
        if qualifier.doubt:
            analytes = _analytes_at(chosen, qualifier.target, qualifier.sides > 0)
            chosen.doubts.append(Doubt(qualifier.doubt, analytes, rows, unread=True))
            continue
        rows = rows[whole.kinds[rows, place] <= NUMBER]
        if qualifier.is_sign:
            rows = rows[whole.kinds[rows, place] != TEXT]
        if not rows.size:
            continue
        values, sides = whole.values[rows, place], qualifier.sides[rows]
        if qualifier.holds_limits:
            values = table.values([qualifier.column])[0][rows, 0]
        elif not qualifier.is_sign:
            values = np.where(
                sides == BELOW,
                _limits_of(table, chosen, qualifier.target, whole.values[:, place], rows),
                values,
            )
        whole.change((rows, place), values, sides)
        used.append(f"{table.title(qualifier.target)} by {table.title(qualifier.column)}")
    if used:
        chosen.notes.append(f"Censored {listing(used)}.")
    for column, limits in companions.limits.items():
        if column in place_of:
            place = place_of[column]
            rows = np.flatnonzero(
                (whole.kinds[:, place] == BELOW) & np.isnan(whole.values[:, place])
            )
            if rows.size:
                whole.change((rows, place), table.numbers(limits)[rows], BELOW)


def _analytes_at(chosen: AnalyteCells, column: int, marked: NDArray[np.bool_]) -> list[int]:
    own = (analyte for analyte, each in enumerate(chosen.columns) if each == column)
    return [analyte for analyte in own if marked[chosen.rows.get(analyte, slice(None))].any()]


def _is_gap(given: float, values: Floats) -> bool:
    """Results begin right at a true limit, and not further off than their lowest five span."""
    lowest = np.unique(values[values == values])[:5]
    is_fraction = (
        len(lowest) == 5 and len(values) >= _DENSE and 0 < 0.98 * _STAND_IN * given <= lowest[0]
    )
    return bool(is_fraction and lowest[0] - given > lowest[-1] - lowest[0])


def _limits_of(
    table: Table, chosen: AnalyteCells, column: int, values: Floats, marked: NDArray[np.int_]
) -> Floats:
    """The limits of non-detects, whose cells may hold zero or a fraction of the limit instead."""
    limits, is_marked = values.copy(), np.zeros(len(values), dtype=bool)
    is_marked[marked] = True
    for analyte in _analytes_at(chosen, column, is_marked):
        rows = chosen.rows.get(analyte, np.arange(len(values)))
        own, others = rows[is_marked[rows]], rows[~is_marked[rows]]
        given, lowest = np.fmax.reduce(values[own]), np.fmin.reduce(values[others], initial=np.inf)
        if given == 0 < lowest:
            limits[own] = np.nan
        elif 0.99 * lowest <= _STAND_IN * given <= 1.01 * lowest or _is_gap(given, values[others]):
            limits[own[values[own] == given]] = lowest
    if (companion := chosen.companions.limits.get(column)) is not None:
        limits = np.fmax(limits, table.numbers(companion))
    return limits[marked]

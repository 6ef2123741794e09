"""From the sorted sample to values fit for a line: ties spread, and gross errors drawn in."""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend
from .design import Counts
from .gross import Bulk, GrossEnd, find_gross, find_rounding, suspects
from .order import Ordered
from .ties import find_runs, spread_ties
from .transform import origin_for


class Cleaned(NamedTuple):
    values: Array
    """Spread. Holding them within `lowest` and `highest` draws in the gross errors."""
    lowest: Array
    highest: Array
    origin: Array
    bulk: Bulk
    gross: tuple[GrossEnd, GrossEnd]


def clean(bk: Backend, ordered: Ordered, counts: Counts) -> Cleaned:
    """Spread the ties of the sorted values, and find the gross values at each end.

    `counts` are those of a plain design, in which censored values lie beyond all measured ones.
    """
    xp, values, packed = bk.xp, ordered.values, _packed(bk, ordered)
    bulk = _bulk(bk, packed, counts)
    mean_gap, step = find_rounding(bk, packed, bulk)
    low, high = gross = find_gross(bk, packed, counts, bulk, step)
    tied = bk.count(values[:, 1:] == values[:, :-1], values) > 0
    values = bk.on_rows(tied, lambda rows: _spread(bk, *rows), (values, mean_gap), values)

    reach = xp.where(tied, mean_gap / 2, 0.0)
    # Spreading must not take a positive value to zero.
    least = xp.maximum(xp.where(bulk.lowest > 0, bulk.lowest / 2, -math.inf), low.replacement)
    lowest = xp.maximum(bulk.lowest - reach, least)
    highest = xp.minimum(bulk.highest + reach, high.replacement)
    origin = origin_for(bk, lowest, bulk.centre, highest)
    return Cleaned(values, lowest, highest, origin, bulk, gross)


def _spread(bk: Backend, values: Array, mean_gap: Array) -> Array:
    """The values, with each run of ties spread evenly about its value.

    A run reaches halfway to its nearer neighbour, or half the mean gap if that is less. So a finer
    step among some of the values, as when methods are mixed, is followed too.
    """
    xp, runs = bk.xp, find_runs(bk, values)
    step = xp.minimum(xp.minimum(runs.gap_below, runs.gap_above), runs.from_rows(mean_gap))
    return spread_ties(bk, values, runs, step)


def _packed(bk: Backend, ordered: Ordered) -> Array:
    """The measured values side by side, as if all censored ones lay beyond them."""
    values, among = ordered.values, ordered.interleaving
    if among is None:
        return values

    def pack(rows: tuple[Array, Array]) -> Array:
        return bk.sort(bk.xp.where(rows[1], -math.inf, rows[0]))

    return bk.on_rows(among.rows, pack, (values, among.left), values)


def _bulk(bk: Backend, values: Array, counts: Counts) -> Bulk:
    """Five order statistics of the values on the line: the ends, the middle, and two between."""
    first, last = counts.first, counts.last
    most = suspects(bk, last - first + 1)
    places = [first, first + most, (first + last) / 2, last - most, last]
    picked = bk.pick(values, bk.xp.concat(places, axis=-1))
    return Bulk._make(picked[:, i : i + 1] for i in range(len(places)))

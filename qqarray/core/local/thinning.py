"""A very long sample, read at evenly spaced ranks. A line through those is as good, and quick."""

import math

from ..base.backend import Array, Backend
from ..base.settings import Settings
from ..sample.design import ranks
from ..sample.order import Ordered

FEWEST_RANKS, RANKS_BEYOND = 2**14, 200
"""At least this many ranks are kept in all, and this many beyond each limit."""


def kept_ranks(settings: Settings) -> float:
    if settings.winsor:
        return math.inf
    return max(FEWEST_RANKS, math.ceil(RANKS_BEYOND / min(settings.tail, 1 - settings.tail)))


def thinned(bk: Backend, ordered: Ordered, size: int) -> Ordered:
    """Each sorted row cut to at most `size` values at evenly spaced ranks, with its new counts.

    The j-th of m is the sample's quantile at (j − ½)/m, so it keeps about its plotting position.
    """
    xp, among, n = bk.xp, ordered.interleaving, ordered.n
    rank, kept = ranks(bk, size, n), xp.minimum(n, float(size))
    place, present = xp.floor((rank - 0.5) * (n / xp.maximum(kept, 1.0))), rank <= kept

    def marks(mask: Array) -> Array:
        return present & bk.pick(mask, place)

    if among is not None:
        among = among._replace(left=marks(among.left), right=marks(among.right))
    return ordered._replace(
        values=xp.where(present, bk.pick(ordered.values, place), math.nan),
        n=kept,
        left=bk.count(present & (place < ordered.left), n),
        right=bk.count(present & (place >= n - ordered.right), n),
        interleaving=among,
    )

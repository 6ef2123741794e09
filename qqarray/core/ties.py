"""Ties from rounding, which bend a QQ plot into a staircase: where they are, and their step."""

import math
from typing import NamedTuple

from .backend import Array, Backend
from .design import ranks


class Ties(NamedTuple):
    places: Array
    """Each value's place in its run of equal values, from 1."""
    sizes: Array
    """The length of that run."""
    steps: Array
    """The rounding step at each value."""
    typical_step: Array


def is_rounded(bk: Backend, values: Array, n: Array) -> Array:
    """Whether there are enough ties to matter: fewer add under 1% to the plot's misfit."""
    ties = bk.count(values[:, 1:] == values[:, :-1], values)
    return ties > n * bk.xp.minimum(0.02 * bk.xp.sqrt(n), 0.2)


def find_ties(bk: Backend, values: Array) -> Ties:
    """Runs of equal values in sorted rows, in which NaN marks what was not measured."""
    xp = bk.xp
    places, gap_below = _runs(bk, values)
    places_down, gap_above = (xp.flip(x, axis=-1) for x in _runs(bk, -xp.flip(values, axis=-1)))
    sizes = places + places_down - 1
    tied = sizes > 1

    # A run's own step lies between its two gaps: a gap is too wide where a value is absent, and too
    # narrow beside a value with more digits. Steps may also grow with the values.
    narrow, wide = xp.minimum(gap_below, gap_above), xp.maximum(gap_below, gap_above)
    wide = xp.where(xp.isinf(wide), narrow, wide)
    # A harmonic mean is not drawn up by an isolated run.
    weight = sizes - 1
    typical = xp.sum(weight, axis=-1, keepdims=True) / bk.dot(weight, xp.where(tied, 1 / wide, 0.0))
    finest = xp.min(xp.where(xp.isnan(values), math.inf, narrow), axis=-1, keepdims=True)
    # Equal outliers are far from everything, and that is not rounding.
    own = xp.minimum(bk.clip(typical, narrow, wide), 10 * typical)
    return Ties(places, sizes, xp.where(tied, own, finest), typical)


def _runs(bk: Backend, values: Array) -> tuple[Array, Array]:
    """Each value's place in its run, and the gap down to the previous measured value."""
    xp, rank = bk.xp, ranks(bk, values.shape[-1], values)
    highest = bk.running_max(xp.where(xp.isnan(values), -math.inf, values))
    previous = xp.concat([xp.full_like(values[:, :1], -math.inf), highest[:, :-1]], axis=-1)
    before = bk.running_max(xp.where(values != previous, rank - 1, 0.0))
    return rank - before, values - bk.pick(previous, before)

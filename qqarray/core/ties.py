"""Ties from rounding, which bend a QQ plot into a staircase.

Each run of equal values is spread over its rounding step, evenly in the scores. Nothing is random,
so the result does not depend on the run or on the order of the rows.
"""

import math
from typing import NamedTuple

from .backend import Array, Backend
from .design import ranks


class Ties(NamedTuple):
    offsets: Array
    """How far each value moves when spread: zero for a value with no equal."""
    sizes: Array
    """The length of the run that each value is in."""
    step: Array
    """The typical rounding step."""


def has_ties(bk: Backend, values: Array) -> Array:
    return bk.xp.any(values[:, 1:] == values[:, :-1], axis=-1, keepdims=True)


def find_ties(bk: Backend, values: Array, scores: Array) -> Ties:
    """Runs of equal values in sorted rows, in which NaN marks what was not measured."""
    xp = bk.xp
    start, gap_below = _run_starts(bk, values)
    end, gap_above = (xp.flip(x, axis=-1) for x in _run_starts(bk, -xp.flip(values, axis=-1)))
    end = values.shape[-1] - 1 - end
    sizes = end - start + 1
    tied = sizes > 1

    # A run's own step lies between its two gaps: a gap is too wide where a value is absent, and too
    # narrow beside a value with more digits. Steps may also grow with the values.
    narrow = xp.minimum(gap_below, gap_above)
    wide = xp.maximum(gap_below, gap_above)
    wide = xp.where(xp.isinf(wide), narrow, wide)
    # The harmonic mean is not drawn up by an isolated run.
    weight = sizes - 1
    step = xp.sum(weight, axis=-1, keepdims=True) / bk.dot(weight, xp.where(tied, 1 / wide, 0.0))
    # Equal outliers are far from everything, and that is not rounding.
    own_step = xp.minimum(bk.clip(step, narrow, wide), 10 * step)

    scores = xp.broadcast_to(scores, values.shape)
    bottom, top = bk.pick(scores, start), bk.pick(scores, end)
    place = (scores - bottom) / (top - bottom) - 0.5
    return Ties(xp.where(tied, own_step * place * (sizes - 1) / (sizes + 1), 0.0), sizes, step)


def _run_starts(bk: Backend, values: Array) -> tuple[Array, Array]:
    """The index where each value's run starts, and the gap down to the previous measured value."""
    xp = bk.xp
    highest = bk.running_max(xp.where(xp.isnan(values), -math.inf, values))
    previous = xp.concat([xp.full_like(values[:, :1], -math.inf), highest[:, :-1]], axis=-1)
    fresh = values != previous
    start = bk.running_max(xp.where(fresh, ranks(bk, values.shape[-1], values) - 1, 0.0))
    return start, values - bk.pick(previous, start)

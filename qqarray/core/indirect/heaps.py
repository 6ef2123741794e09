"""Results that mix two rounding steps, and the grid of the coarser one.

If some years report 0.1 and others 0.01, the results *heap* on the multiples of 0.1. A bin's edge
just beside a heap then has far too many results on one side. Only an edge midway between two points
of the coarser grid is right for both kinds of result.
"""

import math

from ..base.backend import Array, Backend
from ..base.observations import least
from ..sample.design import ranks
from ..sample.order import count_to
from ..sample.ties import find_runs

HEAP_RATIO, HEAP_SDS = 2.0, 3.0
"""A heap is this many times as common as either value beside it, and by this many Poisson sds."""
LEAST_HEAPED = 0.25
"""Two heaps whose excess is a smaller share of the results between them show no grid."""
WIDEST_STEP = 1.5
"""In interquartile ranges. Sharp peaks that lie further apart are the population's own."""
_SLACK = 1e-3  # of a step


def between_heaps(
    bk: Backend, values: Array, edges: Array, lowest: Array, highest: Array
) -> tuple[Array, Array]:
    """A histogram's edges, each moved midway between two points of any coarser grid.

    They stay from `lowest` to `highest`. Also returned is how far arithmetic may have put each from
    a value that should lie on it. `values` are sorted.
    """
    xp, (start, step) = bk.xp, _grid_cells(bk, values, edges)
    midway = start + step / 2
    midway = xp.where(midway < lowest, midway + step, midway)
    midway = xp.where(midway > highest, midway - step, midway)
    return xp.where(step > 0, bk.sort(midway), edges), step * _SLACK


def onto_grid(bk: Backend, x: Array, measured: Array, draws: Array) -> Array:
    """The results x, rounded to any coarser grid of those that are `measured` (NaN elsewhere).

    A result that lies midway goes up or down by its draw, a number from 0 to 1.
    """
    xp, values = bk.xp, bk.sort(measured)
    step = _grid_cells(bk, values, x)[1]
    # Found as the start of a cell, a point of the grid is the same number from either side.
    rounded = _grid_cells(bk, values, x + step * (0.5 + _SLACK * xp.sign(draws - 0.5)))[0]
    return xp.where((step > 0) & xp.isfinite(measured), rounded, x)


def _grid_cells(bk: Backend, values: Array, x: Array) -> tuple[Array, Array]:
    """The point of the coarser grid at or below each x, and the step from there to the next.

    The step is 0 in a row whose sorted `values` show no such grid.
    """
    xp, runs = bk.xp, find_runs(bk, values)
    before, size = runs.to_values(runs.before), runs.to_values(runs.size)
    beside = xp.maximum(bk.pick(size, before - 1), bk.pick(size, before + size))
    excess = size - beside
    is_heap = (size > HEAP_RATIO * beside) & (excess > HEAP_SDS * xp.sqrt(size + beside))
    excess = xp.where(is_heap & xp.isfinite(values), excess, 0.0)

    has_heaps = xp.any(excess > 0, axis=-1, keepdims=True)
    record, none = (values, excess, x), (x, xp.zeros_like(x))
    return bk.on_rows(has_heaps, lambda rows: _cells_from_heaps(bk, *rows), record, none)


def _cells_from_heaps(bk: Backend, values: Array, excess: Array, x: Array) -> tuple[Array, Array]:
    """The step is about the least distance between two heaps, which have an `excess` of results.

    The grid passes through every heap, since a step that was converted from another unit is uneven.
    """
    xp, place = bk.xp, ranks(bk, values.shape[-1], values) - 1
    # The places of each value's nearest heaps, and then those heaps. None is infinitely far.
    last = bk.running_max(xp.where(excess > 0, place, -math.inf))
    backward = xp.flip(xp.where(excess > 0, -place, -math.inf), axis=-1)
    following = -xp.flip(bk.running_max(backward), axis=-1)
    below, above = (xp.where(xp.isinf(at), at, bk.pick(values, at)) for at in (last, following))

    heaped = (bk.pick(excess, last) + bk.pick(excess, following)) / 2
    shows_grid = (above > below) & (heaped >= LEAST_HEAPED * (following - last))
    step, n = least(bk, above - below, shows_grid), bk.count(~xp.isnan(values), values)
    has_grid = step <= WIDEST_STEP * (bk.pick(values, 0.75 * n) - bk.pick(values, 0.25 * n))

    rank = count_to(bk, values, x, True)
    below, above = xp.where(rank > 0, bk.pick(below, rank - 1), -math.inf), bk.pick(above, rank)
    span = above - below
    even_step = span / xp.maximum(xp.round(span / step), 1.0)
    step = xp.where(xp.isfinite(span) & (span > 0), even_step, step)
    heap = xp.where(xp.isfinite(below), below, above)
    return heap + step * xp.floor((x - heap) / step), xp.where(has_grid, step, 0.0)

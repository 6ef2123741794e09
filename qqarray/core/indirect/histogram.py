"""From results to a histogram of fixed size, whose edges lie between rounding steps.

If some years report 0.1 and others 0.01, the results *heap* on the multiples of 0.1. A bin's edge
just beside a heap then has far too many results on one side. Only an edge midway between two points
of the coarser grid is right for both kinds of result.
"""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend, MaybeArray
from ..base.observations import Observations, least, with_censoring
from ..base.status import Status, flag
from ..sample.design import ranks
from ..sample.order import count_around, count_to
from ..sample.ties import find_runs

BINS = 48
END_SHARE, END_COUNT = 0.002, 4.0
"""Each end bin holds at least this share of the results, and this many: gross errors end there."""
LEAST_RESULTS, LEAST_MEASURED, LEAST_BINS = 200, 100, 5

# Halfway between equal shares and the arcsine law, which is finer in the tails.
_EVEN = [i / (BINS - 2) for i in range(BINS - 1)]
_LEVELS = [(p + math.sin(math.pi / 2 * p) ** 2) / 2 for p in _EVEN]
_INWARD = [1.0 if i < BINS // 2 else -1.0 for i in range(BINS - 1)]
_PROBES = [0.0, 0.25, 0.5, 0.75, 1.0]
_COMMON = 0.4
"""A value with under this share of a neighbour's ties has more digits than most, so is skipped."""


class Histogram(NamedTuple):
    edges: Array
    """The `BINS - 1` inner edges. Ties make some of them equal, which leaves empty bins."""
    below: Array
    """The share of the results below each edge."""
    n: Array
    floor: Array
    """Below this lies the censored range, as above `ceiling`."""
    ceiling: Array
    status: Array


def histogram(bk: Backend, data: Observations) -> Histogram:
    """Each analyte's histogram: its inner edges, the share of results below each, and its flags."""
    xp, (x, left, right) = bk.xp, with_censoring(bk, data)
    n = x.shape[-1] - bk.count(xp.isnan(x), x)
    n_left, n_right = bk.count(left, x), bk.count(right, x)
    values = x
    if data.may_be_censored:
        values = xp.where(left, -math.inf, xp.where(right, math.inf, x))
    values = bk.sort(values)
    lowest, highest = bk.pick(values, n_left), bk.pick(values, n - n_right - 1)
    end = xp.maximum(xp.ceil(END_SHARE * n), END_COUNT)
    floor, ceiling = xp.full_like(n, -math.inf), xp.full_like(n, math.inf)
    if data.lod is not None or data.left_censored is not None:
        floor = _censoring_limit(bk, x, left, lowest, end)
    if data.uloq is not None or data.right_censored is not None:
        ceiling = -_censoring_limit(bk, -x, right, -highest, end)

    start, stop = count_around(bk, values, floor, ceiling)
    edges, rank = _edges(bk, values, start, stop, end - 0.5, n - 2 * end)

    measured = n - n_left - n_right
    few = (n < LEAST_RESULTS) | (stop - start < LEAST_MEASURED)
    bins = 2 + bk.count(rank[:, 1:] > rank[:, :-1], n)
    status = (
        flag(bk, few, Status.TOO_FEW)
        | flag(bk, ~few & (bins < LEAST_BINS), Status.CONSTANT)
        | flag(bk, (measured > 0) & (xp.isinf(lowest) | xp.isinf(highest)), Status.NOT_FINITE)
        | flag(bk, measured - (stop - start) > end, Status.RECENSORED)
    )
    return Histogram(edges, rank / n, n, floor, ceiling, status)


def quantile(bk: Backend, edges: Array, below: Array, p: Array) -> Array:
    p = bk.clip(p, below[:, :1], below[:, -1:])
    index = bk.count(below < p, p)
    low, high = bk.pick(below, index - 1), bk.pick(below, index)
    part = bk.xp.where(high > low, (p - low) / (high - low), 0.0)
    return (1 - part) * bk.pick(edges, index - 1) + part * bk.pick(edges, index)


def _edges(
    bk: Backend, values: Array, start: Array, stop: Array, first: Array, span: Array
) -> tuple[Array, Array]:
    """A histogram's inner edges among the sorted values, and the count below each.

    The edges are near the ranks `first + span × level`, for fixed levels from 0 to 1. Each lies
    midway from a common value to the next one inward. Only values of ranks from `start` up to
    `stop` are told apart.
    """
    xp, levels = bk.xp, bk.constant([_LEVELS], span)
    inward = bk.constant([_INWARD], span)
    # About half a bin.
    reach = span / BINS * xp.sqrt(levels * (1 - levels))
    marks = _common_value(bk, values, first + span * levels, inward * reach, None)
    # Whether "<0.5" ends at 0.45 or at 0.5 is unknown, so the next value shares its bin.
    lowest, highest = bk.pick(values, start), bk.pick(values, stop - 1)
    marks = xp.concat([lowest, bk.clip(marks, lowest, highest), highest], axis=-1)
    inward = bk.constant([[1.0, *_INWARD, -1.0]], span)
    under, up_to = count_around(bk, values, marks, marks)
    run = up_to - under
    nexts = _common_value(bk, values, xp.where(inward > 0, up_to, under - 1), inward * run, run)
    nexts = xp.where(xp.isnan(nexts), math.inf, nexts)
    edges = marks / 2 + nexts / 2

    # The lowest value may be a substitute such as LOD / 2, and the next gap is then the step.
    second = nexts[:, :1]
    step = bk.pick(values, count_to(bk, values, second, True)) - second
    least = xp.where(step > 0, xp.maximum(edges[:, :1], second - step / 2), edges[:, :1])
    most = edges[:, -1:]
    edges = bk.clip(bk.sort(edges[:, 1:-1]), least, most)
    edges, slack = between_heaps(bk, values, edges, least, most)
    # Half of the values that fall on an edge lie below it.
    slack = slack + 4 * bk.eps(edges) * xp.abs(edges)
    counts = count_around(bk, values, edges - slack, edges + slack)
    return edges, (counts[0] + counts[1]) / 2


def _common_value(bk: Backend, values: Array, rank: Array, reach: Array, run: MaybeArray) -> Array:
    """The sorted value at each rank, passing over a rare one for a common one nearby.

    A stray 4.37 among results of one decimal would make a bad edge for a bin. So a few ranks up to
    `reach` away are tried in turn, and the first whose value has enough ties is taken. Enough is a
    share of `run`, the length of a run of ties, or else of the longest run that was tried. If none
    has enough, the value at `rank` is kept. A negative `reach` looks downward.
    """
    xp, shape = bk.xp, (rank.shape[0], len(_PROBES), rank.shape[1])
    probes = bk.pick(values, xp.concat([xp.trunc(rank + f * reach) for f in _PROBES], axis=-1))
    under, up_to = count_around(bk, values, probes, probes)
    probes, runs = xp.reshape(probes, shape), xp.reshape(up_to - under, shape)
    needed, found = _COMMON * (xp.max(runs, axis=1) if run is None else run), probes[:, 0, :]
    for i in reversed(range(len(_PROBES))):  # Backwards, so that the nearest wins.
        found = xp.where(runs[:, i, :] >= needed, probes[:, i, :], found)
    return found


def _censoring_limit(bk: Backend, x: Array, censored: Array, lowest: Array, spare: Array) -> Array:
    """The detection limit below which all results are treated as censored; −inf if none is.

    It is the highest limit but for `spare` odd ones, which must not hide all beneath them. `x`
    holds the limits where `censored`. A limit that is unknown is taken to be the lowest measured
    value.
    """
    xp, count = bk.xp, bk.count(censored, x)
    limits = bk.sort(xp.where(censored, xp.where(xp.isinf(x), lowest, x), math.inf))
    usual = xp.where(count > spare, bk.pick(limits, count - spare - 1), -math.inf)
    return xp.where(count > 0, xp.maximum(usual, xp.minimum(limits[:, :1], lowest)), -math.inf)


FAR = 60.0
"""This far from the median stands for zero and for infinity."""
IQR_OF_NORMAL = 1.349
NEAR = 4.0
"""Results further from the median join the end bins: their shape says nothing of the healthy."""


class ScaledHistogram(NamedTuple):
    """A histogram on this scale, with its outer edges."""

    edges: Array
    below: Array
    unit: Array
    """The spread of the logs."""
    origin: Array
    """Logs are taken of the distance from here: zero, unless there are negative results."""
    median: Array

    def result_at(self, bk: Backend, place: Array) -> Array:
        return self.origin + (self.median - self.origin) * bk.xp.exp(self.unit * place)

    def place_of(self, bk: Backend, result: Array) -> Array:
        ratio = bk.xp.maximum((result - self.origin) / (self.median - self.origin), 0.0)
        return bk.clip(bk.xp.log(ratio) / self.unit, 1 - FAR, FAR - 1)


def on_logs(bk: Backend, counted: Histogram) -> ScaledHistogram:
    """The histogram on a log scale with median 0 and quartiles 1.349 apart, as a normal's are.

    Bins beyond ±`NEAR` join the end ones, and ±`FAR` stands for infinity. If the edges reach zero,
    logs are of the distance from an origin below them.
    """
    xp, edges, below = bk.xp, counted.edges, counted.below
    # Quartiles of what lies between the end bins, which censoring or zeros may have made large.
    low, high, lowest = below[:, :1], below[:, -1:], edges[:, :1]
    quartiles = (low + (high - low) * p for p in (0.25, 0.5, 0.75))
    first, median, third = (quantile(bk, edges, below, share) for share in quartiles)
    # A short lower tail leaves the origin near, so that logs still straighten a skewed analyte.
    origin = xp.where(lowest > 0, 0.0, lowest - 3 * (first - lowest))
    unit = xp.log((third - origin) / (first - origin)) / IQR_OF_NORMAL
    bins, none = ScaledHistogram(edges, below, unit, origin, median), xp.zeros_like(unit)
    places = bins.place_of(bk, edges)
    kept = bk.count(places <= -NEAR, unit), bk.count(places < NEAR, unit) - 1
    index = bk.clip(bk.constant([list(range(edges.shape[-1]))], unit), *kept)
    return bins._replace(
        edges=xp.concat([none - FAR, bk.pick(places, index), none + FAR], axis=-1),
        below=xp.concat([none, bk.pick(below, index), none + 1], axis=-1),
    )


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

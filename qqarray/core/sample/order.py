"""From observations to the sorted sample and its design."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ..base.backend import Array, Backend, CallerArray
from ..base.observations import (
    CensoredData,
    Observations,
    least,
    most,
    sort_censored,
    with_censoring,
)
from ..base.settings import Settings
from ..base.status import Status, flag
from .design import Design, from_the_top, interleaved_design, plain_design, ranks, winsor_count

MIN_POINTS = 5


class Bound(NamedTuple):
    """The assay's limit at one end, as a laboratory reports it, and how many values lie beyond."""

    limit: Array
    number: Array


class Sample(NamedTuple):
    values: Array
    """Measured values at their ranks, winsorized ones included. All other entries are NaN."""
    design: Design
    floor: Array
    """Below this lies the censored range, as above `ceiling`."""
    ceiling: Array
    status: Array
    bounds: tuple[Bound, Bound] | None = None
    """`None` if the call gave no way to censor."""


class Interleaving(NamedTuple):
    """Where censored values rank among measured ones. The masks mean nothing in other rows."""

    rows: Array
    left: Array
    right: Array
    mirrored: Array


class Ordered(NamedTuple):
    """The one sort of an analyte, from which every method with a QQ plot starts."""

    values: Array
    """As in `Sample`, like `floor`, `ceiling`, `status` and `bounds`."""
    n: Array
    left: Array
    right: Array
    floor: Array
    ceiling: Array
    status: Array
    bounds: tuple[Bound, Bound] | None = None
    interleaving: Interleaving | None = None


def sorted_sample(bk: Backend, data: Observations, winsor: int | float) -> Sample:
    return with_design(bk, put_in_order(bk, data), winsor)


def with_design(bk: Backend, ordered: Ordered, winsor: int | float) -> Sample:
    design = per_design(bk, ordered, winsor, _itself)
    return Sample(
        ordered.values, design, ordered.floor, ordered.ceiling, ordered.status, ordered.bounds
    )


class _OfSize(NamedTuple):
    """A function of an uncensored design, by its n. Equal ones may share what they have found."""

    function: Callable[[Backend, Design], Any]
    width: int
    winsor: int | float

    def __call__(self, bk: Backend, n: Array) -> Any:
        return self.function(bk, plain_design(bk, n, 0 * n, 0 * n, self.width, self.winsor))


def _itself(bk: Backend, design: Design) -> Design:
    return design


def per_design(
    bk: Backend, ordered: Ordered, winsor: int | float, function: Callable[[Backend, Design], Any]
) -> Any:
    """`function(bk, design)` for each analyte, worked out once for those that share a design."""
    xp, width, among = bk.xp, ordered.values.shape[-1], ordered.interleaving

    def plain(bk: Backend, n: Array, left: Array, right: Array) -> Any:
        design = plain_design(bk, n, left, right, width, winsor)
        if among is not None:
            design = design._replace(covariance=design.covariance._replace(mirrored=n < 0))
        return function(bk, design)

    def interleaved(rows: tuple[Array, Interleaving]) -> Any:
        values, (_, left, right, mirrored) = rows
        results = CensoredData(xp.where(left | right, 0.0, values), left, right)
        return function(bk, interleaved_design(bk, winsor, results, mirrored))

    if ordered.bounds is None:
        return bk.per_size(_OfSize(function, width, winsor), ordered.n, width)
    found = bk.per_pattern(partial(plain, bk), ordered.n, ordered.left, ordered.right)
    if among is None:
        return found
    return bk.on_rows(among.rows, interleaved, (ordered.values, among), found)


class _OfCounts(NamedTuple):
    function: Callable[..., Any]
    winsor: int | float

    def __call__(self, bk: Backend, n: Array) -> Any:
        trimmed = winsor_count(bk, self.winsor, n)
        return self.function(bk, n, trimmed, trimmed)


def per_counts(
    bk: Backend, sample: Sample, winsor: int | float, function: Callable[..., Any]
) -> Any:
    """`function(bk, n, below, above)` of the line's counts, worked out once for equal ones."""
    counts = sample.design.counts
    if sample.bounds is None:
        return bk.per_size(_OfCounts(function, winsor), counts.n, sample.values.shape[-1])
    return bk.per_pattern(partial(function, bk), counts.n, counts.below, counts.above)


def put_in_order(bk: Backend, data: Observations) -> Ordered:
    """Each analyte's measured values at their ranks, with its counts and censoring limits."""
    xp, x = bk.xp, data.values
    if not data.may_be_censored:
        n = x.shape[-1] - bk.count(xp.isnan(x), x)
        values, none = bk.sort(x), xp.zeros_like(n)
        status = _flag_infinite(bk, values[:, :1], bk.pick(values, n - 1))
        return Ordered(values, n, none, none, none - math.inf, none + math.inf, status)

    # With one limit on each side, censored values sort to the ends as they stand, at their limit.
    results = with_censoring(bk, data)
    n = x.shape[-1] - bk.count(xp.isnan(results.values), x)
    left, right = bk.count(results.left, x), bk.count(results.right, x)
    values = bk.sort(results.values)
    inner = bk.pick(values, xp.concat([left - 1, left, n - right - 1, n - right], axis=-1))
    lod, lowest, highest, uloq = (inner[:, i : i + 1] for i in range(4))
    lod, uloq = xp.where(left > 0, lod, -math.inf), xp.where(right > 0, uloq, math.inf)
    is_censored = left + right > 0
    values = bk.on_rows(is_censored, partial(_blank_ends, bk), (values, left, n - right), values)
    status = xp.where(n > left + right, _flag_infinite(bk, lowest, highest), 0)
    floor, ceiling = _nearest(bk, lod, lowest, left), -_nearest(bk, -uloq, -highest, right)
    bounds = Bound(floor, left), Bound(ceiling, right)
    ordered = Ordered(values, n, left, right, floor, ceiling, status, bounds)
    if not _may_interleave(data):
        return ordered

    nowhere = n < 0
    several = bk.on_rows(left + right > 0, partial(_has_several_limits, bk), results, nowhere)
    several = several & (n > left + right)
    interleaving = Interleaving(nowhere, results.left, results.right, nowhere)
    ordered = ordered._replace(interleaving=interleaving)
    return bk.on_rows(several, partial(_interleaved, bk), (results, n, left, right), ordered)


def count_to(bk: Backend, ordered: Array, bound: Array, inclusive: Array | bool) -> Array:
    """How many of each sorted row lie below each bound, or at it too: a binary search."""
    xp, width = bk.xp, ordered.shape[-1]

    def advance(count: Array, stride: Array) -> Array:
        value = bk.pick(ordered, count + stride - 1)
        passed = (value < bound) | ((value == bound) & inclusive)
        return xp.where(passed & (count + stride <= width), count + stride, count)

    strides = [2.0**power for power in reversed(range(width.bit_length()))]
    return bk.repeat(advance, xp.zeros_like(bound), bk.constant(strides, bound))


def count_around(bk: Backend, ordered: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """How many of each sorted row lie below each `low`, and how many up to each `high`."""
    bounds, lows = bk.xp.concat([low, high], axis=-1), low.shape[-1]
    counts = count_to(bk, ordered, bounds, ranks(bk, bounds.shape[-1], bounds) > lows)
    return counts[:, :lows], counts[:, lows:]


def _blank_ends(bk: Backend, rows: tuple[Array, Array, Array]) -> Array:
    values, first, stop = rows
    rank = ranks(bk, values.shape[-1], values)
    return bk.xp.where((rank > first) & (rank <= stop), values, math.nan)


def _nearest(bk: Backend, lod: Array, lowest: Array, count: Array) -> Array:
    """Where the censored range ends. An unknown limit is as near the values as it can be."""
    return bk.xp.where(bk.xp.isinf(lod) & (count > 0), lowest, bk.xp.minimum(lod, lowest))


def _has_several_limits(bk: Backend, results: CensoredData) -> Array:
    """Whether any value lies beyond a limit at which another one is censored."""
    x, left, right = results
    beyond = ((x < most(bk, x, left)) & ~left) | ((x > least(bk, x, right)) & ~right)
    return bk.count(beyond, x) > 0


def settle_limits(bk: Backend, results: CensoredData) -> tuple[CensoredData, Array, Array]:
    """The sorted values, recensored if need be so that at most one side has several limits.

    Also returns the rows where that side is the upper one, and the rows where both sides had
    several, so that all values above the lowest upper limit had to be censored there.
    """
    xp, (x, left, right) = bk.xp, results
    measured = ~(left | right)
    lod = most(bk, x, left)
    uloq = least(bk, x, right)
    several_left = xp.any(measured & (x < lod), axis=-1, keepdims=True)
    several_right = xp.any(measured & (x > uloq), axis=-1, keepdims=True)
    recensored = several_left & several_right
    beyond = recensored & (x > uloq) & ~left
    settled = CensoredData(xp.where(beyond, uloq, x), left, right | beyond)
    return sort_censored(bk, settled), several_right & ~several_left, recensored


def _interleaved(bk: Backend, rows: tuple[CensoredData, Array, Array, Array]) -> Ordered:
    """The sorted values, counts and limits, for rows where censored values rank among measured."""
    xp, (given, n, left, right) = bk.xp, rows
    x, measured = given.values, given.present & ~given.censored
    lowest, highest = least(bk, x, measured), most(bk, x, measured)
    lod, uloq = most(bk, x, given.left), least(bk, x, given.right)
    floor, ceiling = _nearest(bk, lod, lowest, left), -_nearest(bk, -uloq, -highest, right)
    results, mirrored, recensored = settle_limits(bk, given)
    values = xp.where(results.censored, math.nan, results.values)
    below = _bound(bk, results.values, results.left, values, bk.running_sum)
    above = _bound(bk, -results.values, results.right, -values, partial(from_the_top, bk))
    return Ordered(
        values,
        n,
        left,
        bk.count(results.right, x),
        floor,
        xp.where(recensored, uloq, ceiling),
        _flag_infinite(bk, lowest, highest) | flag(bk, recensored, Status.RECENSORED),
        (below, Bound(-above.limit, above.number)),
        Interleaving(n > 0, results.left, results.right, mirrored),
    )


def _bound(
    bk: Backend, x: Array, left: Array, measured: Array, inward_sum: Callable[[Array], Array]
) -> Bound:
    """The one detection limit to report among several, and how many values lie below it.

    It is the highest limit under all measured values. Failing that, it is the highest under which
    most values are censored, or else the lowest value. `left` marks the censored entries of the
    sorted `x`, and `inward_sum` is a running sum from that end.
    """
    xp, is_measured = bk.xp, ~bk.xp.isnan(measured)
    lowest = least(bk, measured, is_measured)
    lead = inward_sum(xp.astype(left, x.dtype) - xp.astype(is_measured, x.dtype))
    under_all = left & (x <= lowest)
    limit = most(bk, x, xp.where(bk.count(under_all, x) > 0, under_all, left & (lead > 0)))
    limit = xp.where(xp.isinf(limit) & (bk.count(left, x) > 0), lowest, limit)
    return Bound(limit, bk.count((left & (x <= limit)) | (measured < limit), x))


def _may_interleave(data: Observations) -> bool:
    masked = data.left_censored is not None or data.right_censored is not None
    return masked or any(a is not None and a.shape[-1] > 1 for a in (data.lod, data.uloq))


def _flag_infinite(bk: Backend, lowest: Array, highest: Array) -> Array:
    return flag(bk, bk.xp.isinf(lowest) | bk.xp.isinf(highest), Status.NOT_FINITE)


class QQPoints(NamedTuple):
    """Each analyte's values in ascending order, with missing ones last.

    A censored entry's value is its limit, or NaN where that is unknown.
    """

    values: CallerArray
    positions: CallerArray
    scores: CallerArray
    on_line: CallerArray
    left_censored: CallerArray
    right_censored: CallerArray
    winsorized: CallerArray


def point_rows(bk: Backend, data: Observations, settings: Settings) -> QQPoints:
    xp = bk.xp
    ordered, mirrored, _ = settle_limits(bk, with_censoring(bk, data))
    design = interleaved_design(bk, settings.winsor, ordered, mirrored)
    missing, censored = xp.isnan(ordered.values), ordered.left | ordered.right
    scores, on_line = xp.where(missing, math.nan, design.scores), design.weight > 0
    values = xp.where(censored & xp.isinf(ordered.values), math.nan, ordered.values)
    winsorized = ~(missing | censored | on_line)
    positions = bk.ndtr(scores)
    return QQPoints(values, positions, scores, on_line, ordered.left, ordered.right, winsorized)

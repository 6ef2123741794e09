"""From observations to the sorted sample and its design."""

import math
from functools import partial
from typing import NamedTuple

from .backend import Array, Backend
from .design import Design, interleaved_design, plain_design, ranks
from .observations import Marked, Observations, mark_censored, sort_marked
from .status import Status, flag

MIN_POINTS = 5


class Sample(NamedTuple):
    values: Array
    """Measured values at their ranks, winsorized ones included. All other entries are NaN."""
    design: Design
    floor: Array
    """Below this lies the censored range, as above `ceiling`."""
    ceiling: Array
    status: Array


def sorted_sample(bk: Backend, data: Observations, winsor: int | float) -> Sample:
    xp, x = bk.xp, data.values
    plan = partial(plain_design, width=x.shape[-1], winsor=winsor)
    if all(a is None for a in (data.lod, data.uloq, data.left_censored, data.right_censored)):
        n = x.shape[-1] - bk.count(xp.isnan(x), x)
        values, none = bk.sort(x), xp.zeros_like(n)
        status = _flag_infinite(bk, values[:, :1], bk.pick(values, n - 1))
        design = bk.per_size(lambda bk, n: plan(bk, n, 0 * n, 0 * n), n, x.shape[-1])
        return Sample(values, design, none - math.inf, none + math.inf, status)

    marked = mark_censored(bk, data)
    n = x.shape[-1] - bk.count(xp.isnan(marked.values), x)
    left, right = bk.count(marked.left, x), bk.count(marked.right, x)
    values, highest_lod, lowest_uloq = x, xp.full_like(n, -math.inf), xp.full_like(n, math.inf)
    if data.lod is not None or data.left_censored is not None:
        values = xp.where(marked.left, -math.inf, values)
        highest_lod = xp.max(xp.where(marked.left, marked.values, -math.inf), axis=-1)[:, None]
    if data.uloq is not None or data.right_censored is not None:
        values = xp.where(marked.right, math.inf, values)
        lowest_uloq = xp.min(xp.where(marked.right, marked.values, math.inf), axis=-1)[:, None]
    values = bk.sort(values)
    lowest, highest = bk.pick(values, left), bk.pick(values, n - right - 1)
    rank = ranks(bk, x.shape[-1], x)
    values = xp.where((rank > left) & (rank <= n - right), values, math.nan)
    design = bk.per_pattern(partial(plan, bk), n, left, right)
    any_measured = n > left + right
    status = xp.where(any_measured, _flag_infinite(bk, lowest, highest), 0)

    # An unknown limit is taken to be as near the measured values as it can be.
    floor = xp.where(xp.isinf(highest_lod) & (left > 0), lowest, xp.minimum(highest_lod, lowest))
    ceiling = xp.where(
        xp.isinf(lowest_uloq) & (right > 0), highest, xp.maximum(lowest_uloq, highest)
    )
    if _may_interleave(data):
        several = any_measured & ((highest_lod > lowest) | (lowest_uloq < highest))
        unmirrored = design.covariance._replace(mirrored=xp.zeros_like(several))
        values, design, recensored = bk.on_rows(
            several,
            partial(_interleaved, bk, winsor),
            marked,
            (values, design._replace(covariance=unmirrored), xp.zeros_like(several)),
        )
        ceiling = xp.where(recensored, lowest_uloq, ceiling)
        status = status | flag(bk, recensored, Status.RECENSORED)
    return Sample(values, design, floor, ceiling, status)


def settle_limits(bk: Backend, marked: Marked) -> tuple[Marked, Array, Array]:
    """Sort, leaving several limits on one side at most.

    Also returns the rows where that side is the upper one, and the rows where both sides had
    several, so that all values above the lowest upper limit had to be censored there.
    """
    xp, (x, left, right) = bk.xp, marked
    measured = ~(left | right)
    lod = xp.max(xp.where(left, x, -math.inf), axis=-1, keepdims=True)
    uloq = xp.min(xp.where(right, x, math.inf), axis=-1, keepdims=True)
    several_left = xp.any(measured & (x < lod), axis=-1, keepdims=True)
    several_right = xp.any(measured & (x > uloq), axis=-1, keepdims=True)
    recensored = several_left & several_right
    beyond = recensored & (x > uloq) & ~left
    settled = Marked(xp.where(beyond, uloq, x), left, right | beyond)
    return sort_marked(bk, settled), several_right & ~several_left, recensored


def _interleaved(bk: Backend, winsor: int | float, marked: Marked) -> tuple[Array, Design, Array]:
    ordered, mirrored, recensored = settle_limits(bk, marked)
    values = bk.xp.where(ordered.left | ordered.right, math.nan, ordered.values)
    return values, interleaved_design(bk, winsor, ordered, mirrored), recensored


def _may_interleave(data: Observations) -> bool:
    masked = data.left_censored is not None or data.right_censored is not None
    return masked or any(a is not None and a.shape[-1] > 1 for a in (data.lod, data.uloq))


def _flag_infinite(bk: Backend, lowest: Array, highest: Array) -> Array:
    return flag(bk, bk.xp.isinf(lowest) | bk.xp.isinf(highest), Status.NOT_FINITE)

"""What both methods do first and last: screen the values, and flag the six numbers."""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend
from ..base.estimate import Censored, Limits, low_precision, one_sided
from ..base.observations import CensoredData, Observations, least, most, with_censoring
from ..base.status import FATAL, SMALL_SAMPLE, Status, flag


class Screened(NamedTuple):
    results: CensoredData
    """An unknown limit is replaced by the most extreme value at its end, as it lies beyond that."""
    n: Array
    status: Array


def screen(bk: Backend, data: Observations) -> Screened:
    """The values with their censoring, their count, and flags for constant or infinite ones."""
    xp, (x, left, right) = bk.xp, with_censoring(bk, data)
    present, finite = ~xp.isnan(x), xp.isfinite(x)
    n, measured = bk.count(present, x), present & ~left & ~right
    lowest, highest = least(bk, x, finite & ~right), most(bk, x, finite & ~left)
    constant = (lowest == highest) & (bk.count(measured & finite, x) == n) & (n > 1)
    infinite = xp.any(measured & ~finite, axis=-1, keepdims=True)
    if data.may_be_censored:
        x = xp.where(left & (x == -math.inf), lowest, x)
        x = xp.where(right & (x == math.inf), highest, x)
    status = flag(bk, constant, Status.CONSTANT) | flag(bk, infinite, Status.NOT_FINITE)
    return Screened(CensoredData(x, left, right), n, status)


def between(bk: Backend, ordered: Array, index: Array, fraction: Array) -> Array:
    a, b = bk.pick(ordered, index), bk.pick(ordered, index + 1)
    return bk.xp.where(fraction == 0, a, bk.clip((1 - fraction) * a + fraction * b, a, b))


def at_index(bk: Backend, ordered: Array, index: Array) -> Array:
    """Each sorted row, interpolated at an index that need not be whole."""
    whole = bk.xp.floor(index)
    return between(bk, ordered, whole, index - whole)


def asked_for(bk: Backend, side: str, like: Array) -> Array:
    """Which of the six numbers, in the order of `Limits`, belong to the side that was asked for."""
    return bk.constant([[float(side != "upper")] * 3 + [float(side != "lower")] * 3], like) > 0


def finish(
    bk: Backend, numbers: Array, below: Array, above: Array, n: Array, status: Array, side: str
) -> Limits:
    """The `Limits` record, with the warnings added to `status`, and NaN after a fatal flag."""
    xp, fatal = bk.xp, status & FATAL
    usable = fatal == 0
    shown = usable & asked_for(bk, side, numbers)
    marks = xp.astype(above & shown, xp.int8) - xp.astype(below & shown, xp.int8)
    unbounded = xp.any(xp.isinf(numbers) & shown, axis=-1, keepdims=True)
    warnings = (
        flag(bk, bk.count(marks != 0, n) > 0, Status.EXTRAPOLATED)
        | flag(bk, unbounded, Status.CI_UNBOUNDED)
        | flag(bk, n < SMALL_SAMPLE, Status.SMALL_SAMPLE)
        | low_precision(bk, numbers[:, 1:2], numbers[:, 5:])
    )
    numbers = xp.where(usable, numbers, math.nan)
    columns = [numbers[:, i : i + 1] for i in range(6)]
    censored = Censored._make(marks[:, i : i + 1] for i in range(6))
    status = xp.where(usable, status | warnings, fatal)
    return one_sided(bk, Limits._make([*columns, status, censored]), side)

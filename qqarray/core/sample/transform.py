"""The Box-Cox transform, and a scale made of it that no limit can leave.

With u = log x, the transform (x^λ − 1)/λ is (exp(λu) − 1)/λ (Box and Cox 1964,
doi:10.1111/j.2517-6161.1964.tb00553.x). It is bounded on one side, and a line that crosses the
bound has no limit. So on the scale of the local line and of curves, where the transform's slope
against u has fallen to `LEAST_SLOPE`, it goes on straight.
"""

import math
from typing import NamedTuple, Protocol

from ..base.backend import Array, Backend

DEFAULT_BOUND = 3.0
"""On |λ|."""

LEAST_SLOPE = 0.2
MOST_SKEW = 0.15
"""On |λ| times the sd of the logs: about twice its standard error at n = 120. The local line
follows any further skew itself, with less noise than λ would add."""


class Scale(NamedTuple):
    origin: Array
    """Zero for positive values. Others are measured from a point below the lowest."""
    centre: Array
    power: Array


class HasScale(Protocol):
    @property
    def origin(self) -> Array: ...
    @property
    def centre(self) -> Array: ...
    @property
    def power(self) -> Array: ...


def origin_for(bk: Backend, lowest: Array, centre: Array, highest: Array) -> Array:
    """Zero, or if the values reach that, as far below the lowest as the centre lies above it."""
    xp = bk.xp
    depth = xp.where(centre > lowest, centre - lowest, (highest - lowest) / 100)
    return xp.where(lowest > 0, 0.0, lowest - depth)


def logs(bk: Backend, x: Array, origin: Array, centre: Array) -> Array:
    """u = ln((x − origin) / (centre − origin)), which is zero at the centre."""
    ratio = x - origin
    ratio *= 1 / (centre - origin)
    return bk.xp.log(ratio)


def straightening_power(bk: Backend, slope: Array, curvature: Array, widest: Array) -> Array:
    """The λ that takes the curvature out of the logs' QQ plot, and so maximises r to first order.

    It is −curvature / slope², within bounds. `widest` is the largest log, whose power must not
    overflow.
    """
    xp = bk.xp
    most = xp.minimum(MOST_SKEW / xp.maximum(xp.abs(slope), widest / 100), DEFAULT_BOUND)
    power = bk.clip(-curvature / (slope * slope), -most, most)
    least = math.sqrt(bk.eps(power))
    # Moved aside and not replaced, so that it keeps its derivative.
    return xp.where(xp.abs(power) > least, power, power + 2 * least)


def box_cox(bk: Backend, u: Array, power: Array, least_slope: float = 0.0) -> Array:
    """(exp(λu) − 1)/λ for λ ≠ 0, going on straight where its slope has fallen to `least_slope`."""
    t = u * power
    if not least_slope:
        return bk.xp.expm1(t) / power
    curved = bk.xp.maximum(t, math.log(least_slope))
    t -= curved
    t *= least_slope
    t += bk.xp.expm1(curved)
    t *= 1 / power
    return t


def inverse_box_cox(bk: Backend, y: Array, power: Array, least_slope: float = 0.0) -> Array:
    """The u whose transform is y. Without a straight part, it is infinite beyond the bound."""
    t = y * power
    curved = bk.xp.maximum(t, least_slope - 1)
    if not least_slope:
        return bk.xp.log1p(curved) / power
    return (bk.xp.log1p(curved) + (t - curved) / least_slope) / power


def scale_of(bk: Backend, scale: HasScale, x: Array) -> Array:
    """Values on the scale of the local lines, which is zero at the centre."""
    return box_cox(bk, logs(bk, x, scale.origin, scale.centre), scale.power, LEAST_SLOPE)


def from_scale(bk: Backend, scale: HasScale, y: Array) -> Array:
    u = inverse_box_cox(bk, y, scale.power, LEAST_SLOPE)
    return scale.origin + (scale.centre - scale.origin) * bk.xp.exp(u)

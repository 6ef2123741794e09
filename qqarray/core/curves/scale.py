"""The working scale: logs, or asinh where there are negative results."""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend


class CurveScale(NamedTuple):
    unit: Array
    signed: Array
    """Whether the scale is asinh(x / unit), not log(x / unit)."""
    zero_edge: Array
    """Where there are zeros on logs, the results below this were given as zero. Otherwise 0."""


def choose_scale(bk: Backend, measured: Array) -> CurveScale:
    """ln(x / the geometric mean), or asinh(x / unit) if any result is negative."""
    xp, size = bk.xp, bk.xp.abs(measured)
    nonzero = bk.count(size > 0, size)
    typical = xp.exp(xp.sum(xp.where(size > 0, xp.log(size), 0.0), axis=-1)[:, None] / nonzero)
    # The scale is nearly straight as far as the noise about zero reaches. A negative result far
    # beyond the typical size is a gross error, and says nothing of that noise.
    noise = (measured < 0) & (size < 10 * typical)
    reach = 4 * xp.sum(xp.where(noise, size, 0.0), axis=-1)[:, None]
    reach = reach / xp.maximum(bk.count(noise, size), 1.0)
    # Where many are negative there is no floor at zero, and it is straighter still.
    reach = reach * (1 + 8 * bk.count(noise, size) / nonzero)
    least = xp.min(xp.where(size > 0, size, math.inf), axis=-1, keepdims=True)
    signed = xp.any(measured < 0, axis=-1, keepdims=True)
    return CurveScale(
        xp.where(signed, xp.maximum(reach, least), typical), signed, xp.zeros_like(least)
    )


def to_scale(bk: Backend, scale: CurveScale, x: Array) -> Array:
    xp = bk.xp
    logs = xp.log(xp.maximum(x, scale.zero_edge) / scale.unit)
    return bk.on_rows(scale.signed, xp.asinh, x / scale.unit, logs)


def from_scale(bk: Backend, scale: CurveScale, y: Array) -> Array:
    xp = bk.xp
    x = scale.unit * xp.where(scale.signed, xp.sinh(y), xp.exp(y))
    return xp.where(~scale.signed & (x < scale.zero_edge), 0.0, x)

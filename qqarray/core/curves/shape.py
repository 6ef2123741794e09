"""The distribution at one age: a normal one, moved, stretched and skewed to one side.

Let e be y − location, under the local model's power transform, over the spread. The standardised
result is e + skewness · (K − √(1 + e²)). For a skewness between −1 and 1 that rises with y and
takes every value, so limits always exist and never cross. Here "skewness" is this parameter, and
not the third moment.
"""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend
from ..sample.transform import LEAST_SLOPE, box_cox, inverse_box_cox
from .axis import AxisPlaces, read
from .splines import curves_of

K = 1.3545
"""The mean of √(1 + e²) for normal e: with it, a small skewness does not move the mean."""

MOST_SKEWNESS = 0.8
"""One tail is then nine times as long as the other."""

_RESCALINGS = 5
_FARTHEST = 12.0
"""The log of the greatest power of a result over its median, so that no square overflows."""


class CurveShape(NamedTuple):
    location: Array
    spread: Array
    skewness: Array
    power: Array


def shape_of(bk: Backend, coefficients: Array, power: Array) -> CurveShape:
    """The location, spread, skewness and power on the grid of ages, from spline coefficients."""
    xp, (location, log_spread, skewness) = bk.xp, curves_of(bk, coefficients)
    # Results that are an exact function of age would take the spread down to nothing.
    log_spread = bk.clip(log_spread, 0.3 * math.log(bk.eps(skewness)), 10.0)
    return CurveShape(location, xp.exp(log_spread), MOST_SKEWNESS * xp.tanh(skewness), power)


def rates(shape: CurveShape) -> tuple[Array, float, Array]:
    """Each curve's derivative: of the location in spreads, of ln(spread), and of the skewness."""
    return 1 / shape.spread, 1.0, MOST_SKEWNESS - shape.skewness**2 / MOST_SKEWNESS


def shape_at(bk: Backend, shape: CurveShape, places: AxisPlaces) -> CurveShape:
    location, spread, skewness, power = (read(bk, curve, places) for curve in shape)
    # The transform divides by its power.
    return CurveShape(location, spread, skewness, bk.xp.where(power == 0, 1e-12, power))


def residual(bk: Backend, shape: CurveShape, y: Array) -> tuple[Array, Array]:
    """e, and the transform's slope, at each result y on the working scale."""
    farthest = _FARTHEST / bk.xp.abs(shape.power)
    bent = box_cox(bk, bk.clip(y - shape.location, -farthest, farthest), shape.power, LEAST_SLOPE)
    return bent / shape.spread, stretch_at(bk, shape, bent)


def stretch_at(bk: Backend, shape: CurveShape, bent: Array) -> Array:
    """The slope of the power transform where its value is `bent`."""
    return bk.xp.maximum(1 + shape.power * bent, LEAST_SLOPE)


def standardise(bk: Backend, shape: CurveShape, y: Array) -> Array:
    """The standardised result, which is about normal. An infinite y stays infinite."""
    xp, (e, _) = bk.xp, residual(bk, shape, y)
    z = e + shape.skewness * (K - xp.sqrt(1 + e * e))
    return xp.where(xp.isinf(y), y + 0 * shape.location, z)


def unskew(bk: Backend, skewness: Array, z: Array) -> Array:
    """Solve z = e + skewness · (K − √(1 + e²)) for e, which is a quadratic."""
    v, room = z - skewness * K, 1 - skewness**2
    return (v + skewness * bk.xp.sqrt(v * v + room)) / room


def restore(bk: Backend, shape: CurveShape, z: Array) -> Array:
    """The inverse of `standardise`."""
    bent = shape.spread * unskew(bk, shape.skewness, z)
    return shape.location + inverse_box_cox(bk, bent, shape.power, LEAST_SLOPE)


def through(bk: Backend, lower: Array, median: Array, upper: Array, score: float) -> CurveShape:
    """The location, spread and skewness that put the normal scores ∓`score` at these limits.

    The median is matched as nearly as the bound on skewness allows. The Box-Cox power is next to 0.
    """
    wanted = (upper + lower - 2 * median) / (upper - lower)

    def heights(skewness: Array) -> list[Array]:
        return [unskew(bk, skewness, bk.xp.full_like(skewness, z)) for z in (-score, 0.0, score)]

    # The asymmetry is nearly proportional to the skewness, so a few rescalings find it.
    skewness = bk.xp.where(bk.xp.abs(wanted) > 1e-3, wanted, 1e-3)
    for _ in range(_RESCALINGS):
        skewness = bk.clip(skewness, -MOST_SKEWNESS, MOST_SKEWNESS)
        low, middle, high = heights(skewness)
        asymmetry = (high + low - 2 * middle) / (high - low)
        skewness = bk.xp.where(bk.xp.abs(wanted) > 1e-3, skewness * wanted / asymmetry, 0 * wanted)
    skewness = bk.clip(skewness, -MOST_SKEWNESS, MOST_SKEWNESS)
    low, _, high = heights(skewness)
    spread = (upper - lower) / (high - low)
    return CurveShape(lower - spread * low, spread, skewness, bk.xp.full_like(skewness, 1e-12))

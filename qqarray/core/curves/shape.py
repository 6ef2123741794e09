"""The distribution at one age: a normal one, moved, stretched and leaned to one side.

Let e be y − location, under the local model's power transform, over the spread. The standardised
result is e + lean · (K − √(1 + e²)). For a lean between −1 and 1 that rises with y and takes every
value, so limits always exist and never cross.
"""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend
from ..sample.transform import LEAST_SLOPE, box_cox, inverse_box_cox
from .axis import AxisPlaces, read
from .splines import curves_of

K = 1.3545
"""The mean of √(1 + e²) for normal e: with it, a small lean does not move the mean."""

MOST_LEAN = 0.8
"""One tail is then nine times as long as the other."""

_RESCALINGS = 5
_FARTHEST = 12.0
"""The log of the greatest power of a result over its median, so that no square overflows."""


class CurveShape(NamedTuple):
    location: Array
    spread: Array
    lean: Array
    power: Array


def shape_of(bk: Backend, coefficients: Array, power: Array) -> CurveShape:
    """The shape at the nodes."""
    xp, (location, log_spread, lean) = bk.xp, curves_of(bk, coefficients)
    # Results that are an exact function of age would take the spread down to nothing.
    log_spread = bk.clip(log_spread, 0.3 * math.log(bk.eps(lean)), 10.0)
    return CurveShape(location, xp.exp(log_spread), MOST_LEAN * xp.tanh(lean), power)


def rates(shape: CurveShape) -> tuple[Array, float, Array]:
    """For a unit of each curve: the move in spreads, in the log of the spread, and in the lean."""
    return 1 / shape.spread, 1.0, MOST_LEAN - shape.lean**2 / MOST_LEAN


def shape_at(bk: Backend, shape: CurveShape, places: AxisPlaces) -> CurveShape:
    location, spread, lean, power = (read(bk, curve, places) for curve in shape)
    # The transform divides by its power.
    return CurveShape(location, spread, lean, bk.xp.where(power == 0, 1e-12, power))


def residual(bk: Backend, shape: CurveShape, y: Array) -> tuple[Array, Array]:
    """e, and the slope of the power's transform there."""
    farthest = _FARTHEST / bk.xp.abs(shape.power)
    bent = box_cox(bk, bk.clip(y - shape.location, -farthest, farthest), shape.power, LEAST_SLOPE)
    return bent / shape.spread, stretch_at(bk, shape, bent)


def stretch_at(bk: Backend, shape: CurveShape, bent: Array) -> Array:
    return bk.xp.maximum(1 + shape.power * bent, LEAST_SLOPE)


def standardise(bk: Backend, shape: CurveShape, y: Array) -> Array:
    xp, (e, _) = bk.xp, residual(bk, shape, y)
    return xp.where(xp.isinf(y), y + 0 * shape.location, e + shape.lean * (K - xp.sqrt(1 + e * e)))


def unlean(bk: Backend, lean: Array, z: Array) -> Array:
    """e from z."""
    v, room = z - lean * K, 1 - lean**2
    return (v + lean * bk.xp.sqrt(v * v + room)) / room


def restore(bk: Backend, shape: CurveShape, z: Array) -> Array:
    """The inverse of `standardise`."""
    bent = shape.spread * unlean(bk, shape.lean, z)
    return shape.location + inverse_box_cox(bk, bent, shape.power, LEAST_SLOPE)


def through(bk: Backend, lower: Array, median: Array, upper: Array, score: float) -> CurveShape:
    """The shape that has these limits at ∓`score`, and this median as nearly as a lean allows."""
    wanted = (upper + lower - 2 * median) / (upper - lower)

    def heights(lean: Array) -> list[Array]:
        return [unlean(bk, lean, bk.xp.full_like(lean, z)) for z in (-score, 0.0, score)]

    # The asymmetry is nearly proportional to the lean, so a few rescalings find it.
    lean = bk.xp.where(bk.xp.abs(wanted) > 1e-3, wanted, 1e-3)
    for _ in range(_RESCALINGS):
        lean = bk.clip(lean, -MOST_LEAN, MOST_LEAN)
        low, middle, high = heights(lean)
        asymmetry = (high + low - 2 * middle) / (high - low)
        lean = bk.xp.where(bk.xp.abs(wanted) > 1e-3, lean * wanted / asymmetry, 0 * wanted)
    lean = bk.clip(lean, -MOST_LEAN, MOST_LEAN)
    low, _, high = heights(lean)
    spread = (upper - lower) / (high - low)
    return CurveShape(lower - spread * low, spread, lean, bk.xp.full_like(lean, 1e-12))

"""From observations to results in order of age, unrounded, and on the working scale."""

import math
from functools import partial
from typing import NamedTuple

from ..base.backend import Array, Backend, CallerArray
from ..base.observations import CensoredData, Observations, with_censoring
from ..base.status import Status, flag
from ..sample.ties import find_runs, is_rounded, places_in_runs, rounding_steps, spread_ties
from .axis import AgeAxis, AxisPlaces, age_axis, locate, node_ends, position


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
    unit = xp.where(signed, xp.maximum(reach, least), typical)
    return CurveScale(unit, signed, xp.zeros_like(least))


def to_scale(bk: Backend, scale: CurveScale, x: Array) -> Array:
    xp = bk.xp
    logs = xp.log(xp.maximum(x, scale.zero_edge) / scale.unit)
    return bk.on_rows(scale.signed, xp.asinh, x / scale.unit, logs)


def from_scale(bk: Backend, scale: CurveScale, y: Array) -> Array:
    xp = bk.xp
    x = scale.unit * xp.where(scale.signed, xp.sinh(y), xp.exp(y))
    return xp.where(~scale.signed & (x < scale.zero_edge), 0.0, x)


FEWEST = 40
"""Subjects, of whom half as many must have a measured result other than zero."""

GOLDEN = (math.sqrt(5) - 1) / 2


class AgedObservations(NamedTuple):
    """The arrays of one call, as in `Observations`. `age` may be one row for all analytes."""

    values: CallerArray
    age: CallerArray
    lod: CallerArray = None
    uloq: CallerArray = None
    left_censored: CallerArray = None
    right_censored: CallerArray = None


class Subjects(NamedTuple):
    """Rows in order of age, with the missing last."""

    y: Array
    """The result, or the limit that it lies beyond. 0 where missing."""
    measured: Array
    """1 or 0."""
    side: Array
    """−1 if censored on the left, 1 on the right, else 0."""
    places: AxisPlaces
    ends: Array
    """From `node_ends`. The last is the number of subjects."""


class Prepared(NamedTuple):
    subjects: Subjects
    axis: AgeAxis
    scale: CurveScale
    floor: Array
    """Below this lies the censored range, as above `ceiling`."""
    ceiling: Array
    step: Array
    """Of rounding, or 0."""
    failure: Array
    """The flags that leave an analyte without curves."""
    lone_zeros: Array
    """How many zeros there are, if they lie far from all other results."""


def with_known_age(bk: Backend, data: AgedObservations) -> CensoredData:
    xp, known = bk.xp, ~bk.xp.isnan(data.age)
    censoring = data.lod, data.uloq, data.left_censored, data.right_censored
    x, left, right = with_censoring(bk, Observations(data.values, *censoring))
    return CensoredData(xp.where(known, x, math.nan), left & known, right & known)


def evenly(bk: Backend, count: Array) -> Array:
    """Fractions that fill 0 … 1 evenly over any run of counts. Nothing is random."""
    return bk.clip((count * GOLDEN) % 1, 1e-3, 1 - 1e-3)


def prepare(bk: Backend, results: CensoredData, age: Array) -> Prepared:
    """Order the results by age, put them on the working scale, and spread their ties."""
    xp, (x, left, right) = bk.xp, results
    measured = results.measured
    n, scale = bk.count(~xp.isnan(x), x), choose_scale(bk, measured)
    # On logs a zero is known only to be less than the least result above it.
    zero = ~scale.signed & (measured == 0)
    side = xp.astype(right, x.dtype) - xp.astype(left | zero, x.dtype)

    # By age and then by result, so that the order of the rows cannot matter.
    order = xp.broadcast_to(xp.argsort(age, axis=-1, stable=True), x.shape)
    keys = xp.where(zero, math.nan, measured)
    order = _then(bk, order, xp.where(xp.isnan(keys), math.inf, keys))
    keys, x, side = (bk.take_along(each, order) for each in (keys, x, side))
    age = bk.take_along(xp.broadcast_to(age, x.shape), order)

    counted = bk.count(~xp.isnan(keys), x)
    lowest, highest = keys[:, :1], bk.pick(keys, counted - 1)
    rounded = is_rounded(bk, keys, counted) & (highest > lowest)
    unchanged = keys, xp.zeros_like(n)
    keys, step = bk.on_rows(rounded, partial(_unround, bk), (keys, scale.signed), unchanged)
    # A limit that is unknown, or no result at all on logs, is taken to be at the last result.
    below = lowest - xp.where(scale.signed, step, xp.minimum(step, lowest)) / 2
    at_lowest = (x == lowest) | (x == -math.inf) | (~scale.signed & (x <= 0))
    at_highest = (x == highest) | (x == math.inf)
    x = xp.where(at_lowest, below, xp.where(at_highest, highest + step / 2, x))
    x = xp.where(side == 0, keys, x)

    by_age = xp.argsort(xp.where(xp.isnan(x), math.inf, age), axis=-1, stable=True)
    x, side, age = (bk.take_along(each, by_age) for each in (x, side, age))
    present, zeros = ~xp.isnan(x), bk.count(zero, x)
    age = xp.where(present, age, math.nan)
    axis = age_axis(bk, age, n)
    scale = scale._replace(zero_edge=xp.where(zeros > 0, below, 0.0))

    infinite = xp.any(xp.isinf(measured), axis=-1, keepdims=True)
    infinite = infinite | xp.any(xp.isinf(age), axis=-1, keepdims=True)
    constant = (n >= FEWEST) & ((zeros == n) | ((counted >= FEWEST / 2) & (highest == lowest)))
    failure = (
        flag(bk, ((n < FEWEST) | (counted < FEWEST / 2)) & ~constant, Status.TOO_FEW)
        | flag(bk, constant, Status.CONSTANT)
        | flag(bk, infinite, Status.NOT_FINITE)
    )
    used = present & (failure == 0)
    positions = position(bk, axis, age)
    subjects = Subjects(
        xp.where(used, to_scale(bk, scale, x), 0.0),
        xp.astype(used & (side == 0), x.dtype),
        xp.where(used, side, 0.0),
        locate(bk, positions),
        node_ends(bk, xp.where(used, positions, 2.0)),
    )
    lods = xp.max(xp.where(left, results.values, -math.inf), axis=-1, keepdims=True)
    uloqs = xp.min(xp.where(right, results.values, math.inf), axis=-1, keepdims=True)
    floor = xp.where(xp.isinf(lods), lowest, xp.minimum(lods, lowest))
    ceiling = xp.where(xp.isinf(uloqs), highest, xp.maximum(uloqs, highest))
    return Prepared(
        subjects,
        axis,
        scale,
        xp.where(xp.any(left, axis=-1, keepdims=True), floor, -math.inf),
        xp.where(xp.any(right, axis=-1, keepdims=True), ceiling, math.inf),
        step,
        failure,
        xp.where((lowest > scale.unit / 4) & (lowest > 2 * step), zeros, 0.0),
    )


def _then(bk: Backend, order: Array, keys: Array) -> Array:
    return bk.take_along(order, bk.xp.argsort(bk.take_along(keys, order), axis=-1, stable=True))


def _unround(bk: Backend, record: tuple[Array, Array]) -> tuple[Array, Array]:
    """Spread ties over their rounding step, evenly at every age. It also gives the usual step."""
    xp, (values, signed) = bk.xp, record
    runs = find_runs(bk, values)
    own, typical = rounding_steps(bk, runs)
    step = xp.where(runs.from_rows(signed), own, xp.minimum(own, runs.value))
    shares = evenly(bk, places_in_runs(bk, runs))
    return spread_ties(bk, values, runs, xp.where(runs.size > 1, step, 0.0), shares), typical

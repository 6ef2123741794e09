"""Limits and z scores from fitted curves. Ages are one row, or a row for each analyte."""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend
from ..base.estimate import Limits, low_precision, one_sided
from ..base.settings import Settings, upper_score
from ..base.status import Status, flag
from ..sample.counts import ValueCounts
from ..sample.gross import error_fence
from .axis import AgeAxis, AxisPlaces, is_seen, locate, position, read
from .preparation import CurveScale, from_scale, to_scale
from .shape import CurveShape, restore, shape_at, standardise
from .tails import Band, Tails


class Curves(NamedTuple):
    """All that is kept of a fit. Each array has a row for each analyte."""

    axis: AgeAxis
    scale: CurveScale
    shape: CurveShape
    tails: Tails
    lower_band: Band
    upper_band: Band
    floor: Array
    ceiling: Array
    step: Array
    """Of rounding, or 0."""
    n_gross: Array
    gross_below: Array
    """Standardised results strictly below this, or above `gross_above`, are gross."""
    gross_above: Array
    zeros_are_gross: Array
    degrees_of_freedom: Array
    """The effective number of parameters: 3 where age has no effect."""
    counts: ValueCounts
    status: Array
    sound_lowest: Array
    """The most extreme standardised result at this end that is not gross."""
    sound_highest: Array
    flags_by_age: Array
    """At each node, the flags that hold only there."""
    healthy_fraction: Array
    """At each node. It is 1 for curves from healthy subjects."""


COARSEST = 1.25
"""The widest rounding step, in SDs. Beyond it the limits are mostly an artefact of rounding."""


def _look_up(bk: Backend, curves: Curves, ages: Array) -> tuple[CurveShape, AxisPlaces, Array]:
    """The distribution's parameters at each age, where the age falls, and whether it is "seen"."""
    places = locate(bk, position(bk, curves.axis, ages))
    shape, seen = shape_at(bk, curves.shape, places), is_seen(bk, curves.axis, ages)
    return shape._replace(location=bk.xp.where(seen, shape.location, math.nan)), places, seen


def quantile_rows(bk: Backend, curves: Curves, ages: Array, score: Array) -> Array:
    shape, _, _ = _look_up(bk, curves, ages)
    return from_scale(bk, curves.scale, restore(bk, shape, curves.tails.from_normal(bk, score)))


def healthy_rows(bk: Backend, curves: Curves, ages: Array) -> Array:
    """The healthy fraction at each age; NaN where the curves have no value."""
    shape, places, _ = _look_up(bk, curves, ages)
    return read(bk, curves.healthy_fraction, places) + 0 * shape.location


def _standardised(bk: Backend, curves: Curves, ages: Array, x: Array) -> Array:
    shape, _, _ = _look_up(bk, curves, ages)
    return standardise(bk, shape, to_scale(bk, curves.scale, x))


def zscore_rows(bk: Backend, curves: Curves, ages: Array, x: Array) -> Array:
    return curves.tails.to_normal(bk, _standardised(bk, curves, ages, x))


def gross_rows(bk: Backend, curves: Curves, ages: Array, x: Array) -> Array:
    """Whether each measured result x is gross, judged by its standardised value at its age.

    A zero has no log, so on the log scale the fit's one verdict on all zeros is used.
    """
    z = _standardised(bk, curves, ages, x)
    apart = (z < curves.gross_below) | (z > curves.gross_above)
    return bk.xp.where((x == 0) & ~curves.scale.signed, curves.zeros_are_gross, apart)


def error_rows(bk: Backend, curves: Curves, ages: Array, x: Array) -> Array:
    """Which of the gross results are probably errors, against the sound ones at their own age.

    An error is a zero, or is beyond the last sound value by a factor of over 4 and over the ratio
    of the 95% limits.
    """
    xp, (shape, _, _) = bk.xp, _look_up(bk, curves, ages)
    z = xp.full_like(curves.floor, upper_score(0.025))
    lowest, lower, upper, highest = (
        from_scale(bk, curves.scale, restore(bk, shape, each))
        for each in (curves.sound_lowest, -z, z, curves.sound_highest)
    )
    ratio = xp.where(lower > 0, upper / lower, 1.0)
    beyond = x < error_fence(bk, lowest, curves.step, ratio, -1)
    beyond = beyond | (x > error_fence(bk, highest, curves.step, ratio, 1))
    return gross_rows(bk, curves, ages, x) & (beyond | (x == 0))


def limit_rows(bk: Backend, curves: Curves, ages: Array, settings: Settings) -> Limits:
    """The reference limits at each age, with their CIs and flags."""
    xp, (shape, places, seen) = bk.xp, _look_up(bk, curves, ages)

    def with_ci(score: float, band: Band) -> list[Array]:
        z = curves.tails.from_normal(bk, xp.full_like(curves.floor, score))
        ends = z, z - read(bk, band.below, places), z + read(bk, band.above, places)
        return [from_scale(bk, curves.scale, restore(bk, shape, end)) for end in ends]

    score = -upper_score(settings.tail)
    lower, upper = with_ci(score, curves.lower_band), with_ci(-score, curves.upper_band)
    has_curves = ~xp.isnan(curves.degrees_of_freedom)
    status = curves.status | flag(bk, has_curves & ~seen, Status.OUTSIDE_AGES)
    nearest = places.node + xp.astype(places.fraction > 0.5, places.node.dtype)
    status = status | xp.where(seen, bk.take_along(curves.flags_by_age, nearest), 0)
    sd = xp.full_like(curves.floor, 1.0)
    low, high = (from_scale(bk, curves.scale, restore(bk, shape, z)) for z in (-sd, sd))
    coarse = (high - low < 2 * curves.step / COARSEST) & (high > xp.maximum(curves.floor, low))
    status = status | flag(bk, coarse, Status.UNCALIBRATED) | low_precision(bk, lower[1], upper[2])
    for name, (limit, low, high) in (("lower", lower), ("upper", upper)):
        if settings.side in ("both", name):
            censored = (limit < curves.floor) | (limit > curves.ceiling)
            status = status | flag(bk, censored, Status.EXTRAPOLATED)
            status = status | flag(bk, xp.isinf(low) | xp.isinf(high), Status.CI_UNBOUNDED)
    return one_sided(bk, Limits._make([*lower, *upper, status, None]), settings.side)

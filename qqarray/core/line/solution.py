"""The point estimate: from a sorted sample to a fitted shape and line, before any inference."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ..base.backend import Array, Backend
from ..base.estimate import low_precision
from ..base.settings import Settings
from ..base.status import FATAL, SMALL_SAMPLE, Status, flag
from ..models import MODELS
from ..models.chart import Points
from ..models.model import Bounds, Model
from ..models.plot import Line, Moments, Optimum, Plot, moments_at
from ..sample.order import MIN_POINTS, Sample
from .search import hold, make_plot, search


class Solution(NamedTuple):
    sample: Sample
    plot: Plot
    optimum: Optimum
    shape: Array
    complete: Array
    """Whether all n values are on the line."""
    qq_line: Line
    line: Line
    """The line that gives the limits."""
    r: Array
    status: Array


def searches(settings: Settings) -> bool:
    return MODELS[settings.model].free_shape is not None and not settings.fixed_shape


def solve(bk: Backend, sample: Sample, settings: Settings, bounds: Bounds = None) -> Solution:
    """The shape and the QQ line of a sorted sample, with their flags."""
    xp, model = bk.xp, MODELS[settings.model]
    counts, points = sample.design.counts, _points(bk, sample)
    enough = counts.points >= MIN_POINTS
    status = sample.status | flag(bk, ~enough, Status.TOO_FEW)
    status = status | flag(bk, enough & (points.lowest == points.highest), Status.CONSTANT)
    outside = model.domain.excludes(points.lowest, points.highest)
    status = status | flag(bk, enough & outside, Status.NOT_POSITIVE)
    usable = (status & FATAL) == 0

    if model.fixed_shape is not None:
        bounds = (xp.full_like(points.centre, model.fixed_shape),) * 2
    chart = model.chart(bk, points, bounds)
    plot = make_plot(bk, model, points.values, sample.design, chart)
    warnings = flag(bk, counts.n < SMALL_SAMPLE, Status.SMALL_SAMPLE)
    warnings = warnings | low_precision(bk, points.lowest, points.highest)
    if searches(settings):
        optimum, converged = search(bk, model, settings.criterion, plot, usable)
        at_bound = (optimum.theta <= chart.low) | (optimum.theta >= chart.high)
        warnings = warnings | flag(bk, at_bound, Status.AT_BOUND)
        warnings = warnings | flag(bk, ~converged, Status.NOT_CONVERGED)
    else:
        optimum = hold(bk, model, plot, chart.low)

    complete = counts.points == counts.n
    qq_line, line, r = lines_at(bk, model, plot, optimum.near, optimum.theta, complete)
    computed = xp.isfinite(line.location) & xp.isfinite(line.scale) & (line.scale > 0)
    status = status | flag(bk, usable & ~computed, Status.NOT_FINITE)
    status = status | xp.where(usable & computed, warnings, 0)
    shape = shape_at(bk, model, plot, optimum.theta)
    r = xp.minimum(r, 1.0)
    return Solution(sample, plot, optimum, shape, complete, qq_line, line, r, status)


def lines_at(
    bk: Backend, model: Model, plot: Plot, near: Moments, theta: Array, complete: Array
) -> tuple[Line, Line, Array]:
    """The least-squares line, the line that gives the limits, and r, at a θ near `near.theta`."""
    xp, unit, n = bk.xp, plot.chart.unit, plot.points
    mean, length, r = moments_at(bk, near, theta)
    (value_mean, value_length), (score_mean, score_length) = model.family.values_and_scores(
        (mean, length), (plot.fixed_mean, plot.fixed_length)
    )
    slope = r * value_length / score_length
    line = Line((value_mean - slope * score_mean) * unit, slope * unit)
    scale = model.family.complete_scale(line.scale, value_length * (unit / xp.sqrt(n - 1)), n)
    return line, Line(line.location, xp.where(complete, scale, line.scale)), r


def shape_at(bk: Backend, model: Model, plot: Plot, theta: Array) -> Array:
    """The shape parameter at θ: at either end of the range, exactly the bound that was given."""
    xp, chart = bk.xp, plot.chart
    if model.shape is None:
        return xp.full_like(chart.unit, math.nan)
    inside = model.shape.parameter(bk, chart, theta)
    shape = xp.where(theta >= chart.high, chart.shape_at_high, inside)
    return xp.where(theta <= chart.low, chart.shape_at_low, shape)


def _points(bk: Backend, sample: Sample) -> Points:
    """The values on the QQ line, with their count, lowest, middle and highest."""
    xp, values, counts = bk.xp, sample.values, sample.design.counts
    middle = xp.floor((counts.first + counts.last) / 2)
    picked = bk.pick(values, xp.concat([counts.first, middle, counts.last], axis=-1))
    lowest, centre, highest = (picked[:, i : i + 1] for i in range(3))
    if sample.design.covariance.mirrored is not None:
        # Among several limits, the middle rank may be a censored one.
        centre = bk.on_rows(
            xp.isnan(centre),
            lambda rows: bk.pick(bk.sort(xp.where(rows[1] > 0, rows[0], math.nan)), rows[2] // 2),
            (values, sample.design.weight, counts.points),
            centre,
        )
    on_line = xp.where(sample.design.weight > 0, values, centre)
    return Points(on_line, counts.points, lowest, centre, highest)


class Assessment(NamedTuple):
    """The standard errors of the centred line, with the shape held, and the test of fit."""

    intercept_se: Array
    slope_se: Array
    statistic: Array
    unchecked: Array


class Ends(NamedTuple):
    """The confidence intervals of the limits, stacked on a first axis."""

    low: Array
    high: Array
    unchecked: Array


class Inference(NamedTuple):
    assess: Callable[..., tuple[Assessment, Any]]
    """`assess(bk, solution, settings)`, which also gives what `confidence_ends` needs of it."""
    confidence_ends: Callable[..., Ends]
    """`confidence_ends(bk, solution, what assess gave, settings, scores)`."""

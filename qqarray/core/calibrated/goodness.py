"""The test of fit: the plot's misfit, 1 − r², against the misfit that its design leads one to expect.

Their ratio is nearly free of the design and of the model. What dependence is left comes from
simulation, through `null`.
"""

from functools import partial
from typing import NamedTuple

from ..backend import Array, Backend
from ..design import Design
from ..inference import Assessment
from ..line import Plot, make_plot
from ..models import MODELS
from ..search import hold
from ..settings import Settings
from ..solution import Solution, searches
from ..ties import find_ties, has_ties
from . import null
from .errors import Errors, Residuals, residuals, sampling_errors

MAX_STEP = 0.65
"""The coarsest rounding that was checked, in sds: 0.5, with room for the error of the sd."""
_SCATTER = 1.0


class Misfit(NamedTuple):
    value: Array
    shape_fitted: Array
    """False where the shape is given, or ends at a bound and so could not follow the data."""
    step: Array
    """The rounding step in sds at the median, or 0."""


def log_misfit_ratio(
    bk: Backend, solution: Solution, settings: Settings
) -> tuple[Array, Misfit, Errors]:
    xp, sample, plot, optimum = bk.xp, solution.sample, solution.plot, solution.optimum
    left = residuals(bk, plot, optimum, searches(settings))
    errors = sampling_errors(bk, solution, settings, left)
    misfit = bk.on_rows(
        has_ties(bk, sample.values),
        partial(_untied_misfit, bk, settings),
        (sample.values, sample.design, plot, optimum.theta, solution.shape, solution.line.scale),
        Misfit(*_lowest_misfit(bk, plot, optimum.near.theta, left), xp.zeros_like(solution.r)),
    )
    expected = errors.expected_misfit
    if searches(settings):
        remaining = xp.maximum(expected - errors.explained_misfit, 0.02 * expected)
        expected = xp.where(misfit.shape_fitted, remaining, expected)
    return xp.log(xp.maximum(misfit.value, bk.eps(expected) ** 2) / expected), misfit, errors


def assess(bk: Backend, solution: Solution, settings: Settings) -> tuple[Assessment, Errors]:
    xp, counts, scale = bk.xp, solution.sample.design.counts, solution.qq_line.scale
    log_ratio, misfit, errors = log_misfit_ratio(bk, solution, settings)
    if MODELS[settings.model].scores is None:
        knots = null.knots(bk, "held", counts)
        if searches(settings):
            knots = xp.where(misfit.shape_fitted, null.knots(bk, "fitted", counts), knots)
    else:
        kind = "t_fitted" if searches(settings) else "t_held"
        knots = null.knots(bk, kind, counts, solution.shape)
        if searches(settings):
            light_tailed = ~misfit.shape_fitted & (
                solution.shape > 2 * solution.plot.chart.shape_at_high
            )
            knots = xp.where(light_tailed, null.knots(bk, "t_bound", counts), knots)

    # Rounding with censoring shifts the line by a part of a step, which shows in a large sample.
    shifted = (counts.left + counts.right > 0) & (misfit.step * xp.sqrt(counts.n) > 8)
    assessment = Assessment(
        scale * xp.sqrt(errors.variance(0.0)),
        scale * xp.sqrt(errors.tilt_tilt),
        null.normal_score(bk, log_ratio, knots),
        null.beyond_range(counts) | (misfit.step > MAX_STEP) | shifted,
    )
    return assessment, errors


def _lowest_misfit(bk: Backend, plot: Plot, theta: Array, left: Residuals) -> tuple[Array, Array]:
    """The misfit at the best shape within the bounds, and whether that shape is inside them."""
    if left.bend is None:
        return left.misfit, bk.xp.zeros_like(left.misfit, dtype=bk.xp.bool)
    step = bk.clip(left.best_step, plot.chart.low - theta, plot.chart.high - theta)
    gain = step * (2 * left.best_step - step) * left.bend_squares
    return left.misfit - gain, step == left.best_step


def _untied_misfit(
    bk: Backend, settings: Settings, rows: tuple[Array, Design, Plot, Array, Array, Array]
) -> Misfit:
    """The misfit that the values would be expected to have had before they were rounded."""
    xp, model = bk.xp, MODELS[settings.model]
    values, design, plot, theta, shape, scale = rows
    ties, centre, on_line = (
        find_ties(bk, values, design.scores),
        plot.chart.centre,
        design.weight > 0,
    )
    values = xp.where(on_line, values, centre)
    offsets = xp.where(on_line, ties.offsets, 0.0)
    if model.positive:
        offsets = xp.maximum(offsets, -values / 2)
    spread = make_plot(bk, model, values + offsets, design, plot.chart)
    optimum = hold(bk, model, spread, theta)
    left = residuals(bk, spread, optimum, searches(settings))
    misfit, shape_fitted = _lowest_misfit(bk, spread, optimum.near.theta, left)

    # True values scatter about their even spacing. For m of them in a step, the variances of the
    # order statistics add up to 2/m of the squared offsets.
    before, after = (
        model.forward(bk, x, shape, centre) / scale for x in (values, values + offsets)
    )
    moves = after - before
    total = bk.dot(after, after) - bk.dot(after, design.weight) ** 2 / plot.points
    scatter = 2 * _SCATTER * bk.dot(moves, moves / ties.sizes) / total
    step = model.forward(bk, centre + ties.step, shape, centre) / scale
    return Misfit(misfit + scatter, shape_fitted, step)

"""The test of fit: the plot's misfit, 1 − r², against what its design leads one to expect.

Their ratio is nearly free of the design and of the model. What dependence is left comes from
simulation, through `null`.
"""

import math
from functools import partial
from typing import NamedTuple

from ...base.backend import Array, Backend
from ...base.settings import Settings
from ...models import MODELS
from ...models.families import null, tuned
from ...models.families.family import ShapeEstimate
from ...models.plot import Line, Optimum, Plot, moments
from ...sample.order import per_counts
from ...sample.ties import is_rounded
from ..search import moving_axis
from ..solution import Assessment, Solution, searches
from .errors import Errors, Residuals, residuals, sampling_errors
from .unround import unround

MAX_STEP = 0.65
"""The coarsest rounding that was checked, in sds: 0.5, with room for the error of the sd."""
MAX_CENSORED_STEP = 8.0
"""Over √n, in sds. Rounding with censoring shifts the line by a part of a step, which shows in a
large sample. `benchmarks.calibration.cells.measure_size` gives the test's size on either side."""


class Misfit(NamedTuple):
    value: Array
    shape_fitted: Array
    """False where the shape is given, or ends at a bound and so could not follow the data."""
    step: Array
    """The rounding step in sds at the median, or 0."""


class _Rounded(NamedTuple):
    values: Array
    plot: Plot
    theta: Array
    shape: Array
    line: Line


def measure_misfit(bk: Backend, solution: Solution, settings: Settings) -> tuple[Misfit, Errors]:
    """The misfit 1 − r², with any rounding allowed for, and the sampling errors of the fit.

    r is the QQ plot's correlation, at the best shape within the bounds. The errors are the
    covariances of the line's mean, its slope and the shape.
    """
    (values, design, *_), plot, optimum = solution.sample, solution.plot, solution.optimum
    left, theta = residuals(bk, plot, optimum, searches(settings)), optimum.near.theta
    as_given = Misfit(*_lowest_misfit(bk, plot, theta, left), bk.xp.zeros_like(solution.r))
    misfit = bk.on_rows(
        is_rounded(bk, values, design.counts.n),
        partial(_unrounded_misfit, bk, settings),
        _Rounded(values, plot, optimum.theta, solution.shape, solution.line),
        as_given,
    )
    # Where a rounding step overflows the transform, the staircase is tested, and that is flagged.
    overflowed, too_coarse = (
        bk.xp.isnan(misfit.value),
        as_given._replace(step=as_given.step + math.inf),
    )
    misfit = Misfit(*(bk.xp.where(overflowed, *x) for x in zip(too_coarse, misfit, strict=True)))
    return misfit, sampling_errors(bk, solution, settings, left)


def expected_misfit(bk: Backend, errors: Errors, shape_df: Array) -> Array:
    """The expectation of 1 − r² under the model, less what a fitted shape explains."""
    if errors.explained_misfit is None:
        return errors.expected_misfit
    return errors.expected_misfit - shape_df * bk.xp.minimum(
        errors.explained_misfit, tuned.MOST_EXPLAINED * errors.expected_misfit
    )


def assess(bk: Backend, solution: Solution, settings: Settings) -> tuple[Assessment, Errors]:
    """The line's standard errors and the test of fit, whose statistic is a normal score."""
    xp, counts, scale = bk.xp, solution.sample.design.counts, solution.qq_line.scale
    misfit, errors = measure_misfit(bk, solution, settings)
    shape = ShapeEstimate(solution.shape, solution.plot.chart, misfit.shape_fitted, errors.shape_sd)
    tabulated = partial(per_counts, bk, solution.sample, settings.winsor)
    knots, shape_df = MODELS[settings.model].family.null(bk, tabulated, shape)
    ratio = xp.maximum(misfit.value, bk.eps(scale) ** 2) / expected_misfit(bk, errors, shape_df)
    # With censored values among the points, Greenwood's formula expects a little too much misfit.
    interleaved = (counts.last - counts.first + 1) / counts.points - 1
    log_ratio = xp.log(ratio) + xp.minimum(interleaved, 1.0) * (
        tuned.INTERLEAVING_SHIFT + tuned.INTERLEAVING_SHIFT_PER_POINT / counts.points
    )
    shifted = (counts.left + counts.right > 0) & (
        misfit.step * xp.sqrt(counts.n) > MAX_CENSORED_STEP
    )
    assessment = Assessment(
        scale * xp.sqrt(errors.variance(0.0)),
        scale * xp.sqrt(errors.slope_variance),
        null.normal_score(bk, log_ratio, knots),
        null.beyond_range(counts) | (misfit.step > MAX_STEP) | shifted,
    )
    return assessment, errors


def _lowest_misfit(bk: Backend, plot: Plot, theta: Array, left: Residuals) -> tuple[Array, Array]:
    """The least 1 − r² within the bounds, by the parabola `left`, and whether it is inside them."""
    if left.gradient is None:
        return left.misfit, bk.xp.zeros_like(left.misfit, dtype=bk.xp.bool)
    step = bk.clip(left.best_step, plot.chart.low - theta, plot.chart.high - theta)
    gain = step * (2 * left.best_step - step) * left.gradient_squares
    return left.misfit - gain, step == left.best_step


def _unrounded_misfit(bk: Backend, settings: Settings, rows: _Rounded) -> Misfit:
    """The QQ plot's expected 1 − r² had the values not been rounded, with the step in sds."""
    model, (values, plot, theta, shape, line) = MODELS[settings.model], rows
    chart = plot.chart
    centred, scatter, step = unround(bk, model, values, plot.weight > 0, shape, chart.centre, line)
    if model.shape is not None and model.shape.axis_through is not None:
        centred *= 1 / chart.unit
        axis = model.shape.axis_through(bk, centred, theta)
    else:
        embedded = model.embed(bk, model.inverse(bk, centred, shape, chart.centre), chart)
        plot = model.family.replot(bk, plot, embedded)
        axis = moving_axis(bk, model, plot, theta)
    optimum = Optimum(theta, moments(bk, plot, axis), axis)
    left = residuals(bk, plot, optimum, searches(settings))
    misfit, shape_fitted = _lowest_misfit(bk, plot, optimum.near.theta, left)
    length, _ = model.family.values_and_scores(
        bk.xp.exp(optimum.near.log_length.value), plot.fixed_length
    )
    scatter *= tuned.ROUNDING_SCATTER / (length * chart.unit) ** 2
    return Misfit(misfit + scatter, shape_fitted, step)

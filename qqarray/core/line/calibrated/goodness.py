"""The test of fit: the plot's misfit, 1 − r², against what its design leads one to expect.

Their ratio is nearly free of the design and of the model. What dependence is left comes from
simulation, through `null`.

Rounded values are first put back where the fitted model expects them to have been. The j-th of m
equal values is placed at the quantile j / (m + 1) of the model's density within their step. Nothing
is random, so the result depends neither on the run nor on the order of the rows.
"""

import math
from functools import partial
from typing import NamedTuple

from ...base.backend import Array, Backend, Runs
from ...base.settings import Settings
from ...models import MODELS
from ...models.families import null, tuned
from ...models.families.family import ShapeEstimate
from ...models.model import Model
from ...models.plot import Line, Optimum, Plot, moments
from ...sample.order import per_counts
from ...sample.ties import find_runs, is_rounded, places_in_runs, rounding_steps, spread_ties
from ..search import moving_axis
from ..solution import Assessment, Solution, searches
from .errors import Errors, Residuals, residuals, sampling_errors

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
    """The misfit 1 − r², with any rounding allowed for, and the sampling errors of the fit."""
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
    overflowed = bk.xp.isnan(misfit.value)
    too_coarse = as_given._replace(step=as_given.step + math.inf)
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
    is_censored = counts.left + counts.right > 0
    shifted = is_censored & (misfit.step * xp.sqrt(counts.n) > MAX_CENSORED_STEP)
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
    moving_length = bk.xp.exp(optimum.near.log_length.value)
    length, _ = model.family.values_and_scores(moving_length, plot.fixed_length)
    scatter *= tuned.ROUNDING_SCATTER / (length * chart.unit) ** 2
    return Misfit(misfit + scatter, shape_fitted, step)


_STEEPEST = 10.0
"""A density that changes by more than e¹⁰ within a step has all its values at one edge anyway."""


class Unrounded(NamedTuple):
    centred: Array
    """The values on the centred scale, and zero off the line."""
    scatter: Array
    """The expected sum of the true values' squared distances from those places."""
    step: Array
    """The rounding step at the median, in slopes."""


class _Cells(NamedTuple):
    """Per run: its step on the centred scale, and the rise of the log density across that.

    The j-th value is at the share log(1 + j × `rate`) / `rise` of the step.
    """

    middle: Array
    width: Array
    rise: Array
    rate: Array


def unround(
    bk: Backend,
    model: Model,
    values: Array,
    on_line: Array,
    shape: Array,
    centre: Array,
    line: Line,
) -> Unrounded:
    """The values with ties spread, the true ones' scatter about them, and the step in sds."""
    xp, runs = bk.xp, find_runs(bk, values)
    cells, typical = _cells(bk, model, runs, shape, centre, line)
    place = places_in_runs(bk, runs)
    change = runs.to_values(cells.rate) * place
    shares = xp.log1p(change)
    shares /= runs.to_values(cells.rise)
    centred = spread_ties(bk, runs.to_values(cells.middle), runs, cells.width, shares)

    # A uniform order statistic's variance, j (m + 1 − j) / ((m + 1)² (m + 2)), times the squared
    # derivative of the place.
    variance = runs.to_values(runs.size + 1) - place
    variance *= place
    variance *= runs.to_values((cells.width / cells.rise * cells.rate) ** 2 / (runs.size + 2))
    change += 1
    change *= change
    variance /= change
    scatter = bk.dot(xp.where(on_line, variance, 0.0), xp.ones_like(variance[:1, :]))
    step = model.forward(bk, centre + typical, shape, centre) / line.scale
    return Unrounded(xp.where(on_line, centred, 0.0), scatter, step)


def _cells(
    bk: Backend, model: Model, runs: Runs, shape: Array, centre: Array, line: Line
) -> tuple[_Cells, Array]:
    """The transformed rounding interval of each run of ties, and each row's typical raw step."""
    xp, (steps, typical) = bk.xp, rounding_steps(bk, runs)
    half = model.domain.within_reach(bk, runs.value, steps) * 0.5
    shape, centre = runs.from_rows(shape), runs.from_rows(centre)
    low = model.forward(bk, runs.value - half, shape, centre)
    width = model.forward(bk, runs.value + half, shape, centre) - low
    per_scale = runs.from_rows(1 / line.scale)
    middle = width * 0.5 + low
    score = (middle - runs.from_rows(line.location)) * per_scale
    # Within one step the log density is taken to be straight; `fall` is its drop across it.
    fall = bk.clip(model.family.decay(score, shape) * width * per_scale, -_STEEPEST, _STEEPEST)
    rise = xp.where(fall == 0, bk.eps(fall), -fall)
    return _Cells(middle, width, rise, xp.expm1(rise) / (runs.size + 1)), typical

"""Confidence intervals for the limits, profiled over the shape.

Two independent errors move a limit: that of the shape, δ standard errors, and what remains of the
line's. The interval holds every limit that the two can reach within a circle of radius t.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.backend import Array, Backend
from ...base.settings import Settings, upper_score
from ...base.status import SMALL_SAMPLE
from ...models import MODELS
from ...models.families import t_distribution
from ...models.families.family import Family, LimitEquation, Trial
from ...models.plot import Line
from ..solution import Ends, Solution, lines_at, searches, shape_at
from .errors import Errors

# Even in angle around the circle.
_TRIAL_SHAPES = np.sin(np.linspace(-math.pi / 2, math.pi / 2, 7))[:, None, None, None]
MAX_CENSORED_FOR_CI = 0.6
"""benchmarks/calibration checks limits at the median, and a sample may have a little more."""


class _Trials(NamedTuple):
    theta: Array
    delta: Array
    radius: Array
    """What each trial shape leaves of the circle's radius to the line."""


def confidence_ends(
    bk: Backend, solution: Solution, errors: Errors, settings: Settings, score: Array
) -> Ends:
    """The CIs of the limits at `score` on the line, which has the shape (limits, analytes, 1)."""
    xp, model, counts = bk.xp, MODELS[settings.model], solution.sample.design.counts
    plot, free = solution.plot, searches(settings)
    # Heavy tails leave the slope less certain than the count of points says
    # (Satterthwaite 1946, doi:10.2307/3002019).
    by_count = counts.points - 2 - int(free)
    degrees_of_freedom = xp.maximum(xp.minimum(by_count, 0.5 / errors.slope_variance), 1.0)
    t = t_distribution.quantile(bk, upper_score((1 - settings.confidence) / 2), degrees_of_freedom)
    distance, variance = score - errors.score_mean, errors.variance(score)
    growth = (errors.mean_slope + distance * errors.slope_variance) / variance
    limit = LimitEquation(solution.shape, solution.line, score, 0.0, growth)

    def refit(theta: Array) -> tuple[Array, Line]:
        line = lines_at(bk, model, plot, solution.optimum.near, theta, solution.complete)[1]
        return shape_at(bk, model, plot, theta), line

    if free:
        trials = _trial_shapes(bk, solution, errors, t, model.family)
        # The line's error is its regression on the shape's, and an independent remainder.
        per_delta = -(errors.mean_shape + distance * errors.slope_shape)
        half_width = trials.radius * xp.sqrt(xp.maximum(variance - per_delta * per_delta, 0.0))
        line_error = per_delta * trials.delta
        trial = Trial(trials.theta, line_error, solution.optimum, settings.tail, refit)
        limit = model.family.profile(bk, limit, trial)
    else:
        half_width = (t * xp.sqrt(variance))[None, ...]

    def end(error: Array) -> Array:
        moved = limit.score + _skewed(bk, error, limit.error_growth)
        centred = limit.line.location + limit.line.scale * moved
        return model.inverse(bk, centred, limit.shape, plot.chart.centre)

    low = xp.min(end(limit.error - half_width), axis=0)
    high = xp.max(end(limit.error + half_width), axis=0)
    # A trial shape so remote that its line overflows leaves that end open.
    low = xp.where(xp.isnan(low), model.domain.low, low)
    high = xp.where(xp.isnan(high), model.domain.high, high)
    return Ends(low, high, _is_unchecked(solution, settings))


def _is_unchecked(solution: Solution, settings: Settings) -> Array:
    """Whether benchmarks/calibration has not tried such a case, or finds it outside its band."""
    counts, shape = solution.sample.design.counts, MODELS[settings.model].shape
    most_censored, far_out = MAX_CENSORED_FOR_CI, False
    if shape is not None and searches(settings):
        most_censored = min(most_censored, shape.most_censored)
        far_out = settings.tail < shape.least_tail
    censored = counts.left + counts.right > most_censored * counts.n
    return (counts.n < SMALL_SAMPLE) | censored | far_out


def _skewed(bk: Backend, error: Array, growth: Array) -> Array:
    """Allow for the standard error's own growth along the line: error + growth × error² / 2.

    This is the skewness of the noncentral t, in a form that stays monotone.
    """
    half = error * (growth / 2)
    return error * (half + bk.xp.sqrt(1 + half * half))


def _trial_shapes(
    bk: Backend, solution: Solution, errors: Errors, t: Array, family: Family
) -> _Trials:
    """Seven trial values of the rescaled shape θ, across its confidence range and within bounds.

    Each comes with δ, its distance in standard errors from the optimum without bounds, and with
    what is left to the line's error: √(t² − δ²), or more if that optimum is far beyond a bound.
    """
    xp, chart, sd, estimate = bk.xp, solution.plot.chart, errors.shape_sd, solution.optimum.theta
    excess = bk.clip((errors.best_theta - estimate) / sd, -t, t)
    # An optimum beyond a bound uses up the circle, so the line is left a share of it regardless.
    share = family.least_share((chart.high - chart.low) / sd)
    centre = estimate + excess * sd
    radius_squared = xp.maximum(t * t, excess * excess + share * t * t)
    reach = xp.sqrt(radius_squared) * sd
    low, high = xp.maximum(centre - reach, chart.low), xp.minimum(centre + reach, chart.high)
    theta = (low + high) / 2 + (high - low) / 2 * bk.constant(_TRIAL_SHAPES, sd)
    delta = (theta - centre) / sd
    return _Trials(theta, delta, xp.sqrt(xp.maximum(radius_squared - delta * delta, 0.0)))

"""Confidence intervals for the limits, profiled over the shape.

Two independent errors move a limit: that of the shape, δ standard errors, and what remains of the
line's. The interval holds every limit that the two can reach within a circle of radius t.
"""

import math

import numpy as np

from .. import t_distribution
from ..backend import Array, Backend
from ..inference import Ends, upper_score
from ..line import lines_at
from ..models import MODELS
from ..settings import Settings
from ..solution import SMALL_SAMPLE, Solution, searches, shape_at
from .errors import Errors

# Even in angle around the circle.
_TRIAL_SHAPES = np.sin(np.linspace(-math.pi / 2, math.pi / 2, 7))[:, None, None, None]
MAX_CENSORED = 0.6


def confidence_ends(
    bk: Backend, solution: Solution, errors: Errors, settings: Settings, z: Array
) -> Ends:
    """The intervals for the limits at the normal scores `z`, of shape (limits, 1, 1)."""
    xp, model, counts = bk.xp, MODELS[settings.model], solution.sample.design.counts
    plot, free = solution.plot, searches(settings)
    level = bk.constant(upper_score((1 - settings.confidence) / 2), z)
    t = bk.per_pattern(
        lambda points: t_distribution.from_normal(bk, level, xp.maximum(points - 2 - free, 1.0)),
        counts.points,
    )

    def scores_at(shape: Array) -> Array:
        return z if model.scores is None else model.scores.from_normal(bk, z, shape)

    shape, line, score = solution.shape, solution.line, scores_at(solution.shape)
    variance = errors.variance(score)
    if free:
        theta, delta, room = _trial_shapes(bk, solution, errors, t)
        shape = shape_at(bk, model, plot, theta)
        line = lines_at(bk, model, plot, solution.optimum.near, theta, solution.complete)[1]
        drift = -(errors.level_shape + (score - errors.score_mean) * errors.tilt_shape)
        middle = scores_at(shape) + drift * delta
        margin = xp.sqrt(room) * xp.sqrt(xp.maximum(variance - drift * drift, 0.0))
    else:
        middle, margin = score[None, ...], t * xp.sqrt(variance)[None, ...]
    middle, margin = line.location + line.scale * middle, line.scale * margin
    low = xp.min(model.inverse(bk, middle - margin, shape, plot.chart.centre), axis=0)
    high = xp.max(model.inverse(bk, middle + margin, shape, plot.chart.centre), axis=0)

    # A trial shape so remote that its line overflows leaves that end open.
    low = xp.where(xp.isnan(low), 0.0 if model.positive else -math.inf, low)
    high = xp.where(xp.isnan(high), math.inf, high)
    unchecked = (counts.n < SMALL_SAMPLE) | (counts.left + counts.right > MAX_CENSORED * counts.n)
    return Ends(low, high, unchecked)


def _trial_shapes(
    bk: Backend, solution: Solution, errors: Errors, t: Array
) -> tuple[Array, Array, Array]:
    """Values of θ within the bounds, their δ, and the squared radius that each leaves to the line."""
    xp, chart, sd, estimate = bk.xp, solution.plot.chart, errors.shape_sd, solution.optimum.theta
    # When the optimum lies beyond a bound, the circle grows by the distance to it, as a likelihood
    # ratio's would: the interval is then about the bounded estimate, and never empty.
    excess = bk.clip((errors.best_theta - estimate) / sd, -t, t)
    centre, radius_squared = estimate + excess * sd, t * t + excess * excess
    reach = xp.sqrt(radius_squared) * sd
    low, high = xp.maximum(centre - reach, chart.low), xp.minimum(centre + reach, chart.high)
    theta = (low + high) / 2 + (high - low) / 2 * bk.constant(_TRIAL_SHAPES, sd)
    delta = (theta - centre) / sd
    return theta, delta, xp.maximum(radius_squared - delta * delta, 0.0)

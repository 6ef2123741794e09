"""The kernels that every backend runs: observations in, one row of results per analyte out."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from ..base.backend import Array, Backend
from ..base.estimate import Estimate, Limits, below_zero, one_sided
from ..base.observations import Observations
from ..base.settings import PREDICTION, Settings, upper_score
from ..base.status import FATAL, Status, flag
from ..models import MODELS
from ..models.families.t_distribution import equivalent_size, prediction_score
from ..models.model import Bounds
from ..sample.order import sorted_sample
from . import published
from .calibrated import goodness, interval
from .solution import Inference, Solution, searches, solve

INFERENCES = {
    "calibrated": Inference(goodness.assess, interval.confidence_ends),
    "published": Inference(published.assess, published.confidence_ends),
}
POOR_FIT_P = 0.001
ONE_ERROR = math.erf(0.5**0.5)
"""The confidence within one standard error."""


class FitColumns(NamedTuple):
    intercept: Array
    slope: Array
    intercept_se: Array
    slope_se: Array
    shape_param: Array
    r: Array
    statistic: Array
    pvalue: Array
    centre: Array
    centred_location: Array
    centred_scale: Array
    n: Array
    status: Array


def fit_rows(bk: Backend, data: Observations, settings: Settings) -> FitColumns:
    sample = sorted_sample(bk, data, settings.winsor)
    return fit_solved(bk, solve(bk, sample, settings, bounds_of(data)), settings)


def bounds_of(data: Observations) -> Bounds:
    return None if data.shape_low is None else (data.shape_low, data.shape_high)


def fit_solved(bk: Backend, solution: Solution, settings: Settings) -> FitColumns:
    return _fit(bk, solution, settings)[0]


def interval_rows(bk: Backend, data: Observations, settings: Settings) -> Estimate:
    """Each analyte's reference limits with their CIs and flags, and the QQ line that gives them."""
    xp, model, sample = bk.xp, MODELS[settings.model], sorted_sample(bk, data, settings.winsor)
    solution = solve(bk, sample, settings, bounds_of(data))
    fit, errors = _fit(bk, solution, settings)
    signs = {"both": (-1, 1), "lower": (-1,), "upper": (1,)}[settings.side]
    z = bk.constant([[[sign * upper_score(settings.tail)]] for sign in signs], fit.r)
    score = model.family.from_normal(bk, z, fit.shape_param)
    centred = fit.centred_location + fit.centred_scale * score
    limit = model.inverse(bk, centred, fit.shape_param, fit.centre)
    ends = INFERENCES[settings.inference].confidence_ends(bk, solution, errors, settings, score)
    # The limit of a failed fit is NaN, and passes that on to its interval.
    low, high = xp.minimum(ends.low, limit), xp.maximum(ends.high, limit)
    if settings.interval == PREDICTION:
        centred = fit.centred_location + fit.centred_scale * _prediction_scores(
            bk, solution, errors, settings, z
        )
        limit = model.inverse(bk, centred, fit.shape_param, fit.centre)
        low, high = xp.minimum(low, limit), xp.maximum(high, limit)

    at_edge = model.domain.at_edge
    censored = (limit < sample.floor) | (limit > sample.ceiling)
    flags = (
        flag(bk, censored, Status.EXTRAPOLATED)
        | flag(bk, at_edge(limit), Status.LIMIT_UNDEFINED)
        | flag(bk, at_edge(low) | at_edge(high), Status.CI_UNBOUNDED)
        | below_zero(bk, limit, sample.values)
        | flag(bk, ends.unchecked & ~xp.isnan(limit), Status.UNCALIBRATED)
    )
    lower, upper = ((limit[i, ...], low[i, ...], high[i, ...]) for i in (0, -1))
    limits = Limits(*lower, *upper, fit.status | flags[0, ...] | flags[-1, ...])
    return Estimate(one_sided(bk, limits, settings.side), fit)


def _prediction_scores(
    bk: Backend, solution: Solution, errors: Any, settings: Settings, z: Array
) -> Array:
    """Where to read the line so that, on average, new subjects lie beyond it as beyond the score z.

    The percentile's standard error is taken from a CI of one such error either way. So it allows
    for the censoring and the fitted shape, under either kind of inference.
    """
    xp, model, shape = bk.xp, MODELS[settings.model], solution.shape
    (location, scale), centre = solution.line, solution.plot.chart.centre
    n = solution.sample.design.counts.n

    def score_at(z: Array) -> Array:
        return model.family.from_normal(bk, z, shape)

    score, narrow = score_at(z), replace(settings, confidence=ONE_ERROR)
    ends = INFERENCES[settings.inference].confidence_ends(bk, solution, errors, narrow, score)
    low, high = ((model.forward(bk, end, shape, centre) - location) / scale for end in ends[:2])
    # The harmonic mean of the two sides stays finite where one is open.
    error = 2 / (1 / xp.abs(score - low) + 1 / xp.abs(high - score))
    error = error / (score_at(z + 0.5) - score_at(z - 0.5))
    size, unbiased = equivalent_size(upper_score(settings.tail), error), 1.0
    # Where the paper has no CI, the error is NaN, and n stands in.
    size = xp.where(size < n, size, n)
    if model.shape is None or model.family.transforms:
        # These are the mean and sd themselves, for which the score is exact.
        unbiased = xp.where(solution.complete, model.family.complete_scale(n, n, n) / n, 1.0)
        size = size if searches(settings) else xp.where(solution.complete, n, size)
    side = xp.sign(z) * math.copysign(1, upper_score(settings.tail))
    return score_at(side * prediction_score(bk, upper_score(settings.tail), size)) / unbiased


def _fit(bk: Backend, solution: Solution, settings: Settings) -> tuple[FitColumns, Any]:
    """The fitted QQ line with its test of fit and flags, and the covariances that its CIs need."""
    xp, model, centre = bk.xp, MODELS[settings.model], solution.plot.chart.centre
    assessment, errors = INFERENCES[settings.inference].assess(bk, solution, settings)
    offset, gain = model.textbook(bk, solution.shape, centre)
    usable = (solution.status & FATAL) == 0
    pvalue = bk.ndtr(-assessment.statistic)
    numbers = (
        offset + gain * solution.qq_line.location,
        gain * solution.qq_line.scale,
        gain * assessment.intercept_se,
        gain * assessment.slope_se,
        solution.shape,
        solution.r,
        assessment.statistic,
        pvalue,
        centre,
        *solution.line,
    )
    unchecked = assessment.unchecked | xp.isnan(pvalue) | (not model.calibrated)
    status = solution.status | flag(bk, usable & unchecked, Status.UNCALIBRATED)
    status = status | flag(bk, usable & (pvalue < POOR_FIT_P), Status.POOR_FIT)
    n = xp.zeros_like(status) + xp.astype(solution.sample.design.counts.n, xp.int32)
    return FitColumns._make([*(xp.where(usable, x, math.nan) for x in numbers), n, status]), errors

"""Average the candidates by their evidence.

Each gives a limit with a normal error. The estimate is the median of the mixture of those, and the
confidence interval its central part, which so takes in every account that the data allow.
"""

import math
from functools import reduce
from typing import NamedTuple

from ..base.backend import Array, Backend, CallerArray
from ..base.settings import Settings
from .histogram import FAR, ScaledHistogram
from .mixture import (
    BEND,
    CENTRE,
    OF_THE_HEALTHY,
    PARAMETERS,
    SPREAD,
    TAILS,
    column,
    healthy_quantile,
    healthy_score,
    natural,
    shares,
)
from .posterior import Fits, by_analyte, each_candidate, priors

EVIDENCE_POWER = 0.85
"""The power of the evidence in a weight. It is below 1 since no candidate is exactly true."""
HEALTHY_SHARE_POWER = 4.0
"""Each candidate's prior is multiplied by its healthy share to this power: of two accounts that fit
alike, the one with less disease is preferred."""
MODEL_ERROR = 0.11
"""An error of every limit that no number of results removes, in healthy standard deviations."""
_NUDGE = 0.01


class HealthyPart(NamedTuple):
    """The healthy part of the results, a number per analyte.

    With u = (x − origin) / (median − origin) and λ = `shape_param`, let y = (u^λ − 1) / (λ `sd`).
    Then asinh(ky) / k is standard normal, where k is the `tail_weight`.
    `origin` is zero unless there are negative results.
    """

    healthy_fraction: CallerArray
    median: CallerArray
    sd: CallerArray
    shape_param: CallerArray
    origin: CallerArray
    tail_weight: CallerArray


class Pooled(NamedTuple):
    numbers: Array
    """The six numbers, in the order of `Limits`."""
    part: HealthyPart
    rival: Array
    """The share of the largest other part."""
    ranges: Array
    """The ends of each limit's 90% interval, whatever the confidence asked for."""
    effective_n: Array


def pool(bk: Backend, bins: ScaledHistogram, fits: Fits, settings: Settings) -> Pooled:
    """The limits, their CIs and the healthy part, averaged over the candidates.

    A candidate's weight is (prior × evidence × healthy share^a)^b, where a is `HEALTHY_SHARE_POWER`
    and b is `EVIDENCE_POWER`. Its error is the delta method's, and `MODEL_ERROR` in quadrature.
    """
    xp, prior, unit = bk.xp, priors(bk, bins.unit), each_candidate(bk, bins.unit)
    values = natural(bk, fits.theta, prior, unit)[0]
    healthy, others = shares(bk, values)
    is_fitted = fits.log_evidence > -math.inf
    log_weight = fits.log_evidence + HEALTHY_SHARE_POWER * xp.log(healthy)
    log_weight = xp.where(is_fitted, log_weight, -math.inf)
    weight = _normalised(bk, EVIDENCE_POWER * by_analyte(bk, log_weight))
    tails = bk.constant([[settings.tail, 1 - settings.tail]], unit)

    def limits(theta: Array) -> Array:
        values = natural(bk, theta, prior, unit)[0]
        v = healthy_quantile(bk, tails, column(values, BEND), xp.exp(column(values, TAILS)))
        return column(values, CENTRE) + xp.exp(column(values, SPREAD)) * v

    found, spread = limits(fits.theta), xp.exp(column(values, SPREAD))
    nudges = [[_NUDGE * (i == j) for i in range(PARAMETERS)] for j in range(OF_THE_HEALTHY)]
    slopes = xp.stack([limits(fits.theta + bk.constant(x, unit)) - found for x in nudges], axis=1)
    covariance = xp.reshape(fits.covariance, (-1, OF_THE_HEALTHY, OF_THE_HEALTHY))
    variance = xp.sum(slopes * bk.matmul(covariance, slopes), axis=1) / _NUDGE**2
    error = xp.sqrt(xp.abs(variance) + (MODEL_ERROR * spread) ** 2)

    outside = (1 - settings.confidence) / 2
    levels = bk.constant([[0.5, outside, 1 - outside, 0.05, 0.95]], unit)
    # The healthy part is described by the candidates that agree with the limits.
    places, agreeing = [], xp.log(weight)
    for side in (0, 1):
        mean = xp.where(weight > 0, by_analyte(bk, column(found, side)), 0.0)
        sd = xp.where(weight > 0, by_analyte(bk, column(error, side)), 1.0)
        places.append(_mixture_quantiles(bk, weight, mean, sd, levels))
        agreeing = agreeing - ((mean - places[-1][:, :1]) / sd) ** 2 / 2
    agreeing = _normalised(bk, agreeing)

    def average(x: Array) -> Array:
        return bk.dot(agreeing, xp.where(agreeing > 0, by_analyte(bk, x), 0.0))

    sd = average(spread) * bins.unit
    median = bins.result_at(bk, average(column(values, CENTRE)))
    power, tail_weight = average(column(values, BEND)) / sd, average(xp.exp(column(values, TAILS)))
    return Pooled(
        bins.result_at(bk, xp.concat([x[:, :3] for x in places], axis=-1)),
        HealthyPart(average(healthy), median, sd, power, bins.origin, tail_weight),
        average(reduce(xp.maximum, others.values())),
        bins.result_at(bk, xp.concat([x[:, 3:] for x in places], axis=-1)),
        average(fits.effective_n),
    )


def score_in(bk: Backend, part: HealthyPart, x: Array) -> CallerArray:
    """The standard normal score of results in the healthy part, as `HealthyPart` defines it."""
    ratio = bk.xp.maximum((x - part.origin) / (part.median - part.origin), 0.0)
    v = bk.xp.log(ratio) / part.sd
    return healthy_score(bk, v, part.shape_param * part.sd, part.tail_weight)


def quantile_in(bk: Backend, part: HealthyPart, p: Array) -> Array:
    """The result below which lies the share p of the healthy part."""
    v = healthy_quantile(bk, p, part.shape_param * part.sd, part.tail_weight)
    return part.origin + (part.median - part.origin) * bk.xp.exp(part.sd * v)


def _normalised(bk: Backend, log_weight: Array) -> Array:
    weight = bk.xp.exp(log_weight - bk.xp.max(log_weight, axis=-1, keepdims=True))
    return weight / bk.xp.sum(weight, axis=-1, keepdims=True)


def _mixture_quantiles(bk: Backend, weight: Array, mean: Array, sd: Array, levels: Array) -> Array:
    xp = bk.xp

    def halve(x: Array, stride: Array) -> Array:
        below = bk.ndtr((x[:, :, None] - mean[:, None, :]) / sd[:, None, :])
        return x + xp.where(xp.sum(below * weight[:, None, :], axis=-1) < levels, stride, -stride)

    strides = bk.constant([FAR / 2**i for i in range(1, 27)], mean)
    return bk.repeat(halve, 0 * levels * weight[:, :1], strides)

"""The local line as weights on the sorted values. They depend on the design, and not on the data.

The line at the score z₀ is a weighted regression on the scores zᵢ, with weights
exp(−½((zᵢ − z₀)/h)² − 0.1 zᵢ²): local linear smoothing (Cleveland 1979,
doi:10.1080/01621459.1979.10481038) of the quantile function.

The constants before `Reach` were chosen by the tables of `python -m benchmarks.populations`.
"""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend, MaybeArray
from ..base.settings import PERCENTILE, Settings, upper_score
from ..models.families.t_distribution import equivalent_size, prediction_score
from ..sample.design import Design, error_sums, ranks, score_bias, standardise
from ..sample.order import Ordered
from ..sample.transform import MOST_SKEW

BANDWIDTH = 0.8
"""h, in scores, where three values lie beyond a limit, as at n = 120. A narrower one is noisier,
and a wider one biased on mixtures."""
NARROWING = 0.3
"""h falls as this power of the number beyond the limit. That is faster than the 0.2 that minimises
the error, so that the bias vanishes beside the CI in a large sample."""
DISCOUNT = 0.1
"""The factor exp(−0.1 z²) discounts the extremes, which are the noisiest points."""
FLAT_SIZE = 10
"""Up to this many values the weights are equal, and the line is the paper's."""
CI_NARROWING = 0.875
"""On h, for the ends of a CI, where bias costs coverage."""


class Reach(NamedTuple):
    """A CI's end lies e · `factor` · exp(`growth` · s) from its limit, in scores.

    e is the limit's standard error times the normal quantile of the confidence. The scarcity s is
    e · z₀ / 1.96, which goes as 1/√(values beyond the limit).
    """

    factor: float
    growth: float


INWARD, OUTWARD = Reach(1.28, -0.62), Reach(0.89, 1.57)
"""Fitted on simulated populations by `python -m benchmarks.populations.fit_reach`."""
MOST_SCARCITY = 0.75
"""As far as that fit went."""


class EndWeights(NamedTuple):
    """For one limit. The first four are rows of weights, and the rest are columns."""

    percentile: Array
    slope: Array
    inner: Array
    outer: Array
    score: Array
    """Where the line is read for the limit."""
    inner_score: Array
    outer_score: Array
    share_below: Array
    """Φ(`score`)."""


class Weights(NamedTuple):
    on_line: Array
    slope: Array
    """Weights for the slope of a parabola through the whole plot, at its mean score."""
    curvature: Array
    bandwidth: Array
    lower: EndWeights
    upper: EndWeights


def local_weights(settings: Settings, bk: Backend, design: Design, n: MaybeArray = None) -> Weights:
    """The weights on the sorted values that give each limit, its CI and the plot's parabola.

    `n` is the sample's size, if the design is that of a thinned one.
    """
    n = design.counts.n if n is None else n
    h = bandwidth(bk, n, settings.tail)
    lower, upper = (_end_weights(bk, design, settings, sign, n, h) for sign in (-1, 1))
    found = Weights(design.weight > 0, *_parabola(bk, design), h, lower, upper)
    if settings.interval == PERCENTILE:
        return found
    return _for_prediction(bk, design, found, settings.tail, n)


def bandwidth(bk: Backend, n: Array, tail: float) -> Array:
    """h = 0.8 · (3 / the number of values expected beyond a limit)^0.3 / `_depth`."""
    return BANDWIDTH / _depth(tail) * (3 / (n * min(tail, 1 - tail))) ** NARROWING


def _depth(tail: float) -> float:
    """How far out a limit is, from 1 at 95% coverage. A tail thins out that much faster there."""
    return max(abs(upper_score(tail)), 1.0) / upper_score(0.025)


def line_at(bk: Backend, design: Design, score: Array | float, h: Array) -> tuple[Array, Array]:
    """The weights on the sorted values for a local line's height at `score`, and its slope."""
    xp, counts, z = bk.xp, design.counts, design.scores
    locality = xp.maximum(1 - (FLAT_SIZE / counts.n) ** 2, 0.0)
    # Beyond the plot's ends, the points nearest to the score are the last ones.
    ends = bk.pick(z, xp.concat([counts.first, counts.last], axis=-1))
    centre = bk.clip(score / (1 + 2 * DISCOUNT * h * h), ends[:, :1], ends[:, 1:])
    # The two factors of the weight, as one square.
    distance = z - centre
    weight = xp.exp(distance * distance * (-locality * (0.5 / (h * h) + DISCOUNT)))
    weight *= design.weight / bk.dot(weight, design.weight)
    mean = bk.dot(weight, z)
    moment = weight * (z - mean)
    slope = moment / bk.dot(moment, z)
    return weight + (score - mean) * slope, slope


def score_error(bk: Backend, design: Design, weights: Array) -> Array:
    """The standard error of a weighted sum of the sorted values, in scores: √(ℓᵀΣℓ)."""
    sums = error_sums(bk, design.covariance, weights)
    return bk.xp.sqrt(bk.dot(sums, sums))


def _end_weights(
    bk: Backend, design: Design, settings: Settings, sign: int, n: Array, h: Array
) -> EndWeights:
    """The weights on the sorted values for one percentile, its slope, and its CI's two ends."""
    tail, z = settings.tail, upper_score(settings.tail)
    percentile, slope = line_at(bk, design, sign * z, h)
    margin = _limit_error(bk, design, percentile, tail, sign, n)
    margin = margin * upper_score((1 - settings.confidence) / 2)
    inner = sign * (z - _reach(bk, INWARD, margin, tail))
    outer = sign * (z + _reach(bk, OUTWARD, margin, tail))
    ends = (line_at(bk, design, score, CI_NARROWING * h)[0] for score in (inner, outer))
    score = bk.xp.full_like(margin, sign * z)
    return EndWeights._make([percentile, slope, *ends, score, inner, outer, bk.ndtr(score)])


def _limit_error(
    bk: Backend, design: Design, weights: Array, tail: float, sign: int, n: Array
) -> Array:
    """The standard error, in scores, of the limit that these weights give in a sample of n."""
    xp, counts, z = bk.xp, design.counts, upper_score(tail)
    error = score_error(bk, design, weights) * xp.sqrt(counts.n / n)
    # In the censored range the ranks decide, so the error is at most the binomial one.
    of_ranks = xp.sqrt(2 * math.pi * tail * (1 - tail) * math.exp(z * z) / n)
    censored = (counts.left if sign < 0 else counts.right) > tail * counts.n
    return xp.where(censored, xp.minimum(error, of_ranks), error)


def _for_prediction(bk: Backend, design: Design, found: Weights, tail: float, n: Array) -> Weights:
    """The same weights, with each line read at the score that leaves `tail` of new subjects beyond.

    The line's error includes that of λ, which takes out the plot's curvature, and so adds whatever
    part of a parabola the line misses. It does so only in samples where it stays within its bounds.
    """
    xp, z, ends = bk.xp, upper_score(tail), {-1: found.lower, 1: found.upper}
    within_bounds = 2 * bk.ndtr(MOST_SKEW / score_error(bk, design, found.curvature)) - 1
    square, bias = design.scores * design.scores, score_bias(bk, design)

    def error(sign: int) -> Array:
        height = ends[sign].percentile
        missed = (z * z - bk.dot(height, square)) / 2
        with_power = height + found.curvature * (missed * within_bounds)
        return _limit_error(bk, design, with_power, tail, sign, n)

    scores = prediction_score(bk, z, equivalent_size(z, xp.concat([error(-1), error(1)], axis=-1)))

    def moved(sign: int, score: Array) -> EndWeights:
        end = ends[sign]
        score = sign * score - bk.dot(end.percentile, bias) * (design.counts.n / n)
        score = xp.where(xp.isnan(score), end.score, score)
        return end._replace(score=score, share_below=bk.ndtr(score))

    return found._replace(lower=moved(-1, scores[:, :1]), upper=moved(1, scores[:, 1:]))


def _reach(bk: Backend, reach: Reach, error: Array, tail: float) -> Array:
    scarcity = bk.xp.minimum(error * _depth(tail), MOST_SCARCITY)
    return error * reach.factor * bk.xp.exp(reach.growth * scarcity)


def _parabola(bk: Backend, design: Design) -> tuple[Array, Array]:
    """The weights that give the first and second derivatives of the QQ plot's parabola."""
    direction = design.abscissa.direction
    length = design.abscissa.length
    points = design.counts.points
    square = direction * direction
    projection = bk.dot(square, direction)
    bent, _, size = standardise(bk, square - projection * direction, design.weight, points)
    return (direction - bent * (projection / size)) / length, bent * (2 / (size * length * length))


FEWEST_RANKS, RANKS_BEYOND = 2**14, 200
"""At least this many ranks are kept in all, and this many beyond each limit."""


def kept_ranks(settings: Settings) -> float:
    if settings.winsor:
        return math.inf
    return max(FEWEST_RANKS, math.ceil(RANKS_BEYOND / min(settings.tail, 1 - settings.tail)))


def thinned(bk: Backend, ordered: Ordered, size: int) -> Ordered:
    """Each sorted row cut to at most `size` values at evenly spaced ranks, with its new counts.

    The j-th of m is the sample's quantile at (j − ½)/m, so it keeps about its plotting position.
    """
    xp, among, n = bk.xp, ordered.interleaving, ordered.n
    rank, kept = ranks(bk, size, n), xp.minimum(n, float(size))
    place, present = xp.floor((rank - 0.5) * (n / xp.maximum(kept, 1.0))), rank <= kept

    def marks(mask: Array) -> Array:
        return present & bk.pick(mask, place)

    if among is not None:
        among = among._replace(left=marks(among.left), right=marks(among.right))
    return ordered._replace(
        values=xp.where(present, bk.pick(ordered.values, place), math.nan),
        n=kept,
        left=bk.count(present & (place < ordered.left), n),
        right=bk.count(present & (place >= n - ordered.right), n),
        interleaving=among,
    )

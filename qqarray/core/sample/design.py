"""The abscissa of the QQ plot: which ranks are on the line, their scores and their covariance.

The design depends on the pattern of censoring and not on the measured values, so analytes with
the same counts share one.

The scores' errors have covariance Σᵢⱼ = mᵢ mⱼ Σ_{k ≥ max(i, j)} stepₖ, where m = p / φ(z) is the
Mills ratio. This is Greenwood's formula (Reports on Public Health and Medical Subjects 33, 1926).
With one detection limit it is pᵢ(1 − pⱼ) / (n φ(zᵢ) φ(zⱼ)). Any form aᵀΣb is then the dot product
of two running sums, and costs O(n).
"""

import math
from typing import NamedTuple

import numpy as np

from ..base.backend import Array, Backend, CallerArray, MaybeArray
from ..base.observations import CensoredData


class Counts(NamedTuple):
    n: Array
    left: Array
    right: Array
    winsor: Array
    points: Array
    first: Array
    """Index of the first point on the line; `last` is that of the last."""
    last: Array
    below: Array
    """How many of the n values lie below the line, going by its first plotting position."""
    above: Array


class Covariance(NamedTuple):
    mills_ratio: Array
    root_step: Array
    variance: Array
    mirrored: MaybeArray
    """Rows whose sums run from the top, because they have several upper limits; or `None`."""


class Abscissa(NamedTuple):
    """Scores on the line, standardised, with the two running sums that the line's errors need."""

    direction: Array
    """The scores less their mean, at unit length, and zero off the line."""
    mean: Array
    length: Array
    mean_sums: Array
    slope_sums: Array
    total_variance: Array


class Design(NamedTuple):
    counts: Counts
    weight: Array
    """1 on the line, 0 off it."""
    scores: Array
    """Normal scores of all ranks, on the line or not."""
    covariance: Covariance
    abscissa: Abscissa


def ranks(bk: Backend, width: int, like: Array) -> Array:
    return bk.constant(np.arange(1, width + 1)[None, :], like)


def from_the_top(bk: Backend, x: Array) -> Array:
    return bk.xp.flip(bk.running_sum(bk.xp.flip(x, axis=-1)), axis=-1)


def normal_quantile(bk: Backend, p: Array, q: Array) -> Array:
    """Φ⁻¹(p), given also q = 1 − p so that the upper tail keeps its digits."""
    z = bk.ndtri(bk.xp.minimum(p, q))
    return bk.xp.where(p > q, -z, z)


def score_bias(bk: Backend, design: Design) -> Array:
    """The mean of each normal order statistic, less its score.

    The scores are Hazen's, a little too far out. The mean is at Blom's (rank − ⅜)/(n + ¼).
    """
    xp, z, n = bk.xp, design.scores, design.counts.n
    beyond = (n * bk.ndtr(-xp.abs(z)) + 1 / 8) / (n + 1 / 4)
    return -xp.sign(z) * bk.ndtri(beyond) - z


def error_sums(bk: Backend, covariance: Covariance, a: Array) -> Array:
    """The vector s(a) such that aᵀΣb = s(a) · s(b), where Σ is the order statistics' covariance.

    It is the running sum of a × the Mills ratio, times the root of each rank's Greenwood term. Rows
    with several upper limits are `mirrored`, and sum from the top.
    """
    terms = a * covariance.mills_ratio
    sums = bk.running_sum(terms)
    if covariance.mirrored is not None:
        sums = bk.on_rows(covariance.mirrored, lambda t: from_the_top(bk, t), terms, sums)
    return sums * covariance.root_step


def standardise(bk: Backend, x: Array, weight: Array, points: Array) -> tuple[Array, Array, Array]:
    """x centred and scaled to unit length, then its mean, and its length about that mean."""
    mean = bk.dot(x, weight) / points
    centred = (x - mean) * weight
    length = bk.xp.sqrt(bk.dot(centred, centred))
    return centred / length, mean, length


def abscissa(
    bk: Backend, scores: Array, weight: Array, points: Array, covariance: Covariance
) -> Abscissa:
    """The scores, centred and at unit length, with the sums that the line's errors need."""
    direction, mean, length = standardise(bk, scores, weight, points)
    mean_sums, slope_sums = (error_sums(bk, covariance, each) for each in (weight, direction))
    total_variance = bk.dot(covariance.variance, weight)
    return Abscissa(direction, mean, length, mean_sums, slope_sums, total_variance)


def winsor_count(bk: Backend, winsor: int | float, n: Array) -> CallerArray:
    if isinstance(winsor, int):
        return bk.xp.full_like(n, winsor)
    # 0.29 × 100 is just under 29 in floating point.
    return bk.xp.floor(n * winsor * (1 + 2 * bk.eps(n)))


def plain_counts(bk: Backend, n: Array, left: Array, right: Array, winsor: int | float) -> Counts:
    """The counts and ranks of the points on the line. Censored values count towards `winsor`."""
    xp, trim = bk.xp, winsor_count(bk, winsor, n)
    below, above = xp.maximum(left, trim), xp.maximum(right, trim)
    points = xp.maximum(n - below - above, 0.0)
    return Counts(n, left, right, trim, points, below, n - above - 1, below, above)


def plain_design(
    bk: Backend, n: Array, left: Array, right: Array, width: int, winsor: int | float
) -> Design:
    """The QQ plot's normal scores, their covariance, and which ranks are on the line."""
    xp, rank, counts = bk.xp, ranks(bk, width, n), plain_counts(bk, n, left, right, winsor)
    p, q = (rank - 0.5) / n, (n + 0.5 - rank) / n
    on_line = (rank > counts.below) & (rank <= n - counts.above)
    step = xp.where(rank <= n, _greenwood_step(bk, rank, n), 0.0)
    return _assemble(bk, counts, on_line, p, q, step, q / (n * p), None)


def interleaved_design(
    bk: Backend, winsor: int | float, results: CensoredData, mirrored: Array
) -> Design:
    """The QQ plot's scores and their covariance, for sorted values with several limits on one side.

    The plotting positions are Michael and Schucany's. Each censored value that ranks above a
    measured one raises that one's position, since it may truly lie below. `mirrored` marks the rows
    whose several limits are upper ones. The positions are from Goodness-of-Fit Techniques
    (D'Agostino and Stephens, 1986), chapter 11.
    """
    xp, x = bk.xp, results.values
    present = ~xp.isnan(x)
    n = bk.count(present, x)
    rank, trim = ranks(bk, x.shape[-1], x), winsor_count(bk, winsor, n)

    def inward(terms: Array) -> Array:
        return xp.where(mirrored, bk.running_sum(terms), from_the_top(bk, terms))

    # Ranks count from the end with several limits; `near` is the probability on that side.
    depth = xp.where(mirrored, n + 1 - rank, rank)
    censored = xp.where(mirrored, results.right, results.left)
    measured = xp.astype(present & ~censored, x.dtype)
    among_measured = censored & (inward(measured) < xp.sum(measured, axis=-1, keepdims=True))
    lift = xp.where(among_measured, xp.log1p(1 / (depth - 0.5)), 0.0)
    excess = (depth - 0.5) / n * xp.expm1(inward(lift) - lift)
    near, far = (depth - 0.5) / n + excess, (n + 0.5 - depth) / n - excess
    p, q = xp.where(mirrored, far, near), xp.where(mirrored, near, far)
    step = xp.where(measured > 0, _greenwood_step(bk, depth, n), 0.0)

    # A value censored on the far side may rank anywhere, so it does not use up the winsorizing.
    from_below = bk.running_sum(xp.astype(present & ~results.right, x.dtype))
    from_above = from_the_top(bk, xp.astype(present & ~results.left, x.dtype))
    on_line = present & ~results.left & ~results.right & (from_below > trim) & (from_above > trim)
    first = xp.min(xp.where(on_line, rank - 1, n), axis=-1, keepdims=True)
    last = xp.max(xp.where(on_line, rank - 1, 0.0), axis=-1, keepdims=True)
    counts = Counts(
        n,
        bk.count(results.left, x),
        bk.count(results.right, x),
        trim,
        bk.count(on_line, x),
        first,
        last,
        bk.pick(p, first) * n - 0.5,
        bk.pick(q, last) * n - 0.5,
    )
    return _assemble(bk, counts, on_line, p, q, step, inward(step), mirrored)


def _greenwood_step(bk: Backend, depth: Array, n: Array) -> Array:
    outer = bk.xp.minimum(depth + 0.5, n)
    return (outer - depth + 0.5) / ((depth - 0.5) * outer)


def _assemble(
    bk: Backend,
    counts: Counts,
    on_line: Array,
    p: Array,
    q: Array,
    step: Array,
    summed_steps: Array,
    mirrored: MaybeArray,
) -> Design:
    """The normal scores Φ⁻¹(p) of the plotting positions p, with their covariance; q is 1 − p."""
    xp = bk.xp
    weight = xp.astype(on_line, p.dtype)
    scores = xp.where((p > 0) & (q > 0), normal_quantile(bk, p, q), 0.0)
    near = p if mirrored is None else xp.where(mirrored, q, p)
    mills_ratio = near * math.sqrt(2 * math.pi) * xp.exp(0.5 * scores * scores)
    mills_ratio = xp.where(on_line, mills_ratio, 0.0)
    variance = mills_ratio * mills_ratio * summed_steps
    covariance = Covariance(mills_ratio, xp.sqrt(step), variance, mirrored)
    axis = abscissa(bk, scores, weight, counts.points, covariance)
    return Design(counts, weight, scores, covariance, axis)

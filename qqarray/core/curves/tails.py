"""The limits of the standardised results, from the local line, and their confidence bands.

The limits are the same at every age. The bands add the curves' own uncertainty at each node.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from .. import local
from ..base.backend import Array, Backend
from ..base.estimate import Limits
from ..base.observations import Observations
from ..base.settings import PERCENTILE, Settings, upper_score
from .axis import node_sums
from .preparation import Subjects, evenly
from .shape import K, rates, shape_of, stretch_at, unskew
from .smoothing import Smooth, information_matrix, level_variances, posterior
from .splines import splines, times

SPREAD, FARTHEST = 0.1, 300.0
"""The local line works on logs, so it is given exp(`SPREAD` · z), with z held within `FARTHEST`."""


class Tails(NamedTuple):
    """How far each tail reaches, as a multiple of a normal one."""

    lower: Array
    upper: Array

    def from_normal(self, bk: Backend, score: Array) -> Array:
        return score * bk.xp.where(score < 0, self.lower, self.upper)

    def to_normal(self, bk: Backend, z: Array) -> Array:
        return z / bk.xp.where(z < 0, self.lower, self.upper)


class TailFit(NamedTuple):
    limits: Limits
    """At the share `anchor_tail` beyond each."""
    percentiles: tuple[Array, Array]
    """The limits themselves, unless those are for prediction."""
    completed: Array
    """The standardised results, with the censored ones filled in."""
    n_gross: Array
    gross_below: Array
    gross_above: Array
    sound_lowest: Array
    sound_highest: Array


def anchor_tail(settings: Settings) -> float:
    """The share beyond the limits at which the tails are fitted: that asked for, up to 25%."""
    return min(settings.tail, 0.25)


def tails_of(bk: Backend, lower: Array, upper: Array, tail: float) -> Tails:
    """Each standardised limit over a normal one with `tail` beyond it, and at least 0.1."""
    return Tails(*(bk.xp.maximum(end / upper_score(tail), 0.1) for end in (-lower, upper)))


def fit_tails(bk: Backend, z: Array, side: Array, settings: Settings) -> TailFit:
    """The local model's limits and gross values for the standardised results `z`.

    `z` is NaN where missing, and holds the limit where `side` says that it is censored.

    Censored results are filled in, first from a normal distribution and then from one with the
    tails that this gives. The bands allow for what they do not tell.
    """
    xp, censored = bk.xp, bk.xp.any(side != 0, axis=-1, keepdims=True)
    tail = anchor_tail(settings)
    z = bk.on_rows(censored, partial(_complete_twice, bk, tail), (z, side), z)
    both = replace(settings, model="local", side="both", coverage=1 - 2 * tail)
    results = Observations(xp.exp(SPREAD * bk.clip(z, -FARTHEST, FARTHEST)))
    limits, _, details = local.METHOD.rows(bk, results, both)
    fences = xp.maximum(details.gross_below, 0.0), details.gross_above
    percentiles = details.lower_percentile, details.upper_percentile
    *ends, lower, upper = (xp.log(end) / SPREAD for end in (*limits[:6], *percentiles))
    gross = (xp.log(x) / SPREAD for x in (*fences, details.sound_lowest, details.sound_highest))
    n_gross = xp.astype(details.n_gross, z.dtype)
    return TailFit(Limits._make([*ends, limits.status, None]), (lower, upper), z, n_gross, *gross)


def _complete_twice(bk: Backend, tail: float, record: tuple[Array, Array]) -> Array:
    """The standardised results z, with the censored ones imputed in two passes."""
    z, side = record
    n, one = bk.count(~bk.xp.isnan(z), z), bk.xp.ones_like(z[:, :1])
    ordered = bk.sort(complete(bk, z, side, Tails(one, one)))
    lower, upper = (bk.pick(ordered, share * n) for share in (tail, 1 - tail))
    return complete(bk, z, side, tails_of(bk, lower, upper, tail))


def complete(bk: Backend, z: Array, side: Array, tails: Tails) -> Array:
    """Spread the censored z over the normal tail beyond their limit, stretched by `tails`."""
    xp, inward = bk.xp, -side * tails.to_normal(bk, z)
    beyond = evenly(bk, bk.running_sum(xp.abs(side))) * bk.ndtr(inward)
    filled = tails.from_normal(bk, -side * bk.ndtri(beyond))
    return xp.where((side != 0) & xp.isfinite(filled), filled, z)


# These four were set so that the bands of `python -m benchmarks.curves` cover near 90%.
DOUBT = 0.4
"""A slope or a bend that the fit removed may yet be there, with this many standard errors."""
SLOPE_DOUBT = 1.5
"""As many for the bends of a curve with a clear slope, which is seldom straight on this axis."""
INFLATION = 7.0
"""For taking the prior variances as known: this times the degrees of freedom for each subject."""
LOCAL_SHARE = 0.95
"""Of the local CI, which also allows for a skew that the skewness and the power have taken out."""

SKEWNESS_INFORMATION = 0.51
"""Of one normal result. That of the location is 1, and of the log of the spread 2."""


class Band(NamedTuple):
    """At each node, how far a limit's CI reaches below and above it, in standardised units."""

    below: Array
    above: Array


def limits_and_bands(
    bk: Backend, fit: Smooth, subjects: Subjects, tails: TailFit, settings: Settings
) -> list[tuple[Array, Band]]:
    """The lower and the upper limit of the standardised results, each with its confidence band.

    Each side of the local model's CI is added in quadrature to the uncertainty of the curves. A
    prediction limit allows for that uncertainty too, on average over the measured results.
    """
    xp, n, k = bk.xp, subjects.ends[:, -1:], upper_score((1 - settings.confidence) / 2)
    measured = node_sums(bk, subjects.measured, subjects.ends)
    share = measured / xp.sum(measured, axis=-1, keepdims=True)
    added, found = _added_variances(bk, fit, n, *tails.percentiles), []
    for (limit, *ci), percentile, variance in zip(
        (tails.limits[:3], tails.limits[3:6]), tails.percentiles, added, strict=True
    ):
        if settings.interval != PERCENTILE:
            # A harmonic mean, since the variance has no bound where most results are censored.
            limit = limit / xp.sqrt(bk.dot(share, 1 / (1 + variance)))
        reaches = (LOCAL_SHARE * (end - percentile) for end in ci)
        below, above = (xp.sqrt(reach**2 + k * k * variance) for reach in reaches)
        # The band is about the percentile, and is kept as distances from the limit.
        shift = limit - percentile
        found.append((limit, Band(xp.maximum(below + shift, 0.0), xp.maximum(above - shift, 0.0))))
    return found


def _added_variances(bk: Backend, fit: Smooth, n: Array, *limits: Array) -> list[Array]:
    """The delta-method variance that fitting curves adds to each standardised limit, by age.

    The priors are first widened, for slopes and bends that the fit may have missed.
    """
    xp, design, shape = bk.xp, splines(), shape_of(bk, fit.coefficients, fit.powers)
    bases = [bk.constant(basis, n) for basis in design.bases]
    errors = level_variances(bk, fit.information)
    sloping = times(bk, fit.coefficients**2, design.own_slope) / 10
    sd = xp.sqrt(fit.variances + DOUBT**2 * errors + xp.minimum(sloping, SLOPE_DOUBT**2 * errors))
    covariance = posterior(bk, information_matrix(bk, fit.information), sd)

    def added(limit: Array) -> Array:
        e = unskew(bk, shape.skewness, limit)
        root = xp.sqrt(1 + e * e)
        slope = 1 - shape.skewness * e / root
        stretch = stretch_at(bk, shape, shape.spread * e)
        parts = zip((stretch * slope, e * slope, root - K), rates(shape), bases, strict=True)
        falls = xp.concat([(f * rate)[:, :, None] * basis for f, rate, basis in parts], axis=-1)
        falls = falls * sd[:, None, :]
        whole = xp.sum(bk.matmul(falls, covariance) * falls, axis=-1)
        flat = 1 + limit**2 / 2 + (xp.sqrt(1 + limit**2) - K) ** 2 / SKEWNESS_INFORMATION
        return (1 + INFLATION * fit.degrees_of_freedom / n) * xp.maximum(whole - flat / n, 0.0)

    return [added(limit) for limit in limits]

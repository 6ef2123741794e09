"""The confidence bands: the local model's CIs, with the curves' own uncertainty at each node."""

from typing import NamedTuple

from ..base.backend import Array, Backend
from ..base.settings import PERCENTILE, Settings, upper_score
from .axis import node_sums
from .likelihood import information_matrix, level_variances, posterior
from .preparation import Subjects
from .shape import K, rates, shape_of, stretch_at, unskew
from .smoothing import Smooth
from .splines import splines, times
from .tails import TailFit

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
        below, above = (
            xp.sqrt((LOCAL_SHARE * (end - percentile)) ** 2 + k * k * variance) for end in ci
        )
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

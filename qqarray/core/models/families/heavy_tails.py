"""The shape ν makes the scores those of Student's t, and the values stay as they are."""

import math
from functools import partial

from ...base.backend import Array, Backend
from ...base.settings import upper_score
from ...sample.design import Abscissa, Covariance, Design, abscissa, standardise
from ..plot import Optimum, Plot
from . import null, t_distribution, tuned
from .family import Family, LimitEquation, PerCounts, ShapeEstimate, Trial


def _axes(
    bk: Backend, embedded: Array, design: Design
) -> tuple[tuple[Array, Array], tuple[Array, Array, Array]]:
    """The two axes of the t model's QQ plot, as (z, basis) and (direction, mean, length).

    z holds the normal scores, and `basis` their Chebyshev polynomials, from which t's quantiles are
    made at any ν. `direction` is the rescaled values (`embedded`) less their `mean`, over `length`,
    the root of their sum of squares. z and `direction` are zero off the line.
    """
    z = design.scores * design.weight
    basis = bk.matrices(partial(t_distribution.score_basis, bk), z)
    return (z, basis), standardise(bk, embedded, design.weight, design.counts.points)


def _replot(bk: Backend, plot: Plot, embedded: Array) -> Plot:
    direction, mean, length = standardise(bk, embedded, plot.weight, plot.points)
    return plot._replace(fixed=direction, fixed_mean=mean, fixed_length=length)


def _score_errors(
    bk: Backend, plot: Plot, design: Design, optimum: Optimum
) -> tuple[Covariance, Abscissa]:
    """The covariance of t's order statistics: the normal ones', times dT/dz. And the t scores."""
    z, basis = plot.source
    stretch, normal = t_distribution.stretch(bk, z, basis, optimum.near.theta), design.covariance
    covariance = normal._replace(
        mills_ratio=normal.mills_ratio * stretch, variance=normal.variance * stretch * stretch
    )
    return covariance, abscissa(bk, optimum.axis.value, design.weight, plot.points, covariance)


def _null(bk: Backend, per_counts: PerCounts, nu: ShapeEstimate) -> tuple[Array, Array]:
    """The fit test's null quantiles under t, and the degrees of freedom (0 or 1) ν took."""
    shape_df = bk.xp.astype(nu.inside, nu.value.dtype)
    if nu.sd is None:
        return null.knots(bk, ("t_held",), per_counts, nu.value)[0], shape_df
    fitted, at_bound = null.knots(bk, ("t_fitted", "t_bound"), per_counts, nu.value)
    light_tailed = ~nu.inside & (nu.value > 2 * nu.chart.shape_at_high)
    return bk.xp.where(light_tailed, at_bound, fitted), shape_df


def _profile(bk: Backend, limit: LimitEquation, trial: Trial) -> LimitEquation:
    """The limit's equation with its error, in slopes, at each trial θ = ln(1/ν + 0.15)."""
    score, (theta, near, _) = limit.score, trial.optimum
    z = bk.constant(upper_score(trial.tail), score)
    per_theta = score * t_distribution.growth(bk, z, theta) - near.mean.first
    per_theta += (score - near.mean.value) * (near.log_r.first - near.log_length.first)
    # Residuals are values less scores, so here they move against the moving axis.
    error = per_theta * (trial.theta - theta) - trial.line_error
    # Both the slope's error and the shape's grow with the distance from the centre.
    growth = tuned.T_ERROR_POWER * score / bk.xp.maximum(score * score, tuned.T_CENTRE**2)
    return limit._replace(error=error, error_growth=growth)


HEAVY_TAILS = Family(
    transforms=False,
    axes=_axes,
    replot=_replot,
    values_and_scores=lambda moving, fixed: (fixed, moving),
    complete_scale=lambda slope, sd, n: slope,
    from_normal=t_distribution.from_normal,
    to_normal=t_distribution.to_normal,
    decay=lambda t, nu: (nu + 1) * t / (nu + t * t),
    score_errors=_score_errors,
    null=_null,
    least_share=lambda span: 1.0,
    profile=_profile,
    published_freedom_lost=math.nan,
)

"""The shape transforms the values, and the scores are the normal ones."""

from dataclasses import replace

from ...base.backend import Array, Backend
from . import null, tuned
from .family import Family, LimitEquation, PerCounts, ShapeEstimate, Trial


def _c4(n: Array) -> Array:
    """Nearly the mean of a normal sample's sd, over σ. The author's software divides by it."""
    return 4 * (n - 1) / (4 * n - 3)


def _null(bk: Backend, per_counts: PerCounts, shape: ShapeEstimate) -> tuple[Array, Array]:
    """The test's null quantiles, between a held shape's and a fitted one's, and how far between."""
    xp = bk.xp
    shape_df = xp.astype(shape.inside, shape.value.dtype)
    if shape.sd is None:
        return null.knots(bk, ("held",), per_counts)[0], shape_df
    # A shape that ends at a bound has still followed the data that far.
    span = ((shape.chart.high - shape.chart.low) / shape.sd) ** 2
    shape_df = xp.maximum(shape_df, xp.sqrt(span / (1 + span)) * tuned.FREEDOM_AT_BOUND)
    held, fitted = null.knots(bk, ("held", "fitted"), per_counts)
    return held + shape_df * (fitted - held), shape_df


def _least_share(span: Array) -> Array:
    return tuned.LEAST_SHARE + tuned.CONFINED_SHARE / (1 + span**2)


def _profile(bk: Backend, limit: LimitEquation, trial: Trial) -> LimitEquation:
    shape, line = trial.refit(trial.theta)
    return limit._replace(shape=shape, line=line, score=limit.score + trial.line_error)


TRANSFORM = Family(
    transforms=True,
    axes=lambda bk, embedded, design: (embedded, design.abscissa[:3]),
    replot=lambda bk, plot, embedded: plot._replace(source=embedded),
    values_and_scores=lambda moving, fixed: (moving, fixed),
    complete_scale=lambda slope, sd, n: sd / _c4(n),
    from_normal=lambda bk, z, shape: z,
    to_normal=lambda bk, score, shape: score,
    decay=lambda score, shape: score,
    score_errors=lambda bk, plot, design, optimum: (design.covariance, design.abscissa),
    null=_null,
    least_share=_least_share,
    profile=_profile,
    published_freedom_lost=1.0,
)

UNTRANSFORMED = replace(
    TRANSFORM, transforms=False, complete_scale=lambda slope, sd, n: sd, published_freedom_lost=0.0
)
"""With no shape at all."""

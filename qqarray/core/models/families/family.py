"""All that depends on which axis of the QQ plot the shape moves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...base.backend import Array, Backend, MaybeArray, Operand
from ...sample.design import Abscissa, Covariance, Design
from ..chart import Chart
from ..plot import Line, Optimum, Plot

PerCounts = Callable[[Callable[..., Any]], Any]
"""`sample.order.per_counts`, for the sample in hand."""


class ShapeEstimate(NamedTuple):
    """What the null distribution of the test of fit depends on, beside the design."""

    value: Array
    chart: Chart
    inside: Array
    """False where the shape is given, or ends at a bound and so could not follow the data."""
    sd: MaybeArray
    """That of θ, or `None` if the shape is given."""


class LimitEquation(NamedTuple):
    """A limit is `line` at `score` + `error`, taken back through the transform with `shape`."""

    shape: Array
    line: Line
    score: Array
    error: Operand
    error_growth: Array
    """d log(standard error) / d score."""


class Trial(NamedTuple):
    """Other shapes than the best, for a profile of the limits."""

    theta: Array
    line_error: Array
    """The part of the line's error, in slopes, that is expected to come with each."""
    optimum: Optimum
    tail: float
    refit: Callable[[Array], tuple[Array, Line]]
    """The shape parameter and the line at θ."""


@dataclass(frozen=True)
class Family:
    transforms: bool
    """Whether the plot shows transformed values."""
    axes: Callable[[Backend, Array, Design], tuple[Any, tuple[Array, Array, Array]]]
    """From the embedded values: the source of the moving axis, and the other one standardised."""
    replot: Callable[[Backend, Plot, Array], Plot]
    """The plot with other embedded values."""
    values_and_scores: Callable[[Any, Any], tuple[Any, Any]]
    """Puts something of the moving axis, and its like of the fixed one, in that order."""
    complete_scale: Callable[[Array, Array, Array], Array]
    """The scale that gives the limits when all values are on the line, from slope, sd and n."""
    from_normal: Callable[[Backend, Array, Array], Array]
    """The score with the same tail probability as a normal one, at a shape."""
    to_normal: Callable[[Backend, Array, Array], Array]
    decay: Callable[[Array, Array], Array]
    """−d log density / d score, at a score and shape."""
    score_errors: Callable[[Backend, Plot, Design, Optimum], tuple[Covariance, Abscissa]]
    """The covariance of the order statistics of these scores, and the scores standardised."""
    null: Callable[[Backend, PerCounts, ShapeEstimate], tuple[Array, Array]]
    """The null quantiles of the test, and how far the shape could follow the data, from 0 to 1."""
    least_share: Callable[[Array], Operand]
    """The least share of a CI's squared radius left to the line, from θ's range in its sds."""
    profile: Callable[[Backend, LimitEquation, Trial], LimitEquation]
    """How a limit changes when the shape does."""
    published_freedom_lost: float
    """From the effective size, in the paper's CI. NaN if the paper has no CI and no test."""

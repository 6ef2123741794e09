"""The sampling errors of the line and the shape, to first order in the residuals."""

from typing import NamedTuple

from ...base.backend import Array, Backend, MaybeArray, Operand
from ...base.settings import Settings
from ...models import MODELS
from ...models.plot import Optimum, Plot
from ...sample.design import error_sums
from ..solution import Solution, searches


class Residuals(NamedTuple):
    """The plot's misfit, 1 − r², as a parabola in θ (Gauss and Newton's)."""

    misfit: Array
    """At a given shape; for a free one, at the θ of the last pass."""
    gradient: MaybeArray = None
    """How the residuals change with θ, after the line has followed, over `gradient_gain`."""
    gradient_gain: MaybeArray = None
    gradient_squares: MaybeArray = None
    best_step: MaybeArray = None
    """The step in θ to the parabola's lowest point, bounds aside."""


class Errors(NamedTuple):
    """Covariances of the errors in the line's mean and slope (in slopes), and in θ.

    A limit at the score s has the mean's error + (s − `score_mean`) × the slope's.
    """

    score_mean: Array
    mean_variance: Array
    mean_slope: Array
    slope_variance: Array
    expected_misfit: Array
    """With the shape held."""
    shape_sd: MaybeArray = None
    mean_shape: MaybeArray = None
    """The covariance with θ, over `shape_sd`; likewise `slope_shape`."""
    slope_shape: MaybeArray = None
    explained_misfit: MaybeArray = None
    """The part of `expected_misfit` that fitting the shape takes away."""
    best_theta: MaybeArray = None
    """The optimum, were there no bounds."""

    def variance(self, score: Operand) -> Array:
        distance = score - self.score_mean
        per_distance = 2 * self.mean_slope + distance * self.slope_variance
        return self.mean_variance + distance * per_distance


def residuals(bk: Backend, plot: Plot, optimum: Optimum, free: bool) -> Residuals:
    """The QQ plot's 1 − r² and, if the shape is `free`, how the residuals move with θ."""
    xp, (_, mean, log_length, log_r), axis = bk.xp, optimum.near, optimum.axis
    scale = xp.exp(log_r.value - log_length.value)
    if bk.eps(scale) < 1e-10:
        misfit = -xp.expm1(2 * log_r.value)
    else:
        # Summing the residuals keeps the digits that 1 − r² loses in a large float32 sample.
        gaps = (axis.value - mean.value * plot.weight) * scale - plot.fixed
        misfit = bk.dot(gaps, gaps)
    if axis.first is None:
        return Residuals(misfit)
    if not free:
        step = optimum.theta - optimum.near.theta
        return Residuals(misfit - (1 - misfit) * step * (2 * log_r.first + step * log_r.second))
    rate, growth = (1.0, 0.0) if axis.chain_rule is None else axis.chain_rule[:2]
    gradient = axis.value * ((growth - log_length.first) / rate)
    gradient += axis.first
    gradient -= plot.weight * ((mean.first - log_length.first * mean.value) / rate)
    gain = scale * rate
    squares = xp.maximum(bk.dot(gradient, gradient) * gain * gain, bk.eps(gradient) ** 2)
    return Residuals(misfit, gradient, gain, squares, (1 - misfit) * log_r.first / squares)


def sampling_errors(bk: Backend, solution: Solution, settings: Settings, left: Residuals) -> Errors:
    """The covariances of the errors in the line's mean, its slope and θ.

    With e the residuals of k points, d their centred scores and g = de/dθ, those errors are 1ᵀe/k,
    dᵀe/dᵀd and −gᵀe/gᵀg. The covariance of e is that of the order statistics. `left` is what
    `residuals` gave.
    """
    xp, model, design = bk.xp, MODELS[settings.model], solution.sample.design
    optimum, n = solution.optimum, design.counts.points
    covariance, scores = model.family.score_errors(bk, solution.plot, design, optimum)
    mean, slope, length = scores.mean_sums, scores.slope_sums, scores.length
    mean_variance, slope_variance = bk.dot(mean, mean), bk.dot(slope, slope)
    errors = Errors(
        scores.mean,
        mean_variance / (n * n),
        bk.dot(mean, slope) / (n * length),
        slope_variance / (length * length),
        (scores.total_variance - mean_variance / n - slope_variance) / (length * length),
    )
    if not searches(settings):
        return errors
    shape = error_sums(bk, covariance, left.gradient)
    size = xp.maximum(xp.sqrt(bk.dot(shape, shape)) * xp.abs(left.gradient_gain), bk.eps(shape))
    per_sd = left.gradient_gain / size
    sd = size / (left.gradient_squares * length)
    chart = solution.plot.chart
    at_bound = (optimum.theta <= chart.low) | (optimum.theta >= chart.high)
    return errors._replace(
        shape_sd=sd,
        mean_shape=per_sd * bk.dot(mean, shape) / n,
        slope_shape=per_sd * bk.dot(slope, shape) / length,
        explained_misfit=sd * sd * left.gradient_squares,
        best_theta=xp.where(at_bound, optimum.near.theta + left.best_step, optimum.theta),
    )

"""The QQ line and its correlation, as smooth functions of the shape."""

from typing import Any, NamedTuple

from ..base.backend import Array, Backend
from .chart import Chart, MovingAxis, Taylor


class Plot(NamedTuple):
    """A QQ plot. One axis moves with the shape: the values under a transform, the scores for t."""

    source: Any
    """What the model makes the moving axis from."""
    fixed: Array
    """The other axis less its mean, at unit length, and zero off the line."""
    fixed_mean: Array
    fixed_length: Array
    weight: Array
    points: Array
    chart: Chart


class Moments(NamedTuple):
    """The moving axis near `theta`: enough to refit the line at a θ close by, with no new pass."""

    theta: Array
    mean: Taylor
    log_length: Taylor
    log_r: Taylor


class Line(NamedTuple):
    """A line on the centred scale."""

    location: Array
    scale: Array


class Optimum(NamedTuple):
    theta: Array
    near: Moments
    axis: MovingAxis
    """The moving axis and its first derivative, at `near.theta`."""


def moments(bk: Backend, plot: Plot, axis: MovingAxis) -> Moments:
    """The mean and log length of the QQ plot's moving axis, and ln r, with two derivatives in θ."""
    xp, dot, n = bk.xp, bk.dot, plot.points
    _, v0, v1, v2, chain_rule = axis
    m0, product, own = dot(v0, plot.weight) / n, dot(v0, plot.fixed), dot(v0, v0)
    squares = own - n * m0 * m0
    log_length = 0.5 * xp.log(squares)
    log_r = xp.log(product) - log_length
    if v1 is None:
        return Moments(axis.theta, *(Taylor(x, None, None) for x in (m0, log_length, log_r)))

    m1, m2 = dot(v1, plot.weight) / n, dot(v2, plot.weight) / n
    product_1, product_2 = dot(v1, plot.fixed), dot(v2, plot.fixed)
    own_1, own_2, firsts = dot(v0, v1), dot(v0, v2), dot(v1, v1)
    if chain_rule is not None:
        firsts = chain_rule.first_1 * (chain_rule.first_1 * firsts + chain_rule.first_0 * own_1)
        (m1, m2), (own_1, own_2) = chain_rule.of(m0, m1, m2), chain_rule.of(own, own_1, own_2)
        firsts += chain_rule.first_0 * own_1
        product_1, product_2 = chain_rule.of(product, product_1, product_2)
    length_1 = (own_1 - n * m0 * m1) / squares
    length_2 = (firsts + own_2 - n * (m1 * m1 + m0 * m2)) / squares - 2 * length_1 * length_1
    product_1 = product_1 / product
    product_2 = product_2 / product - product_1 * product_1
    length = Taylor(log_length, length_1, length_2)
    correlation = Taylor(log_r, product_1 - length_1, product_2 - length_2)
    return Moments(axis.theta, Taylor(m0, m1, m2), length, correlation)


def moments_at(bk: Backend, near: Moments, theta: Array) -> tuple[Array, Array, Array]:
    """The mean and root sum of squares of the QQ plot's moving axis, and its correlation, at θ."""
    xp, mean, log_length = bk.xp, near.mean, near.log_length
    if mean.first is None:
        return mean.value, xp.exp(log_length.value), xp.exp(near.log_r.value)
    step = theta - near.theta
    # The mean grows as the length does; their ratio is far closer to a parabola than either.
    _, growth, curvature = log_length
    second = mean.second - 2 * growth * mean.first + (growth * growth - curvature) * mean.value
    relative = Taylor(mean.value, mean.first - growth * mean.value, second)
    ratio = xp.exp(step * (growth + 0.5 * step * curvature))
    length = xp.exp(log_length.value) * ratio
    return relative.after(step) * ratio, length, xp.exp(near.log_r.after(step))

"""The QQ line and its correlation, as smooth functions of the shape."""

from typing import Any, NamedTuple

from .backend import Array, Backend
from .design import Design, standardise
from .models.model import Chart, Jet, Model, Path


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
    mean: Jet
    log_length: Jet
    log_r: Jet


class Line(NamedTuple):
    """A line on the centred scale."""

    location: Array
    scale: Array


def make_plot(bk: Backend, model: Model, values: Array, design: Design, chart: Chart) -> Plot:
    embedded, points = model.embed(bk, values, chart), design.counts.points
    if model.scores is None:
        source, fixed = embedded, design.abscissa[:3]
    else:
        source = model.scores.prepare(bk, design.scores * design.weight)
        fixed = standardise(bk, embedded, design.weight, points)
    return Plot(source, *fixed, design.weight, points, chart)


def trace(bk: Backend, model: Model, plot: Plot, theta: Array) -> Path:
    if model.shape is None:
        return Path(theta, plot.source, None, None)
    return model.shape.path(bk, plot.source, plot.chart, theta)


def moments(bk: Backend, plot: Plot, path: Path) -> Moments:
    xp, dot, n = bk.xp, bk.dot, plot.points
    _, v0, v1, v2, mix = path
    m0, product, own = dot(v0, plot.weight) / n, dot(v0, plot.fixed), dot(v0, v0)
    squares = own - n * m0 * m0
    log_length = 0.5 * xp.log(squares)
    log_r = xp.log(product) - log_length
    if v1 is None:
        return Moments(path.theta, *(Jet(x, None, None) for x in (m0, log_length, log_r)))

    m1, m2 = dot(v1, plot.weight) / n, dot(v2, plot.weight) / n
    product_1, product_2 = dot(v1, plot.fixed), dot(v2, plot.fixed)
    own_1, own_2, firsts = dot(v0, v1), dot(v0, v2), dot(v1, v1)
    if mix is not None:
        firsts = mix.first_1 * (mix.first_1 * firsts + mix.first_0 * own_1)
        (m1, m2), (own_1, own_2) = mix.of(m0, m1, m2), mix.of(own, own_1, own_2)
        firsts += mix.first_0 * own_1
        product_1, product_2 = mix.of(product, product_1, product_2)
    length_1 = (own_1 - n * m0 * m1) / squares
    length_2 = (firsts + own_2 - n * (m1 * m1 + m0 * m2)) / squares - 2 * length_1 * length_1
    product_1 = product_1 / product
    product_2 = product_2 / product - product_1 * product_1
    return Moments(
        path.theta,
        Jet(m0, m1, m2),
        Jet(log_length, length_1, length_2),
        Jet(log_r, product_1 - length_1, product_2 - length_2),
    )


def _at(bk: Backend, near: Moments, theta: Array) -> tuple[Array, Array, Array]:
    """The moving axis's mean and length, and r, at θ."""
    xp, mean, log_length = bk.xp, near.mean, near.log_length
    if mean.first is None:
        return mean.value, xp.exp(log_length.value), xp.exp(near.log_r.value)
    step = theta - near.theta
    # The mean grows as the length does; their ratio is far closer to a parabola than either.
    _, growth, curvature = log_length
    level = Jet(
        mean.value,
        mean.first - growth * mean.value,
        mean.second - 2 * growth * mean.first + (growth * growth - curvature) * mean.value,
    )
    ratio = xp.exp(step * (growth + 0.5 * step * curvature))
    return (
        level.after(step) * ratio,
        xp.exp(log_length.value) * ratio,
        xp.exp(near.log_r.after(step)),
    )


def lines_at(
    bk: Backend, model: Model, plot: Plot, near: Moments, theta: Array, complete: Array
) -> tuple[Line, Line, Array]:
    """The least-squares line, the line that gives the limits, and r, at a θ near `near.theta`.

    With complete data and normal scores the limits come from the mean and sd instead, and the sd of
    transformed values is divided by c4, as in the author's software.
    """
    xp, unit, n = bk.xp, plot.chart.unit, plot.points
    mean, length, r = _at(bk, near, theta)
    if model.scores is not None:
        slope = r * plot.fixed_length / length
        line = Line((plot.fixed_mean - slope * mean) * unit, slope * unit)
        return line, line, r
    slope = r * length / plot.fixed_length
    line = Line((mean - slope * plot.fixed_mean) * unit, slope * unit)
    c4 = 4 * (n - 1) / (4 * n - 3) if model.transforms else 1.0
    sd = length * (unit / (c4 * xp.sqrt(n - 1)))
    return line, Line(line.location, xp.where(complete, sd, line.scale)), r

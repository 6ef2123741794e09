"""A model from its transform alone, whose derivatives and inverse are found numerically."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..base.backend import Array, Backend
from .chart import Chart, MovingAxis, Points
from .model import Bounds, Domain, Model, PlotRange, Shape

Transform = Callable[[Backend, Array, Array], Array]
"""`transform(bk, x, shape)`. It must rise with x, and be smooth in the shape."""

_HALVINGS = 64


def from_transform(transform: Transform, bounds: tuple[float, float], **more: Any) -> Model:
    """`bounds` are the shapes to search, in which a step of 1 should be a large change.

    `more` are other fields of `Model`, such as `name`, `about` and `domain`.
    """
    domain: Domain = more.get("domain", Domain())

    def slope(bk: Backend, x: Array, shape: Array, share: float) -> Array:
        step = domain.within_reach(bk, x, bk.xp.where(x == 0, 1.0, bk.xp.abs(x))) * share
        return (transform(bk, x + step, shape) - transform(bk, x - step, shape)) / (2 * step)

    def textbook(bk: Backend, shape: Array, centre: Array) -> tuple[Array, Array]:
        # Any gain near the slope will do, and a wide step keeps it smooth in the shape.
        return transform(bk, centre, shape), slope(bk, centre, shape, 0.01)

    def forward(bk: Backend, x: Array, shape: Array, centre: Array) -> Array:
        offset, gain = textbook(bk, shape, centre)
        return (transform(bk, x, shape) - offset) / gain

    def inverse(bk: Backend, y: Array, shape: Array, centre: Array) -> Array:
        offset, gain = textbook(bk, shape, centre)
        wanted = offset + gain * y
        root = _bisect(bk.plain or bk, transform, domain, *bk.detach((wanted, shape, centre)))
        if not bk.differentiating:
            return root
        share = bk.eps(y) ** (1 / 3)
        return root + bk.follow_root(
            root, lambda x: x - (transform(bk, x, shape) - wanted) / slope(bk, x, shape, share)
        )

    def chart(bk: Backend, points: Points, given: Bounds) -> Chart:
        low, high = given or (bk.xp.full_like(points.centre, end) for end in bounds)
        return Chart(points.centre, points.highest / 4 - points.lowest / 4, low, high, low, high)

    axis = partial(_axis, forward)
    shape = Shape(
        axis=axis,
        parameter=lambda bk, chart, theta: theta,
        grid=lambda bk, chart, fraction: chart.low + fraction * (chart.high - chart.low),
        grid_size=12,
        opening=lambda bk, x, chart: axis(bk, x, chart, (chart.low + chart.high) / 2),
    )
    more = {"plot_range": PlotRange(lambda best, sd: bounds)} | more
    return Model(chart, lambda bk, x, chart: x, forward, inverse, textbook, shape, **more)


def _axis(forward: Any, bk: Backend, x: Array, chart: Chart, theta: Array) -> MovingAxis:
    """By central differences, with the step that balances their error against rounding."""
    step = bk.eps(theta) ** 0.25
    below, value, above = (
        forward(bk, x, theta + offset, chart.centre) / chart.unit for offset in (-step, 0, step)
    )
    first, second = (above - below) / (2 * step), (above - 2 * value + below) / step**2
    return MovingAxis(theta, value, first, second)


def _bisect(
    bk: Backend, transform: Transform, domain: Domain, wanted: Array, shape: Array, centre: Array
) -> Array:
    """The x whose transform is `wanted`, or the domain's edge if there is none.

    It halves the range of t in x = centre + size × sinh(t), and so reaches any magnitude.
    """
    xp = bk.xp
    size = xp.where(centre == 0, 1.0, xp.abs(centre))
    reach = math.log(xp.finfo(centre.dtype).max) / 4

    def halve(t: Array, step: Array) -> Array:
        x = centre + size * xp.sinh(t)
        is_short = (x <= domain.low) | ((x < domain.high) & (transform(bk, x, shape) < wanted))
        return xp.where(is_short, t + step, t - step)

    steps = bk.constant(reach / 2.0 ** np.arange(1, _HALVINGS + 1), centre)
    t = bk.repeat(halve, xp.zeros_like(wanted), steps)
    x = xp.where(xp.abs(t) < 0.999 * reach, centre + size * xp.sinh(t), t * math.inf)
    return xp.where(xp.isnan(wanted), wanted, bk.clip(x, domain.low, domain.high))

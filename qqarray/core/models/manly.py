"""Manly's exponential transform, (exp(λx) − 1) / λ, which takes zeros and negative values.

Manly 1976, doi:10.2307/2988129
"""

from ..base.backend import Array, Backend
from ..base.estimate import About
from . import exponential, normal
from .chart import Chart, Points
from .model import Bounds, Model, PlotRange

DEFAULT_BOUND = 10.0
"""On λ × the root mean square distance from the median."""


def _chart(bk: Backend, points: Points, bounds: Bounds) -> Chart:
    centre = points.centre
    if bounds is None:
        plain = normal.chart(bk, points, None)
        u = normal.embed(bk, points.values, plain)
        widest = DEFAULT_BOUND / (plain.unit * bk.xp.sqrt(bk.dot(u, u) / points.count))
        bounds = -widest, widest
    return exponential.chart(bk, centre, points.lowest - centre, points.highest - centre, *bounds)


def _forward(bk: Backend, x: Array, power: Array, centre: Array) -> Array:
    return exponential.bend(bk, x - centre, power)


def _inverse(bk: Backend, y: Array, power: Array, centre: Array) -> Array:
    return centre + exponential.unbend(bk, y, power)


def _textbook(bk: Backend, power: Array, centre: Array) -> tuple[Array, Array]:
    return exponential.bend(bk, centre, power), bk.xp.exp(power * centre)


MODEL = Model(
    _chart,
    normal.embed,
    _forward,
    _inverse,
    _textbook,
    exponential.SHAPE,
    name="manly",
    about=About("Manly", "λ", "Manly's model took (exp(λx) − 1)/λ to be normal (Manly 1976)."),
    plot_range=PlotRange(lambda best, sd: (best - 1 / sd, best + 1 / sd)),
    calibrated=True,
)

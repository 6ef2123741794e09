"""Box and Cox's power transform, (x^λ − 1) / λ.

Box and Cox 1964, doi:10.1111/j.2517-6161.1964.tb00553.x
"""

from ..base.backend import Array, Backend
from ..base.estimate import About
from ..sample.transform import DEFAULT_BOUND
from . import exponential
from .chart import Chart, Points
from .model import POSITIVE, Bounds, Model, PlotRange


def _chart(bk: Backend, points: Points, bounds: Bounds) -> Chart:
    """The scale and the search range for λ."""
    xp, centre = bk.xp, points.centre
    widest = xp.full_like(centre, DEFAULT_BOUND)
    lowest, highest = xp.log(points.lowest / centre), xp.log(points.highest / centre)
    return exponential.chart(bk, centre, lowest, highest, *(bounds or (-widest, widest)))


def _embed(bk: Backend, x: Array, chart: Chart) -> Array:
    # Dividing first keeps the digits of narrow data, which log(x) − log(centre) loses.
    u = bk.xp.log(x / chart.centre)
    u *= 1 / chart.unit
    return u


def _forward(bk: Backend, x: Array, power: Array, centre: Array) -> Array:
    return exponential.bend(bk, bk.xp.log(x / centre), power)


def _inverse(bk: Backend, y: Array, power: Array, centre: Array) -> Array:
    return centre * bk.xp.exp(exponential.unbend(bk, y, power))


def _textbook(bk: Backend, power: Array, centre: Array) -> tuple[Array, Array]:
    return exponential.bend(bk, bk.xp.log(centre), power), centre**power


MODEL = Model(
    _chart,
    _embed,
    _forward,
    _inverse,
    _textbook,
    exponential.SHAPE,
    name="boxcox",
    about=About(
        "Box-Cox", "λ", "The Box-Cox model took (x^λ − 1)/λ to be normal (Box and Cox 1964)."
    ),
    domain=POSITIVE,
    plot_range=PlotRange(lambda best, sd: (-DEFAULT_BOUND, DEFAULT_BOUND)),
    calibrated=True,
)

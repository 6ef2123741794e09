"""The normal model: the values as they are."""

from ..base.backend import Array, Backend
from ..base.estimate import About
from ..base.status import Status
from .chart import Chart, Points
from .model import Bounds, Model


def chart(bk: Backend, points: Points, bounds: Bounds) -> Chart:
    return Chart(points.centre, points.highest / 4 - points.lowest / 4)


def embed(bk: Backend, x: Array, chart: Chart) -> Array:
    return (x - chart.centre) / chart.unit


MODEL = Model(
    chart=chart,
    embed=embed,
    forward=lambda bk, x, shape, centre: x - centre,
    inverse=lambda bk, y, shape, centre: y + centre,
    textbook=lambda bk, shape, centre: (centre, bk.xp.ones_like(centre)),
    name="normal",
    about=About(
        "Normal",
        method="The normal model took the results as they were.",
        advice={Status.NOT_FINITE: "A value is infinite: correct it, or mark it as censored."},
    ),
    calibrated=True,
)

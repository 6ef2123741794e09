"""Student's t with ν degrees of freedom (Appendix H): the scores move, and the values do not."""

from dataclasses import replace

from ..base.backend import Array, Backend
from ..base.estimate import About
from ..base.status import Status
from . import normal
from .chart import Chart, MovingAxis, Points
from .families import t_distribution
from .families.heavy_tails import HEAVY_TAILS
from .model import Bounds, PlotRange, Shape

DEFAULT_BOUNDS = (1.0, 1000.0)
TRUSTED_MISFIT = 0.25
"""A precaution: benchmarks/calibration/constants.py finds no rival peak, however poor the fit."""
_OPENING_NU = 8.0
"""Any ν well inside the range serves: it only gives the search its first guess."""


def _chart(bk: Backend, points: Points, bounds: Bounds) -> Chart:
    """The values' scale, and the search range for t's ν, both as ν and as θ = ln(1/ν + 0.15)."""
    # One row of bounds serves all analytes, so that the scan's scores are shared too.
    fewest, most = bounds or (bk.constant([[nu]], points.centre) for nu in DEFAULT_BOUNDS)
    return normal.chart(bk, points, None)._replace(
        low=t_distribution.theta_of(bk, most),
        high=t_distribution.theta_of(bk, fewest),
        shape_at_low=most,
        shape_at_high=fewest,
        trusted_misfit=TRUSTED_MISFIT,
    )


def _axis(bk: Backend, prepared: tuple[Array, Array], chart: Chart, theta: Array) -> MovingAxis:
    """Student's t scores T = z · exp(H), with their first two derivatives in θ."""
    z, basis = prepared
    h, growth, curvature = t_distribution.log_ratio(bk, basis, theta, slice(0, 3))
    value = bk.xp.exp(h)
    value *= z
    second = growth * growth
    second += curvature
    second *= value
    return MovingAxis(theta, value, value * growth, second)


def _opening(bk: Backend, prepared: tuple[Array, Array], chart: Chart) -> MovingAxis:
    """The t scores and their two derivatives at a fixed ν, for the search's first guess."""
    theta = t_distribution.theta_of(bk, bk.constant([[_OPENING_NU]], chart.unit))

    def vectors(z: Array) -> tuple[Array, ...]:
        return _axis(bk, (z, t_distribution.score_basis(bk, z)), chart, theta)[1:4]

    return MovingAxis(theta, *bk.per_pattern(vectors, prepared[0]))


MODEL = replace(
    normal.MODEL,
    chart=_chart,
    shape=Shape(
        axis=_axis,
        parameter=lambda bk, chart, theta: t_distribution.nu_of(bk, theta),
        grid=lambda bk, chart, fraction: chart.low + fraction * (chart.high - chart.low),
        grid_size=8,
        opening=_opening,
        least=1.0,
        least_tail=0.02,  # On 99% limits, benchmarks/calibration finds the CIs too narrow.
        family=HEAVY_TAILS,
    ),
    name="t",
    about=About(
        "Student's t",
        "ν",
        "The t model took the results to follow Student's t with ν degrees of freedom.",
        {
            **normal.MODEL.about.advice,
            Status.AT_BOUND: (
                "The best ν is at the end of its range: if it is large, the normal model will do; "
                "if small, check the extreme values."
            ),
        },
    ),
    plot_range=PlotRange(lambda best, sd: DEFAULT_BOUNDS, logarithmic=True),
    calibrated=True,
)

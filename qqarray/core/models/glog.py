"""The generalised logarithm, asinh(x / c): linear within c of zero, and a logarithm beyond.

The plot stops changing once c is well outside the data's magnitudes, and a search in log c would
crawl along those plateaus. So θ = log((c² + k²) / (c² + 1)), in units of the largest magnitude and
with k below the smallest. This is log c² among the data, and reaches each plateau in a finite step.

Durbin, Hardin, Hawkins and Rocke 2002, doi:10.1093/bioinformatics/18.suppl_1.S105
"""

import math
from functools import partial
from typing import NamedTuple

from ..base.backend import Array, Backend, MaybeArray
from ..base.estimate import About
from ..base.status import Status
from .chart import ChainRule, Chart, MovingAxis, Points, Taylor
from .model import Bounds, Model, PlotRange, Shape

DEFAULT_RANGE_FACTOR = 100.0
"""c is searched this many times beyond the smallest and the largest magnitude, zero aside."""
TRUSTED_MISFIT = 0.011
"""About half the least 1 − r seen with a rival peak. See benchmarks/calibration/constants.py."""


class _Extra(NamedTuple):
    k_squared: Array
    """In units of the largest magnitude."""
    reaches_zero: Array


def _chart(bk: Backend, points: Points, bounds: Bounds) -> Chart:
    """The scale and the search range for c in the transform asinh(x / c), both as c and as θ."""
    xp = bk.xp
    unit = xp.maximum(xp.abs(points.lowest), xp.abs(points.highest))
    # With a zero or a change of sign, the plot keeps changing however small c gets,
    # and r may have two peaks however good the fit.
    plateau = (points.lowest > 0) | (points.highest < 0)
    nearer_end = xp.minimum(xp.abs(points.lowest), xp.abs(points.highest))
    smallest = bk.on_rows(~plateau, partial(_smallest_size, bk), points.values, nearer_end)
    low, high = bounds or (smallest / DEFAULT_RANGE_FACTOR, unit * DEFAULT_RANGE_FACTOR)
    k_squared = xp.where(plateau, smallest / 2, xp.minimum(smallest / 2, low)) / unit
    # Its square, and the products of that, must not underflow.
    tiny = xp.finfo(unit.dtype).smallest_normal ** 0.45
    k_squared = xp.maximum(k_squared, tiny) ** 2
    return Chart(
        points.centre,
        unit,
        _theta(bk, (low / unit) ** 2, k_squared),
        _theta(bk, (high / unit) ** 2, k_squared),
        low,
        high,
        xp.where(plateau, xp.full_like(unit, TRUSTED_MISFIT), -math.inf),
        _Extra(k_squared, ~plateau),
    )


def _smallest_size(bk: Backend, x: Array) -> Array:
    return bk.xp.min(bk.xp.where(x != 0, bk.xp.abs(x), math.inf), axis=-1, keepdims=True)


def _theta(bk: Backend, square: Array, k_squared: Array) -> Array:
    return -bk.xp.log1p((1 - k_squared) / (square + k_squared))


def _square(bk: Backend, chart: Chart, theta: Array) -> Array:
    """The c² of asinh(x / c) at θ, in units of the largest magnitude, and kept above zero."""
    k_squared = chart.extra.k_squared
    return bk.xp.maximum(
        (1 - k_squared) / bk.xp.abs(bk.xp.expm1(-theta)) - k_squared, k_squared * bk.eps(k_squared)
    )


def _embed(bk: Backend, x: Array, chart: Chart) -> Array:
    return x / bk.xp.copysign(chart.unit, chart.centre)


def _rates(square: Array, k_squared: Array) -> tuple[Array, Array]:
    """The first two derivatives of c² in θ."""
    first = (square + k_squared) * (square + 1) / (1 - k_squared)
    return first, first * (2 * square + k_squared + 1) / (1 - k_squared)


def _asinh_parts(
    bk: Backend, u: Array, square: Array, mixed: MaybeArray
) -> tuple[Array, Array, Array]:
    """P = u + √(u² + c²), and multiples of the derivatives of log P in c²: 2 and -4 times them.

    ln P is asinh(u / c) + ln c, and `square` is c². `mixed` marks the rows in which u may be
    negative, where the sum needs a form that does not cancel.
    """
    radius = u * u
    radius += square
    radius = bk.xp.sqrt(radius)
    total = radius + u
    if mixed is not None:
        total = bk.on_rows(mixed, partial(_without_cancelling, bk), (u, radius, square), total)
    first = 1 / (radius * total)
    second = total / radius
    second += 1
    second *= first
    second *= first
    return total, first, second


def _without_cancelling(bk: Backend, rows: tuple[Array, Array, Array]) -> Array:
    """P for u of either sign."""
    u, radius, square = rows
    size = bk.xp.abs(u)
    return (size + u) + square / (size + radius)


def _axis(bk: Backend, u: Array, chart: Chart, theta: Array) -> MovingAxis:
    """The transformed values asinh(u / c), centred and scaled, with two derivatives in θ.

    θ is the search's form of c, about ln c². The transform is 0 with slope 1 at the median. `first`
    and `second` are multiples of derivatives in c², which `chain_rule` turns into those in θ.
    """
    xp = bk.xp
    # Near the linear end the derivatives cancel, so they are taken just short of it,
    # where the rounding error of the second is about the error of moving.
    theta = xp.minimum(theta, -(bk.eps(u) ** 0.21))
    square, centre = _square(bk, chart, theta), xp.abs(chart.centre) / chart.unit
    total, first, second = _asinh_parts(bk, u, square, chart.extra.reaches_zero)
    total_0, first_0, second_0 = _asinh_parts(bk, centre, square, None)
    total /= total_0
    first -= first_0
    second -= second_0
    value = xp.log(total)

    # The gain makes the slope 1 at the centre, whatever c is.
    rate, acceleration = _rates(square, chart.extra.k_squared)
    radius_squared, quickening = centre * centre + square, acceleration / rate
    gain, growth = xp.copysign(xp.sqrt(radius_squared), chart.centre), 0.5 * rate / radius_squared
    value *= gain
    per_square = gain * rate / 2
    chain_rule = ChainRule(
        per_square,
        growth,
        -per_square * rate / 2,
        per_square * (quickening + 2 * growth),
        growth * (quickening - growth),
    )
    return MovingAxis(theta, value, first, second, chain_rule)


def _opening(bk: Backend, u: Array, chart: Chart) -> MovingAxis:
    theta = _theta(bk, (chart.centre / chart.unit) ** 2 / 4, chart.extra.k_squared)
    return _axis(bk, u, chart, theta)


def _log_jacobian(bk: Backend, u: Array, chart: Chart, theta: Array) -> Taylor:
    """The log Jacobian of the scaled asinh(u / c) transform, with two derivatives in θ."""
    xp, square = bk.xp, _square(bk, chart, theta)
    rate, acceleration = _rates(square, chart.extra.k_squared)
    at_centre, each = 1 / ((chart.centre / chart.unit) ** 2 + square), 1 / (u * u + square)
    first = (at_centre - each) / 2
    second = first * acceleration - (first * rate) * ((at_centre + each) * rate)
    terms = xp.log(each / at_centre) / 2, first * rate, second
    return Taylor(*(xp.sum(term, axis=-1, keepdims=True) for term in terms))


def _forward(bk: Backend, x: Array, c: Array, centre: Array) -> Array:
    xp = bk.xp
    return xp.hypot(centre, c) * (xp.asinh(x / c) - xp.asinh(centre / c))


def _inverse(bk: Backend, y: Array, c: Array, centre: Array) -> Array:
    offset, gain = _textbook(bk, c, centre)
    return c * bk.xp.sinh(offset + gain * y)


def _textbook(bk: Backend, c: Array, centre: Array) -> tuple[Array, Array]:
    return bk.xp.asinh(centre / c), 1 / bk.xp.hypot(centre, c)


_SHAPE = Shape(
    axis=_axis,
    parameter=lambda bk, chart, theta: chart.unit * bk.xp.sqrt(_square(bk, chart, theta)),
    grid=lambda bk, chart, fraction: chart.low + fraction * (chart.high - chart.low),
    grid_size=8,
    opening=_opening,
    log_jacobian=_log_jacobian,
    least=math.ulp(0),
    most_censored=0.2,  # From 30%, benchmarks/calibration finds the CIs too wide.
)
MODEL = Model(
    _chart,
    _embed,
    _forward,
    _inverse,
    _textbook,
    _SHAPE,
    name="glog",
    about=About(
        "Generalised log",
        "c",
        "The generalised log model took asinh(x/c) to be normal (Durbin and others 2002).",
        {
            Status.AT_BOUND: (
                "The best c is at the end of its range, where by default the transform is a "
                "logarithm or a straight line: if the fit is poor, use the local model."
            )
        },
    ),
    plot_range=PlotRange(lambda best, sd: (best / 100, best * 100), logarithmic=True),
    calibrated=True,
)

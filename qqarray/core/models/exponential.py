"""The family (exp(λu) − 1) / λ: Manly's transform of the values, and Box-Cox's of their logs."""

import math
from collections.abc import Callable

from ..base.backend import Array, Backend
from ..sample.transform import box_cox, inverse_box_cox
from .chart import Chart, MovingAxis, Taylor
from .model import Shape

TRUSTED_MISFIT = 0.038
"""About half the least 1 − r seen with a rival peak. See benchmarks/calibration/constants.py."""


def bend(bk: Backend, u: Array, power: Array) -> Array:
    """(exp(λu) − 1) / λ, which is u at λ = 0."""
    return _through_zero(bk, box_cox, u, power, (1 / 2, 1 / 6, 1 / 24))


def unbend(bk: Backend, y: Array, power: Array) -> Array:
    """The inverse of `bend`: infinite where y is outside its range."""
    return _through_zero(bk, inverse_box_cox, y, power, (-1 / 2, 1 / 3, -1 / 4))


def _through_zero(
    bk: Backend, f: Callable[..., Array], u: Array, power: Array, series: tuple[float, ...]
) -> Array:
    """f(u, λ), a Box-Cox transform or its inverse, continued through λ = 0, where it is u.

    When derivatives are taken, it is u × (1 + z × the `series` in z) for small z = λu.
    """
    xp = bk.xp
    if not bk.differentiating:
        return xp.where(power == 0, u, f(bk, u, power))
    # Near λ = 0 the quotient's derivative loses every digit.
    z = xp.where(power == 0, power * xp.where(xp.isfinite(u), u, 0.0), power * u)
    small = xp.abs(z) < bk.eps(z) ** 0.25
    near = u * (1 + z * (series[0] + z * (series[1] + z * series[2])))
    return xp.where(small, near, f(bk, xp.where(small, 0.0, u), xp.where(small, 1.0, power)))


def chart(
    bk: Backend, centre: Array, lowest: Array, highest: Array, low: Array, high: Array
) -> Chart:
    """The scale and the search range for the transform (exp(λu) − 1)/λ, with θ = λ × unit.

    u runs from `lowest` to `highest`, and the unit is a quarter of that range. λ runs from `low` to
    `high`, narrowed where the transform would overflow.
    """
    xp = bk.xp
    # Keep the squares of exp(λu) finite, unless the bounds leave no such λ.
    room = 0.35 * math.log(xp.finfo(centre.dtype).max)
    low, high = (
        bk.clip(-room / xp.abs(lowest), low, high),
        bk.clip(room / xp.abs(highest), low, high),
    )
    unit = highest / 4 - lowest / 4
    return Chart(centre, unit, low * unit, high * unit, low, high, TRUSTED_MISFIT)


def _beside_zero(bk: Backend, theta: Array) -> Array:
    """The rescaled power θ, moved just off zero, where the transform's derivatives would cancel.

    The second derivative loses eps / θ², and moving costs θ³: this gap keeps both far below the
    search's tolerance.
    """
    xp, gap = bk.xp, bk.eps(theta) ** 0.3
    # A θ that is zero but for rounding always goes to the same side.
    side = xp.copysign(xp.ones_like(theta), theta + gap * gap)
    return xp.where(xp.abs(theta) < gap, gap * side, theta)


def _axis(bk: Backend, u: Array, chart: Chart, theta: Array) -> MovingAxis:
    theta = _beside_zero(bk, theta)
    return _with_derivatives(u, bk.xp.expm1(theta * u), theta)


def _axis_through(bk: Backend, value: Array, theta: Array) -> MovingAxis:
    """The values (exp(θu) − 1)/θ with two derivatives in θ, given those values and not u."""

    def moved_beside(rows: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        value, theta, beside = rows
        u = unbend(bk, value, theta)
        return u, bk.xp.expm1(beside * u)

    beside = _beside_zero(bk, theta)
    # Where the transform has levelled off, rounding can put a value on its asymptote.
    scaled = bk.xp.maximum(value * theta, bk.eps(value) - 1)
    u = bk.xp.log1p(scaled)
    u *= 1 / beside
    near_zero = bk.xp.abs(beside) > bk.xp.abs(theta)
    u, scaled = bk.on_rows(near_zero, moved_beside, (value, theta, beside), (u, scaled))
    return _with_derivatives(u, scaled, beside)


def _with_derivatives(u: Array, value: Array, theta: Array) -> MovingAxis:
    """The axis (exp(θu) − 1)/θ, with its first two derivatives in θ.

    `value` is exp(θu) − 1, and is overwritten. With B the axis, B′ = (u exp(θu) − B)/θ and B″ = (u²
    exp(θu) − 2B′)/θ.
    """
    reciprocal = 1 / theta
    moment = value + 1
    moment *= u
    value *= reciprocal
    first = moment - value
    first *= reciprocal
    moment *= u
    moment -= first
    moment -= first
    moment *= reciprocal
    return MovingAxis(theta, value, first, moment)


def _opening(bk: Backend, u: Array, chart: Chart) -> MovingAxis:
    """The transform (exp(θu) − 1)/θ at θ = 0, which is u, with its θ derivatives u²/2 and u³/3."""
    first = u * u
    second = first * u
    first *= 1 / 2
    second *= 1 / 3
    return MovingAxis(bk.xp.zeros_like(chart.unit), u, first, second)


def _grid(bk: Backend, chart: Chart, fraction: Array) -> Array:
    low, high = bk.xp.asinh(2 * chart.low), bk.xp.asinh(2 * chart.high)
    return bk.xp.sinh(low + fraction * (high - low)) / 2


def _log_jacobian(bk: Backend, u: Array, chart: Chart, theta: Array) -> Taylor:
    total = bk.xp.sum(u, axis=-1, keepdims=True)
    return Taylor(theta * total, total, bk.xp.zeros_like(total))


SHAPE = Shape(
    axis=_axis,
    parameter=lambda bk, chart, theta: theta / chart.unit,
    grid=_grid,
    grid_size=12,
    opening=_opening,
    log_jacobian=_log_jacobian,
    axis_through=_axis_through,
)

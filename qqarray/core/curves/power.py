"""Box and Cox's power for the results over their median, as in Cole's LMS method.

Results that are normal on the plain scale are skewed to the left on logs, and the more so at ages
where their relative spread is wide. One power takes that out. Without it, the curve of skewness
would have to follow the spread.
"""

from typing import NamedTuple

from ..base.backend import Array, Backend
from .shape import CurveShape, rates

SKEWNESS_OF_POWER = 1.66
"""On logs of spread s, results that are normal at the power λ have a skewness near −1.66 λ s."""
LEAST_EVIDENCE = 1.5
"""The standard errors by which a power must differ from the usual one: 0, or 1 if signed."""


class Units(NamedTuple):
    """The fit is to (y − centre) / unit, for y on the working scale."""

    centre: Array
    unit: Array
    signed: Array


def power_at_nodes(bk: Backend, units: Units, location: Array, power: Array) -> Array:
    """The power at each node, in the fit's units.

    On the asinh scale it fades near zero, where asinh is straight and there is nothing to undo.
    """
    curvature = bk.xp.where(units.signed, bk.xp.tanh(units.centre + units.unit * location), 1.0)
    return power * units.unit * curvature


def next_power(
    bk: Backend, units: Units, shape: CurveShape, information: Array, power: Array
) -> Array:
    """The next estimate of the Box-Cox power, shrunk toward the usual one and held within 0 to 1.

    The usual power is 0, or 1 if there are negative results. The step is the regression of the
    remaining skewness on that which a power of 1 would cause, weighted by `information`.
    """
    xp, weight = bk.xp, information / rates(shape)[2] ** 2
    due = (
        -SKEWNESS_OF_POWER * shape.spread * power_at_nodes(bk, units, shape.location, 1 + 0 * power)
    )
    precision = bk.dot(weight, due * due) + 1e-12
    usual = xp.astype(units.signed, power.dtype)
    excess = power + bk.dot(weight, due * shape.skewness) / precision - usual
    kept = xp.maximum(1 - LEAST_EVIDENCE**2 / (excess * excess * precision + 1e-12), 0.0)
    # A skew to the right is often a few ill subjects, whom a negative power would follow far out.
    return bk.clip(usual + kept * excess, 0.0, 1.0)

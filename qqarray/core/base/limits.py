"""The columns of a reference interval, whatever the model."""

import math
from typing import NamedTuple

from .backend import Array, Backend
from .status import Status, flag

FEWEST_STEPS = 5000
"""In float32 that is a spread of about 0.01%. `python -m benchmarks.gpu` gives the errors there."""


class Censored(NamedTuple):
    """For each number, -1 if the truth is only known to lie below it, +1 if above, else 0."""

    lower: Array
    lower_ci_low: Array
    lower_ci_high: Array
    upper: Array
    upper_ci_low: Array
    upper_ci_high: Array


class Limits(NamedTuple):
    lower: Array
    lower_ci_low: Array
    lower_ci_high: Array
    upper: Array
    upper_ci_low: Array
    upper_ci_high: Array
    status: Array
    censored: Censored | None = None


def below_zero(bk: Backend, limit: Array, values: Array) -> Array:
    """The flag for a limit that no result could pass, since it is negative and none of them is."""
    return flag(bk, (limit < 0) & (bk.count(values < 0, limit) == 0), Status.BELOW_ZERO)


def low_precision(bk: Backend, lowest: Array, highest: Array) -> Array:
    """The flag for a sample whose range, or interval, holds too few numbers of its float type."""
    span = bk.xp.abs(highest - lowest)
    too_fine = (span > 0) & (span < FEWEST_STEPS * bk.eps(span) * bk.xp.abs(highest))
    return flag(bk, too_fine, Status.LOW_PRECISION)


def one_sided(bk: Backend, limits: Limits, side: str) -> Limits:
    """Make the limit that was not asked for infinite, unless the analyte has no result at all."""
    if side == "both":
        return limits
    unused, edge = ("upper", math.inf) if side == "lower" else ("lower", -math.inf)
    used = getattr(limits, side)
    endless = bk.xp.where(bk.xp.isnan(used), used, edge)
    return limits._replace(
        **dict.fromkeys((unused, f"{unused}_ci_low", f"{unused}_ci_high"), endless)
    )

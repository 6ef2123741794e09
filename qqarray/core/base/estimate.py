"""What every way of finding limits is, what it says of itself, and what it hands back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .backend import Array, Backend
from .observations import Observations
from .settings import PREDICTION, Settings
from .status import Status, flag


@dataclass(frozen=True)
class About:
    title: str = ""
    """Its name in a sentence or a table. Without one, the name that it is entered under."""
    shape_symbol: str = ""
    method: str = ""
    """What was done, in the past tense, for a report's methods paragraph."""
    advice: Mapping[Status, str] = field(default_factory=dict)
    """Sentences for flags whose usual advice does not suit this model."""
    our_own: str = ""
    """The part of it, if any, that is qqarray's own and has not been peer reviewed."""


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
    names = unused, f"{unused}_ci_low", f"{unused}_ci_high"
    return limits._replace(**dict.fromkeys(names, endless))


class Estimate(NamedTuple):
    limits: Limits
    fit: Any = None
    """The `FitColumns` of the paper's line, where there is one."""
    details: Any = None
    """A named tuple of whatever else this method finds, a number per analyte."""


@dataclass(frozen=True)
class Method:
    rows: Callable[[Backend, Observations, Settings], Estimate]
    about: About
    takes_winsor: bool = False
    intervals: tuple[str, ...] = (PREDICTION,)
    """The kinds of limit that it can give, its default first."""

"""What either kind of inference, published or calibrated, hands back."""

from statistics import NormalDist
from typing import NamedTuple

from .backend import Array


class Assessment(NamedTuple):
    """The standard errors of the centred line, with the shape held, and the test of fit."""

    intercept_se: Array
    slope_se: Array
    statistic: Array
    unchecked: Array


class Ends(NamedTuple):
    """The confidence intervals of the limits, stacked on a first axis."""

    low: Array
    high: Array
    unchecked: Array


def upper_score(tail: float) -> float:
    """The normal score with this probability above it."""
    return -NormalDist().inv_cdf(tail)

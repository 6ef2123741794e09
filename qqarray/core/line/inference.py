"""What either kind of inference, published or calibrated, hands back."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..base.backend import Array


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


class Inference(NamedTuple):
    assess: Callable[..., tuple[Assessment, Any]]
    """`assess(bk, solution, settings)`, which also gives what `confidence_ends` needs of it."""
    confidence_ends: Callable[..., Ends]
    """`confidence_ends(bk, solution, what assess gave, settings, scores)`."""

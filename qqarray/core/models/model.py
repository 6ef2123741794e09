"""What a model is: a few pure functions, and what it says of itself.

core/models/chart.py defines the words, and docs/code.md has an example.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..base.backend import Array, Backend
from ..base.estimate import About
from .chart import Chart, MovingAxis, Points, Taylor
from .families.family import Family
from .families.transform import TRANSFORM, UNTRANSFORMED

Bounds = tuple[Array, Array] | None
Elementwise = Callable[[Backend, Array, Array, Array], Array]


class Domain(NamedTuple):
    """The open range of the values that a model takes."""

    low: float = -math.inf
    high: float = math.inf

    def excludes(self, lowest: Array, highest: Array) -> Array:
        """Whether values pass a finite end. Infinite values have a flag of their own."""
        too_low, too_high = lowest <= self.low, highest >= self.high
        return (too_low & math.isfinite(self.low)) | (too_high & math.isfinite(self.high))

    def at_edge(self, x: Array) -> Array:
        return (x <= self.low) | (x >= self.high)

    def within_reach(self, bk: Backend, x: Array, distance: Array) -> Array:
        """`distance`, cut short where x lies nearer than that to an end of the model's domain."""
        if math.isfinite(self.low):
            distance = bk.xp.minimum(distance, x - self.low if self.low else x)
        if math.isfinite(self.high):
            distance = bk.xp.minimum(distance, self.high - x)
        return distance


POSITIVE = Domain(low=0.0)


class PlotRange(NamedTuple):
    """The shapes against which r is drawn."""

    ends: Callable[[float, float], tuple[float, float]] = lambda best, sd: (best - 3, best + 3)
    """From the best shape and the sd of the values."""
    logarithmic: bool = False


@dataclass(frozen=True)
class Shape:
    """How a model's shape parameter is searched."""

    axis: Callable[[Backend, Any, Chart, Array], MovingAxis]
    """`axis(bk, embedded, chart, θ)`: the transformed values, in units of `chart.unit`."""
    parameter: Callable[[Backend, Chart, Array], Array]
    """The shape parameter at θ."""
    grid: Callable[[Backend, Chart, Array], Array]
    """θ at a fraction of the way along a coarse scan of the range."""
    grid_size: int
    opening: Callable[[Backend, Any, Chart], MovingAxis]
    """The axis at a central θ, cheap to compute if it can be, from which a first guess is made."""
    log_jacobian: Callable[[Backend, Array, Chart, Array], Taylor] | None = None
    """The sum over the line of log(d axis / d value), for the pseudolikelihood."""
    least: float = -math.inf
    """The smallest shape parameter that a caller may give."""
    most_censored: float = 1.0
    least_tail: float = 0.0
    """With more censored, or with a limit further out, the CIs are flagged `UNCALIBRATED`."""
    family: Family = TRANSFORM
    axis_through: Callable[[Backend, Array, Array], MovingAxis] | None = None
    """`axis_through(bk, value, θ)`: the axis that has this value at θ. An optional shortcut."""


@dataclass(frozen=True)
class Model:
    chart: Callable[[Backend, Points, Bounds], Chart]
    embed: Callable[[Backend, Array, Chart], Array]
    """The part of the transform that does not depend on the shape."""
    forward: Elementwise
    """`forward(bk, x, shape, centre)`: the centred transform. `inverse` undoes it."""
    inverse: Elementwise
    textbook: Callable[[Backend, Array, Array], tuple[Array, Array]]
    """`offset, gain` such that the textbook transform is offset + gain × the centred one."""
    shape: Shape | None = None
    fixed_shape: float | None = None
    """The shape parameter, if the model itself holds it."""
    name: str = ""
    about: About = field(default_factory=About)
    domain: Domain = field(default_factory=Domain)
    positive: bool = False
    """Short for `domain=POSITIVE`."""
    plot_range: PlotRange = field(default_factory=PlotRange)
    calibrated: bool = False
    """Whether benchmarks/calibration measures it. If not, every result is `UNCALIBRATED`."""

    def __post_init__(self) -> None:
        if self.positive and self.domain == Domain():
            object.__setattr__(self, "domain", POSITIVE)

    @property
    def family(self) -> Family:
        return UNTRANSFORMED if self.shape is None else self.shape.family

    @property
    def free_shape(self) -> Shape | None:
        """The shape, if it is estimated from the data, or given by the caller."""
        return self.shape if self.fixed_shape is None else None

    @property
    def takes_likelihood(self) -> bool:
        return self.shape is None or self.shape.log_jacobian is not None

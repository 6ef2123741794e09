"""The record of a fit, from which limits and z scores are read."""

from typing import NamedTuple

from ..base.backend import Array
from ..sample.counts import ValueCounts
from .axis import AgeAxis
from .bands import Band
from .scale import CurveScale
from .shape import CurveShape
from .tails import Tails


class Curves(NamedTuple):
    """All that is kept of a fit. Each array has a row for each analyte."""

    axis: AgeAxis
    scale: CurveScale
    shape: CurveShape
    tails: Tails
    lower_band: Band
    upper_band: Band
    floor: Array
    ceiling: Array
    step: Array
    """Of rounding, or 0."""
    n_gross: Array
    gross_below: Array
    """Standardised results strictly below this, or above `gross_above`, are gross."""
    gross_above: Array
    zeros_are_gross: Array
    degrees_of_freedom: Array
    """The effective number of parameters: 3 where age has no effect."""
    counts: ValueCounts
    status: Array
    sound_lowest: Array
    """The most extreme standardised result at this end that is not gross."""
    sound_highest: Array
    flags_by_age: Array
    """At each node, the flags that hold only there."""
    healthy_fraction: Array
    """At each node. It is 1 for curves from healthy subjects."""

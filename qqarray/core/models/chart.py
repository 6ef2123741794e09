"""The words of the search for a shape. docs/method.md gives the formulas under the same names.

centred scale
    A transform shifted to be zero at the sample's median. The textbook scale can lose every digit.
θ (theta)
    The working parameter: the shape (λ, c or ν), rescaled so that a step of 1 is a large change
    and the QQ plot changes smoothly with it.
chart
    One analyte's working coordinates: its centre, its unit, and the range of θ.
moving axis
    The axis of the QQ plot that changes with θ: the values under a transform, the scores for t.
"""

from typing import Any, NamedTuple

from ..base.backend import Array, MaybeArray, Operand


class Points(NamedTuple):
    """The values on the line. Entries off it hold `centre`, so they drop out of every sum."""

    values: Array
    count: Array  # type: ignore[assignment]
    lowest: Array
    centre: Array
    highest: Array


class Chart(NamedTuple):
    """One analyte's scale, and its search range both as θ and as the shape parameter."""

    centre: Array
    unit: Array
    low: MaybeArray = None
    high: MaybeArray = None
    shape_at_low: MaybeArray = None
    shape_at_high: MaybeArray = None
    trusted_misfit: Operand = 0.0
    """A peak with 1 − r below this is taken to be the highest, and the range is not scanned."""
    extra: Any = None


class ChainRule(NamedTuple):
    """Derivatives in θ as sums of plainer vectors. Combining their dot products saves passes.

    The first derivative is `first_1` × first + `first_0` × value, and so on.
    """

    first_1: Array
    first_0: Array
    second_2: Array
    second_1: Array
    second_0: Array

    def of(self, value: Array, first: Array, second: Array) -> tuple[Array, Array]:
        return (
            self.first_1 * first + self.first_0 * value,
            self.second_2 * second + self.second_1 * first + self.second_0 * value,
        )


class MovingAxis(NamedTuple):
    """The moving axis and its first two derivatives in θ, all zero off the line.

    `theta` is where they were taken, which may be a hair from the θ asked for.
    """

    theta: MaybeArray
    value: Array
    first: MaybeArray
    second: MaybeArray
    chain_rule: ChainRule | None = None


class Taylor(NamedTuple):
    """A number per analyte with its first two derivatives in θ: a Taylor polynomial."""

    value: Array
    first: MaybeArray
    second: MaybeArray

    def after(self, step: Array) -> Array:
        return self.value + step * (self.first + 0.5 * step * self.second)

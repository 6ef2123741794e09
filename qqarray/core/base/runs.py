"""Runs of equal values in sorted rows, and the way between numbers per run, value and row."""

from collections.abc import Callable
from typing import NamedTuple

from .array import Array


class Runs(NamedTuple):
    """Gaps pass over NaN, and what `to_values` gives at a NaN has no meaning.

    A backend lays out an array *per run* as it likes: NumPy holds each run once, and the others
    once for each of its values. So use only elementwise arithmetic on one, and these functions.
    """

    value: Array
    size: Array
    before: Array
    """How many entries of its row precede the run."""
    gap_below: Array
    """To the next lower value in its row; infinite if there is none, as is `gap_above`."""
    gap_above: Array
    from_rows: Callable[[Array], Array]
    """A column, per run."""
    to_values: Callable[[Array], Array]
    """An array per run, with an entry for each value."""
    row_sum: Callable[[Array], Array]
    """A NaN may be counted, as a run of one with infinite gaps; likewise in `row_min`."""
    row_min: Callable[[Array], Array]

"""The bulk of a sample, which no gross error can move, and how finely it is rounded."""

from typing import NamedTuple

from ..base.backend import Array, Backend


class Bulk(NamedTuple):
    """The lowest and the highest value on the line, and three between that no error can move."""

    lowest: Array
    low: Array
    centre: Array
    high: Array
    highest: Array


class Rounding(NamedTuple):
    mean_gap: Array
    """Between distinct values of the bulk: the step itself, or more where some are absent."""
    step: Array
    """A guess at the step, which is zero without ties."""


def find_rounding(bk: Backend, values: Array, bulk: Bulk) -> Rounding:
    """The mean gap between distinct values in the sample's bulk, and a guess at the rounding step.

    The values are sorted. The bulk leaves out those at each end that could be gross, unless it
    would then be one value (`flat`). The step is the gap times twice the share of ties, up to 1.
    """
    xp = bk.xp
    flat = bulk.high <= bulk.low
    low, high = xp.where(flat, bulk.lowest, bulk.low), xp.where(flat, bulk.highest, bulk.high)
    inside = (values > low) & (values <= high)
    rises = values[:, 1:] != values[:, :-1]
    gaps, count = bk.count(inside[:, 1:] & rises, values), bk.count(inside, values)
    gap = (high - low) / gaps
    # A value that fills the bulk is a multiple of the step. A wider gap is a slip's, and no guide.
    size = xp.abs(bulk.centre)
    gap = xp.where(flat & (gap > size) & (size > 0), size / 10, gap)
    # Where ties are rare, their share is about half the step over the mean gap.
    return Rounding(gap, xp.where(flat, gap, gap * xp.minimum(2 * (1 - gaps / count), 1.0)))

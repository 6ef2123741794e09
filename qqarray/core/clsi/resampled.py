"""The biweight of many resamples, exactly, without writing them out.

A resample's median and MAD are found by looking up a few of its values. Its other sums are of
polynomials, so long as the values lie within the biweight's window, as all but a few *outer* ones
do. And a polynomial's sum over the inner values is a weighted sum over `DEGREE` + 1 fixed *nodes*.
So each resample is condensed to the nodes and the outer values, with weights from one matrix
product. One whose window is too narrow for that is written out after all.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ..base.backend import Array, Backend
from ..models.families.t_distribution import chebyshev_basis
from ..sample.design import ranks
from .biweight import DEGREE, Weighted, biweight, in_units, median, unit_of
from .bootstrap import Draws

TOLERANCE = 1e-3
"""On the location, in sds: far below the bootstrap's own noise."""
OUTER_SHARE = 0.1
"""Only the speed depends on it. On NHANES's analytes, 0.04 is a tenth slower."""

_NODES = chebyshev.chebpts1(DEGREE + 1)
_TO_NODES = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE))


class Condensing(NamedTuple):
    """How one analyte's resamples are condensed. Values are measured from `centre`."""

    centre: Array
    values: Array
    """The nodes, and then the outer values."""
    shares: Array
    """Of each inner value, the part that goes to each node: Lagrange's polynomials."""
    outer_places: Array
    lowest: Array
    """The inner values run from here to `highest`."""
    highest: Array


class _Resamples(NamedTuple):
    """Every pair of an analyte and a draw, as one row each."""

    padded: Array
    """The analytes' sorted values end to end, each between −inf and +inf."""
    places: Array
    """The draws' places in those rows end to end, each with `_PADDING` entries on either side."""
    analyte_start: Array
    draw_start: Array

    def at(self, bk: Backend, position: Array) -> Array:
        """Each resample's sorted values at these positions, from 0.

        No resample is stored. Its draw says which of the analyte's values stands at a position.
        """
        xp, position = bk.xp, position + self.draw_start
        place = xp.reshape(xp.take(self.places, xp.reshape(position, (-1,))), position.shape)
        value = xp.take(self.padded, xp.reshape(place + self.analyte_start, (-1,)))
        return xp.reshape(value, position.shape)


def resampled_biweight(
    bk: Backend, ordered: Array, plan: Condensing | None, draws: Draws
) -> tuple[Array, Array]:
    """Horn's biweight location and spread of each bootstrap resample of each sorted row."""
    xp, n, (rows, width), count = bk.xp, draws.n, ordered.shape, draws.places.shape[0]
    resamples = _resamples(bk, ordered, draws)

    def written_out(starts: tuple[Array, Array]) -> tuple[Array, Array]:
        some = _Resamples(resamples.padded, resamples.places, *starts)
        values = some.at(bk, bk.constant(np.arange(width)[None, :], draws.places))
        estimate = biweight(bk, values, n + xp.zeros_like(values[:, :1]), TOLERANCE)
        return estimate.location, estimate.spread

    starts = resamples.analyte_start, resamples.draw_start
    if plan is None:
        found = written_out(starts)
    else:
        middle, mad = _median_and_mad(bk, resamples, n, width)
        unit = unit_of(bk, mad)
        sample = _condensed(bk, plan, draws, middle, unit)
        shift, spread, exact = in_units(bk, sample, n, TOLERANCE)
        found = middle + unit * shift, unit * spread
        again = (mad > 0) & ~(exact & (n > plan.outer_places.shape[1]) & xp.isfinite(spread))
        found = bk.on_rare_rows(again, written_out, starts, found)
    return xp.reshape(found[0], (rows, count)), xp.reshape(found[1], (rows, count))


_PADDING = 2


def _resamples(bk: Backend, ordered: Array, draws: Draws) -> _Resamples:
    """The padding makes a position just beyond either end read as −inf or +inf."""
    xp, (rows, width), count = bk.xp, ordered.shape, draws.places.shape[0]
    endless, padding = xp.full_like(ordered[:, :1], math.inf), draws.places[:, :_PADDING] * 0
    padded = xp.concat([-endless, ordered, endless], axis=-1)
    places = xp.concat([padding, draws.places + 1, padding + (width + 1)], axis=-1)
    analyte, draw = np.indices((rows, count)).reshape(2, -1, 1)
    return _Resamples(
        xp.reshape(padded, (-1,)),
        xp.reshape(places, (-1,)),
        bk.constant(analyte * padded.shape[1], places),
        bk.constant(draw * places.shape[1] + _PADDING, places),
    )


def _median_and_mad(
    bk: Backend, resamples: _Resamples, n: Array, width: int
) -> tuple[Array, Array]:
    """Each resample's median and MAD, from a few of its values.

    The half of the values that lie nearest the median are neighbours in sorted order. A binary
    search finds where they start, and the MAD is read off their ends.
    """
    xp, integer = bk.xp, resamples.places.dtype
    size = xp.astype(xp.maximum(n, 1.0), integer)
    k = (size + 1) // 2
    middle = resamples.at(bk, k - 1) / 2 + resamples.at(bk, size // 2) / 2

    def below(first: Array) -> Array:
        return middle - resamples.at(bk, first)

    def above(first: Array) -> Array:
        return resamples.at(bk, first + (k - 1)) - middle

    def advance(first: Array, step: Array) -> Array:
        trial = xp.minimum(first + (step - 1), size - k + 1)
        return first + step * xp.astype(above(trial) < below(trial), integer)

    steps = bk.constant(2 ** np.arange((width // 2 + 1).bit_length())[::-1].copy(), size)
    first = bk.repeat(advance, xp.zeros_like(resamples.draw_start), steps)
    # The k − 1 values from `first` on are the nearest. The next two are among their neighbours.
    low, high = below(first - 1), above(first)
    kth = xp.minimum(low, high)
    following = xp.minimum(xp.maximum(low, high), xp.minimum(below(first - 2), above(first + 1)))
    return middle, xp.where(size % 2 == 0, kth / 2 + following / 2, kth)


def condensing(bk: Backend, ordered: Array, n: Array) -> Condensing | None:
    """The plan for each analyte; `None` where writing out is as quick, or has derivatives."""
    xp, width = bk.xp, ordered.shape[-1]
    outer = math.ceil(OUTER_SHARE * width)
    if bk.differentiating or width < 2 * (DEGREE + 1 + outer):
        return None
    centre = median(bk, ordered, n)
    centred, index, place = ordered - centre, ranks(bk, width, n) - 1, ranks(bk, outer, n) - 1
    # Of the values farthest from the median, this many are at the low end.
    low = bk.count(-centred[:, :outer] > bk.pick(centred, n - outer + place), n)
    places = xp.maximum(xp.where(place < low, place, n - outer + place), 0.0)
    lowest, highest = bk.pick(centred, low), bk.pick(centred, n - outer + low - 1)

    inner = (index >= low) & (index < n - outer + low)
    basis = chebyshev_basis(bk, (centred - lowest) / (highest - lowest), DEGREE + 1)
    shares = bk.matmul(bk.constant(_TO_NODES.T, n), xp.where(inner[:, None, :], basis, 0.0))
    nodes = lowest + (highest - lowest) * bk.constant((_NODES[None, :] + 1) / 2, n)
    values = xp.concat([nodes, bk.pick(centred, places)], axis=-1)
    return Condensing(centre, values, shares, xp.astype(places, xp.int32), lowest, highest)


def _condensed(bk: Backend, plan: Condensing, draws: Draws, middle: Array, unit: Array) -> Weighted:
    """Each resample as the nodes and the outer values, from its median `middle` in its `unit`.

    An outer value's weight is how often it was drawn; a node's, its shares of the inner ones drawn.
    """
    xp, rows = bk.xp, plan.centre.shape[0]
    at_nodes = bk.matmul(plan.shares, draws.counts)
    outer = xp.take(draws.counts, xp.reshape(plan.outer_places, (-1,)), axis=0)
    weights = xp.concat([at_nodes, xp.reshape(outer, (rows, -1, outer.shape[-1]))], axis=1)
    offset = xp.reshape(middle, (rows, -1, 1)) - plan.centre[..., None]

    def scaled(values: Array) -> Array:
        return xp.reshape(values[:, None, :] - offset, (-1, values.shape[-1])) * (1 / unit)

    u = scaled(plan.values)
    weights = xp.reshape(xp.permute_dims(weights, (0, 2, 1)), u.shape)
    return Weighted(u, weights, scaled(plan.lowest), scaled(plan.highest))

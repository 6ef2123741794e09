"""Age bins with round edges whose constant limits stay near one analyte's curves.

A constant is *near* if its z score, at every age of its bin, is within the tolerance of the limit's
own. The candidate edges are the multiples of a round step. A *cell* between two of them over which
no constant is near is cut at the next rounder step down (1, 0.5, 0.1, 0.05 and so on), if it has
the subjects for that. Cells are then joined into the bins of least cost, by dynamic programming.

The number of bins depends on the data, so this works on the host, with NumPy's `Backend`.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import Floats, Integers, Mask
from ..base.backend import Backend, CallerArray
from ..base.estimate import Censored, Limits
from ..base.settings import BIN_TOLERANCE, Settings, upper_score
from ..base.status import SMALL_SAMPLE, Status
from .at_ages import Curves, limit_rows, quantile_rows

MOST_CELLS = 500
CHECKS = 13
"""The ages at which each cell is looked at."""
# A bin costs 1. So does a bin with a quarter of the subjects, whose curves change by the tolerance.
_COST_OF_CHANGE = 4.0
_COST_OF_FEW = 3.0  # of a bin that is flagged for its few subjects
_COST_OF_DIGIT = 0.15  # of an edge, for each step down in roundness: 10, 5, 1, 0.5


class Bins(NamedTuple):
    """An entry for each bin, which holds `age_from` and not `age_to`."""

    age_from: Floats
    age_to: Floats
    limits: Limits
    near: Mask
    """False where the curves are too steep for the finest cell."""


class _Cells(NamedTuple):
    edges: Floats
    ages: CallerArray
    """(cells, `CHECKS`)."""
    least: Floats
    """(2, cells): the least constant that is near, for the lower and for the upper limit."""
    most: Floats
    n: Integers
    change: Floats
    """(2, cells + 1): how many tolerances each limit has risen by, from the first edge to each."""


def age_bins(
    bk: Backend, curves: Curves, ages: Floats, settings: Settings, tolerance: float = BIN_TOLERANCE
) -> Bins:
    """One analyte's bins of age, each with constant limits and their CIs."""
    ages = np.sort(ages)
    holes = np.unique(curves.axis.hole_to[np.isfinite(curves.axis.hole_to)])
    rows: list[tuple[Any, ...]] = []
    for piece in np.split(ages, np.searchsorted(ages, holes)):
        cells = _cells(bk, curves, piece, settings, tolerance)
        found = limit_rows(bk, curves, cells.ages.reshape(1, -1), settings)
        table = np.reshape(found[:7], (7, *cells.ages.shape))
        kept = _best_edges(cells)
        edges = _rounded_outward(cells.edges[kept], piece)
        for (start, stop), span in zip(pairwise(kept), pairwise(edges), strict=True):
            room = cells.least[:, start:stop].max(axis=1), cells.most[:, start:stop].min(axis=1)
            *limits, flags = _constants(table[:, start:stop].reshape(7, -1), *room)
            if cells.n[start:stop].sum() < SMALL_SAMPLE:
                flags |= int(Status.SMALL_SAMPLE)
            rows.append((*span, not any(room[0] > room[1]), *limits, flags))
    age_from, age_to, near, *ends, status = map(np.array, zip(*rows, strict=True))
    return Bins(age_from, age_to, _qualified(curves, np.array(ends), status, settings), near)


def round_ages(ages: Floats) -> Floats:
    """The least and the greatest of the ages, and some hundred round ones between them."""
    least, most = ages.min(), ages.max()
    if least == most:
        return ages[:1]
    step_index = math.floor(2 * math.log10((most - least) / 60))
    step_index = max(step_index, 0) if np.all(ages % 1 == 0) else step_index
    return np.concatenate([[least], _between(step_index, least, most), [most]])


def _step(step_index: int) -> float:
    """A round step of age. The indices −2, −1, 0, 1 and 2 give 0.1, 0.5, 1, 5 and 10."""
    return float(f"{5 if step_index % 2 else 1}e{step_index // 2}")


def _multiples(step_index: int, counts: Any) -> Floats:
    return np.round(np.asarray(counts) * _step(step_index), max(-(step_index // 2), 0)) + 0.0


def _between(step_index: int, low: float, high: float) -> Floats:
    step = _step(step_index)
    found = _multiples(step_index, np.arange(math.floor(low / step), math.ceil(high / step) + 1))
    return found[(found > low) & (found < high)]


def _outer_edge(inward: Floats, top: int, sign: int, most: float = math.inf) -> float:
    """The roundest age beyond one end of the ages, no further out than chance might leave empty.

    `inward` holds the ages from that end inward, and `sign` is −1 at the young end. `top` is the
    index of the usual round step, and `most` caps the distance.
    """
    distances = np.abs(inward - inward[0])
    gap = np.min(distances[distances > 0], initial=distances[-1])
    # The leeway is the reach of the outermost ten or so subjects, up to 1/25 of the range.
    slack = min(max(distances[min(10, len(distances) - 1)], gap), distances[-1] / 25, most)
    for step_index in range(top + 2, top - 7, -1):
        steps = math.floor(inward[0] / _step(step_index))
        around = _multiples(step_index, steps + np.arange(-1, 3))
        edge = around[around > inward[0]][0] if sign > 0 else around[around <= inward[0]][-1]
        if abs(edge - inward[0]) <= slack:
            break
    return float(edge)


def _rounded_outward(edges: Floats, ages: Floats) -> Floats:
    """Move the first and the last edge out to a rounder age, unless all `ages` are whole."""
    edges = edges.copy()
    if np.all(ages % 1 == 0):
        return edges
    first, last = ages[ages < edges[1]], ages[ages >= edges[-2]][::-1]
    step_index = _first_step_index(ages[-1] - ages[0])
    if len(first) >= SMALL_SAMPLE:
        edges[0] = min(edges[0], _outer_edge(first, step_index, -1))
    if len(last) >= SMALL_SAMPLE:
        edges[-1] = max(edges[-1], _outer_edge(last, step_index, 1))
    return edges


def _first_step_index(span: float) -> int:
    """The index of the round step to start from. For a span of 3 to 150, that step is 1."""
    return 0 if 3 <= span < 150 or not span else math.floor(2 * math.log10(span / 10))


def _cells(
    bk: Backend, curves: Curves, ages: Floats, settings: Settings, tolerance: float
) -> _Cells:
    """The narrow ranges of age from which bins are made, cut finer where curves are steep."""
    span, whole = ages[-1] - ages[0], bool(np.all(ages % 1 == 0))
    step_index = _first_step_index(span)
    if whole:  # nothing finer is needed
        step_index, first, last = max(step_index, 0), ages[0], ages[-1] + 1
    else:
        first = _outer_edge(ages, step_index, -1, _step(step_index))
        last = _outer_edge(ages[::-1], step_index, 1, _step(step_index))
    edges = np.concatenate([[first], _between(step_index, first, last), [last]])
    half_step = _step(step_index - 1)
    score = -upper_score(settings.tail)
    scores = np.add.outer([-tolerance, tolerance], [score, -score]).reshape(4, 1)
    unasked = np.array([settings.side == "upper", settings.side == "lower"])[:, None]
    while True:
        checks = np.linspace(edges[:-1], edges[1:] - whole, CHECKS, axis=1)
        checks = np.clip(checks.round() if whole else checks, ages[0], ages[-1])
        room = quantile_rows(bk, curves, checks.reshape(1, -1), scores)
        least, most = np.reshape(room, (2, 2, *checks.shape))
        change = _change(least, most, unasked)
        least, most = least.max(axis=-1), most.min(axis=-1)
        # Within the censored range one number is as good as another.
        least = np.where(unasked | (least <= curves.floor), -np.inf, least)
        most = np.where(unasked | (most >= curves.ceiling), np.inf, most)
        least, most = np.minimum(least, curves.ceiling), np.maximum(most, curves.floor)
        step_index -= 1
        n = np.diff(ages.searchsorted(edges))
        # A laboratory may cut at 12.5 years, or at 0.1, but not at 12.1.
        is_usual = _step(step_index) >= np.minimum(half_step, np.abs(edges[:-1]) / 10)
        steep = np.flatnonzero((least > most).any(axis=0) & is_usual & (n >= 2 * SMALL_SAMPLE))
        finest = step_index < 0 if whole else _step(step_index) < span / 1e5
        if finest or not len(steep) or len(edges) + 4 * len(steep) > MOST_CELLS:
            return _Cells(edges, checks, least, most, n, change)
        cuts = [_between(step_index, edges[i], edges[i + 1]) for i in steep]
        edges = np.unique(np.concatenate([edges, *cuts]))


def _change(least: Floats, most: Floats, unasked: Mask) -> Floats:
    """How many tolerances each limit's curve has risen by, from the first edge of age to each."""
    least, most = (np.concatenate([x[..., 0], x[:, -1:, -1]], axis=1) for x in (least, most))
    steps = np.diff(least + most) / ((most - least)[:, 1:] + (most - least)[:, :-1]) * 2
    steps = np.where(np.isfinite(steps) & ~unasked, steps, 0.0)
    return np.pad(steps.cumsum(axis=1), [(0, 0), (1, 0)])


def _best_edges(cells: _Cells) -> list[int]:
    """The indices of the cells' edges that make the bins of least cost.

    The cost favours few bins, with round edges and enough subjects, over which the curves change
    little. The fewest bins would use up the whole tolerance, and so hinge on single results.
    """
    count = len(cells.edges) - 1
    # Entry [i, j] of each matrix below is for the bin that joins the cells i to j.
    later = np.triu(np.ones((count, count), bool))
    least = np.maximum.accumulate(np.where(later, cells.least[:, None, :], -np.inf), axis=-1)
    most = np.minimum.accumulate(np.where(later, cells.most[:, None, :], np.inf), axis=-1)
    # Ages at which the curves have no limits join each other, and no others.
    have_none = np.logical_and.accumulate(~later | np.isnan(cells.least).any(axis=0), axis=-1)
    allowed = (later & ((least <= most).all(axis=0) | have_none)) | np.eye(count, dtype=bool)

    top = math.ceil(2 * math.log10(cells.edges[-1] - cells.edges[0]))
    steps = np.array([_step(step_index) for step_index in range(top, top - 14, -1)])
    multiple = cells.edges[1:, None] / steps
    unround = np.sum(np.abs(multiple - multiple.round()) > 1e-6, axis=1)
    before = np.cumsum(cells.n) - cells.n
    n = np.cumsum(cells.n) - before[:, None]
    highest = np.maximum(cells.change[:, 1:], cells.change[:, :-1])[:, None, :]
    lowest = np.minimum(cells.change[:, 1:], cells.change[:, :-1])[:, None, :]
    change = np.maximum.accumulate(np.where(later, highest, -np.inf), axis=-1)
    change -= np.minimum.accumulate(np.where(later, lowest, np.inf), axis=-1)
    costs = 1 + _COST_OF_DIGIT * (unround - unround.min()) + _COST_OF_FEW * (n < SMALL_SAMPLE)
    costs = costs + _COST_OF_CHANGE * n / cells.n.sum() * np.max(change**2, axis=0)
    costs = np.where(allowed, costs, np.inf)

    # Dynamic programming: best[stop] is the least cost of covering the first `stop` cells.
    best, previous = np.zeros(count + 1), [0] * (count + 1)
    for stop in range(1, count + 1):
        totals = best[:stop] + costs[:stop, stop - 1]
        previous[stop] = int(totals.argmin())
        best[stop] = totals[previous[stop]]
    kept = [count]
    while kept[-1]:
        kept.append(previous[kept[-1]])
    return kept[::-1]


def _constants(table: Floats, least: Floats, most: Floats) -> list[Any]:
    """One bin's constant limits, each followed by its CI's ends, and then its flags.

    `table` has those seven rows at ages across the bin. Each limit is its curve's mean, held from
    `least` to `most`. Its CI is to hold the true limit at a subject's own age. So the curve's CI,
    where limit and curve meet, is added in quadrature to how far the curve strays in the bin.
    """
    ends = []
    for side, (curve, low, high) in enumerate((table[:3], table[3:6])):
        limit = min(max(curve.mean(), least[side]), most[side])
        order = curve.argsort()
        below, above = (np.interp(limit, curve[order], end[order]) for end in (low, high))
        if np.isfinite(limit):
            below = limit - math.hypot(max(limit - below, 0), max(limit - curve.min(), 0))
            above = limit + math.hypot(max(above - limit, 0), max(curve.max() - limit, 0))
        ends += [limit, min(max(below, low.min()), limit), max(min(above, high.max()), limit)]
    return [*ends, np.bitwise_or.reduce(table[6].astype(int)) & ~int(Status.EXTRAPOLATED)]


def _qualified(curves: Curves, ends: Floats, status: np.ndarray, settings: Settings) -> Limits:
    """The bins' limits, with any number in the censored range replaced by a bound."""
    asked = np.repeat([settings.side != "upper", settings.side != "lower"], 3)[:, None]
    held = np.where(asked, np.clip(ends, curves.floor, curves.ceiling), ends)
    beyond = (ends > held).astype(int) - (ends < held)
    status = status | np.where(beyond[[0, 3]].any(axis=0), int(Status.EXTRAPOLATED), 0)
    return Limits._make([*held, status, Censored._make(beyond)])

"""The axis on which curves are drawn: ages mapped to 0 … 1, stretched where subjects are young.

A curve is held as its values at equally spaced *nodes* of that axis, and is straight between them.
"""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend
from ..sample.order import count_to

CELLS = 128
"""The nodes are the ends of this many cells."""

_FIFTHS = (0.1, 0.3, 0.5, 0.7, 0.9)


class AgeAxis(NamedTuple):
    youngest: Array
    oldest: Array
    anchors: Array
    """Quantiles of the ages, as fractions of their range."""
    hole_from: Array
    """Wide stretches without a subject, between these ages and `hole_to`. Unused ones are NaN."""
    hole_to: Array


class AxisPlaces(NamedTuple):
    """Points on the axis: the node before each, and the fraction of the way to the next."""

    node: Array
    fraction: Array


def age_axis(bk: Backend, ages: Array, n: Array) -> AgeAxis:
    """The range, five quantiles and wide gaps (holes) of the ages, which define the age axis.

    Each row of `ages` ascends, with NaN after the first n.
    """
    xp, fifths = bk.xp, bk.constant([_FIFTHS], ages)
    youngest, oldest = ages[:, :1], bk.pick(ages, n - 1)
    span = oldest - youngest
    anchors = (bk.pick(ages, fifths * n) - youngest) / span
    # There is nothing to resolve between the first two ages, however many are of the first.
    second = xp.min(xp.where(ages > youngest, ages, math.inf), axis=-1, keepdims=True)
    anchors = xp.where(span > 0, xp.maximum(anchors, (second - youngest) / span), 1.0)

    # A hole is over a fifth of the range, so it holds one of five points, and is no regular step.
    younger = [bk.count(ages <= youngest + fifth * span, ages) for fifth in _FIFTHS]
    before = xp.concat(younger, axis=-1)
    start, end = bk.pick(ages, before - 1), bk.pick(ages, before)
    steps = bk.count(ages[:, 1:] > ages[:, :-1], ages)
    hole = end - start > span * xp.maximum(4 / steps, 0.2)
    start, end = (xp.where(hole, edge, math.nan) for edge in (start, end))
    return AgeAxis(youngest, oldest, anchors, start, end)


def position(bk: Backend, axis: AgeAxis, ages: Array) -> Array:
    """Each age mapped to 0 … 1: the mean of its share of the range and its smoothed rank."""
    t = (ages - axis.youngest) / (axis.oldest - axis.youngest)
    t = bk.clip(bk.xp.where(bk.xp.isnan(t), 1.0, t), 0.0, 1.0)
    anchors = [axis.anchors[:, i : i + 1] for i in range(len(_FIFTHS))]
    stretch = sum((1 + anchor) / (t + anchor) for anchor in anchors) / len(anchors)
    return t * (1 + stretch) / 2


def locate(bk: Backend, positions: Array) -> AxisPlaces:
    node = bk.xp.minimum(bk.xp.floor(positions * CELLS), CELLS - 1.0)
    return AxisPlaces(bk.xp.astype(node, bk.xp.int32), positions * CELLS - node)


def read(bk: Backend, curve: Array, places: AxisPlaces) -> Array:
    rise = bk.take_along(curve[:, 1:] - curve[:, :-1], places.node)
    return bk.take_along(curve, places.node) + rise * places.fraction


def is_seen(bk: Backend, axis: AgeAxis, ages: Array) -> Array:
    """Whether each age lies within the subjects' range of ages, and in none of its holes."""
    seen = (ages >= axis.youngest) & (ages <= axis.oldest)
    for i in range(len(_FIFTHS)):
        seen = seen & ~((ages > axis.hole_from[:, i : i + 1]) & (ages < axis.hole_to[:, i : i + 1]))
    return seen


def node_ends(bk: Backend, positions: Array) -> Array:
    """For each node, how many subjects are nearest to it or to an earlier node.

    Each row of `positions` must ascend.
    """
    borders = bk.constant([[(node + 0.5) / CELLS for node in range(CELLS + 1)]], positions)
    return count_to(bk, positions, borders + bk.xp.zeros_like(positions[:, :1]), False)


def node_sums(bk: Backend, terms: Array, ends: Array) -> Array:
    """The sum of the terms of the subjects who are nearest to each node."""
    xp = bk.xp
    return differences(bk, xp.where(ends > 0, bk.pick(bk.running_sum(terms), ends - 1), 0.0))


def differences(bk: Backend, running: Array) -> Array:
    return bk.xp.concat([running[:, :1], running[:, 1:] - running[:, :-1]], axis=-1)

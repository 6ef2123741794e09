"""Subjects with several results in one sample, which every method takes for several subjects."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._arrays.columns import objects
from ...common.findings import Finding, Weight
from ...common.spelling import spell
from ...core.base.observations import Marked
from ..select.samples import Batch, Indices, Samples, without
from ..select.selection import Selection
from ..select.subjects import subject_names
from .notes import on_rows

MANY = 0.1
"""With this share of repeats, CIs are about 5% too narrow or more, wherever the limits lie."""
ONE_TAIL = 0.025
"""With this share, one subject can fill a tail."""

Moves = Callable[[Indices, Marked], NDArray[np.bool_]]
"""Whether these rows' limits would be notably different on these results."""


def repeat_findings(selection: Selection, samples: Samples, moves: Moves | None) -> list[Finding]:
    """They are to be checked where the repeats are many, or where the limits move without them."""
    if selection.subject_of_place is None:
        return []
    count = len(samples)
    extra, n, most, place = np.zeros((4, count), dtype=int)
    matters = np.zeros(count, dtype=bool)
    for batch in samples.batches():
        rows = batch.rows
        again, most[rows], place[rows] = _repeats(batch, selection.subject_of_place)
        extra[rows], n[rows] = again.sum(axis=0), batch.results.present.sum(axis=0)
        matters[rows] = extra[rows] >= MANY * n[rows]
        few = (extra[rows] > 0) & ~matters[rows]
        if moves is None:
            matters[rows] |= most[rows] - 1 >= ONE_TAIL * n[rows]
        elif few.any():
            firsts = without(batch.results.take(np.s_[:, few]), again[:, few])
            matters[rows[few]] = moves(rows[few], firsts)

    findings = []
    remedy = f"Give {spell('repeats', 'first')} to use one result from each."
    for sentence, weight, chosen in [
        ("Repeated subjects may be moving this.", Weight.CHECK, matters),
        ("Repeated subjects.", Weight.NOTE, ~matters),
    ]:
        rows = np.flatnonzero((extra > 0) & chosen)
        names = subject_names(selection.panel, place[rows])
        wording = "{:,} results from {:,} subjects, {:,} of them from {}"
        details = objects(map(wording.format, n[rows], (n - extra)[rows], most[rows], names))
        findings += on_rows("repeats", rows, sentence, remedy, details, weight)
    return findings


def _repeats(batch: Batch, subject_of_place: Indices) -> tuple[NDArray[np.bool_], Indices, Indices]:
    """Which results follow another of their subject; the most that one has, and where."""
    present = batch.results.present
    depth = np.arange(len(present))[:, None]
    subject = np.where(present, subject_of_place[batch.places], -1 - depth)
    order = np.argsort(subject, axis=0, kind="stable")
    is_new = np.diff(np.take_along_axis(subject, order, 0), axis=0, prepend=-len(present) - 1) != 0
    again = np.empty_like(present)
    np.put_along_axis(again, order, ~is_new, 0)
    earlier = depth - np.maximum.accumulate(np.where(is_new, depth, 0), axis=0)
    columns = np.arange(present.shape[1])
    line = order[earlier.argmax(axis=0), columns]
    return again, earlier.max(axis=0) + 1, np.broadcast_to(batch.places, again.shape)[line, columns]

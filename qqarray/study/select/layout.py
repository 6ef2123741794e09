"""The rows of a study: each analyte in each *cell*, which is a group in a band of ages."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..._arrays.columns import POOLED_LABEL
from ...common import InputError, spell
from ...common.arrays import Floats, Integers
from ...files.cells.names import label_key
from ..plan.plan import Plan
from .groups import RowLabels, first_places
from .samples import Lines, Samples, split
from .selection import Selection


@dataclass(frozen=True)
class Layout:
    """Each analyte has a row for each band of its first group, of the second, and so on.

    The pooled rows come last: one for each band or, where there are only bands, one for all.
    """

    labels: RowLabels
    samples: Samples
    dropped: Samples
    bands: int
    cells: int
    pools: int


def lay_out(selection: Selection, plan: Plan) -> Layout:
    """The rows of the table of limits, with the results that belong to each."""
    groups, analytes = selection.groups, selection.analytes
    edges = plan.age_bands or (-np.inf, np.inf)
    count, bands = len(groups.labels), len(edges) - 1
    band = selection.band_of_place
    cell = np.where(band >= 0, groups.of_place * bands + band, -1)
    spans = list(pairwise(edges))
    cells = [(group, *span) for group in range(count) for span in spans]
    labels, places = groups.labels, first_places(groups)

    pools, pool = [], band
    if plan.pool and groups.by:
        if any(set(map(label_key, group)) == {POOLED_LABEL} for group in labels):
            raise InputError(f"{spell('pool')}: a group is already called {POOLED_LABEL}.", "pool")
        labels, places = [*labels, (POOLED_LABEL,) * len(groups.by)], np.append(places, -1)
        pools = [(count, *span) for span in spans]
    elif plan.pool and bands > 1:
        pools, pool = [(0, edges[0], edges[-1])], np.minimum(band, 0)

    def samples_of(lines: Lines) -> Samples:
        if selection.age is not None and not plan.age_bands:
            # So that a bin of ages is a run of a sample's members.
            lines = lines.take(np.argsort(selection.ages.low[lines.places], kind="stable"))
        samples = split(lines, analytes, cell, len(cells))
        if not pools:
            return samples
        samples = samples.followed_by(split(lines, analytes, pool, len(pools)))
        position = np.r_[
            np.arange(len(analytes)).repeat(len(cells)), np.arange(len(analytes)).repeat(len(pools))
        ]
        return samples.take(np.argsort(position, kind="stable"))

    samples = samples_of(selection.lines)
    group, age_from, age_to = np.tile(np.array(cells + pools).T, len(analytes))
    rows = RowLabels(
        names=selection.panel.names,
        analyte=samples.analyte,
        by=groups.by,
        groups=labels,
        group=group.astype(int),
        places=places,
        pooled=np.tile(np.arange(len(cells + pools)) >= len(cells), len(analytes)),
        age=selection.age,
        ages=selection.ages.low,
        age_from=age_from,
        age_to=age_to,
    )
    return Layout(rows, samples, samples_of(selection.dropped), bands, len(cells), len(pools))


def in_bins(layout: Layout, parent: Integers, age_from: Floats, age_to: Floats) -> Layout:
    """A row for each bin of ages, from the rows `parent` that had all ages."""

    def narrowed(whole: Samples) -> Samples:
        samples = whole.take(parent)
        ages = layout.labels.ages[samples.lines.places[samples.members]]
        spans = zip(samples.start.tolist(), samples.size.tolist(), age_from, age_to, strict=True)
        first, last = np.array([ages[s : s + n].searchsorted(edges) for s, n, *edges in spans]).T
        return replace(samples, start=samples.start + first, size=last - first)

    old = layout.labels
    inherited = {name: getattr(old, name)[parent] for name in ["analyte", "group", "pooled"]}
    labels = replace(old, **inherited, age_from=age_from, age_to=age_to)
    return Layout(labels, narrowed(layout.samples), narrowed(layout.dropped), 0, 0, 0)

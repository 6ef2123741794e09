"""Signs that an analyte's numbers are not all its results, in one unit.

The thresholds keep clean data quiet: `python -m benchmarks.doubts` counts false alarms and misses.
"""

from dataclasses import replace

import numpy as np

from ...common import cell_text, name_rows, spell
from ...common.arrays import Floats, Integers, Mask
from ...common.findings import Finding, Weight
from ..layout.reading import Reading
from ..panel.analytes import Analytes
from ..panel.panel import NUMBER, Part
from .codes import CODES_AMID, CODES_AT_THE_ENDS, DAY_NUMBERS
from .piles import HIGH_PILE, LOW_PILE, PILES_INSIDE
from .text import FEWEST
from .value_profile import Check, OneAnalyte, ValueProfile

_SMALLEST_CLUSTER, _LEAST_SHARE, _FEWEST_VALUES = 5, 0.02, 3  # results, of all, and distinct ones
_LEAST_RATIO = 2.5  # across the gap between two clusters
_EDGES = np.array([0.1, 0.9])  # quantiles that bound a cluster, so that a few strays hide no gap
_WIDER = 1.5  # the gap, against the wider cluster, on logs
_STRAYS = 0.15  # in the gap's middle half, as a share of the smaller cluster
_RANKS, _MOST_SCREENED = 16, 10_000  # that the screen looks at first, and then
_EXPLAINED = 0.9  # of each cluster, that groups must account for
_MOST_NAMED = 5


def _has_two_clusters(data: ValueProfile) -> Mask:
    """A wide jump between a few of the sorted results spares most analytes the full test."""
    inner = np.maximum(data.n - 2 * _SMALLEST_CLUSTER + 1, 0)
    ranks = _SMALLEST_CLUSTER - 1 + np.outer(inner, np.linspace(0, 1, _RANKS)).astype(int)
    some = np.take_along_axis(data.rows, np.minimum(ranks, data.rows.shape[1] - 1), axis=1)
    jumps = np.log(some[:, 2:] / some[:, :-2])
    # A gap is also a good part of the whole range, which a smooth tail's steps are not.
    wide = np.maximum(np.log(_LEAST_RATIO), np.log(some[:, -1] / some[:, 0]) / 3)
    found = (data.lowest > 0) & (jumps >= 0.9 * wide[:, None]).any(axis=1)
    # Of a very long column, evenly spaced ranks tell as much.
    step = data.rows.shape[1] // _MOST_SCREENED + 1
    rows, n = data.rows[found, ::step], -(-data.n[found, None] // step)
    # Beside a far longer column, a short one keeps too few ranks to be judged by.
    is_short = (step > 1) & (n[:, 0] < _MOST_SCREENED // 10)
    found[found] = is_short | _lower_cluster(rows, n)[:, 0].astype(bool)
    return found


def _lower_cluster(rows: Floats, n: Integers) -> Integers:
    """How many of each row's `n` results form a cluster far below the rest (Otsu 1979), or 0."""
    logs, below = np.log(rows), np.arange(1, rows.shape[1] + 1)
    centred = logs - np.nansum(logs, axis=1, keepdims=True) / n
    between = np.where(below < n, np.cumsum(centred, axis=1) ** 2 / (below * (n - below)), 0)
    lower = np.argmax(between, axis=1, keepdims=True) + 1
    smaller = np.minimum(lower, n - lower)

    def edges(start: Integers, size: Integers) -> list[Floats]:
        rank = np.minimum(start + _EDGES * (size - 1), n - 1)
        low = np.take_along_axis(logs, np.floor(rank).astype(int), 1)
        high = np.take_along_axis(logs, np.ceil(rank).astype(int), 1)
        return np.hsplit(low + rank % 1 * (high - low), 2)

    (least, top), (bottom, most) = edges(0 * n, lower), edges(lower, n - lower)
    gap, width = bottom - top, np.maximum(top - least, most - bottom)
    strays = np.sum(np.abs(logs - (top + bottom) / 2) < gap / 4, axis=1, keepdims=True)
    is_wide = gap > np.maximum(np.log(_LEAST_RATIO), _WIDER * width)
    is_large = smaller >= np.maximum(_SMALLEST_CLUSTER, _LEAST_SHARE * n)
    return np.where(is_wide & is_large & (strays <= _STRAYS * smaller), lower, 0)


def _two_clusters(sample: OneAnalyte) -> list[tuple[Finding, Floats]]:
    """The finding, with the upper cluster's values. A few repeated values are no cluster."""
    size = _lower_cluster(sample.ordered[None], np.array([[len(sample.ordered)]]))
    lower, upper = np.split(sample.ordered, size[0])
    if min(len(np.unique(lower)), len(np.unique(upper))) < _FEWEST_VALUES:
        return []
    sentence = "The results fall in two clusters far apart, as from two units or kinds of sample."
    remedy = f"Convert them, or part them with {spell('unit_column')} or {spell('by')}."
    detail = f"around {np.median(lower):.3g} and {np.median(upper):.3g}"
    finding = Finding("two_clusters", Weight.CHECK, sentence, remedy, detail=detail)
    return [(finding, upper)]


CHECKS = [
    DAY_NUMBERS,
    CODES_AT_THE_ENDS,
    CODES_AMID,
    LOW_PILE,
    HIGH_PILE,
    PILES_INSIDE,
    Check(_has_two_clusters, _two_clusters),
]
"""A value that one check has explained is left to it."""


def check_values(reading: Reading, chosen: Analytes, part: Part, limits: Floats) -> list[Finding]:
    """`limits` has two rows: the user's `lod` and `uloq` for each chosen analyte, or NaN."""
    if len(part.values) < FEWEST:
        return []
    values, findings = part.values, []
    if part.kinds.max() > NUMBER:
        values = np.where(part.kinds > NUMBER, np.nan, values)
    # By analyte's place, these are the values that an earlier finding was about.
    explained: dict[int, list[float]] = {}
    with np.errstate(all="ignore"):
        data = ValueProfile(values, limits[:, part.analytes])
        can_be_judged = (data.n >= FEWEST) & np.isfinite(data.highest - data.lowest)
        for screen, look in CHECKS:
            for place in np.flatnonzero(screen(data) & can_be_judged).tolist():
                analyte = int(part.analytes[place])
                for finding, about in look(data.sample(place, chosen.names[analyte])):
                    is_clusters = finding.kind == "two_clusters"
                    earlier = explained.get(place)
                    if earlier is not None and (is_clusters or np.isin(about, earlier).any()):
                        continue
                    explained.setdefault(place, []).extend(about.tolist())
                    places, own = part.places_of(place), values[:, place]
                    concerned = places[np.isin(own, about)]
                    if is_clusters and _are_groups(reading, concerned, places[own < about[0]]):
                        continue
                    whose = f"see {_whose(reading, concerned)}"
                    detail = f"{finding.detail}; {whose}" if finding.detail else whose
                    rows = reading.table.rows[places[~np.isnan(own)] if is_clusters else concerned]
                    placed = replace(finding, analytes=[analyte], file_rows=rows, detail=detail)
                    findings.append(placed)
    return findings


def _are_groups(reading: Reading, some: Integers, others: Integers) -> bool:
    """Whether a `by` column largely parts the rows `some` from the rows `others`."""
    for column in reading.labels.get("by", []):
        texts, codes = reading.table.levels(column)
        a, b = (np.bincount(codes[rows], minlength=len(texts)) for rows in (some, others))
        if a[a > b].sum() >= _EXPLAINED * len(some) and b[b >= a].sum() >= _EXPLAINED * len(others):
            return True
    return False


def _whose(reading: Reading, places: Integers) -> str:
    table, first = reading.table, places[:_MOST_NAMED]
    rows, names = name_rows(table.rows[places].tolist(), _MOST_NAMED), []
    if reading.id_column is not None:
        cells = table.cells.column(reading.id_column, first).tolist()
        names = list(filter(None, map(cell_text, cells)))
    elif table.frame_index is not None:
        names = [f"index {cell_text(label)}" for label in table.frame_index[first].tolist()]
    more = ", ..." if len(places) > _MOST_NAMED else ""
    return f"{rows} ({', '.join(names)}{more})" if names else rows

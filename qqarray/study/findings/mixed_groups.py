"""Groups that a study pools, though a column of the table tells them apart."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common import Answer, advice, quoted
from ...common.arrays import Floats, Integers, Mask, objects, spread
from ...common.findings import Finding, Weight
from ...files.cells.names import BLANK_LABEL, label_key
from ...files.cells.table import Levels, Table
from ..select.samples import Batch, Samples
from ..select.selection import Selection
from .structure import Ranked, ranked, sums_by_level, unused_columns

# Each is an area under the ROC curve, of one level against the rest.
HARDLY_OVERLAP = 0.97
EXPLAINS_CLUSTERS = 0.9
WORTH_A_SPLIT = 0.75
"""The groups' means are then about one sd apart."""
_FEWEST, _LEAST_SHARE, _SHARE_TO_SPLIT = 5, 0.05, 0.2  # of a level, and of the rest
_LEAST_Z = 3.7  # of the Mann-Whitney test
_FEW_LEVELS, _MOST_LEVELS, _MOST_RESULTS = 6, 60, 5_000
_NEIGHBOURS, _WIDE_GAP = 4, 3.0  # results beside a gap; a gap, in their spacings
_SIDES = " is lower", " is higher", " lies on both sides of the rest"


class _Parting(NamedTuple):
    """For each sample, the level that lies furthest from the rest."""

    area: Floats
    column: Integers
    level: Integers
    share: Floats
    side: Integers
    """Its place in `_SIDES`."""


def with_mixed_groups(
    findings: list[Finding], selection: Selection, samples: Samples
) -> list[Finding]:
    """The findings, with those on groups. A column that explains two clusters takes their place."""
    table = selection.panel.table
    columns = unused_columns(selection.panel.reading, ("label", "code", "id"))
    levels = {column: own for column in columns if (own := _few_levels(table, column))}
    if not levels:
        return findings
    has_clusters = np.zeros(len(samples), dtype=bool)
    for finding in findings:
        has_clusters[finding.rows] |= finding.kind == "two_clusters"
    best = _furthest_levels(samples, levels, has_clusters)
    is_mixed = best.area >= np.where(has_clusters, EXPLAINS_CLUSTERS, HARDLY_OVERLAP)
    may_split = ~is_mixed & (best.area >= WORTH_A_SPLIT) & (best.share >= _SHARE_TO_SPLIT)

    found = [f.take(~is_mixed[f.rows]) if f.kind == "two_clusters" else f for f in findings]
    for column in np.unique(best.column[is_mixed | may_split]).tolist():
        title, names = table.title(column), objects(map(quoted, levels[column].texts))
        answers = [Answer("They need limits of their own", {"by": title})]
        sentence = f"{title} parts the results into groups that hardly overlap."
        mixed = Finding("mixed_groups", Weight.CHECK, sentence, advice(answers), answers=answers)
        weaker = replace(
            mixed, kind="may_split", weight=Weight.NOTE, sentence=f"The results differ by {title}."
        )
        for finding, chosen in [(mixed, is_mixed), (weaker, may_split)]:
            rows = np.flatnonzero(chosen & (best.column == column))
            sides = objects(_SIDES)[best.side[rows]]
            found.append(replace(finding, rows=rows, detail=names[best.level[rows]] + sides))
    return [finding for finding in found if finding.rows.size]


def _few_levels(table: Table, column: int) -> Levels | None:
    """A column's groups, as `by` would make them, unless they are too many to be groups."""
    if len(set(table.sample(column))) > _MOST_LEVELS:
        return None
    texts, codes = table.levels(column).merged(label_key)
    is_few = 1 < len(texts) <= _MOST_LEVELS
    return Levels([text or BLANK_LABEL for text in texts], codes) if is_few else None


def _furthest_levels(samples: Samples, levels: dict[int, Levels], has_clusters: Mask) -> _Parting:
    """`_furthest_level`, over all these columns. A small level counts only beside two clusters."""
    best = _Parting._make(np.zeros(len(samples), kind) for kind in (float, int, int, float, int))

    def measure(batch: Batch) -> None:
        results = ranked(batch, spread(len(batch.places), _MOST_RESULTS))
        least_share = np.where(has_clusters[batch.rows], 0, _LEAST_SHARE)[:, None]
        for column, own in levels.items():
            found = _furthest_level(results, column, own, least_share)
            is_better = found.area > best.area[batch.rows]
            for whole, part in zip(best, found, strict=True):
                whole[batch.rows[is_better]] = part[is_better]

    samples.each_block(measure, np.flatnonzero(samples.size >= 2 * _FEWEST))
    return best


def _furthest_level(results: Ranked, column: int, levels: Levels, least_share: Floats) -> _Parting:
    """For each sample, the level of one column that is best told from the rest by its ranks.

    `area` is the area under the ROC curve, or 0 if chance explains it. A level that lies on both
    sides of the rest is judged by its distance from their middle instead.
    """
    codes, count = levels.codes[results.places], len(levels.texts)
    size, rank_sum = sums_by_level(codes, count, results.ranks)
    n, each = results.n[:, None], np.arange(len(size))
    rest, smaller = n - size, np.minimum(size, n - size)
    # Of many levels, a small one may well be one subject.
    fewest = np.maximum(_FEWEST if count <= _FEW_LEVELS else 2 * _FEWEST, least_share * n)
    with np.errstate(all="ignore"):
        error = np.where(smaller >= fewest, np.sqrt((n + 1) / (12 * size * rest)), np.inf)
        above = (rank_sum - size * size / 2) / (size * rest)
        area = np.maximum(above, 1 - above)
        area = np.where(area - 0.5 >= _LEAST_Z * error, area, 0)
        # Of two levels, each is as far from the other. The smaller one is named.
        level = np.argmax(area - 1e-9 * size / n, axis=1)
        area, side = area[each, level], (above[each, level] > 0.5).astype(int)
        boundary = np.where(side, rest[each, level], size[each, level]).astype(int)
        is_apart = np.flatnonzero(area > 1 - 1e-9)
        area[is_apart[_is_a_cut(results.values[is_apart], boundary[is_apart])]] = 0

        outward = sums_by_level(codes, count, np.abs(results.ranks / n - 0.5))[1] / size - 0.25
        widest = np.argmax(np.nan_to_num(outward / error), axis=1)
        for_both = np.flatnonzero((outward / error)[each, widest] >= _LEAST_Z / 4)
        own = widest[for_both]
        outside = _share_outside(results.ranks[for_both], codes[for_both] == own[:, None])
        is_sure = outside - 0.5 >= _LEAST_Z * error[for_both, own]
        is_better = is_sure & (outside >= HARDLY_OVERLAP) & (area[for_both] < HARDLY_OVERLAP)
        is_better &= np.abs(above[for_both, own] - 0.5) < EXPLAINS_CLUSTERS - 0.5
        rows = for_both[is_better]
        area[rows], level[rows], side[rows] = outside[is_better], own[is_better], 2
        share = smaller[each, level] / results.n
    return _Parting(area, np.full(len(each), column), level, share, side)


def _share_outside(ranks: Floats, is_own: Mask) -> Floats:
    """The chance that a level's result lies further than another from the others' middle.

    Urine's calcium lies on both sides of serum's, and so is on average neither higher nor lower.
    """
    is_own, is_other = is_own & ~np.isnan(ranks), ~is_own & ~np.isnan(ranks)
    size, rest = is_own.sum(axis=1), is_other.sum(axis=1)
    middle = np.sum(ranks, axis=1, where=is_other) / rest
    order = np.argsort(np.abs(ranks - middle[:, None]), axis=1)
    nearer = np.cumsum(np.take_along_axis(is_other, order, 1), axis=1)
    return np.sum(nearer * np.take_along_axis(is_own, order, 1), axis=1) / (size * rest)


def _is_a_cut(ordered: Floats, boundary: Integers) -> Mask:
    """Whether two groups that do not overlap meet with no gap.

    They are then classes of these very results, as age groups are of ages.
    """
    offsets = np.array([-1 - _NEIGHBOURS, -1, 0, _NEIGHBOURS])
    before, last, first, after = np.take_along_axis(ordered, boundary[:, None] + offsets, 1).T
    gaps = np.diff(ordered, axis=1)
    step = np.where(gaps > 0, gaps, np.inf).min(axis=1, initial=np.inf)
    spacing = np.fmin(last - before, after - first) / _NEIGHBOURS
    return first - last <= _WIDE_GAP * np.fmax(spacing, step)

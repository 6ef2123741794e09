"""How much of an analyte's variation lies between the levels of a column that the study ignores.

Many small levels mean repeated subjects, and a few large ones mean mixed groups. Only the ranks of
the results count, so neither a skew nor a slip can mislead.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...common.arrays import Floats, Integers, objects, spread
from ...core.base.observations import CensoredData
from ...files.cells.notation import Kind
from ...files.layout.reading import Reading
from ..select.samples import Batch, Samples

_MOST_SAMPLES, _MOST_RESULTS = 24, 20_000  # that a correlation is taken from


class Ranked(NamedTuple):
    """A batch's results in ascending order, with a row for each sample and the missing last."""

    rows: Integers
    values: Floats
    ranks: Floats
    """From ½. Equal results share the mean of theirs, and missing ones have NaN."""
    places: Integers
    n: Integers


class Likeness(NamedTuple):
    """How alike the results are that share a level."""

    correlation: float
    """The intraclass correlation: the median over the analytes."""
    evidence: float
    """The same, in its standard errors where there is none."""
    levels: float
    """In a sample, on average."""
    size: float
    """The mean number of results at a level."""


def unused_columns(reading: Reading, roles: tuple[str, ...]) -> list[int]:
    """The columns of these roles that neither an option nor a qualifier uses."""
    used: set[int | None] = {
        column for option in ("by", "age") for column in reading.labels.get(option, [])
    }
    used |= {reading.name_column, reading.id_column, *(q.column for q in reading.qualifiers)}
    return [c for c, role in reading.others.items() if role.name in roles and c not in used]


def ranked(batch: Batch, kept: slice | Integers = slice(None)) -> Ranked:
    """Of the `kept` lines of a batch. Censored results rank beyond all others."""
    x, left, right = CensoredData._make(part[kept].T for part in batch.results)
    if left.any() or right.any():
        x = np.where(left, -np.inf, np.where(right, np.inf, x))
    order = np.argsort(x, axis=1)
    values, depth = np.take_along_axis(x, order, 1), np.arange(x.shape[1], dtype=np.int32)
    starts, ends = np.ones((2, *x.shape), dtype=bool)
    starts[:, 1:] = ends[:, :-1] = values[:, 1:] != values[:, :-1]
    first = np.maximum.accumulate(starts * depth, axis=1)
    last = depth[-1] - np.maximum.accumulate(ends[:, ::-1] * depth, axis=1)[:, ::-1]
    is_missing = np.isnan(values)
    ranks = np.where(is_missing, np.nan, (first + last + 1) / 2)
    places = np.take_along_axis(batch.places[kept].T, order, 1)
    return Ranked(batch.rows, values, ranks, places, x.shape[1] - is_missing.sum(axis=1))


def sums_by_level(levels: Integers, count: int, terms: Floats) -> tuple[Floats, Floats]:
    """For each row and level, how many `terms` there are and their sum. NaN is no term."""
    is_there = ~np.isnan(terms)
    cells = (levels + count * np.arange(len(levels))[:, None])[is_there]
    counts, sums = (np.bincount(cells, w, count * len(levels)) for w in (None, terms[is_there]))
    return counts.reshape(-1, count).astype(float), sums.reshape(-1, count).astype(float)


def levels_in_order(reading: Reading, column: int, places: Integers) -> Integers:
    """The level of each of these rows, numbered in the order of the labels. A blank has −1."""
    cells = reading.table.cells
    if cells.texts[column]:
        texts, codes = reading.table.levels(column)
        present, which = np.unique(codes[places], return_inverse=True)
        levels = np.argsort(np.argsort(objects(texts[code] for code in present.tolist())))[which]
    else:
        levels = np.unique(cells.value[places, column], return_inverse=True)[1]
    return np.where(cells.kind[places, column] > Kind.MISSING, levels, -1)


class Scores(NamedTuple):
    """The normal scores of some samples' results, end to end."""

    scores: Floats
    sample: Integers
    """Numbered from 0."""
    analyte: Integers
    places: Integers


def normal_scores(samples: Samples) -> Scores:
    """Of enough samples to judge a column by, from all along the table."""
    some = np.flatnonzero(samples.size > 0)
    some = some[spread(len(some), _MOST_SAMPLES)]
    parts = [(np.zeros(0), *np.zeros((3, 0), int))]
    for batch in samples.batches(some):
        rows, _, ranks, places, n = ranked(batch, slice(_MOST_RESULTS))
        sample, depth = np.nonzero(~np.isnan(ranks))
        scores = special.ndtri(ranks[sample, depth] / n[sample])
        row = rows[sample]
        parts.append((scores, some.searchsorted(row), samples.analyte[row], places[sample, depth]))
    return Scores._make(map(np.concatenate, zip(*parts, strict=True)))


def likeness(results: Scores, level_of_result: Integers) -> Likeness:
    """The variance between levels is taken from neighbouring ones.

    So a column such as age, with which results change smoothly, does not pass for an ID.
    """
    is_known = level_of_result >= 0
    z, stride = results.scores[is_known], level_of_result.max(initial=0) + 1
    keys = results.sample[is_known] * stride + level_of_result[is_known]
    size = np.bincount(keys)
    cells = np.flatnonzero(size)
    size, cell = size[cells], (np.cumsum(size > 0) - 1)[keys]
    mean, sample = np.bincount(cell, z) / size, cells // stride
    repeats = np.bincount(sample, size - 1)
    is_pair = np.append(sample[1:] == sample[:-1], False)[: len(sample)]

    def over_pairs(terms: Floats) -> Floats:
        return np.bincount(sample, terms * is_pair) / np.bincount(sample, is_pair) / 2

    with np.errstate(all="ignore"):
        within = np.bincount(sample[cell], (z - mean[cell]) ** 2) / repeats
        noise = within * over_pairs(1 / size + 1 / np.roll(size, -1))
        between = over_pairs((mean - np.roll(mean, -1)) ** 2) - noise
        correlations = between / (between + within)
    if not (is_judged := np.isfinite(correlations)).any():
        return Likeness(np.nan, np.nan, 0, 0)
    correlation = float(np.median(correlations[is_judged]))
    # Analytes go together, so several count for far fewer.
    weight = np.median(repeats[is_judged]) * np.sqrt(min(is_judged.sum(), 9))
    evidence, samples = correlation * float(np.sqrt(weight)), np.count_nonzero(np.bincount(sample))
    return Likeness(correlation, evidence, len(cells) / samples, len(z) / len(cells))

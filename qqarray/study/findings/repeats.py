"""Subjects with several results in one sample, which every method takes for several subjects."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...common import Answer
from ...common.arrays import Integers, Mask, Objects, objects
from ...common.findings import Finding, Weight
from ...core.base.observations import CensoredData
from ...files.cells.notation import Kind
from ...files.cells.vocabulary import GROUPING
from ...files.layout.reading import Reading
from ..select.naming import subject_names
from ..select.samples import Batch, Samples, without
from ..select.selection import Selection
from . import structure
from .notes import on_rows

MANY = 0.1
"""With this share of repeats, CIs are about 5% too narrow or more, wherever the limits lie."""
ONE_TAIL = 0.025
"""With this share, one subject can fill a tail."""
ALIKE, BEYOND_CHANCE, BY_CHANCE = 0.5, 3.5, 2.0
"""The intraclass correlation that shows a column to be of IDs, and evidence for and against it."""
_COUNTED = "Repeated subjects were counted once for each result"
_FEWEST_SUBJECTS = 8
_FIRST_COLUMNS = 30  # of those that were read as analytes, and may yet be numbers of subjects

Moves = Callable[[Integers, CensoredData], Mask]
"""Whether these rows' limits would be notably different on these results."""


class _Counts(NamedTuple):
    """For each sample."""

    n: Integers
    extra: Integers
    """The results that follow another of their subject."""
    most: Integers
    """How many results one subject has, who is in the table's row `place`."""
    place: Integers
    matters: Mask


def repeat_findings(selection: Selection, samples: Samples, moves: Moves | None) -> list[Finding]:
    """On repeats of the subjects' IDs or, failing those, of a column that behaves like IDs."""
    found = _of_known_ids(selection, samples, moves)
    if any(finding.weight == Weight.CHECK for finding in found):
        return found
    return _of_hidden_ids(selection, samples) or found


def _of_known_ids(selection: Selection, samples: Samples, moves: Moves | None) -> list[Finding]:
    """They are to be checked where the repeats are many, or where the limits move without them."""
    if (subjects := selection.subject_of_place) is None:
        return []
    counts = _count(samples, subjects, moves)
    first = Answer("They are the same subjects", {"repeats": "first"})
    warning, answers = f"{_COUNTED}, which may distort the figures.", [first]
    if counts.matters.any() and _disagree(selection, samples, counts):
        warning = "Rows that share an ID disagree as any others do, so IDs may have been reused."
        answers.append(Answer("They are different subjects", {"accept": "repeats"}))
    findings = []
    for sentence, weight, chosen in [
        (warning, Weight.CHECK, counts.matters),
        (f"{_COUNTED}.", Weight.NOTE, ~counts.matters),
    ]:
        rows = np.flatnonzero((counts.extra > 0) & chosen)
        names = subject_names(selection.panel, counts.place[rows])
        most = objects(map(", {:,} of them from {}".format, counts.most[rows], names))
        details = _in_words(counts, rows) + most
        findings += on_rows("repeats", rows, sentence, "", details, weight, answers)
    return findings


def _disagree(selection: Selection, samples: Samples, counts: _Counts) -> bool:
    """Whether rows that share an ID are no more alike than others, as when IDs are reused."""
    assert selection.subject_of_place is not None
    if np.minimum(counts.extra, counts.n - counts.extra).max() < _FEWEST_SUBJECTS:
        return False
    results = structure.normal_scores(samples)
    subjects = np.unique(selection.subject_of_place[results.places], return_inverse=True)[1]
    return structure.likeness(results, subjects).evidence < BY_CHANCE


def _of_hidden_ids(selection: Selection, samples: Samples) -> list[Finding]:
    """A check that offers as IDs any unused column whose rows with one label are alike."""
    reading = selection.panel.reading
    is_given = reading.id_column is not None and reading.roles[reading.id_column].basis == "given"
    if is_given or not (columns := _may_be_ids(reading)):
        return []
    results = structure.normal_scores(samples)
    of_column = np.array(selection.panel.columns_of)[results.analyte]
    alike: dict[int, structure.Likeness] = {}
    places, place_of_result = np.unique(results.places, return_inverse=True)
    for column in columns:
        levels = structure.levels_in_order(reading, column, places)
        if levels.max(initial=-1) + 1 >= np.count_nonzero(levels >= 0):
            continue  # nothing repeats
        # A column is not held against its own numbers.
        levels = np.where(of_column == column, -1, levels[place_of_result])
        if _are_subjects(found := structure.likeness(results, levels)):
            alike[column] = found
    if not alike:
        return []
    ranking = sorted(alike, key=lambda column: -alike[column].evidence)
    titles = list(map(reading.table.title, ranking[:3]))
    answers = [
        Answer(f"{title} names the subjects", {"id_column": title, "repeats": "first"})
        for title in titles
    ]
    everyone = np.arange(len(reading.table))
    subjects = structure.levels_in_order(reading, ranking[0], everyone)
    counts = _count(samples, np.where(subjects < 0, len(everyone) + everyone, subjects), None)
    rows = np.flatnonzero(counts.extra >= MANY * np.maximum(counts.n, 1))
    sentence = f"Rows with the same {titles[0]} are alike, as repeated subjects are."
    return on_rows("repeats", rows, sentence, "", _in_words(counts, rows), Weight.CHECK, answers)


def _may_be_ids(reading: Reading) -> list[int]:
    """Unused labels and whole numbers, unless a name says that they are of groups."""
    table, first = reading.table, reading.analytes[:_FIRST_COLUMNS]
    fitted = first if reading.name_column is None else []
    columns = structure.unused_columns(reading, ("label", "id")) + fitted
    return [
        column
        for column in columns
        if not (table.cells.few_rows[:, column] % 1 > 0).any()
        and not GROUPING.search(table.names[column])
        and table.cells.kind[:, column].max() <= Kind.NUMBER
    ]


def _are_subjects(found: structure.Likeness) -> bool:
    """Whether the levels are many and small, enough of them repeat, and their results are alike."""
    are_many = found.levels >= _FEWEST_SUBJECTS and 1 + MANY <= found.size <= 2 * found.levels
    return are_many and found.correlation >= ALIKE and found.evidence >= BEYOND_CHANCE


def _in_words(counts: _Counts, rows: Integers) -> Objects:
    n, subjects = counts.n[rows], (counts.n - counts.extra)[rows]
    return objects(map("{:,} results from {:,} subjects".format, n, subjects))


def _count(samples: Samples, subject_of_place: Integers, moves: Moves | None) -> _Counts:
    """Each sample's repeats. A few matter if the limits move, or else if they could fill a tail."""
    n, extra, most, place = np.zeros((4, len(samples)), dtype=int)
    matters = np.zeros(len(samples), dtype=bool)
    for batch in samples.batches():
        rows = batch.rows
        again, most[rows], place[rows] = _repeats(batch, subject_of_place)
        extra[rows], n[rows] = again.sum(axis=0), batch.results.present.sum(axis=0)
        matters[rows] = extra[rows] >= MANY * n[rows]
        few = (extra[rows] > 0) & ~matters[rows]
        if moves is None:
            matters[rows] |= most[rows] - 1 >= ONE_TAIL * n[rows]
        elif few.any():
            firsts = without(batch.results.take(np.s_[:, few]), again[:, few])
            matters[rows[few]] = moves(rows[few], firsts)
    return _Counts(n, extra, most, place, matters)


def _repeats(batch: Batch, subject_of_place: Integers) -> tuple[Mask, Integers, Integers]:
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

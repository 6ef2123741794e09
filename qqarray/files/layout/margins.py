"""Set apart the rows that are no subjects: limits, identifiers, quality figures and summaries.

They lie at the table's ends, or have a well-known label. One sign alone raises a doubt, and two
leave the row out: a label unlike the subjects', a blank row between, blanks where the subjects are
described, values beyond all of theirs, or values equal to a statistic of theirs.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...common.phrases import listing, name_rows, quoted
from ...common.spelling import spell
from ...common.units import is_unit
from ..cells import words
from ..cells.block import Kind, spread
from ..cells.grid import cell_text
from ..cells.names import name_key
from ..cells.table import RowDoubt, Table
from .header import units_of
from .labelling import LabelColumn, Look, label_columns
from .summaries import FEWEST_SUBJECTS, Evidence, compare, lie_outside, unlabelled_summaries

_DEEPEST, _DEEPEST_UNLABELLED = 60, 12  # rows at one end
_MOST_MEASURES = 16  # columns that are looked at
_MOST_SEARCHED = 100_000  # rows, for well-known labels amid the subjects
_BY_CHANCE = 1e-4  # the share of clean tables that may lose a row to a coincidence
_BY_CHANCE_IF_ODD = 0.25  # the same, of those whose first or last row is labelled oddly
_BY_CHANCE_IF_CODED = 0.01  # the same, where that label is a blank or a code, as a subject's may be


def set_apart(table: Table, *, trust_ids: bool) -> Table:
    """With `trust_ids`, a doubtful row is a subject."""
    if len(table) < 2:
        return table
    margins = _Margins(table)
    sure, unsure = margins.well_known(), set[int]()
    everyone = np.arange(len(table))
    for inward in (everyone[::-1], everyone):
        found, doubtful = margins.at_end(inward, sure)
        sure, unsure = sure | found, unsure | doubtful
    found, doubtful = margins.amid(sure)
    sure, unsure = sure | found, unsure | doubtful
    if len(sure) == len(table):
        return table
    if (unsure := unsure - sure) and not trust_ids:
        doubt = RowDoubt(margins.doubt(sorted(unsure)), table.rows[sorted(unsure)])
        table = replace(table, doubts=[*table.doubts, doubt])
    if not sure:
        return table

    rows = sorted(sure)
    kept = np.ones(len(table), dtype=bool)
    kept[rows] = False
    labels = [margins.label(row) for row in rows]
    shown = f" ({listing([quoted(label, 24) for label in labels if label], 4)})" * any(labels)
    note = f"Left out {name_rows(table.rows[rows].tolist())}{shown}: no subject's results."
    margin = {
        name_key(label): table.cells.value[row] for label, row in zip(labels, rows, strict=True)
    }
    names, units = margins.headings(rows)
    return replace(table.take(kept, note), names=names, units=units, margin=margin)


def _is_well_known(label: str) -> bool:
    return bool(words.SUMMARY.fullmatch(label) or words.LIMIT_ROW.fullmatch(label))


def _is_no_name(label: str) -> bool:
    return bool(words.LIMIT_ROW.fullmatch(label) or (len(label) > 3 and _is_well_known(label)))


class _Margins:
    def __init__(self, table: Table) -> None:
        self.table, self.labels = table, label_columns(table)
        self.is_measure = table.cells.numeric.copy()
        self.is_measure[[each.column for each in self.labels if each.column is not None]] = False
        if len(self.labels) > 1 and (first := self.labels[0]).is_serial:
            is_unnamed = first.column is not None and not table.names[first.column]
            has_names = any(each.is_full and not each.is_category for each in self.labels[1:])
            if (is_unnamed or has_names) and first.is_counter:
                del self.labels[0]
        self.key = next((labels for labels in self.labels if labels.is_serial), None)
        measures = np.flatnonzero(self.is_measure)
        self.measures = measures[spread(len(measures), _MOST_MEASURES)]

    @cached_property
    def values(self) -> NDArray[np.float64]:
        cells = self.table.cells
        is_number = cells.kind[:, self.measures] == Kind.NUMBER
        return np.where(is_number, cells.value[:, self.measures], np.nan)

    def label(self, row: int) -> str:
        """A row's own word. Without a column of labels, it stands in place of the first result."""
        texts = [labels.text(row) for labels in self.labels if labels.is_rare(row)]
        if not self.labels and self.measures.size:
            first = self.measures[0]
            if self.table.cells.kind[row, first] == Kind.TEXT:
                texts.append(cell_text(self.table.cells.column(first, [row])[0]))
        return next(iter([*filter(_is_well_known, texts), *texts]), "")

    def is_subject(self, row: int) -> bool:
        return self.key is not None and self.key.look(row) == Look.USUAL

    def well_known(self) -> set[int]:
        """Rows such as each plate's LOD or each group's mean, wherever they are."""
        found: set[int] = set()
        # Among names, Max, Sem or SD may be a subject.
        is_known = _is_well_known if self.key else _is_no_name
        for labels in self.labels if len(self.table) <= _MOST_SEARCHED else []:
            if labels is self.key or not labels.is_category:
                rows = labels.stems.where(lambda stem: is_known(stem.strip()))
                found |= {r for r in rows if is_known(labels.text(r)) and not self.is_subject(r)}
        return found

    def amid(self, sure: set[int]) -> tuple[set[int], set[int]]:
        """Rows anywhere whose label, unlike the subjects', is a word."""
        if self.key is None or len(self.table) > _MOST_SEARCHED:
            return set(), set()
        key, by_word = self.key, defaultdict(list)
        for row in key.stems.unchanged():
            if key.look(row) == Look.WORDY:
                by_word[key.text(row)].append(row)
        found, doubtful = set[int](), set[int]()
        if not (worded := {row for rows in by_word.values() for row in rows}) - sure:
            return found, doubtful
        body = np.setdiff1d(np.arange(len(self.table)), [*worded, *sure])
        lone = [rows[0] for rows in by_word.values() if len(rows) == 1][:_DEEPEST]
        for row, seen in zip(lone, self._compare(lone, body), strict=True):
            if seen.is_far or seen.chance < _BY_CHANCE:
                (doubtful if self._is_described(row) else found).add(row)
        for rows in (rows for rows in by_word.values() if len(rows) > 1):
            is_sure = not sure.isdisjoint(rows) or self._sum_up_blocks(rows[:_DEEPEST], body)
            is_sure = is_sure or all(e.is_outside for e in self._compare(rows[:_DEEPEST], body))
            (found if is_sure else doubtful).update(rows)
        return found, doubtful

    def _sum_up_blocks(self, rows: list[int], body: NDArray[np.int_]) -> bool:
        """Whether each row is a summary of the subjects since the last."""
        blocks = np.split(body, np.searchsorted(body, rows))
        chances = [self._compare([r], b)[0].chance for r, b in zip(rows, blocks, strict=False)]
        return bool(max(chances) < np.inf and np.prod(chances) < _BY_CHANCE_IF_ODD)

    def at_end(self, inward: NDArray[np.int_], known: set[int]) -> tuple[set[int], set[int]]:
        """The rows at one end that are no subjects, and those that may be none."""
        apart = self._beyond_blank_row(inward)
        # Whatever follows a well-known row at the end is as far apart as after a blank row.
        near = np.flatnonzero(
            np.isin(inward[: min(_DEEPEST_UNLABELLED, len(inward) // 3)], list(known))
        )
        apart = max(apart, int(near.max(initial=-1)) + 1)
        run = []
        for depth, row in enumerate(inward[: min(_DEEPEST, len(inward) - 1)].tolist()):
            if self.is_subject(row) or not (self.key or depth < apart or self._stands_out(row)):
                break
            run.append(row)
        others = inward[len(run) :]
        body = others[~np.isin(others, list(known))]
        sure, unsure = self._judge(run, body, apart) if run else ([], [])

        deepest = min(_DEEPEST_UNLABELLED, len(inward) - FEWEST_SUBJECTS)
        if deepest > 0 and self.measures.size and (run or not self.key):
            depth = unlabelled_summaries(self.values[inward[::-1]], deepest, _BY_CHANCE)
            sure += [row for row in inward[:depth].tolist() if not self.is_subject(row)]
            if self.labels and not self.key and len(self.measures) > 1:
                unsure += self._far_out(inward[~np.isin(inward, [*known, *sure])], deepest)
        return set(sure), set(unsure)

    def _far_out(self, inward: NDArray[np.int_], deepest: int) -> list[int]:
        """Where labels tell nothing, the rows at an end that are like no subject in any column."""
        if len(inward) < (deepest := min(deepest, 4)) + 2 * FEWEST_SUBJECTS:
            return []
        ends, body = self.values[inward[:deepest]], self.values[inward[deepest:]]
        is_beyond = (ends < np.fmin.reduce(body)) | (ends > np.fmax.reduce(body))
        if not is_beyond[0].all():
            return []
        is_odd = is_beyond.all(axis=1) & lie_outside(ends, body)[1]
        rows = inward[:deepest][np.cumprod(is_odd) > 0].tolist()
        return [row for row in rows if self.label(row) and not self._is_described(row)]

    def _beyond_blank_row(self, inward: NDArray[np.int_]) -> int:
        """How many rows a blank one cuts off from the bulk of the table."""
        gaps = np.flatnonzero(np.abs(np.diff(self.table.rows[inward])) > 1) + 1
        near = gaps[gaps <= min(_DEEPEST, len(inward) / 3)]
        return int(near[-1]) if near.size and len(gaps) <= 6 else 0

    def _results(self, row: int) -> tuple[int, int]:
        """How many results a row has, and how many texts in their place."""
        kinds = self.table.cells.kind[row, self.is_measure]
        return int((kinds >= Kind.NUMBER).sum()), int((kinds == Kind.TEXT).sum())

    def _is_bare(self, row: int) -> bool:
        return any(c.is_full and c is not self.key and not c.text(row) for c in self.labels)

    def _is_foreign(self, row: int) -> bool:
        """Whether its word is in a column that has few, or in a column of results."""
        first = self.labels[0] if self.labels else None
        return bool(self.label(row)) and (
            first is None or (first.is_category and first.is_rare(row))
        )

    def _stands_out(self, row: int) -> bool:
        is_odd = self._is_foreign(row) or self._is_bare(row) or not self._results(row)[0]
        return is_odd or _is_well_known(self.label(row))

    def _compare(self, rows: list[int], body: NDArray[np.int_]) -> list[Evidence]:
        return compare(self.values[rows], self.values[body]) if rows else []

    def _judge(self, run: list[int], body: NDArray[np.int_], apart: int) -> tuple[list[int], ...]:
        seen = self._compare(run, body)
        labels = list(map(self.label, run))
        known = list(map(_is_well_known, labels))
        rows = {label: row for label, row, k in zip(labels, run, known, strict=True) if k}
        if not self.key and self._are_names(rows, body):
            known = [False] * len(run)
        # A blank row may as well part two groups of subjects, or be a missing result.
        odd = [
            k or e.is_outside or e.chance < _BY_CHANCE_IF_ODD or not self._results(row)[0]
            for row, k, e in zip(run[:apart], known, seen, strict=False)
        ]
        if not self.key and (3 * sum(odd) < 2 * apart or len(self.table.names) == 1):
            apart = 0
        signs = [self._signs(row, d < apart, seen[d]) for d, row in enumerate(run)]
        unsure = [row for row, count in zip(run, signs, strict=True) if count == 1]
        end = max((d + 1 for d in range(len(run)) if known[d] or signs[d] > 1), default=0)
        # A margin is all of a piece, so a doubtful row next to it is part of it.
        while 0 < end < len(run) and (
            signs[end] or (end < apart and labels[end]) or seen[end].chance < _BY_CHANCE_IF_ODD
        ):
            end += 1
        return run[:end], unsure

    def _are_names(self, rows: dict[str, int], body: NDArray[np.int_]) -> bool:
        """Max and Min are people, unless both are there and most results lie between theirs."""
        if rows.keys() != {"Max", "Min"}:
            return rows.keys() <= {"Max", "Min"}
        values = self.values[body]
        beyond = (values < self.values[rows["Min"]]) | (values > self.values[rows["Max"]])
        return bool(4 * beyond.sum() > beyond.size)

    def _signs(self, row: int, is_apart: bool, seen: Evidence) -> int:
        """2 for a row that is surely no subject, and 1 for one that may be none."""
        look, label = self.key.look(row) if self.key else None, self.label(row)
        (results, texts), (is_outside, is_far, chance) = self._results(row), seen
        if not results:
            is_heading = look == Look.WORDY or self._is_heading(row, texts, look)
            return 2 * bool(is_heading or (is_apart and label))
        if chance < _BY_CHANCE or (chance < np.inf and look and words.PERCENTILE.fullmatch(label)):
            return 2
        is_odd = bool(is_outside or chance < _BY_CHANCE_IF_ODD)
        is_cut_off = is_apart or self._is_bare(row) or (look == Look.BLANK and bool(label))
        if look == Look.WORDY:
            is_odd = is_odd or self._holds_ranges(row)
            return int(is_odd) if self._is_described(row) else 1 + (is_odd or is_cut_off)
        if look is not None:
            # A subject may well lack a label, or have one of another style.
            if chance < _BY_CHANCE_IF_CODED and not self._is_described(row):
                return 2
            is_odd = is_outside = is_far
        is_foreign = bool(self.labels) and self._is_foreign(row)
        # A file sorted by its results may begin with a small group, described like the others.
        is_alone = is_foreign and not any(c.is_full and c.text(row) for c in self.labels[1:])
        if label and is_odd and (is_cut_off or (is_alone and is_outside and results > 1)):
            return 2
        return int(is_outside and (is_apart or is_foreign or look is not None))

    def _holds_ranges(self, row: int) -> bool:
        """<40 and <5, above most results, are reference limits and no detection limits."""
        cells = self.table.cells
        is_below = cells.kind[row, self.measures] == Kind.BELOW
        limits, values = cells.value[row, self.measures][is_below], self.values[:, is_below]
        return bool(((values < limits).sum(axis=0) > (values > limits).sum(axis=0)).any())

    def _is_described(self, row: int) -> bool:
        """Whether it has a sex, a site and so on, like any subject."""
        others = [c for c in self.labels if c.is_full and c is not self.key]
        return bool(others) and all(c.text(row) and not c.is_rare(row) for c in others)

    def _is_heading(self, row: int, texts: int, look: Look | None) -> bool:
        """A row of text, unless it says why a subject has no results."""
        cells = self.table.cells
        said = [cell_text(cells.column(column, [row])[0]) for column in self.measures.tolist()]
        enough = texts >= (2 if look is None else 1)
        return enough and not any(map(words.NO_RESULT.search, said))

    def doubt(self, rows: list[int]) -> str:
        labels = [quoted(label, 24) for label in dict.fromkeys(map(self.label, rows)) if label]
        named = name_rows(self.table.rows[rows].tolist()) + f" ({listing(labels, 4)})" * any(labels)
        sentence = f"Unlike the others, {named} may hold limits or summaries, not results."
        title = self._title(self.key or next(iter(self.labels), None))
        if title is None:
            return f"{sentence} If so, delete {'it' if len(rows) == 1 else 'them'}."
        word = self.label(rows[0])
        holder = self._title(
            next((c for c in self.labels if word and c.text(rows[0]) == word), None)
        )
        leave_out = spell("where", f"{holder}!={word}") if holder else spell("where")
        keep = f"; if not, {spell('id_column', title)}" if self.key else ""
        return f"{sentence} If so, give {leave_out}{keep}."

    def _title(self, labels: LabelColumn | None) -> str | None:
        return None if labels is None or labels.column is None else self.table.title(labels.column)

    def headings(self, rows: list[int]) -> tuple[list[str], list[str]]:
        """The table's names and units, with what the margins add to them."""
        cells, names, units = self.table.cells, list(self.table.names), self.table.units
        for row in rows[:_DEEPEST]:
            if not (kinds := cells.kind[row, self.is_measure]).size or kinds.max() != Kind.TEXT:
                continue
            said = np.full(len(names), "", dtype=object)
            said[cells.written] = cells.source[row]
            found = units_of(said, cells.kind[row])
            given = [found[column] for column in self.measures.tolist() if found[column]]
            if not any(units) and 2 * sum(map(is_unit, given)) > len(given):
                units = found
            for column in (each.column for each in self.labels if each.column is not None):
                # A heading of several rows may name the subjects' columns in its last.
                if not self.table.names[column] and row == rows.index(row):
                    names[column] = found[column] or names[column]
        return names, units

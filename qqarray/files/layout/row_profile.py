"""The profile of a table's rows: how each is labelled, and whether it adds up as a summary."""

import re
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common import cell_text
from ...common.arrays import Floats, Integers, Mask, Objects, factorize, spread
from ..cells import vocabulary
from ..cells.names import Stems, is_identifier_name
from ..cells.notation import Kind
from ..cells.table import Table
from .profile import Profile
from .summaries import FEWEST_SUBJECTS, chance_of_summary

MOST_ODD = 60
"""Rows that are looked at closely. More are a kind of subject."""
GROUP = 3
"""Rows with one label, for that to be a group's."""
LIKELY = 0.25
"""The chance under which a row may be a summary."""
NO_NAME = re.compile(r".{4,}")
"""Of the words for a summary, those that nobody is called: Mean, but not Max."""

_MOST_SEARCHED, _ENDS = 100_000, 600  # rows; of a longer table, so many at each end are looked at
_MOST_MEASURES = 16  # columns that rows are compared in
_USUAL, _COMMON = 0.6, 0.1  # shares of the rows: labelled alike, and in one of several styles
_FEWEST_SERIALS = 10


class SubjectLabels(NamedTuple):
    """A column that describes the subjects."""

    texts: Objects
    is_usual: Mask
    """Labelled like the subjects: in a common style of serial label, or by a common word."""
    is_serial: bool
    is_full: bool


def _labels(cells: list[object]) -> SubjectLabels:
    distinct, codes = factorize(cells)
    texts = np.array(list(map(cell_text, distinct)), dtype=object)
    texts[[bool(vocabulary.MISSING.fullmatch(text)) for text in texts]] = ""
    stems, n = Stems(texts.tolist()), len(codes)
    has_digit = (np.array(stems.stems, dtype=object)[stems.codes] != texts)[codes]
    is_serial = has_digit.sum() >= _USUAL * n and len(texts) >= min(_FEWEST_SERIALS, n / 2)
    is_named = (texts != "")[codes]
    is_usual = is_named & (np.bincount(codes)[codes] >= GROUP)
    if is_serial:
        # A label's style is what is left of it without its digits.
        style = stems.codes[codes]
        is_usual = has_digit & (np.bincount(style, has_digit)[style] >= max(_COMMON * n, 2))
        rest = np.flatnonzero(has_digit & ~is_usual)
        # Random codes have no common style, and nor have dates that name the month.
        is_like = _is_code if is_usual.sum() < _USUAL * n else vocabulary.DATE.match
        is_usual[rest] = [bool(is_like(text)) for text in texts[codes[rest]]]
    return SubjectLabels(texts[codes], is_usual, is_serial, is_named.sum() >= _USUAL * n)


def _is_code(label: str) -> bool:
    return not (vocabulary.SUMMARY.fullmatch(label) or vocabulary.LIMIT_ROW.fullmatch(label))


def is_words(label: str) -> bool:
    """Whether a label is in words, such as "Upper limit", and no code, such as X17 or y.w.blk."""
    return " " in label or bool(re.fullmatch(r"[^\w]*[^\W\d_]+([\W_][^\W\d_]+)?[^\w]*", label))


class RowProfile:
    """The facts about a table's rows that the rules ask about.

    `keys` are the columns of serial labels, such as S001, and `measures` those of results. A row is
    *odd* if no key labels it like the subjects. Masks are over `places`, which are all the table's
    rows or the ends of a very long one.
    """

    def __init__(self, table: Table) -> None:
        """Of a very long table, only the rows at each end are looked at."""
        n = len(table)
        self.places = np.arange(n) if n <= _MOST_SEARCHED else np.r_[:_ENDS, n - _ENDS : n]
        table = table.take(np.isin(np.arange(n), self.places))
        columns = Profile(table)
        whole, self.cells, self.numbers = columns.whole, table.cells, table.rows
        # A counter numbers every row, whatever that holds, and so says nothing of any.
        is_counter = (whole.distinct == len(table)) & (whole.highest - whole.lowest < len(table))
        is_unique = (whole.distinct == whole.n) & (whole.ties_by_chance > GROUP)
        is_label = columns.has_text & (~columns.has_numbers | is_unique)
        is_label |= columns.named(is_identifier_name, columns.is_whole)
        self.label_columns = np.flatnonzero(is_label & ~is_counter).tolist()
        self.labels = [_labels(table.column(column).tolist()) for column in self.label_columns]
        if table.frame_index is not None and table.frame_index.dtype.kind in "OU":
            self.labels.append(_labels(table.frame_index.tolist()))
        self.keys = [labels for labels in self.labels if labels.is_serial]
        self.measures = np.flatnonzero(columns.has_numbers & ~is_label & ~is_counter)
        self.is_odd = ~np.any([np.zeros(len(table)), *(key.is_usual for key in self.keys)], axis=0)
        """Whether no serial label vouches for the row."""
        self.gone = np.zeros(len(table), dtype=bool)
        """Whether a rule has set it aside."""

    @cached_property
    def values(self) -> Floats:
        some = self.measures[spread(len(self.measures), _MOST_MEASURES)]
        return np.where(self.cells.kind[:, some] == Kind.NUMBER, self.cells.value[:, some], np.nan)

    def kinds(self, row: int) -> NDArray[np.int8]:
        return self.cells.kind[row, self.measures]

    def has_result(self, row: int) -> bool:
        return bool((self.kinds(row) >= Kind.NUMBER).any())

    @cached_property
    def label(self) -> Objects:
        """For each row, its unusual label, such as Mean, or "" if it is like the subjects'."""
        label = np.full(len(self.is_odd), "", dtype=object)
        # Later columns overwrite earlier ones, so serial IDs such as S001 have the last word.
        for labels in sorted(self.labels, key=lambda each: (each.is_serial, each.is_full)):
            # A column with many blanks holds remarks, and counts only if some column has such IDs.
            if labels.is_full or self.keys:
                is_own = self.is_odd & ~labels.is_usual & (labels.texts != "")
                label[is_own] = labels.texts[is_own]
        return label

    def labelled(self, pattern: re.Pattern[str]) -> Mask:
        found = self.label != ""
        found[found] = [bool(pattern.fullmatch(label)) for label in self.label[found]]
        return found

    @cached_property
    def suspects(self) -> Integers:
        """The rows that lack a serial label or, if the table has none, have one such as Mean."""
        found = np.flatnonzero(self.is_odd if self.keys else self.labelled(vocabulary.SUMMARY))
        return found if len(found) <= MOST_ODD else found[:0]

    @cached_property
    def body(self) -> Integers:
        """The rows that suspects are compared with: all others that are not set aside."""
        return np.setdiff1d(np.flatnonzero(~self.gone), self.suspects, assume_unique=True)

    @cached_property
    def chance(self) -> Floats:
        """How often a subject would match a statistic as well as each row does, or infinity."""
        chance, rows, body = np.full(len(self.is_odd), np.inf), self.suspects, self.body
        if not (rows.size and body.size > 1 and self.measures.size):
            return chance
        chance[rows] = chance_of_summary(self.values[rows], self.values[body])
        for row in rows:
            alike = rows[self.label[rows] == self.label[row]]
            block = body[(body < row) & (body > alike[alike < row].max(initial=-1))]
            if len(alike) > 1 and len(block) >= FEWEST_SUBJECTS:
                own = chance_of_summary(self.values[[row]], self.values[block])[0]
                chance[row] = min(chance[row], own)
        return chance

"""How the subjects of a table are labelled, so that a row labelled otherwise stands out."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..cells import words
from ..cells.block import Kind, spread
from ..cells.grid import cell_text
from ..cells.names import Stems
from ..cells.table import Table
from .roles import is_identifier_name

_LETTERS = re.compile(r"[^\W\d_]+")
_DIGIT = re.compile(r"\d")
_MOST_COLUMNS = 16
_COMMON = 0.1  # of the rows; fewer may be the limits of a few plates
_USUAL = 0.6  # of the rows; the rest may be no subjects


class Look(Enum):
    """Of a cell in a column of serial labels, such as S001."""

    USUAL = auto()
    UNLIKE = auto()  # X17
    WORDY = auto()  # Mittelwert, 5th centile
    BLANK = auto()


@dataclass(frozen=True)
class LabelColumn:
    """A column that describes the subjects, as a sample of its cells shows it."""

    column: int | None  # None for a frame's index
    cells: NDArray[np.object_]
    counts: Counter[str]
    is_full: bool
    is_serial: bool
    is_category: bool
    vocabulary: set[str] | None
    """What stands between the digits of its labels, if those are few."""
    recurring: set[str]
    """The same, of any three labels or more."""

    @classmethod
    def of(cls, column: int | None, cells: NDArray[np.object_]) -> "LabelColumn":
        texts = list(map(cell_text, cells[spread(len(cells), 100)].tolist()))
        counts, usual = Counter(filter(None, texts)), _USUAL * len(texts)
        numbered = sum(n for text, n in counts.items() if _DIGIT.search(text))
        runs = list(map({text: _runs(text) for text in set(texts)}.__getitem__, texts))
        seen = Counter(run for each in runs for run in each)
        recurring = {run for run, n in seen.items() if n >= 3}
        common = {run for run in recurring if seen[run] >= _COMMON * len(texts)}
        return cls(
            column,
            cells,
            counts,
            is_full=counts.total() >= usual,
            is_serial=numbered >= usual and len(counts) >= min(10, len(texts) / 2),
            is_category=sum(n for n in counts.values() if n >= 3) >= usual,
            vocabulary=common if sum(each <= common for each in runs) >= usual else None,
            recurring=recurring,
        )

    @property
    def is_counter(self) -> bool:
        """Whether it numbers every row, whatever that holds, as R and pandas do."""
        try:
            return bool((np.diff(self.cells.astype(float)) == 1).all())
        except ValueError:
            return False

    @cached_property
    def stems(self) -> Stems:
        return Stems([cell if type(cell) is str else "0" for cell in self.cells.tolist()])

    def text(self, row: int) -> str:
        return cell_text(self.cells[row])

    def look(self, row: int) -> Look:
        if not (text := self.text(row)) or words.MISSING.fullmatch(text):
            return Look.BLANK
        is_unlike = self.vocabulary is not None and not _runs(text) <= self.vocabulary
        if self.vocabulary is None and " " in text:
            is_unlike = sum(" " in each for each in self.counts) < _COMMON * len(self.counts)
        # Control 1, Control 2 and Control 3 may be a small group of subjects.
        is_odd = is_unlike and not _runs(text) <= self.recurring and not words.DATE.match(text)
        is_phrase = re.search(r"[^\W\d]{3} | [^\W\d]{3}|%", text) and (is_odd or "%" in text)
        is_annotated = text.split()[0] != text and self._is_usual(text.split()[0])
        if (is_phrase and not is_annotated) or not _DIGIT.search(text):
            return Look.WORDY
        return Look.UNLIKE if is_unlike else Look.USUAL

    def _is_usual(self, text: str) -> bool:
        if self.vocabulary is None:
            return bool(_DIGIT.search(text)) and not text[0].isdigit()
        return bool(
            _DIGIT.search(text)
            and self.vocabulary
            and _runs(text) <= self.vocabulary
            and _runs(text)
        )

    def is_rare(self, row: int) -> bool:
        """Whether a row has a word here that the subjects do not share."""
        text = self.text(row)
        return bool(_LETTERS.search(text)) and self.counts[text] < 3


def _runs(label: str) -> set[str]:
    return set(re.findall(r"\D+", label.casefold()))


def label_columns(table: Table) -> list[LabelColumn]:
    """Columns of text and of identifiers, and a frame's index if it holds text."""
    cells = table.cells
    describes = (cells.texts > 0) & ~cells.numeric
    first = next((c for c in range(len(describes)) if describes[c] or cells.numeric[c]), 0)
    for column in range(first, min(first + _MOST_COLUMNS, len(describes))):
        name = table.names[column]
        if cells.numeric[column] and _is_whole(table, column):
            is_first = column == first and (not name or _counts_up(cells.value[:, column]))
            describes[column] = is_first or is_identifier_name(name)
    columns: list[Any] = np.flatnonzero(describes)[:_MOST_COLUMNS].tolist()
    found = [LabelColumn.of(column, table.column(column)) for column in columns]
    if table.frame_index is not None and table.frame_index.dtype.kind in "OU":
        found.insert(0, LabelColumn.of(None, np.asarray(table.index)))
    return found


def _is_whole(table: Table, column: int) -> bool:
    rows = spread(len(table), 20)
    values = table.cells.value[rows, column][table.cells.kind[rows, column] == Kind.NUMBER]
    return bool((values == np.floor(values)).all())


def _counts_up(values: NDArray[np.float64]) -> bool:
    with np.errstate(invalid="ignore"):
        return len(values) > 1 and bool((np.diff(values) == 1).mean() >= _USUAL)

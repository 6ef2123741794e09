"""What goes on the page that is signed, so that it holds the limits, the warnings and the line.

Sizes are in CSS pixels, and follow the print rules of report.css. They are those of the smaller
of A4 and Letter each way, in a wide font.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays.columns import ENDS
from ...common.findings import Finding, Weight
from ...display.rounding import NOTHING, show_interval, show_limits
from ...display.view import Column, analyte_title
from ...study.records import SampleOutcome, Study
from ..warnings import CHECK_DATA, CHECK_MARK, concerned, uncertain_marks, without_flags

_HEIGHT, _FIXED = 930, 205  # the page; its title, legend, headings and line to sign
_LARGE_ROW, _ROW, _BRIEF_ROW, _TEXT_LINE = 20, 15, 12, 14
# Characters across the page.
_LARGE_LENGTH, _TABLE_LENGTH, _BRIEF_LENGTH, _LINE_LENGTH = 100, 122, 135, 112
_MOST_BRIEF_ROWS = 300
_WARNING_SIZES = [(12, 24), (3, 16), (1, 10)]  # entries under one warning, and lines in all
_BRIEF_CHECK = "!"


class Notice(NamedTuple):
    number: int
    sentence: str
    is_check: bool
    about: list[str]


class BriefLine(NamedTuple):
    """A row of the brief table or, with a `label` alone, an analyte's heading."""

    label: str
    n: str = ""
    result: str = ""
    note: str = ""

    @property
    def is_check(self) -> bool:
        return self.note.startswith(_BRIEF_CHECK)


class FirstPage(NamedTuple):
    notices: list[Notice]
    is_complete: bool
    """Whether the notices are all that there is to tell."""
    has_table: bool
    """If the whole table does not fit, it follows, and `brief` stands in for it where that fits."""
    is_large: bool
    brief: list[list[BriefLine]]


def notices_of(outcome: SampleOutcome, warnings: list[Finding], most: int) -> list[Notice]:
    notices = []
    for number, each in enumerate(warnings, 1):
        about = concerned(outcome.table, each, most)
        notices.append(Notice(number, without_flags(each), each.weight == Weight.CHECK, about))
    return notices


def lay_out(
    outcome: SampleOutcome, columns: list[Column], warnings: list[Finding], other_texts: list[str]
) -> FirstPage:
    """`other_texts` are the page's other paragraphs, which take their room too."""
    length = sum(max(map(len, [column.title, *column.cells])) + 2 for column in columns)
    lines = _brief_lines(outcome, columns) if len(outcome) <= _MOST_BRIEF_ROWS else []
    everything = notices_of(outcome, warnings, len(outcome))
    # The warnings give up their details before the limits give up their place.
    for most_about, most_lines in _WARNING_SIZES:
        notices, used = _within(notices_of(outcome, warnings[:most_lines], most_about), most_lines)
        is_complete = notices == everything
        used += (0 if is_complete else 2) + sum(map(_lines, other_texts))
        room = _HEIGHT - _FIXED - used * _TEXT_LINE
        is_large = (len(outcome) + 1) * _LARGE_ROW <= room and length <= _LARGE_LENGTH
        if (len(outcome) + 1) * _ROW * math.ceil(length / _TABLE_LENGTH) <= room:
            return FirstPage(notices, is_complete, True, is_large, [])
        if lines and (brief := _side_by_side(lines, room // _BRIEF_ROW - 1)):
            return FirstPage(notices, is_complete, False, False, brief)
    most_about, most_lines = _WARNING_SIZES[0]
    notices = _within(notices_of(outcome, warnings[:most_lines], most_about), most_lines)[0]
    return FirstPage(notices, notices == everything, False, False, [])


def _within(notices: list[Notice], most_lines: int) -> tuple[list[Notice], int]:
    """The first notices, one at least, and the lines that they take."""
    sizes = np.cumsum([_lines(f"{CHECK_DATA} {n.sentence} {' · '.join(n.about)}") for n in notices])
    count = max(int(np.searchsorted(sizes, most_lines, "right")), 1)
    return notices[:count], int(sizes[:count].max(initial=1))


def _lines(text: str) -> int:
    return math.ceil(len(text) / _LINE_LENGTH)


def _brief_lines(outcome: SampleOutcome, columns: list[Column]) -> list[BriefLine]:
    cells = {column.kind: column.cells for column in columns}
    lines, labels = [], outcome.labels
    marks = uncertain_marks(outcome) if isinstance(outcome, Study) else None
    for row in range(len(outcome)):
        if marks is not None:
            shown = show_limits(outcome.table, row)
            result = show_interval(*(shown[end] + marks[k, row] for k, end in enumerate(ENDS)))
        else:
            result = outcome.table["verdict"][row]
        name, group = analyte_title(outcome.shown, row), labels.name(row)
        if group and (row == 0 or labels.analyte[row] != labels.analyte[row - 1]):
            lines.append(BriefLine(name))
        note = cells["note"][row].replace(CHECK_MARK, _BRIEF_CHECK) if "note" in cells else ""
        n = str(outcome.table["n"][row])
        lines.append(BriefLine(group or name, n, result or NOTHING, note))
    return lines


def _side_by_side(lines: list[BriefLine], depth: int) -> list[list[BriefLine]]:
    """As few tables as hold the lines, each opening with a heading; none if they are too wide."""
    rows = [line for line in lines if line.n]
    length = sum(np.max([list(map(len, line)) for line in rows], axis=0)) + 5
    length = max(length, *(len(line.label) + 2 for line in lines))
    for count in range(2, _BRIEF_LENGTH // length + 1):
        for whole_analytes in [True, False]:
            for limit in range(math.ceil(len(lines) / count), depth + 1):
                if len(tables := _split(lines, limit, whole_analytes)) <= count:
                    return tables
    return []


def _split(lines: list[BriefLine], limit: int, whole_analytes: bool) -> list[list[BriefLine]]:
    tables: list[list[BriefLine]] = [[]]
    headings = [place for place, line in enumerate(lines) if not line.n]
    needs = dict(zip(headings, np.diff([*headings, len(lines)]).tolist(), strict=True))
    heading: list[BriefLine] = []
    for place, line in enumerate(lines):
        needed = 1
        if place in needs:
            needed = needs[place] if whole_analytes else 2
        heading = [line] if place in needs else heading
        if tables[-1] and len(tables[-1]) + needed > limit:
            tables.append([] if place in needs else heading.copy())
        tables[-1].append(line)
    return tables

"""Counts, lists and users' text, as they are written in errors and notes."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

Names = str | Iterable[str] | None

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def listing(items: Sequence[object], most: int = 8, joint: str = ", ") -> str:
    """Join the first few items and count the rest.

    >>> listing([3, 5, 8, 13], most=2)
    '3, 5 and 2 more'
    """
    shown = joint.join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "row"), counted(2488, "analyte")
    ('1 row', '2,488 analytes')
    """
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def name_rows(rows: Sequence[object], most: int = 8) -> str:
    return ("row " if len(rows) == 1 else "rows ") + listing(rows, most)


def one_line(text: object) -> str:
    """Trimmed, and free of the control characters that a terminal would obey."""
    line = " ".join(str(text).split())
    return line if line.isprintable() else _UNPRINTABLE.sub("\ufffd", line)


def quoted(cell: object, most: int = 40) -> str:
    """A user's text, on one line and short enough for a message."""
    text = one_line(cell)
    return f'"{text}"' if len(text) <= most else f'"{text[: most - 3]}..."'


def percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"


def runs_of(rows: Sequence[int]) -> list[str]:
    """
    >>> runs_of([2, 3, 4, 7])
    ['2-4', '7']
    """
    runs = groupby(enumerate(rows), lambda pair: pair[1] - pair[0])
    ends = ([row for _, row in run] for _, run in runs)
    return [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in ends]


def cell_text(cell: object) -> str:
    """A cell as a name or a label: trimmed, on one line, and 2.0 written as 2."""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else repr(cell).removesuffix(".0")
    return one_line(cell)


def cell_texts(cells: list[Any]) -> list[str]:
    """`cell_text` of each. Most need no tidying, which one look at them all can tell."""
    if set(map(type, cells)) == {str}:
        line = f" {' '.join(cells)} "
        if line.isprintable() and "  " not in line:
            return cells
    return list(map(cell_text, cells))


def as_list(names: Names) -> list[str]:
    if names is None:
        return []
    many = isinstance(names, Iterable) and not isinstance(names, str)
    return [cell_text(name) for name in (names if many else [names])]

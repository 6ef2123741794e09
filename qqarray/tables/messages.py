"""Phrases shared by errors and notes."""

from collections.abc import Sequence


class InputError(ValueError):
    """A table cannot be read as asked. The message is one line, and names the remedy."""


def listing(items: Sequence[object], most: int = 8) -> str:
    """Join the first few items and count the rest.

    >>> listing([3, 5, 8, 13], most=2)
    '3, 5 and 2 more'
    """
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "row"), counted(2488, "analyte")
    ('1 row', '2,488 analytes')
    """
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def name_rows(rows: Sequence[object], most: int = 8) -> str:
    return ("row " if len(rows) == 1 else "rows ") + listing(rows, most)


def quoted(cell: object, most: int = 40) -> str:
    """A user's text, on one line and short enough for a message."""
    text = " ".join(str(cell).split())
    return f'"{text}"' if len(text) <= most else f'"{text[: most - 3]}..."'


def percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"

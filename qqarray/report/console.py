"""Tables and notes laid out for a terminal. Users' text is always `Text`, never markup."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from ..common import one_line
from ..display.prompt import ASCII
from ..display.view import Column
from .warnings import CHECK_MARK

ALARM, CAUTION, ABOUT = "bold red", "yellow", "cyan"
_NARROWEST_NAME, _COMFORTABLE_NAME = 10, 14
_VERDICT_STYLES = {"pass": "green", "yes": "green", "fail": ALARM, "H": ALARM, "L": ALARM}
_RIGHT_ALIGNED = ("number", "limit", "range")


def print_line(console: Console, *parts: str | tuple[str, str], marker: str = "") -> None:
    """Texts, each with any style, wrapped and hanging from `marker`."""
    styled = [(part, "") if isinstance(part, str) else part for part in parts]
    text = Text.assemble(*((_plain(console, words), style) for words, style in styled))
    for line in text.wrap(console, max(console.width - len(marker), _NARROWEST_NAME)):
        console.print(Text(marker) + line, soft_wrap=True)
        marker = " " * len(marker)


def print_table(console: Console, columns: list[Column]) -> None:
    """The first column's names head their rows. No number is ever cut.

    Where room is short the gaps narrow, then names and groups get lines of their own, and
    last they and the ranges fold.
    """
    columns = [
        column._replace(
            title=_plain(console, one_line(column.title)),
            cells=[_plain(console, one_line(cell)) for cell in column.cells],
        )
        for column in columns
    ]
    headings, columns = _headed(columns, console.width)
    columns, widths, gap = _narrowed(columns, console.width)

    def lines_of(cells: Sequence[str], style: str = "") -> list[Text]:
        folded = [_folded(console, cell, width) for cell, width in zip(cells, widths, strict=True)]
        return [
            Text(" " * gap).join(
                _padded(part, column, width, style or _style(column, cell))
                for part, cell, column, width in zip(parts, cells, columns, widths, strict=True)
            )
            for parts in zip_longest(*folded, fillvalue="")
        ]

    lines = lines_of([column.title for column in columns], "bold")
    lines.append(Text(_plain(console, "─") * (sum(widths) + gap * (len(widths) - 1))))
    for heading, *cells in zip(headings, *(column.cells for column in columns), strict=True):
        lines += map(Text, _folded(console, heading, console.width) if heading else [])
        lines += lines_of(cells)
    for line in lines:
        console.print(line, soft_wrap=True)


def _once(texts: Sequence[str]) -> list[str]:
    return ["" if text == above else text for above, text in zip(["", *texts], texts, strict=False)]


def _headed(columns: list[Column], room: int) -> tuple[list[str], list[Column]]:
    """Move the leading labels to lines of their own, as far as is needed and saves lines."""
    first, *rest = columns
    headings, wanted = list(first.cells), [first._replace(cells=_once(first.cells)), *rest]
    if fits(wanted, room, gap=1) or all(wanted[0].cells):
        return [""] * len(headings), wanted
    indent = Column("", [""] * len(headings), "word")
    while not fits([indent, *rest], room, gap=1) and rest[0].kind == "group":
        pairs = zip(headings, rest[0].cells, strict=True)
        longer = [f"{heading}, {rest[0].title} {label}" for heading, label in pairs]
        if all(_once(longer)):
            break
        headings, rest = longer, rest[1:]
    return _once(headings), [indent, *rest]


def fits(columns: list[Column], room: int, gap: int) -> bool:
    return sum(_widths(columns)) + gap * (len(columns) - 1) <= room


def _widths(columns: list[Column]) -> list[int]:
    return [max(map(cell_len, "\n".join([c.title, *c.cells]).split("\n"))) for c in columns]


def _narrowed(columns: list[Column], room: int) -> tuple[list[Column], list[int], int]:
    widths = _widths(columns)
    gap = 2 if fits(columns, room, gap=2) else 1
    names = [place for place, column in enumerate(columns) if column.kind in ("name", "group")]
    while sum(widths) + gap * (len(widths) - 1) > room:
        widest = max(names, key=widths.__getitem__, default=None)
        width = 0 if widest is None else widths[widest]
        if width <= _COMFORTABLE_NAME and any(column.kind == "range" for column in columns):
            return _narrowed(list(map(_on_two_lines, columns)), room)
        if widest is None or width <= _NARROWEST_NAME:
            break  # the terminal will wrap the lines
        widths[widest] -= 1
    return columns, widths, gap


def _on_two_lines(column: Column) -> Column:
    if column.kind != "range":
        return column
    cells = [re.sub(r"(?<=.)(–| to) ?", "\\1\n", cell) for cell in column.cells]
    return column._replace(cells=cells, kind="number")


def _folded(console: Console, cell: str, width: int) -> list[str]:
    if "\n" not in cell and cell_len(cell) <= width:
        return [cell]
    return [line.plain.rstrip() for line in Text(cell).wrap(console, width, overflow="fold")]


def _padded(text: str, column: Column, width: int, style: str) -> Text:
    space = " " * (width - cell_len(text))
    before, after = (space, "") if column.kind in _RIGHT_ALIGNED else ("", space)
    return Text.assemble(before, (text, style), after)


def _style(column: Column, cell: str) -> str:
    if column.kind == "verdict":
        return _VERDICT_STYLES.get(cell, CAUTION)
    if column.kind == "note":
        return ALARM if cell.startswith(CHECK_MARK) else CAUTION
    return "bold" if column.kind == "limit" else ""


def _plain(console: Console, text: str) -> str:
    return text if console.encoding.startswith("utf") else text.translate(ASCII)

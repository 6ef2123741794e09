"""Tables and notes laid out for a terminal. Users' text is always `Text`, never markup."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

Label = tuple[str, str]  # an analyte and a group
Note = tuple[str, str]  # a sentence, and the rows that it is about

_NARROWEST_NAME, _COMFORTABLE_NAME = 10, 14
_ASCII = str.maketrans({"–": "-", "∞": "inf", "λ": "L", "ν": "nu", "≤": "<=", "•": "-"})
_VERDICT_STYLES = {"pass": "green", "yes": "green", "fail": "bold red"}


class Column(NamedTuple):
    """A "name" or "range" folds when room is short, a "number" never; a "verdict" is coloured."""

    title: str
    cells: Sequence[object]
    kind: str = "number"
    style: str = ""


def print_line(console: Console, line: str, style: str = "") -> None:
    console.print(_text(console, line, style))


def print_table(console: Console, columns: list[Column]) -> None:
    """Fit the console's width by narrowing gaps, names and ranges. No number is ever cut."""
    texts = [[_text(console, str(cell)) for cell in [c.title, *c.cells]] for c in columns]
    widths = [max(map(cell_len, "\n".join(map(str, column)).split("\n"))) for column in texts]
    gap = 2 if sum(widths) + 2 * (len(widths) - 1) <= console.width else 1
    gaps = gap * (len(widths) - 1)
    names = [place for place, column in enumerate(columns) if column.kind == "name"]
    while sum(widths) + gaps > console.width:
        widest = max(names, key=widths.__getitem__)
        if widths[widest] <= _COMFORTABLE_NAME and any(c.kind == "range" for c in columns):
            return print_table(console, [_on_two_lines(column) for column in columns])
        if widths[widest] <= _NARROWEST_NAME:
            console.width = sum(widths) + gaps  # the terminal will wrap what rich would crop
        else:
            widths[widest] -= 1

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, gap - 1, 0, 0), pad_edge=False)
    for column, (title, *cells), width in zip(columns, texts, widths, strict=True):
        table.add_column(
            title,
            style=column.style,
            width=width,
            overflow="fold",
            justify="right" if column.kind in ("number", "range") else "left",
        )
        for cell in cells if column.kind == "verdict" else []:
            cell.stylize(_VERDICT_STYLES.get(cell.plain, "yellow"))
    for row in list(zip(*texts, strict=True))[1:]:
        table.add_row(*row)
    console.print(table)


def _on_two_lines(column: Column) -> Column:
    if column.kind != "range":
        return column
    cells = [re.sub(r"(?<=.)(–| to) ?", "\\1\n", str(cell)) for cell in column.cells]
    return column._replace(cells=cells, kind="number")


def print_notes(console: Console, notes: list[Note]) -> None:
    if not notes:
        return
    bullets = Table.grid(padding=(0, 1))
    bullets.add_column()
    bullets.add_column(overflow="fold")
    for sentence, about in notes:
        body = _text(console, sentence)
        if about:
            body.append("\n").append_text(_text(console, about, "cyan"))
        bullets.add_row(_text(console, "•"), body)
    console.print(Padding(bullets, (1, 0, 0, 0), expand=False))


def row_name(analyte: str, groups: Iterable[str]) -> str:
    named = ",".join(filter(None, groups))
    return f"{analyte} [{named}]" if named else analyte


def grouped(sentences: Iterable[str], labels: Iterable[Label]) -> list[Note]:
    """Each distinct sentence once, with the analytes and groups that it is about."""
    about: dict[str, dict[str, list[str]]] = {}
    for sentence, (analyte, group) in zip(sentences, labels, strict=True):
        if sentence:
            about.setdefault(sentence, {}).setdefault(analyte, []).append(group)
    return [
        (sentence, "; ".join(row_name(*entry) for entry in analytes.items()))
        for sentence, analytes in about.items()
    ]


def _text(console: Console, text: str, style: str = "") -> Text:
    return Text(text if console.encoding.startswith("utf") else text.translate(_ASCII), style)

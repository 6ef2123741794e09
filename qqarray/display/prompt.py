"""Results at a prompt: Python's `repr`, a notebook's HTML, and R's `print`."""

import re
import textwrap
from dataclasses import fields
from html import escape
from typing import Any, NamedTuple

import numpy as np

from .._arrays.columns import analyte_columns, gross_errors, status_columns
from .._arrays.conversion import to_host
from ..common import listing, one_line, percent
from ..common.arrays import Columns, Integers
from ..core.base.status import Status
from . import view
from .view import Column

ASCII = str.maketrans(
    {"–": "-", "─": "-", "∞": "inf", "λ": "L", "ν": "nu", "≤": "<=", "≥": ">=", "×": "x", "µ": "u"}
)


MOST_ROWS = 20
_LONGEST_NAME, _SHORTEST_NAME = 30, 12
_NOTE_WIDTH = 80
_SPARE = ["Shape", "Model", "P", "r", "zlog", "Allowed"]
"""The columns that are given up for room, in order. The CIs go last."""
_LEFT, _RIGHT, _ALARM = "text-align: left", "text-align: right", "color: #d6303f; font-weight: bold"
_STYLES = {"number": _RIGHT, "range": _RIGHT, "limit": f"{_RIGHT}; font-weight: bold"}


class Printout(NamedTuple):
    title: str
    columns: list[Column]
    notes: list[str]
    banner: str = ""

    def text(self, width: int | None = None) -> str:
        columns = [_plain(column) for column in self.columns]
        if width:
            columns = _within(columns, width)
        notes = [_filled(note, width or _NOTE_WIDTH) for note in self.notes]
        title = _filled(self.title, width) if width else self.title
        return "\n".join([title, *_rows(columns), *notes])

    def html(self) -> str:
        def row(tag: str, cells: Any) -> str:
            parts = (
                f'<{tag} style="{_STYLES.get(column.kind, _LEFT)}">{escape(cell)}</{tag}>'
                for cell, column in zip(cells, self.columns, strict=True)
            )
            return f"<tr>{''.join(parts)}</tr>"

        head = row("th", [column.title for column in self.columns])
        body = "".join(row("td", c) for c in zip(*(c.cells for c in self.columns), strict=True))
        banner = self.banner and f'<p style="{_ALARM}">{escape(self.banner)}</p>'
        # The classes keep MathJax from typesetting a name that holds dollar signs.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(self.title)}</b></p>'
            f"{banner}<table><thead>{head}</thead><tbody>{body}</tbody></table>"
            f"{''.join(f'<p>{escape(note)}</p>' for note in self.notes)}</div>"
        )


def _filled(text: str, width: int) -> str:
    return textwrap.fill(one_line(text), width, subsequent_indent="  ")


def _plain(column: Column) -> Column:
    """In ASCII, as a prompt may show nothing else. A CI stands in brackets, with no heading."""
    cells = list(map(one_line, column.cells))
    if column.kind in ("name", "group"):
        title = column.title if column.kind == "group" else column.title.lower()
        return column._replace(title=title.replace("Analyte", "analyte"), cells=cells)
    title = column.title if column.title == "P" else column.title.lower()
    if column.kind == "range":
        cells = [re.sub(r"(?<=.)–(?=.)", " to ", cell) for cell in cells]
    if column.title.endswith("CI"):
        title, cells = "", [f"({cell})" if " to " in cell else "" for cell in cells]
    return column._replace(title=title, cells=[cell.translate(ASCII) for cell in cells])


def _rows(columns: list[Column]) -> list[str]:
    from rich.cells import cell_len  # slow to import, and most calls never print

    padded = []
    for title, cells, *_ in columns:
        width = max(map(cell_len, [title, *cells]))
        padded.append([cell + " " * (width - cell_len(cell)) for cell in [title, *cells]])
    return [" ".join(row).rstrip() for row in zip(*padded, strict=True)]


def _within(columns: list[Column], width: int) -> list[Column]:
    """Without the columns that can be spared, and then with the longest labels cut."""

    from rich.cells import cell_len

    def is_too_wide() -> bool:
        return max(map(cell_len, _rows(columns))) > width

    for spare in [*_SPARE, ""]:
        if is_too_wide():
            labels, title = ("name", "group"), spare.lower()
            columns = [c for c in columns if c.kind in labels or c.title.lower() != title]
    for most in range(_LONGEST_NAME, _SHORTEST_NAME - 1, -1):
        if is_too_wide():
            columns = [_shortened(column, most) for column in columns]
    return columns


def _shortened(column: Column, most: int) -> Column:
    """Labels lose their middles, since they often differ only at the end."""
    if column.kind not in ("name", "group"):
        return column
    head, tail = most // 2, most - most // 2 - 1
    cells = [c if len(c) <= most else f"{c[:head]}~{c[-tail:]}" for c in column.cells]
    return column._replace(cells=cells)


class Printable:
    """A result of the array functions, which prints as a table with a row for each analyte."""

    def _title_and_columns(self, rows: Integers) -> tuple[str, list[Column]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return _of_result(self).text()

    def _repr_html_(self) -> str:
        return _of_result(self).html()


def _of_result(result: Any) -> Printout:
    try:
        return _of_arrays(result)
    except (TypeError, ValueError, RuntimeError, AttributeError, IndexError, BufferError):
        # Traced arrays have no values to show, and `jax.tree.map` may have put anything in.
        names = [each.name for each in fields(result) if not each.metadata]
        held = [one_line(repr(getattr(result, name)))[:60] for name in names]
        columns = [Column("Field", names, "name"), Column("Holds", held, "word")]
        return Printout(f"{type(result).__name__} ({result.model})", columns, [])


def _of_arrays(result: Any) -> Printout:
    flags, labels = to_host(result.status).reshape(-1), analyte_columns(result)
    count = len(flags)
    rows = np.arange(count) if count <= MOST_ROWS else np.r_[:5, count - 5 : count]
    title, columns = result._title_and_columns(rows)

    def name(row: int) -> str:
        return one_line(", ".join(str(places[row]) for places in labels.values()))

    is_named = bool(result.status.ndim or result.names)
    if is_named:
        heading = "Analyte, age" if "age" in labels else "Analyte"
        names = Column(heading, list(map(name, rows.tolist())), "name")
        columns.insert(0, _shortened(names, _LONGEST_NAME))
    columns.append(Column("Status", [Status(flags[row]).name or "OK" for row in rows], "word"))
    if count > MOST_ROWS:
        title += f": {count:,} rows, all in to_frame()"
        columns = [c._replace(cells=[*c.cells[:5], "...", *c.cells[5:]]) for c in columns]

    gross = gross_errors(getattr(result, "details", None)).items()
    told = [f"{values} in {name(row)}" if is_named else values for row, values in gross]
    notes = [f"Likely gross errors: {listing(told)}."] if told else []
    for flag in Status(np.bitwise_or.reduce(flags, initial=0)):
        whose = f" ({np.count_nonzero(flags & flag):,} of {count:,})" if count > MOST_ROWS else ""
        advice = status_columns(np.array([int(flag)]), result.model)["note"][0]
        notes.append(f"{flag.name}{whose}: {advice}")
    return Printout(title, columns, notes)


def of_table(task: str, table: Columns, rows: Integers, digits: int | None) -> Printout:
    """Some rows of a table that R holds, from one of the bridge's tasks."""
    labels = view.label_columns(table, rows)
    if task == "score":
        return Printout(view.score_tally(table), labels + view.score_columns(table, rows), [])
    if task == "verify":
        passes = np.count_nonzero(table["verdict"] == "pass")
        title = f"Verification: {passes} of {len(table['verdict'])} pass"
        return Printout(title, labels + view.verdict_columns(table, rows), [])
    if task == "curves":
        columns = [
            *view.curve_columns(table, rows),
            Column("Status", table["status"][rows].tolist()),
        ]
        title = "Reference curves by age: predict() gives limits and z scores."
        return Printout(title, labels + columns, [])
    model = view.only_value(table, "model")
    of_model = f" ({model})" if model else ""
    if not model:
        labels.append(view.model_column(table, rows))
    if task == "fit":
        figures = view.fit_columns(table, rows, digits or 4)
        return Printout(f"QQ fits{of_model}", labels + figures, [])
    confidence = view.only_value(table, "confidence")
    level = f"{percent(confidence)} " if confidence else ""
    title = f"{view.limits_title(table)}{of_model}, with {level}CIs"
    return Printout(title, labels + view.limit_columns(table, rows, digits), [])

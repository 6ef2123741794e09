"""A result as a small table with notes, in text for the prompt and in HTML for notebooks."""

import math
import textwrap
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from html import escape
from typing import Any, NamedTuple

import numpy as np

from ..common.phrases import listing, one_line, percent
from ..core.base.status import Status
from .columns import (
    LIMITS,
    Columns,
    analyte_columns,
    fit_table,
    gross_errors,
    interval_columns,
    status_columns,
)
from .conversion import to_host

MOST_ROWS = 20
_LONGEST_NAME = 30
_NOTE_WIDTH = 80


class View(NamedTuple):
    title: str
    columns: dict[str, list[str]]
    notes: list[str]

    def text(self) -> str:
        columns = [[heading, *cells] for heading, cells in self.columns.items()]
        padded = [[cell.ljust(max(map(len, cells))) for cell in cells] for cells in columns]
        rows = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        notes = [textwrap.fill(note, _NOTE_WIDTH, subsequent_indent="  ") for note in self.notes]
        return "\n".join([self.title, *rows, *notes])

    def html(self) -> str:
        def row(tag: str, cells: Any) -> str:
            opening = f'<{tag} style="text-align: left">'
            return f"<tr>{''.join(f'{opening}{escape(cell)}</{tag}>' for cell in cells)}</tr>"

        body = "".join(row("td", cells) for cells in zip(*self.columns.values(), strict=True))
        # The classes keep MathJax from typesetting a name that holds dollar signs.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(self.title)}</b></p>'
            f"<table><thead>{row('th', self.columns)}</thead><tbody>{body}</tbody></table>"
            f"{''.join(f'<p>{escape(note)}</p>' for note in self.notes)}</div>"
        )


def _or_its_fields(view_of: Callable[[Any], View]) -> Callable[[Any], View]:
    """Traced arrays have no values to show, and `jax.tree.map` may have put anything in."""

    @wraps(view_of)
    def viewed(result: Any) -> View:
        try:
            return view_of(result)
        except (TypeError, ValueError, RuntimeError, AttributeError, IndexError, BufferError):
            names = [f.name for f in fields(result) if not f.metadata]
            held = [_short(repr(getattr(result, name)), 60) for name in names]
            return View(f"{type(result).__name__} ({result.model})", {"": names, "holds": held}, [])

    return viewed


@_or_its_fields
def of_fit(fit: Any) -> View:
    table = fit_table(fit)
    shown = {"shape_param": 4, "intercept": 5, "slope": 5, "r": 4, "pvalue": 2}
    return _view(fit, f"Fit ({fit.model})", {"n": _each(table["n"], 9)} | _numbers(table, shown))


@_or_its_fields
def of_interval(ri: Any) -> View:
    table = interval_columns(ri)
    cells = {} if ri.counts is None else {"n": _each(to_host(ri.counts.n).reshape(-1), 9)}
    for limit in ["lower", "upper"] if ri.side == "both" else [ri.side]:
        cells[f"{limit} (CI)"] = _with_ci(table, limit)
    # The limits of the other models do not rest on the test of fit.
    cells |= _numbers(table, {"healthy_fraction": 2} if ri.fit is None else {"pvalue": 2})
    levels = f"{percent(ri.coverage)} with {percent(ri.confidence)} CIs"
    return _view(ri, f"ReferenceInterval ({ri.model}, {levels})", cells)


@_or_its_fields
def of_curves(curves: Any) -> View:
    digits = {"n": 9, "youngest": 4, "oldest": 4, "freedom": 2}
    cells = {
        name: _each(to_host(getattr(curves, name)).reshape(-1), digits[name]) for name in digits
    }
    levels = f"{percent(curves.settings.coverage)} with {percent(curves.settings.confidence)} bands"
    return _view(curves, f"ReferenceCurves ({levels})", cells)


CellText = Callable[[int], str]


def _each(numbers: np.ndarray, digits: int) -> CellText:
    return lambda row: f"{numbers[row]:.{digits}g}"


def _numbers(table: Columns, digits: dict[str, int]) -> dict[str, CellText]:
    known = [name for name in digits if name in table and not np.isnan(table[name]).all()]
    return {name: _each(table[name], digits[name]) for name in known}


def _with_ci(table: Columns, limit: str) -> CellText:
    def cell(row: int) -> str:
        digits = _digits(float(table["lower"][row]), float(table["upper"][row]))
        ends = [name for name in LIMITS if name.startswith(limit)]
        value, low, high = (
            table[f"{end}_qualifier"][row] + _number(table[end][row], digits) for end in ends
        )
        return value if low == high in (value, "nan") else f"{value} ({low} to {high})"

    return cell


def _digits(lower: float, upper: float) -> int:
    """Three significant digits, and more where the interval is narrow beside its limits."""
    width, size = upper - lower, max(abs(lower), abs(upper))
    if not 0 < width < math.inf:
        return 4
    return min(max(math.floor(math.log10(size)) - math.floor(math.log10(width)) + 2, 3), 15)


def _number(x: float, digits: int) -> str:
    """Without an exponent, where a laboratory would write none."""
    return f"{float(f'{x:.{digits}g}'):.15g}"


def _view(result: Any, title: str, cells: dict[str, CellText]) -> View:
    flags = to_host(result.status).reshape(-1)
    labels = analyte_columns(result)

    def name(row: int) -> str:
        return _short(", ".join(str(places[row]) for places in labels.values()), _LONGEST_NAME)

    if result.status.ndim or result.names:
        cells = {"analyte, age" if "age" in labels else "analyte": name} | cells
    rows: list[int | None] = list(range(min(len(flags), MOST_ROWS + 1)))
    if len(flags) > MOST_ROWS:
        rows = [*range(5), None, *range(len(flags) - 5, len(flags))]
        title += f": {len(flags):,} rows, all in to_frame()"
    cells["status"] = lambda row: Status(flags[row]).name or "OK"
    columns = {
        heading: ["..." if row is None else cell(row) for row in rows]
        for heading, cell in cells.items()
    }
    notes = _gross_errors(getattr(result, "details", None), name if "analyte" in cells else None)
    for flag in Status(np.bitwise_or.reduce(flags, initial=0)):
        count = np.count_nonzero(flags & flag)
        whose = f" ({count:,} of {len(flags):,})" if len(flags) > MOST_ROWS else ""
        advice = status_columns(np.array([int(flag)]), result.model)["note"][0]
        notes.append(f"{flag.name}{whose}: {advice}")
    return View(title, columns, notes)


def _gross_errors(details: Any, name: CellText | None) -> list[str]:
    found = gross_errors(details).items()
    told = [values + (f" in {name(row)}" if name else "") for row, values in found]
    return [f"Likely gross errors: {listing(told)}."] if told else []


def _short(text: str, most: int) -> str:
    line = one_line(text)
    return line if len(line) <= most else f"{line[: most - 3]}..."

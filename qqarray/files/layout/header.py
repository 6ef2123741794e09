"""Find the table in a sheet: its header, its units, and the rows that are data."""

import re

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...common.phrases import name_rows, quoted
from ...common.spelling import spell
from ...common.units import may_be_unit
from ..cells.block import Cells, Kind
from ..cells.grid import Grid, cell_text
from ..cells.table import Table
from .roles import is_identifier_name

_HEADER_SEARCH_ROWS = 100


def find_table(grid: Grid, header_row: int | None = None) -> Table:
    """All the rows under the header and its units, but for closing remarks."""
    cells = grid.read()
    height, width = cells.kind.shape
    units = [""] * width
    if grid.header is not None:
        if not height * width:
            raise InputError("The frame is empty.")
        rows = np.arange(1, height + 1)
        return Table(grid.header, cells, rows, units, None, grid.notes, frame_index=grid.index)

    rows = filled_rows(cells)
    notes = list(grid.notes)
    if header_row is None:
        header = _find_header(cells, rows, cells.numeric)
        if header > rows[0]:
            notes.append(f"Took row {header + 1} as the header, and left out the text above it.")
    else:
        header = given_header(header_row, rows)
    names = [cell_text(cell) for cell in cells.raw[header]] if header >= 0 else [""] * width
    rows = rows[rows > header]

    if rows.size and _is_units_row(cells, rows, cells.numeric):
        units = units_of(cells.raw[rows[0]], cells.kind[rows[0]])
        notes.append(f"Took row {rows[0] + 1} as units.")
        rows = rows[1:]
    for what, find in [("a repeated header", _repeated_headers), ("a footer", _closing_remarks)]:
        found = find(cells, rows, header)
        if found.size:
            notes.append(f"Left out {name_rows((found + 1).tolist())} as {what}.")
            rows = rows[~np.isin(rows, found)]
    if not rows.size:
        raise InputError("The file has a header but no rows of data.")
    if grid.lengths is not None and header >= 0:
        notes += _check_lengths(cells, grid.lengths, rows, header)
    return Table(names, cells.take(rows), rows + 1, units, grid.delimiter, notes)


def filled_rows(cells: Cells) -> NDArray[np.int_]:
    rows = np.flatnonzero(cells.kind.any(axis=1))
    if not rows.size:
        raise InputError("The file is empty.")
    return rows


def given_header(header_row: int, rows: NDArray[np.int_]) -> int:
    if header_row and header_row - 1 not in rows:
        raise InputError(
            f"{spell('header_row', header_row)} is an empty row, or outside the file.", "header_row"
        )
    return header_row - 1


def units_of(row: NDArray[np.object_], kinds: NDArray[np.int8]) -> list[str]:
    return [
        cell_text(cell).strip("()[]") if kind == Kind.TEXT else ""
        for cell, kind in zip(row.tolist(), kinds.tolist(), strict=True)
    ]


def _find_header(cells: Cells, rows: NDArray[np.int_], numeric: NDArray[np.bool_]) -> int:
    """The fullest row above the data. Titles and export details fill few cells."""
    rows = rows[:_HEADER_SEARCH_ROWS]
    kind = cells.kind[rows]
    filled = kind != Kind.BLANK
    filled = filled[:, filled.any(axis=0)]
    fill = filled.sum(axis=1)
    if filled.shape[1] > 1:
        fill += filled[:, 1] & ~filled[:, 0]  # R and pandas leave the first name out
    in_numeric = kind[:, numeric]
    is_data = (in_numeric >= Kind.NUMBER).sum(axis=1) > (in_numeric == Kind.TEXT).sum(axis=1)

    header = int(np.argmax(2 * fill > fill.max()))
    for row in range(header + 1, len(rows)):
        if is_data[row : row + 2].all() or not numeric.any():
            break
        is_names = not is_data[row] and (in_numeric[row] == Kind.TEXT).any()
        if not is_names or fill[row] < fill[header] or _is_units_row(cells, rows[row:], numeric):
            continue
        is_comment = cell_text(cells.raw[rows[header], 0]).startswith("#")
        set_apart = rows[row] > rows[row - 1] + 1 or is_comment
        is_banner = _is_banner(cells.raw[rows[header]], cells.raw[rows[row]], numeric)
        if fill[row] > fill[header] or set_apart or is_banner:
            header = row
    if not is_data[header] or _numbers_are_names(cells, numeric, rows[header]):
        return int(rows[header])
    # Limits may stand above the header, but then few, and all with labels.
    for row in range(header + 1, min(header + 10, len(rows) // 3)):
        names = cells.raw[rows[row], numeric].tolist()
        is_names = (in_numeric[row] == Kind.TEXT).all() and len(set(names)) == len(names) > 1
        if is_names and (kind[header:row, ~numeric] == Kind.TEXT).any(axis=1).all():
            return int(rows[row])
    row = int(rows[header]) + 1
    example = quoted(cells.raw[row - 1, numeric & (kind[header] >= Kind.NUMBER)][0])
    raise InputError(
        f"Row {row} holds numbers such as {example} where names belong. Give "
        f"{spell('header_row', row)} if they are names, or {spell('header_row', 0)} if the file "
        "has no header.",
        "header_row",
    )


def _is_banner(
    row: NDArray[np.object_], below: NDArray[np.object_], numeric: NDArray[np.bool_]
) -> bool:
    """Whether a row names sets of columns, such as panels, and the one below it each column."""
    return any(
        2 * len(set(row[part])) <= len(row[part]) and len(set(below[part])) > len(set(row[part]))
        for part in (slice(None), numeric)
    )


def _numbers_are_names(cells: Cells, numeric: NDArray[np.bool_], header: int) -> bool:
    """Masses and wavelengths make names, but a file without a header must not lose a row."""
    kind, raw = cells.kind[header], cells.raw[header]
    numbers = cells.value[header, numeric & (kind >= Kind.NUMBER)]
    with np.errstate(all="ignore"):
        steps = np.diff(numbers)
    return bool(
        any(is_identifier_name(cell_text(cell)) for cell in raw[kind == Kind.TEXT])
        or ((numbers[0] == 0 or (numbers[0] == 1 and steps.size > 1)) and (steps == 1).all())
        or (steps.size >= 7 and ((steps > 0).all() or (steps < 0).all()))
    )


def _is_units_row(cells: Cells, rows: NDArray[np.int_], numeric: NDArray[np.bool_]) -> bool:
    """Whether the first of `rows` gives units, and not a subject's results."""
    kind = cells.kind[rows[0]]
    words = cells.raw[rows[0], numeric & (kind == Kind.TEXT)]
    units = sum(may_be_unit(cell_text(word)) for word in words)
    results = (kind[numeric] >= Kind.NUMBER).sum()
    # "ALT (U/L)" is a name that holds a unit.
    if any(re.match(r"\w.*\s[(\[].*[)\]]$", cell_text(word)) for word in words):
        return False
    if 2 * units >= len(words) and units > results:
        return True
    # Unknown units still show by the lack of a label where every subject has one.
    labelled = ~numeric & (cells.kind[rows[1:20]] == Kind.TEXT).all(axis=0)
    return bool(not results and labelled.any() and (kind[~numeric] < Kind.TEXT).all())


def _repeated_headers(cells: Cells, rows: NDArray[np.int_], header: int) -> NDArray[np.int_]:
    if header < 0 or not (cells.kind[header] == Kind.TEXT).any():
        return rows[:0]
    column = np.argmax(cells.kind[header] == Kind.TEXT)
    rows = rows[cells.raw[rows, column] == cells.raw[header, column]]
    return rows[(cells.raw[rows] == cells.raw[header]).all(axis=1)]


def _closing_remarks(cells: Cells, rows: NDArray[np.int_], header: int) -> NDArray[np.int_]:
    start = len(rows)
    while start > 1:
        first, *others = cells.kind[rows[start - 1]].tolist()
        text = cell_text(cells.raw[rows[start - 1], 0])
        is_alone = first == Kind.TEXT and others and not any(others)
        if not is_alone or (text.count(" ") < 2 and text[:1].isalnum()):
            break
        start -= 1
    return rows[start:]


def _check_lengths(
    cells: Cells, lengths: NDArray[np.int_], rows: NDArray[np.int_], header: int
) -> list[str]:
    """A row longer than the header has slipped, and its values stand under the wrong names."""
    expected = lengths[header]
    long = rows[cells.kind[rows, expected:].any(axis=1)]
    if long.size:
        raise InputError(
            f"Row {long[0] + 1} has {lengths[long[0]]} cells but the header (row {header + 1}) has "
            f"{expected}. Quote any cell that holds the delimiter, or give {spell('delimiter')} or "
            f"{spell('header_row')}.",
            "delimiter",
        )
    named = np.flatnonzero(cells.kind[header] != Kind.BLANK)[-1] + 1
    short = (rows[lengths[rows] < named] + 1).tolist()
    note = f"Fewer cells than the header in {name_rows(short)}; the last columns count as missing."
    return [note] if short else []

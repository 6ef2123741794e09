"""Find the table in a sheet: its header, its units, and the rows that are data."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...common import Answer, InputError, cell_text, name_rows, quoted, spell
from ...common.arrays import Integers, Mask, Objects
from ...common.findings import Finding, Weight, stop
from ...common.units import may_be_unit
from ..cells import vocabulary
from ..cells.block import Cells
from ..cells.grid import Grid
from ..cells.names import is_identifier_name
from ..cells.notation import Kind
from ..cells.table import Basis, SetAside, Table
from ..read_options import ReadOptions

HEADER_SEARCH_ROWS = 100
_MOST_LIMIT_ROWS = 10  # above the header
_FEWEST_SORTED_NAMES = 8  # numbers in order, for them to be masses or wavelengths


def find_table(grid: Grid, asked: ReadOptions) -> Table:
    cells = grid.read()
    height, width = cells.kind.shape
    table = Table(
        names=grid.header or [""] * width,
        cells=cells,
        rows=np.arange(1, height + 1),
        units=[""] * width,
        delimiter=grid.delimiter,
        notes=grid.notes,
        frame_index=grid.index,
        sheet=grid.sheet,
    )
    if grid.header is not None:
        if not height * width:
            raise InputError("The frame is empty.")
        return table

    rows = filled_rows(cells)
    header, stops = _header(cells, rows, asked)
    body = rows[rows > header]
    if header >= 0:
        table = replace(table, names=list(map(cell_text, cells.raw[header])), header_row=header + 1)
    basis: Basis = "guessed" if asked.header_row is None else "given"
    entries = [SetAside((rows[rows < header] + 1).tolist(), basis, "above the header")]
    for reason, find in [] if asked.literal else _NO_DATA:
        found = find(cells, body, header) if body.size else body
        found = found[~in_ranges(found + 1, asked.row_ranges)]
        if find is _units_row and found.size:
            table = replace(table, units=units_of(cells.raw[found[0]], cells.kind[found[0]]))
        entries.append(SetAside((found + 1).tolist(), "certain", reason))
        body = body[~np.isin(body, found)] if found.size else body
    if not body.size:
        raise InputError("The file has a header but no rows of data.")
    table = replace(table, cells=cells.take(body), rows=body + 1, findings=stops)
    table = replace(table, set_aside=[entry for entry in entries if entry.rows])
    if grid.lengths is not None and header >= 0:
        table = _with_lengths_checked(table, grid.lengths, cells.kind[header], asked)
    return _with_merged_labels(table, grid.merged, asked)


def in_ranges(rows: Integers, ranges: list[tuple[int, int]]) -> Mask:
    inside = np.zeros(len(rows), dtype=bool)
    for first, last in ranges:
        inside |= (rows >= first) & (rows <= last)
    return inside


def _header(cells: Cells, rows: Integers, asked: ReadOptions) -> tuple[int, list[Finding]]:
    """The header's place among the `rows` that are not blank, or -1; and any stop."""
    if asked.header_row is not None:
        return given_header(asked.header_row, rows), []
    header, is_sure = _find_header(cells, rows, cells.numeric)
    if asked.row_ranges:
        above = rows[rows + 1 < min(asked.row_ranges)[0]]
        return (header if is_sure and header in above else int(above.max(initial=-1))), []
    if is_sure:
        return header, []
    example = quoted(cells.raw[header, cells.numeric & (cells.kind[header] >= Kind.NUMBER)][0])
    sentence = f"Row {header + 1} holds numbers such as {example} where names belong."
    return -1, [unsure_header(sentence, header + 1)]


def unsure_header(sentence: str, row: int) -> Finding:
    answers = [
        Answer("They are names", {"header_row": row}),
        Answer("The file has no header", {"header_row": 0}),
    ]
    return stop("header", sentence, answers)


def filled_rows(cells: Cells) -> Integers:
    rows = np.flatnonzero(cells.kind.any(axis=1))
    if not rows.size:
        raise InputError("The file is empty.")
    return rows


def given_header(header_row: int, rows: Integers) -> int:
    """The place of the user's `header_row`, or -1 if that is 0. A row not in `rows` is an error."""
    if header_row and header_row - 1 not in rows:
        raise InputError(
            f"{spell('header_row', header_row)} is an empty row, or outside the file.", "header_row"
        )
    return header_row - 1


def units_of(row: Objects, kinds: NDArray[np.int8]) -> list[str]:
    cells = zip(row.tolist(), kinds.tolist(), strict=True)
    return [cell_text(cell).strip("()[]") if kind == Kind.TEXT else "" for cell, kind in cells]


def _find_header(cells: Cells, rows: Integers, numeric: Mask) -> tuple[int, bool]:
    """The place of the likeliest header among `rows`, and whether it surely holds names."""
    rows = rows[:HEADER_SEARCH_ROWS]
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
        return int(rows[header]), True
    # Limits may stand above the header, but then few, and all with labels.
    for row in range(header + 1, min(header + _MOST_LIMIT_ROWS, len(rows) // 3)):
        names = cells.raw[rows[row], numeric].tolist()
        # Sodium's name, Na, is also a word for a missing result.
        are_words = np.isin(in_numeric[row], [Kind.TEXT, Kind.MISSING]).all()
        is_mostly_text = 2 * (in_numeric[row] == Kind.TEXT).sum() > len(names)
        is_names = are_words and is_mostly_text and len(set(names)) == len(names) > 1
        if is_names and (kind[header:row, ~numeric] == Kind.TEXT).any(axis=1).all():
            return int(rows[row]), True
    return int(rows[header]), False


def _is_banner(row: Objects, below: Objects, numeric: Mask) -> bool:
    """Whether a row names sets of columns, such as panels, and the one below it each column."""
    return any(
        2 * len(set(row[part])) <= len(row[part]) and len(set(below[part])) > len(set(row[part]))
        for part in (slice(None), numeric)
    )


def _numbers_are_names(cells: Cells, numeric: Mask, header: int) -> bool:
    """Masses and wavelengths make names, but a file without a header must not lose a row."""
    kind, raw = cells.kind[header], cells.raw[header]
    numbers = cells.value[header, numeric & (kind >= Kind.NUMBER)]
    with np.errstate(all="ignore"):
        steps = np.diff(numbers)
    return bool(
        any(is_identifier_name(cell_text(cell)) for cell in raw[kind == Kind.TEXT])
        or ((numbers[0] == 0 or (numbers[0] == 1 and steps.size > 1)) and (steps == 1).all())
        or (numbers.size >= _FEWEST_SORTED_NAMES and ((steps > 0).all() or (steps < 0).all()))
    )


def _is_units_row(cells: Cells, rows: Integers, numeric: Mask) -> bool:
    """Whether the first of `rows` gives units, and not a subject's results."""
    kind = cells.kind[rows[0]]
    written = cells.raw[rows[0], numeric & (kind == Kind.TEXT)]
    units = sum(may_be_unit(cell_text(word)) for word in written)
    results = (kind[numeric] >= Kind.NUMBER).sum()
    # "ALT (U/L)" is a name that holds a unit.
    if any(re.match(r"\w.*\s[(\[].*[)\]]$", cell_text(word)) for word in written):
        return False
    if 2 * units >= len(written) and units > results:
        return True
    # Unknown units still show by the lack of a label where every subject has one.
    labelled = ~numeric & (cells.kind[rows[1:HEADER_SEARCH_ROWS]] == Kind.TEXT).all(axis=0)
    return bool(not results and labelled.any() and (kind[~numeric] < Kind.TEXT).all())


def _units_row(cells: Cells, rows: Integers, header: int) -> Integers:
    return rows[:1] if _is_units_row(cells, rows, cells.numeric) else rows[:0]


def _repeated_headers(cells: Cells, rows: Integers, header: int) -> Integers:
    if header < 0 or not (cells.kind[header] == Kind.TEXT).any():
        return rows[:0]
    # A column of numbers leaves the fewest rows to compare.
    column = np.argmax((cells.kind[header] == Kind.TEXT) * (1 + cells.numeric))
    rows = rows[cells.kind[rows, column] == Kind.TEXT.value]
    rows = rows[cells.raw[rows, column] == cells.raw[header, column]]
    return rows[(cells.raw[rows] == cells.raw[header]).all(axis=1)]


def _closing_remarks(cells: Cells, rows: Integers, header: int) -> Integers:
    """The last of `rows` that are remarks: a sentence or footnote alone in the first column."""
    start = len(rows)
    while start > 1:
        first, *others = cells.kind[rows[start - 1]].tolist()
        text = cell_text(cells.raw[rows[start - 1], 0])
        is_alone = first == Kind.TEXT and others and not any(others)
        if not is_alone or (text.count(" ") < 2 and text[:1].isalnum()):
            break
        start -= 1
    return rows[start:]


_NO_DATA = [
    ("the units", _units_row),
    ("the header again", _repeated_headers),
    ("a footer", _closing_remarks),
]


def _with_lengths_checked(
    table: Table, lengths: Integers, header: NDArray[np.int8], asked: ReadOptions
) -> Table:
    """A row longer than the header has slipped, and stops the reader. A short one gets a note."""
    expected, own = lengths[table.header_row - 1], lengths[table.rows - 1]
    is_wanted = in_ranges(table.rows, asked.row_ranges) if asked.row_ranges else True
    for place in np.flatnonzero(table.cells.kind[:, expected:].any(axis=1) & is_wanted)[:1]:
        sentence = (
            f"Row {table.rows[place]} has {own[place]} cells but the header "
            f"(row {table.header_row}) has {expected}."
        )
        remedy = (
            f"Quote any cell that holds the delimiter, or give {spell('delimiter')} or "
            f"{spell('header_row')}."
        )
        return table.with_findings(Finding("long_row", Weight.STOP, sentence, remedy))
    if short := table.rows[(own <= np.flatnonzero(header)[-1]) & is_wanted].tolist():
        note = f"Fewer cells than the header in {name_rows(short)}; the last count as missing."
        return replace(table, notes=[*table.notes, note])
    return table


def _with_merged_labels(
    table: Table, merged: list[tuple[int, int, int]], asked: ReadOptions
) -> Table:
    """Each label that is merged downwards is copied to all its rows. A merged result is not."""
    continued: dict[int, Mask] = {}
    for column, first, last in merged:
        top, end = np.searchsorted(table.rows, [first + 1, last + 2])
        if column < len(table.names) and top < end and table.rows[top] == first + 1:
            continued.setdefault(column, np.zeros(len(table), dtype=bool))[top + 1 : end] = True
    named = table.columns.get(asked.id_column) if asked.id_column else []
    for column, rows in continued.items():
        name = table.names[column]
        is_label = column in named or is_identifier_name(name) or vocabulary.GROUPING.search(name)
        if is_label or not table.cells.numeric[column]:
            table = table.filled_down(column, rows)
    return table

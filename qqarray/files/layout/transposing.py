"""Turn a table whose analytes are in rows, as Metabolon and proteomics software write them.

Columns of annotations come before the subjects', and rows that describe the subjects may stand
above the header, each with its label in the last column of annotations.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ...common import Answer, InputError, cell_text, listing, quoted, runs_of, spell
from ...common.arrays import Floats, Integers, Objects
from ...common.findings import Finding, as_error, check
from ...common.units import is_unit
from ..cells import vocabulary
from ..cells.block import Cells, are_nan, read_cells
from ..cells.grid import Grid, column_letters
from ..cells.names import NameIndex, numbered
from ..cells.notation import Kind
from ..cells.table import Table
from ..read_options import ReadOptions
from .header import HEADER_SEARCH_ROWS, filled_rows, given_header, unsure_header

_DISTINCT = 0.8  # of a row's or a column's cells, for them to be names
_MOST_GROUPS = 8
_FEWEST_REPEATED, _ALL_KINDS = 3, 0.9  # subjects with several columns, and the share of each kind


def transposed_table(grid: Grid, asked: ReadOptions) -> Table:
    if asked.value_column is not None:
        raise InputError(
            f"{spell('transpose', True)} does not go with {spell('value_column')}.", "transpose"
        )
    # Find the header, the column of the analytes' names, and the subjects' columns.
    cells, first_column = _with_headings(grid)
    rows = filled_rows(cells)
    given = asked.header_row
    header = _header(cells, rows) if given is None else given_header(given, rows)
    body = cells.take(rows[rows > header])
    width = cells.kind.shape[1]
    headings = list(map(cell_text, cells.raw[header])) if header >= 0 else [""] * width
    titles = [name or f"column {column_letters(c)}" for c, name in enumerate(headings)]
    naming = _naming_column(body, titles, asked)
    subjects = _subject_columns(body, headings, naming)
    if asked.header_row is None and grid.header is None:
        _check_header(cells.value[header, subjects], header + 1)

    # Turn the subjects' columns into rows, with what describes them above the header.
    has_results = (body.kind[:, subjects] >= Kind.TEXT).any(axis=1)
    body = body.take(np.flatnonzero(has_results))
    above = rows[rows < header]
    above = above[2 * np.count_nonzero(cells.kind[above][:, subjects], axis=1) > len(subjects)]
    described = [_last_text(cells.raw[row, : subjects[0]]) for row in above]
    ids = np.array([headings[column] for column in subjects], dtype=object)
    turned = np.vstack([ids, cells.raw[above][:, subjects], body.raw[:, subjects]]).T

    # Metabolon's header holds the subjects' groups, and shares its corner with an annotation.
    are_ids = len(set(ids)) > len(ids) / 2
    names = numbered(["subject" if are_ids else "group", *described])
    labels = len(names)
    names += map(cell_text, body.raw[:, naming])
    filled = np.flatnonzero(body.kind.any(axis=0)).tolist()
    others = sorted(set(filled) - {naming, *subjects})
    units = [""] * labels + _units(body, others)
    notes = [
        *grid.notes,
        f"Took the analytes' names from {titles[naming]}. Rows in notes count the file's columns.",
    ]
    if others:
        notes.append(f"Skipped as annotations: {listing([titles[c] for c in others], 20)}.")
    places = np.array(subjects) + first_column
    table = Table(names, read_cells(turned), places, units, grid.delimiter, notes)
    table = replace(table, descriptors=range(labels), sheet=grid.sheet, header_row=header + 1)
    if asked.row_ranges:
        return table
    return table.with_findings(*_several_measures(ids.tolist(), places))


def _with_headings(grid: Grid) -> tuple[Cells, int]:
    """The cells with a frame's names as their first row, and the number of the first column."""
    cells = grid.read()
    if grid.header is None:
        return cells, 1
    raw = np.vstack([np.array(grid.header, dtype=object), cells.raw[:]])
    raw[are_nan(raw)] = ""
    if grid.index is None or (grid.index.dtype.kind not in "OU" and cells.texts.any()):
        return read_cells(raw), 1
    index = [grid.index.name or "the index", *grid.index]
    return read_cells(np.column_stack([np.array(list(map(cell_text, index)), object), raw])), 0


def _header(cells: Cells, rows: Integers) -> int:
    """The place of a transposed table's header: the first well-filled one of `rows`."""
    filled = cells.kind[rows[:HEADER_SEARCH_ROWS]] != Kind.BLANK
    is_full = 2 * filled.sum(axis=1) > filled.sum(axis=1).max()
    annotations = ~cells.numeric & (cells.kind[rows[len(rows) // 2 :]] == Kind.TEXT).any(axis=0)
    if annotations.sum() > 1:
        naming = is_full & (2 * filled[:, annotations].sum(axis=1) > annotations.sum())
        # R and pandas leave just the corner blank, and the next row is then an analyte's.
        below = cells.value[rows[naming.argmax()], cells.numeric]
        are_results = (below != np.floor(below)).any() or len(set(below)) < len(below)
        is_corner = filled[is_full.argmax(), 1:].all() and are_results and not np.isnan(below).all()
        is_full = naming if naming.any() and not is_corner else is_full
    return int(rows[is_full.argmax()])


def _check_header(numbers: Floats, row: int) -> None:
    """A true header's numbers are distinct, for subjects, or a few whole ones, for groups."""
    distinct = np.unique(numbers)
    if np.isnan(distinct).any() or len(distinct) == len(numbers):
        return
    are_whole = (distinct == np.floor(distinct)).all()
    if not are_whole or _MOST_GROUPS < len(distinct) < _DISTINCT * len(numbers):
        raise as_error(unsure_header(f"Row {row} seems to hold results, where names belong.", row))


def _naming_column(body: Cells, titles: list[str], asked: ReadOptions) -> int:
    """The column of the analytes' names: as given, or the likeliest one of text, or the first."""
    if asked.analyte_column is not None:
        return NameIndex(titles).one(asked.analyte_column, "analyte_column")
    filled = np.flatnonzero(body.kind.any(axis=0)).tolist()
    if not filled:
        raise InputError("The file has a header but no rows of data.")

    def merit(column: int) -> tuple[bool, bool, bool]:
        written = body.raw[body.kind[:, column] > Kind.MISSING, column].tolist()
        is_named = bool(vocabulary.ANALYTE_NAME.fullmatch(titles[column]))
        distinct = len(set(written))
        return distinct > _DISTINCT * len(body.kind), is_named, distinct == len(body.kind)

    texts = [column for column in filled if not body.numeric[column]]
    best = max(texts, key=merit, default=filled[0])
    return best if merit(best)[0] else filled[0]


def _subject_columns(body: Cells, headings: list[str], naming: int) -> list[int]:
    """The longest run of columns of numbers, later ones, and any that are headed like that run."""
    numeric = body.numeric & [not vocabulary.ANNOTATION_NAME.fullmatch(each) for each in headings]
    numeric[naming] = False
    if not numeric.any():
        raise InputError("No column of numbers is left to fit.")
    # Each column of text starts a new run.
    run = np.cumsum((body.texts > 0) & ~numeric)
    longest = np.bincount(run[numeric]).argmax()
    columns = np.flatnonzero(numeric).tolist()
    stems = {re.sub(r"\d+", "0", headings[c]) for c in columns if run[c] == longest}
    are_alike = {c for c in columns if re.sub(r"\d+", "0", headings[c]) in stems}
    return [c for c in columns if (run[c] >= longest and c > naming) or c in are_alike]


def _last_text(row: Objects) -> str:
    return next((text for text in map(cell_text, row[::-1]) if text), "")


def _units(body: Cells, annotations: list[int]) -> list[str]:
    for column in annotations:
        written = list(map(cell_text, body.raw[:, column]))
        if 2 * sum(map(is_unit, written)) > len(written):
            return written
    return [""] * len(body.kind)


def _several_measures(ids: list[str], places: Integers) -> list[Finding]:
    """MaxQuant and its like give each subject several columns: Intensity S1, LFQ intensity S1."""
    parts = [name.rpartition(" ") for name in ids]
    endings = Counter(end for start, _, end in parts if start and not end.isdigit())
    repeated = [end for end, count in endings.items() if count > 1]
    # Surnames recur too, but not all with the same first names.
    kinds = Counter(start for start, _, end in parts if endings[end] > 1)
    if len(repeated) < _FEWEST_REPEATED or kinds.most_common(2)[-1][1] < _ALL_KINDS * len(repeated):
        return []
    first, second, *_ = (name for name in ids if name.endswith(" " + repeated[0]))
    sentence = (
        f"A subject seems to have several columns, such as {quoted(first)} and {quoted(second)}, "
        "which were pooled."
    )
    answers = []
    for kind, _ in kinds.most_common(_MOST_GROUPS):
        own = places[[start == kind for start, _, _ in parts]].tolist()
        answers.append(Answer(f"Only {kind} is wanted", {"data_rows": ",".join(runs_of(own))}))
    return [check("repeats", sentence, answers, file_rows=places)]

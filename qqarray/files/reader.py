"""The steps from a source to a panel: bytes → grid → table → reading → panel → checks."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..common import Answer, InputError, Names, counted, spell
from ..common.arrays import Mask
from ..common.findings import check, raise_any_stop
from .cells.grid import Grid
from .cells.names import numbered
from .cells.table import Table
from .checks.text import find_stray, not_done_or_not_detected
from .checks.values import check_values
from .formats.frames import frame_grid
from .formats.sources import is_file, read_grid
from .layout.header import find_table
from .layout.identifiers import continues
from .layout.reading import Reading, interpret
from .layout.rows import settle_rows
from .layout.transposing import transposed_table
from .panel.analytes import find_analytes
from .panel.codes_and_limits import censor, drop_missing, without_missing
from .panel.mixed_units import label_units, settle_units
from .panel.panel import Panel, read_parts
from .read_options import ReadOptions

# The least number of IBM's format, which readers of SAS transport files give for zero.
_SAS_ZERO = 5.39e-79, 5.41e-79

Keep = Callable[[Table], Mask]


def read_panel(
    source: Any,
    asked: ReadOptions,
    labels: Mapping[str, Names] | None = None,
    keep: Keep | None = None,
) -> Panel:
    table = read_table(source, asked)
    raise_any_stop(table.findings)
    reading = make_reading(table, asked, labels, keep)
    raise_any_stop(reading.findings)
    return make_panel(reading, asked)


def read_table(source: Any, asked: ReadOptions) -> Table:
    if not is_file(source):
        return _table_in(frame_grid(source), asked)
    grid = read_grid(source, asked.is_long, asked.sheet, asked.encoding, asked.delimiter)
    return _table_in(grid, asked)


def _table_in(grid: Grid, asked: ReadOptions) -> Table:
    table = transposed_table(grid, asked) if asked.transpose else find_table(grid, asked)
    table = without_missing(_with_zeros(replace(table, decimal=asked.decimal)), asked)
    table = _settle_hidden(settle_rows(table, asked), grid, asked)
    if asked.number_repeats:
        table = replace(table, names=numbered(table.names))
    if asked.id_column and not asked.literal:
        table = _with_ids_filled(table, asked.id_column)
    return table


def make_reading(
    table: Table, asked: ReadOptions, labels: Mapping[str, Names] | None, keep: Keep | None
) -> Reading:
    """`keep` picks the rows. `labels` has the columns that options name: ``{"by": ["sex"]}``."""
    if keep is not None:
        table = table.take(keep(table))
    if not len(table):
        raise InputError("No row is left to read.")
    index = table.columns
    # Looking each name up again refuses one that two columns share.
    columns = {
        option: [index.one(index.names[column], option) for column in index.many(names, option)]
        for option, names in (labels or {}).items()
    }
    return interpret(table, asked, columns)


def make_panel(reading: Reading, asked: ReadOptions, split_units: bool = True) -> Panel:
    table = reading.table
    chosen = settle_units(reading, find_analytes(reading, asked), split_units)
    label_units(chosen, asked.unit or [])
    chosen.take_over(reading.findings)
    parts = read_parts(reading, chosen)
    drop_missing(table, chosen, parts, asked.missing or [])
    stray = find_stray(table, chosen, parts, asked.literal)
    limits = censor(table, chosen, parts, asked)
    for part in parts:
        chosen.findings += check_values(reading, chosen, part, limits)
        chosen.findings += not_done_or_not_detected(table, chosen, part, limits[0])
    notes = reading.notes() + chosen.notes
    if asked.lod is None and (limit_columns := reading.companions("limit")):
        owner, column = next(iter(limit_columns.items()))
        lod = table.title(column) if asked.is_long else {table.title(owner): table.title(column)}
        notes.append(f"To censor results below a limit, give {spell('lod', lod)}.")
    return Panel(
        names=chosen.names,
        units=chosen.units,
        columns_of=chosen.columns,
        blocks=[part.block() for part in parts],
        reading=reading,
        stray=stray,
        notes=notes,
        findings=chosen.findings,
        split=chosen.split,
    )


def _with_zeros(table: Table) -> Table:
    value = table.cells.value
    low = np.fmin.reduce(value)  # beside a true zero or less, it does no harm
    if not ((low > _SAS_ZERO[0]) & (low < _SAS_ZERO[1])).any():
        return table
    found = (value > _SAS_ZERO[0]) & (value < _SAS_ZERO[1])
    source = table.cells.source.copy()
    source[found[:, table.cells.written]] = 0
    cells = replace(table.cells, value=np.where(found, 0.0, value), source=source)
    count = counted(int(found.sum()), "cell")
    note = f"Read 5.4e-79 as 0 in {count}: SAS transport files leave it."
    return replace(table, cells=cells, notes=[*table.notes, note])


def _with_ids_filled(table: Table, id_column: str) -> Table:
    """The table with blank IDs copied from above, where they seem to mean the same subject."""
    for column in table.columns.get(id_column):
        if (blank := continues(table, column)).any():
            rows = counted(int(blank.sum()), "row")
            note = f"Took a blank {table.title(column)} for the one above it, in {rows}."
            table = replace(table.filled_down(column, blank), notes=[*table.notes, note])
    return table


def _settle_hidden(table: Table, grid: Grid, asked: ReadOptions) -> Table:
    hidden = np.isin(table.rows, grid.hidden_columns if asked.transpose else grid.hidden_rows)
    if asked.hidden_rows == "skip":
        return table.without(hidden, "given", "hidden in the sheet")
    if asked.hidden_rows == "keep" or asked.data_rows or not hidden.any():
        return table
    count = counted(int(hidden.sum()), "row")
    sentence = f"The sheet hides {count}, as a filter does. They were read."
    answers = [
        Answer("They are to be left out", {"hidden_rows": "skip"}),
        Answer("They belong to the study", {"hidden_rows": "keep"}),
    ]
    found = check("hidden_rows", sentence, answers, file_rows=table.rows[hidden])
    return table.with_findings(found)

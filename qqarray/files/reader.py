"""The steps from a source to a panel."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from ..common.findings import Doubt
from ..common.phrases import counted, listing, name_rows
from ..common.spelling import spell
from .cells.grid import Grid, cell_text
from .cells.names import Names, numbered
from .cells.table import RowDoubt, Table
from .checks.stray import doubt_non_detects, find_stray
from .checks.suspects import CLINICAL_COLUMNS, find_suspects
from .formats.sources import file_grid, frame_grid, is_file, read_bytes
from .layout.header import find_table
from .layout.margins import set_apart
from .layout.selection import AnalyteCells, select_as_is, select_long, select_wide
from .layout.subjects import control_doubts, sex_columns
from .layout.transposing import transposed_table
from .options import ReadOptions
from .panel.limits import censor
from .panel.missing import drop_missing, without_missing
from .panel.mixed_units import settle_units
from .panel.panel import Panel
from .panel.parts import NUMBER, Floats, Part, read_parts

# The least number of IBM's format, which readers of SAS transport files give for zero.
_SAS_ZERO = 5.39e-79, 5.41e-79


def read_panel(
    source: Any,
    asked: ReadOptions | None = None,
    *,
    labels: Mapping[str, Names] | None = None,
    keep: Callable[[Table], NDArray[np.bool_]] | None = None,
    as_is: bool = False,
    **options: Any,
) -> Panel:
    """Read a path, an open file or a frame. `options` are further fields of `ReadOptions`.

    `keep` picks the rows to read. `labels`, read after that, names columns that are no analytes,
    under the option that asked for them: ``{"by": ["sex"], "age": "years"}``. With `as_is`, every
    row is a subject and every column one analyte.
    """
    if unknown := options.keys() - ReadOptions.__dataclass_fields__.keys():
        raise TypeError(f"unknown option {listing(sorted(unknown))}")
    if asked is None or options:
        asked = replace(asked or ReadOptions(), **options)
    table = _read_table(source, asked, as_is)
    if keep is not None:
        table = table.take(keep(table))
    if not len(table):
        raise InputError("No row is left to read.")
    index = table.columns
    label_columns = {
        option: [index.one(index.names[column], option) for column in index.many(names, option)]
        for option, names in (labels or {}).items()
    }
    taken = {column for columns in label_columns.values() for column in columns}
    groups = set(label_columns.get("by", []))
    given_id = [] if asked.id_column is None else [index.one(asked.id_column, "id_column")]

    if as_is:
        chosen = select_as_is(table)
    elif asked.transpose or (asked.analyte_column is None and asked.value_column is None):
        chosen = select_wide(table, asked, {*taken, *given_id})
    else:
        chosen = select_long(table, asked, {*taken, *given_id})
    chosen = settle_units(table, chosen, groups, split=not as_is)
    id_column = given_id[0] if given_id else chosen.id_column

    parts = read_parts(table, chosen)
    drop_missing(table, chosen, parts, asked.missing or [])
    stray = find_stray(table, chosen, parts)
    limits = censor(table, chosen, parts, asked)
    for part in parts:
        chosen.doubts += _suspicions(table, chosen, part, limits, groups, id_column)
    controls = [] if as_is else control_doubts(table, id_column, {*groups, *given_id})
    for sentence, rows in [*table.doubts, *controls]:
        if (places := np.flatnonzero(np.isin(table.rows, rows))).size:
            chosen.doubts.append(Doubt(sentence, list(range(len(chosen.names))), places))
    return Panel(
        names=chosen.names,
        units=chosen.units,
        blocks=[part.block() for part in parts],
        table=table,
        labels=label_columns,
        id_column=id_column,
        stray=stray,
        notes=table.notes + chosen.notes,
        doubts=chosen.doubts,
        split=chosen.split,
    )


def _read_table(source: Any, asked: ReadOptions, as_is: bool) -> Table:
    if is_file(source):
        grid = file_grid(
            read_bytes(source),
            sheet=asked.sheet,
            encoding=asked.encoding,
            delimiter=asked.delimiter,
        )
    else:
        grid = frame_grid(source)
    table = transposed_table(grid, asked) if asked.transpose else find_table(grid, asked.header_row)
    table = without_missing(_with_zeros(replace(table, decimal=asked.decimal)), asked)
    if not as_is:
        table = set_apart(table, trust_ids=asked.id_column is not None)
    table = _settle_hidden(table, grid, asked)
    return replace(table, names=numbered(table.names)) if asked.number_repeats else table


def _with_zeros(table: Table) -> Table:
    value = table.cells.value
    low = np.fmin.reduce(value)  # beside a true zero or less, it does no harm
    if not ((low > _SAS_ZERO[0]) & (low < _SAS_ZERO[1])).any():
        return table
    found = (value > _SAS_ZERO[0]) & (value < _SAS_ZERO[1])
    source = table.cells.source.copy()
    source[found[:, table.cells.written]] = 0
    cells = replace(table.cells, value=np.where(found, 0.0, value), source=source)
    note = (
        f"Read 5.4e-79 as 0 in {counted(int(found.sum()), 'cell')}: SAS transport files leave it."
    )
    return replace(table, cells=cells, notes=[*table.notes, note])


def _settle_hidden(table: Table, grid: Grid, asked: ReadOptions) -> Table:
    hidden = np.isin(table.rows, grid.hidden_columns if asked.transpose else grid.hidden_rows)
    if asked.hidden_rows == "keep" or not hidden.any():
        return table
    rows = table.rows[hidden]
    if asked.hidden_rows == "skip":
        return table.take(~hidden, f"Left out {name_rows(rows.tolist())}, which the sheet hides.")
    sentence = (
        f"The sheet hides {counted(len(rows), 'row')}, as a filter does, and they were read. Give "
        f"{spell('hidden_rows', 'skip')} or {spell('hidden_rows', 'keep')}."
    )
    return replace(table, doubts=[*table.doubts, RowDoubt(sentence, rows)])


def _suspicions(
    table: Table,
    chosen: AnalyteCells,
    part: Part,
    limits: Floats,
    labels: set[int],
    ids: int | None,
) -> list[Doubt]:
    values, doubts = part.values, []
    if part.kinds.max() > NUMBER:
        values = values.copy("K")
        np.copyto(values, np.nan, where=part.kinds > NUMBER)
    is_clinical = len(table.names) <= CLINICAL_COLUMNS
    for suspect in find_suspects(values, chosen.names, part.analytes, limits, is_clinical):
        places = part.places_of(suspect.place)
        marked = places[suspect.marked]
        detail = f"See {_whose(table, marked, ids)}. {suspect.detail}".strip()
        if suspect.may_be_group:
            others = places[~suspect.marked & ~np.isnan(values[:, suspect.place])]
            groups = (table.levels(column).codes for column in {*labels, *sex_columns(table)})
            if any(not np.isin(codes[marked], codes[others]).any() for codes in groups):
                continue
            marked = np.sort(np.concatenate([marked, others]))
        analyte = int(part.analytes[suspect.place])
        explains = not suspect.may_be_group
        doubts.append(Doubt(suspect.sentence, [analyte], marked, detail=detail, explains=explains))
    return doubts + doubt_non_detects(table, chosen, part, limits[0])


def _whose(table: Table, places: NDArray[np.int_], ids: int | None) -> str:
    rows = name_rows(table.rows[places].tolist(), 5)
    names = []
    if ids is not None:
        names = list(filter(None, map(cell_text, table.cells.column(ids, places[:5]).tolist())))
    elif table.frame_index is not None:
        names = [f"index {cell_text(label)}" for label in table.frame_index[places[:5]].tolist()]
    return f"{rows} ({', '.join(names)}{', ...' * (len(places) > 5)})" if names else rows

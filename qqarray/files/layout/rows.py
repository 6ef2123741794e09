"""The rules that set aside rows of limits, summaries and headings, and never a subject.

A row is set aside only for its well-known label, its format, or its arithmetic. One that is just
labelled unlike the others stays, since healthy controls often are, and gets a finding.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...common.formatting import listing, quoted
from ...common.spelling import spell
from ...common.typing import Mask
from ...common.units import is_unit
from ..cells import vocabulary
from ..cells.block import HAS_UNIT, Kind
from ..cells.names import name_key
from ..cells.table import SetAside, Table
from ..read_options import ReadOptions
from .header import in_ranges, units_of
from .odd_rows import odd_rows
from .row_profile import LIKELY, MOST_ODD, NO_NAME, RowProfile, is_words
from .summaries import FEWEST_SUBJECTS, unlabelled_summaries

_BY_CHANCE = 1e-3  # the share of oddly labelled subjects that may pass for summaries
_UNLABELLED_BY_CHANCE, _MOST_UNLABELLED = 1e-4, 12  # the same of tables, and rows at their end


def is_named_limit(rows: RowProfile) -> Mask:
    return rows.labelled(vocabulary.LIMIT_ROW)


def is_named_summary(rows: RowProfile) -> Mask:
    """Which rows have a label such as Mean or SD, and cannot be a subject of that name."""
    named, adds_up = rows.labelled(vocabulary.SUMMARY), rows.chance < np.inf
    if rows.keys:
        return named | (rows.labelled(vocabulary.PERCENTILE) & adds_up)
    if not (named := named & adds_up).any():
        return named
    cannot_be_subjects = (
        _one_label_is_no_name(rows, named)
        | _match_their_statistic(rows)
        | _lie_outside_together(rows, named)
    )
    return named & cannot_be_subjects


def _one_label_is_no_name(rows: RowProfile, named: Mask) -> bool:
    """Max may be a dog, but nobody is called Average. A row Max beside that one is a summary."""
    return bool((named & rows.labelled(NO_NAME)).any())


def _match_their_statistic(rows: RowProfile) -> Mask:
    return rows.chance < LIKELY


def _lie_outside_together(rows: RowProfile, named: Mask) -> Mask:
    """Of several such rows, those with no result inside the others' range, as Min and Max."""
    body = rows.values[rows.body]
    is_inside = (rows.values > np.fmin.reduce(body)) & (rows.values < np.fmax.reduce(body))
    return (named.sum() > 1) & ~is_inside.any(axis=1)


def is_in_percent(rows: RowProfile) -> Mask:
    """Which oddly labelled rows are all in percent, where no subject's result has a unit."""
    found, sources = np.zeros(len(rows.gone), dtype=bool), rows.cells.source_column[rows.measures]
    if rows.suspects.size and sources.size and (sources >= 0).all():
        has_unit = rows.cells.form[:, sources] & HAS_UNIT > 0
        for row in [] if has_unit[rows.body].any() else rows.suspects:
            written = rows.cells.source[row, sources][rows.kinds(row) >= Kind.NUMBER]
            found[row] = len(written) > 0 and all(str(cell).endswith("%") for cell in written)
    return found


def equals_a_statistic(rows: RowProfile) -> Mask:
    """Which rows equal a statistic of the others, more closely than chance explains.

    The rows are judged together: a rounded mean proves little alone, but much beside an SD.
    """
    # Subjects at the detection limits all equal the minimum, but a summary comes once.
    is_likely = rows.chance < LIKELY
    _, same, counts = np.unique(
        np.nan_to_num(rows.values[is_likely]), axis=0, return_inverse=True, return_counts=True
    )
    is_likely[is_likely] = counts[same.ravel()] == 1
    ways = math.comb(len(rows.suspects), int(is_likely.sum()))
    found = is_likely & (ways * rows.chance[is_likely].prod() < _BY_CHANCE)
    # The last few rows may be summaries with no label at all.
    deepest = min(_MOST_UNLABELLED, len(found) - FEWEST_SUBJECTS)
    if deepest > 0 and rows.measures.size and rows.is_odd[-1]:
        depth = unlabelled_summaries(rows.values, deepest, _UNLABELLED_BY_CHANCE)
        found[len(found) - depth :] = rows.is_odd[len(found) - depth :]
    return found


def is_heading(rows: RowProfile) -> Mask:
    """Words and no result, above or below all subjects. A reason such as QNS is a subject's."""
    found, stays = np.zeros(len(rows.gone), dtype=bool), np.flatnonzero(~rows.gone)
    for inward in (stays, stays[::-1]):
        for row in inward[:MOST_ODD].tolist():
            if not rows.is_odd[row] or (rows.has_result(row) and not rows.keys):
                break
            columns = rows.measures[rows.kinds(row) == Kind.TEXT]
            written = rows.cells.source[row, rows.cells.source_column[columns]].tolist()
            is_wordy = len(written) > 1 or (bool(rows.keys) and is_words(rows.label[row]))
            has_reason = any(map(vocabulary.NO_RESULT.search, written))
            found[row] = is_wordy and not has_reason and not rows.has_result(row)
    return found


RULES: list[tuple[Callable[[RowProfile], Mask], str]] = [
    (is_named_limit, "named as limits or quality figures"),
    (is_named_summary, "named as a summary"),
    (is_in_percent, "in percent, unlike the results"),
    (equals_a_statistic, "equal to a statistic of the other rows"),
    (is_heading, "a heading, with no results"),
]


def settle_rows(table: Table, asked: ReadOptions) -> Table:
    """Set aside the rows of limits, summaries and headings, unless an option decides."""
    if asked.row_ranges:
        others = ~in_ranges(table.rows, asked.row_ranges)
        if others.all():
            raise InputError(
                f"{spell('data_rows')} names no row of data: they are {table.rows[0]} to "
                f"{table.rows[-1]}.",
                "data_rows",
            )
        table = _with_summary_rows(table, RowProfile(table), others)
        return table.without(others, "given", f"outside {spell('data_rows')}")
    if asked.literal or len(table) < 2:
        return table
    rows, entries = RowProfile(table), []
    for rule, reason in RULES:
        found = rule(rows) & ~rows.gone
        if found.any() and not (found | rows.gone).all():
            rows.gone |= found
            labels = [quoted(label) for label in dict.fromkeys(rows.label[found]) if label]
            shown = f"{reason} ({listing(labels, 4)})" if labels else reason
            entries.append(SetAside(table.rows[rows.places[found]].tolist(), "certain", shown))
    gone = np.zeros(len(table), dtype=bool)
    gone[rows.places[rows.gone]] = True
    table = _with_summary_rows(table, rows, gone)
    table = replace(table, set_aside=table.set_aside + entries).take(~gone)
    return table if asked.id_column else table.with_findings(*odd_rows(rows, table))


def _with_summary_rows(table: Table, rows: RowProfile, gone: Mask) -> Table:
    """Rows that are `gone` may give units and names, and are kept by label, as for a row LOD."""
    cells, names, units, summary_rows = rows.cells, list(table.names), table.units, {}
    for row in np.flatnonzero(gone[rows.places])[:MOST_ODD].tolist():
        summary_rows[name_key(rows.label[row])] = cells, row
        written = np.full(len(names), "", dtype=object)
        written[cells.written] = cells.source[row]
        texts = units_of(written, cells.kind[row])
        given = [texts[column] for column in rows.measures.tolist() if texts[column]]
        if not any(units) and 2 * sum(map(is_unit, given)) > len(given):
            units = texts
        # A heading of several rows may name the subjects' columns in its last.
        for column in rows.label_columns if gone[: row + 1].all() else []:
            names[column] = table.names[column] or texts[column] or names[column]
    return replace(table, names=names, units=units, summary_rows=summary_rows)

"""The reading as a table, with a row for each column of the file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..common import InputError, Names, runs_of
from ..common.arrays import Columns, objects, repeated
from ..common.findings import Finding, Weight
from .cells.notation import Kind
from .layout.reading import Reading
from .panel.panel import Panel
from .read_options import ReadOptions
from .reader import Keep, make_panel, make_reading, read_table

_COUNTS = {
    "n_numbers": [Kind.NUMBER],
    "n_left_censored": [Kind.BELOW],
    "n_right_censored": [Kind.ABOVE],
    "n_text": [Kind.TEXT],
    "n_missing": [Kind.BLANK, Kind.MISSING],
}


@dataclass(frozen=True)
class Inspection:
    reading: Reading
    panel: Panel | None
    """`None` where the reader stops."""
    findings: list[Finding]
    """Their analytes are columns."""

    def set_aside(self) -> list[str]:
        entries = sorted(self.reading.table.set_aside)
        return [f"{run}: {why} ({basis})" for rows, basis, why in entries for run in runs_of(rows)]

    def columns(self) -> Columns:
        table, roles = self.reading.table, self.reading.roles
        count, undecided = len(roles), repeated("", len(roles))
        for finding in self.findings:
            if finding.weight > Weight.NOTE:
                everywhere = slice(None) if finding.weight == Weight.STOP else self.reading.analytes
                undecided[everywhere if finding.analytes is None else list(finding.analytes)] += (
                    f" {finding.text}"
                )
        return {
            "column": objects(table.titles),
            "role": objects(role.name for role in roles),
            "of": objects("|".join(map(table.title, role.of)) for role in roles),
            "basis": objects(role.basis for role in roles),
            "reason": objects(role.reason for role in roles),
            **self._counts(),
            "undecided": objects(map(str.strip, undecided)),
            "sheet": repeated(table.sheet or "", count),
            "header_row": np.full(count, table.header_row),
            "data_rows": repeated(",".join(runs_of(table.rows.tolist())), count),
            "rows_set_aside": repeated("; ".join(self.set_aside()), count),
        }

    def _counts(self) -> Columns:
        kinds = self.reading.table.cells.kind
        if self.panel is not None:
            kinds = kinds.copy()
            for analytes, results, places in self.panel.blocks:
                columns = np.array(self.panel.columns_of)[analytes]
                places, columns = np.broadcast_arrays(places, columns)
                at = places[places >= 0], columns[places >= 0]
                read = np.where(kinds[at] == Kind.TEXT, Kind.TEXT, Kind.MISSING)
                for kind, mask in [
                    (Kind.NUMBER, results.present),
                    (Kind.BELOW, results.left),
                    (Kind.ABOVE, results.right),
                ]:
                    read[mask[places >= 0]] = kind
                kinds[at] = read
        return {name: np.isin(kinds, which).sum(axis=0) for name, which in _COUNTS.items()}


def inspection_of(panel: Panel) -> Inspection:
    """The inspection of a panel, with findings that name columns in place of analytes."""

    def in_columns(finding: Finding) -> Finding:
        if finding.analytes is None:
            return finding
        return replace(finding, analytes=sorted({panel.columns_of[a] for a in finding.analytes}))

    rows = panel.table.rows
    used = [f for f in panel.findings if f.file_rows is None or np.isin(f.file_rows, rows).any()]
    return Inspection(panel.reading, panel, list(map(in_columns, used)))


def inspect_source(
    source: Any, asked: ReadOptions, labels: Mapping[str, Names], keep: Keep
) -> Inspection:
    """How a source is read, as far as the reader gets. What stops it becomes a finding."""
    reading = make_reading(read_table(source, asked), asked, labels, keep)
    if any(finding.weight == Weight.STOP for finding in reading.findings):
        return Inspection(reading, None, reading.findings)
    try:
        return inspection_of(make_panel(reading, asked))
    except InputError as error:
        if error.option not in (None, "decimal"):
            raise  # the call is wrong, and not the file
        stopped = Finding("unreadable", Weight.STOP, str(error), answers=error.answers)
        return Inspection(reading, None, [*reading.findings, stopped])

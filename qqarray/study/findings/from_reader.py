"""The reader's findings, on just the rows of results that they touch."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ...common import quoted
from ...common.arrays import Floats, Mask, Objects, objects, repeated
from ...common.findings import Finding, Weight
from ...files.panel.panel import Panel
from ..select.naming import by_row, row_numbers, subject_names
from ..select.samples import Picked, Samples, merged
from .accepting import Accepted, split_accepted
from .notes import on_rows

_MOST_TEXTS = 20
UNREAD = ("unread_text", "qualifier", "no_name", "no_unit")
"""The kinds of finding whose rows hold results that could not be read."""
_EXPLAIN_VALUES = ("missing_code", "pile", "dates")


def reading_findings(
    panel: Panel, samples: Samples, accepted: Accepted | None = None, ignored: Collection[str] = ()
) -> list[Finding]:
    """One for each cause, on the rows of results that still hold a cell which it is about."""
    alike: dict[tuple[str, Weight], list[Finding]] = {}
    for finding in panel.findings:
        if finding.kind not in ignored:
            alike.setdefault((finding.summary, finding.weight), []).append(finding)
    stray, texts = _stray_cells(panel, samples)
    placed, is_told = [], np.zeros(len(texts), dtype=bool)
    for findings in alike.values():
        first, cells = findings[0], _cells_of(panel, samples, findings)
        whole = _rows_of(panel, samples, [each for each in findings if each.file_rows is None])
        if not (rows := np.union1d(np.flatnonzero(whole), cells.rows)).size:
            continue
        of_analyte = repeated("", len(panel.names))
        for finding in findings:
            of_analyte[_analytes(panel, finding)] = finding.detail
        details = of_analyte[samples.analyte[rows]]
        if first.kind in UNREAD:
            is_told |= (is_cause := stray.among(cells))
            with_text, listed = by_row(stray.rows[is_cause], texts[is_cause], ", ", _MOST_TEXTS)
            details[np.searchsorted(rows, with_text)] = listed
        answers = list({repr(a): a for each in findings for a in each.answers}.values())
        finding = replace(
            first, analytes=None, file_rows=None, rows=rows, detail=details, answers=answers
        )
        if accepted is None or first.weight != Weight.CHECK:
            placed.append(finding)
        else:
            open_rows = cells.rows[~accepted.results(first.kind, cells)]
            placed += split_accepted(finding, ~whole[rows] & ~np.isin(rows, open_rows))
    rows, listed = by_row(stray.rows[~is_told], texts[~is_told], ", ", _MOST_TEXTS)
    return placed + on_rows("missing_text", rows, "Text counted as missing.", detail=listed)


def count_unread(panel: Panel, samples: Samples) -> Floats:
    """How many results each row has lost; infinite if that is not known."""
    lost = [finding for finding in panel.findings if finding.kind in UNREAD]
    unread = np.bincount(_cells_of(panel, samples, lost).rows, minlength=len(samples)).astype(float)
    unread[_rows_of(panel, samples, [each for each in lost if each.file_rows is None])] = np.inf
    return unread


def unexplained(panel: Panel, samples: Samples, gross: Picked) -> Picked:
    """The gross values that no finding of the reader accounts for, as one does for a code."""
    told = _cells_of(panel, samples, [f for f in panel.findings if f.kind in _EXPLAIN_VALUES])
    return gross.take(~gross.among(told))


def _analytes(panel: Panel, finding: Finding) -> list[int]:
    return list(range(len(panel.names)) if finding.analytes is None else finding.analytes)


def _rows_of(panel: Panel, samples: Samples, findings: list[Finding]) -> Mask:
    analytes = [analyte for finding in findings for analyte in _analytes(panel, finding)]
    return np.isin(samples.analyte, analytes) & (samples.size > 0)


def _cells_of(panel: Panel, samples: Samples, findings: list[Finding]) -> Picked:
    """The results in the rows and analytes of the file that these findings name."""
    cells = []
    for finding in findings:
        if finding.file_rows is not None:
            analytes, places = _analytes(panel, finding), panel.table.places_of(finding.file_rows)
            cells.append(np.array(np.meshgrid(analytes, places), dtype=int).reshape(2, -1))
    return samples.holding(*np.concatenate(cells, axis=1)) if cells else merged([])


def _stray_cells(panel: Panel, samples: Samples) -> tuple[Picked, Objects]:
    """The cells that count as missing for being text, each with its text and whose it is."""
    known = {(a, place): text for a, cells in panel.stray.items() for place, text in cells}
    if not known:
        return merged([]), repeated("", 0)
    found = samples.holding(*np.array(list(known)).T)
    cells = zip(samples.analyte[found.rows].tolist(), found.places.tolist(), strict=True)
    texts = objects(quoted(known[cell]) for cell in cells)
    if panel.id_column is None and panel.index is None:
        return found, texts + " in row " + row_numbers(panel, found.places)
    return found, texts + " (" + subject_names(panel, found.places) + ")"

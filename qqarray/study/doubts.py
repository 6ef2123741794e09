"""What the reader doubted or could not read, on just the rows of results that it touches."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays.columns import objects, repeated
from ..common.findings import Finding, Weight
from ..common.phrases import quoted
from ..files.panel.panel import Panel
from .notes import detailed
from .records import Remark
from .select.samples import Picked, Samples, merged
from .select.subjects import Texts, by_row, row_numbers, subject_names

_TEXT = "Text counted as missing"
_MOST_TEXTS = 20
UNREAD = ("unread_text", "qualifier", "no_name", "no_unit")
"""The kinds of finding whose rows hold results that could not be read."""
_EXPLAIN_VALUES = ("missing_code", "pile", "dates")


class Doubted(NamedTuple):
    remarks: list[Remark]
    """One for each cause. Those that need action set `CHECK_DATA`."""
    unread: NDArray[np.float64]
    """How many results each row has lost; infinite if that is not known."""


def reading_doubts(panel: Panel, samples: Samples, ignored: Collection[str] = ()) -> Doubted:
    findings = [finding for finding in panel.findings if finding.kind not in ignored]
    alike: dict[tuple[str, Weight], list[Finding]] = {}
    for finding in findings:
        alike.setdefault((f"{finding.sentence} {finding.remedy}", finding.weight), []).append(
            finding
        )
    stray, texts = _stray_cells(panel, samples)
    remarks, is_told = [], np.zeros(len(texts), dtype=bool)
    for (sentence, weight), doubts in alike.items():
        cells = _cells_of(panel, samples, doubts)
        touched = _rows_of(panel, samples, [doubt for doubt in doubts if doubt.file_rows is None])
        touched[cells.rows] = True
        if not (rows := np.flatnonzero(touched)).size:
            continue
        of_analyte = repeated("", len(panel.names))
        for doubt in doubts:
            of_analyte[_analytes(panel, doubt)] = doubt.detail
        details = of_analyte[samples.analyte[rows]]
        notes = np.where(details == "", sentence, f"{sentence} " + details)
        if any(doubt.kind in UNREAD for doubt in doubts):
            is_told |= (is_cause := stray.among(cells))
            with_text, listed = by_row(stray.rows[is_cause], texts[is_cause], ", ", _MOST_TEXTS)
            at = np.searchsorted(rows, with_text)
            details[at], notes[at] = listed, f"{_TEXT}: " + listed + ". " + notes[at]
        remarks.append(Remark("data", sentence, rows, weight == Weight.CHECK, details, notes))
    others = by_row(stray.rows[~is_told], texts[~is_told], ", ", _MOST_TEXTS)
    lost = [finding for finding in findings if finding.kind in UNREAD]
    unread = np.bincount(_cells_of(panel, samples, lost).rows, minlength=len(samples)).astype(float)
    unread[_rows_of(panel, samples, [each for each in lost if each.file_rows is None])] = np.inf
    return Doubted(remarks + detailed("data", _TEXT, *others), unread)


def unexplained(panel: Panel, samples: Samples, gross: Picked) -> Picked:
    """The gross errors that no doubt accounts for, as one does for a code."""
    told = _cells_of(panel, samples, [f for f in panel.findings if f.kind in _EXPLAIN_VALUES])
    return gross.take(~gross.among(told))


def _analytes(panel: Panel, finding: Finding) -> list[int]:
    return list(range(len(panel.names)) if finding.analytes is None else finding.analytes)


def _rows_of(panel: Panel, samples: Samples, findings: list[Finding]) -> NDArray[np.bool_]:
    analytes = [analyte for finding in findings for analyte in _analytes(panel, finding)]
    return np.isin(samples.analyte, analytes) & (samples.size > 0)


def _cells_of(panel: Panel, samples: Samples, findings: list[Finding]) -> Picked:
    cells = []
    for finding in findings:
        if finding.file_rows is not None:
            analytes, places = _analytes(panel, finding), panel.table.places_of(finding.file_rows)
            cells.append(np.array(np.meshgrid(analytes, places), dtype=int).reshape(2, -1))
    return samples.holding(*np.concatenate(cells, axis=1)) if cells else merged([])


def _stray_cells(panel: Panel, samples: Samples) -> tuple[Picked, Texts]:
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

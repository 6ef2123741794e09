"""What the reader doubted or could not read, on just the rows of results that it touches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays.columns import objects, repeated
from ..common.findings import Doubt
from ..common.phrases import quoted
from ..files.panel.panel import Panel
from .notes import detailed
from .records import Remark
from .select.samples import Picked, Samples, merged
from .select.subjects import Texts, by_row, row_numbers, subject_names

_TEXT = "Text counted as missing"
_MOST_TEXTS = 20


class Doubted(NamedTuple):
    remarks: list[Remark]
    """One for each cause. Those that need action set `CHECK_DATA`."""
    unread: NDArray[np.float64]
    """How many results each row has lost; infinite if that is not known."""


def reading_doubts(panel: Panel, samples: Samples) -> Doubted:
    alike: dict[str, list[Doubt]] = {}
    for doubt in panel.doubts:
        alike.setdefault(doubt.sentence, []).append(doubt)
    stray, texts = _stray_cells(panel, samples)
    remarks, is_told = [], np.zeros(len(texts), dtype=bool)
    for sentence, doubts in alike.items():
        cells = _cells_of(samples, doubts)
        touched = _rows_of(samples, [doubt for doubt in doubts if doubt.places is None])
        touched[cells.rows] = True
        if not (rows := np.flatnonzero(touched)).size:
            continue
        of_analyte = repeated("", len(panel.names))
        for doubt in doubts:
            of_analyte[doubt.analytes] = doubt.detail
        details = of_analyte[samples.analyte[rows]]
        notes = np.where(details == "", sentence, f"{sentence} " + details)
        if any(doubt.unread for doubt in doubts):
            is_told |= (is_cause := stray.among(cells))
            with_text, listed = by_row(stray.rows[is_cause], texts[is_cause], ", ", _MOST_TEXTS)
            at = np.searchsorted(rows, with_text)
            details[at], notes[at] = listed, f"{_TEXT}: " + listed + ". " + notes[at]
        remarks.append(Remark("data", sentence, rows, True, details, notes))
    others = by_row(stray.rows[~is_told], texts[~is_told], ", ", _MOST_TEXTS)

    lost = [doubt for doubt in panel.doubts if doubt.unread]
    unread = np.bincount(_cells_of(samples, lost).rows, minlength=len(samples)).astype(float)
    unread[_rows_of(samples, [doubt for doubt in lost if doubt.places is None])] = np.inf
    return Doubted(remarks + detailed("data", _TEXT, *others), unread)


def unexplained(panel: Panel, samples: Samples, gross: Picked) -> Picked:
    """The gross errors that no doubt accounts for, as one does for a code."""
    told = _cells_of(samples, [doubt for doubt in panel.doubts if doubt.explains])
    return gross.take(~gross.among(told))


def _rows_of(samples: Samples, doubts: list[Doubt]) -> NDArray[np.bool_]:
    analytes = [analyte for doubt in doubts for analyte in doubt.analytes]
    return np.isin(samples.analyte, analytes) & (samples.size > 0)


def _cells_of(samples: Samples, doubts: list[Doubt]) -> Picked:
    cells = [
        np.array([np.repeat(analytes, len(places)), np.tile(places, len(analytes))], dtype=int)
        for _, analytes, places, *_ in doubts
        if places is not None
    ]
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

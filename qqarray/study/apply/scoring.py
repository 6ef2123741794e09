"""Flag each patient's results against stored limits."""

import numpy as np

from ..._arrays.columns import Columns, objects
from ...backends.numpy.backend import BACKEND
from ...common.spelling import spell
from ...core.base.observations import Marked
from ...core.rules.verification import zlog
from ...files.cells.grid import cell_text
from ...files.panel.panel import Panel
from .. import notes
from ..doubts import UNREAD, reading_doubts
from ..plan.plan import Plan
from ..records import Remark, Scoring
from ..select.conditions import Span
from ..select.samples import Indices, Samples
from ..select.subjects import ids_at
from .matching import Matched, match_results


def score_results(data: object, plan: Plan) -> Scoring:
    matched = match_results(data, plan)
    selection, matcher = matched.selection, matched.matcher
    panel, groups = selection.panel, selection.groups
    samples = _single_results(matched, is_long=plan.is_long)
    count, analyte = len(samples), samples.analyte
    places = samples.lines.places[samples.members]
    results = samples.lines.results.take((samples.members, 0))
    ages = Span._make(end[places] for end in selection.ages)
    stored_row = matcher.rows(groups.labels, analyte, groups.of_place[places], ages)

    limits = matcher.limits(stored_row)
    has_limits = ~np.isnan(limits["lower"]) & ~np.isnan(limits["upper"])
    below, above, unsure = (
        np.asarray(mark) & has_limits for mark in matcher.position(results, stored_row)
    )
    is_bound = (limits["lower_qualifier"] == "<") | (limits["upper_qualifier"] == ">")
    coverage = matcher.stored.columns["coverage"][stored_row]
    measured = np.where(is_bound, np.nan, results.measured)
    scores = np.asarray(zlog(BACKEND, measured, limits["lower"], limits["upper"], coverage))

    doubts = reading_doubts(panel, samples, ignored=["repeats"]).remarks + matcher.doubts(
        panel, analyte, stored_row
    )
    is_code = (measured < 0) & (measured == np.floor(measured)) & (limits["lower"] > 0)
    sentence = f"Below zero: if it is a code for no result, give it as {spell('missing')}."
    is_told = notes.data_flags(doubts, count) > 0
    doubts += notes.where_true("data", sentence, is_code & ~is_told, True)
    open_ = "Not flagged, but in the censored range, where it may lie beyond the limit."
    remarks = [
        *_lacking(matched, analyte, places, stored_row, ~has_limits),
        *notes.where_true("verdict", "Not judged, as it is no number.", ~results.present, True),
        *notes.where_true("verdict", open_, unsure),
        *doubts,
        *matcher.remarks(stored_row),
    ]
    status = notes.status_column(notes.data_flags(doubts, count))
    is_judged = has_limits & results.present & ~unsure
    table: Columns = {
        "row": panel.table.rows[places],
        "id": _ids(panel)[places],
        "analyte": objects(panel.names)[analyte],
        "value": results.values,
        "lower": limits["lower"],
        "upper": limits["upper"],
        "flag": objects(["", "L", "H"])[np.where(above, 2, below)],
        "zlog": scores,
        "note": notes.note_column(remarks, count),
        "status": np.where(status != "OK", status, objects(["NOT_JUDGED", "OK"])[1 * is_judged]),
        "value_qualifier": _qualifiers(results),
        "lower_qualifier": limits["lower_qualifier"],
        "upper_qualifier": limits["upper_qualifier"],
    }
    if panel.index is not None:
        table["index"] = panel.index[places]
    return Scoring(
        plan=plan,
        source=selection.source,
        panel=panel,
        table=table,
        remarks=remarks,
        notes=matched.notes,
        rows_read=selection.rows_read,
        rows_left_out=selection.rows_left_out,
        limits_source=matched.limits_source,
    )


def _single_results(matched: Matched, is_long: bool) -> Samples:
    """A row for each cell that holds a result or text, in the file's order.

    Every row of a long table is a result. In a wide one, a column with no limits may be anything.
    """
    panel, lines = matched.selection.panel, matched.selection.lines.stacked()
    assert lines.analytes is not None
    stride = len(panel.names)
    cell = lines.places * stride + lines.analytes
    texts = [place * stride + a for a, cells in panel.stray.items() for place, _ in cells]
    wanted = lines.results.present[:, 0] | np.isin(cell, texts)
    for finding in panel.findings:
        if finding.kind in UNREAD and finding.file_rows is not None and finding.analytes:
            in_rows = np.isin(lines.places, panel.table.places_of(finding.file_rows))
            wanted |= np.isin(lines.analytes, finding.analytes) & in_rows
    if not is_long:
        is_analyte = np.array([name is not None for name in matched.matcher.names])
        is_analyte[[analyte for analytes in panel.split.values() for analyte in analytes]] = True
        wanted &= is_analyte[lines.analytes]
    members = np.flatnonzero(wanted)
    members = members[np.argsort(cell[members], kind="stable")]
    each = np.arange(len(members))
    return Samples(lines, members, lines.analytes[members], each, np.ones_like(each))


def _ids(panel: Panel) -> np.ndarray:
    if panel.id_column is None and panel.index is not None:
        return objects(map(cell_text, panel.index.tolist()))
    return ids_at(panel, np.arange(len(panel.table)))


def _qualifiers(results: Marked) -> np.ndarray:
    return objects(["", "<", ">"])[np.where(results.right, 2, results.left)]


def _lacking(
    matched: Matched, analyte: Indices, places: Indices, stored_row: Indices, lacks: np.ndarray
) -> list[Remark]:
    """Why a result has no limits."""
    selection, matcher = matched.selection, matched.matcher
    groups = selection.groups
    is_unknown = np.array([name is None for name in matcher.names])[analyte]
    remarks = notes.where_true("limits", "No limits for this analyte.", is_unknown, True)
    sentence = "No limits: the study found none for this group."
    remarks += notes.where_true("limits", sentence, lacks & (stored_row >= 0), True)

    rows = np.flatnonzero((stored_row < 0) & ~is_unknown)
    group = groups.of_place[places[rows]]
    by_age = matcher.rows(groups.labels, analyte[rows], group, None) >= 0
    names = objects(", ".join(map(cell_text, labels)) for labels in groups.labels)
    finding = "No limits for this group"
    remarks += notes.detailed("limits", finding, rows[~by_age], names[group[~by_age]], act=True)
    if by_age.any():
        cells = selection.panel.table.column(selection.panel.labels["age"][0])[places[rows[by_age]]]
        details = objects(cell_text(cell) or "not given" for cell in cells.tolist())
        remarks += notes.detailed(
            "limits", "No limits for this age", rows[by_age], details, act=True
        )
    return remarks

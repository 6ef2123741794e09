"""Flag each patient's results against stored limits."""

import numpy as np

from ..._arrays.columns import GROUP_SUFFIX
from ...backends.numpy.runner import BACKEND
from ...common import cell_text, spell
from ...common.arrays import Columns, Integers, objects
from ...common.findings import Finding, Weight
from ...core.rules.verification import zlog
from ...files.panel.panel import Panel
from ..findings import notes
from ..findings.accepting import Accepted
from ..findings.from_reader import UNREAD, reading_findings
from ..plan.plan import Plan
from ..records import Scoring
from ..select.conditions import Span
from ..select.naming import ids_at
from ..select.samples import Samples
from ..select.selection import Selection
from .matching import Matched, match_results


def score_results(data: object, plan: Plan) -> Scoring:
    """A row for each result, with its limits, its flag, and why it was not judged if it was not."""
    matched = match_results(data, plan)
    selection, matcher = matched.selection, matched.matcher
    panel, groups = selection.panel, selection.groups
    samples = _single_results(matched, is_long=plan.is_long)
    count, analyte = len(samples), samples.analyte
    places = samples.lines.places[samples.members]
    results = samples.lines.results.take((samples.members, 0))
    ages = Span._make(end[places] for end in selection.ages)
    stored_row = matcher.rows(groups.labels, analyte, groups.of_place[places], ages)
    matcher, stored_row = matcher.at_ages(stored_row, ages)

    limits = matcher.limits(stored_row)
    has_limits = ~np.isnan(limits["lower"]) & ~np.isnan(limits["upper"])
    position = matcher.position(results, stored_row)
    below, above, unsure = (np.asarray(mask) & has_limits for mask in position)
    is_bound = (limits["lower_qualifier"] == "<") | (limits["upper_qualifier"] == ">")
    coverage = matcher.stored.columns["coverage"][stored_row]
    measured = np.where(is_bound, np.nan, results.measured)
    scores = np.asarray(zlog(BACKEND, measured, limits["lower"], limits["upper"], coverage))

    accepted = Accepted(selection, plan, samples)
    about_data = reading_findings(panel, samples, accepted, ignored=["repeats"])
    is_code = (measured < 0) & (measured == np.floor(measured)) & (limits["lower"] > 0)
    for finding in about_data:
        is_code[finding.rows] &= finding.kind != "missing_code"
    code = (
        "The result is negative.",
        f"If it is a code for no result, give it as {spell('missing')}.",
    )
    open_ = "Not flagged, but in the censored range, where it may lie beyond the limit."
    findings = accepted.settle(
        [
            *_lacking(matched, analyte, places, stored_row, ~has_limits),
            *notes.on_rows("no_number", ~results.present, "Not judged, as it is no number."),
            *notes.on_rows("censored_result", unsure, open_),
            *about_data,
            *notes.on_rows("missing_code", is_code, *code, weight=Weight.CHECK),
            *matcher.findings(panel, analyte, stored_row),
        ]
    )
    told = notes.finding_columns(findings, np.zeros(count, dtype=int))
    is_judged = has_limits & results.present & ~unsure
    status = np.where((told["status"] == "OK") & ~is_judged, "NOT_JUDGED", told["status"])
    table: Columns = {
        "row": panel.table.rows[places],
        "id": _ids(panel)[places],
        "analyte": objects(panel.names)[analyte],
        "value": results.values,
        "lower": limits["lower"],
        "upper": limits["upper"],
        "flag": objects(["", "L", "H"])[np.where(above, 2, below)],
        "zlog": scores,
        "note": told["note"],
        "status": status,
        "value_qualifier": objects(["", "<", ">"])[np.where(results.right, 2, results.left)],
        "lower_qualifier": limits["lower_qualifier"],
        "upper_qualifier": limits["upper_qualifier"],
    }
    if panel.index is not None:
        table["index"] = panel.index[places]
    table["findings"] = told["findings"]
    for name, cells in _about_patients(selection, places).items():
        table[name + GROUP_SUFFIX if name in table or name == "n" else name] = cells
    return Scoring.of(
        selection,
        plan=plan,
        table=table,
        findings=findings,
        notes=matched.notes + accepted.notes(),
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


def _about_patients(selection: Selection, places: Integers) -> Columns:
    """The groups and the age that the limits were chosen by. An age such as >89 is left empty."""
    groups, (low, high) = selection.groups, selection.ages
    labels = zip(groups.by, zip(*groups.labels, strict=True), strict=True)
    columns = {name: objects(own)[groups.of_place[places]] for name, own in labels}
    if selection.age is not None:
        columns[selection.age] = np.where(low == high, low, np.nan)[places]
    return columns


def _ids(panel: Panel) -> np.ndarray:
    if panel.id_column is None and panel.index is not None:
        return objects(map(cell_text, panel.index.tolist()))
    return ids_at(panel, np.arange(len(panel.table)))


def _lacking(
    matched: Matched, analyte: Integers, places: Integers, stored_row: Integers, lacks: np.ndarray
) -> list[Finding]:
    """Why a result has no limits."""
    selection, matcher = matched.selection, matched.matcher
    groups = selection.groups
    is_unknown = np.array([name is None for name in matcher.names])[analyte]
    findings = notes.on_rows("no_limits", is_unknown, "No limits for this analyte.")
    sentence = "No limits: the study found none for this group."
    findings += notes.on_rows("no_limits", lacks & (stored_row >= 0), sentence)

    rows = np.flatnonzero((stored_row < 0) & ~is_unknown)
    group = groups.of_place[places[rows]]
    by_age = matcher.rows(groups.labels, analyte[rows], group, None) >= 0
    names = objects(", ".join(map(cell_text, labels)) for labels in groups.labels)[group[~by_age]]
    findings += notes.on_rows("no_limits", rows[~by_age], "No limits for this group.", detail=names)
    if by_age.any():
        cells = selection.panel.table.column(selection.panel.labels["age"][0])[places[rows[by_age]]]
        ages = objects(cell_text(cell) or "not given" for cell in cells.tolist())
        findings += notes.on_rows("no_limits", rows[by_age], "No limits for this age.", detail=ages)
    return findings

"""Hold new results from healthy subjects against stored limits."""

import numpy as np

from ..._arrays.columns import VERIFICATION_COLUMNS
from ...backends.numpy.runner import BACKEND
from ...common import counted, spell
from ...common.arrays import Columns, Integers, objects
from ...common.findings import Finding
from ...core.rules.verification import GUIDELINE_N, Verdict, most_outside, verdict
from ..findings import notes
from ..findings.accepting import Accepted
from ..findings.from_reader import count_unread, reading_findings
from ..findings.mixed_groups import with_mixed_groups
from ..findings.repeats import repeat_findings
from ..plan.plan import Plan
from ..records import Verification
from ..select.conditions import Span
from ..select.groups import RowLabels, first_places
from ..select.samples import Samples, keyed
from .matching import Matched, match_results

_WORDS = objects(each.name.lower().replace("_", " ") for each in Verdict)


def verify_limits(data: object, plan: Plan) -> Verification:
    """Count each sample's results outside its stored limits, and give the guideline's verdict."""
    matched = match_results(data, plan)
    selection, matcher = matched.selection, matched.matcher
    panel = selection.panel
    labels, samples, stored_row = _lay_out(matched)
    count, stage = len(samples), plan.stage

    n, below, above, unsure = counts = np.zeros((4, count), dtype=int)
    for rows, results, _ in samples.batches():
        masks = results.present, *matcher.position(results, stored_row[rows])
        counts[:, rows] = [np.count_nonzero(mask, axis=0) for mask in masks]
    unread, accepted = count_unread(panel, samples), Accepted(selection, plan, samples)

    limits = matcher.limits(stored_row)
    coverage = matcher.stored.columns["coverage"][stored_row]
    # Where an unknown number was lost, it may be as many as were read.
    lost = np.where(np.isinf(unread), np.maximum(n, 1), unread)
    cases, case = np.unique([n, below + above, lost, coverage], axis=1, return_inverse=True)
    found = np.asarray(verdict(BACKEND, cases[0], cases[1], cases[2], cases[3], stage))[case]
    found[np.isnan(limits["lower"]) | np.isnan(limits["upper"])] = Verdict.NO_LIMITS

    about_data = with_mixed_groups(reading_findings(panel, samples, accepted), selection, samples)
    findings = accepted.settle(
        [
            *_advice(found, stage, labels),
            *_censoring_findings(np.where(found == Verdict.NO_LIMITS, 0, unsure)),
            *(finding for finding in about_data if finding.kind != "may_split"),
            *repeat_findings(selection, samples, None),
            *matcher.findings(panel, samples.analyte, stored_row),
        ]
    )
    told = notes.finding_columns(findings, np.zeros(count, dtype=int))
    columns: Columns = limits | {
        "n": n,
        "n_below": below,
        "n_above": above,
        "n_outside": below + above,
        "n_allowed": np.asarray(most_outside(BACKEND, cases[0], cases[3]), dtype=int)[case],
        "verdict": _WORDS[found],
        "note": told["note"],
    }
    columns = {name: columns[name] for name in VERIFICATION_COLUMNS} | {
        "status": told["status"],
        "n_unread": np.where(np.isinf(unread), 0, unread).astype(int),
        "verification_stage": np.full(count, stage),
        "findings": told["findings"],
    }
    return Verification.of(
        selection,
        plan=plan,
        table=labels.headed(columns),
        findings=findings,
        notes=matched.notes + accepted.notes(),
        labels=labels,
        samples=samples,
        limits_source=matched.limits_source,
    )


def _lay_out(matched: Matched) -> tuple[RowLabels, Samples, Integers]:
    """A row for each analyte, group and stored range of ages; and each row's stored limits."""
    selection, matcher = matched.selection, matched.matcher
    groups, stored = selection.groups, matcher.stored
    has_limits = np.array([name is not None for name in matcher.names])
    lines = selection.lines.stacked()
    assert lines.analytes is not None
    group_of_line = groups.of_place[lines.places]
    key = lines.analytes * len(groups.labels) + group_of_line
    if stored.has_ages:
        ages = Span._make(end[lines.places] for end in selection.ages)
        row_of_line = matcher.rows(groups.labels, lines.analytes, group_of_line, ages)
        by_age = np.argsort(np.argsort(stored.columns["age_from"], kind="stable"))
        key = np.where(has_limits[lines.analytes], key * len(by_age) + by_age[row_of_line], -1)
        wanted, line = np.unique(key, return_index=True)
        wanted, line = wanted[wanted >= 0], line[wanted >= 0]
        analyte, group, stored_row = lines.analytes[line], group_of_line[line], row_of_line[line]
    else:
        analytes = selection.analytes[has_limits[selection.analytes]]
        wanted = (analytes[:, None] * len(groups.labels) + np.arange(len(groups.labels))).ravel()
        analyte, group = np.divmod(wanted, len(groups.labels))
        stored_row = matcher.rows(groups.labels, analyte, group, selection.ages)
    labels = RowLabels(
        names=selection.panel.names,
        analyte=analyte,
        by=groups.by,
        groups=groups.labels,
        group=group,
        places=first_places(groups),
        pooled=np.zeros(len(group), dtype=bool),
        age=selection.age if stored.has_ages else None,
        ages=selection.ages.low,
        age_from=stored.columns["age_from"][stored_row],
        age_to=stored.columns["age_to"][stored_row],
    )
    return labels, keyed(lines, key, wanted, analyte), stored_row


def _advice(found: Integers, stage: int, labels: RowLabels) -> list[Finding]:
    whom = "this group" if labels.age is None else "this group at these ages"
    sentences = {
        Verdict.FAIL: "Review the method, or establish a local interval.",
        Verdict.REPEAT: (
            f"Test {GUIDELINE_N} more subjects, and verify those with {spell('stage', stage + 1)}."
        ),
        Verdict.TOO_FEW: f"A pass needs {GUIDELINE_N} results or more.",
        Verdict.CHECK_DATA: "No pass, as the results that were not read could change the verdict.",
    }
    findings = []
    for case, sentence in sentences.items():
        findings += notes.on_rows("no_pass", found == case, sentence)
    sentence = f"No complete interval is stored for {whom}."
    return findings + notes.on_rows("no_limits", found == Verdict.NO_LIMITS, sentence)


def _censoring_findings(unsure: Integers) -> list[Finding]:
    rows = np.flatnonzero(unsure)
    counts = objects(counted(count, "result") for count in unsure[rows].tolist())
    sentence = "Results in the censored range counted as inside."
    return notes.on_rows("censored_result", rows, sentence, detail=counts)

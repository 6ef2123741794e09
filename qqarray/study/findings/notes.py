"""Findings on rows of results, and the columns `status`, `note` and `findings` that tell them.

No step here visits a row that has nothing to say.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays.columns import status_column
from ...common import Answer, advice
from ...common.arrays import Columns, Integers, Mask, Objects, factorize, repeated
from ...common.findings import Finding, Weight
from ...core.base.status import Status
from ...core.methods import about
from ...core.models import MODELS
from ...files.panel.panel import Panel
from ..select.naming import by_row, result_names
from ..select.samples import Picked
from .kinds import DESCRIPTIONS

MOST_NAMED = 8  # in one sentence; the columns name all


def on_rows(
    kind: str,
    rows: np.ndarray,
    sentence: str,
    remedy: str = "",
    detail: Any = "",
    weight: Weight = Weight.NOTE,
    answers: Sequence[Answer] = (),
) -> list[Finding]:
    """One finding, or none if there are no rows. `rows` are numbers or a mask."""
    rows = np.flatnonzero(rows) if rows.dtype == bool else rows
    remedy = remedy or advice(answers)
    found = Finding(kind, weight, sentence, remedy, detail=detail, answers=answers, rows=rows)
    return [found] if rows.size else []


def on_results(
    kind: str,
    panel: Panel,
    picked: Picked,
    sentence: str,
    remedy: str = "",
    weight: Weight = Weight.NOTE,
) -> list[Finding]:
    """On the rows that hold these results, with each named."""
    rows, names = by_row(picked.rows, result_names(panel, picked), ", ", MOST_NAMED)
    found = on_rows(kind, rows, sentence, remedy, names, weight)
    return [replace(finding, results=picked) for finding in found]


def finding_columns(findings: list[Finding], flags: Integers) -> Columns:
    """`flags` are the fit's own. `CHECK_DATA` comes from the findings alone."""
    flags = (flags & ~int(Status.CHECK_DATA)) | check_flags(findings, len(flags))
    return {
        "status": status_column(flags),
        "note": note_column(findings, len(flags)),
        "findings": _kinds_column(findings, len(flags)),
    }


def note_column(findings: list[Finding], count: int) -> Objects:
    return _joined(((each.rows, each.text) for each in findings), count, " ")


def _kinds_column(findings: list[Finding], count: int) -> Objects:
    rows_of: dict[str, list[Integers]] = {}
    for finding in findings:
        if finding.kind not in DESCRIPTIONS:
            rows_of.setdefault(finding.kind, []).append(finding.rows)
    if accepted := [finding.rows for finding in findings if finding.is_accepted]:
        rows_of["accepted"] = accepted
    parts = ((np.unique(np.concatenate(rows)), kind) for kind, rows in rows_of.items())
    return _joined(parts, count, "|")


def _joined(parts: Iterable[tuple[Integers, Any]], count: int, joint: str) -> Objects:
    """Each row's texts. Rows with the same ones share one string, which is put together once."""
    of_row, distinct = np.zeros(count, dtype=int), repeated("", 1)
    for rows, text in parts:
        if isinstance(text, str):
            before, which = np.unique(of_row[rows], return_inverse=True)
            added = repeated(text, len(before))
        else:
            before, which, added = of_row[rows], np.arange(len(rows)), text
        of_row[rows] = len(distinct) + which
        longer = added.copy()
        longer[before > 0] = distinct[before[before > 0]] + joint + added[before > 0]
        distinct = np.concatenate([distinct, longer])
    return distinct[of_row]


def check_flags(findings: list[Finding], count: int) -> Integers:
    """`CHECK_DATA` for each row that has a finding of that weight."""
    flags = np.zeros(count, dtype=int)
    for finding in findings:
        if finding.weight == Weight.CHECK:
            flags[finding.rows] = Status.CHECK_DATA
    return flags


def method_findings(reasons: Objects) -> list[Finding]:
    sentences, which = factorize(reasons.tolist())
    findings = []
    for place, sentence in enumerate(sentences):
        findings += on_rows("method", which == place, sentence) if sentence else []
    return findings


def flag_findings(flags: Integers, models: Objects) -> list[Finding]:
    """Each flag's sentence, in the words of the row's model."""
    applies: dict[tuple[str, str], Mask] = {}
    names, model_of_row = factorize(models.tolist())
    for flag in Status(int(np.bitwise_or.reduce(flags))):
        for place, model in enumerate(names):
            sentence = about(model).advice.get(flag) or flag.describe()[0]
            # Outside the paper's models, a limit in the censored range is already given as a bound.
            is_bound = flag == Status.EXTRAPOLATED and model not in MODELS
            key = "censored_limit" if is_bound else str(flag.name).lower(), sentence
            applies[key] = ((flags & flag > 0) & (model_of_row == place)) | applies.get(key, False)
    findings = []
    for (kind, sentence), rows in applies.items():
        findings += on_rows(kind, rows, sentence)
    return findings

"""Findings for people: each cause once, a warning under a number that its rows carry."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from .._arrays.columns import Columns
from ..common.findings import Finding
from ..common.formatting import counted, listing
from ..common.typing import Integers, Mask, Objects
from ..core.base.status import Status
from ..display.view import Column, group_names, subject_of
from ..study.findings.kinds import is_about_data, is_warning
from ..study.records import Outcome, Study, Verification
from .methods_text import tally

CHECK_DATA = str(Status.CHECK_DATA.name)
CHECK_MARK = "CHECK"
_MOST_NAMES, _MOST_GROUPS = 10, 3


def needs_check(table: Columns) -> Mask:
    statuses = table["status"].tolist()
    is_set = {status: CHECK_DATA in status.split("|") for status in set(statuses)}
    return np.array([is_set[status] for status in statuses], dtype=bool)


def find_warnings(outcome: Outcome) -> list[Finding]:
    """In the order of their numbers: checks first, and advice on pooling last."""

    def place(finding: Finding) -> tuple[int, bool, bool]:
        return -finding.weight, not is_about_data(finding), finding.kind == "unsuitable_pool"

    return sorted(filter(is_warning, outcome.findings), key=place)


def without_flags(finding: Finding) -> str:
    """For a reader who is at no prompt: a remedy that is only options to give is left out."""
    has_options = finding.answers or finding.results is not None
    return finding.sentence if has_options else finding.summary


def note_columns(outcome: Outcome, warnings: list[Finding], rows: Integers) -> list[Column]:
    """The column of the rows' marks, if any has one."""
    numbers: list[list[str]] = [[] for _ in rows]
    for number, warning in enumerate(warnings, 1):
        for place in np.flatnonzero(np.isin(rows, warning.rows)):
            numbers[place].append(str(number))
    cells = []
    for is_flagged, own in zip(needs_check(outcome.table)[rows].tolist(), numbers, strict=True):
        marks = f"[{','.join(own)}]" if own else ""
        cells.append(f"{CHECK_MARK} {marks}".strip() if is_flagged else marks)
    return [Column("Note", cells, "note")] if any(cells) else []


def check_banner(table: Columns) -> str:
    flagged = needs_check(table)
    if not flagged.any():
        return ""
    rows = counted(len(flagged), "row")
    if not flagged.all():
        rows = f"{flagged.sum():,} of {rows}"
    return f"{CHECK_DATA}: do not rely on {rows} until the data have been checked."


def concerned(table: Columns, finding: Finding, most: int) -> list[str]:
    """Whom a finding is about, in at most `most` lines, with any values that it names."""
    rows_of: dict[str, list[int]] = {}
    for row, detail in zip(finding.rows.tolist(), finding.details, strict=True):
        rows_of.setdefault(detail, []).append(row)
    sizes = Counter(table["analyte"].tolist())
    entries = list(rows_of.items())
    shown = entries if len(entries) <= most else entries[: most - 1]
    lines = [
        ": ".join(filter(None, [_name_rows(table, rows, sizes), detail])) for detail, rows in shown
    ]
    if rest := [row for _, rows in entries[len(shown) :] for row in rows]:
        names = table["analyte"][rest]
        if lines:
            lines.append(f"More in {listing(list(dict.fromkeys(names)), _MOST_NAMES)}")
        else:
            lines.append(name_analytes(names, len(sizes)))
    return lines


def reading_notes(findings: Iterable[Finding], analytes: Objects, most: int) -> list[str]:
    """Findings on the data as lines, each distinct one once. `analytes` names each row."""
    names_of: dict[str, list[str]] = {}
    for finding in findings:
        texts = np.broadcast_to(np.array(finding.text, dtype=object), len(finding.rows))
        for name, text in zip(analytes[finding.rows], texts, strict=True):
            names_of.setdefault(text, []).append(name)
    count, found = len(set(analytes.tolist())), list(names_of.items())
    lines = [f"{name_analytes(names, count)}: {text}" for text, names in found[:most]]
    more = f"{counted(len(found) - most, 'more note')} like these: see the results' note column."
    return [*lines, more] if len(found) > most else lines


def minor_notes(outcome: Outcome, most: int) -> list[str]:
    """The run's notes, and what was not read but cannot have mattered."""
    told = {each.sentence for each in outcome.findings if is_warning(each) or each.is_accepted}
    minor = [each for each in outcome.findings if is_about_data(each) and each.sentence not in told]
    samples = [each.sentence for each in minor if each.kind == "bad_sample"]
    others = (each for each in minor if each.kind != "bad_sample")
    return outcome.notes + samples + reading_notes(others, outcome.table["analyte"], most)


def accepted_lines(outcome: Outcome, most: int) -> list[tuple[str, str]]:
    """Each finding that the user settled, with whom it is about."""
    return [
        (finding.summary, "; ".join(concerned(outcome.table, finding, most)))
        for finding in outcome.findings
        if finding.is_accepted
    ]


def exclusion_notes(outcome: Outcome) -> list[str]:
    """A pooled row holds its groups' results again, and is not counted."""
    if not isinstance(outcome, Study):
        return []
    single = ~outcome.labels.pooled
    counts = {reason: int(single[each.rows].sum()) for reason, each in outcome.excluded.items()}
    return [f"Excluded {counted(n, 'result')}: {reason}." for reason, n in counts.items() if n]


def name_analytes(names: Iterable[str], of: int) -> str:
    distinct = list(dict.fromkeys(names))
    return f"All {of:,} analytes" if len(distinct) == of > 2 else listing(distinct, _MOST_NAMES)


def _name_rows(table: Columns, rows: list[int], sizes: Counter[str]) -> str:
    """Analytes that share their groups are named together: ALT, AST [F]; K [M]."""
    rows_of: dict[str, list[int]] = {}
    for row in rows:
        rows_of.setdefault(table["analyte"][row], []).append(row)
    if all(len(own) == sizes[name] for name, own in rows_of.items()):
        return name_analytes(rows_of, len(sizes))
    if "n" not in table:
        subjects = list(dict.fromkeys(subject_of(table, row) for row in rows))
        return f"Subject{'s' if len(subjects) > 1 else ''} {listing(subjects, _MOST_NAMES)}"
    alike: dict[str, list[str]] = {}
    for name, own in rows_of.items():
        groups = f"{len(own)} of {sizes[name]} rows"
        if len(own) <= _MOST_GROUPS:
            groups = "; ".join(group_names(table, np.array(own)))
        is_some = groups and len(own) < sizes[name]
        alike.setdefault(f" [{groups}]" if is_some else "", []).append(name)
    if len(alike) > _MOST_GROUPS:
        return f"{counted(len(rows), 'row')} of {listing(list(rows_of), _MOST_NAMES)}"
    return "; ".join(name_analytes(names, len(sizes)) + groups for groups, names in alike.items())


def verification_lines(verification: Verification) -> list[tuple[str, str]]:
    """The count of each verdict, and the notes on the limits, with their analytes."""
    names = verification.table["analyte"]
    return [(f"Verdicts: {tally(verification.table['verdict'])}.", "")] + [
        (finding.summary, name_analytes(names[finding.rows], len(set(names))))
        for finding in verification.findings
        if not (is_warning(finding) or is_about_data(finding) or finding.is_accepted)
    ]


def partition_lines(study: Study) -> list[tuple[str, str]]:
    """The advice on the groups, and the analytes that it is for."""
    names, single = study.table["analyte"], ~study.labels.pooled
    count, lines = len(np.unique(study.labels.analyte)), []
    for finding in study.findings:
        if finding.kind == "partition" and (rows := finding.rows[single[finding.rows]]).size:
            lines.append((finding.sentence, name_analytes(names[rows], count)))
    return lines

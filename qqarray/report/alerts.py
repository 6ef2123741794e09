"""What needs action: each cause once, under a number that its rows carry in the table."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays.columns import Columns
from ..common.phrases import counted, listing
from ..common.spelling import spell
from ..core.base.status import Status
from ..study.records import Outcome, Remark, Study, Verification
from .view import Column, Rows, group_names, subject_of
from .wording import tally

CHECK_DATA = str(Status.CHECK_DATA.name)
CHECK_MARK = "CHECK"
_MOST_NAMES, _MOST_GROUPS = 10, 3
_TOO_SMALL_TO_POOL = "No test sets the groups apart, but compare their limits before pooling."


class Alert(NamedTuple):
    number: int
    remark: Remark
    is_check: bool
    """Whether it sets `CHECK_DATA`."""


def needs_check(outcome: Outcome) -> NDArray[np.bool_]:
    statuses = outcome.table["status"].tolist()
    is_set = {status: CHECK_DATA in status.split("|") for status in set(statuses)}
    return np.array([is_set[status] for status in statuses], dtype=bool)


def find_alerts(outcome: Outcome) -> list[Alert]:
    """Doubts about the data come first, and advice on pooling last."""
    flagged = needs_check(outcome)
    found = [
        (remark, remark.topic == "data" and bool(flagged[remark.rows].all()))
        for remark in outcome.remarks
        if remark.needs_action and len(remark.rows)
    ]
    found.sort(key=lambda pair: (not pair[1], pair[0].topic != "data", pair[0].topic == "pool"))
    return [Alert(number, *pair) for number, pair in enumerate(found, 1)]


def note_columns(outcome: Outcome, alerts: list[Alert], rows: Rows) -> list[Column]:
    """The column of the rows' marks, if any has one."""
    numbers: list[list[str]] = [[] for _ in rows]
    for alert in alerts:
        for place in np.flatnonzero(np.isin(rows, alert.remark.rows)):
            numbers[place].append(str(alert.number))
    cells = [
        (CHECK_MARK * is_flagged + f" [{','.join(own)}]" * bool(own)).strip()
        for is_flagged, own in zip(needs_check(outcome)[rows].tolist(), numbers, strict=True)
    ]
    return [Column("Note", cells, "note")] if any(cells) else []


def check_banner(outcome: Outcome) -> str:
    if not (count := int(needs_check(outcome).sum())):
        return ""
    rows = f"{count:,} of " * (count < len(outcome)) + counted(len(outcome), "row")
    return f"{CHECK_DATA}: do not rely on {rows} until the data have been checked."


def concerned(table: Columns, remark: Remark, most: int) -> list[str]:
    """Whom a remark is about, in at most `most` lines, with any values that it names."""
    rows_of: dict[str, list[int]] = {}
    has_details = remark.details is not None and remark.topic != "pool"
    for place, row in enumerate(remark.rows.tolist()):
        rows_of.setdefault(remark.details[place] if has_details else "", []).append(row)  # type: ignore[index]
    sizes = Counter(table["analyte"].tolist())
    entries = list(rows_of.items())
    shown = entries if len(entries) <= most else entries[: most - 1]
    lines = [
        ": ".join(filter(None, [_name_rows(table, rows, sizes), detail])) for detail, rows in shown
    ]
    if rest := [row for _, rows in entries[len(shown) :] for row in rows]:
        names = name_analytes(table["analyte"][rest], len(sizes) + bool(lines))
        lines.append(f"{'More in ' * bool(lines)}{names}")
    return lines


def reading_notes(remarks: Iterable[Remark], analytes: NDArray[np.object_], most: int) -> list[str]:
    """Remarks on the data as lines, each distinct one once. `analytes` names each row."""
    names_of: dict[str, list[str]] = {}
    for remark in remarks:
        for place, name in enumerate(analytes[remark.rows]):
            text = remark.sentence if remark.texts is None else remark.texts[place]
            names_of.setdefault(text, []).append(name)
    count, found = len(set(analytes.tolist())), list(names_of.items())
    lines = [f"{name_analytes(names, count)}: {text}" for text, names in found[:most]]
    more = f"{counted(len(found) - most, 'more note')} like these: see the results' note column."
    return lines + [more] * (len(found) > most)


def minor_notes(outcome: Outcome, most: int) -> list[str]:
    """The run's notes, and what was not read but cannot have mattered."""
    minor = (r for r in outcome.remarks if r.topic == "data" and not r.needs_action)
    return outcome.notes + reading_notes(minor, outcome.table["analyte"], most)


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
        return f"Subject{'s' * (len(subjects) > 1)} {listing(subjects, _MOST_NAMES)}"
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


def verification_findings(verification: Verification) -> list[tuple[str, str]]:
    """The count of each verdict, and the remarks that need no action, with their analytes."""
    names = verification.table["analyte"]
    return [(f"Verdicts: {tally(verification.table['verdict'])}.", "")] + [
        (remark.sentence, name_analytes(names[remark.rows], len(set(names))))
        for remark in verification.remarks
        if not remark.needs_action and remark.topic != "data"
    ]


def partition_findings(study: Study) -> list[tuple[str, str]]:
    """What the tests say of the groups, and of which analytes."""
    table, count = study.table, len(set(study.labels.analyte.tolist()))
    findings = [(r.sentence, r.rows) for r in study.remarks if r.topic == "factors"]
    if not findings:

        def anywhere(applies: NDArray[np.bool_]) -> NDArray[np.bool_]:
            return np.isin(study.labels.analyte, study.labels.analyte[applies])

        apart = anywhere(
            (table["partition"] == "separate") | (table["partition_lahti"] == "separate")
        )
        marginal = anywhere(table["partition_lahti"] == "marginal") & ~apart
        close = anywhere(table["partition"] == "combine") & ~apart & ~marginal
        unsure = anywhere(
            (table["partition"] == "combine") & (table["partition_lahti"] != "combine")
        )
        how = "" if study.plan.pool else f" ({spell('pool', True)})"
        findings = [
            ("The groups need separate intervals.", np.flatnonzero(apart)),
            ("Pooling the groups would be marginal.", np.flatnonzero(marginal)),
            (f"The groups can be pooled{how}.", np.flatnonzero(close & ~unsure)),
            (_TOO_SMALL_TO_POOL, np.flatnonzero(close & unsure)),
        ]
    return [(s, name_analytes(table["analyte"][rows], count)) for s, rows in findings if len(rows)]

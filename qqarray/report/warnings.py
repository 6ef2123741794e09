"""Findings for people: each cause once, a warning under a number that its rows carry."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from .._arrays.columns import ENDS
from ..common import counted, listing
from ..common.arrays import Columns, Floats, Integers, Mask, Objects, objects
from ..common.findings import Finding
from ..core.base.status import SMALL_SAMPLE, Status
from ..display.view import Column, label_columns, subject_of
from ..study.findings.kinds import is_about_data, is_warning
from ..study.findings.notes import on_rows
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
    named = ((_name_rows(table, rows, sizes), detail) for detail, rows in shown)
    lines = [f"{whom}: {detail}" if whom and detail else whom or detail for whom, detail in named]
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
    accepted = (finding for finding in outcome.findings if finding.is_accepted)
    return [(each.summary, "; ".join(concerned(outcome.table, each, most))) for each in accepted]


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
    """Analytes that share their groups are named together: ALT, AST for sex F; K for sex M."""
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
        alike.setdefault(_which_groups(table, own, sizes[name]), []).append(name)
    if len(alike) > _MOST_GROUPS:
        return f"{counted(len(rows), 'row')} of {listing(list(rows_of), _MOST_NAMES)}"
    return "; ".join(name_analytes(names, len(sizes)) + groups for groups, names in alike.items())


def _which_groups(table: Columns, rows: list[int], of: int) -> str:
    """The words after an analyte's name that say which of its rows are meant."""
    labels = label_columns(table, np.array(rows))[1:]
    if len(rows) == of:
        return " in every group" if labels else ""
    if len(rows) > _MOST_GROUPS or not labels:
        return f" in {len(rows)} of {of} rows"
    each = (", ".join(f"{c.title} {c.cells[place]}" for c in labels) for place in range(len(rows)))
    return f" for {' and for '.join(each)}"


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


GUIDELINE_SUBJECTS = 120
GUIDELINE_CI = 0.2  # of the interval's width (CLSI EP28-A3c)
UNCERTAIN_MARK = "†"


def _ci_widths(study: Study) -> Floats:
    """Of shape (2, rows). An end that was not asked for, or is only a bound, has NaN."""
    table = study.table
    with np.errstate(invalid="ignore"):
        widths = np.stack([table[f"{end}_ci_high"] - table[f"{end}_ci_low"] for end in ENDS])
    is_measured = np.stack([table[f"{end}_qualifier"] == "" for end in ENDS])
    return np.where(study.is_direct & is_measured, widths, np.nan)


def is_uncertain(study: Study) -> Mask:
    """The limits, of shape (2, rows), whose CI is wider than the interval itself.

    A one-sided limit's is held against its distance from the median.
    """
    lower, upper = (study.table[end] for end in ENDS)
    with np.errstate(invalid="ignore"):
        width = upper - lower
        if (is_open := np.isinf(width)).any():
            limit = np.where(np.isinf(lower), upper, lower)
            width = np.where(is_open, np.abs(limit - study.descriptives["median"]), width)
    return (_ci_widths(study) > width) & (width > 0)


def precision_warnings(outcome: Outcome) -> list[Finding]:
    """They describe the study, and find no fault in a row, so the table of results omits them."""
    if not isinstance(outcome, Study):
        return []
    n = outcome.table["n"]
    # The smallest samples have a flag of their own.
    small = np.flatnonzero(outcome.is_direct & (n < GUIDELINE_SUBJECTS) & (n >= SMALL_SAMPLE))
    fewest, most = n[small].min(initial=GUIDELINE_SUBJECTS), n[small].max(initial=0)
    sizes = str(most) if fewest == most else f"{fewest} to {most}"
    sentence = (
        f"The study is small: it has {sizes} subjects for an interval, where CLSI asks for "
        f"{GUIDELINE_SUBJECTS}."
    )
    findings = on_rows("small_study", small, sentence)
    uncertain, is_two_sided = is_uncertain(outcome).any(axis=0), outcome.table["side"] == "both"
    for rows, width in [
        (uncertain & is_two_sided, "the reference interval"),
        (uncertain & ~is_two_sided, "its distance from the median"),
    ]:
        sentence = f"A limit marked {UNCERTAIN_MARK} is uncertain: its CI is wider than {width}."
        findings += on_rows("uncertain_limit", rows, sentence)
    return findings


def with_uncertain_marks(columns: list[Column], outcome: Outcome, rows: Integers) -> list[Column]:
    if not isinstance(outcome, Study):
        return columns
    marks = dict(zip(map(str.title, ENDS), uncertain_marks(outcome)[:, rows], strict=True))
    return [
        column._replace(cells=list(objects(column.cells) + marks[column.title]))
        if column.kind == "limit"
        else column
        for column in columns
    ]


def uncertain_marks(study: Study) -> Objects:
    return objects(["", UNCERTAIN_MARK])[is_uncertain(study).astype(int)]


def guideline_sentences(study: Study) -> list[str]:
    """A CI narrows with the root of n, which gives the number of subjects that would do."""
    width = study.table["upper"] - study.table["lower"]
    with np.errstate(all="ignore"):
        excess = np.fmax(*_ci_widths(study)) / (GUIDELINE_CI * width)
    if not (is_wide := excess > 1).any():
        return []
    sentences = [
        "CLSI recommends that a limit's CI be no wider than a fifth of the reference interval. "
        f"Here it is wider in {is_wide.sum():,} of {counted(len(study), 'row')}, as is usual with "
        "a few hundred subjects or fewer."
    ]
    # In a small sample, the CI's width is too uncertain itself.
    if (is_wide := is_wide & np.isfinite(excess) & (study.table["n"] >= GUIDELINE_SUBJECTS)).any():
        needed = float(np.median(study.table["n"][is_wide] * excess[is_wide] ** 2))
        step = 10 ** max(len(f"{needed:.0f}") - 2, 1)
        enough = step * int(np.ceil(needed / step))
        sentences.append(f"A typical such row would need about {enough:,} subjects to meet that.")
    return [" ".join(sentences)]

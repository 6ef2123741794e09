"""What a signer should know of the limits' precision: a small study, and wide CIs."""

import numpy as np

from .._arrays.columns import ENDS, objects
from ..common.findings import Finding
from ..common.formatting import counted
from ..common.typing import Floats, Integers, Mask, Objects
from ..core.base.status import SMALL_SAMPLE
from ..display.view import Column
from ..study.findings.notes import on_rows
from ..study.records import Outcome, Study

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

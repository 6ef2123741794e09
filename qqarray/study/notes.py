"""The remarks that make up each row's `note`. No step here visits a row that has nothing to say."""

import numpy as np
from numpy.typing import NDArray

from .._arrays.columns import Columns, objects, repeated, status_names
from ..common.spelling import spell
from ..core.base.status import Status
from ..core.methods import about
from ..core.models import MODELS
from ..files.cells.block import factorize
from ..files.panel.panel import Panel
from .records import Remark, Topic
from .select.samples import Indices, Picked
from .select.subjects import Texts, by_row, result_names

WIDE_CI = 0.2  # of the interval's width (CLSI EP28)
MOST_NAMED = 8  # in one sentence; the columns name all


def where_true(
    topic: Topic, sentence: str, applies: NDArray[np.bool_], needs_action: bool = False
) -> list[Remark]:
    rows = np.flatnonzero(applies)
    return [Remark(topic, sentence, rows, needs_action)] if rows.size else []


def detailed(
    topic: Topic,
    finding: str,
    rows: Indices,
    details: Texts,
    remedy: str = "",
    *,
    act: bool = False,
) -> list[Remark]:
    """Worded for each row as "finding: details. remedy"."""
    end = f". {remedy}".rstrip()
    texts = f"{finding}: " + details + end
    return [Remark(topic, finding + end, rows, act, details, texts)] if rows.size else []


def naming(panel: Panel, picked: Picked) -> tuple[Indices, Texts]:
    return by_row(picked.rows, result_names(panel, picked), ", ", MOST_NAMED)


def note_column(remarks: list[Remark], count: int) -> Texts:
    """Rows with the same remarks share one text, which is put together once."""
    kind, notes = np.zeros(count, dtype=int), repeated("", 1)
    for remark in remarks:
        if remark.texts is None:
            before, which = np.unique(kind[remark.rows], return_inverse=True)
            added = repeated(remark.sentence, len(before))
        else:
            before, which, added = kind[remark.rows], np.arange(len(remark.rows)), remark.texts
        kind[remark.rows] = len(notes) + which
        longer = added.copy()
        longer[before > 0] = notes[before[before > 0]] + " " + added[before > 0]
        notes = np.concatenate([notes, longer])
    return notes[kind]


def status_column(flags: Indices) -> Texts:
    distinct, kind = np.unique(flags, return_inverse=True)
    return objects(map(status_names, distinct.tolist()))[kind]


def data_flags(remarks: list[Remark], count: int) -> Indices:
    """`CHECK_DATA` for each row that has one of these remarks, where it needs action."""
    flags = np.zeros(count, dtype=int)
    for remark in remarks:
        flags[remark.rows] |= Status.CHECK_DATA * remark.needs_action
    return flags


def reason_remarks(reasons: Texts) -> list[Remark]:
    sentences, kind = factorize(reasons.tolist())
    return [Remark("model", s, np.flatnonzero(kind == k)) for k, s in enumerate(sentences) if s]


def status_remarks(flags: Indices, models: Texts) -> list[Remark]:
    """Each flag's sentence, in the words of the row's model."""
    applies: dict[tuple[str, bool], NDArray[np.bool_]] = {}
    names, kind = factorize(models.tolist())
    for flag in Status(int(np.bitwise_or.reduce(flags))):
        for place, model in enumerate(names):
            sentence = about(model).advice.get(flag) or flag.describe()[0]
            # Outside the paper's models, a limit in the censored range is already given as a bound.
            is_routine = flag == Status.AT_BOUND or (
                flag == Status.EXTRAPOLATED and model not in MODELS
            )
            rows = (flags & flag > 0) & (kind == place)
            applies[sentence, not is_routine] = rows | applies.get(
                (sentence, not is_routine), False
            )
    return [
        remark
        for (sentence, needs_action), rows in applies.items()
        for remark in where_true("status", sentence, rows, needs_action)
    ]


def precision_remarks(columns: Columns, among: NDArray[np.bool_]) -> list[Remark]:
    with np.errstate(all="ignore"):
        allowed = np.where(among, WIDE_CI * (columns["upper"] - columns["lower"]), np.inf)
        lower, upper = (
            columns[f"{end}_ci_high"] - columns[f"{end}_ci_low"] > allowed
            for end in ["lower", "upper"]
        )
    advice = f"wider than {WIDE_CI} of the interval; more subjects would help."
    return [
        *where_true("precision", f"The lower limit's CI is {advice}", lower & ~upper),
        *where_true("precision", f"The upper limit's CI is {advice}", upper & ~lower),
        *where_true("precision", f"Both CIs are {advice}", lower & upper),
    ]


def gross_remarks(panel: Panel, gross: Picked) -> list[Remark]:
    remedy = (
        f"Correct it, or give {spell('drop')} for the subject or {spell('missing')} for a code."
    )
    return detailed("data", "Likely gross error", *naming(panel, gross), remedy, act=True)

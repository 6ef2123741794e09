"""The finding on rows that were kept, though they are unlike the subjects."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ...common.errors import Answer
from ...common.findings import Finding, Weight, check
from ...common.formatting import listing, name_rows, quoted, runs_of
from ...common.typing import Integers
from ..cells.block import Kind
from ..cells.table import Table
from .row_profile import GROUP, LIKELY, MOST_ODD, NO_NAME, RowProfile, is_words
from .summaries import FEWEST_SUBJECTS, lie_outside

_LARGE_GROUP = 5  # odd rows, however labelled, that are a kind of subject
_FEW_BLANKS = 0.05  # of the subjects, in a column that names them


def odd_rows(rows: RowProfile, subjects: Table) -> list[Finding]:
    """A finding on kept rows that may be limits or summaries, in a list that may be empty."""
    odd = [row for row in rows.suspects.tolist() if not rows.gone[row] and rows.has_result(row)]
    # `keys` are the columns of serial labels, such as S001.
    if rows.keys:
        styles = Counter(re.sub(r"\d+|(?<= )\w$", "", label) for label in rows.label[odd])
        are_many = len(odd) >= _LARGE_GROUP or max(styles.values(), default=0) >= GROUP
        likely = [row for row in odd if _may_be_no_subject(rows, row, are_many)]
        wordy = [row for row in odd if is_words(rows.label[row])]
    else:
        likely = [row for row in odd if NO_NAME.fullmatch(rows.label[row])]
        likely, wordy = likely + _far_in_every_column(rows), []
    likely += _lowest_and_unnamed(rows) + _above_the_subjects(rows)
    if not (told := sorted({*likely, *wordy})):
        return []
    numbers = rows.numbers[told]
    named = name_rows(numbers.tolist())
    if labels := [quoted(label) for label in dict.fromkeys(rows.label[told]) if label]:
        named += f" ({listing(labels, GROUP)})"
    without = Answer("They are no subjects", _only(np.setdiff1d(subjects.rows, numbers)))
    if not likely:
        sentence = f"Counted {named} among the subjects, though labelled unlike the others."
        return [
            replace(check("odd_rows", sentence, [without], file_rows=numbers), weight=Weight.NOTE)
        ]
    sentence = f"Unlike the others, {named} may hold limits or summaries, not results."
    answers = [without, Answer("They are subjects", _only(subjects.rows))]
    return [check("odd_rows", sentence, answers, file_rows=numbers)]


def _may_be_no_subject(rows: RowProfile, row: int, is_one_of_many: bool) -> bool:
    """Whether an oddly labelled row's numbers are unlike a subject's too.

    Healthy controls lie outside the patients' range, but near each other.
    """
    body = np.setdiff1d(np.flatnonzero(~rows.gone), [row]) if is_one_of_many else rows.body
    if len(body) < FEWEST_SUBJECTS:
        return False
    is_outside, is_far = lie_outside(rows.values[[row]], rows.values[body])
    described = [each.is_usual[row] for each in rows.labels if each.is_full and not each.is_serial]
    if is_one_of_many or not is_words(rows.label[row]) or (described and all(described)):
        return bool(is_far[0])
    # <40 and <5, above most results, are reference limits and no detection limits.
    columns = rows.measures[rows.kinds(row) == Kind.BELOW]
    under = (rows.cells.value[:, columns][body] < rows.cells.value[row, columns]).mean(axis=0)
    return bool(is_outside[0] or rows.chance[row] < LIKELY or (under > 1 / 2).any())


def _far_in_every_column(rows: RowProfile) -> list[int]:
    """The places of the rows that are the highest or lowest in every column, and far so in some."""
    if not rows.labels or len(rows.measures) < 2:
        return []
    stays = np.flatnonzero(~rows.gone)
    values = rows.values[stays]
    is_extreme = ((values == np.fmin.reduce(values)) | (values == np.fmax.reduce(values))).all(1)
    if is_extreme.sum() > GROUP or (~is_extreme).sum() < 2 * FEWEST_SUBJECTS:
        return []
    return stays[is_extreme][lie_outside(values[is_extreme], values[~is_extreme])[1]].tolist()


def _lowest_and_unnamed(rows: RowProfile) -> list[int]:
    """The rows that are lowest in every column and have no ID, as detection limits are."""
    stays = np.flatnonzero(~rows.gone)
    values = rows.values[stays]
    if len(stays) < 2 * FEWEST_SUBJECTS or values.shape[1] < 2:
        return []
    is_lowest = values <= np.fmin.reduce(values)
    is_limit = (is_lowest | np.isnan(values)).all(axis=1) & (is_lowest.sum(axis=1) >= 2)
    if not 0 < is_limit.sum() <= GROUP:
        return []
    is_blank = rows.cells.kind[stays] == Kind.BLANK.value
    is_unnamed = is_blank[:, is_blank.sum(axis=0) < GROUP].any(axis=1)
    return stays[is_unnamed & is_limit].tolist()


def _above_the_subjects(rows: RowProfile) -> list[int]:
    """The places of the kept rows in a block of headings, which leaves the first column blank.

    Some row of the block must hold no result, since a first subject may merely lack its ID.
    """
    is_filled = rows.cells.kind != Kind.BLANK.value
    is_blank = ~is_filled[:, is_filled.any(axis=0).argmax()]
    if not is_blank[:MOST_ODD].any():
        return []
    has_results = np.array(list(map(rows.has_result, range(min(MOST_ODD, len(is_blank))))))
    depth = int(np.argmax(~is_blank[:MOST_ODD] & has_results))
    is_block = is_blank[:depth].any() and not has_results[:depth].all()
    if not is_block or is_blank[depth:].mean() > _FEW_BLANKS:
        return []
    return np.flatnonzero(~rows.gone[:depth]).tolist()


def _only(subjects: Integers) -> dict[str, str]:
    return {"data_rows": ",".join(runs_of(subjects.tolist()))}

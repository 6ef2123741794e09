"""An outcome in brief, for a screen or a workbook's short sheet: a title, results and notes."""

from typing import NamedTuple

import numpy as np

from ..common.typing import Integers
from ..display import view
from ..files.results.writing import ShortSheet
from ..study.records import Outcome, Study, Verification
from .methods_text import verification_title
from .plots import PRESENTERS
from .precision import precision_warnings
from .warnings import (
    check_banner,
    concerned,
    exclusion_notes,
    find_warnings,
    note_columns,
    partition_lines,
    verification_lines,
    without_flags,
)


class Summary(NamedTuple):
    title: str
    columns: list[view.Column]
    lines: list[tuple[str, str]]
    """Each sentence, and whom it is about."""


def summary_of(outcome: Outcome, rows: Integers) -> Summary:
    table = outcome.shown
    if isinstance(outcome, Study):
        columns = [view.model_column(table, rows), *view.limit_columns(table, rows)]
        return Summary(view.limits_title(table), columns, _study_lines(outcome))
    if isinstance(outcome, Verification):
        title, lines = verification_title(outcome), verification_lines(outcome)
        return Summary(title, view.verdict_columns(table, rows), lines)
    title, lines = "Results against the reference limits", [(view.score_tally(table), "")]
    return Summary(title, view.score_columns(table, rows), lines)


def _study_lines(study: Study) -> list[tuple[str, str]]:
    sentences = exclusion_notes(study)
    sentences += [sentence for each in PRESENTERS for sentence in each.cautions(study)]
    return [(sentence, "") for sentence in sentences] + partition_lines(study)


_MOST_ABOUT = 12


def signed_sheet(study: Study) -> ShortSheet:
    table, rows = study.table, np.arange(len(study))
    # A mark on an uncertain limit would turn its number into text.
    small = [each for each in precision_warnings(study) if each.kind == "small_study"]
    warnings = find_warnings(study) + small
    columns = view.label_columns(table, rows) + view.limit_columns(table, rows)
    columns += note_columns(study, warnings, rows)
    return ShortSheet(
        list(filter(None, [view.limits_title(table), check_banner(table)])),
        [(c.title, c.cells, c.kind in ("number", "limit", "range")) for c in columns],
        [
            f"[{number}] {without_flags(each)} {'; '.join(concerned(table, each, _MOST_ABOUT))}"
            for number, each in enumerate(warnings, 1)
        ],
    )

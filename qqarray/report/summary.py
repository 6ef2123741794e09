"""An outcome as a screen shows it: a title, the columns of results, and the lines below them."""

from typing import NamedTuple

from ..study.records import Outcome, Study, Verification
from . import view
from .plots.presenters import PRESENTERS
from .telling import exclusion_notes, partition_lines, verification_lines
from .wording import verification_title


class Summary(NamedTuple):
    title: str
    columns: list[view.Column]
    lines: list[tuple[str, str]]
    """Each sentence, and whom it is about."""


def summary_of(outcome: Outcome, rows: view.Rows) -> Summary:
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

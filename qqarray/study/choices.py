"""The ways to settle a finding, each as an entry of an option."""

from typing import NamedTuple

import numpy as np

from ..common.findings import Finding
from .findings.kinds import is_about_data, is_warning
from .records import Outcome, SampleOutcome
from .select.samples import Picked
from .select.subjects import ids_at, result_names, row_numbers


class Choice(NamedTuple):
    about: str
    accept: str | None
    """The entry of `accept` that says it is real, if it needs saying."""
    leave_out: tuple[str, str] | None
    """The option, and its entry."""


def choices_for(outcome: Outcome, finding: Finding, most: int) -> list[Choice]:
    """One for each of the first results that the finding names, or else for each analyte."""
    if finding.is_accepted or finding.kind == "excluded":
        return []
    if finding.results is not None and isinstance(outcome, SampleOutcome):
        return _for_results(outcome, finding, most)
    if not (is_warning(finding) and (is_about_data(finding) or finding.weight)):
        return []
    names = list(dict.fromkeys(outcome.table["analyte"][finding.rows].tolist()))
    each = [
        Choice(f"All results of {name}", f"{name}={finding.kind}", ("exclude", name))
        for name in names[:most]
    ]
    return [Choice("All of these analytes", finding.kind, None), *each] if len(names) > 1 else each


def _for_results(outcome: SampleOutcome, finding: Finding, most: int) -> list[Choice]:
    picked: Picked = finding.results
    picked = picked.take(np.isin(picked.rows, finding.rows))
    is_whole_sample = finding.kind == "bad_sample"
    # A pooled row holds its groups' results again.
    pairs = np.stack([outcome.labels.analyte[picked.rows], picked.places])
    first = np.sort(np.unique(pairs, axis=1, return_index=True)[1])
    picked = picked.take(first[: 1 if is_whole_sample else most])
    choices = []
    for row, place, name in zip(
        picked.rows, picked.places, result_names(outcome.panel, picked), strict=True
    ):
        analyte, subject = outcome.table["analyte"][row], _subject(outcome, row, place)
        entry, about = f"{analyte}={subject}", f"{analyte}: {name}"
        if is_whole_sample:
            entry, about = subject, f"All results of {subject}"
        choices.append(Choice(about, entry if is_warning(finding) else None, ("drop", entry)))
    return choices


def _subject(outcome: SampleOutcome, row: int, place: int) -> str:
    """Its ID, unless that would name another result of the analyte too."""
    rows = np.flatnonzero(outcome.labels.analyte == outcome.labels.analyte[row]).tolist()
    places = np.unique(np.concatenate([outcome.samples.of_row(each)[1] for each in rows]))
    own = ids_at(outcome.panel, np.array([place]))[0]
    if own and np.count_nonzero(ids_at(outcome.panel, places) == own) <= 1:
        return str(own)
    return f"row {row_numbers(outcome.panel, np.array([place]))[0]}"

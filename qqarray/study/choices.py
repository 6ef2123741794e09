"""All the answers to a finding: its own, and those for each result or analyte that it names."""

import numpy as np

from ..common import Answer
from ..common.findings import Finding
from .findings.kinds import is_about_data, is_warning
from .records import Outcome, SampleOutcome
from .select.naming import ids_at, result_names, row_numbers
from .select.samples import Picked

Choices = dict[str, list[Answer]]
"""Answers, by the words for what they are about."""


def choices_for(outcome: Outcome, finding: Finding, most: int) -> Choices:
    """For each of the first results that the finding names, or else for each analyte."""
    if finding.is_accepted or finding.kind == "excluded":
        return {}
    if finding.results is not None and isinstance(outcome, SampleOutcome):
        return _for_results(outcome, finding, most)
    can_be_accepted = is_warning(finding) and (is_about_data(finding) or finding.weight)
    names = list(dict.fromkeys(outcome.table["analyte"][finding.rows].tolist()))
    for_all = [answer for answer in finding.answers if not answer.analyte]
    if can_be_accepted and len(names) > 1 and not any("accept" in a.options for a in for_all):
        for_all.append(Answer(_AS_IT_IS, {"accept": finding.kind}))
    choices = {"All of these analytes" if len(names) > 1 else f"All results of {names[0]}": for_all}
    # An analyte that was split by unit is excluded under its column's name.
    panel = outcome.panel
    wholes = {panel.names[part]: whole for whole, parts in panel.split.items() for part in parts}
    has_others = len({wholes.get(name, name) for name in outcome.table["analyte"].tolist()}) > 1
    for name in names[:most]:
        own = [answer for answer in finding.answers if answer.analyte == name]
        if can_be_accepted:
            own.append(Answer(_AS_IT_IS, {"accept": f"{name}={finding.kind}"}, name))
        if can_be_accepted and has_others:
            own.append(Answer("Leave out the analyte", {"exclude": wholes.get(name, name)}, name))
        choices.setdefault(f"All results of {name}", []).extend(own)
    return {about: answers for about, answers in choices.items() if answers}


_AS_IT_IS = "Accept"


def _for_results(outcome: SampleOutcome, finding: Finding, most: int) -> Choices:
    """Leave out or accept each of the first results. A bad sample's results go together."""
    picked: Picked = finding.results
    picked = picked.take(np.isin(picked.rows, finding.rows))
    is_whole_sample = finding.kind == "bad_sample"
    # A pooled row holds its groups' results again.
    pairs = np.stack([outcome.labels.analyte[picked.rows], picked.places])
    first = np.sort(np.unique(pairs, axis=1, return_index=True)[1])
    picked = picked.take(first[: 1 if is_whole_sample else most])
    choices = {}
    for row, place, name in zip(
        picked.rows, picked.places, result_names(outcome.panel, picked), strict=True
    ):
        analyte, subject = outcome.table["analyte"][row], _subject(outcome, row, place)
        entry, about = f"{analyte}={subject}", f"{analyte}: {name}"
        if is_whole_sample:
            entry, about = subject, f"All results of {subject}"
        real = [Answer(_AS_IT_IS, {"accept": entry})] if is_warning(finding) else []
        choices[about] = [*real, Answer("Leave out", {"drop": entry})]
    return choices


def _subject(outcome: SampleOutcome, row: int, place: int) -> str:
    """Its ID, unless that would name another result of the analyte too."""
    rows = np.flatnonzero(outcome.labels.analyte == outcome.labels.analyte[row]).tolist()
    places = np.unique(np.concatenate([outcome.samples.of_row(each)[1] for each in rows]))
    own = ids_at(outcome.panel, np.array([place]))[0]
    if own and np.count_nonzero(ids_at(outcome.panel, places) == own) <= 1:
        return str(own)
    return f"row {row_numbers(outcome.panel, np.array([place]))[0]}"

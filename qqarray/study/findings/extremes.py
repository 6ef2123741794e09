"""Results far from the others: likely errors, real extremes, and samples that have many."""

from typing import NamedTuple

import numpy as np
from scipy import special

from ...common import Answer, advice, counted, spell
from ...common.findings import Finding, Weight
from ..select.naming import as_typed, subject_codes, subject_names
from ..select.samples import Picked, Samples
from ..select.selection import Selection
from .accepting import Accepted, as_accepted
from .from_reader import unexplained
from .notes import on_results, on_rows

# An illness moves a few related analytes together, so a bad sample must have more than that.
_FEWEST_ANALYTES = 5
_BY_CHANCE = 1e-4  # the share of studies in which some sound sample may have as many extremes


class BadSample(NamedTuple):
    name: str
    subject: str
    """As `drop` takes it."""
    results: np.ndarray
    """Which of the extreme results are its own."""
    analytes: int


def extreme_findings(
    selection: Selection, samples: Samples, extremes: Picked, errors: Picked, accepted: Accepted
) -> list[Finding]:
    """`errors` are those of the `extremes` that are probably wrong."""
    panel, findings = selection.panel, []
    extremes = unexplained(panel, samples, extremes)
    is_error, untold = extremes.among(errors), np.ones(len(extremes.rows), dtype=bool)

    def tell(kind: str, chosen: np.ndarray, sentence: str, remedy: str) -> None:
        wrong = extremes.take(chosen & is_error)
        is_real = accepted.results("gross_error", wrong) | accepted.results(kind, wrong)
        to_check = wrong.take(~is_real)
        findings.extend(on_results(kind, panel, to_check, sentence, remedy, Weight.CHECK))
        findings.extend(map(as_accepted, on_results(kind, panel, wrong.take(is_real), sentence)))

    for name, subject, own, count in _bad_samples(selection, samples, extremes):
        sentence = (
            f"{name} is extreme in {count:,} of {counted(len(selection.analytes), 'analyte')}, far "
            "more than chance allows."
        )
        answers = [
            Answer("The sample was faulty", {"drop": subject}),
            Answer("It is real", {"accept": subject}),
        ]
        tell("bad_sample", own, sentence, advice(answers))
        mild = np.setdiff1d(extremes.rows[own], extremes.rows[own & is_error])
        findings += on_rows("bad_sample", mild, sentence)
        untold &= ~own
    remedy = (
        f"If it is wrong, correct it or give {spell('drop', 'NAME=ID')}; if it is real, give "
        f"{spell('accept', 'NAME=ID')}."
    )
    tell("gross_error", untold, "Likely gross error, not removed.", remedy)
    sentence = "Possible outlier, not removed."
    return findings + on_results("outlier", panel, extremes.take(untold & ~is_error), sentence)


def _bad_samples(selection: Selection, samples: Samples, extremes: Picked) -> list[BadSample]:
    """If extremes fell at random, a subject's count would be Poisson."""
    panel, analytes = selection.panel, samples.analyte[extremes.rows]
    is_long = panel.reading.name_column is not None
    if len(np.unique(analytes)) < _FEWEST_ANALYTES:
        return []
    # In a long table a subject has a row for each analyte.
    subject_of_place = subject_codes(panel, selection.groups) if is_long else None
    if subject_of_place is None:
        subject_of_place = np.arange(len(panel.table))
    subjects = subject_of_place[extremes.places]
    counts = np.bincount(np.unique(np.stack([subjects, analytes]), axis=1)[0])
    everyone = len(np.unique(subject_of_place[selection.lines.places]))
    found = []
    for subject in np.argsort(-counts, kind="stable").tolist():
        count = int(counts[subject])
        expected = (counts.sum() - count + 1) / max(everyone - 1, 1)
        if count < _FEWEST_ANALYTES or everyone * special.pdtrc(count - 1, expected) > _BY_CHANCE:
            break
        own = subjects == subject
        place = extremes.places[own][:1]
        found.append(BadSample(subject_names(panel, place)[0], as_typed(panel, place), own, count))
    return found

"""Findings that the user has checked. The data stay, `CHECK_DATA` goes, and it is recorded."""

from dataclasses import replace

import numpy as np

from ...common import listing, quoted, spell
from ...common.arrays import Integers, Mask
from ...common.findings import Finding, Weight
from ..plan.plan import Plan
from ..select.samples import Picked, Samples
from ..select.selection import Selection
from .kinds import KINDS, is_about_data, is_warning

ACCEPTED = "This was checked, and accepted."


class Accepted:
    """What the user vouches for, in the rows of `samples`. It keeps track of what was needed."""

    def __init__(self, selection: Selection, plan: Plan, samples: Samples) -> None:
        self.kinds: list[tuple[str, Mask, str]] = []
        self.subjects: list[tuple[str, Mask, Mask]] = []
        self.used: set[str] = set()
        everyone, register = np.arange(len(selection.panel.names)), selection.register
        for entry, analytes, what in plan.by_analyte("accept", selection.panel, register.knows):
            rows = np.isin(samples.analyte, everyone if analytes is None else analytes)
            if what in KINDS:
                self.kinds.append((entry, rows, what))
            else:
                self.subjects.append((entry, rows, register.places_of([what], "accept")))

    def results(self, kind: str, picked: Picked) -> Mask:
        """Which of these results are vouched for: by their subject, or by the finding's kind."""
        found = self._rows(kind, picked.rows)
        for entry, rows, places in self.subjects:
            found |= self._using(entry, rows[picked.rows] & places[picked.places])
        return found

    def settle(self, findings: list[Finding]) -> list[Finding]:
        """With the warnings about the data whose kind was accepted turned into notes."""
        settled = []
        for finding in findings:
            if is_warning(finding) and (finding.weight == Weight.CHECK or is_about_data(finding)):
                settled += split_accepted(finding, self._rows(finding.kind, finding.rows))
            else:
                settled.append(finding)
        return settled

    def _rows(self, kind: str, among: Integers) -> Mask:
        found = np.zeros(len(among), dtype=bool)
        for entry, rows, accepted in self.kinds:
            if accepted == kind:
                found |= self._using(entry, rows[among])
        return found

    def _using(self, entry: str, found: Mask) -> Mask:
        if found.any():
            self.used.add(entry)
        return found

    def notes(self) -> list[str]:
        entries = dict.fromkeys(entry for entry, _, _ in [*self.kinds, *self.subjects])
        idle = [quoted(entry) for entry in entries if entry not in self.used]
        return [f"{spell('accept')} found nothing to settle for {listing(idle)}."] if idle else []


def as_accepted(finding: Finding) -> Finding:
    return replace(finding, weight=Weight.NOTE, remedy=ACCEPTED, is_accepted=True)


def split_accepted(finding: Finding, is_accepted: Mask) -> list[Finding]:
    """The finding on its rows that are still to be checked, and on those that were accepted."""
    parts = [finding.take(~is_accepted), as_accepted(finding.take(is_accepted))]
    return [part for part in parts if part.rows.size]

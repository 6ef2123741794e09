"""Where in the table each analyte's results are."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...common import InputError, as_list, listing, name_rows
from ...common.arrays import Integers
from ...common.findings import Finding, Weight
from ..cells.names import NameIndex, name_key
from ..cells.notation import Kind
from ..layout.reading import Reading
from ..read_options import ReadOptions


@dataclass
class Analytes:
    names: list[str]
    units: list[str]
    columns: list[int]
    rows: dict[int, Integers]
    """For each analyte that has only some rows of its column."""
    candidates: NameIndex
    """All that the analytes were picked from."""
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    split: dict[str, list[int]] = field(default_factory=dict)
    """The analytes that one name of the table became, for its several units."""

    @cached_property
    def _index(self) -> NameIndex:
        return NameIndex(self.names, "analyte")

    def named(self, name: str, option: str) -> list[int]:
        """The analytes that a name means: several if split by unit, none if not chosen."""
        if len(found := self._index.get(name)) == 1:
            return found
        if not found and (known := self.candidates.get(name)):
            return self.split.get(self.candidates.names[known[0]], [])
        # There is no single match here, so this call raises the error.
        return [self._index.one(name, option)]

    def take_over(self, findings: list[Finding]) -> None:
        for finding in findings:
            if finding.analytes is not None:
                own = np.flatnonzero(np.isin(self.columns, finding.analytes)).tolist()
                finding = replace(finding, analytes=own)
            self.findings.append(finding)


def find_analytes(reading: Reading, asked: ReadOptions) -> Analytes:
    table, columns = reading.table, reading.analytes
    if reading.name_column is not None:
        return _of_long_table(reading, reading.name_column, asked)
    if not columns:
        raise InputError(" ".join(["No column of numbers is left to fit.", *reading.notes()]))
    names, units = (list(map(each.__getitem__, columns)) for each in (table.titles, table.units))
    return Analytes(names, units, columns, {}, table.columns)


def _of_long_table(reading: Reading, name_column: int, asked: ReadOptions) -> Analytes:
    table = reading.table
    found, codes = table.levels(name_column)
    index = NameIndex(found, "analyte")
    wanted = range(len(found)) if asked.columns is None else index.many(asked.columns, "columns")
    # Another column may be excluded too, to say that it qualifies nothing.
    excluded = [n for n in as_list(asked.exclude) if index.get(n) or not table.columns.get(n)]
    unwanted = set(index.many(excluded, "exclude"))
    kept = [place for place in wanted if found[place] and place not in unwanted]
    if not kept:
        raise InputError("No analyte is left to fit.")

    small = codes.astype(np.min_scalar_type(len(found)))  # which sorts in one pass
    rows = np.split(np.argsort(small, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    chosen = Analytes(
        names=[found[place] for place in kept],
        units=[""] * len(kept),
        columns=reading.analytes * len(kept),
        rows={analyte: rows[place] for analyte, place in enumerate(kept)},
        candidates=index,
    )
    if "" in found:
        nameless = rows[found.index("")]
        numbers = name_rows(table.rows[nameless].tolist())
        chosen.notes.append(f"Left out {numbers}, where no analyte is named.")
        # A name may be written only where it changes.
        lost = nameless[table.cells.kind[nameless, reading.analytes[0]] >= Kind.NUMBER]
        above = set(codes[lost[lost > 0] - 1].tolist())
        if analytes := [analyte for analyte, place in enumerate(kept) if place in above]:
            sentence = "Some results that follow this analyte's name no analyte, and were left out."
            found_nameless = Finding("no_name", Weight.CHECK, sentence, "Name each row.", analytes)
            chosen.findings.append(found_nameless)
    keys = Counter(map(name_key, chosen.names))
    if alike := [name for name in chosen.names if keys[name_key(name)] > 1]:
        chosen.notes.append(f"Kept apart, though they differ only in case: {listing(alike)}.")
    return chosen

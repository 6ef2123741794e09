"""Pick the analytes out of a wide or a long table."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import filterfalse

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...common.findings import Doubt
from ...common.phrases import listing, name_rows
from ...common.spelling import spell
from ..cells.block import Kind
from ..cells.names import NameIndex, as_list, name_key, repeated_name
from ..cells.table import Table
from ..options import ReadOptions
from .companions import Companions, find_companions
from .roles import non_analytes
from .shape import check_shape
from .subjects import find_id_column


@dataclass
class AnalyteCells:
    """Where in the table each analyte's results are."""

    names: list[str]
    units: list[str]
    columns: list[int]
    rows: dict[int, NDArray[np.int_]]
    """For each analyte that has only some rows of its column."""
    candidates: NameIndex  # all that the analytes were picked from
    companions: Companions = field(default_factory=Companions)
    id_column: int | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    split: dict[str, list[int]] = field(default_factory=dict)
    """The analytes that one name of the table became, for its several units."""

    @cached_property
    def _index(self) -> NameIndex:
        return NameIndex(self.names, "analyte")

    def named(self, name: str, option: str) -> list[int]:
        """The analytes that a name means. One that was not picked is no mistake."""
        if len(found := self._index.get(name)) == 1:
            return found
        if not found and (known := self.candidates.get(name)):
            return self.split.get(self.candidates.names[known[0]], [])
        return [self._index.one(name, option)]


def select_wide(table: Table, asked: ReadOptions, labels: set[int]) -> AnalyteCells:
    index, roles = table.columns, non_analytes(table)
    picked = None if asked.columns is None else index.many(asked.columns, "columns")
    unwanted = {*labels, *index.many(asked.exclude, "exclude")}
    skipped = (roles.keys() - (picked or ())) | labels
    results = list(filterfalse(skipped.__contains__, range(len(table.names))))
    companions = find_companions(table, asked, results, roles, spared={*labels, *(picked or ())})
    roles |= companions.roles
    id_column = find_id_column(table, roles)
    if picked is not None:
        return _picked(table, [c for c in picked if c not in unwanted], companions, id_column)

    columns = list(filterfalse({*roles, *unwanted}.__contains__, results))
    doubts = check_shape(table, asked, roles, columns, labels, id_column)
    by_role: dict[str, list[str]] = {}
    for column, role in sorted(roles.items()):
        if role and column not in unwanted and (table.names[column] or role != "empty"):
            by_role.setdefault(role, []).append(table.title(column))
    notes = [f"Skipped as {role}: {listing(names, 20)}." for role, names in by_role.items()]
    if usable := [
        pair for pair in companions.limits.items() if pair[0] not in unwanted and roles[pair[1]]
    ]:
        owner, limit = map(table.title, usable[0])
        if asked.lod is None:
            notes.append(f"To censor results below a limit, give {spell('lod', {owner: limit})}.")
    if not columns:
        raise InputError(" ".join(["No column of numbers is left to fit.", *notes]))
    chosen = _picked(table, columns, companions, id_column)
    chosen.notes, chosen.doubts = notes, doubts
    return chosen


def _picked(
    table: Table, columns: list[int], companions: Companions, id_column: int | None
) -> AnalyteCells:
    if not columns:
        raise InputError("No column of numbers is left to fit.")
    names = list(map(table.titles.__getitem__, columns))
    if table.columns.has_repeats:
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise repeated_name(name, table.columns.get(name))
    units = list(map(table.units.__getitem__, columns))
    return AnalyteCells(names, units, columns, {}, table.columns, companions, id_column)


def select_as_is(table: Table) -> AnalyteCells:
    return _picked(table, list(range(len(table.names))), Companions(), None)


def select_long(table: Table, asked: ReadOptions, labels: set[int]) -> AnalyteCells:
    both = f"{spell('analyte_column')} and {spell('value_column')}"
    if asked.analyte_column is None or asked.value_column is None:
        raise InputError(f"{both} go together; give both.", "value_column")
    name_column = table.columns.one(asked.analyte_column, "analyte_column")
    value_column = table.columns.one(asked.value_column, "value_column")
    if name_column == value_column or {name_column, value_column} & labels:
        raise InputError(f"{both} need different columns, and ones of their own.", "value_column")

    found, codes = levels = table.levels(name_column)
    index = NameIndex(found, "analyte")
    wanted = range(len(found)) if asked.columns is None else index.many(asked.columns, "columns")
    # Another column may be named too, to say that it qualifies nothing.
    excluded = [n for n in as_list(asked.exclude) if index.get(n) or not table.columns.get(n)]
    unwanted = set(index.many(excluded, "exclude"))
    kept = [place for place in wanted if found[place] and place not in unwanted]
    if not kept:
        raise InputError("No analyte is left to fit.")
    counts = np.bincount(codes)
    small = codes.astype(np.min_scalar_type(len(found)))  # which sorts in one pass
    rows = np.split(np.argsort(small, kind="stable"), np.cumsum(counts)[:-1])

    roles = non_analytes(table)
    roles = {c: role for c, role in roles.items() if c not in (name_column, value_column)}
    spared = {*labels, name_column, value_column}
    chosen = AnalyteCells(
        names=[found[place] for place in kept],
        units=[""] * len(kept),
        columns=[value_column] * len(kept),
        rows={analyte: rows[place] for analyte, place in enumerate(kept)},
        candidates=index,
        companions=find_companions(table, asked, [value_column], roles, levels, spared),
        id_column=find_id_column(table, roles, len(table) / counts.max()),
    )
    if "" in found:
        nameless = rows[found.index("")]
        chosen.notes.append(
            f"Left out {name_rows(table.rows[nameless].tolist())}, where no analyte is named."
        )
        # Merged cells, or a name written only where it changes.
        lost = nameless[table.cells.kind[nameless, value_column] >= Kind.NUMBER]
        above = set(codes[lost[lost > 0] - 1].tolist())
        if analytes := [analyte for analyte, place in enumerate(kept) if place in above]:
            sentence = (
                "Results below this analyte's have no name, and were left out: name each row."
            )
            chosen.doubts.append(Doubt(sentence, analytes, unread=True))
    keys = Counter(map(name_key, chosen.names))
    if alike := [name for name in chosen.names if keys[name_key(name)] > 1]:
        chosen.notes.append(f"Kept apart, though they differ only in case: {listing(alike)}.")
    return chosen

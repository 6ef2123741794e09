"""The columns that go with the results: their qualifiers, detection limits and units."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...common.phrases import quoted
from ...common.spelling import spell
from ...common.units import is_unit
from ..cells import words
from ..cells.block import Kind
from ..cells.names import NameIndex, as_list, name_key
from ..cells.table import Levels, Table
from ..options import ReadOptions
from .neighbours import Owners
from .qualifiers import Qualifier, Qualifiers
from .roles import LIMITS_ROLE
from .twins import find_twins


@dataclass
class Companions:
    """Each mapping is from a column of results to its companion."""

    qualifiers: list[Qualifier] = field(default_factory=list)
    limits: dict[int, int] = field(default_factory=dict)  # lower ones only
    units: dict[int, int] = field(default_factory=dict)
    roles: dict[int, str] = field(default_factory=dict)
    """Of the companions themselves, which are no analytes."""


def find_companions(
    table: Table,
    asked: ReadOptions,
    results: list[int],
    roles: dict[int, str],
    analytes: Levels | None = None,
    spared: Collection[int] = (),
) -> Companions:
    """`results` are in ascending order. `analytes` is the column that names them in a long table.

    The `spared` columns are known to be something else.
    """
    found, owners = Companions(), Owners(table, results)
    of_row = None if analytes is None else analytes.codes
    coded = [c for c in Qualifiers(table, owners, of_row).candidates() if c not in spared]
    if analytes is None:
        found.roles |= {c: LIMITS_ROLE for c in _unnamed_limits(table, owners) if c not in spared}
        no_owners = {*coded, *found.roles, *_named_by_options(table, asked)}
        owners = Owners(table, [c for c in results if c not in no_owners] if no_owners else results)
    limits = [c for c, role in (roles | found.roles).items() if role == LIMITS_ROLE]
    found.limits = _lower_limits(table, owners, limits)

    qualifiers = Qualifiers(table, owners, of_row)
    found.qualifiers = _given_qualifiers(qualifiers, asked, analytes)
    given = {qualifier.column for qualifier in found.qualifiers}
    for column in coded:
        if column not in given:
            found.qualifiers += qualifiers.find(column, bool(found.limits))
        # One that marks nothing is still no analyte.
        if words.CENSORING_NAME.search(table.names[column]) and table.cells.numeric[column]:
            found.roles[column] = "qualifiers"
    found.roles |= {each.column: "" for each in found.qualifiers if not each.doubt}
    excluded = {c for name in as_list(asked.exclude) for c in _columns_in(table, name)}
    found.qualifiers = [q for q in found.qualifiers if not (q.doubt and q.column in excluded)]
    for twin in find_twins(table, results, is_long=analytes is not None):
        found.qualifiers.append(twin)
        if not (table.cells.kind[:, twin.column] == Kind.NUMBER).any():
            found.roles[twin.column] = ""
    found.roles |= dict.fromkeys(_named_by_options(table, asked), "")
    found.units = _units(table, owners, asked, roles, is_long=analytes is not None)
    found.roles |= dict.fromkeys(found.units.values(), "")
    return found


def _columns_in(table: Table, names: str) -> list[int]:
    return [c for name in [names, *names.split(",")] for c in table.columns.get(name.strip())]


def _named_by_options(table: Table, asked: ReadOptions) -> list[int]:
    names: list[object] = [asked.unit_column]
    for given in (asked.lod, asked.uloq):
        names += given.values() if isinstance(given, dict) else [given]
    for entry in asked.qualifier_column or []:
        names.append(entry if table.columns.get(entry) else table.columns.split(entry)[1])
    return [c for name in names if isinstance(name, str) for c in table.columns.get(name)]


def _unnamed_limits(table: Table, owners: Owners) -> list[int]:
    """In any language: a column named after an analyte, with a value or two at its low end."""
    values = table.cells.value
    glance = table.cells.glance
    low, high = np.fmin.reduce(glance), np.fmax.reduce(glance)
    between = np.where((glance > low) & (glance < high), glance, np.nan)
    is_flat = (low > 0) & ~(np.fmin.reduce(between) < np.fmax.reduce(between))
    found = []
    for column in np.flatnonzero(is_flat & (len(table) >= 12)).tolist():
        name = table.names[column].casefold()
        beside = [n.casefold()[:2] for n in table.names[max(0, column - 3) : column + 4]]
        if (
            sum(start in name for start in beside) > 1
            and (owner := owners.extends(column)) is not None
        ):
            limits, results = (np.unique(v[v == v]) for v in (values[:, column], values[:, owner]))
            if len(limits) <= 3 < len(results) / 3 and limits[-1] < np.median(results):
                found.append(column)
    return found


def _lower_limits(table: Table, owners: Owners, columns: list[int]) -> dict[int, int]:
    """For each analyte that has just one."""
    found: dict[int, list[int]] = {}
    for column in columns:
        name = table.names[column]
        if not words.UPPER_LIMIT_NAME.search(name) and not words.RANGE_NAME.search(name):
            owner = owners.analytes[0] if len(owners.analytes) == 1 else owners.named(column)
            if owner is not None:
                found.setdefault(owner, []).append(column)
    return {owner: limits[0] for owner, limits in found.items() if len(limits) == 1}


def _given_qualifiers(
    qualifiers: Qualifiers, asked: ReadOptions, analytes: Levels | None
) -> list[Qualifier]:
    option, columns = "qualifier_column", qualifiers.table.columns
    index = columns if analytes is None else NameIndex(analytes.texts, "analyte")
    found = []
    for entry in asked.qualifier_column or []:
        name, title = (None, entry) if columns.get(entry) else index.split(entry)
        column, place = (
            columns.one(title, option),
            None if name is None else index.one(name, option),
        )
        if analytes is None:
            found += qualifiers.given(column, place)
            continue
        for each in qualifiers.given(column, qualifiers.owners.analytes[0]):
            rows = np.True_ if place is None else analytes.codes == place
            found.append(each._replace(sides=each.sides * rows))
    return found


def holds_units(table: Table, column: int) -> bool:
    if name_key(table.names[column]) in ("unit", "units") and not table.cells.numeric[column]:
        # It may be a ward.
        return any(map(is_unit, set(table.sample(column))))
    said = [text for text in table.sample(column, 30) if text] or table.levels(column).texts
    units = set(filter(is_unit, set(said)))
    # Alone, S and PM may be anything.
    is_clear = any("/" in unit or unit == "%" or unit.lower() in ("ppm", "ppb") for unit in units)
    return is_clear and 2 * sum(text in units for text in said) >= sum(map(bool, said))


def _units(
    table: Table, owners: Owners, asked: ReadOptions, roles: dict[int, str], is_long: bool
) -> dict[int, int]:
    if asked.unit_column is not None:
        columns = [table.columns.one(asked.unit_column, "unit_column")]
    else:
        columns = [
            c for c, role in sorted(roles.items()) if role == "text" and holds_units(table, c)
        ]
        if is_long and not columns:
            columns = (table.columns.get("unit") or table.columns.get("units"))[:1]
    found: dict[int, int] = {}
    # A unit follows its result, so of several for one analyte the next has the last word.
    for column in columns[::-1]:
        owner = owners.named(column)
        for each in [owner] if owner is not None else _unit_owners(table, owners, column, columns):
            if column > each or each not in found:
                found[each] = column
    if asked.unit_column is not None and not found:
        raise InputError(
            f"{spell('unit_column')}: no column of results goes with {quoted(asked.unit_column)}.",
            "unit_column",
        )
    return found


def _unit_owners(table: Table, owners: Owners, column: int, all_columns: list[int]) -> list[int]:
    """The analyte before a column. But one column of several units may be for others too."""
    beside = owners.beside(column)[:1]
    texts, codes = table.levels(column)
    if len(all_columns) > 1 or len(owners.analytes) == 1 or sum(map(bool, texts)) < 2:
        return beside
    usual = codes == np.bincount(codes).argmax()
    other = ~usual & (table.cells.kind[:, column] > Kind.MISSING)
    values = table.cells.value
    return [c for c in owners.analytes if lie_apart(values[usual, c], values[other, c])] or beside


def lie_apart(some: NDArray[np.float64], others: NDArray[np.float64]) -> bool:
    """Whether two sets of results seem to be on different scales."""
    some, others = some[some > 0], others[others > 0]
    if not some.size or not others.size:
        return False
    a, b = (np.quantile(each, [0.1, 0.9], method="nearest") for each in (some, others))
    return bool(a[0] / 1.5 > b[1] or b[0] / 1.5 > a[1])

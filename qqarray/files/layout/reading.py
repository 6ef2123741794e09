"""The reading: one record of how a table is understood.

It is all that `inspect` shows, and all that a panel is made from. Three rules hold for it:

1. The user's word is final. Each guess has an option that reverses it.
2. Only what is certain changes a number. What is just likely becomes a finding.
3. An analyte does not depend on its neighbours, or on the order of the subjects.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse

import numpy as np

from ...common import Answer, InputError, as_list, listing, name_rows, spell
from ...common.findings import Finding, check
from ...common.units import unit_key
from ..cells import vocabulary
from ..cells.names import NameIndex, is_identifier_name, repeated_name
from ..cells.notation import Kind
from ..cells.table import Basis, Table
from ..read_options import ReadOptions
from . import identifiers
from .arrangement import Arrangement
from .owners import Owners
from .profile import Profile
from .qualifiers import Qualifier, Qualifiers, parse_entry
from .roles import LITERAL_RULES, RULES, Role, RoleName, find_roles
from .summaries import lie_apart

_SKIPPED_AS = {
    "label": "text",
    "id": "identifier",
    "code": "codes",
    "limit": "limits",
    "titre": "titres",
}


@dataclass(frozen=True)
class Reading:
    table: Table
    """The subjects' rows, with the sheet, the header row, and the rows that were set aside."""
    roles: list[Role]
    analytes: list[int]
    """The columns to fit, in order. A long table has one."""
    name_column: int | None
    """The column that names a long table's analytes."""
    id_column: int | None
    labels: dict[str, list[int]]
    """The columns that were asked for as labels, by option."""
    qualifiers: list[Qualifier]
    findings: list[Finding]

    def companions(self, name: RoleName) -> dict[int, int]:
        """From each analyte's column to its column with the role `name`: "unit" or "limit"."""
        names, found = self.table.names, defaultdict(list)
        for column, role in self.others.items():
            for owner in role.of if role.name == name else ():
                found[owner].append(column)
        for owner, columns in found.items():
            if len(columns) > 1:
                columns[:] = [c for c in columns if names[c].startswith(names[owner])]
        return {owner: columns[0] for owner, columns in found.items() if len(columns) == 1}

    @cached_property
    def others(self) -> dict[int, Role]:
        return _others(self.roles)

    def notes(self) -> list[str]:
        """What was set aside or skipped without being asked."""
        table = self.table
        notes = [f"Left out {name_rows(rows)}: {reason}." for rows, _, reason in table.set_aside]
        skipped = self._skipped() if self.name_column is None else {}
        for name, titles in skipped.items():
            notes.append(f"Skipped as {name}: {listing(titles, 20)}.")
        if "codes" in skipped:
            notes.append(f"To fit a column that was skipped, name it with {spell('columns')}.")
        if "titres" in skipped:
            notes.append("To fit titres, write each as its dilution: 40 for 1:40.")
        return table.notes + notes

    def _skipped(self) -> dict[str, list[str]]:
        skipped: dict[str, list[str]] = {}
        for column, role in self.others.items():
            is_used = role.of and role.name != "limit"
            is_gap = role.name == "empty" and not self.table.names[column]
            if role.basis != "given" and not is_used and not is_gap:
                taken_for = _SKIPPED_AS.get(role.name, role.name)
                skipped.setdefault(taken_for, []).append(self.table.title(column))
        return skipped


def _others(roles: list[Role]) -> dict[int, Role]:
    return {column: role for column, role in enumerate(roles) if role.name != "analyte"}


def interpret(table: Table, asked: ReadOptions, labels: dict[str, list[int]]) -> Reading:
    # Give each column a role, by the options and then by the rules.
    profile = Profile(table)
    name_column, value_column = _long_columns(table, asked, labels)
    names = None if name_column is None else table.levels(name_column)
    roles = _roles(profile, asked, _given_roles(table, asked, labels, name_column, value_column))
    others = _others(roles)
    found = {column: role for column, role in others.items() if role.basis != "given"}
    measured = list(filterfalse(others.__contains__, range(len(roles))))
    excluded = _excluded(table, asked)

    # Link the qualifiers, limits and units to their analytes.
    owners = Owners(table, measured, value_column)
    qualifiers = Qualifiers(profile, owners, names)
    for entry in asked.qualifier_column or []:
        qualifiers.given(entry)
    if not asked.literal:
        qualifiers.find(found, excluded)
    for qualifier in qualifiers.used:
        if (role := roles[qualifier.column]).name == "qualifier":
            roles[qualifier.column] = role._replace(of=(*role.of, qualifier.target))
    findings = table.findings + qualifiers.findings
    findings += _link_limits_and_units(profile, owners, roles, excluded)

    # Find the column that names the subjects.
    per_subject = 1 if names is None else len(table) / np.bincount(names.codes).max()
    if asked.id_column is not None:
        id_column: int | None = table.columns.one(asked.id_column, "id_column")
    elif (id_column := identifiers.find_id_column(table, found, per_subject)) is not None:
        basis: Basis = "certain" if is_identifier_name(table.names[id_column]) else "guessed"
        roles[id_column] = Role("id", basis, "It names the subjects.")
        if not asked.literal:
            findings += identifiers.blank_ids(table, id_column, per_subject)

    # Choose the columns to fit.
    if value_column is None:
        analytes = _chosen(roles, measured, asked, table.columns, excluded)
    else:
        analytes = [value_column]
        for column in set(measured) - {value_column}:
            reason = f"The results are in {table.title(value_column)}."
            roles[column] = Role("label", "given", reason)

    # Look for control samples, and for signs that the table is long or transposed.
    if not asked.literal and not asked.data_rows:
        settled = {*labels.get("by", []), *table.columns.many(asked.id_column, "id_column")}
        findings += identifiers.control_samples(profile, id_column, settled, analytes)
    if not (asked.literal or asked.is_long or asked.transpose or asked.columns is not None):
        arrangement = Arrangement(profile, found, analytes, id_column)
        findings += arrangement.long()
        if not asked.id_column:
            findings += arrangement.transposed()
    findings += _repeated_names(table, analytes)
    used = qualifiers.used
    return Reading(table, roles, analytes, name_column, id_column, labels, used, findings)


def _roles(profile: Profile, asked: ReadOptions, given: dict[int, Role]) -> list[Role]:
    roles = find_roles(profile, given, LITERAL_RULES if asked.literal else RULES)
    if not any(role.name == "analyte" for role in roles):
        # With nothing else to fit, a guess gives way.
        for column, role in enumerate(roles):
            if role.basis == "guessed" and role.name in ("code", "id"):
                roles[column] = Role("analyte", "guessed", "No other column holds results.")
    return roles


def _repeated_names(table: Table, analytes: list[int]) -> list[Finding]:
    if not table.columns.has_repeats or not analytes:
        return []
    name, count = Counter(map(table.title, analytes)).most_common(1)[0]
    return [repeated_name(name, table.columns.get(name))] if count > 1 else []


def _long_columns(
    table: Table, asked: ReadOptions, labels: dict[str, list[int]]
) -> tuple[int, int] | tuple[None, None]:
    if not asked.is_long:
        return None, None
    both = f"{spell('analyte_column')} and {spell('value_column')}"
    if asked.analyte_column is None or asked.value_column is None:
        raise InputError(f"{both} go together; give both.", "value_column")
    names = table.columns.one(asked.analyte_column, "analyte_column")
    values = table.columns.one(asked.value_column, "value_column")
    if names == values or any({names, values}.intersection(each) for each in labels.values()):
        raise InputError(f"{both} each need a column that no other option names.", "value_column")
    return names, values


def _given_roles(
    table: Table,
    asked: ReadOptions,
    labels: dict[str, list[int]],
    name_column: int | None,
    value_column: int | None,
) -> dict[int, Role]:
    """The roles that options give, by column. Of two for one column, the later here wins."""
    index, roles = table.columns, dict[int, Role]()

    def give(columns: Iterable[int], name: RoleName, option: str) -> None:
        for column in columns:
            roles[column] = Role(name, "given", f"It was given as {spell(option)}.")

    for option, limits in [("lod", asked.lod), ("uloq", asked.uloq)]:
        named = limits.values() if isinstance(limits, dict) else [limits]
        for name in named:
            if isinstance(name, str):
                give(index.get(name), "limit", option)
    analytes = index if name_column is None else NameIndex(table.levels(name_column).texts)
    entries = (parse_entry(entry, index, analytes) for entry in asked.qualifier_column or [])
    give((column for _, column, _ in entries), "qualifier", "qualifier_column")
    if asked.unit_column is not None:
        give([index.one(asked.unit_column, "unit_column")], "unit", "unit_column")
    if name_column is None or value_column is None:
        give(index.many(asked.columns, "columns"), "analyte", "columns")
    else:
        give([name_column], "label", "analyte_column")
        give([value_column], "analyte", "value_column")
    for option, columns in labels.items():
        give(columns, "label", option)
    if asked.id_column is not None:
        give([index.one(asked.id_column, "id_column")], "id", "id_column")
    return roles


def _excluded(table: Table, asked: ReadOptions) -> set[int]:
    """The columns that `exclude` names. In a long table it may name analytes too, ignored here."""
    if not asked.is_long:
        return set(table.columns.many(asked.exclude, "exclude"))
    names = (part.strip() for each in as_list(asked.exclude) for part in [each, *each.split(",")])
    return {column for name in names for column in table.columns.get(name)}


def _chosen(
    roles: list[Role], measured: list[int], asked: ReadOptions, index: NameIndex, excluded: set[int]
) -> list[int]:
    """The columns of a wide table to fit, after the options `columns` and `exclude`."""
    chosen = measured
    if asked.columns is not None:
        chosen = [c for c in index.many(asked.columns, "columns") if roles[c].name == "analyte"]
        for column in set(measured).difference(chosen):
            roles[column] = Role("label", "given", f"It is not among {spell('columns')}.")
    for column in excluded:
        if not roles[column].of:
            roles[column] = Role("label", "given", f"It was given as {spell('exclude')}.")
    return list(filterfalse(excluded.__contains__, chosen))


def _link_limits_and_units(
    profile: Profile, owners: Owners, roles: list[Role], excluded: set[int]
) -> list[Finding]:
    """Link columns of lower limits or of units to their analytes in `roles`; give any findings."""
    table, findings = profile.table, []
    for column, role in _others(roles).items():
        name = table.names[column]
        if role.name == "limit" and not (
            vocabulary.UPPER_LIMIT_NAME.search(name) or vocabulary.RANGE_NAME.search(name)
        ):
            roles[column] = role._replace(of=owners.of(column))
        elif role.name == "unit":
            of = owners.of(column)
            is_mixed = len(set(map(unit_key, profile.distinct_texts(column)))) > 1
            if not of and is_mixed:
                likely = _on_two_scales(table, column, owners.analytes)
                if role.basis == "given":
                    of = tuple(likely or owners.analytes)
                elif column not in excluded:
                    findings.append(_unowned_units(table, column, likely or owners.analytes))
            roles[column] = role._replace(of=of)
    return findings


def _on_two_scales(table: Table, column: int, analytes: list[int]) -> list[int]:
    codes, values = table.levels(column).codes, table.cells.value
    is_stated = table.cells.kind[:, column] > Kind.MISSING
    usual = codes == np.bincount(codes[is_stated]).argmax()
    return [c for c in analytes if lie_apart(values[usual, c], values[is_stated & ~usual, c])]


def _unowned_units(table: Table, column: int, analytes: list[int]) -> Finding:
    title = table.title(column)
    sentence = f"{title} holds several units, and does not name their analyte."
    answers = [
        Answer("They are these results' units", {"unit_column": title}),
        Answer("They are not", {"exclude": title}),
    ]
    return check("two_units", sentence, answers, analytes=analytes)

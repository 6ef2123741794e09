"""Find the stored limits that apply to an analyte, a group and an age."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..._arrays.columns import POOLED_LABEL
from ...backends.numpy.runner import BACKEND
from ...common import InputError, listing, quoted, spell
from ...common.arrays import Columns, Integers, objects
from ...common.findings import Finding, Weight
from ...common.units import unit_key
from ...core.base.observations import CensoredData
from ...core.rules.verification import End, Position, position
from ...display.rounding import as_reported
from ...files.cells.names import NameIndex, label_key, name_key, name_words
from ...files.cells.notation import Kind
from ...files.panel.panel import Panel
from ...files.results.stored import StoredLimits, is_sex, limits_at, read_limits
from ...files.results.writing import guard_formula
from ..findings.notes import on_rows
from ..plan.plan import Plan
from ..reported import keeping_a_digit
from ..select.conditions import Span
from ..select.groups import RowLabels
from ..select.selection import LabelColumns, Selection, Source, opened, select, within

_TYPED_DIGITS = 8  # nobody types a limit with more


@dataclass(frozen=True)
class Matcher:
    """Stored limits, as they bear on one panel. Row -1 of `stored.columns` is no limits."""

    stored: StoredLimits
    names: list[str | None]
    """The stored name of each of the panel's analytes."""
    order: list[int | None]
    """Which of the panel's `by` columns is each of the stored ones."""

    def rows(
        self, groups: list[tuple[Any, ...]], analyte: Integers, group: Integers, ages: Span | None
    ) -> Integers:
        """For each entry, the stored row: its group's own before a pooled one, narrowest first."""
        keys = [
            tuple(None if place is None else label_key(labels[place]) for place in self.order)
            for labels in groups
        ]
        columns, found = self.stored.columns, np.full(len(analyte), -1)
        is_usable = ~np.isnan(columns["lower"]) & ~np.isnan(columns["upper"])
        width = columns["age_to"] - columns["age_from"]
        rank = list(zip(~is_usable, columns["pooled"], width, strict=True))
        pair = analyte * len(groups) + group
        order = np.argsort(pair, kind="stable")
        for entries in np.split(order, np.flatnonzero(np.diff(pair[order])) + 1):
            if not entries.size or (name := self.names[analyte[entries[0]]]) is None:
                continue
            candidates = self.stored.rows_for(name, keys[group[entries[0]]])
            for row in sorted(candidates, key=rank.__getitem__, reverse=True):
                age_from, age_to = columns["age_from"][row], columns["age_to"][row]
                applies = entries
                if ages is not None and (age_from, age_to) != (-np.inf, np.inf):
                    span = Span(ages.low[entries], ages.high[entries])
                    applies = entries[within(span, age_from, age_to)]
                found[applies] = row
        return found

    def limits(self, rows: Integers) -> Columns:
        names = ["lower", "upper", "lower_qualifier", "upper_qualifier"]
        return {name: self.stored.columns[name][rows] for name in names}

    def position(self, results: CensoredData, rows: Integers) -> Position:
        columns = self.stored.columns
        lower, upper = (
            End(columns[end][rows], (columns[f"{end}_qualifier"] == sign)[rows], columns[saw][rows])
            for end, sign, saw in [("lower", "<", "saw_left"), ("upper", ">", "saw_right")]
        )
        return position(BACKEND, results, lower, upper)

    def findings(self, panel: Panel, analyte: Integers, rows: Integers) -> list[Finding]:
        """What there is to say of the stored `rows`, for results of these analytes."""
        columns, own = self.stored.columns, objects(panel.units)
        theirs, ours = objects(map(unit_key, columns["unit"])), objects(map(unit_key, own))
        theirs, ours = theirs[rows], ours[analyte]
        differ = np.flatnonzero((theirs != ours) & (theirs != "") & (ours != ""))
        units = own[analyte[differ]] + " against " + columns["unit"][rows[differ]]
        in_unit = "The results and the limits differ in unit.", "Convert one of them."
        doubted = (
            "These limits were stored with CHECK_DATA.",
            f"Settle that in their study, or give {spell('accept', 'stored_check')}.",
        )
        pooled, unsuited = columns["pooled"][rows] > 0, columns["separate"][rows]
        used = "The limits are those of all groups together"
        return [
            *on_rows("other_unit", differ, *in_unit, units, Weight.CHECK),
            *on_rows("stored_check", columns["doubted"][rows], *doubted, weight=Weight.CHECK),
            *on_rows("pooled_limits", pooled & ~unsuited, f"{used}."),
            *on_rows("unsuitable_pool", pooled & unsuited, f"{used}, though the groups differ."),
        ]

    def at_ages(self, rows: Integers, ages: Span) -> tuple["Matcher", Integers]:
        """Where the limits are curves, with a row of its own for each entry, at its age."""
        if self.stored.curves is None:
            return self, rows
        known = np.where(ages.low == ages.high, ages.low, np.nan)
        columns = limits_at(self.stored, rows, known)
        own = np.where((rows >= 0) & ~np.isnan(known), np.arange(len(rows)), -1)
        return replace(self, stored=self.stored._replace(columns=columns)), own


class Matched(NamedTuple):
    selection: Selection
    matcher: Matcher
    limits_source: Source | None
    notes: list[str]


def match_results(data: Any, plan: Plan) -> Matched:
    """Read the limits, and then new results by the same groups and ages."""
    limits, source = opened(plan.limits)
    read: list[tuple[StoredLimits, list[str]]] = []

    def label_columns(columns: NameIndex) -> LabelColumns:
        if not read:
            read.append(_limits_beside(limits, plan, columns))
        stored = read[0][0]
        by = plan.by or [name for name in stored.by if columns.get(name)]
        if not stored.has_ages or plan.age:
            return {"by": by}
        if not columns.get(age := stored.age or "age"):
            raise InputError(
                f"The limits are by age, and there is no column {quoted(age)}; name it with "
                f"{spell('age')}.",
                "age",
            )
        return {"by": by, "age": [age]}

    data, data_source = opened(data)
    selection = select(data, plan, label_columns)
    stored, notes = read[0]
    if columns := _with_skipped(selection.panel, stored, plan):
        if isinstance(data, io.BytesIO):
            data.seek(0)
        named = replace(plan, read_options=replace(plan.read_options, columns=columns))
        selection = select(data, named, label_columns)
    selection = replace(selection, source=data_source)
    panel = selection.panel
    matcher = _matcher(stored, panel, selection.groups.by, is_asked=bool(plan.by))
    notes = selection.notes + notes
    if absent := [name for name, at in zip(stored.by, matcher.order, strict=True) if at is None]:
        notes.append(f"There is no column {listing(absent)}, so the pooled limits were used.")
    found = {analyte: matcher.names[analyte] for analyte in selection.analytes.tolist()}
    if unmatched := [panel.names[analyte] for analyte, name in found.items() if name is None]:
        notes.append(f"No stored limits for {listing(unmatched, 20)}.")
    if len(unmatched) == len(found):
        raise _nothing_matches(stored, panel)
    used = set(found.values())
    if not plan.read_options.columns and (unused := [n for n in stored.rows if n not in used]):
        notes.append(f"No new results for {listing(unused, 20)}.")
    return Matched(selection, matcher, source, notes)


def _with_skipped(panel: Panel, stored: StoredLimits, plan: Plan) -> list[str]:
    """The columns to read, if one that has limits was skipped as text or as codes."""
    if plan.read_options.columns or plan.is_long:
        return []
    table, read = panel.table, {*panel.names, *panel.split}
    unwanted = {*chain(*panel.labels.values()), *table.columns.many(plan.read_options.exclude, "")}
    skipped = [
        table.title(column)
        for column in chain(*map(table.columns.get, stored.rows))
        if table.title(column) not in read and column not in unwanted
        if (table.cells.kind[:, column] > Kind.MISSING).any()
    ]
    return [name for name in table.titles if name in read or name in skipped] if skipped else []


def limits_in_use(
    plan: Plan, panel: Panel, labels: RowLabels
) -> Callable[[RowLabels], Columns] | None:
    """Checked now, before a long fit. The function gives the limits in use for each row."""
    if plan.limits is None:
        return None
    stored, _ = _limits_beside(plan.limits, plan, NameIndex(labels.by))
    matcher = _matcher(stored, panel, labels.by, is_asked=True)
    if not any(matcher.names):
        raise _nothing_matches(stored, panel)
    if stored.has_ages and labels.age is None:
        message = f"The limits in use are by age; give {spell('age')} and {spell('age_bands')}."
        raise InputError(message, "age")

    def for_rows(rows: RowLabels) -> Columns:
        ages = Span(rows.age_from, np.nextafter(rows.age_to, -np.inf))
        found = matcher.rows(rows.groups, rows.analyte, rows.group, ages)
        return matcher.limits(found) | {"coverage": stored.columns["stated_coverage"][found]}

    return for_rows


def _limits_beside(limits: Any, plan: Plan, columns: NameIndex) -> tuple[StoredLimits, list[str]]:
    """The limits for results with these columns, and notes. One sex's never serve the other."""
    asked = NameIndex(plan.by or [])

    def is_group(name: str) -> bool:
        return bool(asked.get(name) or (is_sex(name) and columns.get(name)))

    stored, notes = _as_signed(read_limits(limits, plan.read_options.decimal, is_group))
    if stored.curves is not None and plan.task != "score":
        raise InputError(
            "The limits are curves, which only score takes; give the table of age bins.", "limits"
        )
    doubtful = (n for n in stored.unused if columns.get(n) or is_sex(n) or "age" in name_words(n))
    if names := listing(list(doubtful)):
        notes.append(
            f"In the limits, {names} went unused. Name a column of groups with {spell('by')}, and "
            "call the ages age_from and age_to."
        )
    return stored, notes


def _matcher(stored: StoredLimits, panel: Panel, by: list[str], is_asked: bool) -> Matcher:
    """Pair the stored analytes and groups with the panel's. `is_asked` if the user gave `by`."""
    # Under the same names in any order, or else as the first of those asked for.
    keys = [name_key(name) for name in by]
    order = [keys.index(key) if key in keys else None for key in map(name_key, stored.by)]
    if None in order and is_asked and len(by) == len(stored.by):
        order = list(range(len(by)))
    absent = [place for place, at in enumerate(order) if at is None]
    groups = (key for rows in stored.rows.values() for key in rows)
    if absent and not any(all(key[place] == POOLED_LABEL for place in absent) for key in groups):
        raise InputError(
            f"The limits are by {listing(stored.by)}; {spell('by')} must name the column for each.",
            "by",
        )

    known, units = NameIndex(list(stored.rows)), stored.columns["unit"]

    def stored_name(name: str, plain: str, unit: str) -> str | None:
        hit = known.get(name) or known.get(f"{name} ({unit})") or known.get(guard_formula(name))
        if len(hit) == 1:
            return known.names[hit[0]]
        # One of an analyte's several units takes only limits that say they are in that unit.
        for found in (known.names[place] for place in known.get(plain)):
            if unit_key(units[next(iter(stored.rows[found].values()))[0]]) == unit_key(unit):
                return found
        return None

    split = {analyte: name for name, analytes in panel.split.items() for analyte in analytes}
    plain = [split.get(analyte, name) for analyte, name in enumerate(panel.names)]
    return Matcher(stored, list(map(stored_name, panel.names, plain, panel.units)), order)


def _nothing_matches(stored: StoredLimits, panel: Panel) -> InputError:
    return InputError(
        f"No analyte of the file ({listing(panel.names, 4)}) has stored limits "
        f"({listing(list(stored.rows), 4)}).",
        "limits",
    )


def _as_signed(stored: StoredLimits) -> tuple[StoredLimits, list[str]]:
    """Take the limits as reported, if there are such. Of a pair that disagree, one was edited."""
    columns, notes = dict(stored.columns), []
    for end in ["lower", "upper"]:
        exact, reported = columns[end], columns[f"{end}_reported"]
        decimals, qualifiers = columns[f"{end}_decimals"], columns[f"{end}_qualifier"]
        # Up to version 0.3, a limit that would round to zero kept a digit.
        decimals = np.where(reported == 0, decimals, keeping_a_digit(exact, decimals, decimals + 3))
        rounded = as_reported(exact, decimals, qualifiers)
        is_there = np.isfinite(reported) & np.isfinite(exact)
        is_edited = is_there & ~np.isnan(decimals) & ~np.isclose(rounded, reported, 1e-6, 0)
        # A limit that was left alone still has all its digits, and lies within its CI.
        is_long = np.array([float(f"{x:.{_TYPED_DIGITS}g}") != x for x in exact.tolist()])
        is_in_ci = (exact >= columns[f"{end}_ci_low"]) & (exact <= columns[f"{end}_ci_high"])
        untouched = is_long & is_in_ci
        columns[end] = np.where(is_there & (untouched | ~is_edited), reported, exact)
        for chosen, used in [(untouched, f"{end}_reported"), (~untouched, end)]:
            if names := list(dict.fromkeys(columns["analyte"][is_edited & chosen].tolist())):
                notes.append(
                    f"In the limits of {listing(names)}, {end} and {end}_reported disagree. "
                    f"Used {used}, as the one that was edited."
                )
    return stored._replace(columns=columns), notes

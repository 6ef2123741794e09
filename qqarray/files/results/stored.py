"""Read limits back from stored results, or from a table of limits typed by hand."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._arrays.columns import (
    AGE_COLUMNS,
    ENDS,
    FORMAT_WITH_AGES,
    GROUP_SUFFIX,
    LAST_COLUMNS,
    POOLED_LABEL,
    RESULT_COLUMNS,
    RESULT_SUFFIX,
    STUDY_COLUMNS,
)
from ..._arrays.conversion import to_host
from ...common import InputError, OptionTypeError, cell_text, listing, quoted, spell
from ...common.arrays import Columns, Floats, Integers, Mask, Objects, factorize, objects, repeated
from ...common.findings import raise_any_stop
from ...curves import ReferenceCurves
from ..cells.coded import plain_cells
from ..cells.grid import Grid
from ..cells.names import label_key, name_key
from ..cells.notation import Kind
from ..cells.table import Table
from ..formats.frames import frame_grid
from ..formats.sources import file_grid, is_file, read_bytes, unpacked
from ..layout.header import find_table
from ..read_options import ReadOptions
from .writing import unguard_formula

_NUMERIC = [*ENDS, "coverage", "n_left_censored", "n_right_censored", "format_version"]
_REPORTED = [
    f"{end}_{part}" for end in ENDS for part in ["reported", "decimals", "ci_low", "ci_high"]
]
_UNITS = ["analyte_unit", "unit", "units"]
_DEFAULT_COVERAGE = 0.95
_KNOWN = {"analyte", *RESULT_COLUMNS, *STUDY_COLUMNS, *AGE_COLUMNS, *LAST_COLUMNS, *_UNITS}
_SEX, _EITHER_SEX = ("sex", "gender"), ("all", "any", "both", "m/f", "f/m")

Key = tuple[str, ...]


class StoredLimits(NamedTuple):
    by: list[str]
    has_ages: bool
    age: str | None
    """The column of the results that holds the age, if the limits say."""
    rows: dict[str, dict[Key, list[int]]]
    """By analyte, then by the keys of the group's labels."""
    pooled_keys: list[Key]
    columns: Columns
    """An entry for each row, and a last one that stands for no limits."""
    unused: list[str]
    """The columns that mean nothing here."""
    curves: Any = None
    """Where each row is a point of a curve: the `ReferenceCurves` if at hand, or `True`."""

    def rows_for(self, analyte: str, key: tuple[str | None, ...]) -> Iterator[int]:
        """The rows of the group `key`, and then those that pool it with others."""
        groups: dict[Any, list[int]] = self.rows[analyte]
        yield from groups.get(key, [])
        for pooled in self.pooled_keys:
            if all(own in (POOLED_LABEL, label) for own, label in zip(pooled, key, strict=True)):
                yield from groups.get(pooled, [])


def is_sex(name: str) -> bool:
    return name_key(name) in _SEX


def read_limits(
    source: Any, decimal: str | None = None, is_group: Callable[[str], bool] = lambda name: False
) -> StoredLimits:
    """From a file, a frame, a fit or a dict. `is_group` tells columns of groups by their names."""
    held = None if is_file(source) else _held_grid(source)
    try:
        table = find_table(_file_grid(source) if held is None else held, ReadOptions())
        raise_any_stop(table.findings)
        stored = _read_limits(_Sheet(table, decimal), is_group)
        return stored._replace(curves=source) if isinstance(source, ReferenceCurves) else stored
    except InputError as error:
        raise InputError(f"In the limits: {error}", "limits") from None


def plain_limits(limits: Any) -> dict[str, list[Any]] | list[list[Any]]:
    """Limits that are held in memory, as plain lists that a study file can hold."""
    grid = _held_grid(limits)
    rows = grid.read().raw[:].tolist()
    if isinstance(limits, Mapping):
        return {cell_text(name): pair for name, *pair in rows}
    return [list(grid.header or []), *rows]


def _held_grid(limits: Any) -> Grid:
    try:
        if isinstance(limits, list) and limits and all(isinstance(row, list) for row in limits):
            names, *records = limits
            if all(isinstance(name, str) for name in names):
                cells = np.array(records, dtype=object).reshape(len(records), len(names))
                return Grid(plain_cells(cells), header=names)
        if isinstance(limits, Mapping):
            rows = [(name, lower, upper) for name, (lower, upper) in limits.items()]
            cells = plain_cells(np.array(rows, dtype=object))
            return Grid(cells, header=["analyte", *ENDS])
        is_fit = isinstance(limits, ReferenceCurves) or hasattr(limits, "upper_ci")
        frame = limits.to_frame() if is_fit else limits
        grid = frame_grid(frame)
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise OptionTypeError.of(
            "limits",
            "must be a file or a frame of limits, or a pair for each analyte, "
            f"as in {spell('limits', {'Na': (135, 145)})}.",
        ) from None
    if grid.index is not None and any(grid.index.names):  # as set_index leaves them
        levels = [name for name in grid.index.names if name and name not in frame.columns]
        if "analyte" in map(name_key, levels):
            return frame_grid(frame.reset_index(levels))
    return grid


def _file_grid(source: Any) -> Grid:
    content = unpacked(read_bytes(source))
    # JSON begins with [ and {, perhaps after a byte order mark and in UTF-16.
    if not re.match(rb"[\xef\xbb\xbf\xff\xfe\s\x00]*\[[\s\x00]*\{", content):
        # The header tells the delimiter: a guess could be swayed by lists of outliers, 3|17|42.
        start = re.match(rb'(?:\xef\xbb\xbf)?"?analyte"?([,;\t])', content)
        return file_grid(content, delimiter=start[1].decode() if start else None)
    try:
        records = json.loads(content)
        names = list(records[0])
        cells = np.fromiter((row.get(name) for row in records for name in names), dtype=object)
    except (ValueError, AttributeError, RecursionError):
        raise InputError("The JSON is damaged, or is not a list of results.") from None
    return Grid(plain_cells(cells).reshape(len(records), len(names)), header=names)


class _Sheet:
    """A table's columns by name. One that is absent reads as blank."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self.decimal = table, decimal
        keys = [name_key(name) for name in table.names]
        self.place = {key.removesuffix(RESULT_SUFFIX): column for column, key in enumerate(keys)}
        has_points = {"age", "median", "lower_ci_low"} <= self.place.keys()
        self.is_curves = has_points and "n" not in self.place
        results = ["age", "median"] if self.is_curves else RESULT_COLUMNS
        first = min((self.place[name] for name in results if name in self.place), default=0)
        self.between = range(self.place.get("analyte", first) + 1, first)
        """The columns after the analyte and before the first result."""
        if "format_version" in self.place:
            # In stored results these are all groups, whatever they are called.
            self.place = {key: at for key, at in self.place.items() if at not in self.between}

    def text(self, column: str | int) -> Objects:
        """By its name or its place. An absent column gives "" for each row."""
        place = self.place.get(column) if isinstance(column, str) else column
        if place is None:
            return repeated("", len(self.table))
        texts, codes = self.table.levels(place)
        return objects(map(self.unguarded, texts))[codes]

    def unguarded(self, text: str) -> str:
        """Only CSV and TSV guard a name that looks like a formula."""
        return unguard_formula(text) if self.table.delimiter else text

    def has(self, column: str, word: str) -> Mask:
        return np.array([word in cell for cell in self.text(column).tolist()], dtype=bool)

    def numbers(self, names: list[str]) -> Columns:
        table, present = self.table, [name for name in names if name in self.place]
        numbers = {name: np.full(len(table), np.nan) for name in names}
        if not (columns := [self.place[name] for name in present]):
            return numbers
        # Its 0.95 shows the decimal mark, where limits such as 1.234 could be thousands.
        witness = [self.place["coverage"]] if "coverage" in self.place else []
        for row, at in np.argwhere(table.cells.kind[:, columns] == Kind.TEXT)[:1]:
            cell, name = table.column(columns[at])[row], table.names[columns[at]]
            raise InputError(f"{quoted(cell)} in row {table.rows[row]} of {name} is not a number.")
        try:
            values, _ = table.values(columns + witness)
        except InputError:
            # Only as a last resort: the user gave `decimal` for the new results' file.
            values, _ = replace(table, decimal=self.decimal).values(columns)
        return numbers | dict(zip(present, values.T, strict=False))


def _read_limits(sheet: _Sheet, is_group: Callable[[str], bool]) -> StoredLimits:
    place = sheet.place
    # Check the format's version, which typed limits lack, and the columns that it needs.
    version = np.nanmax(sheet.numbers(["format_version"])["format_version"], initial=0)
    if version > FORMAT_WITH_AGES:
        raise InputError(f"Format version {version:g} is from a newer qqarray; upgrade to read it.")
    ages = [] if version == 1 else [name for name in AGE_COLUMNS if name in place]
    needed = ["analyte", *ENDS, *(AGE_COLUMNS[:2] if version == FORMAT_WITH_AGES else [])]
    if missing := [name for name in needed if name not in place]:
        raise InputError(f"No column {listing(missing)}; give a whole table of results.")

    # Groups are in the columns between the analyte and the results, and those `is_group` picks.
    titles = sheet.table.names
    known = _KNOWN | {"age", "median"} if sheet.is_curves else _KNOWN
    if not (version or sheet.is_curves):
        known = known - {"interval"}  # in limits typed by hand it may name a group
    others = [at for key, at in place.items() if key not in known and at not in sheet.between]
    between = [at for at in sheet.between if at not in (place[name] for name in ages)]
    between += [at for at in others if is_group(titles[at])]
    columns, has_ages = _limits(sheet, bool(ages)), bool(ages) or sheet.is_curves
    unit_names = _UNITS[1:] if version else _UNITS
    by = [at for at in between if name_key(titles[at]) not in unit_names]
    try:
        rows = _index(sheet, by, columns, is_typed=not version)
    except InputError:
        by = between  # a unit may be a ward, or the analyte may have limits in two units
        rows = _index(sheet, by, columns, is_typed=not version)
    if sheet.is_curves:
        columns |= _join_points(rows, columns["age_from"], sheet.has("status", "EXTRAPOLATED"))
    # For each row, count the group columns in which it stands for everyone.
    columns["pooled"] = np.zeros(len(sheet.table), dtype=int)
    pooled = {key: None for groups in rows.values() for key in groups if POOLED_LABEL in key}
    for groups in rows.values():
        # Where an analyte has no limits but everyone's, nothing stands in for anything.
        for key in pooled if len(groups) > 1 else []:
            columns["pooled"][groups.get(key, [])] = key.count(POOLED_LABEL)
    units = [place[name] for name in _UNITS if name in place and place[name] not in by]
    columns["unit"] = sheet.text(units[0] if units else "")

    # Add the last entry, which stands for no limits.
    none = {"coverage": _DEFAULT_COVERAGE}
    for name, values in columns.items():
        # A blank is NaN among floats, "" among texts, and otherwise 0.
        blank = none.get(name, {"f": np.nan, "O": ""}.get(values.dtype.kind, 0))
        columns[name] = np.append(values, np.array([blank], dtype=values.dtype))
    names = [sheet.unguarded(titles[c]).removesuffix(GROUP_SUFFIX) for c in by]
    age = next(filter(None, sheet.text("age_column")), None) if has_ages else None
    unused = [titles[at] for at in others if at not in by]
    curves = True if sheet.is_curves else None
    return StoredLimits(names, has_ages, age, rows, list(pooled), columns, unused, curves)


def _join_points(rows: dict[str, dict[Key, list[int]]], ages: Floats, censored: Mask) -> Columns:
    """The columns that join each curve's points, each of which serves up to the `next`."""
    following = np.arange(len(ages))
    for points in (np.array(each) for groups in rows.values() for each in groups.values()):
        points = points[np.argsort(ages[points])]
        following[points[:-1]] = points[1:]
    age_to = np.fmax(ages[following], np.nextafter(ages, np.inf))
    return {"next": following, "age_to": age_to, "saw_left": censored, "saw_right": censored}


def _limits(sheet: _Sheet, has_ages: bool) -> Columns:
    """Each row's limits, ages, coverage and flags, checked. An open end becomes infinite."""
    columns = sheet.numbers(_NUMERIC)
    is_rounded = any(f"{end}_reported" in sheet.place for end in ENDS)
    blank = np.full(len(sheet.table), np.nan)
    columns |= sheet.numbers(_REPORTED) if is_rounded else dict.fromkeys(_REPORTED, blank)
    for name, open_end in zip(AGE_COLUMNS, [-np.inf, np.inf], strict=False):
        edge = sheet.numbers([name])[name] if has_ages else blank
        columns[name] = np.where(np.isnan(edge), open_end, edge)
    if sheet.is_curves:
        age = sheet.numbers(["age"])["age"]
        columns["age_from"] = np.where(np.isnan(age), -np.inf, age)

    # JSON has no infinity, and a hand-typed one-sided interval leaves a blank. But results
    # that hold a blank for another reason have no limit there.
    unbounded, side = sheet.has("status", "LIMIT_UNDEFINED"), sheet.text("side")
    exists = ~(np.isnan(columns["lower"]) & np.isnan(columns["upper"])) | unbounded
    is_typed = "format_version" not in sheet.place and not sheet.is_curves
    for end, other, sign, far, censored in [
        ("lower", "upper", "<", -np.inf, "left"),
        ("upper", "lower", ">", np.inf, "right"),
    ]:
        is_open = np.isnan(columns[end]) & exists & (is_typed | unbounded | (side == other))
        columns[end] = np.where(is_open, far, columns[end])
        kind = sheet.table.cells.kind[:, sheet.place[end]]
        typed = np.select([kind == Kind.BELOW, kind == Kind.ABOVE], ["<", ">"], "").astype(object)
        stored = sheet.text(f"{end}_qualifier")
        qualifier = np.where(exists, np.where(stored == "", typed, stored), "")
        columns[f"{end}_qualifier"] = qualifier
        columns[f"saw_{censored}"] = (columns[f"n_{censored}_censored"] > 0) | (qualifier == sign)

    is_stated = exists & ~np.isnan(columns["coverage"])
    coverage = np.where(is_stated, columns["coverage"], _DEFAULT_COVERAGE)
    for wrong, need in [
        (columns["lower"] > columns["upper"], "lower below upper"),
        ((coverage <= 0) | (coverage >= 1), "a coverage such as 0.95"),
        (columns["age_from"] >= columns["age_to"], "age_from below age_to"),
    ]:
        if wrong.any():
            raise InputError(f"Row {sheet.table.rows[wrong][0]} needs {need}.")
    has_advice = "partition_advice" in sheet.place
    advice = ["partition_advice"] if has_advice else ["partition", "partition_lahti"]
    return columns | {
        "analyte": sheet.text("analyte"),
        "coverage": coverage,
        "stated_coverage": np.where(exists, columns["coverage"], np.nan),
        "doubted": sheet.has("status", "CHECK_DATA"),
        "separate": np.any([sheet.has(name, "separate") for name in advice], axis=0),
    }


def _index(
    sheet: _Sheet, by: list[int], columns: Columns, is_typed: bool
) -> dict[str, dict[Key, list[int]]]:
    """The rows by analyte and group. Only in stored limits may ranges of age nest."""
    rows: dict[str, dict[Key, list[int]]] = {}
    analytes = factorize(columns["analyte"].tolist())[1]
    spans = list(zip(columns["age_from"].tolist(), columns["age_to"].tolist(), strict=True))

    def keys(column: int) -> list[str]:
        """Each row's group as a key, or `POOLED_LABEL` where it stands for everyone."""
        everyone = [""] if is_typed else []
        if is_typed and is_sex(sheet.table.names[column]):
            everyone += _EITHER_SEX
        labels = sheet.text(column)
        # Stacking the tables of two studies leaves blanks under the analytes that were not split.
        is_split = np.isin(analytes, analytes[labels != ""])
        labels = np.where(is_split, labels, POOLED_LABEL)
        return [POOLED_LABEL if each.lower() in everyone else label_key(each) for each in labels]

    for row, (analyte, *key) in enumerate(zip(columns["analyte"], *map(keys, by), strict=True)):
        earlier = rows.setdefault(analyte, {}).setdefault(tuple(key), [])
        for other in [] if sheet.is_curves else earlier:
            shared = max(spans[row][0], spans[other][0]), min(spans[row][1], spans[other][1])
            number = sheet.table.rows[row]
            if spans[row] == spans[other]:
                hint = ""
                if is_typed:
                    hint = f" If a column tells them apart, name it with {spell('by')}."
                raise InputError(f"Row {number} repeats the limits of {quoted(analyte)}.{hint}")
            if shared[0] < shared[1] and (is_typed or shared not in (spans[row], spans[other])):
                raise InputError(
                    f"The ages of {quoted(analyte)} overlap, in rows {sheet.table.rows[other]} and "
                    f"{number}."
                )
        earlier.append(row)
    return rows


def limits_at(stored: StoredLimits, rows: Integers, ages: Floats) -> Columns:
    """The stored curves' columns with an entry for each of `ages`, and a last one for no limits."""
    points = stored.columns
    columns = {name: values[np.append(rows, -1)] for name, values in points.items()}
    following = np.where(rows >= 0, points["next"][rows], -1)
    start = points["age_from"][rows]
    for end in ENDS:
        here, there = points[end][rows], points[end][following]
        with np.errstate(all="ignore"):
            share = (ages - start) / (points["age_from"][following] - start)
            between = here + share * (there - here)
        columns[end][:-1] = np.where((ages == start) | (here == there), here, between)
    if isinstance(stored.curves, ReferenceCurves):
        _read_exactly(stored.curves, list(stored.rows), rows, ages, columns)
    return columns


def _read_exactly(
    curves: ReferenceCurves,
    names: list[str],
    rows: Integers,
    ages: Floats,
    columns: Columns,
) -> None:
    """Overwrite the limits in `columns` with the curves' own values at these ages."""
    found = np.flatnonzero((rows >= 0) & ~np.isnan(ages))
    distinct, which = np.unique(ages[found], return_inverse=True)
    limits = curves.at(distinct)
    for end in ENDS:
        table = to_host(getattr(limits, end)).reshape(len(distinct), len(names))
        columns[end][found] = table[which, rows[found] % len(names)]
    columns["coverage"][:] = curves.settings.coverage

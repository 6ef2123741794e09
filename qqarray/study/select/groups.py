"""Sort a table's rows into groups by their labels, and say what each row of results is about."""

import re
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..._arrays.columns import AGE_COLUMNS, GROUP_SUFFIX, POOLED_LABEL, group_column, in_order
from ...common import cell_text
from ...common.arrays import Columns, Floats, Integers, Mask, objects, repeated
from ...display.rounding import age_range
from ...files.cells.block import INTEGERS
from ...files.cells.names import BLANK_LABEL, label_key
from ...files.cells.table import Table

_DIGITS = re.compile(r"(\d+)")
_MOST_COUNTED = 2**20  # a frame's whole-number labels below this are counted, and never made text


class Groups(NamedTuple):
    by: list[str]
    labels: list[tuple[Any, ...]]
    """One label for each of `by`; a single () without it."""
    of_place: Integers
    """The group of each row of the table, or -1 for a row that is not used."""


def find_groups(table: Table, columns: list[int], used: Mask, keep_numbers: bool) -> Groups:
    """The groups among the rows that are used, in order."""
    labels: list[tuple[Any, ...]] = [()]
    group = np.zeros(np.count_nonzero(used), dtype=int)
    for column in columns:
        levels, codes = _levels(table, column, used, keep_numbers)
        if len(labels) == 1:
            labels, group = [(*labels[0], level) for level in levels], codes
            continue
        seen, group = np.unique(group * len(levels) + codes, return_inverse=True)
        pairs = (divmod(each, len(levels)) for each in seen.tolist())
        labels = [(*labels[earlier], levels[level]) for earlier, level in pairs]
    of_place = np.full(len(table), -1)
    of_place[used] = group
    return Groups([table.title(column) for column in columns], labels, of_place)


def _levels(
    table: Table, column: int, used: Mask, keep_numbers: bool
) -> tuple[list[Any], Integers]:
    """A column's labels in order, each in its commonest spelling, and each used row's."""
    if keep_numbers and table.cells.source_column[column] == INTEGERS:
        numbers = table.cells.value[used, column]
        if numbers.size and numbers.min() >= 0 and numbers.max() < _MOST_COUNTED:
            codes = numbers.astype(int)
            is_there = np.bincount(codes) > 0
            return np.flatnonzero(is_there).tolist(), (np.cumsum(is_there) - 1)[codes]
    spellings, codes = table.levels(column)
    codes = codes[used]
    counts = np.bincount(codes)
    by_key: dict[str, list[int]] = {}
    for code in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist():
        by_key.setdefault(label_key(spellings[code]), []).append(code)
    alike = [by_key[key] for key in sorted(by_key, key=_natural_order)]
    level = np.zeros(len(counts), dtype=int)
    level[list(chain(*alike))] = np.arange(len(alike)).repeat(list(map(len, alike)))
    commonest = [each[0] for each in alike]
    labels: list[Any] = [spellings[code] or BLANK_LABEL for code in commonest]
    if keep_numbers and BLANK_LABEL not in by_key:
        place = np.zeros(len(counts), dtype=int)
        place[codes] = np.flatnonzero(used)
        cells = table.cells.column(column, place[commonest]).tolist()
        labels = labels if any(isinstance(cell, str) for cell in cells) else cells
    return labels, level[codes]


def _natural_order(key: str) -> tuple[bool, list[Any]]:
    """Ages 5-9 come before 10-14, and blanks last."""
    parts: list[Any] = _DIGITS.split(key)
    parts[1::2] = map(float, parts[1::2])
    return key == BLANK_LABEL, parts


@dataclass(frozen=True, kw_only=True)
class RowLabels:
    """The analyte, the group and the ages of each row of results."""

    names: list[str]
    analyte: Integers
    by: list[str]
    groups: list[tuple[Any, ...]]
    group: Integers
    places: Integers
    """For each of `groups`, a row of the table that has its labels; -1 for the pooled group."""
    pooled: Mask
    age: str | None
    """The column of ages."""
    ages: Floats
    """The age in each row of the table."""
    age_from: Floats
    age_to: Floats

    def name(self, row: int) -> str:
        """A row's group and ages in words: F, 18–40."""
        words = [cell_text(label) for label in self.groups[self.group[row]]]
        if self.age is not None:
            words.append(age_range(self.age_from[row], self.age_to[row]))
        return ", ".join(words)

    def headed(self, results: Columns) -> Columns:
        """The whole table: the analyte and the groups, the results, and the ages."""
        if self.age is not None:
            ages = self.age_from, self.age_to, repeated(self.age, len(self.group))
            results = results | dict(zip(AGE_COLUMNS, ages, strict=True))
        columns = {"analyte": objects(self.names)[self.analyte]}
        for place, name in enumerate(self.by):
            labels = [group[place] for group in self.groups]
            if POOLED_LABEL in labels:  # a column of a frame has one type
                labels = list(map(cell_text, labels))
            title = name + GROUP_SUFFIX if name in results else group_column(name)
            columns[title] = objects(labels)[self.group]
        return columns | in_order(results)


def first_places(groups: Groups) -> Integers:
    places = np.full(len(groups.labels), -1)
    used = np.flatnonzero(groups.of_place >= 0)[::-1]
    places[groups.of_place[used]] = used
    return places

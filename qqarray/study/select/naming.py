"""Name subjects and their results, many at a time."""

from functools import cached_property
from typing import Any

import numpy as np

from ...common import InputError, cell_text, quoted, spell
from ...common.arrays import Integers, Mask, Objects, factorize, objects, repeated
from ...core.base.observations import CensoredData
from ...files.cells.notation import Kind
from ...files.cells.table import Table
from ...files.panel.panel import Panel
from ..plan.options import INDEX
from .groups import Groups
from .samples import Picked


def _each_distinct(values: np.ndarray, spell_one: Any) -> Objects:
    distinct, kind = np.unique(values, return_inverse=True)
    return objects(map(spell_one, distinct.tolist()))[kind]


def _texts(cells: Objects) -> Objects:
    listed = cells.tolist()
    return objects(map(str if set(map(type, listed)) == {int} else cell_text, listed))


def ids_at(panel: Panel, places: Integers) -> Objects:
    """`panel.ids[places]`, without the text of a million other IDs; "" where there is none."""
    if panel.id_column is None:
        return repeated("", len(places))
    cells = panel.table.cells
    is_named = cells.kind[places, panel.id_column] > Kind.MISSING
    return np.where(is_named, _texts(cells.column(panel.id_column, places)), "")


def subject_codes(panel: Panel, groups: Groups) -> Integers | None:
    """A number for each row of the table, equal for one subject's. `None` if all differ.

    Sites often number their subjects apart, so an ID is one subject only within a group.
    """
    if panel.id_column is None:
        return None
    table, column = panel.table, panel.id_column
    numbers, is_named = table.cells.value[:, column], table.cells.kind[:, column] > Kind.MISSING
    is_whole = (numbers == np.floor(numbers)) & (np.abs(numbers) < 2**53)
    if is_whole[is_named].all():
        codes = _ranked(np.where(is_named, numbers, 0).astype(int))
    else:
        codes = table.levels(column).codes
    codes = codes * len(groups.labels) + np.maximum(groups.of_place, 0)
    codes[~is_named] = -1 - np.arange(np.count_nonzero(~is_named))
    codes = _ranked(codes)
    return codes if codes.max() + 1 < len(codes) else None


def _ranked(numbers: Integers) -> Integers:
    """Each number's place among the distinct ones. Where they lie close, that needs no sort."""
    numbers = numbers - numbers.min()
    if numbers.max() > 4 * len(numbers):
        return np.unique(numbers, return_inverse=True)[1]
    return (np.cumsum(np.bincount(numbers) > 0) - 1)[numbers]


def subject_names(panel: Panel, places: Integers) -> Objects:
    """By ID, and by a pandas frame's own index; by row only where there is neither."""
    places, which = np.unique(places, return_inverse=True)
    named = ids = ids_at(panel, places)
    if panel.id_column is not None:
        named = objects(f"ID {known}" if known.isdecimal() else known for known in ids.tolist())
    if (index := panel.table.frame_index) is None:
        return np.where(ids == "", "row " + row_numbers(panel, places), named)[which]
    labels = _texts(index[places].to_numpy(object))
    has_id = (ids != "") & (ids != labels)
    return (np.where(has_id, named + " at index ", "index ") + labels)[which]


def as_typed(panel: Panel, place: Integers) -> str:
    """The one subject at `place`, as `drop` and `accept` take it."""
    return str(ids_at(panel, place)[0] or subject_names(panel, place)[0])


def row_numbers(panel: Panel, places: Integers) -> Objects:
    return _each_distinct(panel.table.rows[places], str)


def value_texts(results: CensoredData, form: str = "{}") -> Objects:
    texts = _each_distinct(results.values, form.format("{:.8g}").format)
    for side, sign, unknown in [(results.left, "<", "<LOD"), (results.right, ">", ">ULOQ")]:
        limits = _each_distinct(results.values[side], form.format(sign + "{:.8g}").format)
        texts[side] = np.where(np.isnan(results.values[side]), form.format(unknown), limits)
    return texts


def result_names(panel: Panel, picked: Picked) -> Objects:
    """Such as: S017 (43)."""
    return subject_names(panel, picked.places) + value_texts(picked.results, " ({})")


def by_row(rows: Integers, texts: Objects, joint: str, most: int = 0) -> tuple[Integers, Objects]:
    """Each of `rows`, which are in order, once, with its texts joined: all, or the first few."""
    if not len(rows):
        return rows, texts
    first = np.flatnonzero(np.diff(rows, prepend=-1))
    counts = np.diff(first, append=len(rows))
    ends = repeated(joint, len(rows))
    ends[first + counts - 1] = "\n"
    pieces = np.stack([texts, ends], axis=1)
    if most and (long := np.flatnonzero(counts > most)).size:
        pieces[first[long] + most - 1, 1] = [f" and {n - most:,} more\n" for n in counts[long]]
        pieces = pieces[np.arange(len(rows)) - first.repeat(counts) < most]
    return rows[first], objects("".join(pieces.ravel().tolist()).split("\n")[:-1])


def as_column(rows: Integers, texts: Objects, count: int) -> Objects:
    """For each of `count` rows, its texts joined by |."""
    column = repeated("", count)
    rows, joined = by_row(rows, texts, "|")
    column[rows] = joined
    return column


class Register:
    """Finds a subject's rows by ID, or as "index 7" or "row 12"."""

    def __init__(self, table: Table, id_column: int | None, kept: Mask) -> None:
        """`table` is as it was read, so that a subject whom `where` left out may be named too."""
        self.table, self.id_column, self.kept = table, id_column, kept
        self.notes: list[str] = []

    def knows(self, name: str) -> bool:
        """Whether it is no NAME=ID: it holds no "=", or is itself an ID or a list of them."""
        if "=" not in name or self._find(name).any():
            return True
        return all(self._find(each.strip()).any() for each in name.split(","))

    def places_of(self, names: list[str], option: str) -> Mask:
        """Among the rows that were kept."""
        found = np.zeros(len(self.table), dtype=bool)
        for entry in names:
            is_list = "," in entry and not self._find(entry).any()
            for name in map(str.strip, entry.split(",") if is_list else [entry]):
                if not (rows := self._find(name)).any():
                    raise self._unknown(name, option)
                found |= rows
        return found[self.kept]

    def _find(self, name: str) -> Mask:
        table, column = self.table, self.id_column
        if column is not None:
            for spelt in [name, name.removeprefix("ID "), f"ID {name}"]:
                if (rows := _labelled(table.levels(column), spelt)).any():
                    self._tell_of_index(name, rows)
                    return rows
        # Where IDs are numbers, one that is not there must not hit another subject by position.
        is_like_ids = column is not None and table.cells.numeric[column] and name.isdecimal()
        if not is_like_ids and (rows := self._at_index(name.removeprefix(INDEX))).any():
            return rows
        number = name.removeprefix("row ")
        is_bare = column is None and table.index is None and number == name
        if not number.isdecimal() or not (is_bare or number != name):
            return np.zeros(len(table), dtype=bool)
        if is_bare:
            self.notes.append(f"No column of IDs was found, so {name} was taken as row {name}.")
        return table.rows == int(number)

    def _at_index(self, label: str) -> Mask:
        """The rows with this label in the index or, failing that, in its first level."""
        rows = np.zeros(len(self.table), dtype=bool)
        for levels in self._indexes:
            for spelt in [label, f"{label} 00:00:00"]:  # a day, in an index of times
                rows = rows if rows.any() else _labelled(levels, spelt)
        return rows

    @cached_property
    def _indexes(self) -> list[tuple[list[str], Integers]]:
        if (index := self.table.frame_index) is None:
            return []
        indexes = [index, index.get_level_values(0)][: index.nlevels]
        return [factorize(_texts(each.to_numpy(object)).tolist()) for each in indexes]

    def _tell_of_index(self, name: str, rows: Mask) -> None:
        if not self.notes and (self._at_index(name) & ~rows).any():
            self.notes.append(
                f"{spell('drop')} took {name} as an ID. For the label in the index, give "
                f"{spell('drop', INDEX + name)}."
            )

    def _unknown(self, name: str, option: str) -> InputError:
        hint = f"If a column holds the IDs, name it with {spell('id_column')}."
        if self.id_column is not None:
            hint = f"The IDs were taken from {quoted(self.table.title(self.id_column))}."
        if self._at_index(name).any():
            hint += f" For the label in the index, give {spell(option, INDEX + name)}."
        if option == "accept":
            hint += " Nor is it a kind of finding, as the column findings names them."
        return InputError(f"{spell(option)}: no row has the ID {quoted(name)}. {hint}", option)


def _labelled(levels: tuple[list[str], Integers], name: str) -> Mask:
    """The rows with this label as it is spelt or, failing that, in another case."""
    texts, codes = levels
    if name and name in texts:
        return codes == texts.index(name)
    wanted = name.casefold()
    return np.isin(codes, [k for k, text in enumerate(texts) if text and text.casefold() == wanted])

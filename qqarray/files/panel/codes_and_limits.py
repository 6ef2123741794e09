"""What the user says of the results: which codes stand for none, and which limits censor them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...common import InputError, listing, quoted, spell
from ...common.arrays import Floats, Mask, as_slice, factorize
from ..cells.names import name_key
from ..cells.notation import Kind, read_cell
from ..cells.table import Table
from ..read_options import AssayLimits, ReadOptions
from .analytes import Analytes
from .panel import ABOVE, BELOW, MISSING, NUMBER, TEXT, Part


def _code_key(text: object) -> str:
    """ND, nd and n.d. are one code."""
    return re.sub(r"[. ]", "", name_key(text)) or name_key(text)


def _is_number(code: str) -> bool:
    return read_cell(code).kind == Kind.NUMBER


def _holds_word(table: Table, column: int, codes: list[str]) -> Mask:
    kinds, keys = table.cells.kind[:, column], set(map(_code_key, codes))
    found = (kinds == TEXT) | (kinds > NUMBER)
    texts, places = factorize(table.cells.column(column, found).tolist())
    found[found] = np.array([_code_key(text) in keys for text in texts], dtype=bool)[places]
    return found


def without_missing(table: Table, asked: ReadOptions) -> Table:
    """Words for no result go at once. A number may be a label, and waits for `drop_missing`."""
    if not asked.missing:
        return table
    by_column: dict[int, list[str]] = {}
    for name, code in map(table.columns.split, asked.missing):
        # The key -1 collects the codes that hold for all columns.
        for column in [-1] if name is None else table.columns.get(name):
            by_column.setdefault(column, []).append(code)
    is_missing = np.zeros(table.cells.kind.shape, dtype=bool)
    for column in table.cells.written.tolist():
        codes = [*by_column.get(-1, []), *by_column.get(column, [])]
        if words := [code for code in codes if not _is_number(code)]:
            is_missing[:, column] = _holds_word(table, column, words)
    # An age or a group may well be 0.
    numbers = {
        column: [v for c in codes if _is_number(c) and ((v := read_cell(c).value) or column >= 0)]
        for column, codes in by_column.items()
    }
    cells = table.cells.without(is_missing) if is_missing.any() else table.cells
    return replace(table, cells=cells, missing=numbers)


def drop_missing(table: Table, chosen: Analytes, parts: list[Part], entries: list[str]) -> None:
    """Take out the user's numeric codes, and the words given for one of a long table's analytes."""
    for name, code in map(chosen.candidates.split, entries):
        analytes = None if name is None else _analytes(table, chosen, name)
        if _is_number(code):
            has_word = None
        elif analytes and not table.columns.get(name or ""):
            has_word = _holds_word(table, chosen.columns[analytes[0]], [code])
        else:
            continue
        for part in parts:
            if has_word is None:
                found = (part.values == read_cell(code).value) & (part.kinds == NUMBER)
            else:
                found = has_word[part.places] & (part.places >= 0)
            if analytes is not None:
                found = found & np.isin(part.analytes, analytes)
            if found.any():
                part.change(found, np.nan, MISSING)


def _analytes(table: Table, chosen: Analytes, name: str) -> list[int]:
    """The analytes that a name means: none for a long table's other column, such as the age."""
    is_column = table.columns.get(name) and not chosen.candidates.get(name)
    return [] if is_column else chosen.named(name, "missing")


def censor(table: Table, chosen: Analytes, parts: list[Part], asked: ReadOptions) -> Floats:
    """Censor `parts` at the user's limits. It gives each analyte's greatest lod and least uloq."""
    extremes = np.full((2, len(chosen.names)), np.nan)
    if asked.lod is None and asked.uloq is None:
        return extremes
    given = [_Limits(table, chosen, option, getattr(asked, option)) for option in ("lod", "uloq")]
    for part in parts:
        # Side 0 is the lower limit, and side 1 the upper.
        for side, limits in enumerate(given):
            for places, limit in limits.of(part):
                extremes[side, part.analytes[places]] = (np.fmax, np.fmin)[side].reduce(limit)
                values, kinds = part.values[:, places], part.kinds[:, places]
                kind, other = (BELOW, ABOVE) if side == 0 else (ABOVE, BELOW)
                beyond = (values < limit if side == 0 else values > limit) & (kinds != other)
                beyond |= (kinds == kind) & np.isnan(values)
                kinds = np.where(beyond, np.int8(kind), kinds)
                part.change(np.s_[:, places], np.where(beyond, limit, values), kinds)
    if (crossed := np.flatnonzero(extremes[0] >= extremes[1])).size:
        raise InputError.of(
            "lod", f"must be below {spell('uloq')}, and for {chosen.names[crossed[0]]} it is not."
        )
    return extremes


class _Limits:
    """One option's limits: a number for some analytes, and a column for others."""

    def __init__(self, table: Table, chosen: Analytes, option: str, given: AssayLimits) -> None:
        self.table, self.chosen, self.option = table, chosen, option
        self.numbers = np.full(len(chosen.names), np.nan)
        self.columns = np.full(len(chosen.names), -1)
        if isinstance(given, dict):
            for name, limit in given.items():
                analytes = chosen.named(name, option)
                if len(analytes) > 1 and not isinstance(limit, str):
                    raise InputError(
                        f"{spell(option)}: {name} is in several units, so name one of "
                        f"{listing([quoted(chosen.names[analyte]) for analyte in analytes])}.",
                        option,
                    )
                for analyte in analytes:
                    self._set(analyte, limit)
        elif isinstance(given, str | float):
            self._set(slice(None), given)

    def _set(self, analytes: int | slice, limit: float | str) -> None:
        table, option = self.table, self.option
        if not isinstance(limit, str):
            self.numbers[analytes] = limit
        elif table.columns.get(limit):
            self.columns[analytes] = column = table.columns.one(limit, option)
            if not table.cells.numeric[column] and table.cells.texts[column]:
                raise InputError(f"{spell(option)}: {quoted(limit)} holds no numbers.", option)
        elif name_key(limit) in table.summary_rows:
            columns = self.chosen.columns[analytes]
            found = table.summary_values(name_key(limit), np.ravel(columns).tolist())
            self.numbers[analytes] = found.reshape(np.shape(columns))
        else:
            raise InputError.of(
                option,
                "takes a number or a column, as in "
                f"{spell(option, {'NAME': 'VALUE'})}, and {quoted(limit)} is neither.",
            )

    def of(self, part: Part) -> Iterator[tuple[Any, Floats]]:
        """Yield pairs: the places of some analytes in `part`, and the limits given for them."""
        numbers, columns = self.numbers[part.analytes], self.columns[part.analytes]
        if (places := np.flatnonzero(~np.isnan(numbers))).size:
            yield as_slice(places), numbers[None, places]
        for column in np.unique(columns[columns >= 0]).tolist():
            places = np.flatnonzero(columns == column)
            rows = np.broadcast_to(part.places, part.values.shape)[:, places]
            # A limit may be written as <0.6.
            limits = self.table.values([column])[0][rows, 0]
            yield places, np.where(rows >= 0, limits, np.nan)

"""Codes that the user says stand for no result."""

import re
from dataclasses import replace

import numpy as np

from ...common.typing import Mask
from ..cells.block import Kind, factorize, read_cell
from ..cells.names import name_key
from ..cells.table import Table
from ..read_options import ReadOptions
from .analytes import Analytes
from .parts import MISSING, NUMBER, TEXT, Part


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

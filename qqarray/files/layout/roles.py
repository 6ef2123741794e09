"""Tell analytes from the text, dates, identifiers and limits beside them."""

import re

import numpy as np
from numpy.typing import NDArray

from ..cells import words
from ..cells.block import IS_WORDED, Kind, read_cell, spread
from ..cells.grid import cell_text
from ..cells.names import name_words
from ..cells.table import Table

LIMITS_ROLE = "limits"
_FEW = 5  # distinct values; a column of labels may have as many, and one of results has more


def is_identifier_name(name: str) -> bool:
    """
    >>> [is_identifier_name(name) for name in ["PatientID", "Sample no.", "Uric acid"]]
    [True, True, False]
    """
    parts = name_words(name)
    return name == "#" or bool(
        parts
        and (any(map(words.IDENTIFIER.fullmatch, parts)) or all(map(words.LABEL.fullmatch, parts)))
    )


def non_analytes(table: Table) -> dict[int, str]:
    """The columns to skip, each with what it holds."""
    cells, names = table.cells, table.names
    roles = dict.fromkeys(table.descriptors, "labels")
    suspect = (cells.texts > 0) | (cells.forms & IS_WORDED > 0)
    for column in np.flatnonzero(suspect).tolist():
        if role := _text_role(table, column):
            roles[column] = role
    # NA is a result that is missing, so a named column of them is still an analyte.
    for column in np.flatnonzero(~cells.numeric).tolist():
        if cells.kind[:, column].max() <= (Kind.BLANK if names[column] else Kind.MISSING):
            roles[column] = "empty"

    glance = cells.glance
    with np.errstate(invalid="ignore"):
        whole = ~(glance > np.floor(glance)).any(axis=0) & cells.numeric
    dated = ~(glance < 10_000).any(axis=0) & cells.numeric
    for column in table.stems.where(words.DATE_NAME.search, dated):
        if _holds_dates(_plain_numbers(table, column)):
            roles.setdefault(column, "date")
    unnamed = [] if all(names) else [c for c, name in enumerate(names) if not name and whole[c]]
    for column in dict.fromkeys([0, *unnamed, *table.stems.where(is_identifier_name, whole)]):
        if _is_identifier(table, column, is_alone=len(names) - len(roles) < 2):
            roles.setdefault(column, "identifier")
    for column in table.stems.where(_may_be_companion):
        if words.QUALITY_NAME.search(names[column]):
            roles.setdefault(column, "quality figures")
        elif words.RANGE_NAME.search(names[column]) or _is_limit(table, column):
            roles.setdefault(column, LIMITS_ROLE)
    return roles


def _may_be_companion(name: str) -> bool:
    patterns = words.QUALITY_NAME, words.RANGE_NAME, words.LIMIT_NAME
    return bool(words.COMPANION_HINT.search(name.lower())) and any(p.search(name) for p in patterns)


def _text_role(table: Table, column: int) -> str | None:
    cells, rows = table.cells, spread(len(table), 3000)
    if not (cells.kind[rows, column] == Kind.TEXT).any() and cells.texts[column]:
        rows = slice(None)
    kind, value = cells.kind[rows, column], cells.value[rows, column]
    numbers = value[kind == Kind.NUMBER]
    if cells.numeric[column]:
        # Bands such as <18 and 18-40, or "detected" and "not detected".
        all_kinds = cells.kind[:, column]
        is_mixed = 4 * cells.texts[column] >= (all_kinds > Kind.NUMBER).sum()
        only_words = is_mixed and not (all_kinds == Kind.NUMBER).any()
        only_words |= bool(cells.texts[column]) and np.isnan(cells.value[:, column]).all()
        return "text" if only_words or _are_worded_labels(table, column) else None
    texts = cells.column(column, rows)[kind == Kind.TEXT]
    if words.DATE.match(cell_text(texts[0])):
        # A spreadsheet turns 4.3 into a date, but leaves 4.0 as it is.
        is_turned = numbers.size >= 2 and ((numbers > 0) & (numbers < 1000)).all()
        return None if is_turned and not words.DATE_NAME.search(table.names[column]) else "date"
    # Results among many cells of one unknown word, which may well mean "not detected".
    is_mixed = len(set(texts.tolist())) <= 3 and 10 * numbers.size >= texts.size
    return None if is_mixed and len(np.unique(numbers)) > 2 * _FEW else "text"


def _are_worded_labels(table: Table, column: int) -> bool:
    """Doses, times and bands: 10 mg, 24 h, age <40."""
    cells = table.cells
    results = cells.kind[:, column] >= Kind.NUMBER
    worded = cells.form[results, cells.slot[column]] & IS_WORDED > 0
    values = cells.value[results, column]
    if not worded.all():
        return False
    unit = read_cell(table.column(column)[results][0]).unit
    if not unit and not (cells.kind[:, column] == Kind.NUMBER).any():
        return True
    if (values != np.floor(values)).any():
        return False
    few = min(_FEW if unit else 4 * _FEW, len(values) / 3)
    return "/" not in unit and len(np.unique(values)) <= few


def _plain_numbers(table: Table, column: int) -> NDArray[np.float64]:
    """A column's numbers, or none if it has censored results."""
    kind = table.cells.kind[:, column]
    return table.cells.value[(kind == Kind.NUMBER) & (kind.max() == Kind.NUMBER), column]


def _holds_dates(numbers: NDArray[np.float64]) -> bool:
    """Spreadsheet day numbers from 1927 to 2064, or dates written like 20240131."""
    spans = [(10_000, 60_000), (19e6, 21e6)]
    return bool(numbers.size) and any(a <= numbers.min() and numbers.max() <= b for a, b in spans)


def _is_identifier(table: Table, column: int, is_alone: bool) -> bool:
    numbers, name = _plain_numbers(table, column), table.names[column]
    if not numbers.size or not np.isfinite(numbers).all() or (numbers != np.floor(numbers)).any():
        return False
    if is_identifier_name(name) or (column == 0 and not name and any(table.names)):
        return True
    if is_alone or (column and name) or len(numbers) < 10:
        return False
    # Under any name, a counter shows by its steps, even if shuffled or with some repeats.
    steps = np.diff(np.unique(numbers))
    is_shuffled = len(steps) >= max(30, 0.85 * len(numbers)) and (steps == 1).mean() >= 0.9
    rises = np.diff(numbers)
    is_even = (rises == rises[0]).all() and (rises[0] == 1 or (rises[0] > 0 and numbers[0] >= 1000))
    # In a long table each comes as often as the next, which no measurement does.
    counts = np.unique(numbers, return_counts=True)[1]
    is_balanced = len(counts) >= 15 and np.bincount(counts)[2:].max(initial=0) >= 0.8 * len(counts)
    is_counted = len(counts) >= 15 and (rises == 1).mean() >= 0.75
    if is_shuffled or is_even or is_counted or (is_balanced and (steps == 1).mean() > 0.5):
        return True
    return _recur_beyond_chance(table, numbers)


def _recur_beyond_chance(table: Table, numbers: NDArray[np.float64]) -> bool:
    """Long numbers of one length that recur with other results are a patient's, and no measure."""
    distinct, counts = np.unique(numbers, return_counts=True)
    if distinct[0] < 1e5 or distinct[-1] > 10 * distinct[0] or len(distinct) < 15:
        return False
    steps = np.diff(distinct)
    by_chance = len(distinct) * np.gcd.reduce(steps.astype(int)) / np.median(steps)
    # The lowest and the highest may stand in for others, and whole rows may have been copied.
    again = (counts[1:-1] - 1).sum()
    if again < 3 + 10 * by_chance:
        return False
    return len(np.unique(np.nan_to_num(table.cells.value[:, :8]), axis=0)) >= len(distinct) + 3


def _is_limit(table: Table, column: int) -> bool:
    """By its name, unless that is an analyte's which states its limit or its unit."""
    name = table.names[column]
    found = words.LIMIT_NAME.search(name)
    if not found or re.match(r".{0,3}\d", name[found.end() :]) or not table.cells.numeric[column]:
        return False
    is_initials = len(found[0]) == 2
    if is_initials and re.search(r"(?i)(g|mol|per)[ _.]$", name[: found.start()]):
        return False
    # Limits may differ from sample to sample, but are not themselves below a limit.
    kind, values = table.cells.kind[:, column], table.cells.value[:, column]
    numbers = values[kind == Kind.NUMBER]
    are_few = len(np.unique(numbers)) <= max(3, len(numbers) / 4)
    return are_few or not (is_initials or (kind > Kind.NUMBER).any())

"""`where`: conditions such as age>=18, which are parsed and never evaluated."""

import math
import operator
import re
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ...common import InputError, cell_text, listing, quoted, spell
from ...common.arrays import Floats, Mask, factorize
from ...files.cells.names import BLANK_LABEL, label_key
from ...files.cells.notation import Kind, Separator, read_cell
from ...files.cells.table import Table

_SIGN = re.compile(r"<=|>=|!=|==|<>|[=<>≤≥≠]")
_SAME_AS = {"==": "=", "<>": "!=", "≤": "<=", "≥": ">=", "≠": "!="}
_ORDERS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_JOINT = re.compile(r"&+|[,;]|\s(?:and|or)\s|\|+", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Span(NamedTuple):
    """The least and the most that each cell can be: equal for a number, and NaN for text."""

    low: Floats
    high: Floats


class Match(NamedTuple):
    column: int
    is_label: bool
    """Whether the column was held to named values, and so is no analyte."""
    holds: Mask
    unknown: Mask
    """The rows that fail only as their cell is missing, text, or censored across the value."""
    absent: list[str]
    """The values that no cell has."""


def span_of(table: Table, column: int) -> Span:
    low = table.numbers(column)
    high, others = low.copy(), np.flatnonzero(np.isnan(low))
    if others.size:
        spellings, codes = factorize(list(map(cell_text, table.column(column)[others].tolist())))
        low[others], high[others] = np.array(list(map(_censored_span, spellings)))[codes].T
    return Span(low, high)


def _censored_span(text: str) -> tuple[float, float]:
    cell = read_cell(text)
    if cell.kind == Kind.BELOW and not math.isnan(cell.value):
        return -np.inf, np.nextafter(cell.value, -np.inf)
    if cell.kind == Kind.ABOVE and not math.isnan(cell.value):
        return np.nextafter(cell.value, np.inf), np.inf
    return np.nan, np.nan


def match(table: Table, condition: str) -> Match:
    """Which rows meet one condition. It is an error if none does."""
    column, sign, value = _parse(table, condition)
    _refuse_several(table, column, value, condition)
    if sign in _ORDERS:
        low, high, threshold = _comparable(table, column, value, condition)
        at_low, at_high = _ORDERS[sign](low, threshold), _ORDERS[sign](high, threshold)
        found = Match(column, False, at_low & at_high, np.isnan(low) | (at_low != at_high), [])
    else:
        equal, absent = _equal(table, column, value)
        holds = equal if sign == "=" else ~equal
        found = Match(column, sign == "=", holds, np.zeros_like(holds), absent)
    if not found.holds.any():
        raise _fault(condition, f"no row matches; {_contents(table, column, sign)}")
    return found


def _parse(table: Table, condition: str) -> tuple[int, str, str]:
    """Names and values may hold signs too, so the first sign that follows a column's name is it."""
    splits = [
        (_bare(condition[: sign.start()]), sign.group(), condition[sign.end() :].strip())
        for sign in _SIGN.finditer(condition)
    ]
    if not splits:
        raise _fault(condition, "give a column, one of = != < <= > >=, and a value")
    name, sign, value = next((each for each in splits if table.columns.get(each[0])), splits[0])
    return table.columns.one(name, "where"), _SAME_AS.get(sign, sign), value


def _refuse_several(table: Table, column: int, value: str, condition: str) -> None:
    """As one value, "F and age>18" would be unequal to every cell, and so keep every row."""
    pieces = _JOINT.split(_bare(value))
    if len(pieces) == 1 or not np.isnan(_number(_bare(value))):
        return
    labels = set(map(label_key, table.levels(column).texts))
    if label_key(_bare(value)) in labels or all(
        label_key(_bare(piece)) in labels for piece in _bare(value).split("|")
    ):
        return
    if any(_SIGN.search(p) and table.columns.get(_bare(_SIGN.split(p)[0])) for p in pieces[1:]):
        raise _fault(condition, "give each condition by itself, and all must hold; = takes A|B")
    if "|" not in value and all(label_key(_bare(piece)) in labels for piece in pieces):
        raise _fault(condition, "put | between the values")


def _bare(text: str) -> str:
    text = text.strip()
    is_quoted = len(text) > 1 and text[0] in "\"'`" and text[0] == text[-1]
    return text[1:-1] if is_quoted and text[0] not in text[1:-1] else text


def _number(text: str) -> float:
    cell = read_cell(text)
    is_clear = cell.kind == Kind.NUMBER and cell.separator != Separator.COMMA_OR_THOUSANDS
    return cell.value if is_clear else np.nan


def _equal(table: Table, column: int, value: str) -> tuple[Mask, list[str]]:
    """The rows that hold the value, or one of A|B; and the values that no row holds."""
    spellings, codes = table.levels(column)
    keys = np.array([label_key(spelling) for spelling in spellings], dtype=object)
    is_one = (keys == label_key(_bare(value))).any()
    equal, absent = np.zeros(len(table), dtype=bool), []
    for wanted in map(_bare, [value] if is_one else _bare(value).split("|")):
        found = (keys == label_key(wanted))[codes]
        if not np.isnan(number := _number(wanted)):
            found |= table.numbers(column) == number
        elif not found.any() and read_cell(wanted).kind <= Kind.MISSING:
            found = table.cells.kind[:, column] <= Kind.MISSING  # a frame's NaN has no spelling
        equal |= found
        if not found.any():
            absent.append(wanted)
    return equal, absent


def _comparable(table: Table, column: int, value: str, condition: str) -> tuple[Any, Any, float]:
    """The least and the most that each cell can be, and the value: all numbers, or all times."""
    if not np.isnan(number := _number(value := _bare(value))):
        return *span_of(table, column), number
    if np.isnan(moment := _moment(value, whole_day=False)):
        raise _fault(condition, f"{quoted(value)} is no number, nor a date such as 2024-01-31")
    spellings, codes = table.levels(column)
    whole_day = bool(_ISO_DATE.fullmatch(value))
    moments = np.array([_moment(each, whole_day) for each in spellings])[codes]
    return moments, moments, moment


def _moment(text: str, whole_day: bool) -> float:
    """Seconds on the clock as written, whatever its time zone."""
    try:
        when = datetime.fromisoformat(text[:10] if whole_day else text).replace(tzinfo=None)
    except ValueError:
        return np.nan
    return (when - datetime.min).total_seconds() if _ISO_DATE.match(text) else np.nan


def _contents(table: Table, column: int, sign: str) -> str:
    name = table.title(column)
    if sign in _ORDERS and (known := (numbers := table.numbers(column))[~np.isnan(numbers)]).size:
        return f"{name} runs from {known.min():g} to {known.max():g}"
    seen = [text or BLANK_LABEL for text in table.levels(column).texts]
    return f"{name} holds {listing([*map(quoted, seen[:6]), *seen[6:]], 6)}"


def _fault(condition: str, cause: str) -> InputError:
    return InputError(f"{spell('where', condition)}: {cause}.", "where")

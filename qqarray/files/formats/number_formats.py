"""What a number means under Excel's format: a percentage, a censored result, or a date."""

import operator
import re
from collections.abc import Callable
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any, NamedTuple

from ..cells.notation import Kind, read_cell

Format = Callable[[Any], Any]

_DATE_IDS = [*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)]
BUILT_IN = {"9": "0%", "10": "0.00%", "46": "[h]"} | dict.fromkeys(map(str, _DATE_IDS), "d")
"""The formats that a file names by number alone, as far as they change a meaning."""

_LONGEST_CODE = 255  # characters, as in Excel
_TOKEN = re.compile(
    r"""
    "(?P<quoted>[^"]*)" | \\(?P<escaped>.) | [_*].
    | \[(?P<elapsed>h+|m+|s+)\]
    | \[(?P<comparison><=|>=|<>|<|>|=)\ *(?P<bound>[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\ *\]
    | \[\$(?P<currency>[^\]-]*)[^\]]*\] | \[[^\]]*\]
    | (?P<number>general | \.?[0#?][\d#?.,]* (?:e[-+][0#?]+ | \ */\ *[\d#?]+)?)
    | (?P<date>s\.0+ | [dmyhs])
    | (?P<percent>%) | (?P<end>;) | (?P<plain>.)
    """,
    re.IGNORECASE | re.VERBOSE,
)
_LITERALS = ("quoted", "escaped", "currency", "date", "percent", "plain")
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_ANY, _NEGATIVE = (operator.ne, float("nan")), (operator.lt, 0.0)
# The conditions that go without saying, by the count of sections.
_IMPLIED: dict[int, list[Any]] = {
    1: [_ANY],
    2: [(operator.ge, 0.0), _ANY],
    3: [(operator.gt, 0.0), _NEGATIVE, _ANY],
}
_FALSE_LEAP_DAY = 60  # Excel counts 29 February 1900


class _Section(NamedTuple):
    """The part of a format that shows the numbers which meet one condition."""

    condition: tuple[Callable[[Any, Any], Any], float]
    power: int = 0
    """Of ten: 2 for a percent sign, and -3 for each comma after the digits."""
    text: tuple[str, ...] = ()
    """What stands before and after the number, or in its place, if that has a meaning."""
    drops_minus: bool = False


def number_format(code: str, from_1904: bool) -> Format | None:
    """A function that gives a cell as Excel's format `code` shows it, but with all its digits.

    It is `None` if the format changes no meaning. `from_1904` says that dates count from 1904.

    >>> number_format("0.0%", False)(0.051), number_format('"<"0.0E+00', False)(1250.0)
    (5.1, '<1250')
    """
    parts: list[list[re.Match[str]]] = [[]]
    for token in _TOKEN.finditer(code[:_LONGEST_CODE]):
        if token["end"]:
            parts.append([])
        else:
            parts[-1].append(token)
    kinds = {token.lastgroup for token in parts[0]}
    if "elapsed" in kinds or ("date" in kinds and "number" not in kinds):
        return partial(_as_date, from_1904=from_1904, is_elapsed="elapsed" in kinds)
    # The section for text is the fourth, or else a last one that holds @.
    is_for_text = len(parts) > 1 and any(token["plain"] == "@" for token in parts[-1])
    parts = parts[: min(len(parts) - is_for_text, 3)]
    implied = list(_IMPLIED[len(parts)])
    if len(parts) == 2 and "bound" not in kinds:
        implied[1] = _NEGATIVE
    sections = list(map(_section, parts, implied))
    if not any(section.power or section.text for section in sections):
        return None
    return partial(_as_shown, sections=sections)


def _section(tokens: list[re.Match[str]], condition: Any) -> _Section:
    """What one section of a format, between semicolons, does to a number: its scale and text."""
    texts, percent, thousands = [""], 0, 0
    for token in tokens:
        if token["bound"]:
            condition = _COMPARISONS[token["comparison"]], float(token["bound"])
        elif digits := token["number"]:
            # What stands between digits, as in the fraction # ?/?, is part of the number.
            texts = [texts[0], ""]
            thousands = len(digits) - len(digits.rstrip(","))
        elif token.lastgroup in _LITERALS:
            texts[-1] += token[token.lastgroup]
        if token["percent"]:
            percent += 1
    # A 1 stands in for the number, to see how the shown cell would be read.
    if read_cell("1".join(texts)).kind == Kind.TEXT:
        # Unknown words may undo the scaling, as in 5.2K. A sign before the number still counts.
        texts, thousands = [texts[0], ""][: len(texts)], 0
    power = 2 * percent - 3 * thousands
    cell = read_cell("1".join(texts))
    is_censored = cell.kind > Kind.NUMBER
    is_percentage = percent and "".join(texts).strip() == "%"
    if is_percentage or not (is_censored or cell.unit):
        return _Section(condition, power)
    # Some laboratories store <0.5 as -0.5, and the format shows the sign in place of the minus.
    drops_minus = condition == _NEGATIVE and (is_censored or texts[0].endswith("-"))
    return _Section(condition, power, tuple(texts), drops_minus)


def _as_shown(value: Any, sections: list[_Section]) -> Any:
    """A cell's value under the first of a format's `sections` that applies to it."""
    if isinstance(value, str):
        # Text takes no format, but a fraction stored as text belongs with the percentages.
        if sections[0].power <= 0:
            return value
        cell = read_cell(value)
        if cell.kind != Kind.NUMBER or cell.unit or abs(cell.value) > 1:
            return value
        value = cell.value
    for section in sections:
        holds, bound = section.condition
        if holds(value, bound):
            break
    else:
        return value
    if section.drops_minus:
        value = -value
    if section.power:
        value = float(f"{value * 10.0**section.power:.15g}")
    if not section.text:
        return value
    # A fourth decimal, or the lack of any, keeps 1.234 from being read as thousands.
    return re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value:.15g}").join(section.text)


def _as_date(days: Any, from_1904: bool, is_elapsed: bool) -> Any:
    """Excel's count of `days` as the text of a date, a time or, if `is_elapsed`, a duration."""
    if isinstance(days, str):
        return days
    epoch = datetime(1899, 12, 31 if days < _FALSE_LEAP_DAY else 30)
    try:
        elapsed = timedelta(milliseconds=round(days * 86_400_000))
        moment = (datetime(1904, 1, 1) if from_1904 else epoch) + elapsed
    except (OverflowError, ValueError):
        return days
    if is_elapsed:
        return str(elapsed)
    if 0 <= days < 1:
        return str(moment.time())
    return str(moment.date() if moment.time() == time() else moment)

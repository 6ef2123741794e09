"""What a cell means: a number, a censored result, a missing one, or text."""

import html
import math
import re
import unicodedata
from enum import IntEnum
from typing import NamedTuple

from ...common.units import UNIT
from . import vocabulary


class Kind(IntEnum):
    BLANK = 0
    MISSING = 1
    TEXT = 2
    NUMBER = 3
    BELOW = 4
    ABOVE = 5


class Separator(IntEnum):
    """What a number's spelling says about the decimal mark."""

    SILENT = 0  # 12
    POINT = 1  # 1.5 or 1,234,567
    COMMA = 2  # 1,5 or 1.234.567
    POINT_OR_THOUSANDS = 3  # 1.234
    COMMA_OR_THOUSANDS = 4  # 1,234


class Cell(NamedTuple):
    kind: Kind
    value: float = math.nan
    separator: Separator = Separator.SILENT
    unit: str = ""
    worded: bool = False
    """Whether the number came with more than a sign: a flag, a unit or words."""


_TEXT = Cell(Kind.TEXT)
_LONGEST = 80  # characters; more is a comment
_SIDES = {"": Kind.NUMBER, "<": Kind.BELOW, ">": Kind.ABOVE}
_NUMBER = re.compile(
    r"(?:(?P<side>[<>])=? ?)?(?P<sign>[+-]?)(?P<digits>[\d.,][\d.,' ]*?)(?P<power>[eE][+-]?\d+)?"
    r" ?(?P<percent>%?)"
)
_SPELLINGS = [
    (Separator.SILENT, re.compile(r"\d+|[1-9]\d{0,2}([ ']\d{3})+")),
    (Separator.POINT_OR_THOUSANDS, re.compile(r"[1-9]\d{0,2}\.\d{3}")),
    (Separator.COMMA_OR_THOUSANDS, re.compile(r"[1-9]\d{0,2},\d{3}")),
    (Separator.POINT, re.compile(r"\d+\.\d*|\.\d+|[1-9]\d{0,2}([, '])\d{3}(\1\d{3})*(\.\d+)?")),
    (Separator.COMMA, re.compile(r"\d*,\d+|[1-9]\d{0,2}([. '])\d{3}(\1\d{3})*(,\d+)?")),
]
_SYMBOLS = str.maketrans(
    {"≤": "<", "≦": "<", "⩽": "<", "≥": ">", "≧": ">", "⩾": ">", "−": "-", "–": "-", "’": "'"}
    | dict.fromkeys("\u200b\u200e\u200f\ufeff\ufe0f", "")
)
# A number that is glued to Latin letters before it is an identifier: S001, ND-12.
_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z_-]*\d.*")
_AMID_WORDS = re.compile(
    r"(?P<before>(?:\D*?[^\dA-Za-z.,+_-])??)"
    r"(?P<number>[+-]?[.,]?\d+(?:[.,']\d+| \d{3}(?!\d))*(?:[eE][+-]?\d+)?)(?P<after>.*)"
)
_UNIT_FIRST = re.compile(rf"[(\[]?({UNIT})[)\]]?(?![\w/])", re.IGNORECASE)
_RANGE_LAST = re.compile(r" ?[(\[][\d.,]+ ?- ?[\d.,]+[)\]]$")
_GLUED = re.compile(r"[+-].*|[A-GI-KM-Za-z]")  # 2+ is a grade, and 12A a label
_FORMULA = re.compile(r'^= ?("?)([<>]?[-\d.,]+)\1$')
# HL7's type SN is comparator^number. With more parts it is a range or a ratio, and no one number.
_STRUCTURED_NUMERIC = re.compile(r"^(?:=|([<>]=?))?\^([^^]*)\^*$")
_BRACKETS = str.maketrans("()[]:", "     ")


def read_cell(text: str) -> Cell:
    """What a cell's text means: its kind, and any number and unit.

    A number like 1,234 is taken as a decimal until the file settles it.

    >>> for text in ["< 0,5", "52 U/L H", "ND (<0.6)", "S001"]:
    ...     cell = read_cell(text)
    ...     print(cell.kind.name, cell.value, repr(cell.unit))
    BELOW 0.5 ''
    NUMBER 52.0 'U/L'
    BELOW 0.6 ''
    TEXT nan ''
    """
    if _IDENTIFIER.fullmatch(text):
        return _TEXT
    text = _tidy(text)
    if not text:
        return Cell(Kind.BLANK)
    if cell := _plain(text):
        return cell
    if len(text) > _LONGEST:
        return _TEXT
    if parts := _AMID_WORDS.fullmatch(text):
        return _worded(parts["before"], parts["number"], parts["after"])
    return Cell(Kind.MISSING if vocabulary.MISSING.fullmatch(text) else _side(text) or Kind.TEXT)


def split_word(text: str) -> tuple[str, str] | None:
    """The number and the words after it, as two texts, or `None` if the cell is not of that form.

    >>> split_word("5,9 erhöht")
    ('5,9', 'erhöht')
    """
    parts = _AMID_WORDS.fullmatch(_tidy(text)[:_LONGEST])
    if parts and not parts["before"] and re.fullmatch(r"\D+", parts["after"]):
        return parts["number"], parts["after"].strip()
    return None


def _tidy(text: str) -> str:
    """A cell's text with plain symbols and single spaces, unwrapped from a formula, HTML or HL7."""
    if not text.isascii():
        # Superscripts stay as they are, or 10³ would turn into 103.
        text = "".join(c if c in "⁰¹²³⁴⁵⁶⁷⁸⁹µ" else unicodedata.normalize("NFKC", c) for c in text)
        text = text.translate(_SYMBOLS)
    if text.startswith("="):
        # ="4.3" keeps a spreadsheet from making a date of it.
        text = _FORMULA.sub(r"\2", text)
    elif text.startswith("&"):
        text = html.unescape(text)
    elif "^" in text[:3]:
        text = _STRUCTURED_NUMERIC.sub(r"\1\2", text.strip())
    return " ".join(text.split())


def _plain(text: str) -> Cell | None:
    """A bare number, which may have a sign or a percent mark: <0,5 or 45%."""
    if not (number := _NUMBER.fullmatch(text)):
        return None
    side, sign, digits, power, percent = number.groups("")
    for separator, spelling in _SPELLINGS:
        if spelling.fullmatch(digits):
            comma = separator in (Separator.COMMA, Separator.COMMA_OR_THOUSANDS)
            digits = digits.replace("." if comma else ",", "").replace(",", ".")
            if power and separator >= Separator.POINT_OR_THOUSANDS:
                separator = Separator.COMMA if comma else Separator.POINT
            value = float(sign + digits.replace(" ", "").replace("'", "") + power)
            return Cell(_SIDES[side], value, separator, percent)
    return None


def _side(text: str) -> Kind | None:
    if vocabulary.BELOW.fullmatch(text):
        return Kind.BELOW
    return Kind.ABOVE if vocabulary.ABOVE.fullmatch(text) else None


def _worded(before: str, number: str, after: str) -> Cell:
    """The cell for a number amid words, as in "less than 5" or "52 U/L H"."""
    if not (cell := _plain(number)) or _GLUED.fullmatch(after):
        return _TEXT
    after, unit = _RANGE_LAST.sub("", after).strip(), ""
    first, _, rest = after.partition(" ")
    if found := _UNIT_FIRST.match(after):
        after, unit = after[found.end() :], found[1]
    elif _is_flag(first) and (found := _UNIT_FIRST.fullmatch(rest)):
        after, unit = "", found[1]
    before, after = (" ".join(part.translate(_BRACKETS).split()) for part in (before, after))

    if sign := re.search(r"([<>])=?$", before):
        # The sign says all, whatever the words around it.
        side, known = _SIDES[sign[1]], not re.search(r"\d", after)
    else:
        sides = [_meaning(before), _meaning(after)]
        side = Kind(max(sides))
        known = Kind.TEXT not in sides and sides != [Kind.BELOW, Kind.ABOVE]
        known = known and not vocabulary.OUT_OF_RANGE.fullmatch(after)
    return Cell(side, cell.value, cell.separator, unit, True) if known else _TEXT


def _meaning(text: str) -> Kind:
    """The kind that words beside a number give it: plain, below or above, or text if unknown."""
    if _is_flag(text):
        return Kind.NUMBER
    if vocabulary.LESS.fullmatch(text) or vocabulary.NON_DETECT_CODE.fullmatch(text):
        return Kind.BELOW
    return Kind.ABOVE if vocabulary.MORE.fullmatch(text) else _side(text) or Kind.TEXT


def _is_flag(text: str) -> bool:
    text = text.translate(_BRACKETS).strip()
    parts = [text] if vocabulary.FLAG.fullmatch(text) else re.findall(r"\w+|[^\w\s,]+", text)
    return all(map(vocabulary.FLAG.fullmatch, parts))

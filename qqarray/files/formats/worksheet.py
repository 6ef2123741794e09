"""The XML of an xlsx file, parsed as it is unpacked: cells as shown, hidden and merged."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import IO, Any
from xml.parsers import expat

import numpy as np

from ..cells.grid import LONGEST_TEXT, Grid, check_bytes, check_cells, column_number
from .number_formats import Format

Attributes = dict[str, str]

_NAMESPACES = [
    "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    "http://purl.oclc.org/ooxml/spreadsheetml/main",  # strict OOXML
]
_BLOCK = 1 << 20  # bytes
_LONGEST_TAG = 16 * _BLOCK  # expat reads an unfinished tag again with every block


def tag_names(*names: str) -> dict[str, str]:
    """A spreadsheet's tags, by each name that the parser may give them."""
    prefixes = ["", *(f"{namespace} " for namespace in _NAMESPACES)]
    return {prefix + name: name for prefix in prefixes for name in names}


def parse(
    stream: IO[bytes],
    start: Callable[[str, Attributes], None],
    end: Callable[[str], Any],
    text: Callable[[str], None] | None = None,
) -> None:
    """Call `start` and `end` at each tag, and `text` for what lies between."""
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    while block := stream.read(_BLOCK):
        parser.Parse(block)
        if stream.tell() - parser.CurrentByteIndex > _LONGEST_TAG:
            raise ValueError("a tag is too long")
    parser.Parse(b"", True)


def _refuse_doctype(*_: Any) -> None:
    """OOXML forbids it, as its entities can unpack to any size."""
    raise ValueError("its XML declares a document type")


def elements(stream: IO[bytes], *paths: str) -> dict[str, list[Attributes]]:
    """The attributes of the elements at each path, written as parent/child."""
    found = defaultdict(list)
    parents = [""]

    def start(name: str, attributes: Attributes) -> None:
        name = name.rpartition(" ")[2]
        if (path := f"{parents[-1]}/{name}") in paths:
            found[path].append({key.rpartition(" ")[2]: v for key, v in attributes.items()})
        parents.append(name)

    parse(stream, start, lambda _: parents.pop())
    return found


def is_true(attribute: str | None) -> bool:
    return attribute in ("1", "true")


_TAGS = tag_names("c", "v", "t", "f", "rPh", "is", "si", "row", "col", "mergeCell")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")  # how a character is written that XML forbids
_EXACT_DIGITS = 15  # of a float
_DIGITS = "0123456789"


class Worksheet:
    """Holds only the cells that are filled, as one stray entry can span billions of empty ones.

    The part of shared strings is read likewise, and adds to `strings`.
    """

    def __init__(
        self, stream: IO[bytes], strings: list[str], formats: dict[str, Format | None]
    ) -> None:
        self.strings, self.formats = strings, formats
        self.values: list[Any] = []
        self.rows, self.columns = array("i"), array("i")  # of the values, from 1
        self.hidden_rows: list[int] = []
        self.hidden_columns: list[slice] = []
        self.merged: list[str] = []

        self._row = self._column = 0
        self._cell: Attributes = {}
        self._text = ""
        self._pieces: list[str] = []  # of the text in one element
        self._runs: list[str] = []  # of a string that changes its font midway
        self._has_formula = self._is_phonetic = self._row_has_address = False
        parse(stream, self._start, self._end, self._pieces.append)

    def _start(self, name: str, attributes: Attributes) -> None:
        """c is a cell, v its value, t text, f a formula, rPh a pronunciation; r is an address."""
        tag = _TAGS.get(name)
        if tag == "c":
            self._cell, self._text, self._has_formula = attributes, "", False
            # A cell or a row without an address follows the one before it.
            if "r" not in attributes:
                self._column += 1
            elif self._row_has_address:
                self._column = _column(attributes["r"].rstrip(_DIGITS))
            else:
                self._row, self._column = _place(attributes["r"])
        elif tag == "v" or tag == "t":
            self._pieces.clear()
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
            self._row_has_address = "r" in attributes
            if is_true(attributes.get("hidden")):
                self.hidden_rows.append(self._row)
            check_cells(len(self.values))
        elif tag == "f":
            self._has_formula = True
        elif tag == "rPh":
            self._is_phonetic = True
        elif tag == "col" and is_true(attributes.get("hidden")):
            self.hidden_columns.append(slice(int(attributes["min"]) - 1, int(attributes["max"])))
        elif tag == "mergeCell":
            self.merged.append(attributes["ref"])

    def _end(self, name: str) -> None:
        """Store what a tag completes: c is a cell, "is" its own string, and si a shared one."""
        tag = _TAGS.get(name)
        if tag == "v":
            self._text = "".join(self._pieces)
        elif tag == "c":
            if (self._text or self._has_formula) and (value := self._value()) != "":
                self.values.append(value)
                self.rows.append(self._row)
                self.columns.append(self._column)
        elif tag == "t" and not self._is_phonetic:
            self._runs += self._pieces
        elif tag == "is":
            self._text = "".join(self._runs)
            self._runs.clear()
        elif tag == "si":
            self.strings.append(_unescaped("".join(self._runs)))
            self._runs.clear()
        elif tag == "rPh":
            self._is_phonetic = False

    def _value(self) -> Any:
        """The cell as shown. Types are n number, s shared string, b boolean, e error and d date."""
        text, kind = self._text, self._cell.get("t", "n")
        value: Any
        if not text:
            # A program that writes formulas may leave it to the spreadsheet to work them out.
            return "#formula (never calculated)" if kind != "str" else ""
        if kind == "n":
            try:
                value = float(text)
            except ValueError:
                return _unescaped(text)
            if len(text) > _EXACT_DIGITS and text.isdigit() and value < float("inf"):
                value = int(text)
        elif kind == "s":
            value = self.strings[int(text)]
        elif kind == "b":
            return str(is_true(text.strip()))
        elif kind == "e":
            return f"{text} (error)"
        elif kind == "d":
            return text.replace("T", " ").removesuffix("Z").removesuffix(" 00:00:00").strip()
        else:
            value = _unescaped(text)
        # The styles of rows and columns are only for cells that the file does not hold.
        shown = self.formats.get(self._cell.get("s", "0"))
        return shown(value) if shown else value

    @property
    def size(self) -> int:
        """The cells of the least rectangle that holds all that are filled."""
        if not self.values:
            return 0
        return (int(np.ptp(self.rows)) + 1) * (int(np.ptp(self.columns)) + 1)

    def grid(self) -> Grid:
        """Empty rows above the table are kept, so that row numbers are Excel's."""
        rows, columns = np.asarray(self.rows) - 1, np.asarray(self.columns) - 1
        if min(rows.min(), columns.min()) < 0:
            raise ValueError("a cell lies outside the sheet")
        height, width = int(rows.max()) + 1, int(columns.max()) + 1
        check_cells(height * width)
        check_bytes(sum(len(v) for v in self.values if type(v) is str), "The workbook unpacks to")
        cells = np.full((height, width), "", dtype=object)
        cells[rows, columns] = np.fromiter(self.values, dtype=object)
        is_hidden = np.zeros(width, dtype=bool)
        for span in self.hidden_columns:
            is_hidden[span] = True
        hidden = (np.flatnonzero(is_hidden) + 1).tolist()
        merged = self._merged_downwards(height, width)
        return Grid(cells, hidden_rows=self.hidden_rows, hidden_columns=hidden, merged=merged)

    def _merged_downwards(self, height: int, width: int) -> list[tuple[int, int, int]]:
        """As `Grid.merged`. Overlaps are dropped, so together they are no larger than the grid."""
        spans = set()
        for corners in (reference.split(":") for reference in self.merged):
            (first, column), (last, _) = _place(corners[0]), _place(corners[-1])
            if 0 < first < min(last, height) and column <= width:
                spans.add((column - 1, first - 1, min(last, height) - 1))
        kept: list[tuple[int, int, int]] = []
        for column, first, last in sorted(spans):
            if not kept or (column, first) > (kept[-1][0], kept[-1][2]):
                kept.append((column, first, last))
        return kept


def _place(address: str) -> tuple[int, int]:
    """The row and the column, from 1."""
    letters = address.rstrip(_DIGITS)
    return int(address[len(letters) :]), _column(letters)


@cache
def _column(letters: str) -> int:
    if not re.fullmatch(r"\$?[A-Za-z]{1,3}\$?", letters):
        raise ValueError("a cell has no valid address")
    return column_number(letters.strip("$").upper().encode())


def _unescaped(text: str) -> str:
    text = text[:LONGEST_TEXT]
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text

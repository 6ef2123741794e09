"""CSV and its relatives."""

import csv
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np

from ...common import InputError, quoted
from ...common.arrays import Integers, Objects
from ..cells.grid import Grid, check_cells
from ..cells.notation import Kind, read_cell
from .decoding import decode

_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ","}
_SEP_LINE = re.compile(r'"?sep=([^\n])"?[^\w\n]*(?=\n)', re.IGNORECASE)
# Small pieces stay in the processor's cache, and out of the garbage collector's way.
_PIECE, _ROWS_AT_ONCE, _MOST_KNOWN = 1 << 18, 500, 50_000
_TALL = 50_000  # rows


def read_delimited(content: bytes, encoding: str | None, delimiter: str | None) -> Grid:
    text, notes = decode(content, encoding)
    text, delimiter = find_delimiter(text, delimiter)
    check_cells(text.count(delimiter) + text.count("\n"))
    cells, lengths = split_rows(text, delimiter)
    return Grid(cells, delimiter=delimiter, lengths=lengths, notes=notes)


def find_delimiter(text: str, given: str | None) -> tuple[str, str]:
    """The start of a file without Excel's sep= line, and its delimiter."""
    if re.match(r"\s*(<(!doctype|html|\?xml|table)|\[\s*\{|\{\s*\")", text, re.IGNORECASE):
        raise InputError("The file is HTML, XML or JSON, not a table; save it as CSV or xlsx.")
    if hint := _SEP_LINE.match(text):
        text, given = text[hint.end() :], given or hint[1]
    return text, _named(given) if given else _detect_delimiter(text)


def split_rows(text: str, delimiter: str, rows_before: int = 0) -> tuple[Objects, Integers]:
    """The text's cells, with short rows padded, and each row's own length."""
    try:
        flat, lengths = _split(text, delimiter, strict=True)
    except csv.Error:
        _check_quotes(text, delimiter, rows_before)
        flat, lengths = _split(text, delimiter, strict=False)
    width = int(lengths.max(initial=0))
    check_cells(len(lengths) * width)
    if len(flat) == len(lengths) * width:
        return flat.reshape(len(lengths), width), lengths
    cells = np.full((len(lengths), width), "", dtype=object)
    cells[np.arange(width) < lengths[:, None]] = flat
    return cells, lengths


def _named(delimiter: str) -> str:
    character = {**_DELIMITERS, "space": " ", "\\t": "\t"}.get(delimiter, delimiter)
    if len(character) != 1 or character in '"\r\n':
        raise InputError.of("delimiter", f"takes one character or tab, not {quoted(delimiter)}.")
    return character


def _detect_delimiter(text: str) -> str:
    """The delimiter that splits the first lines most cleanly, and into the most numbers."""
    starts = (line[0][:200] for line in re.finditer(r".+", text))
    lines = [re.sub(r'"[^"]*"?', _blank_quoted, line) for line in islice(starts, 60)]

    def is_possible(delimiter: str) -> bool:
        split = [line for line in lines if delimiter in line]
        # Lines that are numbers as they stand are one column with decimal commas.
        return 3 * len(split) >= len(lines) and not all(map(_is_result, split))

    def score(delimiter: str) -> float:
        """The share of lines that it splits cleanly, plus the share of cells that are numbers."""
        split = [line for line in lines if delimiter in line]
        texts = [[cell for cell in line.split(delimiter) if not _is_result(cell)] for line in split]
        clean = sum(set("".join(row)).isdisjoint(_DELIMITERS.values()) for row in texts)
        cells = sum(line.count(delimiter) + 1 for line in split)
        return clean / len(lines) + 1 - sum(map(len, texts)) / cells

    possible = list(filter(is_possible, _DELIMITERS.values())) or ["\t"]
    # Lists such as 3|17|42 look like a row of numbers, but the header has none.
    is_throughout = (all(d in line for line in lines) for d in possible)
    if "|" in possible and "|" not in lines[0] and any(is_throughout):
        possible.remove("|")
    return max(possible, key=score) if len(possible) > 1 else possible[0]


def _is_result(cell: str) -> bool:
    if cell.replace(".", "", 1).isdecimal():
        return True
    return not re.search(r"[;|\t]", cell.strip()) and read_cell(cell).kind >= Kind.NUMBER


def _blank_quoted(cell: re.Match[str]) -> str:
    return " 0 " if _is_result(cell[0].strip('"')) else "text"


def _pieces(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        yield text[start:end].removesuffix("\n")
        start = end


def _rows(text: str, delimiter: str, strict: bool) -> Any:
    lines = (line + "\n" for piece in _pieces(text) for line in piece.split("\n"))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _batches(text: str, delimiter: str, strict: bool) -> Iterator[tuple[list[str], list[int]]]:
    """The cells of some rows at a time, as a flat list, and those rows' lengths."""
    if '"' in text or delimiter == " " or delimiter + " " in text:
        reader = _rows(text, delimiter, strict)
        while rows := list(islice(reader, _ROWS_AT_ONCE)):
            yield list(chain.from_iterable(rows)), list(map(len, rows))
        return
    for piece in _pieces(text):
        lengths = [line.count(delimiter) + 1 for line in piece.split("\n")]
        yield piece.replace("\n", delimiter).split(delimiter), lengths


def _split(text: str, delimiter: str, strict: bool) -> tuple[Objects, Integers]:
    pieces, lengths = [np.empty(0, dtype=object)], array("q")
    known: dict[str, str] = {}
    for cells, more in _batches(text, delimiter, strict):
        lengths.extend(more)
        # A long table repeats its names and units, which are then held once.
        known = known if len(known) < _MOST_KNOWN else {}
        held = map(known.setdefault, cells, cells) if len(lengths) > _TALL else cells
        pieces.append(np.fromiter(held, dtype=object, count=len(cells)))
    return np.concatenate(pieces), np.array(lengths, dtype=int)


def _check_quotes(text: str, delimiter: str, rows_before: int) -> None:
    """Raise an error if a quoted cell runs past its line, as an unclosed one swallows rows."""
    reader, count = _rows(text + "\n\n", delimiter, strict=False), 0
    with suppress(csv.Error):
        for _ in reader:
            if reader.line_num > count + 1:
                break
            count += 1
        else:
            return
    row = rows_before + count + 1
    raise InputError(f"Row {row} has a quotation mark that is never closed, or an overlong cell.")

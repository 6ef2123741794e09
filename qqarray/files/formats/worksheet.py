"""What a worksheet shows and its stored values do not: formats, errors and hidden rows."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from html import unescape
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..cells.grid import Grid, column_number
from ..cells.notation import Kind, read_cell

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|\[([^\]]*)\]|[_*].|(general|[0#?][0#?.,]*)|(.)', re.I)
_CONDITION = re.compile(r"(<=|>=|<>|<|>|=)(-?\d+\.?\d*)")
_HOLDS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "=": np.equal,
    "<>": np.not_equal,
}
_DIGITS = "\0"


def as_shown(grid: Grid, content: bytes, sheet: str) -> Grid:
    """The cells as the sheet would save them in a CSV file, but with all their digits."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        xml, styles = _parts(archive, sheet)
    cells: Any = grid.cells
    for style, sections in _formats(styles).items():
        for row, column, _ in _cells_with(xml, rb"""s=["']%d["']""" % style):
            if row < len(cells) and column < cells.shape[1]:
                cells[row, column] = _shown(cells[row, column], sections)
    for row, column, end in _cells_with(xml, rb"""t=["']e["']"""):
        found = re.search(rb"v>(#[^<]*)<", xml[end : xml.find(b"c>", end)])
        if row < len(cells) and column < cells.shape[1]:
            cells[row, column] = f"{unescape(found[1].decode()) if found else '#'} (error)"
    # A program that writes formulas may leave it to the spreadsheet to work them out.
    for formula in re.finditer(rb"</f>(?:<v ?/>|<v></v>)?</c>", xml):
        tag = xml[xml.rfind(b"<c ", 0, formula.start()) : formula.end()]
        for row, column, _ in [] if b't="str"' in tag else _cells_with(tag, b" r="):
            if row < len(cells) and column < cells.shape[1]:
                cells[row, column] = "#formula (never calculated)"

    rows, columns = list[int](), list[int]()
    for found in re.finditer(rb"""hidden=["'](1|true)""", xml):
        name, given, _ = _tag_at(xml, found.start())
        if name == b"row" and given.get(b"r", b"").isdigit():
            rows.append(int(given[b"r"]))
        elif name == b"col" and (given.get(b"min", b"x") + given.get(b"max", b"x")).isdigit():
            columns += range(int(given[b"min"]), min(int(given[b"max"]), cells.shape[1]) + 1)
    return replace(grid, hidden_rows=rows, hidden_columns=columns)


def _parts(archive: zipfile.ZipFile, sheet: str) -> tuple[bytes, bytes]:
    """The XML of a sheet, and that of the styles."""
    names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def read(name: str) -> bytes:
        return archive.read(names[name.lower()]) if name.lower() in names else b""

    book = next(name for name in names if name.endswith("workbook.xml"))
    folder, file = posixpath.split(book)
    wanted = [
        value
        for about in _elements(read(book), "sheet")
        for key, value in about.items()
        if about.get("name") == sheet and key.endswith("}id")
    ]
    xml = styles = b""
    for link in _elements(read(f"{folder}/_rels/{file}.rels"), "Relationship"):
        target = posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
        if link.get("Id") in wanted:
            xml = read(target)
        elif link.get("Type", "").endswith("/styles"):
            styles = read(target)
    return xml, styles


def _elements(xml: bytes, path: str) -> list[ElementTree.Element]:
    anywhere = ".//" + "/".join("{*}" + name for name in path.split("/"))
    return ElementTree.fromstring(xml).findall(anywhere) if xml else []


def _tag_at(xml: bytes, place: int) -> tuple[bytes, dict[bytes, bytes], int]:
    """The name, the attributes and the end of the tag around a place."""
    end = xml.find(b">", place)
    tag = xml[xml.rfind(b"<", 0, place) + 1 : end]
    given = dict(re.findall(rb"""([\w:]+)=["']([^"']*)""", tag))
    return tag.split()[0].rpartition(b":")[2], given, end


def _cells_with(xml: bytes, attribute: bytes) -> Iterator[tuple[int, int, int]]:
    """The row, the column and the tag's end of each cell that has an attribute."""
    for found in re.finditer(attribute, xml):
        name, given, end = _tag_at(xml, found.start())
        if name == b"c" and (at := re.fullmatch(rb"([A-Z]+)(\d+)", given.get(b"r", b""))):
            yield int(at[2]) - 1, column_number(at[1]) - 1, end


Section = tuple[re.Match[str] | None, str, bool]
"""Of a number format: its condition, its text with `_DIGITS` for the number, and if in percent."""


def _formats(styles: bytes) -> dict[int, list[Section]]:
    """The styles whose number format changes what a number means."""
    codes = _BUILT_IN | {
        about.get("numFmtId"): about.get("formatCode", "")
        for about in _elements(styles, "numFmts/numFmt")
    }
    formats = {
        style: _sections(codes.get(about.get("numFmtId", ""), ""))
        for style, about in enumerate(_elements(styles, "cellXfs/xf"))
    }
    return {
        style: sections
        for style, sections in formats.items()
        if any(percent or _matters(text.replace(_DIGITS, "1")) for _, text, percent in sections)
    }


def _sections(code: str) -> list[Section]:
    sections: list[Section] = [(None, "", False)]
    for quoted, escaped, bracketed, digits, other in _FORMAT_PART.findall(code):
        condition, text, percent = sections[-1]
        if other == ";":
            sections.append((None, "", False))
            continue
        text += _DIGITS if digits else quoted + escaped + other
        sections[-1] = _CONDITION.fullmatch(bracketed) or condition, text, percent or other == "%"
    return sections[:3]  # a fourth is for text


def _matters(text: str) -> bool:
    cell = read_cell(text)
    return cell.kind > Kind.NUMBER or bool(cell.unit)


def _shown(value: Any, sections: list[Section]) -> float | str:
    if isinstance(value, str):
        # Text takes no format, but a fraction stored as text belongs with the percentages.
        cell = read_cell(value)
        if not sections[0][2] or cell.kind != Kind.NUMBER or cell.unit or abs(cell.value) > 1:
            return value
        value = cell.value
    if any(condition for condition, _, _ in sections):
        suits = (s for s in sections if not s[0] or _HOLDS[s[0][1]](value, float(s[0][2])))
        _, text, percent = next(suits, sections[-1])
    else:
        place = 0 if value > 0 else 1 if value < 0 else 2
        _, text, percent = sections[place if place < len(sections) else 0]
        # Some laboratories store <0.5 as -0.5, and the format shows the sign in place of the minus.
        if 1 == place < len(sections) and read_cell(text.replace(_DIGITS, "1")).kind > Kind.NUMBER:
            value = -value
    if percent:
        value = float(f"{100 * value:.15g}")
    # A fourth decimal, or the lack of any, keeps 1.234 from being read as thousands.
    digits = re.sub(r"(\.\d{3})$", r"\g<1>0", f"{value:.15g}")
    text = text.replace(_DIGITS, digits)
    return text if text.replace(" ", "") != f"{digits}%" and _matters(text) else value

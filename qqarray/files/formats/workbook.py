"""Excel workbooks: the parts of an xlsx file, the sheets of an xls, and the choice of a sheet."""

import io
import os
import pickle
import posixpath
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import IO, Any, NamedTuple
from xml.parsers.expat import ExpatError

import numpy as np

from ...common import InputError, listing, quoted, spell
from ..cells.coded import plain_cells
from ..cells.grid import Grid, check_bytes, check_cells
from . import xls_process
from .number_formats import BUILT_IN, Format, number_format
from .worksheet import Worksheet, elements, is_true


class Xlsx:
    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        parts = self._archive.infolist()
        # zipfile never unpacks a part beyond the size that it declares.
        check_bytes(sum(part.file_size for part in parts), "The workbook unpacks to")
        self._parts = {part.filename.lower().replace("\\", "/"): part for part in parts}

        path = next((name for name in self._parts if name.endswith("workbook.xml")), "workbook.xml")
        book = elements(self._open(path), "sheets/sheet", "workbook/workbookPr")
        links = self._links(path)
        self._sheets = {sheet["name"]: links[sheet["id"]][1] for sheet in book["sheets/sheet"]}
        if len(set(self._sheets.values())) < len(self._sheets):
            raise ValueError("several sheets share one part")
        self.names = list(self._sheets)
        shown = [each for each in book["sheets/sheet"] if each.get("state", "visible") == "visible"]
        self.visible = [each["name"] for each in shown if links[each["id"]][0] == "worksheet"]

        by_type = {kind: target for kind, target in links.values() if target in self._parts}
        self._strings: list[str] = []
        if "sharedStrings" in by_type:
            # This is called only to fill `_strings`.
            Worksheet(self._open(by_type["sharedStrings"]), self._strings, {})
        from_1904 = any(is_true(each.get("date1904")) for each in book["workbook/workbookPr"])
        self._formats = self._styles(by_type["styles"], from_1904) if "styles" in by_type else {}

    def sheet(self, name: str) -> Worksheet:
        return Worksheet(self._open(self._sheets[name]), self._strings, self._formats)

    def _open(self, path: str) -> IO[bytes]:
        if path not in self._parts:
            raise ValueError(f"it has no {path}")
        return self._archive.open(self._parts[path])

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """The type and the path of each part that a part refers to, by its ID."""
        folder, file = posixpath.split(path)
        stream = self._open(posixpath.join(folder, "_rels", f"{file}.rels"))
        links = {}
        for link in elements(stream, "Relationships/Relationship")["Relationships/Relationship"]:
            target = posixpath.join(folder, link["Target"].lower().replace("\\", "/"))
            kind = posixpath.basename(link["Type"])
            links[link["Id"]] = kind, posixpath.normpath(target).lstrip("/")
        return links

    def _styles(self, path: str, from_1904: bool) -> dict[str, Format | None]:
        """Each style's number format, by the style's number as a cell writes it."""
        styles = elements(self._open(path), "numFmts/numFmt", "cellXfs/xf")
        own = {each["numFmtId"]: each.get("formatCode", "") for each in styles["numFmts/numFmt"]}
        codes, parsed = BUILT_IN | own, cache(number_format)
        used = (codes.get(style.get("numFmtId", "0"), "") for style in styles["cellXfs/xf"])
        return {str(number): parsed(code, from_1904) for number, code in enumerate(used)}


_UNSEEN = (
    "The number formats and hidden rows of an xls file were not seen: 5.1% is read as 0.051, and "
    'a "<" that a format adds is lost. Save it as xlsx if it has any.'
)


class XlsSheet(NamedTuple):
    size: int
    rows: list[list[Any]]

    def grid(self) -> Grid:
        check_cells(len(self.rows) * len(self.rows[0]))
        return Grid(plain_cells(np.array(self.rows, dtype=object)), notes=[_UNSEEN])


class Xls:
    def __init__(self, content: bytes) -> None:
        done = subprocess.run(
            [sys.executable, "-P", xls_process.__file__],
            input=content,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"},
        )
        if done.returncode:
            complaint = done.stderr.decode(errors="replace").strip()
            if not complaint or "memory" in complaint.lower():
                raise MemoryError
            raise ValueError(complaint.splitlines()[-1])
        self._sheets, self.visible = pickle.loads(done.stdout)
        self.names = list(self._sheets)

    def sheet(self, name: str) -> XlsSheet:
        return XlsSheet(*self._sheets[name])


_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BAD_ARCHIVE = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError
_BAD_CONTENT = ExpatError, ValueError, LookupError, OverflowError


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _XLS))


def read_workbook(content: bytes, sheet: str | int | None) -> Grid:
    with _opened(content) as book:
        return _main_sheet(book) if sheet is None else _named_sheet(book, sheet)


def visible_sheets(content: bytes) -> list[str]:
    with _opened(content) as book:
        return list(dict.fromkeys(book.visible))


@contextmanager
def _opened(content: bytes) -> Iterator[Xlsx | Xls]:
    try:
        yield Xlsx(content) if content.startswith(_ZIP) else Xls(content)
    except InputError:
        raise
    except (*_BAD_ARCHIVE, *_BAD_CONTENT) as error:
        raise InputError(
            f"The file is not a readable Excel workbook ({quoted(error, 60)}); save it again as "
            "xlsx or CSV."
        ) from None


def _named_sheet(book: Xlsx | Xls, wanted: str | int) -> Grid:
    by_key = {str(number): name for number, name in enumerate(book.names, 1)}
    by_key |= {name.strip().casefold(): name for name in book.names}
    if (name := by_key.get(str(wanted).strip().casefold())) is None:
        message = f"No sheet {quoted(wanted)}; the sheets are {listing(book.names)}."
        raise InputError(message, "sheet")
    sheet = book.sheet(name)
    if not sheet.size:
        raise InputError(f"Sheet {quoted(name)} is empty.")
    return replace(sheet.grid(), sheet=name)


def _main_sheet(book: Xlsx | Xls) -> Grid:
    sheets = {name: book.sheet(name) for name in dict.fromkeys(book.visible)}
    sizes = {name: size for name, sheet in sheets.items() if (size := sheet.size)}
    if not sizes:
        raise InputError("The workbook is empty.")
    # A cover sheet or a page of notes is much smaller than the data.
    largest = max(sizes.values())
    chosen = next(name for name, size in sizes.items() if 2 * size > largest)
    grid = sheets[chosen].grid()
    others = [quoted(name) for name in sizes if name != chosen]
    note = f"Read sheet {quoted(chosen)}, not {listing(others)}; {spell('sheet')} picks another."
    return replace(grid, sheet=chosen, notes=[note, *grid.notes] if others else grid.notes)

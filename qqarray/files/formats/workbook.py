"""Excel workbooks, and the choice of a sheet."""

import os
import pickle
import subprocess
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple
from xml.parsers.expat import ExpatError

import numpy as np

from ...common.errors import InputError
from ...common.formatting import listing, quoted
from ...common.spelling import spell
from ..cells.coded import plain_cells
from ..cells.grid import Grid, check_cells
from . import xls_process
from .xlsx import Xlsx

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

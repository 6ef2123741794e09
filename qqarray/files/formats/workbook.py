"""Excel workbooks."""

import io
import re
import zipfile
import zlib
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from ...common.errors import InputError
from ...common.phrases import listing, quoted
from ...common.spelling import spell
from ..cells.grid import Grid, check_bytes, check_cells, column_number, plain_cells
from .worksheet import as_shown

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ParseError
_UNREADABLE = "The file is not a readable Excel workbook{}; save it again as xlsx or CSV."


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _XLS))


def read_workbook(content: bytes, sheet: str | int | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            _check_unpacked_size(content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        chosen, notes = _choose_sheet(workbook, sheet)
        # Empty rows above the table are kept, so that row numbers are Excel's.
        rows = chosen.to_python(skip_empty_area=False) if chosen.height else []
        grid = Grid(plain_cells(np.array(rows, dtype=object)), notes=notes)
        if rows and content.startswith(_ZIP):
            grid = as_shown(grid, content, chosen.name)
    except (CalamineError, *_DAMAGE) as error:
        raise InputError(_UNREADABLE.format(f" ({quoted(error, 60)})")) from None
    if not rows:
        raise InputError(f"Sheet {quoted(chosen.name)} is empty.")
    return grid


def _check_unpacked_size(content: bytes) -> None:
    """A small file can unpack to gigabytes, or span billions of cells with one stray entry."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        if not any(part.filename.lower().endswith("workbook.xml") for part in parts):
            raise InputError(_UNREADABLE.format(""))
        check_bytes(sum(part.file_size for part in parts), "The workbook unpacks to")
        for part in parts:
            # Reading also proves the declared size, through the checksum.
            with archive.open(part) as stream:
                xml = stream.read(part.file_size)
            letters = set(re.findall(rb"""r=["'](?<=\sr=.)([A-Z]{1,3})\d""", xml))
            if letters and b"sheetData" in xml:
                rows = set(re.findall(rb"""r=["'](?<=\sr=.)[A-Z]{1,3}(\d{1,10})""", xml))
                check_cells(max(map(column_number, letters)) * max(map(int, rows)))


def _choose_sheet(workbook: Any, wanted: str | int | None) -> tuple[Any, list[str]]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    names = workbook.sheet_names
    if wanted is not None:
        by_key = {str(number): name for number, name in enumerate(names, 1)}
        by_key |= {name.strip().casefold(): name for name in names}
        if (name := by_key.get(str(wanted).strip().casefold())) is None:
            raise InputError(
                f"No sheet {quoted(wanted)}; the sheets are {listing(names)}.", "sheet"
            )
        return workbook.get_sheet_by_name(name), []

    sheets = [
        workbook.get_sheet_by_name(about.name)
        for about in workbook.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
    ]
    sheets = [sheet for sheet in sheets if sheet.height]
    if not sheets:
        raise InputError("The workbook is empty.")
    # A cover sheet or a page of notes is much smaller than the data.
    largest = max(sheet.height * sheet.width for sheet in sheets)
    chosen = next(sheet for sheet in sheets if 2 * sheet.height * sheet.width > largest)
    others = [quoted(sheet.name) for sheet in sheets if sheet is not chosen]
    note = (
        f"Read sheet {quoted(chosen.name)}, not {listing(others)}; {spell('sheet')} picks another."
    )
    return chosen, [note] if others else []

"""Small simulated tables, and the ways of saving and reading them that the tests share."""

import io
import struct

import numpy as np
import openpyxl
from numpy.testing import assert_array_equal

from qqarray.common.findings import Weight
from qqarray.common.formatting import cell_text
from qqarray.common.spelling import spoken_by
from qqarray.files.read_options import ReadOptions
from qqarray.files.reader import read_panel

_rng = np.random.default_rng(14)
N = 80
IDS = [f"P-{i:03}" for i in range(1, N + 1)]
SEX = ["F", "M"] * (N // 2)
GGT = _rng.lognormal(3.2, 0.45, N).round()
CA = _rng.normal(2.35, 0.09, N).round(2)
IL6 = _rng.lognormal(0.5, 0.8, N).round(2)
LOW = IL6 < 1
"""Below IL-6's detection limit of 1."""
AT_LIMIT = np.maximum(IL6, 1)


def read(content, labels=None, keep=None, **options):
    """Text or bytes as a file, with messages as the command words them."""
    content = content.encode() if isinstance(content, str) else content
    source = io.BytesIO(content) if isinstance(content, bytes) else content
    with spoken_by("command"):
        return read_panel(source, ReadOptions(**options), labels, keep)


def checks(panel):
    return [finding for finding in panel.findings if finding.weight == Weight.CHECK]


def ids_of(panel):
    if panel.id_column is None:
        return None
    return list(map(cell_text, panel.table.column(panel.id_column)))


def rows_of(**columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def csv(rows, delimiter=","):
    def text(cell):
        return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else str(cell)

    return "".join(delimiter.join(map(text, row)) + "\n" for row in rows)


def wide(**columns):
    return csv(rows_of(id=IDS, **columns))


def workbook(change=lambda sheet: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell.item() if isinstance(cell, np.generic) else cell for cell in row])
    change(sheet)
    book.save(content := io.BytesIO())
    return content.getvalue()


def transport(**columns):
    """A SAS transport file of version 5, by SAS's technical note TS-140. Text is 16 bytes wide."""

    def cards(content):
        return content.ljust(-(-len(content) // 80) * 80)

    def header(name, digits="0" * 30):
        return cards(f"HEADER RECORD*******{name:8}HEADER RECORD!!!!!!!{digits}".encode())

    def field(cell):
        if isinstance(cell, str):
            return cell.encode().ljust(16)
        if cell != cell or cell == 0:
            return (b"." if cell else b"").ljust(8, b"\0")
        power = int(np.floor(np.log2(abs(cell)) / 4)) + 1
        fraction = int(abs(cell) / 16.0**power * 2**56)
        return bytes([(cell < 0) * 128 + 64 + power]) + fraction.to_bytes(7, "big")

    date, names, place = b"01JAN24:00:00:00", b"", 0
    for number, (name, cells) in enumerate(columns.items(), 1):
        is_text = isinstance(cells[0], str)
        about = 1 + is_text, 0, 8 + 8 * is_text, number, name.encode().ljust(8), b" " * 40, b" " * 8
        names += struct.pack(">hhhh8s40s8s20xl52x", *about, place)
        place += 8 + 8 * is_text
    return b"".join(
        [
            header("LIBRARY"),
            b"SAS     SAS     SASLIB  9.4     Linux".ljust(64) + date + cards(date),
            header("MEMBER", "000000000000000001600000000140") + header("DSCRPTR"),
            b"SAS     LB      SASDATA 9.4     Linux".ljust(64) + date + cards(date),
            header("NAMESTR", f"000000{len(columns):04}" + "0" * 20) + cards(names),
            header("OBS"),
            cards(b"".join(field(c) for row in zip(*columns.values(), strict=True) for c in row)),
        ]
    )


def results(panel, name):
    """One analyte's, without padding."""
    analyte = panel.names.index(name)
    analytes, marked, places = next(block for block in panel.blocks if analyte in block.analytes)
    place = analytes.tolist().index(analyte)
    return marked.take((np.broadcast_to(places, marked.values.shape)[:, place] >= 0, place))


def assert_holds(panel, **expected):
    """These analytes and no others, with these values and no doubt."""
    assert panel.names == list(expected)
    for name, values in expected.items():
        assert_array_equal(results(panel, name).values, values)
    assert [finding.text for finding in checks(panel)] == []


def doubted(panel):
    """What is said of each analyte that is in doubt."""
    said = {}
    for finding in checks(panel):
        for analyte in range(len(panel.names)) if finding.analytes is None else finding.analytes:
            said[panel.names[analyte]] = said.get(panel.names[analyte], "") + finding.text
    return said

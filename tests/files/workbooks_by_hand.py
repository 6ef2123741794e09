"""Workbooks written from their specifications, in ways that no library would write them."""

import io
import struct
import zipfile
from xml.sax.saxutils import quoteattr

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def xlsx(rows, *, strings=(), codes=("General",), before="", after="", book="", change=str):
    """`rows` and `strings` are XML. Style i has `codes[i]`, and `change` rewrites every part."""
    targets = {"worksheet": "sheet.xml", "styles": "styles.xml", "sharedStrings": "/xl/text.xml"}
    links = "".join(
        f'<Relationship Id="{kind}" Type="{LINKS}/{kind}" Target="{target}"/>'
        for kind, target in targets.items()
    )
    formats = "".join(
        f'<numFmt numFmtId="{number}" formatCode={quoteattr(code)}/>'
        for number, code in enumerate(codes, 164)
    )
    styles = "".join(f'<xf numFmtId="{164 + number}"/>' for number in range(len(codes)))
    sheets = f'<sheets><sheet xmlns:r="{LINKS}" name="data" r:id="worksheet"/></sheets>'
    parts = {
        "workbook": ("workbook", book + sheets),
        "sheet": ("worksheet", f"{before}<sheetData>{rows}</sheetData>{after}"),
        "styles": ("styleSheet", f"<numFmts>{formats}</numFmts><cellXfs>{styles}</cellXfs>"),
        "text": ("sst", "".join(f"<si>{string}</si>" for string in strings)),
    }
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        for name, (root, inner) in parts.items():
            archive.writestr(f"xl/{name}.xml", change(f'<{root} xmlns="{MAIN}">{inner}</{root}>'))
    content.seek(0)
    return content


def text(words):
    return f'<c t="inlineStr"><is><t>{words}</t></is></c>'


def number(value, style=0):
    return f'<c s="{style}"><v>{value}</v></c>'


def row(*cells):
    return f"<row>{''.join(cells)}</row>"


def xls(cells, string):
    """BIFF8 in a compound file. `cells` are by row and column; None is the one shared string."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def head(offset):
        sheet = record(0x85, struct.pack("<IHBB4s", offset, 0, 4, 0, b"data"))
        shared = record(0xFC, struct.pack("<IIHB", 1, 1, len(string), 0) + string.encode())
        return begin(5) + sheet + shared + record(0xA)

    def cell(place, value):
        if value is None:
            return record(0xFD, struct.pack("<HHHI", *place, 0, 0))
        return record(0x203, struct.pack("<HHHd", *place, 0, value))

    def entry(name, kind, child, start, size):
        about = name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, -1, -1, child, start, size
        return struct.pack("<64sHBBiii36xiQ", *about)

    stream = head(len(head(0))) + begin(16) + b"".join(map(cell, cells, cells.values()))
    stream += record(0xA)
    sectors = max(8, len(stream) // 512 + 1)
    tables = sectors // 126 + 1
    # The sectors of the allocation table, then the directory's, then the stream's.
    chain = [*[-3] * tables, -2, *range(tables + 2, tables + sectors + 1), -2]
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x8i", 62, 3, 0xFFFE, 9, 6, tables, tables, 0, 4096, -2, 0, -2, 0
    )
    directory = entry("Root Entry", 5, 1, -2, 0)
    directory += entry("Workbook", 2, -1, tables + 1, 512 * sectors)
    return io.BytesIO(
        (header + struct.pack(f"<{tables}i", *range(tables))).ljust(512, b"\xff")
        + struct.pack(f"<{len(chain)}i", *chain).ljust(512 * tables, b"\xff")
        + directory.ljust(512, b"\0")
        + stream.ljust(512 * sectors, b"\0")
    )

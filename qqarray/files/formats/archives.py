"""A table in gzip or zip, and the names of the formats that are not read."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import PurePosixPath
from typing import IO

from ...common.errors import InputError
from ...common.formatting import listing, quoted
from ..cells.grid import check_bytes

_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_SAVE, _UNPACK = "save the table as CSV or xlsx", "unpack it, or use gzip or zip"
_OTHER_FORMATS = [
    (rb"%PDF", "a PDF", _SAVE),
    (rb"RD[ABX]\d\n|[ABX]\n\0\0\0[\x02\x03]", "R's own data (RData or RDS)", _SAVE),
    (rb"SQLite format 3", "an SQLite database", _SAVE),
    (rb"\0\x01\0\0Standard (Jet|ACE)", "an Access database", _SAVE),
    (rb"MATLAB \d", "MATLAB's", _SAVE),
    (rb"\x89HDF", "HDF5", _SAVE),
    (rb"ARROW1|FEA1", "Arrow or Feather", "save it as Parquet"),
    (rb"\x93NUMPY", "a NumPy array", "load it, and call reference_interval"),
    (rb"\x80[\x02-\x05][\x95c(\]}]", "a Python pickle", _SAVE),
    (rb".{0,600}SPSSPORT", "an SPSS portable file", "save it as .sav"),
    (rb"\x89PNG|\xff\xd8\xff[\xdb-\xef]|GIF8[79]a|II\*\0|MM\0\*", "a picture", _SAVE),
    (rb"\{\\rtf", "an RTF document", _SAVE),
    (rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis", "an OpenDocument file (ODS)", _SAVE),
    (rb"BZh\d1AY", "packed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "packed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "packed with Zstandard", _UNPACK),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (re.escape(_GZIP), "packed twice", "unpack it"),
]
_OFFICE_PARTS = {"word/document.xml": "a Word document", "xl/workbook.bin": "a binary workbook"}


def refuse_other_formats(start: bytes) -> None:
    for signature, name, remedy in _OTHER_FORMATS:
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"The file is {name}, which is not read; {remedy}.")


def is_packed(start: bytes) -> bool:
    """A workbook is a zip too, which only its list of members tells."""
    return start.startswith((_GZIP, _ZIP))


def unpacked(content: bytes) -> bytes:
    """The one file in a gzip or a zip. Anything else, a workbook too, is returned as it is."""
    try:
        if content.startswith(_GZIP):
            return _within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)))
        # A damaged zip is most often a workbook, whose reader says so.
        if not (content.startswith(_ZIP) and zipfile.is_zipfile(io.BytesIO(content))):
            return content
        archive = zipfile.ZipFile(io.BytesIO(content))
        name = _only_table(archive.namelist())
        return content if name is None else _within_limit(archive.open(name))
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(f"The file could not be unpacked ({quoted(error, 70)}).") from None


def _only_table(members: list[str]) -> str | None:
    """The name of a zip's table, or `None` if the zip is itself a document."""
    for part, name in _OFFICE_PARTS.items():
        if part in members:
            raise InputError(f"The file is {name}, which is not read; {_SAVE}.")
    if any(name.endswith((".rels", "workbook.xml", "_Types].xml", "mimetype")) for name in members):
        return None
    files = [name for name in members if not (name.endswith("/") or _is_hidden(name))]
    if len(files) != 1:
        held = listing(list(map(quoted, files))) or "nothing"
        raise InputError(f"The zip holds {held}, and not one table; unpack it, and pick one.")
    return files[0]


def _is_hidden(name: str) -> bool:
    """macOS adds such files to a zip."""
    return any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)


def _within_limit(stream: IO[bytes] | gzip.GzipFile) -> bytes:
    """The size that an archive states may be false, so its bytes are counted as they come."""
    content = io.BytesIO()
    with stream:
        while block := stream.read(1 << 24):
            content.write(block)
            check_bytes(content.tell(), "The file unpacks to")
    return content.getvalue()

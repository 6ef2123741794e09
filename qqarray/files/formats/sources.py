"""From a path or a stream to a grid: unpack it, tell its format, and name one that is not read."""

import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any, BinaryIO

from ...common import InputError, listing, quoted
from ..cells.grid import Grid, check_bytes
from .delimited import read_delimited
from .parquet import is_parquet, read_parquet
from .statistical import reader_for
from .workbook import is_workbook, read_workbook

TALL_BYTES = 4_000_000
"""From this size a long table is loaded a piece at a time. It is read no differently."""
_SIGNATURE = 4096  # bytes that tell a format


def is_file(source: Any) -> bool:
    is_open = callable(getattr(type(source), "read", None)) and not isinstance(source, Grid)
    return is_open or isinstance(source, str | os.PathLike)


def read_bytes(source: Any) -> bytes:
    if isinstance(source, str | os.PathLike):
        with open(os.path.expanduser(source), "rb") as stream:
            check_bytes(os.fstat(stream.fileno()).st_size)
            return read_bytes(stream)
    blocks = []
    while block := source.read(1 << 26):
        blocks.append(block.encode() if isinstance(block, str) else block)
        check_bytes(sum(map(len, blocks)))
    content = b"".join(blocks)
    if not content or content.isspace():
        raise InputError("The file is empty.")
    return content


def read_grid(
    source: Any, is_long: bool, sheet: str | int | None, encoding: str | None, delimiter: str | None
) -> Grid:
    with _opened(source) as stream:
        start = stream.read(_SIGNATURE)
        size = stream.seek(0, os.SEEK_END)
        stream.seek(0)
        is_plain = not (sheet or is_workbook(start) or reader_for(start))
        if is_long and is_plain and size >= TALL_BYTES:
            from .tall import read_tall  # which loads pandas

            refuse_other_formats(start)
            return read_tall(stream, start, encoding, delimiter)
        check_bytes(size)
        return file_grid(read_bytes(stream), sheet=sheet, encoding=encoding, delimiter=delimiter)


@contextmanager
def _opened(source: Any) -> Iterator[BinaryIO]:
    """The table's own bytes, in a stream that can be read twice."""
    if isinstance(source, str | os.PathLike) and os.path.isfile(path := os.path.expanduser(source)):
        with open(path, "rb") as stream:
            if not is_packed(stream.read(_SIGNATURE)):
                stream.seek(0)
                yield stream
                return
    yield io.BytesIO(unpacked(read_bytes(source)))


def file_grid(
    content: bytes,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
) -> Grid:
    """A file's cells. The content decides the format: exports often carry the wrong extension."""
    refuse_other_formats(content[:_SIGNATURE])
    if sheet is not None and not is_workbook(content):
        raise InputError.of("sheet", "is for Excel workbooks, and this file is not one.")
    try:
        if is_workbook(content):
            return read_workbook(content, sheet)
        if is_parquet(content):
            return read_parquet(content)
        if read := reader_for(content[:_SIGNATURE]):
            return read(content, encoding)
        return read_delimited(content, encoding, delimiter)
    except MemoryError:
        raise InputError("The file unpacks to more than fits in memory; split it.") from None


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

"""From a path, a stream or a frame to a grid."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from ...common.errors import InputError
from ...common.spelling import spell
from ..cells.grid import Grid, check_bytes
from .archives import is_packed, refuse_other_formats, unpacked
from .delimited import read_delimited
from .frames import frame_grid
from .parquet import is_parquet, read_parquet
from .statistical import reader_for
from .workbook import is_workbook, read_workbook

__all__ = ["file_grid", "frame_grid", "is_file", "read_bytes", "read_grid"]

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
        raise InputError(
            f"{spell('sheet')} is for Excel workbooks, and this file is not one.", "sheet"
        )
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

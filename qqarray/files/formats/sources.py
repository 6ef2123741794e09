"""From a path, a stream or a frame to a grid."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from ...common.errors import InputError
from ...common.spelling import spell
from ..cells.grid import Grid, check_bytes
from .delimited import read_delimited
from .frames import frame_grid
from .parquet import is_parquet, read_parquet
from .transport import is_transport, read_transport
from .workbook import is_workbook, read_workbook

__all__ = ["file_grid", "frame_grid", "is_file", "open_if_tall", "read_bytes"]

TALL_BYTES = 4_000_000
"""From this size a long table is read as a tall one."""
_SIGNATURE = 4096  # bytes that tell a format


def is_file(source: Any) -> bool:
    is_open = callable(getattr(type(source), "read", None)) and not isinstance(source, Grid)
    return is_open or isinstance(source, str | os.PathLike)


def read_bytes(source: Any) -> bytes:
    """The content of a path or an open file, within the size limit."""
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


def file_grid(
    content: bytes,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
) -> Grid:
    """A file's cells. The content decides the format: exports often carry the wrong extension."""
    if sheet is not None and not is_workbook(content):
        raise InputError(
            f"{spell('sheet')} is for Excel workbooks, and this file is not one.", "sheet"
        )
    try:
        if is_workbook(content):
            return read_workbook(content, sheet)
        if is_parquet(content):
            return read_parquet(content)
        if is_transport(content):
            return read_transport(content, encoding)
        return read_delimited(content, encoding, delimiter)
    except MemoryError:
        raise InputError("The file unpacks to more than fits in memory; split it.") from None


@contextmanager
def open_if_tall(source: Any) -> Iterator[BinaryIO | None]:
    """Yield a stream of a large text or Parquet file, or `None` for any other source.

    The file may be given as a path or as a `BytesIO`.
    """
    stream: BinaryIO = io.BytesIO(source.getvalue() if isinstance(source, io.BytesIO) else b"")
    if isinstance(source, str | os.PathLike) and os.path.isfile(path := os.path.expanduser(source)):
        stream = open(path, "rb")  # noqa: SIM115
    with stream:
        start = stream.read(_SIGNATURE)
        is_large = stream.seek(0, os.SEEK_END) >= TALL_BYTES
        yield stream if is_large and not (is_workbook(start) or is_transport(start)) else None

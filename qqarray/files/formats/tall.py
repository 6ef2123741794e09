"""Files of millions of rows, of which only some columns are held in memory.

The reader first looks at the file's head, to learn which columns it needs.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from ...backends.threads import get_num_threads
from ...common.errors import InputError
from ...common.progress import advance
from ..cells.block import Coded, read_coded
from ..cells.grid import Grid, check_cells
from .decoding import decoded_pieces
from .delimited import long_row_remedy, read_delimited, short_rows_note, split_lines, without_hint
from .frames import coded
from .parquet import read_parquet

_HEAD_BYTES, _HEAD_ROWS = 2_000_000, 30_000


class TallFile:
    def __init__(self, stream: BinaryIO, encoding: str | None) -> None:
        self.stream, self.size, self.encoding = stream, stream.seek(0, os.SEEK_END), encoding
        stream.seek(0)
        self.start = stream.read(_HEAD_BYTES)
        self.is_parquet = self.start.startswith(b"PAR1")

    def head(self, delimiter: str | None) -> Grid:
        """The grid of the file's first rows, cut at the end of a whole row."""
        if self.is_parquet:
            return read_parquet(self.stream, most_rows=_HEAD_ROWS)
        lines = self.start[: self.start.rfind(b"\n") + 1]
        while lines.count(b'"') % 2 and (quote := lines.rfind(b'"')) > len(lines) / 2:
            lines = lines[: lines.rfind(b"\n", 0, quote) + 1]  # not within a quoted cell
        if b"\0" in lines[:100]:  # UTF-16 has two bytes to a character
            lines = self.start[: len(lines) + len(lines) % 2]
        return read_delimited(lines or self.start, self.encoding, delimiter)

    def read(self, head: Grid, columns: list[int], header_row: int) -> Grid:
        """The grid of just these `columns`, for all the rows of the file.

        `head` is the grid of its first rows. `header_row` counts from 1, and is 0 for none.
        """
        self.stream.seek(0)
        if head.header is not None:
            advance("Reading", 0, 1)
            return read_parquet(self.stream, [head.header[column] for column in columns])
        assert head.lengths is not None
        assert head.delimiter is not None
        width = int(head.lengths[header_row - 1] if header_row else head.lengths.max())
        parts: list[list[Any]] = [[] for _ in columns]
        count, short = 0, []
        for piece in decoded_pieces(self.stream, self.start, self.encoding):
            piece = piece if count else without_hint(piece)
            if (found := _by_arrow(piece, head.delimiter, width, columns)) is None:
                cells, lengths = split_lines(piece, head.delimiter)
                # Record the rows that end before a wanted column, other than those of a single
                # cell.
                short += [count + k for k, n in enumerate(lengths, 1) if 1 < n <= max(columns)]
                cells = _evened(cells, lengths, width, count, header_row)
                found = [_held_once(cells[column::width]) for column in columns]
            for part, own in zip(parts, found, strict=True):
                part.append(own)
            count += len(found[0])
            check_cells(count * len(columns), is_tall=True)
            advance("Reading", self.stream.tell(), self.size)
        with ThreadPoolExecutor(get_num_threads()) as pool:
            joined = list(pool.map(_joined, parts))
        del parts
        whole = read_coded(joined)
        notes = head.notes
        if short := [row for row in short if row > header_row]:
            notes = [*notes, short_rows_note(short)]
        return replace(head, cells=whole, lengths=None, notes=notes)


def _by_arrow(piece: str, delimiter: str, width: int, columns: list[int]) -> list[Any] | None:
    """These columns of a piece of text, split by pyarrow, which is ten times as fast.

    It gives `None` if pyarrow is absent, or some line may not be a row of `width` cells.
    """
    try:
        import pyarrow as pa
        from pyarrow import csv
    except ImportError:
        return None
    has_quotes = '"' in piece
    if width < 2 or (has_quotes and f'{delimiter} "' in piece):  # it takes no space before one
        return None
    names = list(map(str, range(width)))
    wanted = [names[column] for column in columns]
    try:
        table = csv.read_csv(
            pa.BufferReader(piece.encode()),
            csv.ReadOptions(column_names=names),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())
            ),
        )
    except ValueError:
        return None
    # An unclosed quotation mark would swallow rows.
    is_whole = not has_quotes or len(table) == piece.count("\n") + (not piece.endswith("\n"))
    return (
        [pd.Series(pd.arrays.ArrowExtensionArray(each)) for each in table.columns]
        if is_whole
        else None
    )


def _held_once(cells: list[str]) -> Any:
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    return pd.Series(distinct[codes], dtype=object)


def _joined(parts: list[Any]) -> Coded:
    if arrow_types := {part.dtype for part in parts} - {np.dtype(object)}:
        parts = [part.astype(*arrow_types) for part in parts]
    return coded(pd.concat(parts))


def _evened(
    cells: list[str], lengths: list[int], width: int, before: int, header: int
) -> list[str]:
    """The cells with each row brought to `width`. `before` counts the rows of earlier pieces.

    A longer row under the `header` is an error: it has slipped, and its values are under wrong
    names.
    """
    even, start = [], 0
    for row, length in enumerate(lengths, before + 1):
        own, start = cells[start : start + length], start + length
        if row > header and any(map(str.strip, own[width:])):
            raise InputError(
                f"Row {row} has {length} cells but the header has {width}. {long_row_remedy()}",
                "delimiter",
            )
        even += own[:width] + [""] * (width - length)
    return even

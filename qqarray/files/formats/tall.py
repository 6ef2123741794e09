"""Load a table of millions of rows a piece at a time, holding each distinct cell once.

It gives the cells that the plain way gives, so a file's size cannot change what it is taken to say.
"""

import os
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from ...backends.threads import in_threads
from ...common.arrays import Integers
from ...common.progress import advance
from ..cells.block import read_coded
from ..cells.coded import Coded
from ..cells.grid import Grid, check_cells
from .decoding import choose_encoding, decoded_pieces
from .delimited import find_delimiter, split_rows
from .parquet import read_parquet

Piece = tuple[list[Any], Integers]
"""A series for each column of some rows, and those rows' lengths."""


def read_tall(stream: BinaryIO, start: bytes, encoding: str | None, delimiter: str | None) -> Grid:
    """`start` holds the file's first bytes."""
    if start.startswith(b"PAR1"):
        advance("Reading", 0, 1)
        return read_parquet(stream, is_tall=True)
    size = stream.seek(0, os.SEEK_END)
    chosen, notes = choose_encoding(stream, encoding)
    texts = decoded_pieces(stream, chosen)
    first, delimiter = find_delimiter(next(texts, ""), delimiter)
    pieces: list[Piece] = []
    count = width = 0
    for text in chain([first], texts):
        columns, lengths = _by_arrow(text, delimiter) or _by_python(text, delimiter, count)
        pieces.append((columns, lengths))
        count, width = count + len(lengths), max(width, len(columns))
        check_cells(count * width, is_tall=True)
        advance("Reading", stream.tell(), size)
    lengths = np.concatenate([own for _, own in pieces])
    joined = list(in_threads(lambda column: _joined(pieces, column), range(width)))
    pieces.clear()
    return Grid(read_coded(joined), delimiter=delimiter, lengths=lengths, notes=notes)


def _by_arrow(text: str, delimiter: str) -> Piece | None:
    """Split by pyarrow, which is ten times as fast."""
    try:
        import pyarrow as pa
        from pyarrow import csv
    except ImportError:
        return None
    has_quotes, width = '"' in text, text.count(delimiter, 0, text.find("\n")) + 1
    # It takes no space before a quotation mark, and no run of spaces as one.
    if width < 2 or delimiter == " " or (has_quotes and f'{delimiter} "' in text):
        return None
    try:
        table = csv.read_csv(
            pa.BufferReader(text.encode()),
            csv.ReadOptions(autogenerate_column_names=True),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types={f"f{k}": pa.string() for k in range(width)}),
        )
    except ValueError:
        return None
    # An unclosed quotation mark would swallow rows.
    if has_quotes and len(table) != text.count("\n") + (not text.endswith("\n")):
        return None
    columns = [pd.Series(pd.arrays.ArrowExtensionArray(each)) for each in table.columns]
    return columns, np.full(len(table), len(columns), np.int32)


def _by_python(text: str, delimiter: str, rows_before: int) -> Piece:
    cells, lengths = split_rows(text, delimiter, rows_before)
    columns = []
    for column in cells.T:
        codes, distinct = pd.factorize(column)
        columns.append(pd.Series(distinct[codes], dtype=object))
    return columns, lengths


def _joined(pieces: list[Piece], column: int) -> Coded:
    parts = [
        columns[column] if column < len(columns) else pd.Series([""] * len(lengths), dtype=object)
        for columns, lengths in pieces
    ]
    if arrow_types := {part.dtype for part in parts} - {np.dtype(object)}:
        parts = [part.astype(*arrow_types) for part in parts]
    return Coded.of(pd.concat(parts, ignore_index=True))

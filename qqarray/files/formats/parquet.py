"""Parquet files, whose values may be packed far tighter than their stated size tells."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from ...common import InputError, listing, quoted
from ...common.arrays import Integers
from ..cells.grid import LONGEST_TEXT, Grid, check_bytes, check_cells
from .frames import frame_grid

_UNPACKS = "The file unpacks to"
_CELL_BYTES = 32  # that a tall table may take for each cell
_BATCH = 256  # rows of text that are unpacked at a time, to be measured


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and (content.endswith(b"PAR1") or b"\0" in content[:200])


def read_parquet(content: bytes | BinaryIO, is_tall: bool = False) -> Grid:
    try:
        import pyarrow as pa
    except ImportError:
        raise InputError("Parquet needs pyarrow: pip install 'qqarray[parquet]'.") from None
    import pandas as pd

    try:
        table, nested = _flat_columns(
            pa.BufferReader(content) if isinstance(content, bytes) else content, is_tall
        )
        # NumPy's integers have no null, and would become floats.
        frame = table.to_pandas(
            types_mapper=lambda kind: pd.ArrowDtype(kind) if pa.types.is_integer(kind) else None
        )
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"The Parquet file is damaged ({quoted(error, 60)}).") from None
    # pandas stores its index as a column, which has a name if it matters.
    named = any(name is not None and name not in frame.columns for name in frame.index.names)
    notes = [f"Skipped, as lists or records: {listing(nested)}."] if nested else []
    return replace(frame_grid(frame.reset_index() if named else frame), index=None, notes=notes)


def _flat_columns(source: Any, is_tall: bool) -> tuple[Any, list[str]]:
    """An Arrow table of a Parquet file's plain columns, and the names of the nested ones."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(source)
    about, fields = file.metadata, file.schema_arrow
    nested = [f.name for f in fields if getattr(f.type, "storage_type", f.type).num_fields]
    flat = [name for name in fields.names if name not in nested]
    if not flat:
        raise InputError("The Parquet file has no columns but lists or records; flatten them.")
    groups = [about.row_group(group) for group in range(about.num_row_groups)]
    rows = sum(group.num_rows for group in groups)
    check_cells(rows * len(flat), is_tall)
    check = partial(check_bytes, what=_UNPACKS, allowance=_CELL_BYTES * rows * len(flat) * is_tall)
    chunks = (group.column(place) for group in groups for place in range(group.num_columns))
    names = set(flat)
    check(sum(each.total_uncompressed_size for each in chunks if each.path_in_schema in names))

    # Text is stored once in a dictionary, or as what it adds to the text before it.
    by_dictionary: set[str] = set()
    by_difference: set[str] = set()
    size = 0
    for place, column in enumerate(file.schema):
        if column.path not in names:
            continue
        size += rows * column.length  # of values that have a fixed one
        if column.physical_type == "BYTE_ARRAY":
            encodings = {name for group in groups for name in group.column(place).encodings}
            is_delta = any(name.startswith("DELTA") for name in encodings)
            (by_difference if is_delta else by_dictionary).add(column.path)
    check(size)
    if by_difference:
        batches = file.iter_batches(_BATCH, columns=list(by_difference), use_threads=False)
        for batch in islice(batches, rows // _BATCH + len(groups)):
            size += batch.nbytes
            check(size)
    file = pq.ParquetFile(source, read_dictionary=list(by_dictionary))
    table = file.read(flat if nested else None, use_threads=is_tall)
    for place, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
        if name not in by_dictionary and name not in by_difference:
            continue
        lengths = _lengths(column)
        if name in by_dictionary:
            size += lengths.sum()
            check(size)
        if lengths.max(initial=0) > LONGEST_TEXT:
            cells = [cell and cell[:LONGEST_TEXT] for cell in column.to_pylist()]
            table = table.set_column(place, name, [cells])
    return table, nested


def _lengths(column: Any) -> Integers:
    """The bytes of each cell of text, found without unpacking a dictionary."""
    import pyarrow as pa
    import pyarrow.compute as pc

    lengths = [np.zeros(0, dtype=int)]
    for chunk in column.chunks:
        with suppress(pa.ArrowNotImplementedError):  # bytes that stand for a decimal, say
            coded = chunk.dictionary_encode()
            lengths.append(pc.binary_length(coded.dictionary).take(coded.indices).drop_null())
    return np.concatenate(lengths)

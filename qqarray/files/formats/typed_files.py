"""Files whose columns have names and types: Parquet, and SAS transport (XPT)."""

import io
import struct
import warnings
from dataclasses import replace

from ...common.errors import InputError
from ...common.phrases import quoted
from ..cells.grid import Grid, check_bytes, check_cells
from .decoding import decode
from .frames import frame_grid

_SAS_HEADER = b"HEADER RECORD*******"
_SAS_CARD = 80  # bytes; a transport file is padded with blanks to a multiple
_SAS_DATES = (b"DATE", b"TIME", b"YYMMDD", b"MMDDYY", b"DDMMYY", b"E8601", b"IS8601")


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and (content.endswith(b"PAR1") or b"\0" in content[:200])


def read_parquet(content: bytes) -> Grid:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError("Parquet needs pyarrow: pip install 'qqarray[parquet]'.") from None
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        check_cells(about.num_rows * about.num_columns)
        sizes = (about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        check_bytes(sum(sizes), "The file unpacks to")
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"The Parquet file is damaged ({quoted(error, 60)}).") from None
    # pandas stores its index as a column, which has a name if it matters.
    named = any(name is not None and name not in frame.columns for name in frame.index.names)
    return replace(frame_grid(frame.reset_index() if named else frame), index=None)


def is_transport(content: bytes) -> bool:
    return content.startswith((_SAS_HEADER + b"LIB", b"**COMPRESSED**"))


def read_transport(content: bytes, encoding: str | None) -> Grid:
    from pandas.io.sas.sas_xport import XportReader

    if not content.startswith(_SAS_HEADER + b"LIBRARY"):
        raise InputError("Of SAS transport files, only version 5 is read; save it so, or as CSV.")
    if content.count(_SAS_HEADER + b"MEMBER") > 1:
        raise InputError("The SAS transport file holds several data sets; save each by itself.")
    try:
        if len(content) % _SAS_CARD:
            raise ValueError("it is cut short")
        with warnings.catch_warnings(), XportReader(io.BytesIO(content), encoding=None) as reader:
            warnings.simplefilter("ignore")
            # pandas takes blank text in the last rows for padding, and would lose those rows.
            filled = len(content.rstrip(b" ")) - reader.record_start
            reader.nobs = -(-filled // reader.record_length)
            if reader.nobs <= 0:
                raise ValueError("it has no rows")
            check_cells(reader.nobs * len(reader.fields))
            frame, fields = reader.read(), reader.fields
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, ArithmeticError, struct.error) as error:
        raise InputError(f"The SAS transport file is damaged ({quoted(error, 60)}).") from None

    texts = [field["name"].decode() for field in fields if field["ntype"] == "char"]
    distinct = list({cell for name in texts for cell in frame[name].tolist()})
    lines = [cell.replace(b"\n", b" ").replace(b"\0", b"") for cell in distinct]
    text, notes = decode(b"\n".join([b"", *lines]), encoding)
    decoded = dict(zip(distinct, text.split("\n")[1:], strict=True))
    for name, field in zip(frame.columns, fields, strict=True):
        if name in texts:
            frame[name] = frame[name].map(decoded)
        elif field["nform"].upper().startswith(_SAS_DATES):
            frame[name] = frame[name].map("SAS time {:.0f}".format, na_action="ignore")
    return replace(frame_grid(frame), index=None, notes=notes)

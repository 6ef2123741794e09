"""SAS transport (XPT) files."""

import io
import struct
import warnings
from dataclasses import replace

from ...common.errors import InputError
from ...common.phrases import quoted
from ..cells.grid import Grid, check_cells
from .decoding import decode
from .frames import frame_grid
from .sas_dates import iso_writer

_SAS_HEADER = b"HEADER RECORD*******"
_SAS_CARD = 80  # bytes; a transport file is padded with blanks to a multiple


def is_transport(content: bytes) -> bool:
    return content.startswith((_SAS_HEADER + b"LIB", b"**COMPRESSED**"))


def read_transport(content: bytes, encoding: str | None) -> Grid:
    """The grid of a SAS transport file of version 5, with its dates and times as ISO text."""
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
            # This division rounds up.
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
        elif as_iso := iso_writer(field["nform"].decode("latin-1")):
            frame[name] = frame[name].map(as_iso, na_action="ignore")
    return replace(frame_grid(frame), index=None, notes=notes)

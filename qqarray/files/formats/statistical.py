"""The files of SAS, Stata and SPSS. A value that has a label is read as that label."""

import io
import re
import struct
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from ...common import InputError, quoted
from ..cells.grid import Grid, check_bytes, check_cells
from ..cells.notation import Kind, read_cell
from .decoding import decode
from .frames import frame_grid

Reader = Callable[[bytes, str | None], Grid]

_SAS_HEADER = b"HEADER RECORD*******"
_SAS_CARD = 80  # bytes; a transport file is padded with blanks to a multiple
_STATA_MISSING = 2_147_483_621
"""The number under which "." has its label. Those of .a to .z follow."""


def reader_for(start: bytes) -> Reader | None:
    """The function that reads a file which starts with these bytes, if it is of such a program."""
    readers: list[tuple[bytes, Reader]] = [
        (re.escape(_SAS_HEADER) + rb"LIB|\*\*COMPRESSED\*\*", _read_transport),
        (rb"\0{12}\xc2\xea\x81\x60", _read_sas7bdat),
        (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", _read_stata),
        (rb"\$FL[23]", _read_spss),
    ]
    return next((read for signature, read in readers if re.match(signature, start)), None)


@contextmanager
def _reading(kind: str, *errors: type[Exception]) -> Iterator[None]:
    errors += ValueError, TypeError, LookupError, ArithmeticError, OSError, struct.error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except errors as error:
        raise InputError(f"The {kind} file is damaged ({quoted(error, 60)}).") from None


def _read_transport(content: bytes, encoding: str | None) -> Grid:
    from pandas.io.sas.sas_xport import XportReader

    if not content.startswith(_SAS_HEADER + b"LIBRARY"):
        raise InputError("Of SAS transport files, only version 5 is read; save it so, or as CSV.")
    if content.count(_SAS_HEADER + b"MEMBER") > 1:
        raise InputError("The SAS transport file holds several data sets; save each by itself.")
    with _reading("SAS transport"):
        if len(content) % _SAS_CARD:
            raise ValueError("it is cut short")
        with XportReader(io.BytesIO(content), encoding=None) as reader:
            # pandas takes blank text in the last rows for padding, and would lose those rows.
            filled = len(content.rstrip(b" ")) - reader.record_start
            # This division rounds up.
            reader.nobs = -(-filled // reader.record_length)
            if reader.nobs <= 0:
                raise ValueError("it has no rows")
            check_cells(reader.nobs * len(reader.fields))
            frame, fields = reader.read(), reader.fields
    return _sas_grid(frame, [field["nform"].decode("latin-1") for field in fields], encoding)


def _read_sas7bdat(content: bytes, encoding: str | None) -> Grid:
    """SAS keeps value labels in a catalogue of their own, so this file has only the codes."""
    from pandas.io.sas.sas7bdat import SAS7BDATReader

    options = {"convert_dates": False, "blank_missing": False}
    with _reading("SAS", AttributeError), SAS7BDATReader(io.BytesIO(content), **options) as reader:
        check_cells(reader.row_count * reader.column_count)
        check_bytes(reader.row_count * reader.row_length, "The file unpacks to")
        frame = reader.read()
        if len(frame) != reader.row_count:
            raise ValueError(f"it has {len(frame):,} of its {reader.row_count:,} rows")
    return _sas_grid(frame, list(map(str, reader.column_formats)), encoding)


def _sas_grid(frame: Any, formats: list[str], encoding: str | None) -> Grid:
    """With the text decoded, and dates and times as ISO text."""
    texts = [name for name in frame.columns if frame[name].dtype.kind != "f"]
    distinct = list({cell for name in texts for cell in frame[name].tolist()})
    lines = [cell.replace(b"\n", b" ").replace(b"\0", b"") for cell in distinct]
    text, notes = decode(b"\n".join([b"", *lines]), encoding)
    decoded = dict(zip(distinct, text.split("\n")[1:], strict=True))
    for name, sas_format in zip(frame.columns, formats, strict=True):
        if name in texts:
            frame[name] = frame[name].map(decoded)
        elif as_iso := iso_writer(sas_format):
            frame[name] = frame[name].map(as_iso, na_action="ignore")
    return replace(frame_grid(frame), index=None, notes=notes)


def _read_stata(content: bytes, encoding: str | None) -> Grid:
    from pandas.io.stata import StataReader

    def read(**options: Any) -> tuple[Any, dict[str, Any]]:
        with StataReader(io.BytesIO(content), convert_categoricals=False, **options) as reader:
            frame, sets = reader.read(), reader.value_labels()
            # pandas has no public way to say which set of labels a column has.
            names = zip(frame.columns, reader._lbllist, strict=True)
            return frame, {column: sets[name] for column, name in names if name in sets}

    with _reading("Stata"):
        frame, labels = read()
        check_cells(frame.size)
        for column, own in labels.items():
            codes = {
                "." + chr(ord("a") + int(code) - _STATA_MISSING - 1): label
                for code, label in own.items()
                if code > _STATA_MISSING and _censors(label)
            }
            frame[column] = _labelled(frame[column], own)
            if codes:
                stored = read(columns=[column], convert_missing=True)[0][column].map(str)
                cells = frame[column].astype(object)
                frame[column] = cells.mask(stored.isin(codes), stored.map(codes))
    return replace(frame_grid(frame), index=None)


def _read_spss(content: bytes, encoding: str | None) -> Grid:
    try:
        import pyreadstat
    except ImportError:
        raise InputError("SPSS files need pyreadstat: pip install 'qqarray[spss]'.") from None

    with _reading("SPSS", pyreadstat.ReadstatError, pyreadstat.PyreadstatError):
        _, about = pyreadstat.read_sav(io.BytesIO(content), metadataonly=True, encoding=encoding)
        check_cells((about.number_rows or 0) * len(about.column_names))
        stream = io.BytesIO(content)
        frame, about = pyreadstat.read_sav(stream, user_missing=True, encoding=encoding)
    check_cells(frame.size)
    for column in frame.columns:
        values, labels = frame[column], about.variable_value_labels.get(column, {})
        censored = [code for code, label in labels.items() if _censors(label)]
        ranges: list[Any] = about.missing_ranges.get(column, [])
        for codes in ranges:
            values = values.mask(values.between(codes["lo"], codes["hi"]) & ~values.isin(censored))
        frame[column] = _labelled(values, labels)
    return replace(frame_grid(frame), index=None)


def _censors(label: str) -> bool:
    """A code for "below the limit" is often declared as missing, yet it is a result."""
    return read_cell(label).kind > Kind.NUMBER


def _labelled(values: Any, labels: Mapping[Any, str]) -> Any:
    is_labelled = values.isin(list(labels))
    if not is_labelled.any():
        return values
    # Going by NumPy's own scalars keeps a float32's 3.6 as 3.6.
    cells = [labels.get(cell, cell) for cell in values.to_numpy()]
    return type(values)(cells, index=values.index, dtype=object)


_EPOCH = datetime(1960, 1, 1)
_DAY = 86_400  # seconds
# A transport file keeps eight letters of a format's name. Those with DF begin with a language.
_ISO = "(B|E|IS|ND)8601"
_DATES = re.compile(
    rf"""DATE | DAY | DOWNAME | JULDAY | JULIAN | PDJUL[GI] | MONNAME | MONTH | MONYY | QTRR? | YEAR
    | (DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPSZ]? | YYMON | (YY)?WEEK[UVW] | WEEKDAY
    | (WEEK|WORD)DAT[EX] | H(EB)?DATE | MINGUO | J?NENGOW? | JDATE(?!YT)\w+ | XYYMMDD
    | NLDATE\w* | {_ISO}DA | \w{{3}}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)""",
    re.VERBOSE,
)
_DATETIMES = re.compile(
    rf"""DATETIME | DATEAMPM | MDYAMPM | DT(DATE|MONYY|WKDATX|WEEKV|YEAR|YYQC) | JDATEYTW?
    | JNENGOTW? | NLDATM\w* | {_ISO}(D[NTXZ]|LX) | \w{{3}}DFDT""",
    re.VERBOSE,
)
_TIMES = re.compile(rf"TIME|TIMEAMPM|HHMM|HOUR|MMSS|NLTIM(E|AP)|JTIME\w+|{_ISO}(T[MXZ]|LZ)")


def iso_writer(sas_format: str) -> Callable[[float], str] | None:
    """The function that writes a column's numbers as ISO text, if they are dates or times.

    >>> iso_writer("MONYY")(366), iso_writer("HHMM")(3723), iso_writer("BEST")
    ('1961-01-01', '01:02:03', None)
    """
    name = sas_format.upper().rstrip("0123456789. \0")
    if _DATES.fullmatch(name):
        return _date
    if _DATETIMES.fullmatch(name):
        return _datetime
    if name == "TOD":  # the time of day, of either kind
        return lambda seconds: _time(seconds) if 0 <= seconds <= _DAY else _datetime(seconds)
    return _time if _TIMES.fullmatch(name) else None


def _date(days: float) -> str:
    return _datetime(days * _DAY).partition(" ")[0]


def _datetime(seconds: float) -> str:
    try:
        return str(_EPOCH + timedelta(seconds=seconds))
    except OverflowError:
        return "********"  # as SAS shows it


def _time(seconds: float) -> str:
    """Seconds as HH:MM:SS. They may be a duration, and so negative or over a day."""
    minutes, second = divmod(round(abs(seconds), 6), 60)
    hour, minute = divmod(int(minutes), 60)
    text = f"{hour:02}:{minute:02}:{second:09.6f}".removesuffix(".000000")
    return f"-{text}" if seconds < 0 else text

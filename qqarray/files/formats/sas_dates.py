"""SAS stores dates and times as numbers, and only a column's format says so."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta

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

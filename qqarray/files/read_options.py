"""How to read a table. docs/files.md describes each option."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..common import InputError, Names, cell_text, quoted
from ..common.declared import (
    SWITCH,
    TEXT,
    TEXTS,
    WHOLE_NUMBER,
    OptionKind,
    check_options,
    declare,
    one_of,
    refusal,
)

AssayLimits = float | str | Mapping[str, float | str] | None
"""A number or the name of a column: one for all analytes, or one for each that is named."""

DATA = "Data"
AWKWARD = "Files that need help"


def _limit(name: str, limit: Any) -> float | str:
    if isinstance(limit, str):
        return limit
    try:
        if math.isfinite(limit):
            # By its digits, so that a float32's 0.7 is 0.7.
            return float(str(limit) if hasattr(limit, "dtype") else limit)
    except (TypeError, ValueError):
        pass
    raise InputError.of(
        name, f"takes a number or a column for each analyte it names, not {quoted(limit)}."
    )


def _limits(name: str, given: Any) -> AssayLimits:
    if not hasattr(given, "items"):
        return _limit(name, given)
    # A Series yields Python floats, which would hide that they were float32.
    values = given.values() if isinstance(given, Mapping) else given.to_numpy()
    pairs = zip(map(cell_text, given.keys()), values, strict=True)
    return _agreed(name, (pair for pair in pairs if str(pair[1]) not in ("nan", "None", "<NA>")))


def _agreed(name: str, pairs: Iterable[tuple[str, Any]]) -> dict[str, float | str]:
    limits: dict[str, float | str] = {}
    for analyte, given in pairs:
        if limits.setdefault(analyte, limit := _limit(name, given)) != limit:
            raise InputError.of(name, f"gives two limits for {quoted(analyte)}.")
    return limits


def _typed_limits(name: str, entries: list[str]) -> AssayLimits:
    """The limits in a command's [NAME=]VALUE entries: a dict by analyte, one for all, or `None`."""
    from .cells.notation import Kind, Separator, read_cell

    pairs: list[tuple[str, float | str]] = []
    for entry in entries:
        analyte, _, text = entry.rpartition("=")
        cell = read_cell(text)
        is_number = cell.kind == Kind.NUMBER and cell.separator != Separator.COMMA_OR_THOUSANDS
        if not (is_number or cell.kind == Kind.TEXT) or not (analyte or len(entries) == 1):
            raise InputError.of(
                name, f"takes NAME=VALUE, such as CRP=0.5, or NAME=COLUMN, not {quoted(entry)}."
            )
        pairs.append((analyte, cell.value if is_number else text))
    limits = _agreed(name, pairs)
    return limits.get("", limits) if limits else None


def _entries(name: str, given: Any) -> list[str]:
    if hasattr(given, "items"):
        return [f"{cell_text(k)}={entry}" for k, v in given.items() for entry in _entries(name, v)]
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [entry for each in given for entry in _entries(name, each)]
    return [cell_text(given)]


def _row_ranges(name: str, given: Any) -> list[str]:
    """The rows `given` for the option `name`, as FIRST-LAST texts. Ranges that run on are joined.

    >>> _row_ranges("data_rows", "2-51, 60"), _row_ranges("data_rows", range(2, 52))
    (['2-51', '60-60'], ['2-51'])
    """
    ranges: list[tuple[int, int]] = []
    for text in ",".join(_entries(name, given)).split(","):
        found = re.fullmatch(r"(\d{1,9})(?: ?[-–:] ?(\d{1,9}))?", text.strip())
        if not found or not 0 < int(found[1]) <= int(found[2] or found[1]):
            raise refusal(name, "ranges of rows, counted from 1, such as 2-51", text)
        first, last = int(found[1]), int(found[2] or found[1])
        if ranges and ranges[-1][1] == first - 1:
            first = ranges.pop()[0]
        ranges.append((first, last))
    return [f"{first}-{last}" for first, last in ranges]


ASSAY_LIMITS = OptionKind(_limits, list[str], _typed_limits)
ENTRIES = OptionKind(_entries, list[str])
_SEPARATORS = one_of(("point", "comma"))
DECIMAL = OptionKind(
    lambda name, separator: _SEPARATORS.check(
        name, {".": "point", ",": "comma"}.get(str(separator), separator)
    ),
    choices=_SEPARATORS.choices,
)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    columns: Names = declare(None, TEXTS, "Only these analytes: A,B.", DATA)
    exclude: Names = declare(None, TEXTS, "All analytes but these: A,B.", DATA)
    analyte_column: str | None = declare(None, TEXT, "In a long table, the analytes' names.", DATA)
    value_column: str | None = declare(None, TEXT, "In a long table, the results.", DATA)
    transpose: bool = declare(False, SWITCH, "The analytes are in rows.", DATA)
    lod: AssayLimits = declare(
        None,
        ASSAY_LIMITS,
        "NAME=VALUE or NAME=COLUMN censors results below a detection limit. Repeatable.",
        DATA,
    )
    uloq: AssayLimits = declare(None, ASSAY_LIMITS, "The same, for results above a limit.", DATA)
    missing: Any = declare(
        None,
        ENTRIES,
        "A code for no result, such as -999 or ND; NAME=CODE for one analyte. Repeatable.",
        DATA,
    )
    unit: Any = declare(
        None, ENTRIES, "NAME=UNIT labels an analyte, and converts nothing. Repeatable.", DATA
    )
    qualifier_column: Any = declare(
        None,
        ENTRIES,
        "[NAME=]COLUMN marks results below a limit, or with COLUMN:> above one. Repeatable.",
        AWKWARD,
    )
    unit_column: str | None = declare(None, TEXT, "The results' units.", AWKWARD)
    id_column: str | None = declare(None, TEXT, "The subjects' identifiers.", AWKWARD)
    sheet: str | int | None = declare(None, TEXT, "The worksheet's name or number.", AWKWARD)
    hidden_rows: str | None = declare(
        None, one_of(("keep", "skip")), "What to do with a worksheet's hidden rows.", AWKWARD
    )
    header_row: int | None = declare(
        None, WHOLE_NUMBER, "The row of column names; 0 for none.", AWKWARD
    )
    data_rows: Any = declare(
        None,
        OptionKind(_row_ranges, list[str]),
        "These rows are subjects, and no others: 2-51. Repeatable.",
        AWKWARD,
    )
    literal: bool = declare(
        False,
        SWITCH,
        "No guesses: each row is a subject, and each column of numbers an analyte.",
        AWKWARD,
    )
    decimal: str | None = declare(None, DECIMAL, "The decimal mark.", AWKWARD)
    delimiter: str | None = declare(None, TEXT, "The character between cells, or tab.", AWKWARD)
    encoding: str | None = declare(None, TEXT, "The text encoding, such as cp1250.", AWKWARD)
    number_repeats: bool = declare(False, SWITCH, "Read a second ALT column as ALT (2).", AWKWARD)

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def is_long(self) -> bool:
        return not self.transpose and (self.analyte_column or self.value_column) is not None

    @property
    def row_ranges(self) -> list[tuple[int, int]]:
        ends = (each.split("-") for each in self.data_rows or [])
        return [(int(first), int(last)) for first, last in ends]

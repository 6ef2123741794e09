"""Result tables as CSV, JSON and xlsx, at full precision, written whole or not at all."""

import io
import json
import math
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...common import InputError, spell
from ...common.arrays import Columns, objects
from ..cells.coded import plain_cells

# A spreadsheet would run such a cell as a formula. Lone signs and plain numbers are harmless.
_FORMULA = re.compile(r"'*(?!([+-]+|[+-]?[\d.]+)$)[=+\-@]")
# Semicolons too, or a spreadsheet that splits on them could start a cell mid-text.
_NEEDS_QUOTES = re.compile(r'[,;"\t\n]')
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_XLSX_ROWS, _XLSX_CELL_LENGTH = 1_048_575, 32_767


def guard_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    >>> guard_formula("=1+1"), guard_formula("-1"), unguard_formula("'=1+1")
    ("'=1+1", '-1', '=1+1')
    """
    return "'" + text if _FORMULA.match(text) else text


def unguard_formula(text: str) -> str:
    return text.removeprefix("'") if _FORMULA.match(text) else text


def to_csv(table: Columns, delimiter: str = ",") -> bytes:

    def spell(value: Any) -> str:
        if not isinstance(value, str):
            return "" if math.isnan(value) else repr(value)
        text = guard_formula(value)
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    lines = [map(spell, table), *_spelt_rows(table, spell)]
    return "".join(delimiter.join(line) + "\n" for line in lines).encode()


def to_json(table: Columns) -> bytes:

    def spell(value: Any) -> str:
        if isinstance(value, str):
            return json.dumps(value, ensure_ascii=False)
        return repr(value) if math.isfinite(value) else "null"

    keys = [spell(name) + ": " for name in table]
    rows = (", ".join(map(str.__add__, keys, row)) for row in _spelt_rows(table, spell))
    return ("[\n" + ",\n".join(f"{{{row}}}" for row in rows) + "\n]\n").encode()


def _spelt_rows(table: Columns, spell: Callable[[Any], str]) -> Iterator[tuple[str, ...]]:
    return zip(*(_spelt(column, spell) for column in table.values()), strict=True)


def _spelt(column: np.ndarray, spell: Callable[[Any], str]) -> list[str]:
    """Each distinct value is spelt only once, since most columns hold few."""
    if column.dtype.kind == "f":
        distinct, places = np.unique(column, return_inverse=True)
        texts = objects(map(repr, distinct.tolist()))
        special = ~np.isfinite(distinct)
        texts[special] = objects(map(spell, distinct[special].tolist()))
        return texts[places].tolist()
    values = column.tolist()
    return list(map({value: spell(value) for value in set(values)}.__getitem__, values))


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and a float can need 17."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).upper()


class ShortSheet(NamedTuple):
    """What a workbook opens on: a few columns for people, between some lines of text."""

    above: list[str]
    columns: list[tuple[str, Sequence[str], bool]]
    """Each title, its cells as they are printed, and whether plain numbers among them are such."""
    below: list[str]


def to_xlsx(table: Columns, short: ShortSheet | None = None) -> bytes:
    """The table is the first sheet, where programs look. NaN is blank, and infinity is text."""
    import xlsxwriter

    count = len(next(iter(table.values())))
    if count > _XLSX_ROWS:
        raise InputError(f"{count:,} rows do not fit on an Excel sheet; write CSV instead.")
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet("results")
        bold = workbook.add_format({"bold": True})
        for column, (name, values) in enumerate(table.items()):
            cells = values.tolist()
            longest = max(len(cell) if isinstance(cell, str) else 9 for cell in [name, *cells])
            sheet.set_column(column, column, min(longest + 3, 60))
            _write_text(sheet, 0, column, name, bold)
            for row, cell in enumerate(cells, 1):
                if isinstance(cell, str) or math.isinf(cell):
                    _write_text(sheet, row, column, str(cell))
                elif not math.isnan(cell):
                    sheet.write_number(row, column, _Exact(cell))
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, count, len(table) - 1)
        if short is not None:
            _write_short_sheet(workbook, short)
    return content.getvalue()


def _write_short_sheet(workbook: Any, short: ShortSheet) -> None:
    sheet = workbook.add_worksheet("limits as signed")
    style = cache(lambda **properties: workbook.add_format(properties))
    top, count = len(short.above) + 1, len(short.columns[0][1])
    for row, line in enumerate(short.above):
        _write_text(sheet, row, 0, line, style(bold=True))
    for column, (title, cells, holds_numbers) in enumerate(short.columns):
        side = "right" if holds_numbers else "left"
        sheet.set_column(column, column, min(max(map(len, [title, *cells])) + 3, 60))
        _write_text(sheet, top, column, title, style(bold=True, bottom=1, align=side))
        for row, cell in enumerate(cells, top + 1):
            if holds_numbers and _PLAIN_NUMBER.fullmatch(cell):
                digits = re.sub(r"\d", "0", re.sub(r"^-?\d+", "0", cell))  # 4.50 shows as 0.00
                sheet.write_number(row, column, float(cell), style(num_format=digits))
            else:
                _write_text(sheet, row, column, cell, style(align=side))
    for row, line in enumerate(short.below, top + count + 2):
        _write_text(sheet, row, 0, line)
    sheet.freeze_panes(top + 1, 0)
    sheet.activate()


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    if len(text) > _XLSX_CELL_LENGTH:
        text = text[: _XLSX_CELL_LENGTH - 1] + "…"
    if text.startswith("<r>") and text.endswith("</r>"):
        text += " "  # or XlsxWriter takes it for its own rich-text XML
    if text:
        sheet.write_string(row, column, text, style)


WRITERS: dict[str, Callable[[Columns], bytes]] = {
    "csv": to_csv,
    "tsv": lambda table: to_csv(table, "\t"),
    "json": to_json,
    "xlsx": to_xlsx,
}


def file_format(path: str, option: str = "out", asked: str | None = None) -> str:
    """By the path's extension, or else as `asked`, or else "csv". `option` gave the path."""
    extension = Path(path).suffix.lower().removeprefix(".")
    if extension in ("xls", "xlsm", "ods", "html", "htm", "pdf", "parquet", "gz", "zip"):
        raise InputError.of(option, f"writes .csv, .tsv, .json or .xlsx, not .{extension}.")
    if extension in WRITERS and asked in WRITERS and asked != extension:
        raise InputError(
            f"{spell('format', asked)} does not suit {spell(option, path)}; leave "
            f"{spell('format')} out.",
            "format",
        )
    return next((name for name in [extension, asked] if name and name in WRITERS), "csv")


def write_table(path: str, table: Columns, asked: str | None = None) -> None:
    write_whole(Path(path).expanduser(), table_bytes(table, file_format(path, asked=asked)))


def table_bytes(table: Columns, form: str, short: ShortSheet | None = None) -> bytes:
    # A frame's index may hold dates or tuples, which are written as text.
    table = {name: plain_cells(v) if v.dtype == object else v for name, v in table.items()}
    return to_xlsx(table, short) if form == "xlsx" else WRITERS[form](table)


def check_targets(targets: Mapping[str, str | None], inputs: Iterable[Any]) -> None:
    """Refuse bad output paths before any work is done, so that neither data nor time is lost."""
    named = {option: name for option, name in targets.items() if name is not None}
    paths = {option: Path(name).expanduser() for option, name in named.items()}
    sources = [status for source in inputs if paths and (status := _status(source))]
    for option, path in paths.items():
        given = spell(option, str(path))
        if path.is_dir():
            raise InputError(f"{given} is a folder; give a file's name.", option)
        if not path.parent.is_dir():
            raise InputError(f"{spell(option)}: there is no folder {path.parent}.", option)
        if path.is_file() and any(os.path.samestat(each, path.stat()) for each in sources):
            raise InputError(f"{given} would overwrite the input; give another name.", option)
        same = [spell(other) for other in paths if paths[other].resolve() == path.resolve()]
        if len(same) > 1:
            raise InputError(f"{' and '.join(same)} name the same file.", option)


def _status(source: Any) -> os.stat_result | None:
    with suppress(OSError, ValueError):
        if isinstance(source, str | os.PathLike):
            return os.stat(sys.stdin.fileno() if source == "-" else os.path.expanduser(source))
        if isinstance(source, io.IOBase):
            return os.stat(source.fileno())
    return None


def write_whole(path: Path, content: bytes) -> None:
    """Write beside the target and rename, so that a failure leaves any old file as it was."""
    if path.exists() and not path.is_file():  # a device or a pipe, which cannot be replaced
        path.write_bytes(content)
        return
    target = path.resolve()
    draft = target.with_name(f".qqarray-{os.urandom(6).hex()}.part")
    try:
        with open(draft, "xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)

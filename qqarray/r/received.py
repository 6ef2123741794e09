"""R's data and options, as the array functions and the table reader take them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays.gathering import gather
from ..backends.numpy.runner import BACKEND
from ..common import InputError, OptionTypeError, cell_text, listing
from ..common.arrays import Floats, Integers, Objects
from ..common.declared import options_of
from ..common.findings import Finding
from ..core.base.observations import CensoredData, Observations, with_censoring
from ..files.cells.names import NameIndex, numbered
from ..files.formats.frames import frame_grid
from ..files.panel.panel import Panel
from ..files.read_options import ASSAY_LIMITS, ENTRIES, ReadOptions
from ..files.reader import make_panel, make_reading, read_table
from ..study.findings.from_reader import reading_findings
from ..study.plan.options import MAPPING, RECORDS
from ..study.select.samples import lines_of, split
from .wire import Packet, decode

_BY_VALUE = ("lod", "uloq", "left_censored", "right_censored")
_SUBJECTS = ("drop", "accept")
_EXACT = 2**53


def read_options(packets: dict[str, Packet], also_by_name: tuple[str, ...] = ()) -> dict[str, Any]:
    """R's values as Python's. Names count only where an option takes them, as R adds its own."""
    declared = {k: v for kinds in RECORDS.values() for r in kinds for k, v in options_of(r).items()}
    named = [k for k, option in declared.items() if option.kind in (ASSAY_LIMITS, ENTRIES, MAPPING)]
    options = {}
    for name, packet in (packets or {}).items():  # R's empty list is a list, not a dict
        by_name = name in (*named, *also_by_name)
        options[name] = _value(packet, _names_analytes(packet) if name in _SUBJECTS else by_name)
    return options


def _names_analytes(packet: Packet) -> bool:
    """As in c(K = "S7"). R itself names subjects by their row numbers, or by their own IDs."""
    if "names" not in packet:
        return False
    own = _value(packet, by_name=False)
    ids = set(map(cell_text, own if isinstance(own, tuple) else [own]))
    return not all(name.isdecimal() or name in ids for name in decode(packet["names"]).tolist())


def _value(packet: Packet, by_name: bool) -> Any:
    """A vector of one is a plain number or string, and one with names is a dict."""
    if "table" in packet:
        return read_source(packet["table"])
    if "items" in packet:
        items = [_value(item, by_name) for item in packet["items"]]
        by_name = by_name or any(isinstance(item, tuple) for item in items)
    elif (array := decode(packet)).ndim > 1:
        return array
    else:
        items = array.tolist()
    if not (by_name and "names" in packet):
        return _whole(items[0]) if len(items) == 1 else tuple(items)
    pairs = list(zip(decode(packet["names"]).tolist(), map(_whole, items), strict=True))
    if "" not in (mapping := dict(pairs)) and len(mapping) == len(pairs):
        return mapping
    return tuple({name: item} if name else item for name, item in pairs)


def _whole(item: Any) -> Any:
    """R writes 3 for a count, and passes a double."""
    is_whole = isinstance(item, float) and item.is_integer() and abs(item) < _EXACT
    return int(item) if is_whole else item


def read_source(data: Packet) -> Any:
    """A path, or every column."""
    return decode(data["path"]).item() if "path" in data else _for_reader(_frame(data), data)


def _frame(data: Packet) -> Any:
    import pandas as pd

    is_text, numbers, text = (decode(data[key]) for key in ("is_text", "numbers", "text"))
    frame = pd.concat([pd.DataFrame(numbers), pd.DataFrame(text, dtype=object)], axis=1)
    frame = frame.iloc[:, np.argsort(np.argsort(is_text, kind="stable"))]
    return frame.set_axis(pd.Index(decode(data["names"]), dtype=object), axis=1)


def _for_reader(frame: Any, data: Packet) -> Any:
    """Subjects go by R's row names where it has any, and never by an index that counts from 0."""
    if "row_names" in data:
        return frame.set_axis(decode(data["row_names"]))
    return replace(frame_grid(frame), index=None)


@dataclass(frozen=True)
class Arrays:
    """The arguments of `fit` or `reference_interval`, with what the reader had to say."""

    names: Objects
    values: Floats
    options: dict[str, Any]
    findings: list[Finding]
    notes: list[str]

    def observations(self) -> Observations:
        return gather(self.values, 0, **{name: self.options.get(name) for name in _BY_VALUE})[0]

    def results(self, analyte: int) -> CensoredData:
        """One analyte's values, with the limits and the masks merged."""
        values, left, right = with_censoring(BACKEND, self.observations()).take(np.s_[:, analyte])
        is_unknown = (left | right) & np.isinf(values)
        return CensoredData(np.where(is_unknown, np.nan, values), left, right)


def read_arrays(data: Packet, packets: dict[str, Packet]) -> Arrays:
    """Every numeric column is an analyte, and so is each column of text that is mostly results."""
    options = read_options(packets, also_by_name=("shape_param",))
    reading = {name: options.pop(name) for name in ("decimal", "missing") if name in options}
    names, is_text, values = (decode(data[key]) for key in ("names", "is_text", "numbers"))
    told, masks = [], {}
    findings: list[Finding] = []
    if "missing" in reading:  # a code may be a number, so that every column must be read
        is_text, values = np.ones_like(is_text), values[:, :0]
    if is_text.any():
        titles = numbered([cell_text(name) for name in names[is_text]])
        text = _frame(data).loc[:, is_text].set_axis(titles, axis=1)
        panel = _every_column(_for_reader(text, data), ReadOptions(literal=True, **reading))
        strays = [len(panel.stray.get(column, [])) for column in range(len(titles))]
        kept = np.ones(len(names), dtype=bool)
        kept[is_text] = panel.results.present.sum(axis=0) >= strays
        told = [] if kept.all() else [f"Skipped as text: {listing(names[~kept].tolist(), 20)}."]
        if not kept.any():
            raise InputError(f"x holds no numbers to fit. {told[0]}", "x")
        told += panel.notes
        new_row = np.where(kept, np.cumsum(kept) - 1, -1)[is_text]
        findings = [_moved(each, new_row) for each in findings_by_analyte(panel)]
        none, marked = np.zeros(values.shape, dtype=bool), panel.results.masks
        masks = {name: _interleave(none, mask, is_text)[:, kept] for name, mask in marked.items()}
        values = _interleave(values, panel.results.values, is_text)[:, kept]
        names = names[kept]

    options = {name: _per_analyte(name, value, names) for name, value in options.items()}
    gather(values, 0, **{name: options.get(name) for name in masks})  # checks the given masks
    options |= {name: mask | options.get(name, False) for name, mask in masks.items()}
    return Arrays(names, values, options, findings, told)


def _every_column(source: Any, asked: ReadOptions) -> Panel:
    """An analyte for each column, whatever that holds."""
    table = read_table(source, asked)
    asked = replace(asked, columns=table.titles)
    return make_panel(make_reading(table, asked, None, None), asked, split_units=False)


def findings_by_analyte(panel: Panel) -> list[Finding]:
    """The reader's findings, on a table in which each row is an analyte."""
    everyone = np.zeros(len(panel.table), dtype=int)
    return reading_findings(panel, split(lines_of(panel), np.arange(len(panel.names)), everyone, 1))


def _moved(finding: Finding, new_row: Integers) -> Finding:
    """Under other row numbers, less the rows that get -1."""
    finding = finding.take(new_row[finding.rows] >= 0)
    return replace(finding, rows=new_row[finding.rows])


def _per_analyte(option: str, value: Any, names: Objects) -> Any:
    if isinstance(value, dict):
        index = NameIndex([cell_text(name) for name in names], "analyte")
        places = [index.one(name, option) for name in value]
        numbers = np.array(list(value.values()), dtype=object)
        if not all(isinstance(number, float | int) for number in numbers.flat):
            raise OptionTypeError.of(option, "must hold numbers")
        if option not in _BY_VALUE and len(set(places)) < len(names):
            raise InputError.of(option, "must name every analyte, or none")
        ordered = np.full((len(names), *numbers.shape[1:]), np.nan)
        ordered[places] = numbers
        return ordered.T
    # Beside a vector of values, another vector has an entry for each of them.
    is_per_value = option in _BY_VALUE and len(names) == 1 and isinstance(value, tuple)
    return np.array(value)[:, None] if is_per_value else value


def _interleave(numbers: np.ndarray, text: np.ndarray, is_text: np.ndarray) -> np.ndarray:
    """Put the numeric and the text columns back in their order."""
    whole = np.empty((len(numbers), len(is_text)), dtype=text.dtype)
    whole[:, ~is_text], whole[:, is_text] = numbers, text
    return whole

"""Give each analyte its unit. Results in several units become as many analytes."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...common import InputError, listing
from ...common.arrays import Floats, Integers, Mask
from ...common.findings import Finding, Weight
from ...common.units import split_name, unit_key
from ..cells.block import HAS_UNIT, read_each
from ..cells.notation import Kind
from ..cells.table import Levels, Table
from ..layout.reading import Reading
from ..layout.summaries import lie_apart
from .analytes import Analytes

_FEWEST_OF_A_KIND = 3  # results


def settle_units(reading: Reading, chosen: Analytes, split: bool) -> Analytes:
    """The analytes with their units. With `split`, one in several units becomes one for each."""
    table, companions = reading.table, reading.companions("unit")
    stated = {*companions, *np.flatnonzero(table.cells.forms & HAS_UNIT).tolist()}
    levels = {c: _stated_units(table, c, companions.get(c)) for c in stated & {*chosen.columns}}
    if not levels:
        return chosen
    result = replace(chosen, names=[], units=[], columns=[], rows={}, findings=[])
    became, everyone = [], np.arange(len(table))
    for analyte, (name, column) in enumerate(zip(chosen.names, chosen.columns, strict=True)):
        rows, first = chosen.rows.get(analyte), len(result.names)
        parts, is_other_kind = {chosen.units[analyte]: everyone}, False
        if column in levels:
            heading = chosen.units[analyte] or split_name(name)[1]
            own = everyone if rows is None else rows
            is_other_kind = not heading and _are_another_kind(reading, column, levels[column], own)
            parts = _by_unit(table, column, levels[column], own, heading, is_other_kind) or parts
        if len(parts) > 1 and split:
            for unit, part in parts.items():
                _add(result, f"{split_name(name)[0]} ({unit or 'no unit'})", unit, column, part)
            result.split[name] = list(range(first, len(result.names)))
        else:
            _add(result, name, ", ".join(filter(None, parts)), column, rows)
        became.append(list(range(first, len(result.names))))
        if len(parts) > 1 and (("" in parts and not is_other_kind) or not split):
            result.findings.append(_mixed(became[-1], split))
    if result.split:
        names = [result.names[analyte] for parts in result.split.values() for analyte in parts]
        result.notes.append(f"Kept apart by unit, and not converted: {listing(names, 12)}.")
    for finding in chosen.findings:
        analytes = [new for old in finding.analytes or [] for new in became[old]]
        result.findings.append(replace(finding, analytes=analytes))
    return result


def label_units(chosen: Analytes, entries: list[str]) -> None:
    """Give the analytes the user's units. An entry with no name is for all of them."""
    for name, unit in map(chosen.candidates.split, entries):
        for analyte in range(len(chosen.names)) if name is None else chosen.named(name, "unit"):
            own = chosen.units[analyte] or split_name(chosen.names[analyte])[1]
            if own and unit_key(own) != unit_key(unit):
                raise InputError.of(
                    "unit",
                    f"converts nothing, and {chosen.names[analyte]} is in {own}, not {unit}.",
                )
            chosen.units[analyte] = chosen.units[analyte] or own or unit


def _mixed(analytes: list[int], is_split: bool) -> Finding:
    if not is_split:
        sentence = "The results are in several units."
        return Finding("two_units", Weight.CHECK, sentence, "Convert them to one.", analytes)
    sentence = "Only some results state a unit, and they lie apart from the others."
    remedy = "The two were kept apart. Put the others' unit in the column's name, as in ALT (U/L)."
    return Finding("no_unit", Weight.CHECK, sentence, remedy, analytes)


def _add(chosen: Analytes, name: str, unit: str, column: int, rows: Integers | None) -> None:
    if rows is not None:
        chosen.rows[len(chosen.names)] = rows
    chosen.names.append(name)
    chosen.units.append(unit)
    chosen.columns.append(column)


def _stated_units(table: Table, column: int, companion: int | None) -> Levels:
    """The units of a column's rows, as levels in which equal units are merged."""
    cells = table.cells
    texts, codes = [""], np.zeros(len(table), dtype=int)
    if companion is not None:
        distinct, places = table.levels(companion)
        texts = ["", *distinct]
        codes = np.where(cells.kind[:, companion] > Kind.MISSING, places + 1, 0)
    if cells.forms[column] & HAS_UNIT:
        rows = np.flatnonzero(cells.form[:, cells.source_column[column]] & HAS_UNIT)
        read, places = read_each(cells.column(column, rows))
        codes[rows] = places + len(texts)
        texts += [cell.unit for cell in read]
    return Levels(texts, codes).merged(unit_key)


def _are_another_kind(reading: Reading, column: int, units: Levels, rows: Integers) -> bool:
    """Whether the results without a unit have a label that no other has, as urine's may."""
    table = reading.table
    rows = rows[table.cells.kind[rows, column] == Kind.NUMBER]
    is_bare = units.codes[rows] == 0
    if min(is_bare.sum(), (~is_bare).sum()) < _FEWEST_OF_A_KIND:
        return False
    for other, role in reading.others.items():
        if role.name == "label" and other != reading.name_column:
            codes = table.levels(other).codes[rows]
            first = is_bare.argmax()
            if table.cells.kind[rows[first], other] == Kind.TEXT and np.array_equal(
                codes == codes[first], is_bare
            ):
                return True
    return False


def _by_unit(
    table: Table, column: int, units: Levels, rows: Integers, heading: str, is_other_kind: bool
) -> dict[str, Integers]:
    """One analyte's rows by unit. Those with none take `heading`, or join a unit that is alike."""
    texts, codes = units.texts, units.codes[rows]
    kinds, values = table.cells.kind[rows, column], table.cells.value[rows, column]
    is_result = kinds >= Kind.NUMBER
    counts = np.bincount(codes[is_result], minlength=len(texts))
    stated = [code for code in np.argsort(-counts, kind="stable").tolist() if code and counts[code]]
    if not stated:
        return {}
    if len(stated) == 1 and not counts[0]:
        return {texts[stated[0]]: rows}
    # Code 0 means no unit. `home` is the code that rows without a unit will get.
    home, bare = 0, values[(codes == 0) & is_result]
    if heading and counts[0]:
        home = next((code for code in stated if unit_key(texts[code]) == unit_key(heading)), 0)
    elif not bare.size:
        home = stated[0]
    elif not is_other_kind:
        near = [code for code in stated if _are_alike(bare, values, kinds, codes == code)]
        home = near[0] if len(near) == 1 else 0
    codes = np.where(np.isin(codes, stated), codes, home)
    order = dict.fromkeys([*stated, home])
    return {texts[code] or heading: rows[codes == code] for code in order}


def _are_alike(
    bare: Floats,
    values: Floats,
    kinds: NDArray[np.int8],
    stated: Mask,
) -> bool:
    """Whether the `bare` results, which state no unit, may be in the unit of the `stated` rows."""
    measured = values[stated & (kinds == Kind.NUMBER)]
    if measured.size:
        return not lie_apart(bare, measured)
    below = values[stated & (kinds == Kind.BELOW)]
    return not (lie_apart(bare, below) and np.fmin.reduce(below) > np.fmax.reduce(bare))

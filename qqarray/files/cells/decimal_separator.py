"""Settle whether 1,234 and 1.234 are about one or about a thousand."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...common import Answer, spell
from ...common.arrays import Floats, Mask, Objects, as_slice
from ...common.findings import as_error, stop
from .block import HAS_COMMA, SURE_COMMA, Cells, read_each
from .notation import Separator

_DECIMALS = {
    "point": Separator.POINT,
    ".": Separator.POINT,
    "comma": Separator.COMMA,
    ",": Separator.COMMA,
}
_CLEAR_MAJORITY = 0.9


def settled_values(
    cells: Cells,
    columns: list[int],
    decimal: str | None,
    delimiter: str | None,
    name_cell: Callable[[int, int], str],
) -> tuple[Floats, list[str]]:
    """The numbers in `columns`, with 1,234 and 1.234 settled as decimals or thousands, and notes.

    Without the user's `decimal`, the mark is inferred. The array must not be written to.
    """

    def first_cell(mask: Mask) -> str:
        row, place = np.argwhere(mask)[0]
        return name_cell(row, columns[place])

    chosen = np.array(columns, dtype=int)
    values = cells.value[:, as_slice(chosen)]
    if decimal is None and delimiter != ";" and not (cells.forms & HAS_COMMA).any():
        return values, []
    # A number that can be mistaken was read as one from 1 to 1000.
    with np.errstate(all="ignore"):
        is_written = cells.source_column[chosen] >= 0
        unsure = (np.abs(values) >= 1) & (np.abs(values) < 1000) & is_written
    # `own` holds what each such cell's spelling says about the decimal mark.
    own = np.zeros(values.shape, dtype=np.int8)
    rows, places = np.nonzero(unsure)
    unread = cells.form[rows, cells.source_column[chosen[places]]] & SURE_COMMA == 0
    rows, places = rows[unread], places[unread]
    own[rows, places] = _separators(cells.source[rows, cells.source_column[chosen[places]]])
    if not (own >= Separator.POINT_OR_THOUSANDS).any():
        return values, []

    if decimal is not None:
        separator = _DECIMALS[decimal]
    else:
        separators = np.zeros(cells.kind.shape, dtype=np.int8)
        separators[:, chosen] = own
        # Every column of results in the file gives evidence, and not just those asked for.
        witnesses = cells.numeric.copy()
        witnesses[chosen] = True
        witnesses &= cells.source_column >= 0
        rows, places = np.nonzero(cells.is_result & witnesses & (separators == 0))
        separators[rows, places] = _separators(cells.source[rows, cells.source_column[places]])
        separator, doubtful = _infer_separator(separators, delimiter)
        if doubtful[:, columns].any():
            cell = first_cell(doubtful[:, columns])
            names = "point", "comma"
            answers = [Answer(f"The decimal mark is a {name}", {"decimal": name}) for name in names]
            sentence = f"{cell} could hold a decimal mark or a thousands separator."
            raise as_error(stop("decimal", sentence, answers))

    is_point = separator == Separator.POINT
    thousands = own == (Separator.COMMA_OR_THOUSANDS if is_point else Separator.POINT_OR_THOUSANDS)
    values = np.where(thousands, np.round(np.where(thousands, values, 0) * 1000), values)
    if decimal is not None or not thousands.any():
        return values, []
    return values, [
        f"{first_cell(thousands)} was read as {values[thousands][0]:.0f}, since "
        f"other cells have a decimal {separator.name.lower()}; {spell('decimal')} overrides this."
    ]


def _separators(cells: Objects) -> NDArray[np.int8]:
    read, codes = read_each(cells)
    return np.array([cell.separator for cell in read], dtype=np.int8)[codes]


def _infer_separator(separators: NDArray[np.int8], delimiter: str | None) -> tuple[Separator, Mask]:
    """The file's decimal mark, and a mask of the ambiguous cells that it fails to settle."""
    points = (separators == Separator.POINT).sum(axis=0)
    commas = (separators == Separator.COMMA).sum(axis=0)
    ambiguous = separators >= Separator.POINT_OR_THOUSANDS
    total = points.sum() + commas.sum()
    if not total:
        # Semicolons hint at a country where 1.234 is over a thousand.
        doubtful = ambiguous if delimiter == ";" else separators == Separator.COMMA_OR_THOUSANDS
        return Separator.POINT, doubtful
    separator, agree, differ = Separator.POINT, points, commas
    if commas.sum() > points.sum():
        separator, agree, differ = Separator.COMMA, commas, points
    is_clear = agree.sum() >= _CLEAR_MAJORITY * total
    # A column is settled unless its own cells go against a clear majority. Without such a
    # majority, it needs cells that agree and none that differ.
    settled = differ <= agree if is_clear else (agree > 0) & (differ == 0)
    return separator, ambiguous & ~settled

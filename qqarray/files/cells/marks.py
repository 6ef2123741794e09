"""Settle whether 1,234 and 1.234 are about one or about a thousand."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...common.answers import Answer
from ...common.findings import as_error, stop
from ...common.spelling import spell
from .block import HAS_COMMA, SURE_COMMA, Cells, Mark, as_slice, read_each

_DECIMALS = {"point": Mark.POINT, ".": Mark.POINT, "comma": Mark.COMMA, ",": Mark.COMMA}
_CLEAR_MAJORITY = 0.9


def settled_values(
    cells: Cells,
    columns: list[int],
    decimal: str | None,
    delimiter: str | None,
    name_cell: Callable[[int, int], str],
) -> tuple[NDArray[np.float64], list[str]]:
    """The numbers in `columns`, with 1,234 and 1.234 settled as decimals or thousands, and notes.

    Without the user's `decimal`, the mark is inferred. The array must not be written to.
    """

    def first_cell(mask: NDArray[np.bool_]) -> str:
        row, place = np.argwhere(mask)[0]
        return name_cell(row, columns[place])

    chosen = np.array(columns, dtype=int)
    values = cells.value[:, as_slice(chosen)]
    if decimal is None and delimiter != ";" and not (cells.forms & HAS_COMMA).any():
        return values, []
    # A number that can be mistaken was read as one from 1 to 1000.
    with np.errstate(all="ignore"):
        unsure = (np.abs(values) >= 1) & (np.abs(values) < 1000) & (cells.slot[chosen] >= 0)
    # `own` holds what each such cell's spelling says about the decimal mark.
    own = np.zeros(values.shape, dtype=np.int8)
    rows, places = np.nonzero(unsure)
    unread = cells.form[rows, cells.slot[chosen[places]]] & SURE_COMMA == 0
    rows, places = rows[unread], places[unread]
    own[rows, places] = _marks(cells.source[rows, cells.slot[chosen[places]]])
    if not (own >= Mark.POINT_OR_THOUSANDS).any():
        return values, []

    if decimal is not None:
        mark = _DECIMALS[decimal]
    else:
        marks = np.zeros(cells.kind.shape, dtype=np.int8)
        marks[:, chosen] = own
        # Every column of results in the file gives evidence, and not just those asked for.
        witnesses = cells.numeric.copy()
        witnesses[chosen] = True
        rows, places = np.nonzero(cells.is_result & witnesses & (cells.slot >= 0) & (marks == 0))
        marks[rows, places] = _marks(cells.source[rows, cells.slot[places]])
        mark, doubtful = _infer_mark(marks, delimiter)
        if doubtful[:, columns].any():
            cell = first_cell(doubtful[:, columns])
            answers = [
                Answer(f"The decimal mark is a {name}", {"decimal": name})
                for name in ("point", "comma")
            ]
            sentence = f"{cell} could hold a decimal mark or a thousands separator."
            raise as_error(stop("decimal", sentence, answers))

    thousands = own == (Mark.COMMA_OR_THOUSANDS if mark == Mark.POINT else Mark.POINT_OR_THOUSANDS)
    values = np.where(thousands, np.round(np.where(thousands, values, 0) * 1000), values)
    if decimal is not None or not thousands.any():
        return values, []
    return values, [
        f"{first_cell(thousands)} was read as {values[thousands][0]:.0f}, since "
        f"other cells have a decimal {mark.name.lower()}; {spell('decimal')} overrides this."
    ]


def _marks(cells: NDArray[np.object_]) -> NDArray[np.int8]:
    read, codes = read_each(cells)
    return np.array([cell.mark for cell in read], dtype=np.int8)[codes]


def _infer_mark(marks: NDArray[np.int8], delimiter: str | None) -> tuple[Mark, NDArray[np.bool_]]:
    """The file's decimal mark, and a mask of the ambiguous cells that it fails to settle."""
    points, commas = (marks == Mark.POINT).sum(axis=0), (marks == Mark.COMMA).sum(axis=0)
    ambiguous = marks >= Mark.POINT_OR_THOUSANDS
    total = points.sum() + commas.sum()
    if not total:
        # Semicolons hint at a country where 1.234 is over a thousand.
        doubtful = ambiguous if delimiter == ";" else marks == Mark.COMMA_OR_THOUSANDS
        return Mark.POINT, doubtful
    mark, agree, differ = Mark.POINT, points, commas
    if commas.sum() > points.sum():
        mark, agree, differ = Mark.COMMA, commas, points
    is_clear = agree.sum() >= _CLEAR_MAJORITY * total
    # A column is settled unless its own cells go against a clear majority. Without such a
    # majority, it needs cells that agree and none that differ.
    settled = differ <= agree if is_clear else (agree > 0) & (differ == 0)
    return mark, ambiguous & ~settled

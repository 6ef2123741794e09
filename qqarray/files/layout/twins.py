"""A result given twice: as text, which may say <0.5, and as a number, which cannot."""

import numpy as np

from ...common.spelling import spell
from ..cells.block import Kind, as_slice
from ..cells.table import Table
from .qualifiers import Qualifier

_AGREEMENT = 0.9  # of the rows where both have a number


def find_twins(table: Table, results: list[int], is_long: bool) -> list[Qualifier]:
    """In a wide table, twins stand side by side."""
    cells, found = table.cells, []
    kinds = cells.kind[:, as_slice(cells.written)]
    censored = cells.written[kinds.max(axis=0, initial=0) > Kind.NUMBER]
    if not censored.size:
        return []
    if is_long:
        pairs = [(column, results[0]) for column in censored.tolist() if column != results[0]]
    else:
        pairs = []
        for step in (-1, 1):
            some = censored[np.isin(censored + step, results)]
            here, next_to = cells.glance[:, some], cells.glance[:, some + step]
            differ = ((here < next_to) | (here > next_to)).sum(axis=0)
            pairs += [(column, column + step) for column in some[differ <= 1].tolist()]
    for column, target in pairs:
        kind, own = cells.kind[:, column], cells.kind[:, target]
        same = cells.value[:, column] == cells.value[:, target]
        marked, both = kind > Kind.NUMBER, (kind == Kind.NUMBER) & (own == Kind.NUMBER)
        lost = marked & (own <= Kind.NUMBER)
        if not lost.any():
            continue
        is_blank = (own[lost] <= Kind.MISSING).all()
        sides = np.where(lost, kind, np.int8(0))
        if both.any():
            is_twin = same[both].mean() >= _AGREEMENT and (is_long or both.sum() >= 5)
        else:
            has_limits = not np.isnan(cells.value[marked, column]).all()
            is_twin = has_limits and is_blank and not (marked & (own > Kind.MISSING)).any()
            is_twin = is_twin and (is_long or lost.sum() >= max(3, (own <= Kind.MISSING).sum() / 2))
        if is_twin:
            found.append(Qualifier(column, target, sides, holds_limits=True))
        elif is_long and is_blank and both.any():
            title = table.title(column)
            doubt = (
                f"Results that are censored in {title} are blank here, and were left out. Give "
                f"{spell('value_column', title)}."
            )
            found.append(Qualifier(column, target, sides, doubt=doubt))
    sure = [each for each in found if not each.doubt]
    return sure[:1] if is_long and sure else found

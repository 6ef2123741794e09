"""Stored curves, read at each patient's own age."""

import numpy as np

from ..._arrays.columns import ENDS, Columns
from ..._arrays.conversion import to_host
from ...common.typing import Floats, Integers
from ...curves import ReferenceCurves
from .stored import StoredLimits


def limits_at(stored: StoredLimits, rows: Integers, ages: Floats) -> Columns:
    """The stored curves' columns with an entry for each of `ages`, and a last one for no limits."""
    points = stored.columns
    columns = {name: values[np.append(rows, -1)] for name, values in points.items()}
    following = np.where(rows >= 0, points["next"][rows], -1)
    start = points["age_from"][rows]
    for end in ENDS:
        here, there = points[end][rows], points[end][following]
        with np.errstate(all="ignore"):
            share = (ages - start) / (points["age_from"][following] - start)
            between = here + share * (there - here)
        columns[end][:-1] = np.where((ages == start) | (here == there), here, between)
    if isinstance(stored.curves, ReferenceCurves):
        _read_exactly(stored.curves, list(stored.rows), rows, ages, columns)
    return columns


def _read_exactly(
    curves: ReferenceCurves,
    names: list[str],
    rows: Integers,
    ages: Floats,
    columns: Columns,
) -> None:
    """Overwrite the limits in `columns` with the curves' own values at these ages."""
    found = np.flatnonzero((rows >= 0) & ~np.isnan(ages))
    distinct, which = np.unique(ages[found], return_inverse=True)
    limits = curves.at(distinct)
    for end in ENDS:
        table = to_host(getattr(limits, end)).reshape(len(distinct), len(names))
        columns[end][found] = table[which, rows[found] % len(names)]
    columns["coverage"][:] = curves.settings.coverage

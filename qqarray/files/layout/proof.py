"""Whether the results that a column marks look censored."""

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

# How censored the marked results look. `LOWEST` is one value below all the others.
NONE, LIKELY, LOWEST, SURE = range(4)


def looks_censored(values: NDArray[np.float64], marked: Mask, unmarked: Mask) -> int:
    """On the left."""
    limits, measured = (values[rows & (values == values)] for rows in (marked, unmarked))
    if not measured.size:
        return NONE
    if not limits.size:
        return LIKELY
    distinct, piles = np.unique(limits, return_counts=True)
    is_lowest = distinct[-1] <= measured.min()
    if not is_lowest and (
        3 * len(distinct) > limits.size or np.median(limits) >= np.median(measured)
    ):
        return NONE
    others, ties = np.unique(measured, return_counts=True)
    # A flag for "low" marks rounded results that are tied too, but no more so than the next.
    nearby = ties[np.searchsorted(others, distinct[0]) : np.searchsorted(others, distinct[-1]) + 3]
    if len(distinct) <= 4 < len(others) and piles.max() > max(2, 1.5 * nearby.max(initial=0)):
        return SURE
    if is_lowest:
        return LOWEST if len(distinct) == 1 else LIKELY
    return LIKELY if 2 * len(distinct) < len(others) else NONE

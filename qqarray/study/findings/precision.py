"""Wide confidence intervals. Most samples of 120 have one, so a study tells of them only once."""

import numpy as np
from numpy.typing import NDArray

from ..._arrays.columns import ENDS, Columns
from ...common.phrases import counted

WIDE_CI = 0.2  # of the interval's width (CLSI EP28)


def wide_ci_sentences(columns: Columns, among: NDArray[np.bool_]) -> list[str]:
    """A CI narrows with the root of n, which gives the number of subjects that would do."""
    with np.errstate(all="ignore"):
        widths = [columns[f"{end}_ci_high"] - columns[f"{end}_ci_low"] for end in ENDS]
        excess = np.fmax(*widths) / (WIDE_CI * (columns["upper"] - columns["lower"]))
    if not (is_wide := among & (excess > 1)).any():
        return []
    sentence = (
        f"CLSI aims for CIs within {WIDE_CI} of the interval, but one is wider in "
        f"{is_wide.sum():,} of {counted(len(among), 'row')}."
    )
    if not (is_wide := is_wide & np.isfinite(excess)).any():
        return [sentence]
    n = columns["n"][is_wide]
    needed = float(np.median(n * excess[is_wide] ** 2))
    step = 10 ** max(len(f"{needed:.0f}") - 2, 1)
    enough = step * int(np.ceil(needed / step))
    return [f"{sentence} Typically {enough:,} subjects would do, in place of {np.median(n):,.0f}."]

"""How many analytes fit in a block, by the scratch memory that XLA gives each method.

`python -m benchmarks.gpu` checks these figures. They are for float64, and leave a little room.
"""

from typing import Any, NamedTuple

from ...core.base.settings import Settings
from .operations import TABULATED_SIZES

BLOCK_BYTES = 1_700_000_000
DERIVATIVE_FACTOR = 8
"""A backward pass keeps about this many times as much."""


class Scratch(NamedTuple):
    """In bytes."""

    per_value: int
    per_value_with_design: int
    """Where each analyte has a design of its own: with censoring, or with many subjects."""
    per_analyte: int = 2_000


_TRANSFORM = Scratch(170, 260)
_BY_MODEL = {
    "local": Scratch(95, 320),
    "nonparametric": Scratch(60, 100),
    "robust": Scratch(250, 350, 135_000),
    "robust_boxcox": Scratch(300, 500, 2_000_000),
    "indirect": Scratch(150, 150, 900_000),
    "curves": Scratch(260, 260, 350_000),
    "indirect curves": Scratch(400, 400, 14_000_000),
    **dict.fromkeys(["normal", "lognormal", "boxcox", "manly", "glog"], _TRANSFORM),
}
_OTHER = Scratch(750, 750, 10_000)
"""The t model's, whose scores need a dozen terms for each value."""


def rows_that_fit(data: Any, settings: Settings, subjects: int) -> int:
    scratch = _BY_MODEL.get(settings.model, _OTHER)
    limits = data.lod, data.uloq, data.left_censored, data.right_censored
    is_tabulated = subjects <= TABULATED_SIZES and all(each is None for each in limits)
    per_value = scratch.per_value if is_tabulated else scratch.per_value_with_design
    return BLOCK_BYTES // (per_value * subjects + scratch.per_analyte)

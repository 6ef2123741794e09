"""The options of a call that are the same for all analytes. JAX compiles once for each value."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from ...common.declared import (
    PROBABILITY,
    TEXT,
    WHOLE_NUMBER,
    OptionKind,
    check_options,
    declare,
    is_number,
    one_of,
    refusal,
)

SECTION = "Method"
BACKEND_NAME = one_of(("numpy", "jax"))
PREDICTION, PERCENTILE = "prediction", "percentile"
BIN_TOLERANCE = 0.4
"""In SDs: a tenth of a 95% interval. At the worst age of a bin, 0.9% to 5.9% then lie beyond a 2.5%
limit. The number of bins goes as the inverse."""


def _winsor(name: str, value: Any) -> int | float:
    if value is None:
        return 0
    if is_number(value) and 0 <= value < math.inf and (value < 0.5 or value % 1 == 0):
        return int(value) if value % 1 == 0 else float(value)
    takes = "a count (a whole number, 0 or more) or a fraction below 0.5"
    raise refusal(name, takes, value, wrong_type=not is_number(value))


@dataclass(frozen=True)
class Settings:
    """`model` is checked where the models are known, in `_arrays/arguments.py`."""

    model: str = declare(
        "auto",
        TEXT,
        "How the limits are found, such as boxcox, nonparametric or indirect.",
        SECTION,
    )
    winsor: int | float = declare(
        0,
        OptionKind(_winsor, float),
        "Values to leave off each end of the line: a count or a fraction.",
        SECTION,
    )
    coverage: float = declare(
        0.95, PROBABILITY, "The share of subjects within the limits.", SECTION
    )
    confidence: float = declare(0.90, PROBABILITY, "The level of the limits' CIs.", SECTION)
    side: str = declare("both", one_of(("both", "lower", "upper")), "Which limits.", SECTION)
    inference: str = declare(
        "calibrated", one_of(("calibrated", "published")), "Whose CIs and P values.", SECTION
    )
    criterion: str = declare(
        "qq", one_of(("qq", "likelihood")), "What a named model's shape maximises.", SECTION
    )
    percentile: str = declare(
        "clsi", one_of(("clsi", "hazen")), "The ranks of nonparametric limits.", SECTION
    )
    seed: int = declare(0, WHOLE_NUMBER, "For the bootstrap of robust limits.", SECTION)
    fixed_shape: bool = False
    interval: str = declare(
        "auto",
        one_of(("auto", PREDICTION, PERCENTILE)),
        "Limits that hold their coverage of new subjects, or best estimates of the percentiles.",
        SECTION,
    )

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def tail(self) -> float:
        """The fraction of the population beyond one limit."""
        return (1 - self.coverage) / (2 if self.side == "both" else 1)


def upper_score(tail: float) -> float:
    """The normal score with this probability above it."""
    return -NormalDist().inv_cdf(tail)

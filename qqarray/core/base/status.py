"""Failure as a code in the result, with a sentence that says what to do."""

from enum import IntFlag

from .backend import Array, Backend


class Status(IntFlag):
    """Flags on one analyte's result. A result's `status` holds their sum.

    >>> Status(513)
    <Status.TOO_FEW|SMALL_SAMPLE: 513>
    >>> Status.CONSTANT.describe()
    ['The values have too little spread: check the column and its rounding.']
    """

    OK = 0
    TOO_FEW = 1
    CONSTANT = 2
    NOT_POSITIVE = 4
    NOT_FINITE = 8
    AT_BOUND = 16
    NOT_CONVERGED = 32
    EXTRAPOLATED = 64
    LIMIT_UNDEFINED = 128
    CI_UNBOUNDED = 256
    SMALL_SAMPLE = 512
    RECENSORED = 1024
    UNCALIBRATED = 2048
    POOR_FIT = 4096
    CHECK_DATA = 8192
    OUTSIDE_AGES = 16384
    NO_MAIN_PEAK = 32768
    FEW_HEALTHY = 65536
    AMBIGUOUS = 131072
    BELOW_ZERO = 262144
    LOW_PRECISION = 524288

    @classmethod
    def _missing_(cls, value: object) -> "Status":
        # So that an entry of a status array, of any library, can be passed as it is.
        return super()._missing_(value.__index__() if hasattr(value, "__index__") else value)

    def describe(self) -> list[str]:
        """One sentence for each flag that is set."""
        return [_ADVICE[flag] for flag in self]


FATAL = int(Status.TOO_FEW | Status.CONSTANT | Status.NOT_POSITIVE | Status.NOT_FINITE)
"""The flags that leave an analyte without limits."""

SMALL_SAMPLE = 20

_ADVICE = {
    Status.TOO_FEW: "Too few measured values for this method: collect more.",
    Status.CONSTANT: "The values have too little spread: check the column and its rounding.",
    Status.NOT_POSITIVE: (
        "Box-Cox needs positive values: use local, manly or glog, or give the detection limit."
    ),
    Status.NOT_FINITE: (
        "A value is infinite, or too large to work with: correct it, or mark it as censored."
    ),
    Status.AT_BOUND: (
        "The best shape is at the end of its range: if the fit is poor, widen the bounds or try "
        "another model."
    ),
    Status.NOT_CONVERGED: "The search for the shape did not converge: look at the QQ plot.",
    Status.EXTRAPOLATED: (
        "A limit (or a CLSI method's CI) reaches the censored range: report that number as "
        "beyond the assay's limit."
    ),
    Status.LIMIT_UNDEFINED: (
        "A limit lies outside the range of the transform: try another model, or less coverage."
    ),
    Status.CI_UNBOUNDED: ("The data do not bound one end of a confidence interval: collect more."),
    Status.SMALL_SAMPLE: "There are fewer than 20 values: treat the limits as provisional.",
    Status.RECENSORED: (
        "Measured values had to be treated as censored, as both ends have several limits: "
        "use one upper limit to avoid this."
    ),
    Status.UNCALIBRATED: (
        "A confidence interval or P value is outside the range where it was checked: "
        "treat it as a rough guide."
    ),
    Status.POOR_FIT: (
        "The data reject this model (P < 0.001), so its limits may be far out: use the local model."
    ),
    Status.CHECK_DATA: "Something in the data may be moving the limits: check the values.",
    Status.OUTSIDE_AGES: "No subject was of this age, so there are no limits for it.",
    Status.NO_MAIN_PEAK: (
        "The results have no single main peak: split them by sex, age or method, or use "
        "healthy subjects."
    ),
    Status.FEW_HEALTHY: (
        "Too small a part of the results looks healthy: leave out wards and repeated patients."
    ),
    Status.AMBIGUOUS: (
        "Different limits fit the results alike: collect more, or use healthy subjects."
    ),
    Status.BELOW_ZERO: "A limit is below zero, but no result is: use local or robust_boxcox.",
    Status.LOW_PRECISION: (
        "The values differ only in their float type's last digits: use float64, or subtract a "
        "constant."
    ),
}


def flag(bk: Backend, condition: Array, status: Status) -> Array:
    """An integer array that holds `status` where the condition does, and 0 elsewhere."""
    return bk.xp.astype(condition, bk.xp.int32) * int(status)

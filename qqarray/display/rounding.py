"""Numbers as people read them. A stored limit is rounded here too, so it is what is printed."""

import math
from typing import Any

import numpy as np

from .._arrays.columns import ENDS
from ..common.arrays import Columns


def as_reported(limits: Any, decimals: Any, qualifiers: Any = "") -> Any:
    """Round limits, halves away from zero.

    A bound such as <0.25 is the assay's own limit, which rounding would misstate.

    >>> as_reported(np.array([94.6, 2.5, 0.031, 0.25]), 0, np.array(["", "", "", "<"]))
    array([95.  ,  3.  ,  0.  ,  0.25])
    """
    limits = np.asarray(limits, dtype=float)
    size = np.abs(limits)
    with np.errstate(all="ignore"):
        up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
        # The factor lifts a half that binary fractions hold just short, such as 1.005.
        whole = np.floor(size * up / down * (1 + 1e-14) + 0.5)
        rounded = np.copysign(whole * down / up, limits) + 0.0
    return np.where((np.asarray(qualifiers) == "") & (whole < 1e13), rounded, limits)[()]


NOTHING = "–"


def show_number(value: float, decimals: int, qualifier: str = "") -> str:
    """
    >>> show_number(8.9025, 1), show_number(0.031, 1), show_number(0.25, 1, "<")
    ('8.9', '0.0', '<0.25')
    """
    if math.isnan(value):
        return NOTHING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0 and not qualifier:
        return "0"
    return qualifier + _written(float(as_reported(value, decimals, qualifier)), decimals, qualifier)


def _written(value: float, decimals: int, qualifier: str = "") -> str:
    """All of a rounded number's digits, and zeros up to `decimals`."""
    if qualifier:
        return f"{value:.10g}"
    if value == 0:
        return f"{0:.{min(max(decimals, 0), 6)}f}"
    magnitude = math.floor(math.log10(abs(value)))
    decimals = max(decimals, -magnitude)
    if magnitude >= 9 or (decimals > 7 and magnitude < -3):
        return np.format_float_scientific(value, min(max(magnitude + decimals, 0), 3), trim="-")
    return f"{value:.{max(decimals, 0)}f}"


def show_given(value: float, decimals: int, qualifier: str = "") -> str:
    """A result, or a limit that results are held against, which rounding would misstate.

    >>> show_given(2.2, 2), show_given(94.61234567, 0), show_given(math.nan, 1, "<")
    ('2.20', '94.6123', '<LOD')
    """
    if not math.isfinite(value):
        return {"<": "<LOD", ">": ">ULOQ"}.get(qualifier, NOTHING)
    if qualifier or as_reported(value, decimals) == value:
        return show_number(value, decimals, qualifier)
    return f"{value:.6g}"


def show_range(low: str, high: str) -> str:
    """
    >>> show_range("3.5", "5.1"), show_range("-2", "2"), show_range("<0.5", "<0.5")
    ('3.5–5.1', '-2 to 2', '<0.5')
    """
    if low == high and low[0] in ("<", ">", NOTHING):
        return low
    return f"{low}{' to ' if low[0] in ('-', NOTHING) or high == NOTHING else '–'}{high}"


def show_digits(value: float, digits: int, qualifier: str = "") -> str:
    """To significant digits, and without an exponent where a laboratory would write none.

    >>> show_digits(12345.6, 3), show_digits(0.25, 1, "<")
    ('12300', '<0.25')
    """
    if qualifier or not math.isfinite(value):
        return show_number(value, 0, qualifier)
    return f"{float(f'{value:.{digits}g}'):.15g}"


def _digits_for(lower: float, upper: float) -> int:
    """Three significant digits, and more where the interval is narrow beside its limits."""
    width, size = upper - lower, max(abs(lower), abs(upper))
    if not 0 < width < math.inf:
        return 4
    return min(max(math.floor(math.log10(size)) - math.floor(math.log10(width)) + 2, 3), 15)


def show_limits(table: Columns, row: int, digits: int | None = None) -> dict[str, str]:
    """A row's `lower`, `lower_ci`, `upper` and `upper_ci`, as text.

    Without significant `digits`, a study's limits are as reported, and others get enough.
    """

    def text(name: str) -> str:
        value, qualifier = table[name][row], table[f"{name}_qualifier"][row]
        if digits is None and "lower_decimals" in table:
            decimals = int(table[f"{name.partition('_')[0]}_decimals"][row])
            return show_number(value, decimals, qualifier)
        enough = _digits_for(*(float(table[end][row]) for end in ENDS))
        return show_digits(value, digits or enough, qualifier)

    shown = {}
    for end in ENDS:
        is_wanted = table["side"][row] in ("both", end)
        ci = show_range(text(f"{end}_ci_low"), text(f"{end}_ci_high"))
        shown[end], shown[f"{end}_ci"] = (text(end), ci) if is_wanted else (NOTHING, NOTHING)
    return shown


def show_interval(lower: str, upper: str) -> str:
    """
    >>> show_interval("3.5", "5.1"), show_interval(NOTHING, "5.1")
    ('3.5–5.1', '≤5.1')
    """
    if (lower == NOTHING) == (upper == NOTHING):
        return show_range(lower, upper)
    sign, limit = ("≤", upper) if lower == NOTHING else ("≥", lower)
    return limit if limit[0] in "<>" else sign + limit


def show_figure(value: float, form: str) -> str:
    return NOTHING if math.isnan(value) else format(value, form)


def show_pvalue(pvalue: float) -> str:
    return "<0.001" if pvalue < 0.001 else show_figure(pvalue, ".3f" if pvalue < 0.1 else ".2f")


def pvalue_phrase(pvalue: float) -> str:
    return "P < 0.001" if pvalue < 0.001 else f"P = {show_pvalue(pvalue)}"


def age_range(age_from: float, age_to: float) -> str:
    """
    >>> age_range(18, 40), age_range(65, math.inf), age_range(-math.inf, 1)
    ('18–40', '65+', 'under 1')
    """
    if math.isnan(age_from):
        return "other ages"
    if math.isinf(age_to):
        return "all ages" if math.isinf(age_from) else f"{age_from:g}+"
    return f"under {age_to:g}" if math.isinf(age_from) else f"{age_from:g}–{age_to:g}"

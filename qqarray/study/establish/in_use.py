"""Hold new limits against those in use: is each within the permissible uncertainty?"""

import numpy as np

from ..._arrays.columns import ENDS
from ...backends.numpy.runner import BACKEND
from ...common.arrays import Columns, Floats, Mask, Objects, objects
from ...common.findings import Finding
from ...core.rules.verification import permissible_uncertainty
from ..findings.notes import on_rows

_AGREEMENTS = objects(["", "unknown", "outside", "within"])


def compare_limits(table: Columns, in_use: Columns) -> tuple[Columns, list[Finding]]:
    """More columns for each row of the table, and what to say of them.

    An agreement is empty where either limit does not exist, and "unknown" where a bound such as
    <0.5, or an interval that the formula does not take, leaves it open.
    """
    columns: Columns = {}
    # Limits that do not state their coverage are taken to have that of the new ones.
    coverage = np.where(np.isnan(in_use["coverage"]), table["coverage"], in_use["coverage"])
    has_none = ~np.isfinite(in_use["lower"]) & ~np.isfinite(in_use["upper"])
    findings = on_rows("not_compared", has_none, "No limits in use were given for this row.")
    for end in ENDS:
        old, old_sign = in_use[end], in_use[f"{end}_qualifier"]
        new, new_sign = table[end], table[f"{end}_qualifier"]
        with np.errstate(all="ignore"):
            interval = in_use["lower"], in_use["upper"]
            half_width = permissible_uncertainty(BACKEND, old, *interval, coverage)
        low, high = _opened(old - half_width, old + half_width, old_sign)
        least, most = _opened(new, new, new_sign)
        exists, outside = np.isfinite(old) & np.isfinite(new), (most < low) | (least > high)
        if end == "lower":
            # "0 to 5" means "up to 5".
            exists &= old != 0
            low, high = (np.where(old == 0, np.nan, each) for each in (low, high))
        within = (new >= low) & (new <= high) & (old_sign == "") & (new_sign == "")
        agreement = _AGREEMENTS[exists * (1 + outside + 2 * within)]
        columns |= {
            f"{end}_in_use": old,
            f"{end}_in_use_qualifier": old_sign,
            f"{end}_permissible_low": low,
            f"{end}_permissible_high": high,
            f"{end}_agreement": agreement,
        }
        ci_low, ci_high = (f"{end}_ci_{side}" for side in ["low", "high"])
        is_clear = (table[ci_low] > high) & (table[f"{ci_low}_qualifier"] != "<")
        is_clear |= (table[ci_high] < low) & (table[f"{ci_high}_qualifier"] != ">")
        findings += _findings(end, agreement, is_clear)
    return columns, findings


def _opened(low: Floats, high: Floats, sign: Objects) -> tuple[Floats, Floats]:
    """A range around a bound has no end on the side where the truth lies."""
    return np.where(sign == "<", -np.inf, low), np.where(sign == ">", np.inf, high)


def _findings(end: str, agreement: Objects, is_clear: Mask) -> list[Finding]:
    differs = f"The {end} limit is outside the permissible uncertainty of the one in use"
    unknown = (
        f"The {end} limit cannot be held against the one in use: that takes two exact numbers, "
        "and an upper limit in use with no negative lower one."
    )
    outside = agreement == "outside"
    return [
        *on_rows("differs_from_use", outside & is_clear, f"{differs}, as is its whole CI."),
        *on_rows("differs_from_use", outside & ~is_clear, f"{differs}, though its CI reaches it."),
        *on_rows("not_compared", agreement == "unknown", unknown),
    ]

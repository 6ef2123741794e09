"""The indirect method from end to end, and the flags for what the data cannot decide."""

import math
from functools import partial

from ..base.backend import Array, Backend
from ..base.estimate import About, Estimate, Method
from ..base.observations import Observations
from ..base.settings import PERCENTILE, Settings
from ..base.status import FATAL, Status, flag
from ..clsi.common import finish
from .histogram import LEAST_MEASURED, LEAST_RESULTS, Histogram, histogram, on_logs
from .pooling import HealthyPart, Pooled, pool, quantile_in, score_in
from .posterior import MOST_EFFECTIVE_N, fit_candidates

ENOUGH_RESULTS = 1_000
LEAST_HEALTHY = 0.65
RIVAL = 0.7
"""There is no main peak if a pathological part is this large against the healthy one."""
UNDECIDED = 1.4
"""A limit is ambiguous if its 90% interval spans more healthy standard deviations than this.
So is one whose interval is wider than the 95% interval itself: those sds may be huge."""
POOR_EFFECTIVE_N, POOR_SHARE = 1_000.0, 0.4
"""The fit is poor if the misfit left an effective n under this, and under this share of
its results. The second makes χ² three times its expected value, and P well under 0.001."""

_USUAL = [[0.025, 0.975]]
_PART = len(HealthyPart._fields)
_Found = tuple[Array, Array, Array]
"""The six numbers, the columns of `HealthyPart`, and the flags."""


def indirect_rows(bk: Backend, data: Observations, settings: Settings) -> Estimate:
    """Reference limits from patients' results: percentiles of a fitted mixture's healthy part."""
    counted = histogram(bk, data)
    numbers, part, status = fit_histograms(bk, counted, settings)
    below, above = numbers < counted.floor, numbers > counted.ceiling
    numbers = bk.clip(numbers, counted.floor, counted.ceiling)
    return Estimate(finish(bk, numbers, below, above, counted.n, status, settings.side), None, part)


# Its candidates take as much memory for each analyte as this many results, however few there are.
indirect_rows.least_width = 2_500  # type: ignore[attr-defined]


def fit_histograms(
    bk: Backend, counted: Histogram, settings: Settings
) -> tuple[Array, HealthyPart, Array]:
    """Each histogram's two limits with their CIs (six columns), its healthy part, and its flags."""
    bk.refuse_derivatives("Indirect limits come from counts in bins")
    xp, nothing = bk.xp, bk.xp.full_like(counted.n, math.nan)
    blank = xp.concat([nothing] * 6, axis=-1), xp.concat([nothing] * _PART, axis=-1), counted.status
    numbers, part, status = bk.on_rows(
        (counted.status & FATAL) == 0, partial(_estimate, bk, settings), counted, blank
    )
    return numbers, HealthyPart._make(part[:, i : i + 1] for i in range(_PART)), status


def _estimate(bk: Backend, settings: Settings, counted: Histogram) -> _Found:
    """The limits with their CIs, the healthy part's parameters and the flags, from a histogram."""
    xp, bins = bk.xp, on_logs(bk, counted)
    pooled = pool(bk, bins, fit_candidates(bk, bins, counted.n), settings)
    failed = ~xp.all(xp.isfinite(pooled.numbers), axis=-1, keepdims=True)
    part = xp.where(failed, math.nan, xp.concat(list(pooled.part), axis=-1))
    status = _doubts(bk, settings, counted, pooled) | flag(bk, failed, Status.NOT_FINITE)
    return pooled.numbers, part, counted.status | status


def _doubts(bk: Backend, settings: Settings, counted: Histogram, pooled: Pooled) -> Array:
    """The warning flags of a fitted mixture."""
    xp, part, n = bk.xp, pooled.part, counted.n
    hidden = (part.median < counted.edges[:, :1]) | (part.median > counted.edges[:, -1:])
    # What is undecided within the censored range is reported as a bound anyway.
    ranges = bk.clip(pooled.ranges, counted.floor, counted.ceiling)
    scores, usual = score_in(bk, part, ranges), quantile_in(bk, part, bk.constant(_USUAL, n))
    is_wide = scores[:, 1::2] - scores[:, ::2] > UNDECIDED
    is_wide = is_wide | (ranges[:, 1::2] - ranges[:, ::2] > usual[:, 1:] - usual[:, :1])
    lower, upper = is_wide[:, :1], is_wide[:, 1:]
    undecided = {"lower": lower, "upper": upper, "both": lower | upper}[settings.side]
    enough_n = xp.minimum(POOR_SHARE * xp.minimum(n, MOST_EFFECTIVE_N), POOR_EFFECTIVE_N)
    poor = pooled.effective_n < enough_n
    return (
        flag(bk, n < ENOUGH_RESULTS, Status.SMALL_SAMPLE)
        | flag(bk, hidden | (pooled.rival > RIVAL * part.healthy_fraction), Status.NO_MAIN_PEAK)
        | flag(bk, part.healthy_fraction < LEAST_HEALTHY, Status.FEW_HEALTHY)
        | flag(bk, undecided, Status.AMBIGUOUS)
        | flag(bk, poor, Status.POOR_FIT)
    )


ADVICE = {
    Status.TOO_FEW: (
        f"Indirect limits need {LEAST_RESULTS} results, {LEAST_MEASURED} of them within the "
        "assay's limits, and thousands are better: collect more."
    ),
    Status.SMALL_SAMPLE: (
        f"There are fewer than {ENOUGH_RESULTS:,} results: treat indirect limits as provisional."
    ),
    Status.CONSTANT: (
        "The results take too few different values to show a peak: check the column and its "
        "rounding."
    ),
    Status.NO_MAIN_PEAK: (
        "The results have no single main peak within the assay's range: split them by sex, age or "
        "method, or use healthy subjects."
    ),
    Status.FEW_HEALTHY: (
        f"Under {LEAST_HEALTHY:.0%} of the results look healthy: leave out wards and repeated "
        "patients."
    ),
    Status.POOR_FIT: (
        "No mixture of healthy and pathological results fits the histogram: look in it for "
        "default values, mixed rounding or a change of method."
    ),
    Status.EXTRAPOLATED: (
        "A limit or its CI lies in the censored range: report that number as beyond the assay's "
        "limit."
    ),
    Status.RECENSORED: (
        "The assay's limits differ between results, and all were censored at the narrowest: "
        "fit each method's results apart to avoid this."
    ),
}
METHOD = Method(
    indirect_rows,
    About(
        "Indirect",
        shape_symbol="λ",
        method=(
            "Indirect limits were percentiles of the healthy part of a mixture that was fitted to "
            "the histogram of patients' results, averaged by their evidence over several forms of "
            "the healthy and the pathological parts."
        ),
        advice=ADVICE,
        our_own="the indirect method",
    ),
    intervals=(PERCENTILE,),
)

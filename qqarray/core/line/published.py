"""Hawkins's own formulas: effective sample sizes (Appendices C, D and I) and the test (F)."""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend
from ..base.settings import Settings, upper_score
from ..models import MODELS
from ..sample.design import Counts
from ..sample.ties import find_runs, is_rounded, rounding_steps
from .solution import Assessment, Ends, Solution, searches

# Tables F1 and F2. With L = ln(n + 30) and f the fraction censored, the mean and then the sd of the
# transformed correlation are each a + b·L + c·f + d·f·L. The key says whether a shape was fitted.
_FULL = {
    False: ((1.992, -1.802, 0, 0), (0.6717, 0.02561, 0, 0)),
    True: ((1.405, -1.782, 0, 0), (0.5941, 0.03245, 0, 0)),
}
_WINSORIZED = {
    False: ((3.12, -2.115, 0, 0), (0.4413, 0.08462, 0, 0)),
    True: ((2.809, -2.164, 0, 0), (0.4288, 0.07453, 0, 0)),
}
_CENSORED = {
    False: ((2.256, -1.923, -0.7297, 0.6353), (0.598, 0.05197, 0.2236, -0.01872)),
    True: ((1.796, -1.937, -1.331, 0.7059), (0.475, 0.06489, 0.3955, -0.06081)),
}
_POWER = -0.1
# The designs of the paper's simulations. Others are `UNCALIBRATED`.
_FITTED_SIZES = (60, 1080)
_FITTED_WINSOR = 0.025


class EffectiveSizes(NamedTuple):
    mean: Array
    sd: Array
    limit: Array


def effective_sizes(bk: Backend, counts: Counts) -> EffectiveSizes:
    """The sizes of complete samples that would estimate the mean, sd and limit as well.

    They are Hawkins's fitted formulas in the share censored and the count winsorized at each end. A
    size that is not positive is NaN.
    """
    n, censored = counts.n, (counts.left + counts.right) / counts.n
    kept = 1 - censored
    # The fitted curve gives 0.98 at no censoring, where the efficiency is 1 by definition.
    limit = bk.xp.where(censored > 0, n / (1.38 - 0.37 * kept) ** 2, n)
    sizes = (
        n * (1 - 1.5 * censored**1.7),
        n / (2.5 - 1.5 * kept) ** 2 - 5 * counts.winsor,
        limit - 3.5 * counts.winsor,
    )
    return EffectiveSizes(*(bk.xp.where(size > 0, size, math.nan) for size in sizes))


def correlation_statistic(bk: Backend, r: Array, counts: Counts, fitted_shape: bool) -> Array:
    """Hawkins's test statistic Z for the QQ correlation r (Appendix F); large for a poor fit.

    It is the Box-Cox transform of 1 − r at λ = −0.1, standardised by his fitted mean and sd. It is
    NaN for censoring with winsorizing, which the paper does not cover.
    """
    xp = bk.xp
    # The paper displays ln(n), but its tables were fitted, and only hold, with ln(n + 30).
    size, f = xp.log(counts.n + 30), (counts.left + counts.right) / counts.n
    y = ((1 - r) ** _POWER - 1) / _POWER

    def standardised(table: dict[bool, tuple]) -> Array:
        mean, sd = (a + b * size + f * (c + d * size) for a, b, c, d in table[fitted_shape])
        return (y - mean) / sd

    winsorized = counts.winsor > 0
    if_censored = xp.where(winsorized, math.nan, standardised(_CENSORED))
    if_not = xp.where(winsorized, standardised(_WINSORIZED), standardised(_FULL))
    return xp.where(f > 0, if_censored, if_not)


def assess(bk: Backend, solution: Solution, settings: Settings) -> tuple[Assessment, None]:
    """The line's standard errors from the effective sizes, and Appendix F's statistic."""
    xp, sample, model = bk.xp, solution.sample, MODELS[settings.model]
    counts, scale = sample.design.counts, solution.line.scale
    if math.isnan(model.family.published_freedom_lost):
        nothing = xp.full_like(scale, math.nan)
        return Assessment(nothing, nothing, nothing, xp.isnan(nothing)), None

    sizes = effective_sizes(bk, counts)
    statistic = correlation_statistic(bk, solution.r, counts, searches(settings))
    step = bk.on_rows(
        is_rounded(bk, sample.values, counts.n),
        lambda values: rounding_steps(bk, find_runs(bk, values)).typical,
        sample.values,
        xp.zeros_like(scale),
    )
    centre = solution.plot.chart.centre
    step = model.forward(bk, centre + step, solution.shape, centre) / scale
    leeway = xp.maximum(counts.n / 200, 1.0)
    other_winsor = xp.abs(counts.winsor - _FITTED_WINSOR * counts.n) > leeway
    unchecked = (
        (counts.n < _FITTED_SIZES[0])
        | (counts.n > _FITTED_SIZES[1])
        | ((counts.winsor > 0) & other_winsor)
        | (counts.left + counts.right > counts.n / 2)
        | ((counts.left > 0) & (counts.right > 0))
        | (counts.points + counts.below + counts.above < counts.n - 0.5)
        # Rounding adds n·step²/12 to a sum of squared residuals that is otherwise about 1.5.
        | (counts.n * step * step / 12 > 0.2)
        | xp.isnan(statistic)
    )
    errors = scale / xp.sqrt(sizes.mean), scale / xp.sqrt(2 * sizes.sd)
    return Assessment(*errors, statistic, unchecked), None


def confidence_ends(bk: Backend, solution: Solution, _: None, settings: Settings, z: Array) -> Ends:
    """Hawkins's CIs for the limits at the normal scores `z`, which has the shape (limits, 1, 1).

    A limit's standard error is √(1/m + z²/(2 df)) sds, where m is his effective sample size and df
    is m less what the model loses. A fitted shape multiplies m by 0.68 − 5.09/n (Appendix I).
    """
    xp, model, counts = bk.xp, MODELS[settings.model], solution.sample.design.counts
    size = effective_sizes(bk, counts).limit
    if searches(settings):
        size = size * (0.68 - 5.09 / counts.n)
    degrees_of_freedom = size - model.family.published_freedom_lost
    degrees_of_freedom = xp.where(degrees_of_freedom > 0, degrees_of_freedom, math.nan)
    error = xp.sqrt(1 / size + z * z / (2 * degrees_of_freedom))
    half_width = upper_score((1 - settings.confidence) / 2) * error
    location, scale = solution.line
    centred = (location + scale * score for score in (z - half_width, z + half_width))
    low, high = (model.inverse(bk, y, solution.shape, solution.plot.chart.centre) for y in centred)
    # Appendix C's efficiency is that of the limit away from the censoring.
    beside_censoring = xp.where(z < 0, counts.left, counts.right) > 0
    return Ends(low, high, beside_censoring | xp.isnan(error))

"""Horn's robust limits, with a bootstrap confidence interval."""

import math
from typing import Any, NamedTuple

from ..base.backend import Array, Backend
from ..base.estimate import About, Estimate, Limits, Method, below_zero
from ..base.observations import CensoredData, Observations, least, most, sort_censored
from ..base.settings import Settings, upper_score
from ..base.status import Status, flag
from ..models.families import t_distribution
from ..sample.design import ranks
from ..sample.order import MIN_POINTS
from .biweight import Biweight, biweight, median
from .bootstrap import RESAMPLES, Draws, Percentiles, bootstrap
from .common import Screened, finish, screen
from .resampled import condensing, resampled_biweight

MAX_LOST = 0.05
"""If more of the resamples than this have a zero MAD, the rest are not a fair picture."""


class Completed(NamedTuple):
    values: Array
    median_unknown: Array
    floor: Array
    """Below this lies the censored range, as above `ceiling`."""
    ceiling: Array


def robust_rows(bk: Backend, data: Observations, settings: Settings) -> Estimate:
    """Horn's robust limits, biweight location ± t × spread, with percentile bootstrap CIs."""
    xp, screened = bk.xp, screen(bk, data)
    results, n, _ = screened
    sample = (
        complete_by_symmetry(bk, results, n) if data.may_be_censored else as_it_is(bk, results, n)
    )
    ordered = bk.sort(xp.where(xp.isnan(sample.values), math.inf, sample.values))
    t = student_factor(bk, n, settings)

    def resampled_limits(rows: tuple[Any, Any, Array], draws: Draws) -> tuple[Array, Array]:
        ordered, plan, t = rows
        location, spread = resampled_biweight(bk, ordered, plan, draws)
        return location - t * spread, location + t * spread

    estimate = biweight(bk, ordered, n)
    limits = estimate.location + bk.constant([[-1.0, 1.0]], n) * t * estimate.spread
    plan, width = condensing(bk, ordered, n), ordered.shape[-1]
    work = width if plan is None else plan.values.shape[-1]
    ends = bootstrap(bk, resampled_limits, (ordered, plan, t), n, width, work, settings)
    return Estimate(flagged(bk, screened, sample, estimate, limits, ends, settings))


def student_factor(bk: Backend, n: Array, settings: Settings) -> Array:
    return t_distribution.quantile(bk, upper_score(settings.tail), bk.xp.maximum(n - 1, 1.0))


def flagged(
    bk: Backend,
    screened: Screened,
    sample: Completed,
    estimate: Biweight,
    limits: Array,
    ends: Percentiles,
    settings: Settings,
) -> Limits:
    """The two `limits` with their CIs and flags. A number in the censored range becomes a bound."""
    xp, (results, n, status) = bk.xp, screened
    parts = limits, xp.minimum(ends.low, limits), xp.maximum(ends.high, limits)
    numbers = xp.reshape(xp.stack(parts, axis=-1), (-1, 6))
    below, above = numbers < sample.floor, numbers > sample.ceiling
    numbers = bk.clip(numbers, sample.floor, sample.ceiling)

    too_few = (n < MIN_POINTS) | sample.median_unknown
    status = status | flag(bk, too_few, Status.TOO_FEW)
    status = status | flag(bk, ~too_few & (estimate.mad == 0), Status.CONSTANT)
    overflowed = ~xp.isfinite(estimate.location + estimate.spread)
    status = status | flag(bk, (status == 0) & overflowed, Status.NOT_FINITE)
    completed = xp.any(results.censored, axis=-1, keepdims=True)
    too_fine = (1 - settings.confidence) / 2 * (RESAMPLES + 1) < 1
    status = status | flag(bk, completed | (ends.lost > MAX_LOST) | too_fine, Status.UNCALIBRATED)
    status = status | flag(bk, ~estimate.converged, Status.NOT_CONVERGED)
    lowest = numbers[:, 3:4] if settings.side == "upper" else numbers[:, :1]
    status = status | below_zero(bk, lowest, results.values)
    return finish(bk, numbers, below, above, n, status, settings.side)


def as_it_is(bk: Backend, results: CensoredData, n: Array) -> Completed:
    endless = bk.xp.full_like(n, math.inf)
    return Completed(results.values, n < 0, -endless, endless)


def complete_by_symmetry(bk: Backend, results: CensoredData, n: Array) -> Completed:
    """The values, each censored one replaced by the opposite rank's mirror image in the median.

    It stays at its limit if that is further out. Also returned are whether the median is censored,
    and where the censored ranges begin. Horn's limits already assume symmetry. Leaving the values
    at their limit would shrink the spread, and draw in the limit at the other end too.
    """
    xp, (x, left, right) = bk.xp, sort_censored(bk, results)
    rank, middle = ranks(bk, x.shape[-1], x), median(bk, x, n)
    image = middle - (bk.pick(x, n - rank) - middle)
    values = xp.where(left, xp.minimum(x, image), xp.where(right, xp.maximum(x, image), x))
    central = (left & (rank >= n / 2)) | (right & (rank <= n / 2 + 1))
    measured = ~(left | right | xp.isnan(x))
    return Completed(
        values,
        xp.any(central, axis=-1, keepdims=True),
        xp.minimum(most(bk, x, left), least(bk, x, measured)),
        xp.maximum(least(bk, x, right), most(bk, x, measured)),
    )


METHOD = Method(
    robust_rows,
    About("Robust", method="Robust limits were biweight limits (Horn and others 1998)."),
)

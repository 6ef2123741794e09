"""Horn's robust limits with a bootstrap CI: as the results are, or after a Box-Cox transform.

λ maximises the likelihood. Each bootstrap resample chooses its own, so the CIs allow for that.
"""

import math
from functools import partial
from typing import Any, NamedTuple

from ..base.backend import Array, Backend, CallerArray
from ..base.estimate import About, Estimate, Limits, Method, below_zero
from ..base.observations import CensoredData, Observations, least, most, sort_censored
from ..base.settings import Settings, upper_score
from ..base.status import FATAL, Status, flag
from ..line.solution import solve
from ..models import boxcox
from ..models.families import t_distribution
from ..sample.design import plain_design, ranks
from ..sample.order import MIN_POINTS, Sample, sorted_sample
from ..sample.transform import Scale, from_scale, scale_of
from .biweight import Biweight, biweight, median
from .bootstrap import RESAMPLES, Draws, Percentiles, bootstrap
from .common import Screened, asked_for, finish, screen
from .resampled import TOLERANCE, condensing, resampled_biweight

MAX_LOST = 0.05
"""If more of the resamples than this have a zero MAD, the rest are not a fair picture."""


class Completed(NamedTuple):
    values: Array
    median_unknown: Array
    floor: Array
    """Below this lies the censored range, as above `ceiling`."""
    ceiling: Array


def robust_rows(bk: Backend, data: Observations, settings: Settings) -> Estimate:
    xp, screened = bk.xp, screen(bk, data)
    results, n, _ = screened
    complete = complete_by_symmetry if data.may_be_censored else as_it_is
    sample = complete(bk, results, n)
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


class Power(NamedTuple):
    shape_param: CallerArray
    """The Box-Cox λ."""


class _Fitted(NamedTuple):
    estimate: Biweight
    """On the transformed scale, which is zero at `centre`."""
    power: Array
    centre: Array

    def limit(self, bk: Backend, t: Array) -> Array:
        """It is 0 or infinite where t spreads from the location leave the transform's range."""
        transformed = self.estimate.location + t * self.estimate.spread
        return boxcox.MODEL.inverse(bk, transformed, self.power, self.centre)


def robust_boxcox_rows(bk: Backend, data: Observations, settings: Settings) -> Estimate:
    xp, screened = bk.xp, screen(bk, data)
    results, n, status = screened
    status = status | flag(bk, bk.count(results.values <= 0, n) > 0, Status.NOT_POSITIVE)
    sample = as_it_is(bk, results, n)
    if data.may_be_censored:
        is_censored = xp.any(results.censored, axis=-1, keepdims=True)
        sample = bk.on_rows(is_censored, partial(_completed, bk), (data, results, n), sample)
    ordered, t = bk.sort(sample.values), student_factor(bk, n, settings)

    fitted, width = _fit(bk, ordered, n, None), ordered.shape[-1]
    limits = fitted.limit(bk, bk.constant([[-1.0, 1.0]], n) * t)
    ends = bootstrap(bk, partial(_resampled, bk), (ordered, t), n, width, width, settings)
    screened = screened._replace(status=status)
    found = flagged(bk, screened, sample, fitted.estimate, limits, ends, settings)

    at_edge = boxcox.MODEL.domain.at_edge(xp.concat(found[:6], axis=-1))
    at_edge = at_edge & asked_for(bk, settings.side, n)
    status = found.status | flag(bk, at_edge[:, :1] | at_edge[:, 3:4], Status.LIMIT_UNDEFINED)
    status = status | flag(bk, xp.any(at_edge, axis=-1, keepdims=True), Status.CI_UNBOUNDED)
    power = xp.where((status & FATAL) == 0, fitted.power, math.nan)
    return Estimate(found._replace(status=status), None, Power(power))


def _fit(bk: Backend, ordered: Array, n: Array, tolerance: float | None) -> _Fitted:
    """The likeliest λ for rows of n sorted values, and their biweight under that transform."""
    xp, none = bk.xp, bk.xp.zeros_like(ordered[:, :1])
    design = plain_design(bk, n, 0 * n, 0 * n, ordered.shape[-1], 0)
    sample = Sample(ordered, design, none - math.inf, none + math.inf, xp.astype(none, xp.int32))
    solution = solve(bk, sample, Settings("boxcox", criterion="likelihood"))
    power, centre = solution.shape, solution.plot.chart.centre
    transformed = boxcox.MODEL.forward(bk, ordered, power, centre)
    transformed = xp.where(xp.isnan(ordered), math.inf, transformed)
    return _Fitted(biweight(bk, transformed, n + none, tolerance), power, centre)


def _resampled(bk: Backend, rows: tuple[Array, Array], draws: Draws) -> tuple[Array, Array]:
    """Both limits of each resample, which is written out in full. All the rows have one n."""
    xp, (ordered, t) = bk.xp, rows
    padded = xp.concat([ordered, xp.full_like(t, math.nan)], axis=-1)
    values = xp.take(padded, xp.reshape(draws.places, (-1,)), axis=1)
    fitted = _fit(bk, xp.reshape(values, (-1, ordered.shape[-1])), draws.n, TOLERANCE)
    lower, upper = (fitted.limit(bk, sign * t[:1, :]) for sign in (-1, 1))
    return xp.reshape(lower, (t.shape[0], -1)), xp.reshape(upper, (t.shape[0], -1))


def _completed(bk: Backend, rows: tuple[Observations, CensoredData, Array]) -> Completed:
    """The censored values filled in by symmetry, under the λ of the QQ line.

    The likelihood takes no censored values.
    """
    xp, (data, results, n) = bk.xp, rows
    line = solve(bk, sorted_sample(bk, data, 0), Settings("boxcox"))
    # The scale divides by its power.
    power = xp.where(xp.abs(line.shape) > bk.eps(n), line.shape, bk.eps(n))
    scale = Scale(xp.zeros_like(n), line.plot.chart.centre, power)
    transformed = results._replace(values=scale_of(bk, scale, results.values))
    values = from_scale(bk, scale, complete_by_symmetry(bk, transformed, n).values)
    return complete_by_symmetry(bk, results, n)._replace(values=values)


BOXCOX_METHOD = Method(
    robust_boxcox_rows,
    About(
        "Robust Box-Cox",
        shape_symbol="λ",
        method=(
            "Robust limits were biweight limits (Horn and others 1998) after a Box-Cox transform "
            "(Box and Cox 1964). Its λ maximised the likelihood, and was chosen anew in each "
            "resample."
        ),
    ),
)

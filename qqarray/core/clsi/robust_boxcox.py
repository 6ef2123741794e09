"""Horn's robust limits after a Box-Cox transform, for skewed results.

λ maximises the likelihood. Each bootstrap resample chooses its own, so the CIs allow for that.
"""

import math
from functools import partial
from typing import NamedTuple

from ..base.backend import Array, Backend, CallerArray
from ..base.estimate import About, Estimate, Method
from ..base.observations import CensoredData, Observations
from ..base.settings import Settings
from ..base.status import FATAL, Status, flag
from ..line.solution import solve
from ..models import boxcox
from ..sample.design import plain_design
from ..sample.order import Sample, sorted_sample
from ..sample.transform import Scale, from_scale, scale_of
from .biweight import Biweight, biweight
from .bootstrap import Draws, bootstrap
from .common import asked_for, screen
from .resampled import TOLERANCE
from .robust import Completed, as_it_is, complete_by_symmetry, flagged, student_factor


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


METHOD = Method(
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

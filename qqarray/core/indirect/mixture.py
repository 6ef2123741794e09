"""The model: a healthy part, two pathological parts, and stray results in each end bin.

With v the distance of a result's log from the healthy median, in healthy standard deviations, and
B(v, k) = (exp(kv) − 1) / k, each part has a standard normal score:

    healthy        asinh(k × B(v, bend)) / k
    high           gap × (reach × B(v, bend) / B(2, bend) − 1) − exp(4 × (onset − v))
    low            the same, of −v

B is the Box-Cox transform, and a *bend* is its λ times the sd of the healthy logs. k is the weight
of the healthy tails: at 0 they are Box-Cox normal, and at 0.5 about those of t with 7 degrees of
freedom (Johnson 1949, doi:10.1093/biomet/36.1-2.149). `gap` is how far
the healthy median lies from the pathological one, in the latter's own spread. With `reach` = 1,
half of that part lies beyond the healthy limit, and next to none of it lies before `onset`.
A part is cut off where its transform ends, as at zero.

The search moves θ, the parameters standardised so that each has the prior N(0, 1).
"""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend
from ..sample.transform import box_cox, inverse_box_cox
from .histogram import BINS, ScaledHistogram

# Columns of the parameters. SPREAD and TAILS are logs. The last four are log odds against healthy.
CENTRE, SPREAD, BEND, TAILS, LOW_STRAY, HIGH_STRAY, FIRST, SECOND = 0, 1, 2, 3, 4, 5, 6, 11
PARAMETERS, OF_THE_HEALTHY = 16, 4
# Columns that follow each of FIRST and SECOND, the pathological parts. GAP and REACH are logs.
GAP, REACH, ITS_BEND, ONSET = 1, 2, 3, 4

STEEPNESS = 4.0
"""Of an onset. A steeper one leaves the search in local minima."""
USUALLY_HEALTHY, SHORTFALL_PENALTY = 0.55, 5.0
"""A healthy share below this is held to be unlikely: by one sd for each 20% that it is short."""
_ALL_IN_FIRST, _ALL_IN_LAST = [0.0] + [1.0] * BINS, [0.0] * BINS + [1.0]
_OVERFLOW = 20.0
"""The largest exponent that is taken."""
_NIL = 9.0
"""The density beyond this score is taken as zero, so that it cannot multiply an overflow."""


class Prior(NamedTuple):
    """What turns θ into the model's parameters: a `candidates.Belief` for each column."""

    mean: Array
    sd: Array
    power: Array
    power_sd: Array
    sides: Array
    """For each pathological part, -1 if it is low and +1 if it is high."""


class _Part(NamedTuple):
    """A distribution function at the edges, and its derivatives."""

    cdf: Array
    by_v: Array
    by_offset: Array
    by_log_slope: Array
    by_bend: Array
    by_onset: Array


class _HealthyPart(NamedTuple):
    cdf: Array
    by_v: Array
    by_bend: Array
    by_log_tails: Array


def column(x: Array, index: int) -> Array:
    return x[:, index : index + 1]


def natural(bk: Backend, theta: Array, prior: Prior, unit: Array) -> tuple[Array, Array, Array]:
    """The mixture's 16 parameters at θ, and their derivatives by their own θ and by ln σ.

    They are the healthy part's centre, log spread, bend and log tail weight, and the log odds and
    shapes of the other parts. θ holds them standardised, each with the prior N(0, 1). σ is the sd
    of the healthy logs: `unit` times the spread. A bend is λσ, so a prior on the Box-Cox λ (`power`
    ± `power_sd`) scales with σ. A pathological part's log distance may grow with σ too.
    """
    xp = bk.xp
    sigma = unit * xp.exp(column(prior.mean + prior.sd * theta, SPREAD))
    from_power = (prior.power_sd * sigma) ** 2
    sd = xp.sqrt(prior.sd**2 + from_power)
    centre = prior.power * sigma
    return prior.mean + centre + sd * theta, sd, centre + theta * from_power / sd


def shares(bk: Backend, values: Array) -> tuple[Array, dict[int, Array]]:
    """The healthy share of the results, and the shares of the stray and the pathological parts.

    `values` are the mixture's parameters, which hold each part's log odds against the healthy one.
    The other shares are keyed by those columns.
    """
    unhealthy = LOW_STRAY, HIGH_STRAY, FIRST, SECOND
    odds = {part: bk.xp.exp(column(values, part)) for part in unhealthy}
    healthy = 1 / (1 + odds[LOW_STRAY] + odds[HIGH_STRAY] + odds[FIRST] + odds[SECOND])
    return healthy, {part: healthy * ratio for part, ratio in odds.items()}


def mixture_cdf(
    bk: Backend, theta: Array, prior: Prior, bins: ScaledHistogram
) -> tuple[Array, Array]:
    """The mixture's CDF at the bins' edges, and its derivatives, of shape (rows, θ, edges)."""
    xp = bk.xp
    values, by_theta, by_spread = natural(bk, theta, prior, bins.unit)
    spread = xp.exp(column(values, SPREAD))
    v = (bins.edges - column(values, CENTRE)) / spread
    share, others = shares(bk, values)
    healthy_bend = _nonzero(bk, column(values, BEND))
    healthy = _healthy_part(bk, v, healthy_bend, xp.exp(column(values, TAILS)))
    cdfs = {LOW_STRAY: bk.constant(_ALL_IN_FIRST, v), HIGH_STRAY: bk.constant(_ALL_IN_LAST, v)}
    cdf = share * healthy.cdf + sum(others[index] * own for index, own in cdfs.items())
    slopes = {BEND: share * healthy.by_bend, TAILS: share * healthy.by_log_tails}
    by_v = share * healthy.by_v
    for side, sign in ((FIRST, column(prior.sides, 0)), (SECOND, column(prior.sides, 1))):
        # The score is gap × (reach × B(outward) / B(2) − 1) − wall, with B the Box-Cox transform.
        gap, reach = (xp.exp(column(values, side + i)) for i in (GAP, REACH))
        bend, outward = _nonzero(bk, column(values, side + ITS_BEND)), sign * v
        wall = xp.exp(bk.clip(STEEPNESS * (column(values, side + ONSET) - outward), -30.0, 20.0))
        rise, weight = xp.expm1(2 * bend), others[side]
        part = _part(bk, outward, -gap, gap * reach * bend / rise, bend, wall)
        cdf, by_v = cdf + weight * part.cdf, by_v + (sign * weight) * part.by_v
        cdfs[side], by_reach = part.cdf, weight * part.by_log_slope
        slopes[side + GAP] = by_reach - (weight * gap) * part.by_offset
        slopes[side + REACH] = by_reach
        slopes[side + ITS_BEND] = weight * part.by_bend + by_reach * (1 / bend - 2 - 2 / rise)
        slopes[side + ONSET] = weight * part.by_onset
    slopes |= {index: others[index] * (own - cdf) for index, own in cdfs.items()}
    slopes[CENTRE], slopes[SPREAD] = by_v * (-1 / spread), -by_v * v
    for index in (BEND, FIRST + GAP, FIRST + ITS_BEND, SECOND + GAP, SECOND + ITS_BEND):
        slopes[SPREAD] = slopes[SPREAD] + slopes[index] * column(by_spread, index)
    return cdf, xp.stack([slopes[i] for i in range(PARAMETERS)], axis=1) * by_theta[:, :, None]


def shortfall(bk: Backend, theta: Array, prior: Prior) -> tuple[Array, Array]:
    """The penalty residual for a small healthy share h, and its derivatives in θ."""
    xp = bk.xp
    healthy, others = shares(bk, prior.mean + prior.sd * theta)
    short = SHORTFALL_PENALTY * xp.maximum(xp.log(USUALLY_HEALTHY / healthy), 0.0)
    slopes = xp.concat([others.get(i, 0 * healthy) for i in range(PARAMETERS)], axis=-1)
    return short, xp.where(short > 0, SHORTFALL_PENALTY * slopes * prior.sd, 0.0)


def healthy_score(bk: Backend, v: Array, bend: Array, tails: Array) -> Array:
    """The healthy part's normal score at v: asinh(k × B(v, bend)) / k, where k is `tails`."""
    return bk.xp.asinh(tails * box_cox(bk, v, _nonzero(bk, bend))) / tails


def healthy_quantile(bk: Backend, p: Array, bend: Array, tails: Array) -> Array:
    """The healthy part's p quantile, as a log result v in sds from the healthy median.

    It inverts z = asinh(k × B) / k, where B = (exp(bend × v) − 1) / bend and k is `tails`. `cut` is
    the normal probability beyond the bound of B, which is left out.
    """
    xp, bend = bk.xp, _nonzero(bk, bend)
    cut = bk.ndtr(-xp.asinh(tails / xp.abs(bend)) / tails)
    z = bk.ndtri(p * (1 - cut) + xp.where(bend > 0, cut, 0.0))
    y = xp.sinh(tails * z) / tails
    return inverse_box_cox(bk, xp.where(bend * y > -1, y, (bk.eps(y) - 1) / bend), bend)


def _nonzero(bk: Backend, bend: Array) -> Array:
    return bk.xp.where(bk.xp.abs(bend) < 1e-4, 1e-4, bend)


def _healthy_part(bk: Backend, v: Array, bend: Array, tails: Array) -> _HealthyPart:
    """The healthy part's CDF at v, and its derivatives by v, the bend and ln k."""
    xp, transformed = bk.xp, _transformed(bk, v, bend)
    z = xp.asinh(tails * transformed) / tails
    cdf, density = _normal_part(bk, z)
    by_transformed = density / xp.hypot(tails * transformed, xp.ones_like(tails))
    by_v, by_log_scale = by_transformed * (transformed * bend + 1), by_transformed * transformed
    by_bend, by_log_tails = (by_v * v - by_log_scale) / bend, by_log_scale - density * z
    return _HealthyPart(cdf, by_v, _cut_off(cdf, by_bend), _cut_off(cdf, by_log_tails))


def _part(bk: Backend, v: Array, offset: Array, slope: Array, bend: Array, wall: Array) -> _Part:
    """A pathological part's CDF at v, and its derivatives. `wall` empties it before its onset."""
    transformed = _transformed(bk, v, bend)
    scaled = transformed * slope
    cdf, density = _normal_part(bk, scaled + offset - wall)
    by_v, by_log_slope = density * (transformed * bend + 1) * slope, density * scaled
    by_bend, by_onset = (by_v * v - by_log_slope) / bend, density * wall * -STEEPNESS
    slopes = _cut_off(cdf, density), _cut_off(cdf, by_log_slope), _cut_off(cdf, by_bend)
    return _Part(cdf, by_v - by_onset, *slopes, by_onset)


def _transformed(bk: Backend, v: Array, bend: Array) -> Array:
    return box_cox(bk, bk.xp.where(bend * v < _OVERFLOW, v, _OVERFLOW / bend), bend)


def _normal_part(bk: Backend, z: Array) -> tuple[Array, Array]:
    xp, z = bk.xp, bk.clip(z, -_NIL, _NIL)
    whole = bk.ndtr(z)
    gain = 1 / (whole[:, -1:] - whole[:, :1])
    density = xp.where(xp.abs(z) < _NIL, xp.exp(-0.5 * z * z), 0.0) * (gain / math.sqrt(math.tau))
    return (whole - whole[:, :1]) * gain, density


def _cut_off(cdf: Array, change: Array) -> Array:
    """A derivative of the distribution function, allowing for the change at its two ends."""
    return change - change[:, :1] - cdf * (change[:, -1:] - change[:, :1])

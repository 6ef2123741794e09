"""From the sorted sample to the local model's limits, their CIs and their flags."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from ..base.backend import Array, Backend
from ..base.estimate import About, Estimate, Limits, Method
from ..base.observations import Observations
from ..base.settings import PERCENTILE, PREDICTION, Settings, upper_score
from ..base.status import FATAL, Status, flag
from ..clsi.common import at_index, finish
from ..clsi.nonparametric import nonparametric_rows
from ..sample import transform
from ..sample.cleaning import Cleaned, clean
from ..sample.design import Counts, Design, plain_counts
from ..sample.order import MIN_POINTS, Ordered, per_design, put_in_order, with_design
from .weights import EndWeights, Weights, kept_ranks, local_weights, thinned

LEAST_LEEWAY, LEEWAY = 1.1, 0.3
"""A limit stays within this many ranks of the percentile's, or this share of that rank's sd if it
is more. So a bend or a heap at the limit cannot bias it far (Efron and Morris 1971,
doi:10.1080/01621459.1971.10482348). Chosen by the tables of `python -m benchmarks.populations`."""
RANK_REACH = 0.78
"""Where the tail is far from straight, as with two peaks, the line's CI can miss the values
altogether. So its inner end goes at least this share of the way to that of the ranks' own CI."""
LEAST_BEYOND, FAR_TAIL = 0.45, 0.02
"""The CIs were fitted with half a value expected beyond a limit, or more. A limit in a tail under
`FAR_TAIL` needs a whole one: at n = 120, CIs on 99% limits cover as little as half the time."""


class LocalDetails(NamedTuple):
    """The gross values, and the lines. `scale_of` puts values on the axis of the lines."""

    n_gross: Array
    gross_below: Array
    """Values strictly beyond this, or `gross_above`, are gross: errors or real extremes."""
    gross_above: Array
    gross_lowest: Array
    """The most extreme gross value at this end, or NaN."""
    gross_highest: Array
    origin: Array
    centre: Array
    power: Array
    bandwidth: Array
    lower_intercept: Array
    lower_slope: Array
    upper_intercept: Array
    upper_slope: Array
    n_errors: Array
    error_below: Array
    """Values strictly beyond this, or beyond `error_above`, set `CHECK_DATA`."""
    error_above: Array
    sound_lowest: Array
    """The most extreme value at this end that is not gross."""
    sound_highest: Array
    lower_percentile: Array
    """The best estimate of the percentile, whichever `interval` was asked for."""
    upper_percentile: Array
    lower_score: Array
    """The normal score at which the line was read for the limit."""
    upper_score: Array


def local_rows(bk: Backend, data: Observations, settings: Settings) -> Estimate:
    return local_estimate(bk, data, put_in_order(bk, data), settings)


def local_estimate(
    bk: Backend, data: Observations, ordered: Ordered, settings: Settings
) -> Estimate:
    """The local model's limits, CIs and flags, with its gross values and its two lines."""
    xp = bk.xp
    counts = plain_counts(bk, ordered.n, ordered.left, ordered.right, settings.winsor)
    cleaned = clean(bk, ordered, counts)
    bulk, (low, high) = cleaned.bulk, cleaned.gross
    values, weights = _weighted(bk, ordered, cleaned, settings)
    values, scale = _straightened(bk, values, cleaned, weights)
    ranked = _by_ranks(bk, ordered, counts, cleaned, scale, weights, settings)
    doubt = _doubt(bk, xp.concat([low.number, high.number], axis=-1) / counts.n, settings.tail)
    lower = _end(bk, values, weights.lower, ranked[0], doubt[:, :1], -1, settings)
    upper = _end(bk, values, weights.upper, ranked[1], doubt[:, 1:], 1, settings)
    heights = [lower.limit, lower.outer, lower.inner, upper.limit, upper.inner, upper.outer]
    heights += [lower.percentile, upper.percentile]
    numbers = transform.from_scale(bk, scale, xp.concat(heights, axis=-1))
    signed = xp.maximum(bulk.lowest, low.replacement) < 0
    numbers = xp.where(signed, numbers, xp.maximum(numbers, 0.0))
    numbers, percentiles = numbers[:, :6], [numbers[:, 6:7], numbers[:, 7:]]

    enough = counts.points >= MIN_POINTS
    status = ordered.status | flag(bk, ~enough, Status.TOO_FEW)
    status = status | flag(bk, enough & (bulk.lowest == bulk.highest), Status.CONSTANT)
    no_line = (status & int(Status.TOO_FEW | Status.CONSTANT)) != 0
    overflowed = ~no_line & (bk.count(xp.isfinite(numbers), numbers) < 6)
    tail = min(settings.tail, 1 - settings.tail)
    scarce = counts.n * tail < (1 if tail < FAR_TAIL else LEAST_BEYOND)
    status = status | flag(bk, overflowed, Status.NOT_FINITE)
    status = status | flag(bk, scarce | (bulk.low == bulk.high), Status.UNCALIBRATED)
    lines = [*scale, weights.bandwidth, lower.intercept, lower.slope, upper.intercept, upper.slope]
    readings = [*percentiles, weights.lower.score, weights.upper.score]
    details = _details(bk, ordered, cleaned, lines, readings, status)
    status = status | flag(bk, details.n_errors > 0, Status.CHECK_DATA)
    numbers, below, above = _as_bounds(bk, numbers, ordered, weights)
    limits = finish(bk, numbers, below, above, ordered.n, status, settings.side)
    if data.may_be_censored:
        # With nearly all values censored there is no line, but the ranks still bound the limits.
        only_ranks = no_line & (ordered.left + ordered.right > 0)
        limits = bk.on_rows(only_ranks, partial(_ranked, bk, settings), data, limits)
    return Estimate(limits, None, details)


def _weighted(
    bk: Backend, ordered: Ordered, cleaned: Cleaned, settings: Settings
) -> tuple[Array, Weights]:
    """The sorted values, and the weights on them that give the local QQ lines' limits and CIs."""
    ordered, size = ordered._replace(values=cleaned.values), kept_ranks(settings)
    if ordered.values.shape[-1] <= size:
        weights = per_design(bk, ordered, settings.winsor, _weights_for(settings))
        return ordered.values, weights
    sample = with_design(bk, thinned(bk, ordered, int(size)), 0)
    return sample.values, local_weights(settings, bk, sample.design, ordered.n)


@lru_cache(maxsize=64)
def _weights_for(settings: Settings) -> Callable[[Backend, Design], Weights]:
    """The same function for the same settings, so that a backend can keep what it gives."""
    return partial(local_weights, settings)


def _straightened(
    bk: Backend, values: Array, cleaned: Cleaned, weights: Weights
) -> tuple[Array, transform.Scale]:
    """The values under the Box-Cox transform that straightens their QQ plot, and that transform."""
    xp, (_, lowest, highest, origin, bulk, _) = bk.xp, cleaned
    values = xp.where(weights.on_line, bk.clip(values, lowest, highest), bulk.centre)
    u = transform.logs(bk, values, origin, bulk.centre)
    widest = xp.log((highest - origin) / (lowest - origin))
    slope, curvature = bk.dot(u, weights.slope), bk.dot(u, weights.curvature)
    power = transform.straightening_power(bk, slope, curvature, widest)
    straightened = transform.box_cox(bk, u, power, transform.LEAST_SLOPE)
    return straightened, transform.Scale(origin, bulk.centre, power)


class _Ranked(NamedTuple):
    """What the order statistics allow at one end, on the transformed scale.

    A number is infinite, and so allows anything, where its rank is off the line or unknown.
    """

    percentile: Array
    """Two columns, between which the percentile is held. Likewise `limit`."""
    limit: Array
    inner: Array
    """The CI reaches at least this far inward."""


def _by_ranks(
    bk: Backend,
    ordered: Ordered,
    counts: Counts,
    cleaned: Cleaned,
    scale: transform.Scale,
    weights: Weights,
    settings: Settings,
) -> tuple[_Ranked, _Ranked]:
    """The order statistics that hold the line in check, at the lower and at the upper end."""
    xp, n, tail = bk.xp, counts.n, settings.tail
    rank_sd = xp.sqrt(n * tail * (1 - tail))
    leeway = xp.maximum(LEEWAY * rank_sd, LEAST_LEEWAY) * bk.constant([[-1.0, 1.0]], n)
    inward = RANK_REACH * upper_score((1 - settings.confidence) / 2) * rank_sd
    parts, anything = [], []
    for sign, p, end in ((-1, tail, weights.lower), (1, 1 - tail, weights.upper)):
        percentile, limit = n * p - 0.5, n * end.share_below - 0.5
        parts += [percentile + leeway, limit + leeway, percentile - sign * inward]
        anything += [-math.inf, math.inf, -math.inf, math.inf, sign * math.inf]

    places = xp.concat(parts, axis=-1)
    known = (places >= counts.first) & (places <= counts.last)
    if ordered.interleaving is not None:
        # Among several detection limits, a value's place is not its rank.
        known = known & ~ordered.interleaving.rows
    found = bk.clip(at_index(bk, cleaned.values, places), cleaned.lowest, cleaned.highest)
    found = xp.where(known, transform.scale_of(bk, scale, found), bk.constant([anything], n))
    lower, upper = (_Ranked(x[:, :2], x[:, 2:4], x[:, 4:]) for x in (found[:, :5], found[:, 5:]))
    return lower, upper


class _End(NamedTuple):
    """On the transformed scale."""

    limit: Array
    inner: Array
    outer: Array
    intercept: Array
    slope: Array
    percentile: Array


def _doubt(bk: Backend, gross_share: Array, tail: float) -> Array:
    """How far gross values widen a CI either way, in scores.

    If they are errors, the true limit has a rank that much further in. If they are real, the tail
    is longer than their replacements show.
    """
    further = upper_score(tail) + bk.ndtri(tail + (1 - tail) * gross_share)
    return bk.xp.where(gross_share > 0, further, 0.0)


def _end(
    bk: Backend,
    values: Array,
    weights: EndWeights,
    ranked: _Ranked,
    doubt: Array,
    sign: int,
    settings: Settings,
) -> _End:
    """One limit on the transformed scale, with its CI's inner and outer ends and its local line."""
    xp, z = bk.xp, upper_score(settings.tail)
    height, slope, inner, outer = (bk.dot(values, each) for each in weights[:4])
    percentile = bk.clip(height, ranked.percentile[:, :1], ranked.percentile[:, 1:])
    limit = height + (weights.score - sign * z) * slope
    limit = bk.clip(limit, ranked.limit[:, :1], ranked.limit[:, 1:])
    doubt = sign * slope * doubt
    nearer, farther = (xp.maximum, xp.minimum) if sign < 0 else (xp.minimum, xp.maximum)
    inner = nearer(nearer(inner - doubt, ranked.inner), nearer(percentile, limit))
    outer = farther(outer + doubt, farther(percentile, limit))
    return _End(limit, inner, outer, height - sign * z * slope, slope, percentile)


def _as_bounds(
    bk: Backend, numbers: Array, ordered: Ordered, weights: Weights
) -> tuple[Array, Array, Array]:
    """The limits and their CIs' ends held within the assay's limits, and which lay below and above.

    A number is only a bound if the line, or the count of censored values, puts it beyond a limit.
    """
    xp, nowhere = bk.xp, bk.xp.zeros_like(numbers, dtype=bk.xp.bool)
    if ordered.bounds is None:
        return numbers, nowhere, nowhere
    (floor, ceiling), lower, upper = ordered.bounds, weights.lower, weights.upper
    scores = [lower.score, lower.outer_score, lower.inner_score]
    scores += [upper.score, upper.inner_score, upper.outer_score]
    rank = bk.ndtr(xp.concat(scores, axis=-1)) * ordered.n
    # Half a rank, since a count that only just reaches the limit leaves it to the line.
    below = (numbers < floor.limit) | (rank + 0.5 < floor.number)
    above = ~below & ((numbers > ceiling.limit) | (ordered.n - rank + 0.5 < ceiling.number))
    return xp.where(below, floor.limit, xp.where(above, ceiling.limit, numbers)), below, above


def _ranked(bk: Backend, settings: Settings, data: Observations) -> Limits:
    return nonparametric_rows(bk, data, settings).limits


def _details(
    bk: Backend,
    ordered: Ordered,
    cleaned: Cleaned,
    lines: list[Array],
    readings: list[Array],
    status: Array,
) -> LocalDetails:
    """The local model's account of gross values and likely errors: their counts and cut-offs."""
    xp, bulk, (low, high) = bk.xp, cleaned.bulk, cleaned.gross
    usable = (status & FATAL) == 0
    low_found, high_found = usable & (low.number > 0), usable & (high.number > 0)
    below = xp.where(low_found, low.fence, -math.inf)
    above = xp.where(high_found, high.fence, math.inf)
    error_below = xp.where(low_found, low.error_fence, -math.inf)
    error_above = xp.where(high_found, high.error_fence, math.inf)

    def count_errors(rows: tuple[Array, Array, Array]) -> Array:
        values, least, most = rows
        return bk.count((values < least) | (values > most), values)

    record, none = (ordered.values, error_below, error_above), xp.zeros_like(below)
    n_errors = bk.on_rows(low_found | high_found, count_errors, record, none)
    return LocalDetails._make(
        [
            xp.astype(xp.where(usable, low.number + high.number, 0.0), xp.int32),
            below,
            above,
            xp.where(low_found, bulk.lowest, math.nan),
            xp.where(high_found, bulk.highest, math.nan),
            *(xp.where(usable, each, math.nan) for each in lines),
            xp.astype(n_errors, xp.int32),
            error_below,
            error_above,
            *(xp.where(usable, end.sound, math.nan) for end in (low, high)),
            *(xp.where(usable, each, math.nan) for each in readings),
        ]
    )


METHOD = Method(
    local_rows,
    About(
        "Local QQ line",
        method=(
            "Limits were read from the quantile-quantile (QQ) regression (Hawkins) of the ordered, "
            "transformed results (Box and Cox 1964) on their normal scores, weighted toward each "
            "limit. Ties were spread over their rounding step. A result far from all others "
            "counted as the lowest or the highest, but its size did not pull the line."
        ),
        our_own="the local QQ line with its confidence intervals",
        advice={
            Status.TOO_FEW: "Too few measured values: the limits need five at the least.",
            Status.EXTRAPOLATED: (
                "A limit or a CI reaches the censored range, and is given there as a bound."
            ),
            Status.CHECK_DATA: (
                "A value is several times the nearest other one: check it for a slip, or a code "
                "for a missing result."
            ),
            Status.UNCALIBRATED: (
                "There are too few values, or too few different ones, to trust the CIs at this "
                "coverage: collect more."
            ),
        },
    ),
    takes_winsor=True,
    intervals=(PREDICTION, PERCENTILE),
)

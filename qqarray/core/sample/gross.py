"""Gross values: real extremes, or errors such as a slipped decimal point, a sign or −999.

Values are gross if a wide gap parts them from the rest, which also finds several equal ones. Gaps
are measured in sds of the bulk's logs. The limits are guarded against every gross value. But real
tails have such gaps too, so only a gross value that is also a large multiple is called an error.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.backend import Array, Backend
from ..base.observations import least
from ..base.settings import upper_score
from .design import Counts
from .transform import origin_for


class Bulk(NamedTuple):
    """The lowest and the highest value on the line, and three between that no error can move."""

    lowest: Array
    low: Array
    centre: Array
    high: Array
    highest: Array


class Rounding(NamedTuple):
    mean_gap: Array
    """Between distinct values of the bulk: the step itself, or more where some are absent."""
    step: Array
    """A guess at the step, which is zero without ties."""


def find_rounding(bk: Backend, values: Array, bulk: Bulk) -> Rounding:
    """The mean gap between distinct values in the sample's bulk, and a guess at the rounding step.

    The values are sorted. The bulk leaves out those at each end that could be gross, unless it
    would then be one value (`flat`). The step is the gap times twice the share of ties, up to 1.
    """
    xp = bk.xp
    flat = bulk.high <= bulk.low
    low, high = xp.where(flat, bulk.lowest, bulk.low), xp.where(flat, bulk.highest, bulk.high)
    inside = (values > low) & (values <= high)
    rises = values[:, 1:] != values[:, :-1]
    gaps, count = bk.count(inside[:, 1:] & rises, values), bk.count(inside, values)
    gap = (high - low) / gaps
    # A value that fills the bulk is a multiple of the step. A wider gap is a slip's, and no guide.
    size = xp.abs(bulk.centre)
    gap = xp.where(flat & (gap > size) & (size > 0), size / 10, gap)
    # Where ties are rare, their share is about half the step over the mean gap.
    return Rounding(gap, xp.where(flat, gap, gap * xp.minimum(2 * (1 - gaps / count), 1.0)))


WIDE_GAP, SMALL_SAMPLE_ALLOWANCE = 2.0, 20.0
"""A gap is wide from `WIDE_GAP` · (1 + allowance / points) sds. Under 1% of lognormal samples have
one at any size, as `python -m benchmarks.populations` shows."""
LOW_GAP = 1.2
"""Logs stretch the values near zero, so a low gap must also be this many of the lower half's own
sds on the plain scale. One or two normal samples in a hundred have such a gap."""
ZERO_GAP, SMALL_RESULT = 2.5, 0.2
"""A few zeros are gross if the next value is this many rounding steps above them, and is not small:
over this share of the median, with the same allowance. Among small results a zero is a result."""
PILE_GAP = 3.0
"""A larger pile is gross if this many ranges of the other values part it from them."""
ERROR_RATIO = 4.0
"""A gross value is an error from this many times the nearest sound one, or that share of it.
`python -m benchmarks.findings` counts the false alarms and the misses."""
_INTERVAL_SDS = 2 * upper_score(0.025)


class GrossEnd(NamedTuple):
    number: Array
    fence: Array
    """Values beyond this are gross. It is infinite if there are none."""
    replacement: Array
    """Where gross values are put: where the line from the last sound value would have them."""
    sound: Array
    """The nearest value that is not gross."""
    error_fence: Array
    """Values beyond this are probably errors."""


def error_fence(
    bk: Backend, sound: Array, step: Array, interval_ratio: Array, sign: float
) -> Array:
    """A gross value beyond this is probably an error. `sign` is −1 at the low end.

    The gap must also be wider, on logs, than the 95% interval, whose upper limit over its lower is
    `interval_ratio`. A zero or a wrong sign is beyond any such fence. A sound 0.2 in
    a rounding `step` of 0.1 may be 0.25, so 0.8 is not four times that.
    """
    ratio = bk.xp.maximum(interval_ratio, ERROR_RATIO)
    return bk.xp.where(sign * sound > 0, (sound + sign * step / 2) * ratio, sound / ratio)


def suspects(bk: Backend, points: Array) -> Array:
    """How many values at each end may be gross: a tenth, and three if there are fifteen."""
    return bk.xp.floor(bk.xp.maximum(points / 10, bk.xp.minimum(points / 5, 3.0)))


def find_gross(
    bk: Backend, values: Array, counts: Counts, bulk: Bulk, step: Array
) -> tuple[GrossEnd, GrossEnd]:
    """The gross values at the low end, and those at the high end.

    `values` are sorted, with no NaN from the first point on the line to the last. `step` is their
    rounding step. A gap is wide if it spans over `wide` sds of the logs, as estimated from the
    central values (`bulk`). A low gap must be wide on the plain scale too. All values beyond the
    innermost wide gap are gross.
    """
    xp, first, last = bk.xp, counts.first, counts.last
    most = suspects(bk, last - first + 1)
    inward = bk.constant(np.arange(max(values.shape[-1] // 10, 3) + 1)[None, :], values)
    possible = inward[:, 1:] <= most

    def score(index: Array) -> Array:
        return bk.ndtri((index + 0.5) / counts.n)

    z = score(xp.concat([first + most, (first + last) / 2, last - most], axis=-1))
    span = z[:, 2:] - z[:, :1]
    origin = origin_for(bk, bulk.low, bulk.centre, bulk.high + step)
    low = xp.maximum(bulk.low - step / 2 - origin, (bulk.low - origin) / 2)
    log_sd = xp.log((bulk.high + step / 2 - origin) / low) / span
    sd = (bulk.high - bulk.low + step) / span
    low_sd = (bulk.centre - bulk.low + step / 2) / (z[:, 1:2] - z[:, :1])
    allowance = 1 + SMALL_SAMPLE_ALLOWANCE / counts.points
    wide = WIDE_GAP * allowance
    ratio = xp.exp(wide * log_sd)

    def far_apart(a: Array, b: Array) -> Array:
        return b - step / 2 - origin > (a + step / 2 - origin) * ratio

    top = bk.pick(values, last - inward)
    high_gaps = possible & far_apart(top[:, 1:], top[:, :-1])
    bottom = bk.pick(values, first + inward)
    a, b = bottom[:, :-1], bottom[:, 1:]
    # Where the sound values reach zero, nothing but the plain gap can tell.
    needed = xp.where(b > 0, LOW_GAP / WIDE_GAP * low_sd, xp.maximum(low_sd, sd)) * wide
    near_zero = xp.maximum(ZERO_GAP * step, SMALL_RESULT * allowance * bulk.centre)
    lone_zero = (a == 0) & (b > near_zero) & (bulk.lowest == 0)
    lone_zero = lone_zero & (inward[:, 1:] <= xp.maximum(counts.n / 40, 2.0))
    low_gaps = possible & ((far_apart(a, b) & (b - a - step > needed)) | lone_zero)

    def innermost(gaps: Array) -> Array:
        return xp.max(xp.astype(gaps, values.dtype) * inward[:, 1:], axis=-1, keepdims=True)

    ends = _End(bottom, innermost(low_gaps), first), _End(top, innermost(high_gaps), last)
    record = ends, _BulkLine(counts.n, origin, log_sd, sd, step)
    none = _no_gross(bk, -1.0, ends[0]), _no_gross(bk, 1.0, ends[1])
    has_gross = ends[0].number + ends[1].number > 0
    gross = bk.on_rows(has_gross, lambda rows: _gross_ends(bk, *rows), record, none)
    piled = (bulk.lowest == bulk.low) | (bulk.high == bulk.highest)
    return bk.on_rows(piled, partial(_with_piles, bk), (values, bulk, step, *gross), gross)


class _End(NamedTuple):
    ordered: Array
    """The values from this end inward. The first has this `place` among all n."""
    number: Array
    place: Array


class _BulkLine(NamedTuple):
    n: Array
    origin: Array
    log_sd: Array
    sd: Array
    step: Array


def _no_gross(bk: Backend, sign: float, end: _End) -> GrossEnd:
    nowhere = bk.xp.full_like(end.number, sign * math.inf)
    return GrossEnd(end.number, nowhere, nowhere, end.ordered[:, :1], nowhere)


def _gross_ends(bk: Backend, ends: tuple[_End, _End], line: _BulkLine) -> tuple[GrossEnd, GrossEnd]:
    low, high = ends
    # At each end, the mean place of the gross values, and that of the last sound one.
    places = [low.place + (low.number - 1) / 2, high.place - (high.number - 1) / 2]
    places += [low.place + low.number, high.place - high.number]
    scores = bk.ndtri((bk.xp.concat(places, axis=-1) + 0.5) / line.n)
    rise = scores[:, :2] - scores[:, 2:]
    low_end = _gross_end(bk, -1.0, low, line, rise[:, :1])
    return low_end, _gross_end(bk, 1.0, high, line, rise[:, 1:])


def _gross_end(bk: Backend, sign: float, end: _End, line: _BulkLine, rise: Array) -> GrossEnd:
    """The cut-off for an end's gross values, their replacement, and the cut-off for errors.

    The first cut-off is midway across the gap. The replacement extends a lognormal QQ line (or a
    normal one) from the last sound value, by `rise` in the score. `sign` is −1 at the low end.
    """
    xp, number = bk.xp, end.number
    sound, gross = bk.pick(end.ordered, number), bk.pick(end.ordered, number - 1)
    on_logs = line.origin + (sound - line.origin) * xp.exp(line.log_sd * rise)
    replacement = xp.where(sound > line.origin, on_logs, sound + line.sd * rise)
    fence = sound / 2 + gross / 2
    far = error_fence(bk, sound, line.step, xp.exp(_INTERVAL_SDS * line.log_sd), sign)
    far = xp.where(sign * far > sign * fence, far, fence)
    pairs = zip((number, fence, replacement, sound, far), _no_gross(bk, sign, end), strict=True)
    return GrossEnd._make(xp.where(number > 0, *pair) for pair in pairs)


def _with_piles(
    bk: Backend, rows: tuple[Array, Bulk, Array, GrossEnd, GrossEnd]
) -> tuple[GrossEnd, GrossEnd]:
    """The gross values at each end, now counting a far pile of equal values as gross too.

    Its gap must be over `PILE_GAP` times the range of the rest. A code such as −999 can occur more
    often than `suspects` allows for.
    """
    xp, (values, bulk, step, lower, upper) = bk.xp, rows

    def piled(end: GrossEnd, pile: Array, other_end: Array, sign: float) -> GrossEnd:
        depth = sign * (pile - values)
        gap = least(bk, depth, depth > 0)
        rest, number = sign * (pile - other_end) - gap, bk.count(values == pile, values)
        gross = (gap > PILE_GAP * rest) & (rest > 0) & (pile != bulk.centre) & (number > end.number)
        sound, fence = pile - sign * gap, pile - sign * gap / 2
        # Coarsely rounded results may truly span a step more.
        is_error = gap > PILE_GAP * (rest + step)
        found = GrossEnd(number, fence, sound, sound, xp.where(is_error, fence, sign * math.inf))
        return GrossEnd._make(xp.where(gross, *pair) for pair in zip(found, end, strict=True))

    lower = piled(lower, bulk.lowest, bulk.highest, -1.0)
    return lower, piled(upper, bulk.highest, bulk.lowest, 1.0)

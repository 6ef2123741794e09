"""Hold results against given limits: one at a time, and by CLSI EP28-A3c's rule of 2 in 20."""

import math
from enum import IntEnum
from typing import NamedTuple

from ..base.backend import Array, Backend, Operand
from ..base.observations import CensoredData
from ..base.settings import upper_score

GUIDELINE_N = 20
_GUIDELINE_SHARE = 0.05
_MOST_TO_PASS, _MOST_TO_REPEAT = 2, 4
_HALVINGS = 32  # enough for any count that a table can hold


class Verdict(IntEnum):
    PASS = 0
    REPEAT = 1
    FAIL = 2
    TOO_FEW = 3
    CHECK_DATA = 4
    """It would pass, but results that could not be read might change that."""
    NO_LIMITS = 5


class End(NamedTuple):
    """One of the two limits."""

    limit: Array
    is_bound: Array
    """Whether the true limit is only known to lie further out, as a lower limit of <0.5 does."""
    saw_censored: Array
    """Whether the subjects behind the limit had censored results at this end."""


class Position(NamedTuple):
    below: Array
    above: Array
    unsure: Array
    """Counted as inside, though censoring leaves that open."""


def position(bk: Backend, results: CensoredData, lower: End, upper: End) -> Position:
    """Which results are surely below the limits, which surely above, and which may be outside."""
    x, left, right = results
    below, may_be_below = _beyond(bk, -x, left, right, lower._replace(limit=-lower.limit))
    above, may_be_above = _beyond(bk, x, right, left, upper)
    return Position(below, above, (may_be_below | may_be_above) & ~below & ~above)


def _beyond(bk: Backend, x: Array, outward: Array, inward: Array, end: End) -> tuple[Array, Array]:
    """Which results surely exceed an upper limit, and which only may.

    One that is censored at an unknown limit does, unless the reference subjects had such results.
    `outward` marks the results censored as ">x", and `inward` those as "<x". None surely exceeds a
    limit that is itself only a bound.
    """
    exists, exceeds = end.limit < math.inf, x > end.limit
    unknown = outward & bk.xp.isnan(x) & ~end.saw_censored
    sure = ((outward & (x == end.limit)) | (exceeds & ~inward) | unknown) & exists & ~end.is_bound
    return sure, (outward | exceeds) & exists & ~sure


def _risk(most: int) -> float:
    """How often a sound 95% interval has over `most` of 20 results outside."""
    p, n = _GUIDELINE_SHARE, GUIDELINE_N
    return sum(math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(most + 1, n + 1))


def most_outside(bk: Backend, n: Array, coverage: Array, of_twenty: int = _MOST_TO_PASS) -> Array:
    """The least count outside that a sound interval exceeds as rarely as CLSI's `of_twenty`."""
    xp, risk = bk.xp, _risk(of_twenty) * (1 + max(1e-9, 100 * bk.eps(n)))
    low, high = xp.zeros_like(n), n
    for _ in range(_HALVINGS):
        middle = xp.floor((low + high) / 2)
        is_enough = bk.betainc(middle + 1, xp.maximum(n - middle, 1.0), 1 - coverage) <= risk
        is_enough = is_enough | (low == high)
        low, high = xp.where(is_enough, low, middle + 1), xp.where(is_enough, middle, high)
    return high


def verdict(
    bk: Backend, n: Array, outside: Array, unread: Array, coverage: Array, stage: int = 1
) -> Array:
    """The verdict on limits with `outside` of n results beyond them, by CLSI's rule of 2 in 20.

    Other sizes and coverages keep that rule's risk. `unread` results could not be read, and turn a
    pass to `CHECK_DATA` if they might change it. At the second stage, a repeat becomes a failure.
    """
    xp = bk.xp
    most_to_repeat = most_outside(bk, n, coverage, _MOST_TO_REPEAT)
    most_to_pass = most_outside(bk, n, coverage)
    if stage == 2:
        # A short second sample already fails with more outside than a full one may have.
        most_to_pass = most_outside(bk, xp.maximum(n, float(GUIDELINE_N)), coverage)
        most_to_repeat = xp.minimum(most_to_pass, most_to_repeat)
    found = xp.full_like(n, int(Verdict.PASS), dtype=xp.int8)
    # Later conditions win, so too few results can still fail.
    for condition, then in [
        (outside + unread > most_outside(bk, n + unread, coverage), Verdict.CHECK_DATA),
        (n < GUIDELINE_N, Verdict.TOO_FEW),
        (outside > most_to_pass, Verdict.REPEAT),
        (outside > most_to_repeat, Verdict.FAIL),
    ]:
        found = xp.where(condition, int(then), found)
    return found


def zlog(bk: Backend, x: Array, lower: Array, upper: Array, coverage: Array) -> Array:
    """x on a log scale that puts 95% limits at ±1.96; NaN unless x and both limits are positive.

    zlog = z (2 ln x − ln lower − ln upper) / (ln upper − ln lower), where z is the limits' normal
    score, rounded to two decimals (Hoffmann and others 2017, doi:10.1515/labmed-2016-0087).
    """
    xp = bk.xp
    exists = (x > 0) & (lower > 0) & (upper > lower) & (upper < math.inf)
    x, low, high = (xp.log(xp.where(exists, each, math.nan)) for each in (x, lower, upper))
    score = xp.round(100 * bk.ndtri((1 + coverage) / 2)) / 100
    return score * (2 * x - low - high) / (high - low)


ASSUMED_LOWER = 0.15
"""The formula needs a positive lower limit: without one, this share of the upper stands in."""


def permissible_uncertainty(
    bk: Backend, x: Array, lower: Array, upper: Array, coverage: Operand = 0.95
) -> Array:
    """The most by which a limit equivalent to x differs from it, in an interval with these ends.

    After Haeckel and others 2015, Clin Chem Lab Med. Let s be ln(upper / lower) over the interval's
    width in sds, which is 3.92 at 95% coverage, and CV = 100 √(exp(s²) − 1). Then it is
    √(CV − 0.25) × (1.024 x + 0.256 √(lower × upper)) / 100.
    It is NaN where there is no upper limit, or a limit is negative.
    """
    xp = bk.xp
    lacks_lower = (lower == 0) | (lower == -math.inf) | xp.isnan(lower)
    lower = xp.where(lacks_lower, ASSUMED_LOWER * upper, lower)
    exists = (lower > 0) & (upper > lower) & (upper < math.inf) & xp.isfinite(x)
    lower = xp.where(exists, lower, math.nan)
    width = 3.92 * bk.ndtri((1 + coverage + xp.zeros_like(upper)) / 2) / upper_score(0.025)
    variation = 100 * xp.sqrt(xp.expm1((xp.log(upper / lower) / width) ** 2))
    return xp.sqrt(variation - 0.25) * (1.024 * x + 0.256 * xp.sqrt(lower * upper)) / 100

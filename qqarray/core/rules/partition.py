"""Whether groups need reference intervals of their own. Arrays have a row for each analyte.

Harris and Boyd (1990, doi:10.1093/clinchem/36.2.265) compare means and sds, and so assume normal
values. Lahti and others (2004, doi:10.1373/clinchem.2003.027953) take the share of each group
beyond the limits of all together, which assumes nothing but is a count of few subjects.
"""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from ..base.backend import Array, Backend
from ..base.observations import CensoredData

MAX_SD_RATIO = 1.5
# Lahti's bounds on a share that should be 2.5%: combine within the first, part beyond the second.
COMBINE_SHARES, SEPARATE_SHARES = (0.018, 0.032), (0.009, 0.041)
CHANCE = 0.1
"""The most often that groups of one population are set apart by Lahti's shares."""
CLOSE, LEAST_Z = 2 / 3, 2.0
"""Pooling needs Harris and Boyd's z under this share of its threshold. Parting needs it over 2 as
well, as their threshold falls within chance for small groups."""
_ROUNDING = 1e-9  # so that a figure exactly on a threshold is judged alike in any units


class GroupMoments(NamedTuple):
    n: Array
    mean: Array
    variance: Array


class HarrisBoyd(NamedTuple):
    """With under two values in a group, z is NaN and `separate` false."""

    z: Array
    """The distance between the means, in standard errors."""
    z_critical: Array
    sd_ratio: Array
    """The larger sd over the smaller."""
    separate: Array


class Lahti(IntEnum):
    """In rising order of concern."""

    UNTESTED = 0
    COMBINE = 1
    UNCERTAIN = 2
    """A share is outside the range for combining, but by no more than chance explains."""
    MARGINAL = 3
    SEPARATE = 4


class Advice(IntEnum):
    """In rising order of concern."""

    UNTESTED = 0
    POOL = 1
    UNSURE = 2
    SEPARATE = 3


def advise(bk: Backend, test: HarrisBoyd, shares: Array, beyond: Array) -> Array:
    """Whether to pool or separate each group, by Harris and Boyd's test and Lahti's shares."""
    xp, z = bk.xp, test.z
    is_close = (z < CLOSE * test.z_critical) & ~test.separate & (beyond >= 1 - _ROUNDING)
    is_apart = ((z > test.z_critical) & (z > LEAST_Z)) | (shares == int(Lahti.SEPARATE))
    can_pool = is_close & (shares < int(Lahti.MARGINAL))
    advice = xp.where(can_pool, int(Advice.POOL), int(Advice.UNSURE))
    advice = xp.where(xp.isnan(z), int(Advice.UNTESTED), advice)
    return xp.where(is_apart, int(Advice.SEPARATE), advice)


def group_moments(bk: Backend, groups: Sequence[Array]) -> tuple[GroupMoments, Array, Array]:
    """Each group's n, mean and variance, a column each; then their unit and origin."""
    xp = bk.xp
    # Working from a value of the data keeps constant groups exact, and squares in range.
    origin = xp.min(xp.concat([_least(bk, x) for x in groups], axis=-1), axis=-1, keepdims=True)
    reach = [-_least(bk, origin - x) for x in groups]
    unit = xp.max(xp.concat(reach, axis=-1), axis=-1, keepdims=True)
    unit = xp.where(unit > 0, unit, 1.0)
    found = []
    for x in groups:
        present = ~xp.isnan(x)
        n, x = bk.count(present, x), xp.where(present, (x - origin) / unit, 0.0)
        mean = xp.sum(x, axis=-1, keepdims=True) / n
        apart = xp.where(present, x - mean, 0.0)
        found.append((n, mean, bk.dot(apart, apart) / xp.where(n > 1, n - 1, math.nan)))
    moments = GroupMoments._make(xp.concat(part, axis=-1) for part in zip(*found, strict=True))
    return moments, unit, origin


def _least(bk: Backend, x: Array) -> Array:
    return bk.xp.min(bk.xp.where(bk.xp.isnan(x), math.inf, x), axis=-1, keepdims=True)


def harris_boyd(bk: Backend, a: GroupMoments, b: GroupMoments) -> HarrisBoyd:
    """Separate if z exceeds 3·√((n₁ + n₂)/240), or one sd is over 1.5 times the other."""
    error = (a.variance / a.n + b.variance / b.n) ** 0.5
    return _judged(bk, (a.mean - b.mean) / error, a.n + b.n, a.variance / b.variance)


def stratified_harris_boyd(bk: Backend, a: GroupMoments, b: GroupMoments) -> HarrisBoyd:
    """Harris and Boyd's test between two levels of one factor, allowing for the other factors.

    The other factors' levels are strata, along the last axis. Differences and variances are pooled
    within them, so that a factor is not blamed for another that it goes with. With one stratum this
    is `harris_boyd`.
    """
    xp = bk.xp
    usable = (a.n > 1) & (b.n > 1)

    def total(x: Array) -> Array:
        return xp.sum(xp.where(usable, x, 0.0), axis=-1)

    weight = a.n * b.n / (a.n + b.n)
    error = total(weight**2 * (a.variance / a.n + b.variance / b.n)) ** 0.5
    ratio = total(weight * a.variance) / total(weight * b.variance)
    return _judged(bk, total(weight * (a.mean - b.mean)) / error, total(a.n + b.n), ratio)


def _judged(bk: Backend, z: Array, n: Array, variance_ratio: Array) -> HarrisBoyd:
    z, critical = bk.xp.abs(z), 3 * (n / 240) ** 0.5
    ratio = bk.xp.maximum(variance_ratio, 1 / variance_ratio) ** 0.5
    return HarrisBoyd(z, critical, ratio, (z > critical) | (ratio > MAX_SD_RATIO + _ROUNDING))


def counts_beyond(bk: Backend, groups: Sequence[CensoredData], tail: float) -> tuple[Array, Array]:
    """How many of each group lie in the lowest and the highest `tail` of all together.

    Gives those counts, of shape (2, analytes, groups), and the groups' sizes. Results tied on a
    limit share what is left of the tail. An end whose limit is censored, or whose tail is less than
    one subject, gives NaN.
    """
    xp = bk.xp
    ranked = [xp.where(g.left, -math.inf, xp.where(g.right, math.inf, g.values)) for g in groups]

    def count(masks: Sequence[Array]) -> Array:
        return xp.concat([bk.count(mask, ranked[0]) for mask in masks], axis=-1)

    def total(counts: Array) -> Array:
        return xp.sum(counts, axis=-1, keepdims=True)

    n, ordered = count([~xp.isnan(x) for x in ranked]), bk.sort(xp.concat(ranked, axis=-1))
    share = tail * total(n)
    depth = xp.ceil(share - _ROUNDING)
    ends = []
    for index, is_lower in [(depth - 1, True), (total(n) - depth, False)]:
        limit = bk.pick(ordered, index)
        beyond = count([x < limit if is_lower else x > limit for x in ranked])
        tied = count([x == limit for x in ranked])
        counts = beyond + tied * (share - total(beyond)) / total(tied)
        ends.append(xp.where(xp.isfinite(limit) & (share >= 1 - _ROUNDING), counts, math.nan))
    return xp.stack(ends), n


def lahti(bk: Backend, beyond: Array, n: Array, tail: float, chance: float = CHANCE) -> Array:
    """Lahti's verdict on whether each group's share beyond the pooled limits needs its own limits.

    `beyond` holds the counts at one end or both, along the first axis, and the worse end decides.
    `n` holds the groups' sizes, and `tail` is the share expected. At 120 a group, chance alone
    takes a share past Lahti's bounds more often than not. So a share counts only if a binomial
    test, over all ends and groups at the risk `chance`, rejects `tail`.
    """
    xp = bk.xp
    weight, whole = n / xp.sum(n, axis=-1, keepdims=True), xp.sum(beyond, axis=-1, keepdims=True)
    rest, tiny = whole - beyond, bk.eps(n)
    as_many = bk.betainc(bk.clip(beyond, tiny, whole), rest + 1, weight + 0 * rest)
    as_few = bk.betainc(bk.clip(rest, tiny, whole), beyond + 1, 1 - weight + 0 * rest)
    # With two groups, too many of one is too few of the other.
    tests = beyond.shape[0] * 2 * (1 if n.shape[-1] == 2 else n.shape[-1])
    is_real = xp.minimum(as_many, as_few) < chance / tests

    share = beyond / n * (0.025 / tail)
    combine = (share >= COMBINE_SHARES[0] - _ROUNDING) & (share <= COMBINE_SHARES[1] + _ROUNDING)
    part = (share <= SEPARATE_SHARES[0] + _ROUNDING) | (share >= SEPARATE_SHARES[1] - _ROUNDING)
    # A group too small to have one subject beyond a limit gives no ground for combining.
    verdict = xp.zeros_like(share, dtype=xp.int8)
    for condition, then in [
        (~xp.isnan(share), Lahti.UNCERTAIN),
        (combine & (tail * n >= 1 - _ROUNDING), Lahti.COMBINE),
        (~combine & is_real, Lahti.MARGINAL),
        (part & is_real, Lahti.SEPARATE),
    ]:
        verdict = xp.where(condition & ~xp.isnan(share), int(then), verdict)
    return xp.max(verdict, axis=0)

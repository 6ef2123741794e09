"""Percentiles of the sample, with confidence intervals between two of its order statistics."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

from ..base.backend import Array, Backend
from ..base.estimate import About, Estimate, Method
from ..base.observations import Observations
from ..base.settings import Settings
from ..base.status import Status, flag
from ..sample.design import from_the_top, ranks
from .common import asked_for, between, finish, screen


class Places(NamedTuple):
    """Where the six numbers lie: each is `fraction` of the way from `rank` to the next rank."""

    rank: Array
    fraction: Array


def nonparametric_rows(bk: Backend, data: Observations, settings: Settings) -> Estimate:
    xp, ((x, left, right), n, status) = bk.xp, screen(bk, data)
    rank, fraction = bk.per_size(_places_for(settings, x.shape[-1]), n, x.shape[-1])
    rank = rank + xp.zeros_like(n)
    outside = (rank < 1) | (rank + fraction > n)

    def read(ordered: Array) -> Array:
        inside = between(bk, ordered, rank - 1, fraction)
        return xp.where(outside, xp.where(rank < 1, -math.inf, xp.full_like(n, math.inf)), inside)

    def differ(a: Array, b: Array) -> Array:
        # By the values that are read: a compiler may round two equal interpolations apart.
        at_rank, at_next = (bk.pick(a, i) != bk.pick(b, i) for i in (rank - 1, rank))
        return ~outside & (at_rank | (at_next & (fraction > 0)))

    ordered = bk.sort(x)
    numbers, too_few = read(ordered), outside[:, :1] | (n < 2)
    below = above = xp.zeros_like(outside)
    if data.may_be_censored:
        # A percentile rises with every value, so these two enclose whatever the truth may be.
        least, most = bk.sort(xp.where(left, -math.inf, x)), bk.sort(xp.where(right, math.inf, x))
        lowest, highest, inexact = read(least), read(most), differ(least, most)
        below = inexact & xp.isfinite(highest) & differ(least, ordered)
        above = inexact & ~below
        numbers = xp.where(below, highest, lowest)
        unknown = inexact & ~xp.isfinite(numbers) & asked_for(bk, settings.side, x)
        too_few = too_few | xp.any(unknown, axis=-1, keepdims=True)
    status = status | flag(bk, too_few, Status.TOO_FEW)
    return Estimate(finish(bk, numbers, below, above, n, status, settings.side))


@lru_cache(maxsize=64)
def _places_for(settings: Settings, width: int) -> Callable[[Backend, Array], Places]:
    """The same function for the same settings, so that a backend can keep what it gives."""
    return partial(_places, settings, width)


def _places(settings: Settings, width: int, bk: Backend, n: Array) -> Places:
    """The ranks of the two limits and of their CIs' ends, in a sample of n.

    With p beyond it, the lower limit has rank (n + 1)p by CLSI's rule, or np + ½ by Hazen's. Its
    CI's ranks come from the quantiles of Binomial(n, p). The upper ranks mirror the lower ones.
    """
    xp, p = bk.xp, settings.tail
    place = (n + 1) * p if settings.percentile == "clsi" else n * p + 0.5
    # 20 × (1 − 0.9) / 2 is rank 1, though floating point makes it a little less.
    nearest = xp.round(place)
    place = xp.where(xp.abs(place - nearest) <= (2 * bk.eps(n) + 1e-11) * place, nearest, place)
    floor, ceiling, none = xp.floor(place), xp.ceil(place), xp.zeros_like(n)
    low, high = _binomial_quantiles(bk, n, p, (1 - settings.confidence) / 2, width)
    low, high = xp.minimum(low, floor), xp.maximum(high + 1, ceiling)
    return Places(
        xp.concat([floor, low, high, n + 1 - ceiling, n + 1 - high, n + 1 - low], axis=-1),
        xp.concat([place - floor, none, none, ceiling - place, none, none], axis=-1),
    )


def _binomial_quantiles(
    bk: Backend, n: Array, p: float, alpha: float, width: int
) -> tuple[Array, Array]:
    """The quantiles of Binomial(n, p) at alpha and at 1 − alpha.

    The probabilities are built outwards from the mode, which keeps their digits at any n. The
    incomplete beta function does not, in float32.
    """
    xp, k, mode = bk.xp, ranks(bk, width + 1, n) - 1, bk.xp.floor((n + 1) * p)
    odds = p / max(1 - p, bk.eps(n))
    rise = xp.where(k > mode, xp.log(xp.maximum(n + 1 - k, 0.0) / k * odds), 0.0)
    fall = xp.where(k < mode, xp.log((k + 1) / ((n - k) * odds)), 0.0)
    mass = xp.exp(bk.running_sum(rise) + from_the_top(bk, fall))
    tail = alpha * xp.sum(mass, axis=-1, keepdims=True)
    return bk.count(bk.running_sum(mass) < tail, n), bk.count(from_the_top(bk, mass) > tail, n) - 1


_ADVICE = {
    Status.TOO_FEW: (
        "There are too few ranks for these limits (95% limits need 39): collect more, or use the "
        "local model."
    ),
    Status.CI_UNBOUNDED: (
        "There are too few ranks to bound a CI (a 90% CI on a 95% limit needs 119): collect more, "
        "or use the local model."
    ),
}
METHOD = Method(nonparametric_rows, About("Nonparametric", advice=_ADVICE))

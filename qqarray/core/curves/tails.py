"""The limits of the standardised results, from the local line: the same at every age."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from .. import local
from ..base.backend import Array, Backend
from ..base.estimate import Limits
from ..base.observations import Observations
from ..base.settings import Settings, upper_score
from .preparation import evenly

SPREAD, FARTHEST = 0.1, 300.0
"""The local line works on logs, so it is given exp(`SPREAD` · z), with z held within `FARTHEST`."""


class Tails(NamedTuple):
    """How far each tail reaches, as a multiple of a normal one."""

    lower: Array
    upper: Array

    def from_normal(self, bk: Backend, score: Array) -> Array:
        return score * bk.xp.where(score < 0, self.lower, self.upper)

    def to_normal(self, bk: Backend, z: Array) -> Array:
        return z / bk.xp.where(z < 0, self.lower, self.upper)


class TailFit(NamedTuple):
    limits: Limits
    """At the share `anchor_tail` beyond each."""
    percentiles: tuple[Array, Array]
    """The limits themselves, unless those are for prediction."""
    completed: Array
    """The standardised results, with the censored ones filled in."""
    n_gross: Array
    gross_below: Array
    gross_above: Array
    sound_lowest: Array
    sound_highest: Array


def anchor_tail(settings: Settings) -> float:
    """The share beyond the limits at which the tails are fitted: that asked for, up to 25%."""
    return min(settings.tail, 0.25)


def tails_of(bk: Backend, lower: Array, upper: Array, tail: float) -> Tails:
    """Each standardised limit over a normal one with `tail` beyond it, and at least 0.1."""
    return Tails(*(bk.xp.maximum(end / upper_score(tail), 0.1) for end in (-lower, upper)))


def fit_tails(bk: Backend, z: Array, side: Array, settings: Settings) -> TailFit:
    """The local model's limits and gross values for the standardised results `z`.

    `z` is NaN where missing, and holds the limit where `side` says that it is censored.

    Censored results are filled in, first from a normal distribution and then from one with the
    tails that this gives. The bands allow for what they do not tell.
    """
    xp, censored = bk.xp, bk.xp.any(side != 0, axis=-1, keepdims=True)
    tail = anchor_tail(settings)
    z = bk.on_rows(censored, partial(_complete_twice, bk, tail), (z, side), z)
    both = replace(settings, model="local", side="both", coverage=1 - 2 * tail)
    results = Observations(xp.exp(SPREAD * bk.clip(z, -FARTHEST, FARTHEST)))
    limits, _, details = local.METHOD.rows(bk, results, both)
    fences = xp.maximum(details.gross_below, 0.0), details.gross_above
    percentiles = details.lower_percentile, details.upper_percentile
    *ends, lower, upper = (xp.log(end) / SPREAD for end in (*limits[:6], *percentiles))
    gross = (xp.log(x) / SPREAD for x in (*fences, details.sound_lowest, details.sound_highest))
    n_gross = xp.astype(details.n_gross, z.dtype)
    return TailFit(Limits._make([*ends, limits.status, None]), (lower, upper), z, n_gross, *gross)


def _complete_twice(bk: Backend, tail: float, record: tuple[Array, Array]) -> Array:
    """The standardised results z, with the censored ones imputed in two passes."""
    z, side = record
    n, one = bk.count(~bk.xp.isnan(z), z), bk.xp.ones_like(z[:, :1])
    ordered = bk.sort(complete(bk, z, side, Tails(one, one)))
    lower, upper = (bk.pick(ordered, share * n) for share in (tail, 1 - tail))
    return complete(bk, z, side, tails_of(bk, lower, upper, tail))


def complete(bk: Backend, z: Array, side: Array, tails: Tails) -> Array:
    """Spread the censored z over the normal tail beyond their limit, stretched by `tails`."""
    xp, inward = bk.xp, -side * tails.to_normal(bk, z)
    beyond = evenly(bk, bk.running_sum(xp.abs(side))) * bk.ndtr(inward)
    filled = tails.from_normal(bk, -side * bk.ndtri(beyond))
    return xp.where((side != 0) & xp.isfinite(filled), filled, z)

"""A percentile bootstrap that draws the same resamples on every backend, in bounded memory.

A draw is a hash of the seed, the resample's number and the place within it. So an analyte's
resamples do not depend on its neighbours, or on how many missing values pad its row.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..base.backend import Array, Backend
from ..base.settings import Settings
from ..sample.design import ranks
from .common import at_index

RESAMPLES = 1000
MOST_AT_ONCE = 500
"""Each resample takes some memory, however few its values."""


class Draws(NamedTuple):
    """Resamples of n values, which serve every analyte of that size."""

    n: Array
    places: Array
    """Integers, a row for each: the sorted values drawn, in order; past the n-th, the width."""
    counts: Array
    """How often each of the sorted values is drawn: a column for each resample."""


class Percentiles(NamedTuple):
    """`low` and `high` have one column for each limit."""

    low: Array
    high: Array
    lost: Array
    """The fraction of the resamples that had no limits, and were left out."""


def bootstrap(
    bk: Backend,
    limits: Callable[[Any, Draws], tuple[Array, Array]],
    record: Any,
    n: Array,
    width: int,
    work: int,
    settings: Settings,
) -> Percentiles:
    """Percentile bootstrap CIs for two limits, and the share of resamples that gave no limits.

    Each row has n values, padded to `width`. `limits` takes some rows of the record and their
    draws, and gives the lower and the upper limits, with a column for each draw. It works on `work`
    values for each.
    """
    xp, most = bk.xp, min(max(bk.resampled_values // width, 1), MOST_AT_ONCE)
    chunk = max(size for size in range(1, RESAMPLES + 1) if RESAMPLES % size == 0 and size <= most)
    alpha = (1 - settings.confidence) / 2
    kept = math.ceil((RESAMPLES + 1) * alpha) + 1
    keys = np.random.default_rng(settings.seed).integers(2**31, size=(1, width), dtype=np.int32)

    def add(draws: Draws, rows: Any, state: tuple[Array, Array]) -> tuple[Array, Array]:
        (extremes, found), (lower, upper) = state, limits(rows, draws)
        # Only the tails are kept. NaN sorts last, and so drops out.
        joined = xp.concat([extremes, xp.stack([lower, upper, -lower, -upper], axis=1)], axis=-1)
        joined = xp.reshape(bk.sort(joined)[..., :kept], extremes.shape)
        return joined, found + bk.count(~xp.isnan(lower), n)

    def add_chunk(state: tuple[Array, Array], first: Array) -> tuple[Array, Array]:
        numbers = first + bk.constant(np.arange(chunk)[:, None], first)
        bits = _scramble(_scramble(numbers) ^ bk.constant(keys, first)) & 0x7FFFFFFF
        draw = partial(_draws, bk, xp.astype(bits, n.dtype) / 2.0**31)
        return bk.per_group(draw, add, n, record, state, chunk * work)

    blank = xp.broadcast_to(xp.full_like(n, math.nan)[..., None], (n.shape[0], 4, kept))
    starts = bk.constant(np.arange(0, RESAMPLES, chunk), xp.astype(n, xp.int32))
    extremes, found = bk.repeat(add_chunk, (blank, xp.zeros_like(n)), starts)
    index = xp.maximum((found + 1) * alpha - 1, 0.0)
    ends = xp.concat([at_index(bk, extremes[:, i, :], index) for i in range(4)], axis=-1)
    return Percentiles(ends[:, :2], -ends[:, 2:], 1 - found / RESAMPLES)


def _draws(bk: Backend, uniform: Array, n: Array) -> Draws:
    """Resamples of n values, one from each row of uniform numbers between 0 and 1."""
    xp, (chunk, width) = bk.xp, uniform.shape
    drawn = xp.maximum(xp.minimum(xp.floor(uniform * n), n - 1), 0.0)
    places = bk.sort(xp.where(ranks(bk, width, n) <= n, drawn, float(width)))
    places = xp.astype(places, xp.int32)
    # With each row's places numbered on from the last's, one search counts them all.
    bins = bk.constant(np.arange(chunk * (width + 1)).reshape(chunk, -1), places)
    before = xp.searchsorted(xp.reshape(places + bins[:, :1], (-1,)), xp.reshape(bins, (-1,)))
    before = xp.reshape(before, bins.shape)
    counts = xp.astype(before[:, 1:] - before[:, :-1], n.dtype).T
    return Draws(n, xp.astype(places, before.dtype), counts)


def _scramble(bits: Array) -> Array:
    """MurmurHash3's finaliser, on signed 32-bit integers, since not every library has unsigned."""
    for shift, factor in ((16, 0x85EBCA6B - 2**32), (13, 0xC2B2AE35 - 2**32), (16, 1)):
        bits = (bits ^ ((bits >> shift) & (2 ** (32 - shift) - 1))) * factor
    return bits

"""Ties from rounding make a QQ plot a staircase. Find them and their step, and spread them."""

import math
from typing import NamedTuple

from ..base.backend import Array, Backend, MaybeArray, Runs
from .design import ranks

WIDEST_STEP = 10.0
"""In typical steps. Rounding to significant figures widens the step tenfold in a decade; equal
values further than that from all others are outliers, not rounding."""


class Steps(NamedTuple):
    own: Array
    """The rounding step of each run."""
    typical: Array
    """That of each row; NaN if it has no ties."""


def is_rounded(bk: Backend, values: Array, n: Array) -> Array:
    """Whether there are enough ties to matter: fewer add under 1% to the plot's misfit.

    A step of s sds ties about n²s / 7 values with the next, and adds ns² / 12 to a residual sum of
    squares of about 1.5. The cap is for large samples, whose tied share cannot grow as √n.
    """
    ties = bk.count(values[:, 1:] == values[:, :-1], values)
    return ties > n * bk.xp.minimum(0.02 * bk.xp.sqrt(n), 0.2)


def find_runs(bk: Backend, values: Array) -> Runs:
    """The runs of equal values in sorted rows: each one's value, size, start, and gaps."""
    if bk.packed_runs is not None:
        return bk.packed_runs(values)
    xp = bk.xp
    counts, gaps = _from_below(bk, xp.stack([values, -xp.flip(values, axis=-1)]))
    before, gap_below = counts[0, ...], gaps[0, ...]
    after, gap_above = (xp.flip(x[1, ...], axis=-1) for x in (counts, gaps))
    size = values.shape[-1] - before - after
    return Runs(
        values,
        size,
        before,
        gap_below,
        gap_above,
        from_rows=lambda column: column,
        to_values=lambda x: x,
        row_sum=lambda x: xp.sum(x / size, axis=-1, keepdims=True),
        row_min=lambda x: xp.min(x, axis=-1, keepdims=True),
    )


def _from_below(bk: Backend, values: Array) -> tuple[Array, Array]:
    """How many entries precede each value's run of ties, and the gap down to the next value."""
    xp = bk.xp
    previous = xp.concat([xp.full_like(values[..., :1], math.nan), values[..., :-1]], axis=-1)
    starts = values != previous
    before = bk.running_max(xp.where(starts, ranks(bk, values.shape[-1], values) - 1, 0.0))
    below = bk.running_max(xp.where(starts & ~xp.isnan(previous), previous, -math.inf))
    return before, xp.where(xp.isnan(values), math.inf, values - below)


def rounding_steps(bk: Backend, runs: Runs) -> Steps:
    """The rounding step of each run of equal values, and each row's typical step."""
    xp = bk.xp
    # A run's own step lies between its two gaps: a gap is too wide where a value is absent, and too
    # narrow beside a value with more digits. Steps may also grow with the values.
    narrow = xp.minimum(runs.gap_below, runs.gap_above)
    wide = xp.maximum(runs.gap_below, runs.gap_above)
    wide = xp.where(xp.isinf(wide), narrow, wide)
    # A harmonic mean over the tied pairs is not drawn up by an isolated run.
    pairs = runs.size * (runs.size - 1)
    typical = runs.row_sum(pairs) / runs.row_sum(pairs / wide)
    usual = runs.from_rows(typical)
    own = xp.minimum(bk.clip(usual, narrow, wide), WIDEST_STEP * usual)
    return Steps(xp.where(pairs > 0, own, runs.from_rows(runs.row_min(narrow))), typical)


def places_in_runs(bk: Backend, runs: Runs) -> Array:
    before = runs.to_values(runs.before)
    return ranks(bk, before.shape[-1], before) - before


def spread_ties(
    bk: Backend, values: Array, runs: Runs, step: Array, shares: MaybeArray = None
) -> Array:
    """Move each value within its run's `step`, which is centred on it."""
    if shares is None:
        offset = ranks(bk, values.shape[-1], values)
        offset = offset - runs.to_values(runs.before + (runs.size + 1) / 2)
        step = step / runs.size
    else:
        offset = shares - 0.5
    offset *= runs.to_values(step)
    offset += values
    return offset

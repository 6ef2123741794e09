"""Limits as a laboratory reports them: at the precision of the results that they came from."""

from typing import Any

import numpy as np

from ..common.arrays import Floats, Integers, Mask
from ..display.rounding import as_reported
from .plan.options import MOST_DECIMALS
from .select.samples import Batch, Samples

LARGEST_ROUNDED = 1e100  # beyond this, the arithmetic of rounding could overflow
_WHOLE_SHARE = 0.9  # so that a few results with an extra digit do not set the precision
_TOLERANCE = 2e-7  # results may have passed through float32
_SPREAD_DIGITS = 3  # unrounded results are reported to this many digits of their spread
_NEAR, _FEWEST_NEAR = 0.25, 20  # results within this share of a limit are near it, or this many
_FIRST_ROWS = 12  # results that show most analytes' decimals, before all are looked at
_NO_GUESS = 12  # decimals
_BLOCK_CELLS = 50_000  # stays in the cache


def keeping_a_digit(limits: Any, decimals: Any, most: Any) -> Any:
    """`decimals`, or where a limit would round to zero those of its first digit, up to `most`.

    >>> keeping_a_digit(np.array([94.6, 0.031, 0.007]), 0, 2)
    array([0., 2., 2.])
    """
    with np.errstate(all="ignore"):
        first_digit = -np.floor(np.log10(np.abs(limits)))
    is_lost = (as_reported(limits, decimals) == 0) & (most > decimals)
    return np.where(is_lost, np.minimum(first_digit, most), decimals)


def limit_decimals(samples: Samples, limits: Floats) -> Integers:
    """`decimals_near` each row's limits, which are of shape (2, rows)."""
    decimals = np.zeros(limits.shape, dtype=int)

    def fill(batch: Batch) -> None:
        rows, results, _ = batch
        values = results.measured if results.masks else results.values
        decimals[:, rows] = decimals_near(values, limits[:, rows])

    samples.each_block(fill)
    return decimals


def data_decimals(values: Floats) -> Integers:
    """The decimals that each column was reported to; if unrounded, three digits of its spread.

    >>> data_decimals(np.array([[9.1, 138], [10.0, 141], [9.75, np.nan], [9.25, 140]]))
    array([2, 0])
    """
    return decimals_near(values, np.full((1, values.shape[1]), np.nan))[0]


def decimals_near(values: Floats, limits: Floats) -> Integers:
    """The decimals of each column's results near each of its limits, or of all if it has none.

    Many assays report a number of significant digits, and so 2.15 beside 812.
    """
    with np.errstate(all="ignore"):
        guess = _first_guess(np.ascontiguousarray(values[:: len(values) // _FIRST_ROWS + 1]))
        high = (1 - _NEAR) * np.where(np.isfinite(limits), np.abs(limits), 0).max(axis=0)
        settled, step = guess < _NO_GUESS, max(_BLOCK_CELLS // len(values), 1)
        for start in range(0, len(guess), step):
            part = slice(start, start + step)
            settled[part] &= _is_plainly_so(values[:, part], guess[part], high[part])
        decimals = np.tile(guess, (len(limits), 1))
        if not settled.all():
            decimals[:, ~settled] = _search(values[:, ~settled].T, limits[:, ~settled])
    return decimals


def _fractional(scaled: Floats) -> Mask:
    return np.abs(scaled - np.rint(scaled)) > _TOLERANCE * np.abs(scaled)


def _first_guess(few_rows: Floats) -> Integers:
    """The fewest decimals, up to 4, at which a few results are all whole; else `_NO_GUESS`."""
    guess, open_ = np.full(few_rows.shape[1], _NO_GUESS), np.arange(few_rows.shape[1])
    for decimals in range(5):
        is_whole = ~_fractional(few_rows[:, open_] * 10.0**decimals).any(axis=0)
        guess[open_[is_whole]], open_ = decimals, open_[~is_whole]
    return guess


def _is_plainly_so(values: Floats, decimals: Integers, high: Floats) -> Mask:
    """Whether all results have these decimals, `high` ones included, as in most real analytes."""
    tens = np.abs(values) * (scale := 10.0 ** (decimals - 1))
    last_digit = np.abs(tens - np.rint(tens)) * 10
    is_whole = np.fmax.reduce(np.abs(last_digit - np.rint(last_digit))) < 1e-9
    is_high = tens >= high * scale
    uses = (is_high & (last_digit > 0.5)).sum(axis=0, dtype=np.int32)
    of = is_high.sum(axis=0, dtype=np.int32)
    is_modest = np.fmax.reduce(tens) < 10.0**_SPREAD_DIGITS / 2
    return is_whole & ((decimals == 0) | ((2 * uses > of) & is_modest))


def _search(values: Floats, limits: Floats) -> Integers:
    """`decimals_near`, for a row per analyte."""
    values = np.sort(np.where(np.abs(values) < LARGEST_ROUNDED, values, np.nan), axis=1)
    n = np.count_nonzero(~np.isnan(values), axis=1)
    ranks = np.stack([0 * n, n // 4, 3 * n // 4, np.maximum(n - 1, 0)], axis=1)
    lowest, first, third, highest = np.take_along_axis(values, ranks, axis=1).T
    spread = np.where(third > first, third - first, np.maximum(-lowest, highest))
    found = []
    for limit in limits:
        distance = np.abs(values - limit[:, None])
        nearest = np.partition(distance, rank := min(_FEWEST_NEAR, values.shape[1]) - 1)[:, rank]
        is_far = distance > np.maximum(_NEAR * np.abs(limit), nearest)[:, None]
        # A skewed analyte's lower limit keeps two digits, however small it is beside the spread.
        size = np.where((lowest >= 0) & (limit > 0), np.minimum(spread, 10 * limit), spread)
        finest = np.where(size > 0, _SPREAD_DIGITS - np.floor(np.log10(size)), 0)
        finest = np.clip(finest, 0, MOST_DECIMALS).astype(int)
        found.append(_fewest_decimals(np.where(is_far, np.nan, values), finest))
    return np.array(found)


def _fewest_decimals(values: Floats, finest: Integers) -> Integers:
    """Rows that are not whole even at `finest` are unrounded, and get one less."""
    n = np.count_nonzero(~np.isnan(values), axis=1)
    found, open_ = np.maximum(finest - 1, 0), np.arange(len(values))
    # Results that are whole at some decimals are whole at more, so go down until they are not.
    while open_.size:
        fractional = _fractional(values[open_] * 10.0 ** finest[open_, None]).sum(axis=1)
        open_ = open_[n[open_] - fractional >= _WHOLE_SHARE * n[open_]]
        found[open_] = finest[open_]
        open_ = open_[finest[open_] > 0]
        finest[open_] -= 1
    return found


def decimals_of(values: np.ndarray) -> int:
    """The decimals that one analyte's results were reported to."""
    return int(data_decimals(values[:, None])[0]) if values.size else 0


def decimals_by_analyte(values: Floats, analyte: Integers, count: int) -> Integers:
    """`decimals_of` each of `count` analytes, given each value's analyte."""
    ends = np.cumsum(np.bincount(analyte, minlength=count))
    parts = np.split(values[np.argsort(analyte, kind="stable")], ends[:-1])
    return np.array(list(map(decimals_of, parts)), dtype=int)

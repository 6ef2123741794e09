"""Recognise rows that summarise their columns, or lie outside them."""

import warnings
from typing import Final

import numpy as np

from ...common.arrays import Floats, Mask

FEWEST_SUBJECTS = 8  # for their range to mean anything
_PERCENTILES = [0, 1, 2.5, 5, 10, 25, 50, 75, 90, 95, 97.5, 99, 100]
# The percentiles of Excel and R, of CLSI and SPSS, of SAS, and of MedCalc.
_INTERPOLATIONS: Final = "linear", "weibull", "averaged_inverted_cdf", "hazen"
_SDS = [-3, -2, -1.96, 1.96, 2, 3]  # from the mean, for a row of limits
_BULK, _APART = [0.1, 0.9], 1.5  # quantiles, and the ratio between those of two scales
_MOST_DECIMALS, _MOST_COMPARED = 10, 1000
_AGREEING = 0.8  # of a row's cells, for it to be one statistic
# Of the range, in logs if they can be taken: a + b/n, as a small sample's range falls short.
# Set by judgement, so that the last of some NHANES adults is seldom so far.
_FAR = 0.35, 8


def _half_digit(values: Floats) -> Floats:
    """Half of the last decimal that each value is written with."""
    scales = 10.0 ** np.arange(_MOST_DECIMALS + 1)
    scaled = values[..., None] * scales
    fits = np.abs(scaled - np.round(scaled)) <= 1e-13 * np.abs(scaled)
    fits[..., -1] = True
    return 0.5001 / scales[fits.argmax(axis=-1)] + 1e-12 * np.abs(values)


def chance_of_summary(rows: Floats, body: Floats) -> Floats:
    """How often a subject would match a mean, SD or percentile of `body` as well as each row."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        n, mean = (~np.isnan(body)).sum(axis=0), np.nanmean(body, axis=0)
        sd = np.nanstd(body, axis=0, ddof=1)
        moments = [mean, sd, np.nanstd(body, axis=0), sd**2, sd / np.sqrt(n), n, n * mean]
        moments += [sd / mean, 100 * sd / mean, np.exp(np.nanmean(np.log(body), axis=0))]
        moments += [mean + k * sd for k in _SDS]
        ranks = [np.nanpercentile(body, _PERCENTILES, 0, method=m) for m in _INTERPOLATIONS]
        statistics = np.vstack([moments, *ranks])
        slack = _half_digit(rows)[:, None]
        given = ~np.isnan(rows[:, None])
        # The axes are row, statistic and column. A match is to within the row's rounding.
        agrees = np.abs(rows[:, None] - statistics) <= slack
        is_tied = np.abs(body[None, :_MOST_COMPARED] - rows[:, None]) <= slack
        is_beyond = ((rows < ranks[0][0]) | (rows > ranks[0][-1]))[:, None]
        # `each` is the chance that a subject's cell would match by luck.
        each = np.fmin(1, np.fmax(is_tied.mean(axis=1, keepdims=True), slack / sd))
        # A count or an sd may lie where no subject does, however coarsely it is rounded.
        each = np.where(is_beyond, np.fmin(each, 1 / n), each)
        chances = (len(moments) + len(_PERCENTILES)) * np.where(agrees, each, 1).prod(axis=2)
    enough = agrees.sum(axis=2) >= np.maximum(1, _AGREEING * given.sum(axis=2))
    return np.where(enough, chances, np.inf).min(axis=1)


def lie_outside(rows: Floats, body: Floats) -> tuple[Mask, Mask]:
    """Two masks of `rows`: those mostly outside the subjects' range, and those also far outside it.

    `body` holds the subjects' results. One column that is far outside is enough.
    One subject in n/2 is the highest or the lowest, but seldom by much.
    """
    body = np.where((~np.isnan(body)).sum(axis=0) >= FEWEST_SUBJECTS, body, np.nan)
    low, high = np.fmin.reduce(body), np.fmax.reduce(body)
    with np.errstate(all="ignore"):
        share = _FAR[0] + _FAR[1] / len(body)
        reach, ratio = share * (high - low), (high / low) ** share
        floor = np.where(low > 0, low / ratio, low - reach)
        ceiling = np.where(low > 0, high * ratio, high + reach)
    beyond = ((rows < low) | (rows > high)).sum(axis=1)
    outside = 2 * beyond >= np.maximum(1, (~np.isnan(rows)).sum(axis=1))
    return outside, outside & ((rows < floor) | (rows > ceiling)).any(axis=1)


def unlabelled_summaries(values: Floats, most: int, chance: float) -> int:
    """How many of the last rows are no data, as they summarise the rest beyond coincidence."""
    last, first = values[-most:], values[:-most]
    with np.errstate(all="ignore"):
        slack, absent = _half_digit(last), np.isnan(last)
        counts = (~np.isnan(first)).sum(axis=0) + np.cumsum(~absent, axis=0) - ~absent
        zeroed = np.where(absent, 0, last)
        sums = np.nansum(first, axis=0) + np.cumsum(zeroed, axis=0) - zeroed
        # Entry [cut, row] holds a row against all that comes before a cut.
        is_mean, is_sum = (
            ((np.abs(last - statistic[:, None]) <= slack) | absent).all(axis=2)
            & ~absent.all(axis=1)
            for statistic in (sums / counts, sums)
        )
        if not (is_mean | is_sum).any():
            return 0
        low, high = np.fmin.reduce(first), np.fmax.reduce(first)
        by_luck = most**2 * np.fmin(1, 6 * slack / (high - low)).prod(axis=1) > chance
        highest = np.fmax.accumulate(np.vstack([high, last[:-1]]))
        is_far = ((last > 2 * highest) & (low >= 0)).any(axis=1)
    found = np.triu((is_mean & ~by_luck) | (is_sum & (is_far | ~by_luck)))
    if found.any():
        return most - int(np.flatnonzero(found[:, found.any(axis=0).argmax()])[-1])
    # A rounded mean proves little alone, but much amid other statistics.
    for depth in (most - np.flatnonzero(np.triu(is_mean).any(axis=1))).tolist():
        chances = chance_of_summary(values[-depth:], values[:-depth])
        if np.isfinite(chances).all() and np.minimum(chances, 1).prod() < chance:
            return depth
    return 0


def lie_apart(some: Floats, others: Floats) -> bool:
    """Whether two sets of results seem to be on different scales."""
    some, others = some[some > 0], others[others > 0]
    if not some.size or not others.size:
        return False
    a, b = (np.quantile(each, _BULK, method="nearest") for each in (some, others))
    return bool(a[0] / _APART > b[1] or b[0] / _APART > a[1])

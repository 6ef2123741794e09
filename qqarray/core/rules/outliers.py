"""The guideline's two screens for outliers, each as a pair of fences.

Horn's: Tukey's fences after a Box-Cox transform (Horn, Feng, Li and Pesce 2001,
doi:10.1093/clinchem/47.12.2137). Dixon and Reed's: a gap of a third of the range (Reed, Henry and
Mason 1971, doi:10.1093/clinchem/17.4.275).
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.backend import Array, Backend
from ..base.observations import CensoredData, Observations, least, most, with_censoring
from ..base.settings import Settings, upper_score
from ..base.status import FATAL
from ..line.search import nearby_peak
from ..line.solution import Solution, shape_at, solve
from ..models import MODELS
from ..sample.order import MIN_POINTS, sorted_sample

TUKEY_REACH = 1.5
"""In interquartile ranges beyond the quartiles."""
BLOCK = 3
"""Dixon and Reed's rule tests up to this many suspects at one end together, and at most a
quarter of the sample."""
_ROUNDING = 1e-9  # so that a value exactly on a threshold is judged alike in any units


class Fences(NamedTuple):
    """Values strictly beyond a fence are possible outliers. A NaN fence marks none."""

    horn_below: Array
    horn_above: Array
    dixon_below: Array
    dixon_above: Array


def fence_rows(bk: Backend, data: Observations, settings: Settings) -> Fences:
    sample = sorted_sample(bk, data, 0)
    return find_fences(bk, data, sample.values, solve(bk, sample, Settings("boxcox")))


def find_fences(bk: Backend, data: Observations, values: Array, boxcox: Solution) -> Fences:
    """The outlier cut-offs of Horn (Tukey's fences after a transform), and of Dixon and Reed."""
    sample = boxcox.sample._replace(values=values)
    counts = sample.design.counts
    horn = bk.on_rows(
        bk.pick(values, counts.first) <= 0,
        lambda signed: _horn(bk, "manly", solve(bk, signed, Settings("manly"))),
        sample,
        _horn(bk, "boxcox", boxcox),
    )
    none = bk.xp.zeros_like(sample.floor)  # a shared design has one row of counts for all
    dixon = _dixon_reed(bk, sample.values, counts.n + none)
    if data.may_be_censored:
        censored = counts.left + counts.right > none
        dixon = bk.on_rows(censored, partial(_censored_dixon_reed, bk), data, dixon)
    return Fences._make([*horn, *dixon])


def beyond(results: CensoredData, below: Array, above: Array) -> Array:
    """Which values lie strictly beyond the fences `below` and `above`.

    A censored value is marked only if its limit already lies that far out, on its own side.
    """
    x, left, right = results
    return ((x < below) & ~right) | ((x > above) & ~left)


def _horn(bk: Backend, name: str, fitted: Solution) -> tuple[Array, Array]:
    """Tukey's fences, 1.5 IQR beyond the quartiles under the named transform, taken back."""
    xp, model, sample, plot = bk.xp, MODELS[name], fitted.sample, fitted.plot
    counts, centre, (location, scale) = sample.design.counts, plot.chart.centre, fitted.line
    usable = (fitted.status & FATAL) == 0
    # Horn maximises the likelihood, which takes no censored values.
    by_likelihood = usable & (counts.left + counts.right == 0)
    theta = nearby_peak(bk, model, "likelihood", plot, by_likelihood, fitted.optimum.near)
    shape = xp.where(by_likelihood, shape_at(bk, model, plot, theta), fitted.shape)
    shape = xp.where(usable, shape, math.nan)

    # Every censored value is taken to rank beyond all measured ones.
    values, start = sample.values, counts.left + xp.zeros_like(centre)
    among = (counts.first != start) | (counts.last + 1 - start != counts.points)
    packed = bk.on_rows(among, bk.sort, values, values)
    start = xp.where(among, 0.0, start)
    place = (counts.n - 1) * bk.constant([[0.25, 0.75]], centre) - counts.left
    whole = xp.floor(place)
    pairs = bk.pick(packed, xp.concat([start + whole, start + xp.ceil(place)], axis=-1))
    pairs = model.forward(bk, pairs, shape, centre)
    quartiles = pairs[:, :2] + (place - whole) * (pairs[:, 2:] - pairs[:, :2])
    # A quartile among censored values is read off the fitted line.
    on_line = location + scale * bk.constant([[upper_score(0.75), upper_score(0.25)]], centre)
    quartiles = xp.where((place >= 0) & (place <= counts.points - 1), quartiles, on_line)
    low, high = quartiles[:, :1], quartiles[:, 1:]
    reach = xp.where(high > low, (TUKEY_REACH + _ROUNDING) * (high - low), math.nan)
    below, above = (model.inverse(bk, y, shape, centre) for y in (low - reach, high + reach))
    return xp.where(model.domain.at_edge(below), -math.inf, below), above


def _dixon_reed(bk: Backend, ordered: Array, n: Array) -> tuple[Array, Array]:
    """The fences below and above, at gaps that are a third of the range or more.

    A block of suspects is tested by its innermost value, as if that were the end of the sample. The
    fence lies in the middle of the gap.
    """
    depth = bk.constant(np.arange(BLOCK + 1)[None, :], n)
    bottom, top = bk.pick(ordered, depth + 0 * n), bk.pick(ordered, n - 1 - depth)

    def fence(ends: Array, other: Array) -> Array:
        suspect, sound = ends[:, :-1], ends[:, 1:]
        out = (suspect - sound >= (suspect - other) * ((1 - _ROUNDING) / 3)) & (suspect > sound)
        few = (4 * depth[:, 1:] <= n) & (n >= MIN_POINTS)
        return least(bk, suspect / 2 + sound / 2, out & few)

    return -fence(-bottom, -top[:, :1]), fence(top, bottom[:, :1])


def _censored_dixon_reed(bk: Backend, data: Observations) -> tuple[Array, Array]:
    """Dixon and Reed's outlier cut-offs, below and above, for a sample with censored values."""
    xp, results = bk.xp, with_censoring(bk, data)
    x, left, right = results
    measured = results.present & ~results.censored
    lowest, highest = least(bk, x, measured), most(bk, x, measured)
    # A value such as "<100" among values near 5 says nothing about the range.
    telling = xp.isfinite(x) & ~(left & (x > highest)) & ~(right & (x < lowest))
    below, above = _dixon_reed(bk, bk.sort(xp.where(telling, x, math.nan)), bk.count(telling, x))
    # A measured value is not known to be the last at an end where another is censored.
    below = xp.where((bk.count(left, x) > 0) & (below > lowest), -math.inf, below)
    return below, xp.where((bk.count(right, x) > 0) & (above < highest), math.inf, above)

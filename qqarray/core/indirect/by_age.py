"""Indirect limits as curves in age, composed of the two methods that exist.

1. Direct curves are fitted to all the results, healthy or not. They serve only to take out the
   trend: each result is divided by their centre at its age, and its log scaled by their spread.
2. Indirect limits are found for those ratios, in overlapping windows of age.
3. The windows' limits are smoothed over age by local lines, and multiplied back.
"""

import math
from dataclasses import replace

from ..base.backend import Array, Backend
from ..base.estimate import About
from ..base.observations import Observations
from ..base.settings import PERCENTILE, Settings, upper_score
from ..base.status import FATAL, SMALL_SAMPLE, Status, flag
from ..curves import method
from ..curves.at_ages import Curves
from ..curves.axis import CELLS, read
from ..curves.method import fit_curves
from ..curves.preparation import AgedObservations, Subjects, evenly, with_known_age
from ..curves.shape import standardise, through
from ..curves.tails import Band, Tails, anchor_tail
from ..sample.design import ranks
from .histogram import histogram, onto_grid
from .method import ADVICE, ENOUGH_RESULTS, METHOD, fit_histograms

MODEL_NAME = "indirect curves"
WINDOWS, WINDOW_SHARE, LEAST_WINDOW = 14, 1 / 7, 2_000
"""How many windows there are, their share of the results, and the fewest results in one."""
BANDWIDTH = 1.0
"""Of the smoothing, in sds of the ages within a window."""
_RIDGE = 0.3  # in bandwidths; windows that lie closer together than this give no slope


def indirect_curve_rows(bk: Backend, data: AgedObservations, settings: Settings) -> Curves:
    """The three steps above. Each window's limit has the weight 1 / (its CI's width)²."""
    xp, tail = bk.xp, anchor_tail(settings)
    measured = with_known_age(bk, data).measured
    data = data._replace(values=onto_grid(bk, data.values, measured, evenly(bk, data.age)))
    trend, _, subjects = fit_curves(bk, data, replace(settings, interval=PERCENTILE))
    centre = trend.shape.location
    unit = trend.shape.spread / xp.mean(trend.shape.spread, axis=-1, keepdims=True)
    residuals = (subjects.y - read(bk, centre, subjects.places)) / read(bk, unit, subjects.places)
    ratios, positions = _windows(bk, subjects, xp.exp(residuals))
    both = replace(settings, side="both", coverage=1 - 2 * tail)
    numbers, part, flags = fit_histograms(bk, histogram(bk, ratios), both)

    def by_window(x: Array) -> Array:
        return xp.reshape(x, (-1, WINDOWS))

    logs = [by_window(xp.log(x)) for x in (*(numbers[:, i] for i in range(6)), part.median)]
    width = logs[2] - logs[1] + logs[5] - logs[4]
    weights, nearest = _smoother(bk, positions, xp.where(width > 0, 1 / width**2, 0.0))

    def smoothed(x: Array) -> Array:
        return bk.matmul(weights, xp.where(width > 0, x, 0.0)[:, :, None])[:, :, 0]

    # What is told of the assay's limits concerns the ratios, and not the results.
    flags = bk.take_along(by_window(flags), nearest) & ~int(Status.RECENSORED)
    centre = xp.where((flags & FATAL) == 0, centre, math.nan)
    lower, lower_low, lower_high, upper, upper_low, upper_high, median = (
        centre + unit * smoothed(x) for x in logs
    )
    score = upper_score(tail)
    shape = through(bk, lower, median, upper, score)

    def band(z: float, low: Array, high: Array) -> Band:
        low_end, high_end = standardise(bk, shape, low), standardise(bk, shape, high)
        return Band(xp.abs(z - low_end), xp.abs(high_end - z))

    one, nowhere = xp.ones_like(trend.floor), xp.all(xp.isnan(centre), axis=-1, keepdims=True)
    failure = xp.where(nowhere, flags[:, :1], 0)
    status = xp.where((trend.status & FATAL) != 0, trend.status, failure)
    return trend._replace(
        shape=shape,
        tails=Tails(one, one),
        lower_band=band(-score, lower_low, lower_high),
        upper_band=band(score, upper_low, upper_high),
        n_gross=xp.zeros_like(trend.n_gross),
        gross_below=-math.inf * one,
        gross_above=math.inf * one,
        zeros_are_gross=one < 0,
        degrees_of_freedom=xp.where(nowhere, math.nan, trend.degrees_of_freedom),
        status=status | flag(bk, ~nowhere & (trend.counts.n < ENOUGH_RESULTS), Status.SMALL_SAMPLE),
        flags_by_age=xp.where(nowhere, 0, flags),
        healthy_fraction=bk.clip(smoothed(by_window(part.healthy_fraction)), 0.0, 1.0),
    )


# The windows take as much memory for each analyte as this many results, however few there are.
indirect_curve_rows.least_width = 50_000  # type: ignore[attr-defined]


def _windows(bk: Backend, subjects: Subjects, ratios: Array) -> tuple[Observations, Array]:
    """The detrended results (`ratios`) and their ages, in overlapping windows of equal counts."""
    xp, n, length = bk.xp, subjects.ends[:, -1:], subjects.y.shape[-1]
    rank = ranks(bk, length, n)
    position = (xp.astype(subjects.places.node, n.dtype) + subjects.places.fraction) / CELLS
    position = xp.where(rank <= n, position, math.inf)
    # Subjects of one age stand in the order of their results, and a window's end may part them.
    order = xp.broadcast_to(xp.argsort(evenly(bk, rank), axis=-1), position.shape)
    order = bk.take_along(order, xp.argsort(bk.take_along(position, order), axis=-1, stable=True))

    most = min(length, max(math.ceil(WINDOW_SHARE * length), LEAST_WINDOW))
    size = xp.minimum(n, xp.maximum(xp.ceil(WINDOW_SHARE * n), float(LEAST_WINDOW)))
    starts = xp.floor((n - size) * bk.constant([[i / (WINDOWS - 1) for i in range(WINDOWS)]], n))
    within = ranks(bk, most, n)
    index = xp.reshape(starts[:, :, None] + within[:, None, :] - 1, (-1, WINDOWS * most))
    is_inside = xp.reshape((within <= size)[:, None, :] & (starts >= 0)[:, :, None], (-1, most))

    def windowed(x: Array) -> Array:
        picked = xp.reshape(bk.pick(bk.take_along(x, order), index), (-1, most))
        return xp.where(is_inside, picked, math.nan)

    side = windowed(subjects.side)
    return Observations(windowed(ratios), None, None, side < 0, side > 0), windowed(position)


def _smoother(bk: Backend, positions: Array, precision: Array) -> tuple[Array, Array]:
    """The weights (analytes, nodes, windows) of a local line at each node; its nearest window."""
    xp, known = bk.xp, ~bk.xp.isnan(positions)
    count = bk.count(known, positions)
    mean = xp.sum(xp.where(known, positions, 0.0), axis=-1, keepdims=True) / count
    variance = xp.sum(xp.where(known, (positions - mean) ** 2, 0.0), axis=-1, keepdims=True) / count
    bandwidth = xp.reshape(BANDWIDTH * xp.sqrt(variance) + 1 / CELLS, (-1, 1, WINDOWS))
    nodes = bk.constant([[[node / CELLS] for node in range(CELLS + 1)]], positions)
    distance = xp.reshape(mean, (-1, 1, WINDOWS)) - nodes
    log_weight = xp.log(precision)[:, None, :] - (distance / bandwidth) ** 2 / 2
    weight = xp.exp(log_weight - xp.max(log_weight, axis=-1, keepdims=True))
    weight = weight / xp.sum(weight, axis=-1, keepdims=True)

    def average(x: Array) -> Array:
        return xp.sum(weight * x, axis=-1, keepdims=True)

    offset = average(distance)
    spread = average((distance - offset) ** 2 + (_RIDGE * bandwidth) ** 2)
    nearest = xp.astype(xp.argmin(xp.abs(distance), axis=-1), xp.int32)
    return weight * (1 - offset * (distance - offset) / spread), nearest


ABOUT = About(
    "indirect age curves",
    method=(
        "Each result was divided by a smooth curve in age through all the results, and limits were "
        f"found in {WINDOWS} overlapping windows of age, smoothed, and multiplied back. "
        + METHOD.about.method
    ),
    our_own="the indirect method with its age curves",
    advice={
        **method.ABOUT.advice,
        **ADVICE,
        Status.SMALL_SAMPLE: (
            f"There are under {ENOUGH_RESULTS:,} results, or under {SMALL_SAMPLE} in this bin: "
            "treat the limits as provisional."
        ),
    },
)

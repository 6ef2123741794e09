"""Rounded values, put back where the fitted model expects them to have been.

A run of m equal values came from one rounding step. The j-th of them is placed at the quantile
j / (m + 1) of the model's density within that step. Nothing is random, so the result depends
neither on the run nor on the order of the rows.
"""

from typing import NamedTuple

from ...base.backend import Array, Backend, Runs
from ...models.model import Model
from ...models.plot import Line
from ...sample.ties import find_runs, places_in_runs, rounding_steps, spread_ties

_STEEPEST = 10.0
"""A density that changes by more than e¹⁰ within a step has all its values at one edge anyway."""


class Unrounded(NamedTuple):
    centred: Array
    """The values on the centred scale, and zero off the line."""
    scatter: Array
    """The expected sum of the true values' squared distances from those places."""
    step: Array
    """The rounding step at the median, in slopes."""


class _Cells(NamedTuple):
    """Per run: its step on the centred scale, and the rise of the log density across that.

    The j-th value is at the share log(1 + j × `rate`) / `rise` of the step.
    """

    middle: Array
    width: Array
    rise: Array
    rate: Array


def unround(
    bk: Backend,
    model: Model,
    values: Array,
    on_line: Array,
    shape: Array,
    centre: Array,
    line: Line,
) -> Unrounded:
    """The transformed values with ties spread, their summed variance, and the rounding step in sds.

    The j-th of m equal values goes to the quantile j / (m + 1) of the fitted density within its
    step. The variance is that of the true values about those places.
    """
    xp, runs = bk.xp, find_runs(bk, values)
    cells, typical = _cells(bk, model, runs, shape, centre, line)
    place = places_in_runs(bk, runs)
    change = runs.to_values(cells.rate) * place
    shares = xp.log1p(change)
    shares /= runs.to_values(cells.rise)
    centred = spread_ties(bk, runs.to_values(cells.middle), runs, cells.width, shares)

    # A uniform order statistic's variance, j (m + 1 − j) / ((m + 1)² (m + 2)), times the squared
    # derivative of the place.
    variance = runs.to_values(runs.size + 1) - place
    variance *= place
    variance *= runs.to_values((cells.width / cells.rise * cells.rate) ** 2 / (runs.size + 2))
    change += 1
    change *= change
    variance /= change
    scatter = bk.dot(xp.where(on_line, variance, 0.0), xp.ones_like(variance[:1, :]))
    step = model.forward(bk, centre + typical, shape, centre) / line.scale
    return Unrounded(xp.where(on_line, centred, 0.0), scatter, step)


def _cells(
    bk: Backend, model: Model, runs: Runs, shape: Array, centre: Array, line: Line
) -> tuple[_Cells, Array]:
    """The transformed rounding interval of each run of ties, and each row's typical raw step."""
    xp, (steps, typical) = bk.xp, rounding_steps(bk, runs)
    half = model.domain.within_reach(bk, runs.value, steps) * 0.5
    shape, centre = runs.from_rows(shape), runs.from_rows(centre)
    low = model.forward(bk, runs.value - half, shape, centre)
    width = model.forward(bk, runs.value + half, shape, centre) - low
    per_scale = runs.from_rows(1 / line.scale)
    middle = width * 0.5 + low
    score = (middle - runs.from_rows(line.location)) * per_scale
    # Within one step the log density is taken to be straight; `fall` is its drop across it.
    fall = bk.clip(model.family.decay(score, shape) * width * per_scale, -_STEEPEST, _STEEPEST)
    rise = xp.where(fall == 0, bk.eps(fall), -fall)
    return _Cells(middle, width, rise, xp.expm1(rise) / (runs.size + 1)), typical

"""Descriptive statistics of each row's sample, for a report."""

import numpy as np

from .._arrays.columns import Columns, objects, repeated
from ..backends.numpy.backend import BACKEND
from ..core.base.observations import Marked, sort_marked
from ..core.rules.partition import group_moments
from .select.samples import Samples

_QUANTILES = {"min": 0.0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1.0}


def describe(samples: Samples) -> Columns:
    """A quantile that rests on a censored result is a bound, and the mean and sd are then NaN."""
    count = len(samples)
    columns: Columns = {name: np.full(count, np.nan) for name in ["mean", "sd", *_QUANTILES]}
    columns |= {f"{name}_qualifier": repeated("", count) for name in _QUANTILES}
    with np.errstate(all="ignore"):
        for rows, results, _ in samples.batches():
            for name, values in _statistics(Marked._make(part.T for part in results)).items():
                columns[name][rows] = values
    return columns


def _statistics(results: Marked) -> Columns:
    x, left, right = results
    moments, unit, origin = group_moments(BACKEND, [x])
    complete = ~results.censored.any(axis=1)
    found = {"mean": origin + unit * moments.mean, "sd": unit * moments.variance**0.5}
    columns = {name: np.where(complete, np.asarray(v)[:, 0], np.nan) for name, v in found.items()}

    # A result censored at an unknown limit lies beyond all those that were measured.
    lowest, highest = (pick.reduce(x, axis=1, keepdims=True) for pick in (np.fmin, np.fmax))
    x = np.where(np.isnan(x) & left, lowest, np.where(np.isnan(x) & right, highest, x))
    ordered = sort_marked(BACKEND, Marked(x, left, right))
    index = np.maximum(results.present.sum(axis=1, keepdims=True) - 1, 0)
    index = index * np.array(list(_QUANTILES.values()))
    low, high = (
        Marked._make(np.take_along_axis(part, whole(index).astype(int), 1) for part in ordered)
        for whole in (np.floor, np.ceil)
    )
    step = np.where(low.values == high.values, 0, index % 1 * (high.values - low.values))
    signs = objects(["", "<", ">"])[np.where(low.left | high.left, 1, 2 * (low.right | high.right))]
    for place, name in enumerate(_QUANTILES):
        columns[name], columns[f"{name}_qualifier"] = (low.values + step)[:, place], signs[:, place]
    return columns

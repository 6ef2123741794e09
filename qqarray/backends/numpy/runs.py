"""Runs of equal values, each held once: a laboratory's 120 results are often 40 numbers."""

import numpy as np

from ...core.base.backend import CallerArray
from ...core.base.runs import Runs


def packed_runs(values: CallerArray) -> Runs:
    """The runs of all rows, end to end in one-dimensional arrays."""
    (rows, width), flat = values.shape, values.ravel()
    changes = np.empty(flat.size + 1, bool)
    np.not_equal(flat[1:], flat[:-1], out=changes[1:-1])
    changes[::width] = True
    kept = flat == flat
    kept[::width] = True  # So that every row has a run, if only of one NaN.
    if kept.all():
        begins, edges = changes[:-1], np.flatnonzero(changes)
        starts, size = edges[:-1], np.diff(edges)
    else:
        starts = np.flatnonzero(begins := changes[:-1] & kept)
        size = np.flatnonzero(changes[1:] & kept) - starts + 1
    value = flat.take(starts, mode="clip")
    run_of_value = begins.astype(np.intp).reshape(rows, width)
    run_of_value[0, 0] = 0
    np.cumsum(run_of_value.ravel(), out=run_of_value.ravel())
    first_runs, row_of_run = run_of_value[:, 0].copy(), starts // width

    gaps = np.empty(len(value) + 1, value.dtype)
    np.subtract(value[1:], value[:-1], out=gaps[1:-1])
    gaps[first_runs] = gaps[first_runs[np.isnan(values[:, 0])] + 1] = gaps[-1] = np.inf
    return Runs(
        value,
        size.astype(value.dtype),
        (starts - row_of_run * width).astype(value.dtype),
        gaps[:-1],
        gaps[1:],
        from_rows=lambda column: np.take(column, row_of_run, mode="clip"),
        to_values=lambda x: np.take(x, run_of_value, mode="clip"),
        row_sum=lambda x: np.add.reduceat(x, first_runs)[:, None],
        row_min=lambda x: np.minimum.reduceat(x, first_runs)[:, None],
    )

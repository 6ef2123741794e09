"""NumPy: blocks of analytes across the cores, and no work on rows that do not need it."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ..core.backend import Array, Backend
from ..core.observations import Observations
from ..core.settings import Settings
from .records import Kernel, from_rows, map_record, to_rows
from .threads import get_num_threads

BLOCK_VALUES = 160_000
"""Few enough for the cache, and enough that Python's share of the time is small."""


def _take(record: Any, rows: Any) -> Any:
    return map_record(lambda x: x if len(x) == 1 else x[rows], record)


def _per_pattern(function: Callable[..., Any], *counts: Array) -> Any:
    table = np.concatenate(np.broadcast_arrays(*counts), axis=1)
    if len(table) == 1 or (table == table[0]).all():
        return function(*(column[:1] for column in counts))
    order = np.lexsort(table.T)
    table = table[order]
    fresh = np.concatenate([[True], (table[1:] != table[:-1]).any(axis=1)])
    pattern = np.empty_like(order)
    pattern[order] = np.cumsum(fresh) - 1
    return _take(function(*table[fresh].T[:, :, None]), pattern)


def _on_rows(chosen: Array, function: Callable[[Any], Any], record: Any, other: Any) -> Any:
    rows = np.flatnonzero(chosen)
    if len(rows) == 0:
        return other
    if len(rows) == len(chosen):
        return function(record)

    def merge(old: Array, new: Array) -> Array:
        merged = np.broadcast_to(old, (len(chosen), *old.shape[1:])).copy()
        merged[rows] = new
        return merged

    return map_record(merge, other, function(_take(record, rows)))


def repeat(function: Callable[[Any, Array], Any], state: Any, values: Array) -> Any:
    for i in range(values.shape[0]):
        state = function(state, values[i])
    return state


def _iterate(step: Callable[..., Any], record: Any, state: Any, limit: int) -> tuple[Array, Any]:
    state, done, found = step(record, state)
    rows = np.flatnonzero(~done)
    if len(rows) == 0 or limit == 1:
        return done, found
    if len(rows) > 0.7 * len(done):
        del found
        return _iterate(step, record, state, limit - 1)
    later = _iterate(step, _take(record, rows), _take(state, rows), limit - 1)
    map_record(lambda old, new: old.__setitem__(rows, new), (done, found), later)
    return done, found


BACKEND = Backend(
    xp=np,
    constant=lambda values, like: np.asarray(values, dtype=like.dtype),
    ndtr=special.ndtr,
    ndtri=special.ndtri,
    betainc=special.betainc,
    matmul=np.matmul,
    dot=lambda a, b: np.vecdot(a, b)[..., None],
    sort=np.sort,
    running_sum=lambda x: np.add.accumulate(x, axis=-1),
    running_max=lambda x: np.maximum.accumulate(x, axis=-1),
    per_pattern=_per_pattern,
    per_size=lambda function, n, most: _per_pattern(partial(function, BACKEND), n),
    on_rows=_on_rows,
    repeat=repeat,
    iterate=_iterate,
)


def backend(like: Array) -> Backend:
    return BACKEND


def run(kernel: Kernel, data: Observations, settings: Settings, axis: int) -> Any:
    rows = to_rows(np, data, axis)
    count, width = rows.values.shape
    # The blocks depend on the data's shape alone, so the number of threads cannot change a result.
    blocks = math.ceil(count * width / BLOCK_VALUES)
    size = math.ceil(count / (blocks + blocks % 2 if blocks > 1 else 1))

    def compute(start: int) -> Any:
        block = map_record(np.ascontiguousarray, _take(rows, slice(start, start + size)))
        # Bad data become flags. Each thread has its own error state.
        with np.errstate(all="ignore"), special.errstate(all="ignore"):
            return kernel(BACKEND, block, settings)

    starts, result = range(0, count, size), None
    threads = min(get_num_threads(), len(starts))
    pool = ThreadPoolExecutor(threads) if threads > 1 else None
    try:
        for start, part in zip(starts, (pool.map if pool else map)(compute, starts), strict=True):
            if result is None:
                result = map_record(lambda x: np.empty((count, x.shape[1]), x.dtype), part)
            map_record(lambda all_, x, i=start: np.copyto(all_[i : i + size], x), result, part)
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)
    return map_record(_frozen, from_rows(np, result, data.values, axis))


def _frozen(x: Array) -> Array:
    x.flags.writeable = False
    return x[()]

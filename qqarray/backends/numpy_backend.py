"""NumPy: blocks of analytes across the cores, and no work on rows that do not need it."""

import math
from collections.abc import Callable, Iterable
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

BLOCK_VALUES = 600_000
"""Few enough for the last-level cache, and enough that threads seldom wait for the interpreter."""

# glibc hands freed memory back to the system, and faults it in again for the next block, until it
# has seen a large allocation freed. This one is never touched, and so costs nothing.
np.empty(31 * 2**20, np.uint8)


def _take(record: Any, rows: Any) -> Any:
    return map_record(lambda x: x if len(x) == 1 else x[rows], record)


def _per_pattern(function: Callable[..., Any], *counts: Array) -> Any:
    if all(len(column) == 1 or (column == column[0]).all() for column in counts):
        return function(*(column[:1] for column in counts))
    table = np.concatenate(np.broadcast_arrays(*counts), axis=1)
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
    dot=partial(np.vecdot, keepdims=True),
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
    if count * width > BLOCK_VALUES / 3:
        blocks += blocks % 2
    size = math.ceil(count / blocks)

    def compute(start: int) -> Any:
        block = map_record(np.ascontiguousarray, _take(rows, slice(start, start + size)))
        # Bad data become flags. Each thread has its own error state.
        with np.errstate(all="ignore"), special.errstate(all="ignore"):
            return kernel(BACKEND, block, settings)

    starts = range(0, count, size)
    if len(starts) == 1:
        result = compute(0)
    elif (threads := min(get_num_threads(), len(starts))) == 1:
        result = _join(map(compute, starts), starts)
    else:
        pool = ThreadPoolExecutor(threads)
        try:
            result = _join(pool.map(compute, starts), starts)
        finally:
            pool.shutdown(cancel_futures=True)
    return map_record(_frozen, from_rows(np, result, data.values, axis))


def _join(parts: Iterable[Any], starts: range) -> Any:
    """Concatenate records as they arrive, so that only one copy of them is held."""
    whole = None
    for start, part in zip(starts, parts, strict=True):
        if whole is None:
            whole = map_record(lambda x: np.empty((starts.stop, x.shape[1]), x.dtype), part)
        map_record(np.copyto, _take(whole, slice(start, start + starts.step)), part)
    return whole


def _frozen(x: Array) -> Array:
    x.flags.writeable = False
    return x[()]

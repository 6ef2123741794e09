"""Records of arrays, and their layout as one row per analyte."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import array_api_compat
import numpy as np

from ..core.base.backend import Backend, CallerArray
from ..core.base.observations import Observations
from ..core.base.settings import Settings

Kernel = Callable[[Backend, Observations, Settings], Any]

SMALL_CALL = 2**14
"""Values. Up to this many, JAX's program is built to compile quickly, and not to run quickly."""
BLOCK_VALUES = 2**24
"""The most in one of JAX's blocks, even where more would fit. They would keep no GPU busier."""


def load(kernel: Kernel, width: int) -> int:
    """The values whose memory one analyte takes. A kernel may declare its `least_width`."""
    return max(width, getattr(kernel, "least_width", 0))


def map_record(function: Callable[..., CallerArray], record: Any, *others: Any) -> Any:
    """Apply a function to each array of a record, and to its like in the other records."""
    if isinstance(record, tuple):
        return tuple.__new__(type(record), map(partial(map_record, function), record, *others))
    return record if record is None or isinstance(record, float) else function(record, *others)


def arrays_of(record: Any) -> list[CallerArray]:
    found: list[CallerArray] = []
    map_record(found.append, record)
    return found


def batch_shape(x: CallerArray, axis: int) -> tuple[int, ...]:
    return (*x.shape[:axis], *x.shape[axis + 1 :])


def to_rows(xp: Any, data: Observations, axis: int) -> Observations:
    """Lay out arrays that broadcast against the values as (analytes or 1, subjects or 1)."""
    batch = batch_shape(data.values, axis)

    def as_rows(x: CallerArray) -> CallerArray:
        x = xp.moveaxis(x, axis, -1)
        if math.prod(x.shape[:-1]) != 1:
            x = xp.broadcast_to(x, (*batch, x.shape[-1]))
        return xp.reshape(x, (math.prod(x.shape[:-1]), x.shape[-1]))

    return map_record(as_rows, data)


def from_rows(xp: Any, result: Any, like: CallerArray, axis: int) -> Any:
    batch = batch_shape(like, axis)

    def restore(x: CallerArray) -> CallerArray:
        if x.shape[-1] == 1:
            return xp.reshape(x, batch)
        return xp.moveaxis(xp.reshape(x, (*batch, x.shape[-1])), -1, axis)

    return map_record(restore, result)


GROUP_VALUES = 160_000
"""The work that one call takes on: with less, `robust` spends its time in the interpreter."""


def per_group(
    prepare: Callable[[CallerArray], Any],
    update: Callable[[Any, Any, Any], Any],
    n: CallerArray,
    record: Any,
    state: Any,
    work: int,
) -> Any:
    xp, device = array_api_compat.array_namespace(n), array_api_compat.device(n)
    sizes, most = np.from_dlpack(n, device="cpu")[:, 0], max(GROUP_VALUES // work, 1)

    def take(record: Any, rows: np.ndarray) -> Any:
        index = xp.asarray(rows, device=device)
        return map_record(lambda x: xp.take(x, index, axis=0), record)

    parts = []
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        shared = prepare(take(n, members[:1]))
        for start in range(0, len(members), most):
            parts.append(update(shared, *take((record, state), members[start : start + most])))
    joined = map_record(lambda *arrays: xp.concat(arrays), *parts)
    return take(joined, np.argsort(np.argsort(sizes, kind="stable")))

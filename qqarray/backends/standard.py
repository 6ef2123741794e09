"""Any other array-API library. The few operations that the standard lacks go through the host."""

from collections.abc import Callable
from functools import cache
from typing import Any

import array_api_compat
import numpy as np
from scipy import special

from ..core.base.backend import Backend, CallerArray
from ..core.base.observations import Observations
from ..core.base.settings import Settings
from .numpy import operations as numpy_operations
from .records import Kernel, from_rows, load, map_record, per_group, to_rows

BLOCK_VALUES = 2**19
"""Enough that the cost of calling each operation is small beside its work."""


@cache
def for_namespace(xp: Any) -> Backend:
    def constant(values: Any, like: CallerArray) -> CallerArray:
        return xp.asarray(values, dtype=like.dtype, device=array_api_compat.device(like))

    def on_host(function: Callable[..., CallerArray]) -> Callable[..., CallerArray]:
        return lambda *arrays: constant(
            function(*(np.from_dlpack(x, device="cpu") for x in arrays)), arrays[0]
        )

    def on_rows(
        chosen: CallerArray, function: Callable[[Any], Any], record: Any, other: Any
    ) -> Any:
        if not xp.any(chosen):
            return other
        return map_record(lambda old, new: xp.where(chosen, new, old), other, function(record))

    def iterate(
        step: Callable[..., Any], record: Any, state: Any, limit: int
    ) -> tuple[CallerArray, Any]:
        for _ in range(limit):
            state, done, found = step(record, state)
            if xp.all(done):
                break
        return done, found

    return Backend(
        xp=xp,
        constant=constant,
        ndtr=on_host(special.ndtr),
        ndtri=on_host(special.ndtri),
        betainc=on_host(special.betainc),
        matmul=xp.matmul,
        dot=lambda a, b: xp.sum(a * b, axis=-1, keepdims=True),
        count_true=lambda mask: xp.count_nonzero(mask, axis=-1),
        take_along=lambda rows, index: xp.take_along_axis(rows, index, axis=-1),
        sort=xp.sort,
        running_sum=lambda x: xp.cumulative_sum(x, axis=-1),
        running_max=on_host(numpy_operations.BACKEND.running_max),
        per_pattern=lambda function, *counts: function(*counts),
        per_size=lambda function, n, most: function(for_namespace(xp), n),
        on_rows=on_rows,
        on_many_rows=on_rows,
        on_rare_rows=on_rows,
        per_group=per_group,
        repeat=numpy_operations.repeat,
        iterate=iterate,
    )


def backend(like: CallerArray) -> Backend:
    return for_namespace(array_api_compat.array_namespace(like))


def run(kernel: Kernel, data: Observations, settings: Settings, axis: int) -> Any:
    bk = backend(data.values)
    return in_blocks(bk.xp, kernel, lambda rows: kernel(bk, rows, settings), data, axis)


def in_blocks(
    xp: Any, kernel: Kernel, compute: Callable[[Any], Any], data: Observations, axis: int
) -> Any:
    """Compute on blocks of analytes in turn, to bound the memory. `kernel` sets a block's size."""
    rows = to_rows(xp, data, axis)
    count, width = rows.values.shape
    size = max(BLOCK_VALUES // load(kernel, width), 1)

    def block(start: int) -> Any:
        chosen = slice(start, min(start + size, count))
        # A single row is shared by all analytes.
        return map_record(lambda x: x if x.shape[0] == 1 else x[chosen, ...], rows)

    with np.errstate(all="ignore"):
        parts = [compute(block(start)) for start in range(0, count, size)]
    return from_rows(xp, map_record(lambda *arrays: xp.concat(arrays), *parts), data.values, axis)

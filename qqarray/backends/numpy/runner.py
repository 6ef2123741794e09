"""NumPy: the kernels run on blocks of analytes, across the cores."""

import math
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from ...core.base.backend import Backend, CallerArray
from ...core.base.observations import Observations
from ...core.base.settings import Settings
from ..records import Kernel, from_rows, load, map_record, to_rows
from ..threads import in_threads
from .operations import BACKEND, take_rows

BLOCK_VALUES = 300_000
"""Enough that threads seldom wait for the interpreter, and few enough that a kernel's two dozen
scratch arrays fit in the 62 MB which `keep_scratch_memory` holds."""
_LEAST_FOR_KEEPING = 16_384
"""Values. Smaller arrays are below glibc's first threshold, 128 kB."""


@cache
def keep_scratch_memory() -> None:
    """Stop glibc handing each block's scratch arrays back to the system, to be faulted in again.

    It keeps up to twice the largest allocation under 32 MB that it has seen freed (mallopt(3)).
    This one is never touched, and so takes no memory. `python -m benchmarks.scratch_memory` times
    a batch with and without it.
    """
    np.empty(31 * 2**20, np.uint8)


def backend(like: CallerArray) -> Backend:
    return BACKEND


def run(kernel: Kernel, data: Observations, settings: Settings, axis: int) -> Any:
    rows = to_rows(np, data, axis)
    count, width = rows.values.shape
    # The blocks depend on the data's shape alone, so the number of threads cannot change a result.
    values = count * load(kernel, width)
    blocks = math.ceil(values / BLOCK_VALUES)
    if values > BLOCK_VALUES / 3:
        blocks += blocks % 2
    size = math.ceil(count / blocks)
    if count * width > _LEAST_FOR_KEEPING:
        keep_scratch_memory()

    def compute(start: int) -> Any:
        block = map_record(np.ascontiguousarray, take_rows(rows, slice(start, start + size)))
        # Bad data become flags. Each thread has its own error state.
        with np.errstate(all="ignore"), special.errstate(all="ignore"):
            return kernel(BACKEND, block, settings)

    starts = range(0, count, size)
    result = compute(0) if len(starts) == 1 else _join(in_threads(compute, starts), starts)
    if data.values.ndim == 1:
        return map_record(lambda x: x[0, 0] if x.shape[1] == 1 else _frozen(x[0]), result)
    return map_record(_frozen, from_rows(np, result, data.values, axis))


def _join(parts: Iterable[Any], starts: range) -> Any:
    """Concatenate records as they arrive, so that only one copy of them is held."""
    whole = None
    for start, part in zip(starts, parts, strict=True):
        if whole is None:
            whole = map_record(lambda x: np.empty((starts.stop, x.shape[1]), x.dtype), part)
        map_record(np.copyto, take_rows(whole, slice(start, start + starts.step)), part)
    return whole


def _frozen(x: CallerArray) -> CallerArray:
    x.flags.writeable = False
    return x[()]

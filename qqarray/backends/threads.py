"""How many threads the NumPy backend may use."""

import operator
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_VARIABLE = "QQARRAY_NUM_THREADS"
_cap: int | None = None


def set_num_threads(threads: int | None) -> None:
    """Cap the threads of later NumPy calls. Results do not depend on their number.

    `None` restores the default: the variable QQARRAY_NUM_THREADS, or else the cores, up to 8.
    """
    global _cap
    if threads is not None:
        if isinstance(threads, bool) or not hasattr(threads, "__index__"):
            raise TypeError(f"threads must be a whole number or None, not {threads!r}")
        if threads < 1:
            raise ValueError(f"threads must be 1 or more, not {threads}")
        threads = operator.index(threads)
    _cap = threads


def get_num_threads() -> int:
    """The most threads that a NumPy call will use."""
    if _cap is not None:
        return _cap
    if text := os.environ.get(_VARIABLE, "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise ValueError(f"{_VARIABLE} must be a whole number, 1 or more, not {text!r}")
        return int(text)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Each thread holds a block's scratch arrays, and all share one interpreter lock.
    return min(cores or 1, 8)


def in_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    if (threads := min(get_num_threads(), len(items))) <= 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(function, items)
    finally:
        pool.shutdown(cancel_futures=True)

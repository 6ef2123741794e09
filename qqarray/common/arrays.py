"""NumPy arrays on the host: their types, and small tools. The core's arrays are `Array`."""

from collections import defaultdict
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int_]
Mask = NDArray[np.bool_]
Objects = NDArray[np.object_]
"""Text, or a file's cells."""
Columns = dict[str, NDArray[Any]]
"""A table, by its columns' names."""


def objects(items: Any) -> Objects:
    return np.fromiter(items, dtype=object)


def repeated(text: str, count: int) -> Objects:
    return objects([text]).repeat(count)


def as_slice(places: Integers) -> Any:
    """A run of places as a slice, which takes them without a copy."""
    is_run = len(places) and (np.diff(places) == 1).all()
    return slice(int(places[0]), int(places[-1]) + 1) if is_run else places


def spread(length: int, most: int) -> slice:
    """Up to `most` evenly spaced places. The step is odd, so as not to keep in step with pairs."""
    return slice(None, None, 1 if length <= most else -(-length // most) | 1)


def count_true(mask: Mask) -> Integers:
    """In each column. Bytes add up several times faster, where they suffice."""
    return mask.view(np.uint8).sum(axis=0, dtype=np.uint8 if len(mask) < 256 else int).astype(int)


def factorize(items: list[Any]) -> tuple[list[Any], Integers]:
    """The distinct items, in order of appearance, and each item's place among them."""
    if items and items[-1] is items[0] and items.count(items[0]) == len(items):
        return items[:1], np.zeros(len(items), dtype=int)
    places: dict[Any, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(places.__getitem__, items), dtype=int, count=len(items))
    return list(places), codes

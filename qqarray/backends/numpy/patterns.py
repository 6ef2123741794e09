"""Work that depends on an analyte's design alone is done once for all that share it."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...core.base.backend import CallerArray
from ..records import map_record

_ROWS_PER_MATRIX = 4
"""With fewer, a call for each matrix costs more than a copy of it for each row."""


def take_rows(record: Any, rows: Any) -> Any:
    if isinstance(rows, slice):
        return map_record(lambda x: x if len(x) == 1 else x[rows], record)
    return map_record(lambda x: x if len(x) == 1 else x.take(rows, 0, mode="clip"), record)


def _patterns(*arrays: CallerArray) -> tuple[list[CallerArray], CallerArray]:
    """The distinct rows of some arrays taken together, and which of them each row is."""
    if all(len(x) == 1 or (x == x[0]).all() for x in arrays):
        return [x[:1] for x in arrays], np.zeros(1, np.intp)
    whole = np.broadcast_arrays(*arrays)
    table = np.concatenate(whole, axis=1)
    # Any irregular weights bring equal rows together. Should two patterns get the same sum, they
    # are only worked out more often.
    weights = np.sqrt(np.arange(table.shape[1]) + np.pi)
    order = np.argsort(np.einsum("ij,j->i", table, weights))
    table = table.take(order, 0)
    fresh = np.concatenate([[True], (table[1:] != table[:-1]).any(axis=1)])
    pattern = np.empty_like(order)
    pattern[order] = np.cumsum(fresh) - 1
    return [x[order[fresh]] for x in whole], pattern


def per_pattern(function: Callable[..., Any], *counts: CallerArray) -> Any:
    distinct, pattern = _patterns(*counts)
    return function(*distinct) if len(pattern) == 1 else take_rows(function(*distinct), pattern)


class SharedMatrices(NamedTuple):
    distinct: CallerArray
    """All of them in one row, so that `take_rows` leaves them alone."""
    pattern: CallerArray

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.pattern), *self.distinct.shape[2:]

    def left_multiplied(self, a: CallerArray, matmul: Callable[..., CallerArray]) -> CallerArray:
        order = np.argsort(self.pattern)
        pattern, a = self.pattern[order], a.take(order, 0, mode="clip")
        product = np.empty((len(order), a.shape[1], self.shape[-1]), a.dtype)
        edges = [0, *(np.flatnonzero(np.diff(pattern)) + 1).tolist(), len(order)]
        for start, stop in pairwise(edges):
            product[order[start:stop]] = matmul(
                a[start:stop], self.distinct[0, pattern[start], None]
            )
        return product


def matrices(function: Callable[[CallerArray], CallerArray], rows: CallerArray) -> Any:
    (distinct,), pattern = _patterns(rows)
    if len(pattern) < _ROWS_PER_MATRIX * len(distinct):
        return function(distinct) if len(pattern) == 1 else take_rows(function(distinct), pattern)
    return SharedMatrices(function(distinct)[None], pattern)

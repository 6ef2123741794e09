"""The core's operations in NumPy: no work on rows that do not need it, or that share it.

None picks its arithmetic by the number of rows, so an analyte's digits do not depend on the others.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...core.base.backend import Backend, CallerArray, Runs
from ..records import arrays_of, map_record, per_group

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
            matrix = self.distinct[0, pattern[start], None]
            product[order[start:stop]] = matmul(a[start:stop], matrix)
        return product


def matrices(function: Callable[[CallerArray], CallerArray], rows: CallerArray) -> Any:
    (distinct,), pattern = _patterns(rows)
    if len(pattern) < _ROWS_PER_MATRIX * len(distinct):
        return function(distinct) if len(pattern) == 1 else take_rows(function(distinct), pattern)
    return SharedMatrices(function(distinct)[None], pattern)


def packed_runs(values: CallerArray) -> Runs:
    """The runs of all rows, end to end in one-dimensional arrays."""
    (rows, width), flat = values.shape, values.ravel()
    changes = np.empty(flat.size + 1, bool)
    np.not_equal(flat[1:], flat[:-1], out=changes[1:-1])
    changes[::width] = True
    kept = ~np.isnan(flat)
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


# Products go in pieces too small for BLAS to start threads, which would compete with ours, escape
# the user's cap, and change the last digits.
_PIECE, _PRODUCT_COLUMNS, _DOT_LENGTH = 16, 2048, 8192
_MOST_REMEMBERED = 1000  # subjects
_MOST_COPIED = 1_500_000
"""Numbers. Beyond this the calls cost less than the copies."""
_NEARLY_ALL, _MOSTLY_UNFINISHED = 0.9, 0.7
"""With more of the rows to work on, copying those out costs more than working on the rest too."""


def _pieces(x: CallerArray, length: int) -> list[CallerArray]:
    return [x[..., start : start + length] for start in range(0, x.shape[-1], length)]


def _dot(a: CallerArray, b: CallerArray) -> CallerArray:
    if a.shape[-1] <= _DOT_LENGTH:
        return np.vecdot(a, b)[..., None]
    whole = a.shape[-1] // _DOT_LENGTH * _DOT_LENGTH
    pieces = (x[..., :whole].reshape(*x.shape[:-1], -1, _DOT_LENGTH) for x in (a, b))
    return np.cumsum(np.vecdot(*pieces), axis=-1)[..., -1:] + _dot(a[..., whole:], b[..., whole:])


def _matmul(a: CallerArray, b: CallerArray) -> CallerArray:
    if isinstance(b, SharedMatrices):
        return b.left_multiplied(a, np.matmul if b.shape[-1] <= _PRODUCT_COLUMNS else _matmul)
    if b.shape[-1] > _PRODUCT_COLUMNS:
        return np.concatenate([_matmul(a, part) for part in _pieces(b, _PRODUCT_COLUMNS)], axis=-1)
    if a.ndim != 2 or b.ndim != 2:
        return a @ b
    padded = np.zeros((len(a) + -len(a) % _PIECE, a.shape[1]), a.dtype)
    padded[: len(a)] = a
    return (padded.reshape(-1, _PIECE, a.shape[1]) @ b).reshape(-1, b.shape[1])[: len(a)]


def _count_true(mask: CallerArray) -> CallerArray:
    if mask.shape[-1] > 255:
        return np.count_nonzero(mask, axis=-1)
    return np.einsum("...i->...", mask.view(np.uint8))


def _take_along(rows: CallerArray, index: CallerArray) -> CallerArray:
    if rows.ndim != 2 or index.ndim != 2 or not rows.flags.c_contiguous:
        return np.take_along_axis(rows, index, axis=-1)
    return rows.take(index + np.arange(0, rows.size, rows.shape[1])[:, None], mode="clip")


def _running_sum(x: CallerArray) -> CallerArray:
    """In long rows of even length, the odd and the even terms are summed apart.

    The order matters to stored results: another moves a few CI ends in their 7th or 8th digit.
    """
    if x.shape[-1] < 32 or x.shape[-1] % 2:
        return np.add.accumulate(x, axis=-1)
    halves, sums = np.empty((2, *x.shape), x.dtype)
    for terms in (np.s_[..., ::2], np.s_[..., 1::2]):
        np.add.accumulate(x[terms], axis=-1, out=halves[terms])
    np.add(halves.ravel()[1:], halves.ravel()[:-1], out=sums.ravel()[1:])
    sums[..., 0] = x[..., 0]
    return sums


def _on_rows(chosen: CallerArray, function: Callable[[Any], Any], record: Any, other: Any) -> Any:
    rows = np.flatnonzero(chosen)
    if len(rows) == 0:
        return other
    if len(rows) == len(chosen):
        return function(record)
    if len(rows) > _NEARLY_ALL * len(chosen):
        rest = np.flatnonzero(~chosen)
        return _merged(function(record), take_rows(other, rest), rest, len(chosen))
    return _merged(other, function(take_rows(record, rows)), rows, len(chosen))


def _merged(most: Any, some: Any, rows: CallerArray, count: int) -> Any:
    def merge(whole: CallerArray, part: CallerArray) -> CallerArray:
        merged = np.broadcast_to(whole, (count, *whole.shape[1:])).copy()
        merged[rows] = part
        return merged

    return map_record(merge, most, some)


def repeat(function: Callable[[Any, CallerArray], Any], state: Any, values: CallerArray) -> Any:
    for i in range(values.shape[0]):
        state = function(state, values[i])
    return state


def _side_by_side(function: Callable[..., Any], record: Any, values: CallerArray) -> Any:
    """A few rows are copied for each value, and so take one call in place of many."""
    arrays = arrays_of(record)
    rows, size = max(map(len, arrays)), sum(x.size for x in arrays)
    if size * len(values) > _MOST_COPIED:
        return tuple(map(np.hstack, zip(*(function(record, v) for v in values), strict=True)))
    copies = take_rows(record, np.repeat(np.arange(rows), len(values)))
    if rows == 1:
        copies = map_record(lambda x: np.repeat(x, len(values), 0), record)
    return tuple(x.reshape(rows, -1) for x in function(copies, np.tile(values, rows)[:, None]))


def _iterate(
    step: Callable[..., Any], record: Any, state: Any, limit: int
) -> tuple[CallerArray, Any]:
    state, done, found = step(record, state)
    rows = np.flatnonzero(~done)
    if len(rows) == 0 or limit == 1:
        return done, found
    if len(rows) > _MOSTLY_UNFINISHED * len(done):
        del found
        return _iterate(step, record, state, limit - 1)
    later = _iterate(step, take_rows(record, rows), take_rows(state, rows), limit - 1)
    map_record(lambda old, new: old.__setitem__(rows, new), (done, found), later)
    return done, found


def _per_size(function: Callable[..., Any], n: CallerArray, most: int) -> Any:
    if most <= _MOST_REMEMBERED and (n == n[0]).all():
        return _remembered(function, n.item(0), n.dtype)
    return per_pattern(partial(function, BACKEND), n)


@lru_cache(maxsize=512)
def _remembered(function: Callable[..., Any], n: float, dtype: Any) -> Any:
    """For calls of a few analytes each, in which the design is a third of the work."""
    found = function(BACKEND, np.full((1, 1), n, dtype))
    map_record(lambda x: x.setflags(write=False), found)
    return found


BACKEND: Backend = Backend(
    xp=np,
    constant=lambda values, like: np.asarray(values, dtype=like.dtype),
    ndtr=special.ndtr,
    ndtri=special.ndtri,
    betainc=special.betainc,
    matmul=_matmul,
    dot=_dot,
    count_true=_count_true,
    take_along=_take_along,
    sort=lambda x: np.sort(x),
    running_sum=_running_sum,
    running_max=lambda x: np.maximum.accumulate(x, axis=-1),
    per_pattern=per_pattern,
    per_size=_per_size,
    on_rows=_on_rows,
    on_many_rows=_on_rows,
    on_rare_rows=_on_rows,
    per_group=per_group,
    repeat=repeat,
    iterate=_iterate,
    short_dot=lambda a, b: np.einsum("ij,ij->i", a, b)[:, None],
    side_by_side=_side_by_side,
    matrices=matrices,
    packed_runs=packed_runs,
)

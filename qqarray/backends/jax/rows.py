"""Work on some of a block's rows, in JAX, whose shapes are fixed.

The chosen rows are gathered a *portion* at a time, by a loop that runs only as often as it must. So
one analyte that needs more work costs a portion, and not the whole block.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ...core.base.backend import CallerArray
from ..records import arrays_of, map_record
from .blocks import blank_rows, dealt

PORTIONS, LEAST_PORTION = 4, 8
"""Smaller portions would cost more in calls than they save."""


def take_rows(record: Any, index: CallerArray) -> Any:
    def take(x: CallerArray) -> CallerArray:
        return x.at[index].get(mode="clip", wrap_negative_indices=False)

    return map_record(lambda x: x if x.shape[:1] in ((), (1,)) else take(x), record)


def put_rows(record: Any, index: CallerArray, rows: Any) -> Any:
    def put(x: CallerArray, new: CallerArray) -> CallerArray:
        return x.at[index].set(new, mode="drop", wrap_negative_indices=False)

    return map_record(put, record, rows)


def on_whole_block(
    chosen: CallerArray, function: Callable[..., Any], record: Any, other: Any
) -> Any:
    """`on_rows` with no loop and no row moved, as derivatives and automatic sharding need."""

    def merge(new: Any) -> Any:
        return map_record(lambda a, b: jnp.where(chosen, a, b), new, other)

    return lax.cond(jnp.any(chosen), lambda: merge(function(record)), lambda: merge(other))


def _portion(count: int) -> int:
    size = max(-(-count // PORTIONS), LEAST_PORTION)
    return size if size * 2 < count else count


def on_rows(chosen: CallerArray, function: Callable[..., Any], record: Any, other: Any) -> Any:
    count, size = len(chosen), _portion(len(chosen))
    if size == count:
        return on_whole_block(chosen, function, record, other)
    so_far = jnp.cumsum(chosen[:, 0], dtype=jnp.int32)
    total, rows = so_far[-1], jnp.arange(count, dtype=jnp.int32)
    order = put_rows(rows, jnp.where(chosen[:, 0], so_far - 1, count), rows)

    def advance(turn: CallerArray, merged: Any) -> Any:
        # The last portion is filled up with copies of its last row.
        index = order[jnp.minimum(turn * size + rows[:size], total - 1)]
        return put_rows(merged, index, function(take_rows(record, index)))

    other = map_record(lambda x: jnp.broadcast_to(x, (count, *x.shape[1:])), other)
    return lax.fori_loop(0, (total + size - 1) // size, advance, other)


def iterate(
    select: Callable[..., Any], step: Callable[..., Any], record: Any, state: Any, limit: int
) -> tuple[CallerArray, Any]:
    """`select` is either form of `on_rows`."""
    count = max(len(x) for x in arrays_of(state))
    size = _portion(count) if select is on_rows else count
    traced = jax.jit(lambda rows: step(*rows))  # So that its shapes and its loop share one trace.
    state = map_record(lambda x: jnp.broadcast_to(x, (count, *x.shape[1:])), state)
    shapes = traced.eval_shape(_first_rows((record, state), size))

    def advance(carry: Any) -> Any:
        turn, (state, done, _) = carry
        if size == count:
            return turn + 1, map_record(jnp.broadcast_to, traced((record, state)), sizes)
        return turn + 1, on_rows(~done, traced, (record, state), carry[1])

    start = state, *blank_rows(count, shapes[1:])
    sizes = map_record(lambda x: list(x.shape), start)
    return lax.while_loop(lambda c: (c[0] < limit) & ~jnp.all(c[1][1]), advance, (0, start))[1][1:]


def _first_rows(record: Any, size: int) -> Any:
    return map_record(lambda x: x[:size], record)


def per_pattern(function: Callable[..., Any], *counts: CallerArray) -> Any:
    count = max(map(len, counts))
    if _portion(count) == count:
        return function(*counts)
    table = jnp.concat([jnp.broadcast_to(x, (count, x.shape[1])) for x in counts], axis=1)
    # Any mixture of the columns brings equal rows together. Should two patterns share one, they
    # are only worked out more often.
    order = jnp.argsort(jnp.sum(table * np.sqrt(np.arange(table.shape[1]) + np.pi), axis=1))
    table = table[order]
    fresh = jnp.concat([jnp.ones(1, bool), jnp.any(table[1:] != table[:-1], axis=1)])
    first = order[lax.cummax(jnp.where(fresh, jnp.arange(count), 0))]
    leader = jnp.zeros_like(order).at[order].set(first)
    traced = jax.jit(lambda counts: function(*counts))
    blank = blank_rows(count, traced.eval_shape(_first_rows(counts, _portion(count))))
    return take_rows(on_rows((leader == jnp.arange(count))[:, None], traced, counts, blank), leader)


def per_group(
    prepare: Callable[..., Any],
    update: Callable[..., Any],
    n: CallerArray,
    record: Any,
    state: Any,
    work: int,
    most: int,
) -> Any:
    size, order = min(max(most // work, 1), len(n)), jnp.argsort(n[:, 0])

    def one_size(_: CallerArray, carry: tuple[CallerArray, Any]) -> tuple[CallerArray, Any]:
        start, value = carry[0], n[order[carry[0]]][None]
        stop, shared = jnp.sum(n <= value, dtype=jnp.int32), prepare(value)

        def advance(turn: CallerArray, state: Any) -> Any:
            index = order[jnp.minimum(start + turn * size + jnp.arange(size), stop - 1)]
            return put_rows(state, index, update(shared, *take_rows((record, state), index)))

        return stop, lax.fori_loop(0, (stop - start + size - 1) // size, advance, carry[1])

    distinct_sizes = 1 + jnp.count_nonzero(jnp.diff(n[order, 0]))
    return lax.fori_loop(0, distinct_sizes, one_size, (jnp.int32(0), state))[1]


def per_row(
    prepare: Callable[..., Any],
    update: Callable[..., Any],
    n: CallerArray,
    record: Any,
    state: Any,
    work: int,
    most: int,
) -> Any:
    """`per_group` in a loop of fixed length, as a backward pass needs. Rows share no work."""

    def one(row: Any) -> Any:
        n, *rows = map_record(lambda x: x[None], row)
        return map_record(lambda x: x[0], update(prepare(n), *rows))

    return dealt(jax.vmap(one), (n, record, state), max(most // work, 1), 1)

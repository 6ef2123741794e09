"""Work on some of a block's rows, in JAX, whose shapes are fixed.

A GPU is quickest when all rows take each step together, and the host need not ask which do. Only
work that is both heavy and rare is done apart, a *portion* of the rows at a time. A CPU runs the
same formulas, but leaves out rows that it knows are not needed.
"""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ...core.base.backend import CallerArray
from ..records import arrays_of, map_record
from .blocks import LANES, blank_rows, in_blocks, in_lanes, out_of_lanes

RARE_PORTIONS = 16
"""Rare work takes about this many times the memory of the usual, for each row."""
GROUP_PORTIONS = 3
"""Each distinct count of values costs a portion, so more would waste less, but wait more often."""
_GRADIENT_VALUES = 2**23
"""The work in one turn of `per_row`: enough to fill a device, in under a gigabyte."""


def take_rows(record: Any, index: CallerArray) -> Any:
    def take(x: CallerArray) -> CallerArray:
        return x.at[index].get(mode="clip", wrap_negative_indices=False)

    return map_record(lambda x: x if x.shape[:1] in ((), (1,)) else take(x), record)


def put_rows(record: Any, index: CallerArray, rows: Any) -> Any:
    def put(x: CallerArray, new: CallerArray) -> CallerArray:
        return x.at[index].set(new, mode="drop", wrap_negative_indices=False)

    return map_record(put, record, rows)


def on_rows(chosen: CallerArray, function: Callable[..., Any], record: Any, other: Any) -> Any:
    """All rows are worked. Only a CPU, where asking is free, skips that if none is chosen."""
    needed = lax.platform_dependent(chosen, cpu=jnp.any, default=lambda _: jnp.bool(True))
    # The barrier stops XLA working through a constant mask as it compiles, which takes seconds.
    record = map_record(lambda x: lax.optimization_barrier(x) if x.dtype == bool else x, record)
    return _merged_if(needed, chosen, function, record, other)


def on_many_rows(chosen: CallerArray, function: Callable[..., Any], record: Any, other: Any) -> Any:
    """All rows are worked. Only a CPU picks out the chosen ones."""
    return lax.platform_dependent(
        cpu=lambda: on_rare_rows(chosen, function, record, other),
        default=lambda: _merged(chosen, function(record), other),
    )


def if_any_row(chosen: CallerArray, function: Callable[..., Any], record: Any, other: Any) -> Any:
    """`on_rare_rows` with no loop, as a backward pass needs."""
    return _merged_if(jnp.any(chosen), chosen, function, record, other)


def _merged_if(
    needed: CallerArray, chosen: CallerArray, function: Callable[..., Any], record: Any, other: Any
) -> Any:
    return lax.cond(
        needed,
        lambda: _merged(chosen, function(record), other),
        lambda: _merged(chosen, other, other),
    )


def _merged(chosen: CallerArray, found: Any, other: Any) -> Any:
    return map_record(lambda new, old: jnp.where(chosen, new, old), found, other)


def on_rare_rows(chosen: CallerArray, function: Callable[..., Any], record: Any, other: Any) -> Any:
    """The chosen rows are gathered a portion at a time, by a loop that ends when they do."""
    count = len(chosen)
    lanes = math.gcd(count, LANES)
    length = count // lanes
    size = math.ceil(length / RARE_PORTIONS)
    is_chosen = chosen.reshape(lanes, length)
    order = jnp.argsort(~is_chosen, axis=1, stable=True, dtype=jnp.int32)
    total = jnp.count_nonzero(is_chosen, axis=1, keepdims=True)

    def advance(turn: CallerArray, merged: Any) -> Any:
        places = turn * size + jnp.arange(size)[None, :]
        index = jnp.take_along_axis(order, places, axis=1, mode="clip")
        # Rows that only fill up a portion are sent out of range, and so dropped.
        targets = jnp.where(places < total, index, length)
        # Without the barrier, XLA works the function out again for each array that it gives.
        found = lax.optimization_barrier(function(_take_in_lanes(record, index, count)))
        found = map_record(lambda x: in_lanes(x, lanes), found)
        return jax.vmap(put_rows)(merged, targets, found)

    other = map_record(lambda x: in_lanes(_for_each_row(x, count), lanes), other)
    turns = (jnp.max(total) + size - 1) // size
    return map_record(out_of_lanes, lax.fori_loop(0, turns, advance, other))


def _take_in_lanes(record: Any, index: CallerArray, count: int) -> Any:
    """`index` has a row for each lane. An array without `count` rows is shared, and stays."""

    def take(x: CallerArray) -> CallerArray:
        return out_of_lanes(jax.vmap(take_rows)(in_lanes(x, len(index)), index))

    return map_record(lambda x: take(x) if x.shape[:1] == (count,) else x, record)


def _for_each_row(x: CallerArray, count: int) -> CallerArray:
    return jnp.broadcast_to(x, (count, *x.shape[1:]))


def iterate(
    step: Callable[..., Any], record: Any, state: Any, limit: int
) -> tuple[CallerArray, Any]:
    count = max(map(len, arrays_of(state)))
    state = map_record(lambda x: _for_each_row(x, count), state)

    @jax.jit  # So that its shapes and its loop share one trace.
    def traced(state: Any) -> Any:
        return map_record(lambda x: _for_each_row(x, count), step(record, state))

    def goes_on(carry: Any) -> CallerArray:
        turn, (_, done, _) = carry
        return (turn < limit) & ~jnp.all(done)

    start = state, *blank_rows(count, traced.eval_shape(state)[1:])
    return lax.while_loop(goes_on, lambda c: (c[0] + 1, traced(c[1][0])), (0, start))[1][1:]


def per_pattern(function: Callable[..., Any], *counts: CallerArray) -> Any:
    """All rows are worked. Only a CPU picks out the first of those with equal counts."""
    count, traced = max(map(len, counts)), jax.jit(lambda counts: function(*counts))
    counts = tuple(_for_each_row(x, count) for x in counts)

    def once_each() -> Any:
        lanes = math.gcd(count, LANES)
        first = jax.vmap(_first_equal_row)(in_lanes(jnp.concat(counts, axis=1), lanes))
        is_first = out_of_lanes(first == jnp.arange(first.shape[1]))[:, None]
        found = on_rare_rows(is_first, traced, counts, blank_rows(count, traced.eval_shape(counts)))
        return _take_in_lanes(found, first, count)

    return lax.platform_dependent(cpu=once_each, default=lambda: traced(counts))


def _first_equal_row(table: CallerArray) -> CallerArray:
    # Any mixture of the columns brings equal rows together. Should two patterns share one, they
    # are only worked out more often.
    order = jnp.argsort(jnp.sum(table * np.sqrt(np.arange(table.shape[1]) + np.pi), axis=1))
    table = table[order]
    fresh = jnp.concat([jnp.ones(1, bool), jnp.any(table[1:] != table[:-1], axis=1)])
    first = order[lax.cummax(jnp.where(fresh, jnp.arange(len(order)), 0))]
    return jnp.zeros_like(order).at[order].set(first)


def per_group(
    prepare: Callable[..., Any],
    update: Callable[..., Any],
    n: CallerArray,
    record: Any,
    state: Any,
    work: int,
) -> Any:
    """Each turn takes the next portion of the rows in order of n, as far as they share their n."""
    count, order = len(n), jnp.argsort(n[:, 0])
    size = math.ceil(count / GROUP_PORTIONS)

    def advance(carry: tuple[CallerArray, Any]) -> tuple[CallerArray, Any]:
        start, state = carry
        value = n[order[start]][None]
        stop = jnp.minimum(start + size, jnp.sum(n <= value, dtype=jnp.int32))
        # The portion is filled up with copies of its last row.
        index = order[jnp.minimum(start + jnp.arange(size), stop - 1)]
        found = update(prepare(value), *take_rows((record, state), index))
        return stop, put_rows(state, index, found)

    return lax.while_loop(lambda carry: carry[0] != count, advance, (jnp.int32(0), state))[1]


def per_row(
    prepare: Callable[..., Any],
    update: Callable[..., Any],
    n: CallerArray,
    record: Any,
    state: Any,
    work: int,
) -> Any:
    """`per_group` in a loop of fixed length, as a backward pass needs. Rows share no work."""

    def one(row: Any) -> Any:
        n, *rows = map_record(lambda x: x[None], row)
        return map_record(lambda x: x[0], update(prepare(n), *rows))

    return in_blocks(jax.vmap(one), (n, record, state), max(_GRADIENT_VALUES // work, 1))

"""A block of analytes at a time, in JAX, so that scratch memory does not grow with the batch."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ...core.base.backend import CallerArray
from ..records import arrays_of, map_record


def blank_rows(count: int, shapes: Any) -> Any:
    return jax.tree.map(lambda x: jnp.zeros((count, *x.shape[1:]), x.dtype), shapes)


def sliced(compute: Callable[[Any], Any], rows: Any, most: int, transposed: bool) -> Any:
    """Blocks of neighbours, cut from where they lie: in columns, if the rows are `transposed`."""
    count = len(rows.values)
    blocks = math.ceil(count / most)
    if blocks == 1:
        return compute(rows)
    size, traced = math.ceil(count / blocks), jax.jit(compute)
    turned = (lambda x: x.T) if transposed else (lambda x: x)
    stored = map_record(turned, rows)

    def block(start: Any) -> Any:
        def cut(x: CallerArray, row: CallerArray) -> CallerArray:
            if len(row) == 1:
                return row
            return turned(lax.dynamic_slice_in_dim(x, start, size, int(transposed)))

        return map_record(cut, stored, rows)

    def advance(turn: CallerArray, results: Any) -> Any:
        start = jnp.minimum(turn * size, count - size)  # The last block overlaps the one before.
        return map_record(
            lambda whole, part: lax.dynamic_update_slice_in_dim(whole, part, start, 0),
            results,
            traced(block(start)),
        )

    return lax.fori_loop(0, blocks, advance, blank_rows(count, traced.eval_shape(block(0))))


def dealt(compute: Callable[[Any], Any], rows: Any, most: int, devices: int) -> Any:
    """Blocks dealt from a copy of the rows, like cards.

    Each block then has rows on every device, so none need move; and a backward pass writes each
    block's derivatives once.
    """
    count = len(arrays_of(rows)[0])
    blocks = math.ceil(count / (most * devices))
    if blocks == 1:
        return compute(rows)
    size = math.ceil(count / (blocks * devices)) * devices

    def deal(x: CallerArray) -> CallerArray | None:
        if len(x) == 1:
            return None
        padded = jnp.pad(x, [(0, blocks * size - count)] + [(0, 0)] * (x.ndim - 1), mode="edge")
        return jnp.swapaxes(padded.reshape(size, blocks, *x.shape[1:]), 0, 1)

    @jax.checkpoint  # For a derivative, no block's scratch outlives its turn.
    def one(hand: Any) -> Any:
        return compute(map_record(lambda row, x: row if x is None else x, rows, hand))

    parts = lax.map(one, map_record(deal, rows))
    return map_record(lambda x: jnp.swapaxes(x, 0, 1).reshape(-1, *x.shape[2:])[:count], parts)

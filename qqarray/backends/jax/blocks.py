"""A block of analytes at a time, in JAX, so that scratch memory does not grow with the batch."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from ...core.base.backend import CallerArray
from ..records import arrays_of, map_record

LANES = 8
"""Analytes are picked alike from each of this many equal stretches. If XLA shards them later, over
up to as many devices, each device then has its share of the work at hand."""


def blank_rows(count: int, shapes: Any) -> Any:
    return jax.tree.map(lambda x: jnp.zeros((count, *x.shape[1:]), x.dtype), shapes)


def in_lanes(x: CallerArray, lanes: int, axis: int = 0) -> CallerArray:
    return x.reshape(*x.shape[:axis], lanes, -1, *x.shape[axis + 1 :])


def out_of_lanes(x: CallerArray, axis: int = 0) -> CallerArray:
    return x.reshape(*x.shape[:axis], -1, *x.shape[axis + 2 :])


def in_blocks(compute: Callable[[Any], Any], rows: Any, most: int, transposed: bool = False) -> Any:
    """`compute(rows)`, on at most `most` rows at a time."""
    count = max(map(len, arrays_of(rows)))
    if count <= most:
        return compute(rows)
    lanes = math.gcd(count, LANES if most >= LANES else 1)
    length = count // lanes
    blocks = math.ceil(length / (most // lanes))
    size, axis = math.ceil(length / blocks), int(transposed)

    stored = map_record(lambda x: x.T if transposed else x, rows)

    def block(start: Any) -> Any:
        # If XLA sees a slice here, it transposes the whole input to suit the block's sort.
        places = lax.optimization_barrier(start + jnp.arange(size))

        def cut(x: CallerArray, row: CallerArray) -> CallerArray:
            if len(row) == 1:
                return row
            part = jnp.take(in_lanes(x, lanes, axis), places, axis + 1, mode="clip")
            part = out_of_lanes(part, axis)
            return part.T if transposed else part

        return map_record(cut, stored, rows)

    # Its shapes and its loop share one trace. For a derivative, no scratch outlives its turn.
    traced = jax.jit(jax.checkpoint(lambda start: compute(block(start))))

    def advance(turn: CallerArray, results: Any) -> Any:
        start = jnp.minimum(turn * size, length - size)  # The last block overlaps the one before.

        def put(whole: CallerArray, part: CallerArray) -> CallerArray:
            return lax.dynamic_update_slice_in_dim(whole, in_lanes(part, lanes), start, 1)

        return map_record(put, results, traced(start))

    blank = map_record(lambda x: in_lanes(x, lanes), blank_rows(count, traced.eval_shape(0)))
    return map_record(out_of_lanes, lax.fori_loop(0, blocks, advance, blank))

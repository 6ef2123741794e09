"""A block of analytes at a time, in JAX, so that scratch memory does not grow with the batch."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ...core.base.backend import CallerArray
from ...core.base.settings import Settings
from ..records import arrays_of, map_record

TABULATED_SIZES = 256
"""Up to this many subjects, a square table of that size is cheaper than the work it saves."""


BLOCK_BYTES = 1_700_000_000
DERIVATIVE_FACTOR = 8
"""A backward pass keeps about this many times as much."""


class Scratch(NamedTuple):
    """Bytes in float64, with a little room. `python -m benchmarks.gpu` checks the figures."""

    per_value: int
    per_value_with_design: int
    """Where each analyte has a design of its own: with censoring, or with many subjects."""
    per_analyte: int = 2_000


_TRANSFORM = Scratch(170, 260)
_BY_MODEL = {
    "local": Scratch(95, 320),
    "nonparametric": Scratch(60, 100),
    "robust": Scratch(250, 350, 135_000),
    "robust_boxcox": Scratch(300, 500, 2_000_000),
    "indirect": Scratch(150, 150, 900_000),
    "curves": Scratch(260, 260, 350_000),
    "indirect curves": Scratch(400, 400, 14_000_000),
    **dict.fromkeys(["normal", "lognormal", "boxcox", "manly", "glog"], _TRANSFORM),
}
_OTHER = Scratch(750, 750, 10_000)
"""The t model's, whose scores need a dozen terms for each value."""


def rows_that_fit(data: Any, settings: Settings, subjects: int) -> int:
    scratch = _BY_MODEL.get(settings.model, _OTHER)
    limits = data.lod, data.uloq, data.left_censored, data.right_censored
    is_tabulated = subjects <= TABULATED_SIZES and all(each is None for each in limits)
    per_value = scratch.per_value if is_tabulated else scratch.per_value_with_design
    return BLOCK_BYTES // (per_value * subjects + scratch.per_analyte)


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

"""The core's operations in JAX: fixed shapes, and no value ever read on the host."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy import special

from ...core.base.backend import Backend, CallerArray
from ..numpy import operations as numpy_operations
from ..records import map_record
from . import rows as jax_rows

_GROUP_VALUES = 2**23
"""The work in one turn of `per_group`: enough to fill a device, in under a gigabyte."""
_SMALL_WIDTH = 256
"""Up to this many subjects, a square table of that size is cheaper than the work it saves."""


@jax.jit
def _sort(x: CallerArray) -> CallerArray:
    # XLA sorts integers several times faster than floats. Flipping all but the sign bit of negative
    # values makes the two orders agree; NaN may have either sign, so it is given one.
    integer = jnp.dtype(f"int{8 * x.dtype.itemsize}")

    def flip(bits: CallerArray) -> CallerArray:
        return jnp.where(bits < 0, bits ^ jnp.iinfo(integer).max, bits)

    keys = flip(lax.bitcast_convert_type(x, integer))
    keys = jnp.where(jnp.isnan(x), jnp.iinfo(integer).max, keys)
    return lax.bitcast_convert_type(flip(lax.sort(keys, is_stable=False)), x.dtype)


# By default a GPU multiplies float32 matrices with 10 bits of precision.
_matmul = partial(jnp.matmul, precision=lax.Precision.HIGHEST)


def _per_size(function: Callable[..., Any], count: CallerArray, most: int, bk: Backend) -> Any:
    if most > _SMALL_WIDTH:
        return bk.per_pattern(partial(function, bk), count)
    with np.errstate(all="ignore"):
        table = function(numpy_operations.BACKEND, np.arange(most + 1.0)[:, None])
    index = count[:, 0].astype(jnp.int32)
    return jax_rows.take_rows(map_record(partial(_on_device, count), table), index)


def _on_device(like: CallerArray, x: np.ndarray) -> CallerArray:
    return jnp.asarray(x, like.dtype if x.dtype.kind == "f" else None)


def _repeat(function: Callable[[Any, CallerArray], Any], state: Any, values: CallerArray) -> Any:
    return lax.scan(lambda carry, value: (function(carry, value), None), state, values)[0]


_OPERATIONS: dict[str, Any] = dict(  # noqa: C408
    xp=jnp,
    constant=lambda values, like: jnp.asarray(values, dtype=like.dtype),
    ndtr=special.ndtr,
    ndtri=special.ndtri,
    betainc=special.betainc,
    matmul=_matmul,
    dot=lambda a, b: jnp.sum(a * b, axis=-1, keepdims=True),
    count_true=partial(jnp.count_nonzero, axis=-1),
    take_along=partial(jnp.take_along_axis, axis=-1, mode="clip"),
    sort=_sort,
    running_sum=lambda x: lax.cumsum(x, axis=x.ndim - 1),
    running_max=lambda x: lax.cummax(x, axis=x.ndim - 1),
    per_pattern=jax_rows.per_pattern,
    per_size=lambda function, n, most: _per_size(function, n, most, BACKEND),
    on_rows=jax_rows.on_rows,
    per_group=partial(jax_rows.per_group, most=_GROUP_VALUES),
    repeat=_repeat,
    iterate=partial(jax_rows.iterate, jax_rows.on_rows),
    detach=lax.stop_gradient,
)
BACKEND: Backend = Backend(**_OPERATIONS)
IN_STEP: Backend = replace(
    BACKEND,
    per_pattern=lambda function, *counts: function(*counts),
    per_size=lambda function, n, most: _per_size(function, n, most, IN_STEP),
    on_rows=jax_rows.on_whole_block,
    per_group=partial(jax_rows.per_row, most=_GROUP_VALUES),
    repeat=lambda function, *rest: _repeat(jax.checkpoint(function), *rest),
    iterate=partial(jax_rows.iterate, jax_rows.on_whole_block),
)
"""All rows take every step together: for derivatives, and for arrays that XLA may yet shard."""

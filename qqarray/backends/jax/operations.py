"""The core's operations in JAX: fixed shapes, and no value ever read on the host."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from inspect import signature
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy import special
from scipy.special import ndtri_exp

from ...core.base.backend import Backend, CallerArray
from ..numpy import operations as numpy_operations
from ..records import map_record
from . import rows as jax_rows
from .blocks import TABULATED_SIZES

_FEW_COLUMNS = 4
_LOG_DEEPEST = 6.62
"""ln(1 − ln(2p)), for the least p that a float can hold."""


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

# The core's indices lie within their rows. JAX 0.10.0 cannot be told that none is negative.
_take_along = partial(jnp.take_along_axis, mode="promise_in_bounds")
if "wrap_negative_indices" in signature(jnp.take_along_axis).parameters:
    _take_along = partial(_take_along, wrap_negative_indices=False)


def _apart(operation: Callable[..., CallerArray]) -> Callable[..., CallerArray]:
    """The operation in kernels of its own, which XLA compiles once for all calls of one shape.

    Fused with what surrounds it, each call of a long one is compiled anew.
    """
    return lambda x: lax.optimization_barrier(operation(lax.optimization_barrier(x)))


def _ndtri(p: CallerArray) -> CallerArray:
    """For a few columns, a series that compiles far faster than JAX's own, and runs slower."""
    if p.ndim < 2 or p.shape[-1] > _FEW_COLUMNS:
        return _apart(special.ndtri)(p)
    depth = -jnp.log(2 * jnp.minimum(p, 1 - p))
    angle = jnp.acos(jnp.clip(2 * jnp.log1p(depth) / _LOG_DEEPEST - 1, -1, 1))
    terms = jnp.asarray(_ndtri_terms(), p.dtype)
    series = jnp.sum(terms * jnp.cos(angle[..., None] * jnp.arange(len(terms))), axis=-1)
    size = jnp.where(jnp.isinf(depth), depth, series * depth / jnp.sqrt(1 + depth))
    return lax.optimization_barrier(jnp.where(p < 0.5, -size, size))


@cache
def _ndtri_terms() -> np.ndarray:
    """Chebyshev's series in ln(1 + d) for |z| √(1 + d) / d, good to 1e-12.

    z is the normal quantile of p, the smaller tail, and d = −ln(2p). The ratio stays finite at the
    median and far into the tail.
    """

    def ratio(x: np.ndarray) -> np.ndarray:
        depth = np.expm1((x + 1) / 2 * _LOG_DEEPEST)
        return -ndtri_exp(-depth - np.log(2)) * np.sqrt(1 + depth) / depth

    return np.polynomial.chebyshev.chebinterpolate(ratio, deg=40)


def _dot(a: CallerArray, b: CallerArray) -> CallerArray:
    # Without the barrier, XLA takes a row over its sum for a softmax, and is slow to compile it.
    return lax.optimization_barrier(jnp.sum(a * b, axis=-1, keepdims=True))


def _per_size(function: Callable[..., Any], count: CallerArray, most: int) -> Any:
    if most > TABULATED_SIZES:
        return jax_rows.per_pattern(partial(function, BACKEND), count)
    with np.errstate(all="ignore"):
        table = function(numpy_operations.BACKEND, np.arange(most + 1.0)[:, None])
    index = count[:, 0].astype(jnp.int32)
    return jax_rows.take_rows(map_record(partial(_on_device, count), table), index)


def _on_device(like: CallerArray, x: np.ndarray) -> CallerArray:
    return jnp.asarray(x, like.dtype if x.dtype.kind == "f" else None)


def _repeat(function: Callable[[Any, CallerArray], Any], state: Any, values: CallerArray) -> Any:
    return lax.scan(lambda carry, value: (function(carry, value), None), state, values)[0]


def _side_by_side(function: Callable[..., Any], record: Any, values: CallerArray) -> Any:
    columns = jax.vmap(partial(function, record), out_axes=-1)(values)
    return tuple(x[:, 0, :] for x in columns)


_OPERATIONS: dict[str, Any] = dict(  # noqa: C408
    xp=jnp,
    constant=lambda values, like: jnp.asarray(values, dtype=like.dtype),
    ndtr=special.ndtr,
    ndtri=_ndtri,
    betainc=special.betainc,
    matmul=_matmul,
    dot=_dot,
    count_true=partial(jnp.count_nonzero, axis=-1),
    take_along=_take_along,
    sort=_sort,
    running_sum=_apart(lambda x: lax.cumsum(x, axis=x.ndim - 1)),
    running_max=_apart(lambda x: lax.cummax(x, axis=x.ndim - 1)),
    per_pattern=jax_rows.per_pattern,
    per_size=_per_size,
    on_rows=jax_rows.on_rows,
    on_many_rows=jax_rows.on_many_rows,
    on_rare_rows=jax_rows.on_rare_rows,
    per_group=jax_rows.per_group,
    repeat=_repeat,
    iterate=jax_rows.iterate,
    side_by_side=_side_by_side,
    each=lambda function, arrays: list(jax.vmap(function)(jnp.stack(list(arrays)))),
    resampled_values=2**16,
    detach=lax.stop_gradient,
)
BACKEND: Backend = Backend(**_OPERATIONS)
DIFFERENTIABLE: Backend = replace(
    BACKEND,
    ndtri=special.ndtri,  # type: ignore[arg-type]
    per_pattern=lambda function, *counts: function(*counts),
    on_many_rows=jax_rows.on_rows,
    on_rare_rows=jax_rows.if_any_row,
    per_group=jax_rows.per_row,
    repeat=lambda function, *rest: _repeat(jax.checkpoint(function), *rest),
    side_by_side=None,
    resampled_values=Backend.resampled_values,
)
"""A loop whose length depends on the data has no backward pass."""

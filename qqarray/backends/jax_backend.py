"""JAX: the same kernels with fixed shapes, compiled, and run on each shard where it lies."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy import special
from jax.sharding import NamedSharding, PartitionSpec

from ..core.backend import Array, Backend
from ..core.observations import Observations
from ..core.settings import Settings
from .records import Kernel, from_rows, map_record, to_rows


def _sort(x: Array) -> Array:
    # XLA sorts integers several times faster than floats. Flipping all but the sign bit of negative
    # values makes the two orders agree; NaN may have either sign, so it is given one.
    integer = jnp.dtype(f"int{8 * x.dtype.itemsize}")

    def flip(bits: Array) -> Array:
        return jnp.where(bits < 0, bits ^ jnp.iinfo(integer).max, bits)

    keys = flip(lax.bitcast_convert_type(x, integer))
    keys = jnp.where(jnp.isnan(x), jnp.iinfo(integer).max, keys)
    return lax.bitcast_convert_type(flip(lax.sort(keys, is_stable=False)), x.dtype)


def _on_rows(chosen: Array, function: Callable[[Any], Any], record: Any, other: Any) -> Any:
    def merge(new: Any) -> Any:
        return map_record(lambda a, b: jnp.where(chosen, a, b), new, other)

    return lax.cond(jnp.any(chosen), lambda: merge(function(record)), lambda: merge(other))


def _repeat(function: Callable[[Any, Array], Any], state: Any, values: Array) -> Any:
    return lax.scan(lambda carry, value: (function(carry, value), None), state, values)[0]


def _iterate(step: Callable[..., Any], record: Any, state: Any, limit: int) -> tuple[Array, Any]:
    step = jax.jit(step)  # So that its shapes and its loop share one trace.
    anchor = jax.tree.leaves(state)[0]
    blank = jax.tree.map(
        lambda x: jnp.zeros_like(anchor, x.dtype, shape=x.shape), step.eval_shape(record, state)[1:]
    )
    _, (_, done, found) = lax.while_loop(
        lambda carry: (carry[0] < limit) & ~jnp.all(carry[1][1]),
        lambda carry: (carry[0] + 1, step(record, carry[1][0])),
        (0, (state, *blank)),
    )
    return done, found


BACKEND = Backend(
    xp=jnp,
    constant=lambda values, like: jnp.asarray(values, dtype=like.dtype),
    ndtr=special.ndtr,
    ndtri=special.ndtri,
    betainc=special.betainc,
    # By default a GPU multiplies float32 matrices with 10 bits of precision.
    matmul=partial(jnp.matmul, precision=lax.Precision.HIGHEST),
    dot=lambda a, b: jnp.sum(a * b, axis=-1, keepdims=True),
    sort=_sort,
    running_sum=lambda x: lax.cumsum(x, axis=x.ndim - 1),
    running_max=lambda x: lax.cummax(x, axis=x.ndim - 1),
    per_pattern=lambda function, *counts: function(*jnp.broadcast_arrays(*counts)),
    on_rows=_on_rows,
    repeat=_repeat,
    iterate=_iterate,
)


def backend(like: Array) -> Backend:
    return BACKEND


def run(kernel: Kernel, data: Observations, settings: Settings, axis: int) -> Any:
    return _compiled(data, kernel, settings, axis, _split_over_analytes(data.values, axis))


def _split_over_analytes(x: Array, axis: int) -> NamedSharding | None:
    """The sharding of x with each analyte whole, if x is known to lie on several devices."""
    traced = isinstance(x, jax.core.Tracer)
    sharding = jax.typeof(x).sharding if traced else getattr(x, "sharding", None)
    if not isinstance(sharding, NamedSharding) or all(part is None for part in sharding.spec):
        return None
    parts = [*sharding.spec, *[None] * (x.ndim - len(sharding.spec))]
    parts[axis] = None
    return NamedSharding(sharding.mesh, PartitionSpec(*parts))


@partial(jax.jit, static_argnums=(1, 2, 3, 4))
def _compiled(
    data: Observations, kernel: Kernel, settings: Settings, axis: int, split: NamedSharding | None
) -> Any:
    def on_shard(part: Observations) -> Any:
        return from_rows(
            jnp, kernel(BACKEND, to_rows(jnp, part, axis), settings), part.values, axis
        )

    if split is None:
        return on_shard(data)

    # Analytes are independent, so each device runs its own loops and none waits for another.
    def spec_in(x: Array) -> PartitionSpec:
        return PartitionSpec(
            *(p if n > 1 else None for p, n in zip(split.spec, x.shape, strict=True))
        )

    def spec_out(x: Array) -> PartitionSpec:
        return PartitionSpec(*(p for i, p in enumerate(split.spec) if i != axis or x.ndim == ndim))

    ndim = data.values.ndim
    shapes = jax.eval_shape(
        on_shard, jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), data)
    )
    specs = jax.tree.map(spec_in, data)
    if split.mesh.explicit_axes:
        data = jax.tree.map(lambda x, s: jax.reshard(x, NamedSharding(split.mesh, s)), data, specs)
    return jax.shard_map(
        on_shard,
        mesh=split.mesh,
        in_specs=(specs,),
        out_specs=jax.tree.map(spec_out, shapes),
        check_vma=False,
    )(data)

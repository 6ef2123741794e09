"""JAX: the kernels compiled, and run on each shard where it lies, a block of analytes at a time."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import get_opaque_trace_state
from jax.sharding import NamedSharding, PartitionSpec

from ...core.base.backend import Backend, CallerArray
from ...core.base.settings import Settings
from ..derivatives import run_tracked
from ..records import BLOCK_VALUES, SMALL_CALL, Kernel, arrays_of, from_rows, to_rows
from .blocks import DERIVATIVE_FACTOR, in_blocks, rows_that_fit
from .operations import BACKEND, DIFFERENTIABLE

_OUTSIDE_KERNELS = replace(DIFFERENTIABLE, plain=DIFFERENTIABLE)


def backend(like: CallerArray) -> Backend:
    """For formulas outside a kernel, which JAX may differentiate as they stand."""
    return _OUTSIDE_KERNELS


def run(kernel: Kernel, data: Any, settings: Settings, axis: int) -> Any:
    is_small = data.values.size <= SMALL_CALL and _outside_any_trace(data)
    hasty = is_small and all(device.platform == "cpu" for device in data.values.devices())
    return _compiler(hasty)(data, kernel, settings, axis, split_of(data.values, axis))


def _outside_any_trace(data: Any) -> bool:
    """JAX takes a compiler's options only for the outermost program."""
    # A tracer lies on no device, even where its caller has stepped outside the trace.
    if any(isinstance(x, jax.core.Tracer) for x in arrays_of(data)):
        return False
    # A caller's jit may also hand us constants. `eval_context` is the state outside all traces.
    with jax.core.eval_context():
        top_level = get_opaque_trace_state()
    return get_opaque_trace_state() == top_level


@cache
def _compiler(hasty: bool) -> Callable[..., Any]:
    options = hasty_options() if hasty else None
    return jax.jit(_on_shards, static_argnums=(1, 2, 3, 4), compiler_options=options)


def split_of(x: CallerArray, axis: int) -> NamedSharding | None:
    """The sharding that leaves each analyte whole, if the values lie on several devices."""
    if not isinstance(x, jax.core.Tracer):
        return _each_whole(x.sharding, x.ndim, axis)
    sharding = jax.typeof(x).sharding
    return _each_whole(sharding, x.ndim, axis) or _over_automatic_axes(sharding, x, axis)


def _each_whole(sharding: Any, ndim: int, axis: int) -> NamedSharding | None:
    if not isinstance(sharding, NamedSharding) or all(part is None for part in sharding.spec):
        return None
    parts = [*sharding.spec, *[None] * (ndim - len(sharding.spec))]
    parts[axis] = None
    return NamedSharding(sharding.mesh, PartitionSpec(*parts))


def _over_automatic_axes(sharding: Any, x: CallerArray, axis: int) -> NamedSharding | None:
    """A traced array shows its mesh but not how it lies there, so the analytes are shared out."""
    mesh, left = sharding.mesh, {i: size for i, size in enumerate(x.shape) if i != axis}
    if mesh.empty or not mesh.are_all_axes_auto:
        return None
    parts: list[tuple[str, ...]] = [()] * x.ndim
    for name, devices in mesh.shape.items():
        if fitting := [i for i, size in left.items() if size % devices == 0]:
            longest = max(fitting, key=left.__getitem__)
            parts[longest] += (name,)
            left[longest] //= devices
    return NamedSharding(mesh, PartitionSpec(*(part or None for part in parts)))


@partial(jax.custom_jvp, nondiff_argnums=(0, 1, 2))
def _compute(kernel: Kernel, settings: Settings, transposed: bool, rows: Any) -> Any:
    most = block_rows(rows, settings, rows.values.shape[1])

    def on_block(block: Any) -> Any:
        # The barrier has a block transposed once, and not by each kernel that reads it.
        return kernel(BACKEND, jax.lax.optimization_barrier(block), settings)

    return in_blocks(on_block, rows, most, transposed)


@_compute.defjvp
def _differentiate(
    kernel: Kernel, settings: Settings, transposed: bool, primals: Any, tangents: Any
) -> Any:
    """Traced only when a derivative is asked for."""
    tracked = partial(run_tracked, kernel, DIFFERENTIABLE, settings=settings)
    [rows] = primals
    most = max(block_rows(rows, settings, rows.values.shape[1]) // DERIVATIVE_FACTOR, 1)
    return jax.jvp(partial(in_blocks, tracked, most=most), primals, tangents)


def block_rows(data: Any, settings: Settings, subjects: int) -> int:
    return max(min(rows_that_fit(data, settings, subjects), BLOCK_VALUES // subjects), 1)


def _on_shards(
    data: Any, kernel: Kernel, settings: Settings, axis: int, split: NamedSharding | None
) -> Any:
    def on_shard(part: Any) -> Any:
        transposed = all(size == 1 for size in part.values.shape[:axis])
        result = _compute(kernel, settings, transposed, to_rows(jnp, part, axis))
        return from_rows(jnp, result, part.values, axis)

    if split is None:
        return on_shard(data)

    # Analytes are independent, so each device runs its own loops and none waits for another.
    def spec_in(x: CallerArray) -> PartitionSpec:
        parts = zip(split.spec, x.shape, strict=True)
        return PartitionSpec(*(part if size > 1 else None for part, size in parts))

    def spec_out(x: CallerArray) -> PartitionSpec:
        whole = x.ndim == data.values.ndim
        return PartitionSpec(*(part for i, part in enumerate(split.spec) if whole or i != axis))

    specs = jax.tree.map(spec_in, data)
    unsharded = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype), data)
    out_specs = jax.tree.map(spec_out, jax.eval_shape(on_shard, unsharded))
    if split.mesh.explicit_axes:
        data = jax.tree.map(lambda x, s: jax.reshard(x, NamedSharding(split.mesh, s)), data, specs)
    return jax.shard_map(
        on_shard, mesh=split.mesh, in_specs=(specs,), out_specs=out_specs, check_vma=False
    )(data)


@cache
def hasty_options() -> dict[str, Any]:
    """The options that make this XLA compile five times as fast. They suit a small call."""
    options: dict[str, Any] = {
        "xla_backend_optimization_level": 0,
        "xla_cpu_use_fusion_emitters": False,
    }
    nothing = jax.jit(lambda: None).lower()
    while options:
        try:
            nothing.compile(options)
            break
        except jax.errors.JaxRuntimeError:
            options.popitem()
    return options

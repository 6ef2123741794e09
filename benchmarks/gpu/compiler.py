"""Compile for NVIDIA A100s that are not there, and count what the program would do."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.experimental import topologies

# The 80 GB card, from NVIDIA's data sheet and its table for compute capability 8.0.
A100 = """
platform_name: "CUDA"
device_description_str: "A100"
gpu_device_info {
  cuda_compute_capability { major: 8 }
  core_count: 108  fpus_per_core: 64  clock_rate_ghz: 1.41
  device_memory_size: 80000000000  memory_bandwidth: 2039000000000  l2_cache_size: 41943040
  threads_per_warp: 32  threads_per_block_limit: 1024  threads_per_core_limit: 2048
  registers_per_block_limit: 65536  registers_per_core_limit: 65536
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 166912
  shared_memory_per_core: 167936
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
}
"""
ASSUMED_TURNS = 3
"""Of a loop whose length depends on the data."""
_BOOKKEEPING = (
    *("parameter", "constant", "bitcast"),
    *("tuple", "get-tuple-element", "after-all", "opt-barrier"),
)
_EXCHANGES = re.compile(r" (all-gather|all-reduce|all-to-all|collective-permute|reduce-scatter)")
_INSTRUCTION = re.compile(r"%\S+ = (?:\(.*?\)|\S+) (?P<operation>[\w-]+)\((?P<rest>.*)")


class Cost(NamedTuple):
    launches: int
    """Of kernels."""
    waits: int
    """The times that the host reads a condition back from the device."""


class Program(NamedTuple):
    launches: int
    waits: int
    scratch_bytes: int
    exchanges: int
    """Instructions that move data between devices."""


def compile_program(function: Callable[..., Any], *shapes: Any, cards: int = 1) -> Program:
    """Each of `shapes` is (shape, dtype). The last axis, of analytes, is shared among the cards."""
    compiled = compiled_for_a100(function, *shapes, cards=cards)
    text = compiled.as_text()
    scratch = compiled.memory_analysis().temp_size_in_bytes
    return Program(*cost_of(text), scratch, len(_EXCHANGES.findall(text)))


def compiled_for_a100(function: Callable[..., Any], *shapes: Any, cards: int = 1) -> Any:
    devices = topologies.get_topology_desc(
        platform="cuda", target_config=A100, topology=f"1x1x{cards}"
    ).devices
    mesh = jax.sharding.Mesh(np.array(devices), ("analytes",))

    def placed(shape: tuple[int, ...], dtype: Any) -> jax.ShapeDtypeStruct:
        by_analyte = jax.NamedSharding(mesh, jax.P(*[None] * (len(shape) - 1), "analytes"))
        sharding = by_analyte if cards > 1 else jax.sharding.SingleDeviceSharding(devices[0])
        return jax.ShapeDtypeStruct(shape, dtype, sharding=sharding)

    with jax.enable_x64(True):
        return jax.jit(function).lower(*(placed(*each) for each in shapes)).compile()


def cost_of(text: str) -> Cost:
    """From a compiled program's text. A conditional is charged its longer branch."""
    computations: dict[str, list[re.Match[str]]] = {}
    for line in text.splitlines():
        if header := re.match(r"(ENTRY )?%(\S+) \(", line):
            instructions = computations["ENTRY" if header[1] else header[2]] = []
        elif line.startswith(" ") and (instruction := _INSTRUCTION.search(line)):
            instructions.append(instruction)

    @cache
    def total(name: str) -> Cost:
        costs = [single(*each.groups()) for each in computations[name]]
        return Cost(sum(cost.launches for cost in costs), sum(cost.waits for cost in costs))

    def single(operation: str, rest: str) -> Cost:
        def called(attribute: str) -> list[Cost]:
            listed = re.findall(rf"{attribute}=(\{{[^}}]*|%[^\s,]+)", rest)
            return [total(name) for name in re.findall(r"%([^\s,]+)", " ".join(listed))]

        if operation == "call":
            return called("to_apply")[0]
        if operation == "conditional":
            longer = max(called("_computations?"))
            return Cost(longer.launches, longer.waits + 1)
        if operation == "while":
            [body] = called("body")
            if fixed := re.search(r'known_trip_count":\{"n":"(\d+)', rest):
                return Cost(int(fixed[1]) * body.launches, int(fixed[1]) * body.waits)
            return Cost(ASSUMED_TURNS * body.launches, ASSUMED_TURNS * (body.waits + 1))
        return Cost(int(operation not in _BOOKKEEPING), 0)

    return total("ENTRY")

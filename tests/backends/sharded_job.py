"""Run by test_sharding.py, in processes of their own: JAX's devices are fixed once it starts.

python sharded_job.py [ADDRESS RANK]
"""

import re
import sys
from functools import partial

import jax
import numpy as np
from jax.sharding import AxisType, NamedSharding, PartitionSpec

import qqarray as qq
from qqarray.backends.jax import runner as jax_backend
from qqarray.backends.jax.runner import hasty_options
from qqarray.core.models import MODELS


def check(model, how, axis_type):
    x = np.random.default_rng(0).lognormal(2, 0.4, (40, 24))
    x[:5, 3], lod = np.nan, np.linspace(3, 5, 24)
    mesh = jax.make_mesh((4,), ("analytes",), axis_types=(axis_type,))
    by_analyte = NamedSharding(mesh, PartitionSpec("analytes"))
    sharded = jax.make_array_from_callback(
        x.shape, NamedSharding(mesh, PartitionSpec(None, "analytes")), lambda index: x[index]
    )
    call = partial(qq.reference_interval, model=model, lod=lod)
    if how != "plain":
        jit = partial(jax.jit, call, compiler_options=hasty_options())
        if how == "jit":
            compiled = jit().lower(sharded).compile()
        else:
            compiled = jit(in_shardings=sharded.sharding).lower(x).compile()
        moves = re.findall(r"all-gather|all-to-all|collective-permute", compiled.as_text())
        assert not moves, moves
        # Where the sharding is hidden, devices agree on whether to go on, but on nothing more.
        agreement = r"all-reduce" if how == "jit" else r"\[\d[\d,]*\]\S* all-reduce"
        assert not re.findall(agreement, compiled.as_text())
        ri = compiled(sharded)
    else:
        ri = call(sharded)
    expected = call(x)
    for ours, wanted in zip(jax.tree.leaves(ri), jax.tree.leaves(expected), strict=True):
        # Left to itself, XLA gives every device its own copy of a constant.
        if how != "hidden" or len(np.unique(wanted)) > 1:
            assert ours.sharding.is_equivalent_to(by_analyte, 1), ours.sharding
        for shard in ours.addressable_shards:
            np.testing.assert_allclose(shard.data, wanted[shard.index], rtol=1e-6, atol=1e-7)
    print("checked", model, how)


def main(address=None, rank=None):
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_num_cpu_devices", 2 if address else 4)
    if address:
        jax.distributed.initialize(
            address, 2, int(rank), coordinator_bind_address=address,
            cluster_detection_method="deactivate", initialization_timeout=120,
        )  # fmt: skip
    for model in [*MODELS, "local"]:
        check(model, "plain" if address else "jit", AxisType.Auto)
    if not address:
        check("normal", "jit", AxisType.Explicit)
        check("normal", "plain", AxisType.Auto)
        check("robust", "jit", AxisType.Auto)
        jax_backend.BLOCK_VALUES = 40 * 8  # Three blocks.
        check("boxcox", "hidden", AxisType.Auto)


if __name__ == "__main__":
    main(*sys.argv[1:])

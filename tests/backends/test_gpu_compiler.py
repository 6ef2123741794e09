"""What XLA's GPU compiler makes of our programs. Nothing is run, so no GPU is needed."""

import jax
import jax.numpy as jnp
import pytest

import qqarray as qq
from benchmarks.gpu.compiler import compile_program
from benchmarks.gpu.programs import Job, compiled

pytestmark = [pytest.mark.slow, pytest.mark.needs("gpu_compiler")]
MOST_SCRATCH = 2e9


def test_loops_and_conditions_are_counted():
    def function(x):
        x = jax.lax.fori_loop(0, 50, lambda _, x: jnp.sort(jnp.sin(x)), x)
        x = jax.lax.while_loop(lambda x: x.sum() < 9, jnp.exp, x)
        return jax.lax.cond(x[0] > 0, jnp.sort, jnp.cos, x)

    program = compile_program(function, ((1000,), jnp.float32))
    assert program.waits == 3 + 1
    assert program.launches > 2 * 50


@pytest.mark.parametrize(
    ("job", "launches", "waits"),
    [(Job("local"), 60, 0), (Job("local", 10**6), 700, 0), (Job("boxcox"), 220, 8)],
)
def test_few_kernels_and_little_waiting(job, launches, waits):
    program = compiled(job)
    assert program.launches <= launches
    assert program.waits <= waits
    assert program.scratch_bytes < MOST_SCRATCH


def test_the_default_never_waits_even_with_censoring():
    program = compiled(Job("local", 10**7 + 1, censored=True))
    assert program.waits == 0
    assert program.scratch_bytes < MOST_SCRATCH


def test_curves_do_not_copy_their_whole_input():
    def curves(x):
        return qq.reference_curves(x, jnp.linspace(18, 80, len(x)))

    assert compile_program(curves, ((120, 10**7), jnp.float64)).scratch_bytes < MOST_SCRATCH


def test_eight_cards_exchange_nothing_and_keep_to_their_memory():
    program = compiled(Job("boxcox", 8 * 10**7, cards=8))
    assert program.exchanges == 0
    assert program.scratch_bytes < MOST_SCRATCH


def test_an_exchange_would_be_seen():
    assert compile_program(jnp.sum, ((120, 800), jnp.float32), cards=8).exchanges

"""Our forms of the array operations in JAX, against NumPy's own."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from qqarray.backends.jax import operations as jax_operations, rows as jax_rows
from tests.conftest import hasty_jit

ODD = [np.nan, 1, -np.inf, -np.nan, -2, 0, np.inf, -1e-30]


@pytest.fixture(autouse=True)
def _float64():
    with jax.enable_x64(True):
        yield


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_sort_orders_signs_infinities_and_either_nan(dtype):
    x = np.random.default_rng(0).choice(np.array(ODD, dtype), (3, 9, 21))
    assert_array_equal(hasty_jit(jax_operations.BACKEND.sort)(x), np.sort(x))


def test_the_normal_quantile_matches_scipy():
    tail = np.geomspace(1e-300, 0.5, 400)
    p = np.r_[tail, 1 - tail[-20:], np.linspace(0, 1, 201), -0.1, 1.1, np.nan][:, None]
    ours = hasty_jit(jax_operations.BACKEND.ndtri)(p)
    assert_allclose(ours, special.ndtri(p), rtol=1e-12)


def counting(worked):
    """Doubles its rows, and notes how many it was given."""

    def double(x):
        jax.debug.callback(lambda: worked.append(len(x)))
        return 2 * x

    return double


@pytest.mark.parametrize("rows", [201, 208])
def test_only_the_portions_with_a_rare_row_are_worked(rows):
    x, worked = np.arange(1.0, rows + 1)[:, None], []
    on_rare_rows = hasty_jit(
        lambda chosen: jax_rows.on_rare_rows(chosen, counting(worked), x + 0 * chosen, x)
    )
    for count, most_worked in [(0, 0), (1, 16), (40, 96), (rows, 208)]:
        chosen = np.random.default_rng(0).permutation(x) <= count
        worked.clear()
        assert_array_equal(on_rare_rows(chosen), np.where(chosen, 2 * x, x))
        jax.effects_barrier()
        assert count <= sum(worked) <= most_worked


def test_equal_patterns_are_worked_once():
    counts, worked = np.random.default_rng(0).integers(5, size=(4000, 2)).astype(float), []
    found = hasty_jit(partial(jax_rows.per_pattern, counting(worked)))(counts)
    assert_array_equal(found, 2 * counts)
    jax.effects_barrier()
    assert worked == [256]


def test_rows_stop_iterating_when_each_is_done():
    def halve(_, x):
        return jnp.where(x < 1, x, x / 2), x < 1, x

    x = np.full((100, 1), 0.75)
    x[17], x[18] = 2.0**20, math.inf
    done, found = hasty_jit(lambda x: jax_operations.BACKEND.iterate(halve, None, x, 30))(x)
    assert_array_equal(done, np.isfinite(x))
    assert_array_equal(found, np.where(x == 2.0**20, 0.5, x))

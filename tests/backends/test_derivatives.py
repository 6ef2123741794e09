"""Derivatives under JAX. test_torch.py has more cases of the same code, with no compiling."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import qqarray as qq
from qqarray.backends.jax import runner as jax_backend
from tests.backends.slopes import DIFFERENTIABLE, assert_true_slopes, awkward, differences, numbers
from tests.conftest import hasty_jit, slow_except


@pytest.fixture(autouse=True)
def _float64():
    with jax.enable_x64(True):
        yield


@pytest.mark.parametrize("model", slow_except(DIFFERENTIABLE, "nonparametric"))
def test_gradients_of_the_limits_match_finite_differences(model):
    x, lod, direction = awkward()

    def mixed(x, lod, share):
        ri = qq.reference_interval(x, model, lod=lod)
        return jnp.sum(share[0] * ri.lower + share[1] * ri.upper)

    # A bootstrap runs long enough for optimising it to pay.
    jit = jax.jit if model.startswith("robust") else hasty_jit
    gradient = jit(jax.grad(mixed))
    slopes = [np.sum(gradient(x, lod, share) * direction, axis=0) for share in np.eye(2)]
    assert_true_slopes(np.array(slopes), model)
    # Even steps put corners everywhere, but a limit still scales with its values (Euler).
    x = np.random.default_rng(1).lognormal(2, 0.3, x.shape).round(1)
    scaling = np.sum(gradient(x, 0 * lod, np.array([0.0, 1.0])) * x, axis=0)
    assert_allclose(scaling, qq.reference_interval(x, model).upper, rtol=1e-6)


@pytest.mark.slow
def test_forward_mode_gives_every_numbers_derivative():
    x, lod, direction = awkward()

    def along(step):
        return numbers(qq.reference_interval(x + step * direction, "boxcox", lod=lod))

    assert_true_slopes(np.array(hasty_jit(jax.jacfwd(along))(0.0)), "boxcox")


def test_a_gradient_passes_through_blocks_and_on_through_a_quantile(monkeypatch):
    monkeypatch.setattr(jax_backend, "BLOCK_VALUES", 100)
    rng = np.random.default_rng(1)
    x, direction = rng.lognormal(2, 0.4, (33, 7)), rng.normal(size=(33, 7))

    def quantile(x):
        return qq.fit(x, "boxcox", shape_param=0.0, inference="published").quantile(0.9)

    gradient = hasty_jit(jax.grad(lambda x: quantile(x).sum()))(x)
    assert_allclose((gradient * direction).sum(axis=0), differences(quantile, x, direction), 1e-6)


def test_indirect_limits_have_no_derivative_and_say_so():
    def upper(x):
        return qq.reference_interval(x, "indirect").upper

    with pytest.raises(NotImplementedError, match="no derivative"):
        jax.eval_shape(jax.grad(upper), jnp.ones(2000))

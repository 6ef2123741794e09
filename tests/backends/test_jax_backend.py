"""What can be proved about devices without a GPU."""

import re
import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import qqarray as qq
from qqarray.backends import host
from qqarray.backends.jax_operations import BACKEND
from qqarray.core import t_distribution
from qqarray.core.models import MODELS
from tests.conftest import limit_error, six_numbers


def panel(seed, analytes=48):
    """Gaps, rounding, several limits and bad analytes, with spreads from 1% to 60%."""
    rng = np.random.default_rng(seed)
    spread = np.geomspace(0.01, 0.6, analytes)
    x = 50 * np.exp(spread * rng.standard_t(12, (80, analytes)))
    x[:, -9::2] = x[:, -9::2].round(-1) + 1
    lod = 50 * np.exp(spread * np.resize([-1.2, -0.8], (1, 80)).T) * (np.arange(analytes) % 3 == 0)
    x[rng.random(x.shape) < 0.05] = np.nan
    x[:, 1], x[3:, 2], x[0, 4] = 7.0, np.nan, np.inf
    return np.maximum(x, lod), x < lod


def masked_call(model):
    return lambda x, mask: qq.reference_interval(x, model, left_censored=mask, winsor=1)


@pytest.mark.parametrize("model", MODELS)
def test_jit_of_vmap_matches_numpy_and_new_data_compile_nothing(model):
    call, traces = masked_call(model), []

    @jax.jit
    def each_half(x, mask):
        traces.append(1)
        halves = (a.reshape(80, 2, -1) for a in (x, mask))
        return jax.tree.map(jnp.ravel, jax.vmap(call, in_axes=1)(*halves))

    for seed in (0, 1):
        with jax.enable_x64(True):
            ri = jax.device_get(each_half(*panel(seed)))
        expected = call(*panel(seed))
        assert limit_error(ri, expected) < 1e-7
        assert_allclose(six_numbers(ri), six_numbers(expected), rtol=1e-6)
        assert_allclose(ri.fit.pvalue, expected.fit.pvalue, atol=1e-6)
        assert_array_equal(ri.status, expected.status)
    assert len(traces) == 1


@pytest.mark.parametrize("model", MODELS)
def test_float32_is_close_and_leaves_the_settings_alone(model):
    x = panel(2, analytes=600)[0]
    ri = qq.reference_interval(jnp.asarray(x), model)
    assert isinstance(ri.lower, jax.Array)
    assert ri.lower.dtype == ri.fit.pvalue.dtype == jnp.float32
    assert not jax.config.jax_enable_x64
    assert limit_error(jax.device_get(ri), qq.reference_interval(x, model)) < 1e-3
    assert_allclose(ri.fit.zscore(ri.upper)[jnp.isfinite(ri.upper)], 1.959964, atol=1e-3)


def test_a_plain_call_compiles_once():
    compiled = []

    def listen(event, *_, **__):
        compiled.extend([event] if event.endswith("backend_compile_duration") else [])

    first, second = (jnp.asarray(panel(seed)[0]) for seed in (0, 1))
    jax.monitoring.register_event_duration_secs_listener(listen)
    qq.fit(first, "normal", lod=40.0, inference="published")
    assert compiled
    compiled.clear()
    qq.fit(second, "normal", lod=41.0, inference="published")
    jax.monitoring.unregister_event_duration_listener(listen)
    assert not compiled


@pytest.mark.parametrize("model", MODELS)
def test_lowers_for_cuda_with_no_host_callback(model):
    shapes = jax.ShapeDtypeStruct((120, 64), jnp.float32), jax.ShapeDtypeStruct((120, 64), bool)
    exported = jax.export.export(jax.jit(masked_call(model)), platforms=["cuda"])(*shapes)
    assert exported.platforms == ("cuda",)
    assert not re.findall(r"custom_call @\w*callback", exported.mlir_module())


def test_t_quantile_matches_scipy_under_jit():
    nu, tail = np.geomspace(1, 1000, 40)[:, None], np.geomspace(1e-7, 0.499, 50)
    p = np.concatenate([tail, 1 - tail])
    with jax.enable_x64(True):
        ours = jax.jit(partial(t_distribution.from_normal, BACKEND))(special.ndtri(p), nu)
        assert_allclose(ours, stats.t.ppf(p, nu), rtol=1e-9)


def test_sort_orders_signs_infinities_and_either_nan():
    x = np.array([[np.nan, 1, -np.inf, -np.nan, -2, 0, np.inf, -1e-30]], np.float32)
    assert_array_equal(BACKEND.sort(jnp.asarray(x)), np.sort(x))


def test_a_host_table_goes_to_the_device_in_chunks(monkeypatch):
    monkeypatch.setattr(host, "CHUNK_VALUES", 80 * 16)
    put, shapes = jax.device_put, set()
    monkeypatch.setattr(jax, "device_put", lambda x: shapes.add(x.shape) or put(x))
    x = panel(3, analytes=37)[0]
    options = {"lod": np.linspace(30, 45, 37), "shape_param": 0.5, "inference": "published"}
    ri = host.interval_on_host(x, "boxcox", backend="jax", **options)
    assert shapes == {(80, 16), (1, 16), (1, 1)}
    assert isinstance(ri.lower, np.ndarray)
    assert_allclose(
        six_numbers(ri), six_numbers(qq.reference_interval(x, "boxcox", **options)), 1e-9
    )
    assert not jax.config.jax_enable_x64


def test_without_jax_the_error_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    with pytest.raises(ImportError, match="pip install jax"):
        host.interval_on_host(np.ones((5, 1)), "normal", backend="jax")

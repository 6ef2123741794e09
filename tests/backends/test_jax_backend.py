"""What can be proved about devices without a GPU."""

import itertools
import os
import re
import subprocess
import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import qqarray as qq
from qqarray.backends.jax import runner as jax_backend
from qqarray.backends.jax.operations import BACKEND
from qqarray.core.methods import method_names
from qqarray.core.models import MODELS
from qqarray.core.models.families import t_distribution
from qqarray.study import backend_calls
from tests.conftest import hasty_jit, limit_error, six_numbers, slow_except

WITH_A_LINE = [*MODELS, "local"]


@pytest.fixture
def compilations():
    compiled = []

    def listen(event, *_, **__):
        compiled.extend([event] if event.endswith("backend_compile_duration") else [])

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield compiled
    jax.monitoring.unregister_event_duration_listener(listen)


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
    winsor = int(model in WITH_A_LINE)
    return lambda x, mask: qq.reference_interval(x, model, left_censored=mask, winsor=winsor)


@pytest.mark.parametrize("model", slow_except(WITH_A_LINE, "boxcox"))
def test_jit_of_vmap_matches_numpy_and_new_data_compile_nothing(model):
    call, traces = masked_call(model), []

    @hasty_jit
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
        if model in MODELS:
            assert_allclose(ri.fit.pvalue, expected.fit.pvalue, atol=1e-6)
        assert_array_equal(ri.status, expected.status)
    assert len(traces) == 1


@pytest.mark.parametrize("model", slow_except(WITH_A_LINE, "local"))
def test_float32_is_close_and_leaves_the_settings_alone(model):
    x = panel(2, analytes=600)[0]
    ri = hasty_jit(partial(qq.reference_interval, model=model))(jnp.asarray(x))
    assert isinstance(ri.lower, jax.Array)
    assert ri.lower.dtype == jnp.float32
    assert not jax.config.jax_enable_x64
    assert limit_error(jax.device_get(ri), qq.reference_interval(x, model)) < 1e-3
    if model in MODELS:
        assert ri.fit.pvalue.dtype == jnp.float32
        scores = hasty_jit(lambda ri: ri.fit.zscore(ri.upper))(ri)
        assert_allclose(np.array(scores)[np.isfinite(ri.upper)], 1.959964, atol=1e-3)


@pytest.mark.slow
def test_a_large_plain_call_matches_numpy():
    """In blocks, with all of XLA's optimisations."""
    x = panel(4, analytes=500)[0]
    with jax.enable_x64(True):
        ri = jax.device_get(qq.reference_interval(jnp.asarray(x), "local"))
    expected = qq.reference_interval(x, "local")
    assert_allclose(six_numbers(ri), six_numbers(expected), rtol=1e-9)
    assert_array_equal(ri.status, expected.status)


@pytest.mark.parametrize(
    "model", slow_except(["boxcox", "t", "local", "nonparametric", "robust"], "robust")
)
def test_rows_worked_apart_from_their_block_match_numpy(monkeypatch, model):
    monkeypatch.setattr(jax_backend, "SMALL_CALL", 0)
    x, mask = panel(5, analytes=24 if model == "robust" else 251)
    call = masked_call(model)
    with jax.enable_x64(True):
        ri = jax.device_get(hasty_jit(call)(x, mask))
    expected = call(x, mask)
    assert limit_error(ri, expected) < 1e-7
    assert_allclose(six_numbers(ri), six_numbers(expected), rtol=1e-6)
    assert_array_equal(ri.status, expected.status)


def test_a_plain_call_compiles_once(compilations):
    first, second = (jnp.asarray(panel(seed)[0]) for seed in (0, 1))
    qq.fit(first, "normal", lod=40.0, inference="published")
    assert compilations
    compilations.clear()
    fit = qq.fit(second, "normal", lod=41.0, inference="published")
    assert not compilations
    assert isinstance(fit.r, jax.Array)


def test_a_known_array_may_be_fitted_inside_a_trace():
    x = jnp.arange(1.0, 121)
    shifted = hasty_jit(lambda shift: qq.reference_interval(x, "nonparametric").upper + shift)
    assert shifted(1.0) == pytest.approx(121 * 0.975 + 1)


@pytest.mark.slow
def test_curves_under_jit_of_vmap_match_numpy():
    age = np.linspace(1, 80, 600)
    x = np.random.default_rng(0).lognormal(2, 0.3, (2, 600)) * (1 + np.sqrt(age))
    x[0, ::50] = np.nan

    def upper(x):
        return qq.reference_curves(x, age, lod=12.0).at([5.0, 40.0]).upper

    with jax.enable_x64(True):
        assert_allclose(hasty_jit(jax.vmap(upper))(x), upper(x.T).T, rtol=1e-6)


def fixed_loops(module):
    """The turns of each loop that counts up to a constant, and cannot stop early."""
    constants, turns = {}, []
    for line, following in itertools.pairwise(module.splitlines()):
        if defined := re.search(r"(%\w+) = stablehlo.constant dense<(\d+)> : tensor<i\d+>", line):
            constants[defined[1]] = int(defined[2])
        compared = re.search(r"stablehlo.compare +LT, %iterArg\w*, (%c\w*)", line)
        if compared and "stablehlo.return" in following:
            turns.append(constants.get(compared[1], 0))
    return turns


def test_a_loop_over_single_analytes_would_be_seen():
    one_by_one = jax.jit(partial(jax.lax.map, jnp.sort))
    shape = jax.ShapeDtypeStruct((10_000, 120), jnp.float32)
    module = jax.export.export(one_by_one, platforms=["cuda"])(shape).mlir_module()
    assert fixed_loops(module) == [10_000]


def lowered_for_cuda(model):
    size = 120, 10_000
    shapes = jax.ShapeDtypeStruct(size, jnp.float32), jax.ShapeDtypeStruct(size, bool)
    return jax.export.export(jax.jit(masked_call(model)), platforms=["cuda"])(*shapes).mlir_module()


def test_the_program_does_not_depend_on_the_hosts_devices(monkeypatch):
    programs = []
    for devices in (1, 8):
        jax.clear_caches()
        monkeypatch.setattr(jax, "device_count", lambda devices=devices: devices)
        programs.append(lowered_for_cuda("nonparametric"))
    assert programs[0] == programs[1]


@pytest.mark.parametrize("model", slow_except(method_names(), "local", "robust"))
def test_lowers_for_cuda_with_no_host_callback_and_no_long_loop(model):
    module = lowered_for_cuda(model)
    assert not re.findall(r"custom_call @\w*callback", module)
    assert max(fixed_loops(module), default=0) <= 100


@pytest.mark.parametrize("model", slow_except(["t", "robust", "indirect", "local"], "local"))
def test_scratch_memory_is_that_of_one_block(model):
    """On a CPU, whose compiler fuses less than a GPU's. test_gpu_compiler.py has the latter."""
    x = jax.ShapeDtypeStruct((120, 10_000_001), jnp.float64)
    with jax.enable_x64(True):
        compiled = hasty_jit(partial(qq.reference_interval, model=model)).lower(x).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 3e9


@pytest.mark.parametrize(("analytes", "axis"), [(48, 0), (53, 0), (44, 1)])
def test_blocks_give_each_analyte_its_own_result(monkeypatch, analytes, axis):
    monkeypatch.setattr(jax_backend, "BLOCK_VALUES", 80 * 17)
    x, lod = panel(6, analytes)[0], np.linspace(20, 45, analytes)
    x = x.T if axis else x
    call = partial(qq.reference_interval, model="nonparametric", lod=lod, axis=axis)
    with jax.enable_x64(True):
        ri = jax.device_get(hasty_jit(call)(x))
    assert_allclose(six_numbers(ri), six_numbers(call(x)), rtol=1e-12)
    assert_array_equal(ri.counts, call(x).counts)


def test_t_quantile_matches_scipy_under_jit():
    nu, tail = np.geomspace(1, 1000, 40)[:, None], np.geomspace(1e-7, 0.499, 50)
    p = np.concatenate([tail, 1 - tail])
    with jax.enable_x64(True):
        ours = hasty_jit(partial(t_distribution.from_normal, BACKEND))(special.ndtri(p), nu)
        assert_allclose(ours, stats.t.ppf(p, nu), rtol=1e-9)


def test_a_host_table_goes_to_the_device_in_chunks(monkeypatch):
    put, shapes = jax.device_put, []
    monkeypatch.setattr(jax, "device_put", lambda x: shapes.append(x.values.shape) or put(x))
    x = panel(3, analytes=137)[0]
    options = {"lod": np.linspace(30, 45, 137), "shape_param": 0.5, "inference": "published"}
    ri = backend_calls.interval_on_host(x, "boxcox", backend="jax", **options)
    expected = qq.reference_interval(x, "boxcox", **options)
    assert shapes == [(128, 128)] * 2
    assert isinstance(ri.lower, np.ndarray)
    assert_allclose(six_numbers(ri), six_numbers(expected), 1e-9)
    assert_array_equal(ri.counts, expected.counts)
    assert not jax.config.jax_enable_x64


@pytest.mark.parametrize("table", [(5, 1), (120, 10**6), (129, 3000), (9332, 32), (3 * 10**6, 2)])
def test_a_chunk_holds_whole_analytes_and_is_bounded(table):
    subjects, analytes = backend_calls.chunk_shape(*table)
    assert table[0] <= subjects < max(2 * table[0], 129)
    assert subjects * analytes <= 2**24 or analytes == 1


def test_a_large_table_fills_the_devices_blocks():
    assert backend_calls.chunk_shape(120, 10**6) == (128, 2**17)
    assert backend_calls.chunk_shape(120, 10**4) == (128, 2**14)


def test_a_chunk_is_sent_before_the_last_ones_results_are_waited_for(monkeypatch):
    put, get, events = jax.device_put, jax.device_get, []
    monkeypatch.setattr(jax, "device_put", lambda x: events.append("send") or put(x))
    monkeypatch.setattr(jax, "device_get", lambda x: events.extend(["wait"] * len(x)) or get(x))
    x = panel(3, analytes=300)[0]
    ri = backend_calls.interval_on_host(x, "nonparametric", backend="jax")
    assert events == ["send", "send", "wait", "send", "wait"]
    assert_allclose(six_numbers(ri), six_numbers(qq.reference_interval(x, "nonparametric")))


def test_nearby_tables_share_a_program_unless_they_have_several_limits(compilations):
    def compiles(x, lod, uloq):
        masks = {"left_censored": x < lod, "right_censored": x > uloq}
        x = np.clip(x, np.nan_to_num(lod, nan=0.0), uloq)
        compilations.clear()
        ri = backend_calls.interval_on_host(x, "nonparametric", backend="jax", **masks)
        expected = qq.reference_interval(x, "nonparametric", **masks)
        assert_allclose(six_numbers(ri), six_numbers(expected), rtol=1e-12)
        assert_array_equal(ri.censored, expected.censored)
        assert_array_equal(ri.counts, expected.counts)
        return bool(compilations)

    x = np.random.default_rng(0).normal(50, 5, (125, 30))
    assert compiles(x, 42.0, 60.0)
    assert not compiles(x[:90, :3], np.array([np.nan, 41.0, 45.0]), 58.0)
    assert compiles(x, np.resize([41.0, 46.0], (125, 1)), 60.0)


@pytest.mark.slow
def test_the_commands_programs_are_kept_for_the_next_run(tmp_path):
    code = """if True:
        import jax, numpy
        from qqarray.study import backend_calls
        jax.monitoring.register_event_listener(lambda event, **_: print(event))
        backend_calls.keep_compiled_programs()
        backend_calls.interval_on_host(numpy.ones((9, 2)), "nonparametric", backend="jax")
    """
    environment = {k: v for k, v in os.environ.items() if k != "JAX_COMPILATION_CACHE_DIR"}
    environment |= dict.fromkeys(["XDG_CACHE_HOME", "LOCALAPPDATA"], str(tmp_path))
    first, second = (
        subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
        for _ in range(2)
    )
    assert "cache_misses" in first
    assert "cache_hits" in second
    assert "cache_misses" not in second
    assert any((tmp_path / "qqarray").iterdir())


def test_a_cache_folder_that_cannot_be_made_is_done_without(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    for name in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(name, str(tmp_path / "file"))
    before = jax.config.jax_compilation_cache_dir
    backend_calls.keep_compiled_programs()
    assert jax.config.jax_compilation_cache_dir == before


def test_without_jax_the_error_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    with pytest.raises(ImportError, match="pip install jax"):
        backend_calls.interval_on_host(np.ones((5, 1)), "normal", backend="jax")

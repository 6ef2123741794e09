"""What the nonparametric and the robust method have in common."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import qqarray as qq
from qqarray import Status
from tests.conftest import hasty_jit

pytestmark = pytest.mark.parametrize("model", ["nonparametric", "robust"])


def numbers(ri):
    lower, upper = ri.lower_ci, ri.upper_ci
    return np.array([ri.lower, lower.low, lower.high, ri.upper, upper.low, upper.high])


def sample(*shape, seed=0):
    return np.random.default_rng(seed).normal(50, 5, shape)


def test_bad_analytes_are_flagged_and_change_no_other(library, model):
    x = sample(125, 6)
    x[:, 1], x[3:, 2], x[7, 3], x[:, 4], x[120:, 5] = 2.0, np.nan, np.inf, np.nan, np.nan
    ri = library(qq.reference_interval, x, model)
    flags = [0, Status.CONSTANT, Status.TOO_FEW, Status.NOT_FINITE, Status.TOO_FEW, 0]
    assert ri.status.tolist() == flags
    assert ri.fit is None
    assert np.isnan(numbers(ri)[:, 1:5]).all()
    assert np.array(ri.censored).dtype == np.int8
    assert not np.array(ri.censored).any()
    for column, alone in [(0, x[:, 0]), (5, x[:120, 5])]:
        expected = numbers(qq.reference_interval(alone, model))
        np.testing.assert_allclose(numbers(ri)[:, column], expected, rtol=1e-12)


@pytest.mark.slow_on_jax
def test_censored_float32_agrees_with_float64_on_numpy(library, model):
    x = sample(130, 2).astype(np.float32)
    ri = library(qq.reference_interval, x, model, lod=43.0, uloq=61.0)
    expected = qq.reference_interval(x.astype(float), model, lod=43.0, uloq=61.0)
    assert numbers(ri).dtype == np.float32
    np.testing.assert_allclose(numbers(ri), numbers(expected), rtol=1e-4)
    np.testing.assert_array_equal(ri.censored, expected.censored)
    assert ri.lower.tolist() == [43, 43]
    assert ri.censored.lower.tolist() == [-1, -1]
    assert (ri.status & Status.EXTRAPOLATED).all()


@settings(max_examples=10)
@given(seed=st.integers(0, 999), power=st.integers(-150, 150), shift=st.integers(-100, 100))
def test_units_and_row_order_do_not_matter(model, seed, power, shift):
    x, unit = sample(60, seed=seed).round(1), 10.0**power
    moved = np.random.default_rng(seed).permutation(x + shift) * unit
    ri = qq.reference_interval(moved, model, lod=(42.05 + shift) * unit)
    expected = qq.reference_interval(x, model, lod=42.05)
    np.testing.assert_allclose(numbers(ri) / unit - shift, numbers(expected), rtol=1e-10)
    assert ri.status == expected.status


def test_one_side_takes_the_whole_tail_and_none_of_the_other_sides_flags(model):
    x = sample(120)
    both = qq.reference_interval(x, model, coverage=0.9, lod=45)
    upper = qq.reference_interval(x, model, side="upper", lod=45)
    np.testing.assert_allclose(numbers(upper)[3:], numbers(both)[3:], rtol=1e-12)
    assert (numbers(upper)[:3] == -np.inf).all()
    assert both.status & Status.EXTRAPOLATED
    assert not upper.status & (Status.EXTRAPOLATED | Status.CI_UNBOUNDED)
    assert not np.array(upper.censored).any()


def test_an_unknown_limit_is_bounded_by_the_nearest_measured_value(model):
    x = np.sort(sample(120))
    right = np.arange(120) >= 100
    ri = qq.reference_interval(np.where(right, np.nan, x), model, right_censored=right)
    assert numbers(ri)[3:].tolist() == [x[99]] * 3
    assert np.array(ri.censored).tolist() == [0, 0, 0, 1, 1, 1]


def test_nothing_known_gives_no_limits(model):
    ri = qq.reference_interval(np.full(50, np.nan), model, left_censored=np.ones(50, bool))
    assert ri.status == Status.TOO_FEW
    assert np.isnan(numbers(ri)).all()


@pytest.mark.parametrize("shape", [(0,), (1,), (0, 3), (50, 0), (45, 2, 2)])
def test_results_have_the_shape_of_the_batch(model, shape):
    ri = qq.reference_interval(sample(*shape), model, lod=40)
    assert {np.shape(x) for x in (ri.lower, ri.upper_ci.high, ri.status, *ri.censored)} == {
        shape[1:]
    }


@pytest.mark.slow
def test_vmap_and_lowering_for_cuda(model):
    jax = pytest.importorskip("jax")
    x = sample(3, 40).astype(np.float32)
    mapped = jax.vmap(lambda row: qq.reference_interval(row, model, lod=42.0))
    expected = qq.reference_interval(x, model, axis=1, lod=42.0)
    np.testing.assert_allclose(numbers(hasty_jit(mapped)(x)), numbers(expected), rtol=1e-4)
    exported = jax.export.export(jax.jit(lambda x: mapped(x).upper_ci.low), platforms=["cuda"])(x)
    assert "callback" not in exported.mlir_module()

"""Invariances, on seeded random samples."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import qqarray as qq
from qqarray.core.models import MODELS
from tests.conftest import six_numbers
from tests.samples import varied_samples

seeds = st.integers(0, 2**32 - 1)
models = st.sampled_from(list(MODELS))
inferences = st.sampled_from(["calibrated", "published"])


@st.composite
def panels(draw):
    """Six positive analytes with gaps and perhaps rounding, and each value's detection limit."""
    rng = np.random.default_rng(draw(seeds))
    x = rng.lognormal(3, rng.uniform(0.1, 0.6, 6), (draw(st.integers(25, 90)), 6))
    if draw(st.booleans()):
        x = x.round()
    levels = draw(st.sampled_from([[0.0], [0.15], [0.05, 0.3]]))
    lod = np.resize(np.quantile(x, levels, axis=0), x.shape) - 0.01
    return np.where(rng.random(x.shape) < 0.05, np.nan, x), lod, draw(st.sampled_from([0, 1, 0.05]))


def assert_same(a, b, scale=1.0, tolerance=1e-7):
    assert_allclose(six_numbers(a) / scale, six_numbers(b), rtol=tolerance, atol=10 * tolerance)
    assert_allclose(a.fit.statistic, b.fit.statistic, rtol=0, atol=100 * tolerance)
    assert_array_equal(a.status, b.status)


@given(panels(), models, inferences, st.integers(-12, 12))
def test_units_do_not_matter(panel, model, inference, exponent):
    (x, lod, winsor), unit = panel, 10.0**exponent
    options = {"winsor": winsor, "inference": inference}
    scaled = qq.reference_interval(x * unit, model, lod=lod * unit, **options)
    assert_same(scaled, qq.reference_interval(x, model, lod=lod, **options), unit)


@given(panels(), models, seeds)
def test_row_order_does_not_matter(panel, model, seed):
    x, lod, winsor = panel
    order = np.random.default_rng(seed).permutation(len(x))
    shuffled = qq.reference_interval(x[order], model, lod=lod[order], winsor=winsor)
    assert_same(shuffled, qq.reference_interval(x, model, lod=lod, winsor=winsor), tolerance=0)


@given(panels(), models, inferences, st.integers(0, 5))
def test_a_batch_equals_its_analytes_alone(panel, model, inference, j):
    x, lod, winsor = panel
    options = {"winsor": winsor, "inference": inference}
    batch = qq.reference_interval(x, model, lod=lod, **options)
    present = ~np.isnan(x[:, j])
    alone = qq.reference_interval(x[present, j], model, lod=lod[present, j], **options)
    assert_allclose(six_numbers(batch)[:, j], six_numbers(alone), rtol=1e-7)
    assert_allclose(batch.fit.statistic[j], alone.fit.statistic, atol=1e-5)
    assert batch.status[j] == alone.status


@given(panels(), inferences)
def test_left_and_right_censoring_are_mirror_images(panel, inference):
    x, lod, winsor = panel
    left = qq.reference_interval(x, "normal", lod=lod, winsor=winsor, inference=inference)
    right = qq.reference_interval(-x, "normal", uloq=-lod, winsor=winsor, inference=inference)
    assert_allclose(six_numbers(left), -six_numbers(right)[[3, 5, 4, 0, 2, 1]], rtol=1e-9)
    assert_allclose(left.fit.statistic, right.fit.statistic, atol=1e-4)
    assert_array_equal(left.status & ~qq.Status.BELOW_ZERO, right.status)


@given(panels(), models, st.sampled_from([np.nan, np.inf, 7.0, -1e300]))
def test_a_bad_analyte_changes_no_other(panel, model, bad):
    x, lod, _ = panel
    spoiled = x.copy()
    spoiled[:, 0] = bad
    before, after = (qq.reference_interval(data, model, lod=lod) for data in (x, spoiled))
    assert after.status[0] != 0
    assert np.isnan(after.lower[0])
    assert_array_equal(six_numbers(before)[:, 1:], six_numbers(after)[:, 1:])


@given(seeds, models, st.sampled_from([np.float32, np.float64]), inferences)
def test_results_are_ordered_or_flagged(seed, model, dtype, inference):
    x = varied_samples(24, seed, width=30).astype(dtype)
    ri = qq.reference_interval(x, model, inference=inference, winsor=seed % 3)
    numbers = six_numbers(ri)
    assert (ri.status[~np.isfinite([*numbers, ri.fit.pvalue]).all(axis=0)] != 0).all()
    for limit, low, high in (numbers[:3], numbers[3:]):
        assert not ((low > limit) | (limit > high)).any()
    assert not (ri.lower >= ri.upper).any()


@pytest.mark.parametrize("model", MODELS)
def test_quantile_and_zscore_agree_with_the_limits(model):
    ri = qq.reference_interval(np.random.default_rng(2).gamma(9, 2, (80, 3)), model, coverage=0.9)
    assert_allclose(ri.fit.quantile([0.05, 0.95]), [ri.lower, ri.upper], rtol=1e-12)
    z = ri.fit.zscore(np.stack([ri.lower, ri.fit.quantile(0.6), ri.upper]))
    assert_allclose(z.T, [[-1.6448536269514722, 0.2533471031357997, 1.6448536269514722]] * 3, 1e-8)

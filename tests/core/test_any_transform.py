"""A model that gives its transform alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import qqarray as qq
from qqarray.core.models import MODELS, from_transform
from qqarray.core.models.exponential import bend
from qqarray.core.models.model import POSITIVE
from tests.conftest import hasty_jit


def yeo_johnson(bk, x, power):
    size = bk.xp.log1p(bk.xp.abs(x))
    return bk.xp.where(x >= 0, bend(bk, size, power), -bend(bk, size, 2 - power))


@pytest.fixture(autouse=True)
def models(monkeypatch):
    def box_cox(bk, x, power):
        return bend(bk, bk.xp.log(x), power)

    monkeypatch.setitem(MODELS, "yj", from_transform(yeo_johnson, (-2, 4), name="yj"))
    monkeypatch.setitem(MODELS, "bc", from_transform(box_cox, (-3, 3), name="bc", domain=POSITIVE))


@pytest.mark.parametrize("seed", range(5))
def test_yeo_johnson_agrees_with_scipy(seed):
    x = np.sort(np.random.default_rng(seed).gamma(4, 1, 120) - 3)
    scores = special.ndtri((np.arange(120) + 0.5) / 120)
    power = optimize.minimize_scalar(
        lambda power: -np.corrcoef(stats.yeojohnson(x, power), scores)[0, 1],
        bounds=(-2, 4),
        options={"xatol": 1e-9},
    ).x
    y = stats.yeojohnson(x, power)

    ri = qq.reference_interval(x, "yj")
    assert_allclose(ri.fit.shape_param, power, atol=1e-5)
    limits = stats.yeojohnson(np.array([ri.lower, ri.upper]), power)
    unbiased_sd = y.std(ddof=1) / (stats.chi.mean(119) / 119**0.5)
    assert_allclose(limits, stats.norm.interval(0.95, y.mean(), unbiased_sd), atol=1e-4)
    assert ri.status == qq.Status.UNCALIBRATED


@pytest.mark.parametrize("options", [{}, {"lod": 2.0}, {"winsor": 3}, {"interval": "prediction"}])
@pytest.mark.parametrize("decimals", [1, 9])
def test_box_cox_by_its_transform_is_the_built_in_one(options, decimals):
    x = np.random.default_rng(0).gamma(5, 1, (120, 6)).round(decimals)
    ours, built_in = (qq.reference_interval(x, model, **options) for model in ["bc", "boxcox"])
    for found, expected in zip(
        [ours.lower, ours.upper, *ours.lower_ci, *ours.upper_ci],
        [built_in.lower, built_in.upper, *built_in.lower_ci, *built_in.upper_ci],
        strict=True,
    ):
        assert_allclose(found, expected, rtol=2e-3)
    assert_allclose(ours.fit.pvalue, built_in.fit.pvalue, atol=2e-3)


def test_a_limit_beyond_the_transforms_range_is_flagged():
    x = 1 / np.random.default_rng(0).uniform(0.01, 1, 120)
    ri = qq.reference_interval(x, "bc", shape_param=-1.0, coverage=0.99)
    assert ri.upper == np.inf
    assert ri.status & qq.Status.LIMIT_UNDEFINED


@pytest.mark.slow
def test_jax_gives_the_same_limit_and_its_derivative():
    import jax

    random = np.random.default_rng(0)
    x, direction = random.gamma(4, 1, 60) - 3, random.normal(size=60)

    def upper(x):
        return qq.reference_interval(x, "yj").upper

    with jax.enable_x64(True):
        limit, slope = hasty_jit(lambda x: jax.jvp(upper, (x,), (direction,)))(x)
    assert_allclose(limit, upper(x), rtol=1e-6)
    difference = (upper(x + 1e-4 * direction) - upper(x - 1e-4 * direction)) / 2e-4
    assert_allclose(slope, difference, rtol=1e-2)

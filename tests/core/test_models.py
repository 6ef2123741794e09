"""Each model against a plain, dense implementation of its definition."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import qqarray as qq
from qqarray.backends.numpy.runner import BACKEND
from qqarray.core.models.families import t_distribution
from tests.conftest import limit_error, six_numbers
from tests.samples import varied_samples

TEXTBOOK = {
    "boxcox": special.boxcox,
    "manly": lambda x, power: np.expm1(power * x) / power,
    "glog": lambda x, c: np.arcsinh(x / c),
}
GRID = np.linspace(-1, 1, 600)[:, None]
X = np.random.default_rng(5).gamma(4, 2, 90)


def hazen(n):
    return (np.arange(n) + 0.5) / n


@cache
def t_scores(n):
    return special.stdtrit(1 / (0.5005 + 0.4995 * GRID[::-3]), hazen(n))


def best_r_on_a_grid(x, model):
    x = np.sort(x[~np.isnan(x)])
    fixed, median = special.ndtri(hazen(len(x))), x[(len(x) - 1) // 2]
    if model == "boxcox":
        moving = special.boxcox(x / median, 3 * GRID)
    elif model == "manly":
        spread = np.sqrt(np.mean((x - median) ** 2))
        moving = TEXTBOOK[model](x - median, np.sinh(GRID * np.arcsinh(10)) / spread)
    elif model == "glog":
        sizes = np.abs(x[x != 0])
        moving = np.arcsinh(x / np.geomspace(sizes.min() / 100, sizes.max() * 100, 600)[:, None])
    else:
        fixed, moving = x - x.mean(), t_scores(len(x))
    moving = moving - moving.mean(axis=1, keepdims=True)
    return np.max(moving @ fixed / np.sqrt(np.vecdot(moving, moving) * (fixed @ fixed)))


@pytest.mark.parametrize("model", [*TEXTBOOK, "t"])
def test_the_search_finds_the_highest_r(model):
    x = varied_samples(500, seed=31, positive=model == "boxcox")
    fit = qq.fit(x, model)
    assert np.min(fit.r - [best_r_on_a_grid(column, model) for column in x.T]) > -1e-9
    assert not (fit.status & qq.Status.NOT_CONVERGED).any()


@pytest.mark.parametrize("model", TEXTBOOK)
def test_line_and_limits_are_those_of_the_textbook_transform(model):
    ri = qq.reference_interval(X, model)
    y = TEXTBOOK[model](np.sort(X), ri.fit.shape_param)
    line = stats.linregress(special.ndtri(hazen(90)), y)
    assert_allclose([ri.fit.slope, ri.fit.intercept, ri.fit.r], line[:3], rtol=1e-10)
    assert_allclose(ri.fit.transform(np.sort(X)), y, rtol=1e-10)
    sd = y.std(ddof=1) * (4 * 90 - 3) / (4 * 89)
    limits = TEXTBOOK[model](np.array([ri.lower, ri.upper]), ri.fit.shape_param)
    assert_allclose(limits, y.mean() + sd * special.ndtri([0.025, 0.975]), rtol=1e-10)


@pytest.mark.parametrize(
    ("model", "bounds", "log_derivative"),
    [
        ("boxcox", (-2, 2), lambda power: (power - 1) * np.log(X)),
        ("manly", (-1, -1e-4), lambda power: power * X),
        ("glog", (0.1, 100), lambda c: -np.log(np.hypot(X, c))),
    ],
)
def test_likelihood_is_maximised(model, bounds, log_derivative):
    def loss(shape):
        return np.log(TEXTBOOK[model](X, shape).std()) - log_derivative(shape).mean()

    best = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-9}).x
    assert qq.fit(X, model, criterion="likelihood").shape_param == pytest.approx(best, rel=1e-5)


def test_a_fixed_power_of_zero_is_the_lognormal():
    ri = qq.reference_interval(X, "boxcox", shape_param=0, lod=3)
    logs = qq.reference_interval(np.log(X), "normal", lod=np.log(3))
    assert ri.fit.shape_param == 0
    assert_allclose(np.log(six_numbers(ri)), six_numbers(logs), rtol=1e-5)
    assert ri.fit.pvalue == pytest.approx(logs.fit.pvalue, abs=1e-6)
    assert qq.Status.AT_BOUND not in qq.Status(ri.status)


@pytest.mark.parametrize(("model", "bounds", "end"), [
    ("boxcox", (1, 2), 1), ("manly", (-5, -1), -1), ("glog", (1e3, 1e4), 1e3), ("t", (1, 2), 2),
])  # fmt: skip
def test_a_search_that_ends_at_a_bound_gives_it_exactly(model, bounds, end):
    fit = qq.fit(X, model, bounds=bounds)
    assert fit.shape_param == end
    assert qq.Status.AT_BOUND in qq.Status(fit.status)
    assert fit.r == pytest.approx(qq.fit(X, model, shape_param=end).r, abs=1e-10)


def test_light_tails_end_at_the_t_models_bound():
    fit = qq.fit(np.linspace(0, 1, 100), "t")
    assert (fit.shape_param, fit.status) == (1000, qq.Status.AT_BOUND)


@pytest.mark.parametrize(("model", "shape", "x"), [
    ("manly", 0.2, np.log1p(0.2 * qq.normal_scores(60)) / 0.2),
    ("glog", 3.0, 3 * np.sinh(qq.normal_scores(60) - 1)),
    ("t", 4.5, stats.t.ppf(hazen(60), 4.5)),
])  # fmt: skip
@pytest.mark.slow_on_jax
def test_exact_data_give_back_their_shape(library, model, shape, x):
    fit = library(qq.fit, x, model, inference="published")
    assert fit.shape_param == pytest.approx(shape, rel=1e-6)


@pytest.mark.parametrize("model", ["normal", *TEXTBOOK, "t"])
def test_float32_stays_close(model):
    rng = np.random.default_rng(8)
    spread = np.geomspace(0.01, 0.8, 400)
    x = 50 * np.exp(spread * rng.standard_t(12, (120, 400)))
    for options in ({}, {"lod": 50 * np.exp(-spread), "winsor": 2}):
        narrow, wide = (qq.reference_interval(x.astype(t), model, **options) for t in ("f4", "f8"))
        assert narrow.lower.dtype == narrow.fit.pvalue.dtype == np.float32
        assert limit_error(narrow, wide) < 1e-3


def test_t_quantile_matches_scipy():
    nu, tail = np.geomspace(1, 1000, 90)[:, None], np.geomspace(1e-7, 0.499, 200)
    p = np.concatenate([tail, 1 - tail])
    ours = t_distribution.from_normal(BACKEND, special.ndtri(p), nu)
    assert_allclose(ours, stats.t.ppf(p, nu), rtol=1e-9)
    assert_allclose(t_distribution.to_normal(BACKEND, ours, nu), special.ndtri(p) + 0 * nu, 1e-8)

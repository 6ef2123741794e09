"""PyTorch on the CPU, with and without `requires_grad`."""

import importlib.util

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qqarray as qq
from qqarray.backends import standard as standard_backend
from tests.backends.slopes import (
    DIFFERENTIABLE,
    assert_true_slopes,
    awkward,
    differences,
    numbers,
)
from tests.conftest import call_on, limit_error, six_numbers

if importlib.util.find_spec("torch"):
    import torch

pytestmark = pytest.mark.needs("torch")


def gradient(result, x):
    if not result.requires_grad:
        return np.zeros(x.shape)
    return torch.autograd.grad(result.sum(), x, retain_graph=True)[0].numpy()


def sample(n=40, seed=1):
    rng = np.random.default_rng(seed)
    return rng.lognormal(2, 0.4, n), rng.normal(size=n)


@pytest.mark.parametrize("model", DIFFERENTIABLE)
def test_results_match_numpy_in_either_float_type(model):
    x, lod, _ = awkward()
    expected = qq.reference_interval(x, model, lod=lod)
    ri = call_on("torch", qq.reference_interval, x, model, lod=lod)
    assert limit_error(ri, expected) < 1e-7
    assert_allclose(six_numbers(ri), six_numbers(expected), rtol=1e-6)
    assert_array_equal(ri.status, expected.status)
    narrow = call_on("torch", qq.reference_interval, x.astype(np.float32), model, lod=lod)
    assert narrow.upper.dtype == np.float32
    assert limit_error(narrow, expected) < 1e-3


@pytest.mark.parametrize("model", DIFFERENTIABLE)
def test_gradients_match_finite_differences_and_leave_the_values(model):
    x, lod, direction = awkward()
    moving = torch.tensor(x, requires_grad=True)
    found = numbers(qq.reference_interval(moving, model, lod=lod))
    expected = numbers(qq.reference_interval(x, model, lod=lod))
    assert_allclose([each.detach().numpy() for each in found], expected, rtol=1e-6, atol=1e-9)
    slopes = [np.sum(gradient(each, moving) * direction, axis=0) for each in found]
    assert_true_slopes(np.array(slopes), model)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("boxcox", {"criterion": "likelihood"}),
        ("boxcox", {"bounds": (1.0, 2.0)}),
        ("boxcox", {"shape_param": 0.0}),
        ("boxcox", {"winsor": 2, "inference": "published", "side": "upper"}),
        ("manly", {"uloq": 11.0}),
        ("local", {"uloq": 19.0, "winsor": 1}),
    ],
)
def test_gradients_under_other_options(model, options):
    (x, direction), upper = sample(), lambda x: qq.reference_interval(x, model, **options).upper
    moving = torch.tensor(x, requires_grad=True)
    slope = gradient(upper(moving), moving) @ direction
    assert slope == pytest.approx(differences(upper, x, direction), rel=1e-5)


def test_a_robust_location_moves_even_where_the_search_takes_no_step():
    x, direction = 10 + qq.normal_scores(41), np.eye(41)[30]
    moving = torch.tensor(x, requires_grad=True)

    def location(x):
        ri = qq.reference_interval(x, "robust")
        return (ri.lower + ri.upper) / 2

    slope = gradient(location(moving), moving) @ direction
    assert slope == pytest.approx(differences(location, x, direction), rel=1e-4)


def test_equal_values_share_the_derivative_of_their_ranks():
    x = torch.arange(39.0, dtype=torch.float64).clamp(max=35).requires_grad_()
    upper = qq.reference_interval(x, "nonparametric").upper
    assert_allclose(gradient(upper, x), [0] * 35 + [0.25] * 4, atol=1e-15)


@pytest.mark.parametrize("model", ["boxcox", "local"])
def test_second_derivatives_match_differences_of_the_first(model):
    def first(x):
        upper = qq.reference_interval(x, model).upper
        return torch.autograd.grad(upper, x, create_graph=True)[0]

    x, direction = sample()
    moving = torch.tensor(x, requires_grad=True)
    second = gradient(first(moving) @ torch.tensor(direction), moving)
    expected = differences(
        lambda x: first(torch.tensor(x, requires_grad=True)).detach().numpy(), x, direction
    )
    assert_allclose(second, expected, rtol=1e-3, atol=1e-5)


@pytest.mark.filterwarnings("ignore:.*torch.jit.script")
def test_forward_mode_and_a_moving_shape():
    (x, direction), power = sample(), np.array(0.3)

    def upper(x, power=None):
        return qq.reference_interval(x, "boxcox", shape_param=power).upper

    slope = torch.func.jvp(upper, (torch.tensor(x),), (torch.tensor(direction),))[1]
    assert slope.item() == pytest.approx(differences(upper, x, direction), rel=1e-5)
    moving = torch.tensor(power, requires_grad=True)
    slope = gradient(upper(torch.tensor(x), moving), moving)
    assert slope == pytest.approx(differences(lambda p: upper(x, p), power, 1.0), rel=1e-6)


def test_a_result_that_requires_grad_can_be_read_and_used():
    x = torch.tensor(sample()[0], requires_grad=True)
    ri = qq.reference_interval(x, "boxcox")
    assert ri.to_frame()["upper"].item() == ri.upper.item()
    assert "upper" in repr(ri)
    score = ri.fit.zscore(ri.upper)
    assert score.item() == pytest.approx(1.959964)
    assert_allclose(gradient(score, x), 0, atol=1e-9)
    assert_array_equal(qq.qq_points(x).values.detach(), np.sort(sample()[0]))


def test_what_has_no_derivative_raises_unless_none_is_asked_for():
    x = torch.tensor(sample(3000)[0], requires_grad=True)
    fit = qq.fit(x, "t")
    for call in (lambda x: qq.reference_interval(x, "indirect").upper, fit.zscore):
        with pytest.raises(NotImplementedError, match="no derivative"):
            call(x)
    with torch.no_grad():
        assert fit.zscore(fit.quantile(0.975)).item() == pytest.approx(1.959964)
        upper = qq.reference_interval(x, "indirect").upper.item()
    assert upper == pytest.approx(qq.reference_interval(sample(3000)[0], "indirect").upper, 1e-5)


def test_curves_match_numpy_and_have_no_derivative():
    age = np.linspace(1, 80, 1000)
    x = sample(1000)[0] * (1 + np.sqrt(age))
    x[::50] = np.nan

    def upper(x):
        return qq.reference_curves(x, age, lod=12.0).at([5.0, 40.0]).upper

    assert_allclose(upper(torch.tensor(x)), upper(x), rtol=1e-6)
    with pytest.raises(NotImplementedError, match="no derivative"):
        upper(torch.tensor(x, requires_grad=True))


def test_blocks_masks_and_whole_numbers(monkeypatch):
    monkeypatch.setattr(standard_backend, "BLOCK_VALUES", 100)
    x = np.random.default_rng(2).poisson(30, (7, 45))
    ri = call_on("torch", qq.reference_interval, x, axis=1, left_censored=x == x.min())
    assert limit_error(ri, qq.reference_interval(x, axis=1, left_censored=x == x.min())) < 1e-4


@pytest.mark.parametrize("model", ["local", "boxcox", "robust"])
def test_autocast_changes_no_limit(model):
    x = torch.tensor(
        np.random.default_rng(0).lognormal(3, 0.4, (120, 20)).round(), dtype=torch.float32
    )
    expected = qq.reference_interval(x, model)
    with torch.autocast("cpu"):
        found = qq.reference_interval(x, model)
        assert torch.is_autocast_enabled("cpu")
    assert torch.equal(found.upper, expected.upper)
    assert torch.equal(found.lower_ci.low, expected.lower_ci.low)

"""Indirect limits from results that mix two rounding steps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qqarray as qq
from tests.conftest import six_numbers

SD, Z = 0.15, 1.959964


def patients(coarse, fine, share, n=8000):
    """A tenth are ill. The healthy have the median 0.8."""
    rng = np.random.default_rng(0)
    x = 0.8 * np.exp(SD * rng.standard_normal(n))
    x[: n // 10] *= 1 + rng.gamma(2, 2 * SD, n // 10)
    step = np.where(rng.random(n) < share, coarse, fine)
    return (np.round(x / step) * step).round(6)


def scores(ri, median=0.8):
    return np.log(np.array([ri.lower, ri.upper]) / median) / SD


@pytest.mark.parametrize("share", [0.3, 0.5, 0.8, 0.95])
@pytest.mark.parametrize(("coarse", "fine"), [(0.1, 0.01), (0.05, 0.01), (0.1, 0.001)])
def test_two_steps_give_the_limits_of_one(coarse, fine, share):
    ri = qq.reference_interval(patients(coarse, fine, share), "indirect")
    assert (scores(ri), ri.status) == (pytest.approx([-Z, Z], abs=0.15), 0)


def test_the_steps_may_have_been_converted_to_another_unit():
    ri = qq.reference_interval((12.87 * patients(0.1, 0.01, 0.7)).round(2), "indirect")
    assert scores(ri, 12.87 * 0.8) == pytest.approx([-Z, Z], abs=0.2)


@pytest.mark.slow_on_jax
def test_every_library_agrees_beside_a_detection_limit(library):
    x = patients(0.1, 0.01, 0.7, n=2000)
    ri = library(qq.reference_interval, x, "indirect", lod=0.57)
    assert_allclose(six_numbers(ri), six_numbers(qq.reference_interval(x, "indirect", lod=0.57)))
    assert scores(ri)[1] == pytest.approx(Z, abs=0.25)


def test_curves_take_two_steps_too():
    x = patients(0.1, 0.01, 0.7)
    age = np.random.default_rng(1).uniform(20, 80, len(x))
    found = qq.reference_curves(x, age, model="indirect").at([30, 50, 70])
    assert np.abs(scores(found).T - [-Z, Z]).max() < 0.3
    assert not found.status.any()

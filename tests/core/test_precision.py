"""An analyte whose spread is lost in its float type is flagged, and no other is."""

import numpy as np
import pytest

import qqarray as qq

NOISE = np.random.default_rng(0).normal(size=(300, 1))


@pytest.mark.parametrize("side", ["both", "upper"])
@pytest.mark.parametrize("model", ["local", "normal", "boxcox", "nonparametric", "robust"])
def test_a_spread_too_small_for_float32_is_flagged(model, side):
    x = 140 * (1 + NOISE * [1e-2, 1e-3, 3e-5, 1e-6])
    for dtype, expected in [(np.float32, [0, 0, 1, 1]), (np.float64, [0, 0, 0, 0])]:
        status = qq.reference_interval(x.astype(dtype), model, side=side).status
        assert ((status & qq.Status.LOW_PRECISION) > 0).tolist() == expected


def test_so_are_its_curves_and_its_fit():
    x = (140 * (1 + NOISE * [1e-2, 1e-5])).astype(np.float32)
    for found in (qq.reference_curves(x, np.arange(300.0)).at(100.0), qq.fit(x, "normal")):
        assert ((found.status & qq.Status.LOW_PRECISION) > 0).tolist() == [False, True]


@pytest.mark.parametrize("model", ["local", "nonparametric"])
def test_results_that_are_nearly_all_equal_are_not(model):
    x = np.r_[np.full(297, 0.1), 0.2, 0.2, 0.3].astype(np.float32)
    assert not qq.reference_interval(x, model).status & qq.Status.LOW_PRECISION

"""The least data, and the ages, for which curves still give limits."""

import numpy as np
import pytest

import qqarray as qq
from qqarray import Status


def results(n):
    return np.random.default_rng(0).lognormal(3, 0.2, n)


def test_the_ages_at_both_edges_of_a_gap_have_limits():
    age = np.r_[np.linspace(0, 5, 100), np.linspace(15, 20, 100)]
    found = qq.reference_curves(results(200), age).at([5, 5.1, 14.9, 15])
    assert np.isfinite(found.upper).tolist() == [True, False, False, True]


@pytest.mark.parametrize(("oldest", "bridged"), [(14, True), (17, False)])
def test_among_few_different_ages_a_gap_needs_four_mean_steps(oldest, bridged):
    # With 11 steps the gap from 10 is 3.1 of them, or 4.5.
    age = np.repeat([*range(11), oldest], 20)
    assert np.isfinite(qq.reference_curves(results(240), age).at(12).upper) == bridged


@pytest.mark.parametrize(("measured", "too_few"), [(19, True), (20, False)])
def test_twenty_measured_results_are_enough(measured, too_few):
    x = results(60)
    lod = np.sort(x)[-measured - 1 :][:2].mean()
    curves = qq.reference_curves(x, np.linspace(0, 18, 60), lod=lod)
    assert (Status.TOO_FEW in Status(curves.status)) == too_few

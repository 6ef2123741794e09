from collections import namedtuple
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from qqarray.backends.numpy.runner import BACKEND
from qqarray.core.base.observations import Observations
from qqarray.core.base.settings import Settings
from qqarray.core.line.pipeline import fit_rows
from qqarray.core.sample.ties import (
    find_runs,
    is_rounded,
    places_in_runs,
    rounding_steps,
    spread_ties,
)
from tests.samples import varied_samples

UNPACKED = replace(BACKEND, packed_runs=None)


Ties = namedtuple("Ties", "places sizes steps typical_step")


def find_ties(bk, x):
    """All that is known of the ties, value by value."""
    runs = find_runs(bk, x)
    own, typical = rounding_steps(bk, runs)
    return Ties(places_in_runs(bk, runs), runs.to_values(runs.size), runs.to_values(own), typical)


def test_ties_are_spread_evenly_or_by_the_shares_given():
    x = np.array([[1.0, 1.0, 2.0, 3.0, 3.0, 3.0, 3.0]])
    for bk in (BACKEND, UNPACKED):
        runs = find_runs(bk, x)
        step = np.ones_like(runs.value)
        assert_allclose(
            spread_ties(bk, x, runs, step), [[0.75, 1.25, 2, 2.625, 2.875, 3.125, 3.375]]
        )
        assert_allclose(spread_ties(bk, x, runs, step, np.full_like(x, 0.9)), x + 0.4)


def test_places_sizes_and_steps():
    x = np.array([[np.nan, 1.0, 1.0, 1.5, np.nan, 2.0, 2.0, 2.0, 3.0, 3.0, np.nan]])
    for bk in (BACKEND, UNPACKED):
        places, sizes, steps, typical = find_ties(bk, x)
        assert places[x > 0].tolist() == [1, 2, 1, 1, 2, 3, 1, 2]
        assert sizes[x > 0].tolist() == [2, 2, 1, 3, 3, 3, 2, 2]
        # One tied pair has a wider gap of 0.5, and four have one of 1.
        assert_allclose(typical, 5 / 6)
        assert_allclose(steps[x > 0], [0.5, 0.5, 0.5, 5 / 6, 5 / 6, 5 / 6, 1, 1])


def test_equal_outliers_are_not_a_wide_step():
    x = np.array([[*np.repeat(np.arange(10.0), 10), 500, 500]])
    ties = find_ties(BACKEND, x)
    assert ties.steps[0, -1] < 20 * ties.steps[0, 0] == 20


@given(st.integers(0, 2**32 - 1), st.integers(2, 30), st.sampled_from([0, 0.2, 0.9]))
def test_packing_the_runs_changes_nothing(seed, width, missing):
    rng = np.random.default_rng(seed)
    x = np.sort(rng.normal(0, rng.uniform(0.1, 9, (8, 1)), (8, width)).round())
    x[(rng.random(x.shape) < missing) & (np.diff(x, prepend=np.nan) != 0)] = np.nan
    x[:, width // 2 :][rng.random(8) < missing] = np.nan
    with np.errstate(all="ignore"):
        packed, plain = find_ties(BACKEND, x), find_ties(UNPACKED, x)
    for ours, expected in zip(packed[:2], plain[:2], strict=True):
        assert_array_equal(ours[x == x], expected[x == x])
    assert_allclose(packed.steps[x == x], plain.steps[x == x], rtol=1e-12)
    assert_allclose(packed.typical_step, plain.typical_step, rtol=1e-12)


@pytest.mark.parametrize("model", ["lognormal", "boxcox", "glog", "t"])
def test_numpys_shortcuts_change_nothing(model):
    x = np.ceil(np.exp(varied_samples(96, seed=3, width=60).T.clip(-1, 5)) * 4)
    x[::2] = np.random.default_rng(3).lognormal(2, 0.5, (48, 60)).round() + 1
    x[::4, :3] = np.nan
    plain = replace(UNPACKED, side_by_side=None, matrices=lambda function, rows: function(rows))
    with np.errstate(all="ignore"):
        quick, expected = (
            fit_rows(bk, Observations(x), Settings(model)) for bk in (BACKEND, plain)
        )
    assert_allclose(quick.statistic, expected.statistic, atol=1e-8)
    assert_array_equal(quick.shape_param, expected.shape_param)


def test_a_few_ties_are_not_rounding():
    x = np.tile(np.arange(120.0), (2, 1))
    x[0, 1:40:2] -= 1
    x[1, 1:70:2] -= 1
    assert is_rounded(BACKEND, x, np.array([[120.0]])).ravel().tolist() == [False, True]

"""What age curves allow for: the scale of the results, their own fitting, and a thin tail."""

import numpy as np
import pytest
from scipy import stats

import qqarray as qq
from qqarray import Status

Z = stats.norm.isf(0.025)
AGES = np.linspace(0.5, 17.5, 35)


def fitted(value, n, analytes, **options):
    random = np.random.default_rng(0)
    age = random.uniform(0, 18, n)
    x = value(age[:, None], random.standard_normal((n, analytes)))
    return qq.reference_curves(x, age, **options)


def wave(age, z):
    """It takes many degrees of freedom to follow."""
    return np.exp(np.sin(age / 1.5) + 0.1 * z)


def test_normal_results_whose_spread_grows_get_unbiased_limits_at_every_age():
    # On logs these lean ever more to the left, which one power takes out.
    found = fitted(lambda age, z: 100 + (3 + 1.3 * age) * z, 1000, 30).at(AGES)
    sd = 3 + 1.3 * AGES
    for limit, score in [(found.lower, -Z), (found.upper, Z)]:
        assert np.abs((limit.mean(axis=1) - 100) / sd - score).max() < 0.2


def test_a_supple_curve_through_few_subjects_does_not_narrow_the_interval():
    found = fitted(wave, 120, 100, interval="percentile").at(AGES)
    assert np.log(found.upper / found.lower).mean() == pytest.approx(2 * Z * 0.1, rel=0.06)


def test_the_bands_of_a_supple_curve_through_few_subjects_cover():
    found = fitted(wave, 80, 100).at(AGES)
    ends = [(found.lower_ci, wave(AGES[:, None], -Z)), (found.upper_ci, wave(AGES[:, None], Z))]
    assert 0.9 < np.mean([(ci.low < true) & (true < ci.high) for ci, true in ends]) < 0.98


@pytest.mark.parametrize(("n", "expected"), [(390, Status.UNCALIBRATED), (410, Status.OK)])
def test_under_two_subjects_expected_beyond_a_limit_are_flagged(n, expected):
    curves = fitted(lambda age, z: np.exp(age / 20 + 0.1 * z), n, 1, coverage=0.99)
    assert curves.status.tolist() == [expected]

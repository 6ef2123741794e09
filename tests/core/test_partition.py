import array_api_strict
import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from qqarray.backends import backend_for
from qqarray.backends.numpy.runner import BACKEND
from qqarray.core.base.observations import CensoredData
from qqarray.core.rules import partition
from qqarray.core.rules.partition import GroupMoments, Lahti
from tests.outcomes import scores


def harris_boyd(a, b, bk=BACKEND):
    with np.errstate(all="ignore"):
        moments = partition.group_moments(bk, [a, b])[0]
        return partition.harris_boyd(
            bk, *(GroupMoments._make(m[:, i] for m in moments) for i in (0, 1))
        )


def lahti(*groups, tail=0.025, bk=BACKEND):
    marked = [
        g if isinstance(g, CensoredData) else CensoredData(g, g > np.inf, g > np.inf)
        for g in groups
    ]
    with np.errstate(all="ignore"):
        beyond, n = partition.counts_beyond(bk, marked, tail)
        return beyond / n, partition.lahti(bk, beyond, n, tail)


def test_harris_boyd_has_welchs_z():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(3, 120)), rng.normal([[0], [0.8], [0]], [[1], [1], [2]], (3, 130))
    b[:, :10] = np.nan
    test = harris_boyd(a, b)
    assert_allclose(
        test.z, np.abs(stats.ttest_ind(a, b[:, 10:], axis=1, equal_var=False).statistic)
    )
    assert_allclose(test.z_critical, 3)
    assert test.sd_ratio[2] == pytest.approx(b[2, 10:].std() / a[2].std())
    assert test.separate.tolist() == [False, True, True]
    assert_allclose(harris_boyd(b * 1e200, a * 1e200), test)
    assert_allclose(harris_boyd(a[:, :30], a[:, 30:60]).z_critical, 1.5)


@pytest.mark.parametrize("a", [[0.1], [np.nan] * 3, [0.1] * 7])
def test_harris_boyd_has_no_verdict_without_a_spread(a):
    test = harris_boyd(np.array([a]), np.full((1, 3), 0.1))
    assert np.isnan(test.z[0])
    assert not test.separate[0]


def test_a_factor_is_not_blamed_for_one_that_it_goes_with():
    # Level a is mostly in the low stratum, and b in the high one; within a stratum they are alike.
    a = GroupMoments(np.array([200.0, 20]), np.array([0.0, 3]), np.ones(2))
    b = GroupMoments(np.array([20.0, 200]), np.array([0.0, 3]), np.ones(2))
    assert not partition.stratified_harris_boyd(BACKEND, a, b).separate
    first, second = (GroupMoments._make(part[:1] for part in each) for each in (a, b))
    second = second._replace(mean=np.ones(1), variance=np.full(1, 2.0))
    assert_allclose(
        partition.stratified_harris_boyd(BACKEND, first, second),
        np.ravel(partition.harris_boyd(BACKEND, first, second)),
    )


def test_lahtis_shares_are_those_beyond_the_pooled_percentiles():
    rng = np.random.default_rng(1)
    groups = rng.lognormal(0, 0.5, (1, 2000)), rng.lognormal(0.4, 0.5, (1, 1000))
    lower, upper = np.quantile(np.hstack(groups), [0.025, 0.975])
    shares, verdict = lahti(*groups)
    assert_allclose(shares[0, 0], [np.mean(g < lower) for g in groups])
    assert_allclose(shares[1, 0], [np.mean(g > upper) for g in groups])
    assert verdict[0, 1] == Lahti.SEPARATE


@pytest.mark.parametrize(
    ("share", "n", "verdict"),
    [
        *[(0.032, 10_000, Lahti.COMBINE), (0.033, 10_000, Lahti.MARGINAL)],
        *[(0.040, 10_000, Lahti.MARGINAL), (0.041, 10_000, Lahti.SEPARATE)],
        # 5 of 6 in one group has a binomial chance of 11%, and 6 of 6 of 1.6%.
        *[(5 / 120, 120, Lahti.UNCERTAIN), (6 / 120, 120, Lahti.SEPARATE)],
        (0.025, 20, Lahti.UNCERTAIN),
    ],
)
def test_lahtis_bounds_hold_beyond_chance(share, n, verdict):
    beyond = n * np.array([[[0.025, 0.025]], [[share, 0.05 - share]]])
    assert partition.lahti(BACKEND, beyond, np.full((1, 2), float(n)), 0.025).tolist() == [
        [verdict] * 2
    ]


@pytest.mark.parametrize("sizes", [(120, 120), (60, 400), (120, 120, 120, 120), (500, 500)])
def test_groups_of_one_skewed_population_are_seldom_set_apart(sizes):
    rng = np.random.default_rng(0)
    _, verdict = lahti(*(rng.lognormal(2, 0.8, (1000, n)).round() for n in sizes))
    assert (verdict == Lahti.SEPARATE).any(axis=1).mean() < partition.CHANCE


def test_lahti_sees_a_difference_in_the_low_tail_that_skew_hides_from_harris_boyd():
    z = scores(1000)[None]
    a, b = np.exp(z), np.exp(z) + 0.2
    assert not harris_boyd(a, b).separate
    assert (lahti(a, b)[1] == Lahti.SEPARATE).all()


@given(st.integers(0, 999))
def test_ties_share_the_tail_and_a_transform_changes_nothing(seed):
    a, b = np.random.default_rng(seed).poisson([[[5]], [[6]]], (2, 1, 130)).astype(float)
    shares, verdict = lahti(a, b)
    assert_allclose(shares.mean(axis=-1), 0.025)
    assert (lahti(np.exp(a), np.exp(b))[1] == verdict).all()


def test_an_end_whose_limit_is_censored_is_not_judged():
    x = np.arange(200.0)[None]
    censored = CensoredData(np.maximum(x, 30), x < 30, x < 0)
    shares, verdict = lahti(censored, censored)
    assert np.isnan(shares[0]).all()
    assert (verdict == Lahti.COMBINE).all()


def test_the_rules_need_only_the_array_api():
    a, b = np.random.default_rng(0).normal([[[0]], [[1]]], 1, (2, 3, 120))
    strict = [array_api_strict.asarray(x) for x in (a, b)]
    bk = backend_for(strict[0]).backend(strict[0])
    assert_allclose(np.from_dlpack(harris_boyd(*strict, bk).z), harris_boyd(a, b).z)
    assert (np.from_dlpack(lahti(*strict, bk=bk)[1]) == lahti(a, b)[1]).all()

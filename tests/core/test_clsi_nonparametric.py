import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

import qqarray as qq
from qqarray import Status


def interval(x, **options):
    return qq.reference_interval(x, "nonparametric", **options)


def ranks_up_to(sizes, dtype=float):
    rank = np.arange(1, max(sizes) + 1, dtype=dtype)[:, None]
    return np.where(rank <= np.array(sizes), rank, np.nan)


def test_the_guidelines_ranks(library):
    sizes = np.arange(119, 188)
    ri = library(qq.reference_interval, ranks_up_to(sizes), "nonparametric")
    high = np.select([sizes <= 132, sizes <= 160], [7, 8], 9)
    assert (ri.lower_ci.low == 1).all()
    np.testing.assert_array_equal(ri.lower_ci.high, high)
    np.testing.assert_array_equal(ri.upper_ci.low, sizes + 1 - high)
    np.testing.assert_array_equal(ri.upper_ci.high, sizes)
    np.testing.assert_allclose(ri.lower, (sizes + 1) / 40)
    assert not ri.status.any()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("coverage", "confidence"), [(0.95, 0.9), (0.99, 0.95), (0.5, 0.999)])
def test_ci_ranks_are_binomial_quantiles_at_any_n(dtype, coverage, confidence):
    p, alpha = (1 - coverage) / 2, (1 - confidence) / 2
    for sizes in [np.arange(740, 1100), np.array([54_321, 300_000])]:
        ri = interval(ranks_up_to(sizes, dtype), coverage=coverage, confidence=confidence)
        np.testing.assert_array_equal(ri.lower_ci.low, stats.binom.ppf(alpha, sizes, p))
        np.testing.assert_array_equal(ri.lower_ci.high, stats.binom.ppf(1 - alpha, sizes, p) + 1)


@pytest.mark.parametrize(("percentile", "method"), [("clsi", "weibull"), ("hazen", "hazen")])
@given(n=st.integers(39, 300), coverage=st.floats(0.05, 0.95), confidence=st.floats(0.01, 0.99))
def test_limits_are_numpys_percentiles_within_their_cis(
    percentile, method, n, coverage, confidence
):
    x = np.random.default_rng(n).lognormal(size=n)
    ri = interval(x, coverage=coverage, confidence=confidence, percentile=percentile)
    expected = np.quantile(x, [(1 - coverage) / 2, (1 + coverage) / 2], method=method)
    np.testing.assert_allclose([ri.lower, ri.upper], expected, rtol=1e-9)
    assert ri.lower_ci.low <= ri.lower <= ri.lower_ci.high
    assert ri.upper_ci.low <= ri.upper <= ri.upper_ci.high


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("options", "least"),
    [({}, 39), ({"coverage": 0.9}, 19), ({"coverage": 0.99}, 199), ({"percentile": "hazen"}, 20)],
)
def test_the_least_sample_has_its_extremes_as_limits(dtype, options, least):
    ri = interval(ranks_up_to([least - 1, least], dtype), **options)
    np.testing.assert_array_equal([ri.lower, ri.upper], [[np.nan, 1], [np.nan, least]])
    assert ri.status[0] == Status.TOO_FEW


def test_under_119_values_leave_the_outer_ends_unbounded():
    ri = interval(np.arange(118.0))
    assert (ri.lower_ci.low, ri.upper_ci.high) == (-np.inf, np.inf)
    assert ri.status == Status.CI_UNBOUNDED


@pytest.mark.parametrize(
    ("lod", "lower", "marks"),
    [
        (1.0, [3.025, 1, 7], [0, 0, 0]),
        (2.5, [3.025, 2.5, 7], [0, -1, 0]),
        (3.5, [3.5125, 3.5, 7], [-1, -1, 0]),
        (5.0, [5, 5, 7], [-1, -1, 0]),
        (500.0, [500, 500, 500], [-1, -1, -1]),
    ],
)
def test_numbers_among_censored_values_are_bounds(lod, lower, marks):
    ri = interval(np.arange(1.0, 121), lod=lod)
    np.testing.assert_allclose([ri.lower, ri.lower_ci.low, ri.lower_ci.high], lower)
    assert list(ri.censored[:3]) == marks
    assert ri.status == (Status.EXTRAPOLATED if any(marks) else Status.OK)


@given(seed=st.integers(0, 9999), left_share=st.floats(0, 0.5), right_share=st.floats(0, 0.5))
def test_with_several_limits_every_statement_is_true_of_the_hidden_values(
    seed, left_share, right_share
):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(130, 20)).round(1)
    limit, chance = rng.choice([-2.0, -1.0, 0.0, 1.5, 2.0], x.shape), rng.random(x.shape)
    left, right = (x < limit) & (chance < left_share**2), (x > limit) & (chance < right_share**2)
    seen = interval(np.where(left | right, limit, x), left_censored=left, right_censored=right)
    truth = interval(x)
    for side in ["lower", "upper"]:
        pairs = {side: [getattr(ri, side) for ri in (seen, truth)]}
        for end in ["low", "high"]:
            pairs[f"{side}_ci_{end}"] = [
                getattr(getattr(ri, f"{side}_ci"), end) for ri in (seen, truth)
            ]
        for name, (stated, true) in pairs.items():
            mark = getattr(seen.censored, name)
            assert np.where(mark == 0, stated == true, mark * (true - stated) >= 0).all()

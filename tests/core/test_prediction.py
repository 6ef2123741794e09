"""Prediction limits flag their share of new subjects, and percentile limits stay as they were."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import qqarray as qq
from tests.conftest import six_numbers
from tests.samples import varied_samples

LOGNORMAL = stats.lognorm(0.5)


def draw(law, n, samples):
    return law.rvs((n, samples), random_state=np.random.default_rng(n))


@pytest.mark.parametrize("n", [6, 20, 120])
@pytest.mark.parametrize("inference", ["calibrated", "published"])
def test_normal_and_lognormal_limits_are_the_textbook_ones(n, inference):
    x = draw(stats.norm(10, 1), n, 3)
    reach = stats.t.ppf(0.95, n - 1) * np.sqrt(1 + 1 / n) * x.std(axis=0, ddof=1)
    wanted = x.mean(axis=0) + np.outer([-1, 1], reach)
    options = {"interval": "prediction", "coverage": 0.9, "inference": inference}
    normal = qq.reference_interval(x, "normal", **options)
    logs = qq.reference_interval(np.exp(x), "lognormal", **options)
    assert_allclose([normal.lower, normal.upper], wanted, rtol=1e-9)
    assert_allclose(np.log([logs.lower, logs.upper]), wanted, rtol=1e-9)


@pytest.mark.parametrize("n", [20, 40, 120])
@pytest.mark.parametrize(
    ("options", "share"),
    [
        ({}, 0.025),
        ({"coverage": 0.8}, 0.1),
        ({"coverage": 0.99}, 0.005),
        ({"side": "upper"}, 0.05),
        ({"lod": LOGNORMAL.ppf(0.3)}, 0.025),
        ({"winsor": 1}, 0.025),
    ],
)
def test_the_default_flags_its_share_where_percentiles_flag_more(n, options, share):
    x = draw(LOGNORMAL, n, 3000)
    default, best = (
        LOGNORMAL.sf(qq.reference_interval(x, interval=kind, **options).upper).mean()
        for kind in ["auto", "percentile"]
    )
    assert 0.7 * share < default < 1.05 * share
    assert abs(default - share) < best - share


@pytest.mark.parametrize(("model", "law"), [("boxcox", LOGNORMAL), ("t", stats.t(5, 100, 4))])
@pytest.mark.parametrize("censored", [0, 0.3])
def test_a_named_model_flags_its_share_when_asked(model, law, censored):
    lod = law.ppf(censored) if censored else None
    ri = qq.reference_interval(draw(law, 60, 2000), model, interval="prediction", lod=lod)
    assert law.sf(ri.upper).mean() == pytest.approx(0.025, abs=0.0025)


def test_curves_through_few_subjects_flag_their_share():
    age = np.random.default_rng(0).uniform(0, 18, 120)
    curves = qq.reference_curves(draw(LOGNORMAL, 120, 300) * (1 + age[:, None] / 5), age)
    found, trend = curves.at(age), 1 + age[:, None] / 5
    outside = LOGNORMAL.cdf(found.lower / trend) + LOGNORMAL.sf(found.upper / trend)
    assert (found.interval, outside.mean()) == ("prediction", pytest.approx(0.05, abs=0.007))
    assert_allclose(curves.zscore(found.upper, age), stats.norm.ppf(0.975))


@given(seed=st.integers(0, 9999), model=st.sampled_from(["local", "boxcox", "normal", "t"]))
def test_the_ci_is_the_percentiles_and_the_limits_are_no_narrower(seed, model):
    x = np.abs(varied_samples(8, seed))
    best, wide = (qq.reference_interval(x, model, interval=k) for k in ["percentile", "prediction"])
    assert not (wide.lower > best.lower).any()
    assert not (wide.upper < best.upper).any()
    assert_allclose(wide.upper_ci.low, best.upper_ci.low)
    assert_allclose(wide.upper_ci.high, np.maximum(best.upper_ci.high, wide.upper))


@pytest.mark.slow_on_jax
def test_every_library_agrees_on_a_named_model(library):
    x, options = draw(LOGNORMAL, 30, 3), {"interval": "prediction", "lod": 0.5}
    found = library(qq.reference_interval, x, "lognormal", **options)
    assert_allclose(
        six_numbers(found), six_numbers(qq.reference_interval(x, "lognormal", **options))
    )


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({}, "prediction"),
        ({"interval": "percentile"}, "percentile"),
        ({"inference": "published"}, "percentile"),
        ({"model": "boxcox"}, "percentile"),
        ({"model": "boxcox", "interval": "prediction"}, "prediction"),
        ({"model": "nonparametric"}, "prediction"),
        ({"model": "nonparametric", "percentile": "hazen"}, "percentile"),
        ({"model": "robust", "interval": "percentile"}, "prediction"),
        ({"model": "indirect"}, "percentile"),
    ],
)
def test_results_say_which_kind_they_are(options, kind):
    x = draw(LOGNORMAL, 300, 1)
    ri, table = (
        qq.reference_interval(x, **options),
        qq.reference_table(pd.DataFrame({"x": x[:, 0]}), **options),
    )
    assert (ri.interval, ri.to_frame()["interval"].item(), table["interval"].item()) == (kind,) * 3
    assert table["upper"].item() == pytest.approx(ri.upper.item())


@pytest.mark.parametrize(
    "options", [{"model": "indirect"}, {"model": "nonparametric", "percentile": "hazen"}]
)
def test_prediction_is_refused_where_it_cannot_be_had(options):
    with pytest.raises(ValueError, match="estimates percentiles: leave out interval"):
        qq.reference_interval(range(300), interval="prediction", **options)


def test_a_group_may_be_called_interval():
    frame = pd.DataFrame({"interval": ["a", "b"] * 30, "x": draw(LOGNORMAL, 60, 1)[:, 0]})
    table = qq.reference_table(frame, by="interval")
    assert table[["interval", "interval (result)"]].iloc[0].tolist() == ["a", "prediction"]
    typed = io.StringIO("analyte,lower,upper,interval\nx,0,0.001,a\nx,0,1000,b\n")
    assert (qq.score(frame, typed, by="interval")["flag"] == "H").tolist() == [True, False] * 30


def test_the_ci_holds_on_a_population_with_two_peaks():
    # Like cotinine: most people near zero, and a quarter, who smoke, a thousand times higher.
    rng, smokers = np.random.default_rng(0), stats.gamma(2.5, scale=90)
    low = rng.lognormal(-3, 1.5, (120, 1000))
    x = np.where(rng.random(low.shape) < 0.25, smokers.rvs(low.shape, random_state=rng), low)
    ci, truth = qq.reference_interval(x).upper_ci, smokers.ppf(0.9)
    assert np.mean((ci.low <= truth) & (truth <= ci.high)) > 0.82

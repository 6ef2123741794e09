"""Indirect limits by age, where the healthy limits are known and disease rises with age."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qqarray as qq
from qqarray import Status
from qqarray.core.indirect import by_age

LOG_SD, Z = 0.2, 1.959964
AGES = np.array([2, 5, 9, 13, 17])


def median(age):
    return 30 + 4 * age


def patients(n=12_000, whole_years=False):
    rng = np.random.default_rng(0)
    age = rng.uniform(0, 18.99, n)
    age = np.floor(age) if whole_years else age
    is_ill = rng.random(n) < 0.05 + 0.25 * age / 19
    logs = LOG_SD * np.where(is_ill, rng.normal(5, 1.5, n), rng.normal(0, 1, n))
    return pd.DataFrame({"age": age, "x": (median(age) * np.exp(logs)).round(1)})


def scores(limits, ages=AGES):
    return np.log(limits / median(ages)) / LOG_SD


@pytest.mark.parametrize("whole_years", [False, True])
def test_the_limits_and_the_share_of_disease_follow_age(whole_years):
    data = patients(whole_years=whole_years)
    curves = qq.reference_curves(data.x, data.age, model="indirect")
    found = curves.at(AGES)
    assert not found.status.any()
    assert_allclose([scores(found.lower), -scores(found.upper)], -Z, atol=0.25)
    assert (scores(found.upper_ci.low) < Z).all()
    assert (scores(found.upper_ci.high) > Z).all()
    assert_allclose(found.healthy_fraction, 0.95 - 0.25 * AGES / 19, atol=0.04)
    assert_allclose(curves.zscore(found.upper, AGES), Z)
    assert_allclose(scores(curves.quantile(0.5, AGES)), 0, atol=0.15)
    assert curves.at(25).status == Status.OUTSIDE_AGES


def test_order_gaps_and_neighbours_change_nothing():
    data = patients(3000, whole_years=True)
    alone = qq.reference_curves(data.x, data.age, model="indirect").at(AGES)
    other = (
        pd.concat([data, data.assign(x=np.nan)]).assign(few=np.nan).sample(frac=1, random_state=0)
    )
    other.iloc[:100, 2] = np.arange(100)
    beside = qq.reference_curves(
        other[["x", "few"]].to_numpy(), other.age.to_numpy(), model="indirect"
    )
    assert_allclose(beside.at(AGES).upper[:, 0], alone.upper, rtol=1e-6)
    assert beside.status.tolist() == [Status.OK, Status.TOO_FEW]


def test_one_side_and_a_detection_limit():
    data = patients()
    curves = qq.reference_curves(data.x, data.age, model="indirect", side="upper", lod=28)
    assert_allclose(scores(curves.at(AGES).upper), 1.645, atol=0.25)
    assert_array_equal(curves.at(AGES).lower, -np.inf)


def test_a_study_gives_bins_curves_a_report_and_scores(tmp_path):
    curves, report = tmp_path / "curves.csv", tmp_path / "report.html"
    data = patients()
    bins = qq.reference_table(data, age="age", model="indirect", curves=curves, report=report)
    assert set(bins["status"]) == {"OK"}
    assert_allclose(scores(bins["upper"], (bins["age_from"] + bins["age_to"]) / 2), Z, atol=0.3)
    assert bins["healthy_fraction"].iloc[0] > bins["healthy_fraction"].iloc[-1] + 0.15
    assert "take the main peak" in report.read_text("utf-8")
    new = pd.DataFrame({"age": [3, 16], "x": 90})
    for limits in [bins, curves]:
        assert qq.score(new, limits)["flag"].tolist() == ["H", ""]


def test_ages_at_which_nearly_all_is_censored_have_no_limits():
    data = patients(16_000)
    data["x"] = np.where(data.age < 7, "<40", data.x.clip(lower=40.1).astype(str))
    bins = qq.reference_table(data, age="age", model="indirect")
    assert bins["status"].iloc[0] != "OK"
    assert scores(bins["upper"].iloc[-1], 18) == pytest.approx(Z, abs=0.6)
    assert bins["upper"].isna().sum() <= 1


def test_an_unknown_model_is_refused():
    with pytest.raises(ValueError, match="'local', 'indirect'"):
        qq.reference_curves([1, 2], [1, 2], model="boxcox")


@pytest.mark.slow
def test_every_library_agrees(library):
    data = patients(2500)
    x, age = data.x.to_numpy()[:, None], data.age.to_numpy()

    def upper(x, age):
        return qq.reference_curves(x, age, model="indirect").at(AGES).upper

    assert_allclose(library(upper, x, age=age), upper(x, age), rtol=1e-4)


def test_each_band_reaches_as_far_either_way_as_the_windows_cis(monkeypatch):
    """The windows' CIs are made lopsided: on logs, 3% inward and 12% outward."""
    fit_windows = by_age.fit_histograms

    def lopsided(*arguments):
        numbers, *rest = fit_windows(*arguments)
        reach = np.exp([0, -0.12, 0.03, 0, -0.03, 0.12])
        return numbers[:, [0, 0, 0, 3, 3, 3]] * reach, *rest

    monkeypatch.setattr(by_age, "fit_histograms", lopsided)
    data = patients(6000)
    found = qq.reference_curves(data.x, data.age, model="indirect").at(AGES)
    down, up = np.abs(np.log(np.array(found.lower_ci) / found.lower))
    assert_allclose(down / up, 4, rtol=0.02)
    down, up = np.abs(np.log(np.array(found.upper_ci) / found.upper))
    assert_allclose(up / down, 4, rtol=0.02)

"""Answers from QQreflimits, car, EnvStats, R and 80-digit arithmetic: see tests/reference/."""

from itertools import groupby

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qqarray as qq
from benchmarks import hard_cases
from tests.conftest import reference, six_numbers

PUBLISHED = reference("qqreflimits.json")
HARD_CASES = reference("hard-cases.json")


def columns(samples):
    x = np.full((max(map(len, samples)), len(samples)), np.nan)
    for j, sample in enumerate(samples):
        x[: len(sample), j] = np.array(sample, float)
    return x


def call_of(case):
    # The cases winsorize 2.5% of each sample, so one call serves all four.
    return case["model"], 0.025 * (case["winsor"] > 0), case["coverage"], case["confidence"]


CALLS = {
    key: list(group) for key, group in groupby(sorted(PUBLISHED["cases"], key=call_of), call_of)
}


def test_no_case_is_left_out():
    assert sum(map(len, CALLS.values())) == 32
    assert len(HARD_CASES) == 11


@pytest.mark.parametrize("call", CALLS, ids=str)
@pytest.mark.slow_on_jax
def test_published_inference_matches_qqreflimits(library, call):
    (model, winsor, coverage, confidence), cases = call, CALLS[call]
    x = columns([sorted(PUBLISHED["samples"][case["sample"]]) for case in cases])
    censored = np.array([case["lowest_censored"] for case in cases])
    lod = {"lod": x[censored, np.arange(len(cases))]} if censored.any() else {}
    ri = library(
        qq.reference_interval, x, model, winsor=winsor, coverage=coverage, confidence=confidence,
        inference="published", **lod,
    )  # fmt: skip
    for j, case in enumerate(cases):
        expect = case["expect"]
        assert int(winsor * ri.fit.n[j] + 1e-9) == case["winsor"]
        width = expect["upper"][0] - expect["lower"][0]
        assert_allclose(six_numbers(ri)[:, j], expect["lower"] + expect["upper"], 0, 3e-4 * width)
        tolerances = {
            "r": 1e-7,
            "pvalue": 0.01,
            "shape_param": 5e-4,
            "intercept": 1e-7,
            "slope": 1e-7,
        }
        for name in tolerances.keys() & expect.keys():
            assert getattr(ri.fit, name)[j] == pytest.approx(expect[name], abs=tolerances[name])


@pytest.fixture(scope="module")
def hard_results(library):
    return library(qq.reference_interval, columns([case["x"] for case in HARD_CASES]), "boxcox")


@pytest.mark.parametrize("j", range(len(HARD_CASES)), ids=[case["name"] for case in HARD_CASES])
def test_hard_cases(hard_results, j):
    ri, expect = hard_results, HARD_CASES[j]["expect"]
    assert set(HARD_CASES[j]["flags"]) <= {flag.name for flag in qq.Status(ri.status[j])}
    if expect is None:
        assert np.isnan([*six_numbers(ri)[:, j], ri.fit.r[j], ri.fit.shape_param[j]]).all()
        return
    assert ri.fit.shape_param[j] == pytest.approx(expect["shape_param"], abs=1e-6)
    assert ri.fit.r[j] == pytest.approx(expect["r"], abs=1e-9)
    lower, upper = expect["lower"], expect["upper"] or np.inf
    for got, wanted in ((ri.lower[j], lower), (ri.upper[j], upper)):
        assert got == wanted or abs(got - wanted) <= 1e-4 * min(wanted, upper - lower) < np.inf


def test_the_80_digit_answers_can_be_remade():
    for case in HARD_CASES:
        assert hard_cases.answers(case["x"]) == case["expect"], case["name"]


def test_likelihood_matches_car(library):
    car = {"normal_120": -0.238793, "lognormal_120": 0.4849375, "gamma_60": 0.1869443,
           "reciprocal_240": -0.4960549}  # fmt: skip
    x = columns([PUBLISHED["samples"][name] for name in car])
    fit = library(qq.fit, x, "boxcox", criterion="likelihood", inference="published")
    assert_allclose(fit.shape_param, list(car.values()), rtol=0, atol=1e-4)


def test_appendix_h(library):
    x = np.array(reference("appendix-h.json"))
    ri = library(qq.reference_interval, x, "t", inference="published")
    got = ri.fit.shape_param, ri.fit.intercept, ri.fit.slope, ri.upper
    assert_allclose(got, [3.66534, 19.99606, 3.40443, 29.7986], rtol=3e-6)
    assert ri.fit.r == pytest.approx(0.9943542, abs=1e-7)
    assert qq.fit(x, "t", shape_param=3.7).slope == pytest.approx(3.42, abs=0.005)
    normal = qq.fit(x, "normal", inference="published")
    assert normal.r == pytest.approx(0.9760334, abs=1e-7)
    assert normal.pvalue == pytest.approx(0.00083, abs=1e-5)

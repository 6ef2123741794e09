"""`reference_curves`, against populations whose limits are known at every age."""

import array_api_strict
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import special, stats

import qqarray as qq
from benchmarks.curves.truths import TRUTHS
from qqarray import Status
from qqarray.common.errors import InputError
from tests.conftest import hasty_jit, six_numbers

Z = stats.norm.isf(0.025)
AGES = np.linspace(0.5, 17.5, 35)
FALL, RISE = TRUTHS["Fall through infancy"], TRUTHS["Hundredfold rise"]


def draw(value, n=2000, analytes=None, seed=0):
    random = np.random.default_rng(seed)
    age = random.uniform(0, 18, n)
    if analytes is None:
        return value(age, random.standard_normal(n)), age
    return value(age[:, None], random.standard_normal((n, analytes))), age


def errors(truth, curves, ages=AGES):
    """Of the lower and the upper limit, in SDs."""
    found = curves.at(ages)
    return np.abs([truth.score(ages, found.lower) + Z, truth.score(ages, found.upper) - Z])


@pytest.mark.parametrize("name", TRUTHS)
def test_known_curves_are_found_and_covered(name):
    truth, ages = TRUTHS[name], AGES[:, None]
    x, age = draw(truth.value, 1000, 30)
    curves = qq.reference_curves(x, age)
    found = curves.at(AGES)
    assert np.mean(curves.status == 0) >= 0.9
    # Ranks from 100 subjects of one age would have a mean error of 0.21.
    assert np.abs(truth.score(ages, found.upper) - Z).mean() < 0.17
    assert np.abs(truth.score(ages, found.lower) + Z).mean() < 0.17
    ends = [(found.lower_ci, truth.value(ages, -Z)), (found.upper_ci, truth.value(ages, Z))]
    assert 0.8 < np.mean([(ci.low < true) & (true < ci.high) for ci, true in ends]) < 0.98


def test_without_an_effect_of_age_the_limits_are_flat_and_the_local_models():
    x, age = draw(TRUTHS["Flat"].value, 600, 40)
    found, plain = qq.reference_curves(x, age).at(AGES), qq.reference_interval(x)
    width = plain.upper - plain.lower
    assert np.mean(np.ptp(found.upper, axis=0) < 1e-4 * width) > 0.85
    assert np.mean(np.abs(found.upper - plain.upper) / width) < 0.01


def test_the_limits_follow_tails_that_are_not_normal():
    x, age = draw(lambda age, z: np.exp(age / 9 + 0.1 * stats.t.ppf(special.ndtr(z), 3)), 20_000)
    upper = qq.reference_curves(x, age, coverage=0.99).at(AGES).upper
    assert np.mean(np.log(upper) - AGES / 9) == pytest.approx(0.1 * stats.t.isf(0.005, 3), rel=0.1)


@pytest.mark.parametrize(
    "mean", [lambda age: 20 + 5 * age, lambda age: age - 6, lambda age: -40 - age]
)
def test_normal_results_of_either_sign(mean):
    found = qq.reference_curves(*draw(lambda age, z: mean(age) + 4 * z)).at(AGES)
    assert np.abs([found.lower + 4 * Z, found.upper - 4 * Z] - mean(AGES)).mean() < 0.6


@pytest.mark.parametrize(
    ("options", "below", "above"),
    [({}, 0.025, 0.025), ({"coverage": 0.3}, 0.35, 0.35), ({"side": "upper"}, 0, 0.05)],
)
def test_z_scores_agree_with_the_limits_and_are_normal(options, below, above):
    x, age = draw(RISE.value)
    curves = qq.reference_curves(x, age, **options)
    found = curves.at(AGES)
    np.testing.assert_allclose(curves.zscore(found.upper, AGES), stats.norm.isf(above))
    np.testing.assert_allclose(curves.zscore(found.lower, AGES), stats.norm.ppf(below))
    np.testing.assert_allclose(curves.quantile(1 - above, AGES), found.upper)
    assert np.abs(curves.zscore(x, age) - RISE.score(age, x)).mean() < 0.1


def test_a_childhood_below_the_detection_limit():
    x, age = draw(RISE.value)
    curves = qq.reference_curves(x, age, lod=15)
    assert errors(RISE, curves, np.arange(13.5, 18)).mean() < 0.2
    young = curves.at(np.arange(1, 8))
    assert (young.upper < 15).all()
    assert (young.status == Status.EXTRAPOLATED).all()
    unknown = qq.reference_curves(np.where(x < 15, np.nan, x), age, left_censored=x < 15)
    np.testing.assert_allclose(unknown.at(16).lower, curves.at(16).lower, rtol=0.02)


def test_limits_on_both_sides_that_differ_between_subjects():
    x, age = draw(FALL.value)
    curves = qq.reference_curves(x, age, lod=np.resize([12, 17, 20], len(x)), uloq=70)
    assert errors(FALL, curves).mean() < 0.12


def test_rounding_does_not_bias_the_limits():
    x, age = draw(FALL.value)
    assert errors(FALL, qq.reference_curves(2 * np.round(x / 2), age)).mean() < 0.12
    assert qq.reference_curves(np.round(x / 15), age).at(10).status & Status.UNCALIBRATED


def test_zeros_give_a_lower_limit_of_zero_where_they_are_common():
    x, age = draw(lambda age, z: np.round(0.3 * np.exp(age / 4 + 0.6 * z)))
    curves = qq.reference_curves(x, age)
    found = curves.at([1, 17])
    assert curves.status == Status.OK
    assert found.lower[0] == 0 <= found.lower_ci.low[0]
    assert found.lower[1] == pytest.approx(0.3 * np.exp(17 / 4 - 0.6 * Z), rel=0.15)
    assert -Z < curves.zscore(0, 1) < Z
    assert curves.zscore(0, 17) < -4


@pytest.mark.parametrize("slip", [2000, 0.02, -999, 0, 1e30])
def test_gross_errors_are_flagged_and_move_little(slip):
    x, age = draw(FALL.value)
    x[:3] = slip
    curves = qq.reference_curves(x, age)
    assert curves.status == Status.CHECK_DATA
    assert errors(FALL, curves).mean() < 0.12


def test_a_tail_that_one_age_alone_has_is_a_poor_fit():
    x, age = draw(FALL.value, 6000)
    assert qq.reference_curves(x, np.floor(age / 6)).status == Status.OK
    uniform = FALL.value(age, 3.5 * (special.ndtr(FALL.score(age, x)) - 0.5))
    x = np.where(age > 12, uniform, x)
    assert qq.reference_curves(x, age).status & Status.POOR_FIT


def test_there_are_no_limits_outside_the_ages_seen():
    x, age = draw(FALL.value)
    x[(age > 6) & (age < 12)] = np.nan
    curves = qq.reference_curves(x, age)
    ages = [-1, age.min(), 9, age.max(), 18.5, np.nan]
    outside = np.array([True, False, True, False, True, True])
    assert (np.isnan(six_numbers(curves.at(ages))) == outside).all()
    assert (curves.at(ages).status == outside * Status.OUTSIDE_AGES).all()
    assert (np.isnan(curves.zscore(20, ages)) == outside).all()
    assert qq.reference_curves(x, np.floor(age / 6)).at(0.5).status == Status.OK


def test_each_analyte_fails_alone():
    x, age = draw(FALL.value, 200, 7)
    x[39:, 1], x[:, 2], x[0, 3], x[:, 4], x[:, 5], x[80:, 6] = np.nan, 3, np.inf, np.nan, 0, np.nan
    found = qq.reference_curves(x, age).at(9)
    flags = ["OK", "TOO_FEW", "CONSTANT", "NOT_FINITE", "TOO_FEW", "CONSTANT", "UNCALIBRATED"]
    assert [Status(each).name for each in found.status] == flags
    assert np.isnan(found.upper).tolist() == [False, *[True] * 5, False]
    assert found.upper[0] == pytest.approx(qq.reference_curves(x[:, 0], age).at(9).upper)


@pytest.mark.parametrize("shape", [(0,), (1,), (0, 3), (5, 0), (50, 2, 3)])
def test_shapes(shape):
    x = np.random.default_rng(0).random(shape)
    curves = qq.reference_curves(x, np.arange(len(x)))
    assert curves.at([[1, 2]]).upper_ci.low.shape == (1, 2, *shape[1:])
    assert curves.zscore(x, np.arange(len(x))).shape == shape
    assert np.all(curves.at(1).counts.n_missing == 0)
    turned = qq.reference_curves(np.moveaxis(x, 0, -1), np.arange(len(x)), axis=-1)
    np.testing.assert_array_equal(turned.at(2).lower, curves.at(2).lower)


def test_frames_go_by_label():
    x, age = draw(FALL.value, 300, 2)
    frame, ages = pd.DataFrame(x * [1, 10], columns=["a", "b"]), pd.Series(age)
    curves = qq.reference_curves(frame, ages[::-1], lod={"b": 150})
    plain = qq.reference_curves(x * [1, 10], age, lod=[0, 150])
    np.testing.assert_array_equal(
        curves.zscore(frame[["b", "a"]], ages[::-1]), plain.zscore(frame.to_numpy(), age[:, None])
    )
    assert curves.zscore({"b": 200, "a": 20}, 9).tolist() == plain.zscore([20, 200], 9).tolist()
    table = curves.to_frame([5, 30])
    assert table[["analyte", "age"]].to_numpy().tolist() == [
        ["a", 5],
        ["b", 5],
        ["a", 30],
        ["b", 30],
    ]
    assert table.status.tolist() == ["OK", "EXTRAPOLATED", "OUTSIDE_AGES", "OUTSIDE_AGES"]
    assert curves.at(5).to_frame().analyte.tolist() == ["a", "b"]
    at_two = curves.at([5, 30]).to_frame()
    assert at_two[["analyte", "age"]].to_numpy().tolist() == [
        ["a", 5],
        ["b", 5],
        ["a", 30],
        ["b", 30],
    ]
    assert repr(curves).splitlines()[3].split()[:2] == ["b", "300"]


def test_wrong_calls_name_their_cause():
    x, age = draw(FALL.value, 100, 2)
    with pytest.raises(InputError, match="one number for each of the 100 subjects"):
        qq.reference_curves(x, age[1:])
    with pytest.raises(TypeError, match="age"):
        qq.reference_curves(x, ["young"] * 100)
    with pytest.raises(InputError, match="subjects first"):
        qq.reference_curves(x, age).zscore(x.T, age)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from(list(TRUTHS)), st.integers(60, 300), st.booleans())
def test_order_units_and_gaps_do_not_matter_and_curves_never_cross(seed, name, n, whole):
    x, age = draw(TRUTHS[name].value, n, seed=seed)
    x, age = x.round(), np.floor(age) if whole else age
    ages, lod = np.linspace(age.min(), age.max(), 50), np.quantile(x, 0.1, method="lower")
    curves = qq.reference_curves(x, age, lod=lod)
    lower, low, high, upper, under, over = numbers = six_numbers(curves.at(ages))
    assert ((low <= lower) & (lower <= high) & (under <= upper) & (upper <= over)).all()
    assert ((lower < curves.quantile(0.5, ages)) & (curves.quantile(0.5, ages) < upper)).all()

    order = np.random.default_rng(seed).permutation(n + 2)
    x, age = np.append(x, [np.nan, 7])[order], np.append(age, [99, np.nan])[order]
    other = qq.reference_curves(x / 8, 4 * age, lod=lod / 8)
    np.testing.assert_allclose(8 * six_numbers(other.at(4 * ages)), numbers, rtol=1e-6)


def mixed_batch():
    x, age = draw(RISE.value, 300, 4)
    x[:, 1], x[::7, 2], x[30:, 3] = np.round(x[:, 1] / 5), np.nan, np.nan
    x[:, 2] -= 4
    return x, age, np.array([3, 0, -9, 0.0])


def test_the_strict_array_api_agrees_with_numpy():
    x, age, lod = mixed_batch()
    curves = qq.reference_curves(array_api_strict.asarray(x), age, lod=lod)
    expected = qq.reference_curves(x, age, lod=lod)
    np.testing.assert_allclose(np.from_dlpack(curves.at(AGES).upper), expected.at(AGES).upper)
    np.testing.assert_allclose(np.from_dlpack(curves.zscore(x, age)), expected.zscore(x, age))


def test_jax_under_jit_in_single_precision_agrees_with_numpy():
    x, age, lod = mixed_batch()
    curves = hasty_jit(lambda x, age: qq.reference_curves(x, age, lod=lod))(x, age)
    found = hasty_jit(lambda curves: curves.at(AGES))(curves)
    expected = qq.reference_curves(x, age, lod=lod).at(AGES)
    assert found.upper.dtype == np.float32
    np.testing.assert_allclose(found.upper, expected.upper, rtol=0.02)
    np.testing.assert_allclose(found.upper_ci.high, expected.upper_ci.high, rtol=0.02)
    np.testing.assert_array_equal(curves.status, qq.reference_curves(x, age, lod=lod).status)

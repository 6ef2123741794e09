"""Labelled arguments go by name, as pandas and polars users expect."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import qqarray as qq
from qqarray.common.errors import InputError

X = np.random.default_rng(0).lognormal([0, 0.5, 3], 0.6, (60, 3))
NAMES = ["CRP", "TSH", "ALT"]
FRAME = pd.DataFrame(X, columns=NAMES, index=[f"S{i}" for i in range(60)])
LOD = {"TSH": 0.9, "CRP": 0.6}
BELOW = np.less(X, [0.6, 0.9, np.nan])
FRAMES = [(FRAME, 0), (FRAME.T, 1), (FRAME.T, -1), (pl.DataFrame(X, schema=NAMES), 0)]


def interval(x, model="boxcox", **options):
    return qq.reference_interval(x, model, **options)


@pytest.mark.parametrize(("x", "axis"), FRAMES)
@pytest.mark.parametrize("form", [dict, pd.Series])
def test_numbers_for_each_analyte_go_by_name(x, axis, form):
    ri = interval(x, axis=axis, lod=form(LOD), uloq=form({"ALT": 40}))
    assert ri.names == ri.fit.names == tuple(NAMES)
    assert_array_equal(ri.counts.n_left_censored, BELOW.sum(axis=0))
    assert_array_equal(ri.counts.n_right_censored, [0, 0, (X[:, 2] > 40).sum()])
    assert_array_equal(
        qq.qq_points(x, axis=axis, lod=form(LOD)).left_censored.sum(axis), BELOW.sum(0)
    )

    shapes = form({"ALT": 1, "CRP": 0, "TSH": 0.5})
    assert_array_equal(qq.fit(x, "boxcox", axis=axis, shape_param=shapes).shape_param, [0, 0.5, 1])
    low, high = {"ALT": 3, "CRP": 1, "TSH": 2}, {"TSH": 2.5, "ALT": 4, "CRP": 1.5}
    pairs = {name: (float(low[name]), high[name]) for name in low}
    for bounds in [(form(low), form(high)), (form(low), 5), form(pairs), pl.DataFrame(pairs)]:
        assert_allclose(qq.fit(x, "boxcox", axis=axis, bounds=bounds).shape_param, [1, 2, 3])


@settings(max_examples=10)
@given(st.permutations(range(60)), st.permutations(NAMES), st.booleans())
def test_the_order_of_an_arguments_rows_and_columns_is_nothing(rows, columns, transposed):
    def laid(frame):
        return frame.T if transposed else frame

    limits = FRAME * 0 + np.linspace(0.2, 1.2, 60)[:, None]
    below = limits > FRAME
    for name, frame in [("lod", limits), ("left_censored", below)]:
        expected = interval(X, "normal", **{name: frame.to_numpy()}).upper
        shuffled = frame.iloc[list(rows)][list(columns)]
        for argument in [laid(shuffled), dict(shuffled.items())]:
            ri = interval(laid(FRAME), "normal", axis=int(transposed), **{name: argument})
            assert_allclose(ri.upper, expected, 1e-12)


def test_a_series_takes_arguments_by_subject_or_by_its_name():
    crp, count = FRAME["CRP"], BELOW[:, 0].sum()
    for options in [
        {"left_censored": (crp < 0.6).sort_values()},
        {"lod": (crp * 0 + np.where(crp < 0.6, 0.6, 0)).sort_values()},
        {"lod": {"CRP": 0.6}},
        {"lod": pd.Series({"CRP": 0.6})},
    ]:
        ri = interval(crp, **options)
        assert (ri.names, ri.counts.n_left_censored) == (("CRP",), count)
        assert_allclose(ri.upper, interval(X[:, 0], lod=0.6).upper, 1e-9)
    assert interval(pl.Series("CRP", X[:, 0]), lod={"CRP": 0.6}).counts.n_left_censored == count


def test_a_mask_may_name_fewer_analytes_and_more_subjects():
    ri = interval(FRAME.iloc[30:], left_censored=FRAME[["TSH"]] < 0.9)
    assert_array_equal(ri.counts.n_left_censored, [0, BELOW[30:, 1].sum(), 0])
    flags = pl.DataFrame(BELOW, schema=NAMES).select("TSH", "CRP")
    assert_array_equal(interval(FRAME, left_censored=flags).counts.n_left_censored, BELOW.sum(0))


def test_without_labels_on_both_sides_the_order_holds():
    expected = interval(X, lod=[0.6, 0.9, np.nan]).upper
    for x, options in [
        (FRAME, {"lod": pd.Series([0.6, 0.9, np.nan])}),
        (FRAME, {"lod": pl.Series([0.6, 0.9, None])}),
        (FRAME, {"left_censored": pd.DataFrame(BELOW)}),
        (FRAME, {"left_censored": pl.DataFrame(BELOW)}),
        (FRAME, {"lod": pl.DataFrame({"TSH": [0.9], "CRP": [0.6]})}),
        (X, {"lod": pd.Series({"CRP": 0.6, "TSH": 0.9, "ALT": np.nan})}),
    ]:
        assert_allclose(interval(x, **options).upper, expected, 1e-9)
    flag = pd.DataFrame({"CRP_flag": BELOW[:, 0]}, index=FRAME.index)
    assert_allclose(interval(FRAME[["CRP"]], left_censored=flag).upper, expected[:1], 1e-9)


@pytest.mark.parametrize(
    ("x", "option", "value", "message"),
    [
        (FRAME, "lod", {"CPR": 1}, 'no analyte "CPR". The analytes are "CRP", "TSH", "ALT"'),
        (FRAME, "uloq", pd.Series({"CRP": 9, "TSH": 9, "AST": 99}), 'no analyte "AST"'),
        (FRAME, "left_censored", FRAME.rename(columns={"CRP": "CRP!"}) < 1, 'no analyte "CRP!"'),
        (FRAME, "left_censored", FRAME.iloc[2:] < 1, 'subjects labelled "S0", "S1"'),
        (FRAME, "left_censored", FRAME.iloc[[0, *range(60)]] < 1, 'label "S0" twice'),
        (FRAME, "lod", pd.Series([1, 2], ["CRP", "CRP"]), 'label "CRP" twice'),
        (FRAME, "lod", {"CRP": [1, 2], "TSH": [1, 2, 3]}, "one for each subject"),
        (FRAME, "shape_param", {"CRP": 0, "ALT": 1}, 'every analyte, and lacks "TSH"'),
        (FRAME, "bounds", {"CRP": (0, 1)}, "every analyte"),
        (FRAME, "bounds", {"CRP": 0, "TSH": 1}, "a pair"),
        (FRAME["CRP"], "lod", {"TSH": 1}, 'no analyte "TSH"'),
        (FRAME["CRP"], "lod", pd.Series({"TSH": 1}), "no entry"),
        (X, "lod", LOD, "have no names"),
    ],
)
def test_a_name_that_is_not_there_is_refused(x, option, value, message):
    with pytest.raises(InputError, match=message) as caught:
        interval(x, **{option: value})
    assert caught.value.option == option


@pytest.mark.parametrize("method", ["zscore", "transform"])
def test_new_results_go_by_name(method):
    by_name, in_order = (getattr(qq.fit(x, "boxcox"), method) for x in (FRAME, X))
    expected, shuffled = in_order(X), FRAME[["ALT", "CRP", "TSH"]]
    unaligned = {"ALT": FRAME["ALT"], "CRP": FRAME["CRP"][::-1], "TSH": FRAME["TSH"].sort_values()}
    for new in [shuffled, pl.from_dict(shuffled.to_dict("list")), unaligned, X]:
        assert_allclose(by_name(new), expected, 1e-9)
    assert_allclose(by_name(shuffled.T), expected.T, 1e-9)
    for new in [shuffled.iloc[4], shuffled.iloc[4].to_dict()]:
        assert_allclose(by_name(new), expected[4], 1e-9)
    assert_allclose(by_name({"TSH": X[4, 1]}), [np.nan, expected[4, 1], np.nan], 1e-9)
    for lone in [FRAME["TSH"], FRAME[["TSH"]]]:
        score = getattr(qq.fit(lone, "boxcox"), method)
        assert_allclose(score(FRAME["TSH"]), expected[:, 1], 1e-6)
        with pytest.raises(InputError, match='no analyte "K"'):
            score({"K": 4.0})
    with pytest.raises(InputError, match='no analyte "K"'):
        by_name(FRAME.rename(columns={"ALT": "K"}))


@pytest.mark.parametrize(
    ("columns", "order"), [(["TSH_flag", "CRP_flag"], [1, 0]), (["first", "second"], [0, 1])]
)
def test_a_frame_of_flags_may_have_names_of_its_own(columns, order):
    x = np.random.default_rng(0).lognormal(0, 0.5, (60, 2))
    mask = x < [0.5, 0.8]
    flags = pd.DataFrame(mask[:, order], columns=columns)
    ri = qq.reference_interval(pd.DataFrame(x, columns=["CRP", "TSH"]), left_censored=flags)
    assert ri.counts.n_left_censored.tolist() == mask.sum(axis=0).tolist()


@pytest.mark.parametrize("frame", [FRAME, FRAME.reset_index(drop=True), FRAMES[-1][0]])
def test_one_analytes_column_is_not_taken_for_one_subjects_row(frame):
    fit = qq.fit(FRAME, "normal")
    expected = np.full((3, 3), np.nan)
    expected[:, 1] = fit.zscore(X[:3])[:, 1]
    assert_allclose(fit.zscore(frame["TSH"][:3]), expected)


@pytest.mark.parametrize("form", [pd.DataFrame, pl.from_pandas])
def test_a_frames_column_of_text_is_named(form):
    with pytest.raises(InputError, match='in the column "sex"'):
        qq.reference_interval(form(FRAME.assign(sex="F")))

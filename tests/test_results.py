"""Results as tables, in print, and as pytrees."""

import subprocess
import sys
from xml.etree import ElementTree

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qqarray as qq
from tests.conftest import six_numbers

X = np.random.default_rng(0).lognormal([0, 3], [0.8, 0.3], (120, 2)).round(2)
X[:3, 1] = np.nan
FRAME = pd.DataFrame(X, columns=["CRP", "ALT"])


@pytest.mark.parametrize("model", ["boxcox", "nonparametric"])
def test_to_frame_is_reference_tables_rows(model):
    options = {"lod": {"CRP": 0.5}, "uloq": {"ALT": 30}, "model": model}
    ours = qq.reference_interval(FRAME, **options).to_frame()
    table = qq.reference_table(FRAME, **options)
    assert list(ours) == [name for name in table if name in ours]
    shared = list(ours.columns.drop("note"))
    pd.testing.assert_frame_equal(ours[shared], table[shared], check_dtype=False)
    counts = ours[["n", "n_missing", "n_left_censored", "n_right_censored"]].to_numpy()
    assert counts.tolist() == [[120, 0, sum(X[:, 0] < 0.5), 0], [117, 3, 0, sum(X[:, 1] > 30)]]


@pytest.mark.parametrize("shape", [(0,), (1,), (9,), (1, 2), (9, 0), (9, 2, 3)])
def test_to_frame_and_print_take_any_batch(shape):
    ri = qq.reference_interval(np.random.default_rng(0).normal(size=shape), "normal")
    for result in [ri, ri.fit]:
        assert len(result.to_frame()) == np.size(ri.lower)
        assert "status" in repr(result).splitlines()[1]
    table = ri.to_frame()
    assert set(table["n"]) <= {shape[0]}
    assert set(table["n_missing"]) <= {0}
    if len(shape) == 3:
        assert_array_equal(table["upper"], ri.upper[table["axis_0"], table["analyte"]])


def test_to_frame_on_every_library(library):
    table = library(qq.reference_interval, X, "nonparametric", lod=0.5).to_frame()
    assert_allclose(table["upper"], np.nanquantile(X, 0.975, axis=0, method="weibull"))
    assert table["lower_qualifier"].tolist() == ["<", ""]


def test_the_default_model_is_local_or_the_papers_own():
    default, local = qq.reference_interval(X), qq.reference_interval(X, model="local")
    assert (default.model, default.fit, default.healthy_fraction) == ("local", None, None)
    assert_array_equal(six_numbers(default), six_numbers(local))
    published = qq.reference_interval(X, inference="published")
    assert published.model == "boxcox"
    expected = qq.reference_interval(X, "boxcox", inference="published")
    assert_array_equal(six_numbers(published), six_numbers(expected))


def test_the_healthy_fraction_is_an_attribute_and_a_column():
    rng = np.random.default_rng(0)
    ri = qq.reference_interval(
        np.r_[rng.normal(100, 5, 4000), rng.normal(140, 8, 1000)], "indirect"
    )
    assert ri.healthy_fraction == pytest.approx(0.8, abs=0.04)
    assert ri.to_frame()["healthy_fraction"].tolist() == [ri.healthy_fraction]
    assert f"{ri.healthy_fraction:.0%}" in repr(ri)


def test_print_names_a_gross_error_with_its_value():
    potassium = (4.3 + 0.3 * qq.normal_scores(120)).round(1)
    frame = pd.DataFrame({"Na": potassium + 135, "K": [*potassium[:-1], 43]})
    ri = qq.reference_interval(frame)
    for shown in [repr(ri), ri._repr_html_()]:
        assert "Likely gross errors: 43 in K." in shown
        assert "CHECK_DATA" in shown


def test_confidence_intervals_unpack():
    ri = qq.reference_interval(X, "boxcox")
    low, high = ri.upper_ci
    assert_array_equal([low, high], six_numbers(ri)[4:])
    assert_array_equal([ri.lower_ci[0], ri.lower_ci[-1]], six_numbers(ri)[1:3])
    assert np.shape(ri.lower_ci) == (2, 2)


def test_print_shows_names_limits_and_bounds():
    ri = qq.reference_interval(FRAME, "nonparametric", lod={"CRP": 0.5})
    title, _, crp, alt, *notes = repr(ri).splitlines()
    assert title == "ReferenceInterval (nonparametric, 95% with 90% CIs)"
    assert crp.split()[:3] == ["CRP", "120", "<0.5"]
    assert f"{np.nanquantile(X[:, 1], 0.975, method='weibull'):.3g}" in alt.split()
    assert notes[0].startswith("EXTRAPOLATED: ")
    assert "lower" not in repr(qq.reference_interval(FRAME, "boxcox", side="upper")).split("\n")[1]
    assert " 7.361 " in repr(qq.reference_interval(7.4 + 0.02 * qq.normal_scores(9999), "normal"))
    many = repr(qq.reference_interval(np.tile(X, 500), "normal"))
    assert "1,000 rows" in many
    assert len(many.splitlines()) < 20


def test_names_stay_text_in_html_and_in_a_terminal():
    names = ["<script>alert(1)</script>", "a & b\x1b[2J"]
    ri = qq.reference_interval(FRAME.set_axis(names, axis=1), "nonparametric", lod=0.5)
    for result in [ri, qq.fit(FRAME.set_axis(names, axis=1), "boxcox")]:
        page = ElementTree.fromstring(result._repr_html_())
        assert page.find(".//script") is None
        assert page.find(".//td").text == names[0]
        assert "\x1b" not in repr(result)
    assert "&lt;0.5" in ri._repr_html_()


def test_named_results_are_pytrees_under_jax():
    ri = qq.reference_interval(FRAME.astype("float32"), "boxcox")
    assert jax.jit(lambda ri: ri)(ri).to_frame()["analyte"].tolist() == ["CRP", "ALT"]
    assert_allclose(jax.vmap(lambda ri: ri.fit.zscore(ri.upper))(ri), 1.959964, 1e-4)
    upper = {"ALT": ri.upper[1], "CRP": ri.upper[0]}
    assert_allclose(jax.jit(lambda fit, new: fit.zscore(new))(ri.fit, upper), 1.959964, 1e-4)
    assert_allclose(jax.jit(ri.fit.zscore)(upper), 1.959964, 1e-4)
    one = jax.tree.map(lambda x: x[1], ri)
    assert "CRP" not in repr(one)
    shown = []
    jax.eval_shape(lambda ri: shown.append(repr(ri)), ri)
    assert "float32[2]" in shown[0]
    assert "ReferenceInterval" in repr(jax.tree.map(lambda x: None, ri))


@pytest.mark.slow
def test_first_calls_from_several_threads_register_with_jax_once():
    code = """
import time, jax, numpy, qqarray
from concurrent.futures import ThreadPoolExecutor
fit, register = qqarray.fit, jax.tree_util.register_dataclass
jax.tree_util.register_dataclass = lambda *given: time.sleep(0.05) or register(*given)
leaves = lambda _: len(jax.tree.leaves(fit(numpy.arange(30.0), "normal")))
assert min(ThreadPoolExecutor(4).map(leaves, range(4))) > 1
"""
    subprocess.run([sys.executable, "-c", code], check=True)


PANEL = pd.DataFrame(np.random.default_rng(0).lognormal(0, 0.5, (120, 3)), columns=[*"ABC"])


@pytest.mark.parametrize("model", ["local", "boxcox", "nonparametric"])
def test_one_analyte_by_name_or_place_is_its_own_fit(model):
    ri, alone = qq.reference_interval(PANEL, model), qq.reference_interval(PANEL["B"], model)
    for own in [ri["B"], ri[1], ri[-2], alone["B"]]:
        assert repr(own) == repr(alone)
        assert own.upper_ci.high == alone.upper_ci.high
        assert own.flag(100) == 1
    with pytest.raises(KeyError, match="The analytes are A, B, C"):
        ri["D"]
    with pytest.raises(IndexError):
        ri[3]
    with pytest.raises(TypeError):
        list(ri)


def test_flags_go_by_name_and_leave_open_what_is_not_certain():
    values = PANEL.assign(C=np.nan)
    ri = qq.reference_interval(values, lod={"B": 0.8})
    new = pd.DataFrame({"C": 1.0, "B": [0.01, 1, 50, np.nan], "A": [0.01, ri.lower[0], 50, np.nan]})
    expected = [[-1, 0, np.nan], [0, 0, np.nan], [1, 1, np.nan], [np.nan] * 3]
    np.testing.assert_array_equal(ri.flag(new), expected)
    np.testing.assert_array_equal(ri.flag({"A": 50}), [1, np.nan, np.nan])
    assert qq.reference_interval(PANEL["A"], side="upper").flag(-1e9) == 0


@pytest.mark.parametrize("is_fitted_there", [False, True])
def test_flags_and_one_analyte_under_jit(is_fitted_there):
    import jax

    x, new = PANEL.to_numpy(), np.array([[0.01, 1, 50]])
    ri = qq.reference_interval(jax.numpy.asarray(x) if is_fitted_there else x, "nonparametric")
    assert jax.jit(ri.flag)(new).tolist() == [[-1, 0, 1]]
    assert jax.jit(lambda ri, new: ri[2].flag(new))(ri, new[0]).tolist() == [-1, 0, 1]

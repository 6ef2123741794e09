"""Repeats and mixed groups, found from the data alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

import qqarray as qq
from qqarray.core.base.observations import CensoredData
from qqarray.study.findings import structure
from qqarray.study.select.samples import Batch

LONG = {"analyte_column": "test", "value_column": "result"}


def findings(frame, **options):
    return qq.reference_table(frame, **options).set_index("analyte")["findings"]


def visits(seed, within=0.4, subjects=60):
    rng = np.random.default_rng(seed)
    who = np.arange(subjects).repeat(rng.integers(1, 7, subjects))
    levels = rng.normal(size=(subjects, 3))[who] + within * rng.normal(size=(len(who), 3))
    frame = pd.DataFrame((50 + 5 * levels).round(1), columns=["A", "B", "C"])
    return frame.assign(potilas=rng.choice(900_000, subjects, replace=False)[who] + 1000)


@settings(max_examples=10)
@given(st.integers(0, 999), st.booleans(), st.booleans())
def test_repeats_are_found_in_any_order_and_either_shape(seed, as_text, is_long):
    frame = visits(seed).sample(frac=1, random_state=seed)
    if as_text:
        frame["potilas"] = frame["potilas"].map("{:b}".format).str.translate({48: "a", 49: "b"})
    if is_long:
        frame = frame.melt("potilas", var_name="test", value_name="result")
    assert (
        findings(frame, **(LONG if is_long else {}))[["A", "B", "C"]].str.contains("repeats").all()
    )


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_whole_numbers_that_results_follow_smoothly_are_no_ids(seed):
    rng = np.random.default_rng(seed)
    months = rng.integers(1, 60, 200)
    frame = pd.DataFrame(
        {"kk": months, "A": months + rng.normal(50, 3, 200), "B": rng.integers(90, 140, 200)}
    )
    assert not findings(frame).str.contains("repeats").any()


def test_ids_whose_results_are_not_alike_raise_nothing():
    assert (
        not findings(visits(0, within=30).assign(A=lambda f: f["A"].abs()))
        .str.contains("repeats")
        .any()
    )


def test_the_correlation_is_the_intraclass_one():
    rng = np.random.default_rng(0)
    who = np.arange(4000).repeat(3)
    z = 0.6**0.5 * rng.normal(size=4000)[who] + 0.4**0.5 * rng.normal(size=len(who))
    found = structure.likeness(structure.Scores(z, 0 * who, 0 * who, who), who)
    assert found.correlation == pytest.approx(0.6, abs=0.03)


@given(st.integers(0, 999))
def test_ranks_are_scipys(seed):
    rng = np.random.default_rng(seed)
    x = np.where(rng.random((30, 4)) < 0.2, np.nan, rng.integers(9, size=(30, 4)))
    batch = Batch(np.arange(4), CensoredData(x, x < -1, x < -1), np.arange(30)[:, None])
    expected = np.sort(stats.rankdata(x, axis=0, nan_policy="omit"), axis=0).T - 0.5
    np.testing.assert_array_equal(structure.ranked(batch).ranks, expected)


def groups(shift, sd=1.0):
    rng = np.random.default_rng(1)
    is_second = np.arange(300) % 3 == 0
    z = np.where(is_second, shift + sd * rng.normal(size=300), rng.normal(size=300))
    return pd.DataFrame(
        {"näyte": np.where(is_second, "virtsa", "seerumi"), "A": np.exp(4 + z / 10)}
    )


@pytest.mark.parametrize(
    ("shift", "sd", "kind"),
    [
        (0.3, 1, None),
        (1.4, 1, "may_split"),
        (3.5, 1, "mixed_groups"),
        (30, 1, "mixed_groups"),
        (0, 100, "mixed_groups"),
    ],
)
def test_the_finding_follows_how_little_the_groups_overlap(shift, sd, kind):
    row = qq.reference_table(groups(shift, sd)).iloc[0]
    assert {"may_split", "mixed_groups", "two_clusters"} & set(row["findings"].split("|")) == (
        {kind} if kind else set()
    )
    assert ("CHECK_DATA" in row["status"]) == (kind == "mixed_groups")
    assert ('by="näyte"' in row["note"]) == bool(kind)
    assert (
        not findings(groups(shift, sd), by="näyte", pool=True)
        .str.contains("mixed|split|clusters")
        .any()
    )


def test_clusters_that_no_column_explains_are_still_told():
    frame = groups(30).assign(näyte=["a", "b"] * 150)
    assert "two_clusters" in findings(frame)["A"]


def test_classes_of_the_results_themselves_are_no_groups():
    frame = groups(0)
    frame["näyte"] = np.where(frame["A"] > frame["A"].median(), "korkea", "matala")
    assert "mixed_groups" not in findings(frame)["A"]


@pytest.mark.parametrize(("spread", "is_found"), [(0.2, True), (1.0, False)])
def test_controls_under_any_header_are_told_by_their_steadiness(spread, is_found):
    is_control = np.arange(100) % 5 == 0
    noise = (
        np.random.default_rng(0).normal(size=(100, 6)) * np.where(is_control, spread, 1)[:, None]
    )
    frame = pd.DataFrame(100 + 10 * noise, columns=list("ABCDEF"))
    frame["Class"] = np.where(is_control, "QC", ["C", "S"] * 50)
    assert findings(frame).str.contains("controls").all() == is_found


@pytest.mark.parametrize(
    ("given", "rows"), [("no", 2), ("False", 2), ("yes", 3), (0, 2), (np.True_, 3)]
)
def test_a_switch_given_as_text_means_what_it_says(given, rows):
    assert len(qq.reference_table(groups(0), by="näyte", pool=given)) == rows
    with pytest.raises(TypeError, match="true or false"):
        qq.reference_table(groups(0), by="näyte", pool="perhaps")

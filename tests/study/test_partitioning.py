import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import qqarray as qq
from tests.outcomes import scores

QUICK = {"model": "normal", "inference": "published"}
Z = scores(120)


def test_the_pooled_row_is_the_study_without_groups_and_says_whether_it_may_be_used():
    data = {"site": [2] * 120 + [10] * 120, "same": np.tile(Z, 2), "apart": np.r_[Z, Z + 2]}
    table = qq.reference_table(pl.DataFrame(data), by="site", pool=True, **QUICK).to_dict()
    assert table["site"].to_list() == ["2", "10", "(all)"] * 2
    whole = qq.reference_table(pl.DataFrame(data), exclude="site", **QUICK)
    assert table["upper"][2::3].to_list() == pytest.approx(whole["upper"].to_list())
    assert table["partition"].to_list() == ["combine"] * 3 + ["separate"] * 3
    assert table["partition_lahti"].to_list() == ["combine"] * 3 + ["separate"] * 3
    assert table["partition_share_below"][3:5].to_list() == pytest.approx([0.05, 0])
    assert "can share one interval" in table["note"][2]
    assert "need separate intervals. Use each group's own" in table["note"][5]
    assert set(table["format_version"]) == {1}


def test_each_bands_pooled_row_is_judged_on_that_band():
    frame = pd.DataFrame({"sex": np.repeat([*"FMFM"], 120), "age": np.repeat([20, 50], 240)})
    frame["x"] = np.r_[Z, Z, Z, Z + 2]
    table = qq.reference_table(frame, by="sex", age="age", age_bands=[18, 40, 65], pool=True)
    assert table[table["sex"] == "(all)"]["partition"].tolist() == ["combine", "separate"]


def test_bands_alone_pool_into_one_row_that_spans_them():
    frame = pd.DataFrame({"age": np.repeat([20, 50, 70], [120, 117, 3]), "x": 9 + np.tile(Z, 2)})
    table = qq.reference_table(frame, age="age", age_bands=[18, 40, 65, 80], pool=True, **QUICK)
    assert table[["age_from", "age_to", "n"]].values[2:].tolist() == [[65, 80, 3], [18, 80, 240]]
    scored = qq.score(pd.DataFrame({"age": [20, 75], "x": 9.5}), table)
    assert scored["upper"].tolist() == table["upper_reported"][[0, 3]].tolist()


def test_with_two_factors_the_one_that_matters_is_named():
    # Men are mostly old here, so by their margins both factors would seem to matter.
    sizes = [240, 60, 60, 240]
    male, old = np.repeat([0, 0, 1, 1], sizes), np.repeat([0, 1, 0, 1], sizes)
    z = np.concatenate([stats.norm.ppf((np.arange(n) + 0.5) / n) for n in sizes])
    effects = {"a": male, "b": old, "c": male + old, "d": 0, "crossed": male ^ old}
    frame = pd.DataFrame({name: z + 1.2 * effect for name, effect in effects.items()})
    frame = frame.assign(sex=np.where(male, "M", "F"), years=30 + 30 * old)
    table = qq.reference_table(frame, by="sex", age="years", age_bands=[18, 50, 80], **QUICK)
    assert table["partition_factors"][::4].tolist() == [
        "sex",
        "years",
        "sex|years",
        "none",
        "sex|years",
    ]
    assert "by sex but not by years." in table["note"][0]
    by_both = qq.reference_table(frame, by=["sex", "years"], **QUICK)
    assert by_both["partition_factors"].tolist() == table["partition_factors"].tolist()


def test_factors_that_do_not_matter_are_seldom_named():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        rng.lognormal(3, 0.4, (480, 300)).round(), columns=[f"x{i}" for i in range(300)]
    )
    frame = frame.assign(sex=[*"FM"] * 240, site=[*"AABB"] * 120)
    table = qq.reference_table(frame, by=["sex", "site"], **QUICK)
    assert (table["partition_factors"] == "none").mean() > 0.95


def test_blank_groups_and_groups_without_results_are_not_compared():
    frame = pd.DataFrame(
        {"g": np.repeat(["a", "b", "", "c"], 120), "x": np.r_[Z, Z, Z + 9, Z * np.nan]}
    )
    table = qq.reference_table(frame, by="g", **QUICK)
    assert table["g"].tolist() == ["a", "b", "c", "(blank)"]
    assert table["partition"].tolist() == ["combine", "combine", "", ""]
    assert table["partition_lahti"].tolist() == ["combine", "combine", "", ""]

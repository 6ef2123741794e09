"""reference_table: the array functions' answers, in the right rows, with their notes."""

import io
import logging
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import qqarray as qq
from qqarray.study.select import samples

PANEL = Path(__file__).parents[2] / "examples" / "panel.csv"
LIMITS = ["lower", "lower_ci_low", "lower_ci_high", "upper", "upper_ci_low", "upper_ci_high"]
Z = stats.norm.ppf((np.arange(120) + 0.5) / 120)


def ends(ri):
    return [
        ri.lower,
        ri.lower_ci.low,
        ri.lower_ci.high,
        ri.upper,
        ri.upper_ci.low,
        ri.upper_ci.high,
    ]


def test_the_columns_are_a_contract():
    table = qq.reference_table(PANEL, by="sex")
    assert list(table.columns) == [
        *["analyte", "sex", "n", "n_missing", "n_left_censored", "n_right_censored", "model"],
        *["winsor", "shape_param", "r", "pvalue", *LIMITS, "status", "note", "lower_qualifier"],
        *["upper_qualifier", "coverage", "confidence", "side", "inference", "format_version"],
        *["lower_ci_low_qualifier", "lower_ci_high_qualifier", "upper_ci_low_qualifier"],
        *["upper_ci_high_qualifier", "n_outliers", "outlier_rows", "dixon_reed_rows", "partition"],
        *["partition_z", "partition_z_critical", "partition_sd_ratio"],
        *["lower_reported", "upper_reported", "lower_decimals", "upper_decimals", "analyte_unit"],
        *["outliers", "n_excluded"],
        *["excluded", "partition_lahti", "partition_share_below", "partition_share_above"],
        *["partition_factors", "findings", "partition_advice", "interval"],
    ]
    assert table["sex"].tolist() == ["F", "M"] * 6
    assert set(table["format_version"]) == {1}


def test_normal_limits_are_the_mean_and_sd_of_each_group():
    frame = pd.read_csv(PANEL)
    table = qq.reference_table(PANEL, model="normal", by="sex", columns="TSH (mIU/L)")
    groups = frame.groupby("sex")["TSH (mIU/L)"]
    assert_allclose(table["upper"], groups.mean() + stats.norm.ppf(0.975) * groups.std())
    assert table["n"].tolist() == groups.count().tolist()
    assert table["n_missing"].tolist() == (120 - groups.count()).tolist()


def test_under_auto_each_row_is_the_fit_that_it_names():
    frame = pd.read_csv(PANEL, dtype=str)
    options = {"coverage": 0.9, "confidence": 0.8, "inference": "published"}
    for row in qq.reference_table(PANEL, by="sex", **options).to_dict("records"):
        cells = frame.loc[frame["sex"] == row["sex"], row["analyte"]]
        censored = cells.str.startswith("<", na=False).to_numpy(bool)
        x = cells.str.lstrip("<").astype(float).to_numpy()
        masks = {"left_censored": censored} if censored.any() else {}
        ri = qq.reference_interval(x, row["model"], winsor=row["winsor"], **masks, **options)
        assert_allclose([row[name] for name in LIMITS], ends(ri), rtol=1e-7)
        assert row["n_left_censored"] == censored.sum()
        assert row["note"].endswith(".")


def test_a_fractional_winsor_is_reported_as_a_count():
    frame = pd.DataFrame({"a": Z, "b": np.where(np.arange(120) % 2, Z, np.nan)})
    table = qq.reference_table(frame, model="normal", winsor=0.025)
    assert table["winsor"].tolist() == [3, 1]
    assert_allclose(
        table["upper"], qq.reference_interval(frame.values, "normal", winsor=0.025).upper
    )


def test_frames_come_back_in_kind_with_their_group_labels():
    data = {"site": [2, 10] * 60, "x": Z}
    from_pandas = qq.reference_table(pd.DataFrame(data), by="site")
    from_polars = qq.reference_table(pl.DataFrame(data), by="site")
    assert isinstance(from_pandas, pd.DataFrame)
    assert isinstance(from_polars, pl.DataFrame)
    assert from_pandas["site"].tolist() == from_polars["site"].to_list() == [2, 10]
    assert from_pandas["upper"].tolist() == from_polars["upper"].to_list()


@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_long_and_wide_agree_in_any_row_order(seed):
    wide = pd.read_csv(PANEL, dtype=str).drop(columns="simulated_subject")
    long = wide.melt(id_vars="sex").sample(frac=1, random_state=seed)
    a, b = (
        qq.reference_table(data, model="boxcox", by="sex", **options)
        .drop(columns=["outlier_rows", "dixon_reed_rows", "outliers"])
        .sort_values(["analyte", "sex"], ignore_index=True)
        for data, options in [
            (wide, {}),
            (long, {"analyte_column": "variable", "value_column": "value"}),
        ]
    )
    pd.testing.assert_frame_equal(a, b, rtol=1e-6)


def test_blocks_do_not_change_the_results(monkeypatch):
    whole = qq.reference_table(PANEL, by="sex")
    monkeypatch.setattr(samples, "BATCH_CELLS", 480)
    pd.testing.assert_frame_equal(qq.reference_table(PANEL, by="sex"), whole)


def test_a_bad_analyte_gets_a_reason_and_spoils_no_other():
    frame = pd.DataFrame({"good": 10 + Z, "flat": 1.0, "negative": Z, "none": np.nan})
    table = qq.reference_table(frame, model="boxcox").set_index("analyte")
    assert table["upper"].notna().tolist() == [True, False, False, False]
    for name, flag in [("flat", "CONSTANT"), ("negative", "NOT_POSITIVE"), ("none", "TOO_FEW")]:
        assert flag in table["status"][name].split("|")
        assert qq.Status[flag].describe()[0] in table["note"][name]
    assert qq.reference_table(frame)["upper"].notna().tolist() == [True, False, True, False]


def test_a_limit_among_censored_values_has_a_qualifier():
    frame = pd.DataFrame({"x": np.arange(1.0, 120)})
    row = qq.reference_table(frame, model="nonparametric", lod=5, uloq=118.5).iloc[0]
    # At n = 119 the limits are ranks 3 and 117, and their CIs ranks 1 to 7 and 113 to 119.
    assert [row[name] for name in LIMITS] == [5, 5, 7, 117, 113, 118.5]
    assert [row[f"{name}_qualifier"] for name in LIMITS] == ["<", "<", "", "", "", ">"]


def test_outliers_and_stray_text_are_named_by_row_and_nothing_is_dropped():
    cells = [*(100 + 5 * Z[5:-5]).round(1), "haemolysed", 900]
    file = io.StringIO("x\n" + "\n".join(map(str, cells)))
    row = qq.reference_table(file, model="normal").iloc[0]
    assert (row["n"], row["n_missing"], row["dixon_reed_rows"]) == (111, 1, "113")
    assert "113" in row["outlier_rows"].split("|")
    assert row["n_outliers"] == len(row["outlier_rows"].split("|"))
    assert '"haemolysed" in row 112' in row["note"]
    assert "not removed" in row["note"]


def test_each_group_is_held_against_the_most_unlike_one():
    frame = pd.DataFrame(
        {
            "status": np.repeat(["a", "b", "c"], 120),
            "same": np.tile(Z, 3),
            "shifted": np.concatenate([Z, Z + 0.3, Z + 0.6]),
            "spread": np.concatenate([Z, Z, 2 * Z]),
        }
    )
    table = qq.reference_table(frame, model="normal", by="status")
    assert table["status (group)"].tolist() == ["a", "b", "c"] * 3
    assert table["partition"].tolist() == (
        ["combine"] * 3 + ["separate", "combine", "separate"] + ["separate"] * 3
    )
    assert table["partition_z"][3] == pytest.approx(stats.ttest_ind(Z + 0.6, Z).statistic)
    assert table["partition_z_critical"][3] == pytest.approx(3)
    assert table["partition_sd_ratio"][6] == pytest.approx(2)
    assert table["partition_advice"].tolist() == ["pool"] * 3 + ["separate"] * 6


def test_skipped_columns_are_logged(caplog):
    with caplog.at_level(logging.WARNING, "qqarray"):
        qq.reference_table(PANEL, model="normal")
    assert caplog.messages == ["Skipped as identifier: simulated_subject.", "Skipped as text: sex."]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "weibull"}, "model"),
        ({"coverage": 95}, "coverage"),
        ({"winsor": 0.7}, "winsor"),
        ({"shape_param": 0}, "named model"),
        ({"model": "robust", "winsor": 2}, "winsor"),
        ({"colums": "x"}, "colums"),
    ],
)
def test_a_wrong_call_names_the_argument(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        qq.reference_table(PANEL, **options)


def test_an_array_is_pointed_to_reference_interval():
    with pytest.raises(TypeError, match="reference_interval"):
        qq.reference_table(Z)


def test_the_jax_backend_agrees_and_leaves_jax_as_it_was():
    import jax

    options = {"model": "normal", "inference": "published", "columns": ["ALT (U/L)", "CRP (mg/L)"]}
    on_jax = qq.reference_table(PANEL, backend="jax", **options)
    pd.testing.assert_frame_equal(on_jax, qq.reference_table(PANEL, **options), rtol=1e-6)
    assert not jax.config.jax_enable_x64


@pytest.mark.parametrize("name", ["make_panel.py", "make_export.py"])
def test_the_examples_are_what_their_script_writes(tmp_path, name):
    script = tmp_path / name
    script.write_bytes(PANEL.with_name(script.name).read_bytes())
    subprocess.run([sys.executable, script], check=True)
    written = list(tmp_path.glob("*.csv"))
    assert len(written) > 1
    for file in written:
        assert file.read_bytes() == PANEL.with_name(file.name).read_bytes()

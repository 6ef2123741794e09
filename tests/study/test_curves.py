"""Curves in a study: their bins, their own table, and their plots."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import qqarray as qq
from benchmarks.curves.truths import TRUTHS
from qqarray.common.errors import InputError
from qqarray.report import plot_curves
from qqarray.report.plots import age_curves
from qqarray.tables import carry_out

Z = stats.norm.isf(0.025)


def children(n=1200, seed=0):
    random = np.random.default_rng(seed)
    age = np.floor(1800 * random.random(n)) / 100
    names = {"ALP": "Peak at puberty", "T": "Hundredfold rise", "Na": "Flat"}
    values = {k: TRUTHS[v].value(age, random.standard_normal(n)) for k, v in names.items()}
    return pd.DataFrame({"sex": np.resize(["F", "M"], n), "age": age, **values})


def room(curves, start, stop, tolerance):
    """The least and the greatest constant that each limit may have over these ages."""
    ages = np.clip(np.linspace(start, stop, 300), curves.youngest, curves.oldest)
    least, most = (
        np.array([curves.quantile(stats.norm.cdf(z + shift), ages) for z in (-Z, Z)])
        for shift in (-tolerance, tolerance)
    )
    return least.max(axis=1), most.min(axis=1)


@pytest.mark.parametrize("tolerance", [0.2, 0.4, 1])
def test_bins_stay_within_the_tolerance_or_are_flagged(tolerance):
    data = children()
    table = qq.reference_table(data, age="age", bin_tolerance=tolerance, exclude="sex")
    assert (table.bin_tolerance == tolerance).all()
    for name, bins in table.groupby("analyte"):
        curves = qq.reference_curves(data[name], data.age)
        edges = [*bins.age_from, 18]
        assert edges == [0, *bins.age_to]
        assert all(round((20 if edge < 1 else 2) * edge, 9) % 1 == 0 for edge in edges)
        assert bins.n.tolist() == np.histogram(data.age, edges)[0].tolist()
        for row in bins.itertuples():
            least, most = room(curves, row.age_from, row.age_to, tolerance + 0.005)
            is_near = ((least <= [row.lower, row.upper]) & (most >= [row.lower, row.upper])).all()
            assert is_near or ("too steep" in row.note and row.age_to - row.age_from <= 1)
            assert ("SMALL_SAMPLE" in row.status) == (row.n < 20)
            assert row.upper_ci_low < row.upper < row.upper_ci_high


def test_bins_reach_only_the_ages_that_were_seen():
    data = children()[["age", "ALP"]]
    whole = qq.reference_table(data.assign(age=np.floor(data.age)), age="age")
    assert (whole.age_from % 1 == 0).all()
    assert ((whole.upper_ci_low < whole.upper) & (whole.upper < whole.upper_ci_high)).all()
    assert whole.age_to.iloc[-1] == 18
    part = qq.reference_table(data[(data.age >= 0.3) & ~data.age.between(5, 11)], age="age")
    patients = pd.DataFrame({"age": [0.1, 0.4, 8, 12, 19], "ALP": 900})
    assert qq.score(patients, part).flag.tolist() == ["", "H", "", "H", ""]


def test_stored_bins_score_and_verify_new_subjects(tmp_path):
    bins, curves = tmp_path / "bins.csv", tmp_path / "curves.csv"
    data = children(3000)
    qq.reference_table(data, age="age", by="sex", lod={"T": 3}, out=bins, curves=curves)
    flags = qq.score(children(3000, seed=1), bins)
    assert 0.02 < (flags.flag == "H").mean() < 0.04
    checked = qq.verify(children(3000, seed=1), bins)
    assert (checked.verdict[checked.n >= 20] == "pass").mean() > 0.8
    assert (pd.read_csv(bins).analyte == "Na").sum() == 2
    young = pd.read_csv(bins).query("analyte == 'T' and age_from == 0")
    assert young[["lower_qualifier", "lower"]].to_numpy().tolist() == [["<", 3]] * 2

    written, boys = pd.read_csv(curves).query("analyte == 'ALP' and sex == 'M'"), data[1::2]
    expected = qq.reference_curves(boys.ALP, boys.age).at(written.age)
    assert len(written) > 100
    np.testing.assert_allclose(written.upper_ci_high, expected.upper_ci.high)


def test_a_gross_error_is_named_in_its_bin_and_a_failure_has_one_row(tmp_path):
    data = children().drop(columns="sex")
    data.loc[7, ["age", "T"]], data.loc[30:, "Na"] = [2.5, 400], np.nan
    files = {"curves": tmp_path / "curves.json", "report": tmp_path / "report.html", "max_plots": 2}
    study = carry_out("fit", data, {"age": "age", **files})
    table = pd.DataFrame(study.table)
    (flagged,) = table[table.status == "CHECK_DATA"].itertuples()
    assert flagged.age_from <= 2.5 < flagged.age_to
    assert "400" in flagged.note
    assert table.query("analyte == 'Na'")[["n", "status"]].to_numpy().tolist() == [[30, "TOO_FEW"]]


def test_curves_too_steep_for_any_bins_say_so():
    data = children(400)[["age"]]
    data["days"] = (365 * data.age + 1) * np.random.default_rng(0).normal(1, 1e-4, 400)
    table = qq.reference_table(data, age="age")
    assert table.status.str.contains("POOR_FIT").any()
    assert "too steep" in table.note.iloc[0]


@pytest.mark.parametrize("options", [{"model": "boxcox"}, {"winsor": 2}, {"bin_tolerance": 0}])
def test_options_that_curves_cannot_honour_are_refused(options):
    with pytest.raises(InputError) as error:
        qq.reference_table(children(50), age="age", **options)
    assert error.value.option == next(iter(options))


def test_the_report_draws_the_bins_the_shares_flagged_and_the_z_scores(tmp_path):
    data, page = children(600), tmp_path / "report.html"
    options = {"age": "age", "columns": ["T"], "lod": 3, "side": "upper", "report": page}
    study = carry_out("fit", data, options)
    assert "within 0.4 SD" in page.read_text(encoding="utf-8")
    (exhibit,), axes = age_curves.exhibits(study), Figure().subplots(3)
    for draw, ax in zip(exhibit.panels, axes, strict=True):
        draw(ax)
    (bins,) = (each for each in axes[0].collections if each.get_label() == "Bins")
    assert [segment[0, 1] for segment in bins.get_segments()] == study.table["upper"].tolist()
    assert axes[1].lines[-1].get_ydata().mean() == pytest.approx(5, abs=1.5)
    scores, z = axes[2].lines[0].get_data()
    assert len(z) == (data["T"] >= 3).sum()
    assert np.abs(z - scores).mean() < 0.1


def test_plot_curves_draws_one_analyte():
    data = children(300)
    ax = plot_curves(qq.reference_curves(data.ALP, data.age), data.ALP, data.age, ax=Figure().gca())
    assert len(ax.lines[-1].get_xdata()) == 300
    with pytest.raises(InputError, match="one analyte"):
        plot_curves(qq.reference_curves(data[["ALP", "T"]], data.age))

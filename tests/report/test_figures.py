"""The report's figures: their facts, their panels, and the details of each plot."""

import base64
import struct

import numpy as np
import pytest
from hypothesis import given, strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import qqarray as qq
from qqarray.report import plot_healthy_qq, plot_histogram, plot_qq, plot_shape
from qqarray.report.html import figures
from qqarray.report.plots import canvas, histogram, indirect, qq as qq_plot
from qqarray.report.plots.histogram import DrawnLimit
from tests.outcomes import PAPER, outcome, scores, sodium, study

Z = scores(80)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_rows_facts_are_its_limits_its_counts_and_its_model():
    data = {"id": [f"S{k}" for k in range(122)], "Na": np.r_[140, np.nan, sodium()]}
    found = study(data, drop="S0", lod=135.6, winsor=1, side="upper", **PAPER)
    limit, *facts = figures._study_facts(found, 0)
    assert limit.startswith("Upper limit 143.3 (142.")
    counts = "n = 120, 1 winsorized at each end, 2 below a limit"
    assert facts == [counts, "1 missing", "1 excluded", "Normal"]
    assert figures._study_facts(study({"Na": sodium()}), 0)[-1].startswith("Box-Cox normality")
    assert figures._study_facts(study({"Na": sodium(3)}), 0) == ["n = 3"]


@pytest.mark.parametrize(("model", "count"), [("local", 2), ("normal", 2), ("boxcox", 3)])
def test_a_model_with_a_shape_gets_a_third_plot(model, count):
    assert len(figures._study_panels(study({"Na": sodium()}, model=model), 0)) == count


def test_a_large_first_plot_has_a_row_to_itself():
    boxes = []
    draw = [lambda ax: boxes.append(ax.get_position())] * 3
    sizes = [
        struct.unpack(">II", base64.b64decode(figures._image(draw, is_large))[16:24])
        for is_large in [False, True]
    ]
    assert sizes[0][0] == sizes[1][0]
    assert sizes[1][1] > 2 * sizes[0][1]
    (a, b, c), (large, d, e) = boxes[:3], boxes[3:]
    assert 0 < a.x0 < a.x1 < b.x0 < b.x1 < c.x0 < c.x1 < 1
    assert 0 < d.y0 < d.y1 < large.y0 < large.y1 < 1
    assert (large.x0, large.x1) == pytest.approx((d.x0, e.x1))
    assert large.height > d.height


def test_results_that_cannot_be_drawn_get_no_image():
    found = study({"a": sodium(30) * 1e200, "b": [np.nan] * 30}, columns=["a", "b"], **PAPER)
    articles, possible = figures.make_articles(found, 5)
    assert ([each.image for each in articles], possible) == ([None, None], 2)


def test_a_verification_draws_its_results_in_the_files_order(ax):
    values = ["<130", 140.5, ">150", *[141.5] * 17]
    found = outcome("verify", {"Na": values}, limits={"Na": (135, np.inf)})
    assert figures.article_of(found, 0).facts == ["Pass", "1 of 20 outside"]
    figures._verification_panels(found, 0)[1](ax)
    measured, below, above, limit = (line.get_xydata().tolist() for line in ax.lines)
    assert (measured[0], len(measured)) == ([2, 140.5], 18)
    assert (below, above, limit[0][1]) == ([[1, 130]], [[3, 150]], 135)


@given(st.integers(5, 5000), st.sampled_from([0.01, 0.1, 1]), st.integers(0, 99))
def test_bins_are_whole_steps_between_the_results_and_hold_them_all(n, step, seed):
    values = np.rint(np.random.default_rng(seed).normal(50, 9, n) / step) * step
    edges = canvas.bin_edges(values, step)
    assert_allclose(edges / step % 1, 0.5, atol=1e-6)
    assert edges[0] == pytest.approx(values.min() - step / 2)
    assert edges[-2] < values.max() < edges[-1]
    if step == 0.01:
        assert len(edges) - 1 == pytest.approx(min(2.5 * n**0.4, 60), abs=2)


def test_the_view_takes_in_what_lies_within_one_width_of_the_bulk():
    bulk = np.linspace(0, 100, 2001) / 0.9 - 50 / 9
    limits = [DrawnLimit(50, "", (-np.inf, 150))]
    assert histogram.view_of(np.r_[-110, -90, bulk, 190, 210], limits) == (-90, 190)
    assert histogram.view_of(bulk, limits) == (bulk[0], 150)
    assert histogram.view_of(np.r_[[1.0] * 99, 9], []) == (1, 9)


def test_the_axis_counts_what_the_histogram_cannot_place():
    x = np.r_[sodium(), np.inf, 1e4, np.nan, np.nan, np.nan, np.nan]
    left = np.arange(len(x)) >= 123
    bars = histogram.histogram_of(x, {"left_censored": left}, [])
    assert bars.axis_label == "Result (2 beyond the axis; 3 censored at an unknown limit)"
    assert bars.total.sum() == 120
    assert bars.view == (bars.edges[0], bars.edges[-1])
    assert_allclose(bars.edges / 0.1 % 1, 0.5, atol=1e-6)


@pytest.mark.parametrize(
    ("side", "name"), [("both", "limits 136.1 and 143.9"), ("upper", "limit 143.3")]
)
def test_the_histograms_legend_names_the_limits_once_and_clears_the_bars(ax, side, name):
    plot_histogram(sodium(), ax=ax, side=side, **PAPER)
    assert legend(ax) == [name, "90% CI"]
    heights, edges, _ = ax.patches[0].get_data()
    assert ax.get_ylim()[0] == 0
    assert 0.7 < heights.max() / ax.get_ylim()[1] < 0.82
    left, right = ax.get_xlim()
    assert left < edges[0] < edges[-1] < right < left + 1.2 * np.ptp(edges)


def test_an_endless_ci_runs_off_the_edge(ax):
    plot_histogram(sodium(60), "nonparametric", ax=ax)
    lower, upper = (patch.get_bbox().intervalx for patch in ax.patches[1:])
    assert -np.inf < lower[0] < ax.get_xlim()[0] < ax.get_xlim()[1] < upper[1] < np.inf


def test_a_qq_plot_names_its_scale_and_its_test(ax):
    plot_qq(np.exp(Z), "boxcox", ax=ax, shape_param=0)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Normal score", "Transformed (Box-Cox, λ = 0)")
    assert legend(ax)[0].startswith("r = 1.0000, P = ")
    heavy = plot_qq(9 + stats.t.ppf(stats.norm.cdf(Z), 5), "t", ax=Figure().subplots())
    assert heavy.get_xlabel().endswith("ν = 5)")
    assert heavy.get_ylabel() == "Result"
    ranks = plot_qq(Z, "nonparametric", ax=Figure().subplots())
    assert "not used for the limits" in ranks.get_xlabel()


def test_z_scores_have_the_diagonal_as_their_line(ax):
    plot_qq(1e9 * (10 + Z) ** -0.5, "boxcox", ax=ax)
    assert_allclose(ax.lines[-1].get_ydata(), ax.lines[-1].get_xdata())


def test_the_local_plot_holds_its_points_between_round_ticks(ax):
    x = np.exp(3 + 0.5 * Z)
    plot_qq(x, ax=ax, uloq=50.0)
    assert legend(ax) == ["above limit", "local line", "limit"]
    (low, high), ticks = np.log(ax.get_ylim()), ax.get_yticks()
    span = np.log(50 / x[0])
    assert (np.log(x[0]) - low, high - np.log(50)) == pytest.approx([0.05 * span] * 2, rel=0.2)
    assert len(ticks) >= 5
    assert (ticks % 1 == 0).all()
    assert low <= np.log(ticks[0]) < np.log(ticks[-1]) <= high


def test_a_local_line_reaches_one_and_a_half_bandwidths_and_not_past_the_points():
    interval = qq.reference_interval(Z + 9)
    lower, upper = qq_plot.local_lines(qq.qq_points(Z + 9), interval)
    inner = upper.score - 1.5 * interval.details.bandwidth
    assert (upper.scores[0], upper.scores[-1]) == pytest.approx((inner, Z[-1]))
    assert (lower.scores[0], lower.scores[-1]) == pytest.approx((Z[0], -inner))


@pytest.mark.parametrize(
    ("wanted", "ticks"),
    [
        ([0.13, 0.42, 0.77], [0.2, 0.4, 0.8]),
        ([103, 197, 290], [100, 200, 300]),
        ([-0.4, 1.7, 13, 260], [0, 2, 15, 300]),
    ],
)
def test_ticks_are_as_round_as_their_spacing_allows(wanted, ticks):
    assert_allclose(qq_plot._round_ticks(np.array(wanted)), ticks)


def test_a_real_extreme_is_told_from_an_error(ax):
    plot_qq([*(140 + 2 * Z), 200, 1400], ax=ax)
    assert legend(ax)[:2] == ["far apart: 200", "gross error: 1400"]
    assert len(ax.lines[0].get_xdata()) == 80


def test_points_above_an_unknown_limit_are_at_the_top(ax):
    plot_qq(np.where(Z > 2, np.nan, Z), "normal", ax=ax, right_censored=Z > 2)
    assert_allclose(ax.lines[1].get_ydata(), [0.98] * 2)


def test_a_large_sample_keeps_its_tails_whole(ax):
    x = scores(6000)
    drawn = plot_qq(x, "normal", ax=ax).lines[0].get_ydata()
    assert drawn.tolist() == [*x[:500], *x[500:-500:10], *x[-500:]]


@pytest.mark.parametrize(("lowest", "label"), [(0.1, "Box-Cox λ"), (0.0, "c")])
def test_the_defaults_shape_is_that_of_a_transform_that_takes_its_values(ax, lowest, label):
    plot_shape(np.r_[lowest, np.exp(Z)], ax=ax)
    assert ax.get_xlabel().endswith(label)
    assert ax.get_xscale() == ("linear" if lowest else "log")


def test_the_shape_is_drawn_over_the_bounds_that_were_given(ax):
    plot_shape(np.exp(Z), "boxcox", ax=ax, bounds=(-0.5, 1))
    assert ax.lines[0].get_xdata()[[0, -1]].tolist() == [-0.5, 1]


PATIENTS = np.r_[30 * np.exp(0.3 * scores(2000)), 110 + 15 * scores(400)].round()


def test_the_healthy_qq_plot_has_its_diagonal_and_its_limits(ax):
    plot_healthy_qq(PATIENTS, ax=ax)
    points, diagonal, *limits = ax.lines
    assert (diagonal.get_xy1(), diagonal.get_slope()) == ((0, 0), 1)
    assert_allclose([line.get_ydata()[0] for line in limits], [-1.96, 1.96], atol=0.15)
    assert legend(ax) == ["healthy part", "limits"]
    assert ax.get_xlim() == ax.get_ylim() == (-3.5, 3.5)
    assert_allclose(ax.get_yticks(), np.arange(-3, 4), atol=0.35)
    x, y = points.get_data()
    assert y[np.argmin(np.abs(y))] == pytest.approx(x[np.argmin(np.abs(y))])


def test_an_indirect_row_tells_the_range_that_the_limit_in_use_allows():
    limits = {"x": (17, 40)}
    found = study(
        {"x": PATIENTS, "y": [*sodium(), *[np.nan] * 2280]}, model="indirect", limits=limits
    )
    (exhibit,) = indirect.exhibits(found)
    low, high = (found.table[f"upper_permissible_{side}"][0] for side in ["low", "high"])
    assert exhibit.sentences[1] == (
        "The upper limit is outside the permissible uncertainty of the 40 in use, "
        f"which is {low:.1f} to {high:.1f}."
    )
    assert len(indirect.methods(found)) == 2
    assert len(indirect.cautions(found)) == 1
    direct = study({"x": sodium()}, **PAPER)
    assert indirect.methods(direct) == indirect.cautions(direct) == []


def test_a_named_models_plots_take_the_shape_that_was_fixed(ax):
    found = study({"x": np.exp(Z)}, model="boxcox", shape_param=0.5)
    figures._study_panels(found, 0)[1](ax)
    assert ax.get_ylabel() == "Transformed (Box-Cox, λ = 0.5)"
    assert qq_plot.shape_phrase("boxcox", np.nan) == "Box-Cox"

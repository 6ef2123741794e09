import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import qqarray as qq
from qqarray.report import plot_histogram, plot_qq, plot_shape
from tests.outcomes import scores
from tests.report.conftest import lines

Z = scores(40)
X = np.random.default_rng(1).lognormal(1, 0.5, 80)


def test_the_qq_plot_marks_censored_and_winsorized_points(ax):
    assert plot_qq(10 + 2 * Z, "normal", ax=ax, lod=7, winsor=2) is ax
    drawn = lines(ax)
    assert drawn["below limit"][:, 1].tolist() == [7] * 3
    assert (drawn["below limit"][:, 0] < Z[3]).all()
    assert_allclose(drawn["winsorized"], [[z, 10 + 2 * z] for z in Z[-2:]])
    line = ax.lines[-1].get_xydata()
    assert_allclose(line[:, 1], 10 + 2 * line[:, 0])


def test_the_qq_plot_is_on_the_transformed_scale(ax):
    plot_qq(X, "boxcox", ax=ax, shape_param=0.5)
    assert_allclose(ax.lines[0].get_ydata(), stats.boxcox(np.sort(X), 0.5))


def test_a_collapsed_textbook_scale_gives_way_to_z_scores(ax):
    plot_qq(1e9 * (10 + Z) ** -0.5, "boxcox", ax=ax)
    assert_allclose(ax.lines[0].get_ydata(), Z, atol=0.05)


def test_points_at_an_unknown_limit_are_drawn_at_the_edge(ax):
    plot_qq(np.where(Z < -1.5, np.nan, Z), "normal", ax=ax, left_censored=Z < -1.5)
    (edge,) = (line for line in ax.lines if line.get_label() == "below limit")
    drawn_at = edge.get_transform().transform(edge.get_xydata())
    assert_allclose(ax.transAxes.inverted().transform(drawn_at)[:, 1], [0] * 3, atol=0.03)


def test_the_shape_curve_is_scipys(ax):
    shapes, r = plot_shape(X, "boxcox", ax=ax).lines[0].get_data()
    z = scores(80)
    assert_allclose(r, [stats.pearsonr(stats.boxcox(np.sort(X), s), z)[0] for s in shapes])


@pytest.mark.parametrize("model", ["boxcox", "manly", "glog", "t"])
def test_the_marked_shape_is_the_curves_peak(ax, model):
    plot_shape(X, model, ax=ax, left_censored=X < 1.2, uloq=7.0)
    assert ax.lines[-1].get_ydata()[0] == pytest.approx(
        np.nanmax(ax.lines[0].get_ydata()), abs=1e-7
    )


def test_the_histogram_counts_everyone_and_shows_the_limits(ax):
    plot_histogram(X, "boxcox", ax=ax, lod=1.5)
    interval = qq.reference_interval(X, "boxcox", lod=1.5)
    assert [line.get_xdata()[0] for line in ax.lines] == [interval.lower, interval.upper]
    measured, total, _, band = ax.patches
    assert measured.get_data().values.sum() == (X >= 1.5).sum()
    assert total.get_data().values.sum() == 80
    assert_allclose(band.get_bbox().intervalx, [interval.upper_ci.low, interval.upper_ci.high])


def test_a_value_beyond_the_histogram_is_owned_up_to(ax):
    assert "1 beyond" in plot_histogram([*X, 1e4], "nonparametric", ax=ax).get_xlabel()


@pytest.mark.parametrize("plot", [plot_qq, plot_shape, plot_histogram])
@pytest.mark.parametrize("x", [[1.0] * 9, [np.nan] * 9, [*X, np.inf], [*X, -1]])
@pytest.mark.parametrize("model", ["local", "boxcox"])
def test_bad_data_and_mathematical_names_still_draw(ax, plot, x, model):
    plot(x, model, ax=ax, label=r"$\nonsense{$")
    ax.figure.savefig(io.BytesIO(), dpi=20)
    assert ax.get_title() == r"$\nonsense{$"


def test_wrong_calls(ax):
    with pytest.raises(ValueError, match="one analyte"):
        plot_qq(np.ones((9, 2)), "normal", ax=ax)
    with pytest.raises(ValueError, match="must have a shape"):
        plot_shape(X, "normal", ax=ax)


def test_the_default_qq_plot_has_a_straight_line_through_each_limit(ax):
    plot_qq(X, ax=ax, coverage=0.9)
    interval = qq.reference_interval(X, coverage=0.9)
    z = interval.details.upper_score
    assert stats.norm.ppf(0.95) < z < 1.75
    points, lower, lower_mark, upper, upper_mark = (line.get_xydata() for line in ax.lines)
    assert_allclose(points[:, 1], np.sort(X))
    for line, mark, limit in [
        (lower, lower_mark, (-z, interval.lower)),
        (upper, upper_mark, (z, interval.upper)),
    ]:
        assert_allclose(mark, [limit])
        on_screen = ax.transData.transform(np.vstack([line, mark]))
        assert np.corrcoef(on_screen.T)[0, 1] == pytest.approx(1, abs=1e-9)
    assert lower[:, 0].max() < 0 < upper[:, 0].min()


@pytest.mark.parametrize(("error", "edge"), [(43, 1), (-999, 0)])
def test_a_gross_error_is_named_at_the_edge_and_leaves_the_scale_alone(ax, error, edge):
    plot_qq([*(4.2 + 0.35 * Z), error], ax=ax)
    (mark,) = (line for line in ax.lines if line.get_label() == f"gross error: {error}")
    assert mark.get_ydata() == pytest.approx([edge], abs=0.03)
    assert 2.5 < ax.get_ylim()[0] < ax.get_ylim()[1] < 6


def test_a_limit_in_the_censored_range_is_a_bound_with_no_line(ax):
    plot_qq(X, ax=ax, lod=1.8)
    assert [line.get_xdata()[0] > 0 for line in ax.lines if line.get_marker() == "D"] == [True]
    legend = plot_histogram(X, ax=Figure().subplots(), lod=1.8).get_legend()
    assert any("<1.8 and" in text.get_text() for text in legend.get_texts())

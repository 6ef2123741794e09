"""The plots of age curves, on results whose true curves are known."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import qqarray as qq
from qqarray.report import plot_curves
from qqarray.report.html.figures import article_of
from qqarray.report.plots import age_curves
from tests.outcomes import scores, shuffled, study
from tests.report.conftest import axes, lines

N = 600
AGE, Z = np.linspace(2, 18, N), shuffled(scores(N))
X = 100 + 2 * AGE + 5 * Z


@functools.cache
def panels(side="both"):
    """With the lowest result censored, the highest too, and one gross error."""
    cells = X.round(2).astype(object)
    cells[[10, 300, 590]] = "<90", 400, ">150"
    found = study({"sex": "F", "age": AGE, "x": cells}, by="sex", age="age", side=side, unit="U/L")
    (exhibit,) = age_curves.exhibits(found)
    drawn = [axes() for _ in exhibit.panels]
    for draw, ax in zip(exhibit.panels, drawn, strict=True):
        draw(ax)
    return found, exhibit, drawn


def test_the_limits_and_the_median_run_from_the_youngest_to_the_oldest():
    ax = plot_curves(qq.reference_curves(X, AGE), X, AGE, ax=axes())
    lower, upper, median, points = (line.get_xydata() for line in ax.lines)
    for line, z in [(lower, -1.96), (upper, 1.96), (median, 0)]:
        assert line[[0, -1], 0].tolist() == [2, 18]
        assert_allclose(line[:, 1], 100 + 2 * line[:, 0] + 5 * z, atol=2)
    assert np.median(median[:, 0]) == pytest.approx(6, abs=0.1)
    assert points.tolist() == np.c_[AGE, X].tolist()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["Limits", "Median"]
    assert ax.get_yscale() == "linear"
    low, high = min(X.min(), lower[:, 1].min()), max(X.max(), upper[:, 1].max())
    assert_allclose(ax.get_ylim(), [low - (high - low) / 30, high + (high - low) / 30])


def test_limits_that_span_a_wide_ratio_are_on_logs_with_far_results_at_the_edge():
    x = np.exp(AGE / 4 + 0.2 * Z)
    ax = plot_curves(qq.reference_curves(x, AGE), [1e-6, 5, 1e6], [3, 6, 9], ax=axes())
    low, high = ax.lines[0].get_ydata().min(), ax.lines[1].get_ydata().max()
    assert ax.get_yscale() == "log"
    assert_allclose(lines(ax)["Off the scale"], [[3, low / 4], [9, 4 * high]])
    assert_allclose(ax.get_ylim(), [low / 4 / 1.15, 4 * high * 1.15])


def test_of_very_many_results_some_are_drawn_and_all_that_are_far():
    x, age = np.tile(X, 10), np.tile(AGE, 10)
    x[[1, 2]] = -1e4, 1e4
    ax = plot_curves(qq.reference_curves(X, AGE), x, age, ax=axes())
    low, high = ax.lines[0].get_ydata().min(), ax.lines[1].get_ydata().max()
    assert len(ax.lines[3].get_xdata()) == 2000
    edges = [low - 0.3 * (high - low), high + 0.6 * (high - low)]
    assert_allclose(lines(ax)["Off the scale"][:, 1], edges)


def test_wrong_calls():
    with pytest.raises(ValueError, match="of one analyte"):
        plot_curves(qq.reference_curves(np.c_[X, X], AGE), ax=axes())
    with pytest.raises(ValueError, match="x has 2 values, and age has 1"):
        plot_curves(qq.reference_curves(X, AGE), [1, 2], [1], ax=axes())


def test_the_report_marks_censored_results_and_draws_the_bins():
    found, exhibit, (ax, _, _) = panels()
    drawn = lines(ax)
    assert drawn["Below the assay's limit"].tolist() == [[AGE[10], 90]]
    assert drawn["Above the assay's limit"].tolist() == [[AGE[590], 150]]
    assert drawn["Off the scale"][:, 0].tolist() == [AGE[300]]
    assert len(ax.lines[3].get_xdata()) == N - 3
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("age", "U/L")
    (bins,) = (each for each in ax.collections if each.get_label() == "Bins")
    assert [segment[0, 1] for segment in bins.get_segments()] == found.table["lower"].tolist()
    assert exhibit.first_is_large


def test_the_shares_flagged_are_those_of_equal_groups_beside_what_chance_allows():
    found, exhibit, (_, ax, _) = panels()
    fit = found.curves[0].curve
    limits, x = fit.curves.at(AGE), fit.results.values
    flagged = {"Below": x < limits.lower, "Above": x > limits.upper}
    starts = [0, 149, 299, 449]
    sizes = np.diff([*starts, N])
    for name, beyond in flagged.items():
        expected = np.add.reduceat(np.c_[AGE, 100 * beyond], starts) / sizes[:, None]
        assert_allclose(lines(ax)[name], expected)
        assert f"{beyond.mean():.1%} {name.lower()}" in exhibit.sentences[0]
    chance = ax.patches[0].get_data()
    assert_allclose(chance.values, 100 * stats.binom.ppf(0.975, sizes, 0.025) / sizes)
    assert_allclose(chance.baseline, 100 * stats.binom.ppf(0.025, sizes, 0.025) / sizes)
    assert ax.lines[0].get_ydata()[0] == pytest.approx(2.5)
    assert ax.get_ylim()[0] == 0 < chance.values.max() < ax.get_ylim()[1] < 12


@pytest.mark.parametrize(("side", "limits"), [("both", [-1.96, 1.96]), ("upper", [1.645])])
def test_z_scores_follow_the_diagonal_between_the_limits(side, limits):
    ax = panels(side)[2][2]
    points, far, diagonal, *dotted = ax.lines
    assert len(points.get_xdata()) == N - 3
    assert_allclose(points.get_ydata(), points.get_xdata(), atol=0.45)
    assert_allclose(far.get_xydata(), [[scores(N)[-1], 6]], atol=0.5)
    assert (diagonal.get_xy1(), diagonal.get_slope()) == ((0, 0), 1)
    assert_allclose([line.get_ydata()[0] for line in dotted], limits, atol=1e-3)


def test_one_figure_serves_all_the_bins_and_a_note_names_its_own():
    found = panels()[0]
    article = article_of(found, 1)
    assert (article.rows, article.group) == (list(range(len(found))), "F")
    assert article.facts == ["n = 600"]
    assert article.sentences[0][1] is False
    named = [text for text, _ in article.sentences if "(400)" in text]
    assert len(named) == 1
    assert named[0].startswith("F, ")


def test_without_curves_the_results_alone_are_drawn():
    found = study({"age": AGE[::30], "x": X[::30]}, age="age")
    (exhibit,) = age_curves.exhibits(found)
    (draw,) = exhibit.panels
    draw(ax := axes())
    assert [line.get_ydata().tolist() for line in ax.lines] == [X[::30].tolist()]
    assert age_curves.cautions(found) == []
    assert found.table["status"].tolist() == ["TOO_FEW"]
    assert [found.table[end][0] for end in ["age_from", "age_to"]] == [-np.inf, np.inf]

"""The plots of the healthy part."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import qqarray as qq
from qqarray.report import plot_healthy, plot_healthy_qq
from qqarray.report.plots.indirect import healthy_points

HEALTHY = stats.lognorm(0.3, scale=30)
LEVELS = (np.arange(8_000) + 0.5) / 8_000
RESULTS = np.append(HEALTHY.ppf(LEVELS), stats.norm(110, 15).ppf(LEVELS[::4])).round()


def test_the_curve_is_the_healthy_count_in_each_bar():
    ax = plot_healthy(RESULTS, ax=Figure().subplots())
    width = np.diff(ax.patches[0].get_data().edges)[0]
    (curve,) = [line for line in ax.lines if re.fullmatch("healthy (79|80|81)%", line.get_label())]
    x, heights = curve.get_data()
    expected = 8_000 * (HEALTHY.cdf(x + width / 2) - HEALTHY.cdf(x - width / 2))
    np.testing.assert_allclose(heights, expected, atol=0.02 * expected.max())


@pytest.mark.parametrize("censoring", [{}, {"lod": 33}])
def test_points_have_their_true_scores_where_all_are_healthy(censoring):
    part = qq.reference_interval(RESULTS, "indirect", **censoring).details
    results, scores = healthy_points(RESULTS, part, **censoring)
    central = np.abs(scores) < 1.5
    assert central.sum() > 10
    np.testing.assert_allclose(scores[central], np.log(results[central] / 30) / 0.3, atol=0.15)


def test_the_qq_plot_is_labelled_in_results():
    ax = plot_healthy_qq(RESULTS, ax=Figure().subplots())
    labels = np.array([float(label.get_text()) for label in ax.get_yticklabels()])
    np.testing.assert_allclose(ax.get_yticks(), np.log(labels / 30) / 0.3, atol=0.15)


@pytest.mark.parametrize("plot", [plot_healthy, plot_healthy_qq])
def test_too_few_results_draw_no_healthy_part(plot):
    assert not plot(RESULTS[::100], ax=Figure().subplots()).lines

"""Indirect limits for people: the healthy part in two plots, and the limits in use."""

from collections.abc import Iterator
from functools import partial
from typing import Any, cast

import numpy as np
from scipy import special

from ..._arrays.columns import ENDS
from ...api import reference_interval
from ...backends.numpy.runner import BACKEND
from ...core.base.observations import Observations, with_censoring
from ...core.indirect import HealthyPart
from ...core.indirect.pooling import score_in
from ...core.sample.counts import ValueCounts
from ...display.rounding import show_number
from ...display.view import limit_in_use
from ...results import ReferenceInterval
from ...study.records import Study
from . import canvas
from .histogram import plot_histogram

MODEL_NAME = "indirect"
_POINTS, _REACH = 150, 3.5
"""A QQ plot has this many points at most, and shows the healthy part to this many sds."""
_CAUTION = (
    "Indirect limits take the main peak of the results to be healthy people. Do not trust them "
    "where most who are tested are ill or treated, where disease shifts results only a little, or "
    "where the results span a change of method."
)
_HOW_TO_READ = (
    "Each QQ plot ranks the results as if the healthy part were all of them: it follows the line "
    "where they are healthy, and bends away where pathological results join them."
)


def plot_healthy(
    x: Any, *, ax: canvas.Axes | None = None, label: str | None = None, **options: Any
) -> canvas.Axes:
    """The histogram of patients' results, with the healthy part and its limits drawn in.

    The options are those of `qqarray.reference_interval`.
    """
    ax = canvas.prepared(ax)
    drawn = len(ax.patches)
    plot_histogram(x, MODEL_NAME, ax=ax, label=label, **options)
    ax.set_ylabel("Results")
    interval = reference_interval(canvas.one_analyte(x), MODEL_NAME, **options)
    part = interval.details
    if np.isnan(part.healthy_fraction):
        return ax
    bars: Any = ax.patches[drawn]
    edges = bars.get_data()[1]
    width, places = edges[1] - edges[0], np.linspace(edges[0], edges[-1], 400)
    # What a bar would hold if it were centred here, so that the curve meets the bars' tops.
    heights = healthy_counts(interval, places - width / 2, places + width / 2)
    share = f"healthy {part.healthy_fraction:.0%}"
    ax.plot(places, heights, color=canvas.DATA, lw=1.5, label=share)
    canvas.add_legend(ax, "upper center", columns=2)
    return ax


def plot_healthy_qq(
    x: Any, *, ax: canvas.Axes | None = None, label: str | None = None, **options: Any
) -> canvas.Axes:
    """The QQ plot of the healthy part, on the scale that makes it normal.

    As many results as are not healthy are left off its ends. The rest follow the line as far as
    pathological results are rare. The options are those of `qqarray.reference_interval`.
    """
    x, ax = canvas.one_analyte(x), canvas.prepared(ax, label)
    interval = reference_interval(x, MODEL_NAME, **options)
    part = interval.details
    ax.set(xlabel="Normal score in the healthy part", ylabel="Result (transformed scale)")
    if np.isnan(part.healthy_fraction):
        return ax
    results, scores = healthy_points(x, part, **canvas.among(options, canvas.CENSORING))
    ax.plot(scores, _scores(part, results), "o", color=canvas.DATA, ms=4, mew=0)
    ax.axline((0, 0), slope=1, color=canvas.FIT, lw=1.3, label="healthy part")
    limits = [float(limit) for limit in (interval.lower, interval.upper) if np.isfinite(limit)]
    for limit in limits:
        name = "limits" if limit == limits[0] else None
        height = _scores(part, np.array(limit)).item()
        ax.axhline(height, color=canvas.FIT, lw=0.8, ls=":", label=name)
    ax.set(xlim=(-_REACH, _REACH), ylim=(-_REACH, _REACH))
    _mark_results(ax, part)
    canvas.add_legend(ax, "upper left")
    return ax


def healthy_counts(interval: ReferenceInterval, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """How many of one analyte's results the healthy part puts between each pair of bounds."""
    part, counts = interval.details, cast(ValueCounts, interval.counts)
    share = special.ndtr(_scores(part, high)) - special.ndtr(_scores(part, low))
    return np.asarray(counts.n * part.healthy_fraction * share)


def healthy_points(
    x: np.ndarray, part: HealthyPart, **censoring: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Places between neighbouring results, and their normal scores by rank in the healthy part.

    Ranks are counted from the place nearest the healthy median, which so lies on the line.
    """
    given = {name: np.asarray(value) for name, value in censoring.items()}
    results = with_censoring(BACKEND, Observations(x, **given))
    values, counts = np.unique(results.measured[np.isfinite(results.measured)], return_counts=True)
    places, below = (values[1:] + values[:-1]) / 2, np.cumsum(counts)[:-1]
    healthy = part.healthy_fraction * results.present.sum()
    anchor = np.argmin(np.abs(places - part.median))
    share = special.ndtr(_scores(part, places[anchor])) + (below - below[anchor]) / healthy
    scores = special.ndtri(share)
    places, scores = places[np.isfinite(scores)], scores[np.isfinite(scores)]
    kept = np.unique(np.searchsorted(scores, np.linspace(-_REACH, _REACH, _POINTS)))
    kept = kept[kept < len(scores)]
    return places[kept], scores[kept]


def _scores(part: HealthyPart, x: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.asarray(score_in(BACKEND, part, x))


def _mark_results(ax: canvas.Axes, part: HealthyPart) -> None:
    """Label the transformed axis with round results, about one healthy sd apart."""
    heights = np.sinh(part.tail_weight * np.arange(-3.0, 4.0)) / part.tail_weight
    ratios = special.inv_boxcox(part.sd * heights, part.shape_param)
    results = (part.origin + (part.median - part.origin) * ratios)[np.isfinite(ratios)]
    steps = np.gradient(results)
    decimals = -np.floor(np.log10(steps / 2)).astype(int)
    ticks = np.unique(list(map(round, results.tolist(), decimals.tolist())))
    ticks = ticks[np.abs(_scores(part, ticks)) < _REACH]
    ax.set_yticks(_scores(part, ticks), [f"{tick + 0.0:.10g}" for tick in ticks])


def _rows(study: Study) -> np.ndarray:
    return np.flatnonzero(study.table["model"] == MODEL_NAME)


def exhibits(study: Study) -> Iterator[canvas.Exhibit]:
    for row in _rows(study).tolist():
        if study.fitted[row]:
            panels = [partial(_draw, plot, study, row) for plot in (plot_healthy, plot_healthy_qq)]
            yield canvas.Exhibit([row], panels, list(_about_use(study, row)))


def _draw(plot: Any, study: Study, row: int, ax: canvas.Axes) -> None:
    results, settings = study.results(row), study.recipe(row).settings
    options = {name: getattr(settings, name) for name in ["coverage", "confidence", "side"]}
    plot(results.values, ax=ax, **results.masks, **options)


def _about_use(study: Study, row: int) -> Iterator[str]:
    record = study.record(row)
    for end in ENDS:
        if record.get(f"{end}_agreement") in ("within", "outside"):
            ends = (record[f"{end}_permissible_{side}"] for side in ["low", "high"])
            low, high = (show_number(each, record[f"{end}_decimals"] + 1) for each in ends)
            yield (
                f"The {end} limit is {record[f'{end}_agreement']} the permissible uncertainty of "
                f"the {limit_in_use(study.table, row, end)} in use, which is {low} to {high}."
            )


def methods(study: Study) -> list[str]:
    sentence = (
        "Each limit was compared with the one in use, by the latter's permissible uncertainty "
        "(Haeckel and others 2015)."
    )
    sentences = [_HOW_TO_READ] if _rows(study).size else []
    if "lower_in_use" in study.table:
        sentences.append(sentence)
    return sentences


def cautions(study: Study) -> list[str]:
    return [_CAUTION] if "healthy_fraction" in study.table else []

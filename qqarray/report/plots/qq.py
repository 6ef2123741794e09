"""The QQ plot of one analyte, and its straightness against the shape parameter.

Each function draws on `ax`, or on a new figure, and returns the axes.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._arrays.columns import ENDS
from ...api import fit, qq_points, reference_interval
from ...backends.numpy.runner import BACKEND
from ...common import InputError, listing
from ...core.base.observations import CensoredData
from ...core.indirect import HealthyPart
from ...core.local import LocalDetails
from ...core.methods import DEFAULT_MODEL, about
from ...core.models import MODELS
from ...core.rules.outliers import beyond
from ...core.sample.order import QQPoints
from ...core.sample.transform import from_scale, scale_of
from ...display.rounding import pvalue_phrase
from ...results import Fit, ReferenceInterval
from . import canvas
from .indirect import plot_healthy_qq

_MOST_POINTS = 2_000
_SHAPE_STEPS = 61
_LINE_REACH = 1.5  # bandwidths from a limit, where its line's weights have fallen to a third
_TICKS = 6


def plot_qq(
    x: Any,
    model: str = DEFAULT_MODEL,
    *,
    ax: canvas.Axes | None = None,
    label: str | None = None,
    **options: Any,
) -> canvas.Axes:
    """The QQ plot and its lines, with censored and winsorized points and gross values marked.

    Parameters
    ----------
    x
        One analyte's values.
    model, **options
        As in `qqarray.reference_interval`. A model with no line gets a plain normal plot.
    label
        The analyte's name, for the title. It is drawn as it is, never as mathematics.
    """
    x = canvas.one_analyte(x)
    interval = reference_interval(x, model, **options)
    if isinstance(interval.details, HealthyPart):
        return plot_healthy_qq(x, ax=ax, label=label, **options)
    points = qq_points(x, **canvas.among(options, [*canvas.CENSORING, "winsor"]))
    ax = canvas.prepared(ax, label)
    ax.set(xlabel="Normal score", ylabel="Result")
    if interval.fit is not None and np.isfinite(interval.fit.r):
        _draw_one_line(ax, points, interval.fit)
    elif isinstance(interval.details, LocalDetails) and np.isfinite(interval.details.power):
        _draw_local_lines(ax, points, interval)
    else:
        _draw_points(ax, points, points.scores, points.values)
        if np.isfinite([interval.lower, interval.upper]).any():
            ax.set_xlabel("Normal score (for comparison; not used for the limits)")
    canvas.add_legend(ax, "upper left")
    return ax


def _draw_one_line(ax: canvas.Axes, points: QQPoints, fitted: Fit) -> None:
    scores = np.asarray(fitted.scores(points.positions))
    heights, (intercept, slope), scale = _on_line_scale(fitted, np.asarray(points.values))
    _draw_points(ax, points, scores, heights)
    ends = np.array([np.nanmin(scores), np.nanmax(scores)])
    text = f"r = {fitted.r:.4f}"
    if np.isfinite(fitted.pvalue):
        text += f", {pvalue_phrase(float(fitted.pvalue))}"
    ax.plot(ends, intercept + slope * ends, color=canvas.FIT, lw=1.3, label=text)
    model = MODELS[fitted.model]
    if model.shape is not None and not model.family.transforms:
        ax.set_xlabel(f"Score ({shape_phrase(fitted.model, fitted.shape_param)})")
    ax.set_ylabel(scale)


def shape_phrase(model: str, shape: Any) -> str:
    """Such as: Box-Cox, λ = 0.31."""
    words = about(model)
    has_shape = words.shape_symbol and np.isfinite(shape)
    return f"{words.title}, {words.shape_symbol} = {shape:.3g}" if has_shape else words.title


def _on_line_scale(fitted: Any, values: np.ndarray) -> tuple[np.ndarray, tuple[float, float], str]:
    """The points' heights, the line's intercept and slope, and the name of their scale."""
    if not MODELS[fitted.model].family.transforms:
        return values, (fitted.intercept, fitted.slope), "Result"
    name = f"Transformed ({shape_phrase(fitted.model, fitted.shape_param)})"
    if np.isfinite(fitted.slope) and fitted.slope > 1e-3 * abs(fitted.intercept):
        return fitted.transform(values), (fitted.intercept, fitted.slope), name
    # The textbook scale has lost its digits. z scores are the same picture on another axis.
    name = f"z score ({shape_phrase(fitted.model, fitted.shape_param)})"
    return fitted.zscore(values), (0.0, 1.0), name


class LocalLine(NamedTuple):
    """A limit's line where it has weight, in the results' units. The report and R both draw it."""

    scores: np.ndarray
    values: np.ndarray
    score: float
    limit: float


def local_lines(points: QQPoints, interval: ReferenceInterval) -> Iterator[LocalLine]:
    details, scores = interval.details, np.asarray(points.scores)
    for end in ENDS:
        limit, score = getattr(interval, end), getattr(details, f"{end}_score")
        is_bound = interval.censored is not None and getattr(interval.censored, end)
        if np.isfinite(limit) and not is_bound:
            along = score + _LINE_REACH * details.bandwidth * np.linspace(-1, 1, 21)
            reach = min(np.nanmin(scores), score), max(np.nanmax(scores), score)
            along = np.unique(np.clip(along, *reach))
            intercept, slope = (getattr(details, f"{end}_{n}") for n in ["intercept", "slope"])
            with np.errstate(all="ignore"):
                values = np.asarray(from_scale(BACKEND, details, intercept + slope * along))
            yield LocalLine(along, values, score, limit)


def is_gross(points: QQPoints, details: LocalDetails) -> np.ndarray:
    results = CensoredData(points.values, points.left_censored, points.right_censored)
    return np.asarray(beyond(results, details.gross_below, details.gross_above))


def _draw_local_lines(ax: canvas.Axes, points: QQPoints, interval: ReferenceInterval) -> None:
    """The axis is stretched by the transform, and so reads in the results' own units."""
    details: Any = interval.details

    def stretched(function: Any) -> Any:
        return np.errstate(all="ignore")(lambda y: function(BACKEND, details, np.asarray(y, float)))

    forward, inverse = stretched(scale_of), stretched(from_scale)
    values, scores = np.asarray(points.values), np.asarray(points.scores)
    gross = is_gross(points, details)
    heights = np.where(gross | ~np.isfinite(forward(values)), np.nan, values)
    errors = gross & ((values < details.error_below) | (values > details.error_above))
    _draw_points(ax, points, scores, heights, gross, errors)

    drawn, labels = [heights], ["local line", "limit"]
    for along, line, score, limit in local_lines(points, interval):
        drawn.append(line)
        ax.plot(along, line, color=canvas.FIT, lw=1.6, label=labels[0])
        ax.plot(score, limit, "D", color=canvas.FIT, mfc="white", mew=1.4, ms=6, label=labels[1])
        labels = ["", ""]

    everything = forward(np.concatenate(drawn))
    low, high = np.nanmin(everything), np.nanmax(everything)
    margin = (0.14 if gross.any() else 0.05) * (high - low)
    ends = inverse([low - margin, high + margin])
    ax.set_ylim(*ends)
    ax.set_yscale("function", functions=(forward, inverse))
    ticks = _round_ticks(inverse(np.linspace(low, high, _TICKS)))
    ticks = ticks[(ticks >= ends[0]) & (ticks <= ends[1])]
    ax.set_yticks(ticks, [f"{tick:.10g}" for tick in ticks])
    ax.set_ylabel("Result (transformed scale)")


def _round_ticks(wanted: np.ndarray) -> np.ndarray:
    """Near each place, a multiple of 1, 2 or 5 times the power of ten that its neighbours allow."""
    gaps = np.diff(wanted)
    room = 0.7 * np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    power = 10 ** np.floor(np.log10(room))
    step = power * np.array([1, 2, 5])[np.searchsorted([2, 5], room / power)]
    return np.unique(np.round(wanted / step) * step) + 0.0


def _draw_points(
    ax: canvas.Axes,
    points: Any,
    scores: Any,
    heights: Any,
    gross: Any = np.False_,
    errors: Any = np.False_,
) -> None:
    def named(members: Any) -> str:
        return listing([f"{value:.8g}" for value in np.unique(points.values[members])], 3)

    kinds = [
        (points.on_line & ~gross, None, "o", canvas.DATA),
        (points.winsorized & ~gross, "winsorized", "X", canvas.SET_ASIDE),
        (points.left_censored & ~gross, "below limit", "v", canvas.CENSORED),
        (points.right_censored & ~gross, "above limit", "^", canvas.CENSORED),
        (gross & ~errors, f"far apart: {named(gross & ~errors)}", "s", canvas.SET_ASIDE),
        (errors, f"gross error: {named(errors)}", "s", canvas.ALARM),
    ]
    for members, name, marker, colour in kinds:
        if (places := _thinned(np.flatnonzero(members))).size:
            # A point with no height (an unknown limit) is drawn at the edge that it lies beyond.
            known = np.isfinite(heights[places])
            style: dict[str, Any] = {"marker": marker, "color": colour, "label": name}
            style |= {"ls": "none", "mew": 0, "ms": 6 if name else 4}
            if known.any():
                ax.plot(scores[places[known]], heights[places[known]], **style)
                style["label"] = None
            if not known.all():
                lost = scores[places[~known]]
                high = np.full(lost.shape, marker == "^") if marker in "v^" else lost > 0
                ax.plot(lost, 0.02 + 0.96 * high, transform=ax.get_xaxis_transform(), **style)


def plot_shape(
    x: Any,
    model: str = DEFAULT_MODEL,
    *,
    ax: canvas.Axes | None = None,
    label: str | None = None,
    **options: Any,
) -> canvas.Axes:
    """The QQ correlation r against the shape parameter, λ, c or ν, with the fitted one marked.

    The options are those of `qqarray.fit`. The default model has the curve of its transform:
    Box-Cox, or glog where a value is not positive.
    """
    x = canvas.one_analyte(x)
    if model == DEFAULT_MODEL:
        points = qq_points(x, **canvas.among(options, [*canvas.CENSORING, "winsor"]))
        model = "boxcox" if (points.values[points.on_line] > 0).all() else "glog"
    if not has_shape(model):
        shaped = listing([DEFAULT_MODEL, *filter(has_shape, MODELS)], 20)
        raise InputError(f"model must have a shape ({shaped}), not {model!r}", "model")
    fitted, words, reach = fit(x, model, **options), about(model), MODELS[model].plot_range
    ax = canvas.prepared(ax, label)
    ax.set(xlabel=f"{words.title} {words.shape_symbol or 'shape'}", ylabel="QQ correlation r")
    if not np.isfinite(fitted.r):
        return ax

    best = float(fitted.shape_param)
    low, high = options.get("bounds") or reach.ends(best, float(np.std(x[np.isfinite(x)])))
    spacing = np.geomspace if reach.logarithmic else np.linspace
    shapes = np.union1d(spacing(min(low, best), max(high, best), _SHAPE_STEPS), best)
    # Along the last axis, so that options with one entry per value broadcast as they are.
    copies = np.broadcast_to(x, (len(shapes), len(x)))
    trial: dict[str, Any] = canvas.among(options, ["winsor"]) | {
        name: np.broadcast_to(given, copies.shape) if np.ndim(given) else given
        for name, given in canvas.among(options, canvas.CENSORING).items()
    }
    curve = fit(copies, model, axis=1, shape_param=shapes, inference="published", **trial)
    ax.plot(shapes, curve.r, color=canvas.DATA, lw=1.5)
    symbol = words.shape_symbol or "shape"
    ax.axvline(best, color=canvas.FIT, lw=1, ls="--", label=f"{symbol} = {best:.3g}")
    ax.plot(best, fitted.r, "o", color=canvas.FIT)
    if reach.logarithmic:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
    ax.ticklabel_format(axis="y", useOffset=False)
    canvas.add_legend(ax, "best")
    return ax


def has_shape(model: str) -> bool:
    return model in MODELS and MODELS[model].free_shape is not None


def _thinned(places: np.ndarray) -> np.ndarray:
    """In a large sample the middle points overlap; the tails are kept whole."""
    if len(places) <= _MOST_POINTS:
        return places
    tail = _MOST_POINTS // 4
    middle = places[tail:-tail]
    return np.concatenate([places[:tail], middle[:: len(middle) // tail], places[-tail:]])

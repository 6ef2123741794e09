"""The histogram of one analyte, with its limits."""

from typing import Any, NamedTuple

import numpy as np

from ..._arrays.columns import ENDS, interval_columns
from ...api import qq_points, reference_interval
from ...common import percent
from ...core.methods import DEFAULT_MODEL
from ...display.rounding import show_number
from ...study.reported import decimals_near, decimals_of
from . import canvas

_BELOW_LEGEND = 0.82  # of the histogram's height


class DrawnLimit(NamedTuple):
    value: float
    text: str
    ci: tuple[float, float] = np.nan, np.nan


def plot_histogram(
    x: Any,
    model: str = DEFAULT_MODEL,
    *,
    ax: canvas.Axes | None = None,
    label: str | None = None,
    **options: Any,
) -> canvas.Axes:
    """The histogram, with the reference limits as lines and their CIs as bands.

    The arguments are those of `plot_qq`. Censored results are counted at their limit, in another
    colour.
    """
    x = canvas.one_analyte(x)
    interval = reference_interval(x, model, **options)
    record = {name: values.item() for name, values in interval_columns(interval).items()}
    censoring = canvas.among(options, canvas.CENSORING)
    points = qq_points(x, **censoring)
    measured = np.r_[points.values[points.on_line], np.nan][:, None]
    decimals = decimals_near(measured, np.array([[record[end]] for end in ENDS]))[:, 0]
    limits = drawn_limits(record | {"lower_decimals": decimals[0], "upper_decimals": decimals[1]})
    return draw_histogram(canvas.prepared(ax, label), x, censoring, limits, interval.confidence)


def drawn_limits(record: dict[str, Any]) -> list[DrawnLimit]:
    """From a row of results."""
    return [
        DrawnLimit(
            record[end],
            show_number(record[end], record[f"{end}_decimals"], record[f"{end}_qualifier"]),
            (record[f"{end}_ci_low"], record[f"{end}_ci_high"]),
        )
        for end in ENDS
        if np.isfinite(record[end])
    ]


class Bars(NamedTuple):
    edges: np.ndarray
    measured: np.ndarray
    total: np.ndarray
    """With the censored results, which are counted at their limit."""
    view: tuple[float, float]
    axis_label: str
    """It counts the results that are not shown."""


def histogram_of(x: np.ndarray, censoring: dict[str, Any], limits: list[DrawnLimit]) -> Bars | None:
    """The numbers that the report and R both draw. `None` if no result can be placed."""
    points = qq_points(x, **censoring)
    if not (finite := np.isfinite(points.values)).any():
        return None
    is_censored = points.left_censored | points.right_censored
    values, censored = points.values[finite], is_censored[finite]
    low, high = view_of(values, limits)
    shown = (values >= low) & (values <= high)
    edges = canvas.bin_edges(values[shown], 10.0 ** -decimals_of(values[~censored]))
    measured, total = (np.histogram(part, edges)[0] for part in [values[~censored], values])
    unseen = {
        "beyond the axis": (~shown).sum() + np.isinf(points.values).sum(),
        "censored at an unknown limit": (is_censored & ~finite).sum(),
    }
    counts = "; ".join(f"{count:,} {why}" for why, count in unseen.items() if count)
    view = min(low, edges[0]), max(high, edges[-1])
    return Bars(edges, measured, total, view, f"Result ({counts})" if counts else "Result")


def draw_histogram(
    ax: canvas.Axes,
    x: np.ndarray,
    censoring: dict[str, Any],
    limits: list[DrawnLimit],
    confidence: float = np.nan,
) -> canvas.Axes:
    ax.set(xlabel="Result", ylabel="Subjects")
    if (histogram := histogram_of(x, censoring, limits)) is None:
        return ax
    edges, measured, total, (low, high), label = histogram
    ax.set_xlabel(label)
    ax.stairs(measured, edges, fill=True, color=canvas.BARS)
    if (total > measured).any():
        ax.stairs(
            total, edges, baseline=measured, fill=True, color=canvas.CENSORED, label="censored"
        )
    for limit in limits:
        is_last = limit is limits[-1]
        noun = "limits" if len(limits) > 1 else "limit"
        name = f"{noun} {' and '.join(each.text for each in limits)}"
        line: dict[str, Any] = {"color": canvas.FIT, "lw": 1.3, "label": name if is_last else None}
        ax.axvline(limit.value, ymax=_BELOW_LEGEND, **line)
        if not np.isnan(limit.ci).any():
            # An unbounded or very wide CI runs off the edge.
            band = np.clip(limit.ci, 2 * low - high, 2 * high - low)
            style: dict[str, Any] = {"color": canvas.FIT, "alpha": 0.16, "lw": 0, "zorder": 0}
            style["label"] = f"{percent(confidence)} CI" if is_last else None
            ax.axvspan(band[0], band[1], ymax=_BELOW_LEGEND, **style)
    margin = 0.08 * (high - low)
    ax.set(xlim=(low - margin, high + margin), ylim=(0, 1.03 * total.max() / _BELOW_LEGEND))
    ax.locator_params(axis="x", nbins=6)
    ax.locator_params(axis="y", integer=True)
    canvas.add_legend(ax, "upper center", columns=2)
    return ax


def view_of(values: np.ndarray, limits: list[DrawnLimit]) -> tuple[float, float]:
    """Show the limits and the data, but not a wild value that would squeeze the rest to one bar."""
    inner = [*np.quantile(values, [0.05, 0.95]), *(limit.value for limit in limits)]
    reach = max(inner) - min(inner) or np.inf
    wanted = np.concatenate([values, inner, *(limit.ci for limit in limits)])
    near = wanted[(wanted > min(inner) - reach) & (wanted < max(inner) + reach)]
    return near.min(), near.max()

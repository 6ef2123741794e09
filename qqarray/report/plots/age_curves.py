"""Plots of age curves: the results among them, the share that they flag, and the z scores."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ...api import normal_scores
from ...backends.numpy.runner import BACKEND
from ...common import InputError, counted
from ...core.base.observations import CensoredData
from ...core.base.settings import upper_score
from ...core.curves.tails import Tails, complete
from ...core.indirect import by_age
from ...curves import ReferenceCurves
from ...study.establish.age_bins import SampleCurves
from ...study.records import Study
from .canvas import BARS, CENSORED, DATA, FIT, Axes, Exhibit, add_legend, one_analyte, prepared

_MOST_POINTS = 3000
_LOG_FROM = 20
"""Limits that span this ratio are drawn on logs."""
_GROUP_SIZE, _MOST_GROUPS = 150, 10


def plot_curves(
    curves: ReferenceCurves,
    x: Any = (),
    age: Any = (),
    *,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Draw one analyte's limits with their bands, its median, and any results `x` at their ages."""
    if np.ndim(curves.status):
        raise InputError("curves must be those of one analyte", "curves")
    values, ages = one_analyte(x), one_analyte(age)
    if len(values) != len(ages):
        raise InputError(f"x has {len(values)} values, and age has {len(ages)}", "age")
    unmarked = np.zeros(len(values), bool)
    fit = SampleCurves(curves, CensoredData(values, unmarked, unmarked), ages)
    ax = prepared(ax, label)
    _draw_curves(fit, "Age", "Result", None, ax)
    return ax


def _sides(curves: ReferenceCurves) -> list[str]:
    return ["lower", "upper"] if curves.settings.side == "both" else [curves.settings.side]


def _label(ax: Axes, across: str, up: str) -> None:
    ax.set_xlabel(across, parse_math=False, usetex=False)
    ax.set_ylabel(up, parse_math=False, usetex=False)


def _draw_curves(
    fit: SampleCurves, age_name: str, unit: str, bins: dict[str, Any] | None, ax: Axes
) -> None:
    from matplotlib import ticker

    curves, (x, left, right), ages = fit
    prepared(ax)
    _label(ax, age_name, unit)
    if not fit.exist:
        ax.plot(ages, fit.results.measured, ".", color=DATA)
        return
    # Closer together among the young, where the curves can turn fastest.
    youngest, oldest = float(curves.youngest), float(curves.oldest)
    grid = np.minimum(youngest + (oldest - youngest) * np.linspace(0, 1, 300) ** 2, oldest)
    found, median = curves.at(grid), np.asarray(curves.quantile(0.5, grid))
    floor, ceiling = float(curves.tables.floor[0]), float(curves.tables.ceiling[0])
    drawn = [median]
    for side in _sides(curves):
        limit, ci = np.asarray(getattr(found, side)), getattr(found, f"{side}_ci")
        first = side == _sides(curves)[0]
        ax.fill_between(grid, ci.low, ci.high, color=FIT, alpha=0.22, lw=0, zorder=2)
        ax.plot(grid, limit, color=FIT, lw=1.4, zorder=3, label="Limits" if first else None)
        drawn.append(limit)
        if bins is not None:
            edges = bins["age_from"], bins["age_to"]
            label = "Bins" if first else ""
            ax.hlines(bins[side], *edges, color="black", lw=1, zorder=4, label=label)
    ax.plot(grid, median, color=FIT, lw=0.9, ls="--", zorder=3, label="Median")

    seen = np.clip(drawn, floor, ceiling)
    low, high = np.nanmin(seen), np.nanmax(seen)
    on_logs = low > 0 and high > _LOG_FROM * low
    # The view holds the curves with room to spare, and a result beyond it is drawn at its edge.
    room = (low / 4, high * 4) if on_logs else (1.3 * low - 0.3 * high, 1.6 * high - 0.6 * low)
    known = x[np.isfinite(x)]
    bottom = max(room[0], np.min(known, initial=low))
    top = min(room[1], np.max(known, initial=high))
    beyond = (x < bottom) | (x > top)
    shown = np.clip(np.where(np.isnan(x), np.where(left, bottom, top), x), bottom, top)
    shown = np.where(np.isnan(x) & ~left & ~right, np.nan, shown)
    kept = beyond | (np.arange(len(x)) % (len(x) // _MOST_POINTS + 1) == 0)
    for mask, marker, colour, name in [
        (~left & ~right & ~beyond, ".", BARS, None),
        (~left & ~right & beyond, "x", DATA, "Off the scale"),
        (left, "v", CENSORED, "Below the assay's limit"),
        (right, "^", CENSORED, "Above the assay's limit"),
    ]:
        if (chosen := mask & kept).any():
            ax.plot(ages[chosen], shown[chosen], marker, ms=3, color=colour, zorder=1, label=name)
    if on_logs:
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        ax.yaxis.set_minor_formatter(ticker.NullFormatter())
        ax.set_ylim(bottom / 1.15, top * 1.15)
    elif top > bottom:
        ax.set_ylim(bottom - (top - bottom) / 30, top + (top - bottom) / 30)
    add_legend(ax, "best")


def _flagged(fit: SampleCurves) -> dict[str, np.ndarray]:
    """The results that are known to lie beyond each limit."""
    (x, left, right), found = fit.results, fit.curves.at(fit.ages)
    beyond = {"lower": (x < found.lower) & ~right, "upper": (x > found.upper) & ~left}
    return {side: beyond[side] for side in _sides(fit.curves)}


def _draw_shares(fit: SampleCurves, age_name: str, ax: Axes) -> None:
    from scipy import stats

    prepared(ax)
    count = int(np.clip(len(fit.ages) // _GROUP_SIZE, 2, _MOST_GROUPS))
    cuts = np.unique(np.quantile(fit.ages, np.arange(count) / count, method="lower"))
    group, tail = np.searchsorted(cuts, fit.ages, side="right") - 1, fit.curves.settings.tail
    sizes, edges = np.bincount(group), np.append(cuts, fit.ages.max())
    least, most = 100 * np.array(stats.binom.interval(0.95, sizes, tail)) / sizes
    ax.stairs(most, edges, baseline=least, fill=True, color="0.9", label="Chance (95%)")
    ax.axhline(100 * tail, color="0.4", lw=0.8)
    middles, highest = np.bincount(group, fit.ages) / sizes, most.max()
    for side, flagged in _flagged(fit).items():
        marker, colour, name = ("v", DATA, "Below") if side == "lower" else ("^", FIT, "Above")
        shares = 100 * np.bincount(group, flagged) / sizes
        ax.plot(middles, shares, marker, ms=5, color=colour, label=name, clip_on=False)
        highest = max(highest, shares.max())
    ax.set_ylim(0, 1.35 * highest)
    _label(ax, age_name, "Flagged by the curves (%)")
    add_legend(ax, "upper center", 3)


def _draw_healthy(fit: SampleCurves, age_name: str, ax: Axes) -> None:
    prepared(ax)
    ages = np.linspace(fit.ages.min(), fit.ages.max(), 200)
    ax.plot(ages, 100 * np.asarray(fit.curves.at(ages).healthy_fraction), color=FIT, lw=1.4)
    ax.set_ylim(0, 103)
    _label(ax, age_name, "Taken as healthy (%)")


def _draw_scores(fit: SampleCurves, ax: Axes) -> None:
    """Censored results take up their share of the ranks, and are not drawn."""
    prepared(ax)
    (x, left, right), tables = fit.results, fit.curves.tables
    left = left | ((x == 0) & ~tables.scale.signed)
    limits = np.where(left, tables.floor, tables.ceiling)
    z = fit.curves.zscore(np.where(np.isnan(x), limits, x), fit.ages)
    side, one = right.astype(float) - left, BACKEND.constant([[1]], z)
    with np.errstate(all="ignore"):
        order = np.argsort(complete(BACKEND, z[None], side[None], Tails(one, one))[0])
    scores, reach = normal_scores(len(z)), 6
    thinned = (np.abs(scores) > 2) | (np.arange(len(z)) % (len(z) // _MOST_POINTS + 1) == 0)
    drawn, z = (side[order] == 0) & thinned, z[order]
    inside = np.abs(z) <= reach
    ax.plot(scores[drawn & inside], z[drawn & inside], ".", ms=3, color=DATA)
    if (off := drawn & ~inside).any():
        held = np.clip(z[off], -reach, reach)
        ax.plot(scores[off], held, "x", ms=4, color=DATA, label="Off the scale")
    ax.axline((0, 0), slope=1, color=FIT, lw=1)
    for name in _sides(fit.curves):
        limit = upper_score(fit.curves.settings.tail) * (1 if name == "upper" else -1)
        ax.axhline(limit, color="0.4", lw=0.8, ls=":")
    _label(ax, "Normal score", "z score for age")
    add_legend(ax, "upper left")


def exhibits(study: Study) -> Iterator[Exhibit]:
    age_name = study.labels.age or "Age"
    for rows, fit in study.curves:
        bins = {name: study.table[name][rows] for name in ["age_from", "age_to", "lower", "upper"]}
        results = partial(_draw_curves, fit, age_name, study.unit(rows[0]) or "Result", bins)
        if not fit.exist:
            yield Exhibit(rows.tolist(), [results])
            continue
        if fit.curves.model == by_age.MODEL_NAME:
            panels = [results, partial(_draw_healthy, fit, age_name)]
            sentence = f"The curves rest on {counted(len(fit.ages), 'result')} of patients."
            yield Exhibit(rows.tolist(), panels, [sentence], first_is_large=True)
            continue
        panels = [results, partial(_draw_shares, fit, age_name), partial(_draw_scores, fit)]
        shares = " and ".join(
            f"{100 * flagged.mean():.1f}% {'below' if side == 'lower' else 'above'}"
            for side, flagged in _flagged(fit).items()
        )
        sentence = (
            f"The curves rest on {counted(len(fit.ages), 'result')}, of which they flag {shares}. "
            f"They are given as {counted(len(rows), 'bin')}."
        )
        yield Exhibit(rows.tolist(), panels, [sentence], first_is_large=True)


def cautions(study: Study) -> list[str]:
    if not any(fit.exist for _, fit in study.curves):
        return []
    return [
        "The age bins have round edges, and limits that stay within "
        f"{study.plan.bin_tolerance:g} SD of smooth curves. The curves rest on the "
        "subjects of all ages, and not only on a bin's own n."
    ]


def methods(study: Study) -> list[str]:
    cis = "A bin's CIs allow for the curves' bands, and for their change across the bin."
    return [f"{sentence} {cis}" for sentence in cautions(study)]

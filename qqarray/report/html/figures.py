"""The report's figures, each with its heading and its rows' notes."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._arrays.columns import ENDS
from ...common.progress import advance
from ...core.base.observations import CensoredData
from ...core.models import MODELS
from ...display.rounding import NOTHING, pvalue_phrase, show_limits
from ...display.view import analyte_title, given_numbers
from ...study.findings.kinds import is_warning
from ...study.records import SampleOutcome, Study, Verification
from ...study.reported import LARGEST_ROUNDED
from ..plots import PRESENTERS
from ..plots.canvas import CENSORED, DATA, FIT, Exhibit, add_legend, prepared
from ..plots.histogram import DrawnLimit, draw_histogram, drawn_limits
from ..plots.qq import has_shape, plot_qq, plot_shape, shape_phrase
from ..warnings import needs_check

_INCHES, _DPI = (10.5, 2.5), 130
_STYLE = {"font.size": 10, "axes.edgecolor": "#666666", "axes.formatter.limits": (-4, 6)}


class Article(NamedTuple):
    rows: Sequence[int]
    title: str
    group: str
    facts: list[str]
    image: str | None
    """A PNG in base 64. Names stay in the page, where any script can be shown."""
    sentences: list[tuple[str, bool]]
    """Each with whether it needs action."""


def make_articles(outcome: SampleOutcome, most: int) -> tuple[list[Article], int]:
    """At most `most`, and how many there could be. Rows whose data need a check come in first."""
    exhibits = _exhibits(outcome)
    flagged = needs_check(outcome.table)
    chosen = sorted(exhibits, key=lambda each: (not flagged[each.rows].any(), each.rows[0]))[:most]
    articles = []
    with matplotlib.style.context(["default", _STYLE]):
        for exhibit in sorted(chosen, key=lambda each: each.rows[0]):
            articles.append(_article(outcome, exhibit))
            advance("Plotting", len(articles), len(chosen))
    return articles, len(exhibits)


def article_of(outcome: SampleOutcome, row: int) -> Article:
    """The one that shows this row."""
    with matplotlib.style.context(["default", _STYLE]):
        return _article(outcome, next(each for each in _exhibits(outcome) if row in each.rows))


def _exhibits(outcome: SampleOutcome) -> list[Exhibit]:
    exhibits: list[Exhibit] = []
    if isinstance(outcome, Study):
        exhibits = [exhibit for each in PRESENTERS for exhibit in each.exhibits(outcome)]
    shown = {int(row) for exhibit in exhibits for row in exhibit.rows}
    return exhibits + [Exhibit([row], ()) for row in range(len(outcome)) if row not in shown]


def _article(outcome: SampleOutcome, exhibit: Exhibit) -> Article:
    rows, labels = [int(row) for row in exhibit.rows], outcome.labels
    first, panels = rows[0], exhibit.panels
    values = np.concatenate([outcome.results(row).values for row in rows])
    finite = values[np.isfinite(values)]
    can_be_drawn = finite.size and np.abs(finite).max() < LARGEST_ROUNDED
    facts = [f"n = {len(values):,}"]
    if isinstance(outcome, Study):
        panels = panels or _study_panels(outcome, first)
        facts = _study_facts(outcome, first) if len(rows) == 1 else facts
    elif isinstance(outcome, Verification):
        panels, record = _verification_panels(outcome, first), outcome.record(first)
        facts = [record["verdict"].capitalize(), f"{record['n_outside']} of {record['n']} outside"]
    group = labels.name(first)
    if len(rows) > 1:
        group = ", ".join(map(str, labels.groups[labels.group[first]]))
    return Article(
        rows,
        analyte_title(outcome.shown, first),
        group,
        facts,
        _image(panels, exhibit.first_is_large) if can_be_drawn else None,
        [*((sentence, False) for sentence in exhibit.sentences), *_notes(outcome, rows)],
    )


def _notes(outcome: SampleOutcome, rows: list[int]) -> list[tuple[str, bool]]:
    """Each once. One that holds for only some of the rows names them."""
    names: dict[tuple[str, bool], list[str]] = {}
    for row in rows:
        for finding in outcome.findings_of(row):
            text = replace(finding, detail=finding.details[0]).text
            names.setdefault((text, is_warning(finding)), []).append(outcome.labels.name(row))
    return [
        (text if len(own) == len(rows) else f"{'; '.join(own)}: {text}", needs_action)
        for (text, needs_action), own in names.items()
    ]


def _image(panels: Sequence[Callable[[Axes], object]], first_is_large: bool) -> str:
    names, height = [str(place) for place in range(len(panels))], 2.2 if first_is_large else 1
    rows = [names[:1] * len(names[1:]), names[1:]] if first_is_large else [names]
    figure = Figure(figsize=(_INCHES[0], height * _INCHES[1]))
    figure.subplots_adjust(left=0.07, right=0.99, bottom=0.19 / height, top=1 - 0.04 / height)
    figure.subplots_adjust(wspace=0.11 * len(rows[0]), hspace=0.25)
    axes = figure.subplot_mosaic(rows, height_ratios=[1.6, 1][: len(rows)])  # type: ignore[arg-type]
    for draw, ax in zip(panels, axes.values(), strict=True):
        draw(prepared(ax))
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DPI, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()


def _study_facts(study: Study, row: int) -> list[str]:
    record, shown = study.record(row), show_limits(study.table, row)
    facts = [
        f"{end.title()} limit {shown[end]}" + ("" if ci == NOTHING else f" ({ci})")
        for end, ci in zip(ENDS, [shown["lower_ci"], shown["upper_ci"]], strict=True)
        if shown[end] != NOTHING
    ]
    counts = {
        "winsor": "winsorized at each end",
        "n_left_censored": "below a limit",
        "n_right_censored": "above a limit",
    }
    among = [f"{record[name]:,} {words}" for name, words in counts.items() if record[name]]
    facts.append(", ".join([f"n = {record['n']:,}", *among]))
    facts += [f"{record[f'n_{w}']:,} {w}" for w in ["missing", "excluded"] if record[f"n_{w}"]]
    if study.fitted[row]:
        facts.append(shape_phrase(record["model"], record["shape_param"]))
    if record["model"] not in MODELS and np.isfinite(record["pvalue"]):
        test = f"r = {record['r']:.4f}, {pvalue_phrase(record['pvalue'])}"
        facts.append(f"Box-Cox normality, which these limits do not assume: {test}")
    return facts


def _study_panels(study: Study, row: int) -> list[Callable[[Axes], object]]:
    results, record, (line, levels) = study.results(row), study.record(row), study.options_of(row)
    x, model, limits = results.values, record["model"], drawn_limits(record)
    options = line | results.masks
    panels: list[Callable[[Axes], object]] = [
        lambda ax: draw_histogram(ax, x, results.masks, limits, record["confidence"]),
        lambda ax: plot_qq(x, model, ax=ax, **options, **levels),
    ]
    if has_shape(model):
        panels.append(lambda ax: plot_shape(x, model, ax=ax, **options))
    return panels


def _verification_panels(verification: Verification, row: int) -> list[Callable[[Axes], object]]:
    results, table = verification.results(row), verification.shown
    ends = [end for end in ENDS if np.isfinite(table[end][row])]
    limits = [DrawnLimit(table[e][row], given_numbers(table, np.array([row]), e)[0]) for e in ends]
    return [
        lambda ax: draw_histogram(ax, results.values, results.masks, limits),
        partial(_draw_in_order, results, limits),
    ]


def _draw_in_order(results: CensoredData, limits: list[DrawnLimit], ax: Axes) -> None:
    """In the file's order, which shows a drift."""
    place = np.arange(1, len(results.values) + 1)
    kinds = [
        (~results.censored, None, "o", DATA),
        (results.left, "below the assay's limit", "v", CENSORED),
        (results.right, "above the assay's limit", "^", CENSORED),
    ]
    for members, name, marker, colour in kinds:
        if members.any():
            ax.plot(place[members], results.values[members], marker, color=colour, ms=4, label=name)
    for limit in limits:
        ax.axhline(limit.value, color=FIT, lw=1.3)
    ax.set(xlabel="Subject, in the file's order", ylabel="Result")
    ax.locator_params(axis="x", integer=True)
    add_legend(ax, "best")

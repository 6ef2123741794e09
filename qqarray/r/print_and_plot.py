"""R's `print` and `plot`: the text of the one, and the numbers behind the other.

R sends the rows that it holds now, which its user may have sorted or filtered. The plots are the
report's histogram and QQ plot.
"""

import hashlib
import os
import pickle
from typing import Any

import numpy as np
from scipy import special

from .._arrays.columns import ENDS, GROUP_SUFFIX, RESULT_SUFFIX
from ..api import qq_points, reference_interval
from ..backends.numpy.runner import BACKEND
from ..common import InputError, counted
from ..common.arrays import Columns, factorize, objects, repeated
from ..common.findings import Finding, Weight
from ..core.base.observations import CensoredData
from ..core.indirect import HealthyPart
from ..core.indirect.pooling import score_in
from ..core.local import LocalDetails
from ..core.models import MODELS
from ..display.prompt import of_table
from ..display.view import group_names, label_columns
from ..report.plots.histogram import DrawnLimit, histogram_of
from ..report.plots.indirect import healthy_points
from ..report.plots.qq import is_gross, local_lines
from ..report.warnings import check_banner, concerned
from ..results import ReferenceInterval
from ..study.establish.establishing import establish
from ..study.plan.plan import make_plan
from ..study.records import Study
from .received import read_arrays, read_options, read_source
from .wire import Packet, Reply, decode

_MOST_CAUSES, _MOST_NAMED = 10, 3


def printed(request: Packet) -> Reply:
    table, options = _unpublished(_columns(request["table"])), read_options(request["options"])
    count = len(table["analyte"])
    rows = np.arange(int(min(count, options["max_rows"])))
    printout = of_table(request["of"], table, rows, options.get("digits"))
    notes = []
    if count > len(rows):
        more = counted(count - len(rows), "more row")
        notes.append(f"... and {more}. as.data.frame() shows all.")
    causes = _causes(table, _columns(request["remarks"]))
    notes += causes[:_MOST_CAUSES]
    if len(causes) > _MOST_CAUSES:
        notes.append(f"{len(causes) - _MOST_CAUSES} more things to check are in $note.")
    elif options["has_routine_notes"]:
        notes.append("Routine notes are in $note.")
    notes += filter(None, [check_banner(table)])
    return {"print": {"text": objects([printout._replace(notes=notes).text(options["width"])])}}


def plot_titles(request: Packet) -> Reply:
    table = _unpublished(_columns(request["table"]))
    rows = np.arange(len(table["analyte"]))
    labels = zip(label_columns(table, rows)[0].cells, group_names(table, rows), strict=True)
    return {"print": {"text": objects(", ".join(filter(None, each)) for each in labels)}}


def _columns(packets: dict[str, Packet]) -> Columns:
    return {name: decode(packet) for name, packet in packets.items()}


def _unpublished(table: Columns) -> Columns:
    """A result column that gave its name up to a column of groups takes it back."""
    titles = {name: name + GROUP_SUFFIX for name in table if name + RESULT_SUFFIX in table}
    titles |= {name + RESULT_SUFFIX: name for name in titles}
    return {titles.get(name, name): values for name, values in table.items()}


def _causes(table: Columns, remarks: Columns) -> list[str]:
    """Each cause for action once, after the rows that it concerns."""
    sentences, kind = factorize(remarks["sentence"].tolist())
    lines = []
    for place, sentence in enumerate(sentences):
        own = np.flatnonzero(kind == place)
        own = own[np.argsort(remarks["row"][own])]
        rows, details = remarks["row"][own].astype(int) - 1, remarks["detail"][own]
        finding = Finding("", Weight.NOTE, sentence, detail=details, rows=rows)
        lines.append(f"{'; '.join(concerned(table, finding, _MOST_NAMED))}: {sentence}")
    return lines


_CURVE_POINTS = 200
_HEALTHY_REACH = 5  # sds; pathological results further out would flatten the plot
_LEVELS = ("coverage", "side", "interval")

_latest: dict[bytes, Study] = {}
"""The last study that R asked for, so that plotting it takes no second fit."""


def remember(request: Packet, study: Study) -> None:
    _latest.clear()
    _latest[_key(request)] = study


def _key(request: Packet) -> bytes:
    """The same for two requests with the same data and options, while any file is unchanged."""
    data = request["data"]
    changed = os.stat(read_source(data)).st_mtime_ns if "path" in data else 0
    return hashlib.blake2b(pickle.dumps((data, request["options"], changed))).digest()


def _study_of(request: Packet) -> Study:
    if (study := _latest.get(_key(request))) is None:
        # Not through `carry_out`, which would write the study's files again.
        plan = make_plan("fit", read_options(request["options"]))
        remember(request, study := establish(read_source(request["data"]), plan))
    return study


def drawings(request: Packet) -> Reply:
    """For rows of an earlier answer. Each group of columns bears its row's number: 2:points."""
    rows = [read_options(row) for row in request.get("rows") or [request["row"]]]
    found = (_of_study if request["task"] == "table" else _of_arrays)(request, rows)
    if "row" in request:  # the first protocol, which knew no histogram
        return {name: found[0][name] for name in ["points", "curve"] if name in found[0]}
    return {f"{i}:{name}": part for i, each in enumerate(found, 1) for name, part in each.items()}


def _of_study(request: Packet, rows: list[dict[str, Any]]) -> list[Reply]:
    study, found = _study_of(request), []
    for row in rows:
        place = row["place"] - 1
        if place >= len(study) or row.get("n") not in (None, study.table["n"][place]):
            raise InputError("The data have changed since this fit: run qq_table again.")
        line, levels = study.options_of(place)
        model = "" if study.curves else row["model"]  # no one line holds for a bin of ages
        found.append(_drawing(study.results(place), study.record(place), model, line | levels))
    return found


def _of_arrays(request: Packet, rows: list[dict[str, Any]]) -> list[Reply]:
    arrays, found = read_arrays(request["data"], request["options"]), []
    for row in rows:
        options = {name: arrays.options[name] for name in _LEVELS if name in arrays.options}
        options["winsor"], model = row["winsor"], MODELS.get(row["model"])
        if model is not None and model.free_shape is not None and not np.isnan(row["r"]):
            options["shape_param"] = row["shape_param"]
        found.append(_drawing(arrays.results(row["place"] - 1), row, row["model"], options))
    return found


def _drawing(
    sample: CensoredData, row: dict[str, Any], model: str, options: dict[str, Any]
) -> Reply:
    points = qq_points(sample.values, winsor=options["winsor"], **sample.masks)
    masks = [points.left_censored, points.right_censored, points.winsorized]
    kinds = np.select(masks, ["left-censored", "right-censored", "winsorized"], "measured")
    shown = np.isfinite(points.values) & np.isfinite(points.scores)
    reply = _histogram(sample, row)
    if model in (*MODELS, "local", "indirect"):
        interval = reference_interval(sample.values, model, **options, **sample.masks)
        details = interval.details
        if isinstance(details, HealthyPart) and np.isfinite(details.healthy_fraction):
            return reply | _healthy_part(sample, interval)
        if isinstance(details, LocalDetails) and np.isfinite(details.power):
            kinds = np.where(is_gross(points, details), "far apart", kinds)
            # NaN parts the two lines.
            lines = [np.c_[[s, v], [np.nan] * 2] for s, v, *_ in local_lines(points, interval)]
            reply |= {"curve": _curve(*np.hstack(lines))} if lines else {}
        elif interval.fit is not None and np.isfinite(interval.fit.r):
            reach = np.abs(points.scores[shown]).max(initial=2.5)
            scores = np.linspace(-reach, reach, _CURVE_POINTS)
            reply["curve"] = _curve(scores, interval.fit.quantile(special.ndtr(scores)))
    return {"points": _curve(points.scores[shown], points.values[shown], kinds[shown])} | reply


def _curve(*columns: np.ndarray) -> Columns:
    return dict(zip(["score", "value", "kind"], columns, strict=False))


def _histogram(sample: CensoredData, row: dict[str, Any]) -> Reply:
    ends = [end for end in ENDS if np.isfinite(row.get(end, np.nan))]
    limits = [DrawnLimit(row[e], "", (row[f"{e}_ci_low"], row[f"{e}_ci_high"])) for e in ends]
    if (found := histogram_of(sample.values, sample.masks, limits)) is None:
        return {}
    bars = {"from": found.edges[:-1], "to": found.edges[1:]}
    return {
        "histogram": bars | {"measured": found.measured, "total": found.total},
        "axis": {"view": np.array(found.view), "label": objects([found.axis_label] * 2)},
    }


def _healthy_part(sample: CensoredData, interval: ReferenceInterval) -> Reply:
    """The results against their scores within the healthy part, and that part's own curve."""
    values, scores = healthy_points(sample.values, interval.details, **sample.masks)
    with np.errstate(all="ignore"):
        near = np.abs(score_in(BACKEND, interval.details, values)) < _HEALTHY_REACH
        ends = np.r_[values[near], interval.lower, interval.upper]
        ends = ends[np.isfinite(ends)]
        curve = np.linspace(ends.min(), ends.max(), _CURVE_POINTS)
        expected = np.asarray(score_in(BACKEND, interval.details, curve))
    points = _curve(scores[near], values[near], repeated("measured", int(near.sum())))
    return {"points": points, "curve": _curve(expected, curve)}

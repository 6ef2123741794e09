"""The numbers behind R's `plot`: the points of a QQ plot, and the model as a curve through them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._arrays.columns import Columns, repeated
from ..api import fit, qq_points, reference_interval
from ..backends.numpy.backend import BACKEND
from ..common.errors import InputError
from ..core.base.observations import Marked
from ..core.base.scores import upper_score
from ..core.base.settings import Settings
from ..core.indirect.pooling import score_in
from ..core.models import MODELS
from ..core.sample.transform import from_scale
from ..study.establish.establishing import establish
from ..study.plan.plan import make_plan
from .received import read_arrays, read_options, read_source
from .wire import Packet, Reply

_CURVE_POINTS = 200
_HEALTHY_REACH = 5  # sds; pathological results further out would flatten the plot
_LOCAL_REACH = 1.5  # bandwidths, beyond which a value has little weight on a local line


def drawings(request: Packet) -> Reply:
    """For rows of an earlier answer. Each group of columns bears its row's number: 2:points."""
    rows = [read_options(row) for row in request.get("rows") or [request["row"]]]
    places = [row["place"] - 1 for row in rows]
    if request["task"] == "table":
        # Not through `carry_out`, which would write the study's files again.
        plan = make_plan("fit", read_options(request["options"]))
        study = establish(read_source(request["data"]), plan)
        for row, place in zip(rows, places, strict=True):
            if place >= len(study) or row.get("n") not in (None, study.table["n"][place]):
                raise InputError("The data have changed since this fit: run qq_table again.")
            if study.curves:
                row["model"] = ""  # no one line holds for a bin of ages
        samples = [study.results(place) for place in places]
        settings = [study.recipe(place).settings for place in places]
    else:
        arrays = read_arrays(request["data"], request["options"])
        samples = [arrays.results(place) for place in places]
        levels = {k: v for k, v in arrays.options.items() if k in ("coverage", "side")}
        settings = [Settings(**levels)] * len(rows)
    found = list(map(_drawing, samples, rows, settings))
    if "row" in request:
        return found[0]
    return {f"{i}:{name}": part for i, each in enumerate(found, 1) for name, part in each.items()}


def _drawing(sample: Marked, row: dict[str, Any], settings: Settings) -> Reply:
    if row["model"] == "indirect" and (healthy := _healthy_part(sample, settings)):
        return healthy
    given = {"winsor": row["winsor"], **sample.masks}
    points = qq_points(sample.values, **given)
    kinds = np.select(
        [points.left_censored, points.right_censored, points.winsorized],
        ["left-censored", "right-censored", "winsorized"],
        "measured",
    )
    shown = np.isfinite(points.values) & np.isfinite(points.scores)
    columns = {"score": points.scores, "value": points.values, "kind": kinds}
    reply = {"points": {name: column[shown] for name, column in columns.items()}}
    model, reach = row["model"], np.abs(points.scores[shown]).max(initial=2.5)
    if model == "local":
        reply |= _local_lines(sample, given, settings, reach)
    elif model in MODELS and not np.isnan(row["r"]):
        if MODELS[model].free_shape is not None:
            given["shape_param"] = row["shape_param"]
        scores = np.linspace(-reach, reach, _CURVE_POINTS)
        curve = fit(sample.values, model, **given).quantile(special.ndtr(scores))
        reply["curve"] = {"score": scores, "value": curve}
    return reply


def _levels(settings: Settings) -> dict[str, Any]:
    return {"coverage": settings.coverage, "side": settings.side}


def _healthy_part(sample: Marked, settings: Settings) -> Reply:
    """The results against their scores within the healthy part, and that part's own curve."""
    from ..report.plots.indirect import healthy_points

    ri = reference_interval(sample.values, "indirect", **_levels(settings), **sample.masks)
    if np.isnan(ri.details.healthy_fraction):
        return {}
    values, scores = healthy_points(sample.values, ri.details, **sample.masks)
    with np.errstate(all="ignore"):
        near = np.abs(score_in(BACKEND, ri.details, values)) < _HEALTHY_REACH
        ends = np.r_[values[near], ri.lower, ri.upper]
        ends = ends[np.isfinite(ends)]
        curve = np.linspace(ends.min(), ends.max(), _CURVE_POINTS)
        expected = np.asarray(score_in(BACKEND, ri.details, curve))
    kinds = repeated("measured", int(near.sum()))
    return {
        "points": {"score": scores[near], "value": values[near], "kind": kinds},
        "curve": {"score": expected, "value": curve},
    }


def _local_lines(sample: Marked, given: dict[str, Any], settings: Settings, reach: float) -> Reply:
    """Each limit's line where it has weight, in the values' units. NaN parts the two."""
    details = reference_interval(sample.values, "local", **_levels(settings), **given).details
    if np.isnan(details.power):
        return {}
    z = upper_score(settings.tail)
    inner = max(z - _LOCAL_REACH * details.bandwidth, 0)
    outward = np.append(np.linspace(inner, max(reach, z), _CURVE_POINTS // 2), np.nan)
    pieces: list[NDArray[np.float64]] = []
    for end, scores in [("lower", -outward), ("upper", outward)]:
        if settings.side in (end, "both"):
            line = getattr(details, f"{end}_intercept") + getattr(details, f"{end}_slope") * scores
            pieces.append(np.array([scores, from_scale(BACKEND, details, line)]))
    curve: Columns = dict(zip(["score", "value"], np.concatenate(pieces, axis=1), strict=True))
    return {"curve": curve}

"""The Python side of the R package in r-bridge/. R calls `answer`, and nothing else."""

import difflib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays.columns import (
    count_columns,
    fit_table,
    gross_errors,
    in_order,
    interval_table,
    status_column,
)
from ..api import fit, reference_interval
from ..backends.numpy.runner import BACKEND
from ..common import InputError, OptionTypeError, cell_text, quoted, spoken_by
from ..common.arrays import Columns, objects, repeated
from ..common.findings import Finding, Weight
from ..core.base.observations import Observations
from ..core.base.settings import Settings
from ..core.base.status import Status
from ..core.curves.bins import round_ages
from ..core.sample.counts import count_rows
from ..curves import ReferenceCurves, reference_curves
from ..study.backend_calls import curves_on_host, fit_on_host, interval_on_host
from ..study.findings import notes
from ..study.findings.kinds import is_warning
from ..study.plan.options import Task
from ..study.plan.plan import make_plan
from ..study.records import SampleOutcome, Study
from ..tables import NotVerifiedError, carry_out, carry_out_inspection, check_strict
from .print_and_plot import drawings, plot_titles, printed, remember
from .received import Arrays, read_arrays, read_options, read_source
from .wire import Packet, Reply, decode, encode

PROTOCOL = 4
"""The two sides are installed apart. Raise it, here and in R, when R needs more of Python.
Requests of an earlier protocol are still answered."""


def answer(request: Packet) -> Packet:
    """Named groups of columns. A wrong call is answered with an `error`, for R to raise."""
    try:
        if not 1 <= request["protocol"] <= PROTOCOL:
            raise InputError(
                "The R and Python packages qqarray are of versions that do not match: "
                "install both from the same source."
            )
        with spoken_by("r"):
            wants_plots = "row" in request or "rows" in request
            reply = drawings(request) if wants_plots else TASKS[request["task"]](request)
    except (ValueError, TypeError, OSError, ImportError) as error:
        reply = {"said": {"error": objects([str(error)])}}
    return {
        group: {"names": encode(objects(columns)), "columns": list(map(encode, columns.values()))}
        for group, columns in reply.items()
    }


def _fit(request: Packet) -> Reply:
    arrays = _arrays(request, fit)
    fitted = fit_on_host(arrays.values, **arrays.options)
    settings = Settings(fitted.model, arrays.options.get("winsor", 0))
    rows = Observations._make(a if a is None else a.T for a in arrays.observations())
    counts, table = count_columns(count_rows(BACKEND, rows, settings)), fit_table(fitted)
    winsor, inference = counts.pop("winsor"), arrays.options.get("inference", settings.inference)
    table = counts | {"model": table["model"], "winsor": winsor} | table
    table["inference"] = repeated(inference, len(winsor))
    return _array_reply(arrays, table, fitted.status, {})


def _interval(request: Packet) -> Reply:
    arrays = _arrays(request, reference_interval)
    ri = interval_on_host(arrays.values, **arrays.options)
    return _array_reply(arrays, interval_table(ri), ri.status, gross_errors(ri.details))


def _arrays(request: Packet, function: Callable[..., Any], *more: str) -> Arrays:
    arrays = read_arrays(request["data"], request["options"])
    known = [*list(inspect.signature(function).parameters)[1:], "backend", *more]
    for name in arrays.options:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"Did you mean {quoted(close[0])}?" if close else "qq_table takes more."
            raise OptionTypeError(f"There is no option {quoted(name)}. {hint}", name)
    return arrays


def _array_reply(arrays: Arrays, table: Columns, flags: Any, gross: dict[int, str]) -> Reply:
    rows, values = np.array(list(gross), dtype=int), objects(gross.values())
    findings = [
        *notes.on_rows(
            "gross_error", rows, "Likely gross error.", "Check it.", values, Weight.CHECK
        ),
        *notes.flag_findings(flags & ~int(Status.CHECK_DATA), table["model"]),
        *arrays.findings,
    ]
    return {
        "table": in_order(
            {"analyte": arrays.names} | table | notes.finding_columns(findings, flags)
        ),
        "said": {"notes": objects(arrays.notes)},
        "remarks": _finding_columns(findings),
    }


def _study_task(task: Task) -> Callable[[Packet], Reply]:
    def run(request: Packet) -> Reply:
        data = request["data"]
        outcome = carry_out(task, read_source(data), read_options(request["options"]))
        if isinstance(outcome, Study):
            remember(request, outcome)
        has_routine = np.zeros(len(outcome), dtype=bool)
        for finding in outcome.findings:
            has_routine[finding.rows] |= not is_warning(finding) and finding.kind != "partition"
        messages = {
            "notes": objects(outcome.notes),
            "routine_rows": np.flatnonzero(has_routine) + 1,
        }
        found = outcome.findings
        printed = (f for f in found if is_warning(f) or f.is_accepted or f.kind == "partition")
        reply = {
            "table": outcome.published,
            "said": messages,
            "remarks": _finding_columns(sorted(printed, key=lambda each: -each.weight)),
        }
        if isinstance(outcome, SampleOutcome) and "names" in data:
            reply |= _where_labels_stand(outcome, data, request["protocol"])
        try:
            check_strict(outcome)
        except NotVerifiedError as error:
            reply["said"]["not_verified"] = objects([str(error)])
        return reply

    return run


def _inspect(request: Packet) -> Reply:
    plan = make_plan("inspect", read_options(request["options"]))
    return {"table": carry_out_inspection(read_source(request["data"]), plan).columns()}


def _where_labels_stand(outcome: SampleOutcome, data: Packet, protocol: int) -> Reply:
    """For R to take each group's labels from its own data, with their types. A pool has none."""
    names = [cell_text(name) for name in decode(data["names"])]
    places = outcome.labels.places[outcome.labels.group]
    if not set(outcome.by) <= set(names) or (protocol == 1 and (places < 0).any()):
        return {}
    columns = np.array([names.index(name) + 1 for name in outcome.by], dtype=int)
    rows = np.where(places < 0, np.nan, outcome.panel.table.rows[places])
    return {"labels": {"columns": columns, "rows": rows}}


def _finding_columns(findings: list[Finding]) -> Columns:
    """An entry for each row that a finding is about, so that R can tell each cause once."""
    return {
        "row": np.concatenate([np.zeros(0, int), *(each.rows + 1 for each in findings)]),
        "sentence": objects(each.summary for each in findings for _ in each.rows),
        "detail": objects(detail for each in findings for detail in each.details),
    }


TASKS: dict[str, Callable[[Packet], Reply]] = {
    "fit": _fit,
    "interval": _interval,
    "curves": lambda request: curves_reply(_arrays(request, reference_curves, "at", "new")),
    "table": _study_task("fit"),
    "verify": _study_task("verify"),
    "score": _study_task("score"),
    "inspect": _inspect,
    "print": printed,
    "titles": plot_titles,
}


def curves_reply(arrays: Arrays) -> Reply:
    """The limits at the ages `at`, or at round ones; with the results `new`, their z scores."""
    options = dict(arrays.options)
    age, at, new = (_numbers(options.pop(name, None), name) for name in ["age", "at", "new"])
    curves = curves_on_host(arrays.values, age, **options)
    messages = {"notes": objects(arrays.notes)}
    if new is not None:
        scores = curves.zscore(new, at)
        return {"scores": {"z": scores.ravel(order="F")}, "said": messages}
    if at is None:
        known = age[np.isfinite(age)]
        at = round_ages(known) if known.size else age[:1]
    doubted = notes.check_flags(arrays.findings, len(arrays.names))
    told = notes.flag_findings(curves.status, objects([curves.model] * len(doubted)))
    fits = {
        "analyte": arrays.names,
        **{name: getattr(curves, name) for name in ["n", "youngest", "oldest", "freedom"]},
        "status": status_column(curves.status | doubted),
        "note": notes.note_column(told + arrays.findings, len(doubted)),
    }
    return {"table": _table(curves, at, arrays.names, doubted), "fits": fits, "said": messages}


def _numbers(given: Any, name: str) -> Any:
    if given is None and name == "age":
        raise InputError("age is missing: give one for each subject.", name)
    if given is not None and (array := np.atleast_1d(given)).dtype.kind not in "iuf":
        raise OptionTypeError(f"{name} must hold numbers.", name)
    return None if given is None else array.astype(float)


def _table(
    curves: ReferenceCurves, ages: np.ndarray, names: np.ndarray, doubted: np.ndarray
) -> Columns:
    table = curves.columns(ages)
    flags, analyte = table.pop("flags"), table["analyte"]
    table |= {"analyte": names[analyte], "status": status_column(flags | doubted[analyte])}
    order = np.argsort(analyte, kind="stable")
    return {name: column[order] for name, column in table.items()}

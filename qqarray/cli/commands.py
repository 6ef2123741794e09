"""What each command does. `application` has their help."""

import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common import InputError, counted
from ..common.arrays import Columns, objects
from ..common.findings import Weight
from ..common.progress import reporting_to
from ..files.results.writing import WRITERS, check_targets, file_format, write_table
from ..report.warnings import exclusion_notes, find_warnings, minor_notes, reading_notes
from ..study.backend_calls import keep_compiled_programs
from ..study.findings.from_reader import reading_findings
from ..study.findings.kinds import is_about_data
from ..study.findings.notes import note_column
from ..study.plan.options import Task
from ..study.plan.plan import Plan, make_plan
from ..study.select.layout import lay_out
from ..study.select.selection import select
from ..tables import NotVerifiedError, carry_out_inspection, carry_out_plan, check_strict
from .streams import input_of, print_utf8, progress, show, tell

if TYPE_CHECKING:
    from rich.console import Console

Given = dict[str, Any]

_MOST_NOTES = 6


def fit(file: str, given: Given) -> int:
    study = _carry_out("fit", file, given)
    if study.fitted.any():
        return 0
    tell(f"qqarray: Nothing could be fitted. {study.table['note'][0]}")
    return 1


def inspect(file: str, given: Given) -> int:
    from ..report.summary import print_inspection

    plan = make_plan("inspect", given)
    inspection = carry_out_inspection(input_of(file), plan)
    draw = partial(print_inspection, inspection, all_rows=plan.all_rows)
    _print(inspection.columns(), plan, draw)
    return 0


def verify(file: str, given: Given) -> int:
    verification = _carry_out("verify", file, given)
    if set(verification.table["verdict"]) <= {"too few", "no limits"}:
        tell("qqarray: Nothing could be verified.")
        return 1
    try:
        check_strict(verification)
    except NotVerifiedError as error:
        tell(f"qqarray: {error}")
        return 1
    return 0


def score(file: str, given: Given) -> int:
    if not np.isnan(_carry_out("score", file, given).table["upper"]).all():
        return 0
    tell("qqarray: Nothing could be scored.")
    return 1


def _carry_out(task: Task, file: str, given: Given) -> Any:
    """All files are written before anything is printed, so that a closed pipe loses none."""
    plan = make_plan(task, given)
    if plan.backend == "jax":
        keep_compiled_programs()
    with progress() as advance, reporting_to(advance):
        outcome = carry_out_plan(input_of(file), plan)

    def draw(console: "Console") -> None:
        from ..report.summary import print_outcome

        print_outcome(outcome, console)

    tell(*minor_notes(outcome, _MOST_NOTES))
    if _print(outcome.published, plan, draw):
        return outcome
    tell(*exclusion_notes(outcome))
    warnings = find_warnings(outcome)
    # Printed rows carry their own status and note, but a doubt about the data is always told.
    if warnings := [
        each for each in warnings if plan.out or each.weight == Weight.CHECK or is_about_data(each)
    ]:
        from ..report.summary import print_warnings

        show(partial(print_warnings, outcome, warnings=warnings), sys.stderr)
    return outcome


def _print(table: Columns, plan: Plan, draw: Callable[["Console"], None]) -> bool:
    """Print the results and name the files. True if they were drawn for people."""
    asked, out = plan.format, plan.out
    is_drawn = asked == "table" or (asked is None and out is None)
    if is_drawn:
        show(draw, sys.stdout)
    elif out is None:
        print_utf8(WRITERS[asked or "csv"](table))
    for path, content in [
        (plan.out, counted(len(next(iter(table.values()))), "row")),
        (plan.curves, "the curves"),
        (plan.report, "the report"),
    ]:
        if path:
            tell(f"Wrote {content} to {path}.")
    return is_drawn


def crosscheck(file: str, given: Given) -> int:
    from .. import r
    from ..report.summary import print_crosscheck

    plan, data = make_plan("fit", given), input_of(file)
    out, asked = plan.out, plan.format
    check_targets({"out": out}, [data])
    if out is not None:
        file_format(out, asked=asked)
    selection = select(data, plan)
    layout = lay_out(selection, plan)
    results = layout.samples.gather(np.arange(len(layout.samples))).results
    try:
        frame = r.crosscheck(results.measured)
    except r.RUnavailableError as error:
        raise InputError(str(error)) from None

    columns = {name: frame[name].to_numpy(copy=True) for name in frame.columns.drop("analyte")}
    panel, samples = selection.panel, layout.samples
    findings = reading_findings(panel, samples)
    notes = note_column(findings, len(frame)) + " " + columns["note"]
    columns["note"] = objects(map(str.strip, notes))
    table = layout.labels.headed(columns)
    if out is not None:
        write_table(out, table, asked)
    tell(*selection.notes, *reading_notes(findings, table["analyte"], _MOST_NOTES))
    if censored := int(results.censored.sum()):
        tell(f"Left out {counted(censored, 'censored cell')}, which R's methods cannot use.")
    all_rows = plan.all_rows
    _print(table, plan, partial(print_crosscheck, table, layout.labels.by, all_rows=all_rows))
    return 0

"""Studies, verification and patients' flags, from files and frames to frames."""

import logging
import weakref
from collections.abc import Callable
from inspect import Parameter, signature
from pathlib import Path
from typing import Any

import numpy as np

from ._arrays.columns import to_frame
from .backends.threads import get_num_threads, set_num_threads
from .common import counted, listing
from .common.declared import options_of
from .common.findings import Weight
from .files.inspection import Inspection
from .files.results.writing import check_targets, file_format, table_bytes, write_table, write_whole
from .study.apply.scoring import score_results
from .study.apply.verifying import verify_limits
from .study.establish.establishing import establish
from .study.plan.options import RECORDS, Task
from .study.plan.plan import Plan, make_plan
from .study.records import Outcome, Study, Verification
from .study.select.selection import inspect_data

_OF_THE_TERMINAL = ("format", "all_rows")
_MOST_CAUSES = 3  # in the log


class NotVerifiedError(ValueError):
    """With `strict`, some limits did not pass. `table` is what `verify` would have returned."""

    def __init__(self, message: str, table: Any = None) -> None:
        super().__init__(message)
        self.table = table


def _showing_options(task: Task) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Put the declared options in a signature. The function gets only those that were given."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        own = signature(function)
        *first, var_keyword = own.parameters.values()
        defaults = {k: v.default for kind in RECORDS[task] for k, v in options_of(kind).items()}
        if "winsor" in defaults:
            defaults["winsor"] = None  # The released signature has None, which acts as 0.
        names = (name for name in defaults if name not in (*own.parameters, *_OF_THE_TERMINAL))
        named = [Parameter(name, Parameter.KEYWORD_ONLY, default=defaults[name]) for name in names]
        function.__signature__ = own.replace(parameters=[*first, *named, var_keyword])  # type: ignore[attr-defined]
        return function

    return decorate


@_showing_options("fit")
def reference_table(data: Any, **options: Any) -> Any:
    """Reference intervals for every analyte of a table: one row per analyte and group.

    Each option of ``qqarray fit`` is a keyword here. docs/results.md has them all.

    Parameters
    ----------
    data
        The path of a file, an open file, or a pandas or polars frame.
        Cells such as "<0.5" and "ND" are censored results.
    by, pool
        A column, or several, whose labels split the subjects into groups; and whether to add a
        row, "(all)", for the groups together.
    where
        Conditions that a row must all meet: ``["age>=18", "site=A|B"]``.
    age, age_bands
        The column of ages, and edges such as ``[18, 40, 65]``. Without edges the limits are
        curves, given as bins of age.
    outliers, drop, repeats
        Exclude what "horn" or "dixon" marks; subjects by ID, or by the frame's index; and all but
        each subject's "first" or "last" result. ``drop="K=S7"`` leaves out one result.
    accept
        Findings that were checked and are real: a subject or a kind, for all analytes or for one,
        as in ``["K=S7", "repeats"]``. The data stay, and `CHECK_DATA` goes.
    reason, unit
        For the report: why something was dropped or accepted, as in ``{"K=S7": "haemolysed"}``,
        and units that the data lack, as in ``{"K": "mmol/L"}``.
    columns, exclude
        The analytes to fit, or to leave out. By default, every column of numbers is
        fitted that is not a date or an identifier.
    analyte_column, value_column
        For a long table, with a row per result.
    lod, uloq
        Censor results beyond these limits: ``{"CRP": 0.5}``, or one number for all.
    model, winsor, coverage, confidence, side, inference
        As in `reference_interval`.
    analytes
        Options for single analytes: ``{"CRP": {"side": "upper", "decimals": 1}}``.
    study
        A TOML file of options. Those given here override it.
    report, laboratory, out
        An HTML report to write, the details that head it, and a file for the table.

    Returns
    -------
    A frame of the same library as `data`, or of pandas for a file. What was skipped, left out
    or assumed, and any `CHECK_DATA`, is logged as a warning, to the logger "qqarray".

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("CRP\\n<0.5\\n0.7\\n0.9\\n1.1\\n1.6\\n2.4\\n3.8\\nn/a\\n")
    >>> table = reference_table(file, model="boxcox")
    >>> table[["analyte", "n", "n_missing", "n_left_censored"]]
      analyte  n  n_missing  n_left_censored
    0     CRP  7          1                1
    """
    return _frame("fit", data, options)


@_showing_options("inspect")
def inspect(data: Any, **options: Any) -> Any:
    """How a table is read: a row for each of its columns.

    It works on a table that `reference_table` stops at. The options are those that read and select.

    Returns
    -------
    A frame like `data` (pandas for a file). `role` is what the column was taken for, `of` the
    analyte that it belongs to, `basis` how surely ("given", "certain" or "guessed"), and `reason`
    why. `undecided` is what needs an option or a look. The last columns hold for the whole table.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("id,CRP,CRP_flag\\nS1,0.5,<\\nS2,2.1,\\nMean,1.3,\\n")
    >>> inspect(file)[["column", "role", "of", "n_left_censored", "data_rows"]]
         column       role   of  n_left_censored data_rows
    0        id         id                     0       2-3
    1       CRP    analyte                     1       2-3
    2  CRP_flag  qualifier  CRP                0       2-3
    """
    return to_frame(carry_out_inspection(data, make_plan("inspect", options)).columns(), like=data)


def carry_out_inspection(data: Any, plan: Plan) -> Inspection:
    check_targets({"out": plan.out}, [data, *plan.inputs])
    if plan.out:
        file_format(plan.out, "out", plan.format)
    inspection = inspect_data(data, plan)
    if plan.out:
        write_table(plan.out, inspection.columns(), plan.format)
    return inspection


@_showing_options("verify")
def verify(data: Any, limits: Any = None, **options: Any) -> Any:
    """Check that stored reference intervals suit new results from healthy subjects.

    Of 20 results, at most 2 outside the interval is a "pass", 3 or 4 calls for 20 more
    ("repeat"), and 5 is a "fail". At any other n or coverage, the counts are those that a
    sound interval is no more likely to exceed.

    Parameters
    ----------
    data
        The new results: anything that `reference_table` reads.
    limits
        A table from `reference_table` or ``qqarray fit``: a frame, or a CSV, JSON or xlsx
        file. One with only the columns analyte, lower and upper will do. Its groups and ages are
        looked for in `data`, under the same column names. Or ``{"Na": (135, 145)}``, or what
        `reference_interval` gave for a frame.
    stage
        2 for the second 20 subjects, of whom 3 outside is a "fail".
    strict
        Raise `NotVerifiedError`, a `ValueError`, unless every row passes.
    **options
        Those of `reference_table` that read and select `data`, and `report`.

    Returns
    -------
    A frame like `data` (pandas for a file), with a row per analyte and group.

    Examples
    --------
    >>> import pandas as pd
    >>> limits = pd.DataFrame({"analyte": ["Na"], "lower": [135], "upper": [145]})
    >>> new = pd.DataFrame({"Na": [134, 146] + [140] * 18})
    >>> verify(new, limits)[["analyte", "n", "n_outside", "verdict"]]
      analyte   n  n_outside verdict
    0      Na  20          2    pass
    """
    return _frame("verify", data, options | {"limits": limits})


@_showing_options("score")
def score(data: Any, limits: Any = None, **options: Any) -> Any:
    """Flag patients' results against stored or typed limits, by group and age.

    `data`, `limits` and the options are as in `verify`. `limits` may also be curves: what
    `reference_curves` gave, or a file or frame of them. Each result is then judged at its own age.

    Returns
    -------
    A frame like `data` (pandas for a file), with a row per result. `flag` is "L", "H" or empty.
    `zlog` is the result on a log scale that puts 95% limits at ±1.96. A result that could not be
    judged says why in `note`.

    Examples
    --------
    >>> import pandas as pd
    >>> limits = pd.DataFrame({"analyte": ["K"], "lower": [3.5], "upper": [5.1]})
    >>> patients = pd.DataFrame({"id": ["A", "B"], "K": [5.1, 3.1]})
    >>> score(patients, limits)[["id", "value", "flag", "zlog"]].round(2)
      id  value flag  zlog
    0  A    5.1       1.96
    1  B    3.1    L -3.22
    """
    return _frame("score", data, options | {"limits": limits})


def _frame(task: Task, data: Any, options: dict[str, Any]) -> Any:
    outcome = carry_out(task, data, options)
    log_notes(outcome.notes)
    _log_doubts(outcome)
    frame = to_frame(outcome.published, like=data)
    if hasattr(frame, "iloc"):
        _give_display(frame, outcome.without_data())
    check_strict(outcome, frame)
    return frame


def _log_doubts(outcome: Outcome) -> None:
    """Each check, and any subject that is extreme in many analytes."""
    checks = [each for each in outcome.findings if each.weight == Weight.CHECK]
    causes = list(dict.fromkeys(each.sentence for each in checks))
    samples = dict.fromkeys(each.sentence for each in outcome.findings if each.kind == "bad_sample")
    log_notes([sentence for sentence in samples if sentence not in causes[:_MOST_CAUSES]])
    if checks:
        rows = np.unique(np.concatenate([each.rows for each in checks]))
        names = listing(list(dict.fromkeys(outcome.table["analyte"][rows].tolist())))
        told = " ".join(causes[:_MOST_CAUSES])
        log_notes([f"CHECK_DATA on {names}: {told} The column note has all, and what to do."])


def _give_display(frame: Any, outcome: Outcome) -> None:
    """The methods belong to this one frame: its type, its copies and its pickles stay pandas's."""
    own = weakref.ref(frame)

    def bundle(**_: Any) -> dict[str, str]:
        from .report.summary import as_html, as_text

        # A frame that was edited must show what it holds now.
        if (shown := own()) is not None and not to_frame(outcome.published, None).equals(shown):
            return {"text/plain": repr(shown), "text/html": type(shown)._repr_html_(shown)}
        return {"text/plain": as_text(outcome), "text/html": as_html(outcome)}

    vars(frame).update(_repr_mimebundle_=bundle, _repr_html_=lambda: bundle()["text/html"])


def carry_out(task: Task, data: Any, options: dict[str, Any]) -> Any:
    """Run a task, and write the files that its options name. Gives its record."""
    return carry_out_plan(data, make_plan(task, options))


def carry_out_plan(data: Any, plan: Plan) -> Any:
    out, report, curves = plan.out, plan.report, plan.curves
    check_targets({"out": out, "report": report, "curves": curves}, [data, *plan.inputs])
    form = file_format(out, "out", plan.format) if out else ""
    if curves:
        file_format(curves, "curves")
    if report:
        from .report.html.page import check_report_path, write_report

        check_report_path(report)
    before = get_num_threads()
    try:
        if plan.threads:
            set_num_threads(plan.threads)
        outcome: Outcome
        if plan.task == "fit":
            outcome = establish(data, plan)
        else:
            outcome = (verify_limits if plan.task == "verify" else score_results)(data, plan)
    finally:
        if plan.threads:
            set_num_threads(before)
    if out:
        write_whole(Path(out).expanduser(), result_file(outcome, form))
    if curves and isinstance(outcome, Study):
        from .study.establish.age_bins import curve_table

        write_table(curves, curve_table(outcome))
    if report:
        write_report(outcome, report, plan.max_plots)
    return outcome


def result_file(outcome: Outcome, form: str) -> bytes:
    """`form` is "csv", "tsv", "json" or "xlsx"."""
    if form != "xlsx" or not isinstance(outcome, Study):
        return table_bytes(outcome.published, form)
    from .report.summary import signed_sheet

    return table_bytes(outcome.published, form, signed_sheet(outcome))


def check_strict(outcome: Outcome, table: Any = None) -> None:
    if isinstance(outcome, Verification) and outcome.plan.strict and not outcome.all_pass:
        names = outcome.table["analyte"][outcome.table["verdict"] != "pass"].tolist()
        analytes = listing(list(dict.fromkeys(names)))
        message = f"{counted(len(names), 'row')} did not pass: {analytes}."
        raise NotVerifiedError(message, table)


def log_notes(notes: list[str]) -> None:
    for note in notes:
        logging.getLogger("qqarray").warning("%s", note)

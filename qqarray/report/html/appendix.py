"""The report's tables after the first page: exclusions, statistics, CLSI's limits, groups."""

from typing import NamedTuple

import numpy as np

from ..._arrays.columns import ENDS
from ...common import listing
from ...common.arrays import Integers
from ...display.rounding import NOTHING, show_figure, show_limits, show_number
from ...display.view import Column, count_column, label_columns
from ...study.establish.batch_fit import nonparametric_limits
from ...study.plan.decisions import DECIDED
from ...study.records import SampleOutcome, Study
from ...study.select.selection import Step

_MOST_NAMED = 60  # in one row; the result table names all
_QUANTILES = {"min": "Min", "q1": "Q1", "median": "Median", "q3": "Q3", "max": "Max"}


class Entry(NamedTuple):
    words: str
    number: int
    is_total: bool = False


def account(outcome: SampleOutcome) -> list[Entry]:
    """From the rows that were read to the results that were used."""

    def left_out(steps: list[Step]) -> list[Entry]:
        return [Entry(f"Left out: {reason}", count) for count, reason in steps]

    entries = [
        Entry("Rows read", outcome.rows_read, True),
        *left_out(outcome.rows_left_out),
        Entry("Rows used", outcome.rows_used, True),
    ]
    if not isinstance(outcome, Study):
        return [*entries, Entry("Results held against limits", int(outcome.table["n"].sum()), True)]
    return [
        *entries,
        Entry("Results in those rows", outcome.results_read, True),
        *left_out(outcome.results_left_out),
        Entry("Results used", outcome.results_used, True),
    ]


def named_results(study: Study, *, excluded: bool) -> list[Column]:
    """A line for each row and reason: the results excluded, or the possible outliers kept."""
    counts = study.table["n_excluded" if excluded else "n_outliers"]
    found: dict[tuple[int, str], list[str]] = {}
    for row in np.flatnonzero(counts).tolist():
        for each in study.excluded_of(row) if excluded else study.outliers_of(row):
            found.setdefault((row, each.reason), []).append(f"{each.subject} ({each.value})")
    if not found:
        return []
    rows, reasons = zip(*found, strict=True)
    return [
        *label_columns(study.shown, np.array(rows)),
        Column("How" if excluded else "Marked by", reasons, "word"),
        Column(
            "Subject (result)", [listing(each, _MOST_NAMED) for each in found.values()], "group"
        ),
    ]


def decision_columns(outcome: SampleOutcome) -> list[Column]:
    if not (decisions := outcome.plan.decisions):
        return []
    return [
        Column("Subject, result or finding", [each.what for each in decisions], "name"),
        Column("Decision", [DECIDED[each.option] for each in decisions], "word"),
        Column("Reason", [each.reason or "None given" for each in decisions], "group"),
    ]


def guideline_columns(study: Study) -> list[Column]:
    """Each limit beside CLSI's nonparametric one, where it is not that already."""
    rows = np.flatnonzero(study.is_direct & (study.table["model"] != "nonparametric"))
    if not rows.size:
        return []
    tables = study.table, nonparametric_limits(study, rows)
    ours, clsi = ([show_limits(table, row) for row in rows.tolist()] for table in tables)
    if all(each[end] == NOTHING for each in clsi for end in ENDS):
        return []
    columns = [*label_columns(study.table, rows), count_column("n", study.table["n"][rows])]
    for end in (end for end in ENDS if np.isin(study.table["side"][rows], ["both", end]).any()):
        columns += [
            Column(end.title(), [each[end] for each in ours], "limit"),
            Column("CLSI's", [each[end] for each in clsi]),
            Column("Its CI", [each[f"{end}_ci"] for each in clsi], "range"),
        ]
    return columns


def descriptive_columns(outcome: SampleOutcome, rows: Integers) -> list[Column]:
    table, found = outcome.table, outcome.descriptives
    if "lower_decimals" in table:
        decimals = np.maximum(table["lower_decimals"], table["upper_decimals"])
    else:
        decimals = outcome.shown["result_decimals"]
    columns = [*label_columns(outcome.shown, rows), count_column("n", table["n"])]
    counts = {"n_missing": "Missing", "n_excluded": "Excluded"}
    counts |= {"n_left_censored": "Below a limit", "n_right_censored": "Above a limit"}
    columns += [count_column(t, table[n]) for n, t in counts.items() if np.any(table.get(n, 0))]
    for name, title in {"mean": "Mean", "sd": "SD"}.items():
        columns.append(Column(title, list(map(show_number, found[name], decimals + 1))))
    for name, title in _QUANTILES.items():
        cells = map(show_number, found[name], decimals, found[f"{name}_qualifier"])
        columns.append(Column(title, list(cells)))
    return columns


def partition_columns(study: Study) -> list[Column]:
    rows = np.flatnonzero((study.table["partition"] != "") | (study.table["partition_lahti"] != ""))
    if not rows.size:
        return []

    def figures(title: str, name: str, form: str) -> Column:
        return Column(title, [show_figure(v, form) for v in study.table[f"partition_{name}"][rows]])

    def verdicts(title: str, name: str) -> Column:
        return Column(title, [word or NOTHING for word in study.table[name][rows]], "word")

    return [
        *label_columns(study.shown, rows),
        verdicts("Advice", "partition_advice"),
        verdicts("Harris-Boyd", "partition"),
        figures("z", "z", ".1f"),
        figures("Critical z", "z_critical", ".1f"),
        figures("SD ratio", "sd_ratio", ".2f"),
        verdicts("Lahti", "partition_lahti"),
        figures("Below", "share_below", ".1%"),
        figures("Above", "share_above", ".1%"),
    ]

"""The tables that people read, as columns of text. The terminal and the page both lay these out."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays.columns import ENDS
from ..common.phrases import one_line, percent
from ..core.models import MODELS
from ..files.cells.grid import cell_text
from ..study.records import Outcome, SampleOutcome, Scoring, Study, Verification
from ..study.select.groups import age_range
from .plots.presenters import PRESENTERS
from .rounding import (
    NOTHING,
    decimals_of,
    show_figure,
    show_given,
    show_interval,
    show_limits,
    show_pvalue,
)

Rows = NDArray[np.int_]


class Column(NamedTuple):
    title: str
    cells: Sequence[str]
    kind: Literal["name", "group", "word", "number", "limit", "range", "verdict", "note"] = "number"
    """A name heads its rows. Names, groups and ranges may fold; no other kind does."""
    keys: NDArray[np.float64] | None = None
    """What the cells sort by, if not by their text."""


def analyte_title(outcome: SampleOutcome, row: int) -> str:
    name, unit = outcome.table["analyte"][row], outcome.unit(row)
    has_unit = not unit or name.rstrip(")]").endswith(unit)
    return name if has_unit else f"{name} ({unit})"


def label_columns(outcome: SampleOutcome, rows: Rows) -> list[Column]:
    labels = outcome.labels
    columns = [Column("Analyte", [analyte_title(outcome, row) for row in rows], "name")]
    for place, name in enumerate(labels.by):
        cells = [cell_text(labels.groups[group][place]) for group in labels.group[rows]]
        columns.append(Column(name, cells, "group"))
    if labels.age is not None:
        ages = list(map(age_range, labels.age_from[rows], labels.age_to[rows]))
        columns.append(Column(labels.age, ages, "word", labels.age_from[rows]))
    return columns


def count_column(title: str, counts: NDArray[np.int_]) -> Column:
    return Column(title, list(map(str, counts.tolist())), keys=counts.astype(float))


def only_value(study: Study, name: str) -> object:
    """What a column holds, if that is the same in every row."""
    values = set(study.table[name].tolist())
    return values.pop() if len(values) == 1 else None


def limit_columns(study: Study, rows: Rows, *, names_models: bool) -> list[Column]:
    """A level that is the same in every row is left to the title."""
    table = {name: values[rows] for name, values in study.table.items()}
    columns = label_columns(study, rows)
    if names_models:
        pairs = zip(table["model"], table["winsor"], strict=True)
        columns.append(Column("Model", [m + f" w{w}" * bool(w) for m, w in pairs], "word"))
    columns.append(count_column("n", table["n"]))
    shown = [show_limits(study.table, row) for row in rows]
    confidence = only_value(study, "confidence")
    ci = f"{percent(confidence)} CI" if isinstance(confidence, float) else "CI"
    for end in ENDS:
        if np.isin(study.table["side"], ["both", end]).any():
            columns.append(Column(end.title(), [s[end] for s in shown], "limit", table[end]))
            cells = [each[f"{end}_ci"] for each in shown]
            columns.append(Column(ci, cells, "range", table[f"{end}_ci_low"]))
    for name, title in [("coverage", "Covers"), ("confidence", "CI level")]:
        if only_value(study, name) is None:
            columns.append(Column(title, list(map(percent, table[name])), keys=table[name]))
    # Only where the limits rest on the model does its test of fit say anything about them.
    pvalues = np.where(np.isin(table["model"], list(MODELS)), table["pvalue"], np.nan)
    if not np.isnan(pvalues).all():
        columns.append(Column("P", list(map(show_pvalue, pvalues)), keys=pvalues))
    for presenter in PRESENTERS:
        for title, texts in presenter.columns(study).items():
            columns.append(Column(title, [texts[row] for row in rows]))
    return columns


def given_numbers(outcome: Outcome, rows: Rows, names: list[str]) -> list[list[str]]:
    """Columns of stored limits or of results, with the decimals of their analytes' results."""
    table = outcome.table
    rows_of: dict[str, list[int]] = {analyte: [] for analyte in table["analyte"][rows]}
    for row, analyte in enumerate(table["analyte"].tolist()):
        rows_of.get(analyte, []).append(row)

    def results(own: list[int]) -> np.ndarray:
        if isinstance(outcome, SampleOutcome):
            return np.concatenate([outcome.results(row).measured for row in own])
        return table["value"][own]

    of_analyte = {analyte: decimals_of(results(own)) for analyte, own in rows_of.items()}
    decimals = [of_analyte[analyte] for analyte in table["analyte"][rows]]
    return [
        list(map(show_given, table[name][rows], decimals, table[f"{name}_qualifier"][rows]))
        for name in names
    ]


def verdict_columns(verification: Verification, rows: Rows) -> list[Column]:
    table = {name: values[rows] for name, values in verification.table.items()}
    counts = {"n": "n", "n_below": "Below", "n_above": "Above", "n_allowed": "Allowed"}
    limits = zip(ENDS, given_numbers(verification, rows, ENDS), strict=True)
    return [
        *label_columns(verification, rows),
        Column("Verdict", table["verdict"].tolist(), "verdict"),
        *(Column(end.title(), cells, "limit", table[end]) for end, cells in limits),
        *(count_column(title, table[name]) for name, title in counts.items()),
    ]


def subject_of(scoring: Scoring, row: int) -> str:
    return one_line(scoring.table["id"][row]) or f"row {scoring.table['row'][row]}"


def is_judged(scoring: Scoring) -> NDArray[np.bool_]:
    table = scoring.table
    has_result = ~np.isnan(table["value"]) | (table["value_qualifier"] != "")
    has_limits = ~np.isnan(table["lower"]) & ~np.isnan(table["upper"])
    return has_result & has_limits & (table["status"] != "NOT_JUDGED")


def score_columns(scoring: Scoring, rows: Rows) -> list[Column]:
    table = scoring.table
    values, *ends = given_numbers(scoring, rows, ["value", *ENDS])
    limits = map(show_interval, *ends)
    flags = np.where(is_judged(scoring)[rows], table["flag"][rows], "?")
    return [
        Column("Subject", [subject_of(scoring, row) for row in rows], "name"),
        Column("Analyte", table["analyte"][rows].tolist(), "group"),
        Column("Result", values, "limit"),
        Column("Flag", flags.tolist(), "verdict"),
        Column("Limits", [text if text != NOTHING else "none" for text in limits], "range"),
        Column("zlog", [show_figure(z, "z.2f") for z in table["zlog"][rows]]),
    ]

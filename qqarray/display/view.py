"""One view of each table of results, as columns of text.

The terminal, the page, Python's prompt and R only lay these out. Each function takes a table and
the rows to show, so that it serves a study, an array's results and a data frame from R alike.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .._arrays.columns import ENDS, GROUP_SUFFIX
from ..common import cell_text, counted, listing, one_line, percent
from ..common.arrays import Columns, Floats, Integers, Mask
from ..core.models import MODELS
from .rounding import (
    NOTHING,
    age_range,
    show_digits,
    show_figure,
    show_given,
    show_interval,
    show_limits,
    show_pvalue,
)

_FEW_ANALYTES, _MOST_RUNS = 5, 20


class Column(NamedTuple):
    title: str
    cells: Sequence[str]
    kind: Literal["name", "group", "word", "number", "limit", "range", "verdict", "note"] = "number"
    """A name heads its rows. Names, groups and ranges may fold; no other kind does."""
    keys: Floats | None = None
    """What the cells sort by, if not by their text."""


def only_value(table: Columns, name: str) -> Any:
    """What a column holds, if that is the same in every row. Otherwise `None`."""
    values = set(table[name].tolist())
    return values.pop() if len(values) == 1 else None


def analyte_title(table: Columns, row: int) -> str:
    name = cell_text(table["analyte"][row])
    unit = table["analyte_unit"][row] if "analyte_unit" in table else ""
    has_unit = not unit or name.rstrip(")]").endswith(unit)
    return name if has_unit else f"{name} ({unit})"


def subject_of(scores: Columns, row: int) -> str:
    return one_line(scores["id"][row]) or f"row {cell_text(scores['row'][row].item())}"


def label_columns(table: Columns, rows: Integers) -> list[Column]:
    """What each row is about: the columns before its first result, and its ages."""
    if "n" not in table:
        return [
            Column("Subject", [subject_of(table, row) for row in rows], "name"),
            Column("Analyte", table["analyte"][rows].tolist(), "group"),
        ]
    titles = list(table)
    first_result = titles.index("n")
    columns = [Column("Analyte", [analyte_title(table, row) for row in rows], "name")]
    columns += [_label_column(table, title, rows) for title in titles[1:first_result]]
    if "age_column" in titles[first_result:]:
        youngest, oldest = table["age_from"][rows], table["age_to"][rows]
        ages = list(map(age_range, youngest, oldest))
        columns.append(Column(table["age_column"][0], ages, "word", youngest))
    return columns


def _label_column(table: Columns, title: str, rows: Integers) -> Column:
    cells = [cell_text(cell) for cell in table[title][rows].tolist()]
    return Column(title.removesuffix(GROUP_SUFFIX), cells, "group")


def group_names(table: Columns, rows: Integers) -> list[str]:
    """Each row's group and ages in words: F, 18–40."""
    labels = [column.cells for column in label_columns(table, rows)[1:]]
    return [", ".join(cells[place] for cells in labels) for place in range(len(rows))]


def count_column(title: str, counts: np.ndarray) -> Column:
    return Column(title, [f"{count:.0f}" for count in counts.tolist()], keys=counts.astype(float))


def model_column(table: Columns, rows: Integers) -> Column:
    pairs = zip(table["model"][rows], table["winsor"][rows], strict=True)
    return Column("Model", [f"{m} w{w:.0f}" if w else m for m, w in pairs], "word")


def limits_title(table: Columns) -> str:
    coverage, side = only_value(table, "coverage"), only_value(table, "side")
    kind = f"{side} reference limits" if side in ENDS else "reference intervals"
    return kind.capitalize() if coverage is None else f"{percent(coverage)} {kind}"


def limit_columns(table: Columns, rows: Integers, digits: int | None = None) -> list[Column]:
    """A level that is the same in every row is left to the title. `digits` is as `show_limits`."""
    columns = [count_column("n", table["n"][rows])] if "n" in table else []
    shown = [show_limits(table, row, digits) for row in rows]
    confidence = only_value(table, "confidence")
    ci = "CI" if confidence is None else f"{percent(confidence)} CI"
    for end in ENDS:
        if np.isin(table["side"], ["both", end]).any():
            columns.append(Column(end.title(), [s[end] for s in shown], "limit", table[end][rows]))
            cells = [each[f"{end}_ci"] for each in shown]
            columns.append(Column(ci, cells, "range", table[f"{end}_ci_low"][rows]))
    for name, title in [("coverage", "Covers"), ("confidence", "CI level")]:
        if len(rows) and only_value(table, name) is None:
            levels = table[name][rows]
            columns.append(Column(title, list(map(percent, levels)), keys=levels))
    # Only where the limits rest on the model does its test of fit say anything about them.
    pvalues = np.where(np.isin(table["model"][rows], list(MODELS)), table["pvalue"][rows], np.nan)
    if not np.isnan(pvalues).all():
        columns.append(Column("P", list(map(show_pvalue, pvalues)), keys=pvalues))
    if "healthy_fraction" in table:
        shares = table["healthy_fraction"][rows]
        columns.append(Column("Healthy", [show_figure(share, ".0%") for share in shares]))
    for end in ENDS if "lower_in_use" in table else []:
        agreement = table[f"{end}_agreement"]
        texts = [f"{limit_in_use(table, row, end)} {agreement[row]}" for row in rows]
        columns.append(Column(f"{end.title()} in use", [text.strip() for text in texts]))
    return columns


def limit_in_use(table: Columns, row: int, end: str) -> str:
    limit = table[f"{end}_in_use"][row]
    return f"{table[f'{end}_in_use_qualifier'][row]}{limit:.6g}" if np.isfinite(limit) else NOTHING


def fit_columns(table: Columns, rows: Integers, digits: int = 4) -> list[Column]:
    figures = {"shape_param": "Shape", "intercept": "Intercept", "slope": "Slope", "r": "r"}
    return [
        count_column("n", table["n"][rows]),
        *(
            Column(title, [show_digits(value, digits) for value in table[name][rows]])
            for name, title in figures.items()
            if not np.isnan(table[name]).all()
        ),
        Column("P", list(map(show_pvalue, table["pvalue"][rows]))),
    ]


def curve_columns(table: Columns, rows: Integers) -> list[Column]:
    titles = {"youngest": "Youngest", "oldest": "Oldest", "freedom": "Degrees of freedom"}
    columns = [count_column("n", table["n"][rows])]
    for name, title in titles.items():
        digits = 2 if name == "freedom" else 4
        columns.append(Column(title, [show_digits(value, digits) for value in table[name][rows]]))
    return columns


def given_numbers(table: Columns, rows: Integers, name: str) -> list[str]:
    """Stored limits or results, with the decimals of their analytes' results where known."""
    decimals = table["result_decimals"][rows] if "result_decimals" in table else [0] * len(rows)
    return list(map(show_given, table[name][rows], decimals, table[f"{name}_qualifier"][rows]))


def verdict_columns(table: Columns, rows: Integers) -> list[Column]:
    counts = {"n": "n", "n_below": "Below", "n_above": "Above", "n_allowed": "Allowed"}
    return [
        Column("Verdict", table["verdict"][rows].tolist(), "verdict"),
        *(Column(e.title(), given_numbers(table, rows, e), "limit", table[e][rows]) for e in ENDS),
        *(count_column(title, table[name][rows]) for name, title in counts.items()),
    ]


def is_judged(scores: Columns) -> Mask:
    has_result = ~np.isnan(scores["value"]) | (scores["value_qualifier"] != "")
    has_limits = ~np.isnan(scores["lower"]) & ~np.isnan(scores["upper"])
    return has_result & has_limits & (scores["status"] != "NOT_JUDGED")


def score_columns(scores: Columns, rows: Integers) -> list[Column]:
    limits = map(show_interval, *(given_numbers(scores, rows, end) for end in ENDS))
    titles = [title for title in scores if title != "result_decimals"]
    about_patient = titles[titles.index("findings") + 1 :] if "findings" in titles else []
    flags = np.where(is_judged(scores)[rows], scores["flag"][rows], "?")
    return [
        Column("Result", given_numbers(scores, rows, "value"), "limit"),
        Column("Flag", flags.tolist(), "verdict"),
        Column("Limits", [text if text != NOTHING else "none" for text in limits], "range"),
        Column("zlog", [show_figure(z, "z.2f") for z in scores["zlog"][rows]]),
        *(_label_column(scores, title, rows) for title in about_patient),
    ]


def score_tally(scores: Columns) -> str:
    low, high = (np.count_nonzero(scores["flag"] == flag) for flag in "LH")
    tally = f"Of {counted(len(scores['flag']), 'result')}: {low:,} low, {high:,} high"
    unjudged = np.count_nonzero(~is_judged(scores))
    return f"{tally}, {unjudged:,} not judged (?)." if unjudged else f"{tally}."


def reading_columns(table: Columns, rows: Integers) -> list[Column]:
    """Of `inspect`'s table."""
    pairs = zip(table["role"], table["of"], strict=True)
    of = [f"{role} of {of}" if of else role for role, of in pairs]
    censored = table["n_left_censored"] + table["n_right_censored"]
    counts = {"Numbers": table["n_numbers"], "Censored": censored, "Text": table["n_text"]}
    return [
        Column("Column", table["column"][rows].tolist(), "name"),
        Column("Role", [of[row] for row in rows], "group"),
        Column("Basis", table["basis"][rows].tolist(), "word"),
        *(count_column(title, each[rows]) for title, each in counts.items() if each.any()),
        Column("Reason", table["reason"][rows].tolist(), "group"),
    ]


def reading_rows(table: Columns, most: int) -> Integers:
    """Of very many columns, the first few analytes and all that are something else."""
    is_plain = (table["role"] == "analyte") & (table["undecided"] == "")
    if len(is_plain) <= most:
        return np.arange(len(is_plain))
    return np.flatnonzero(~is_plain | (np.cumsum(is_plain) <= _FEW_ANALYTES))[:most]


def reading_sentences(table: Columns) -> list[str]:
    """The sheet, the header and the rows."""
    sheet, header, subjects, aside = (
        table[name][0] for name in ["sheet", "header_row", "data_rows", "rows_set_aside"]
    )
    sentences = [f"Sheet: {sheet}."] if sheet else []
    sentences += [f"Header: row {header:.0f}."] if header else []
    sentences.append(f"Subjects: rows {listing(subjects.split(','), _MOST_RUNS)}.")
    set_aside = f"Rows set aside: {listing(aside.split('; '), _MOST_RUNS, '; ')}."
    return [*sentences, set_aside] if aside else sentences

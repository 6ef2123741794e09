"""The columns of a result table. Stored files depend on them: add, but never rename or remove."""

from typing import Any

import numpy as np

from ..common.arrays import Columns, Objects, objects, repeated
from ..core.base.estimate import Limits
from ..core.base.status import Status
from ..core.methods import about
from .conversion import as_written, to_host

FORMAT_VERSION = 1


ENDS = ["lower", "upper"]
LIMITS = ["lower", "lower_ci_low", "lower_ci_high", "upper", "upper_ci_low", "upper_ci_high"]
RESULT_COLUMNS = [
    *["n", "n_missing", "n_left_censored", "n_right_censored"],
    *["model", "winsor", "shape_param", "r", "pvalue", *LIMITS, "status", "note"],
    *["lower_qualifier", "upper_qualifier"],
    *["coverage", "confidence", "side", "inference", "format_version"],
    *[f"{end}_qualifier" for end in LIMITS if "_ci_" in end],
    *["n_outliers", "outlier_rows", "dixon_reed_rows"],
    *["partition", "partition_z", "partition_z_critical", "partition_sd_ratio"],
]
VERIFICATION_COLUMNS = [
    *["n", "n_below", "n_above", "n_outside", "n_allowed", "verdict"],
    *["lower", "upper", "lower_qualifier", "upper_qualifier", "note"],
]

# What a study adds after RESULT_COLUMNS, and then, to either table, where rows are ranges of age.
STUDY_COLUMNS = [
    *["lower_reported", "upper_reported", "lower_decimals", "upper_decimals", "analyte_unit"],
    *["outliers", "n_excluded", "excluded"],
    *["partition_lahti", "partition_share_below", "partition_share_above", "partition_factors"],
]
AGE_COLUMNS = ["age_from", "age_to", "age_column"]
LAST_COLUMNS = ["findings", "partition_advice", "interval"]
FORMAT_WITH_AGES = 2  # a reader of format 1 would apply one band's limits to all ages

POOLED_LABEL = "(all)"
GROUP_SUFFIX, RESULT_SUFFIX = " (group)", " (result)"


def group_column(by: str) -> str:
    """The result column for a `by` column, which may itself be called status or side."""
    taken = by.casefold() in ["analyte", *RESULT_COLUMNS, *VERIFICATION_COLUMNS]
    return by + GROUP_SUFFIX if taken else by


def published(table: Columns, by: list[str]) -> Columns:
    """A `by` column has the name that it had in the first release: a newer column gives way.

    >>> list(published(dict.fromkeys(["analyte", "outliers (group)", "outliers"]), ["outliers"]))
    ['analyte', 'outliers', 'outliers (result)']
    """
    titles: dict[str, str] = {}
    for name, title in zip(by, list(table)[1:], strict=False):
        if title != group_column(name):
            titles |= {title: name, name: name + RESULT_SUFFIX}
    return {titles.get(title, title): values for title, values in table.items()}


def in_order(table: Columns) -> Columns:
    """The table with the newest columns last, so that the others keep their released places."""
    last = {name: table[name] for name in LAST_COLUMNS if name in table}
    return {name: values for name, values in table.items() if name not in last} | last


def interval_columns(ri: Any) -> Columns:
    """What a `ReferenceInterval` found, on the host, with one entry for each analyte."""
    ends = [ri.lower, *ri.lower_ci, ri.upper, *ri.upper_ci]
    columns = limit_columns(Limits._make([*ends, ri.status, ri.censored]))
    count = len(columns["lower"])
    for name in ["shape_param", "r", "pvalue"]:
        found = getattr(ri.details if ri.fit is None else ri.fit, name, None)
        columns[name] = np.full(count, np.nan) if found is None else _flat(found)
    if ri.healthy_fraction is not None:
        columns["healthy_fraction"] = _flat(ri.healthy_fraction)
    return columns


def limit_columns(limits: Limits) -> Columns:
    columns = {name: _flat(getattr(limits, name)) for name in LIMITS}
    none = np.zeros(len(columns["lower"]), int)
    for name in LIMITS:
        beyond = none if limits.censored is None else _flat(getattr(limits.censored, name))
        columns[f"{name}_qualifier"] = objects(["", ">", "<"])[beyond]  # by 0, +1 and -1
    return columns | {"flags": _flat(limits.status)}


def interval_table(ri: Any) -> Columns:
    """`interval_columns` with the counts, the settings and the flags in words, in table order."""
    columns = interval_columns(ri)
    flags = columns.pop("flags")
    columns |= count_columns(ri.counts) | status_columns(flags, ri.model)
    for row, values in gross_errors(ri.details).items():
        columns["note"][row] = f"Likely gross error: {values}. {columns['note'][row]}"
    for name in ["model", "side", "inference"]:
        columns[name] = repeated(getattr(ri, name), len(flags))
    columns |= {name: np.full(len(flags), getattr(ri, name)) for name in ["coverage", "confidence"]}
    columns["format_version"] = np.full(len(flags), FORMAT_VERSION)
    columns["interval"] = repeated(ri.interval, len(flags))
    return {name: columns[name] for name in RESULT_COLUMNS if name in columns} | columns


def fit_table(fit: Any) -> Columns:
    flags = _flat(fit.status)
    numbers = ["shape_param", "r", "pvalue", "intercept", "slope", "intercept_se", "slope_se"]
    return {
        "n": _flat(fit.n).astype(int),
        "model": repeated(fit.model, len(flags)),
        **{name: _flat(getattr(fit, name)) for name in [*numbers, "statistic"]},
        **status_columns(flags, fit.model),
    }


def names_of(result: Any) -> tuple[Any, ...] | None:
    """The names along the batch's last axis, unless `vmap` or slicing has taken that axis apart."""
    names, shape = result.names, tuple(result.status.shape) or (1,)
    return names if names is not None and len(names) == shape[-1] else None


def analyte_columns(result: Any) -> Columns:
    """`analyte`, a name or a place on the batch's last axis, and the places on any before it."""
    asked: Any = getattr(result, "details", None)
    if hasattr(asked, "age"):
        place = _flat(asked.analyte).astype(int)
        analyte = place if result.names is None else objects(result.names)[place]
        return {"analyte": analyte, "age": _flat(asked.age)}
    shape, names = tuple(result.status.shape) or (1,), names_of(result)
    *before, last = np.indices(shape).reshape(len(shape), -1)
    analyte = last if names is None else objects(names)[last]
    return {f"axis_{axis}": places for axis, places in enumerate(before)} | {"analyte": analyte}


def gross_errors(details: Any) -> dict[int, str]:
    """For each analyte that has any, by its place, their values in words: "0.43 and 43"."""
    if not hasattr(details, "n_errors"):
        return {}
    count = _flat(details.n_errors)
    lowest, highest = _flat(details.gross_lowest), _flat(details.gross_highest)
    ends = [
        np.where(lowest < _flat(details.error_below), lowest, np.nan),
        np.where(highest > _flat(details.error_above), highest, np.nan),
    ]
    found = {}
    for row in np.flatnonzero(count > 0).tolist():
        values = [f"{end[row]:.10g}" for end in ends if not np.isnan(end[row])]
        more = count[row] - len(values)
        found[row] = f"{', '.join(values)} and {more} more" if more > 0 else " and ".join(values)
    return found


def count_columns(counts: Any) -> Columns:
    named = {} if counts is None else counts._asdict()
    return {name: _flat(count).astype(int) for name, count in named.items()}


def status_columns(flags: np.ndarray, model: str) -> Columns:
    distinct, kind = np.unique(flags, return_inverse=True)
    advice = about(model).advice
    notes = (
        " ".join(advice.get(flag) or flag.describe()[0] for flag in Status(each))
        for each in distinct.tolist()
    )
    return {"status": status_column(flags), "note": objects(notes)[kind]}


def status_column(flags: np.ndarray) -> Objects:
    distinct, kind = np.unique(flags, return_inverse=True)
    names = ("|".join(str(flag.name) for flag in Status(each)) for each in distinct.tolist())
    return objects(name or "OK" for name in names)[kind]


def _flat(x: Any) -> np.ndarray:
    """A float32 limit of 3.6 becomes 3.6, so that a result on it stays on it."""
    return as_written(to_host(x).reshape(-1), np.float64)


def to_frame(columns: Columns, like: Any) -> Any:
    """A frame of the same library as `like`, or of pandas if that is not a frame."""
    import narwhals as nw

    # Asked first, since narwhals would visit each column of a pandas frame.
    is_pandas = nw.dependencies.is_pandas_dataframe(like)
    frame = None if is_pandas else nw.from_native(like, pass_through=True)
    if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
        return _pandas_frame(columns)
    data = {name: v.tolist() if v.dtype == object else v for name, v in columns.items()}
    return nw.from_dict(data, backend=nw.get_native_namespace(frame)).to_native()


def _pandas_frame(columns: Columns) -> Any:
    """pandas converts text cell by cell, and most columns of text hold one word throughout."""
    import pandas as pd

    def column(values: np.ndarray) -> Any:
        if values.dtype != object:
            return values
        cells = values.tolist()
        if not cells or not isinstance(cells[0], str):
            return cells
        is_constant = cells[-1] is cells[0] and cells.count(cells[0]) == len(cells)
        return pd.Series(cells[:1]).array.repeat(len(cells)) if is_constant else values

    return pd.DataFrame({name: column(values) for name, values in columns.items()})

"""The options of a study, beyond the reader's and the fit's. docs/results.md describes them.

The command's help is made from these, and so this module loads no arrays until they are needed.
"""

import math
import os
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import Any, Literal

from ...common import InputError, OptionTypeError, as_list, cell_text, spell
from ...common.declared import (
    NUMBER,
    SWITCH,
    TEXT,
    WHOLE_NUMBER,
    OptionKind,
    check_options,
    declare,
    is_number,
    one_of,
    refusal,
)
from ...core.base.settings import BACKEND_NAME, BIN_TOLERANCE, Settings
from ...files.read_options import ENTRIES, ReadOptions

DATA, STUDY, METHOD_SECTION, OUTPUT = "Data", "Study", "Method", "Output"
MOST_DECIMALS = 100
INDEX = "index "  # before a label of a pandas index, which an ID could be taken for

_EDGE = r"(-?(?:\d+\.?\d*|\.\d+)|inf)"
_BAND = re.compile(rf"{_EDGE}(?: ?[-–:] ?{_EDGE}|(\+))?", re.IGNORECASE)


def _model_names() -> list[str]:
    from ...core.methods import method_names

    return ["auto", *method_names()]


MODEL_OR_AUTO = one_of(_model_names)


def _sds(name: str, given: Any) -> float:
    if not 0.05 <= NUMBER.check(name, given) <= 2:
        raise refusal(name, "a number of SDs from 0.05 to 2", given)
    return float(given)


def _band_edges(name: str, given: Any) -> tuple[float, ...]:
    """
    >>> _band_edges("age_bands", "18,40,65+"), _band_edges("age_bands", [(18, 40), (40, 65)])
    ((18.0, 40.0, 65.0, inf), (18.0, 40.0, 65.0))
    """
    parts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    pieces = (part.split(",") if isinstance(part, str) else [part] for part in parts)
    bands = [_band(piece) for piece in chain(*pieces)]
    if not all(bands) or sum(map(len, bands)) < 2:
        raise refusal(name, "two or more edges, such as 18,40,65", given)
    edges = bands[0]
    for before, band in pairwise(bands):
        if len(before) == len(band) == 2 and band[0] > before[1]:
            raise InputError.of(
                name,
                f"leaves a gap from {before[1]:g} to {band[0]:g}. A band holds its "
                "lower edge and not its upper, so give the edges alone, such as 18,40,65.",
            )
        edges = edges + band[len(band) == 2 and band[0] == edges[-1] :]
    for low, high in pairwise(edges):
        if not low < high:
            raise InputError(
                f"{spell(name)}: the bands overlap, as {high:g} comes after {low:g}. Give rising "
                "edges, such as 18,40,65.",
                name,
            )
    return tuple(edges)


def _band(part: Any) -> list[float]:
    """An edge, or the two edges of a band; nothing if it is neither."""
    if isinstance(part, str):
        found = _BAND.fullmatch(part.strip())
        ends = found.groups() if found else ()
        return [math.inf if end == "+" else float(end) for end in ends if end]
    ends = tuple(part) if isinstance(part, Iterable) else (part,)
    edges = [float(end) if is_number(end) else math.nan for end in ends]
    return [] if len(edges) > 2 or any(map(math.isnan, edges)) else edges


def _pair(name: str, given: Any) -> tuple[float, float]:
    try:
        low, high = given
        return float(low), float(high)
    except (TypeError, ValueError):
        raise refusal(name, "a pair (low, high)", given, wrong_type=True) from None


def _within(least: int, most: float = math.inf) -> OptionKind:
    def check(name: str, value: Any) -> int:
        if not (is_number(value) and least <= value <= most and value % 1 == 0):
            reach = f"from {least} to {most}" if most < math.inf else f"{least} or more"
            raise refusal(name, f"a whole number, {reach}", value, wrong_type=not is_number(value))
        return int(value)

    return OptionKind(check, int)


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise refusal(name, "the name of a file", value, wrong_type=True)
    return os.fspath(value)


def _mapping(name: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise refusal(name, "a table of names and values", value, wrong_type=True)
    return {cell_text(key): each for key, each in value.items()}


def _subjects(name: str, given: Any) -> list[str]:
    """Labels cut from a pandas index stay index labels, beside a column of IDs too.

    >>> _subjects("drop", {"K": ["S1", "S2"], "Na": 7})
    ['K=S1', 'K=S2', 'Na=7']
    """
    if isinstance(given, Mapping):
        return [f"{key}={each}" for key, own in given.items() for each in _subjects(name, own)]
    if _is_mask(given):
        raise OptionTypeError.of(name, "takes a list of the subjects' IDs.")
    if isinstance(given, list | tuple) and any(isinstance(each, Mapping) for each in given):
        return [entry for each in given for entry in _subjects(name, each)]
    is_index = hasattr(given, "get_indexer") and not any(given.names)
    return [INDEX + each if is_index else each for each in as_list(given)]


def _conditions(name: str, given: Any) -> list[str]:
    """
    >>> _conditions("where", {"sex": "F", "site": ["A", "B"]})
    ['sex=F', 'site=A|B']
    """
    if isinstance(given, Mapping):
        return [f"{column}={'|'.join(as_list(values))}" for column, values in given.items()]
    if callable(given) or _is_mask(given):
        raise OptionTypeError.of(
            name, f"takes conditions as text, such as {spell(name, 'age>=18')}."
        )
    return as_list(given)


def _is_mask(given: Any) -> bool:
    first = next(iter(given), None) if isinstance(given, Collection) else given
    return str(first).lower() in ("true", "false")


NAMES = OptionKind(lambda name, given: as_list(given), list[str])
SUBJECTS = OptionKind(_subjects, list[str])
CONDITIONS = OptionKind(_conditions, list[str])
PATH = OptionKind(_path)
MAPPING = OptionKind(_mapping, typed=None)


class _Checked:
    def __post_init__(self) -> None:
        check_options(self)


@dataclass(frozen=True, kw_only=True)
class RowOptions(_Checked):
    """Which rows are used, and how they are grouped."""

    by: list[str] | None = declare(
        None, NAMES, "Split the subjects by this column. Repeatable.", DATA
    )
    where: list[str] | None = declare(
        None,
        CONDITIONS,
        "Keep the rows that meet 'COL OP VALUE', such as 'age>=18'. Repeatable.",
        STUDY,
    )
    age: str | None = declare(
        None, OptionKind(lambda name, given: cell_text(given)), "The column of ages.", STUDY
    )
    drop: list[str] | None = declare(
        None, SUBJECTS, "Leave out a subject by ID, or one result by NAME=ID. Repeatable.", STUDY
    )
    accept: list[str] | None = declare(
        None,
        SUBJECTS,
        "[NAME=]ID or [NAME=]KIND: this finding was checked, and is real. Repeatable.",
        STUDY,
    )
    reason: list[str] | None = declare(
        None,
        ENTRIES,
        "WHAT=TEXT: for the report, why WHAT was dropped or accepted. Repeatable.",
        STUDY,
    )
    repeats: str = declare(
        "all", one_of(("all", "first", "last")), "Which of one subject's results to use.", STUDY
    )
    study: Any = declare(None, TEXT, "A TOML file of options. Those given here override it.", STUDY)
    laboratory: dict[str, Any] | None = declare(
        None, MAPPING, "For the report: name, instrument, method and population.", STUDY
    )


@dataclass(frozen=True, kw_only=True)
class StudyOptions(_Checked):
    age_bands: tuple[float, ...] | None = declare(
        None,
        OptionKind(_band_edges),
        "Edges such as 18,40,65: limits for each band. Without it, ages give curves.",
        STUDY,
    )
    bin_tolerance: float = declare(
        BIN_TOLERANCE,
        OptionKind(_sds, float),
        "How far, in SDs, an age bin may lie from the curves.",
        STUDY,
    )
    pool: bool = declare(False, SWITCH, "Add a row for the groups together, (all).", STUDY)
    analytes: dict[str, Any] | None = declare(None, MAPPING, "Options for single analytes.", STUDY)
    limits: Any = declare(None, TEXT, "The limits in use, to hold the new ones against.", STUDY)
    backend: str = declare(
        "numpy", BACKEND_NAME, "jax runs on JAX's default device.", METHOD_SECTION
    )
    curves: str | None = declare(None, PATH, "Write the curves by age to this file.", OUTPUT)
    threads: int | None = declare(None, _within(1), "The most threads to use.", METHOD_SECTION)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How one analyte is fitted. Each option may be given for the study, or for an analyte."""

    settings: Settings = field(default_factory=Settings)
    shape_param: float | None = declare(
        None, NUMBER, "Fix the shape: 0 with boxcox is the log.", METHOD_SECTION
    )
    bounds: tuple[float, float] | None = declare(
        None,
        OptionKind(_pair, tuple[float, float]),
        "Search for a named model's shape from LOW to HIGH.",
        METHOD_SECTION,
    )
    outliers: str = declare(
        "keep", one_of(("keep", "horn", "dixon")), "Exclude what this rule marks.", STUDY
    )
    decimals: int | None = declare(
        None, _within(-15, MOST_DECIMALS), "Report limits to these decimals, not the data's.", STUDY
    )

    @property
    def is_of_healthy(self) -> bool:
        """Tests for outliers and for partition assume that all subjects are."""
        return self.settings.model != "indirect"

    def __post_init__(self) -> None:
        """Checked here so that a wrong call fails before a large file is read."""
        from ..._arrays.arguments import check_together, shape_range

        check_options(self)
        settings = self.settings
        if MODEL_OR_AUTO.check("model", settings.model) != "auto":
            check_together(settings)
            shape_range(settings.model, self.shape_param, self.bounds)
            return
        about_shape = {
            "shape_param": self.shape_param is not None,
            "bounds": self.bounds is not None,
            "criterion": settings.criterion != Settings.criterion,
        }
        for name in filter(about_shape.get, about_shape):
            raise InputError.of(name, f"needs a named model, such as {spell('model', 'boxcox')}.")


@dataclass(frozen=True, kw_only=True)
class LimitsOptions(_Checked):
    limits: Any = declare(
        None, TEXT, "A file of results, or any with analyte, lower and upper.", DATA
    )


@dataclass(frozen=True, kw_only=True)
class VerifyOptions(_Checked):
    stage: int = declare(1, _within(1, 2), "2 for the second 20 subjects, after a repeat.", STUDY)
    strict: bool = declare(False, SWITCH, "Fail unless every row passes.", OUTPUT)


@dataclass(frozen=True, kw_only=True)
class ReportOptions(_Checked):
    report: str | None = declare(None, PATH, "Write a printable HTML report to this file.", OUTPUT)
    max_plots: int = declare(30, WHOLE_NUMBER, "How many rows of the report get plots.", OUTPUT)


@dataclass(frozen=True, kw_only=True)
class TableOptions(_Checked):
    format: str | None = declare(
        None, one_of(("table", "csv", "json")), "What to print. The default is a table.", OUTPUT
    )
    out: str | None = declare(
        None, PATH, "Write the results to a .csv, .tsv, .json or .xlsx file.", OUTPUT
    )
    all_rows: bool = declare(False, SWITCH, "Print a long table whole.", OUTPUT)


Task = Literal["fit", "verify", "score", "inspect"]


RECORDS: dict[Task, tuple[type, ...]] = {
    "fit": (RowOptions, ReadOptions, StudyOptions, Settings, Recipe, TableOptions, ReportOptions),
    "verify": (LimitsOptions, RowOptions, ReadOptions, VerifyOptions, TableOptions, ReportOptions),
    "score": (LimitsOptions, RowOptions, ReadOptions, TableOptions),
    "inspect": (RowOptions, ReadOptions, TableOptions),
}

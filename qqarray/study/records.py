"""What a study, a verification and a scoring hand back: a table, and all that explains it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._arrays.columns import published
from ..backends.numpy.runner import BACKEND
from ..common.arrays import Columns, Floats, Integers, Mask, factorize, objects, repeated
from ..common.findings import Finding
from ..core.base.observations import CensoredData, sort_censored
from ..core.models import MODELS
from ..core.rules.partition import group_moments
from ..files.panel.panel import Panel
from .plan.options import Recipe
from .plan.plan import Plan
from .reported import decimals_by_analyte
from .select.groups import RowLabels
from .select.naming import subject_names, value_texts
from .select.samples import Picked, Samples
from .select.selection import Selection, Source, Step


class CurveFit(NamedTuple):
    rows: Integers
    """Its bins, as rows of the table."""
    curve: Any
    """As `age_bins.fit_bins` gave it."""


class NamedResult(NamedTuple):
    subject: str
    value: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class Outcome:
    plan: Plan
    source: Source | None
    """The file that was read; `None` for a frame."""
    panel: Panel
    table: Columns
    findings: list[Finding]
    notes: list[str]
    """What was skipped, left out or assumed in the run as a whole."""
    rows_read: int
    rows_left_out: list[Step]

    @classmethod
    def of(cls, selection: Selection, **rest: Any) -> Self:
        names = ["source", "panel", "rows_read", "rows_left_out"]
        return cls(**{name: getattr(selection, name) for name in names}, **rest)

    @property
    def rows_used(self) -> int:
        return self.rows_read - sum(step.count for step in self.rows_left_out)

    def __len__(self) -> int:
        return len(self.table["analyte"])

    @property
    def published(self) -> Columns:
        """The table under the names that its user sees."""
        return self.table

    @cached_property
    def shown(self) -> Columns:
        """The table with what it takes to print it: the unit and decimals of each row's results."""
        return self.table

    def without_data(self) -> "Outcome":
        """Enough to print it. A frame may live on long after the results that it came from."""
        gone: dict[str, Any] = dict.fromkeys(vars(self).keys() & {"panel", "samples"})
        return replace(self, **gone)

    def record(self, row: int) -> dict[str, Any]:
        return {name: values.item(row) for name, values in self.table.items()}

    def findings_of(self, row: int) -> list[Finding]:
        """Each as it applies to this row alone."""
        places = ((each, np.flatnonzero(each.rows == row)) for each in self.findings)
        return [each.take(place) for each, place in places if place.size]


@dataclass(frozen=True, kw_only=True)
class SampleOutcome(Outcome):
    """A table with a row for each sample: an analyte in one group and range of ages."""

    labels: RowLabels
    samples: Samples

    @property
    def by(self) -> list[str]:
        return self.labels.by

    @property
    def published(self) -> Columns:
        return published(self.table, self.by)

    def unit(self, row: int) -> str:
        return self.panel.units[self.labels.analyte[row]]

    def results(self, row: int) -> CensoredData:
        """The one-dimensional sample behind a row, without what was excluded."""
        return self.samples.of_row(row)[0]

    def ages(self, row: int) -> Floats:
        """The age that goes with each of `results(row)`."""
        return self.labels.ages[self.samples.of_row(row)[1]]

    @cached_property
    def descriptives(self) -> Columns:
        """For each row: mean, sd, min, q1, median, q3 and max, and the last five's qualifiers."""
        return describe(self.samples)


@dataclass(frozen=True, kw_only=True)
class Study(SampleOutcome):
    """Rows run through the groups of the first analyte, then of the second, and so on."""

    results_read: int
    """In the rows that were not left out, missing ones included."""
    results_left_out: list[Step]
    """Pooled rows hold the same results again, and are not counted."""
    outliers: dict[str, Picked]
    """The possible outliers that stayed in, by what marks them."""
    excluded: dict[str, Picked]
    """By reason."""
    curves: list[CurveFit]
    """Where the rows are bins of age: one for each analyte and group."""

    @property
    def results_used(self) -> int:
        return self.results_read - sum(step.count for step in self.results_left_out)

    @cached_property
    def fitted(self) -> Mask:
        return ~np.isnan(self.table["lower"]) & ~np.isnan(self.table["upper"])

    @cached_property
    def is_direct(self) -> Mask:
        """The rows whose limits come from a sample of healthy subjects alone, and not a curve."""
        return self.fitted & (self.table["model"] != "indirect") & (not self.curves)

    def recipe(self, row: int) -> Recipe:
        """The options that held for a row: the study's, or its analyte's own."""
        recipes, of_analyte = self._recipes
        return recipes[of_analyte[self.labels.analyte[row]]]

    def options_of(self, row: int) -> tuple[dict[str, Any], dict[str, Any]]:
        """The arguments that give a row's line, and those that say where its limits are read."""
        record, recipe = self.record(row), self.recipe(row)
        line = {"winsor": record["winsor"]}
        if record["model"] in MODELS:
            line |= {"shape_param": recipe.shape_param, "bounds": recipe.bounds}
            line |= {name: getattr(recipe.settings, name) for name in ["criterion", "inference"]}
        return line, {name: record[name] for name in ["coverage", "side", "interval"]}

    @cached_property
    def _recipes(self) -> tuple[list[Recipe], Integers]:
        return self.plan.recipes(self.panel)

    def outliers_of(self, row: int) -> list[NamedResult]:
        return self._named(self.outliers, row)

    def excluded_of(self, row: int) -> list[NamedResult]:
        return self._named(self.excluded, row)

    def _named(self, by_reason: dict[str, Picked], row: int) -> list[NamedResult]:
        named = []
        for reason, picked in by_reason.items():
            part = picked.of_row(row)
            pairs = subject_names(self.panel, part.places), value_texts(part.results)
            named += [NamedResult(*pair, reason) for pair in zip(*pairs, strict=True)]
        return named


@dataclass(frozen=True, kw_only=True)
class Verification(SampleOutcome):
    limits_source: Source | None

    @cached_property
    def shown(self) -> Columns:
        analyte = self.labels.analyte
        measured = [self.results(row).measured for row in range(len(self))]
        of_result = analyte.repeat(list(map(len, measured)))
        decimals = decimals_by_analyte(np.concatenate(measured), of_result, len(self.panel.names))
        units = objects(self.panel.units)
        return self.table | {"analyte_unit": units[analyte], "result_decimals": decimals[analyte]}

    def without_data(self) -> Outcome:
        """Printing takes the decimals from the results, which are few."""
        return self

    @property
    def all_pass(self) -> bool:
        return bool((self.table["verdict"] == "pass").all())


@dataclass(frozen=True, kw_only=True)
class Scoring(Outcome):
    """A row for each result, in the file's order."""

    limits_source: Source | None

    @cached_property
    def shown(self) -> Columns:
        names, analyte = factorize(self.table["analyte"].tolist())
        decimals = decimals_by_analyte(self.table["value"], analyte, len(names))
        return self.table | {"result_decimals": decimals[analyte]}


_QUANTILES = {"min": 0.0, "q1": 0.25, "median": 0.5, "q3": 0.75, "max": 1.0}


def describe(samples: Samples) -> Columns:
    """A quantile that rests on a censored result is a bound, and the mean and sd are then NaN."""
    count = len(samples)
    columns: Columns = {name: np.full(count, np.nan) for name in ["mean", "sd", *_QUANTILES]}
    columns |= {f"{name}_qualifier": repeated("", count) for name in _QUANTILES}
    with np.errstate(all="ignore"):
        for rows, results, _ in samples.batches():
            for name, values in _statistics(CensoredData._make(part.T for part in results)).items():
                columns[name][rows] = values
    return columns


def _statistics(results: CensoredData) -> Columns:
    """Those of `describe`, for results that have a row for each sample."""
    x, left, right = results
    moments, unit, origin = group_moments(BACKEND, [x])
    complete = ~results.censored.any(axis=1)
    found = {"mean": origin + unit * moments.mean, "sd": unit * moments.variance**0.5}
    columns = {name: np.where(complete, np.asarray(v)[:, 0], np.nan) for name, v in found.items()}

    # A result censored at an unknown limit lies beyond all those that were measured.
    lowest, highest = (pick.reduce(x, axis=1, keepdims=True) for pick in (np.fmin, np.fmax))
    x = np.where(np.isnan(x) & left, lowest, np.where(np.isnan(x) & right, highest, x))
    ordered = sort_censored(BACKEND, CensoredData(x, left, right))
    index = np.maximum(results.present.sum(axis=1, keepdims=True) - 1, 0)
    index = index * np.array(list(_QUANTILES.values()))
    below, above = np.floor(index).astype(int), np.ceil(index).astype(int)
    low = CensoredData._make(np.take_along_axis(part, below, 1) for part in ordered)
    high = CensoredData._make(np.take_along_axis(part, above, 1) for part in ordered)
    step = np.where(low.values == high.values, 0, index % 1 * (high.values - low.values))
    signs = objects(["", "<", ">"])[np.where(low.left | high.left, 1, 2 * (low.right | high.right))]
    for place, name in enumerate(_QUANTILES):
        columns[name], columns[f"{name}_qualifier"] = (low.values + step)[:, place], signs[:, place]
    return columns

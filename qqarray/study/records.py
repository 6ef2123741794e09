"""What a study, a verification and a scoring hand back: a table, and all that explains it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays.columns import Columns, objects, published
from ..common.findings import Finding
from ..core.base.observations import Marked
from ..core.models import MODELS
from ..files.cells.block import factorize
from ..files.panel.panel import Panel
from .describing import describe
from .plan.options import Recipe
from .plan.plan import Plan
from .reported import decimals_by_analyte
from .select.groups import RowLabels
from .select.samples import Picked, Samples
from .select.selection import Source, Step
from .select.subjects import subject_names, value_texts


class CurveFit(NamedTuple):
    rows: NDArray[np.int_]
    """Its bins, as rows of the table."""
    curve: Any
    """As `study.curves.fit_bins` gave it."""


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

    def results(self, row: int) -> Marked:
        """The one-dimensional sample behind a row, without what was excluded."""
        return self.samples.of_row(row)[0]

    def ages(self, row: int) -> NDArray[np.float64]:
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
    def fitted(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.table["lower"]) & ~np.isnan(self.table["upper"])

    @cached_property
    def is_direct(self) -> NDArray[np.bool_]:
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
    def _recipes(self) -> tuple[list[Recipe], NDArray[np.int_]]:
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

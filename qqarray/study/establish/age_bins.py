"""Age curves in a study: as bins for the table of limits, and as a table of their own."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._arrays.columns import GROUP_SUFFIX, limit_columns, status_column
from ...backends.numpy.runner import BACKEND
from ...backends.records import map_record
from ...common import spell
from ...common.arrays import Columns, Floats, Mask, repeated
from ...common.findings import Finding
from ...core.base.backend import CallerArray
from ...core.base.estimate import Censored, Limits
from ...core.base.observations import CensoredData
from ...core.base.status import Status
from ...core.curves.at_ages import error_rows, gross_rows
from ...core.curves.bins import Bins, age_bins, round_ages
from ...curves import ReferenceCurves
from ..backend_calls import curves_on_host
from ..findings.notes import check_flags, on_rows
from ..plan.options import Recipe
from ..plan.plan import Plan
from ..records import Study


class SampleCurves(NamedTuple):
    """The curves of one analyte in one group, and all the results that they were fitted to."""

    curves: ReferenceCurves
    results: CensoredData
    ages: Floats

    @property
    def exist(self) -> bool:
        return not np.isnan(self.curves.freedom)


def fit_bins(
    samples: CensoredData, ages: CallerArray, recipe: Recipe, plan: Plan
) -> tuple[Columns, list[SampleCurves]]:
    """An entry for each bin, with the number of its `sample`; and the curves of each sample."""
    settings, tolerance = recipe.settings, plan.bin_tolerance
    names = ["coverage", "confidence", "side", "interval"]
    options = {name: getattr(settings, name) for name in names}
    options["model"] = "local" if recipe.is_of_healthy else "indirect"
    ages = np.broadcast_to(ages, samples.values.shape)
    whole = curves_on_host(samples.values, ages, plan.backend, **options, **samples.masks)
    used = samples.present & ~np.isnan(ages)
    fits = [
        SampleCurves(_one_of(whole, i), samples.take((rows, i)), ages[rows, i])
        for i, rows in enumerate(used.T)
    ]
    with np.errstate(all="ignore"):
        fitted = whole.tables, ages.T, samples.measured.T
        gross, errors = (rule(BACKEND, *fitted).T & used for rule in (gross_rows, error_rows))
        each = [_bins(fit, tolerance) for fit in fits]
    sample = np.repeat(np.arange(len(fits)), [len(bins.near) for bins in each])
    age_from, age_to, limits, near = map_record(lambda *parts: np.concatenate(parts), *each)

    columns = {
        "sample": sample,
        "gross": gross,
        "errors": errors,
        "age_from": age_from,
        "age_to": age_to,
        "model": repeated(whole.model, len(sample)),
        "interval": repeated(whole.interval, len(sample)),
        **limit_columns(limits),
        "is_steep": ~near,
        "bin_tolerance": np.full(len(sample), tolerance),
    }
    if not recipe.is_of_healthy:
        shares = (_healthy_in_bins(fit, bins) for fit, bins in zip(fits, each, strict=True))
        columns["healthy_fraction"] = np.concatenate(list(shares))
    return columns, fits


def _healthy_in_bins(fit: SampleCurves, bins: Bins) -> Floats:
    """At the middle of each."""
    if not fit.exist:
        return np.array([np.nan])
    middles = np.clip(bins.age_from / 2 + bins.age_to / 2, fit.ages.min(), fit.ages.max())
    return np.asarray(fit.curves.at(middles).healthy_fraction)


def steep_findings(is_steep: Mask, tolerance: float) -> list[Finding]:
    sentence = f"The curves are too steep for a bin within {tolerance:g} SD of them."
    curves, wider = spell("curves"), spell("bin_tolerance")
    remedy = f"Score with the curves themselves ({curves}), or raise {wider}."
    return on_rows("poor_fit", is_steep, sentence, remedy)


def _one_of(curves: ReferenceCurves, index: Any) -> ReferenceCurves:
    return replace(curves, tables=map_record(lambda table: table[index], curves.tables))


def _bins(fit: SampleCurves, tolerance: float) -> Bins:
    """Without curves there is one bin, of all ages, to carry the reason."""
    if fit.exist:
        row = _one_of(fit.curves, np.newaxis).tables
        return age_bins(BACKEND, row, fit.ages, fit.curves.settings, tolerance)
    unmarked = Censored._make(np.zeros((6, 1), int))
    limits = Limits._make([*np.full((6, 1), np.nan), fit.curves.tables.status, unmarked])
    return Bins(np.array([-np.inf]), np.array([np.inf]), limits, np.array([True]))


def curve_table(study: Study) -> Columns:
    """A row for each analyte, group and age: at round ages, and at the edges of the bins."""
    parts, healthy, first_rows, checks = [], [], [], check_flags(study.findings, len(study))
    for rows, fit in study.curves:
        ages = np.array([np.nan])
        if fit.exist:
            edges = study.table["age_from"][rows]
            ages = np.union1d(round_ages(fit.ages), edges[edges > fit.curves.youngest])
        part = fit.curves.columns(ages)
        if "healthy_fraction" in study.table:
            healthy.append(part.pop("healthy_fraction", np.full(len(ages), np.nan)))
        # A doubt about any bin's results is one about the whole curve, unless it was accepted.
        check = np.bitwise_or.reduce(checks[rows])
        parts.append(part | {"flags": part["flags"] & ~int(Status.CHECK_DATA) | check})
        first_rows.append(np.full(len(ages), rows[0]))
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    del table["analyte"]
    table["status"] = status_column(table.pop("flags"))
    of_row = np.concatenate(first_rows)
    # A group's column may itself be called age or median.
    heads = {
        (name + GROUP_SUFFIX if name in table else name): study.table[name][of_row]
        for name in list(study.table)[: 1 + len(study.by)]
    }
    settings = ["analyte_unit", "coverage", "confidence", "side", "age_column"]
    table = heads | table | {name: study.table[name][of_row] for name in settings}
    if healthy:
        table["healthy_fraction"] = np.concatenate(healthy)
    return table | {"interval": study.table["interval"][of_row]}

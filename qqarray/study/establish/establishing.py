"""A reference-interval study: every analyte, group and band of ages, as one table."""

import numpy as np

from ..._arrays.columns import FORMAT_VERSION, FORMAT_WITH_AGES, RESULT_COLUMNS, STUDY_COLUMNS
from ...common import Answer
from ...common.arrays import Columns, Integers, objects
from ...common.findings import Finding
from ...core.base.status import Status
from ...display.rounding import as_reported
from ...files.panel.panel import Panel
from ..apply.matching import limits_in_use
from ..findings import notes
from ..findings.accepting import Accepted
from ..findings.extremes import extreme_findings
from ..findings.from_reader import reading_findings
from ..findings.mixed_groups import with_mixed_groups
from ..findings.notes import on_results
from ..findings.repeats import repeat_findings
from ..plan.options import Recipe
from ..plan.plan import Plan
from ..records import Study
from ..reported import keeping_a_digit, limit_decimals
from ..select.layout import Layout, lay_out
from ..select.naming import as_column, result_names, row_numbers
from ..select.samples import Picked, Samples, merged
from ..select.selection import Selection, Step, select
from .estimating import Estimates, estimate, limits_move
from .partitioning import Partition

_SETTINGS = ["coverage", "confidence", "side", "inference"]
_RAW = ("flags", "reason", "is_steep")


def establish(data: object, plan: Plan) -> Study:
    """Select, lay out and fit the rows; then gather the findings, and put the table in order."""
    selection = select(data, plan)
    panel = selection.panel
    recipes, recipe_of_analyte = plan.recipes(panel)
    layout = lay_out(selection, plan)
    in_use = limits_in_use(plan, panel, layout.labels)
    found = estimate(layout, plan, recipes, recipe_of_analyte)
    layout, columns = found.layout, found.columns
    samples, count = layout.samples, len(layout.samples)
    recipe_of_row = recipe_of_analyte[samples.analyte]

    partition = Partition(layout)
    for kind, recipe in enumerate(recipes):
        if recipe.is_of_healthy:
            analytes = np.flatnonzero(recipe_of_analyte[selection.analytes] == kind)
            # A gross error would set its group apart by its pull on the sd alone.
            partition.test(found.sound, analytes, recipe.settings)

    excluded = {"dropped by ID": layout.dropped.all_results(), **found.excluded}
    moves = None if found.curves else limits_move(plan, recipes, recipe_of_row, columns)
    accepted = Accepted(selection, plan, samples)
    about_data = [
        *extreme_findings(selection, samples, found.extremes, found.errors, accepted),
        *reading_findings(panel, samples, accepted),
        *repeat_findings(selection, samples, moves),
        *_truncation_findings(selection, samples.analyte),
    ]
    about_data = with_mixed_groups(about_data, selection, samples)
    findings = [
        *notes.method_findings(columns["reason"]),
        *accepted.settle(about_data),
        *notes.flag_findings(columns["flags"] & ~int(Status.CHECK_DATA), columns["model"]),
        *exclusion_findings(panel, excluded),
        *partition.findings(),
    ]
    set_aside = np.bincount(merged(list(found.excluded.values())).rows, minlength=count)
    version = FORMAT_VERSION if selection.age is None else FORMAT_WITH_AGES
    columns = columns | {
        "n_missing": samples.size - columns["n"] - set_aside,
        "format_version": np.full(count, version),
        "analyte_unit": objects(panel.units)[samples.analyte],
        **exclusion_columns(panel, excluded, count),
        **_settings_columns(recipes, recipe_of_row),
        **_reported(samples, columns, recipes, recipe_of_row),
        **outlier_columns(panel, found),
        **partition.columns(),
    }
    if in_use is not None:
        from .in_use import compare_limits

        compared, about_use = compare_limits(columns, in_use(layout.labels))
        columns, findings = columns | compared, findings + about_use
    flags = columns["flags"]
    if found.curves:
        from .age_bins import steep_findings

        findings += steep_findings(columns["is_steep"], plan.bin_tolerance)
        flags = np.where(columns["is_steep"], flags | Status.POOR_FIT, flags)
    columns |= notes.finding_columns(findings, flags)
    ordered = {name: columns[name] for name in RESULT_COLUMNS + STUDY_COLUMNS}
    ordered |= {name: values for name, values in columns.items() if name not in _RAW}

    steps = _results_left_out(selection, layout, found, columns["n_missing"])
    used = int(columns["n"][~layout.labels.pooled].sum())
    return Study.of(
        selection,
        plan=plan,
        table=layout.labels.headed(ordered),
        findings=findings,
        notes=selection.notes + partition.notes() + accepted.notes(),
        labels=layout.labels,
        samples=samples,
        results_read=used + sum(step.count for step in steps),
        results_left_out=steps,
        outliers=found.outliers,
        excluded=excluded,
        curves=found.curves,
    )


def _settings_columns(recipes: list[Recipe], recipe_of_row: Integers) -> Columns:
    columns = {}
    for name in _SETTINGS:
        values = [getattr(recipe.settings, name) for recipe in recipes]
        kinds = objects(values) if isinstance(values[0], str) else np.array(values)
        columns[name] = kinds[recipe_of_row]
    return columns


def _reported(
    samples: Samples, columns: Columns, recipes: list[Recipe], recipe_of_row: Integers
) -> Columns:
    """Each limit as it is signed, and its decimals: the results' own, unless the user gave some."""
    ends = ["lower", "upper"]
    reported: Columns = {}
    limits = np.stack([columns[end] for end in ends])
    decimals = limit_decimals(samples, limits)
    for kind, recipe in enumerate(recipes):
        if recipe.decimals is not None:
            # Too few decimals must not turn a limit that the results can show into zero.
            own = np.s_[:, recipe_of_row == kind]
            decimals[own] = keeping_a_digit(limits[own], recipe.decimals, decimals[own])
    for end, own in zip(ends, decimals, strict=True):
        rounded = as_reported(columns[end], own, columns[f"{end}_qualifier"])
        reported |= {f"{end}_reported": rounded, f"{end}_decimals": own}
    return reported


def _truncation_findings(selection: Selection, analyte_of_row: Integers) -> list[Finding]:
    """Limits of a column that the subjects were picked by only mirror that choice."""
    findings, names = [], selection.panel.names
    for name, condition in selection.conditioned.items():
        if name in names:
            sentence = f"The subjects were picked by {condition}, which cuts off these very values."
            answers = [Answer("It is no analyte", {"exclude": name})]
            rows = analyte_of_row == names.index(name)
            findings += notes.on_rows("truncated", rows, sentence, answers=answers)
    return findings


def _results_left_out(
    selection: Selection, layout: Layout, found: Estimates, n_missing: Integers
) -> list[Step]:
    """Counted over the single groups, since a pooled row holds their results again."""
    single = ~layout.labels.pooled
    steps = [*selection.results_left_out, Step(int(n_missing[single].sum()), "missing")]
    steps += [Step(int(single[each.rows].sum()), why) for why, each in found.excluded.items()]
    return [step for step in steps if step.count]


def outlier_columns(panel: Panel, found: Estimates) -> Columns:
    """Horn's fences mark a healthy result in most samples, so that is no finding."""
    count = len(found.layout.samples)
    outliers = merged(list(found.outliers.values()))
    outliers = outliers.take(np.lexsort((outliers.places, outliers.rows)))
    numbers, dixon = row_numbers(panel, outliers.places), outliers.among(found.dixon_reed)
    return {
        "n_outliers": np.bincount(outliers.rows, minlength=count),
        "outliers": as_column(outliers.rows, result_names(panel, outliers), count),
        "outlier_rows": as_column(outliers.rows, numbers, count),
        "dixon_reed_rows": as_column(outliers.rows[dixon], numbers[dixon], count),
    }


def exclusion_columns(panel: Panel, excluded: dict[str, Picked], count: int) -> Columns:
    every = merged(list(excluded.values()))
    return {
        "n_excluded": np.bincount(every.rows, minlength=count),
        "excluded": as_column(every.rows, result_names(panel, every), count),
    }


def exclusion_findings(panel: Panel, excluded: dict[str, Picked]) -> list[Finding]:
    findings = []
    for reason, picked in excluded.items():
        findings += on_results("excluded", panel, picked, f"Excluded ({reason}).")
    return findings

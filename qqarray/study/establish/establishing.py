"""A reference-interval study: every analyte, group and band of ages, as one table."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._arrays.columns import (
    FORMAT_VERSION,
    FORMAT_WITH_AGES,
    RESULT_COLUMNS,
    STUDY_COLUMNS,
    Columns,
    objects,
)
from ...common.spelling import spell
from .. import notes
from ..apply.matching import limits_in_use
from ..doubts import reading_doubts, unexplained
from ..plan.options import Recipe
from ..plan.plan import Plan
from ..records import Remark, Study
from ..repeats import repeat_remarks
from ..reported import as_reported, limit_decimals
from ..select.layout import Layout, lay_out
from ..select.samples import Indices, Samples, merged
from ..select.selection import Selection, Step, select
from .estimating import Estimates, estimate, limits_move
from .outliers import describe_exclusions, describe_outliers
from .partitioning import Partition

_SETTINGS = ["coverage", "confidence", "side", "inference"]
_RAW = ("flags", "reason")


def establish(
    data: object, plan: Plan, progress: Callable[[int, int], None] = lambda done, total: None
) -> Study:
    """`progress` is told how many rows are fitted, and of how many."""
    selection = select(data, plan)
    panel = selection.panel
    recipes, recipe_of_analyte = plan.recipes(panel)
    layout = lay_out(selection, plan)
    in_use = limits_in_use(plan, panel, layout.labels)
    found = estimate(layout, plan, recipes, recipe_of_analyte, progress)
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
    doubts = [
        *notes.gross_remarks(panel, unexplained(panel, samples, found.gross)),
        *reading_doubts(panel, samples).remarks,
        *repeat_remarks(selection, samples, moves),
    ]
    doubted = notes.data_flags(doubts, count)
    outlier_columns, outlier_remarks = describe_outliers(panel, found)
    exclusion_columns, exclusion_remarks = describe_exclusions(panel, excluded, count)
    is_of_healthy = np.array([recipe.is_of_healthy for recipe in recipes])
    remarks = [
        *notes.reason_remarks(columns["reason"]),
        *doubts,
        *notes.status_remarks(columns["flags"] & ~doubted, columns["model"]),
        *_truncation_remarks(selection, samples.analyte),
        *notes.precision_remarks(columns, is_of_healthy[recipe_of_row]),
        *exclusion_remarks,
        *outlier_remarks,
        *partition.remarks(),
    ]
    set_aside = np.bincount(merged(list(found.excluded.values())).rows, minlength=count)
    version = FORMAT_VERSION if selection.age is None else FORMAT_WITH_AGES
    columns = columns | {
        "n_missing": samples.size - columns["n"] - set_aside,
        "status": notes.status_column(columns["flags"] | doubted),
        "format_version": np.full(count, version),
        "analyte_unit": objects(panel.units)[samples.analyte],
        **exclusion_columns,
        **_settings_columns(recipes, recipe_of_row),
        **_reported(samples, columns, recipes, recipe_of_row),
        **outlier_columns,
        **partition.columns(),
    }
    if in_use is not None:
        from .in_use import compare_limits

        compared, about_use = compare_limits(columns, in_use(layout.labels))
        columns, remarks = columns | compared, remarks + about_use
    columns["note"] = notes.note_column(remarks, count)
    ordered = {name: columns[name] for name in RESULT_COLUMNS + STUDY_COLUMNS}
    ordered |= {name: values for name, values in columns.items() if name not in _RAW}

    steps = _results_left_out(selection, layout, found, columns["n_missing"])
    used = int(columns["n"][~layout.labels.pooled].sum())
    return Study(
        plan=plan,
        source=selection.source,
        panel=panel,
        table=layout.labels.headed(ordered),
        remarks=remarks,
        notes=selection.notes + partition.notes(),
        rows_read=selection.rows_read,
        rows_left_out=selection.rows_left_out,
        labels=layout.labels,
        samples=samples,
        results_read=used + sum(step.count for step in steps),
        results_left_out=steps,
        outliers=found.outliers,
        excluded=excluded,
        curves=found.curves,
    )


def _settings_columns(recipes: list[Recipe], recipe_of_row: Indices) -> Columns:
    columns = {}
    for name in _SETTINGS:
        values = [getattr(recipe.settings, name) for recipe in recipes]
        kinds = objects(values) if isinstance(values[0], str) else np.array(values)
        columns[name] = kinds[recipe_of_row]
    return columns


def _reported(
    samples: Samples, columns: Columns, recipes: list[Recipe], recipe_of_row: Indices
) -> Columns:
    ends = ["lower", "upper"]
    reported: Columns = {}
    decimals = limit_decimals(samples, np.stack([columns[end] for end in ends]))
    for kind, recipe in enumerate(recipes):
        if recipe.decimals is not None:
            decimals[:, recipe_of_row == kind] = recipe.decimals
    for end, own in zip(ends, decimals, strict=True):
        rounded = as_reported(columns[end], own, columns[f"{end}_qualifier"])
        reported |= {f"{end}_reported": rounded, f"{end}_decimals": own}
    return reported


def _truncation_remarks(selection: Selection, analyte_of_row: Indices) -> list[Remark]:
    """Limits of a column that the subjects were picked by only mirror that choice."""
    remarks, names = [], selection.panel.names
    for name, condition in selection.conditioned.items():
        if name in names:
            sentence = (
                f"The subjects were picked by {condition}, which cuts off these very values. "
                f"If it is no analyte, give {spell('exclude', name)}."
            )
            remarks += notes.where_true("data", sentence, analyte_of_row == names.index(name), True)
    return remarks


def _results_left_out(
    selection: Selection, layout: Layout, found: Estimates, n_missing: NDArray[np.int_]
) -> list[Step]:
    single = ~layout.labels.pooled
    steps = [*selection.results_left_out, Step(int(n_missing[single].sum()), "missing")]
    steps += [Step(int(single[each.rows].sum()), why) for why, each in found.excluded.items()]
    return [step for step in steps if step.count]

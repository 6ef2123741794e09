"""Fit all the rows of a study, a batch at a time, and collect the results that stand out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._arrays.columns import LIMITS
from ...common.arrays import Columns, Integers, Mask, repeated
from ...common.progress import advance
from ...core.base.observations import CensoredData
from ..findings.repeats import Moves
from ..plan.options import Recipe
from ..plan.plan import Plan
from ..records import CurveFit
from ..select.layout import Layout, in_bins
from ..select.samples import Batch, Picked, Samples, merged
from .batch_fit import FENCES, find_fences, fit_samples, outside

RULE_NAMES = {"horn": "Horn", "dixon": "Dixon-Reed"}
# A limit has moved if by a quarter of its CI, most of a standard error, or 5% of the interval.
_MOVE_OF_CI, _MOVE_OF_INTERVAL = 0.25, 0.05


class Estimates(NamedTuple):
    layout: Layout
    """Without the outliers that were excluded, and with bins in place of curves."""
    columns: Columns
    extremes: Picked
    """The gross values, and what Dixon-Reed marks."""
    errors: Picked
    """Those of them that are probably wrong."""
    sound: Samples
    """Without the gross values too."""
    outliers: dict[str, Picked]
    """Those that stayed in: each under the rule, or both rules, that mark it."""
    dixon_reed: Picked
    excluded: dict[str, Picked]
    curves: list[CurveFit]


def estimate(
    layout: Layout,
    plan: Plan,
    recipes: list[Recipe],
    recipe_of_analyte: Integers,
) -> Estimates:
    """The limits of every row, each by its analyte's recipe, and the results that stand out."""
    recipe_of_row = recipe_of_analyte[layout.samples.analyte]

    def batches(samples: Samples) -> Iterator[tuple[Recipe, Batch]]:
        done = 0
        for kind, recipe in enumerate(recipes):
            for batch in samples.batches(np.flatnonzero(recipe_of_row == kind)):
                yield recipe, batch
                advance("Fitting", done := done + len(batch.rows), len(samples))

    if plan.has_curves:
        return _curves(layout, plan, batches(layout.samples))
    samples, excluded = _without_outliers(layout.samples, recipes, recipe_of_row)
    parts, standing_out = [], []
    for recipe, batch in batches(samples):
        columns = _fit(batch.results, recipe, plan)
        parts.append((batch.rows, columns))
        # One pass finds all that any rule marks, and the rules are then told apart on those few.
        widest = {
            "any_below": np.fmax.reduce([columns[name] for name in FENCES[0::2]]),
            "any_above": np.fmin.reduce([columns[name] for name in FENCES[1::2]]),
        }
        if recipe.is_of_healthy:
            standing_out.append(batch.pick(outside(batch.results, widest, "any")))

    columns = _assembled(parts, len(samples))
    fences = {name: columns.pop(name) for name in FENCES}

    def is_beyond(picked: Picked, rule: str) -> Mask:
        return outside(picked.results, {k: v[picked.rows] for k, v in fences.items()}, rule)

    suspects = merged(standing_out)
    horn, dixon = is_beyond(suspects, "horn"), is_beyond(suspects, "dixon")
    outliers = {
        "Horn and Dixon-Reed": suspects.take(horn & dixon),
        "Horn": suspects.take(horn & ~dixon),
        "Dixon-Reed": suspects.take(dixon & ~horn),
    }
    return Estimates(
        replace(layout, samples=samples),
        columns,
        suspects.take(dixon | is_beyond(suspects, "gross")),
        suspects.take(is_beyond(suspects, "error")),
        samples.within(fences["gross_below"], fences["gross_above"]),
        outliers,
        suspects.take(dixon),
        excluded,
        [],
    )


def _fit(results: CensoredData, recipe: Recipe, plan: Plan) -> Columns:
    shape = {"shape_param": recipe.shape_param, "bounds": recipe.bounds}
    return fit_samples(results, recipe.settings, backend=plan.backend, **shape)  # type: ignore[arg-type]


def _without_outliers(
    samples: Samples, recipes: list[Recipe], recipe_of_row: Integers
) -> tuple[Samples, dict[str, Picked]]:
    """One pass of each row's rule, on that row's own sample."""
    fences = np.array([[-np.inf], [np.inf]]).repeat(len(samples), axis=1)
    excluded = {}
    for rule, name in RULE_NAMES.items():
        uses_it = np.array([recipe.outliers == rule for recipe in recipes])
        if uses_it.any():
            picked = []
            for batch in samples.batches(np.flatnonzero(uses_it[recipe_of_row])):
                found = find_fences(batch.results)
                fences[:, batch.rows] = found[f"{rule}_below"], found[f"{rule}_above"]
                picked.append(batch.pick(outside(batch.results, found, rule)))
            excluded[f"outliers by {name}"] = merged(picked)
    return samples.within(*fences), excluded


def _assembled(parts: list[tuple[Integers, Columns]], count: int) -> Columns:
    """Put the batches' entries in their rows. A column that only some models have is else empty."""
    if len(parts) == 1 and np.array_equal(parts[0][0], np.arange(count)):
        return dict(parts[0][1])
    whole: Columns = {}
    for rows, columns in parts:
        for name, values in columns.items():
            if name not in whole:
                empty = {"O": "", "f": np.nan}.get(values.dtype.kind, 0)
                whole[name] = np.full(count, empty, dtype=values.dtype)
            whole[name][rows] = values
    return whole


def _curves(layout: Layout, plan: Plan, batches: Iterator[tuple[Recipe, Batch]]) -> Estimates:
    """Each row of all ages gives way to its bins. A bin's *parent* is the row that it came from."""
    from .age_bins import fit_bins

    parts, parents, gross, errors, count = [], [], [], [], 0
    curves: dict[int, object] = {}
    for recipe, batch in batches:
        ages = np.where(batch.places >= 0, layout.labels.ages[batch.places], np.nan)
        columns, found = fit_bins(batch.results, ages, recipe, plan)
        gross.append(batch.pick(columns.pop("gross")))
        errors.append(batch.pick(columns.pop("errors")))
        parents.append(batch.rows[columns.pop("sample")])
        parts.append((count + np.arange(len(parents[-1])), columns))
        curves |= dict(zip(batch.rows.tolist(), found, strict=True))
        count += len(parents[-1])

    order = np.argsort(parent := np.concatenate(parents), kind="stable")
    columns = {name: values[order] for name, values in _assembled(parts, count).items()}
    parent = parent[order]
    binned = in_bins(layout, parent, columns.pop("age_from"), columns.pop("age_to"))
    unset = {name: np.full(count, np.nan) for name in ["shape_param", "r", "pvalue"]}
    unset |= {"reason": repeated("", count), "winsor": np.zeros(count, dtype=int)}

    def in_own_bins(picked: Picked) -> Picked:
        """A result is gross only under the curve that found it so, and not the pooled one too."""
        cells = binned.samples.holding(layout.samples.analyte[picked.rows], picked.places)
        return cells.take(cells._replace(rows=parent[cells.rows]).among(picked))

    bins = np.split(np.arange(count), np.flatnonzero(np.diff(parent)) + 1)
    fits = [CurveFit(rows, curves[parent[rows[0]]]) for rows in bins]
    columns = unset | columns | _counts(binned.samples)
    extremes, wrong = in_own_bins(merged(gross)), in_own_bins(merged(errors))
    return Estimates(binned, columns, extremes, wrong, binned.samples, {}, merged([]), {}, fits)


def _counts(samples: Samples) -> Columns:
    counts = np.zeros((3, len(samples)), dtype=int)
    for rows, results, _ in samples.batches():
        masks = results.present, results.left, results.right
        counts[:, rows] = [mask.sum(axis=0) for mask in masks]
    return dict(zip(["n", "n_left_censored", "n_right_censored"], counts, strict=True))


def limits_move(
    plan: Plan, recipes: list[Recipe], recipe_of_row: Integers, columns: Columns
) -> Moves:
    """A test that fits some rows again on other results, and says whose limits then move."""

    def moves(rows: Integers, results: CensoredData) -> Mask:
        moved = np.zeros(len(rows), dtype=bool)
        for kind in np.unique(recipe_of_row[rows]):
            chosen = recipe_of_row[rows] == kind
            new = _fit(results.take(np.s_[:, chosen]), recipes[kind], plan)
            old = {name: columns[name][rows[chosen]] for name in LIMITS}
            with np.errstate(invalid="ignore"):
                for end in ["lower", "upper"]:
                    allowed = np.fmin(
                        _MOVE_OF_CI * (new[f"{end}_ci_high"] - new[f"{end}_ci_low"]),
                        _MOVE_OF_INTERVAL * (new["upper"] - new["lower"]),
                    )
                    moved[chosen] |= np.abs(new[end] - old[end]) > allowed
        return moved

    return moves

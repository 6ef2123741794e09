"""CLSI's nonparametric limits on a study's own samples, for a report to set beside its limits."""

from typing import Any

import numpy as np

from ..._arrays.columns import LIMITS, Columns, interval_columns
from ...api import reference_interval
from ..records import Study


def nonparametric_limits(study: Study, rows: np.ndarray) -> Columns:
    """The study's table, with the limits of these rows replaced. Their levels stay as they were."""
    names = [*LIMITS, *(f"{name}_qualifier" for name in LIMITS)]
    table = study.table | {name: study.table[name].copy() for name in names}
    levels = ["coverage", "confidence", "side"]
    rows_of: dict[tuple[Any, ...], list[int]] = {}
    for row in rows.tolist():
        rows_of.setdefault(tuple(table[name].item(row) for name in levels), []).append(row)
    for own, alike in rows_of.items():
        for batch, results, _ in study.samples.batches(np.array(alike)):
            options = dict(zip(levels, own, strict=True)) | results.masks
            found = interval_columns(reference_interval(results.values, "nonparametric", **options))
            for name in names:
                table[name][batch] = found[name]
    return table

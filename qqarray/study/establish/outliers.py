"""The columns that name possible outliers, and the results that were excluded."""

import numpy as np

from ..._arrays.columns import Columns
from ...common.findings import Finding
from ...files.panel.panel import Panel
from ..findings.notes import on_results
from ..select.samples import Picked, merged
from ..select.subjects import as_column, result_names, row_numbers
from .estimating import Estimates


def outlier_columns(panel: Panel, found: Estimates) -> Columns:
    """Horn's fences mark a healthy result in most samples, so that is no finding."""
    count = len(found.layout.samples)
    marked = merged(list(found.outliers.values()))
    marked = marked.take(np.lexsort((marked.places, marked.rows)))
    numbers, dixon = row_numbers(panel, marked.places), marked.among(found.dixon_reed)
    return {
        "n_outliers": np.bincount(marked.rows, minlength=count),
        "outliers": as_column(marked.rows, result_names(panel, marked), count),
        "outlier_rows": as_column(marked.rows, numbers, count),
        "dixon_reed_rows": as_column(marked.rows[dixon], numbers[dixon], count),
    }


def exclusion_columns(panel: Panel, excluded: dict[str, Picked], count: int) -> Columns:
    every = merged(list(excluded.values()))
    return {
        "n_excluded": np.bincount(every.rows, minlength=count),
        "excluded": as_column(every.rows, result_names(panel, every), count),
    }


def exclusion_findings(panel: Panel, excluded: dict[str, Picked]) -> list[Finding]:
    return [
        finding
        for reason, picked in excluded.items()
        for finding in on_results("excluded", panel, picked, f"Excluded ({reason}).")
    ]

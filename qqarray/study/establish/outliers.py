"""The columns and remarks that name possible outliers, and the results that were excluded."""

import numpy as np

from ..._arrays.columns import Columns, objects, repeated
from ...common.phrases import counted
from ...files.panel.panel import Panel
from ..notes import MOST_NAMED, detailed, naming
from ..records import Remark
from ..select.samples import Picked, merged
from ..select.subjects import as_column, by_row, result_names, row_numbers
from .estimating import Estimates


def describe_outliers(panel: Panel, found: Estimates) -> tuple[Columns, list[Remark]]:
    """Horn's fences mark a healthy result in most samples, so the note only counts those."""
    count = len(found.layout.samples)
    marked = merged(list(found.outliers.values()))
    marked = marked.take(np.lexsort((marked.places, marked.rows)))
    names, n = result_names(panel, marked), np.bincount(marked.rows, minlength=count)
    numbers = row_numbers(panel, marked.places)
    dixon = marked.among(found.dixon_reed)
    columns = {
        "n_outliers": n,
        "outliers": as_column(marked.rows, names, count),
        "outlier_rows": as_column(marked.rows, numbers, count),
        "dixon_reed_rows": as_column(marked.rows[dixon], numbers[dixon], count),
    }

    untold = dixon & ~marked.among(found.gross)
    extreme, far_out = by_row(marked.rows[untold], names[untold], ", ", MOST_NAMED)
    ending = repeated("", count)
    ending[extreme] = " Dixon-Reed marks " + far_out + "."
    rows, details = by_row(marked.rows, names, ", ", MOST_NAMED)
    was_screened = np.isin(rows, merged(list(found.excluded.values())).rows)
    remarks = []
    for chosen, noun, sentence in [
        (~was_screened, "possible outlier", "Possible outliers, not removed."),
        (was_screened, "further possible outlier", "Further possible outliers, not removed."),
    ]:
        if chosen.any():
            counts, kind = np.unique(n[rows[chosen]], return_inverse=True)
            texts = objects(f"{counted(each, noun)}, not removed." for each in counts.tolist())
            texts = texts[kind] + ending[rows[chosen]]
            remarks.append(
                Remark("outliers", sentence, rows[chosen], False, details[chosen], texts)
            )
    return columns, remarks


def describe_exclusions(
    panel: Panel, excluded: dict[str, Picked], count: int
) -> tuple[Columns, list[Remark]]:
    every = merged(list(excluded.values()))
    columns = {
        "n_excluded": np.bincount(every.rows, minlength=count),
        "excluded": as_column(every.rows, result_names(panel, every), count),
    }
    return columns, [
        remark
        for reason, picked in excluded.items()
        for remark in detailed("excluded", f"Excluded ({reason})", *naming(panel, picked))
    ]

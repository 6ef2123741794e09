"""Small studies with known answers, as the records that the report and the page are made from."""

import numpy as np
import pandas as pd
from scipy import stats

from qqarray.tables import carry_out

PAPER = {"model": "normal", "inference": "published"}
"""The quickest fit. Its limits are the mean ± 1.96 sds."""


def scores(n):
    """A normal sample with no sampling error."""
    return stats.norm.ppf((np.arange(n) + 0.5) / n)


def shuffled(values, seed=0):
    return np.random.default_rng(seed).permutation(values)


def sodium(n=120, seed=0):
    """Mean 140 and sd 2, to one decimal."""
    return shuffled(140 + 2 * scores(n), seed).round(1)


def outcome(task, data, **options):
    frame = pd.DataFrame(data) if isinstance(data, dict) else data
    return carry_out(task, frame, options)


def study(data, **options):
    return outcome("fit", data, **options)


def cells(columns):
    """Columns of text by their titles."""
    return {column.title: list(column.cells) for column in columns}


def table(**columns):
    """A table of results, in which text is held as objects."""
    return {
        name: np.array(values, object if isinstance(values[0], str) else None)
        for name, values in columns.items()
    }

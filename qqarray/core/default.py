"""All that a table's default gives for an analyte, from one sort.

The local model's limits, the Box-Cox fit that describes the sample, and the outlier screens.
"""

from typing import NamedTuple

from .base.backend import Array, Backend
from .base.estimate import Estimate
from .base.observations import Observations
from .base.settings import Settings
from .line.pipeline import fit_solved
from .line.solution import solve
from .local import local_estimate
from .rules.outliers import Fences, find_fences
from .sample.order import Ordered, put_in_order, with_design
from .sample.transform import origin_for


class Description(NamedTuple):
    shape_param: Array
    r: Array
    pvalue: Array
    fences: Fences


def default_rows(
    bk: Backend, data: Observations, settings: Settings
) -> tuple[Estimate, Description]:
    ordered = put_in_order(bk, data)
    return local_estimate(bk, data, ordered, settings), _describe(bk, data, ordered, settings)


def description_rows(bk: Backend, data: Observations, settings: Settings) -> Description:
    return _describe(bk, data, put_in_order(bk, data), settings)


def _describe(bk: Backend, data: Observations, ordered: Ordered, settings: Settings) -> Description:
    """The Box-Cox fit's λ, r and P value, and the outlier fences, which take no winsorizing."""
    sample = with_design(bk, ordered, settings.winsor)
    settings = Settings("boxcox", settings.winsor)
    counts, values = sample.design.counts, sample.values
    # Values that reach zero are measured from below the lowest, as on the local model's scale.
    lowest, highest = bk.pick(values, counts.first), bk.pick(values, counts.last)
    origin = origin_for(bk, lowest, bk.pick(values, (counts.first + counts.last) / 2), highest)
    shifted = bk.on_rows(origin < 0, lambda rows: rows[0] - rows[1], (values, origin), values)
    boxcox = solve(bk, sample._replace(values=shifted), settings)
    fit = fit_solved(bk, boxcox, settings)
    if settings.winsor:
        boxcox = solve(bk, with_design(bk, ordered, 0), Settings("boxcox"))
    return Description(fit.shape_param, fit.r, fit.pvalue, find_fences(bk, data, values, boxcox))

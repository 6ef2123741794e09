"""The local model: the paper's QQ line on the Box-Cox scale, weighted toward each limit.

1. `sample.cleaning` spreads ties over their rounding step, and draws in the gross errors.
2. `sample.transform` gives the Box-Cox scale that straightens the QQ plot.
3. `weights` makes each limit, and each end of its CI, a weighted sum of the transformed values.

docs/models.md gives the formulas, and `python -m benchmarks.populations` measures the result.
"""

from .limits import METHOD, LocalDetails, local_estimate

__all__ = ["METHOD", "LocalDetails", "local_estimate"]

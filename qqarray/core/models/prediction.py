"""Limits that hold their coverage of new subjects, on average over studies.

The best estimate of a percentile flags more than its share, since a limit that lies too far in
costs more than one too far out saves. From a normal sample of n, the limit that flags exactly its
share is the mean ± t · √(1 + 1/n) sds, with t on n − 1 degrees of freedom. Any other limit is read
at that score for its *equivalent size*: the n of a normal sample that would give it as precisely.
"""

from ..base.backend import Array, Backend
from .families import t_distribution

LEAST_SIZE = 3.0
"""Below this, t would put a limit out of all reach."""


def equivalent_size(z: float, error: Array) -> Array:
    """The n at which mean + z · sd has this standard error, in sds. Its square is (1 + z²/2)/n."""
    return (1 + z * z / 2) / (error * error)


def prediction_score(bk: Backend, z: float, size: Array) -> Array:
    xp, size = bk.xp, bk.xp.maximum(size, LEAST_SIZE)
    return t_distribution.quantile(bk, z, size - 1) * xp.sqrt(1 + 1 / size)

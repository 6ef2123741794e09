"""How far a limit may lie from the one in use and still be the same limit, for a laboratory."""

import math

from ..base.backend import Array, Backend, Operand
from ..base.scores import upper_score

ASSUMED_LOWER = 0.15
"""The formula needs a positive lower limit: without one, this share of the upper stands in."""


def permissible_uncertainty(
    bk: Backend, x: Array, lower: Array, upper: Array, coverage: Operand = 0.95
) -> Array:
    """The most by which a limit equivalent to x differs from it, in an interval with these ends.

    After Haeckel and others 2015, Clin Chem Lab Med. Let s be ln(upper / lower) over the interval's
    width in sds, which is 3.92 at 95% coverage, and CV = 100 √(exp(s²) − 1). Then it is
    √(CV − 0.25) × (1.024 x + 0.256 √(lower × upper)) / 100.
    It is NaN where there is no upper limit, or a limit is negative.
    """
    xp = bk.xp
    lacks_lower = (lower == 0) | (lower == -math.inf) | xp.isnan(lower)
    lower = xp.where(lacks_lower, ASSUMED_LOWER * upper, lower)
    exists = (lower > 0) & (upper > lower) & (upper < math.inf) & xp.isfinite(x)
    lower = xp.where(exists, lower, math.nan)
    width = 3.92 * bk.ndtri((1 + coverage + xp.zeros_like(upper)) / 2) / upper_score(0.025)
    variation = 100 * xp.sqrt(xp.expm1((xp.log(upper / lower) / width) ** 2))
    return xp.sqrt(variation - 0.25) * (1.024 * x + 0.256 * xp.sqrt(lower * upper)) / 100

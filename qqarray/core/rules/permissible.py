"""How far a limit may lie from the one in use and still be the same limit, for a laboratory."""

import math

from ..base.backend import Array, Backend

ASSUMED_LOWER = 0.15
"""The formula needs a positive lower limit: without one, this share of the upper stands in."""


def permissible_uncertainty(bk: Backend, x: Array, lower: Array, upper: Array) -> Array:
    """The most by which a limit equivalent to x differs from it, in an interval with these ends.

    After Haeckel and others 2015, Clin Chem Lab Med. With s = ln(upper / lower) / 3.92 and
    CV = 100 √(exp(s²) − 1), it is √(CV − 0.25) × (1.024 x + 0.256 √(lower × upper)) / 100.
    It is NaN where there is no upper limit, or a limit is negative.
    """
    xp = bk.xp
    lacks_lower = (lower == 0) | (lower == -math.inf) | xp.isnan(lower)
    lower = xp.where(lacks_lower, ASSUMED_LOWER * upper, lower)
    exists = (lower > 0) & (upper > lower) & (upper < math.inf) & xp.isfinite(x)
    lower = xp.where(exists, lower, math.nan)
    variation = 100 * xp.sqrt(xp.expm1((xp.log(upper / lower) / 3.92) ** 2))
    return xp.sqrt(variation - 0.25) * (1.024 * x + 0.256 * xp.sqrt(lower * upper)) / 100

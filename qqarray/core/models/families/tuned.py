"""The constants of calibrated inference that simulation set, and that no formula gives.

`python -m benchmarks.calibration.constants` remakes the choice of each: it prints the measure named
here at several values. After a change, rerun benchmarks/calibration.
"""

ROUNDING_SCATTER = 1.1
"""The factor on the scatter expected within rounding steps. An expected misfit varies less than a
real one, so at 1 the test rejects too rarely. Measure: the 5% test's size at a step of 0.5 sd."""

MOST_EXPLAINED = 0.98
"""The largest share of the expected misfit that a fitted shape is taken to remove. To first order
it can remove all, from a plot of two distinct values; the statistic would then be infinite."""

INTERLEAVING_SHIFT = 0.06
INTERLEAVING_SHIFT_PER_POINT = 3.0
"""Added to the log misfit ratio where censored values lie among the points, since Greenwood's
formula expects a little too much misfit. Measure: the statistic's mean, at n = 200 and at 20."""

FREEDOM_AT_BOUND = 1 / 3
"""How much of a free shape's gain in fit one that ends at a bound of a wide range has had.
Measure: the statistic's mean where λ is often at a bound."""

LEAST_SHARE = 0.1
"""An optimum beyond a bound uses up the CI's circle. This share of t² is left to the line
regardless, or the CI would shrink to a point. Measure: the CI's width when the bounds exclude λ."""

CONFINED_SHARE = 0.6
"""The further share when the bounds, more than the data, confine the shape. Measure: coverage with
narrow bounds about the true λ."""

T_ERROR_POWER = 2.0
T_CENTRE = 2.0
"""Under t with a fitted ν, a limit's standard error grows as this power of its score, beyond the
score `T_CENTRE`. Measure: how evenly the CIs of 95% limits, and of 50% limits, miss either way."""

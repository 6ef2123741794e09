"""The null distribution of the log misfit ratio, as fitted by benchmarks/fit_null.py.

Its quantiles at a few normal scores are polynomials in features of the design, and for the t model
also in 1/ν. Between those knots the statistic is interpolated, and beyond them extended, linearly.
"""

import itertools
import json
import math
import operator
from dataclasses import dataclass
from functools import cache, reduce
from pathlib import Path

import numpy as np

from ...base.backend import Array, Backend, MaybeArray
from ...sample.design import Counts
from .family import PerCounts

KNOT_SCORES = (-2.0, -1.0, 0.0, 0.9, 1.645, 2.326, 2.9)
# The designs on which benchmarks/calibration checks the test. Others are `UNCALIBRATED`.
FEWEST_POINTS, MAX_SIZE, MAX_CENSORED_FOR_TEST, MAX_WINSOR = 10, 100_000, 0.8, 0.1
TABLE = Path(__file__).with_name("null.json")

_DEGREE = 4
# Each term is a product of features, among which the first is the constant 1.
_TERMS = np.array(list(itertools.combinations_with_replacement(range(6), _DEGREE)))


def design_terms(bk: Backend, n: Array, below: Array, above: Array) -> Array:
    """The terms of the quartic polynomial that gives the fit test's null quantiles.

    Its features come from n and the numbers left off the line `below` and `above`, first moved into
    the range that was simulated. The numbers only bring each feature to about ±1. A change calls
    for benchmarks/fit_null.py.
    """
    xp = bk.xp
    size = bk.clip(n, 7.0, 1.2 * MAX_SIZE)
    off = xp.minimum(size - 7, 0.92 * size)
    shrink = xp.minimum(size / xp.maximum(n, 1.0), off / xp.maximum(below + above, 1e-3))
    ends = xp.concat([below, above], axis=-1) * shrink
    features = xp.concat(
        [
            xp.ones_like(size),
            4 / xp.sqrt(size - xp.sum(ends, axis=-1, keepdims=True)) - 0.8,
            2 / (1 + ends) ** 0.6 - 1,
            bk.ndtri((ends + 0.5) / size) / 3 + 0.5,
        ],
        axis=-1,
    )
    index = xp.astype(bk.constant(_TERMS.T, size), xp.int32)
    return reduce(operator.mul, (xp.take(features, index[i, :], axis=-1) for i in range(_DEGREE)))


def tail_terms(bk: Backend, nu: Array, count: int) -> Array:
    """Powers of a feature that rises from -1 at the normal to 1 at the Cauchy."""
    weight = 2 * bk.xp.log1p(6 / nu) / math.log(7) - 1
    powers = [bk.xp.ones_like(weight)]
    for _ in range(count - 1):
        powers.append(powers[-1] * weight)
    return bk.xp.concat(powers, axis=-1)


@cache
def _coefficients() -> dict[str, np.ndarray]:
    """By (design term, tail term, knot): the first knot, then the log of each gap to the next."""
    return {kind: np.array(table) for kind, table in json.loads(TABLE.read_text()).items()}


def knots(
    bk: Backend, kinds: tuple[str, ...], per_counts: PerCounts, nu: MaybeArray = None
) -> list[Array]:
    """The null quantiles of the log misfit ratio at `KNOT_SCORES`, for each kind of fit."""
    return [
        x if x.ndim == 2 else _summed(bk, bk.matmul(tail_terms(bk, nu, x.shape[1])[:, None, :], x))
        for x in per_counts(_ByDesign(kinds))
    ]


@dataclass(frozen=True)
class _ByDesign:
    """The knots, or where they depend on ν, the coefficients of its terms."""

    kinds: tuple[str, ...]

    def __call__(self, bk: Backend, n: Array, below: Array, above: Array) -> tuple[Array, ...]:
        terms, results = design_terms(bk, n, below, above)[:, None, :], []
        for table in (_coefficients()[kind] for kind in self.kinds):
            parts = bk.matmul(terms, bk.constant(table.reshape(len(table), -1), n))
            parts = bk.xp.reshape(parts, (-1, *table.shape[1:]))
            results.append(parts if table.shape[1] > 1 else _summed(bk, parts))
        return tuple(results)


def _summed(bk: Backend, parts: Array) -> Array:
    return bk.running_sum(bk.xp.concat([parts[:, 0, :1], bk.xp.exp(parts[:, 0, 1:])], axis=-1))


def normal_score(bk: Backend, log_ratio: Array, knots: Array) -> Array:
    """The normal score of ln(misfit / its expectation), linear between its null quantiles."""
    gaps = len(KNOT_SCORES) - 1
    crossed = (log_ratio - knots[:, :-1]) / (knots[:, 1:] - knots[:, :-1])
    least = bk.constant([[-math.inf] + [0] * (gaps - 1)], knots)
    most = bk.constant([[1] * (gaps - 1) + [math.inf]], knots)
    widths = bk.constant(np.diff(KNOT_SCORES)[None, :], knots)
    return KNOT_SCORES[0] + bk.dot(bk.clip(crossed, least, most), widths)


def beyond_range(counts: Counts) -> Array:
    """Whether the sample's size, censoring or winsorizing is beyond where the test was checked."""
    return (
        (counts.points < FEWEST_POINTS)
        | (counts.n > MAX_SIZE)
        | (counts.left + counts.right > MAX_CENSORED_FOR_TEST * counts.n)
        | (counts.winsor > MAX_WINSOR * counts.n + 0.01)
    )

"""The three curves as cubic P-splines (Eilers and Marx 1996, doi:10.1214/ss/1038425655).

Each curve's coefficients are its level, its slope, and its *bends*: the second differences of the
B-spline coefficients. To penalise a bend is then to give it a prior variance, and a variance of
zero removes it without harm to the arithmetic.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats
from ..base.backend import Array, Backend
from .axis import CELLS

Matrix = Floats


class Stiffness(NamedTuple):
    segments: int
    reach: float
    """How far along the axis one bend makes others likely."""
    penalty: float
    """Degrees of freedom charged for bending at all. Without it, noise would never leave a curve
    flat."""
    start: float
    """The sd of the slope and of the bends at the start, in units of 1/√n."""
    level_sd: float


# Round values, chosen on the simulated curves of `python -m benchmarks.curves` for the least error.
# The error changes little near them.
LOCATION = Stiffness(segments=28, reach=0.1, penalty=0.7, start=20, level_sd=100)
SPREAD = Stiffness(segments=24, reach=0.1, penalty=0.8, start=10, level_sd=100)
SKEWNESS = Stiffness(segments=18, reach=0.1, penalty=0.8, start=14, level_sd=0.5)
SLOPE_PENALTY = 1.2
"""With a penalty t, a slope survives if it exceeds √t + √(1 + t) standard errors: here 2.6."""


class Splines(NamedTuple):
    """Constants over the coefficients of all three curves, end to end."""

    bases: tuple[Matrix, ...]
    """For each curve, (nodes, its coefficients)."""
    neighbours: Matrix
    """How much each coefficient tells of the variance of each other one."""
    same_curve: Matrix
    """1 between the bends of one curve: the same, if they all had one variance."""
    own_slope: Matrix
    """Takes each curve's slope to its bends."""
    penalty: Matrix
    start: Matrix
    level_sd: Matrix
    """0 for all but the levels."""


def _basis(segments: int) -> Matrix:
    """A cubic spline basis on the grid of ages: a column for the level, the slope and each bend.

    The bends' columns are made orthogonal to the straight line, so that they do not tilt the curve.
    """
    nodes = np.linspace(0, 1, CELLS + 1)
    distance = np.abs(segments * nodes[:, None] - np.arange(-1, segments + 2))
    splines = (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
    bends = splines @ np.linalg.pinv(np.diff(np.eye(segments + 3), 2, axis=0))
    line = np.stack([np.ones_like(nodes), (nodes - 0.5) * 12**0.5], axis=1)
    bends -= line @ np.linalg.lstsq(line, bends)[0]
    # Bends of variance 1 then give a curve of variance 1, as does the slope.
    return np.hstack([line, bends / np.sqrt(np.mean(np.sum(bends**2, axis=1)))])


@cache
def splines() -> Splines:
    """The three bases, and their priors' constants. A bend's variance is from its `neighbours`."""
    curves = LOCATION, SPREAD, SKEWNESS
    neighbours = np.eye(sum(curve.segments + 3 for curve in curves))
    own_slope = np.zeros_like(neighbours)
    rows: list[tuple[float, float, float]] = []
    for curve in curves:
        places = np.linspace(0, 1, curve.segments + 1)
        slope, bends = len(rows) + 1, slice(len(rows) + 2, len(rows) + 2 + len(places))
        neighbours[bends, bends] = np.exp(-np.abs(places - places[:, None]) / curve.reach)
        own_slope[slope, bends] = 1
        rows += [(1, 0, curve.level_sd), (SLOPE_PENALTY, curve.start, 0)]
        rows += [(curve.penalty, curve.start, 0)] * len(places)
    penalty, start, level_sd = np.array(rows, dtype=float).T[:, None, :]
    bases = tuple(_basis(curve.segments) for curve in curves)
    return Splines(bases, neighbours, np.sign(neighbours), own_slope, penalty, start, level_sd)


def times(bk: Backend, rows: Array, matrix: Matrix) -> Array:
    return bk.matmul(rows[:, None, :], bk.constant(matrix, rows))[:, 0, :]


def curves_of(bk: Backend, coefficients: Array) -> list[Array]:
    """The three splines (location, log spread, unbounded skewness) on the grid of ages."""
    curves, start = [], 0
    for basis in splines().bases:
        curves.append(times(bk, coefficients[:, start : start + basis.shape[1]], basis.T))
        start += basis.shape[1]
    return curves

"""The score and the information of the three curves, summed at each node and then over the nodes.

The standardised result z has a normal density within ±`CORE` and falls as a power beyond, so that
a gross error pulls little. The information is Gauss and Newton's, and so is never negative.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..base.backend import Array, Backend
from .axis import node_sums
from .preparation import Subjects
from .shape import CurveShape, K, rates, residual, shape_at
from .splines import splines, times

CORE = 2.5
"""Normal results then seem 1% narrower than they are, which the tails make good."""

PAIRS = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))
"""The order of the information's entries. The curves are location, spread and skewness."""


def score_at_nodes(
    bk: Backend, subjects: Subjects, shape: CurveShape
) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """The log likelihood's gradient and Gauss-Newton information, summed at each grid age.

    The gradient is in the location, spread and skewness curves, and the information has an entry
    for each pair of them. The standardised result z is normal within ±`CORE`, with heavier tails
    beyond. `pull` is the derivative in z of minus its log density.
    """
    xp, measured = bk.xp, subjects.measured
    here = shape_at(bk, shape, subjects.places)
    (e, stretch), skewness = residual(bk, here, subjects.y), here.skewness
    square = 1 + e * e
    root = xp.sqrt(square)
    sine, dip = e / root, root - K
    z, slope = e - skewness * dip, 1 - skewness * sine
    weight = CORE**2 / xp.maximum(z * z, CORE**2)
    pull = z * weight
    censored = xp.any(subjects.side != 0, axis=-1, keepdims=True)
    pull, weight = bk.on_rows(
        censored, partial(_with_censored, bk), (z, subjects.side, pull, weight), (pull, weight)
    )

    # How z falls as each curve rises. A measured result also has the Jacobian of y to z.
    falls = stretch * slope, e * slope, dip
    share = measured / slope
    bend, tilt = share * skewness / (square * root), share * sine
    weighted = [weight * fall for fall in falls]

    def terms() -> Iterator[Array]:
        yield from (measured, tilt, tilt * tilt)
        yield pull * falls[0] + stretch * bend
        yield pull * falls[1] + e * bend
        yield pull * dip
        yield from (weighted[i] * falls[j] for i, j in PAIRS)

    count, tilts, square_tilts, *sums = bk.each(partial(node_sums, bk, ends=subjects.ends), terms())
    score = sums[0] - count * shape.power * shape.spread, sums[1] - count, sums[2] - tilts
    jacobian = {(1, 1): count, (1, 2): tilts, (2, 2): square_tilts}
    rate = rates(shape)
    information = (
        (total + jacobian.get((i, j), 0.0)) * (rate[i] * rate[j])
        for (i, j), total in zip(PAIRS, sums[3:], strict=True)
    )
    return tuple(each * rate[i] for i, each in enumerate(score)), tuple(information)


def _with_censored(bk: Backend, record: tuple[Array, ...]) -> tuple[Array, Array]:
    """`pull` and `weight` of censored results, whose likelihood is the mass beyond their limit."""
    xp, (z, side, pull, weight) = bk.xp, record
    outward = side * z
    inward = xp.maximum(-outward, -CORE)
    damping = CORE / xp.maximum(outward, CORE)
    ratio = xp.exp(-inward * inward / 2) / (math.sqrt(2 * math.pi) * bk.ndtr(inward)) * damping
    censored = side != 0
    return (
        xp.where(censored, side * ratio, pull),
        xp.where(censored, ratio * (ratio + inward * damping), weight),
    )


def gradient(bk: Backend, score: tuple[Array, ...]) -> Array:
    parts = zip(score, splines().bases, strict=True)
    return bk.xp.concat([times(bk, each, basis) for each, basis in parts], axis=-1)


def information_matrix(bk: Backend, information: tuple[Array, ...]) -> Array:
    """The coefficients' information, in blocks Bᵢᵀ W Bⱼ: B is a basis, and W holds that by age."""
    xp, blocks = bk.xp, {}
    bases = [bk.constant(basis, information[0]) for basis in splines().bases]
    for (i, j), weight in zip(PAIRS, information, strict=True):
        block = bk.matmul(xp.matrix_transpose(bases[i]), weight[:, :, None] * bases[j])
        blocks[j, i], blocks[i, j] = xp.matrix_transpose(block), block
    rows = [xp.concat([blocks[i, j] for j in range(3)], axis=-1) for i in range(3)]
    return xp.concat(rows, axis=-2)


def level_variances(bk: Backend, information: tuple[Array, ...]) -> Array:
    """For each coefficient, the squared standard error of its curve's level, as a yardstick."""
    xp, parts = bk.xp, []
    for i, basis in enumerate(splines().bases):
        total = xp.sum(information[PAIRS.index((i, i))], axis=-1, keepdims=True)
        parts.append(bk.constant(np.ones_like(basis[:1]), total) / (total + 1e-6))
    return xp.concat(parts, axis=-1)


def posterior(bk: Backend, matrix: Array, prior_sd: Array) -> Array:
    """The coefficients' covariance in units of their prior sds S: (S `matrix` S + I)⁻¹."""
    scaled = matrix * (prior_sd[:, :, None] * prior_sd[:, None, :])
    # The diagonal is raised by more than the rounding error, so the matrix is never singular.
    diagonal = 1 + 8 * bk.eps(matrix) * bk.xp.linalg.diagonal(scaled)
    return bk.xp.linalg.inv(
        scaled + diagonal[:, None, :] * bk.constant(np.eye(matrix.shape[-1]), matrix)
    )

"""Fit the three curves together by penalised likelihood, and choose how smooth each is.

The standardised result z has a normal density within ±`CORE` and falls as a power beyond, so that
a gross error pulls little. The information is Gauss and Newton's, and so is never negative.

Each step is one of Newton's for the coefficients, and one of Fellner and Schall's for their prior
variances (Wood and Fasiolo 2017, doi:10.1111/biom.12666): the squared bends nearby, over the
degrees of freedom that they use. So a curve can be supple at puberty and stiff in adults.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.backend import Array, Backend
from .axis import node_sums
from .preparation import Subjects
from .shape import CurveShape, K, rates, residual, shape_at, shape_of
from .splines import curves_of, splines, times

CORE = 2.5
"""Normal results then seem 1% narrower than they are, which the tails make good."""

PAIRS = ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2))
"""The order of the information's entries. The curves are location, spread and skewness."""


def score_at_nodes(
    bk: Backend, subjects: Subjects, shape: CurveShape
) -> tuple[tuple[Array, ...], tuple[Array, ...]]:
    """The gradient and the information at each node. `pull` is −d(log density)/dz."""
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
    identity = bk.constant(np.eye(matrix.shape[-1]), matrix)
    return bk.xp.linalg.inv(scaled + diagonal[:, None, :] * identity)


# Results that are normal on the plain scale are skewed to the left on logs, and the more so at ages
# where their relative spread is wide. One Box-Cox power takes that out, as in Cole's LMS method.
SKEWNESS_OF_POWER = 1.66
"""On logs of spread s, results that are normal at the power λ have a skewness near −1.66 λ s."""
LEAST_EVIDENCE = 1.5
"""The standard errors by which a power must differ from the usual one: 0, or 1 if signed."""


class Units(NamedTuple):
    """The fit is to (y − centre) / unit, for y on the working scale."""

    centre: Array
    unit: Array
    signed: Array


def power_at_nodes(bk: Backend, units: Units, location: Array, power: Array) -> Array:
    """The power at each node, in the fit's units.

    On the asinh scale it fades near zero, where asinh is straight and there is nothing to undo.
    """
    curvature = bk.xp.where(units.signed, bk.xp.tanh(units.centre + units.unit * location), 1.0)
    return power * units.unit * curvature


def next_power(
    bk: Backend, units: Units, shape: CurveShape, information: Array, power: Array
) -> Array:
    """The next estimate of the Box-Cox power, shrunk toward the usual one and held within 0 to 1.

    The usual power is 0, or 1 if there are negative results. The step is the regression of the
    remaining skewness on that which a power of 1 would cause, weighted by `information`.
    """
    xp, weight = bk.xp, information / rates(shape)[2] ** 2
    power_of_one = power_at_nodes(bk, units, shape.location, 1 + 0 * power)
    due = -SKEWNESS_OF_POWER * shape.spread * power_of_one
    precision = bk.dot(weight, due * due) + 1e-12
    usual = xp.astype(units.signed, power.dtype)
    excess = power + bk.dot(weight, due * shape.skewness) / precision - usual
    kept = xp.maximum(1 - LEAST_EVIDENCE**2 / (excess * excess * precision + 1e-12), 0.0)
    # A skew to the right is often a few ill subjects, whom a negative power would follow far out.
    return bk.clip(usual + kept * excess, 0.0, 1.0)


WARM_UP = 2
"""Steps in which location and spread move as if independent, and skewness and priors wait."""
POWER_UNTIL = 6
"""After this step the power stays as it is, and the skewness takes up what is left."""
MOST_STEPS = 40
TOLERANCE = 0.004
"""The square of the last step, in standard errors, for each degree of freedom."""
UNSETTLED = 0.25
"""The same, beyond which a fit that ran out of steps is flagged."""
LEAST_EFFECT = 4.5
"""Of age, in squared standard errors. About one analyte in fifteen reaches it by chance."""
NONE = 1e-20
"""The prior variance that removes a coefficient."""
GENTLE = 4.0
"""The most, in standard errors, that a curve may bend at one age because it bends at others."""


class Smooth(NamedTuple):
    coefficients: Array
    variances: Array
    """The prior's."""
    power: Array
    powers: Array
    """The same at each node, in the fit's units."""
    information: tuple[Array, ...]
    degrees_of_freedom: Array
    steps: Array
    last_step: Array
    """Squared, as `TOLERANCE` is."""


def smooth(bk: Backend, subjects: Subjects, units: Units) -> Smooth:
    """The spline coefficients of location, spread and skewness in age, by penalised likelihood.

    The results must be of about unit size, and `units` says how they were made so. The
    coefficients' prior variances, which set the smoothness, are estimated too. The search starts
    from a standard normal distribution at every age.
    """
    xp, n = bk.xp, subjects.ends[:, -1:]
    variances = bk.constant(splines().start ** 2, n) / xp.maximum(n, 1.0)
    variances = variances + bk.constant(splines().level_sd ** 2, n)
    zero, information = xp.zeros_like(n), tuple(xp.zeros_like(subjects.ends) for _ in PAIRS)
    start = Smooth(
        xp.zeros_like(variances), variances, zero, information[0], information, zero, zero, zero
    )
    return bk.iterate(partial(_step, bk), (subjects, units), start, MOST_STEPS)[1]


def _is_done(state: Smooth) -> Array:
    return (state.steps > POWER_UNTIL + 1) & ~(state.last_step > TOLERANCE)


def _step(
    bk: Backend, record: tuple[Subjects, Units], state: Smooth
) -> tuple[Smooth, Array, Smooth]:
    """One penalised Newton step for the age curves, as (new fit, whether it is done, new fit).

    The step also updates the spline coefficients' prior variances and the Box-Cox power. Until
    `warm`, the skewness and the priors are held, and the curves move as if independent.
    """
    xp, (subjects, units), warm = bk.xp, record, state.steps >= WARM_UP
    shape_now = shape_of(bk, state.coefficients, state.powers)
    score, information = score_at_nodes(bk, subjects, shape_now)
    of_location, of_spread, of_skewness = score
    score = of_location, of_spread, xp.where(warm, of_skewness, 0.0)
    information = tuple(
        each if i == j else xp.where(warm, each, 0.0)
        for (i, j), each in zip(PAIRS, information, strict=True)
    )
    matrix, sd = information_matrix(bk, information), xp.sqrt(state.variances)
    covariance = posterior(bk, matrix, sd)
    uphill = sd * gradient(bk, score) - state.coefficients / sd
    change = sd * bk.matmul(covariance, uphill[:, :, None])[:, :, 0]
    degrees_of_freedom = bk.clip(1 - xp.linalg.diagonal(covariance), 0.0, 1.0)
    total_df = xp.sum(degrees_of_freedom, axis=-1, keepdims=True)
    stepped = state.coefficients + change
    variances = _variances(bk, stepped, degrees_of_freedom, state.variances, information)

    # Newton's step is trusted as far as a factor of e in the spread.
    _, spread, skewness = curves_of(bk, change)
    largest = xp.max(xp.maximum(xp.abs(spread), 2 * xp.abs(skewness)), axis=-1, keepdims=True)
    coefficients = state.coefficients + change / xp.where(warm, xp.maximum(largest, 1.0), 1.0)
    shape = shape_of(bk, coefficients, state.powers)
    power = next_power(bk, units, shape, information[-1], state.power)
    power = xp.where((state.steps > WARM_UP) & (state.steps < POWER_UNTIL), power, state.power)
    last_step = bk.dot(change, bk.matmul(matrix, change[:, :, None])[:, :, 0]) / (1 + total_df)

    # Of the many slopes and bends some would survive by chance, so all together are tested too.
    effect = _effect_of_age(bk, coefficients, information)
    is_chance = (state.steps >= POWER_UNTIL) & (effect < LEAST_EFFECT)
    variances = xp.where(is_chance & (bk.constant(splines().level_sd, sd) == 0), NONE, variances)
    new = Smooth(
        coefficients,
        xp.where(warm, variances, state.variances),
        power,
        power_at_nodes(bk, units, shape.location, power),
        information,
        total_df,
        state.steps + 1,
        xp.where(is_chance & (effect > 1e-6), 1.0, last_step),
    )
    new = bk.on_rows(_is_done(state), lambda finished: finished, state, new)
    return new, _is_done(new), new


def _effect_of_age(bk: Backend, coefficients: Array, information: tuple[Array, ...]) -> Array:
    """The curves' squared distance from flat ones, in standard errors."""
    total = bk.xp.zeros_like(coefficients[:, :1])
    for i, curve in enumerate(curves_of(bk, coefficients)):
        weight = information[PAIRS.index((i, i))]
        mean = bk.dot(weight, curve) / (bk.xp.sum(weight, axis=-1, keepdims=True) + 1e-6)
        total = total + bk.dot(weight, (curve - mean) ** 2)
    return total


def _variances(
    bk: Backend,
    coefficients: Array,
    degrees_of_freedom: Array,
    old: Array,
    information: tuple[Array, ...],
) -> Array:
    """The coefficients' next prior variances, by Fellner and Schall's step."""
    xp, design = bk.xp, splines()
    near, everywhere = (
        times(bk, coefficients**2, pool)
        / (times(bk, degrees_of_freedom, pool) + bk.constant(design.penalty, old))
        for pool in (design.neighbours, design.same_curve)
    )
    # A gentle bow is too slight to show at any one age.
    gentle = xp.minimum(everywhere, GENTLE**2 * level_variances(bk, information))
    wanted = xp.maximum(xp.maximum(near, gentle), NONE)
    return xp.where(bk.constant(design.level_sd, old) > 0, old, wanted)

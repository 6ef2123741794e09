"""Fit every candidate to every analyte's histogram, with a row for each pair of them."""

import math
from functools import partial
from typing import Any, NamedTuple

from ..base.backend import Array, Backend
from .candidates import CANDIDATES, NARROW
from .histogram import IQR_OF_NORMAL, ScaledHistogram, quantile
from .mixture import (
    CENTRE,
    FIRST,
    OF_THE_HEALTHY,
    PARAMETERS,
    SECOND,
    SPREAD,
    Prior,
    column,
    mixture_cdf,
    shortfall,
)

MOST_EFFECTIVE_N = 25_000.0
"""A histogram counts for this many results at most. No model of real results is truer than that,
and pathological parts would be spent on mending the healthy one."""
STAGES = (1_500.0, MOST_EFFECTIVE_N, MOST_EFFECTIVE_N)
"""Few results make a smooth landscape to start on. The last stage allows for any misfit."""
STEPS, TOLERANCE = 18, 0.05
HOPELESS = 8.0
"""A candidate whose log evidence is this far behind the best goes on to no further stage."""


class Fits(NamedTuple):
    theta: Array
    covariance: Array
    """Of the healthy part's θ, flattened."""
    log_evidence: Array
    effective_n: Array
    """How many results the histogram counted for."""
    misfit: Array
    """χ², had it counted for one."""


class _Problem(NamedTuple):
    prior: Prior
    bins: ScaledHistogram
    effective_n: Array
    active: Array


class _Point(NamedTuple):
    theta: Array
    cost: Array
    gradient: Array
    curvature: Array


def each_candidate(bk: Backend, x: Array) -> Array:
    spread = bk.xp.broadcast_to(x[:, None, :], (x.shape[0], len(CANDIDATES), x.shape[1]))
    return bk.xp.reshape(spread, (-1, x.shape[1]))


def by_analyte(bk: Backend, x: Array) -> Array:
    return bk.xp.reshape(x, (-1, len(CANDIDATES)))


def priors(bk: Backend, like: Array) -> Prior:
    """The normal priors of the mixture's parameters, a row for each analyte and candidate model."""
    table = [[list(belief) for belief in each.beliefs] for each in CANDIDATES]
    beliefs = _each_analyte(bk, table, like)
    sides = _each_analyte(bk, [list(each.sides) for each in CANDIDATES], like)
    return Prior._make([*(beliefs[:, :, i] for i in range(4)), sides])


def fit_candidates(bk: Backend, bins: ScaledHistogram, n: Array) -> Fits:
    """Each candidate mixture's posterior mode and log evidence, for histograms of n results.

    The evidence is the marginal likelihood, and `log_evidence` adds the log prior weight. The
    search runs in stages, each with a cap on the effective n, and drops candidates that fall far
    behind the best.
    """
    xp, prior = bk.xp, priors(bk, n)
    theta, log_prior = _start(bk, bins, prior), _log_prior(bk, bins.unit)
    # The priors hold about half of the parameters, and the χ² of a true model is seldom above this.
    free = xp.maximum(bk.count(bins.below[:, 1:] > bins.below[:, :-1], n) - PARAMETERS // 2, 3.0)
    allowed = free + 1.5 * xp.sqrt(2 * free)
    bins = ScaledHistogram._make(each_candidate(bk, x) for x in bins)

    def stage(fits: Fits, most: Array) -> Fits:
        best = xp.max(by_analyte(bk, fits.log_evidence), axis=-1, keepdims=True)
        active = fits.log_evidence > each_candidate(bk, best) - HOPELESS
        fits = fits._replace(log_evidence=xp.where(active, fits.log_evidence, -math.inf))
        # A histogram that no candidate fits counts for as few results as would hide the misfit.
        least = xp.min(by_analyte(bk, fits.misfit), axis=-1, keepdims=True)
        effective_n = each_candidate(bk, xp.minimum(xp.minimum(n, most), allowed / least))
        active = active & (xp.abs(effective_n - fits.effective_n) > 0.02 * effective_n)
        record = _Problem(prior, bins, effective_n, active), fits.theta, log_prior
        return bk.on_many_rows(active, partial(_refit, bk), record, fits)

    none = xp.zeros_like(log_prior)
    blank = Fits(theta, xp.concat([none] * OF_THE_HEALTHY**2, axis=-1), none, none, none)
    return bk.repeat(stage, blank, bk.constant(STAGES, n))


def _refit(bk: Backend, record: tuple[_Problem, Array, Array]) -> Fits:
    """Search from θ for the posterior mode, with its log evidence and χ² per result."""
    xp, (problem, theta, log_prior) = bk.xp, record
    state = _evaluate(bk, problem, theta), 0.003 * problem.effective_n
    _, point = bk.iterate(partial(_step, bk), problem, state, STEPS)
    # Laplace's approximation.
    log_evidence = log_prior - point.cost - xp.linalg.slogdet(point.curvature)[1][:, None] / 2
    misfit = xp.abs(2 * point.cost - bk.dot(point.theta, point.theta)) / problem.effective_n
    covariance = xp.linalg.inv(point.curvature)[:, :OF_THE_HEALTHY, :OF_THE_HEALTHY]
    covariance = xp.reshape(covariance, (-1, OF_THE_HEALTHY**2))
    return Fits(point.theta, covariance, log_evidence, problem.effective_n, misfit)


def _evaluate(bk: Backend, problem: _Problem, theta: Array) -> _Point:
    """Minus the log posterior (the cost) at θ, with its gradient and Gauss-Newton curvature.

    θ holds the mixture's parameters in units of their priors, and `shortfall` penalises a small
    healthy share. The cost is about 2N Σ (√p − √f)² + ½|θ|² + ½ `shortfall`², where N is the
    effective n, and p and f are a bin's fitted and observed shares. Square roots give each count
    the same variance.
    """
    xp, below, identity = bk.xp, problem.bins.below, _identity(bk, theta)
    cdf, slopes = mixture_cdf(bk, theta, problem.prior, problem.bins)
    small, gain = 0.25 / problem.effective_n, xp.sqrt(problem.effective_n)
    root = xp.sqrt(xp.abs(cdf[:, 1:] - cdf[:, :-1]) + small)
    residual = 2 * gain * (root - xp.sqrt(below[:, 1:] - below[:, :-1] + small))
    jacobian = (slopes[:, :, 1:] - slopes[:, :, :-1]) * (gain / root)[:, None, :]
    short, by_theta = shortfall(bk, theta, problem.prior)
    residual = xp.concat([residual, short], axis=-1)
    jacobian = xp.concat([jacobian, by_theta[:, :, None]], axis=-1)

    cost = (bk.dot(residual, residual) + bk.dot(theta, theta)) / 2
    gradient = bk.matmul(jacobian, residual[:, :, None])[:, :, 0] + theta
    curvature = bk.matmul(jacobian, xp.matrix_transpose(jacobian))
    # Libraries raise on a singular matrix, which neither rounding nor an overflow may leave.
    sound = xp.isfinite(cost + xp.sum(curvature, axis=(1, 2))[:, None])
    curvature = curvature * (1 + 8 * bk.eps(theta) * identity) + identity
    curvature = xp.where(sound[:, :, None], curvature, identity)
    return _Point(theta, xp.where(sound, cost, math.inf), gradient, curvature)


def _step(
    bk: Backend, problem: _Problem, state: tuple[_Point, Array]
) -> tuple[tuple[_Point, Array], Array, _Point]:
    """A Levenberg-Marquardt step. It is kept if the cost falls, and damped less if by enough."""
    xp, (point, damping) = bk.xp, state
    damped = point.curvature + damping[:, :, None] * _identity(bk, damping)
    move = -xp.linalg.solve(damped, point.gradient[:, :, None])[:, :, 0]
    hoped = -bk.dot(move, point.gradient) / 2
    done = ~((hoped * (1 + damping) > TOLERANCE) & problem.active)
    trial = _evaluate(bk, problem, point.theta + move)
    gained = point.cost - trial.cost
    better = (gained > 0) & ~done
    point = _Point._make(
        xp.where(better[:, :, None] if new.ndim == 3 else better, new, old)
        for new, old in zip(trial, point, strict=True)
    )
    changed = xp.where(gained > hoped / 3, damping / 4, damping * 4 + 0.5)
    return (point, xp.where(done, damping, changed)), done, point


def _start(bk: Backend, bins: ScaledHistogram, prior: Prior) -> Array:
    """The mixture's starting parameters θ for each candidate model, in units of their priors."""
    xp = bk.xp
    shares = _each_analyte(bk, [list(each.start) for each in CANDIDATES], bins.unit)
    low, high = column(shares, 0), column(shares, 1)
    healthy = 1 - low - high
    edges, below = (each_candidate(bk, x[:, 1:-1]) for x in (bins.edges, bins.below))
    quartiles = (low + healthy * p for p in (0.25, 0.5, 0.75))
    first, median, third = (quantile(bk, edges, below, share) for share in quartiles)
    # Where a quartile is censored, the histogram tells nothing of the spread.
    seen = (low + healthy / 4 > below[:, :1]) & (1 - high - healthy / 4 < below[:, -1:])
    spread = xp.maximum((third - first) / IQR_OF_NORMAL, 0.1)
    on_one_side = column(prior.sides, 0) == column(prior.sides, 1)
    odds = [xp.where(on_one_side, (low + high) / 2, share) / healthy for share in (low, high)]
    wanted = {
        CENTRE: median,
        SPREAD: xp.log(xp.where(seen, spread, xp.maximum(spread, 1.0))),
        FIRST: xp.log(odds[0] + 0.001),
        SECOND: xp.log(odds[1] + 0.001),
    }
    values = [wanted.get(i, column(prior.mean, i)) for i in range(PARAMETERS)]
    return (xp.concat(values, axis=-1) - prior.mean) / prior.sd


def _log_prior(bk: Backend, unit: Array) -> Array:
    """Each candidate's log prior weight, for analytes whose logs have the spread `unit`."""
    table = _each_analyte(bk, [[each.log_prior, each.if_narrow] for each in CANDIDATES], unit)
    narrowness = each_candidate(bk, bk.clip(bk.xp.log(NARROW / unit), -0.7, 1.0))
    return column(table, 0) + column(table, 1) * narrowness


def _each_analyte(bk: Backend, table: list[Any], like: Array) -> Array:
    rows = bk.constant(table, like)
    spread = bk.xp.broadcast_to(rows, (like.shape[0], *rows.shape))
    return bk.xp.reshape(spread, (-1, *rows.shape[1:]))


_IDENTITY = [[[float(i == j) for j in range(PARAMETERS)] for i in range(PARAMETERS)]]


def _identity(bk: Backend, like: Array) -> Array:
    return bk.constant(_IDENTITY, like)

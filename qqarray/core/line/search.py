"""The search for the best shape: Newton's method in a bracket, after a coarse scan if in doubt.

The optimum is found as a root of the derivative, since comparing values of r gives only half the
digits. θ is the rescaled shape: core/models/chart.py defines it, and the other words of the search.
"""

import math
from functools import partial
from typing import NamedTuple

from ..base.backend import Array, Backend, Operand
from ..models.chart import Chart, MovingAxis, Taylor
from ..models.model import Model
from ..models.plot import Moments, Optimum, Plot, moments
from ..sample.design import Design

MAX_STEPS = 60
"""Enough to halve any range down to the tolerance. Newton's method usually needs two or three."""


class _Bracket(NamedTuple):
    theta: Array
    low: Array
    high: Array


def make_plot(bk: Backend, model: Model, values: Array, design: Design, chart: Chart) -> Plot:
    source, fixed = model.family.axes(bk, model.embed(bk, values, chart), design)
    return Plot(source, *fixed, design.weight, design.counts.points, chart)


def moving_axis(bk: Backend, model: Model, plot: Plot, theta: Array) -> MovingAxis:
    if model.shape is None:
        return MovingAxis(theta, plot.source, None, None)
    return model.shape.axis(bk, plot.source, plot.chart, theta)


def _objective(bk: Backend, model: Model, criterion: str, plot: Plot, near: Moments) -> Taylor:
    """What the search maximises: ln r, or the log pseudolikelihood per point, up to a constant."""
    if criterion == "qq":
        return near.log_r
    assert model.shape is not None
    assert model.shape.log_jacobian is not None
    jacobian = model.shape.log_jacobian(bk, plot.source, plot.chart, near.theta)
    return Taylor(*(j / plot.points - s for j, s in zip(jacobian, near.log_length, strict=True)))


def _evaluate(
    bk: Backend, model: Model, criterion: str, plot: Plot, theta: Array
) -> tuple[Taylor, Moments, MovingAxis]:
    """The objective with two derivatives at θ, the QQ plot's moments, and its moving axis."""
    axis = moving_axis(bk, model, plot, theta)
    near = moments(bk, plot, axis)
    goal, offset = _objective(bk, model, criterion, plot, near), theta - axis.theta
    return Taylor(goal.after(offset), goal.first + offset * goal.second, goal.second), near, axis


def _trimmed(axis: MovingAxis) -> MovingAxis:
    return axis._replace(theta=None, second=None)


def hold(bk: Backend, model: Model, plot: Plot, theta: Array) -> Optimum:
    axis = moving_axis(bk, model, plot, theta)
    return Optimum(theta, moments(bk, plot, axis), _trimmed(axis))


def search(
    bk: Backend, model: Model, criterion: str, plot: Plot, usable: Array
) -> tuple[Optimum, Array]:
    """The θ that maximises the criterion in the `usable` rows, and whether it converged."""
    if bk.plain is not None:
        optimum, converged = search(bk.plain, model, criterion, bk.detach(plot), usable)
        return _with_derivatives(bk, model, criterion, plot, optimum), converged
    assert model.shape is not None
    near = moments(bk, plot, model.shape.opening(bk, plot.source, plot.chart))
    # Far from its peak, r⁴ is nearer a parabola than log r is. The reach, here and in each
    # later step, only keeps Newton's method from overshooting: it does not move the optimum.
    value, slope, curvature = near.log_r
    guess = near.theta + _newton_step(bk, Taylor(value, slope, curvature + 4 * slope * slope), 1.5)
    # The last step is taken without a new pass, and leaves an error of about its square.
    tolerance = min(1.5 * bk.eps(guess) ** 0.25, 3e-3)
    refine = partial(_refine, bk, model, criterion, tolerance)
    bracket, done, optimum = refine((plot, usable), _start(bk, plot, usable, near, guess))

    # After too poor a fit to trust its peak, the search starts again from the best on a grid.
    log_r = optimum.near.log_r.after(optimum.theta - optimum.near.theta)
    doubtful = usable & ~(log_r > -plot.chart.trusted_misfit)
    bracket = bk.on_rare_rows(doubtful, partial(_scan, bk, model, criterion), plot, bracket)
    converged, optimum = bk.on_rows(
        doubtful | ~done,
        lambda rows: bk.iterate(refine, *rows, MAX_STEPS - 1),
        ((plot, usable), bracket),
        (done, optimum),
    )
    return optimum, converged


def nearby_peak(
    bk: Backend, model: Model, criterion: str, plot: Plot, usable: Array, near: Moments
) -> Array:
    """The θ, to about 1e-6, of a criterion that has one peak, starting from another's optimum."""
    guess = near.theta + _newton_step(bk, _objective(bk, model, criterion, plot, near), 1.5)
    refine = partial(_refine, bk, model, criterion, 1e-3)
    start = _start(bk, plot, usable, near, guess)
    return bk.iterate(refine, (plot, usable), start, MAX_STEPS)[1].theta


def _start(bk: Backend, plot: Plot, usable: Array, near: Moments, guess: Array) -> _Bracket:
    xp = bk.xp
    guess = bk.clip(xp.where(usable, guess, near.theta), plot.chart.low, plot.chart.high)
    return _Bracket(guess, xp.full_like(guess, -math.inf), xp.full_like(guess, math.inf))


def _with_derivatives(
    bk: Backend, model: Model, criterion: str, plot: Plot, optimum: Optimum
) -> Optimum:
    """The same optimum of the shape θ, made differentiable with respect to the data."""
    xp, chart, found = bk.xp, plot.chart, optimum.theta

    def newton_step(theta: Array) -> Array:
        _, slope, curvature = _evaluate(bk, model, criterion, plot, theta)[0]
        peak = xp.where(found >= chart.high, chart.high, theta - slope / curvature)
        return xp.where(found <= chart.low, chart.low, peak)

    motion = bk.follow_root(found, newton_step)
    return hold(bk, model, plot, optimum.near.theta + motion)._replace(theta=found + motion)


def _newton_step(bk: Backend, objective: Taylor, reach: Operand) -> Array:
    """Newton's step to a maximum, at most `reach` long. Where not concave, `reach` uphill."""
    _, slope, curvature = objective
    step = bk.xp.where(curvature < 0, -slope / curvature, bk.xp.sign(slope) * reach)
    return bk.clip(step, -reach, reach)


def _refine(
    bk: Backend,
    model: Model,
    criterion: str,
    tolerance: float,
    problem: tuple[Plot, Array],
    bracket: _Bracket,
) -> tuple[_Bracket, Array, Optimum]:
    """The next bracket for θ, whether the search is done, and the best θ so far."""
    xp, (plot, usable), (theta, low, high) = bk.xp, problem, bracket
    objective, near, axis = _evaluate(bk, model, criterion, plot, theta)
    low = xp.where(objective.first > 0, theta, low)
    high = xp.where(objective.first < 0, theta, high)
    goal = theta + _newton_step(bk, objective, 0.5 + 0.5 * xp.abs(theta))
    inside = ((goal > low) & (goal < high)) | (goal == theta)
    goal = bk.clip(xp.where(inside, goal, (low + high) / 2), plot.chart.low, plot.chart.high)
    done = ~(usable & (xp.abs(goal - theta) > tolerance))
    following = _Bracket(xp.where(done, theta, goal), low, high)
    return following, done, Optimum(goal, near, _trimmed(axis))


def _scan(bk: Backend, model: Model, criterion: str, plot: Plot) -> _Bracket:
    """A start and a bracket for the rescaled shape θ, about the criterion's highest peak on a grid.

    Each cell is judged by the cubic through the values and slopes at its ends. An end of the
    bracket is infinite unless the slope there points inward.
    """
    xp, shape = bk.xp, model.shape
    assert shape is not None

    def visit(plot: Plot, fraction: Array) -> tuple[Array, Array, Array]:
        theta = bk.clip(shape.grid(bk, plot.chart, fraction), plot.chart.low, plot.chart.high)
        (value, slope, _), _, _ = _evaluate(bk, model, criterion, plot, theta)
        return theta + xp.zeros_like(value), value, slope

    unit = plot.chart.unit
    fractions = bk.constant([i / (shape.grid_size - 1) for i in range(shape.grid_size)], unit)
    table = bk.tabulate(visit, plot, fractions, (xp.zeros_like(unit) + fractions,) * 3)
    theta, value, slope = table
    last_theta, last_value, last_slope = (
        xp.concat([xp.full_like(unit, math.nan), x[:, :-1]], axis=-1) for x in table
    )
    width = theta - last_theta
    where, peak = _cubic_peak(bk, last_value, last_slope * width, value, slope * width)
    between = (where > 0) & (where < 1) & (peak > value)
    peak = xp.where(between, peak, value)
    best = xp.argmax(xp.where(xp.isnan(peak), -math.inf, peak), axis=-1, keepdims=True)
    brackets = (
        xp.where(between, last_theta + where * width, theta),
        xp.where(between & (last_slope > 0), last_theta, -math.inf),
        xp.where(between & (slope < 0), theta, math.inf),
    )
    return _Bracket(*(bk.take_along(x, best) for x in brackets))


def _cubic_peak(bk: Backend, f0: Array, d0: Array, f1: Array, d1: Array) -> tuple[Array, Array]:
    """The place and height of the maximum of the cubic with these values and slopes at 0 and 1."""
    square, cube = 3 * (f1 - f0) - 2 * d0 - d1, d0 + d1 - 2 * (f1 - f0)
    where = d0 / (bk.xp.sqrt(square * square - 3 * cube * d0) - square)
    return where, f0 + where * (d0 + where * (square + where * cube))

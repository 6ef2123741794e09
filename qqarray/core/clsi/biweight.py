"""Horn's biweight limits (Horn, Pesce and Copeland 1998, Clin Chem 44:622).

They work on u, each value's distance from the median in *units* of `LOCATION_TUNING` sds, where the
sd comes from the MAD. The location's own u is its *shift*.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..base.backend import Array, Backend, MaybeArray
from .common import at_index

LOCATION_TUNING = 3.7
SPREAD_TUNING = 205.6
MAD_PER_SD = 0.6745
MAX_STEPS = 400
DEGREE = 10
"""Within its window, each sum here is of a polynomial in the values, of this degree at most."""
_FAR = 1e15
"""Beyond every window, and with a square that float32 can hold."""


class Biweight(NamedTuple):
    """The limits are `location` ± t · `spread`. Both are NaN where the MAD is zero."""

    location: Array
    spread: Array
    mad: Array
    converged: Array


class Weighted(NamedTuple):
    """Values in units, and how often each counts: once, if `weights` is `None`."""

    u: Array
    weights: MaybeArray = None
    lowest: MaybeArray = None
    """The weights hold only for windows that take in all from here to `highest`."""
    highest: MaybeArray = None


def median(bk: Backend, ordered: Array, n: Array) -> Array:
    return at_index(bk, ordered, (n - 1) / 2)


def unit_of(bk: Backend, mad: Array) -> Array:
    """The unit of u: 3.7 · MAD / 0.6745, or NaN where the MAD is zero."""
    return bk.xp.where(mad > 0, LOCATION_TUNING * mad / MAD_PER_SD, bk.xp.nan)


def biweight(bk: Backend, ordered: Array, n: Array, tolerance: float | None = None) -> Biweight:
    """Horn's location and spread of sorted rows, in which +inf marks entries past the n-th."""
    middle = median(bk, ordered, n)
    centred = ordered - middle
    mad = median(bk, bk.sort(bk.xp.abs(centred)), n)
    unit = unit_of(bk, mad)
    sample = Weighted(bk.clip(centred / unit, -_FAR, _FAR))
    shift, spread, converged = in_units(bk, sample, n, tolerance)
    return Biweight(middle + unit * shift, unit * spread, mad, converged)


def in_units(
    bk: Backend, sample: Weighted, n: Array, tolerance: float | None
) -> tuple[Array, Array, Array]:
    """The biweight location and spread in units, and whether they were found.

    The spread joins the biweight sd and the location's standard error in quadrature. `tolerance` is
    on the location's last step, in sds. With `None` it is found to full precision.
    """
    xp = bk.xp
    found, shift = _exact_shift(bk, sample) if tolerance is None else _shift(bk, sample, tolerance)

    # Horn's s(205.6), 3.7·s(3.7) and S.
    widening = SPREAD_TUNING / LOCATION_TUNING
    sd = widening * xp.sqrt(n * _variance(bk, sample.u * (1 / widening), sample.weights))
    reach = LOCATION_TUNING * xp.sqrt(n * _variance(bk, sample.u, sample.weights))
    error = reach * xp.sqrt(_variance(bk, (sample.u - shift) * (1 / reach), sample.weights))
    if sample.weights is not None:
        windows = _holds(sample, 0.0, 1.0) & _holds(sample, shift, xp.minimum(reach, 1.0))
        found = found & windows
    return shift, xp.sqrt(sd * sd + error * error), found


def _holds(sample: Weighted, centre: Array | float, reach: Array | float) -> Array:
    """Whether the window `centre` ± `reach` takes in all from `lowest` to `highest`."""
    return (sample.highest - centre <= reach) & (centre - sample.lowest <= reach)


def _shift(bk: Backend, sample: Weighted, tolerance: float) -> tuple[Array, Array]:
    """Whether the reweighting converged, and the shift that it reached from the median."""
    step = partial(_reweight, bk, tolerance / LOCATION_TUNING)
    return bk.iterate(step, sample, bk.xp.zeros_like(sample.u[:, :1]), MAX_STEPS)


def _exact_shift(bk: Backend, sample: Weighted) -> tuple[Array, Array]:
    """`_shift` to full precision. Derivatives follow the root of Σ d(1 − d²)², d = u − shift."""

    def newton_step(shift: Array) -> Array:
        near = sample.u - shift
        root = _root_weight(bk, near * near)
        return shift + bk.dot(near * root, root) / bk.dot(root, 5 * root - 4)

    tolerance = max(1e-11, 20 * bk.eps(sample.u))
    found, shift = _shift(bk.plain or bk, bk.detach(sample), tolerance)
    return found, shift + bk.follow_root(shift, newton_step) if bk.differentiating else shift


def _root_weight(bk: Backend, square: Array) -> Array:
    return bk.xp.maximum(1 - square, 0.0)


def _summing(bk: Backend, root: Array, weights: MaybeArray) -> Callable[[Array], Array]:
    if weights is None:
        return partial(bk.dot, root)
    return partial(bk.short_dot or bk.dot, root * weights)


def _reweight(
    bk: Backend, tolerance: float, sample: Weighted, shift: Array
) -> tuple[Array, Array, Array]:
    """The location to carry on with, whether the search is done, and the reweighted location.

    The step is to the biweight mean, with weights (1 − d²)² where d = u − shift lies within ±1. A
    row that is done carries on with its old `shift`.
    """
    near = sample.u - shift
    root = near * near
    root -= 1
    root = bk.xp.minimum(root, 0.0)  # The weight's negative root, which takes one copy fewer.
    total = _summing(bk, root, sample.weights)
    near *= root
    move = total(near) / total(root)
    done = ~(bk.xp.abs(move) > tolerance)
    if sample.weights is not None:
        done = done | ~_holds(sample, shift + move, 1.0)
    return bk.xp.where(done, shift, shift + move), done, shift + move


def _variance(bk: Backend, u: Array, weights: MaybeArray) -> Array:
    """Horn's A(u), the variance of the biweight location. Entries beyond ±1 add nothing.

    It is Σ u²(1 − u²)⁴ / (D · max(D − 1, 1)), where D = Σ (1 − u²)(1 − 5u²).
    """
    square = u * u
    root = _root_weight(bk, square)
    # `root` is 1 − u². `total` sums its argument times `root`, and times any weights.
    total = _summing(bk, root, weights)
    slope = total(root) - 4 * total(square)
    for _ in range(3):
        square *= root
    return total(square) / (slope * bk.xp.maximum(slope - 1, 1.0))

"""Student's t quantile for ν ≥ 1, in elementary operations that run on any device.

With z = Φ⁻¹(p), the quantile is T = z · exp(H). H is smooth in y = log(1 + z²/4) and in
θ = log(1/ν + 0.15), so a Chebyshev surface holds it to about 1e-11. The surface is interpolated
from SciPy's inverse incomplete beta function on first use, and is a constant to a compiler.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from ...base.backend import Array, Backend

MAX_SCORE = 8.5
"""The quantile is defined up to this normal score, which is p = 1e-17."""

_OFFSET = 0.15
_THETA_LOW, _THETA_HIGH = math.log(_OFFSET), math.log(1 + _OFFSET)
_NODES = 44


class _Surface(NamedTuple):
    y_high: float
    terms: np.ndarray
    """Coefficients by (θ term, y term) of H, ∂H/∂θ, ∂²H/∂θ² and ∂H/∂y, stacked on axis 1."""


@cache
def _surface(max_score: float) -> _Surface:
    """Chebyshev coefficients of H and its derivatives, for z up to `max_score`. `odds` is T²/ν."""
    nodes, y_high = chebyshev.chebpts1(_NODES), math.log1p(max_score**2 / 4)
    z = 2 * np.sqrt(np.expm1((nodes + 1) / 2 * y_high))
    theta = _THETA_LOW + (nodes[:, None] + 1) / 2 * (_THETA_HIGH - _THETA_LOW)
    nu, both_tails = 1 / (np.exp(theta) - _OFFSET), 2 * special.ndtr(-z)
    beyond = special.betainccinv(0.5, nu / 2, both_tails)
    odds = beyond / special.betaincinv(nu / 2, 0.5, both_tails)
    to_terms = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    h = to_terms @ (0.5 * np.log(nu * odds / z**2)) @ to_terms.T
    rows, columns = (int(index.max()) + 1 for index in np.nonzero(np.abs(h) > 2e-12))
    terms = np.zeros((rows, 4, columns))
    h, per_theta = h[:rows, :columns], 2 / (_THETA_HIGH - _THETA_LOW)
    for order in range(3):
        terms[: rows - order, order] = chebyshev.chebder(h, order, per_theta, axis=0)
    terms[:, 3, :-1] = chebyshev.chebder(h, 1, 2 / y_high, axis=1)
    return _Surface(y_high, terms)


def theta_of(bk: Backend, nu: Array) -> Array:
    return bk.xp.log(1 / nu + _OFFSET)


def nu_of(bk: Backend, theta: Array) -> Array:
    return 1 / bk.xp.maximum(bk.xp.exp(theta) - _OFFSET, 0.0)


def chebyshev_basis(bk: Backend, fraction: Array, terms: int) -> Array:
    """Chebyshev polynomials on [0, 1], along a new axis before the last."""
    xp, x = bk.xp, bk.clip(2 * fraction - 1, -1.0, 1.0)
    table = xp.stack([xp.ones_like(x), x])
    # T(m + k) = 2 T(m) T(k) − T(m − k) doubles the known terms at each step.
    while (m := table.shape[0] - 1) < terms - 1:
        more = min(m, terms - 1 - m)
        fresh = 2 * table[m, ...] * table[1 : more + 1, ...]
        fresh -= xp.flip(table[m - more : m, ...], axis=0)
        table = xp.concat([table, fresh])
    # Flattening lays the terms out in their new order, as a fast matrix product needs.
    table = xp.moveaxis(table, 0, -2)
    return xp.reshape(xp.reshape(table, (-1,)), table.shape)


def _y_basis(bk: Backend, z: Array, surface: _Surface) -> Array:
    return chebyshev_basis(bk, bk.xp.log1p(z * z / 4) / surface.y_high, surface.terms.shape[-1])


def _theta_basis(bk: Backend, theta: Array, surface: _Surface) -> Array:
    fraction = (theta - _THETA_LOW) / (_THETA_HIGH - _THETA_LOW)
    return chebyshev_basis(bk, fraction, surface.terms.shape[0])


def _elementwise(bk: Backend, z: Array, theta: Array, part: int) -> Array:
    """H = ln(T / z) for `part` 0, and for 1 to 3, ∂H/∂θ, ∂²H/∂θ² or ∂H/∂y."""
    surface = _surface(MAX_SCORE)
    in_y = _y_basis(bk, z[..., None], surface)
    in_theta = bk.matmul(bk.constant(surface.terms[:, part], z), in_y)
    return bk.dot(in_theta[..., 0], _theta_basis(bk, theta[..., None], surface)[..., 0])[..., 0]


def from_normal(bk: Backend, z: Array, nu: Array) -> Array:
    """The t quantile at the probability Φ(z), elementwise. NaN for a finite z past `MAX_SCORE`."""
    xp, h = bk.xp, _elementwise(bk, z, theta_of(bk, nu), 0)
    return xp.where(xp.isfinite(z) & (xp.abs(z) > MAX_SCORE), math.nan, z * xp.exp(h))


def quantile(bk: Backend, z: float, nu: Array) -> Array:
    """As `from_normal`, and quicker, for a score that is known before any data are seen."""
    xp, terms = bk.xp, _terms_at(z)
    x = bk.clip(2 * (theta_of(bk, nu) - _THETA_LOW) / (_THETA_HIGH - _THETA_LOW) - 1, -1.0, 1.0)
    polynomials = xp.cos(xp.acos(x)[..., None] * bk.constant(np.arange(len(terms)), nu))
    return z * xp.exp(xp.sum(polynomials * bk.constant(terms, nu), axis=-1))


@lru_cache(maxsize=64)
def _terms_at(z: float) -> np.ndarray:
    """The Chebyshev coefficients of H in θ, at this score."""
    surface = _surface(MAX_SCORE)
    return chebyshev.chebval(2 * math.log1p(z * z / 4) / surface.y_high - 1, surface.terms[:, 0].T)


def growth(bk: Backend, z: Array, theta: Array) -> Array:
    """∂H/∂θ, elementwise."""
    return _elementwise(bk, z, theta, 1)


def to_normal(bk: Backend, t: Array, nu: Array) -> Array:
    """The normal score with the same tail probability as t."""
    xp = bk.xp
    t, nu = xp.broadcast_arrays(t, nu)
    half, central = xp.full_like(t, 0.5), t * t < 1
    # Near the centre the tail's own form would round 1 − t²/ν to 1.
    a, b = xp.where(central, half, nu / 2), xp.where(central, nu / 2, half)
    part = bk.betainc(a, b, xp.where(central, t * t, nu) / (nu + t * t))
    return -xp.sign(t) * bk.ndtri(xp.where(central, 1 - part, part) / 2)


def _sample_surface(width: int) -> _Surface:
    """The smallest surface, and so the quickest, that holds the scores of this many values."""
    return _surface(math.ceil(-2 * special.ndtri(0.5 / max(width, 10))) / 2)


def score_basis(bk: Backend, z: Array) -> Array:
    """The part of `log_ratio` that does not depend on ν: (rows, terms, ranks)."""
    return _y_basis(bk, z, _sample_surface(z.shape[-1]))


def log_ratio(bk: Backend, basis: Array, theta: Array, parts: slice) -> list[Array]:
    """The chosen `parts` of H, ∂H/∂θ, ∂²H/∂θ² and ∂H/∂y, at a sample's normal scores z."""
    surface = _sample_surface(basis.shape[-1])
    terms, in_theta = surface.terms[:, parts], _theta_basis(bk, theta, surface)[..., 0]
    in_y = bk.matmul(in_theta, bk.constant(terms.reshape(terms.shape[0], -1), theta))
    stacked = bk.matmul(bk.xp.reshape(in_y, (-1, *terms.shape[1:])), basis)
    return [stacked[:, i, :] for i in range(terms.shape[1])]


def stretch(bk: Backend, z: Array, basis: Array, theta: Array) -> Array:
    """dT/dz at a sample's scores."""
    h, per_y = log_ratio(bk, basis, theta, slice(0, 4, 3))
    return bk.xp.exp(h) * (1 + per_y * (2 * z * z / (4 + z * z)))


LEAST_SIZE = 3.0
"""Below this, t would put a limit out of all reach."""


def equivalent_size(z: float, error: Array) -> Array:
    """The n at which mean + z · sd has this standard error, in sds. Its square is (1 + z²/2)/n."""
    return (1 + z * z / 2) / (error * error)


def prediction_score(bk: Backend, z: float, size: Array) -> Array:
    """The score at which a limit holds its share of new subjects, on average over studies.

    The best estimate of a percentile flags more than that share. For normal values the remedy is
    mean ± t·√(1 + 1/n) sds, on n − 1 degrees of freedom. Any other limit is read at the same score,
    with its `equivalent_size` for n.
    """
    xp, size = bk.xp, bk.xp.maximum(size, LEAST_SIZE)
    return quantile(bk, z, size - 1) * xp.sqrt(1 + 1 / size)

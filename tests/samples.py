"""Varied, seeded samples: smooth, skewed, clustered, contaminated and rounded."""

import numpy as np

KINDS = [
    lambda r, n: r.normal(r.uniform(0, 8), 1, n),
    lambda r, n: r.lognormal(0, r.uniform(0.05, 2), n),
    lambda r, n: r.gamma(r.uniform(0.5, 10), 1, n),
    lambda r, n: r.uniform(r.uniform(-1, 1), 2, n),
    lambda r, n: r.uniform(0, 10) + r.standard_t(r.uniform(1, 12), n),
    lambda r, n: r.beta(r.uniform(0.5, 8), r.uniform(0.5, 8), n),
    lambda r, n: r.normal(5, 1, n) + r.uniform(2, 12) * (r.random(n) < r.uniform(0.1, 0.9)),
    lambda r, n: r.lognormal(0, 0.3, n) * np.where(np.arange(n) < 2, 10, 1),
    lambda r, n: np.sinh(r.normal(r.uniform(-1, 3), r.uniform(0.3, 2), n)),
    lambda r, n: np.round(r.gamma(3, 2, n)),
    lambda r, n: r.weibull(r.uniform(0.8, 6), n),
    lambda r, n: r.lognormal(0, 1, n) + r.normal(0, 0.2, n),
]


def varied_samples(count, seed, positive=False, width=150):
    """A (width, count) array, in which each column has its own kind, size and units."""
    rng = np.random.default_rng(seed)
    x = np.full((width, count), np.nan)
    for j in range(count):
        n = rng.integers(10, width + 1)
        values = KINDS[j % len(KINDS)](rng, n)
        if positive and values.min() <= 0:
            values = values - values.min() + rng.uniform(0.05, 2)
        x[:n, j] = values * 10 ** rng.uniform(-3, 3)
    return x

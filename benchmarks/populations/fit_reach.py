"""Fit how far the local model's CIs reach, and print the constants for core/local/weights.py.

    python -m benchmarks.populations.fit_reach

It uses simulated populations of its own, and none of those that the model is scored on. Each end of
the CI is tried at several distances. The constants are those that come nearest, over all sizes,
to missing 3% of true limits at the inner end and 6% at the outer. That leaves a point in hand for
real populations, which vary more. Equal tails would make the CIs much wider, since only the outer
end has to reach past the data.
"""

from unittest import mock

import numpy as np
from scipy import optimize, special

import qqarray as qq
from benchmarks.populations.sources import Population, laboratory_like
from qqarray.backends.numpy.operations import BACKEND
from qqarray.core.base.settings import Settings
from qqarray.core.local import weights
from qqarray.core.sample.design import plain_design

POPULATIONS, SAMPLES, SEED = 60, 250, 0
CASES = [(20, 0.95), (40, 0.95), (120, 0.95), (120, 0.90), (500, 0.95), (500, 0.99), (2000, 0.95)]
FACTORS = np.geomspace(0.7, 4, 11)
MISSES = np.array([0.03, 0.06])


def misses(populations: list[Population], n: int, coverage: float) -> tuple[float, np.ndarray]:
    """The scarcity s of `Reach`, and the shares missed by (factor, inner or outer end, limit)."""
    rng, tail = np.random.default_rng([SEED, n]), (1 - coverage) / 2
    x = np.stack([each.draw(rng, (n, SAMPLES)) for each in populations], axis=1)
    low, high = (np.array([[each.percentile(p)] for each in populations]) for p in (tail, 1 - tail))
    shares, size = [], np.full((1, 1), float(n))
    for factor in FACTORS:
        reach = weights.Reach(float(factor), 0.0)
        with mock.patch.multiple(weights, INWARD=reach, OUTWARD=reach):
            ri = qq.reference_interval(x, "local", coverage=coverage)
            design = plain_design(BACKEND, size, 0 * size, 0 * size, n, 0)
            end = weights.local_weights(Settings(coverage=coverage), BACKEND, design).upper
        inner = np.concatenate([low > ri.lower_ci.high, high < ri.upper_ci.low])
        outer = np.concatenate([low < ri.lower_ci.low, high > ri.upper_ci.high])
        shares.append([inner.mean(axis=1), outer.mean(axis=1)])
    error = (end.outer_score - end.inner_score)[0, 0] / (2 * FACTORS[-1])
    return float(error * special.ndtri(tail) / special.ndtri(0.025)), np.array(shares)


def missed_with(constants: np.ndarray, scarcity: float, shares: np.ndarray) -> np.ndarray:
    found = []
    for end, (factor, growth) in enumerate(constants.reshape(2, 2)):
        wanted = np.log(factor) + growth * min(scarcity, weights.MOST_SCARCITY)
        place = np.interp(wanted, np.log(FACTORS), range(len(FACTORS)))
        found.append(np.maximum(1 - np.abs(np.arange(len(FACTORS)) - place), 0) @ shares[:, end])
    return np.array(found)


def main() -> None:
    populations = list(laboratory_like(POPULATIONS, SEED).values())
    cases = [misses(populations, n, coverage) for n, coverage in CASES]

    def loss(constants: np.ndarray) -> float:
        means = np.array([missed_with(constants, *case).mean(axis=1) for case in cases])
        return 1e4 * np.sum((means - MISSES) ** 2)

    best = optimize.minimize(loss, [1, 0, 1.2, 0.5], method="Nelder-Mead").x
    for (n, coverage), case in zip(CASES, cases, strict=True):
        inner, outer = missed_with(best, *case).mean(axis=1)
        print(f"n = {n}, {coverage:.0%}: misses {inner:.1%} inward and {outer:.1%} outward")
    print("INWARD, OUTWARD = Reach({:.2f}, {:.2f}), Reach({:.2f}, {:.2f})".format(*best))


if __name__ == "__main__":
    main()

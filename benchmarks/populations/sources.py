"""Populations whose percentiles are known: real people's results, and simulated ones."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, stats


class Population(NamedTuple):
    draw: Callable[[np.random.Generator, tuple[int, int]], np.ndarray]
    percentile: Callable[[float], float]
    step: float = 0.0
    """The rounding step."""
    below: Callable[[np.ndarray], np.ndarray] = lambda x: np.full_like(x, np.nan)
    """The share below each x, where it is known."""


def listed(values: np.ndarray) -> Population:
    """These values, drawn with replacement. Each stands for all of its rounding step."""
    levels, counts = np.unique(values, return_counts=True)
    # The step is the distance between neighbours that the most ties speak for.
    gaps, kind = np.unique(np.diff(levels).round(9), return_inverse=True)
    step = float(gaps[np.bincount(kind, np.minimum(counts[:-1], counts[1:])).argmax()])
    edges = np.stack([levels - step / 2, levels + step / 2], axis=1).ravel()
    shares = np.stack([counts.cumsum() - counts, counts.cumsum()], axis=1).ravel() / len(values)
    return Population(
        lambda rng, shape: rng.choice(values, shape),
        partial(np.interp, xp=shares, fp=edges),
        step,
        lambda x: np.clip((x[:, None] - levels) / step + 0.5, 0, 1) @ counts / len(values),
    )


def real(path: Path) -> dict[str, Population]:
    """Each analyte in each sex, from a CSV with the columns sex, age and the analytes."""
    frame = pd.read_csv(path)
    analytes = frame.columns.drop(["sex", "age"], errors="ignore")
    return {
        f"{name} {sex}": listed(group[name].dropna().to_numpy(float))
        for sex, group in frame.groupby("sex")
        for name in analytes
    }


def laboratory_like(count: int, seed: int) -> dict[str, Population]:
    """Random rounded populations, with the features that no Box-Cox transform takes away.

    The logs have their own skew and tail weight (Jones and Pewsey 2009, doi:10.1093/biomet/asp053),
    and half of the populations have a minority that lies off to one side.
    """
    rng, size, found = np.random.default_rng(seed), 20_000, {}
    for number in range(count):
        z = rng.standard_normal(size)
        z = np.sinh((np.arcsinh(z) + rng.uniform(-0.3, 0.3)) * rng.uniform(0.9, 1.4))
        z = (z - np.median(z)) / z.std()
        minority = rng.random(size) < rng.uniform(0, 0.08) * (number % 2)
        z += minority * rng.choice([-1, 1]) * rng.exponential(2, size)
        x = 100 * np.exp(z * np.exp(rng.uniform(np.log(0.02), np.log(0.7))))
        step = stats.iqr(x) / 1.35 * np.exp(rng.uniform(np.log(0.02), np.log(0.5)))
        found[str(number)] = listed(np.round(x / step) * step)
    return found


def _law(law: Any) -> Population:
    return Population(lambda rng, shape: law.rvs(shape, random_state=rng), law.ppf)


def _mixture(second_mean: float, share: float) -> Population:
    def percentile(p: float) -> float:
        def excess(x: float) -> float:
            return float(stats.norm.cdf(x, [100, second_mean], 5) @ [1 - share, share] - p)

        return optimize.brentq(excess, 0, 200)

    def draw(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return rng.normal(np.where(rng.random(shape) < share, second_mean, 100), 5)

    return Population(draw, percentile)


def _with_two_slips(clean: Population) -> Population:
    def draw(rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        x = clean.draw(rng, shape)
        x[:2] *= 10
        return x

    return clean._replace(draw=draw)


SIMULATED = {
    "N(100, 10²)": _law(stats.norm(100, 10)),
    "Lognormal, σ = 0.1": _law(stats.lognorm(0.1)),
    "Lognormal, σ = 0.5": _law(stats.lognorm(0.5)),
    "Lognormal, σ = 0.3, two values × 10": _with_two_slips(_law(stats.lognorm(0.3))),
    "Gamma(2)": _law(stats.gamma(2)),
    "Gamma(4) − 3, some negative": _law(stats.gamma(4, -3)),
    "100 − gamma(4)": _law(stats.pearson3(-1, 96, 2)),
    "Weibull(2)": _law(stats.weibull_min(2)),
    "100 + 4·t(5)": _law(stats.t(5, 100, 4)),
    "½ N(100, 5²) + ½ N(115, 5²)": _mixture(115, 0.5),
    "½ N(100, 5²) + ½ N(120, 5²)": _mixture(120, 0.5),
    "0.9 N(100, 5²) + 0.1 N(115, 5²)": _mixture(115, 0.1),
}

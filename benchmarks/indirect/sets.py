"""Simulated patients' results whose healthy part is known."""

import csv
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special, stats

Z = float(special.ndtri(0.975))
SCORES = np.linspace(-7, 7, 1401)
OUTSIDE_THE_MODEL = ["t(10)", "Gamma", "Two sexes"]
Draw = Callable[[np.random.Generator, int], np.ndarray]


class Healthy(NamedTuple):
    """`shift` plus the inverse Box-Cox transform of N(mu, sigma²)."""

    power: float
    mu: float
    sigma: float
    shift: float = 0.0

    def at(self, z: np.ndarray | float) -> np.ndarray:
        values = special.inv_boxcox(self.mu + self.sigma * z, self.power)
        return self.shift + np.nan_to_num(values, nan=0.0 if self.power > 0 else 1e9)

    def score(self, x: np.ndarray | float) -> np.ndarray:
        return (special.boxcox(x - self.shift, self.power) - self.mu) / self.sigma


class Tabulated(NamedTuple):
    """Any healthy part, by its quantiles at `SCORES`."""

    quantiles: np.ndarray

    def at(self, z: np.ndarray | float) -> np.ndarray:
        return np.interp(z, SCORES, self.quantiles)

    def score(self, x: np.ndarray | float) -> np.ndarray:
        return np.interp(x, self.quantiles, SCORES)


class Case(NamedTuple):
    name: str
    healthy: Healthy | Tabulated
    n: int
    pathological: float
    truth: tuple[float, float]
    """The lower limit is NaN where there is only a 95th percentile."""
    decimals: int
    draw_others: Draw
    """The results that are not healthy."""
    seed: tuple[int, ...]

    def values(self) -> np.ndarray:
        rng = np.random.default_rng(self.seed)
        others = self.draw_others(rng, round(self.n * self.pathological))
        healthy = self.healthy.at(rng.standard_normal(self.n - len(others)))
        return np.concatenate([healthy, others]).round(self.decimals)

    @property
    def side(self) -> str:
        return "upper" if np.isnan(self.truth[0]) else "both"


def ribench(folder: Path, seed: int) -> list[Case]:
    """The sets of RIbench's specification (Ammer et al. 2022), in its order."""
    with (folder / "specification.csv").open(newline="") as file:
        return [_specified(row, seed) for row in csv.DictReader(file)]


def _specified(row: dict[str, str], seed: int) -> Case:
    def number(name: str) -> float:
        return np.nan if row[name] in ("", "NA") else float(row[name])

    def others(rng: np.random.Generator, count: int) -> np.ndarray:
        low = round(count * number("left_ratio") / (number("left_ratio") + number("right_ratio")))
        parts = [
            _positive(
                lambda rng, k, side=side: rng.normal(
                    number(f"{side}_mu"), number(f"{side}_sigma"), k
                ),
                rng,
                size,
            )
            for side, size in (("left", low), ("right", count - low))
        ]
        strays = round(number("N") * number("bg_fraction"))
        return np.concatenate([*parts, rng.uniform(number("bg_min"), number("bg_max"), strays)])

    return Case(
        row["Analyte"],
        Healthy(*(number(f"nonp_{name}") for name in ("lambda", "mu", "sigma", "shift"))),
        int(number("N")),
        number("fractionPathol"),
        (number("GT_LRL"), number("GT_URL")),
        int(number("decimals")),
        others,
        (seed, int(row["Index"])),
    )


def _positive(draw: Draw, rng: np.random.Generator, count: int) -> np.ndarray:
    kept = np.empty(0)
    while len(kept) < count:
        drawn = draw(rng, 2 * count)
        kept = np.concatenate([kept, drawn[drawn >= 0]])
    return kept[:count]


def _shifts(family: str, rng: np.random.Generator) -> Draw:
    """How far disease moves a result, in widths of the reference interval."""
    size, form = rng.uniform(0.5, 1.5), rng.uniform()
    shape = 1 + 2 * form
    draws: dict[str, Draw] = {
        "gamma": lambda rng, k: rng.gamma(shape, size / shape, k),
        "lognormal": lambda rng, k: 0.8 * size * rng.lognormal(0, 0.5 + form / 2, k),
        "Weibull": lambda rng, k: size * rng.weibull(1 + form, k),
        "Pareto": lambda rng, k: size * (0.3 + rng.pareto(1.5 + 2 * form, k)),
        "uniform": lambda rng, k: rng.uniform(0, 3 * size, k),
        "two diseases": lambda rng, k: size * np.where(rng.random(k) < 0.3 + form / 2, 0.7, 2.5),
        "half t": lambda rng, k: size * (0.2 + 0.7 * np.abs(rng.standard_t(2 + 3 * form, k))),
        "log-logistic": lambda rng, k: 0.9 * size * np.exp(rng.logistic(0, 0.25 + form / 4, k)),
        "triangular": lambda rng, k: size * rng.triangular(0, 0.3 + form, 3, k),
        "three diseases": lambda rng, k: (
            size * rng.choice([0.6, 1 + form, 4], k) * rng.gamma(20, 0.05, k)
        ),
    }
    return draws[family]


def long_tailed(
    analyte: Case, family: str, n: int, pathological: float, seed: tuple[int, ...]
) -> Case:
    """An analyte's healthy part, with pathology that is shifted away from it by random amounts.

    The shift is added to a healthy result, to a healthy score, or to a fixed point between the
    healthy median and the limit. None, a quarter, half or all of the pathology is low.
    """
    rng, healthy = np.random.default_rng((*seed, 1)), analyte.healthy
    shifts, onto = _shifts(family, rng), rng.choice(["result", "score", "point"], p=[0.5, 0.2, 0.3])
    low_share = (
        0 if analyte.side == "upper" else rng.choice([0, 0.25, 0.5, 1], p=[0.45, 0.3, 0.15, 0.1])
    )
    point, width = rng.uniform(0.5, Z), healthy.at(Z) - healthy.at(-Z)

    def others(rng: np.random.Generator, count: int) -> np.ndarray:
        sign = np.where(rng.random(count) < low_share, -1, 1)
        z, shift = (
            sign * point if onto == "point" else rng.standard_normal(count),
            shifts(rng, count),
        )
        if onto == "score":
            return healthy.at(np.clip(z + sign * 2 * Z * shift, -30, 30))
        # Downward shifts divide, so that results stay positive.
        x = healthy.at(z)
        return np.where(sign > 0, x + width * shift, x / (1 + width * shift / healthy.at(0.0)))

    return analyte._replace(n=n, pathological=pathological, draw_others=others, seed=seed)


def other_analyte(seed: tuple[int, ...]) -> Case:
    """A healthy part of any spread from sodium's to ferritin's, and any λ that suits it."""
    rng = np.random.default_rng((*seed, 2))
    spread, median = np.exp(rng.uniform(np.log(0.015), np.log(0.9))), 10 ** rng.uniform(0, 2.5)
    power = np.clip(rng.uniform(-0.6, 1.2), -0.12 / spread, 0.25 / spread)
    healthy = Healthy(power, special.boxcox(median, power), spread * median**power)
    decimals = int(np.ceil(-np.log10(0.4 * spread * median)))
    truth = float(healthy.at(-Z)), float(healthy.at(Z))
    return Case("other", healthy, 0, 0.0, truth, decimals, lambda rng, k: np.empty(0), seed)


def outside_the_model(kind: str, seed: tuple[int, ...]) -> Case:
    """A healthy part that no Box-Cox transform makes normal.

    The logs follow t with 10 degrees of freedom; or the results follow a gamma distribution; or
    the logs are those of two sexes, whose means lie 0.5 to 1.5 sds apart.
    """
    rng = np.random.default_rng((*seed, 3))
    spread, median = np.exp(rng.uniform(np.log(0.03), np.log(0.5))), 10 ** rng.uniform(0, 2.5)
    p, gap = special.ndtr(SCORES), rng.uniform(0.5, 1.5)
    if kind == "t(10)":
        ratios = np.exp(spread * stats.t.ppf(p, 10))
    elif kind == "Gamma":
        ratios = stats.gamma.ppf(p, spread**-2) * spread**2
    else:
        grid = np.linspace(-9, 9, 3601)
        shares = (special.ndtr(grid - gap / 2) + special.ndtr(grid + gap / 2)) / 2
        ratios = np.exp(spread * np.interp(p, shares, grid))
    healthy, decimals = Tabulated(median * ratios), int(np.ceil(-np.log10(0.4 * spread * median)))
    truth = float(healthy.at(-Z)), float(healthy.at(Z))
    return Case(kind, healthy, 0, 0.0, truth, decimals, lambda rng, k: np.empty(0), seed)

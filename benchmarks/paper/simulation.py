"""Seeded samples in blocks, and the Monte Carlo error of whatever is computed from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

import qqarray as qq

Floats = NDArray[np.float64]
Results = dict[str, Floats]

BATCHES = 40
PARAMETERS = ("Mean", "sd", "97.5% limit")
Z = float(special.ndtri(0.975))
_BLOCK_VALUES = 4_000_000


@dataclass(frozen=True)
class Run:
    """One appendix's random numbers and share of the progress bar."""

    rng: np.random.Generator
    divisor: int
    advance: Callable[[float], None]
    """Told each further fraction of the appendix that is done."""

    def count(self, papers: int) -> int:
        return papers // self.divisor

    def normal_samples(
        self, sizes: Sequence[int], papers: int, measure: Callable[[Floats], Any], share: float = 1
    ) -> list[Floats]:
        """For each size, `measure` of sorted N(0, 1) samples, with the samples on the last axis."""
        count, measured = self.count(papers), []
        for n in sizes:
            blocks, step = [], _BLOCK_VALUES // n
            for start in range(0, count, step):
                x = np.sort(self.rng.standard_normal((min(step, count - start), n)))
                blocks.append(np.asarray(measure(x)))
                self.advance(share * x.size / (count * sum(sizes)))
            measured.append(np.concatenate(blocks, axis=-1))
        return measured


def fit(x: Floats, model: str = "normal", censored: float = 0, **options: Any) -> qq.Fit:
    """The paper's fit to each row. To have their lowest fraction censored, rows must be sorted."""
    if censored:
        options["left_censored"] = np.arange(x.shape[1])[None] < round(censored * x.shape[1])
    return qq.fit(x, model, axis=1, inference="published", **options)


def line_estimates(fitted: qq.Fit) -> list[Floats]:
    """The `PARAMETERS`, all from the QQ line."""
    return [fitted.intercept, fitted.slope, fitted.intercept + Z * fitted.slope]


def replicate(statistic: Callable[[Floats], Any], samples: Any) -> Floats:
    """A statistic of all the samples (the last axis), then of each batch of them, on a new axis 0.

    Arithmetic that keeps that axis carries the Monte Carlo error along, for `estimate` to read.
    """
    samples = np.asarray(samples)
    parts = [samples, *np.array_split(samples, BATCHES, axis=-1)]
    return np.array([statistic(part) for part in parts])


def mean(x: Floats) -> Floats:
    return x.mean(axis=-1)


def sd(x: Floats) -> Floats:
    return x.std(axis=-1, ddof=1)


def bias_sd_rmse(errors: Floats) -> list[Floats]:
    return [mean(errors), sd(errors), np.sqrt(mean(errors**2))]


class Estimate(NamedTuple):
    value: Any
    error: Any


def estimate(replicated: Floats) -> Estimate:
    """The value from all the samples, with its standard error from the batches, if it has any."""
    if len(replicated) == 1:
        return Estimate(replicated[0], 0.0)
    return Estimate(replicated[0], replicated[1:].std(axis=0, ddof=1) / np.sqrt(BATCHES))


def regress(replicated: Floats, *terms: Floats) -> Floats:
    """Least-squares coefficients of the last axis on a constant and the terms."""
    return replicated @ np.linalg.pinv(np.column_stack([np.ones_like(terms[0]), *terms])).T

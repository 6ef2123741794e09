"""Draw samples from populations, and hold a model's limits against the true percentiles."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

import qqarray as qq
from benchmarks.populations.sources import Population


class Case(NamedTuple):
    model: str = "local"
    n: int = 120
    slips: int = 0
    """How many values of each sample are multiplied by ten."""
    censored: float = 0.0
    """The share of the population below the detection limit."""
    coverage: float = 0.95
    one_sided: bool = False
    ends: tuple[str, ...] = ("lower", "upper")
    interval: str = "auto"
    criterion: str = "qq"


class Scores(NamedTuple):
    """One entry per limit. Errors and widths are ratios to those of CLSI's nonparametric limits,
    which see the same samples without slips or censoring."""

    error: np.ndarray
    covers: np.ndarray
    width: np.ndarray
    flags: np.ndarray
    """The mean share of the population beyond the limit."""

    @property
    def mean_error(self) -> float:
        return float(np.exp(np.log(self.error).mean()))


def score(populations: Iterable[Population], case: Case, samples: int, seed: int = 0) -> Scores:
    rng, rows = np.random.default_rng(seed), []
    tail = (1 - case.coverage) / (1 if case.one_sided else 2)
    for population in populations:
        clean = population.draw(rng, (case.n, samples))
        x = np.concatenate([10 * clean[: case.slips], clean[case.slips :]])
        lod = population.percentile(case.censored) if case.censored else None
        found = {}
        for end in case.ends:
            side = end if case.one_sided else "both"
            if side not in found:
                options = {"coverage": case.coverage, "side": side}
                own = {"lod": lod, "interval": case.interval, "criterion": case.criterion}
                found[side] = (
                    qq.reference_interval(x, case.model, **own, **options),
                    qq.reference_interval(clean, "nonparametric", **options),
                )
            truth = population.percentile(tail if end == "lower" else 1 - tail)
            ours, ranks = (_measure(ri, end, truth, population.step) for ri in found[side])
            below = population.below(getattr(found[side][0], end)).mean()
            width = ours[2] / max(ranks[2], population.step)
            flags = below if end == "lower" else 1 - below
            rows.append([ours[0] / ranks[0], ours[1], width, flags])
    return Scores(*np.array(rows).T)


def _measure(ri: qq.ReferenceInterval, end: str, truth: float, step: float) -> list[float]:
    """The mean absolute error, the coverage, and the median width of the CI."""
    low, high = getattr(ri, f"{end}_ci")
    # An error under a quarter of a step does not show in a reported limit.
    error = max(np.mean(np.abs(getattr(ri, end) - truth)), step / 4)
    with np.errstate(invalid="ignore"):
        return [error, np.mean((low <= truth) & (truth <= high)), np.median(high - low)]

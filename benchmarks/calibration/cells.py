"""The populations and designs that are simulated, and what is measured on each cell."""

import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

import qqarray as qq
from qqarray.backends.numpy.runner import BACKEND
from qqarray.core.line.published import correlation_statistic
from qqarray.core.sample.design import Counts

SEED = 77_003
_CHUNK_VALUES = 4_000_000


class Population(NamedTuple):
    model: str
    from_standard: Callable[[np.ndarray], np.ndarray]
    nu: float | None = None

    def quantile(self, p: Any) -> np.ndarray:
        return self.from_standard(special.stdtrit(self.nu, p) if self.nu else special.ndtri(p))

    def draw(self, rng: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        return self.from_standard(
            rng.standard_t(self.nu, shape) if self.nu else rng.standard_normal(shape)
        )


POPULATIONS = {
    "Z": Population("normal", lambda z: z),
    "exp(0.4 Z)": Population("boxcox", lambda z: np.exp(0.4 * z)),
    "exp(Z)": Population("boxcox", np.exp),
    "1 + 0.1 Z": Population("boxcox", lambda z: 1 + 0.1 * z),
    "1 + 0.02 Z": Population("boxcox", lambda z: 1 + 0.02 * z),
    "log(1 + 0.15 Z)": Population("manly", lambda z: np.log1p(0.15 * z)),
    "sinh(1 + Z)": Population("glog", lambda z: np.sinh(1 + z)),
    "t(5)": Population("t", lambda t: t, 5),
    "t(10)": Population("t", lambda t: t, 10),
}


class Design(NamedTuple):
    """Limits are fixed, at these quantiles of the population. Each value gets one of `left`."""

    left: tuple[float, ...] = ()
    right: float = 0
    winsor: float = 0

    @property
    def label(self) -> str:
        parts = ["left " + "/".join(f"{p:.0%}" for p in self.left)] if self.left else []
        parts += [f"right {self.right:.0%}"] if self.right else []
        parts += [f"winsor {100 * self.winsor:g}%"] if self.winsor else []
        return ", ".join(parts) or "complete"

    def options(self, population: Population, n: int) -> dict[str, Any]:
        options: dict[str, Any] = {"winsor": self.winsor, "axis": 1}
        if self.left:
            limits = population.quantile(np.array(self.left))
            options["lod"] = limits[0] if len(limits) == 1 else np.resize(limits, (1, n))
        if self.right:
            options["uloq"] = population.quantile(1 - self.right)
        return options


class Cell(NamedTuple):
    population: str
    design: Design
    n: int
    samples: int = 10_000
    step: float = 0
    """Rounding, in sds of the population."""
    coverage: float = 0.95
    confidence: float = 0.90

    def generator(self) -> np.random.Generator:
        return np.random.default_rng([SEED, zlib.crc32(repr(self[:3]).encode())])

    def chunks(self) -> Iterator[np.ndarray]:
        rng, population = self.generator(), POPULATIONS[self.population]
        size = max(_CHUNK_VALUES // self.n, 1)
        step = (
            self.step * np.std(population.quantile((np.arange(10**5) + 0.5) / 10**5))
            if self.step
            else 0
        )
        for start in range(0, self.samples, size):
            x = population.draw(rng, (min(size, self.samples - start), self.n))
            yield np.round(x / step) * step if step else x


class Coverage(NamedTuple):
    """Each field is a pair, for the lower and the upper limit."""

    covered: np.ndarray
    width: np.ndarray
    """The median width of the CI, over the 5–95% spread of the limit's estimates."""
    unbounded: np.ndarray
    flagged: float


def measure_coverage(cell: Cell, inference: str = "calibrated") -> Coverage:
    population = POPULATIONS[cell.population]
    x = np.concatenate(list(cell.chunks()))
    ri = qq.reference_interval(
        x,
        population.model,
        coverage=cell.coverage,
        confidence=cell.confidence,
        inference=inference,
        **cell.design.options(population, cell.n),
    )
    fitted = ~np.isnan(ri.lower)
    limit, low, high = (
        np.array(pair)[:, fitted]
        for pair in (
            (ri.lower, ri.upper),
            (ri.lower_ci.low, ri.upper_ci.low),
            (ri.lower_ci.high, ri.upper_ci.high),
        )
    )
    truth = population.quantile((1 + cell.coverage * np.array([[-1], [1]])) / 2)
    edge = np.isinf(low) | np.isinf(high) | ((low == 0) & (population.model == "boxcox"))
    with np.errstate(invalid="ignore"):
        spread = np.diff(np.quantile(limit, [0.05, 0.95], axis=1, method="nearest"), axis=0)[0]
        width = (
            np.median(np.where(np.isinf(low) | np.isinf(high), np.inf, high - low), axis=1) / spread
        )
    covered = np.where(
        np.isnan(low).all(), np.nan, np.mean((low <= truth) & (truth <= high), axis=1)
    )
    flagged = np.mean(ri.status[fitted] & qq.Status.UNCALIBRATED > 0)
    return Coverage(covered, width, edge.mean(axis=1), float(flagged))


class Size(NamedTuple):
    at_5: float
    at_1: float
    published_at_5: float
    flagged: float
    samples: int
    """How many samples had 10 or more points on the line."""


def pvalues(x: np.ndarray, model: str, options: dict[str, Any]) -> np.ndarray:
    """Calibrated P, published P and status of the samples with 10 or more points on the line."""
    fit = qq.fit(x, model, **options)
    n = np.full(len(x), float(x.shape[1]))
    left = np.sum(x < options["lod"], axis=1) if "lod" in options else 0 * n
    right = np.sum(x > options["uloq"], axis=1) if "uloq" in options else 0 * n
    trim = np.floor(n * options.get("winsor", 0) + 1e-9)
    tested = (n - np.maximum(left, trim) - np.maximum(right, trim) >= 10) & ~np.isnan(fit.r)
    # The published P follows from r and the counts, which saves fitting again.
    counts = Counts(n, left, right, trim, *[None] * 5)
    with np.errstate(all="ignore"):
        published = special.ndtr(-correlation_statistic(BACKEND, fit.r, counts, model != "normal"))
    published = published * np.nan if model == "t" else published
    return np.array([fit.pvalue, published, fit.status])[:, tested]


def measure_size(cell: Cell) -> Size:
    population = POPULATIONS[cell.population]
    options = cell.design.options(population, cell.n)
    parts = [pvalues(x, population.model, options) for x in cell.chunks()]
    ours, theirs, status = np.concatenate(parts, axis=1)
    published = np.mean(theirs < 0.05) if np.isfinite(theirs).all() else np.nan
    flagged = np.mean(status.astype(int) & qq.Status.UNCALIBRATED > 0)
    return Size(np.mean(ours < 0.05), np.mean(ours < 0.01), published, flagged, len(ours))


def measure_power(power: float, samples: int = 10_000) -> np.ndarray:
    """How often the 5% test rejects Appendix G's skewed data: as drawn, and rounded to 0.4 sd."""
    z = np.random.default_rng([SEED, round(100 * power)]).normal(3, 1, (samples, 120))
    x = np.sign(z) * np.abs(z) ** power
    step = 0.4 * x.std()
    both = x, np.round(x / step) * step
    return np.array([np.mean(qq.fit(data, "normal", axis=1).pvalue < 0.05) for data in both])

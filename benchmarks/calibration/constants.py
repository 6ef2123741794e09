"""Remake the choice of each tuned constant: print its measure at several values.

    python -m benchmarks.calibration.constants [NAME ...]

tests/core/test_constants.py holds each measure within its band at the value in use, and outside
it at the first of the other values, which switches the constant off.
"""

import sys
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import qqarray as qq
from benchmarks.calibration.cells import POPULATIONS, SEED, Cell, Design, measure_size
from qqarray.core.models import exponential, glog, student
from qqarray.core.models.families import tuned


class Constant(NamedTuple):
    module: ModuleType
    name: str
    others: tuple[float, ...]
    what: str
    measure: Callable[[], float]
    band: tuple[float, float] | None
    """`None` where the effect is too small for a quick run to show."""

    @property
    def label(self) -> str:
        return f"{self.module.__name__.rpartition('.')[2]}.{self.name}"

    def at(self, value: float) -> float:
        with mock.patch.object(self.module, self.name, value):
            return float(self.measure())


def _limits(cell: Cell, **options: Any) -> Any:
    population = POPULATIONS[cell.population]
    options |= cell.design.options(population, cell.n)
    x = np.concatenate(list(cell.chunks()))
    return qq.reference_interval(x, population.model, coverage=cell.coverage, **options)


def _mean_statistic(*cell: Any) -> float:
    return np.nanmean(_limits(Cell(*cell)).fit.statistic)


def _upper_misses(cell: Cell, **options: Any) -> np.ndarray:
    ci = _limits(cell, **options).upper_ci
    truth = POPULATIONS[cell.population].quantile((1 + cell.coverage) / 2)
    return np.array([np.mean(ci.low > truth), np.mean(ci.high < truth)])


def _t_imbalance(coverage: float) -> float:
    return np.ptp(_upper_misses(Cell("t(5)", Design(), 120, 2000, coverage=coverage)))


def _confined_coverage() -> float:
    return 1 - _upper_misses(Cell("exp(0.4 Z)", Design(), 120, 2000), bounds=(-0.02, 0.02)).sum()


def _width_at_a_bound() -> float:
    ri = _limits(Cell("exp(0.4 Z)", Design(), 120, 500), bounds=(0.8, 3))
    spread = np.ptp(np.quantile(ri.upper, [0.05, 0.95]))
    return np.median(ri.upper_ci.high - ri.upper_ci.low) / spread


def _lower_peaks(module: ModuleType, model: str) -> float:
    """In how many of 1,000 clustered samples the search ends below the r that a scan finds."""
    rng, rows, size = np.random.default_rng(SEED), (1000, 1), (1000, 30)
    x = rng.standard_normal(size) * rng.lognormal(-1, 1, rows)
    for _ in range(2):
        x += (rng.random(size) < rng.random(rows) ** 2 / 2) * rng.normal(0, 3, rows)
    fit = partial(qq.fit, np.exp(x.clip(-20, 20)), model, axis=1, inference="published")
    with mock.patch.object(module, "TRUSTED_MISFIT", -np.inf):
        scanned = fit().r
    return np.sum(fit().r < scanned - 1e-7)


_SEVERAL, _CENTRED = Design((0.1, 0.3, 0.5)), "the statistic's mean"
CONSTANTS = [
    Constant(
        tuned, "ROUNDING_SCATTER", (1.0, 1.2, 1.4), "the 5% test's size",
        lambda: measure_size(Cell("Z", Design(), 120, 100_000, step=0.5)).at_5, None,
    ),
    Constant(
        tuned, "MOST_EXPLAINED", (1.0, 0.9), "the statistic of 1, 1, 1, 1, 2",
        lambda: qq.fit([1, 1, 1, 1, 2], "boxcox").statistic, (3, 20),
    ),
    Constant(
        tuned, "INTERLEAVING_SHIFT", (0.0, 0.03, 0.12), _CENTRED,
        partial(_mean_statistic, "Z", Design((0, 0.7)), 200, 6000), (-0.035, 0.035),
    ),
    Constant(
        tuned, "INTERLEAVING_SHIFT_PER_POINT", (0.0, 1.5, 6.0), _CENTRED,
        partial(_mean_statistic, "Z", _SEVERAL, 20, 6000), (-0.05, 0.05),
    ),
    Constant(
        tuned, "FREEDOM_AT_BOUND", (0.0, 2 / 3, 1.0), _CENTRED,
        partial(_mean_statistic, "1 + 0.1 Z", Design((0.5,)), 40, 6000), (-0.06, 0.06),
    ),
    Constant(
        tuned, "LEAST_SHARE", (0.0, 0.3, 1.0), "the CI's width, over the estimates' spread",
        _width_at_a_bound, (0.15, 1),
    ),
    Constant(
        tuned, "CONFINED_SHARE", (0.0, 0.3, 0.9), "coverage", _confined_coverage, (0.86, 0.93)
    ),
    Constant(
        tuned, "T_ERROR_POWER", (0.0, 1.0, 3.0), "the gap between the two sides' misses",
        partial(_t_imbalance, 0.95), (0, 0.05),
    ),
    Constant(
        tuned, "T_CENTRE", (0.0, 1.0, 3.0), "the gap between the two sides' misses",
        partial(_t_imbalance, 0.5), (0, 0.05),
    ),
    *(
        Constant(
            module, "TRUSTED_MISFIT", (np.inf, *(module.TRUSTED_MISFIT * k for k in (2, 4))),
            "searches that end on a lower peak", partial(_lower_peaks, module, model), band,
        )
        for module, model, band in [
            (exponential, "boxcox", (0, 3)), (glog, "glog", (0, 0)), (student, "t", None),
        ]
    ),
]  # fmt: skip


def main(names: list[str]) -> None:
    for constant in CONSTANTS:
        if not names or constant.name in names:
            used = getattr(constant.module, constant.name)
            print(f"{constant.label}: {constant.what}")
            for value in sorted([used, *constant.others]):
                print(f"  {value:8.3g} {constant.at(value):8.4f}{'  in use' * (value == used)}")


if __name__ == "__main__":
    main(sys.argv[1:])

"""Indirect curves on real people of all ages, to whom disease is added that rises with age."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import qqarray as qq

from ..pages import markdown
from .sets import Z

LEAST_ILL, MOST_ILL = 0.05, 0.4
BANDS = [4, 7, 11]
REPEATS = 3


class AgedCase(NamedTuple):
    disease: str
    x: np.ndarray
    age: np.ndarray
    truth: qq.ReferenceCurves
    """Direct curves of the people alone."""
    ages: np.ndarray
    """Those at which the limits are judged."""


def cases(folder: Path) -> Iterator[AgedCase]:
    """Shifts are gamma, one interval wide on average. Real patients' results are scaled by age."""
    rng, patients = np.random.default_rng(0), pd.read_csv(folder / "patients.csv.gz")
    for (name, sex), people in pd.read_csv(folder / "nhanes_by_age.csv").groupby(
        ["analyte", "sex"]
    ):
        x, age = people["value"].to_numpy(), people["age"].to_numpy()
        truth, ages = qq.reference_curves(x, age), np.quantile(age, np.linspace(0.01, 0.99, 50))
        share = np.interp(age, [age.min(), age.max()], [LEAST_ILL, MOST_ILL])
        pool = patients["value"][(patients["analyte"] == name) & patients["sex"].isin([sex, "any"])]
        for _ in range(REPEATS):
            ill = rng.random(len(x)) < share / (1 - share)
            limits = truth.at(age[ill])
            shifts = (limits.upper - limits.lower) * rng.gamma(2, 0.5, ill.sum())
            added = {"Shifted results": x[ill] + shifts}
            if len(pool):
                scale = truth.quantile(0.5, age[ill]) / np.median(x[age >= 20])
                added["Real patients"] = rng.choice(pool, ill.sum()) * scale
            for disease, results in added.items():
                yield AgedCase(disease, np.r_[x, results], np.r_[age, age[ill]], truth, ages)


def _error(case: AgedCase, lower: np.ndarray, upper: np.ndarray) -> float:
    scores = [case.truth.zscore(limit, case.ages) for limit in (lower, upper)]
    return float(np.fmin(np.abs(np.transpose(scores) - [-Z, Z]), 5).mean())


def _band_error(case: AgedCase, count: int) -> float:
    edges = np.quantile(case.age, np.arange(1, count) / count)
    band = np.searchsorted(edges, case.age)
    x = np.where(band[:, None] == np.arange(count), case.x[:, None], np.nan)
    found, at = qq.reference_interval(x, "indirect"), np.searchsorted(edges, case.ages)
    return _error(case, found.lower[at], found.upper[at])


def measure(case: AgedCase) -> dict[str, object]:
    start = time.perf_counter()
    curves = qq.reference_curves(case.x, case.age, model="indirect")
    seconds, found, true = (
        time.perf_counter() - start,
        curves.at(case.ages),
        case.truth.at(case.ages),
    )
    pairs = [(found.lower_ci, true.lower), (found.upper_ci, true.upper)]
    return {
        "disease": case.disease,
        "error": _error(case, found.lower, found.upper),
        "covers": np.mean([(ci.low <= limit) & (limit <= ci.high) for ci, limit in pairs]),
        "flagged": np.mean(found.status != 0),
        "seconds": seconds,
    }


def tables(folder: Path) -> dict[str, str]:
    found = pd.DataFrame(
        measure(case) | {count: _band_error(case, count) for count in BANDS}
        for case in cases(folder)
    )
    rows = [
        [
            name,
            len(part),
            *(f"{part[key].mean():.3f}" for key in ["error", *BANDS]),
            *(f"{part[key].mean():.0%}" for key in ["covers", "flagged"]),
            f"{part['seconds'].max():.2f} s",
        ]
        for name, part in [*found.groupby("disease"), ("All", found)]
    ]
    header = ["Disease", "Sets", "Curves", *(f"{count} bands" for count in BANDS)]
    return {"by age": markdown([*header, "CIs cover", "Ages not `OK`", "Longest time"], rows)}

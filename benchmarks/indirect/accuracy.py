"""RIbench's score and the CIs' coverage, on its sets and on mixtures with long tails."""

import csv
import gzip
import itertools
from pathlib import Path

import numpy as np
import pandas as pd

import qqarray as qq

from ..pages import markdown
from .sets import OUTSIDE_THE_MODEL, Case, long_tailed, other_analyte, outside_the_model, ribench

SEED = 2022
IMPLAUSIBLE = 5
LIGHT = 0.2
SIZES, SHARES = [1_000, 5_000, 50_000], [0.1, 0.2, 0.3]
OTHERS = ["Weibull", "Pareto", "uniform", "two diseases"]
HELD_OUT = ["half t", "log-logistic", "triangular", "three diseases"]
"""No constant of the method was chosen on these shifts."""
_BATCH = 12


def error(case: Case, limits: np.ndarray) -> float:
    """The mean distance of the limits from the truth, in healthy standard deviations."""
    truth = np.array(case.truth)
    asked = ~np.isnan(truth)
    if np.isnan(limits[asked]).any():
        return np.nan
    with np.errstate(all="ignore"):
        distance = np.abs(case.healthy.score(limits[asked]) - case.healthy.score(truth[asked]))
    return float(np.nan_to_num(distance, nan=np.inf, posinf=np.inf).mean())


def measure(
    cases: list[Case], given: dict[tuple[int, ...], np.ndarray] | None = None
) -> pd.DataFrame:
    """A row for each case. The method sees its values, and which limits are wanted."""

    def kind(case: Case) -> tuple[int, str]:
        return case.n, case.side

    rows = []
    for (_, side), group in itertools.groupby(sorted(cases, key=kind), kind):
        while batch := list(itertools.islice(group, _BATCH)):
            columns = [pd.Series(given[case.seed] if given else case.values()) for case in batch]
            found = qq.reference_interval(
                pd.concat(columns, axis=1).to_numpy(), "indirect", side=side
            )
            limits = np.stack([found.lower, found.upper], axis=1)
            low = np.stack([found.lower_ci.low, found.upper_ci.low], axis=1)
            high = np.stack([found.lower_ci.high, found.upper_ci.high], axis=1)
            rows += [
                {
                    "n": case.n,
                    "pathological": case.pathological,
                    "error": error(case, limits[i]),
                    "limits": np.isfinite(case.truth).sum(),
                    "covered": ((low[i] <= case.truth) & (case.truth <= high[i])).sum(),
                    "flagged": found.status[i] != 0,
                }
                for i, case in enumerate(batch)
            ]
    return pd.DataFrame(rows)


def score(errors: pd.Series) -> str:
    return f"{errors[errors <= IMPLAUSIBLE].mean():.3f}"


def shipped(folder: Path, cases: list[Case]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Our errors and refineR's, on the sets that come with refineR's limits."""
    with (folder / "refineR.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    chosen, values, theirs = [cases[int(row["Index"]) - 1] for row in rows], {}, []
    for case, row in zip(chosen, rows, strict=True):
        with gzip.open(folder / row["file"], "rt") as lines:
            values[case.seed] = np.loadtxt(lines, skiprows=1)
        limits = np.array([float(row["lower"]), float(row["upper"])])
        theirs.append({"pathological": case.pathological, "error": error(case, limits)})
    return measure(chosen, values), pd.DataFrame(theirs)


def _other_analytes(families: list[str], stream: int) -> list[Case]:
    cells = itertools.product(families, SIZES, SHARES, range(15))
    return [
        long_tailed(other_analyte((SEED, stream, i)), *cell[:3], (SEED, stream, i))
        for i, cell in enumerate(cells)
    ]


def _outside_table() -> str:
    rows = []
    for stream, kind in enumerate(OUTSIDE_THE_MODEL, 4):
        cells = itertools.product(["gamma", "lognormal"], SIZES, [0.0, *SHARES], range(8))
        sets = measure(
            [
                long_tailed(
                    outside_the_model(kind, (SEED, stream, i)), *cell[:3], (SEED, stream, i)
                )
                for i, cell in enumerate(cells)
            ]
        )
        covers = f"{sets.covered.sum() / sets.limits.sum():.0%}"
        rows.append([kind, len(sets), score(sets.error), covers, f"{sets.flagged.mean():.0%}"])
    return markdown(["Healthy part", "Sets", "Score", "CIs cover", "Flagged"], rows)


def tables(folder: Path) -> dict[str, str]:
    specified = ribench(folder, SEED)
    analytes = list({case.name: case for case in specified}.values())
    tailed = itertools.product(analytes, ["gamma", "lognormal"], SIZES, SHARES, range(4))
    measured = {
        "RIbench": measure(specified),
        "Long tails": measure(
            [long_tailed(*cell[:4], (SEED, 1, i)) for i, cell in enumerate(tailed)]
        ),
        "Other shifts": measure(_other_analytes(OTHERS, 2)),
        "Held out": measure(_other_analytes(HELD_OUT, 3)),
    }
    ours, theirs = shipped(folder, specified)
    every = measured | {"RIbench's own files": ours, "The same, refineR 2.0.0": theirs}
    scores = [
        [
            name,
            f"{len(sets):,}",
            score(sets.error),
            score(sets.error[sets.pathological <= LIGHT]),
            sets.error.isna().sum(),
            (sets.error > IMPLAUSIBLE).sum(),
        ]
        for name, sets in every.items()
    ]
    return {
        "scores": markdown(["", "Sets", "Score", "≤20% ill", "Failed", "Implausible"], scores),
        "coverage": _coverage(measured),
        "outside": _outside_table(),
    }


def _coverage(measured: dict[str, pd.DataFrame]) -> str:
    light = {name: sets[sets.pathological <= LIGHT] for name, sets in measured.items()}
    rows = []
    for n in SIZES:
        parts = [sets[sets.n == n] for sets in light.values()]
        together = pd.concat(parts)
        covers = [f"{part.covered.sum() / part.limits.sum():.0%}" for part in parts]
        rows.append([f"{n:,}", *covers, score(together.error), f"{together.flagged.mean():.0%}"])
    whole = pd.concat(measured.values())
    return (
        markdown(["n", *light, "Score", "Flagged"], rows)
        + f"\n\nOver all sets, those with status `OK` score {score(whole.error[~whole.flagged])}, "
        f"and flagged ones {score(whole.error[whole.flagged])}."
    )

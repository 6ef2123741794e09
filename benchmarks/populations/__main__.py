"""Score the default limits on real and simulated populations, and write docs/models.md's tables."""

import argparse
from pathlib import Path

import numpy as np
from rich.progress import track

from benchmarks.pages import fill, markdown
from benchmarks.populations.scoring import Case, Scores, score
from benchmarks.populations.sources import SIMULATED, Population, real

SAMPLES, SIMULATED_SAMPLES = 1_000, 10_000
CASES = {
    "n = 120": Case(),
    "n = 20": Case(n=20),
    "n = 40": Case(n=40),
    "n = 500": Case(n=500),
    "One value × 10": Case(slips=1),
    "Two values × 10": Case(slips=2),
    "Lowest 1% censored: lower limit": Case(censored=0.01, ends=("lower",)),
    "Lowest 10% censored: upper limit": Case(censored=0.1, ends=("upper",)),
    "Lowest 30% censored: upper limit": Case(censored=0.3, ends=("upper",)),
    "One-sided": Case(one_sided=True),
    "99% limits, n = 500": Case(n=500, coverage=0.99),
    **{f"`{name}`": Case(name) for name in ["nonparametric", "boxcox", "lognormal", "normal", "t"]},
}


def ratio(value: float) -> str:
    return f"{value:.2f}" if np.isfinite(value) and value else "–"


def summary(scores: Scores) -> list[str]:
    errors = [ratio(scores.mean_error), ratio(scores.error.max())]
    shares = [f"{scores.covers.mean():.1%}", f"{scores.covers.min():.0%}"]
    return [
        *errors,
        *shares,
        f"{np.mean(scores.covers < 0.85):.0%}",
        ratio(np.median(scores.width)),
    ]


def real_table(populations: list[Population]) -> str:
    rows = [
        [name, *summary(score(populations, case, SAMPLES))]
        for name, case in track(CASES.items(), "Real populations")
    ]
    return markdown(["Case", "Error", "Worst", "Covers", "Least", "Under 85%", "Width"], rows)


def simulated_table() -> str:
    rows, errors = [], []
    for name, population in SIMULATED.items():
        scores = score([population], Case(), SIMULATED_SAMPLES)
        errors.append(scores.mean_error)
        covers = ", ".join(f"{share:.0%}" for share in scores.covers)
        rows.append([name, ", ".join(map(ratio, scores.error)), covers])
    rows.append(["All twelve", ratio(np.exp(np.log(errors).mean())), ""])
    return markdown(["Population", "Error: lower, upper", "Covers"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.populations", description=__doc__)
    parser.add_argument("adults", type=Path, help="a CSV with sex, age and a column per analyte")
    populations = list(real(parser.parse_args().adults).values())
    tables = {"real": real_table(populations)}
    fill("models.md", tables | {"simulated": simulated_table()})


if __name__ == "__main__":
    main()

"""Score the default limits on real and simulated populations, and write docs/models.md's tables."""

import argparse
import logging
from pathlib import Path

import numpy as np
from rich.progress import track

from benchmarks.pages import fill, markdown
from benchmarks.populations.awkward import awkward_table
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
}
MODELS = {
    "`local`": Case(),
    "`local`, percentiles": Case(interval="percentile"),
    "`boxcox`": Case("boxcox"),
    "`boxcox`, by likelihood": Case("boxcox", criterion="likelihood"),
    **{
        f"`{name}`": Case(name)
        for name in ["nonparametric", "robust_boxcox", "robust", "lognormal", "t", "normal"]
    },
}
BOOTSTRAPPED_SAMPLES = 50
SIZES = [20, 40, 60, 120, 500]
HEADER = ["Error", "Worst", "Covers", "Least", "Under 85%", "Width"]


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
    return markdown(["Case", *HEADER], rows)


def model_table(populations: list[Population]) -> str:
    """On the populations without a zero, which every model can take."""
    positive, rows = [each for each in populations if each.percentile(0) > 0], []
    for name, case in track(MODELS.items(), "Models"):
        samples = BOOTSTRAPPED_SAMPLES if case.model.startswith("robust") else SAMPLES
        scores = score(positive, case, samples)
        rows.append([name, *summary(scores), f"{2 * scores.flags.mean():.1%}"])
    return markdown([f"On {len(positive)} populations", *HEADER, "Flags"], rows)


def flagged_table(populations: list[Population]) -> str:
    rows = [
        [
            f"`{interval}`",
            *(
                f"{2 * score(populations, Case(n=n, interval=interval), SAMPLES).flags.mean():.1%}"
                for n in SIZES
            ),
        ]
        for interval in ["prediction", "percentile"]
    ]
    return markdown(["Subjects", *SIZES], rows)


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
    parser.add_argument("awkward", type=Path, help="a CSV with population, value, count and lod")
    given = parser.parse_args()
    logging.getLogger("qqarray").setLevel(logging.ERROR)
    populations = list(real(given.adults).values())
    fill("models.md", {"flagged": flagged_table(populations), "real": real_table(populations)})
    fill("models.md", {"awkward": awkward_table(given.awkward), "simulated": simulated_table()})
    fill("models.md", {"models": model_table(populations)})


if __name__ == "__main__":
    main()

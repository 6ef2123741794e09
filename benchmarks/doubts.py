"""Count the reader's false alarms on clean results, and the planted faults that it finds."""

import argparse
from collections.abc import Callable

import numpy as np
import pandas as pd

from benchmarks.pages import fill, markdown
from qqarray.files.read_options import ReadOptions
from qqarray.files.reader import read_panel

SIZES = [40, 120, 1000]
SAMPLES, ANALYTES_AT_ONCE = 3000, 150

Fault = Callable[[np.ndarray], np.ndarray]


def coded(code: float) -> Fault:
    return lambda x: np.where(np.arange(len(x))[:, None] < 0.05 * len(x), code, x)


def halved(x: np.ndarray) -> np.ndarray:
    limit = np.quantile(x, 0.1, axis=0, method="higher")
    return np.where(x < limit, limit / 2, x)


FAULTS: dict[str, Fault] = {
    "−999 for 5%": coded(-999),
    "0 for 5%": coded(0),
    "half the limit for the lowest 10%": halved,
    "a fifth in a unit 18 times smaller": lambda x: x * np.resize([18, 1, 1, 1, 1], (len(x), 1)),
}


def doubted(values: np.ndarray) -> int:
    tables = np.split(values, SAMPLES // ANALYTES_AT_ONCE, axis=1)
    panels = (read_panel(pd.DataFrame(table).add_prefix("x"), ReadOptions()) for table in tables)
    return sum(len({a for finding in panel.findings for a in finding.analytes}) for panel in panels)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.doubts", description=__doc__)
    parser.add_argument("data", help="a CSV of NHANES adults, with sex, age and then analytes")
    data = pd.read_csv(parser.parse_args().data).iloc[:, 2:]
    populations = [data[name].dropna().to_numpy() for name in data]
    rng = np.random.default_rng(0)
    samples = [
        np.column_stack(
            [rng.choice(populations[k % len(populations)], n, False) for k in range(SAMPLES)]
        )
        for n in SIZES
    ]
    total = len(SIZES) * SAMPLES
    found = {name: sum(doubted(fault(x)) for x in samples) for name, fault in FAULTS.items()}
    shares = [[name, f"{count / total:.0%}"] for name, count in found.items()]
    text = (
        f"Of {total:,} samples of {SIZES[0]} to {SIZES[-1]:,} NHANES adults, "
        f"{sum(map(doubted, samples))} had a finding as they were.\n\n"
    )
    fill("findings.md", {"doubts": text + markdown(["Spoilt by", "Noticed"], shares)})


if __name__ == "__main__":
    main()

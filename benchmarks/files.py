"""Time the whole command on wide CSV files, against a process that only calls pandas.read_csv.

    python benchmarks/files.py [--repeats 5] [--model auto]

Each figure is the quickest of several fresh processes, start-up included, run in turn.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

SUBJECTS, ANALYTES = 120, 10_000
SPELLINGS = {"4 significant digits": "%.4g", "full precision": None}


def write_panel(path: Path, analytes: int, float_format: str | None) -> None:
    values = np.random.default_rng(0).lognormal(3, 0.4, (SUBJECTS, analytes))
    frame = pd.DataFrame(values).add_prefix("analyte_")
    frame.to_csv(path, index=False, float_format=float_format)


def quickest(commands: list[list[str]], repeats: int) -> list[float]:
    times = np.zeros((repeats, len(commands)))
    for repeat, place in np.ndindex(times.shape):
        start = time.perf_counter()
        subprocess.run([sys.executable, *commands[place]], check=True, capture_output=True)
        times[repeat, place] = time.perf_counter() - start
    return times.min(axis=0).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--model", default="auto")
    asked = parser.parse_args()

    print(f"{SUBJECTS} rows, --model {asked.model}\n")
    print(
        f"| Numbers | `read_csv`, {ANALYTES:,} columns | `qqarray fit --out` | Ratio (target 3) "
        "| Ten times the columns (target 12) |\n| --- | --- | --- | --- | --- |"
    )
    with tempfile.TemporaryDirectory() as folder:
        wide, wider, out = (Path(folder, f"{name}.csv") for name in ["wide", "wider", "out"])
        fit = ["-m", "qqarray", "fit", "--model", asked.model, "--out", str(out)]
        read = ["-c", "import sys, pandas; pandas.read_csv(sys.argv[1])"]
        for name, float_format in SPELLINGS.items():
            write_panel(wide, ANALYTES, float_format)
            write_panel(wider, 10 * ANALYTES, float_format)
            commands = [[*read, str(wide)], [*fit, str(wide)], [*fit, str(wider)]]
            peer, ours, tenfold = quickest(commands, asked.repeats)
            print(
                f"| {name} | {peer:.2f} s | {ours:.2f} s | {ours / peer:.2f} "
                f"| {tenfold / ours:.1f} × |",
                flush=True,
            )


if __name__ == "__main__":
    main()

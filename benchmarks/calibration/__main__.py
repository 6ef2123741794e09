"""Measure the coverage of the CIs and the size of the test, and write docs/calibration.md."""

import argparse
import pickle
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any

from rich.console import Console
from rich.progress import track

import qqarray as qq
from benchmarks.calibration import plan, summary
from benchmarks.calibration.cells import (
    Cell,
    Coverage,
    measure_coverage,
    measure_power,
    measure_size,
)
from benchmarks.pages import DOCS, ROOT, fill, png
from qqarray.files.results.writing import write_whole

SAMPLES = 10_000
STORE = ROOT / "build" / "calibration.pickle"


def both_inferences(cell: Cell) -> tuple[Coverage, Coverage]:
    return measure_coverage(cell), measure_coverage(cell, "published")


def measure(pool: Executor, samples: int, largest: int) -> summary.Measured:
    def each(title: str, function: Callable[[Any], Any], cells: list[Any]) -> dict[Any, Any]:
        results = track(pool.map(function, cells), title, len(cells), console=Console(stderr=True))
        return dict(zip(cells, results, strict=True))

    return summary.Measured(
        each("Intervals", both_inferences, plan.interval_cells(samples)),
        each("Other levels", both_inferences, plan.other_level_cells(samples)),
        each("Test", measure_size, plan.size_cells(samples, largest)),
        each("Rounding", measure_size, plan.rounded_cells(samples)),
        each("Power", measure_power, list(plan.POWERS)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="to n = 500; leaves docs/ alone")
    parser.add_argument("--redraw", action="store_true", help="write the last run's page again")
    asked = parser.parse_args()
    if not asked.redraw:
        with ProcessPoolExecutor(initializer=qq.set_num_threads, initargs=(1,)) as pool:
            measured = measure(pool, SAMPLES, 500 if asked.quick else 100_000)
        STORE.parent.mkdir(exist_ok=True)
        write_whole(STORE, pickle.dumps(measured))
    elif STORE.exists():
        measured = pickle.loads(STORE.read_bytes())
    else:
        parser.error("there is no earlier run to redraw")

    print("Cells outside their bands:", summary.outside_bands(measured), sep="\n", end="\n\n")
    if asked.quick:
        print(*summary.tables(measured).values(), sep="\n\n")
        return
    fill("calibration.md", summary.tables(measured))
    write_whole(DOCS / "calibration.csv", summary.every_cell(measured))
    write_whole(DOCS / "images" / "calibration.png", png(summary.figure(measured)))


if __name__ == "__main__":
    main()

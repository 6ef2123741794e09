"""Write the tables of docs/gpus.md. Run `make gpu-compiler` first; it takes about five minutes.

    python -m benchmarks.gpu [nhanes_adults.csv]

The file, which is not part of this project, gives the real analytes of the table on float32.
"""

import argparse
import time
from pathlib import Path

import jax

from ..pages import fill, markdown
from . import precision
from .programs import Job, compiled

MILLION, LONG = 10**6, 5000
SHAPES = [
    Job("jnp.quantile"),
    Job("local"),
    Job("local", MILLION),
    Job("local", censored=True),
    *map(Job, ["nonparametric", "boxcox", "t", "robust", "robust_boxcox"]),
    Job("indirect", 1000, LONG),
    Job("curves", 1000, LONG),
]
METHODS = "local", "nonparametric", "boxcox", "glog", "t", "robust", "robust_boxcox", "indirect"


def shapes() -> str:
    rows = []
    for job in SHAPES:
        start, program = time.process_time(), compiled(job)
        seconds = time.process_time() - start
        name = f"`{job.method}`" + ", with gaps and censoring" * job.censored
        size = f"{job.analytes:,} × {job.subjects:,}"
        counts = f"{program.launches:,}", f"{program.waits:,}", _megabytes(program.scratch_bytes)
        rows.append([name, size, *counts, f"{seconds:.0f}"])
    header = ["Method", "Analytes × values", "Launches", "Waits", "Scratch, MB", "Compiling, s"]
    return f"With JAX {jax.__version__}:\n\n{markdown(header, rows)}"


def memory() -> str:
    cases = {"A million": (MILLION, False), "Ten million": (10 * MILLION, False)}
    cases["Ten million, censored"] = 10 * MILLION, True
    rows = [
        [name, *(_megabytes(compiled(Job(m, count, censored=mask)).scratch_bytes) for m in METHODS)]
        for name, (count, mask) in cases.items()
    ]
    return markdown(["Analytes of 120 values", *(f"`{method}`" for method in METHODS)], rows)


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.0f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, nargs="?")
    file = parser.parse_args().file
    jax.config.update("jax_platforms", "cpu")
    if file:
        fill("gpus.md", {"float32": precision.table(file)})
    fill("gpus.md", {"programs": shapes()})
    fill("gpus.md", {"memory": memory()})


if __name__ == "__main__":
    main()

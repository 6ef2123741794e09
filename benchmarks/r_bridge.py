"""From Rscript: `qq_interval` against `apply` with `car::powerTransform`, after a first call."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "r-bridge"
TARGET = 100


def install(library: str | Path) -> None:
    """Install the R package into a library of one's own."""
    command = ["R", "CMD", "INSTALL", f"--library={library}", str(PACKAGE)]
    subprocess.run(command, check=True, capture_output=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--analytes", type=int, default=10_000)
    analytes = parser.parse_args().analytes
    with tempfile.TemporaryDirectory() as library:
        install(library)
        said = subprocess.check_output(
            ["Rscript", str(Path(__file__).with_suffix(".R")), library, str(analytes)],
            env=os.environ | {"RETICULATE_PYTHON": sys.executable},
        )
    ours, cars = map(float, said.split())
    print(
        f"120 × {analytes:,}: qq_interval {ours:.3f} s (median of 7), car::powerTransform "
        f"{cars:.1f} s: {cars / ours:.0f} times as fast (target {TARGET})"
    )


if __name__ == "__main__":
    main()

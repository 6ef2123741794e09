"""Measure the indirect model, and write the figures into docs/indirect.md.

    python -m benchmarks.indirect FOLDER [--only people|unscreened|ages|accuracy|speed]

FOLDER holds other people's data, which are not part of this project: nhanes_adults.csv,
nhanes_by_age.csv, patients.csv.gz, indirect_peers.csv, unscreened.csv, unscreened_peers.csv and
hcvdat0.csv; and in ribench/, RIbench's specification.csv, and refineR.csv (Index, file, lower,
upper, seconds) with the sets that it names.
Accuracy takes about five minutes.
"""

import argparse
import logging
from pathlib import Path

from ..pages import fill
from . import accuracy, by_age, people, speed, unscreened

PARTS = {
    "people": people.tables,
    "unscreened": unscreened.tables,
    "ages": by_age.tables,
    "accuracy": lambda folder: accuracy.tables(folder / "ribench"),
    "speed": lambda folder: speed.tables(folder / "ribench"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=PARTS)
    arguments = parser.parse_args()
    if not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is no folder")
    logging.getLogger("qqarray").setLevel(logging.ERROR)
    for name in [arguments.only] if arguments.only else PARTS:
        fill("indirect.md", PARTS[name](arguments.folder))


if __name__ == "__main__":
    main()

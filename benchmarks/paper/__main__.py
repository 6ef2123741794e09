"""Rerun the simulations of the paper's Appendices A to I, and write docs/paper.md."""

import argparse
import os
import sys
from pathlib import Path

from benchmarks.pages import ROOT
from benchmarks.paper.page import Section
from benchmarks.paper.runner import APPENDICES, load, simulate_all
from benchmarks.paper.simulation import BATCHES
from qqarray.files.results.writing import write_whole
from qqarray.r import RUnavailableError

QUICK_DIVISOR = 50


def introduction(sections: dict[str, Section], quick: bool, seconds: float) -> Section:
    page = Section("The paper, rerun")
    counts = f"1/{QUICK_DIVISOR} of the paper's" if quick else "the paper's own"
    page.text(f"""
        Douglas M. Hawkins's "Quantile-Quantile Methodology – Detailed Results" rests on the
        simulations of its Appendices A to I. `python -m benchmarks.paper` reruns them with qqarray
        (`inference="published"`) and writes this page. It needs [R and rpy2](r.md). This run used
        {counts} sample counts, and took {seconds / 60:.1f} minutes on {os.cpu_count()} cores.
        `--quick` draws 1/{QUICK_DIVISOR} of the samples and writes to `build/paper-quick/`.
    """)
    page.text(f"""
        A cell reads *the paper's number / ours ± its Monte Carlo standard error*, which comes from
        {BATCHES} batches of the samples. It is **bold** where the two differ by more than rounding
        and three standard errors of the difference. Bars in the plots are two standard errors. The
        paper's plots are not reproduced: ours are held against its text and formulas.
    """)
    page.table(
        ["Appendix", "Numbers that differ", "Finding"],
        [
            [letter, f"{s.differing} of {s.compared}" if s.compared else "", s.finding]
            for letter, s in sections.items()
        ],
    )
    return page


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer samples; leaves docs/ alone")
    parser.add_argument("--redraw", action="store_true", help="write the last run's page again")
    parser.add_argument("--out", type=Path, help="the folder for the page and its images")
    asked = parser.parse_args()
    scratch = ROOT / "build" / ("paper-quick" if asked.quick else "paper")
    store = scratch / "simulations.npz"
    out = asked.out or (scratch if asked.quick else ROOT / "docs")
    if not asked.redraw:
        try:
            simulate_all(QUICK_DIVISOR if asked.quick else 1, store)
        except RUnavailableError as error:
            sys.exit(str(error))
    elif not store.exists():
        parser.error("there is no earlier run to redraw")

    results, seconds = load(store)
    sections = {letter: module.describe(results[letter]) for letter, module in APPENDICES.items()}
    head = introduction(sections, asked.quick, seconds)
    blocks = [f"# {head.title}", *head.blocks]
    files: dict[str, bytes] = {}
    for letter, section in sections.items():
        blocks += [f"## {letter}. {section.title}", *section.blocks]
        files |= section.images
    files["paper.md"] = ("\n\n".join(blocks) + "\n").encode()
    (out / "images").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        write_whole(out / name, content)
    print("\n".join(f"{letter}: {section.finding}" for letter, section in sections.items()))
    print(f"Wrote {out / 'paper.md'}")


if __name__ == "__main__":
    main()

"""Time indirect limits from a hospital's extract, against `pandas.read_csv`. It needs Linux."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.pages import fill, machine, markdown

ANALYTES, ROWS_OF_A_PATIENT = 100, 20
_MEASURED = """
import re, sys, time
from pathlib import Path
start = time.perf_counter()
{}
peak = re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]
print(time.perf_counter() - start, int(peak) / 2**20)
"""
_READ = "import pandas; pandas.read_csv(sys.argv[1])"
_FIT = """from qqarray.cli import main
words = "--analyte-column test --value-column result --by sex --repeats first --model indirect"
assert main(["fit", sys.argv[1], "--out", sys.argv[1] + ".csv", *words.split()]) == 0"""


def extract(rows: int) -> pd.DataFrame:
    """Seven columns. A fifth of the results are raised, and a few are censored."""
    rng = np.random.default_rng(0)
    patient, test = (
        rng.integers(rows // ROWS_OF_A_PATIENT, size=rows),
        rng.integers(ANALYTES, size=rows),
    )
    scores = rng.standard_normal(rows) + (rng.random(rows) < 0.2) * rng.gamma(2, 2, rows)
    tenths = np.rint(200 * (1 + test / 20) * np.exp(0.25 * scores)).astype(int).clip(max=99_999)
    results = pd.Categorical.from_codes(tenths, [f"{k / 10:.1f}" for k in range(100_000)])
    minutes = np.sort(rng.integers(5 * 365 * 24 * 60, size=rows)).astype("timedelta64[m]")
    columns = {
        "patient_id": pd.Series(patient).map("P{:07}".format),
        "sample_id": 10**8 + np.arange(rows),
        "collected": (np.datetime64("2020-01-01") + minutes).astype("datetime64[s]"),
        "sex": pd.Categorical.from_codes(patient % 2, ["F", "M"]),
        "age": 18 + patient % 71,
        "test": pd.Categorical.from_codes(test, [f"Analyte {k}" for k in range(ANALYTES)]),
        "result": results.rename_categories({"0.0": "<12.0"}),
    }
    frame = pd.DataFrame(columns)
    frame.loc[tenths < 120, "result"] = "<12.0"
    return frame


def measure(code: str, path: Path) -> tuple[float, float]:
    """Seconds and peak gigabytes, in a process of its own."""
    command = [sys.executable, "-c", _MEASURED.format(code), path]
    seconds, gigabytes = subprocess.run(command, capture_output=True, check=True).stdout.split()
    return float(seconds), float(gigabytes)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.extract", description=__doc__)
    parser.add_argument("millions", type=float, nargs="*", default=[2.5, 5, 10], help="of rows")
    lines = []
    for millions in parser.parse_args().millions:
        with tempfile.TemporaryDirectory() as folder:
            text, parquet = Path(folder, "extract.csv"), Path(folder, "extract.parquet")
            frame = extract(round(millions * 10**6))
            frame.to_csv(text, index=False)
            frame.to_parquet(parquet)
            del frame
            reading = measure(_READ, text)[0]
            cells = [f"{millions:g} million", f"{reading:.1f} s"]
            for seconds, gigabytes in (measure(_FIT, path) for path in (text, parquet)):
                cells += [f"{seconds:.0f} s, {seconds / reading:.1f} ×", f"{gigabytes:.1f} GB"]
            lines.append(cells)
    table = markdown(["Rows", "`read_csv`", "From CSV", "Memory", "From Parquet", "Memory"], lines)
    fill("speed.md", {"extract": f"On {machine()}:\n\n{table}"})


if __name__ == "__main__":
    main()

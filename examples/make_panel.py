"""Write the simulated example files. No real person's results are in them.

    python examples/make_panel.py

panel.csv is a reference study of 120 women and 120 men. new_subjects.csv has 20 more of each, for
`qqarray verify`, measured after the calcium assay has drifted upward.
"""

import csv
from pathlib import Path

import numpy as np

SEED = 2
CRP_DETECTION_LIMIT = 0.5


def simulate(
    per_sex: int, first_subject: int, rng: np.random.Generator, drift: float
) -> list[list[str]]:
    """A header and a row per subject, with each analyte rounded as a laboratory reports it."""
    n = 2 * per_sex
    male = rng.permutation(n) < per_sex
    analytes = {
        "Sodium (mmol/L)": (rng.normal(140, 2.2, n), 0),
        "Calcium (mmol/L)": (rng.normal(2.35 + drift, 0.09, n), 2),
        "Creatinine (umol/L)": (rng.lognormal(np.log(np.where(male, 82, 64)), 0.15), 0),
        "ALT (U/L)": (rng.lognormal(np.log(np.where(male, 25, 17)), 0.42), 0),
        "TSH (mIU/L)": (rng.lognormal(np.log(1.5), 0.5, n), 2),
        "CRP (mg/L)": (rng.lognormal(np.log(1.2), 0.85, n), 1),
    }
    columns = {
        "simulated_subject": [f"SIM-{first_subject + i:03d}" for i in range(n)],
        "sex": ["M" if is_male else "F" for is_male in male],
    }
    for name, (values, decimals) in analytes.items():
        columns[name] = [f"{value:.{decimals}f}" for value in values]
    for subject in np.flatnonzero(analytes["CRP (mg/L)"][0] < CRP_DETECTION_LIMIT):
        columns["CRP (mg/L)"][subject] = f"<{CRP_DETECTION_LIMIT}"
    for subject in rng.choice(n, n // 80, replace=False):
        columns["TSH (mIU/L)"][subject] = ""
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def write_examples(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    files = {
        "panel.csv": simulate(120, 1, rng, drift=0),
        "new_subjects.csv": simulate(20, 241, rng, drift=0.15),
    }
    for name, rows in files.items():
        with open(folder / name, "w", newline="", encoding="utf-8") as stream:
            csv.writer(stream, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write_examples(Path(__file__).parent)

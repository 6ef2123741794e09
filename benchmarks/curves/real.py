"""The six NHANES sets: fitted on the training half, and scored on the test half."""

from pathlib import Path

import numpy as np
import pandas as pd

import qqarray as qq

from ..pages import markdown
from .truths import Floats

GAMLSS = {
    ("alp", "F"): (1.0222, 2.0931),
    ("alp", "M"): (1.1926, 2.8335),
    ("creatinine", "F"): (0.0082109, 0.030563),
    ("creatinine", "M"): (0.0099512, 0.044182),
    ("shbg", "F"): (1.3883, 4.6490),
    ("shbg", "M"): (0.91969, 2.1357),
}
"""Mean pinball losses at 2.5% and 97.5% of gamlss 5.5-0 (BCCG with `pb()`), on the same halves."""
SMALL, SMALL_SAMPLES = 120, 100


def pinball(x: Floats, limit: Floats, p: float) -> float:
    return float(np.mean((x - limit) * (p - (x < limit))))


def _flagged(subjects: pd.DataFrame, interval: str) -> float:
    """The share outside the curves of small studies, with ties spread over their step."""
    rng, x = np.random.default_rng(0), subjects.value.to_numpy()
    drawn = rng.integers(len(x), size=(SMALL, SMALL_SAMPLES))
    ages, of_subject = np.unique(subjects.age, return_inverse=True)
    found = qq.reference_curves(x[drawn], ages[of_subject[drawn]], interval=interval).at(ages)
    x = (x + np.median(np.diff(np.unique(x))) * rng.uniform(-0.5, 0.5, len(x)))[:, None]
    lower, upper = found.lower[of_subject], found.upper[of_subject]
    return float(((x < lower) | (x > upper))[np.isfinite(lower)].mean())


def real_sets(path: Path) -> str:
    ratios, beyond, rows, small = [], [], [], []
    for key, subjects in pd.read_csv(path).groupby(["analyte", "sex"]):
        train, test = (subjects[subjects.half == half] for half in ["train", "test"])
        found, x = qq.reference_curves(train.value, train.age).at(test.age), test.value.to_numpy()
        losses = pinball(x, found.lower, 0.025), pinball(x, found.upper, 0.975)
        ratios.append(np.divide(losses, GAMLSS[key]))
        beyond.append(100 * np.array([np.mean(x < found.lower), np.mean(x > found.upper)]))
        rows.append([" ".join(key), *ratios[-1].round(3), *beyond[-1].round(1)])
        small.append([_flagged(subjects, interval) for interval in ["prediction", "percentile"]])
    print(markdown(["Set", "Lower loss", "Upper loss", "% below", "% above"], rows), end="\n\n")
    return (
        f"On {len(rows)} NHANES sets (alkaline phosphatase, creatinine and SHBG, by sex), held-out "
        f"pinball loss is {np.mean(ratios):.3f} times that of gamlss 5.5-0 (BCCG) on average, and "
        f"{np.max(ratios):.3f} at worst; {np.min(beyond):.1f}–{np.max(beyond):.1f}% lie beyond "
        f"each limit. Curves from {SMALL} people flag {np.mean(small, axis=0)[0]:.1%} of their "
        f'population, and {np.mean(small, axis=0)[1]:.1%} with `interval="percentile"`.'
    )

"""Appendix E: the Box-Cox power by QQ correlation, against R's pseudolikelihood."""

import numpy as np

from benchmarks.paper.page import Section
from benchmarks.paper.simulation import Floats, Results, Run, bias_sd_rmse, fit, mean, replicate
from qqarray.r.comparison import POWER_TRANSFORM
from qqarray.r.process import run_in_r

POWERS = np.linspace(-2, 2, 9)
BOUNDS = (-8, 8)
N = 120
TABLE_E1 = [
    (0.014, 0.073, 0.592, 0.564, 0.592, 0.568, 92.0),
    (0.011, 0.056, 0.440, 0.419, 0.440, 0.422, 92.0),
    (0.012, 0.042, 0.293, 0.279, 0.293, 0.282, 92.6),
    (0.005, 0.020, 0.146, 0.139, 0.146, 0.140, 92.1),
    (-0.004, -0.004, 0.315, 0.306, 0.315, 0.306, 94.4),
    (-0.003, -0.017, 0.148, 0.140, 0.148, 0.141, 91.4),
    (-0.009, -0.039, 0.294, 0.279, 0.294, 0.282, 91.8),
    (-0.013, -0.058, 0.451, 0.429, 0.452, 0.433, 91.8),
    (-0.012, -0.071, 0.585, 0.556, 0.585, 0.561, 91.7),
]


def positive_samples(run: Run, centre: float, spread: float) -> tuple[Floats, float]:
    """Normal samples, and the fraction drawn again because they held a value that has no power."""
    x = run.rng.normal(centre, spread, (run.count(10_000), N))
    redrawn = float((x <= 0).any(axis=1).mean())
    while (bad := (x <= 0).any(axis=1)).any():
        x[bad] = run.rng.normal(centre, spread, (bad.sum(), N))
    return x, redrawn


def simulate(run: Run) -> Results:
    errors, redrawn = [], []
    for power in POWERS:
        base, fraction = positive_samples(run, 1, 0.25)
        x = base ** (1 / power) if power else np.exp(base)
        ours = (fit(x, "boxcox", bounds=BOUNDS, criterion=c) for c in ("qq", "likelihood"))
        by_qq, by_likelihood = (fitted.shape_param for fitted in ours)
        by_r = run_in_r([POWER_TRANSFORM], x.T)[0].numbers[0]
        errors.append(np.array([by_qq, by_r, by_likelihood]) - power)
        redrawn.append(fraction)
        run.advance(1 / len(POWERS))
    error = np.array(errors)
    gap = np.abs(error[:, 1] - error[:, 2])
    return {
        "moments": replicate(bias_sd_rmse, error[:, :2]),  # (batch, moment, power, method)
        "correlation": replicate(lambda e: [np.corrcoef(pair)[0, 1] for pair in e], error[:, :2]),
        "redrawn": mean(np.array(redrawn)),
        "gap_to_r": np.quantile(gap, [0.5, 0.999, 1]),
    }


def describe(results: Results) -> Section:
    page, moments = Section("The Box-Cox power"), results["moments"]
    efficiency = 100 * (moments[:, 2, :, 1] / moments[:, 2, :, 0]) ** 2
    average, correlation = mean(efficiency), mean(results["correlation"])
    page.text(f"""
        Table E1, from 10,000 samples of {N} for each of its nine λ. QQ is ours, searched over
        ({BOUNDS[0]}, {BOUNDS[1]}); PL is the pseudolikelihood of R's `car::powerTransform`, on the
        same samples. The {results["redrawn"]:.1%} of N(1, 0.25²) samples that held a negative value
        were drawn again; the paper does not say what it did with them.
    """)
    names = [f"{what}, {whose}" for what in ("Bias", "sd", "RMSE") for whose in ("QQ", "PL")]
    rows = []
    for i, (*papers, papers_efficiency) in enumerate(TABLE_E1):
        found = moments[:, :, i].reshape(len(moments), -1).T
        cells = [page.compare(*pair, 3) for pair in zip(papers, found, strict=True)]
        rows.append([POWERS[i], *cells, page.compare(papers_efficiency, efficiency[:, i], 1)])
    page.table(["λ", *names, "Efficiency, %"], rows)
    page.text(f"""
        The mean efficiency is {page.compare(92.2, average, 1)}%, and the mean correlation of the
        two estimates {page.compare(0.9957, correlation, 4)}. Our own `criterion="likelihood"` is
        within {results["gap_to_r"][-1]:.1e} of car's λ on every sample.
    """)
    page.finding = (
        f"The QQ λ is {average[0]:.1f}% as efficient as R's pseudolikelihood (paper: 92.2%), and "
        f"the two correlate at {correlation[0]:.4f} (0.9957)."
    )
    return page

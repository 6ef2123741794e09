"""Appendix B: the QQ slope against the sample sd."""

import numpy as np

from benchmarks.paper.page import Section
from benchmarks.paper.simulation import Results, Run, bias_sd_rmse, fit, replicate, sd

SIZES = (30, 60, 120, 240)
TABLE_B1 = [
    (0.9919, 0.9793, 0.1305, 0.1292, 0.1308, 0.1309, 99.86),
    (0.9958, 0.9883, 0.0920, 0.0915, 0.0921, 0.0922, 99.70),
    (0.9982, 0.9939, 0.0646, 0.0645, 0.0647, 0.0648, 99.61),
    (0.9991, 0.9967, 0.0455, 0.0455, 0.0455, 0.0456, 99.89),
]


def simulate(run: Run) -> Results:
    errors = run.normal_samples(SIZES, 10_000, lambda x: [sd(x) - 1, fit(x).slope - 1])
    return {"moments": replicate(bias_sd_rmse, errors)}  # (batch, moment, size, estimator)


def describe(results: Results) -> Section:
    page = Section("The slope as an estimate of σ")
    bias, spread, rmse = np.moveaxis(results["moments"], 1, 0)
    moments = np.concatenate([1 + bias, spread, rmse], axis=-1)
    efficiency = 100 * (rmse[..., 0] / rmse[..., 1]) ** 2
    page.text("Table B1, from 10,000 samples of each size. s is the sample sd.")
    names = [f"{what} of {whose}" for what in ("Mean", "sd", "RMSE") for whose in ("s", "slope")]
    rows = [
        [name, *(page.compare(row[j], moments[:, i, j], 4) for i, row in enumerate(TABLE_B1))]
        for j, name in enumerate(names)
    ]
    last = [page.compare(row[-1], efficiency[:, i], 2) for i, row in enumerate(TABLE_B1)]
    page.table(["n", *SIZES], [*rows, ["Efficiency, %", *last]])
    page.finding = f"The slope is at least {efficiency[0].min():.1f}% as efficient as the sd."
    return page

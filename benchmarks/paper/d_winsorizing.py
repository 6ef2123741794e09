"""Appendix D: the sample size lost by winsorizing."""

import numpy as np

from benchmarks.paper.page import Section, ours
from benchmarks.paper.simulation import (
    PARAMETERS,
    Floats,
    Results,
    Run,
    Z,
    estimate,
    fit,
    line_estimates,
    replicate,
    sd,
)

SIZES = (80, 120, 160, 200, 240)
WINSORS = (1, 2, 3, 4, 5)
TABLE_D1 = np.array([
    [[0.4, 0.3, 1.6, 3.3, 3.2], [1.7, 1.5, 1.3, 3.3, 4.4], [-0.9, 2.0, 2.3, -1.8, 1.0],
     [-2.5, 3.2, 4.7, 0.9, 2.3], [-0.7, -0.9, 0.1, 2.2, -2.7]],
    [[4.8, 9.0, 13.5, 16.3, 20.6], [5.0, 10.2, 12.9, 19.1, 21.6], [5.4, 10.6, 13.0, 19.0, 24.0],
     [8.3, 9.5, 13.2, 21.9, 25.4], [6.3, 6.3, 15.5, 28.7, 29.3]],
    [[3.3, 6.5, 9.8, 12.4, 17.0], [3.6, 7.2, 10.3, 15.9, 16.7], [3.4, 6.7, 9.5, 9.7, 17.5],
     [5.6, 9.8, 11.6, 16.4, 16.6], [5.8, 7.3, 13.1, 25.3, 17.9]],
])  # fmt: skip


def simulate(run: Run) -> Results:
    def estimates(x: Floats) -> list[list[Floats]]:
        return [line_estimates(fit(x, winsor=winsor)) for winsor in WINSORS]

    spread = replicate(sd, run.normal_samples(SIZES, 100_000, estimates))
    effective = np.array([1, 1 / 2, 1 + Z**2 / 2]) / spread**2
    return {"lost": np.array(SIZES)[:, None, None] - effective}  # (batch, size, winsor, parameter)


def describe(results: Results) -> Section:
    page, lost = Section("Winsorizing"), results["lost"]
    page.text("Table D1: the sample size lost, from 100,000 samples of each size.")
    page.table(
        ["Estimate", "n", *(f"w = {winsor}" for winsor in WINSORS)],
        [
            [name, n, *(page.compare(p, lost[:, i, w, j], 1) for w, p in enumerate(TABLE_D1[j, i]))]
            for j, name in enumerate(PARAMETERS)
            for i, n in enumerate(SIZES)
        ],
    )
    value, error = estimate(np.moveaxis(lost, -1, 1))
    scatter = np.sqrt(np.mean(((TABLE_D1 - value) / error) ** 2) / 2)
    per_value = np.einsum("bnwp,w->bp", lost, WINSORS) / (len(SIZES) * np.square(WINSORS).sum())
    rule = [f"{cost:g} / {ours(per_value[:, j], 1)}" for j, cost in enumerate((0, 5, 3.5))]
    page.text(f"""
        The loss for each value winsorized at both ends, as the paper's rule and by least squares
        on our table, is {rule[0]} for the mean, {rule[1]} for the sd and {rule[2]} for the limit.
        The gaps between the two tables are {scatter:.1f} times what Monte Carlo error explains if
        both used as many samples as we did. The paper's rows also jump up and down with w, so its
        table looks noisier than its stated sample count would make it.
    """)
    page.finding = (
        f"Each value winsorized costs {per_value[0, 1]:.1f} subjects for the sd (paper: 5) and "
        f"{per_value[0, 2]:.1f} for the limit (3.5). The paper's table is noisier than ours."
    )
    return page

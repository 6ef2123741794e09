"""Appendix C: the efficiency left after censoring."""

import numpy as np

from benchmarks.pages import COLOURS
from benchmarks.paper.page import Section, ours, points
from benchmarks.paper.simulation import (
    PARAMETERS,
    Floats,
    Results,
    Run,
    fit,
    line_estimates,
    replicate,
    sd,
)

SIZES = (*range(60, 201, 20), *range(240, 401, 40), *range(480, 1081, 120))
CENSORED = np.arange(1, 11) / 20


def simulate(run: Run) -> Results:
    def estimates(x: Floats) -> list[list[Floats]]:
        return [line_estimates(fit(x, censored=fraction)) for fraction in (0, *CENSORED)]

    spread = replicate(sd, run.normal_samples(SIZES, 100_000, estimates))
    # (batch, size, fraction, parameter)
    return {"efficiency": 100 * (spread[:, :, :1] / spread[:, :, 1:]) ** 2}


def describe(results: Results) -> Section:
    page, efficiency = Section("Censoring"), results["efficiency"]
    average, kept = efficiency.mean(axis=1), 1 - CENSORED
    curves = [1 - 1.5 * CENSORED**1.7, (2.5 - 1.5 * kept) ** -2, (1.38 - 0.37 * kept) ** -2]
    fitted = 100 * np.column_stack(curves)
    page.text(f"""
        Efficiency in percent, from 100,000 samples of each of {len(SIZES)} sizes from 60 to 1,080,
        averaged over the sizes. The paper's numbers are its fitted curves and not simulated
        values, so none is marked.
    """)
    page.table(
        ["Left-censored", *PARAMETERS],
        [
            [f"{f:.0%}", *(f"{fitted[i, j]:.1f} / {ours(average[:, i, j], 2)}" for j in range(3))]
            for i, f in enumerate(CENSORED)
        ],
    )
    with page.figure("c", "Figures C1 and C2: efficiency under censoring", 2) as (left, right):
        for series, i in enumerate((1, 5, 9)):
            points(left, SIZES, efficiency[:, :, i, 2], series, f"{CENSORED[i]:.0%} censored", "-")
        left.set(xlabel="n", ylabel="Efficiency, %", xscale="log", title="C1: the upper limit")
        left.set_ylim(bottom=55)
        for j, name in enumerate(PARAMETERS):
            points(right, 100 * CENSORED, average[..., j], j, name)
            right.plot(100 * CENSORED, fitted[:, j], color=COLOURS[j], lw=1)
        right.set(xlabel="Censored, %", title="C2: ours (points) and the paper's curves")
    gaps = average[0] - fitted
    page.finding = (
        f"The paper's curves are within {np.abs(gaps[:, [0, 2]]).max():.1f} points of ours for the "
        f"mean and the upper limit. For the sd, its curve is up to {gaps[:, 1].max():.1f} too low."
    )
    page.text("""
        For the sd we disagree, though the paper errs on the cautious side. The limit's curve is
        only for the limit away from the censoring.
    """)
    return page

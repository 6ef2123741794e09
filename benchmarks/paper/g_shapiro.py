"""Appendix G: the power of the correlation test, against R's Shapiro-Wilk."""

import numpy as np

from benchmarks.paper.e_power import positive_samples
from benchmarks.paper.page import Section, ours, points
from benchmarks.paper.simulation import Results, Run, fit, mean, replicate
from qqarray.r.comparison import SHAPIRO_WILK
from qqarray.r.process import run_in_r

POWERS = np.linspace(1, 2, 11)


def simulate(run: Run) -> Results:
    positive, redrawn = positive_samples(run, 3, 1)
    rejected = []
    for base in (run.rng.normal(3, 1, positive.shape), positive):
        x = np.concatenate([np.sign(base) * np.abs(base) ** power for power in POWERS])
        pvalues = np.array([fit(x).pvalue, run_in_r([SHAPIRO_WILK], x.T)[0].numbers[0]])
        rejected.append(100 * (pvalues < 0.05).reshape(2, len(POWERS), -1))
        run.advance(1 / 2)
    # (batch, handling of negative values, test, power)
    return {"rejected": replicate(mean, rejected), "redrawn": np.array(redrawn)}


def describe(results: Results) -> Section:
    page, rejected = Section("Power against Shapiro-Wilk"), results["rejected"]
    lead = rejected[:, :, 1] - rejected[:, :, 0]
    page.text(f"""
        The percentage of 10,000 samples of 120 from N(3, 1), raised to a power, that each test
        rejects at 5%. R's `shapiro.test` (SW) gets the same samples. {results["redrawn"]:.0%} of
        them hold a negative value, and the paper does not say how it took their powers. We keep
        the sign, which leaves power 1 exactly normal; the last column draws them again instead.
        The paper says only that Shapiro-Wilk is ahead, by little.
    """)
    columns = [rejected[:, 0, 0], rejected[:, 0, 1], lead[:, 0], lead[:, 1]]
    page.table(
        ["Power", "QQ correlation", "SW", "SW's lead", "SW's lead, redrawn"],
        [[f"{p:.1f}", *(ours(c[:, i], 1) for c in columns)] for i, p in enumerate(POWERS)],
    )
    with page.figure("g1", "Figure G1: the power of the two tests") as axes:
        for i, name in enumerate(["QQ correlation", "Shapiro-Wilk"]):
            points(axes, POWERS, columns[i], i, name, "-")
        axes.set(xlabel="Power applied to N(3, 1)", ylabel="Rejected, %", title="Figure G1")
    page.finding = f"Shapiro-Wilk is ahead by at most {lead[0].max():.1f} points."
    return page

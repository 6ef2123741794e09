"""Appendix F: the distribution of the QQ correlation when the model holds."""

import numpy as np
from scipy import special

from benchmarks.pages import COLOURS
from benchmarks.paper.page import Section, ours
from benchmarks.paper.simulation import Floats, Results, Run, fit, mean, regress, replicate, sd

SIZES = (60, 80, 120, 160, 200, 240, 280, 360, 440, 560, 680, 880, 1080)
CENSORED = np.arange(1, 11) / 20
F3_SCORES = np.linspace(-3.5, 3.5, 29)
PROCEDURES = ("full", "winsorized", "Box-Cox", "Box-Cox, winsorized")

# Each coefficient with its standard error.
Coefficients = dict[str, list[tuple[float, float]]]
TABLE_F1: Coefficients = {
    "Mean, full": [(1.992, 0.03388), (-1.802, 0.005808)],
    "Mean, winsorized": [(3.12, 0.03588), (-2.115, 0.00615)],
    "Mean, Box-Cox": [(1.405, 0.04056), (-1.782, 0.006952)],
    "Mean, Box-Cox, winsorized": [(2.809, 0.03562), (-2.164, 0.006105)],
    "sd, full": [(0.6717, 0.008341), (0.02561, 0.00143)],
    "sd, winsorized": [(0.4413, 0.01323), (0.08462, 0.002268)],
    "sd, Box-Cox": [(0.5941, 0.008564), (0.03245, 0.001468)],
    "sd, Box-Cox, winsorized": [(0.4288, 0.01522), (0.07453, 0.002608)],
}
TABLE_F2: Coefficients = {
    "Mean": [(2.256, 0.04253), (-1.923, 0.00748), (-0.7297, 0.1371), (0.6353, 0.02411)],
    "Mean, Box-Cox": [(1.796, 0.05915), (-1.937, 0.0104), (-1.331, 0.1907), (0.7059, 0.03354)],
    "sd": [(0.598, 0.01311), (0.05197, 0.002307), (0.2236, 0.04227), (-0.01872, 0.007435)],
    "sd, Box-Cox": [(0.475, 0.03021), (0.06489, 0.005313), (0.3955, 0.09736), (-0.06081, 0.01712)],
}


def _tests(x: Floats, variants: list[dict[str, float]]) -> list[list[list[Floats]]]:
    """The transformed correlation Y and the paper's Z, by model and variant."""
    fits = [
        [fit(values, model, **variant) for variant in variants]
        for model, values in (("normal", x), ("boxcox", np.exp(x)))
    ]
    return [[[special.boxcox(1 - f.r, -0.1), f.statistic] for f in row] for row in fits]


def _summary(tests: Floats) -> list[Floats]:
    y, z = tests[..., 0, :], tests[..., 1, :]
    return [mean(y), sd(y), 100 * mean(special.ndtr(-z) < 0.05)]


def simulate(run: Run) -> Results:
    winsors: list[dict[str, float]] = [{}, {"winsor": 0.025}]
    fractions = [{"censored": fraction} for fraction in CENSORED]
    complete = run.normal_samples(SIZES, 100_000, lambda x: _tests(x, winsors), share=2 / 3)
    censored = run.normal_samples(SIZES, 10_000, lambda x: _tests(x, fractions), share=1 / 3)
    z_at_120 = complete[SIZES.index(120)][:, :, 1]
    return {
        # (batch, mean or sd or rejection rate, size, model, variant)
        "complete": replicate(_summary, complete),
        "censored": replicate(_summary, censored),
        "quantiles": np.quantile(z_at_120, special.ndtr(F3_SCORES), axis=-1),
    }


def _coefficient_rows(page: Section, table: Coefficients, found: Floats) -> list[list[str]]:
    """`found` is by batch, then row of the table, then term."""
    return [
        [name, *(page.compare(c, found[:, i, j], 3, error) for j, (c, error) in enumerate(terms))]
        for i, (name, terms) in enumerate(table.items())
    ]


def describe(results: Results) -> Section:
    page, size = Section("The test of normality"), np.log(np.array(SIZES) + 30)
    # Both become (batch, mean or sd or rejection rate, procedure, cell).
    complete = np.moveaxis(results["complete"], 2, -1).reshape(-1, 3, 4, len(SIZES))
    censored = np.moveaxis(results["censored"], 3, 2).reshape(-1, 3, 2, size.size * CENSORED.size)
    page.text(f"""
        Y is the Box-Cox transform of 1 − r with power −0.1, and L = ln(n + 30). The paper does not
        list its 13 sizes; ours are {", ".join(map(str, SIZES))}. Table F1 regresses Y's mean and
        sd on L, from 100,000 samples of each size. The paper's standard errors, which include the
        lack of fit of its lines, are used in marking differences.
    """)
    lines = regress(complete[:, :2], size).reshape(-1, 8, 2)
    page.table(["Line", "Intercept", "L"], _coefficient_rows(page, TABLE_F1, lines))
    page.text("Table F2 adds the fraction censored, f, from 10,000 samples of each size.")
    at, f = (grid.ravel() for grid in np.meshgrid(size, CENSORED, indexing="ij"))
    planes = regress(censored[:, :2], at, f, f * at).reshape(-1, 4, 4)
    page.table(["Plane", "Intercept", "L", "f", "f·L"], _coefficient_rows(page, TABLE_F2, planes))

    page.text("""
        What matters in use is how often the 5% test, with the paper's coefficients, rejects samples
        that fit. The paper's displayed formula for Z has ln(n), but its tables were fitted with
        ln(n + 30), and that is what we use.
    """)
    rates = [*np.moveaxis(complete[:, 2], 1, 0), *np.moveaxis(censored[:, 2], 1, 0)]
    names = [*PROCEDURES, "censored", "Box-Cox, censored"]
    page.table(
        ["Rejected, %", "Average", "Lowest cell", "Highest cell"],
        [
            [name, ours(mean(rate), 2), *(ours(rate[:, i], 2) for i in rate[0].argsort()[[0, -1]])]
            for name, rate in zip(names, rates, strict=True)
        ],
    )
    with page.figure("f3", "Figure F3: the quantiles of Z against normal ones") as axes:
        for i, quantiles in enumerate(results["quantiles"].reshape(-1, 4).T):
            axes.plot(F3_SCORES, quantiles, ".-", color=COLOURS[i], lw=1, label=PROCEDURES[i])
        axes.axline((0, 0), slope=1, color="grey", ls=":")
        axes.set(xlabel="Normal score", ylabel="Z", title="Figure F3: n = 120")
    low, high = min(rate[0].min() for rate in rates), max(rate[0].max() for rate in rates)
    page.finding = (
        f"With ln(n + 30), not the displayed ln(n), the 5% test rejects {low:.1f}% to {high:.1f}% "
        "of samples that fit."
    )
    return page

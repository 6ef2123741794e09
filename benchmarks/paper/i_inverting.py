"""Appendix I: the bias and the confidence interval of a limit taken back through Box-Cox."""

import numpy as np
from scipy import optimize, special

import qqarray as qq
from benchmarks.pages import COLOURS
from benchmarks.paper.page import Section, ours, points
from benchmarks.paper.simulation import Floats, Results, Run, Z, mean, regress, replicate

SIZES = (*range(40, 101, 10), 150, *range(200, 1001, 100))
_TRUE_LIMIT = np.exp(Z)


def _margin(size: float) -> float:
    """Half the 90% interval on the transformed scale, in sds, at an effective sample size."""
    return special.ndtri(0.95) * np.sqrt(1 / size + Z**2 / (2 * (size - 1)))


def _measure(x: Floats) -> list[Floats]:
    ri = qq.reference_interval(np.exp(x), "boxcox", axis=1, inference="published")
    assert ri.fit is not None
    covered = (ri.upper_ci.low <= _TRUE_LIMIT) & (ri.upper_ci.high >= _TRUE_LIMIT)
    miss = np.abs(ri.fit.zscore(_TRUE_LIMIT) - Z)
    return [100 * (ri.upper / _TRUE_LIMIT - 1), miss, miss <= _margin(x.shape[1]), covered]


def _summary(measured: Floats) -> list[list[float]]:
    rows = []
    for n, (error, miss, plain, corrected) in zip(SIZES, measured, strict=True):
        # The interval covers when its margin exceeds the miss, so 90% needs their 90th percentile.
        needed = np.quantile(miss, 0.9)
        size = optimize.brentq(lambda size, q: _margin(size) - q, 1.001, 100 * n, args=(needed,))
        finite = np.isfinite(error)
        bias = [mean(error[finite]), np.median(error), 100 * mean(~finite)]
        rows.append([size / n, 100 * mean(plain), 100 * mean(corrected), *bias])
    return rows


def simulate(run: Run) -> Results:
    """By batch and size: f, coverage without and with it, mean and median bias, infinite limits."""
    return {"summary": replicate(_summary, run.normal_samples(SIZES, 50_000, _measure))}


def describe(results: Results) -> Section:
    page, sizes = Section("Inverting Box-Cox"), np.array(SIZES)
    f, plain, corrected, bias, median, infinite = np.moveaxis(results["summary"], -1, 0)
    papers, curve = 0.68 - 5.09 / sizes, regress(f, -1 / sizes)
    page.text(f"""
        f is the fraction of n that makes the 90% CI on the upper limit cover 90% of the time, in
        50,000 lognormal samples of each size. The paper approaches it by stochastic approximation;
        we solve for it exactly on all the samples. Its list of sizes has {len(SIZES)} entries,
        though it counts twelve, and we use them all. Coverage and bias are in percent. The mean
        bias leaves out limits that are infinite, which are at most {infinite[0].max():.2g}% of any
        size's.
    """)
    page.table(
        ["n", "f", "Coverage, f = 1", "Coverage, the paper's f", "Mean bias", "Median bias"],
        [
            [
                *(n, f"{papers[i]:.3f} / {ours(f[:, i], 3)}"),
                *(ours(column[:, i], 2) for column in (plain, corrected, bias, median)),
            ]
            for i, n in enumerate(SIZES)
        ],
    )
    page.text(f"""
        Fitting f = a − b/n gives a = {page.compare(0.68, curve[:, 0], 2)} and
        b = {page.compare(5.09, curve[:, 1], 2)}. The paper calls the limit's bias too small to
        matter. The median bias is, at {np.abs(median[0]).max():.1f}% or less; but on data as skewed
        as these the mean bias is {bias[0, 0]:.1f}% at n = {SIZES[0]}, and
        {bias[0, SIZES.index(100)]:.1f}% at n = 100.
    """)
    with page.figure("i", "Figure I2, and the bias of the upper limit", 2) as (left, right):
        points(left, sizes, f, 0, "Ours")
        left.plot(sizes, papers, color=COLOURS[1], label="0.68 − 5.09/n")
        left.set(xlabel="n", ylabel="f", xscale="log", title="I2: the effective fraction")
        points(right, sizes, bias, 0, "Mean", "-")
        points(right, sizes, median, 1, "Median", "-")
        right.set(xlabel="n", ylabel="Bias, %", xscale="log", title="The upper limit's bias")
    page.finding = (
        f"We fit f = {curve[0, 0]:.2f} − {curve[0, 1]:.2f}/n (paper: 0.68 − 5.09/n). With the "
        f"paper's f, the 90% CI covers {corrected[0].min():.1f}% to {corrected[0].max():.1f}%."
    )
    return page

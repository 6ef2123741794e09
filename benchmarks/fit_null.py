"""Simulate the null distribution of the test of fit, and write its table into the package.

    python -m benchmarks.fit_null [KIND ...]

The run is seeded, and takes about 15 minutes of processor time. benchmarks/calibration checks the
result on other seeds. The sizes here are drawn at random, so it also checks other sizes.

Up to `EXACT_SIZE` values, samples go through the package itself. A larger sample is stood for by a
few hundred of its order statistics, drawn exactly and weighted by the ranks they represent: every
rank near the ends of the line, where the residuals are rough, and ever fewer towards its middle.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from rich.progress import track
from scipy import special
from scipy.interpolate import CubicSpline

from qqarray.backends.numpy.runner import BACKEND, run
from qqarray.backends.threads import set_num_threads
from qqarray.core.base.backend import Backend
from qqarray.core.base.observations import Observations
from qqarray.core.base.settings import Settings
from qqarray.core.line.calibrated.goodness import expected_misfit, measure_misfit
from qqarray.core.line.pipeline import bounds_of
from qqarray.core.line.solution import solve
from qqarray.core.models.families import null, t_distribution
from qqarray.core.sample.order import sorted_sample

SEED = 20_001
DESIGNS = 800
EXACT_SIZE = 500
SAMPLES = {"held": 16_000, "fitted": 16_000, "t_held": 10_000, "t_fitted": 20_000}
TAIL_TERMS = 5
CELL_SIZE = 2000


class Design(NamedTuple):
    n: int
    below: int
    above: int


class Draws(NamedTuple):
    log_ratio: np.ndarray
    shape: np.ndarray
    shape_fitted: np.ndarray
    expected_misfit: np.ndarray


def draw_design(rng: np.random.Generator) -> Design:
    n = round(7 * (1.2 * null.MAX_SIZE / 7) ** (rng.random() ** 1.25))

    def end() -> int:
        few = int((0.12 * n + 2) ** rng.random())
        return int(rng.choice([0, few, int(0.9 * n * rng.random())], p=[0.35, 0.35, 0.3]))

    while True:
        below = end()
        above = below if rng.random() < 0.15 else end()
        if n - below - above >= max(7, 0.08 * n):
            return Design(n, below, above)


def draw_tails(rng: np.random.Generator, kind: str, count: int) -> np.ndarray:
    """True values of ν. The estimate is conditioned on, but in a small sample this matters too."""
    if kind == "t_held":
        return 1 / np.maximum(rng.random(count) ** 2, 1e-3)
    widest = rng.choice([0, 0.28, 1], count, p=[0.15, 0.73, 0.12])
    return 1 / np.maximum(widest * rng.random(count), 1e-3)


def _kernel(bk: Backend, data: Observations, settings: Settings) -> Draws:
    solution = solve(bk, sorted_sample(bk, data, settings.winsor), settings, bounds_of(data))
    misfit, errors = measure_misfit(bk, solution, settings)
    expected = expected_misfit(bk, errors, misfit.shape_fitted) + 0 * misfit.value
    log_ratio = np.log(np.maximum(misfit.value, bk.eps(expected) ** 2) / expected)
    return Draws(log_ratio, solution.shape, misfit.shape_fitted, expected)


def through_package(kind: str, design: Design, x: np.ndarray, nu: np.ndarray | None) -> Draws:
    """`x` holds a sorted sample in each row."""
    lod, uloq = x[:, [design.below]], x[:, [design.n - 1 - design.above]]
    held = nu[:, None] if kind == "t_held" and nu is not None else None
    model = {"held": "normal", "fitted": "manly"}.get(kind, "t")
    data = Observations(x, lod, uloq, shape_low=held, shape_high=held)
    return run(_kernel, data, Settings(model, fixed_shape=held is not None), 1)


def exact_draws(rng: np.random.Generator, kind: str, design: Design) -> Draws:
    shape = SAMPLES[kind], design.n
    if not kind.startswith("t"):
        return through_package(kind, design, np.sort(rng.standard_normal(shape)), None)
    nu = draw_tails(rng, kind, shape[0])
    return through_package(kind, design, np.sort(rng.standard_t(nu[:, None], shape)), nu)


def thinned_ranks(design: Design) -> tuple[np.ndarray, np.ndarray]:
    first, last = design.below + 1, design.n - design.above
    ranks = [first]
    while ranks[-1] < last:
        depth = min(ranks[-1], design.n + 1 - ranks[-1])
        ranks.append(min(ranks[-1] + max(1, min(depth // 8, (last - first) // 60)), last))
    edges = np.array([first - 1, *ranks, last + 1])
    return edges[1:-1], (edges[2:] - edges[:-2]) / 2


def thinned_draws(rng: np.random.Generator, kind: str, design: Design) -> Draws:
    ranks, weights = thinned_ranks(design)
    count = SAMPLES[kind]
    gaps = rng.standard_gamma(np.diff([0, *ranks, design.n + 1]), (count, len(ranks) + 1))
    drawn = special.ndtri(np.cumsum(gaps, axis=1)[:, :-1] / gaps.sum(axis=1, keepdims=True))
    all_scores = special.ndtri((np.arange(design.n) + 0.5) / design.n)
    scores = all_scores[ranks - 1]

    def direction(x: np.ndarray) -> np.ndarray:
        centred = (x - (x @ weights)[..., None] / weights.sum()) * np.sqrt(weights)
        return centred / np.linalg.norm(centred, axis=-1, keepdims=True)

    if not kind.startswith("t"):
        x = direction(drawn)
        misfit = 1 - (x @ direction(scores)) ** 2
        if kind == "fitted":
            square = direction(drawn**2)
            bend = square - x * np.vecdot(x, square)[:, None]
            misfit -= (bend @ direction(scores)) ** 2 / np.vecdot(bend, bend)
        expected = through_package(kind, design, all_scores[None, :], None).expected_misfit
        return Draws(np.log(misfit / expected), misfit, np.ones(count, bool), expected)

    def t_scores(z: np.ndarray, nu: np.ndarray) -> np.ndarray:
        # A spline in z for each ν is many times quicker than the quantile of every value.
        grid = np.linspace(-8, 8, 800)
        return CubicSpline(grid, t_distribution.from_normal(BACKEND, grid, nu[:, None]), axis=1)(z)

    def expected_at(which: str, theta: np.ndarray) -> np.ndarray:
        nodes = np.linspace(ends[0] + 1e-3, ends[1] - 1e-3, 9)
        nu = t_distribution.nu_of(BACKEND, nodes)
        ideal = through_package(which, design, t_scores(all_scores, nu), nu)
        return np.exp(CubicSpline(nodes, np.log(ideal.expected_misfit))(theta))

    ends = t_distribution.theta_of(BACKEND, np.array([1000.0, 1.0]))
    tails = draw_tails(rng, kind, count // 200)
    groups = zip(np.split(drawn, len(tails)), tails, strict=True)
    x = direction(np.concatenate([t_scores(z, np.array([nu]))[0] for z, nu in groups]))
    if kind == "t_held":
        nu = np.repeat(tails, 200)
        misfit = 1 - np.vecdot(x, np.repeat(direction(t_scores(scores, tails)), 200, axis=0)) ** 2
        expected = expected_at(kind, t_distribution.theta_of(BACKEND, nu))
        return Draws(np.log(misfit / expected), nu, np.zeros(count, bool), expected)

    nodes, fine = chebyshev.chebpts1(36), np.linspace(-1, 1, 1200)
    theta_at = np.polynomial.Polynomial([ends.mean(), (ends[1] - ends[0]) / 2])
    at_nodes = direction(t_scores(scores, t_distribution.nu_of(BACKEND, theta_at(nodes))))
    refine = chebyshev.chebvander(fine, 35) @ np.linalg.inv(chebyshev.chebvander(nodes, 35))
    r = (x @ at_nodes.T) @ refine.T
    best = r.argmax(axis=1)
    theta, inside = theta_at(fine[best]), (best > 0) & (best < len(fine) - 1)
    expected = np.where(inside, expected_at(kind, theta), expected_at("t_held", theta))
    misfit = 1 - r[np.arange(count), best] ** 2
    return Draws(np.log(misfit / expected), t_distribution.nu_of(BACKEND, theta), inside, expected)


class Cell(NamedTuple):
    kind: str
    design: Design
    nu: float
    size: int
    knots: np.ndarray


def simulate(job: tuple[str, int]) -> list[Cell]:
    kind, index = job
    set_num_threads(1)
    rng = np.random.default_rng([SEED, list(SAMPLES).index(kind), index])
    design = draw_design(rng)
    draws = (exact_draws if design.n <= EXACT_SIZE else thinned_draws)(rng, kind, design)

    def cell(name: str, rows: np.ndarray) -> Cell:
        levels = special.ndtr(null.KNOT_SCORES)
        knots = np.quantile(draws.log_ratio[rows], levels, method="normal_unbiased")
        nu = 1 / np.mean(1 / draws.shape[rows]) if kind.startswith("t") else np.inf
        return Cell(name, design, float(nu), len(rows), knots)

    rows = np.flatnonzero(draws.shape_fitted | kind.endswith("held"))
    if not kind.startswith("t"):
        return [cell(kind, rows)]
    rows = rows[np.argsort(draws.shape[rows])]
    cells = [cell(kind, part) for part in np.array_split(rows, max(len(rows) // CELL_SIZE, 1))]
    light_tailed = np.flatnonzero(~draws.shape_fitted & (draws.shape > 2))
    if kind == "t_fitted" and len(light_tailed) > 400:
        cells.append(cell("t_bound", light_tailed))
    return cells


def regress(cells: list[Cell], tail_terms: int) -> np.ndarray:
    # A design's mirror image has the same null distribution.
    designs = [d for c in cells for d in (c.design, (c.design.n, c.design.above, c.design.below))]
    terms = null.design_terms(BACKEND, *np.array(designs, float).T[:, :, None])
    nu, size, knots = (np.repeat([c[i] for c in cells], 2, axis=0) for i in (2, 3, 4))
    tails = null.tail_terms(BACKEND, nu[:, None], tail_terms)
    x = (terms[:, :, None] * tails[:, None, :]).reshape(len(terms), -1)
    weighted = x.T * (size / size.mean())
    hat = np.linalg.solve(weighted @ x + 3e-3 * np.eye(x.shape[1]), weighted)
    # Each gap is fitted from the previous fitted knot, so that their errors do not add up.
    columns = [hat @ knots[:, 0]]
    reached = x @ columns[0]
    for previous, knot in zip(knots.T, knots.T[1:], strict=False):
        column = hat @ np.log(knot - previous)
        for _ in range(3):
            column += hat @ ((knot - reached) / np.exp(x @ column) - 1).clip(-2, 2)
        columns.append(column)
        reached = reached + np.exp(x @ column)
    return np.stack(columns, axis=-1).reshape(terms.shape[1], tail_terms, -1)


def main(kinds: list[str]) -> None:
    jobs = [(kind, index) for kind in kinds for index in range(DESIGNS)]
    with ProcessPoolExecutor() as pool:
        results = track(pool.map(simulate, jobs, chunksize=4), "Simulating", total=len(jobs))
        cells = [cell for result in results for cell in result]
    table = json.loads(null.TABLE.read_text()) if null.TABLE.exists() else {}
    for kind in sorted({cell.kind for cell in cells}):
        tail_terms = TAIL_TERMS if kind in ("t_held", "t_fitted") else 1
        table[kind] = regress([c for c in cells if c.kind == kind], tail_terms).round(5).tolist()
    lines = (f'"{kind}":{json.dumps(table[kind], separators=(",", ":"))}' for kind in sorted(table))
    null.TABLE.write_text("{" + ",\n".join(lines) + "}\n")


if __name__ == "__main__":
    main(sys.argv[1:] or list(SAMPLES))

"""How far float32 moves the limits, on real analytes and on ever narrower ones."""

from pathlib import Path

import jax
import numpy as np

import qqarray as qq

from ..pages import markdown
from ..populations.sources import real

METHODS = "local", "boxcox", "nonparametric"
SPREADS = 1e-2, 1e-3, 2e-4, 5e-5, 1e-6


def table(path: Path) -> str:
    rng = np.random.default_rng(0)
    draws = np.hstack([each.draw(rng, (120, 20)) for each in real(path).values()])
    samples = {"Real analytes": draws}
    for spread in SPREADS:
        samples[f"Normal, CV {spread:.4%}"] = 140 * rng.normal(1, spread, draws.shape)
    rows = [[name, *(_cell(x, method) for method in METHODS)] for name, x in samples.items()]
    return markdown(["n = 120", *(f"`{method}`" for method in METHODS)], rows)


def _cell(x: np.ndarray, method: str) -> str:
    """The largest error of a limit over its CI's width, and the share flagged."""
    exact = qq.reference_interval(x, method)
    rough = jax.device_get(qq.reference_interval(jax.numpy.asarray(x, np.float32), method))
    errors = np.abs(np.array([rough.lower - exact.lower, rough.upper - exact.upper]))
    widths = np.array([ci.high - ci.low for ci in (exact.lower_ci, exact.upper_ci)])
    worst = np.nanmax(errors[widths > 0] / widths[widths > 0])
    flagged = np.mean(rough.status & qq.Status.LOW_PRECISION != 0)
    return f"{worst:.1g}" + (f", {flagged:.0%} flagged" if flagged else "")

"""The workloads, and how each is timed."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import track
from scipy import stats

import qqarray as qq

SUBJECTS, ANALYTES, ROUNDS = 120, 10_000, 20
R_ANALYTES, SINGLE_CALLS = 1_000, 100
Work = Callable[[], Any]

_PEAK_MEMORY = """
import resource, sys, numpy as np, qqarray as qq
x = np.random.default_rng(0).lognormal(3, 0.4, (120, 1_000_000))
assert np.isfinite(qq.reference_interval(x, "boxcox").upper).all()
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / x.nbytes)
"""
_IMPORT = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"


def lognormal(subjects: int = SUBJECTS, analytes: int = ANALYTES) -> np.ndarray:
    return np.random.default_rng(0).lognormal(3, 0.4, (subjects, analytes))


def interval(x: Any, model: str = "boxcox", **options: Any) -> Work:
    return partial(qq.reference_interval, x, model, **options)


def scipy_loop(x: np.ndarray) -> Work:
    """Each call takes the next share of the analytes, so the rounds between them fit every one."""
    shares = cycle(np.split(np.ascontiguousarray(x.T), ROUNDS))
    return lambda: [stats.boxcox_normmax(analyte) for analyte in next(shares)]


def on_one_thread(work: Work) -> None:
    qq.set_num_threads(1)
    work()
    qq.set_num_threads(None)


def numpy_workloads(x: np.ndarray) -> dict[str, Work]:
    rng, singles = np.random.default_rng(1), np.ascontiguousarray(x.T[:SINGLE_CALLS])
    gaps = np.where(rng.random(x.shape) < 0.05, np.nan, x)
    return {
        "scipy": scipy_loop(x),
        "floor": lambda: (np.sort(x, axis=0), np.log(x), np.exp(x)),
        "boxcox": interval(x),
        "one thread": partial(on_one_thread, interval(x)),
        "censored": interval(gaps, lod=np.quantile(x, 0.1)),
        "rounded": interval(x.round()),
        **{model: interval(x, model) for model in ("normal", "manly", "glog", "t")},
        "glog, both signs": interval(np.sinh(1 + rng.standard_normal(x.shape)), "glog"),
        "singles": lambda: [qq.reference_interval(analyte, "boxcox") for analyte in singles],
        "more analytes": interval(lognormal(analytes=10 * ANALYTES)),
        "more values": interval(lognormal(subjects=10 * SUBJECTS)),
    }


def jax_workload(x: np.ndarray) -> tuple[Work, float]:
    """The compiled job on JAX's default device, and the seconds that tracing and compiling took."""
    import jax

    with jax.enable_x64(True):
        on_device = jax.device_put(x).block_until_ready()
        start = time.perf_counter()
        compiled = jax.jit(lambda x: qq.reference_interval(x, "boxcox")).lower(on_device).compile()
        seconds = time.perf_counter() - start

    def work() -> Any:
        with jax.enable_x64(True):
            return jax.block_until_ready(compiled(on_device))

    return work, seconds


def in_turn(workloads: dict[str, Work]) -> dict[str, float]:
    """Median seconds. Taking turns spreads any change in the machine's pace over all of them."""
    seconds = np.zeros((ROUNDS + 1, len(workloads)))
    for turn in track(
        range(ROUNDS + 1), "Timing", console=Console(stderr=True), auto_refresh=False
    ):
        for place, work in enumerate(workloads.values()):
            start = time.perf_counter()
            work()
            seconds[turn, place] = time.perf_counter() - start
    medians = dict(zip(workloads, np.median(seconds[1:], axis=0), strict=True))
    return medians | {"scipy": medians["scipy"] * ROUNDS}


def r_peers(x: np.ndarray) -> dict[str, float]:
    """Seconds for all the analytes, scaled up from some of them. Empty without R."""
    if shutil.which("Rscript") is None:
        print("R is not installed, so its peers are left out; see docs/r.md.", file=sys.stderr)
        return {}
    with tempfile.TemporaryDirectory() as folder:
        x.T[:R_ANALYTES].tofile(path := Path(folder, "values"))
        said = subprocess.check_output(["Rscript", Path(__file__).with_name("peers.R"), path])
    return {k: float(s) * ANALYTES for k, s in zip(("mass", "car"), said.split(), strict=True)}


def _in_new_process(code: str) -> float:
    return float(subprocess.check_output([sys.executable, "-c", code]))


def peak_memory() -> float:
    """The whole process's, input included, over the size of the input."""
    return _in_new_process(_PEAK_MEMORY)


def import_ratio() -> float:
    modules = "qqarray", "scipy.special"
    seconds = [[_in_new_process(_IMPORT.format(name)) for name in modules] for _ in range(ROUNDS)]
    ours, theirs = np.median(seconds, axis=0)
    return ours / theirs

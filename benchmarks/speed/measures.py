"""The workloads, and how each is timed."""

import logging
import os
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
import pandas as pd
from coreforecast.grouped_array import GroupedArray
from coreforecast.scalers import LocalBoxCoxScaler
from rich.console import Console
from rich.progress import track
from scipy import stats

import qqarray as qq
from benchmarks.pages import ROOT
from benchmarks.populations.sources import Population

SUBJECTS, ANALYTES, ROUNDS = 120, 10_000, 15
# The slow jobs fit only some of the analytes, and their times are scaled up.
SCIPY_ANALYTES, R_ANALYTES, ROBUST_ANALYTES, SINGLE_CALLS = 100, 1_000, 1_000, 100
GROUPS = 3_000
TAILS = [0.025, 0.975]
Work = Callable[[], Any]

_PEAK_MEMORY = """
import resource, sys, numpy as np, qqarray as qq
x = np.random.default_rng(0).lognormal(3, 0.4, (120, 1_000_000))
assert np.isfinite(qq.reference_interval(x).upper).all()
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / x.nbytes)
"""
_IMPORT = "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"


def lognormal(subjects: int = SUBJECTS, analytes: int = ANALYTES) -> np.ndarray:
    return np.random.default_rng(0).lognormal(3, 0.4, (subjects, analytes))


def drawn(populations: list[Population], subjects: int, analytes: int) -> np.ndarray:
    """Analytes from each population in turn."""
    rng, x = np.random.default_rng(0), np.empty((subjects, analytes))
    for place, population in enumerate(populations):
        columns = x[:, place :: len(populations)]
        columns[:] = population.draw(rng, columns.shape)
    return x


def with_gaps(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """5% missing, and detection limits that censor 15% of a fifth of the analytes."""
    rng = np.random.default_rng(1)
    lod = np.where(rng.random(x.shape[1]) < 0.2, np.quantile(x, 0.15, axis=0), np.nan)
    return np.where(rng.random(x.shape) < 0.05, np.nan, x), lod


def interval(x: Any, model: str = "local", **options: Any) -> Work:
    return partial(qq.reference_interval, x, model, **options)


def scipy_loop(x: np.ndarray) -> Work:
    """Each call takes the next `SCIPY_ANALYTES`."""
    shares = cycle(np.split(np.ascontiguousarray(x.T), ANALYTES // SCIPY_ANALYTES))
    return lambda: [stats.boxcox_normmax(analyte) for analyte in next(shares)]


def coreforecast_job(x: np.ndarray) -> Work:
    """A compiled search for each analyte's Box-Cox power, on every core."""
    edges = np.arange(0, x.size + 1, len(x), dtype=np.int32)
    series = GroupedArray(x.T.ravel(), edges, num_threads=os.cpu_count())
    return lambda: LocalBoxCoxScaler("loglik", lower=-3, upper=3).fit(series)


def on_one_thread(work: Work) -> None:
    qq.set_num_threads(1)
    work()
    qq.set_num_threads(None)


def array_workloads(populations: list[Population]) -> dict[str, Work]:
    x, smooth = drawn(populations, SUBJECTS, ANALYTES), lognormal()
    gaps, lod = with_gaps(x)
    singles, long = np.ascontiguousarray(x.T[:SINGLE_CALLS]), drawn(populations[:1], 10**6, 1)
    one_rounded = np.column_stack([smooth[:, 0].round(), smooth[:, 1:]])
    return {
        "scipy": scipy_loop(smooth),
        "coreforecast": coreforecast_job(smooth),
        "harrell-davis": partial(stats.quantile, x.T, TAILS, method="harrell-davis", axis=-1),
        "quantile": partial(np.quantile, x, TAILS, axis=0),
        "quantile singles": lambda: [np.quantile(analyte, TAILS) for analyte in singles],
        **{model: interval(x, model) for model in ("local", "boxcox")},
        **{f"{model} gaps": interval(gaps, model, lod=lod) for model in ("local", "boxcox", "t")},
        "one thread": partial(on_one_thread, interval(x)),
        "smooth": interval(smooth, "boxcox"),
        "one rounded": interval(one_rounded, "boxcox"),
        "robust": interval(x[:, :ROBUST_ANALYTES], "robust"),
        "singles": lambda: [qq.reference_interval(analyte) for analyte in singles],
        "more analytes": interval(drawn(populations, SUBJECTS, 10 * ANALYTES)),
        "more values": interval(drawn(populations, 10 * SUBJECTS, ANALYTES)),
        "long": interval(long),
        "long sort": partial(np.sort, long, axis=0),
    }


def table_workloads(populations: list[Population]) -> dict[str, Work]:
    x = drawn(populations, SUBJECTS, ANALYTES)
    gaps, lod = with_gaps(x)
    frame = pd.DataFrame(gaps).add_prefix("a")
    limits = pd.Series(lod, frame.columns).dropna().to_dict()
    groups = drawn(populations[:1], SUBJECTS, GROUPS)
    long = pd.DataFrame({"group": np.tile(np.arange(GROUPS), SUBJECTS), "a": groups.ravel()})
    logging.getLogger("qqarray").setLevel(logging.ERROR)
    return {
        "table": partial(qq.reference_table, pd.DataFrame(x).add_prefix("a")),
        "table gaps": partial(qq.reference_table, frame, lod=limits),
        "groups": partial(qq.reference_table, long, by="group"),
        "columns": partial(qq.reference_table, pd.DataFrame(groups).add_prefix("a")),
    }


def jax_workload(x: np.ndarray, model: str) -> tuple[Work, float]:
    """The compiled job on JAX's default device, and the seconds that tracing and compiling took."""
    import jax

    with jax.enable_x64(True):
        on_device = jax.device_put(x).block_until_ready()
        start = time.perf_counter()
        compiled = jax.jit(lambda x: qq.reference_interval(x, model)).lower(on_device).compile()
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
    fitted = {"scipy": SCIPY_ANALYTES, "robust": ROBUST_ANALYTES}
    fitted |= dict.fromkeys(["singles", "quantile singles"], SINGLE_CALLS)
    return {key: took * ANALYTES / fitted.get(key, ANALYTES) for key, took in medians.items()}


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
    modules = "qqarray.api", "scipy.special"
    seconds = [[_in_new_process(_IMPORT.format(name)) for name in modules] for _ in range(ROUNDS)]
    ours, theirs = np.median(seconds, axis=0)
    return ours / theirs


def _seconds_of(*arguments: str, **settings: str) -> float:
    """One run of Python, from start to exit."""
    start, command = time.perf_counter(), [sys.executable, *arguments]
    subprocess.run(command, cwd=ROOT, env=os.environ | settings, check=True, capture_output=True)
    return time.perf_counter() - start


def help_ratio() -> float:
    commands = ["-m", "qqarray", "fit", "--help"], ["-c", "import numpy"]
    ours, theirs = np.median([[_seconds_of(*c) for c in commands] for _ in range(ROUNDS)], axis=0)
    return ours / theirs


def command_on_jax() -> list[float]:
    """Seconds for the command on JAX: with nothing compiled, and the median of three more."""
    command = ["-m", "qqarray", "fit", "examples/panel.csv", "--by", "sex", "--backend", "jax"]
    with tempfile.TemporaryDirectory() as cache:
        seconds = [
            _seconds_of(*command, XDG_CACHE_HOME=cache, JAX_PLATFORMS="cpu") for _ in range(4)
        ]
    return [seconds[0], float(np.median(seconds[1:]))]

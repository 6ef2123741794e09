"""Time reference intervals against their peers in one run, and write docs/speed.md."""

import argparse
from importlib.metadata import version
from pathlib import Path

import jax
import numpy as np

from benchmarks.pages import fill, machine, markdown
from benchmarks.populations.sources import laboratory_like, real
from benchmarks.speed import measures

JOBS = {
    "scipy": "`scipy.stats.boxcox_normmax` loop",
    "car": "R: `car::powerTransform` loop",
    "mass": "R: `MASS::boxcox` loop",
    "coreforecast": "coreforecast's `LocalBoxCoxScaler`",
    "harrell-davis": "`scipy.stats.quantile`, Harrell-Davis",
    "quantile": "`np.quantile`",
    "quantile singles": "… one analyte a call",
    "local": "**The default, `local`**",
    "one thread": "… on one thread",
    "local gaps": "… with gaps",
    "singles": "… one analyte a call",
    "jax local": "… jitted JAX on the CPU",
    "table": "`reference_table(frame)`",
    "table gaps": "… with gaps",
    "boxcox": "`boxcox`, with CIs and P",
    "boxcox gaps": "… with gaps",
    "smooth": "… on smooth values",
    "jax boxcox": "… jitted JAX on the CPU",
    "t gaps": "`t`, with gaps",
    "robust": "`robust`",
}
RATIOS = {
    "One analyte a call": ("singles", "quantile singles", "`np.quantile` of one"),
    "Ten times the analytes": ("more analytes", "local", "the time"),
    "Ten times the values": ("more values", "local", "the time"),
    "One analyte of a million values": ("long", "long sort", "its sort"),
    "3,000 groups": ("groups", "columns", "3,000 analytes"),
    "One rounded analyte among smooth ones, `boxcox`": ("one rounded", "smooth", "the time"),
}


def times_table(seconds: dict[str, float], jobs: dict[str, str]) -> str:
    rows = []
    for key in (key for key in jobs if key in seconds):
        ratios = seconds[key] / seconds["quantile"], seconds["scipy"] / seconds[key]
        shown = [f"{ratio:,.{int(ratio < 20)}f}" for ratio in ratios]
        rows.append([jobs[key], f"{1000 * seconds[key]:,.0f}", *shown])
    titles = [
        "Job",
        "Milliseconds",
        "Times as long as `np.quantile`",
        "Times as fast as SciPy's loop",
    ]
    return markdown(titles, rows)


def on_device(x: np.ndarray) -> None:
    workloads = {"scipy": measures.scipy_loop(measures.lognormal()), "local": measures.interval(x)}
    workloads["quantile"] = lambda: np.quantile(x, measures.TAILS, axis=0)
    jobs = {key: JOBS[key] for key in workloads}
    for dtype in ("float64", "float32"):
        workloads[dtype], compiling = measures.jax_workload(x.astype(dtype), "local")
        jobs[dtype] = f"… {jax.devices()[0].device_kind}, {dtype} ({compiling:.1f} s to compile)"
    print(times_table(measures.in_turn(workloads), jobs))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument(
        "adults", type=Path, nargs="?", help="real results to draw from; else they are simulated"
    )
    parser.add_argument(
        "--device", action="store_true", help="time JAX's default device; leaves docs/ alone"
    )
    asked = parser.parse_args()
    populations = list((real(asked.adults) if asked.adults else laboratory_like(64, 0)).values())
    x = measures.drawn(populations, measures.SUBJECTS, measures.ANALYTES)
    if asked.device:
        on_device(x)
        return

    jax.config.update("jax_platforms", "cpu")
    # A child's peak memory starts from its parent's, so this goes before the large arrays.
    memory, importing = measures.peak_memory(), measures.import_ratio()
    helping = measures.help_ratio()
    first, second = measures.command_on_jax()
    workloads = measures.array_workloads(populations) | measures.table_workloads(populations)
    compiling = {}
    for model in ("local", "boxcox"):
        workloads[f"jax {model}"], compiling[model] = measures.jax_workload(x, model)
    seconds = measures.in_turn(workloads) | measures.r_peers(measures.lognormal())

    costs = [[case, f"{seconds[a] / seconds[b]:.1f} × {of}"] for case, (a, b, of) in RATIOS.items()]
    costs += [
        ["Peak memory, 1,000,000 analytes", f"{memory:.2f} × the input, which it includes"],
        ["Importing the array functions", f"{importing:.1f} × `scipy.special`"],
        ["`qqarray fit --help`", f"{helping:.1f} × `python -c 'import numpy'`"],
        ["Compiling `local`; `boxcox`", "{:.1f} s; {:.1f} s".format(*compiling.values())],
        ["The demo with `--backend jax`; again", f"{first:.1f} s; {second:.1f} s"],
    ]
    versions = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "JAX"))
    source = f"drawn from {asked.adults.name}" if asked.adults else "simulated"
    heading = f"On {machine()}, with {versions}; values {source}."
    times = f"{heading}\n\n{times_table(seconds, JOBS)}"
    fill("speed.md", {"times": times, "costs": markdown(["Case", "Costs"], costs)})


if __name__ == "__main__":
    main()

"""Signed limits on real populations with two peaks, zeros, coarse steps or detection limits."""

from pathlib import Path

import numpy as np
import pandas as pd

import qqarray as qq
from benchmarks.pages import markdown
from benchmarks.populations.sources import listed

SIZE, SAMPLES = 120, 1_000


def awkward_table(path: Path) -> str:
    rng, rows = np.random.default_rng(0), []
    for name, levels in pd.read_csv(path).groupby("population"):
        values, lod = levels["value"].repeat(levels["count"]).to_numpy(), levels["lod"].iloc[0]
        population = listed(values)
        frame = pd.DataFrame(population.draw(rng, (SIZE, SAMPLES))).add_prefix("x")
        table = qq.reference_table(frame, literal=True, lod=None if np.isnan(lod) else lod)
        # A censored result is never called low.
        low = (values[:, None] < table["lower_reported"].to_numpy() - 1e-9) & ~(values < lod)[
            :, None
        ]
        high = values[:, None] > table["upper_reported"].to_numpy() + 1e-9
        covers = []
        for end, p in [("lower", 0.025), ("upper", 0.975)]:
            truth = population.percentile(p)
            holds = (table[f"{end}_ci_low"] <= truth) & (truth <= table[f"{end}_ci_high"])
            is_scored = truth > np.fmax(lod, values.min() + 3 * population.step)
            covers.append(f"{holds.mean():.0%}" if is_scored else "–")
        checked = table["status"].str.contains("CHECK_DATA").mean()
        flags = f"{low.mean():.1%}, {high.mean():.1%}"
        rows.append([str(name).replace("_", " "), flags, ", ".join(covers), f"{checked:.0%}"])
    return markdown([f"n = {SIZE}", "Flags: low, high", "Covers", "`CHECK_DATA`"], rows)

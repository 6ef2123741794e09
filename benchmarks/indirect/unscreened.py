"""Indirect limits on whole real populations, against the percentiles of their healthy members."""

from pathlib import Path

import numpy as np
import pandas as pd

import qqarray as qq

from ..pages import markdown
from .people import FAILED, FAR_OFF, People
from .sets import Z


def _error(healthy: People, limits: list[float], lod: float) -> float:
    """Beside a detection limit, only the upper limit is scored."""
    distance = np.fmin(np.abs(healthy.score(np.array(limits, float)) - [-Z, Z]), FAILED)
    return float(distance.mean() if np.isnan(lod) else distance[1])


def tables(folder: Path) -> dict[str, str]:
    peers, sets = pd.read_csv(folder / "unscreened_peers.csv"), []
    for name, levels in pd.read_csv(folder / "unscreened.csv").groupby("set"):
        everyone, healthy = (levels["value"].repeat(levels[c]) for c in ["everyone", "healthy"])
        people, lod = People(healthy.to_numpy()), levels["lod"].iloc[0]
        ri = qq.reference_interval(everyone.to_numpy(), "indirect", lod=lod)
        errors = {"ours": _error(people, [ri.lower, ri.upper], lod)}
        for each in peers[peers["set"] == name].itertuples():
            errors[each.peer] = _error(people, [each.lower, each.upper], lod)
        sets.append(errors | {"is_ok": not ri.status & ~qq.Status.EXTRAPOLATED})
    found, rows = pd.DataFrame(sets), []
    for peer in ["reflimR", "refineR"]:
        gave_limits = found[found[peer] < FAILED]
        failed = (found[peer] >= FAILED).sum()
        means = (f"{gave_limits[who].mean():.3f}" for who in [peer, "ours"])
        rows.append([peer, len(gave_limits), *means, failed])
    table = markdown(["Peer", "Sets", "Its error", "Ours", "Further sets that it failed on"], rows)
    trusted = found["ours"][found["is_ok"]]
    far = f"Of our {len(trusted)} sets with `OK`, {(trusted > FAR_OFF).sum()} are off by over"
    return {"unscreened": f"{table}\n\n{far} {FAR_OFF}."}

"""Indirect limits on real healthy people, with real patients' results mixed in.

Each analyte and sex of NHANES's adults is a healthy population, whose percentiles are the truth.
"""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

import qqarray as qq

from ..pages import markdown
from .sets import Z

SHARES = [0.1, 0.2, 0.3]
FAILED, FAR_OFF = 5.0, 0.5  # in healthy sds


class People:
    """Healthy results. Each stands for all of its last decimal's step."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        fitting = [d for d in range(4) if np.isclose(values, values.round(d), 0, 1e-9).mean() > 0.9]
        self.decimals = min(fitting, default=4)
        levels, counts = np.unique(values.round(self.decimals), return_counts=True)
        half = 0.4999 / 10**self.decimals
        self.edges = np.stack([levels - half, levels + half], axis=1).ravel()
        self.below = np.stack([counts.cumsum() - counts, counts.cumsum()], axis=1).ravel()
        lower, self.median, upper = np.interp(
            np.array([0.025, 0.5, 0.975]) * len(values), self.below, self.edges
        )
        self.limits = np.array([lower, upper])
        # The Box-Cox scale on which the true limits lie equally far from the median.
        ratios = np.maximum(self.limits / self.median, 1e-3)
        self.power = optimize.brentq(lambda power: special.boxcox(ratios, power).sum(), -40, 40)
        self.sd = special.boxcox(ratios[1], self.power) / Z

    def score(self, x: np.ndarray) -> np.ndarray:
        return special.boxcox(np.maximum(x / self.median, 1e-9), self.power) / self.sd

    def error(self, limits: np.ndarray) -> float:
        distance = np.minimum(np.abs(self.score(limits) - [-Z, Z]), 2 * FAILED)
        return float(np.fmin(distance.mean(), FAILED))

    def flagged(self, limits: np.ndarray) -> float:
        return 1 - float(np.diff(np.interp(limits, self.edges, self.below))[0]) / len(self.values)


class Mixed(NamedTuple):
    is_tuning: bool
    """Whether the method's constants were chosen on this analyte."""
    healthy: People
    x: np.ndarray

    @property
    def key(self) -> str:
        """As the peers' file names the set."""
        ordered = np.sort(np.rint(self.x * 1e4)).astype("<i8")
        return f"{len(ordered)}-{zlib.crc32(ordered.tobytes()):08x}"


def mixtures(folder: Path) -> Iterator[Mixed]:
    """The seeds are those of the sets that the peers were run on."""
    adults, patients = (pd.read_csv(folder / n) for n in ["nhanes_adults.csv", "patients.csv.gz"])
    for place, name in enumerate(adults.columns.drop(["sex", "age"])):
        for sex, group in adults.groupby("sex"):
            healthy = People(group[name].dropna().to_numpy(float))
            yield Mixed(place % 2 == 0, healthy, healthy.values)
            own = (patients["analyte"] == name) & patients["sex"].isin([sex, "any"])
            for share in SHARES if own.any() else []:
                rng = np.random.default_rng(zlib.crc32(repr((name, sex, share)).encode()))
                count = round(len(healthy.values) * share / (1 - share))
                ill = np.resize(rng.permutation(patients["value"][own].to_numpy()), count)
                yield Mixed(
                    place % 2 == 0, healthy, np.r_[healthy.values, ill.round(healthy.decimals)]
                )


def measure(sets: list[Mixed]) -> pd.DataFrame:
    x = pd.concat([pd.Series(each.x) for each in sets], axis=1).to_numpy()
    found, rows = qq.reference_interval(x, "indirect").to_frame(), []
    for each, (_, row) in zip(sets, found.iterrows(), strict=True):
        limits, low, high = (
            row[[f"lower{part}", f"upper{part}"]].to_numpy(float)
            for part in ["", "_ci_low", "_ci_high"]
        )
        people = each.healthy
        rows.append(
            {
                "key": each.key,
                "is_tuning": each.is_tuning,
                "error": people.error(limits),
                "flagged": people.flagged(limits),
                "covers": np.mean((low <= people.limits) & (people.limits <= high)),
                "width": np.minimum(people.score(high) - people.score(low), 2 * FAILED).mean(),
                "is_ok": row["status"] == "OK",
            }
        )
    return pd.DataFrame(rows)


def _ours(found: pd.DataFrame) -> str:
    parts = {
        "All": found,
        "Tuned on": found[found.is_tuning],
        "The others": found[~found.is_tuning],
    }
    rows = [
        [
            name,
            len(part),
            f"{part.error.mean():.3f}",
            f"{part.flagged.mean():.1%}",
            f"{part.covers.mean():.0%}",
            f"{part.width.median():.2f}",
            f"{1 - part.is_ok.mean():.0%}",
            f"{(part.error[part.is_ok] > FAR_OFF).mean():.1%}",
        ]
        for name, part in parts.items()
    ]
    header = ["Analytes", "Sets", "Error", "Healthy flagged", "CIs cover", "Their width"]
    return markdown([*header, "Not `OK`", f"Off by over {FAR_OFF}, if `OK`"], rows)


def _peers(peers: pd.DataFrame, sets: list[Mixed], found: pd.DataFrame) -> str:
    people, rows = {each.key: each.healthy for each in sets}, []
    for method, ran in peers[peers["key"].isin(people)].groupby("method"):
        pairs = [
            (people[each.key], np.array([each.lower, each.upper])) for each in ran.itertuples()
        ]
        errors, flagged = np.transpose(
            [(p.error(limits), p.flagged(limits)) for p, limits in pairs]
        )
        ours = found.groupby("key")[["error", "flagged"]].mean().loc[ran["key"]].mean()
        shares = f"{np.nanmean(flagged):.1%}", f"{ours.flagged:.1%}"
        rows.append([method, len(ran), f"{errors.mean():.3f}", f"{ours.error:.3f}", *shares])
    return markdown(["Peer", "Sets", "Its error", "Ours", "Its healthy flagged", "Ours"], rows)


def _donors(path: Path) -> str:
    """Limits from everyone in the HCV file, against the direct limits of its blood donors."""
    options = {"by": "Sex", "exclude": "Age"}
    whole = qq.reference_table(path, model="indirect", **options)
    donors = qq.reference_table(path, where="Category=0=Blood Donor", **options)
    width = np.log(donors["upper"] / donors["lower"]) / (2 * Z)
    distance = np.array([np.abs(np.log(whole[e] / donors[e])) / width for e in ["lower", "upper"]])
    inside = [
        donors[end].between(whole[f"{end}_ci_low"], whole[f"{end}_ci_high"])
        for end in ["lower", "upper"]
    ]
    worst = distance.max(axis=0).argmax()
    return (
        f"The HCV file (Lichtinghagen and others 2020) has {whole['n'].min()} to "
        f"{whole['n'].max()} results for each of {len(whole)} analytes and sexes, which is too few "
        f"for `OK`. Its indirect limits lie {distance.mean():.2f} sds of the logs from its donors' "
        f"own on average, and {distance.max():.2f} at worst ({whole['analyte'][worst]}). Their CIs "
        f"hold {np.mean(inside):.0%} of the donors' limits."
    )


def tables(folder: Path) -> dict[str, str]:
    sets = list(mixtures(folder))
    found = measure(sets)
    return {
        "people": _ours(found),
        "peers": _peers(pd.read_csv(folder / "indirect_peers.csv"), sets, found),
        "donors": _donors(folder / "hcvdat0.csv"),
    }

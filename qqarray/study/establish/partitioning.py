"""Whether the groups and age bands of a study need intervals of their own."""

from itertools import combinations
from typing import Any

import numpy as np

from ...backends.numpy.runner import BACKEND
from ...common.arrays import Columns, Integers, Mask, factorize, objects, repeated
from ...common.findings import Finding
from ...core.base.observations import CensoredData
from ...core.base.settings import Settings
from ...core.rules import partition as rules
from ...core.rules.partition import Advice, GroupMoments, HarrisBoyd, Lahti
from ...files.cells.names import BLANK_LABEL
from ..findings.notes import on_rows
from ..select.layout import Layout
from ..select.samples import Samples, like_sized

MAX_GROUPS = 40  # every pair is compared
# A factor has several tests, so two of them are held to a smaller risk: 1%, and 0.1% for each z.
_FACTOR_CHANCE, _SURE_Z = 0.01, 3.3
_FIGURES = ["z", "z_critical", "sd_ratio"]
_SHARES = ["share_below", "share_above"]
_LAHTI_NAMES = objects("" if each == Lahti.UNTESTED else each.name.lower() for each in Lahti)
_ADVICE_NAMES = objects("" if each == Advice.UNTESTED else each.name.lower() for each in Advice)
SENTENCES = {
    "separate": "The groups need separate intervals.",
    "pool": "The groups can share one interval.",
    "unsure": "The tests cannot tell whether the groups need separate intervals.",
}


class Partition:
    """The tests' figures, of shape (analytes, rows of one analyte), filled in by `test`."""

    def __init__(self, layout: Layout) -> None:
        self.layout, labels = layout, layout.labels
        self.width = layout.cells + layout.pools or len(layout.samples)
        shape = len(layout.samples) // self.width, self.width
        self.found: Columns = {name: np.full(shape, np.nan) for name in _FIGURES + _SHARES}
        self.found |= {"separate": np.zeros(shape, bool), "partner": np.full(shape, -1)}
        self.found |= {"lahti": np.zeros(shape, int), "advice": np.zeros(shape, int)}
        is_labelled = [BLANK_LABEL not in group for group in labels.groups]
        self.cells = [cell for cell in range(layout.cells) if is_labelled[cell // layout.bands]]
        self.is_tested = 2 <= len(self.cells) <= MAX_GROUPS
        self.factors = self._factors() if self.is_tested else {}
        self.matters = np.zeros((shape[0], len(self.factors)), dtype=bool)

    def _factors(self) -> dict[str, Integers]:
        """Each cell's level of each factor that varies, where two or more do."""
        labels, bands = self.layout.labels, self.layout.bands
        keys = [(*labels.groups[cell // bands], cell % bands) for cell in self.cells]
        levels = (factorize(list(column))[1] for column in zip(*keys, strict=True))
        named = zip([*labels.by, labels.age or ""], levels, strict=True)
        factors = {name: level for name, level in named if level.any()}
        return factors if len(factors) > 1 else {}

    def test(self, samples: Samples, analytes: Integers, settings: Settings) -> None:
        """`analytes` count from 0 in the order of the rows."""
        if not self.is_tested:
            return
        cells, layout = np.array(self.cells), self.layout
        size = samples.size.reshape(-1, self.width)[analytes][:, cells].max(axis=1) * len(cells)
        for part in like_sized(size, analytes):
            chosen = analytes[part]
            batches = [samples.gather(chosen * self.width + cell) for cell in self.cells]
            groups = [CensoredData._make(each.T for each in batch.results) for batch in batches]
            with np.errstate(all="ignore"):
                moments = rules.group_moments(BACKEND, [group.values for group in groups])[0]
                whole = _compare(groups, moments, settings)
                for name, values in whole.items():
                    if name == "partner":
                        values = np.where(values < 0, -1, cells[values])
                    self.found[name][chosen[:, None], cells] = values
                for pool in range(layout.pools):
                    among = np.flatnonzero(cells % layout.pools == pool)
                    if len(among) < 2:
                        continue
                    found = whole
                    if len(among) < len(cells):
                        found = _compare([groups[i] for i in among], _of(moments, among), settings)
                    for name, values in _worst(found).items():
                        self.found[name][chosen, layout.cells + pool] = values
                for place, name in enumerate(self.factors):
                    self.matters[chosen, place] = self._matters(name, groups, moments, settings)
            # No two groups may differ much, and yet a factor show over all of them.
            cell_rows = chosen[self.matters[chosen].any(axis=1), None], cells
            advice = self.found["advice"]
            advice[cell_rows] = np.maximum(advice[cell_rows], Advice.UNSURE)

    def _matters(
        self, factor: str, groups: list[CensoredData], moments: GroupMoments, settings: Settings
    ) -> Mask:
        """Whether a factor's levels differ while the other factors are held fixed."""
        level = self.factors[factor]
        others = zip(*(v.tolist() for k, v in self.factors.items() if k != factor), strict=True)
        stratum = factorize(list(others))[1]
        cell = np.full((level.max() + 1, stratum.max() + 1), -1)
        cell[level, stratum] = np.arange(len(level))
        padded = GroupMoments._make(np.pad(np.asarray(part), [(0, 0), (0, 1)]) for part in moments)
        matters = np.zeros(len(groups[0].values), dtype=bool)
        for pair in combinations(cell, 2):
            a, b = (_of(padded, cells) for cells in pair)
            matters |= np.asarray(rules.stratified_harris_boyd(BACKEND, a, b).separate)
            single = rules.harris_boyd(BACKEND, a, b)  # effects that cancel across the strata
            matters |= (single.z > np.maximum(single.z_critical, _SURE_Z)).any(axis=1)

        totals: Any = np.zeros((2, 2, len(matters), len(cell)))
        beyond, n = totals
        for cells in cell.T:
            if len(levels := np.flatnonzero(cells >= 0)) > 1:
                within = [groups[each] for each in cells[levels]]
                counts, sizes = rules.counts_beyond(BACKEND, within, settings.tail)
                beyond[..., levels] += np.nan_to_num(counts)
                n[..., levels] += np.where(np.isnan(counts), 0, sizes)
        ends = _ends(settings)
        verdict = rules.lahti(BACKEND, beyond[ends], n[ends], settings.tail, _FACTOR_CHANCE)
        return matters | (verdict == Lahti.SEPARATE).any(axis=1)

    def columns(self) -> Columns:
        found = {name: values.ravel() for name, values in self.found.items()}
        verdict = np.where(found["separate"], "separate", "combine").astype(object)
        verdict[found["partner"] < 0] = ""
        names = repeated("", len(self.matters))
        for factors, analytes in self._by_factors():
            names[analytes] = "|".join(factors) or "none"
        return {
            "partition": verdict,
            "partition_lahti": _LAHTI_NAMES[found["lahti"]],
            "partition_factors": names.repeat(self.width),
            **{f"partition_{name}": found[name] for name in _FIGURES + _SHARES},
            "partition_advice": _ADVICE_NAMES[found["advice"]],
        }

    def _by_factors(self) -> list[tuple[list[str], Mask]]:
        """Each set of factors that matter, with its analytes."""
        if not self.factors:
            return []
        tested = (self.found["partner"] >= 0).any(axis=1)
        return [
            (objects(self.factors)[which].tolist(), tested & (self.matters == which).all(axis=1))
            for which in np.unique(self.matters[tested], axis=0)
        ]

    def findings(self) -> list[Finding]:
        """One sentence for each row."""
        advice, pooled = _ADVICE_NAMES[self.found["advice"].ravel()], self.layout.labels.pooled
        untold, separate = ~(pooled & (advice == "separate")), SENTENCES["separate"]
        findings = on_rows("unsuitable_pool", ~untold, separate, "Use each group's own limits.")
        for factors, analytes in self._by_factors():
            if factors:
                rows = analytes.repeat(self.width) & untold & (advice == "separate")
                findings += on_rows("partition", rows, f"{separate[:-1]}, {self._by(factors)}.")
                untold &= ~rows
        for word, sentence in SENTENCES.items():
            findings += on_rows("partition", untold & (advice == word), sentence)
        return findings

    def _by(self, factors: list[str]) -> str:
        idle = [name for name in self.factors if name not in factors]
        by = f"by {' and '.join(factors)}"
        return f"{by} but not by {' or '.join(idle)}" if idle else by

    def notes(self) -> list[str]:
        if len(self.cells) <= MAX_GROUPS:
            return []
        return [f"With over {MAX_GROUPS} groups, the Harris-Boyd and Lahti tests were not run."]


def _ends(settings: Settings) -> slice:
    return {"both": slice(2), "lower": slice(1), "upper": slice(1, 2)}[settings.side]


def _of(moments: GroupMoments, index: Any) -> GroupMoments:
    return GroupMoments._make(part[:, index] for part in moments)


def _most_unlike(separate: np.ndarray, z: np.ndarray, z_critical: np.ndarray) -> Integers:
    """In each row, the highest z for its threshold among those set apart, or else among all."""
    contrast = np.where(np.isnan(z), -1, z / z_critical)
    is_candidate = separate | ~separate.any(axis=1, keepdims=True)
    return np.argmax(np.where(is_candidate, contrast, -1), axis=1)


def _compare(groups: list[CensoredData], moments: GroupMoments, settings: Settings) -> Columns:
    """Each group against the most unlike one, its `partner`, and against all together."""
    each, found = np.arange(len(groups[0].values)), []
    for group in range(len(groups)):
        others = np.delete(np.arange(len(groups)), group)
        test = rules.harris_boyd(BACKEND, _of(moments, [group]), _of(moments, others))
        z, critical, ratio, separate = map(np.asarray, test)
        worst = _most_unlike(separate & ~np.isnan(z), z, critical)
        exists = ~np.isnan(z[each, worst])
        figures = (np.where(exists, figure[each, worst], np.nan) for figure in (z, critical, ratio))
        partner = np.where(exists, others[worst], -1)
        found.append([*figures, exists & separate[each, worst], partner])
    stacked = (np.stack(parts, axis=1) for parts in zip(*found, strict=True))
    columns = dict(zip([*_FIGURES, "separate", "partner"], stacked, strict=True))

    beyond, n = rules.counts_beyond(BACKEND, groups, settings.tail)
    shares, ends = np.full(beyond.shape, np.nan), _ends(settings)
    shares[ends] = beyond[ends] / n
    columns["lahti"] = np.asarray(rules.lahti(BACKEND, beyond[ends], n, settings.tail))
    test = HarrisBoyd._make(columns[name] for name in HarrisBoyd._fields)
    advice = np.asarray(rules.advise(BACKEND, test, columns["lahti"], settings.tail * n))
    columns["advice"] = advice.max(axis=1, keepdims=True).repeat(len(groups), axis=1)
    return columns | dict(zip(_SHARES, shares, strict=True))


def _worst(found: Columns) -> Columns:
    """What stands for a pooled row: the most unlike pair, and the group that it suits least."""
    pair = _most_unlike(found["separate"], found["z"], found["z_critical"])
    names = [*_FIGURES, "separate", "partner", "advice"]
    worst = {name: found[name][np.arange(len(pair)), pair] for name in names}
    return worst | {"lahti": found["lahti"].max(axis=1)}

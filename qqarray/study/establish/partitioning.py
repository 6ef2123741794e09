"""Whether the groups and age bands of a study need intervals of their own."""

from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays.columns import Columns, objects, repeated
from ...backends.numpy.backend import BACKEND
from ...core.base.observations import Marked
from ...core.base.settings import Settings
from ...core.rules import partition as rules
from ...core.rules.partition import GroupMoments, Lahti
from ...files.cells.block import factorize
from ...files.cells.names import BLANK_LABEL
from ..notes import detailed, where_true
from ..records import Remark
from ..select.layout import Layout
from ..select.samples import Indices, Samples, like_sized

MAX_GROUPS = 40  # every pair is compared
# A factor has several tests, so two of them are held to a smaller risk: 1%, and 0.1% for each z.
_FACTOR_CHANCE, _SURE_Z = 0.01, 3.3
_FIGURES = ["z", "z_critical", "sd_ratio"]
_SHARES = ["share_below", "share_above"]
_LAHTI_NAMES = objects("" if each == Lahti.UNTESTED else each.name.lower() for each in Lahti)


class Partition:
    """The tests' figures, of shape (analytes, rows of one analyte), filled in by `test`."""

    def __init__(self, layout: Layout) -> None:
        self.layout, labels = layout, layout.labels
        self.width = layout.cells + layout.pools or len(layout.samples)
        shape = len(layout.samples) // self.width, self.width
        self.found: Columns = {name: np.full(shape, np.nan) for name in _FIGURES + _SHARES}
        self.found |= {"separate": np.zeros(shape, bool), "partner": np.full(shape, -1)}
        self.found["lahti"] = np.zeros(shape, int)
        self.cells = [
            cell
            for cell in range(layout.cells)
            if BLANK_LABEL not in labels.groups[cell // layout.bands]
        ]
        self.is_tested = 2 <= len(self.cells) <= MAX_GROUPS
        self.factors = self._factors() if self.is_tested else {}
        self.matters = np.zeros((shape[0], len(self.factors)), dtype=bool)

    def _factors(self) -> dict[str, Indices]:
        """Each cell's level of each factor that varies, where two or more do."""
        labels, bands = self.layout.labels, self.layout.bands
        keys = [(*labels.groups[cell // bands], cell % bands) for cell in self.cells]
        levels = (factorize(list(column))[1] for column in zip(*keys, strict=True))
        named = zip([*labels.by, labels.age or ""], levels, strict=True)
        factors = {name: level for name, level in named if level.any()}
        return factors if len(factors) > 1 else {}

    def test(self, samples: Samples, analytes: Indices, settings: Settings) -> None:
        """`analytes` count from 0 in the order of the rows."""
        if not self.is_tested:
            return
        cells, layout = np.array(self.cells), self.layout
        size = samples.size.reshape(-1, self.width)[analytes][:, cells].max(axis=1) * len(cells)
        for part in like_sized(size, analytes):
            chosen = analytes[part]
            batches = [samples.gather(chosen * self.width + cell) for cell in self.cells]
            groups = [Marked._make(each.T for each in batch.results) for batch in batches]
            with np.errstate(all="ignore"):
                moments = rules.group_moments(BACKEND, [group.values for group in groups])[0]
                whole = _compare(groups, moments, settings)
                for name, values in whole.items():
                    values = (
                        np.where(values < 0, -1, cells[values]) if name == "partner" else values
                    )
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

    def _matters(
        self, factor: str, groups: list[Marked], moments: GroupMoments, settings: Settings
    ) -> NDArray[np.bool_]:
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
        verdict = objects(["", "combine", "separate"])[
            (found["partner"] >= 0) * (1 + found["separate"])
        ]
        names = repeated("", len(self.matters))
        for factors, analytes in self._by_factors():
            names[analytes] = "|".join(factors) or "none"
        return {
            "partition": verdict,
            "partition_lahti": _LAHTI_NAMES[found["lahti"]],
            "partition_factors": names.repeat(self.width),
            **{f"partition_{name}": found[name] for name in _FIGURES + _SHARES},
        }

    def _by_factors(self) -> list[tuple[list[str], NDArray[np.bool_]]]:
        """Each set of factors that matter, with its analytes."""
        if not self.factors:
            return []
        tested = (self.found["partner"] >= 0).any(axis=1)
        return [
            (objects(self.factors)[which].tolist(), tested & (self.matters == which).all(axis=1))
            for which in np.unique(self.matters[tested], axis=0)
        ]

    def remarks(self) -> list[Remark]:
        if not self.is_tested:
            return []
        labels, found = self.layout.labels, {k: v.ravel() for k, v in self.found.items()}
        partner, separate, lahti = found["partner"], found["separate"], found["lahti"]
        single, remarks = ~labels.pooled, []
        for cell in self.cells:
            name, against = labels.name(cell), single & (partner == cell)
            sentence = f"Needs an interval separate from group {name} (Harris-Boyd)."
            remarks += where_true("partition", sentence, against & separate)
            if len(self.cells) == 2:
                sentence = f"Could share an interval with group {name} (Harris-Boyd)."
                remarks += where_true("partition", sentence, against & ~separate)
        if len(self.cells) > 2:
            sentence = "Could share an interval with the other groups (Harris-Boyd)."
            remarks += where_true("partition", sentence, single & (partner >= 0) & ~separate)
        for verdict, finding in [
            (Lahti.SEPARATE, "Pooled limits would misjudge this group (Lahti)"),
            (Lahti.MARGINAL, "Pooled limits would be marginal for this group (Lahti)"),
        ]:
            rows = np.flatnonzero(single & (lahti == verdict))
            details = objects(map(_shares, *(found[name][rows].tolist() for name in _SHARES)))
            remarks += detailed("partition", finding, rows, details)
        sentence = "Pooled limits would suit this group (Lahti)."
        remarks += where_true("partition", sentence, single & (lahti == Lahti.COMBINE))
        sentence = "Too few subjects to tell whether pooled limits would suit this group (Lahti)."
        undecided = single & ~separate & (lahti == Lahti.UNCERTAIN)
        remarks += where_true("partition", sentence, undecided)
        return remarks + self._pool_remarks(found) + self._factor_remarks()

    def _pool_remarks(self, found: Columns) -> list[Remark]:
        pooled = self.layout.labels.pooled & (found["partner"] >= 0)
        by_means, by_shares = found["separate"], found["lahti"] == Lahti.SEPARATE
        alike, remarks = pooled & ~by_means & ~by_shares, []
        for verdicts, sentence in [
            ([Lahti.COMBINE], "Both tests find these groups alike: this may serve them all."),
            ([Lahti.MARGINAL], "This is marginal for some of these groups (Lahti)."),
            (
                [Lahti.UNCERTAIN, Lahti.UNTESTED],
                "Neither test sets these groups apart, but they are too small to show that this "
                "suits each: compare their own limits.",
            ),
        ]:
            remarks += where_true("pool", sentence, alike & np.isin(found["lahti"], verdicts))
        sentence = "These groups need separate intervals: prefer their own to the pooled one."
        rows = np.flatnonzero(pooled & (by_means | by_shares))
        tests = objects(["", "Harris-Boyd", "Lahti", "Harris-Boyd and Lahti"])
        details = tests[(by_means + 2 * by_shares)[rows]]
        texts = (
            "By " + details + ", these groups need separate intervals: prefer their own to this."
        )
        return remarks + [Remark("pool", sentence, rows, True, details, texts)] * bool(rows.size)

    def _factor_remarks(self) -> list[Remark]:
        remarks = []
        for factors, analytes in self._by_factors():
            idle = [name for name in self.factors if name not in factors]
            if not factors:
                sentence = f"Neither {' nor '.join(idle)} matters by itself."
            elif not idle:
                sentence = f"Each of {' and '.join(factors)} matters."
            else:
                verbs = (
                    "matters" if len(factors) == 1 else "matter",
                    "does" if len(idle) == 1 else "do",
                )
                sentence = (
                    f"Only {' and '.join(factors)} {verbs[0]}; {' and '.join(idle)} {verbs[1]} not."
                )
            remarks += where_true("factors", sentence, analytes.repeat(self.width))
        return remarks

    def notes(self) -> list[str]:
        if len(self.cells) <= MAX_GROUPS:
            return []
        return [f"With over {MAX_GROUPS} groups, the Harris-Boyd and Lahti tests were not run."]


def _shares(below: float, above: float) -> str:
    shares = [f"{s:.1%} {side}" for s, side in [(below, "below"), (above, "above")] if s == s]
    return " and ".join(shares)


def _ends(settings: Settings) -> slice:
    return {"both": slice(2), "lower": slice(1), "upper": slice(1, 2)}[settings.side]


def _of(moments: GroupMoments, index: Any) -> GroupMoments:
    return GroupMoments._make(part[:, index] for part in moments)


def _most_unlike(separate: np.ndarray, z: np.ndarray, z_critical: np.ndarray) -> Indices:
    """In each row, the highest z for its threshold among those set apart, or else among all."""
    contrast = np.where(np.isnan(z), -1, z / z_critical)
    is_candidate = separate | ~separate.any(axis=1, keepdims=True)
    return np.argmax(np.where(is_candidate, contrast, -1), axis=1)


def _compare(groups: list[Marked], moments: GroupMoments, settings: Settings) -> Columns:
    """Each group against the most unlike one, its `partner`, and against all together."""
    each, found = np.arange(len(groups[0].values)), []
    for group in range(len(groups)):
        others = np.delete(np.arange(len(groups)), group)
        test = rules.harris_boyd(BACKEND, _of(moments, [group]), _of(moments, others))
        z, critical, ratio, separate = map(np.asarray, test)
        worst = _most_unlike(separate & ~np.isnan(z), z, critical)
        exists = ~np.isnan(z[each, worst])
        figures = (np.where(exists, figure[each, worst], np.nan) for figure in (z, critical, ratio))
        found.append(
            [*figures, exists & separate[each, worst], np.where(exists, others[worst], -1)]
        )
    stacked = (np.stack(parts, axis=1) for parts in zip(*found, strict=True))
    columns = dict(zip([*_FIGURES, "separate", "partner"], stacked, strict=True))

    beyond, n = rules.counts_beyond(BACKEND, groups, settings.tail)
    shares, ends = np.full(beyond.shape, np.nan), _ends(settings)
    shares[ends] = beyond[ends] / n
    columns["lahti"] = np.asarray(rules.lahti(BACKEND, beyond[ends], n, settings.tail))
    return columns | dict(zip(_SHARES, shares, strict=True))


def _worst(found: Columns) -> Columns:
    """What stands for a pooled row: the most unlike pair, and the group that it suits least."""
    pair = _most_unlike(found["separate"], found["z"], found["z_critical"])
    names = [*_FIGURES, "separate", "partner"]
    worst = {name: found[name][np.arange(len(pair)), pair] for name in names}
    return worst | {"lahti": found["lahti"].max(axis=1)}

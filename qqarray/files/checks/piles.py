"""Piles of one value, as when one number stands for censored or for missing results."""

from functools import partial

import numpy as np
from scipy.special import gammainc, gammaln

from ...common import Answer, listing
from ...common.arrays import Floats, Integers, Mask, count_true
from ...common.findings import Finding, check
from .codes import code_finding, is_code
from .value_profile import Check, OneAnalyte, ValueProfile

_FEWEST_TIED, _LEAST_SHARE = {1: 3, -1: 4}, 0.01  # in a pile at the low end, and at the high
_FEWEST_OTHERS, _MANY_OTHERS = 5, 15  # distinct results beside a pile
_NEIGHBOURS = 12  # the fewest results next to a pile that it is held against
_BY_CHANCE, _BY_CHANCE_IF_TYPICAL = 1e-8, 1e-5
_TYPICAL = 1.4, 2.3  # the next result over the pile, which is often the limit over √2 or 2
_GAP, _GAP_TO_A_CODE = 2.5, 10  # in steps of the rounding
_OVER_NEXT, _OVER_ALL = 3, 1.5  # a pile, against the next three values and against any
_MOST_PILES, _LEAST_PILE = 3, 5  # amid the results
_OVER_ANY, _LONE_SHARE = 4, 0.1  # a lone pile against any other value, and as a share of all
_MOST = 0.5
_NEAR_ZERO, _COARSE = 3, 3.5  # the highest decile over a detection limit; steps from zero


def _chance_of_pile(rows: Floats, k: Integers, n: Integers) -> tuple[Floats, Floats]:
    """The log of the chance that each sorted row's first `k` of `n` tie by luck, and its step.

    Results are taken to fall evenly over the pile and its next neighbours, in steps of rounding.
    """
    # A second pile, for another limit, may fill the stretch, and would hide the rounding.
    following = np.take_along_axis(rows, np.minimum(k, rows.shape[1] - 1)[:, None], axis=1)
    second = count_true((rows == following).T)
    last = np.minimum(k + np.maximum(np.maximum(k, second + 4), _NEIGHBOURS), n) - 1
    steps = np.diff(rows[:, : last.max(initial=1) + 1], axis=1)
    place = np.arange(steps.shape[1])
    within = (steps > 0) & (place >= k[:, None]) & (place < last[:, None])
    step = np.where(within, steps, np.inf).min(axis=1)
    each, m = np.arange(len(rows)), last + 1 - k
    width = rows[each, last] - rows[each, np.minimum(k, last)] + step
    whole = rows[each, last] - rows[:, 0] + step
    # This is a binomial chance: k results fall in one step, and m in the neighbours' width.
    ways = gammaln(k + m + 1) - gammaln(k + 1) - gammaln(m + 1)
    return ways + k * np.log(step / whole) + m * np.log(width / whole), step


def _may_pile_at_end(sign: int, data: ValueProfile) -> Mask:
    """Which analytes have too many ties at their lowest value (with `sign` -1, the highest)."""
    (lengths, first), n = data.runs, data.n
    # `k` counts each analyte's results that are tied at this end.
    k = lengths[first if sign == 1 else np.append(first[1:], len(lengths)) - 1]
    is_given = data.lod >= data.lowest if sign == 1 else data.uloq <= data.highest
    are_many = (k >= _FEWEST_TIED[sign]) & (k >= _LEAST_SHARE * n)
    found = are_many & (n - k >= _FEWEST_OTHERS) & ~is_given
    rows = data.rows[found] if sign == 1 else np.sort(-data.rows[found], axis=1)
    pile, following = rows[:, 0], rows[np.arange(len(rows)), k[found]]
    is_fraction = (following >= _TYPICAL[0] * pile) & (following <= _TYPICAL[1] * pile)
    is_typical = (pile == 0) | is_fraction
    chance = np.where(is_typical & (sign == 1), _BY_CHANCE_IF_TYPICAL, _BY_CHANCE)
    found[found] = _chance_of_pile(rows, k[found], n[found])[0] < np.log(chance)
    return found


def _usual_step(values: Floats) -> float:
    """The power of ten that most of the values are rounded to. A few may have a digit more."""
    steps = 10.0 ** np.arange(3, -9, -1)
    multiples = values[values != 0][:, None] / steps
    is_usual = np.isclose(multiples, multiples.round()).mean(axis=0) >= _MOST
    return steps[is_usual.argmax() if is_usual.any() else -1]


def _pile_at_end(sign: int, sample: OneAnalyte) -> list[tuple[Finding, Floats]]:
    """A pile at the lowest result, or with `sign` -1 at the highest, that is not from rounding."""
    (pile, *others), (k, *counts) = sign * sample.distinct[::sign], sample.counts[::sign]
    if len(others) < _FEWEST_OTHERS or k < 2 * min(counts):
        return []
    rows = sign * sample.ordered[None, ::sign]
    gap = (others[0] - pile) / _chance_of_pile(rows, np.array([k]), np.array([rows.size]))[1][0]
    if pile == 0:
        # True zeros, as of a count or a score, are followed by ever smaller results.
        gap = min(gap, others[0] / _usual_step(sample.ordered))
        is_pile = gap > _GAP and _NEAR_ZERO * others[0] > others[_FEWEST_OTHERS - 1]
    else:
        stands_out = k >= _OVER_NEXT * np.mean(counts[:3]) and k > _OVER_ALL * max(counts)
        is_pile = gap > _GAP or (stands_out and len(others) >= _MANY_OTHERS)
    value, following = sign * pile, float(sign * others[0])
    if not is_pile:
        return []
    if value and is_code(np.array(value)) and gap > _GAP_TO_A_CODE:
        return [code_finding(sample, value)]
    end, option = ("lowest", "lod") if sign == 1 else ("highest", "uloq")
    sentence = f"The {end} results are a pile of one value, as if put in for those beyond a limit."
    answers = [
        Answer("They were", {option: {sample.name: following}}, sample.name),
        Answer("It is a code for no result", {"missing": {sample.name: float(value)}}, sample.name),
    ]
    detail = f"{k} results are {value:.10g} and the next is {following:.10g}"
    detail += f", so {answers[0].spelt()} would censor them"
    return [(check("pile", sentence, answers, detail=detail), np.array([value]))]


def _may_pile_inside(data: ValueProfile) -> Mask:
    """Which analytes have a few values that are far commoner than the rest."""
    lengths, first = data.runs
    distinct, tallest = np.diff(first, append=len(lengths)), np.maximum.reduceat(lengths, first)
    # `rivals` counts the values that are over half as common as the commonest, itself included.
    rivals = np.add.reduceat(2 * lengths > tallest.repeat(distinct), first, dtype=int)
    is_tall = (tallest >= _LEAST_PILE) & (tallest * distinct >= _OVER_ANY * data.n)
    found = is_tall & (distinct >= _MANY_OTHERS) & (rivals <= _MOST_PILES)
    depth = np.arange(distinct[found].max(initial=_MANY_OTHERS))
    counts = lengths.take(first[found, None] + depth, mode="clip") * (depth < distinct[found, None])
    found[found] = _stand_out(-np.sort(-counts, axis=1)[:, : _MOST_PILES + 1]).any(axis=1)
    return found


def _stand_out(counts: Integers) -> Mask:
    """Each of the commonest values' `counts`, in falling order, is held against the next."""
    return counts[..., :-1] >= np.maximum(_LEAST_PILE, 2 * counts[..., 1:])


def _piles_inside(sample: OneAnalyte) -> list[tuple[Finding, Floats]]:
    """Such as the mean, put in for missing results, or numbers put in for non-detects."""
    name, ordered, distinct, counts, lod = sample
    tallest = np.argsort(-counts, kind="stable")[: _MOST_PILES + 1]
    piles = np.sort(distinct[tallest[: np.flatnonzero(_stand_out(counts[tallest]))[-1] + 1]])
    if not _is_beyond_chance(sample, tallest[0], piles):
        return []
    # Far from zero, several piles come of mixed rounding.
    is_near_zero = 0 < _NEAR_ZERO * piles[0] < np.quantile(ordered, 0.9)
    is_low = is_near_zero and ordered[0] < piles[-1] <= np.median(ordered)
    is_given, is_minority = lod >= piles[-1], 2 * counts[tallest[0]] < len(ordered)
    if is_low and is_minority and not is_given:
        sentence = "Low results pile up on single values, as if put in for those below some limits."
        limit = {name: float(distinct[distinct > piles[-1]][0])}
        answers = [Answer("They were", {"lod": limit}, name)]
        detail = listing([f"{value:.10g}" for value in piles])
        detail += f", which {answers[0].spelt()} would censor, as would a column of limits"
        return [(check("pile", sentence, answers, detail=detail), piles)]
    value, k = float(distinct[tallest[0]]), counts[tallest[0]]
    is_lone = k >= _OVER_ANY * counts[tallest[1]] and k >= _LONE_SHARE * len(ordered)
    if not is_lone or value in (0, lod, ordered[0], ordered[-1]):
        return []
    sentence = "Many results share one value, as if it was put in for missing ones."
    answers = [Answer("It was", {"missing": {name: value}}, name)]
    detail = f"{k} of {len(ordered)}, which {answers[0].spelt()} would leave out"
    return [(check("pile", sentence, answers, detail=detail), np.array([value]))]


def _is_beyond_chance(sample: OneAnalyte, place: int, piles: Floats) -> bool:
    """Whether the distinct value at `place` has more copies than its neighbours make likely."""
    distinct, counts = sample.distinct, sample.counts
    others = np.flatnonzero(~np.isin(distinct, piles))
    near = np.sort(others[np.argsort(np.abs(others - place))[:_NEIGHBOURS]])
    step = np.sort(np.diff(distinct[near]))[2]  # a stray result may have a digit more
    usual = counts[near].sum() * step / (np.ptp(distinct[near]) + step)
    # Within a few steps of zero, rounding alone can put a whole peak on one value.
    in_steps = distinct[place] / step
    is_coarse = abs(in_steps) < _COARSE and np.isclose(in_steps, round(in_steps))
    return bool(not is_coarse and gammainc(counts[place], usual) < _BY_CHANCE)


LOW_PILE, HIGH_PILE = (
    Check(partial(_may_pile_at_end, sign), partial(_pile_at_end, sign)) for sign in (1, -1)
)
PILES_INSIDE = Check(_may_pile_inside, _piles_inside)

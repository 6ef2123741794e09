"""Numbers that are no results: codes, stand-ins for non-detects, dates, and a second unit.

Each check screens all the analytes at once, and then looks closely at the few that remain. The
thresholds keep clean data quiet: `python -m benchmarks.doubts` counts false alarms and misses.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, gammaln

from ...common.phrases import listing
from ...common.spelling import spell
from ..cells.block import count_true, spread
from .stray import SPREADSHEET_DATES

Floats = NDArray[np.float64]

_NINES = [9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 9999999]
_REFUSALS = [777, 888, 997, 998, 7777, 8888, 9998, 77777, 88888]
_CODES = np.array([0, *range(-9, 0), -66, -77, -88, *_NINES, *_REFUSALS])
_CODES = np.union1d(_CODES, -_CODES[_CODES > 9])
CLINICAL_COLUMNS = 200
"""A wider table comes from one instrument, in one unit, and its clusters are batches."""
_FEWEST = 10  # results, for any of this to be judged
_NEIGHBOURS = 12  # the fewest results next to a pile that it is held against
_LEAST_TOWER, _MOST_SORTED = 5, 1000  # results
_BY_CHANCE, _BY_CHANCE_IF_TYPICAL = 1e-8, 1e-5


class Suspect(NamedTuple):
    place: int
    marked: NDArray[np.bool_]
    sentence: str
    detail: str = ""
    may_be_group: bool = False
    """Whether the marked results might be those of a group, and sound."""


def find_suspects(
    values: Floats,
    names: list[str],
    analytes: NDArray[np.int_],
    limits: Floats,
    is_clinical: bool,
) -> list[Suspect]:
    """Among the measured `values` of some `analytes`. `limits` are `lod` and `uloq` as given."""
    if len(values) < _FEWEST:
        return []
    if len(analytes) < len(names):
        names, limits = [names[analyte] for analyte in analytes], limits[:, analytes]
    with np.errstate(all="ignore"):
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        found = list(_dates(values, low, high))
        dated = {suspect.place for suspect in found}
        for sign, end, limit in [(1, low, limits[0]), (-1, high, limits[1])]:
            found += [s for s in _at_end(values, names, sign, end, limit) if s.place not in dated]
        found += _codes_within(values, names, high)
        if is_clinical and len(analytes) <= CLINICAL_COLUMNS:
            told = {suspect.place for suspect in found}
            found += [s for s in _towers(values, limits[0]) if s.place not in told]
        if is_clinical:
            told = {suspect.place for suspect in found}
            found += [s for s in _two_scales(values, low, high) if s.place not in told]
        return found


def _is_code(values: Floats) -> NDArray[np.bool_]:
    return _CODES[np.searchsorted(_CODES[:-1], values)] == values


def _at_end(
    values: Floats, names: list[str], sign: int, end: Floats, limit: Floats
) -> Iterator[Suspect]:
    """At the low end, or with `sign` -1 the high one, which is then turned to be the low."""
    tied, is_code = count_true(values == end), _is_code(end)
    may_pile = (tied >= (3 if sign == 1 else 4)) & ~(sign * limit >= sign * end)
    may_code = is_code & ((tied >= 2) | (end < 0) | (end >= 777))
    places = np.flatnonzero((may_pile | may_code) & np.isfinite(end))
    rows = values.T[places] * sign
    rows.sort(axis=1)
    k, n = tied[places], count_true((rows == rows).T)

    def at(index: NDArray[np.int_]) -> Floats:
        return rows[np.arange(len(rows)), np.clip(index, 0, rows.shape[1] - 1)]

    first, following = rows[:, 0], at(k)
    gap, enough = following - first, n - k >= _FEWEST / 2
    is_far = (2 * gap > at((k + n) // 2) - following) | _is_code(sign * following)
    is_coded = may_code[places] & enough & (is_far | ((first < 0) & (following > 0)))
    is_typical = (first == 0) | ((following >= 1.4 * first) & (following <= 2.3 * first))
    chance = np.where(is_typical & (sign == 1), _BY_CHANCE_IF_TYPICAL, _BY_CHANCE)
    log_chance, step = _chance_of_pile(rows, k, n)
    is_piled = may_pile[places] & enough & (100 * k >= n) & (log_chance < np.log(chance))

    for row in np.flatnonzero(is_coded | is_piled).tolist():
        place, ordered = int(places[row]), rows[row, : n[row]]
        codes = _codes(ordered, sign) if is_coded[row] else []
        for code in codes:
            yield _code(place, names[place], values[:, place] == code, code)
        if not codes and is_piled[row] and _is_pile(ordered, k[row], step[row]):
            if is_code[place] and end[place] and gap[row] > 10 * step[row]:
                yield _code(place, names[place], values[:, place] == end[place], end[place])
            else:
                yield _pile(
                    place, names[place], values[:, place], end[place], sign * following[row]
                )


def _chance_of_pile(
    rows: Floats, k: NDArray[np.int_], n: NDArray[np.int_]
) -> tuple[Floats, Floats]:
    """The log of the chance that k results share the first value, and that the next lie as far off.

    Results are taken to fall evenly over that stretch, in steps of their rounding, also returned.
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
    ways = gammaln(k + m + 1) - gammaln(k + 1) - gammaln(m + 1)
    return ways + k * np.log(step / whole) + m * np.log(width / whole), step


def _is_pile(ordered: Floats, k: int, step: float) -> bool:
    """Rounded results may crowd at an end, and copied rows are all tied. A pile outdoes both."""
    distinct, counts = np.unique(ordered[k:], return_counts=True)
    if len(distinct) < 5 or k < 2 * counts.min():
        return False
    has_gap = distinct[0] - ordered[0] > 2.5 * step
    if ordered[0] == 0:
        # True zeros, as of a count or a score, are followed by ever smaller results.
        return bool(has_gap and 3 * distinct[0] > distinct[4])
    towers = len(distinct) >= 15 and k >= 3 * counts[:3].mean() and k > 1.5 * counts.max()
    return bool(has_gap or towers)


def _codes(ordered: Floats, sign: int) -> list[float]:
    """The well-known codes at the low end that lie far from all the other results."""
    distinct, counts = np.unique(ordered, return_counts=True)
    deepest = int(np.argmin(_is_code(sign * distinct)))
    for depth in range(min(deepest, 4), 0, -1):
        tied, code, others = counts[:depth].sum(), distinct[depth - 1], distinct[depth:]
        gap, (decile, median) = others[0] - code, np.quantile(ordered[tied:], [0.1, 0.5])
        # Beside a few whole numbers, as of a score, only a far greater one is a code.
        steps = np.diff(others) if len(others) > 1 else np.ones(1)
        if gap <= (3.5 if len(others) >= 5 else 10) * steps.min():
            continue
        is_far = gap > (1 if tied > 1 else 5) * (median - others[0])
        is_negative = sign == 1 and code < 0 < others[0]
        if code < 0 and others[0] < 0 and sign == 1:
            is_far = gap > 5 * (median - others[0])  # the results themselves go below zero
        if is_far or (is_negative and (tied > 1 or gap > decile - others[0])):
            return (sign * distinct[:depth] + 0.0).tolist()
    return []


def _code(place: int, name: str, marked: NDArray[np.bool_], code: float) -> Suspect:
    # Another analyte may truly have a small value, so that is named for this one alone.
    is_plain = abs(code) >= 777 or code < -9
    sentence = f"{code:.10g} looks like a code for no result. If it is, give "
    sentence += spell("missing", code) if is_plain else f"it with {spell('missing')}"
    sentence += (
        f"; if it means not detected, give the limit with {spell('lod')}." if code == 0 else "."
    )
    detail = "" if is_plain else f"For this analyte alone: {spell('missing', {name: code})}."
    return Suspect(place, marked, sentence, detail)


def _pile(place: int, name: str, values: Floats, value: float, following: float) -> Suspect:
    end, option = ("lowest", "lod") if value < following else ("highest", "uloq")
    marked = values == value
    sentence = (
        f"The {end} results are a pile of one value, as when a number is put in for those beyond "
        f"a limit. If so, give the limit with {spell(option)}; if it is a code for no result, give "
        f"it with {spell('missing')}."
    )
    detail = (
        f"{marked.sum()} results are {value:.10g}, and the next is {following:.10g}: "
        f"{spell(option, {name: float(following)})} would censor them."
    )
    return Suspect(place, marked, sentence, detail)


def _towers(values: Floats, lod: Floats) -> Iterator[Suspect]:
    """Stand-ins for several limits: the higher lie amid true results, and tower over them."""
    rows = np.sort(values[spread(len(values), _MOST_SORTED)].T, axis=1)
    is_tied = rows[:, _LEAST_TOWER - 1 :] == rows[:, : 1 - _LEAST_TOWER]
    are_many = count_true((rows[:, 1:] > rows[:, :-1]).T) >= 15
    for place in np.flatnonzero(is_tied.any(axis=1) & are_many).tolist():
        ordered = rows[place, rows[place] == rows[place]]
        distinct, counts = np.unique(ordered, return_counts=True)
        tallest = np.argsort(-counts, kind="stable")[:4]
        stands = counts[tallest[:3]] >= np.maximum(_LEAST_TOWER, 2 * counts[tallest[1:]])
        if not stands.any():
            continue
        towers = np.sort(distinct[tallest[: np.flatnonzero(stands)[-1] + 1]])
        is_low = towers[0] > 0 and ordered[0] < towers[-1] <= ordered[len(ordered) // 2]
        # Far from zero, a tower comes of mixed rounding.
        is_near_zero = 3 * towers[0] < ordered[9 * len(ordered) // 10]
        if not (is_low and is_near_zero) or lod[place] >= towers[-1]:
            continue
        others = np.flatnonzero(~np.isin(distinct, towers))
        near = np.sort(others[np.argsort(np.abs(others - tallest[0]))[:_NEIGHBOURS]])
        step = np.sort(np.diff(distinct[near]))[2]  # a stray result may have a digit more
        usual = counts[near].sum() * step / (np.ptp(distinct[near]) + step)
        # Within three steps of zero, rounding alone can put a whole peak on one value.
        in_steps = distinct[tallest[0]] / step
        is_coarse = in_steps < 3.5 and abs(in_steps - round(in_steps)) < 1e-6
        if not is_coarse and gammainc(counts[tallest[0]], usual) < _BY_CHANCE:
            sentence = (
                "Low results pile up on single values, as when numbers are put in for those below "
                f"several limits. If so, give the limits, or their column, with {spell('lod')}."
            )
            detail = f"They are {listing([f'{value:.10g}' for value in towers])}."
            yield Suspect(place, np.isin(values[:, place], towers), sentence, detail)


def _codes_within(values: Floats, names: list[str], high: Floats) -> Iterator[Suspect]:
    """A code among true results shows by outnumbering all that lie near it."""
    for code in (999.0, 9999.0):
        places = np.flatnonzero(high > code)
        some = values if 2 * len(places) > len(high) else values[:, places]
        tied = count_true(some == code)
        places = np.flatnonzero(tied >= 4) if some is values else places[tied >= 4]
        for place in places[high[places] > code].tolist():
            marked = values[:, place] == code
            if 3 * marked.sum() > 2 * (np.abs(values[:, place] / code - 1) < 0.03).sum():
                yield _code(place, names[place], marked, code)


def _dates(values: Floats, low: Floats, high: Floats) -> Iterator[Suspect]:
    """Day numbers: 4.3 becomes a day of the year it was opened in, and 4.35 April 1935."""
    may_be = (high >= 10_000) & (high <= 60_000) & (high == np.floor(high))
    for place in np.flatnonzero(may_be & ((low < 100) | (high - low < 366))).tolist():
        column = values[:, place]
        marked = column >= 1000
        days = column[marked]
        if days.min() < 10_000 or (days != np.floor(days)).any():
            continue
        dates = np.datetime64("1899-12-30") + days.astype("timedelta64[D]")
        others = dates[dates != dates.astype("datetime64[M]")].astype("datetime64[Y]")
        if len(np.unique(others)) <= 2 and (others >= np.datetime64("2000")).all():
            detail = f"{days[0]:.0f} is {dates[0]}."
            yield Suspect(place, marked, SPREADSHEET_DATES, detail)


def _two_scales(values: Floats, low: Floats, high: Floats) -> Iterator[Suspect]:
    """Two clusters, with a gap between them that is wider than either, as ratios."""

    def is_hollow(some: Floats, places: NDArray[np.int_]) -> NDArray[np.bool_]:
        middle = np.sqrt(low[places] * high[places])
        return count_true((some > middle / 1.3) & (some < middle * 1.3)) == 0

    places = np.flatnonzero((low > 0) & (high > 3 * low))
    places = places[is_hollow(values[spread(len(values), 16)][:, places], places)]
    places = places[is_hollow(values[:, places], places)]
    some, middle = values[:, places], np.sqrt(low[places] * high[places])
    fewer = np.minimum(count_true(some < middle), count_true(some > middle))
    for place in places[fewer >= np.maximum(5, count_true(some == some) / 50)].tolist():
        column = values[:, place]
        is_high = column > np.sqrt(low[place] * high[place])
        lower, upper = np.unique(column[~is_high & (column > 0)]), np.unique(column[is_high])
        widest = max(2.5, lower[-1] / lower[0], upper[-1] / upper[0])
        if min(len(lower), len(upper)) >= 3 and upper[0] / lower[-1] > widest:
            detail = f"None lies between {lower[-1]:.6g} and {upper[0]:.6g}."
            sentence = (
                "The results fall in two clusters far apart, as from two units or two kinds of "
                f"sample. Convert them, or part them with {spell('unit_column')} or {spell('by')}."
            )
            yield Suspect(place, is_high, sentence, detail, may_be_group=True)

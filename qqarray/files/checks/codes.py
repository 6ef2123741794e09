"""Numbers that are no results: codes for a missing one, and results turned into dates."""

import numpy as np

from ...common import Answer
from ...common.arrays import Floats, Mask
from ...common.findings import Finding, Weight, check
from .text import FEWEST, SPREADSHEET_DATES
from .value_profile import Check, OneAnalyte, ValueProfile

_NINES = [9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999, 9999999]
_REFUSALS = [777, 888, 997, 998, 7777, 8888, 9998, 77777, 88888]
_CODES = np.array([0, *range(-9, 0), -66, -77, -88, *_NINES, *_REFUSALS])
_CODES = np.union1d(_CODES, -_CODES[_CODES > 9])
_PLAIN = min(_REFUSALS)  # from this size, one result alone may be a code
_MOST_CODES = 4  # at one end
_STEPS, _STEPS_OF_A_SCORE = 3.5, 10  # the gap to a code, in steps of the rounding
_LONE_GAP = 5  # that to a lone code, in distances from the nearest result to the median
_AMID, _FEWEST_AMID, _NEAR = (999.0, 9999.0), 4, 0.03  # codes that may lie among true results
_DAYS, _LARGEST_TURNED = (10_000, 60_000), 100  # a spreadsheet's day numbers; what was left


def is_code(values: Floats) -> Mask:
    return _CODES[np.searchsorted(_CODES[:-1], values)] == values


def code_finding(sample: OneAnalyte, code: float) -> tuple[Finding, Floats]:
    """The finding that `code` may mean no result, and the code as an array."""
    name, lowest = sample.name, float(sample.distinct[np.argmax(sample.distinct > 0)])
    # Another analyte may truly have a small value, so that is named for this one alone.
    is_plain = abs(code) >= _PLAIN or code < -9
    answers = [Answer("It is", {"missing": code})]
    detail = ""
    if not is_plain:
        answers = [Answer("It is", {"missing": {name: code}}, name)]
        detail = f"for this analyte alone, {answers[0].spelt()}"
    if code == 0:
        answers.append(Answer("It means not detected", {"lod": {name: lowest}}, name))
    sentence = f"{code:.10g} looks like a code for no result."
    return check("missing_code", sentence, answers, detail=detail), np.array([code])


def _may_end_in_code(data: ValueProfile) -> Mask:
    """Which analytes may have a code, such as -999, as their lowest or highest result."""
    found = np.zeros(len(data.n), dtype=bool)
    for end, following in [
        (data.lowest, data.at(0 * data.n + 1)),
        (data.highest, data.at(data.n - 2)),
    ]:
        found |= is_code(end) & ((following == end) | (end < 0) | (end >= _PLAIN))
    # Rounded results near zero begin with zeros, and the next step follows at once.
    # This counts the copies of each analyte's lowest result.
    zeros = data.runs[0][data.runs[1]]
    following = data.at(zeros)
    is_near = 2 * following <= data.at((zeros + data.n) // 2) - following
    return found & ~((data.lowest == 0) & is_near & ~is_code(data.highest))


def _codes_at_the_ends(sample: OneAnalyte) -> list[tuple[Finding, Floats]]:
    codes = [*_far_codes(sample, 1), *_far_codes(sample, -1)]
    return [code_finding(sample, code) for code in codes]


def _far_codes(sample: OneAnalyte, sign: int) -> list[float]:
    """Codes such as -999 far below all other results or, with `sign` -1, far above them."""
    distinct, counts = sign * sample.distinct[::sign], sample.counts[::sign]
    # `depth` is how many of the lowest distinct values are tried as codes, the most first.
    for depth in range(min(int(np.argmin(is_code(sign * distinct))), _MOST_CODES), 0, -1):
        tied, code, others = counts[:depth].sum(), distinct[depth - 1], distinct[depth:]
        if tied == 1 and 0 <= sign * code < _PLAIN:
            continue
        gap, is_negative = others[0] - code, sign == 1 and code < 0 < others[0]
        # Beside a few whole numbers, as of a score, only a far greater one is a code.
        step = np.diff(others).min() if len(others) > 1 else 1
        if gap <= (_STEPS if 2 * len(others) >= FEWEST else _STEPS_OF_A_SCORE) * step:
            continue
        decile, median = np.quantile(sign * sample.ordered[::sign][tied:], [0.1, 0.5])
        # Results that go below zero themselves need the wider gap.
        is_lone = tied == 1 or (sign == 1 and others[0] < 0)
        is_far = gap > (_LONE_GAP if is_lone else 1) * (median - others[0])
        if is_far or (is_negative and (tied > 1 or gap > decile - others[0])):
            return (sign * distinct[:depth] + 0.0).tolist()
    return []


def _may_hold_code(data: ValueProfile) -> Mask:
    found = np.zeros(len(data.n), dtype=bool)
    for code in _AMID:
        rows = np.flatnonzero((data.highest > code) & (data.lowest < code))
        found[rows] |= (data.rows[rows] == code).sum(axis=1) >= _FEWEST_AMID
    return found


def _codes_amid(sample: OneAnalyte) -> list[tuple[Finding, Floats]]:
    """Findings on 999 or 9999 amid true results, each with the code as an array."""
    found = []
    for code in _AMID:
        tied = (sample.ordered == code).sum()
        near = (np.abs(sample.ordered / code - 1) < _NEAR).sum()
        if tied >= _FEWEST_AMID and tied > 2 * (near - tied):
            found.append(code_finding(sample, code))
    return found


def _may_hold_days(data: ValueProfile) -> Mask:
    is_day = (data.highest >= _DAYS[0]) & (data.highest <= _DAYS[1]) & (data.highest % 1 == 0)
    return is_day & ((data.lowest < _LARGEST_TURNED) | (data.highest - data.lowest < 366))


def _day_numbers(sample: OneAnalyte) -> list[tuple[Finding, Floats]]:
    """A spreadsheet turns 4.3 into a day of the year it was opened in, and 4.35 into April 1935."""
    days = sample.distinct[sample.distinct >= _DAYS[0] / 10]
    if days[0] < _DAYS[0] or (days % 1).any():
        return []
    dates = np.datetime64("1899-12-30") + days.astype("timedelta64[D]")
    years = dates[dates != dates.astype("datetime64[M]")].astype("datetime64[Y]")
    if len(np.unique(years)) > 2 or (years < np.datetime64("2000")).any():
        return []
    detail = f"{days[0]:.0f} is {dates[0]}"
    return [(Finding("dates", Weight.CHECK, *SPREADSHEET_DATES, detail=detail), days)]


DAY_NUMBERS = Check(_may_hold_days, _day_numbers)
CODES_AT_THE_ENDS = Check(_may_end_in_code, _codes_at_the_ends)
CODES_AMID = Check(_may_hold_code, _codes_amid)

"""What the cells of a qualifier mean, and whether the results that they mark look censored."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Integers, Mask
from ..cells import vocabulary
from ..cells.names import name_words
from ..cells.notation import Kind, read_cell

_SIGNS = {
    **dict.fromkeys(["<", "<=", "≤", "＜"], Kind.BELOW),
    **dict.fromkeys([">", ">=", "≥", "＞"], Kind.ABOVE),
}
_SIGNS |= {
    str(code): _SIGNS[sign] for code, sign in vocabulary.OMOP_OPERATORS.items() if sign != "="
}

FEWEST_FLAGGED, MOST_LIMITS = 3, 4
"""A pile is of this many results or more, at no more than this many limits."""
_MOSTLY_LOWER = 0.75  # of the pairs of a marked and an unmarked result
_HIGH_QUANTILE = 0.9  # of the unmarked results; no detection limit lies above it
_OVER_NEIGHBOURS = 1.5  # a pile, against the ties that rounding gives the next values
_MOST_ANALYTES = 30  # of a long table, that are looked at


class Meaning(NamedTuple):
    """What the name of a column of yes and no says of it."""

    flags_by_yes: bool
    side: Kind
    names_side: bool


def meaning_of_name(name: str) -> Meaning | None:
    """What a yes-or-no column's name says: which answer censors, and on which side; or `None`.

    >>> [meaning_of_name(name).flags_by_yes for name in ["CRP_BLQ", "NonDetect", "Detected"]]
    [True, True, False]
    """
    spaced = " ".join(name_words(name))
    if vocabulary.ABOVE_NAME.search(spaced):
        return Meaning(True, Kind.ABOVE, True)
    if vocabulary.DETECTED_NAME.search(spaced):
        return Meaning(False, Kind.BELOW, True)
    if vocabulary.BELOW_NAME.search(spaced):
        return Meaning(True, Kind.BELOW, True)
    return Meaning(True, Kind.BELOW, False) if vocabulary.CENSORED_NAME.search(name) else None


def sign_of(text: str) -> int:
    """`Kind.BELOW`, `Kind.ABOVE`, or 0 for no sign."""
    return _SIGNS.get(text.strip("'\""), 0)


def side_of(text: str) -> int:
    """`Kind.BELOW` or `Kind.ABOVE` for a sign, a word, or a cell such as <0.5; else 0."""
    if sign := sign_of(text):
        return sign
    if vocabulary.LESS.fullmatch(text) or vocabulary.NON_DETECT_CODE.fullmatch(text):
        return Kind.BELOW
    if vocabulary.MORE.fullmatch(text):
        return Kind.ABOVE
    kind = read_cell(text).kind
    return kind if kind > Kind.NUMBER else 0


def is_unknown_word(text: str) -> bool:
    is_known = side_of(text) or vocabulary.NO_RESULT.search(text) or text.strip("'\"") == "="
    is_word = read_cell(text).kind == Kind.TEXT
    return is_word and not is_known and not vocabulary.FLAG.fullmatch(text)


def is_binary(texts: Iterable[str]) -> bool:
    """Whether every text is a yes or a no, such as 1, 0, Y or false. Missing ones are ignored."""
    written = [text for text in texts if text and not vocabulary.MISSING.fullmatch(text)]
    return all(vocabulary.YES.fullmatch(text) or vocabulary.NO.fullmatch(text) for text in written)


def look_low(limits: Floats, measured: Floats) -> bool:
    """Whether the numbers beside a flag, `limits`, look like non-detects among the others."""
    if not limits.size:
        return True  # the flagged results are blank
    # The chance that a flagged number is lower than a result without the flag.
    lower = 1 - np.searchsorted(np.sort(measured), limits).mean() / len(measured)
    if lower >= _MOSTLY_LOWER:
        return True
    # Or else they look like detection limits: a few numbers, often repeated, and not high.
    distinct = len(np.unique(limits))
    are_few = FEWEST_FLAGGED * distinct <= len(limits) and 2 * distinct <= len(np.unique(measured))
    is_under = limits.max() < np.quantile(measured, _HIGH_QUANTILE)
    return bool((are_few or distinct == 1) and is_under)


def are_lowest(limits: Floats, measured: Floats) -> bool:
    """Whether there are flagged numbers, `limits`, and none is above a `measured` result."""
    return bool(limits.size and limits.max() <= measured.min())


def are_piled(limits: Floats, measured: Floats) -> bool:
    """Whether the flagged `limits` lie on a few low values, with more ties than rounding gives."""
    distinct, piles = np.unique(limits, return_counts=True)
    others, ties = np.unique(measured, return_counts=True)
    # A non-smoker's count of cigarettes is a true zero.
    if not 0 < len(distinct) <= MOST_LIMITS < len(others) or not distinct.any():
        return False
    first, last = np.searchsorted(others, distinct[[0, -1]])
    nearby = ties[first : last + FEWEST_FLAGGED].max(initial=0)
    is_pile = piles.max() >= FEWEST_FLAGGED and piles.max() > _OVER_NEIGHBOURS * nearby
    return bool(is_pile and distinct[0] <= np.quantile(measured, 1 - _HIGH_QUANTILE))


def in_most_analytes(
    test: Callable[[Floats, Floats], bool],
    values: Floats,
    flagged: Mask,
    analyte: Integers | None,
) -> bool:
    """Whether `test(marked results, others)` holds for half of a long table's analytes."""
    parts: list[Mask | slice] = [slice(None)]
    if analyte is not None:
        counts = np.bincount(analyte[flagged])
        commonest = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        parts = [analyte == each for each in commonest[:_MOST_ANALYTES]]
    verdicts = []
    for rows in parts:
        own, is_flagged = values[rows], flagged[rows]
        limits, measured = (own[which & ~np.isnan(own)] for which in (is_flagged, ~is_flagged))
        if measured.size:
            verdicts.append(test(limits, measured))
    return bool(verdicts) and 2 * sum(verdicts) >= len(verdicts)

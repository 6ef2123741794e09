"""The rules that tell analytes from the labels, dates, codes, flags and limits beside them.

Each rule gets the profile and the columns that are still open, and gives those that it knows.
The first rule that knows a column decides. What no rule knows is an analyte.
"""

import re
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from ...common import cell_text
from ...common.arrays import Mask
from ...common.units import is_unit, split_name
from ..cells import vocabulary
from ..cells.block import IS_WORDED
from ..cells.names import is_identifier_name, name_key, name_words
from ..cells.notation import Kind, read_cell
from ..cells.table import Basis
from .flag_evidence import is_binary, meaning_of_name, side_of, sign_of
from .profile import Profile

RoleName = Literal[
    "analyte", "id", "label", "date", "titre", "code", "qualifier", "limit", "unit", "empty"
]

FEW_LEVELS = 6
"""Distinct values. A code may have as many, and nearly every measurement has more."""
_FEWEST_ROWS, _EACH_LEVEL = 10, 3  # for so few levels to mean anything
_HIGHEST_CODE = 9
_YEARS = 1900, 2100
_DAY_NUMBERS = [(10_000, 60_000), (19e6, 21e6)]  # a spreadsheet's 1927 to 2064, and 20240131
_LARGEST_TURNED = 1000  # of the results that are left where others were turned into dates
_MOST_TEXT = 10  # cells to each result, where that text may mean "not detected"
_SURE_TIES, _FEW_TIES = 14, 0.1  # ties due by chance, and the share of them that IDs may have
_MANY_IDS, _BALANCED = 15, 0.8
_LONG_NUMBER, _LAST_DIGITS = 1e5, 0.02  # no measurement varies so little at this size


class Role(NamedTuple):
    name: RoleName
    basis: Basis
    reason: str
    of: tuple[int, ...] = ()
    """The analytes that a qualifier, a limit or a unit belongs to."""


ANALYTE = Role("analyte", "certain", "It holds results.")


def is_empty(p: Profile, among: Mask) -> Mask:
    """A named column of "NA" is not empty: it is an analyte whose results are missing."""
    return p.where(
        lambda p, c: p.highest_kind[c] == Kind.BLANK or not p.table.names[c],
        among & (p.highest_kind <= Kind.MISSING),
    )


def describes_subjects(p: Profile, among: Mask) -> Mask:
    return among & (np.arange(len(among)) < len(p.table.descriptors))


def holds_signs(p: Profile, among: Mask) -> Mask:

    def test(p: Profile, column: int) -> bool:
        is_few = len(p.distinct_texts(column)) <= len(p.sample(column)) / 2 + FEW_LEVELS
        return is_few and any(map(sign_of, p.table.levels(column).texts))

    is_operator = np.isin(p.whole.highest, list(vocabulary.OMOP_OPERATORS))
    return p.where(test, among & p.has_text & ~p.has_numbers) | (among & is_operator)


def is_named_flag(p: Profile, among: Mask) -> Mask:
    """Yes and no, under a name such as CRP_BLQ. A column LOD that holds only 1 is a limit."""

    def test(p: Profile, column: int) -> bool:
        name = p.table.names[column]
        if vocabulary.NHANES_COMMENT.fullmatch(name):
            return True
        if p.whole.lowest[column] == 1 and vocabulary.LIMIT_NAME.search(name):
            return False
        return meaning_of_name(name) is not None and is_binary(p.distinct_texts(column))

    is_small = (p.whole.lowest >= 0) & (p.whole.highest <= 2)  # NHANES has a 2 as well
    return p.where(test, among & (is_small | (p.has_text & ~p.has_numbers)))


def holds_remarks_on_limits(p: Profile, among: Mask) -> Mask:
    """ND or <0.5 under a name such as Remark. Under another name, such cells may be results."""
    may_be = among & ~p.has_plain_number & (p.highest_kind >= Kind.TEXT)
    is_word = vocabulary.QUALIFIER_WORD.fullmatch
    named = p.named(lambda name: any(map(is_word, name_words(name))), may_be)
    return p.where(lambda p, c: any(map(side_of, p.table.levels(c).texts)), named)


def holds_units(p: Profile, among: Mask) -> Mask:

    def test(p: Profile, column: int) -> bool:
        units = set(filter(is_unit, p.distinct_texts(column)))
        if name_key(p.table.names[column]) in ("unit", "units"):
            return bool(units)  # or it is a ward
        # Alone, S and PM may be anything.
        is_clear = any("/" in u or u == "%" or u.lower() in ("ppm", "ppb") for u in units)
        written = list(filter(None, p.sample(column)))
        return is_clear and 2 * sum(map(units.__contains__, written)) >= len(written)

    return p.where(test, among & p.has_text & ~p.has_numbers)


def _texts_and_numbers(p: Profile, column: int) -> tuple[list[str], np.ndarray]:
    kinds = p.cells.kind[:, column]
    texts = p.cells.column(column, np.flatnonzero(kinds == Kind.TEXT)[:100]).tolist()
    return list(map(cell_text, texts)), p.cells.value[kinds == Kind.NUMBER, column]


def _are_dates(texts: list[str]) -> bool:
    return 2 * sum(bool(vocabulary.DATE.match(text)) for text in texts) > len(texts)


def has_results_amid_text(p: Profile, among: Mask) -> Mask:
    """Which columns in `among` are mostly text, and yet seem to be an analyte's.

    The text may be dates, since a spreadsheet turns 4.3 into a date but leaves 4.0. Or it may be a
    few unknown words, which may mean "not detected".
    """

    def test(p: Profile, column: int) -> bool:
        texts, numbers = _texts_and_numbers(p, column)
        if _are_dates(texts):
            is_turned = len(numbers) > 1 and ((numbers > 0) & (numbers < _LARGEST_TURNED)).all()
            return bool(is_turned and not vocabulary.DATE_NAME.search(p.table.names[column]))
        has_few_words = 2 * len(set(texts)) <= FEW_LEVELS
        is_mixed = has_few_words and _MOST_TEXT * len(numbers) >= p.cells.texts[column]
        return is_mixed and len(np.unique(numbers)) > 2 * FEW_LEVELS

    return p.where(test, among & p.has_plain_number & ~p.has_numbers)


def holds_titres(p: Profile, among: Mask) -> Mask:
    """Dilutions such as 1:40, which look like times of day."""

    def test(p: Profile, column: int) -> bool:
        ratios = [text for text in p.distinct_texts(column) if ":" in text]
        return len(ratios) > 1 and all(map(vocabulary.TITRE.fullmatch, ratios))

    return p.where(test, among & p.has_text & ~p.has_numbers)


def holds_dates(p: Profile, among: Mask) -> Mask:
    return p.where(lambda p, c: _are_dates(_texts_and_numbers(p, c)[0]), holds_text(p, among))


def holds_text(p: Profile, among: Mask) -> Mask:
    return among & p.has_text & ~p.has_numbers


def holds_bands(p: Profile, among: Mask) -> Mask:
    """Classes and no plain number: <18 and 18-40, or "detected" and "not detected"."""

    def test(p: Profile, column: int) -> bool:
        kinds, values = p.cells.kind[:, column], p.cells.value[:, column]
        texts = p.cells.texts[column]
        if texts and (np.isnan(values).all() or FEW_LEVELS * texts >= (kinds > Kind.NUMBER).sum()):
            return True
        return bool(np.isin(values[kinds == Kind.BELOW], values[kinds == Kind.ABOVE]).any())

    return p.where(test, among & p.has_numbers & ~p.has_plain_number)


def holds_doses(p: Profile, among: Mask) -> Mask:
    """Every number comes with words or a unit, as in 10 mg, 24 h or age <40."""

    def test(p: Profile, column: int) -> bool:
        results = p.cells.kind[:, column] >= Kind.NUMBER
        if not (p.cells.form[results, p.cells.source_column[column]] & IS_WORDED).all():
            return False
        values = p.cells.value[results, column]
        unit = read_cell(p.table.column(column)[results][0]).unit
        if not unit and not p.has_plain_number[column]:
            return True
        few = min(FEW_LEVELS if unit else 3 * FEW_LEVELS, len(values) / _EACH_LEVEL)
        are_whole = (values == np.floor(values)).all()
        return "/" not in unit and are_whole and len(np.unique(values)) <= few

    return p.where(test, among & p.has_numbers & (p.cells.forms & IS_WORDED > 0))


def holds_day_numbers(p: Profile, among: Mask) -> Mask:
    """Dates as numbers, under a date's name: 45322 or 20240131."""

    def test(p: Profile, column: int) -> bool:
        values = p.cells.value[:, column]
        lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
        return any(first <= lowest <= highest <= last for first, last in _DAY_NUMBERS)

    is_large = ~(p.cells.few_rows < _DAY_NUMBERS[0][0]).any(axis=0)
    return p.where(test, p.named(vocabulary.DATE_NAME.search, among & p.has_numbers & is_large))


def is_named_quality(p: Profile, among: Mask) -> Mask:
    return p.named(vocabulary.QUALITY_NAME.search, among)


def is_named_limit(p: Profile, among: Mask) -> Mask:
    """Such as CRP_LOD or ref_low, but not an analyte with its limit, such as CRP (LOD 0.5)."""

    def test(p: Profile, column: int) -> bool:
        name = p.table.names[column]
        if vocabulary.RANGE_NAME.search(name):
            return True
        found = vocabulary.LIMIT_NAME.search(name)
        if not found or re.match(r"[ _:=<]*\d", name[found.end() :]) or not p.has_numbers[column]:
            return False
        # DL and RL may stand for a limit, but dl may also end a unit.
        is_initials = len(found[0]) == 2
        if is_initials and re.search(r"(?i)(g|mol|per)[ _.]$", name[: found.start()]):
            return False
        # Limits may differ from sample to sample, but are not themselves below a limit.
        numbers = p.cells.value[p.cells.kind[:, column] == Kind.NUMBER, column]
        are_few = len(np.unique(numbers)) <= max(FEW_LEVELS / 2, len(numbers) / 4)
        return are_few or not (is_initials or p.highest_kind[column] > Kind.NUMBER)

    return p.where(
        test,
        p.named(vocabulary.LIMIT_NAME.search, among) | p.named(vocabulary.RANGE_NAME.search, among),
    )


def is_named_identifier(p: Profile, among: Mask) -> Mask:
    """Whole numbers under a name such as PatientID, or the nameless row numbers of R and pandas."""
    is_nameless = np.zeros(len(among), dtype=bool)
    is_nameless[0] = not p.table.names[0] and any(p.table.names)
    return p.named(is_identifier_name, among & p.is_whole) | (among & p.is_whole & is_nameless)


def is_named_code(p: Profile, among: Mask) -> Mask:

    def is_code(name: str) -> bool:
        return any(map(vocabulary.CODE_NAME.search, [name, " ".join(name_words(name))]))

    is_recent = (p.whole.median >= _YEARS[0]) & (p.whole.median <= _YEARS[1])
    is_year = p.named(vocabulary.YEAR_NAME.search, among & is_recent)
    return p.named(is_code, among & p.is_whole) | is_year


def is_named_measurement(p: Profile, among: Mask) -> Mask:
    """Some analytes look like codes or IDs, as basophils of 0, 1 and 2% do."""

    def test(p: Profile, column: int) -> bool:
        name, unit = split_name(p.table.names[column])
        parts = name_words(name)
        # Two answers, as in "Smoker (yes/no)", are written like a unit.
        if "/" in unit and p.whole.distinct[column] <= len(unit.split("/")):
            unit = ""
        if unit or p.table.units[column] or "%" in name or vocabulary.VALUE_NAME.fullmatch(name):
            return True
        if any(map(vocabulary.RARE_CELLS.fullmatch, parts)):
            return not any(map(vocabulary.QUALIFIER_WORD.fullmatch, parts))
        # Glucose of 0 to 3 is a dipstick's grade.
        is_grade = p.whole.highest[column] <= _HIGHEST_CODE
        return bool(vocabulary.COMMON_ANALYTE.fullmatch(name)) and not is_grade

    return p.where(test, np.any([rule(p, among) for rule, _ in _GUESSES], axis=0))


def holds_small_codes(p: Profile, among: Mask) -> Mask:
    whole = p.whole
    is_few = (whole.distinct > 1) & (whole.distinct <= FEW_LEVELS)
    is_enough = whole.n >= np.maximum(_FEWEST_ROWS, _EACH_LEVEL * whole.distinct)
    is_small = (np.abs(whole.lowest) <= 1) & (whole.highest <= _HIGHEST_CODE)
    return among & is_few & is_enough & is_small


def holds_imputed_codes(p: Profile, among: Mask) -> Mask:
    """Two codes such as 0 and 1, and their mean for any that were lost."""

    def test(p: Profile, column: int) -> bool:
        values = p.cells.value[:, column]
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        is_code = distinct % 1 == 0
        codes = distinct[is_code]
        are_two = codes.tolist() in ([0, 1], [1, 2]) and is_code[0] and is_code[-1]
        is_usual = counts[is_code].min(initial=len(values)) >= _EACH_LEVEL
        return bool(are_two and is_usual and (~is_code).sum() == 1 and counts.sum() >= _FEWEST_ROWS)

    few_rows = p.cells.few_rows
    may_be = (np.fmin.reduce(few_rows) >= 0) & (np.fmax.reduce(few_rows) <= 2)
    may_be &= 2 * (few_rows % 1 == 0).sum(axis=0) >= len(few_rows)
    return p.where(test, among & may_be & (p.highest_kind == Kind.NUMBER))


def holds_two_values(p: Profile, among: Mask) -> Mask:
    """As of two sites or two limits. If one of the two is zero, they may be rounded results."""

    def test(p: Profile, column: int) -> bool:
        values = p.cells.value[:, column]
        values = values[~np.isnan(values)]
        return len(values) >= 2 * _FEWEST_ROWS and len(np.unique(values)) == 2 and values.min() > 0

    few_rows = p.cells.few_rows
    is_between = (few_rows > np.fmin.reduce(few_rows)) & (few_rows < np.fmax.reduce(few_rows))
    has_third = is_between.any(axis=0)
    return p.where(test, among & ~has_third & (p.highest_kind == Kind.NUMBER))


def holds_years(p: Profile, among: Mask) -> Mask:
    are_recent = (p.whole.lowest >= _YEARS[0]) & (p.whole.highest <= _YEARS[1])
    return among & are_recent & (p.whole.n >= _FEWEST_ROWS)


def never_repeats(p: Profile, among: Mask) -> Mask:
    """Which columns in `among` hold whole numbers that count the rows, or lie close yet seldom tie.

    Measurements that lie so close together would often be equal.
    """
    n, distinct, lowest, _, highest, by_chance = p.whole
    is_a_run = (distinct == n) & (highest - lowest == n - 1)
    counts_rows = is_a_run & (lowest <= 1) & (n >= _FEWEST_ROWS)
    is_unique = (by_chance >= _SURE_TIES) & (n - distinct <= _FEW_TIES * np.fmin(by_chance, n))
    return among & (counts_rows | is_unique)


def repeats_evenly(p: Profile, among: Mask) -> Mask:
    """Close whole numbers that mostly come equally often, as subjects' do with a row per visit."""

    def test(p: Profile, column: int) -> bool:
        values = p.cells.value[:, column]
        counts = np.bincount((values[~np.isnan(values)] - p.whole.lowest[column]).astype(int))
        return np.bincount(counts)[2:].max(initial=0) >= _BALANCED * p.whole.distinct[column]

    whole = p.whole
    is_dense = (whole.distinct >= _MANY_IDS) & (whole.highest - whole.lowest < 1.5 * whole.distinct)
    is_flat = np.abs(2 * whole.median - whole.lowest - whole.highest) <= 2
    return p.where(test, among & is_dense & is_flat)


def holds_long_numbers(p: Profile, among: Mask) -> Mask:
    whole = p.whole
    is_long = (whole.lowest >= _LONG_NUMBER) & (whole.distinct >= _MANY_IDS)
    return among & is_long & (whole.highest - whole.lowest < _LAST_DIGITS * whole.lowest)


Rule = tuple[Callable[[Profile, Mask], Mask], Role]

_EMPTY: Rule = is_empty, Role("empty", "certain", "It holds nothing.")
_DESCRIPTOR: Rule = describes_subjects, Role("label", "certain", "It heads the subjects' columns.")
_AMID_TEXT: Rule = has_results_amid_text, Role("analyte", "guessed", "It holds results amid text.")
_DATES: Rule = holds_dates, Role("date", "certain", "It holds dates or times.")
_TEXT: Rule = holds_text, Role("label", "certain", "It holds text.")

_GUESSES: list[Rule] = [
    (holds_small_codes, Role("code", "guessed", "It holds a few small whole numbers.")),
    (holds_imputed_codes, Role("code", "guessed", "It holds two codes, and one value between.")),
    (holds_two_values, Role("code", "guessed", "It holds only two values.")),
    (holds_years, Role("code", "guessed", "Its numbers look like years.")),
    (never_repeats, Role("id", "guessed", "Its whole numbers lie close, yet hardly repeat.")),
    (repeats_evenly, Role("id", "guessed", "Its whole numbers all come equally often.")),
    (holds_long_numbers, Role("id", "guessed", "Its long numbers differ only at the end.")),
]

LITERAL_RULES = [_EMPTY, _DESCRIPTOR, _AMID_TEXT, _DATES, _TEXT]
RULES: list[Rule] = [
    _EMPTY,
    _DESCRIPTOR,
    (holds_signs, Role("qualifier", "certain", "It holds signs, such as <.")),
    (is_named_flag, Role("qualifier", "certain", "Its name says that it marks censored results.")),
    (holds_remarks_on_limits, Role("qualifier", "certain", "Its remarks name a limit.")),
    (holds_units, Role("unit", "certain", "It holds units.")),
    (holds_titres, Role("titre", "certain", "It holds titres, such as 1:40.")),
    _AMID_TEXT,
    _DATES,
    _TEXT,
    (holds_bands, Role("label", "guessed", "It holds classes, and no measured number.")),
    (holds_doses, Role("label", "guessed", "It holds a few doses or times.")),
    (holds_day_numbers, Role("date", "certain", "It is named as a date, and holds day numbers.")),
    (is_named_quality, Role("label", "certain", "It is named as a quality figure.")),
    (is_named_limit, Role("limit", "certain", "It is named as a limit.")),
    (is_named_identifier, Role("id", "certain", "It is named as an identifier.")),
    (is_named_code, Role("code", "certain", "It is named as a code, and holds whole numbers.")),
    (is_named_measurement, Role("analyte", "certain", "It is named as a measurement.")),
    *_GUESSES,
]


def find_roles(profile: Profile, given: dict[int, Role], rules: list[Rule]) -> list[Role]:
    roles = [ANALYTE] * len(profile.table.names)
    undecided = np.ones(len(roles), dtype=bool)
    for column, role in given.items():
        roles[column], undecided[column] = role, False
    for rule, role in rules:
        with np.errstate(all="ignore"):
            found = rule(profile, undecided)
        for column in np.flatnonzero(found).tolist():
            roles[column], undecided[column] = role, False
    return roles

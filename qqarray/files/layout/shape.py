"""Stop at a table that is not a row per subject and a column per analyte."""

import re
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...common.findings import Doubt
from ...common.spelling import spell
from ...common.units import split_name, unit_key
from ..cells import words
from ..cells.block import factorize, spread
from ..cells.names import name_words
from ..cells.table import Table
from ..options import ReadOptions
from .companions import holds_units
from .roles import is_identifier_name

_MOST_MEASURES = 20  # a long table has few columns of numbers
_SAMPLE = 2000  # rows


def check_shape(
    table: Table,
    asked: ReadOptions,
    roles: dict[int, str],
    columns: list[int],
    labels: set[int],
    id_column: int | None,
) -> list[Doubt]:
    """Raises where the signs are clear, and otherwise may doubt the analytes of `columns`."""
    if not columns or asked.transpose:
        return []
    doubts = []
    if len(columns) <= _MOST_MEASURES:
        doubts += _check_long(table, roles, columns, labels, id_column)
    if asked.id_column is None:
        doubts += _check_transposed(table, roles, columns)
    return doubts


class _Signs(NamedTuple):
    """That one column names the analytes whose results another holds."""

    named: bool
    value_named: bool
    known: bool
    apart: bool
    own_units: bool


def _check_long(
    table: Table, roles: dict[int, str], columns: list[int], labels: set[int], id_column: int | None
) -> list[Doubt]:
    rows = spread(len(table), _SAMPLE)
    texts = [c for c, role in sorted(roles.items()) if role in ("text", "identifier", "")][:30]
    coded = [] if id_column is None else [c for c in columns if _may_be_codes(table, c)]
    texts = [c for c in texts if c != id_column] + coded
    roles = roles | dict.fromkeys(coded, "codes")
    with np.errstate(all="ignore"):
        some = table.cells.value[rows][:, columns]
        varies = np.fmin.reduce(some) < np.fmax.reduce(some)
    varying = [c for c, does in zip(columns, varies, strict=True) if does] or columns
    units = [c for c in texts if table.cells.texts[c] and holds_units(table, c)]
    sampled = {c: factorize(table.sample(c, _SAMPLE)) for c in texts}
    sampled |= {c: factorize(list(map(unit_key, table.sample(c, _SAMPLE)))) for c in units}
    best: tuple[float, int, int] = (0, 0, 0)
    for column in (c for c in texts if roles[c] and c not in (*labels, *units)):
        levels, codes = sampled[column]
        named = bool(words.ANALYTE_NAME.fullmatch(table.names[column]))
        if sum(map(bool, levels)) < 2 or (2 * len(levels) > len(codes) and not named):
            continue
        if _are_no_analytes(table.names[column], levels) and not named:
            continue
        # Each subject has so many rows here that its column may not have been taken for theirs.
        others = [c for c in texts[:3] if roles[c] and len(sampled[c][0]) > max(9, len(levels))]
        subjects = next(iter(others), None) if id_column is None else id_column
        own_units = any(_decides(codes, sampled[c][1]) for c in units)
        free = [c for c in varying if not _decides(codes, table.cells.value[rows, c])]
        # Each analyte may have its own reference range, as it has its own unit.
        own_units = own_units or len(varying) - len(free) >= 2 + (column in coded)
        free = free or [c for c in varying if c != column]
        if subjects is not None and 1 < len(free) <= 6 and len(table) <= _SAMPLE:
            # The age is the subject's own, and the results differ within a subject.
            of_subject = table.levels(subjects).codes
            free = [c for c in free if not _decides(of_subject, table.cells.value[:, c])] or free
        for value in free:
            signs = _Signs(
                named,
                bool(words.VALUE_NAME.fullmatch(split_name(table.names[value])[0])),
                _mostly(levels, words.COMMON_ANALYTE, 0.3),
                _levels_lie_apart(codes, table.cells.value[rows, value]),
                own_units,
            )
            if (signs.apart or named) if column in coded else (any(signs) or len(varying) == 1):
                score = _weigh(table, signs, column, value, levels, len(free), subjects)
                best = max(best, (score, -column, -value))
    score, column, value = best[0], -best[1], -best[2]
    if score < 1:
        return []
    name, title = table.title(column), table.title(value)
    remedy = (
        f"give {spell('analyte_column', name)} and {spell('value_column', title)}, or "
        f"{spell('columns', title)} to pool them."
    )
    if score >= 2:
        raise InputError(f"The table seems to have a row per result: {remedy}", "analyte_column")
    sentence = f"The results may be of several analytes, which {name} names: {remedy}"
    return [Doubt(sentence, [columns.index(value)])]


def _may_be_codes(table: Table, column: int) -> bool:
    """Tests that go by number. A small one may as well be a visit's or a dose."""
    values = table.cells.glance[:, column]
    if not (values == np.floor(values)).all():
        return False
    is_named = words.ANALYTE_NAME.fullmatch(table.names[column])
    if not is_named and (values.min() < 100 or words.COMMON_ANALYTE.fullmatch(table.names[column])):
        return False
    sample = table.sample(column, _SAMPLE)
    return 15 * len(set(sample)) <= len(sample)


def _weigh(
    table: Table,
    signs: _Signs,
    column: int,
    value: int,
    levels: list[str],
    measures: int,
    id_column: int | None,
) -> float:
    """2 or more leaves no doubt that the table is long, and 1 is worth a doubt."""
    if signs.named and signs.value_named:
        return 5 + sum(signs)
    if words.COMMON_ANALYTE.fullmatch(split_name(table.names[value])[0]):
        return 0
    score: float = sum(signs) - (measures > 2) - (measures > 1 and not signs.value_named) / 2
    is_crossed = False
    if id_column is not None:
        # In a long table, a subject has one row of each of several analytes.
        ids, codes = table.levels(id_column).codes, table.levels(column).codes
        pairs = len(np.unique(ids * (codes.max() + 1) + codes))
        is_crossed = pairs >= 1.5 * (ids.max() + 1)
        # Where each result has a sample number of its own, the levels may as well be groups.
        score += 1 if is_crossed else 0 if signs.apart and len(levels) > 2 else -1
    elif signs.apart and len(levels) > 2 and measures == 1:
        score += 1
    return score if score >= 2 or is_crossed or signs.apart or signs.known else 0


def _are_no_analytes(name: str, levels: list[str]) -> bool:
    is_occasion = words.OCCASION.search(name) or _mostly(levels, words.OCCASION)
    return bool(is_occasion or _mostly(levels, words.SEX) or words.GROUPING.search(name))


def _mostly(texts: list[str], pattern: re.Pattern[str], share: float = 0.5) -> bool:
    test = pattern.search if pattern is words.OCCASION else pattern.fullmatch
    said = [split_name(text)[0] for text in texts[:50] if text]
    return sum(bool(test(text)) for text in said) > share * len(said)


def _decides(codes: NDArray[np.int_], other: NDArray[np.generic]) -> bool:
    """Whether another column varies, but hardly within the rows of one level."""
    _, others = np.unique(other, return_inverse=True)
    pairs = np.unique(codes * (others.max() + 1) + others)
    return bool(others.max() > 0 and len(pairs) <= 1.25 * (codes.max() + 1))


def _levels_lie_apart(codes: NDArray[np.int_], values: NDArray[np.float64]) -> bool:
    """Whether some level's results lie wholly below another's, but for a tenth at each end."""
    ends = []
    for code in np.argsort(-np.bincount(codes))[:20]:
        if len(own := np.sort(values[(codes == code) & (values == values)])) >= 5:
            ends.append((own[len(own) // 10], own[-1 - len(own) // 10]))
    return bool(ends) and min(high for _, high in ends) < max(low for low, _ in ends)


def _check_transposed(table: Table, roles: dict[int, str], columns: list[int]) -> list[Doubt]:
    if len(columns) < 5 or len(table) < 2:
        return []
    texts = [c for c, role in sorted(roles.items()) if role == "text"][:30]
    naming = {c: table.sample(c, 50) for c in texts}
    if not naming and table.frame_index is not None and table.frame_index.dtype.kind in "OU":
        naming = {-1: list(map(str, table.frame_index[spread(len(table), 50)]))}
    naming = {c: said for c, said in naming.items() if len(set(said)) > 0.8 * len(said)}
    if not naming and words.FEATURE_NAME.fullmatch(table.names[0]):
        naming = {0: table.sample(0, 50)}
    if not naming:
        return []
    titles = [table.names[c] if c >= 0 else "" for c in naming]
    some = columns[spread(len(columns), 50)]
    headings = [table.names[column] for column in some]
    first = next(iter(naming.values()))

    is_named = any(
        words.ANALYTE_NAME.fullmatch(t) or words.FEATURE_NAME.fullmatch(t) for t in titles
    )
    is_known = any(_mostly(said, words.COMMON_ANALYTE, 0.3) for said in naming.values())
    rows_differ = _rows_differ(table.cells.value[spread(len(table), 50)][:, some])
    are_subjects = _are_serial(headings) or 2 * len(set(headings)) <= len(headings)
    has_subjects = any(words.PERSON.search(t) or words.SPECIMEN.search(t) for t in titles)
    score = (is_named or is_known) + rows_differ + are_subjects
    score += rows_differ and not _are_serial(first) and not is_identifier_name(titles[0])
    if (has_subjects and not (is_named or is_known)) or score < 2:
        return []
    remedy = f"give {spell('transpose', True)}"
    if titles[0]:
        remedy += f", or {spell('id_column', titles[0])} if the rows are subjects"
    if is_named or is_known or not _are_serial(first):
        raise InputError(f"The analytes seem to be in rows: {remedy}.", "transpose")
    if _mostly([name_words(h)[0] for h in headings if name_words(h)], words.COMMON_ANALYTE):
        return []  # one analyte at several times
    sentence = f"The rows differ far more than the columns, so they may be the analytes: {remedy}."
    return [Doubt(sentence, list(range(len(columns))))]


def _are_serial(texts: list[str]) -> bool:
    """Whether most are one of a few words with a number."""
    stems = Counter(re.sub(r"\d+", "0", text) for text in texts if re.search(r"\d", text))
    return sum(n for _, n in stems.most_common(3) if n > 2) >= 0.7 * len(texts)


def _rows_differ(values: NDArray[np.float64]) -> bool:
    """Whether a value's size goes with its row, and hardly with its column."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        sizes = values if (values < 0).any() else np.log(np.where(values > 0, values, np.nan))
        of_row = np.nanmean(sizes, axis=1, keepdims=True)
        within = np.nanmedian(np.abs(sizes - of_row))
        return bool(np.nanstd(of_row) > 3 * within)

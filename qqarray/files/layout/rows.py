"""The rules that set aside rows of limits, summaries and headings, and never a subject.

A row is set aside only for its well-known label, its format, or its arithmetic. One that is just
labelled unlike the others stays, since healthy controls often are, and gets a finding.
"""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...common import Answer, InputError, listing, name_rows, quoted, runs_of, spell
from ...common.arrays import Integers, Mask
from ...common.findings import Finding, Weight, check
from ...common.units import is_unit
from ..cells import vocabulary
from ..cells.block import HAS_UNIT
from ..cells.names import name_key
from ..cells.notation import Kind
from ..cells.table import SetAside, Table
from ..read_options import ReadOptions
from .header import in_ranges, units_of
from .row_profile import GROUP, LIKELY, MOST_ODD, NO_NAME, RowProfile, is_words
from .summaries import FEWEST_SUBJECTS, lie_outside, unlabelled_summaries

_BY_CHANCE = 1e-3  # the share of oddly labelled subjects that may pass for summaries
_UNLABELLED_BY_CHANCE, _MOST_UNLABELLED = 1e-4, 12  # the same of tables, and rows at their end


def is_named_limit(rows: RowProfile) -> Mask:
    return rows.labelled(vocabulary.LIMIT_ROW)


def is_named_summary(rows: RowProfile) -> Mask:
    """Which rows have a label such as Mean or SD, and cannot be a subject of that name."""
    named, adds_up = rows.labelled(vocabulary.SUMMARY), rows.chance < np.inf
    if rows.keys:
        return named | (rows.labelled(vocabulary.PERCENTILE) & adds_up)
    if not (named := named & adds_up).any():
        return named
    cannot_be_subjects = (
        _one_label_is_no_name(rows, named)
        | _match_their_statistic(rows)
        | _lie_outside_together(rows, named)
    )
    return named & cannot_be_subjects


def _one_label_is_no_name(rows: RowProfile, named: Mask) -> bool:
    """Max may be a dog, but nobody is called Average. A row Max beside that one is a summary."""
    return bool((named & rows.labelled(NO_NAME)).any())


def _match_their_statistic(rows: RowProfile) -> Mask:
    return rows.chance < LIKELY


def _lie_outside_together(rows: RowProfile, named: Mask) -> Mask:
    """Of several such rows, those with no result inside the others' range, as Min and Max."""
    body = rows.values[rows.body]
    is_inside = (rows.values > np.fmin.reduce(body)) & (rows.values < np.fmax.reduce(body))
    return (named.sum() > 1) & ~is_inside.any(axis=1)


def is_in_percent(rows: RowProfile) -> Mask:
    """Which oddly labelled rows are all in percent, where no subject's result has a unit."""
    found, sources = np.zeros(len(rows.gone), dtype=bool), rows.cells.source_column[rows.measures]
    if rows.suspects.size and sources.size and (sources >= 0).all():
        has_unit = rows.cells.form[:, sources] & HAS_UNIT > 0
        for row in [] if has_unit[rows.body].any() else rows.suspects:
            written = rows.cells.source[row, sources][rows.kinds(row) >= Kind.NUMBER]
            found[row] = len(written) > 0 and all(str(cell).endswith("%") for cell in written)
    return found


def equals_a_statistic(rows: RowProfile) -> Mask:
    """Which rows equal a statistic of the others, more closely than chance explains.

    The rows are judged together: a rounded mean proves little alone, but much beside an SD.
    """
    # Subjects at the detection limits all equal the minimum, but a summary comes once.
    is_likely = rows.chance < LIKELY
    _, same, counts = np.unique(
        np.nan_to_num(rows.values[is_likely]), axis=0, return_inverse=True, return_counts=True
    )
    is_likely[is_likely] = counts[same.ravel()] == 1
    ways = math.comb(len(rows.suspects), int(is_likely.sum()))
    found = is_likely & (ways * rows.chance[is_likely].prod() < _BY_CHANCE)
    # The last few rows may be summaries with no label at all.
    deepest = min(_MOST_UNLABELLED, len(found) - FEWEST_SUBJECTS)
    if deepest > 0 and rows.measures.size and rows.is_odd[-1]:
        depth = unlabelled_summaries(rows.values, deepest, _UNLABELLED_BY_CHANCE)
        found[len(found) - depth :] = rows.is_odd[len(found) - depth :]
    return found


def is_heading(rows: RowProfile) -> Mask:
    """Words and no result, above or below all subjects. A reason such as QNS is a subject's."""
    found, stays = np.zeros(len(rows.gone), dtype=bool), np.flatnonzero(~rows.gone)
    for inward in (stays, stays[::-1]):
        for row in inward[:MOST_ODD].tolist():
            if not rows.is_odd[row] or (rows.has_result(row) and not rows.keys):
                break
            columns = rows.measures[rows.kinds(row) == Kind.TEXT]
            written = rows.cells.source[row, rows.cells.source_column[columns]].tolist()
            is_wordy = len(written) > 1 or (bool(rows.keys) and is_words(rows.label[row]))
            has_reason = any(map(vocabulary.NO_RESULT.search, written))
            found[row] = is_wordy and not has_reason and not rows.has_result(row)
    return found


RULES: list[tuple[Callable[[RowProfile], Mask], str]] = [
    (is_named_limit, "named as limits or quality figures"),
    (is_named_summary, "named as a summary"),
    (is_in_percent, "in percent, unlike the results"),
    (equals_a_statistic, "equal to a statistic of the other rows"),
    (is_heading, "a heading, with no results"),
]


def settle_rows(table: Table, asked: ReadOptions) -> Table:
    """Set aside the rows of limits, summaries and headings, unless an option decides."""
    if asked.row_ranges:
        others = ~in_ranges(table.rows, asked.row_ranges)
        if others.all():
            raise InputError.of(
                "data_rows", f"names no row of data: they are {table.rows[0]} to {table.rows[-1]}."
            )
        table = _with_summary_rows(table, RowProfile(table), others)
        return table.without(others, "given", f"outside {spell('data_rows')}")
    if asked.literal or len(table) < 2:
        return table
    rows, entries = RowProfile(table), []
    for rule, reason in RULES:
        found = rule(rows) & ~rows.gone
        if found.any() and not (found | rows.gone).all():
            rows.gone |= found
            labels = [quoted(label) for label in dict.fromkeys(rows.label[found]) if label]
            shown = f"{reason} ({listing(labels, 4)})" if labels else reason
            entries.append(SetAside(table.rows[rows.places[found]].tolist(), "certain", shown))
    gone = np.zeros(len(table), dtype=bool)
    gone[rows.places[rows.gone]] = True
    table = _with_summary_rows(table, rows, gone)
    table = replace(table, set_aside=table.set_aside + entries).take(~gone)
    return table if asked.id_column else table.with_findings(*odd_rows(rows, table))


def _with_summary_rows(table: Table, rows: RowProfile, gone: Mask) -> Table:
    """Rows that are `gone` may give units and names, and are kept by label, as for a row LOD."""
    cells, names, units, summary_rows = rows.cells, list(table.names), table.units, {}
    for row in np.flatnonzero(gone[rows.places])[:MOST_ODD].tolist():
        summary_rows[name_key(rows.label[row])] = cells, row
        written = np.full(len(names), "", dtype=object)
        written[cells.written] = cells.source[row]
        texts = units_of(written, cells.kind[row])
        given = [texts[column] for column in rows.measures.tolist() if texts[column]]
        if not any(units) and 2 * sum(map(is_unit, given)) > len(given):
            units = texts
        # A heading of several rows may name the subjects' columns in its last.
        for column in rows.label_columns if gone[: row + 1].all() else []:
            names[column] = table.names[column] or texts[column] or names[column]
    return replace(table, names=names, units=units, summary_rows=summary_rows)


_LARGE_GROUP = 5  # odd rows, however labelled, that are a kind of subject
_FEW_BLANKS = 0.05  # of the subjects, in a column that names them


def odd_rows(rows: RowProfile, subjects: Table) -> list[Finding]:
    """A finding on rows that were kept, though they may be limits or summaries."""
    odd = [row for row in rows.suspects.tolist() if not rows.gone[row] and rows.has_result(row)]
    # `keys` are the columns of serial labels, such as S001.
    if rows.keys:
        styles = Counter(re.sub(r"\d+|(?<= )\w$", "", label) for label in rows.label[odd])
        are_many = len(odd) >= _LARGE_GROUP or max(styles.values(), default=0) >= GROUP
        likely = [row for row in odd if _may_be_no_subject(rows, row, are_many)]
        wordy = [row for row in odd if is_words(rows.label[row])]
    else:
        likely = [row for row in odd if NO_NAME.fullmatch(rows.label[row])]
        likely, wordy = likely + _far_in_every_column(rows), []
    likely += _lowest_and_unnamed(rows) + _above_the_subjects(rows)
    if not (told := sorted({*likely, *wordy})):
        return []
    numbers = rows.numbers[told]
    named = name_rows(numbers.tolist())
    if labels := [quoted(label) for label in dict.fromkeys(rows.label[told]) if label]:
        named += f" ({listing(labels, GROUP)})"
    without = Answer("They are no subjects", _only(np.setdiff1d(subjects.rows, numbers)))
    if not likely:
        sentence = f"Counted {named} among the subjects, though labelled unlike the others."
        found = check("odd_rows", sentence, [without], file_rows=numbers)
        return [replace(found, weight=Weight.NOTE)]
    sentence = f"Unlike the others, {named} may hold limits or summaries, not results."
    answers = [without, Answer("They are subjects", _only(subjects.rows))]
    return [check("odd_rows", sentence, answers, file_rows=numbers)]


def _may_be_no_subject(rows: RowProfile, row: int, is_one_of_many: bool) -> bool:
    """Whether an oddly labelled row's numbers are unlike a subject's too.

    Healthy controls lie outside the patients' range, but near each other.
    """
    body = np.setdiff1d(np.flatnonzero(~rows.gone), [row]) if is_one_of_many else rows.body
    if len(body) < FEWEST_SUBJECTS:
        return False
    is_outside, is_far = lie_outside(rows.values[[row]], rows.values[body])
    described = [each.is_usual[row] for each in rows.labels if each.is_full and not each.is_serial]
    if is_one_of_many or not is_words(rows.label[row]) or (described and all(described)):
        return bool(is_far[0])
    # <40 and <5, above most results, are reference limits and no detection limits.
    columns = rows.measures[rows.kinds(row) == Kind.BELOW]
    under = (rows.cells.value[:, columns][body] < rows.cells.value[row, columns]).mean(axis=0)
    return bool(is_outside[0] or rows.chance[row] < LIKELY or (under > 1 / 2).any())


def _far_in_every_column(rows: RowProfile) -> list[int]:
    """The places of the rows that are the highest or lowest in every column, and far so in some."""
    if not rows.labels or len(rows.measures) < 2:
        return []
    stays = np.flatnonzero(~rows.gone)
    values = rows.values[stays]
    is_extreme = ((values == np.fmin.reduce(values)) | (values == np.fmax.reduce(values))).all(1)
    if is_extreme.sum() > GROUP or (~is_extreme).sum() < 2 * FEWEST_SUBJECTS:
        return []
    return stays[is_extreme][lie_outside(values[is_extreme], values[~is_extreme])[1]].tolist()


def _lowest_and_unnamed(rows: RowProfile) -> list[int]:
    """The rows that are lowest in every column and have no ID, as detection limits are."""
    stays = np.flatnonzero(~rows.gone)
    values = rows.values[stays]
    if len(stays) < 2 * FEWEST_SUBJECTS or values.shape[1] < 2:
        return []
    is_lowest = values <= np.fmin.reduce(values)
    is_limit = (is_lowest | np.isnan(values)).all(axis=1) & (is_lowest.sum(axis=1) >= 2)
    if not 0 < is_limit.sum() <= GROUP:
        return []
    is_blank = rows.cells.kind[stays] == Kind.BLANK.value
    is_unnamed = is_blank[:, is_blank.sum(axis=0) < GROUP].any(axis=1)
    return stays[is_unnamed & is_limit].tolist()


def _above_the_subjects(rows: RowProfile) -> list[int]:
    """The places of the kept rows in a block of headings, which leaves the first column blank.

    Some row of the block must hold no result, since a first subject may merely lack its ID.
    """
    is_filled = rows.cells.kind != Kind.BLANK.value
    is_blank = ~is_filled[:, is_filled.any(axis=0).argmax()]
    if not is_blank[:MOST_ODD].any():
        return []
    has_results = np.array(list(map(rows.has_result, range(min(MOST_ODD, len(is_blank))))))
    depth = int(np.argmax(~is_blank[:MOST_ODD] & has_results))
    is_block = is_blank[:depth].any() and not has_results[:depth].all()
    if not is_block or is_blank[depth:].mean() > _FEW_BLANKS:
        return []
    return np.flatnonzero(~rows.gone[:depth]).tolist()


def _only(subjects: Integers) -> dict[str, str]:
    return {"data_rows": ",".join(runs_of(subjects.tolist()))}

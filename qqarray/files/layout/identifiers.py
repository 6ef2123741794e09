"""Whose results the rows are: the column of identifiers, its blanks, and control samples."""

import warnings
from collections import Counter
from collections.abc import Collection

import numpy as np

from ...common import Answer, listing, quoted
from ...common.arrays import Mask, spread
from ...common.findings import Finding, check
from ..cells import vocabulary
from ..cells.names import Stems, is_identifier_name, name_words
from ..cells.notation import Kind
from ..cells.table import Table
from .profile import Profile
from .roles import Role

_HEAD = 20_000  # rows that are looked at
_MANY_SUBJECTS, _MOST_VISITS = 15, 6  # fewer labels with more rows each are batches
_FEW_KINDS = 4  # labels; so few words under "Patient" are kinds of patient
_FEW_RUNS = 8  # so few numbers under "No" may count each subject's samples
_ALMOST_UNIQUE = 1.05  # rows to each label
_MOST_STYLES, _SERIAL = 3, 0.7  # so many words before a number make up this share of serial labels
_MANY_BLANKS = 0.2  # of the IDs; fewer are just missing
_MOST_CONTROLS = 0.4  # of the rows; a commoner word is how the subjects are named
_STEADIER = 0.8  # the spread of control runs, against that of the subjects
_MOST_COMPARED = 200  # analytes
_MOST_SEARCHED = 100_000  # IDs


def are_serial(texts: list[str]) -> bool:
    stems = Stems(texts)
    pairs = zip(stems.codes, texts, strict=True)
    styles = Counter(stem for stem, text in pairs if text != stems.stems[stem])
    return sum(n for _, n in styles.most_common(_MOST_STYLES) if n > 2) >= _SERIAL * len(texts)


def _subject_words(name: str) -> list[str]:
    """The words of a column's name that say what it numbers."""
    return [part for part in name_words(name) if not vocabulary.NUMBERING.fullmatch(part)]


def _rank(name: str) -> int | None:
    """0 for a person's ID, 1 for a sample's, 2 if the name does not say, `None` for a grouping."""
    about = _subject_words(name)
    if about and vocabulary.PERSON.fullmatch(about[-1]):
        return 0
    if is_identifier_name(name) and (not about or vocabulary.SPECIMEN.search(about[-1])):
        return 1
    return None if vocabulary.GROUPING.search(name) else 2


def find_id_column(table: Table, roles: dict[int, Role], per_subject: float) -> int | None:
    """A person's ID beats a sample's. Without repeats, a subject has `per_subject` rows."""
    ranked = []
    for column, role in roles.items():
        name = table.names[column]
        if role.name not in ("id", "label") or (rank := _rank(name)) is None:
            continue
        head = table.cells.column(column, slice(_HEAD))
        filled = head[table.cells.kind[:_HEAD, column] > Kind.MISSING].tolist()
        distinct = len(set(filled))
        # `repeats` is about how many times each label's subject was measured.
        repeats = len(filled) / per_subject / max(distinct, 1)
        sample = list(map(str, filled[:: len(filled) // 500 + 1]))
        is_numbered = role.name == "id" or are_serial(sample)
        is_full = 2 * len(filled) >= len(head)
        is_bare_number = role.basis == "certain" and role.name == "id" and not _subject_words(name)
        if rank == 0 or name_words(name) == ["id"] or (is_bare_number and distinct > _FEW_RUNS):
            suits = is_numbered or distinct > _FEW_KINDS or repeats <= 1
            is_full = is_full or bool(continues(table, column).any())
        elif (
            is_numbered
            and distinct >= _MANY_SUBJECTS
            and (rank == 1 or "id" not in name_words(name))
        ):
            suits = repeats <= _MOST_VISITS
        elif rank == 1:
            suits = repeats < 2
        else:
            suits = repeats < _ALMOST_UNIQUE and (is_numbered or not table.cells.numeric[column])
        if suits and is_full and filled:
            ranked.append((rank, not is_numbered, column))
    return min(ranked)[-1] if ranked else None


def continues(table: Table, column: int) -> Mask:
    """A mask of the rows whose blank ID in `column` seems to mean "the same subject as above"."""
    blank = table.cells.kind[:, column] <= Kind.MISSING
    if blank[0] or blank.mean() < _MANY_BLANKS:
        return np.zeros_like(blank)
    named = table.cells.column(column, ~blank).tolist()
    return blank if len(named) == len(set(named)) > 1 else np.zeros_like(blank)


def blank_ids(table: Table, id_column: int, per_subject: float) -> list[Finding]:
    """A finding if rows with a blank ID may be more results of the subject above."""
    blank, title = continues(table, id_column), table.title(id_column)
    if not blank.any() or len(table) <= _ALMOST_UNIQUE * per_subject * (~blank).sum():
        return []
    sentence = f"{title} is blank in many rows, which may be more results of the subject above."
    answers = [Answer("They are", {"id_column": title, "repeats": "first"})]
    return [check("repeats", sentence, answers, file_rows=table.rows[blank])]


def control_samples(
    profile: Profile, id_column: int | None, settled: Collection[int], analytes: list[int]
) -> list[Finding]:
    """A finding on rows that seem to be controls, blanks or calibrators.

    Their ID or sample type shows them. Under any other header they must also vary less than others.
    """
    table = profile.table
    for column in np.flatnonzero(profile.has_text).tolist():
        if column in settled or (profile.has_numbers[column] and column != id_column):
            continue
        labels = Counter(profile.sample(column))
        is_type = vocabulary.ORDINARY_SAMPLE.fullmatch(usual := labels.most_common(1)[0][0])
        is_long = len(table) > _MOST_SEARCHED
        if not is_type and is_long and (column == id_column or len(labels) > _MANY_SUBJECTS):
            continue
        texts, codes = table.levels(column)
        screened = Stems(texts).where(vocabulary.CONTROL.match)
        found = [code for code in screened if vocabulary.CONTROL.match(texts[code])]
        if not found:
            continue
        is_control = np.isin(codes, found)
        title = table.title(column)
        names = [texts[c] for c in found]
        if is_type:
            answers = [Answer("They are", {"where": f"{title}={usual}"})]
        elif is_control.mean() > _MOST_CONTROLS:
            continue
        elif column == id_column:
            answers = [Answer("They are", {"drop": ",".join(names)})]
            answers.append(Answer("They are subjects", {"id_column": title}))
        elif _are_steadier(table, analytes, is_control):
            answers = [Answer("They are", {"where": f"{title}!={'|'.join(names)}"})]
        else:
            continue
        sentence = f"Some rows seem to be control samples: {listing(list(map(quoted, names)), 4)}."
        return [check("controls", sentence, answers, file_rows=table.rows[is_control])]
    return []


def _are_steadier(table: Table, analytes: list[int], is_control: Mask) -> bool:
    """Whether, in most analytes, these rows vary less than the others, as a control's do."""
    values = table.cells.value[:, analytes[spread(len(analytes), _MOST_COMPARED)]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        own, others = (np.nanstd(values[rows], axis=0) for rows in (is_control, ~is_control))
        return bool(is_control.sum() > 2 and np.nanmedian(own / others) < _STEADIER)

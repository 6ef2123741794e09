"""Whose results the rows are: the column of identifiers, its blanks, and control samples."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from ...common.findings import Finding, Weight
from ...common.phrases import listing, quoted
from ...common.spelling import spell
from ..cells import words
from ..cells.block import Kind
from ..cells.names import Stems, is_identifier_name, name_words
from ..cells.table import Table
from .profile import Mask, Profile
from .roles import Role

_HEAD = 20_000  # rows that are looked at
_MANY_SUBJECTS, _MOST_VISITS = 15, 6  # fewer labels with more rows each are batches
_FEW_KINDS = 4  # labels; so few words under "Patient" are kinds of patient
_ALMOST_UNIQUE = 1.05  # rows to each label
_MOST_STYLES, _SERIAL = 3, 0.7  # so many words before a number make up this share of serial labels
_MANY_BLANKS = 0.2  # of the IDs; fewer are just missing
_MOST_CONTROLS = 0.4  # of the rows; a commoner word is how the subjects are named
_MOST_SEARCHED = 100_000  # IDs


def are_serial(texts: list[str]) -> bool:
    """Whether most texts are serial labels: one of a few words with a number, as in S001."""
    stems = Stems(texts)
    styles = Counter(
        k for k, text in zip(stems.codes, texts, strict=True) if text != stems.stems[k]
    )
    return sum(n for _, n in styles.most_common(_MOST_STYLES) if n > 2) >= _SERIAL * len(texts)


def _rank(name: str) -> int | None:
    """How well a column's name suits the subjects' IDs, where lower is better.

    It is 0 for a person's identifier, 1 for a sample's, 2 for a name that does not say, and
    `None` for a grouping such as the site.
    """
    about = [part for part in name_words(name) if not words.NUMBERING.fullmatch(part)]
    if about and words.PERSON.fullmatch(about[-1]):
        return 0
    if is_identifier_name(name) and (not about or words.SPECIMEN.search(about[-1])):
        return 1
    return None if words.GROUPING.search(name) else 2


def find_id_column(table: Table, roles: dict[int, Role], per_subject: float) -> int | None:
    """The column that best names the subjects, if any. A person's ID beats a sample's.

    `per_subject` is the number of rows that a subject has without any repeat.
    """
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
        is_numbered = role.name == "id" or are_serial(
            list(map(str, filled[:: len(filled) // 500 + 1]))
        )
        is_full = 2 * len(filled) >= len(head)
        if rank == 0 or name_words(name) == ["id"]:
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
    """A mask of the rows whose blank ID in `column` seems to mean "the same subject as above".

    It is all false unless many IDs are blank and no ID is written twice.
    """
    blank = table.cells.kind[:, column] <= Kind.MISSING
    if blank[0] or blank.mean() < _MANY_BLANKS:
        return np.zeros_like(blank)
    named = table.cells.column(column, ~blank).tolist()
    return blank if len(named) == len(set(named)) > 1 else np.zeros_like(blank)


def blank_ids(table: Table, id_column: int, per_subject: float) -> list[Finding]:
    """A finding if rows with a blank ID may be more results of the subject above, or an empty list.

    `per_subject` is the number of rows that a subject has without any repeat.
    """
    blank, title = continues(table, id_column), table.title(id_column)
    if not blank.any() or len(table) <= _ALMOST_UNIQUE * per_subject * (~blank).sum():
        return []
    sentence = f"{title} is blank in many rows, which may be more results of the subject above."
    remedy = f"If so, give {spell('id_column', title)} and {spell('repeats', 'first')}."
    return [Finding("repeats", Weight.CHECK, sentence, remedy, file_rows=table.rows[blank])]


def sex_columns(table: Table) -> list[int]:
    """The columns that give the sex, by their name or by cells such as F and M."""
    found = table.stems.where(words.SEX_NAME.search)
    for column in np.flatnonzero(table.cells.texts > 0).tolist():
        if all(map(words.SEX.fullmatch, filter(None, set(table.sample(column))))):
            found.append(column)
    return found


def control_samples(
    profile: Profile, id_column: int | None, settled: Collection[int]
) -> list[Finding]:
    """A finding on rows that seem to be controls, blanks or calibrators.

    Their identifier or a column of sample types shows them. The `settled` columns, which an option
    names, are not searched.
    """
    table = profile.table
    for column in np.flatnonzero(profile.has_text).tolist():
        if column in settled or (profile.has_numbers[column] and column != id_column):
            continue
        usual = Counter(profile.sample(column)).most_common(1)[0][0]
        is_type = words.ORDINARY_SAMPLE.fullmatch(usual)
        if not is_type and (column != id_column or len(table) > _MOST_SEARCHED):
            continue
        texts, codes = table.levels(column)
        found = [
            c for c in Stems(texts).where(words.CONTROL.match) if words.CONTROL.match(texts[c])
        ]
        rows = table.rows[np.isin(codes, found)]
        if not found or (len(rows) > _MOST_CONTROLS * len(table) and not is_type):
            continue
        title, names = table.title(column), [texts[code] for code in found]
        sentence = f"Some rows seem to be control samples: {listing(list(map(quoted, names)), 4)}."
        remedy = f"If so, give {spell('where', f'{title}={usual}')}."
        if not is_type:
            remedy = f"If so, give each with {spell('drop')}; if not, {spell('id_column', title)}."
        return [Finding("controls", Weight.CHECK, sentence, remedy, file_rows=rows)]
    return []

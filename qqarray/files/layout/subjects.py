"""Whose results the rows are: the column of identifiers, and control samples among the subjects."""

from collections.abc import Collection
from itertools import count

import numpy as np

from ...common.phrases import listing, quoted
from ...common.spelling import spell
from ..cells import words
from ..cells.block import Kind
from ..cells.names import Stems, name_words
from ..cells.table import RowDoubt, Table
from .roles import is_identifier_name

_MOST_COLUMNS, _HEAD = 40, 20_000  # columns and rows that are looked at
_MOST_CONTROLS = 0.4  # of the rows; a commoner word is how the subjects are named


def find_id_column(table: Table, roles: dict[int, str], per_subject: float = 1) -> int | None:
    """A person's identifier if there is one, or else a sample's.

    `per_subject` is the number of rows that a subject has without any repeat.
    """
    columns = [c for c, role in sorted(roles.items()) if role in ("text", "identifier", "labels")]
    ranked = []
    first = next(column for column in count() if roles.get(column) not in ("date", "empty"))
    for column in columns[:_MOST_COLUMNS]:
        name, parts = table.names[column], name_words(table.names[column])
        about = [part for part in parts if not words.NUMBERING.fullmatch(part)]
        if about and words.PERSON.fullmatch(about[-1]):
            ranked.append((0, column))
        elif is_identifier_name(name) and (not about or words.SPECIMEN.search(about[-1])):
            ranked.append((1 + bool(about), column))
        elif not words.GROUPING.search(name):
            if column == first:
                ranked.append((3, column))
            elif any(map(words.IDENTIFIER.fullmatch, parts)):
                ranked.append((4, column))
    for rank, column in sorted(ranked):
        head = table.cells.column(column, slice(_HEAD))
        filled = head[table.cells.kind[:_HEAD, column] > Kind.MISSING].tolist()
        distinct = len(set(filled))
        repeats = len(filled) / per_subject / max(distinct, 1)
        is_numbered = bool(filled) and any(map(str.isdigit, str(filled[0])))
        if rank == 0 or name_words(table.names[column]) == ["id"]:
            suits = is_numbered or distinct > 4 or repeats <= 1
        elif rank == 4:
            suits = repeats < 1.05  # or it may be a family's
        else:
            # Under a name that tells little, few labels with many rows each are batches.
            suits = repeats <= 6 if is_numbered and distinct >= 15 else repeats < 2
        if suits and 2 * len(filled) >= len(head):
            return column
    return None


def sex_columns(table: Table) -> list[int]:
    """By their name, or by their words."""
    found = table.stems.where(words.SEX_NAME.search)
    for column in np.flatnonzero(table.cells.texts > 0)[:_MOST_COLUMNS].tolist():
        if all(map(words.SEX.fullmatch, filter(None, set(table.sample(column, 50))))):
            found.append(column)
    return found


def control_doubts(table: Table, id_column: int | None, settled: Collection[int]) -> list[RowDoubt]:
    """Controls, blanks and calibrators, by their identifier or by a column of sample types."""
    cells = table.cells
    for column in np.flatnonzero(cells.texts > 0)[:_MOST_COLUMNS].tolist():
        if column in settled or (cells.numeric[column] and column != id_column):
            continue
        sample = table.sample(column, 50)
        usual = max(sample, key=sample.count)
        is_type = words.ORDINARY_SAMPLE.fullmatch(usual)
        if not is_type and (column != id_column or len(table) > 100_000):
            continue
        texts, codes = table.levels(column)
        found = [
            c for c in Stems(texts).where(words.CONTROL.match) if words.CONTROL.match(texts[c])
        ]
        rows = table.rows[np.isin(codes, found)]
        if not found or (len(rows) > _MOST_CONTROLS * len(table) and not is_type):
            continue
        title, names = table.title(column), [texts[code] for code in found]
        remedy = f"{spell('drop', names[:2])}{' and so on' * (len(names) > 2)}"
        remedy += f"; if not, {spell('id_column', title)}"
        sentence = (
            f"Some rows seem to be control samples: {listing(list(map(quoted, names)), 4)}. If so, "
            f"give {spell('where', f'{title}={usual}') if is_type else remedy}."
        )
        return [RowDoubt(sentence, rows)]
    return []

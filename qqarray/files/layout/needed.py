"""Which columns of a tall, long table are worth reading, judged by its head."""

import numpy as np

from ..cells import words
from ..cells.block import Kind
from ..cells.names import name_words
from .reading import Reading
from .subjects import sex_columns


def needed_columns(reading: Reading) -> list[int]:
    """The columns to read: all but the dates, IDs and text that no option or result needs."""
    table = reading.table
    named: set[int | None] = {column for each in reading.labels.values() for column in each}
    named |= {reading.name_column, reading.id_column, *sex_columns(table)}
    named |= {qualifier.column for qualifier in reading.qualifiers}

    def is_needed(column: int) -> bool:
        role, name = reading.roles[column], table.names[column]
        if column in named or not name or role.name not in ("date", "id", "label"):
            return True
        if role.name != "label":
            return False
        # Further down, a column that is mostly blank here may yet mark censored results.
        is_sparse = np.mean(table.cells.kind[:, column] <= Kind.MISSING) > 1 / 2
        is_remark = any(map(words.QUALIFIER_WORD.fullmatch, name_words(name)))
        is_result_as_text = table.cells.numeric[column] and any(
            map(words.VALUE_WORD.fullmatch, name_words(name))
        )
        has_sample_types = any(map(words.ORDINARY_SAMPLE.fullmatch, set(table.sample(column))))
        return bool(is_sparse or is_remark or is_result_as_text or has_sample_types)

    return list(filter(is_needed, range(len(table.names))))

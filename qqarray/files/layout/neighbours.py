"""Which analyte a column of signs, limits or units belongs to."""

from bisect import bisect_left
from functools import cached_property

from ...common.units import split_name
from ..cells.names import name_words
from ..cells.table import Table

_REACH = 3  # columns; NHANES puts a result, its SI value and its comment code in a row


class Owners:
    def __init__(self, table: Table, analytes: list[int]) -> None:
        self.table, self.analytes = table, analytes

    def _words(self, column: int) -> tuple[str, ...]:
        return tuple(name_words(split_name(self.table.names[column])[0]))

    @cached_property
    def _by_name(self) -> dict[tuple[str, ...], int]:
        return {self._words(column): column for column in self.analytes}

    def near(self, column: int) -> list[int]:
        """The analytes beside a column: those before it, nearest first, and then the next."""
        if len(self.analytes) == 1:
            return [each for each in self.analytes if each != column]
        place = bisect_left(self.analytes, column)
        before = self.analytes[max(0, place - 2) : place][::-1]
        after = [each for each in self.analytes[place : place + 2] if each != column][:1]
        return [each for each in before + after if abs(each - column) <= _REACH]

    def beside(self, column: int) -> list[int]:
        """The nearest analyte on each side."""
        near = self.near(column)
        return [*[c for c in near if c < column][:1], *(c for c in near if c > column)]

    def named(self, column: int) -> int | None:
        """The analyte whose name a column's begins or ends with, or shares most words with."""
        own = self._words(column)
        for length in range(len(own) - 1, 0, -1):
            for part in (own[:length], own[-length:]):
                if part in self._by_name:
                    return self._by_name[part]
        shared = sorted((len(set(own) & set(self._words(c))), c) for c in self.near(column))
        is_clear = shared and shared[-1][0] > (shared[-2][0] if len(shared) > 1 else 0)
        return shared[-1][1] if is_clear else None

    def extends(self, column: int) -> int | None:
        """The analyte nearby whose whole name a column's begins or ends with."""
        own = self._words(column)
        for other in self.near(column):
            name = self._words(other)
            if 0 < len(name) < len(own) and name in (own[: len(name)], own[-len(name) :]):
                return other
        return None

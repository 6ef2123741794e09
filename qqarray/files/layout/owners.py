"""Which analyte a column of flags, limits or units belongs to. Only names can say."""

from functools import cached_property
from itertools import accumulate

from ...common.units import split_name
from ..cells import vocabulary
from ..cells.names import name_words
from ..cells.table import Table


class Owners:
    def __init__(self, table: Table, analytes: list[int], value_column: int | None) -> None:
        """`value_column` is that of a long table's results."""
        self.table, self.analytes, self.value_column = table, analytes, value_column

    def of(self, column: int) -> tuple[int, ...]:
        return self.named(column) or self.implied(column)

    def named(self, column: int) -> tuple[int, ...]:
        """The analytes that a column's name mentions: CRP_flag and LOD_CRP are CRP's."""
        if comment := vocabulary.NHANES_COMMENT.fullmatch(self.table.names[column]):
            return self._of_nhanes(comment[1].upper(), comment[2].upper())
        parts = self._words(column)
        key, ends = "".join(parts), list(accumulate(map(len, parts)))
        # Try each start and each end of the name as an analyte's. The rest must be a single
        # word, or words such as "flag" and "limit".
        for length in range(len(key) - 1, 0, -1):
            for name, rest, is_one_word in [
                (key[:length], key[length:], ends[-2:-1] == [length]),
                (key[-length:], key[:-length], ends[0] == len(key) - length),
            ]:
                found = tuple(each for each in self._by_name.get(name, []) if each != column)
                if found and (is_one_word or vocabulary.COMPANION_WORDS.fullmatch(rest)):
                    return found
        return ()

    def implied(self, column: int) -> tuple[int, ...]:
        """The only column of results that a name such as Flag can belong to, if there is one."""
        if self.value_column is not None:
            return (self.value_column,)
        parts, name = self._words(column), self.table.names[column]
        known = [bool(vocabulary.COMPANION_WORDS.fullmatch(part)) for part in parts]
        if (any(known) and not all(known)) or vocabulary.NHANES_COMMENT.fullmatch(name):
            return ()  # it names an analyte that is not there
        # Under "" are the columns with a general name, such as Result.
        found = self.analytes if len(self.analytes) == 1 else self._by_name.get("", [])
        return tuple(found) if len(found) == 1 else ()

    def _words(self, column: int) -> list[str]:
        return name_words(split_name(self.table.names[column])[0])

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        """The analytes' columns by name, in lower case and without unit, spaces or punctuation."""
        found: dict[str, list[int]] = {}
        for column in self.analytes:
            parts = self._words(column)
            key = "".join(parts)
            bare = "".join(part for part in parts if not vocabulary.VALUE_WORD.fullmatch(part))
            if vocabulary.VALUE_NAME.fullmatch(" ".join(parts)):
                bare = ""
            for name in {key, bare, key.removesuffix("conc")}:
                found.setdefault(name, []).append(column)
        return found

    def _of_nhanes(self, prefix: str, code: str) -> tuple[int, ...]:
        """NHANES's comment code is `prefix`, D, `code`, LC. LBDSHGLC goes with LBXSHBG."""
        names = {self.table.names[column].upper(): column for column in self.analytes}
        codes = [name[3:] for name in names if name.startswith(f"{prefix}X")]
        if code not in codes:
            longer = [each for each in codes if each[:1] == code[0] and _has_in_order(each, code)]
            code = longer[0] if len(longer) == 1 else code
        wanted = [f"{prefix}X{code}", f"{prefix}D{code}", f"{prefix}D{code}SI"]
        return tuple(names[name] for name in wanted if name in names)


def _has_in_order(text: str, letters: str) -> bool:
    rest = iter(text)
    return all(letter in rest for letter in letters)

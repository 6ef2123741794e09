"""Match the names that a user types to those in a table."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from ...common import Answer, InputError, Names, as_list, cell_text, listing, quoted, spell
from ...common.arrays import factorize
from ...common.findings import Finding, raise_any_stop, stop
from . import vocabulary
from .grid import column_letters

BLANK_LABEL = "(blank)"
_NO_DIGITS = str.maketrans("", "", "0123456789")


def name_key(name: object) -> str:
    return unicodedata.normalize("NFKC", cell_text(name)).casefold()


def label_key(label: object) -> str:
    """Labels with one key are one group: F and f, or 1 and 1.0."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", name_key(label)) or BLANK_LABEL


class NameIndex:
    """Finds a name as it is spelt or, failing that, in another case."""

    def __init__(self, names: Sequence[str], noun: str = "column") -> None:
        self.names, self.noun = names, noun

    @cached_property
    def _exact(self) -> dict[str, int]:
        return dict(zip(self.names, range(len(self.names)), strict=True))

    @cached_property
    def _loose(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, name in enumerate(self.names):
            places.setdefault(name_key(name), []).append(place)
        return places

    @cached_property
    def has_repeats(self) -> bool:
        return len(set(self.names)) < len(self.names)

    def get(self, name: str) -> list[int]:
        """The places of a name: its exact matches, or else those that differ in case or spacing."""
        if name in self._exact and not self.has_repeats:
            return [self._exact[name]]
        alike = self._loose.get(name_key(name), [])
        return [place for place in alike if self.names[place] == name] or alike

    def split(self, entry: str) -> tuple[str | None, str]:
        """NAME=VALUE as a pair, or `(None, entry)`. Both may hold "=", so known names win."""
        cuts = [place for place, sign in enumerate(entry) if sign == "=" and place]
        known = [cut for cut in cuts if self.get(entry[:cut].strip())]
        for cut in known or [cut for cut in cuts if entry[cut - 1] not in "<>"]:
            return entry[:cut].strip(), entry[cut + 1 :].strip()
        return None, entry

    def one(self, name: str, option: str) -> int:
        places = self.get(cell_text(name))
        if not places:
            raise self._unknown(name, option)
        if len(places) > 1:
            raise_any_stop([repeated_name(name, places)])
        return places[0]

    def many(self, names: Names, option: str) -> list[int]:
        """The places of all that match `names`, in the order asked and without repeats."""
        found: list[int] = []
        for entry in as_list(names):
            pieces = [entry] if self.get(entry) else entry.strip(", ").split(",")
            while pieces:
                # Longest first, since a name may hold commas: 1,25-(OH)2 vitamin D.
                for end in range(min(len(pieces), 6), 0, -1):
                    if places := self.get(",".join(pieces[:end]).strip()):
                        break
                else:
                    raise self._unknown(pieces[0].strip(), option)
                found += places
                pieces = pieces[end:]
        return list(dict.fromkeys(found))

    def _unknown(self, name: str, option: str) -> InputError:
        import difflib

        spellings, key = {name_key(known): known for known in self.names}, name_key(name)
        close = [known for known in spellings if key and known.startswith(key + " ")]
        close = close or difflib.get_close_matches(key, spellings, n=1, cutoff=0.65)
        hint = f"The {self.noun}s are {listing(self.names)}."
        if close:
            hint = f"Did you mean {quoted(spellings[close[0]])}?"
        return InputError(
            f"{spell(option)}: there is no {self.noun} {quoted(name)}. {hint}", option
        )


class Stems:
    """Texts without their digits. Thousands of names have few stems, which are quick to search."""

    def __init__(self, texts: Sequence[str]) -> None:
        stems = "\0".join(texts).translate(_NO_DIGITS).split("\0")
        if len(stems) != len(texts):  # some text holds the separator
            stems = [text.translate(_NO_DIGITS) for text in texts]
        self.texts = texts
        self.stems, self.codes = factorize(stems)

    def where(self, test: Callable[[str], object], among: Any = True) -> list[int]:
        """The places, within `among`, of the texts that pass `test` without their digits."""
        asked = np.zeros(len(self.stems), dtype=bool)
        asked[self.codes[np.broadcast_to(among, self.codes.shape)]] = True
        asked[asked] = list(map(bool, map(test, compress(self.stems, asked.tolist()))))
        return np.flatnonzero(asked[self.codes] & among).tolist()


def name_words(name: str) -> list[str]:
    """
    >>> name_words("PatientID"), name_words("CRP_LOD (mg/L)")
    (['patient', 'id'], ['crp', 'lod', 'mg', 'l'])
    """
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_identifier_name(name: str) -> bool:
    """Whether a column's name is that of an identifier, such as a patient's or a sample's.

    >>> [is_identifier_name(name) for name in ["PatientID", "SITEID", "Sample no.", "Uric acid"]]
    [True, True, True, False]
    """
    parts = name_words(name)
    if any(map(vocabulary.IDENTIFIER.fullmatch, parts)) or name == "#":
        return True
    return bool(parts) and all(map(vocabulary.LABEL.fullmatch, parts))


def repeated_name(name: str, columns: list[int]) -> Finding:
    letters = listing([column_letters(column) for column in columns])
    sentence = f"The name {quoted(name)} is repeated, in columns {letters}."
    return stop("repeated_name", sentence, [Answer("All are wanted", {"number_repeats": True})])


def numbered(names: list[str]) -> list[str]:
    """The names, with a number added to each repeat. Empty names stay empty.

    >>> numbered(["ALT", "AST", "ALT"])
    ['ALT', 'AST', 'ALT (2)']
    """
    taken, counts, result = set(names), dict.fromkeys(names, 0), []
    for name in names:
        counts[name] += 1
        label = name
        while name and counts[name] > 1 and (label := f"{name} ({counts[name]})") in taken:
            counts[name] += 1
        result.append(label)
    return result

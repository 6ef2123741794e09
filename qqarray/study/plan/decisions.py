"""What the user dropped or accepted, and why."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ...common import as_list
from .options import INDEX

DECIDED = {"drop": "Left out", "accept": "Checked, and kept"}


class Decision(NamedTuple):
    option: str
    """Either "drop" or "accept"."""
    what: str
    reason: str


def subject_of_reason(entry: str, whats: Iterable[str]) -> tuple[str, str] | None:
    """The WHAT and the TEXT of WHAT=TEXT. Both may hold "=", so the longest known WHAT is taken.

    >>> subject_of_reason("K=S7=pH=7.9", ["K", "K=S7"])
    ('K=S7', 'pH=7.9')
    """
    for what in sorted(whats, key=len, reverse=True):
        for start in (f"{what}=", f"{what.replace(INDEX, '', 1)}="):
            if entry[: len(start)].casefold() == start.casefold():
                return what, entry[len(start) :].strip()
    return None


def with_reasons(
    options: Mapping[str, Any], of_analytes: Mapping[str, Mapping[str, Any]], reasons: list[str]
) -> list[Decision]:
    """The decisions of a study and of its analytes. Of two reasons for one, the later holds."""
    by_prefix = {"": options} | {f"{name}=": own for name, own in of_analytes.items()}
    entries = [
        (option, prefix + what)
        for option in DECIDED
        for prefix, given in by_prefix.items()
        for what in as_list(given.get(option))
    ]
    whats = [what for _, what in entries]
    texts = dict(filter(None, (subject_of_reason(entry, whats) for entry in reasons)))
    return [Decision(option, what, texts.get(what, "")) for option, what in dict.fromkeys(entries)]

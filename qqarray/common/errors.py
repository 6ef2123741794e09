"""Errors, and the answers that settle an error or a finding. No code has to read their text.

An answer says what may be the case, and which options then apply. The terminal, Python and R each
spell those options in their own way, and the page shows a button.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .spelling import spell


class Answer(NamedTuple):
    label: str
    """A statement that the user can agree with, such as "The sample was faulty"."""
    options: Mapping[str, Any]
    """As Python takes them. One that holds several entries adds to those that were given."""
    analyte: str = ""
    """The one analyte that it is for, if it is not for all that the finding concerns."""

    def spelt(self) -> str:
        return " and ".join(spell(name, value) for name, value in self.options.items())


def advice(answers: Sequence[Answer]) -> str:
    """The answers as a sentence. One for a single analyte has just its options' names.

    >>> advice([Answer("They are names", {"header_row": 1}), Answer("ND is", {"lod": 2}, "CRP")])
    'If they are names, give header_row=1; if ND is, give lod.'
    """
    clauses = dict.fromkeys(
        f"if {_in_sentence(each.label)}, give "
        + (" and ".join(map(spell, each.options)) if each.analyte else each.spelt())
        for each in answers
    )
    return "I" + "; ".join(clauses)[1:] + "." if clauses else ""


def _in_sentence(label: str) -> str:
    """Our own first words lose their capital. A name from the user's file keeps it."""
    first = label.partition(" ")[0]
    is_ours = first in ("All", "Each", "It", "Only", "The", "These", "They")
    return label[0].lower() + label[1:] if is_ours else label


class InputError(ValueError):
    """A call or a table cannot be taken as given. The message is one line, and names the remedy.

    `option` is the option at fault, or the one that settles the matter, under its Python name.
    Where the reader stops, `answers` has each way on, and `cause` is the message without them.
    """

    def __init__(
        self,
        message: str,
        option: str | None = None,
        answers: Sequence[Answer] = (),
        cause: str = "",
    ) -> None:
        super().__init__(message)
        self.option, self.answers, self.cause = option, answers, cause or message

    @classmethod
    def of(cls, option: str, predicate: str) -> "InputError":
        """The message begins with the option, as this front end spells it."""
        return cls(f"{spell(option)} {predicate}", option)


class OptionTypeError(InputError, TypeError):
    """An option has a value of the wrong type. Callers may catch it as either built-in error."""

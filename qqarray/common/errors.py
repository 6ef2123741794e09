"""Errors that carry the option they are about, so that no code has to read their text."""

from collections.abc import Sequence

from .answers import Answer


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


class OptionTypeError(InputError, TypeError):
    """An option has a value of the wrong type. Callers may catch it as either built-in error."""

"""A finding: something about the data or the limits that their user should know.

One record serves the reader, the core's flags, the study and the report. The reader says which
analytes and rows of the file it is about. A study then says which `rows` of its table it touches.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np

from .arrays import Integers
from .errors import Answer, InputError, advice


class Weight(IntEnum):
    NOTE = 0
    """Worth knowing. It casts no doubt on the data."""
    CHECK = 1
    """A limit is probably wrong until a person has looked. It sets `CHECK_DATA`."""
    STOP = 2
    """We cannot tell what the file says."""


_NO_ROWS = np.zeros(0, dtype=int)


@dataclass(frozen=True, eq=False)
class Finding:
    kind: str
    weight: Weight
    sentence: str
    """Worded alike for all that it concerns, so that it can be told once."""
    remedy: str = ""
    """What to do, in words. `check` and `stop` make it from the `answers`."""
    analytes: Sequence[int] | None = None
    """Columns of a table or, once there is a panel, its analytes. `None` is all."""
    file_rows: Integers | None = None
    """As the user counts them. `None` is all. The finding lapses if none of them is used."""
    detail: Any = ""
    """Particulars, such as "S017 (43)": one text, or an array with one for each of `rows`."""
    answers: Sequence[Answer] = ()
    """The options that settle it. Besides, any check can be accepted."""
    rows: Integers = field(default_factory=lambda: _NO_ROWS)
    """Of the table of results."""
    is_accepted: bool = False
    results: Any = None
    """The single results that it names, if it does, as a study's `Picked`."""

    @property
    def summary(self) -> str:
        """What holds for all of it."""
        return f"{self.sentence} {self.remedy}".rstrip()

    @property
    def text(self) -> Any:
        """The summary with the detail: one text, or an array as `detail` is."""
        opening, closing = self.sentence.removesuffix(".") + ": ", f". {self.remedy}".rstrip()
        if isinstance(self.detail, str):
            return opening + self.detail + closing if self.detail else self.summary
        return np.where(self.detail == "", self.summary, opening + self.detail + closing)

    @property
    def details(self) -> list[str]:
        """One for each of `rows`."""
        return [self.detail] * len(self.rows) if isinstance(self.detail, str) else list(self.detail)

    def take(self, index: Any) -> "Finding":
        """For only some of its `rows`."""
        detail = self.detail if isinstance(self.detail, str) else self.detail[index]
        return replace(self, rows=self.rows[index], detail=detail)


def check(kind: str, sentence: str, answers: Sequence[Answer], **about: Any) -> Finding:
    return Finding(kind, Weight.CHECK, sentence, advice(answers), answers=answers, **about)


def stop(kind: str, sentence: str, answers: Sequence[Answer]) -> Finding:
    return Finding(kind, Weight.STOP, sentence, advice(answers), answers=answers)


def as_error(finding: Finding) -> InputError:
    option = next(iter(finding.answers[0].options)) if finding.answers else None
    return InputError(finding.text, option, finding.answers, replace(finding, remedy="").text)


def raise_any_stop(findings: Iterable[Finding]) -> None:
    for finding in findings:
        if finding.weight == Weight.STOP:
            raise as_error(finding)

"""A finding: something about the data or the limits that their user should know."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .errors import InputError


class Weight(IntEnum):
    NOTE = 0
    """Worth knowing; nothing to do."""
    CHECK = 1
    """A limit is probably wrong until a person has looked. It sets `CHECK_DATA`."""
    STOP = 2
    """We cannot tell what the file says."""


@dataclass(frozen=True)
class Finding:
    kind: str
    weight: Weight
    sentence: str
    """Worded alike for all that it concerns, so that it can be told once."""
    remedy: str = ""
    analytes: Sequence[int] | None = None
    """Columns of a table or, once there is a panel, its analytes. `None` is all."""
    file_rows: NDArray[np.int_] | None = None
    """As the user counts them. `None` is all. The finding lapses if none of them is used."""
    detail: str = ""
    """What holds for these analytes alone."""
    option: str | None = None
    """The option that settles a stop."""

    @property
    def text(self) -> str:
        return " ".join(filter(None, [self.sentence, self.remedy, self.detail]))


def stop(kind: str, sentence: str, remedy: str, option: str) -> Finding:
    return Finding(kind, Weight.STOP, sentence, remedy, option=option)


def raise_any_stop(findings: Iterable[Finding]) -> None:
    for finding in findings:
        if finding.weight == Weight.STOP:
            raise InputError(finding.text, finding.option)

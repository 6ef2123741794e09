"""What the reader doubts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Doubt(NamedTuple):
    """Something that may be moving limits or verdicts. It sets `CHECK_DATA` where it applies."""

    sentence: str
    """The cause and the remedy, worded alike for all the analytes, so that it can be told once."""
    analytes: list[int]
    places: NDArray[np.int_] | None = None
    """The table's rows that it is about, counted from 0; `None` for all."""
    unread: bool = False
    """Whether those rows hold results that could not be read."""
    detail: str = ""
    """What holds for these analytes alone, as a sentence to follow the first."""
    explains: bool = False
    """Whether it says what those values are, so that they need not be told as gross errors too."""

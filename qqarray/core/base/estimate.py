"""What every way of finding limits is, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from .about import About
from .backend import Backend
from .limits import Limits
from .observations import Observations
from .settings import PREDICTION, Settings


class Estimate(NamedTuple):
    limits: Limits
    fit: Any = None
    """The `FitColumns` of the paper's line, where there is one."""
    details: Any = None
    """A named tuple of whatever else this method finds, a number per analyte."""


@dataclass(frozen=True)
class Method:
    rows: Callable[[Backend, Observations, Settings], Estimate]
    about: About
    takes_winsor: bool = False
    intervals: tuple[str, ...] = (PREDICTION,)
    """The kinds of limit that it can give, its default first."""

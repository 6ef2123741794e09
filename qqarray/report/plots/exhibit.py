"""What a method adds to the report and the terminal, where the usual plots do not suit it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...study.records import Study


class Exhibit(NamedTuple):
    """One figure of the report. The page gives it a heading, and its rows' notes."""

    rows: Sequence[int]
    """The rows of the study's table that it shows."""
    panels: Sequence[Callable[["Axes"], object]]
    """Each draws one plot. They stand side by side, and are called only if the figure is wanted."""
    sentences: Sequence[str] = ()
    first_is_large: bool = False
    """The first plot then has a row to itself, above the others."""


@dataclass(frozen=True)
class Presenter:
    """Each function is asked about every study, and gives nothing where the method was not used."""

    exhibits: Callable[["Study"], Iterable[Exhibit]]
    """Rows that no exhibit shows get the usual plots."""
    cautions: Callable[["Study"], list[str]] = lambda study: []
    """Sentences under that table, in the terminal and on the first page."""
    methods: Callable[["Study"], list[str]] = lambda study: []
    """Sentences for the methods paragraph, beyond the model's `About.method`."""

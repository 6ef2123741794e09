"""A Markdown page that sets our numbers beside the paper's, and marks where they differ."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure

from benchmarks.pages import COLOURS, markdown, png
from benchmarks.paper.simulation import Floats, estimate

_STANDARD_ERRORS = 3


def ours(replicated: Floats, digits: int) -> str:
    value, error = estimate(replicated)
    if 0 < error < 10.0**-digits:
        digits += 1
    return f"{value:z.{digits}f}" + (f" ± {error:.{digits}f}" if error else "")


def differs(paper: float, replicated: Floats, digits: int, paper_error: float | None) -> bool:
    """Whether the gap is beyond the paper's rounding and the Monte Carlo error of both sides.

    Where the paper gives no error, its simulation is taken to be as precise as ours.
    """
    value, error = estimate(replicated)
    noise = math.hypot(error, error if paper_error is None else paper_error)
    return bool(abs(value - paper) > _STANDARD_ERRORS * noise + 0.5 * 10.0**-digits)


@dataclass
class Section:
    title: str = ""
    finding: str = ""
    """The section's line in the summary."""
    blocks: list[str] = field(default_factory=list)
    images: dict[str, bytes] = field(default_factory=dict)
    compared: int = 0
    differing: int = 0

    def compare(
        self, paper: float, replicated: Floats, digits: int, paper_error: float | None = None
    ) -> str:
        """A table cell: the paper's number, then ours."""
        cell = f"{paper:.{digits}f} / {ours(replicated, digits)}"
        apart = differs(paper, replicated, digits, paper_error)
        self.compared += 1
        self.differing += apart
        return f"**{cell}**" if apart else cell

    def text(self, paragraph: str) -> None:
        words = " ".join(paragraph.split())
        self.blocks.append(textwrap.fill(words, 100, break_on_hyphens=False))

    def table(self, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
        self.blocks.append(markdown(header, rows))

    @contextmanager
    def figure(self, name: str, caption: str, panels: int = 1) -> Iterator[Any]:
        figure = Figure(figsize=(3 + 3 * panels, 3.6), layout="constrained")
        yield figure.subplots(1, panels)
        for axes in figure.axes:
            if axes.get_legend_handles_labels()[0]:
                axes.legend(frameon=False)
        self.images[f"images/paper-{name}.png"] = png(figure)
        self.blocks.append(f"![{caption}](images/paper-{name}.png)")


def points(axes: Any, x: Any, replicated: Floats, series: int, label: str, line: str = "") -> None:
    """Our estimates, with bars of two standard errors."""
    value, error = estimate(replicated)
    axes.errorbar(x, value, 2 * error, fmt=f"o{line}", ms=3, color=COLOURS[series], label=label)

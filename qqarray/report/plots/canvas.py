"""What all plots share: colours, habits, and their place in the report."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

else:
    Axes = Any  # matplotlib loads only when something is drawn


# Okabe and Ito's colours, which stay distinct with colour blindness. Shapes differ too, for print.
DATA, FIT, CENSORED, SET_ASIDE, BARS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#9EC5DE"
ALARM = "#B00020"
CENSORING = ["lod", "uloq", "left_censored", "right_censored"]
_MOST_BINS = 60


def one_analyte(x: Any) -> np.ndarray:
    values: np.ndarray = np.ma.filled(np.ma.asarray(x, dtype=float), np.nan)
    if values.ndim != 1:
        raise ValueError(f"x must be one analyte's values, not an array of shape {values.shape}")
    return values


def among(options: dict[str, Any], names: list[str]) -> dict[str, Any]:
    return {name: options[name] for name in names if options.get(name) is not None}


def prepared(ax: Axes | None, label: str | None = None) -> Axes:
    """`ax`, or the axes of a new figure, with `label` as a title that is never mathematics."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    if label is not None:
        ax.set_title(label, parse_math=False, usetex=False)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def add_legend(ax: Axes, where: Any, columns: int = 1) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            loc=where,
            ncols=columns,
            columnspacing=1,
            fontsize="small",
            edgecolor="none",
            framealpha=0.85,
            handlelength=1.3,
        )


def bin_edges(values: np.ndarray, step: float) -> np.ndarray:
    """Bins of a whole number of reporting steps, or rounded data would look like a comb."""
    count = min(round(2.5 * len(values) ** 0.4), _MOST_BINS)
    width = step * max(1, round(np.ptp(values) / count / step))
    start = values.min() - step / 2
    return start + width * np.arange((values.max() - start) // width + 2)


class Exhibit(NamedTuple):
    """One figure of the report. The page gives it a heading, and its rows' notes."""

    rows: Sequence[int]
    """The rows of the study's table that it shows."""
    panels: Sequence[Callable[[Axes], object]]
    """Each draws one plot. They stand side by side, and are called only if the figure is wanted."""
    sentences: Sequence[str] = ()
    first_is_large: bool = False
    """The first plot then has a row to itself, above the others."""

"""Results for people: plots, the terminal table and the HTML page."""

from .plots.age_curves import plot_curves
from .plots.histogram import plot_histogram
from .plots.indirect import plot_healthy, plot_healthy_qq
from .plots.qq import plot_qq, plot_shape

__all__ = [
    "plot_curves",
    "plot_healthy",
    "plot_healthy_qq",
    "plot_histogram",
    "plot_qq",
    "plot_shape",
]

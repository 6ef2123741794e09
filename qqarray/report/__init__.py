"""Results for people: plots, the terminal table and the HTML page."""

from .plots import plot_histogram, plot_qq, plot_shape

__all__ = ["plot_histogram", "plot_qq", "plot_shape"]

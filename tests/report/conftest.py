import pytest
from matplotlib.figure import Figure

from tests.browser import browser

__all__ = ["browser"]


def axes():
    return Figure().subplots()


@pytest.fixture
def ax():
    return axes()


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}

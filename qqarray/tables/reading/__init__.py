"""Read a laboratory's table: source → grid → cells → table → panel."""

from .assembly import ReadOptions, read_panel
from .panel import Panel, Results

__all__ = ["Panel", "ReadOptions", "Results", "read_panel"]

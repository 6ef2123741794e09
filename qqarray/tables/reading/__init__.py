"""Read a laboratory's table: source → grid → cells → table → panel."""

from qqarray.tables.reading.assembly import ReadOptions, read_panel
from qqarray.tables.reading.panel import Panel, Results

__all__ = ["Panel", "ReadOptions", "Results", "read_panel"]

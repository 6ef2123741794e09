"""The plots of one analyte, for the report, the page and the public functions."""

from . import age_curves, indirect

PRESENTERS = [age_curves, indirect]
"""The methods with their own part in a report. Each is asked about every study, for its `exhibits`,
its `cautions` under the table of limits, and its sentences for the `methods` paragraph."""

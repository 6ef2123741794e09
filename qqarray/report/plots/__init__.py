"""The plots of one analyte, for the report, the page and the public functions."""

from . import age_curves, indirect

PRESENTERS = [age_curves.PRESENTER, indirect.PRESENTER]
"""The methods that have figures and sentences of their own."""

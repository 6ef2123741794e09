"""A study's limits as they are signed, for the sheet that its workbook opens on."""

import numpy as np

from ..files.results.writing import ShortSheet
from ..study.records import Study
from . import view
from .precision import precision_warnings
from .telling import check_banner, concerned, find_warnings, note_columns, without_flags

_MOST_ABOUT = 12


def signed_sheet(study: Study) -> ShortSheet:
    table, rows = study.table, np.arange(len(study))
    # A mark on an uncertain limit would turn its number into text.
    small = [each for each in precision_warnings(study) if each.kind == "small_study"]
    warnings = find_warnings(study) + small
    columns = view.label_columns(table, rows) + view.limit_columns(table, rows)
    columns += note_columns(study, warnings, rows)
    return ShortSheet(
        list(filter(None, [view.limits_title(table), check_banner(table)])),
        [(c.title, c.cells, c.kind in ("number", "limit", "range")) for c in columns],
        [
            f"[{number}] {without_flags(each)} {'; '.join(concerned(table, each, _MOST_ABOUT))}"
            for number, each in enumerate(warnings, 1)
        ],
    )

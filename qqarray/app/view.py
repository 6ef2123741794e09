"""A workspace as the page's sections. The templates escape all text."""

import json
from functools import cache
from typing import Any

import jinja2
import numpy as np

from ..common.phrases import cell_text
from ..files.inspection import Inspection
from ..report import telling, view
from ..report.html.figures import article_of
from ..report.html.page import template_environment
from ..report.summary import summary_of
from ..study.choices import Choices, choices_for
from ..study.findings.kinds import is_warning
from ..study.plan import editing
from ..study.plan.plan import LABORATORY
from ..study.records import Outcome, SampleOutcome
from .workspace import TASKS, Workspace

SECTIONS = ["messages", "files", "reading", "study", "results", "detail", "warnings", "sign"]
DOWNLOADS = {
    "report": ("report.html", "Report"),
    "csv": ("results.csv", "Table (CSV)"),
    "xlsx": ("results.xlsx", "Table (Excel)"),
    "study": ("study.toml", "Study file"),
}
_FIRST_ROWS, _MOST_COLUMNS, _MOST_ROWS, _MOST_LEVELS, _MOST_LISTED = 4, 60, 200, 12, 8


@cache
def _templates() -> jinja2.Environment:
    environment = template_environment("qqarray.app")
    environment.globals |= {"as_text": editing.as_text, "ROLES": editing.ROLES, "TASKS": TASKS}
    environment.filters |= {"zip": zip, "as_json": json.dumps}
    return environment


def frame(part: str) -> str:
    return _templates().get_template(f"{part}.html").render(downloads=DOWNLOADS)


def sections(workspace: Workspace) -> dict[str, str]:
    inspection, outcome = workspace.inspection, workspace.outcome
    content = {
        "workspace": workspace,
        "options": workspace.options,
        "fields": editing.editable_options(workspace.task),
        "laboratory": LABORATORY,
        "reading": None if inspection is None else _reading(inspection, workspace.options),
        "results": None if outcome is None else _results(outcome, workspace),
    }
    template = _templates().get_template("sections.html")
    context = template.new_context(content)
    return {name: "".join(template.blocks[name](context)) for name in SECTIONS}


def _reading(inspection: Inspection, options: editing.Options) -> dict[str, Any]:
    table, described = inspection.reading.table, inspection.columns()
    columns, conditions = [], []
    for column in view.reading_rows(described, _MOST_COLUMNS).tolist():
        entry = {name: described[name][column] for name in ["column", "role", "of", "reason"]}
        entry["given"] = editing.role_given(options, entry["column"])
        entry["cells"] = list(map(cell_text, table.cells.column(column, slice(_FIRST_ROWS))))
        columns.append(entry)
        if entry["role"] in ("label", "code"):
            levels = sorted(filter(None, table.levels(column).texts))
            if 1 < len(levels) <= _MOST_LEVELS:
                conditions += [f"{entry['column']}={level}" for level in levels]
    return {
        "columns": columns,
        "unshown": len(table.titles) - len(columns),
        "rows": table.rows[:_FIRST_ROWS].tolist(),
        "sentences": view.reading_sentences(described),
        "conditions": conditions,
    }


def _results(outcome: Outcome, workspace: Workspace) -> dict[str, Any]:
    table, warnings = outcome.shown, telling.find_warnings(outcome)
    wanted, names = workspace.search.casefold(), table["analyte"].tolist()
    found = np.flatnonzero([wanted in name.casefold() for name in names])
    # Of many rows, those that need a look are shown.
    needs_check = telling.needs_check(table)
    is_urgent = table["flag"] != "" if "flag" in table else needs_check
    rows = np.sort(found[np.argsort(~is_urgent[found], kind="stable")][:_MOST_ROWS])
    title, columns, lines = summary_of(outcome, rows)
    chosen = workspace.row if workspace.row in rows or not rows.size else int(rows[0])
    article, row_choices = None, Choices()
    if isinstance(outcome, SampleOutcome) and rows.size:
        article = article_of(outcome, chosen)
        for finding in outcome.findings_of(chosen):
            if not is_warning(finding):
                row_choices |= choices_for(outcome, finding, _MOST_LISTED)
    return {
        "title": title,
        "banner": telling.check_banner(table),
        "columns": view.label_columns(table, rows)
        + columns
        + telling.note_columns(outcome, warnings, rows),
        "rows": rows.tolist(),
        "found": len(found),
        "is_long": len(outcome) > _MOST_ROWS / 10,
        "checks": needs_check[rows].tolist(),
        "chosen": chosen,
        "article": article,
        "row_choices": row_choices,
        "lines": lines + telling.accepted_lines(outcome, _MOST_LISTED),
        "notes": telling.minor_notes(outcome, _MOST_LISTED),
        "warnings": [
            (
                each,
                telling.concerned(table, each, _MOST_LISTED),
                choices_for(outcome, each, _MOST_LISTED),
            )
            for each in warnings[:_MOST_ROWS]
        ],
    }

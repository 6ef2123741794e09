"""A workspace as the page's sections. The templates escape all text."""

import json
from dataclasses import replace
from functools import cache
from typing import Any

import jinja2
import numpy as np

from ..common import cell_text, counted, spoken_by
from ..common.findings import Finding, Weight
from ..display import view
from ..files.inspection import Inspection
from ..report import warnings
from ..report.html.figures import article_of
from ..report.html.page import template_environment
from ..report.summary import summary_of
from ..study.choices import Choices, choices_for
from ..study.findings.kinds import is_warning
from ..study.plan import editing
from ..study.plan.decisions import DECIDED
from ..study.plan.plan import LABORATORY
from ..study.records import Outcome, SampleOutcome, Study
from . import form
from .workspace import Workspace

SECTIONS = ["messages", "files", "reading", "study", "results", "detail", "warnings", "sign"]
DOWNLOADS = {
    "report": ("report.html", "Report"),
    "csv": ("results.csv", "Table (CSV)"),
    "xlsx": ("results.xlsx", "Table (Excel)"),
    "curves": ("curves.csv", "Curves (CSV)"),
    "study": ("study.toml", "Study file"),
}
_FIRST_ROWS, _MOST_COLUMNS, _MOST_ROWS, _MOST_LEVELS, _MOST_LISTED = 4, 60, 200, 12, 8


@cache
def _templates() -> jinja2.Environment:
    environment = template_environment("qqarray.app")
    environment.globals |= {"editing": editing, "form": form, "DECIDED": DECIDED}
    environment.filters |= {"zip": zip, "as_json": json.dumps}
    return environment


def frame(part: str) -> str:
    return _templates().get_template(f"{part}.html").render()


def sections(workspace: Workspace) -> dict[str, str]:
    inspection, outcome = workspace.inspection, workspace.outcome
    content: dict[str, Any] = {
        "workspace": workspace,
        "options": workspace.options,
        "fields": editing.editable_options(workspace.task),
        "laboratory": LABORATORY,
        "downloads": {what: DOWNLOADS[what] for what in _downloads_of(outcome)},
    }
    with spoken_by(form.LABELS):
        content["reading"] = inspection and _reading(inspection, workspace.options)
        content["results"] = None if outcome is None else _results(outcome, workspace)
    template = _templates().get_template("sections.html")
    context = template.new_context(content)
    return {name: "".join(template.blocks[name](context)) for name in SECTIONS}


def _downloads_of(outcome: Outcome | None) -> list[str]:
    lacking = {
        "report": not isinstance(outcome, SampleOutcome),
        "curves": not (isinstance(outcome, Study) and outcome.curves),
    }
    return [what for what in DOWNLOADS if outcome is not None and not lacking.get(what)]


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
        "sheet": table.sheet,
    }


def _results(outcome: Outcome, workspace: Workspace) -> dict[str, Any]:
    table = outcome.shown
    numbered = warnings.find_warnings(outcome) + warnings.precision_warnings(outcome)
    wanted, names = workspace.search.casefold(), table["analyte"].tolist()
    found = np.flatnonzero([wanted in name.casefold() for name in names])
    chosen = workspace.row if workspace.row in found or not found.size else int(found[0])
    is_check = warnings.needs_check(table)
    # Of many rows, the chosen one and those that need a look are shown.
    is_urgent = (table["flag"] != "") | is_check if "flag" in table else is_check
    rows = np.sort(found[np.lexsort((~is_urgent[found], found != chosen))][:_MOST_ROWS])
    title, columns, lines = summary_of(outcome, rows)
    if isinstance(outcome, Study) and view.only_value(table, "model"):
        columns = columns[1:]
    suggestions = [each for each in outcome.findings if _has_buttons_as_a_note(each)]
    others = [each for each in outcome.findings if not _has_buttons_as_a_note(each)]
    has_detail = isinstance(outcome, SampleOutcome) and rows.size
    return {
        "title": title,
        "is_study": isinstance(outcome, Study),
        "checked": counted(int(is_check.sum()), "row") if is_check.any() else "",
        "columns": view.label_columns(table, rows)
        + warnings.with_uncertain_marks(columns, outcome, rows)
        + warnings.note_columns(outcome, numbered, rows),
        "rows": rows.tolist(),
        "found": len(found),
        "is_long": len(outcome) > _MOST_ROWS / 10,
        "checks": is_check[rows].tolist(),
        "chosen": chosen,
        "detail": _detail(outcome, chosen, workspace.articles) if has_detail else None,
        "lines": lines,
        "notes": warnings.minor_notes(replace(outcome, findings=others), _MOST_LISTED),
        "warnings": [_warning(outcome, each) for each in numbered[:_MOST_ROWS]],
        "suggestions": [_warning(outcome, each) for each in suggestions[:_MOST_LISTED]],
    }


def _has_buttons_as_a_note(finding: Finding) -> bool:
    return bool(finding.answers) and not (is_warning(finding) or finding.is_accepted)


def _warning(outcome: Outcome, finding: Finding) -> dict[str, Any]:
    """Where there are buttons, they stand for the remedy."""
    choices = choices_for(outcome, finding, _MOST_LISTED)
    names_results = finding.results is not None and choices
    return {
        "is_check": finding.weight == Weight.CHECK,
        "sentence": warnings.without_flags(finding),
        "about": [] if names_results else warnings.concerned(outcome.table, finding, _MOST_LISTED),
        "choices": choices,
        "row": int(finding.rows[0]),
    }


def _detail(outcome: Any, row: int, articles: dict[int, Any]) -> dict[str, Any]:
    if row not in articles:
        articles[row] = article_of(outcome, row)
    choices = Choices()
    for finding in outcome.findings_of(row):
        if finding.results is not None and not is_warning(finding):
            choices |= choices_for(outcome, finding, _MOST_LISTED)
    return {
        "article": articles[row],
        "choices": choices,
        "analyte": outcome.table["analyte"][row],
        "unit": outcome.unit(row),
    }

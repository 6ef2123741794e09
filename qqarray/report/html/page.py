"""The report: one self-contained, printable HTML page, whose first sheet can be signed alone."""

import math
from datetime import date
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ...common.errors import InputError
from ...common.formatting import counted
from ...common.spelling import spell
from ...common.version import __version__
from ...core.methods import about
from ...display.view import (
    label_columns,
    limit_columns,
    limits_title,
    model_column,
    only_value,
    reading_columns,
    reading_rows,
    reading_sentences,
    verdict_columns,
)
from ...files.inspection import inspection_of
from ...files.results.writing import write_whole
from ...study.plan.decisions import DECIDED
from ...study.records import SampleOutcome, Study, Verification
from ...study.select.selection import Source
from ..methods_text import (
    cited_in,
    factors_of,
    not_reviewed,
    scope,
    study_methods,
    verification_methods,
    verification_title,
)
from ..plots import PRESENTERS
from ..precision import guideline_sentences, precision_warnings, with_uncertain_marks
from ..warnings import (
    CHECK_MARK,
    accepted_lines,
    check_banner,
    find_warnings,
    minor_notes,
    note_columns,
    partition_lines,
    verification_lines,
)
from . import appendix, first_page
from .figures import make_articles

_ALWAYS_ASKED = ["name", "instrument", "method", "population"]
_MOST_ACCEPTED = 6  # entries under one finding, on the first page
_MOST_ABOUT = 200  # lines under one warning


def check_report_path(path: str) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{spell('report')} writes a web page; end {path} with .html.", "report")


def template_environment(*packages: str) -> jinja2.Environment:
    """The report's templates, and those of these packages. All text in them is escaped."""
    loaders = [jinja2.PackageLoader(package) for package in [*packages, "qqarray.report.html"]]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["sort_key"] = lambda value: "" if math.isnan(value) else f"{value:.8g}"
    environment.filters["grouped"] = "{:,}".format
    environment.globals |= {"spell": spell, "CHECK_MARK": CHECK_MARK}
    return environment


def render_report(outcome: Any, max_plots: int) -> bytes:
    """`outcome` is a `Study` or a `Verification`."""
    page = template_environment().get_template("report.html").render(_content(outcome, max_plots))
    return page.encode(errors="replace")


def write_report(outcome: Any, path: str, max_plots: int = 30) -> None:
    write_whole(Path(path).expanduser(), render_report(outcome, max_plots))


def _content(outcome: Study | Verification, max_plots: int) -> dict[str, Any]:
    rows, warnings = np.arange(len(outcome)), find_warnings(outcome) + precision_warnings(outcome)
    own = _of_a_study(outcome) if isinstance(outcome, Study) else _of_a_verification(outcome)
    own["columns"] += note_columns(outcome, warnings, rows)
    laboratory = dict.fromkeys(_ALWAYS_ASKED, "") | (outcome.plan.laboratory or {})
    details = {("Laboratory" if k == "name" else k.title()): v for k, v in laboratory.items()}
    details |= own.pop("details")
    own["findings"] += accepted_lines(outcome, _MOST_ACCEPTED) + _reason_lines(outcome)
    banner = check_banner(outcome.table)
    texts = [f"{name:20}{text}" for name, text in details.items()]
    texts += [" ".join(finding) for finding in own["findings"]] + [banner] * 3
    articles, possible = make_articles(outcome, max_plots)
    reading = inspection_of(outcome.panel).columns()
    shown = reading_rows(reading, _MOST_ABOUT)
    return own | {
        "source": _source_name(outcome.source),
        "scope": scope(outcome),
        "factors": factors_of(outcome),
        "has_ages": outcome.labels.age is not None,
        "today": date.today().isoformat(),
        "version": __version__,
        "details": details,
        "has_laboratory": bool(outcome.plan.laboratory),
        "banner": banner,
        "first": first_page.lay_out(outcome, own["columns"], warnings, texts),
        "notices": first_page.notices_of(outcome, warnings, _MOST_ABOUT),
        "row_notes": outcome.table["note"],
        "row_flags": outcome.table["status"],
        "reading": reading_columns(reading, shown),
        "unshown_columns": len(reading["column"]) - len(shown),
        "reading_sentences": reading_sentences(reading),
        "account": appendix.account(outcome),
        "notes": minor_notes(outcome, _MOST_ABOUT),
        "decisions": appendix.decision_columns(outcome),
        "references": cited_in(own["methods"]),
        "accepted": accepted_lines(outcome, len(outcome)),
        "descriptives": appendix.descriptive_columns(outcome, rows),
        "articles": articles,
        "possible_articles": possible,
        "article_of_row": {row: n for n, each in enumerate(articles, 1) for row in each.rows},
        "settings": outcome.plan.as_toml(),
    }


def _reason_lines(outcome: SampleOutcome) -> list[tuple[str, str]]:
    explained = [each for each in outcome.plan.decisions if each.reason]
    lines = [(f"{DECIDED[each.option]}: {each.reason}", each.what) for each in explained]
    if more := lines[_MOST_ACCEPTED:]:
        lines[_MOST_ACCEPTED:] = [(f"The section Exclusions has {len(more)} more reasons.", "")]
    return lines


def _of_a_study(study: Study) -> dict[str, Any]:
    model, excluded = (
        only_value(study.table, "model"),
        study.table["n_excluded"][~study.labels.pooled],
    )
    estimation = about(model).title if isinstance(model, str) else "Several models"
    if study.table["winsor"].any():
        estimation += ", winsorized"
    estimation += (
        f"; {counted(int(excluded.sum()), 'result') if excluded.any() else 'no result'} excluded"
    )
    rows = np.arange(len(study))
    columns = label_columns(study.table, rows)
    if model is None:
        columns.append(model_column(study.table, rows))
    cautions = [sentence for each in PRESENTERS for sentence in each.cautions(study)]
    return {
        "is_study": True,
        "has_bounds": any(study.table["lower_qualifier"]) or any(study.table["upper_qualifier"]),
        "title": limits_title(study.table),
        "details": {
            "Data": _data_line(study),
            "Estimation": estimation[0].upper() + estimation[1:],
        },
        "columns": columns + with_uncertain_marks(limit_columns(study.table, rows), study, rows),
        "findings": [(sentence, "") for sentence in cautions] + partition_lines(study),
        "precision": guideline_sentences(study),
        "guideline": appendix.guideline_columns(study),
        "excluded": appendix.named_results(study, excluded=True),
        "outliers": appendix.named_results(study, excluded=False),
        "partition": appendix.partition_columns(study),
        "methods": [study_methods(study), not_reviewed(study)],
        "files": {"Data": study.source},
    }


def _of_a_verification(verification: Verification) -> dict[str, Any]:
    limits, table = verification.limits_source, verification.shown
    rows = np.arange(len(verification))
    return {
        "is_study": False,
        "title": verification_title(verification),
        "details": {"Data": _data_line(verification), "Limits": _source_name(limits)},
        "columns": label_columns(table, rows) + verdict_columns(table, rows),
        "findings": verification_lines(verification),
        "precision": [],
        "guideline": [],
        "excluded": [],
        "outliers": [],
        "partition": [],
        "methods": [verification_methods(verification)],
        "files": {"Data": verification.source, "Limits": limits},
    }


def _source_name(source: Source | None) -> str:
    if source is None:
        return "a data frame"
    return "standard input" if source.name == "<stdin>" else source.name


def _data_line(outcome: SampleOutcome) -> str:
    used = outcome.rows_read - sum(step.count for step in outcome.rows_left_out)
    conditions = outcome.plan.where or []
    share = counted(outcome.rows_read, "row")
    if used < outcome.rows_read:
        share = f"{used:,} of {share}"
    where = f", where {' and '.join(conditions)}" if conditions else ""
    return f"{_source_name(outcome.source)}: {share}{where}"

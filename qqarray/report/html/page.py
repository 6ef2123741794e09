"""The report: one self-contained, printable HTML page, whose first sheet can be signed alone."""

import math
from datetime import date
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ...common import InputError, counted, spell
from ...common.version import __version__
from ...core.methods import about
from ...display import view
from ...files.inspection import inspection_of
from ...files.results.writing import write_whole
from ...study.plan.decisions import DECIDED
from ...study.records import SampleOutcome, Study, Verification
from ...study.select.selection import Source
from .. import methods_text, warnings
from ..plots import PRESENTERS
from . import appendix, first_page
from .figures import make_articles

_ALWAYS_ASKED = ["name", "instrument", "method", "population"]
_MOST_ACCEPTED = 6  # entries under one finding, on the first page
_MOST_ABOUT = 200  # lines under one warning


def check_report_path(path: str) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError.of("report", f"writes a web page; end {path} with .html.")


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
    environment.globals |= {"spell": spell, "CHECK_MARK": warnings.CHECK_MARK}
    return environment


def render_report(outcome: Any, max_plots: int) -> bytes:
    """`outcome` is a `Study` or a `Verification`."""
    page = template_environment().get_template("report.html").render(_content(outcome, max_plots))
    return page.encode(errors="replace")


def write_report(outcome: Any, path: str, max_plots: int = 30) -> None:
    write_whole(Path(path).expanduser(), render_report(outcome, max_plots))


def _content(outcome: Study | Verification, max_plots: int) -> dict[str, Any]:
    rows, numbered = (
        np.arange(len(outcome)),
        warnings.find_warnings(outcome) + warnings.precision_warnings(outcome),
    )
    own = _of_a_study(outcome) if isinstance(outcome, Study) else _of_a_verification(outcome)
    own["columns"] += warnings.note_columns(outcome, numbered, rows)
    laboratory = dict.fromkeys(_ALWAYS_ASKED, "") | (outcome.plan.laboratory or {})
    details = {("Laboratory" if k == "name" else k.title()): v for k, v in laboratory.items()}
    details |= own.pop("details")
    own["findings"] += warnings.accepted_lines(outcome, _MOST_ACCEPTED) + _reason_lines(outcome)
    banner = warnings.check_banner(outcome.table)
    texts = [f"{name:20}{text}" for name, text in details.items()]
    texts += [" ".join(finding) for finding in own["findings"]] + [banner] * 3
    articles, possible = make_articles(outcome, max_plots)
    reading = inspection_of(outcome.panel).columns()
    shown = view.reading_rows(reading, _MOST_ABOUT)
    return own | {
        "source": _source_name(outcome.source),
        "scope": methods_text.scope(outcome),
        "factors": methods_text.factors_of(outcome),
        "has_ages": outcome.labels.age is not None,
        "today": date.today().isoformat(),
        "version": __version__,
        "details": details,
        "has_laboratory": bool(outcome.plan.laboratory),
        "banner": banner,
        "first": first_page.lay_out(outcome, own["columns"], numbered, texts),
        "notices": first_page.notices_of(outcome, numbered, _MOST_ABOUT),
        "row_notes": outcome.table["note"],
        "row_flags": outcome.table["status"],
        "reading": view.reading_columns(reading, shown),
        "unshown_columns": len(reading["column"]) - len(shown),
        "reading_sentences": view.reading_sentences(reading),
        "account": appendix.account(outcome),
        "notes": warnings.minor_notes(outcome, _MOST_ABOUT),
        "decisions": appendix.decision_columns(outcome),
        "references": methods_text.cited_in(own["methods"]),
        "accepted": warnings.accepted_lines(outcome, len(outcome)),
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
    model = view.only_value(study.table, "model")
    excluded = study.table["n_excluded"][~study.labels.pooled]
    estimation = about(model).title if isinstance(model, str) else "Several models"
    if study.table["winsor"].any():
        estimation += ", winsorized"
    results = counted(int(excluded.sum()), "result") if excluded.any() else "no result"
    estimation += f"; {results} excluded"
    rows = np.arange(len(study))
    columns = view.label_columns(study.table, rows)
    if model is None:
        columns.append(view.model_column(study.table, rows))
    cautions = [sentence for each in PRESENTERS for sentence in each.cautions(study)]
    return {
        "is_study": True,
        "has_bounds": any(study.table["lower_qualifier"]) or any(study.table["upper_qualifier"]),
        "title": view.limits_title(study.table),
        "details": {
            "Data": _data_line(study),
            "Estimation": estimation[0].upper() + estimation[1:],
        },
        "columns": columns
        + warnings.with_uncertain_marks(view.limit_columns(study.table, rows), study, rows),
        "findings": [(sentence, "") for sentence in cautions] + warnings.partition_lines(study),
        "precision": warnings.guideline_sentences(study),
        "guideline": appendix.guideline_columns(study),
        "excluded": appendix.named_results(study, excluded=True),
        "outliers": appendix.named_results(study, excluded=False),
        "partition": appendix.partition_columns(study),
        "methods": [methods_text.study_methods(study), methods_text.not_reviewed(study)],
        "files": {"Data": study.source},
    }


def _of_a_verification(verification: Verification) -> dict[str, Any]:
    limits, table = verification.limits_source, verification.shown
    rows = np.arange(len(verification))
    return {
        "is_study": False,
        "title": methods_text.verification_title(verification),
        "details": {"Data": _data_line(verification), "Limits": _source_name(limits)},
        "columns": view.label_columns(table, rows) + view.verdict_columns(table, rows),
        "findings": warnings.verification_lines(verification),
        **dict.fromkeys(["precision", "guideline", "excluded", "outliers", "partition"], ()),
        "methods": [methods_text.verification_methods(verification)],
        "files": {"Data": verification.source, "Limits": limits},
    }


def _source_name(source: Source | None) -> str:
    if source is None:
        return "a data frame"
    return "standard input" if source.name == "<stdin>" else source.name


def _data_line(outcome: SampleOutcome) -> str:
    conditions = outcome.plan.where or []
    share = counted(outcome.rows_read, "row")
    if outcome.rows_used < outcome.rows_read:
        share = f"{outcome.rows_used:,} of {share}"
    where = f", where {' and '.join(conditions)}" if conditions else ""
    return f"{_source_name(outcome.source)}: {share}{where}"

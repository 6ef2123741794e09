"""An outcome in brief: for a terminal, a notebook, the page, and a workbook's short sheet."""

import io
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from rich.console import Console

from .._arrays.columns import group_column
from ..common import counted, listing, one_line, spell
from ..common.arrays import Columns, Integers
from ..common.findings import Finding, Weight
from ..display import view
from ..display.prompt import Printout
from ..display.rounding import show_figure, show_pvalue
from ..files.inspection import Inspection
from ..files.results.writing import ShortSheet
from ..study.records import Outcome, Scoring, Study, Verification
from .console import ABOUT, ALARM, fits, print_line, print_table
from .methods_text import tally, verification_title
from .plots import PRESENTERS
from .warnings import (
    CHECK_DATA,
    accepted_lines,
    check_banner,
    concerned,
    exclusion_notes,
    find_warnings,
    note_columns,
    partition_lines,
    precision_warnings,
    verification_lines,
    without_flags,
)


class Summary(NamedTuple):
    title: str
    columns: list[view.Column]
    lines: list[tuple[str, str]]
    """Each sentence, and whom it is about."""


def summary_of(outcome: Outcome, rows: Integers) -> Summary:
    table = outcome.shown
    if isinstance(outcome, Study):
        columns = [view.model_column(table, rows), *view.limit_columns(table, rows)]
        return Summary(view.limits_title(table), columns, _study_lines(outcome))
    if isinstance(outcome, Verification):
        title, lines = verification_title(outcome), verification_lines(outcome)
        return Summary(title, view.verdict_columns(table, rows), lines)
    title, lines = "Results against the reference limits", [(view.score_tally(table), "")]
    return Summary(title, view.score_columns(table, rows), lines)


def _study_lines(study: Study) -> list[tuple[str, str]]:
    sentences = exclusion_notes(study)
    sentences += [sentence for each in PRESENTERS for sentence in each.cautions(study)]
    return [(sentence, "") for sentence in sentences] + partition_lines(study)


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


MAX_ROWS = 200
_PREVIEW_ROWS = 15
MOST_WARNINGS, MOST_LINES = 12, 6
_DISAGREEMENTS = {
    "likelihood_agrees": "Our likelihood λ differs from R's.",
    "qq_agrees": "The QQ λ, a different estimator, lies outside car's 95% confidence interval.",
    "pvalue_agrees": "Only one of the two normality tests rejects at 5%.",
}


def screen_of(outcome: Outcome, width: int) -> Summary:
    """The title, the table and the lines below it, without the warnings."""
    table, all_rows = outcome.shown, outcome.plan.all_rows
    if isinstance(outcome, Scoring):
        rows, heading = _scored_rows(table, all_rows)
    else:
        rows, heading = _first_rows(len(outcome), all_rows), ""
    title, columns, lines = summary_of(outcome, rows)
    labels = view.label_columns(table, rows)
    marks = note_columns(outcome, find_warnings(outcome), rows)
    if isinstance(outcome, Study):
        model, whole = view.only_value(table, "model"), labels + columns + marks
        if model and not table["winsor"].any() and not fits(whole, width, gap=2):
            title, columns = f"{title}, {model} model", columns[1:]
        lines = _study_findings(outcome, len(rows), lines)
    title = heading or _with_count(title, rows, len(outcome))
    return Summary(title, labels + columns + marks, lines + accepted_lines(outcome, MOST_LINES))


def print_outcome(outcome: Outcome, console: Console) -> None:
    (title, columns, lines), warnings = screen_of(outcome, console.width), find_warnings(outcome)
    print_line(console, (title, "bold"))
    if columns[0].cells:
        print_table(console, columns)
    _print_bullets(console, lines)
    if warnings:  # last, where they stay on the screen
        console.print()
        print_warnings(outcome, console, warnings)


def print_warnings(outcome: Outcome, console: Console, warnings: list[Finding]) -> None:
    all_rows = outcome.plan.all_rows
    shown = warnings if all_rows else warnings[:MOST_WARNINGS]
    for number, warning in enumerate(shown, 1):
        marker = f"[{number}] "
        name = (f"{CHECK_DATA}: " if warning.weight == Weight.CHECK else "", ALARM)
        print_line(console, name, one_line(warning.summary), marker=marker)
        for line in concerned(outcome.table, warning, len(outcome) if all_rows else MOST_LINES):
            print_line(console, (one_line(line), ABOUT), marker=" " * len(marker))
    if more := len(warnings) - len(shown):
        print_line(console, f"{counted(more, 'more warning')}: see {spell('all_rows')}.")
    if banner := check_banner(outcome.table):
        print_line(console, (banner, ALARM))


def _first_rows(count: int, all_rows: bool) -> Integers:
    return np.arange(count if count <= MAX_ROWS or all_rows else _PREVIEW_ROWS)


def _with_count(title: str, rows: Integers, count: int) -> str:
    if len(rows) == count:
        return title
    return f"{title}: the first {len(rows)} of {count:,} rows ({spell('all_rows', True)})"


def _print_bullets(console: Console, lines: list[tuple[str, str]]) -> None:
    if lines:
        console.print()
    for sentence, about in lines:
        whom = f"{one_line(about)}: " if about else ""
        print_line(console, (whom, ABOUT), one_line(sentence), marker="- ")


def _study_findings(
    study: Study, shown: int, usual: list[tuple[str, str]]
) -> list[tuple[str, str]]:
    """The `usual` lines, and those that only a terminal needs."""
    table, single, sentences = study.table, ~study.labels.pooled, []
    if table["winsor"].any():
        sentences.append("A model with w2 was winsorized by 2 values at each end.")
    if shown < len(study):
        found = f"{study.fitted.sum():,} of {counted(len(study), 'row')}"
        flags = (flag for status in table["status"] for flag in status.split("|"))
        sentences.append(f"Limits were found for {found}. Status: {tally(flags)}.")
    lines = [(sentence, "") for sentence in sentences] + usual
    if kept := int(table["n_outliers"][single].sum()):
        outliers = counted(kept, "possible outlier")
        lines.append((f"Kept {outliers}, which the report and the column outliers name.", ""))
    return lines


def _scored_rows(table: Columns, all_rows: bool) -> tuple[Integers, str]:
    """Of many results, only those that are flagged or not judged, with a heading that says so."""
    count = len(table["flag"])
    if count <= MAX_ROWS or all_rows:
        return np.arange(count), ""
    rows = np.flatnonzero((table["flag"] != "") | ~view.is_judged(table))
    first = f"the first {MAX_ROWS} of " if len(rows) > MAX_ROWS else ""
    heading = f"Results that are flagged or not judged: {first}{len(rows):,}"
    return rows[:MAX_ROWS], f"{heading} ({spell('all_rows', True)} for all)"


def print_inspection(inspection: Inspection, console: Console, all_rows: bool) -> None:
    table = inspection.columns()
    count = len(table["column"])
    rows = view.reading_rows(table, count if all_rows else MAX_ROWS)
    shown = f": {len(rows)} of {count:,} columns ({spell('all_rows')})" if len(rows) < count else ""
    print_line(console, (f"How the table is read{shown}", "bold"))
    *columns, reasons = view.reading_columns(table, rows)
    print_table(console, columns)
    reasons_of = _each_once(
        np.where(table["role"][rows] == "analyte", "", reasons.cells), list(columns[0].cells)
    )
    notes = inspection.reading.table.notes + view.reading_sentences(table)
    _print_bullets(console, reasons_of + [(sentence, "") for sentence in notes])
    about: dict[tuple[Weight, str], list[int]] = {}
    for finding in sorted(inspection.findings, key=lambda each: -each.weight):
        about.setdefault((finding.weight, finding.summary), []).extend(finding.analytes or [])
    if about:
        console.print()
    for (weight, text), places in about.items():
        whom = one_line(listing(table["column"][sorted(set(places))].tolist()))
        mark = {Weight.STOP: "Undecided: ", Weight.CHECK: "To check: ", Weight.NOTE: ""}[weight]
        opening = (mark, ALARM), (f"{whom}: " if whom else "", ABOUT)
        print_line(console, *opening, one_line(text), marker="- ")


def print_crosscheck(whole: Columns, by: list[str], console: Console, all_rows: bool) -> None:
    rows = _first_rows(len(whole["n"]), all_rows)
    title = _with_count("Box-Cox λ and the normality test, beside R's", rows, len(whole["n"]))
    print_line(console, (title, "bold"))
    table = {name: values[rows] for name, values in whole.items()}
    groups = [view.Column(name, list(map(str, table[group_column(name)])), "group") for name in by]
    columns = [view.Column("Analyte", table["analyte"].tolist(), "name"), *groups]
    columns.append(view.count_column("n", table["n"]))
    for name, title in [("qq", "QQ λ"), ("likelihood", "Lik. λ"), ("mass", "MASS"), ("car", "car")]:
        columns.append(view.Column(title, [show_figure(v, ".3f") for v in table[f"lambda_{name}"]]))
    for name, title in [("pvalue", "P"), ("pvalue_shapiro", "Shapiro")]:
        columns.append(view.Column(title, [show_pvalue(p) for p in table[name]]))
    answers = np.stack([whole[name] for name in _DISAGREEMENTS])
    cases = [(answers == "no").any(0), (answers == "yes").all(0), (answers == "yes").any(0)]
    agree = np.select(cases, ["no", "yes", "partly"], "unknown").tolist()
    print_table(console, [*columns, view.Column("Agree", agree[: len(rows)], "verdict")])

    names = [
        f"{analyte} [{', '.join(labels)}]" if labels else analyte
        for analyte, *labels in zip(*(each.cells for each in columns[: len(by) + 1]), strict=True)
    ]
    findings = [(f"Agreement: {tally(agree)}.", "")]
    for name, sentence in _DISAGREEMENTS.items():
        findings += _each_once(np.where(table[name] == "no", sentence, ""), names)
    _print_bullets(console, findings + _each_once(table["note"], names))


def _each_once(sentences: Iterable[str], names: list[str]) -> list[tuple[str, str]]:
    about: dict[str, list[str]] = {}
    for sentence, name in zip(sentences, names, strict=True):
        about.setdefault(sentence, []).append(name)
    return [(sentence, listing(rows, 20)) for sentence, rows in about.items() if sentence]


_WIDTH = 100


def as_html(outcome: Outcome) -> str:
    title, columns, lines = screen_of(outcome, _WIDTH)
    notes = [f"{about}: {sentence}" if about else sentence for sentence, about in lines]
    warnings = find_warnings(outcome)
    for number, each in enumerate(warnings[:MOST_WARNINGS], 1):
        name = f"{CHECK_DATA}: " if each.weight == Weight.CHECK else ""
        about = "; ".join(concerned(outcome.table, each, MOST_LINES))
        notes.append(f"[{number}] {name}{each.summary} {about}")
    if more := warnings[MOST_WARNINGS:]:
        notes.append(f"The column note has {counted(len(more), 'more warning')}.")
    count = len(outcome.published)
    notes.append(f"This is a pandas frame of {count} columns, which .head() shows as they are.")
    return Printout(title, columns, notes, check_banner(outcome.table)).html()


def as_text(outcome: Outcome) -> str:
    text = io.StringIO()
    print_outcome(outcome, Console(file=text, width=_WIDTH, force_jupyter=False, color_system=None))
    return text.getvalue().rstrip()

"""A table of results in a notebook, where it shows what the terminal shows."""

import io

from rich.console import Console

from ..common.findings import Weight
from ..study.records import Outcome
from .prompt import Printout
from .telling import CHECK_DATA, check_banner, concerned, find_warnings
from .terminal import MOST_LINES, MOST_WARNINGS, print_outcome, screen_of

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
        notes.append(f"The column note has {len(more)} more.")
    count = len(outcome.published)
    notes.append(f"This is a pandas frame of {count} columns, which .head() shows as they are.")
    return Printout(title, columns, notes, check_banner(outcome.table)).html()


def as_text(outcome: Outcome) -> str:
    text = io.StringIO()
    print_outcome(outcome, Console(file=text, width=_WIDTH, force_jupyter=False, color_system=None))
    return text.getvalue().rstrip()

"""One open page: its files, its study, and what they give.

Files are held in memory alone, and no path that the browser names is ever opened.
"""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from importlib.resources import files
from pathlib import PureWindowsPath
from typing import NamedTuple

import numpy as np

from ..common import Answer, InputError, listing, one_line, spoken_by
from ..files.cells.names import name_words
from ..files.cells.vocabulary import AGE_NAME
from ..files.formats.sources import read_bytes
from ..files.formats.workbook import is_workbook, visible_sheets
from ..files.inspection import Inspection
from ..files.results.toml import read_toml
from ..files.results.writing import table_bytes
from ..report.html.figures import Article
from ..report.html.page import render_report
from ..report.warnings import needs_check
from ..study.establish.age_bins import curve_table
from ..study.plan import editing
from ..study.plan.options import Task
from ..study.plan.plan import declared_options, make_plan
from ..study.records import Outcome, Study
from ..tables import carry_out_inspection, carry_out_plan, result_file
from .form import LABELS, TASKS

_LARGEST_STUDY = 1_000_000  # bytes


class Upload(NamedTuple):
    name: str
    content: bytes

    @classmethod
    def named(cls, path: str, content: bytes) -> "Upload":
        return cls(one_line(PureWindowsPath(path).name), content)  # splits at / and at \

    @classmethod
    def of_file(cls, path: str) -> "Upload":
        return cls.named(path, read_bytes(path))

    def open(self) -> io.BytesIO:
        stream = io.BytesIO(self.content)
        stream.name = self.name
        return stream

    def is_study_file(self) -> bool:
        """By its name, or else because it is TOML, which no table is."""
        if self.name.lower().endswith(".toml"):
            return True
        with suppress(InputError):
            return len(self.content) < _LARGEST_STUDY and bool(read_toml(self.open()))
        return False

    def sheets(self) -> list[str]:
        with suppress(InputError):
            return visible_sheets(self.content) if is_workbook(self.content) else []
        return []


_FAILURES = ValueError, ImportError, OSError, MemoryError


class Work(NamedTuple):
    """What the user has given for one task."""

    data: Upload | None
    limits: Upload | None
    options: editing.Options


class Workspace:
    """Edits replace what it holds and never change it, so a shallow copy is a workspace too."""

    def __init__(self, data: Upload | None = None) -> None:
        self.clear()
        self._arriving = data
        """A file from the command line. It is read at the first edit, off the server's thread."""

    def clear(self) -> None:
        """Let go of the patients' data, whatever still holds this workspace."""
        self.data: Upload | None = None
        self.limits: Upload | None = None
        self.options: editing.Options = {}
        self.task: Task = "fit"
        self.sheets: list[str] = []
        self.search = ""
        self.inspection: Inspection | None = None
        self.outcome: Outcome | None = None
        self.refusal = ""
        """Why the last edit or file was not taken, or not whole."""
        self.problem = ""
        """Why the study gives no outcome."""
        self.answers: list[Answer] = []
        """To that problem."""
        self.articles: dict[int, Article] = {}
        """The outcome's figures by row, since one takes longer to draw than most edits do."""
        self._other_tasks: dict[Task, Work] = {}
        self._chosen: tuple[int, str] | None = None
        self._for_download: Outcome | None = None
        self._arriving, self._is_stale = None, True

    @property
    def row(self) -> int:
        """The row whose plots are shown: the chosen one, or else the first that needs a check."""
        assert self.outcome is not None
        names = self.outcome.table["analyte"]
        if self._chosen is None:
            return int(np.argmax(needs_check(self.outcome.table))) if len(names) else 0
        row, name = self._chosen
        return row if names[row : row + 1].tolist() == [name] else int(np.argmax(names == name))

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        self.refusal = ""
        try:
            with spoken_by(LABELS):
                yield
        except _FAILURES as error:
            self.refusal = _message(error)

    def receive(self, purpose: str, upload: Upload) -> None:
        with self._refusing():
            if purpose == "study" or upload.is_study_file():
                self.options, paths = editing.without_files(self.task, upload.open())
                if paths:
                    left_out = listing(paths)
                    self.refusal = f"The page opens no file by name, so it left out {left_out}."
            elif purpose == "limits":
                self.limits = upload
            else:
                self._receive_data(upload)
            self._is_stale = True

    def _receive_data(self, upload: Upload) -> None:
        """A study in progress gives way only to a file that can be read."""
        sheets, ages = upload.sheets(), []
        try:
            reading = carry_out_inspection(upload.open(), make_plan("inspect", {})).reading
            if not reading.table.cells.is_result.any():
                raise InputError("It holds no results.")
            titles = map(reading.table.title, reading.analytes if reading.analytes[1:] else [])
            ages = [name for name in titles if any(map(AGE_NAME.fullmatch, name_words(name)))]
        except _FAILURES as error:
            if self.data is not None and len(sheets) < 2:
                message = f"{upload.name} was not taken, and the study is as it was."
                raise InputError(f"{message} {_message(error)}") from None
        if self.data is not None:  # decisions about one file do not hold for the next
            self.options = _laboratory_of(self.options)
        if ages and self.options.keys() <= {"laboratory"}:
            self.options = self.options | {"exclude": ages}
        if self.task == "fit":
            self._other_tasks = {}
        self.data, self.sheets, self.inspection = upload, sheets, None
        self._chosen, self.search = None, ""

    def edit(self, action: str, name: str, value: str) -> None:
        if (arriving := self._arriving) is not None:
            self._arriving = None
            self.receive("data", arriving)
        if action == "example":
            example = files("qqarray.app").joinpath("example.csv").read_bytes()
            self.receive("data", Upload("export.csv", example))
        elif action == "search":
            self.search = value
        elif action != "show":
            with self._refusing():
                self._edit(action, name, value)
        if self._is_stale:
            self._run()

    def _edit(self, action: str, name: str, value: str) -> None:
        options = self.options
        if action == "row":
            self._choose(int(value))
        elif action == "laboratory":
            details = options.get("laboratory", {}) | {name: one_line(value)}
            self.options, self._for_download = options | {"laboratory": details}, None
        elif action == "reason":
            self.options, self._for_download = editing.with_reason(options, name, value), None
        elif action == "own":
            self._choose(self.row if self.outcome else 0)
            option, _, analyte = name.partition(":")
            self._try(editing.with_own_text(options, self.task, analyte, option, value))
        elif action == "restart":
            self.clear()
        else:
            self._edit_study(action, name, value)
            self._is_stale = True

    def _choose(self, row: int) -> None:
        if self.outcome is not None and 0 <= row < len(self.outcome):
            self._chosen = row, self.outcome.table["analyte"][row]
            if self.search.casefold() not in self._chosen[1].casefold():
                self.search = ""

    def _edit_study(self, action: str, name: str, value: str) -> None:
        options, task = self.options, self.task
        if action == "set" and name == "sheet":
            # The old sheet's columns and rows mean nothing on the new one.
            self.options = _laboratory_of(options) | {"sheet": value}
        elif action == "set":
            self.options = editing.with_text(options, task, name, value)
        elif action == "remove" and name in ("drop", "accept"):
            self.options = editing.without_decision(options, name, value)
        elif action in ("add", "remove"):
            self.options = editing.with_entry(options, task, name, value, action == "add")
        elif action == "answer":
            self.options = editing.with_answer(options, task, dict(json.loads(value)))
        elif action == "role":
            self._give_role(name, value)
        elif action == "unload":
            self.limits = None
        elif action == "task" and value in TASKS:
            self._switch_to(value)
        else:
            raise InputError(f"The page has no action {action!r}.")
        if self.options.get("reason"):  # which go with the decisions that they explain
            self.options = editing.with_reason(self.options, "", "")

    def _switch_to(self, task: Task) -> None:
        """Each task keeps its own files and options. A new one starts from the last one's."""
        left = Work(self.data, self.limits, self.options)
        self._other_tasks = self._other_tasks | {self.task: left}
        self.task, self._chosen, self.inspection = task, None, None
        work = self._other_tasks.get(task, left._replace(options=self._options_of(task)))
        self.data, self.options = work.data, work.options | _laboratory_of(left.options)
        self.limits = work.limits or (left.limits if task != "fit" else None)
        self.sheets = self.data.sheets() if self.data else []

    def _try(self, options: editing.Options) -> None:
        """An analyte's controls go with its results, so an edit that would end those is undone."""
        before, self.options = copy(self), options
        self._run()
        if before.outcome is not None and (problem := self.problem):
            vars(self).update(vars(before))
            raise InputError(problem)

    def _give_role(self, column: str, role: str) -> None:
        self.options = editing.with_role(self.options, self.task, column, role)
        if role == "columns":
            reading = self._inspect().reading
            analytes = list(map(reading.table.title, reading.analytes))
            if column not in analytes:
                self.options = self.options | {"columns": [*analytes, column]}

    def _options_of(self, task: Task) -> editing.Options:
        taken = {*declared_options(task), "analytes"}
        return {name: value for name, value in self.options.items() if name in taken}

    def _inspect(self) -> Inspection:
        if self.data is None:
            raise InputError("Choose a file first.")
        plan = make_plan("inspect", {"study": self._options_of("inspect")})
        return carry_out_inspection(self.data.open(), plan)

    def _carry_out(self) -> Outcome:
        assert self.data is not None
        limits = self.limits.open() if self.limits else None
        plan = make_plan(self.task, {"study": self.options, "limits": limits})
        outcome = carry_out_plan(self.data.open(), plan)
        # The study file names the limits as the user knows them.
        return replace(outcome, plan=replace(plan, limits=self.limits and self.limits.name))

    def _run(self) -> None:
        self._is_stale, self.outcome, self._for_download = False, None, None
        self.problem, self.answers, self.articles = "", [], {}
        if self.data is None:
            return
        try:
            with spoken_by(LABELS):
                self.inspection = self._inspect()
                self.outcome = self._carry_out()
        except _FAILURES as error:
            self.answers = list(getattr(error, "answers", []))
            self.problem = getattr(error, "cause", "") or _message(error)

    def download(self, what: str) -> bytes:
        """The report, the study file, the curves, or the table in one of its formats.

        They are what the command would write, whose notes name its flags and not our controls.
        """
        if self.outcome is None:
            raise InputError("There are no results to download.")
        with spoken_by("command"):
            outcome = self._for_download = self._for_download or self._carry_out()
            if what == "report":
                return render_report(outcome, outcome.plan.max_plots)
            if what == "study":
                return (outcome.plan.as_toml() + "\n").encode()
            if what != "curves":
                return result_file(outcome, what)
            if not (isinstance(outcome, Study) and outcome.curves):
                raise InputError("This study has no curves.")
            return table_bytes(curve_table(outcome), "csv")


def _laboratory_of(options: editing.Options) -> editing.Options:
    return {name: value for name, value in options.items() if name == "laboratory"}


def _message(error: Exception) -> str:
    return "Out of memory; split the file." if isinstance(error, MemoryError) else str(error)

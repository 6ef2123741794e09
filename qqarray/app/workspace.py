"""One open page: its files, its study, and what they give.

Files are held in memory alone, so that nothing is left on disk, and no path is ever opened.
"""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib.resources import files
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

from ..common.errors import InputError
from ..common.phrases import listing, one_line
from ..files.formats.sources import read_bytes
from ..files.inspection import Inspection
from ..files.results.writing import WRITERS
from ..report.html.page import render_report
from ..study.plan import editing
from ..study.plan.options import Task
from ..study.plan.plan import declared_options, make_plan
from ..study.records import Outcome
from ..tables import carry_out_inspection, carry_out_plan

TASKS: dict[Task, str] = {
    "fit": "Find reference limits",
    "verify": "Verify stored limits on healthy subjects",
    "score": "Flag patients' results by stored limits",
}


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


class Workspace:
    def __init__(self, data: Upload | None = None) -> None:
        self.data = data
        self.limits: Upload | None = None
        self.task: Task = "fit"
        self.options: editing.Options = {}
        self.row, self.search = 0, ""
        self.inspection: Inspection | None = None
        self.outcome: Outcome | None = None
        self.refusal = ""
        """Why the last edit or file was not taken, or not whole."""
        self.problem = ""
        """Why the study gives no outcome."""
        self._is_stale = True

    def clear(self) -> None:
        """Let go of the patients' data, whatever still holds this workspace."""
        self.data = self.limits = self.inspection = self.outcome = None

    @contextmanager
    def _catching(self, attribute: str) -> Iterator[None]:
        """Keep the message that the command would end with."""
        setattr(self, attribute, "")
        try:
            yield
        except (ValueError, ImportError, OSError) as error:
            setattr(self, attribute, str(error))
        except MemoryError:
            setattr(self, attribute, "Out of memory; split the file.")

    def receive(self, slot: str, upload: Upload) -> None:
        self._is_stale = True
        with self._catching("refusal"):
            if slot == "limits":
                self.limits = upload
            elif slot == "study":
                self.options, paths = editing.without_files(self.task, upload.open())
                if paths:
                    self.refusal = (
                        f"The page opens no file by name, so it left out {listing(paths)}."
                    )
            else:
                if self.data is not None:  # decisions about one file do not hold for the next
                    self.options = {"laboratory": self.options.get("laboratory", {})}
                self.data, self.inspection, self.row = upload, None, 0

    def edit(self, action: str, name: str, value: str) -> None:
        if action == "example":
            example = files("qqarray.app").joinpath("example.csv").read_bytes()
            self.receive("data", Upload("export.csv", example))
        elif action == "row":
            self.row = int(value)
        elif action == "search":
            self.search = value
        elif action != "show":
            with self._catching("refusal"):
                self._edit_study(action, name, value)
                self._is_stale = True
        if self._is_stale:
            self._run()

    def _edit_study(self, action: str, name: str, value: str) -> None:
        options, task = self.options, self.task
        if action == "set":
            self.options = editing.with_text(options, task, name, value)
        elif action in ("add", "remove"):
            self.options = editing.with_entry(options, task, name, value, action == "add")
        elif action == "answer":
            self.options = editing.with_answer(options, task, dict(json.loads(value)))
        elif action == "role":
            self._give_role(name, value)
        elif action == "laboratory":
            self.options = options | {"laboratory": options.get("laboratory", {}) | {name: value}}
        elif action == "unload":
            self.limits = None
        elif action == "task" and value in TASKS:
            self.task = value
            self.options = self._options_of(self.task)
        else:
            raise InputError(f"The page has no action {action!r}.")

    def _give_role(self, column: str, role: str) -> None:
        self.options = editing.with_role(self.options, self.task, column, role)
        if role == "columns":
            reading = self._inspect().reading
            analytes = list(map(reading.table.title, reading.analytes))
            if column not in analytes:
                self.options |= {"columns": [*analytes, column]}

    def _options_of(self, task: Task) -> editing.Options:
        taken = {*declared_options(task), "analytes"}
        return {name: value for name, value in self.options.items() if name in taken}

    def _inspect(self) -> Inspection:
        if self.data is None:
            raise InputError("Choose a file first.")
        plan = make_plan("inspect", {"study": self._options_of("inspect")})
        return carry_out_inspection(self.data.open(), plan)

    def _run(self) -> None:
        self._is_stale, self.outcome = False, None
        if self.data is None:
            return
        with self._catching("problem"):
            self.inspection = self._inspect()
            limits = self.limits.open() if self.limits else None
            plan = make_plan(self.task, {"study": self.options, "limits": limits})
            outcome = carry_out_plan(self.data.open(), plan)
            # The study file names the limits as the user knows them.
            named = replace(plan, limits=self.limits.name) if self.limits else plan
            self.outcome = replace(outcome, plan=named)

    def download(self, what: str) -> bytes:
        """The report, the study file, or the table in one of its formats."""
        if self.outcome is None:
            raise InputError("There are no results to download.")
        if what == "report":
            return render_report(self.outcome, self.outcome.plan.max_plots)
        if what == "study":
            return (self.outcome.plan.as_toml() + "\n").encode()
        return WRITERS[what](self.outcome.published)


def as_edit(message: Mapping[str, Any]) -> list[str]:
    """The browser's message is only ever taken as three pieces of text."""
    return [str(message.get(key, "")) for key in ["action", "name", "value"]]

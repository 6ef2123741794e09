"""Describe the interface of whichever qqarray is importable.

At a release, from the source folder:

    python tests/released/interface.py > tests/released/VERSION.json

Then enter its digest in tests/test_released.py.

A later interface may add keys to a mapping, and entries to the end of a list. All else must stay.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import qqarray as qq
from qqarray.cli import main

ROOT = Path(qq.__file__).parents[1]
PANEL, NEW, CHILDREN, PATIENTS, IN_USE = (
    str(ROOT / "examples" / f"{name}.csv")
    for name in ["panel", "new_subjects", "children", "patients", "limits_in_use"]
)
MODULES = ["qqarray", "qqarray.report", "qqarray.r"]
ELSEWHERE = [f"qqarray.results.{n}" for n in ["ConfidenceInterval", "Fit", "ReferenceInterval"]]
_R_SCRIPT = r"""
for (file in list.files("r-bridge/R", full.names = TRUE)) source(file)
say <- function(kind, name, words) cat(kind, name, words, sep = "\t", fill = 1e4)
namespace <- parseNamespaceFile("r-bridge", ".")
methods <- paste(namespace$S3methods[, 1], namespace$S3methods[, 2], sep = ".")
for (name in c(namespace$exports, methods)) {
  arguments <- formals(get(name))
  say("functions", name, setdiff(names(arguments), "..."))
  defaults <- vapply(arguments, function(value) paste(deparse(value), collapse = ""), "")
  for (each in names(defaults)[nzchar(defaults)]) say("defaults", paste(name, each), defaults[each])
}
say("columns", "qq_fit", names(qq_fit(iris[1:2], "boxcox")))
say("columns", "qq_interval", names(qq_interval(iris[1:2], "boxcox")))
say("columns", "qq_table", names(qq_table(iris, by = "Species")))
limits <- data.frame(analyte = "Sepal.Width", lower = 2, upper = 4)
say("columns", "qq_verify", names(qq_verify(iris, limits)))
say("columns", "qq_score", names(qq_score(iris, limits)))
"""


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "in order": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "by name": {p.name: True for p in named if p.kind != p.POSITIONAL_ONLY},
        "defaults": {p.name: repr(p.default) for p in named if p.default is not p.empty},
        "required": [p.name for p in named if p.default is p.empty],
        "takes more": {p.kind.name: True for p in parameters if p not in named},
    }


def described(thing):
    if not callable(thing):
        return {}
    if not inspect.isclass(thing):
        return signature(thing)
    if issubclass(thing, Exception):
        return {"is a": {base.__name__: True for base in thing.__mro__}}
    own = vars(thing).items()
    methods = {n: signature(f) for n, f in own if inspect.isfunction(f) and not n.startswith("_")}
    if thing is qq.Status:
        return {"methods": methods, "values": {n: int(f) for n, f in thing.__members__.items()}}
    methods |= {n: {} for n, p in own if isinstance(p, property) and not n.startswith("_")}
    if dataclasses.is_dataclass(thing):
        return {"methods": methods, "fields": [field.name for field in dataclasses.fields(thing)]}
    return {"methods": methods, "fields": list(getattr(thing, "_fields", []))}


def python():
    exported = [f"{m}.{name}" for m in MODULES for name in importlib.import_module(m).__all__]
    found = {}
    for path in [*exported, *ELSEWHERE, "qqarray.__version__"]:
        module, _, name = path.rpartition(".")
        found[path] = described(getattr(importlib.import_module(module), name))
    found["censored"] = described(type(qq.reference_interval(range(50), "nonparametric").censored))
    return found


def printed(*arguments):
    out = io.StringIO()
    with contextlib.redirect_stdout(out), mock.patch.dict(os.environ, COLUMNS="500"):
        assert main(list(arguments)) == 0
    return re.sub(r"\x1b\[[\d;]*m", "", out.getvalue())


def command():
    """Each flag as the help gives it, so that nothing here depends on how flags are made."""
    found = {}
    for name in re.findall(r"^\W\s+([a-z]+)  ", printed("--help"), flags=re.MULTILINE):
        flags = found[name] = {}
        short = printed(name, "--help")
        for line in (printed(name, "--help-all") if "--help-all" in short else short).splitlines():
            if flag := re.match(r"\W[\s*]+(--[\w-]+)((?: \S+)*)", line):
                told = dict(re.findall(r"\[(choices|default): (.*?)\]", line))
                choices = filter(None, told.pop("choices", "").split(", "))
                flags[flag[1]] = told | {"values": len(flag[2].split())}
                flags[flag[1]] |= {"choices": dict.fromkeys(choices, True)}
                flags[flag[1]] |= {"repeatable": True} if flag[2].endswith("...") else {}
    return found


def columns():
    table = qq.reference_table(PANEL, by="sex")
    found = {"reference_table": list(table), "verify": list(qq.verify(NEW, table))}
    found["qqarray fit"] = printed("fit", PANEL, "--format", "csv").splitlines()[0].split(",")
    found["score"] = list(qq.score(NEW, table))
    found["to_frame"] = list(qq.reference_interval(range(50)).to_frame())
    found["age bands"] = list(qq.reference_table(CHILDREN, age="age", age_bands=[0, 10, 20]))
    found["indirect"] = list(
        qq.reference_table(PATIENTS, model="indirect", by="sex", limits=IN_USE)
    )
    with tempfile.TemporaryDirectory() as folder:
        curves = Path(folder) / "curves.csv"
        found["age bins"] = list(qq.reference_table(CHILDREN, age="age", curves=curves))
        found["curves"] = curves.read_text("utf-8").splitlines()[0].split(",")
    return found


def crosscheck():
    return {"columns": list(qq.r.crosscheck(PANEL))}


def r():
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    done = subprocess.run(
        ["Rscript", "-"], input=_R_SCRIPT, cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    found = {}
    for kind, name, *words in (line.split("\t") for line in done.stdout.splitlines()):
        found.setdefault(kind, {})[name] = words
    return found


PARTS = [python, command, columns, crosscheck, r]


def as_json(value, indent=""):
    """A short entry stays on one line."""
    text = json.dumps(value)
    if len(text) <= 160 or not isinstance(value, dict):
        return text
    lines = (f"{indent} {json.dumps(k)}: {as_json(v, indent + ' ')}" for k, v in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    print(as_json({part.__name__: part() for part in PARTS}))

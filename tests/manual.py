"""The pages of the manual, the examples in them, and a reader who types those in."""

import contextlib
import importlib.util
import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from unittest import mock

from qqarray.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [
    "README.md",
    *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md")),
    "examples/README.md",
]
INSTALLERS = ("pip", "sudo", "make", "git")


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page):
    """Each fenced block's language and text."""
    return re.findall(r"^```(\w*)\n(.*?)^```", text_of(page), flags=re.DOTALL | re.MULTILINE)


def examples(page, language):
    return [code for its_language, code in blocks(page) if its_language == language]


def follow(page):
    """Do all that a page says, in the current folder, and give the names that its Python set.

    A toml block that opens with `# NAME.toml` is saved as that. A text block after an sh or a
    Python block is what that prints, with `...` for lines left out.
    R is left to tests/r/.
    """
    names, printed = {}, None
    for language, code in blocks(page):
        out = io.StringIO()
        if language == "python":
            with contextlib.redirect_stdout(out):
                exec(code, names)
        elif language == "toml" and (name := re.match(r"# (\S+\.toml)", code)):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif language == "text" and printed is not None:
            lines = [line.split() for line in printed.splitlines()]
            for line in code.splitlines():
                assert line.split() in [[], ["..."], *lines], f"{line!r} is not in:\n{printed}"
        commands = code.replace("\\\n", " ").splitlines() if language == "sh" else None
        printed = "".join(map(type_in, commands)) if commands else out.getvalue() or None
    return names


def type_in(line):
    """Run one command, and give what it prints. It exits 0, unless it ends in `# exits N`."""
    words = shlex.split(line, comments=True)
    if not words or words[0] in INSTALLERS:
        return ""
    if "-m" in words and (module := words[words.index("-m") + 1]).startswith("benchmarks"):
        assert importlib.util.find_spec(module), line  # too slow to run
        return ""
    if words[0] == "qqarray" and not {"|", ">", "<", "&&"} & set(words):
        out = io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(out):
            with mock.patch.dict(os.environ, COLUMNS="80"):
                code = main(words[1:])
            printed = out.getvalue()
    else:
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        environment = os.environ | {"PATH": path, "COLUMNS": "80"}
        done = subprocess.run(line, shell=True, env=environment, capture_output=True, text=True)
        code, printed = done.returncode, done.stderr + done.stdout
    expected = re.search(r"# exits (\d+)", line)
    assert code == (int(expected[1]) if expected else 0), f"{line}\n{printed}"
    return printed

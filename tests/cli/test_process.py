"""The command as a process: starting, pipes, signals and terminals."""

import contextlib
import io
import os
import signal
import subprocess
import sys

import pytest

from qqarray.cli import streams
from tests.cli.conftest import PANEL


def test_writing_a_file_loads_no_heavy_library(tmp_path):
    script = (
        "import sys; from qqarray.cli import main; main(sys.argv[1:]); "
        "print(*sorted({'pandas', 'matplotlib', 'jinja2', 'jax', 'polars'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, "fit", PANEL, "--out", tmp_path / "out.csv"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "\n"
    assert (tmp_path / "out.csv").exists()


def test_a_terminal_without_unicode_gets_plain_text():
    command = [sys.executable, "-m", "qqarray", "fit", PANEL]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    out = subprocess.run(command, capture_output=True, env=environment, check=True).stdout
    assert b"Sodium" in out
    assert b"?" not in out


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_only(monkeypatch, is_terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(streams, "_LONG_WORK", 0)
    errors = type("Stream", (io.StringIO,), {"isatty": lambda _: is_terminal})()
    with contextlib.redirect_stderr(errors), streams.progress() as advance:
        advance("Fitting", 1, 2)
    assert ("50%" in errors.getvalue()) == is_terminal


@pytest.mark.parametrize("errors", [subprocess.PIPE, subprocess.STDOUT])
@pytest.mark.slow
def test_a_closed_pipe_loses_no_file_and_no_exit_code(tmp_path, errors):
    (tmp_path / "limits.csv").write_text("analyte,lower,upper\nALT (U/L),1,2\n")
    command = [sys.executable, "-m", "qqarray", "verify", PANEL, "--limits=limits.csv", "--strict"]
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*command, "--format=csv", "--report=r.html", "--max-plots=0"],
        cwd=tmp_path,
        stdout=writing,
        stderr=errors,
    )
    os.close(writing)
    assert done.returncode == 1
    assert b"Error" not in (done.stderr or b"")
    assert (tmp_path / "r.html").read_text("utf-8").rstrip().endswith("</html>")


@pytest.mark.parametrize("module", ["numpy", "rich.console"])
def test_ctrl_c_while_a_library_loads_ends_quietly(module):
    script = f"""
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Interrupting:
    def find_spec(self, name, *rest):
        if name == {module!r}:
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Interrupting())
runpy.run_module("qqarray", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", script, "fit", PANEL], capture_output=True)
    assert done.returncode == 128 + signal.SIGINT
    assert b"Traceback" not in done.stderr


def test_the_short_help_loads_no_arrays():
    code = (
        "import sys, qqarray.cli as c; c.main(['fit', '--help']); sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0

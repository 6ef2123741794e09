"""Which tests may skip, and when. This file is at the root so that it governs the doctests too.

A test that needs R, a browser, PyTorch or the GPU compiler is marked `needs`, and skips without it.
No other test may skip, since CI runs only these again once it has installed the extras. With
QQARRAY_NO_SKIPS set, these may not skip either.
"""

import functools
import importlib.util
import os
import shutil
import subprocess
from collections.abc import Generator
from pathlib import Path

import pytest

TORCH_BACKEND = Path(__file__).parent / "qqarray" / "backends" / "torch.py"
GET_R = "apt-get install $(cat .ci/r-packages.txt)"
HINTS = {
    "browser": "Chromium and pdftotext: apt-get install chromium chromium-driver poppler-utils",
    "gpu_compiler": "XLA's GPU compiler, but no GPU: make gpu-compiler",
    "reticulate": f"R with reticulate: {GET_R}",
    "rpy2": f"R with MASS and car: {GET_R}; and rpy2, which `make test-more` installs",
    "torch": "PyTorch: pip install torch",
}


def r_has(*packages: str) -> bool:
    if not shutil.which("Rscript"):
        return False
    code = f"invisible(find.package(c{(*packages, 'base')}))"
    return subprocess.run(["Rscript", "-e", code], capture_output=True).returncode == 0


@functools.cache
def is_present(extra: str) -> bool:
    match extra:
        case "browser":
            chromium = shutil.which("chromium") or shutil.which("chromium-browser")
            return bool(chromium and shutil.which("chromedriver") and shutil.which("pdftotext"))
        case "gpu_compiler":
            return bool(importlib.util.find_spec("jax_cuda12_plugin"))
        case "reticulate":
            return r_has("reticulate")
        case "rpy2":
            return bool(importlib.util.find_spec("rpy2")) and r_has("MASS", "car")
        case "torch":
            return bool(importlib.util.find_spec("torch"))
    raise ValueError(f"A test may need {', '.join(HINTS)}, but not {extra!r}.")


# Looking for a module's doctests imports it.
collect_ignore = [] if is_present("torch") else [str(TORCH_BACKEND)]


def pytest_itemcollected(item: pytest.Item) -> None:
    """Add the marks that follow from a test's fixtures, its file and its array library."""
    for extra in sorted(HINTS.keys() & set(getattr(item, "fixturenames", ()))):
        item.add_marker(pytest.mark.needs(extra))
    if item.path == TORCH_BACKEND:
        item.add_marker(pytest.mark.needs("torch"))
    if item.get_closest_marker("slow_on_jax") and item.callspec.params["library"] == "jax":
        item.add_marker(pytest.mark.slow)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item: pytest.Item) -> None:
    for mark in item.iter_markers("needs"):
        for extra in mark.args:
            if not is_present(extra):
                pytest.skip(f"Needs {HINTS[extra]}")


def fail_a_skip(report: pytest.TestReport | pytest.CollectReport, may_skip: bool) -> None:
    if not report.skipped or hasattr(report, "wasxfail"):
        return
    if not may_skip:
        rule = "Only a test marked `needs` may skip."
    elif os.environ.get("QQARRAY_NO_SKIPS"):
        rule = "With QQARRAY_NO_SKIPS set, no test may skip."
    else:
        return
    report.outcome, report.longrepr = "failed", f"{rule} {report.longrepr[2]}"


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    fail_a_skip(report, may_skip=item.get_closest_marker("needs") is not None)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report() -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    report = yield
    fail_a_skip(report, may_skip=False)
    return report

"""Tests that need R skip without it, with a hint. With CI set, they fail instead."""

import importlib.util
import os
import shutil
import subprocess

import pytest

APT = "apt-get install r-base-core r-base-dev libtirpc-dev r-cran-{mass,car,reticulate,testthat}"


def require(present, hint):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(hint)


def require_r(*packages):
    require(shutil.which("Rscript"), f"R is missing: {APT}")
    code = f"invisible(find.package(c{(*packages, 'base')}))"
    found = subprocess.run(["Rscript", "-e", code], capture_output=True)
    require(found.returncode == 0, f"R lacks {' or '.join(packages)}: {APT}")


@pytest.fixture(scope="session")
def rpy2():
    require_r("MASS", "car")
    hint = "rpy2 is missing: pip install -e '.[r]', or '.[r-legacy]' before R 4.5"
    require(importlib.util.find_spec("rpy2"), hint)


@pytest.fixture(scope="session")
def reticulate():
    require_r("reticulate")

"""Why R cannot be used, in one sentence with the command that mends it."""

import os
import re
import shutil
import subprocess
import sys
from importlib import metadata

_INSTALL_R = {
    "darwin": "`brew install r`",
    "win32": "`winget install RProject.R`",
}.get(
    sys.platform,
    "`sudo apt-get install r-base-core r-base-dev libtirpc-dev r-cran-mass r-cran-car` "
    "(Debian and Ubuntu)",
)


class RUnavailableError(RuntimeError):
    """R, rpy2 or an R package is missing, or rpy2 does not suit this R."""


def missing_packages(names: list[str]) -> RUnavailableError:
    quoted = ", ".join(f"'{name}'" for name in names)
    return RUnavailableError(
        f"R cannot load the package{'s' * (len(names) > 1)} {' and '.join(names)}: run "
        f"`Rscript -e \"install.packages(c({quoted}), repos = 'https://cloud.r-project.org')\"`."
    )


def why_r_did_not_start(complaint: str) -> RUnavailableError:
    """`complaint` is the last line that the failed process wrote."""
    home = os.environ.get("R_HOME")
    r_version = _r_version(home)
    if r_version is None:
        if home and _r_version(None):
            return RUnavailableError(f"R_HOME is {home}, where there is no R: run `unset R_HOME`.")
        return RUnavailableError(f"R was not found on the PATH: install it with {_INSTALL_R}.")
    # Current rpy2 calls functions that came with R 4.5.
    suitable = '"rpy2>=3.6"' if r_version >= (4, 5) else "rpy2==3.5.17"
    try:
        installed = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        return RUnavailableError(f"rpy2 is not installed: run `pip install {suitable}`.")
    # From 3.6 on rpy2 is three distributions, and a cached build may be for another R.
    return RUnavailableError(
        f"rpy2 {installed} does not work with R {'.'.join(map(str, r_version))} "
        f"({complaint.rstrip('.') or 'it crashed'}): run `pip uninstall -y rpy2 rpy2-rinterface "
        f"rpy2-robjects && pip install --no-cache-dir {suitable}`."
    )


def _r_version(home: str | None) -> tuple[int, ...] | None:
    """Of the R that rpy2 would take: the one in R_HOME, or else the one on the PATH."""
    program = shutil.which("R", path=os.path.join(home, "bin") if home else None)
    if program is None:
        return None
    said = subprocess.run([program, "--version"], capture_output=True, text=True, errors="replace")
    found = re.search(r"R version (\d+)\.(\d+)\.(\d+)", said.stdout + said.stderr)
    return tuple(map(int, found.groups())) if found else None

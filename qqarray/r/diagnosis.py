"""Why R cannot be used, in one sentence with the command that mends it."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from importlib import metadata

_INSTALL_R = {
    "darwin": "`brew install r`",
    "win32": "`winget install RProject.R`",
    "linux": (
        "`sudo apt-get install r-base-core r-base-dev libtirpc-dev r-cran-mass r-cran-car` "
        "(Debian and Ubuntu)"
    ),
}
_REGISTRY_KEY = r"Software\R-core\R"


class RUnavailableError(RuntimeError):
    """R, rpy2 or an R package is missing, or rpy2 does not suit this R."""


def missing_packages(names: list[str]) -> RUnavailableError:
    quoted = ", ".join(f"'{name}'" for name in names)
    plural = "s" if len(names) > 1 else ""
    return RUnavailableError(
        f"R cannot load the package{plural} {' and '.join(names)}: in R, run "
        f"`install.packages(c({quoted}))`."
    )


def why_r_did_not_start(complaint: str) -> RUnavailableError:
    """`complaint` is the last line that the failed process wrote."""
    home = os.environ.get("R_HOME")
    # rpy2 takes the R in R_HOME, or else the one on the PATH, or else the one in the registry.
    r_version = _r_version(home) if home else _r_version_without_home()
    if r_version is None:
        is_windows = sys.platform == "win32"
        if home and _r_version_without_home():
            remedy = "set R_HOME=" if is_windows else "unset R_HOME"
            return RUnavailableError(f"R_HOME is {home}, where there is no R: run `{remedy}`.")
        places = "on the PATH or in the registry" if is_windows else "on the PATH"
        install = _INSTALL_R.get(sys.platform, _INSTALL_R["linux"])
        return RUnavailableError(f"R was not found {places}: install it with {install}.")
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


def _r_version_without_home() -> tuple[int, ...] | None:
    return _r_version(None) or next(filter(None, map(_r_version, _registered_homes())), None)


def _registered_homes() -> list[str]:
    """Where R's Windows installer put R: the user's before the machine's, and the newest first."""
    if sys.platform != "win32":
        return []
    import winreg

    homes = []
    for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
        with suppress(OSError), winreg.OpenKey(hive, _REGISTRY_KEY) as key:
            versions = [winreg.EnumKey(key, place) for place in range(winreg.QueryInfoKey(key)[0])]
            versions.sort(key=lambda name: list(map(int, re.findall(r"\d+", name))), reverse=True)
            for version in [*versions, ""]:
                with suppress(OSError), winreg.OpenKey(key, version) as entry:
                    homes.append(winreg.QueryValueEx(entry, "InstallPath")[0])
    return homes


def _r_version(home: str | None) -> tuple[int, ...] | None:
    """Of the R in this folder, or without one, of the R on the PATH."""
    program = shutil.which("R", path=os.path.join(home, "bin") if home else None)
    if program is None:
        return None
    printed = subprocess.run(
        [program, "--version"], capture_output=True, text=True, errors="replace"
    )
    found = re.search(r"R version (\d+)\.(\d+)\.(\d+)", printed.stdout + printed.stderr)
    return tuple(map(int, found.groups())) if found else None

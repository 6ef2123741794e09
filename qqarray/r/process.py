"""Run R functions on the columns of an array, through rpy2 in a process of its own.

An embedded R cannot be restarted, takes over signals, and aborts beside reticulate. In a child
process it does none of that to the caller, and a crash becomes an error that can be explained.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..common.arrays import Floats
from . import worker
from .diagnosis import missing_packages, why_r_did_not_start


class RFunction(NamedTuple):
    """An R function from one analyte's values, less the missing ones, to `width` numbers."""

    name: str
    package: str
    code: str
    width: int = 1


class RResult(NamedTuple):
    numbers: Floats  # (width, analytes); NaN where R stopped with an error
    notes: list[str]  # each analyte's error or warning, or ""


def run_in_r(methods: Sequence[RFunction], values: Floats) -> list[RResult]:
    """One answer for each method, on a (subjects, analytes) array."""
    request = {
        "packages": sorted({method.package for method in methods}),
        "methods": [(method.code, method.width) for method in methods],
        "values": np.asarray(values, dtype=float).tobytes(order="F"),
        "columns": values.shape[1],
    }
    child = subprocess.run(
        [sys.executable, "-P", worker.__file__],
        input=pickle.dumps(request),
        capture_output=True,
        env=os.environ | {"LANGUAGE": "en"},  # R's messages go into English notes
    )
    complaint = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    _, started, rest = child.stdout.partition(worker.STARTED)
    if not started:
        raise why_r_did_not_start(complaint)
    if child.returncode:
        raise RuntimeError(f"R stopped with exit status {child.returncode}: {complaint}")
    reply = pickle.loads(rest)
    if "missing" in reply:
        raise missing_packages(reply["missing"])
    # R's NA is a signalling NaN, which would raise warnings in later arithmetic.
    tables = (np.frombuffer(numbers) for numbers, _ in reply["answers"])
    return [
        RResult(np.where(np.isnan(table), np.nan, table).reshape(-1, method.width).T, notes)
        for method, table, (_, notes) in zip(methods, tables, reply["answers"], strict=True)
    ]

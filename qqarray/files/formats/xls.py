"""Excel's older format, of which only the stored values are seen."""

import os
import pickle
import subprocess
import sys
from typing import Any, NamedTuple

import numpy as np

from ..cells.coded import plain_cells
from ..cells.grid import Grid, check_cells
from . import xls_process

_UNSEEN = (
    "The number formats and hidden rows of an xls file were not seen: 5.1% is read as 0.051, and "
    'a "<" that a format adds is lost. Save it as xlsx if it has any.'
)


class XlsSheet(NamedTuple):
    size: int
    rows: list[list[Any]]

    def grid(self) -> Grid:
        check_cells(len(self.rows) * len(self.rows[0]))
        return Grid(plain_cells(np.array(self.rows, dtype=object)), notes=[_UNSEEN])


class Xls:
    def __init__(self, content: bytes) -> None:
        done = subprocess.run(
            [sys.executable, "-P", xls_process.__file__],
            input=content,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"},
        )
        if done.returncode:
            complaint = done.stderr.decode(errors="replace").strip()
            if not complaint or "memory" in complaint.lower():
                raise MemoryError
            raise ValueError(complaint.splitlines()[-1])
        self._sheets, self.visible = pickle.loads(done.stdout)
        self.names = list(self._sheets)

    def sheet(self, name: str) -> XlsSheet:
        return XlsSheet(*self._sheets[name])

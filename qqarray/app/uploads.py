"""A file that the page was given. It is held in memory alone, and no path is ever opened."""

import io
from contextlib import suppress
from pathlib import PureWindowsPath
from typing import NamedTuple

from ..common.errors import InputError
from ..common.phrases import one_line
from ..files.formats.sources import read_bytes
from ..files.formats.workbook import is_workbook, visible_sheets
from ..files.results.toml import read_toml

_LARGEST_STUDY = 1_000_000  # bytes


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

    def is_study_file(self) -> bool:
        """By its name, or else because it is TOML, which no table is."""
        if self.name.lower().endswith(".toml"):
            return True
        with suppress(InputError):
            return len(self.content) < _LARGEST_STUDY and bool(read_toml(self.open()))
        return False

    def sheets(self) -> list[str]:
        with suppress(InputError):
            return visible_sheets(self.content) if is_workbook(self.content) else []
        return []

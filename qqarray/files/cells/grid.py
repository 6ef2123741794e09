"""The rectangle of cells that every source is turned into, and the limits on its size."""

from dataclasses import dataclass, field
from typing import Any

from ...common import InputError
from ...common.arrays import Integers, Objects
from .block import Cells, read_cells

MAX_BYTES = 1_000_000_000
MAX_CELLS = 50_000_000
MAX_TALL_CELLS = 500_000_000  # of a frame, and of a large long table
LONGEST_TEXT = 32_767  # characters that are kept of a packed cell, as in Excel


@dataclass(frozen=True)
class Grid:
    cells: Objects | Cells
    """As the source holds them, each a str, an int or a float; or, from a frame, already read."""
    header: list[str] | None = None  # known only for a frame
    delimiter: str | None = None
    lengths: Integers | None = None  # of the rows of a text file, before padding
    notes: list[str] = field(default_factory=list)
    index: Any = None  # of a pandas frame
    hidden_rows: list[int] = field(default_factory=list)  # of a worksheet, from 1
    hidden_columns: list[int] = field(default_factory=list)
    sheet: str | None = None
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """Cells that are merged downwards: the column, the first row and the last, each from 0."""

    def read(self) -> Cells:
        return self.cells if isinstance(self.cells, Cells) else read_cells(self.cells)


def check_bytes(size: int, what: str = "The file is", allowance: int = 0) -> None:
    """`allowance` is what the table may take on top, for its many cells."""
    if size > (most := MAX_BYTES + allowance):
        raise InputError(f"{what} over the limit of {most / 1e6:,.0f} MB; split it.")


def check_cells(count: int, is_tall: bool = False) -> None:
    most = MAX_TALL_CELLS if is_tall else MAX_CELLS
    if count > most:
        raise InputError(f"The table spans over the limit of {most:,} cells; split it.")


def column_letters(index: int) -> str:
    """A column's position as a spreadsheet shows it.

    >>> column_letters(0), column_letters(27)
    ('A', 'AB')
    """
    higher, last = divmod(index, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + last)


def column_number(letters: bytes) -> int:
    """From 1 for A."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))

"""A table's results as arrays: what the reader hands on."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Results:
    """Arrays of shape (subjects, analytes). Indexing takes the same part of each."""

    values: NDArray[np.float64]  # the limit where censored; NaN if missing or the limit unknown
    left_censored: NDArray[np.bool_]
    right_censored: NDArray[np.bool_]
    rows: NDArray[np.int_]  # where each stands in the source; 0 pads a long table's short analytes

    def __getitem__(self, index: Any) -> "Results":
        arrays = self.values, self.left_censored, self.right_censored, self.rows
        return Results(*(array[index] for array in arrays))

    @property
    def censored(self) -> NDArray[np.bool_]:
        return self.left_censored | self.right_censored

    @property
    def present(self) -> NDArray[np.bool_]:
        return self.censored | ~np.isnan(self.values)

    @property
    def measured(self) -> NDArray[np.float64]:
        """The values, with NaN for all that are censored."""
        return np.where(self.censored, np.nan, self.values)

    @property
    def masks(self) -> dict[str, Any]:
        """The censoring options of a fit, which is quicker without an empty mask."""
        masks = {"left_censored": self.left_censored, "right_censored": self.right_censored}
        return {name: mask if mask.any() else None for name, mask in masks.items()}

    def censor(self, lod: NDArray[np.float64], uloq: NDArray[np.float64]) -> "Results":
        """Censor what lies beyond each analyte's limits, which are NaN where it has none."""
        unknown = np.isnan(self.values)
        below = (self.values < lod) & ~self.right_censored
        below |= self.left_censored & unknown & ~np.isnan(lod)
        above = (self.values > uloq) & ~self.left_censored
        above |= self.right_censored & unknown & ~np.isnan(uloq)
        return replace(
            self,
            values=np.where(below, lod, np.where(above, uloq, self.values)),
            left_censored=self.left_censored | below,
            right_censored=self.right_censored | above,
        )


@dataclass(frozen=True)
class Panel:
    """All that was read from one table."""

    names: list[str]
    units: list[str]
    results: Results
    by: list[str]
    groups: list[tuple[Any, ...]]  # one label for each of `by`; a single () without it
    group_of_subject: NDArray[np.int_]
    stray_text: dict[tuple[int, int], list[tuple[int, str]]]  # (analyte, group): [(row, text)]
    notes: list[str]  # what the reader skipped or assumed

    def of_group(self, group: int) -> Results:
        return self.results[self.group_of_subject == group] if self.by else self.results

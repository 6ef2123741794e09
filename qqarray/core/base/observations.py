"""Observations as they were given, and their order when some are censored."""

import math
from typing import Any, NamedTuple

from array_api_compat import array_namespace

from .backend import Array, Backend, CallerArray


class Observations(NamedTuple):
    """The arrays of one call. Any but `values` may be `None`."""

    values: CallerArray
    lod: CallerArray = None
    uloq: CallerArray = None
    left_censored: CallerArray = None
    right_censored: CallerArray = None
    shape_low: CallerArray = None
    shape_high: CallerArray = None

    @property
    def may_be_censored(self) -> bool:
        limits = self.lod, self.uloq, self.left_censored, self.right_censored
        return any(part is not None for part in limits)


class CensoredData(NamedTuple):
    """Values, and which of them are censored on the left and on the right.

    A censored entry holds its limit. An unknown limit is NaN as callers give it, and the infinity
    on its side after `with_censoring`.
    """

    values: CallerArray
    left: CallerArray
    right: CallerArray

    def take(self, index: Any) -> "CensoredData":
        """The same part of each array."""
        return CensoredData(*(part[index] for part in self))

    @property
    def censored(self) -> CallerArray:
        return self.left | self.right

    @property
    def present(self) -> CallerArray:
        return self.censored | ~array_namespace(self.values).isnan(self.values)

    @property
    def measured(self) -> CallerArray:
        """The values, with NaN for all that are censored."""
        return array_namespace(self.values).where(self.censored, math.nan, self.values)

    @property
    def masks(self) -> dict[str, CallerArray]:
        """The censoring options of a fit on the host, which is quicker without an empty mask."""
        masks = {"left_censored": self.left, "right_censored": self.right}
        return {name: mask for name, mask in masks.items() if mask.any()}


def least(bk: Backend, x: Array, among: Array) -> Array:
    """The least of the chosen entries of each row, and +inf if there is none."""
    return bk.xp.min(bk.xp.where(among, x, math.inf), axis=-1, keepdims=True)


def most(bk: Backend, x: Array, among: Array) -> Array:
    """The greatest of the chosen entries of each row, and -inf if there is none."""
    return bk.xp.max(bk.xp.where(among, x, -math.inf), axis=-1, keepdims=True)


def with_censoring(bk: Backend, data: Observations) -> CensoredData:
    """The values with their censoring, from the assay's limits and the masks together."""
    xp, x = bk.xp, data.values
    left = right = nowhere = xp.zeros_like(x, dtype=xp.bool)
    if data.left_censored is not None:
        left = nowhere | data.left_censored
    if data.right_censored is not None:
        right = data.right_censored & ~left
    # Limits come first, so that an unknown limit stays unknown.
    if data.lod is not None:
        below = (x < data.lod) & ~right
        x, left = xp.where(below, data.lod, x), left | below
    if data.uloq is not None:
        above = (x > data.uloq) & ~left
        x, right = xp.where(above, data.uloq, x), right | above
    if data.left_censored is not None:
        x = xp.where(left & xp.isnan(x), -math.inf, x)
    if data.right_censored is not None:
        x = xp.where(right & xp.isnan(x), math.inf, x)
    return CensoredData(x, left, right)


def sort_censored(bk: Backend, results: CensoredData) -> CensoredData:
    """Sort each row, missing values last. At equal values, `<5` precedes 5, which precedes `>5`."""
    xp = bk.xp
    kind = xp.astype(results.right, xp.int8) - xp.astype(results.left, xp.int8)
    by_kind = xp.argsort(kind, axis=-1, stable=True)
    values = xp.take_along_axis(results.values, by_kind, axis=-1)
    by_value = xp.argsort(values, axis=-1, stable=True)
    order = xp.take_along_axis(by_kind, by_value, axis=-1)
    return CensoredData(*(xp.take_along_axis(part, order, axis=-1) for part in results))

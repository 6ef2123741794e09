"""How many values each analyte has, and of which kinds."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from ..base.backend import Array, Backend
from ..base.observations import Observations, with_censoring
from ..base.settings import Settings
from .design import winsor_count


class ValueCounts(NamedTuple):
    """`n` includes the censored and the winsorized values. `winsor` is a count at each end."""

    n: Array
    n_missing: Array
    n_left_censored: Array
    n_right_censored: Array
    winsor: Array


def count_rows(bk: Backend, data: Observations, settings: Settings) -> ValueCounts:
    xp, x = bk.xp, data.values
    if not data.may_be_censored:
        missing = bk.count(xp.isnan(x), x)
        left, right = xp.zeros_like(missing), xp.zeros_like(missing)
    else:
        results = with_censoring(bk, data)
        masks = xp.isnan(results.values), results.left, results.right
        missing, left, right = (bk.count(mask, x) for mask in masks)
    n = x.shape[-1] - missing
    counts = n, missing, left, right, winsor_count(bk, settings.winsor, n)
    return ValueCounts._make(xp.astype(count, xp.int32) for count in counts)


class Counted(NamedTuple):
    result: Any
    counts: ValueCounts


@cache
def with_counts(kernel: Callable[..., Any]) -> Callable[..., Counted]:
    """The kernel, counting as well while its block is at hand. Cached, so JAX compiles it once."""

    def counted(bk: Backend, data: Observations, settings: Settings) -> Counted:
        return Counted(kernel(bk, data, settings), count_rows(bk, data, settings))

    counted.__dict__.update(kernel.__dict__)  # such as its least_width
    return counted

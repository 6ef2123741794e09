"""`per_group`, for libraries whose values can be read on the host."""

from collections.abc import Callable
from typing import Any

import array_api_compat
import numpy as np

from ..core.base.backend import CallerArray
from .records import map_record

GROUP_VALUES = 160_000
"""The work that one call takes on: with less, `robust` spends its time in the interpreter."""


def per_group(
    prepare: Callable[[CallerArray], Any],
    update: Callable[[Any, Any, Any], Any],
    n: CallerArray,
    record: Any,
    state: Any,
    work: int,
) -> Any:
    xp, device = array_api_compat.array_namespace(n), array_api_compat.device(n)
    sizes, most = np.from_dlpack(n, device="cpu")[:, 0], max(GROUP_VALUES // work, 1)

    def take(record: Any, rows: np.ndarray) -> Any:
        index = xp.asarray(rows, device=device)
        return map_record(lambda x: xp.take(x, index, axis=0), record)

    parts = []
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        shared = prepare(take(n, members[:1]))
        for start in range(0, len(members), most):
            parts.append(update(shared, *take((record, state), members[start : start + most])))
    joined = map_record(lambda *arrays: xp.concat(arrays), *parts)
    return take(joined, np.argsort(np.argsort(sizes, kind="stable")))

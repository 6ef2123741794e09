"""The points of the QQ plot, for drawing it."""

import math
from typing import NamedTuple

from ..base.backend import Backend, CallerArray
from ..base.observations import Observations, mark_censored
from ..base.settings import Settings
from .design import interleaved_design
from .order import settle_limits


class QQPoints(NamedTuple):
    """Each analyte's values in ascending order, with missing ones last.

    A censored entry's value is its limit, or NaN where that is unknown.
    """

    values: CallerArray
    positions: CallerArray
    scores: CallerArray
    on_line: CallerArray
    left_censored: CallerArray
    right_censored: CallerArray
    winsorized: CallerArray


def point_rows(bk: Backend, data: Observations, settings: Settings) -> QQPoints:
    xp = bk.xp
    ordered, mirrored, _ = settle_limits(bk, mark_censored(bk, data))
    design = interleaved_design(bk, settings.winsor, ordered, mirrored)
    missing, censored = xp.isnan(ordered.values), ordered.left | ordered.right
    scores, on_line = xp.where(missing, math.nan, design.scores), design.weight > 0
    values = xp.where(censored & xp.isinf(ordered.values), math.nan, ordered.values)
    winsorized = ~(missing | censored | on_line)
    return QQPoints(
        values, bk.ndtr(scores), scores, on_line, ordered.left, ordered.right, winsorized
    )

"""The scale that the mixture is fitted on: logs, with the results' median at 0 and spread 1."""

from typing import NamedTuple

from ..base.backend import Array, Backend
from .histogram import Histogram, quantile

FAR = 60.0
"""This far from the median stands for zero and for infinity."""
IQR_OF_NORMAL = 1.349
NEAR = 4.0
"""Results further from the median join the end bins: their shape says nothing of the healthy."""


class ScaledHistogram(NamedTuple):
    """A histogram on this scale, with its outer edges."""

    edges: Array
    below: Array
    unit: Array
    """The spread of the logs."""
    origin: Array
    """Logs are taken of the distance from here: zero, unless there are negative results."""
    median: Array

    def result_at(self, bk: Backend, place: Array) -> Array:
        return self.origin + (self.median - self.origin) * bk.xp.exp(self.unit * place)

    def place_of(self, bk: Backend, result: Array) -> Array:
        ratio = bk.xp.maximum((result - self.origin) / (self.median - self.origin), 0.0)
        return bk.clip(bk.xp.log(ratio) / self.unit, 1 - FAR, FAR - 1)


def on_logs(bk: Backend, counted: Histogram) -> ScaledHistogram:
    """The histogram on a log scale with median 0 and quartiles 1.349 apart, as a normal's are.

    Bins beyond ±`NEAR` join the end ones, and ±`FAR` stands for infinity. If the edges reach zero,
    logs are of the distance from an origin below them.
    """
    xp, edges, below = bk.xp, counted.edges, counted.below
    # Quartiles of what lies between the end bins, which censoring or zeros may have made large.
    low, high, lowest = below[:, :1], below[:, -1:], edges[:, :1]
    first, median, third = (
        quantile(bk, edges, below, low + (high - low) * p) for p in (0.25, 0.5, 0.75)
    )
    # A short lower tail leaves the origin near, so that logs still straighten a skewed analyte.
    origin = xp.where(lowest > 0, 0.0, lowest - 3 * (first - lowest))
    unit = xp.log((third - origin) / (first - origin)) / IQR_OF_NORMAL
    bins, none = ScaledHistogram(edges, below, unit, origin, median), xp.zeros_like(unit)
    places = bins.place_of(bk, edges)
    kept = bk.count(places <= -NEAR, unit), bk.count(places < NEAR, unit) - 1
    index = bk.clip(bk.constant([list(range(edges.shape[-1]))], unit), *kept)
    return bins._replace(
        edges=xp.concat([none - FAR, bk.pick(places, index), none + FAR], axis=-1),
        below=xp.concat([none, bk.pick(below, index), none + 1], axis=-1),
    )

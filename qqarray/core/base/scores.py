"""Normal scores of probabilities that are known before any data are seen."""

from statistics import NormalDist


def upper_score(tail: float) -> float:
    """The normal score with this probability above it."""
    return -NormalDist().inv_cdf(tail)

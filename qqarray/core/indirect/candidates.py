"""The accounts of the data that are tried: their priors, and where their searches start.

The priors of the pathological parts span what `mixture` gives when it is fitted to simulated
pathology alone: normal clusters, and gamma and lognormal shifts of various sizes. Each form and
each constant earns its place in `python -m benchmarks.indirect`.
"""

from math import log
from typing import NamedTuple


class Belief(NamedTuple):
    """The normal prior of one parameter, plus `power` ± `power_sd` times the healthy logs' sd.

    For a bend, `power` is the Box-Cox λ. Otherwise only a gap has one.
    """

    mean: float
    sd: float
    power: float = 0.0
    power_sd: float = 0.0


class Healthy(NamedTuple):
    bend: Belief
    tails: Belief
    log_prior: float = 0.0
    if_narrow: float = 0.0
    """Tightly regulated analytes tend to be symmetric: how much a small spread counts for it."""


class Pathology(NamedTuple):
    side: int
    """-1 below the healthy part, and +1 above."""
    gap: Belief
    reach: Belief
    bend: Belief
    onset: Belief = Belief(-6.0, 0.1)
    odds: Belief = Belief(log(0.2), 0.8)


class Candidate(NamedTuple):
    beliefs: tuple[Belief, ...]
    start: tuple[float, float]
    """The shares of low and of high pathological results that the search starts from."""
    log_prior: float
    if_narrow: float
    sides: tuple[int, int]


def _around(typical: float, log_sd: float) -> Belief:
    return Belief(log(typical), log_sd)


# Some analytes are Box-Cox normal in the healthy, as simulations always are.
_THIN = _around(0.02, 0.1)
LOGNORMAL = Healthy(Belief(0.0, 0.01), _THIN, log_prior=2.3)
NEAR_NORMAL = Healthy(Belief(0.0, 0.01, 0.85, 0.3), _THIN, log_prior=0.8, if_narrow=2.7)
ANY_POWER = Healthy(Belief(0.0, 0.12), _THIN, log_prior=1.9)
# Most real ones have heavier tails. These span what the healthy part gives when it is fitted to
# half of NHANES's analytes: most are like urate, some like glucose, and enzymes are skewed.
_TAILS_SD = 0.3
USUAL_TAILS = Healthy(Belief(0.05, 0.07), _around(0.33, _TAILS_SD), log_prior=2.0)
HEAVY_TAILS = Healthy(Belief(0.0, 0.15), _around(0.55, _TAILS_SD))
SKEWED = Healthy(Belief(-0.2, 0.08), _around(0.45, _TAILS_SD))

# A cluster is about normal on the original scale. A tail grows out of the healthy part, as when
# disease adds a random amount to a healthy result. An edge is a tail that begins abruptly.
_LEANING_OUT = -0.15
HIGH_CLUSTER = Pathology(1, _around(2.9, 0.3), _around(0.75, 0.4), Belief(0.0, 0.03, 1.0, 0.2))
HIGH_TAIL = Pathology(
    1, Belief(log(1.75), 0.22, 0.45), _around(0.82, 0.3), Belief(_LEANING_OUT, 0.08, 0.12, 0.18)
)
HIGH_EDGE = Pathology(
    1, _around(2.6, 0.6), _around(0.68, 0.3), Belief(_LEANING_OUT, 0.18), onset=Belief(1.1, 0.6)
)
LOW_CLUSTER = HIGH_CLUSTER._replace(side=-1, bend=HIGH_CLUSTER.bend._replace(power=-1.0))
LOW_TAIL = HIGH_TAIL._replace(side=-1, bend=Belief(_LEANING_OUT, HIGH_TAIL.bend.sd))
LOW_EDGE = HIGH_EDGE._replace(side=-1)
NO_LOW, NO_HIGH = (kind._replace(odds=_around(0.001, 0.5)) for kind in (LOW_CLUSTER, HIGH_CLUSTER))
# Two diseases on one side. Without these, the milder is taken into the healthy part.
HIGH_MILD = HIGH_CLUSTER._replace(gap=_around(2.5, 0.3), bend=Belief(-0.03, 0.08, 0.6, 0.4))
HIGH_SEVERE = Pathology(1, _around(5.0, 0.45), _around(0.35, 0.6), Belief(-0.05, 0.1, 0.6, 0.4))

# Patients as a whole: a little higher than the healthy, and far more varied.
HIGH_BROAD = Pathology(1, _around(0.6, 0.5), _around(1.5, 0.3), Belief(-0.05, 0.1))


class Disease(NamedTuple):
    first: Pathology
    second: Pathology
    start: tuple[float, float]
    log_prior: float = 0.0


_LOW_START, _HIGH_START = 0.1, 0.2
_WITH_ANY = [
    Disease(NO_LOW, NO_HIGH, (0.0, 0.0)),
    Disease(NO_LOW, HIGH_TAIL, (0.0, _HIGH_START), log_prior=0.7),
    Disease(NO_LOW, HIGH_EDGE, (0.0, _HIGH_START)),
    Disease(NO_LOW, HIGH_BROAD, (0.0, _HIGH_START)),
]
# Heavy healthy tails and much disease together can mimic nearly any histogram, so these forms go
# only with thin tails.
_WITH_THIN = [
    Disease(LOW_TAIL, NO_HIGH, (_LOW_START, 0.0), log_prior=-1.2),
    Disease(HIGH_MILD, HIGH_SEVERE, (0.0, _HIGH_START)),
    Disease(LOW_EDGE, NO_HIGH, (_LOW_START, 0.0)),
    Disease(LOW_EDGE, HIGH_EDGE, (_LOW_START, _HIGH_START)),
    Disease(LOW_TAIL, HIGH_TAIL, (_LOW_START, _HIGH_START), log_prior=0.7),
    # Clusters leave several local optima, and so need two starts.
    Disease(LOW_CLUSTER, HIGH_CLUSTER, (0.06, 0.45)),
    Disease(LOW_CLUSTER, HIGH_CLUSTER, (0.25, 0.25)),
]
_CENTRE, _SPREAD, _STRAY = Belief(0.0, 2.0), Belief(-0.3, 1.0), _around(0.002, 1.6)


def _candidate(healthy: Healthy, disease: Disease) -> Candidate:
    """One form of the healthy part with one of disease: its priors, start and log prior weight."""
    parts = disease.first, disease.second
    beliefs = [_CENTRE, _SPREAD, healthy.bend, healthy.tails, _STRAY, _STRAY]
    for part in parts:
        beliefs += [part.odds, part.gap, part.reach, part.bend, part.onset]
    log_prior, sides = healthy.log_prior + disease.log_prior, (parts[0].side, parts[1].side)
    return Candidate(tuple(beliefs), disease.start, log_prior, healthy.if_narrow, sides)


CANDIDATES = [
    _candidate(healthy, disease)
    for kinds, diseases in [
        ((LOGNORMAL, NEAR_NORMAL, ANY_POWER), _WITH_ANY + _WITH_THIN),
        ((USUAL_TAILS, HEAVY_TAILS, SKEWED), _WITH_ANY),
    ]
    for healthy in kinds
    for disease in diseases
]
NARROW = 0.25
"""The spread of the logs, about the coefficient of variation, below which an analyte is narrow."""

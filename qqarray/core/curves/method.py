"""The kernel: from rows of results and their ages to the tables that hold each analyte's curves."""

import math
from functools import partial

from ..base.backend import Array, Backend
from ..base.estimate import About
from ..base.observations import CensoredData, Observations
from ..base.settings import Settings, upper_score
from ..base.status import SMALL_SAMPLE, Status, flag
from ..sample.counts import count_rows
from .at_ages import Curves, error_rows
from .axis import differences, node_sums
from .preparation import FEWEST, AgedObservations, CurveScale, Subjects, prepare, with_known_age
from .shape import CurveShape, shape_at, shape_of, standardise
from .smoothing import UNSETTLED, Units, smooth
from .tails import anchor_tail, fit_tails, limits_and_bands, tails_of

MODEL_NAME = "curves"
CHECKED_FROM = 120
"""The least n at which the benchmark checks the bands."""

ABOUT = About(
    "age curves",
    method=(
        "Location, spread and skewness were fitted as smooth curves in age by penalised splines "
        "(Eilers and Marx 1996), with the smoothness chosen from the data, and censored results "
        "taken as such. The limits are those of the standardised results, from a QQ line weighted "
        "toward each limit."
    ),
    our_own="the age curves with their bands",
    advice={
        Status.TOO_FEW: (
            f"Curves need {FEWEST} subjects of known age, {FEWEST // 2} of them with a measured "
            "result other than zero: collect more, or leave out the age."
        ),
        Status.NOT_FINITE: "A result or an age is infinite: correct it, or mark it as censored.",
        Status.NOT_CONVERGED: "The curves did not settle: look at their plot, or use age bands.",
        Status.EXTRAPOLATED: (
            "A limit lies in the censored range: report it only as beyond the assay's limit."
        ),
        Status.CHECK_DATA: (
            "A result is several times any other of its age: check it for a slip, a code for a "
            "missing result, or a wrong age."
        ),
        Status.SMALL_SAMPLE: (
            f"This bin holds under {SMALL_SAMPLE} subjects, so its limits rest mostly on other "
            "ages: treat them as provisional."
        ),
        Status.UNCALIBRATED: (
            f"There are under {CHECKED_FROM} subjects, too few for this coverage, or results "
            "rounded too coarsely: treat the limits and their bands as a rough guide."
        ),
        Status.POOR_FIT: (
            "At some ages far more or fewer subjects lie beyond a limit than should: look at the "
            "share flagged by age, and exclude the ill, split the groups or use age bands."
        ),
    },
)


def curve_rows(bk: Backend, data: AgedObservations, settings: Settings) -> Curves:
    """Each analyte's fitted age curves, flagged `CHECK_DATA` if a gross value is a likely error."""
    curves, results, _ = fit_curves(bk, data, settings)
    record = curves, bk.xp.broadcast_to(data.age, results.values.shape), results.measured
    has_gross, none = curves.n_gross > 0, curves.n_gross < 0
    has_errors = bk.on_rows(has_gross, partial(_has_errors, bk), record, none)
    return curves._replace(status=curves.status | flag(bk, has_errors, Status.CHECK_DATA))


def fit_curves(
    bk: Backend, data: AgedObservations, settings: Settings
) -> tuple[Curves, CensoredData, Subjects]:
    """The curves, the results with their censoring, and the subjects as fitted."""
    bk.refuse_derivatives("The smoothness of curves is chosen in steps")
    xp, results = bk.xp, with_known_age(bk, data)
    prepared = prepare(bk, results, data.age)
    subjects, failure, lone_zeros = prepared.subjects, prepared.failure, prepared.lone_zeros
    n, present = subjects.ends[:, -1:], (subjects.measured > 0) | (subjects.side != 0)
    centre, unit, _ = units = _units(bk, subjects, prepared.scale)
    subjects = subjects._replace(y=xp.where(present, (subjects.y - centre) / unit, 0.0))
    fit = smooth(bk, subjects, units)

    shape = shape_of(bk, fit.coefficients, fit.powers)
    z = standardise(bk, shape_at(bk, shape, subjects.places), subjects.y)
    found = fit_tails(bk, xp.where(present, z, math.nan), subjects.side, settings)
    (lower, lower_band), (upper, upper_band) = limits_and_bands(bk, fit, subjects, found, settings)

    uneven = (found.completed < found.percentiles[0], found.completed > found.percentiles[1])
    n_gross = found.n_gross + lone_zeros
    status = (
        flag(bk, ~(fit.last_step < UNSETTLED) | xp.isnan(lower), Status.NOT_CONVERGED)
        | flag(bk, (n < CHECKED_FROM) | (n * settings.tail < 2), Status.UNCALIBRATED)
        | flag(bk, _is_uneven(bk, uneven, subjects.ends, anchor_tail(settings)), Status.POOR_FIT)
    )
    location = xp.where(failure == 0, centre + unit * shape.location, math.nan)
    # Residuals are the smaller for each degree of freedom that the curves took from them.
    widening = xp.sqrt(n / xp.maximum(n - fit.degrees_of_freedom + 3, n / 2))
    observations = Observations(results.values, None, None, results.left, results.right)
    curves = Curves(
        prepared.axis,
        prepared.scale,
        CurveShape(location, widening * unit * shape.spread, shape.skewness, shape.power / unit),
        tails_of(bk, lower, upper, anchor_tail(settings)),
        lower_band,
        upper_band,
        prepared.floor,
        prepared.ceiling,
        prepared.step,
        xp.astype(xp.where(failure == 0, n_gross, 0.0), xp.int32),
        found.gross_below / widening,
        found.gross_above / widening,
        lone_zeros > 0,
        xp.where(failure == 0, fit.degrees_of_freedom, math.nan),
        count_rows(bk, observations, settings),
        xp.where(failure == 0, status, failure),
        found.sound_lowest / widening,
        found.sound_highest / widening,
        xp.zeros_like(location, dtype=xp.int32),
        xp.ones_like(location),
    )
    return curves, results, prepared.subjects


def _has_errors(bk: Backend, record: tuple[Curves, Array, Array]) -> Array:
    return bk.xp.any(error_rows(bk, *record), axis=-1, keepdims=True)


# Its matrices take as much memory for each analyte as this many subjects, however few there are.
curve_rows.least_width = 3000  # type: ignore[attr-defined]


def _units(bk: Backend, subjects: Subjects, scale: CurveScale) -> Units:
    xp, weight = bk.xp, subjects.measured
    count = xp.maximum(xp.sum(weight, axis=-1, keepdims=True), 1.0)
    centre = bk.dot(weight, subjects.y) / count
    sd = xp.sqrt(bk.dot(weight, (subjects.y - centre) ** 2) / count)
    return Units(centre, xp.where(sd > 0, sd, 1.0), scale.signed)


def _is_uneven(bk: Backend, beyond: tuple[Array, Array], ends: Array, tail: float) -> Array:
    """Whether, in some eighth of the subjects by age, the share beyond a limit is clearly wrong.

    That is, out by a factor of over 1.5, at P < 0.001 by the likelihood ratio of a Poisson count.
    """
    xp, n = bk.xp, ends[:, -1:]
    # Subjects of one age are in order of their results, and so must stay together.
    cuts = [xp.min(xp.where(ends >= n * i / 8, ends, n), axis=-1) for i in range(1, 9)]
    eighths = xp.stack(cuts, axis=-1)
    counts = bk.each(lambda mask: node_sums(bk, xp.astype(mask, n.dtype), eighths), beyond)
    count = xp.concat(counts, axis=-1)
    due = xp.concat([differences(bk, eighths) * tail] * 2, axis=-1)
    nearest = bk.clip(count, due / 1.5, due * 1.5)
    deviance = 2 * (count * xp.log(xp.maximum(count, 0.5) / nearest) - (count - nearest))
    return xp.any(deviance > upper_score(0.001) ** 2, axis=-1, keepdims=True)

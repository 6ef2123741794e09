"""Our Box-Cox power and normality test beside R's, on the user's own data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arrays.columns import to_frame
from .._arrays.conversion import as_array, as_written, to_host
from ..api import fit
from ..common import InputError, OptionTypeError, counted, one_line, spell
from ..common.arrays import Floats, Mask, Objects, objects
from ..core.base.settings import upper_score
from ..core.base.status import FATAL, Status
from ..files.formats.sources import is_file
from ..files.read_options import ReadOptions
from ..files.reader import read_panel
from ..results import Fit
from ..study.findings.notes import note_column
from ..tables import log_notes
from .process import RFunction, run_in_r
from .received import findings_by_analyte

SHAPIRO_WILK = RFunction("shapiro.test", "stats", "function(y) stats::shapiro.test(y)$p.value")

POWER_TRANSFORM = RFunction(
    "car::powerTransform",
    "car",
    "function(y) with(car::powerTransform(y), c(lambda, sqrt(1 / hessian)))",
    width=2,  # λ and its standard error
)


def mass_boxcox(low: float, high: float) -> RFunction:
    """MASS gives the likelihood on a grid, so the grid closes in on its best point."""
    code = f"""
    function(y) {{
      model <- stats::lm(y ~ 1, y = TRUE)
      ends <- c({low!r}, {high!r})
      repeat {{
        grid <- seq(ends[1], ends[2], length.out = 41)
        best <- which.max(MASS::boxcox(model, lambda = grid, plotit = FALSE)$y)
        if (!length(best)) stop("the likelihood is not finite")
        if (diff(ends) < 1e-3) return(grid[best])
        ends <- grid[c(max(best - 1, 1), min(best + 1, 41))]
      }}
    }}
    """
    return RFunction("MASS::boxcox", "MASS", code)


_LAMBDA_TOLERANCE = 1e-3
_LEVEL = 0.05
_WORTH_A_NOTE = FATAL | int(Status.AT_BOUND | Status.NOT_CONVERGED)


def crosscheck(
    x: Any,
    *,
    names: Sequence[str] | None = None,
    bounds: tuple[float, float] = (-10.0, 10.0),
    **options: Any,
) -> Any:
    """Run each analyte through R, and show R's answers beside ours.

    Parameters
    ----------
    x
        A path, a pandas or polars frame, or an array of shape (subjects,) or (subjects, analytes).
        Censored cells are left out on both sides, since R's methods cannot use them.
    names
        The analytes' names. By default a table's own, and an array's column numbers from 0.
    bounds
        Where we and MASS search for λ. They are wide because car's search has no bounds.
    **options
        For a path or a frame, the reading options of `reference_table`, such as `columns`.

    Returns
    -------
    A pandas frame with a row per analyte. Each verdict is "yes", "no", or "" where a number is
    missing; `note` then says why.

    - `lambda_qq` and `lambda_likelihood` are ours, and `lambda_mass` and `lambda_car` are those of
      `MASS::boxcox` and `car::powerTransform`.
    - `likelihood_agrees`: our likelihood λ is within 0.001 of both of R's.
    - `qq_agrees`: the QQ λ, a different estimator, is within car's 95% confidence interval.
    - `pvalue` and `pvalue_shapiro` test the untransformed values for normality.
    - `pvalue_agrees`: both tests reject at 5%, or neither does.

    Raises
    ------
    RUnavailableError
        If R, MASS, car or a suitable rpy2 is missing. The message gives the command to run.
    """
    values, found, remarks = _read(x, options)
    if names is not None and (isinstance(names, str) or len(names) != len(found)):
        message = f"names must list one name for each of {counted(len(found), 'analyte')}"
        raise InputError(message, "names")
    by_qq = fit(values, "boxcox", bounds=bounds)
    by_likelihood = fit(values, "boxcox", bounds=bounds, criterion="likelihood")
    normal = fit(values, "normal")
    methods = [mass_boxcox(*map(float, bounds)), POWER_TRANSFORM, SHAPIRO_WILK]
    answers = run_in_r(methods, values)
    (mass,), (car, car_error), (shapiro,) = (answer.numbers for answer in answers)

    gaps = np.abs(by_likelihood.shape_param - np.array([mass, car]))
    qq_gap = np.abs(by_qq.shape_param - car) - upper_score(_LEVEL / 2) * car_error
    same_verdict = (normal.pvalue < _LEVEL) == (shapiro < _LEVEL)
    remarks += [_our_remarks(by_qq, by_likelihood)]
    for method, answer in zip(methods, answers, strict=True):
        remarks += [[n and f"{method.name}: {one_line(n).rstrip('.')}." for n in answer.notes]]
    columns = {
        "analyte": objects(found if names is None else names),
        "n": normal.n.astype(int),
        "lambda_qq": by_qq.shape_param,
        "lambda_likelihood": by_likelihood.shape_param,
        "lambda_mass": mass,
        "lambda_car": car,
        "likelihood_agrees": _verdict(gaps.max(axis=0) <= _LAMBDA_TOLERANCE, *gaps),
        "qq_agrees": _verdict(qq_gap <= 0, qq_gap),
        "pvalue": normal.pvalue,
        "pvalue_shapiro": shapiro,
        "pvalue_agrees": _verdict(same_verdict, normal.pvalue, shapiro),
        "note": objects(" ".join(filter(None, row)) for row in zip(*remarks, strict=True)),
    }
    return to_frame(columns, like=None)


def _read(x: Any, options: dict[str, Any]) -> tuple[Any, list[str], list[list[str]]]:
    """The values, the analytes' names, and lists of remarks on each analyte."""
    if is_file(x) or hasattr(x, "collect_schema") or hasattr(x, "columns"):
        if "by" in options:
            message = f"crosscheck takes no {spell('by')}: pass one group's rows at a time"
            raise OptionTypeError(message, "by")
        panel = read_panel(x, ReadOptions(**options))
        log_notes(panel.notes)
        counts = panel.results.censored.sum(axis=0).tolist()
        censored = [f"Left out {counted(n, 'censored value')}." if n else "" for n in counts]
        told = note_column(findings_by_analyte(panel), len(censored)).tolist()
        return panel.results.measured, panel.names, [censored, told]
    if options:
        message = f"{', '.join(options)}: only a path or a frame takes reading options"
        raise OptionTypeError(message, next(iter(options)))
    values = to_host(as_array(x, "x"))
    if values.ndim not in (1, 2) or not values.size:
        message = f"x must have shape (subjects,) or (subjects, analytes), not {values.shape}"
        raise InputError(message, "x")
    values = as_written(values, np.float64)  # R works in double precision, and so must we
    values = values.reshape(len(values), -1)
    return values, [str(column) for column in range(values.shape[1])], []


def _our_remarks(by_qq: Fit, by_likelihood: Fit) -> list[str]:
    flags = (by_qq.status | by_likelihood.status) & _WORTH_A_NOTE
    return [" ".join(Status(each).describe()) for each in flags.tolist()]


def _verdict(agrees: Mask, *compared: Floats) -> Objects:
    known = ~np.isnan(compared).any(axis=0)
    return np.where(known, np.where(agrees, "yes", "no"), "").astype(object)

"""The array functions: check the call, run a kernel on the input's backend, wrap the result."""

from typing import Any, Literal

import numpy as np
from scipy import special

from ._arrays import arguments
from ._arrays.gathering import gather, pad_empty
from ._arrays.labels import Labels
from .backends import backend_for
from .backends.records import Kernel, batch_shape, map_record
from .common.declared import WHOLE_NUMBER, is_number, refusal
from .core.base.backend import Array
from .core.base.observations import Observations
from .core.base.settings import Settings
from .core.line.pipeline import fit_rows
from .core.methods import interval_of, method_named
from .core.sample.counts import with_counts
from .core.sample.order import QQPoints, point_rows
from .results import ConfidenceInterval, Fit, ReferenceInterval, register_pytrees


def fit(
    x: Any,
    /,
    model: str,
    *,
    axis: int = 0,
    lod: Any = None,
    uloq: Any = None,
    left_censored: Any = None,
    right_censored: Any = None,
    winsor: int | float = 0,
    shape_param: Any = None,
    bounds: tuple[Any, Any] | None = None,
    criterion: Literal["qq", "likelihood"] | str = "qq",
    inference: Literal["calibrated", "published"] | str = "calibrated",
) -> Fit:
    """Fit a QQ line to each analyte, and test the fit.

    The sorted, transformed values are regressed on their scores, Φ⁻¹((i − ½) / n). The shape
    parameter is the one that maximises the correlation r of the two.

    Parameters
    ----------
    x
        Values, with subjects along `axis` and analytes along any other axes. NaN is missing.
    model
        "normal", "boxcox", "manly", "glog" or "t".
    lod, uloq
        Detection and upper quantitation limits: a number, one per analyte, or one per value.
        Values strictly beyond are censored there. NaN is no limit.
    left_censored, right_censored
        Boolean masks like `x`. A marked entry holds the limit it lies beyond, or NaN if unknown.
    winsor
        How many of the lowest and of the highest values to leave off the line: an int is a count,
        a float a fraction of n, rounded down. Censored values at that end count towards it.
    shape_param, bounds
        Fix the shape parameter, or bound its search: numbers, or one per analyte.
    criterion
        "qq" maximises r; "likelihood" maximises Box and Cox's pseudolikelihood.
    inference
        "calibrated", or "published" for the paper's standard errors and P values.

    Where `x` is a frame or a series, these may be dicts, series or frames, and go by name.
    Bad data never raise: that analyte gets NaN, and a flag in `status`.

    Examples
    --------
    >>> import numpy as np
    >>> x = (10 + normal_scores(50)) ** 2
    >>> round(float(fit(x, "boxcox").shape_param), 6)
    0.5
    """
    censoring = _censoring(lod, uloq, left_censored, right_censored)
    settings = Settings(
        arguments.LINE_MODEL.check("model", model),
        winsor,
        inference=inference,
        criterion=criterion,
        fixed_shape=shape_param is not None,
    )
    arguments.check_together(settings, bool(censoring))
    labels = Labels.of(x, axis)
    shapes = arguments.shape_range(model, shape_param, bounds, labels)
    data, axis = gather(x, axis, **censoring, **shapes)
    return Fit(**run(fit_rows, data, settings, axis)._asdict(), model=model, names=labels.analytes)


def reference_interval(
    x: Any,
    /,
    model: str = "local",
    *,
    coverage: float = 0.95,
    confidence: float = 0.90,
    side: Literal["both", "lower", "upper"] | str = "both",
    interval: Literal["auto", "prediction", "percentile"] | str = "auto",
    percentile: Literal["clsi", "hazen"] | str = "clsi",
    seed: int = 0,
    axis: int = 0,
    lod: Any = None,
    uloq: Any = None,
    left_censored: Any = None,
    right_censored: Any = None,
    winsor: int | float = 0,
    shape_param: Any = None,
    bounds: tuple[Any, Any] | None = None,
    criterion: Literal["qq", "likelihood"] | str = "qq",
    inference: Literal["calibrated", "published"] | str = "calibrated",
) -> ReferenceInterval:
    """Find each analyte's reference limits, with a confidence interval on each.

    A limit is m ± z·s, taken back through the transform. The options of `fit` apply here too.

    Parameters
    ----------
    model
        "local" weights the Box-Cox line toward each limit, and so needs no model to be true.
        Or one of `fit`'s models; "nonparametric", "robust" or "robust_boxcox" (CLSI EP28-A3c); or
        "indirect" for patients' results. With `inference="published"`, "local" gives way to
        "boxcox".
    coverage
        The fraction of the population within the limits.
    confidence
        The level of the confidence intervals.
    side
        "both", or "lower" or "upper" to put all of 1 − coverage in that tail.
    interval
        "prediction" limits hold `coverage` of new subjects, on average over studies, and are the
        default of "local". "percentile" gives the best estimate of each percentile, and is that of
        `fit`'s models. Either way the CI is for the percentile.
    percentile
        For "nonparametric": "clsi" takes rank (n + 1)p, and "hazen" rank np + ½.
    seed
        For the bootstrap of the robust models.

    Examples
    --------
    >>> ri = reference_interval(100 + 10 * normal_scores(120), "normal", lod=85)
    >>> round(float(ri.lower), 1), round(float(ri.upper), 1)
    (80.4, 119.6)
    >>> from qqarray import Status
    >>> Status(ri.status).name
    'EXTRAPOLATED'
    """
    censoring = _censoring(lod, uloq, left_censored, right_censored)
    if arguments.ANY_MODEL.check("model", model) == "local" and inference == "published":
        model = "boxcox"  # the paper has formulas only for its own, unweighted line
    settings = Settings(
        model,
        winsor,
        coverage=coverage,
        confidence=confidence,
        side=side,
        interval=interval,
        inference=inference,
        criterion=criterion,
        percentile=percentile,
        seed=seed,
        fixed_shape=shape_param is not None,
    )
    arguments.check_together(settings, bool(censoring))
    labels = Labels.of(x, axis)
    shapes = arguments.shape_range(model, shape_param, bounds, labels)
    data, axis = gather(x, axis, **censoring, **shapes)
    kernel = with_counts(method_named(model).rows)
    (limits, fitted, details), counts = run(kernel, data, settings, axis)
    if (subjects := data.values.shape[axis]) < 2:  # the kernel counted the padding
        counts = counts._replace(n_missing=subjects - counts.n)
    return ReferenceInterval(
        lower=limits.lower,
        upper=limits.upper,
        lower_ci=ConfidenceInterval(limits.lower_ci_low, limits.lower_ci_high),
        upper_ci=ConfidenceInterval(limits.upper_ci_low, limits.upper_ci_high),
        fit=None if fitted is None else Fit(**fitted._asdict(), model=model, names=labels.analytes),
        status=limits.status,
        censored=limits.censored,
        model=model,
        coverage=settings.coverage,
        confidence=settings.confidence,
        side=settings.side,
        details=details,
        counts=counts,
        names=labels.analytes,
        inference=settings.inference,
        interval=interval_of(settings),
    )


def qq_points(
    x: Any,
    /,
    *,
    axis: int = 0,
    lod: Any = None,
    uloq: Any = None,
    left_censored: Any = None,
    right_censored: Any = None,
    winsor: int | float = 0,
) -> QQPoints:
    """The points of each analyte's QQ plot, sorted along `axis`. The options are those of `fit`.

    >>> qq_points([3.0, 0.2, 2.0, 1.0], lod=0.5).on_line
    array([False,  True,  True,  True])
    """
    settings = Settings("normal", winsor)
    data, axis = gather(x, axis, **_censoring(lod, uloq, left_censored, right_censored))
    return run(point_rows, data, settings, axis)


def normal_scores(n: int, *, alpha: float = 0.5) -> Array:
    """Blom's scores Φ⁻¹((i − α) / (n + 1 − 2α)) for i = 1 … n. The fits use Hazen's, α = ½.

    >>> normal_scores(4).round(3)
    array([-1.15 , -0.319,  0.319,  1.15 ])
    """
    n = WHOLE_NUMBER.check("n", n)
    if not is_number(alpha) or not 0 <= alpha < 1:
        raise refusal("alpha", "at least 0 and below 1", alpha, wrong_type=not is_number(alpha))
    p = (np.arange(1, n + 1) - alpha) / (n + 1 - 2 * alpha)
    return np.sign(p - p[::-1]) * np.abs(special.ndtri(np.minimum(p, p[::-1])))


def _censoring(lod: Any, uloq: Any, left: Any, right: Any) -> dict[str, Any]:
    given = {"lod": lod, "uloq": uloq, "left_censored": left, "right_censored": right}
    return {name: value for name, value in given.items() if value is not None}


def run(kernel: Kernel, data: Observations, settings: Settings, axis: int) -> Any:
    register_pytrees()
    padded = pad_empty(data, axis)
    result = backend_for(data.values).run(kernel, padded, settings, axis)
    if padded is data:
        return result
    shape, batch = data.values.shape, batch_shape(data.values, axis)
    whole, each = tuple(map(slice, shape)), tuple(map(slice, batch))
    return map_record(lambda x: x[whole if x.ndim == len(shape) else each], result)

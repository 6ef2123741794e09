"""The records that `fit` and `reference_interval` return."""

import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, is_dataclass, replace
from types import MappingProxyType
from typing import Any, TypeVar

import numpy as np

from ._arrays.columns import analyte_columns, fit_table, interval_table, names_of, to_frame
from ._arrays.conversion import as_array, is_foreign
from ._arrays.gathering import like_values
from ._arrays.labels import AnalyteNames, Labels, axes_of
from .backends import backend_for
from .backends.records import map_record
from .common import InputError, listing, percent, quoted
from .common.arrays import Integers
from .core.base.backend import Backend, CallerArray
from .core.base.estimate import Censored
from .core.models import MODELS
from .core.sample.counts import ValueCounts
from .display.prompt import Printable
from .display.view import Column, fit_columns, limit_columns

Record = TypeVar("Record", bound=type)

STATIC = MappingProxyType({"static": True})
"""The metadata of a field that holds no array. Its value must be hashable."""

_waiting: list[type] = []
_lock = threading.Lock()


def pytree(record: Record) -> Record:
    with _lock:
        _waiting.append(record)
    return record


def register_pytrees() -> None:
    """Tell JAX about the records, once, if the program has imported it."""
    if _waiting and sys.modules.get("jax"):
        # Unlike a look into sys.modules, this waits for a thread that is still importing JAX.
        import jax.tree_util

        with _lock:
            while _waiting:
                static = [f.name for f in fields(_waiting[0]) if f.metadata]
                arrays = [f.name for f in fields(_waiting[0]) if not f.metadata]
                jax.tree_util.register_dataclass(_waiting[0], arrays, static)
                del _waiting[0]


class _ByAnalyte(Printable):
    """What the results of a batch share: they take new results by name."""

    names: AnalyteNames | None
    status: CallerArray

    def _labels(self) -> Labels:
        return Labels(analytes=names_of(self), ndim=min(self.status.ndim + 1, 2))

    def _in_order(self, x: Any) -> CallerArray:
        return self._labels().results(x, "x")

    def _has_analytes_in_rows(self, x: Any) -> bool:
        naming = [self._labels().is_naming(labels) for labels in axes_of(x)]
        return naming == [True, False] and isinstance(next(iter(names_of(self) or ())), str)


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class Fit(_ByAnalyte):
    """A fitted QQ line. Each array has the batch's shape.

    Attributes
    ----------
    intercept, slope
        The least-squares line, on the scale of the textbook transform. That scale can lose every
        digit, or overflow; the methods below do not use it.
    intercept_se, slope_se
        Their standard errors, with the shape held at its estimate.
    shape_param
        λ for Box-Cox and Manly, c for glog, ν for t, and NaN for the normal model.
    r
        The QQ correlation.
    statistic, pvalue
        The test of fit: a standard normal Z, large when the fit is poor, and its upper tail.
    n
        How many values there are, censored and winsorized ones included.
    status
        `Status` flags.
    centre, centred_location, centred_scale
        The line that gives the limits, on a transform that is zero at `centre`.
    names
        The analytes' names, if the values came as a frame or a series.
    """

    intercept: CallerArray
    slope: CallerArray
    intercept_se: CallerArray
    slope_se: CallerArray
    shape_param: CallerArray
    r: CallerArray
    statistic: CallerArray
    pvalue: CallerArray
    centre: CallerArray
    centred_location: CallerArray
    centred_scale: CallerArray
    n: CallerArray
    status: CallerArray
    model: str = field(metadata=STATIC)
    names: AnalyteNames | None = field(default=None, metadata=STATIC)

    def quantile(self, p: Any) -> CallerArray:
        """The fitted distribution's quantiles: an array of p's shape, then the batch's."""
        score = self.scores(p)
        bk, line, score = self._beside(score, "p")
        with np.errstate(all="ignore"):
            centred = line.centred_location + line.centred_scale * score
            return _plain(MODELS[self.model].inverse(bk, centred, line.shape_param, line.centre))

    def scores(self, p: Any) -> CallerArray:
        """The QQ plot's abscissa at p, a normal or t quantile: p's shape, then the batch's."""
        p = as_array(p, "p")
        if isinstance(p, np.ndarray) and p.dtype.kind in "iuf" and ((p < 0) | (p > 1)).any():
            raise InputError("p must hold probabilities, from 0 to 1", "p")
        bk, line, p = self._beside(p, "p")
        z = bk.ndtri(bk.xp.reshape(p, (*p.shape, *(1,) * self.r.ndim)))
        family = MODELS[self.model].family
        with np.errstate(all="ignore"):
            return _plain(family.from_normal(bk, z, line.shape_param) + bk.xp.zeros_like(line.r))

    def zscore(self, x: Any) -> CallerArray:
        """The standard normal score with the same tail probability as x: ±1.96 at 95% limits.

        `x` broadcasts against the batch, so subjects go on the first axis. A dict, a series or a
        frame goes by name, and its scores come in the order of `names`, NaN for any left out.
        """
        if self._has_analytes_in_rows(x):
            return self.zscore(x.T).T
        (bk, line, x), model = self._beside(self._in_order(x), "x"), MODELS[self.model]
        with np.errstate(all="ignore"):
            centred = model.forward(bk, x, line.shape_param, line.centre)
            score = (centred - line.centred_location) / line.centred_scale
            return _plain(model.family.to_normal(bk, score, line.shape_param))

    def transform(self, x: Any) -> CallerArray:
        """x on the textbook scale of `intercept` and `slope`. It is taken as in `zscore`."""
        if self._has_analytes_in_rows(x):
            return self.transform(x.T).T
        (bk, line, x), model = self._beside(self._in_order(x), "x"), MODELS[self.model]
        with np.errstate(all="ignore"):
            offset, gain = model.textbook(bk, line.shape_param, line.centre)
            return _plain(offset + gain * model.forward(bk, x, line.shape_param, line.centre))

    def to_frame(self) -> Any:
        """A pandas frame with a row for each analyte."""
        return _frame(self, fit_table(self))

    def _title_and_columns(self, rows: Integers) -> tuple[str, list[Column]]:
        return f"Fit ({self.model})", fit_columns(fit_table(self), rows)

    def _beside(self, x: Any, name: str) -> tuple[Backend, "Fit", CallerArray]:
        return _in_one_library(self, self.r, x, name)


@pytree
@dataclass(frozen=True, eq=False)
class ConfidenceInterval:
    """The ends of a confidence interval. It unpacks: `low, high = ri.upper_ci`."""

    low: CallerArray
    high: CallerArray

    def __iter__(self) -> Iterator[CallerArray]:
        return iter((self.low, self.high))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int | slice) -> CallerArray:
        return (self.low, self.high)[index]


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class ReferenceInterval(_ByAnalyte):
    """Reference limits with their confidence intervals. Each array has the batch's shape.

    Attributes
    ----------
    fit
        The QQ fit; `None` for a model that is not one line: local, the CLSI methods, indirect.
    status
        `Status` flags: the fit's, and the limits' own.
    censored
        Where `fit` is `None`, which of the six numbers are only bounds: -1 where the truth lies
        below the number, +1 where above.
    details
        A named tuple of whatever else the model finds, such as the local lines and gross errors.
    counts
        How many values there are, and how many are missing, censored and winsorized.
    names
        The analytes' names, if the values came as a frame or a series.
    interval
        "prediction" or "percentile": which kind of limits these are.
    """

    lower: CallerArray
    upper: CallerArray
    lower_ci: ConfidenceInterval
    upper_ci: ConfidenceInterval
    fit: Fit | None
    status: CallerArray
    censored: Censored | None
    model: str = field(metadata=STATIC)
    coverage: float = field(metadata=STATIC)
    confidence: float = field(metadata=STATIC)
    side: str = field(metadata=STATIC)
    details: Any = None
    counts: ValueCounts | None = None
    inference: str = field(default="calibrated", metadata=STATIC)
    names: AnalyteNames | None = field(default=None, metadata=STATIC)
    interval: str = field(default="percentile", metadata=STATIC)

    @property
    def healthy_fraction(self) -> CallerArray | None:
        """The share of the results that the indirect model takes as healthy; else `None`."""
        return getattr(self.details, "healthy_fraction", None)

    def to_frame(self) -> Any:
        """A pandas frame with a row for each analyte, under the names of `reference_table`."""
        return _frame(self, interval_table(self))

    def flag(self, x: Any) -> CallerArray:
        """-1 for each of x that is low, 1 if it is high, and 0 if it is not certainly outside.

        A missing result or limit gives NaN. `x` is taken as in `Fit.zscore`.

        >>> import qqarray as qq
        >>> qq.reference_interval(np.linspace(130, 150, 120)).flag([120, 140, np.nan, 160])
        array([-1.,  0., nan,  1.])
        """
        if self._has_analytes_in_rows(x):
            return self.flag(x.T).T
        limits = self.lower, self.upper, self.censored
        bk, (lower, upper, bounds), x = _in_one_library(limits, self.lower, self._in_order(x), "x")
        # No result is certainly below a lower limit of "<0.5".
        is_low = (x < lower) if bounds is None else (x < lower) & (bounds.lower >= 0)
        is_high = (x > upper) if bounds is None else (x > upper) & (bounds.upper <= 0)
        xp = bk.xp
        flags = xp.astype(is_high, x.dtype) - xp.astype(is_low, x.dtype)
        return _plain(xp.where(xp.isnan(x) | xp.isnan(lower) | xp.isnan(upper), np.nan, flags))

    def __getitem__(self, analyte: str | int) -> "ReferenceInterval":
        """One analyte's interval, by its name or by its place along the batch's last axis."""
        names, place = names_of(self), _place_of(self, analyte)
        is_batch = self.status.ndim > 0
        own = _map_arrays(lambda x: _plain(x[..., place]) if is_batch else x, self)
        name = names and (names[place],)
        return replace(own, names=name, fit=own.fit and replace(own.fit, names=name))

    def _title_and_columns(self, rows: Integers) -> tuple[str, list[Column]]:
        levels = f"{percent(self.coverage)} with {percent(self.confidence)} CIs"
        title = f"ReferenceInterval ({self.model}, {levels})"
        return title, limit_columns(interval_table(self), rows)

    __iter__ = None  # `__getitem__` alone would make it pass for a sequence


def _place_of(result: _ByAnalyte, analyte: Any) -> int:
    names, count = names_of(result) or (), (tuple(result.status.shape) or (1,))[-1]
    if isinstance(analyte, int | np.integer):
        if not -count <= analyte < count:
            raise IndexError(f"There is no analyte {analyte}: there are {count:,}.")
        return int(analyte) % count
    if names.count(analyte) > 1:
        raise KeyError(f"Several analytes are called {quoted(analyte)}: give a place instead.")
    if analyte not in names:
        known = f"The analytes are {listing(names)}." if names else "They have no names."
        raise KeyError(f"There is no analyte {quoted(analyte)}. {known}")
    return names.index(analyte)


def _map_arrays(function: Callable[[CallerArray], CallerArray], record: Any) -> Any:
    """As `map_record`, through these dataclasses too."""
    if not is_dataclass(record):
        return map_record(function, record)
    arrays = (each.name for each in fields(record) if not each.metadata)
    changed = {name: _map_arrays(function, getattr(record, name)) for name in arrays}
    return replace(record, **changed)  # type: ignore[type-var]


def _in_one_library(record: Any, like: CallerArray, x: Any, name: str) -> tuple[Backend, Any, Any]:
    """A record of arrays such as `like`, and x: in x's library, if the record is NumPy's."""
    x = as_array(x, name)
    if is_foreign(x) and not is_foreign(like):
        bk = backend_for(x).backend(x)
        like = x if bk.xp.isdtype(x.dtype, "real floating") else bk.xp.asarray(0.0)
        record = _map_arrays(lambda array: bk.constant(np.array(array), like), record)
    bk = backend_for(like).backend(like)
    return bk, record, like_values(bk, x, like, name)


def _plain(x: CallerArray) -> CallerArray:
    return x[()] if isinstance(x, np.ndarray) else x


def _frame(result: Fit | ReferenceInterval, table: dict[str, Any]) -> Any:
    labels = analyte_columns(result)
    return to_frame({"analyte": labels["analyte"], **table} | labels, like=None)

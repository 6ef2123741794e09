"""Reference limits that vary smoothly with age: the array function and its result."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ._arrays.arguments import check_interval
from ._arrays.columns import (
    LIMITS,
    analyte_columns,
    interval_columns,
    names_of,
    status_columns,
    to_frame,
)
from ._arrays.conversion import as_array, is_foreign, to_host
from ._arrays.gathering import gather, like_values, pad_empty
from ._arrays.labels import AnalyteNames, Labels, axes_of
from .backends import backend_for
from .backends.records import Kernel, batch_shape, map_record
from .common import InputError, percent, spell
from .common.arrays import Columns, Integers, repeated
from .common.declared import PROBABILITY, one_of
from .core.base.backend import Backend, CallerArray
from .core.base.observations import Observations
from .core.base.settings import Settings, upper_score
from .core.curves.at_ages import Curves, healthy_rows, limit_rows, quantile_rows, zscore_rows
from .core.curves.bins import round_ages
from .core.curves.method import MODEL_NAME, curve_rows
from .core.curves.preparation import AgedObservations
from .core.indirect import by_age
from .core.methods import interval_of
from .display.prompt import Printable
from .display.view import Column, curve_columns
from .results import (
    STATIC,
    ConfidenceInterval,
    ReferenceInterval,
    _plain,
    pytree,
    register_pytrees,
)

_MODELS: dict[str, tuple[str, Any]] = {
    "local": (MODEL_NAME, curve_rows),
    "indirect": (by_age.MODEL_NAME, by_age.indirect_curve_rows),
}


class AtAges(NamedTuple):
    """What each of the limits from `at` is about."""

    age: CallerArray
    analyte: CallerArray
    """Its place on the batch's last axis."""
    healthy_fraction: CallerArray = None


@pytree
@dataclass(frozen=True, eq=False, repr=False)
class ReferenceCurves(Printable):
    """Each analyte's limits as functions of age. The attributes have the batch's shape."""

    tables: Curves
    """What the methods read. Each array has the batch's shape and one more axis."""
    settings: Settings = field(metadata=STATIC)
    names: AnalyteNames | None = field(default=None, metadata=STATIC)

    @property
    def model(self) -> str:
        return self.settings.model

    @property
    def interval(self) -> str:
        """Which kind of limits these are. `quantile` and `zscore` agree with them."""
        return interval_of(self.settings)

    @property
    def status(self) -> CallerArray:
        """`Status` flags of the fit. Those of `at` add what holds at each age."""
        return _plain(self.tables.status[..., 0])

    @property
    def n(self) -> CallerArray:
        """How many subjects have a result, censored or not, and a known age."""
        return _plain(self.tables.counts.n[..., 0])

    @property
    def youngest(self) -> CallerArray:
        return _plain(self.tables.axis.youngest[..., 0])

    @property
    def oldest(self) -> CallerArray:
        return _plain(self.tables.axis.oldest[..., 0])

    @property
    def freedom(self) -> CallerArray:
        """The curves' effective number of parameters: about 3 where age has no effect."""
        return _plain(self.tables.degrees_of_freedom[..., 0])

    def at(self, ages: Any) -> ReferenceInterval:
        """The limits with their confidence bands: arrays of the ages' shape, then the batch's.

        Outside the ages seen, and in a wide gap among them, they are NaN, with `OUTSIDE_AGES`.
        """
        bk, rows, (ages,) = self._beside(ages=ages)
        with np.errstate(all="ignore"):
            limits = limit_rows(bk, rows, _one_row(bk, ages), self.settings)
            healthy = healthy_rows(bk, rows, _one_row(bk, ages))
        places = np.arange(limits.lower.shape[0])[:, None] % (self._batch or (1,))[-1]
        asked = AtAges(_one_row(bk, ages), bk.constant(places, ages))
        if self.model == by_age.MODEL_NAME:
            asked = asked._replace(healthy_fraction=healthy)
        limits, counts, asked = map_record(
            lambda x: self._restore(bk, bk.xp.broadcast_to(x, limits.lower.shape), ages.shape),
            (limits, rows.counts, asked),
        )
        return ReferenceInterval(
            lower=limits.lower,
            upper=limits.upper,
            lower_ci=ConfidenceInterval(limits.lower_ci_low, limits.lower_ci_high),
            upper_ci=ConfidenceInterval(limits.upper_ci_low, limits.upper_ci_high),
            fit=None,
            status=limits.status,
            censored=None,
            model=self.model,
            coverage=self.settings.coverage,
            confidence=self.settings.confidence,
            side=self.settings.side,
            details=asked,
            counts=counts,
            names=self.names,
            interval=self.interval,
        )

    def quantile(self, p: float, ages: Any) -> CallerArray:
        """The curve with the share p below it, such as the median: shaped as the limits of `at`."""
        bk, rows, (ages,) = self._beside(ages=ages)
        with np.errstate(all="ignore"):
            score = bk.xp.full_like(rows.floor, -upper_score(PROBABILITY.check("p", p)))
            return self._restore(bk, quantile_rows(bk, rows, _one_row(bk, ages), score), ages.shape)

    def zscore(self, x: Any, age: Any) -> CallerArray:
        """Each result's normal score for its age: ±1.96 at 95% limits; NaN outside the ages seen.

        `x` broadcasts against the shape of `age` followed by the batch's, so subjects come first.
        A dict or a frame goes by name, and its scores come in the order of `names`.
        """
        batch = self._batch
        by_name = Labels(analytes=names_of(self), ndim=min(len(batch) + 1, 2))
        if len(axes_of(x)) > len(batch):
            age = Labels.of(x).per_subject(age, "age")
        bk, rows, (x, age) = self._beside(x=by_name.results(x, "x"), age=age)
        xp = bk.xp
        subjects = tuple(age.shape)
        while len(subjects) + len(batch) > x.ndim > len(batch) and subjects[-1] == 1:
            subjects = subjects[:-1]  # a column of ages, as NumPy's broadcasting would have it
        try:
            shape = np.broadcast_shapes(x.shape, (*subjects, *batch))
            leading = shape[: len(shape) - len(batch)]
            x = xp.broadcast_to(x, (*leading, *batch)) if shape[len(leading) :] == batch else None
        except ValueError:
            x = None
        if x is None:
            wanted = (*subjects, *batch)
            message = f"x must have the shape of {spell('age')} and then the batch's, {wanted}"
            raise InputError(f"{message}: put the subjects first", "x")
        age = xp.broadcast_to(xp.reshape(age, subjects), leading)
        x = xp.matrix_transpose(xp.reshape(x, (math.prod(leading), math.prod(batch))))
        with np.errstate(all="ignore"):
            return self._restore(bk, zscore_rows(bk, rows, _one_row(bk, age), x), leading)

    def to_frame(self, ages: Any = None) -> Any:
        """A pandas frame with the median and the limits, in a row for each age and analyte.

        By default the ages are some hundred round ones.
        """
        if ages is None:
            ends = np.concatenate([to_host(end).ravel() for end in self.tables.axis[:2]])
            known = ends[np.isfinite(ends)].astype(float)
            ages = round_ages(known) if known.size else [math.nan]
        table = self.columns(ages)
        in_words = status_columns(table.pop("flags"), self.model)
        interval = repeated(self.interval, len(table["age"]))
        return to_frame(table | in_words | {"interval": interval}, like=None)

    def columns(self, ages: Any) -> Columns:
        """Those of `to_frame` as NumPy arrays, with `flags` in place of the status in words."""
        ages = to_host(as_array(ages, "ages")).reshape(-1)
        labels = {name: np.tile(each, len(ages)) for name, each in analyte_columns(self).items()}
        found = interval_columns(self.at(ages))
        return {
            "analyte": labels.pop("analyte"),
            **labels,
            "age": ages.repeat(math.prod(self._batch)),
            "median": to_host(self.quantile(0.5, ages)).reshape(-1),
            **{
                name: found[name]
                for name in [*LIMITS, "flags", "healthy_fraction"]
                if name in found
            },
        }

    @property
    def _batch(self) -> tuple[int, ...]:
        return tuple(self.tables.floor.shape[:-1])

    def _beside(self, **given: Any) -> tuple[Backend, Curves, list[CallerArray]]:
        """The tables as rows, and the arguments, in one library: theirs, if the fit is NumPy's."""
        arrays = {name: as_array(each, name) for name, each in given.items()}
        held = [self.tables.floor, *arrays.values()]
        leader, count = next(filter(is_foreign, held), held[0]), math.prod(self._batch)
        bk = backend_for(leader).backend(leader)
        tables = self.tables if leader is held[0] else map_record(bk.xp.asarray, self.tables)
        rows = map_record(lambda x: bk.xp.reshape(x, (count, x.shape[-1])), tables)
        return bk, rows, [like_values(bk, a, rows.floor, name) for name, a in arrays.items()]

    def _restore(self, bk: Backend, rows: CallerArray, leading: tuple[int, ...]) -> CallerArray:
        return _plain(bk.xp.reshape(bk.xp.matrix_transpose(rows), (*leading, *self._batch)))

    def _title_and_columns(self, rows: Integers) -> tuple[str, list[Column]]:
        names, settings = ["n", "youngest", "oldest", "freedom"], self.settings
        table = {name: to_host(getattr(self, name)).reshape(-1) for name in names}
        levels = f"{percent(settings.coverage)} with {percent(settings.confidence)} bands"
        return f"ReferenceCurves ({levels})", curve_columns(table, rows)


def _one_row(bk: Backend, ages: CallerArray) -> CallerArray:
    return bk.xp.reshape(ages, (1, math.prod(ages.shape)))


def reference_curves(
    x: Any,
    /,
    age: Any,
    *,
    model: Literal["local", "indirect"] | str = "local",
    coverage: float = 0.95,
    confidence: float = 0.90,
    side: Literal["both", "lower", "upper"] | str = "both",
    interval: Literal["auto", "prediction", "percentile"] | str = "auto",
    axis: int = 0,
    lod: Any = None,
    uloq: Any = None,
    left_censored: Any = None,
    right_censored: Any = None,
) -> ReferenceCurves:
    """Find each analyte's reference limits as smooth functions of age.

    Location, spread and skewness are splines in age, as smooth as the data allow, and flat where
    age has no effect. The limits follow the tails of the standardised results, as the local model's
    do. The other options are those of `reference_interval`.

    Parameters
    ----------
    x
        Values, with subjects along `axis` and analytes along any other axes. NaN is missing.
    age
        One number for each subject: age in any unit, or another covariate. NaN is missing.
        Where analytes were measured in different subjects, it may have the shape of `x`.
    model
        "local" for healthy subjects, or "indirect" for patients' results, most of them healthy.

    Bad data never raise: that analyte gets NaN, and a flag in `status`.

    Examples
    --------
    >>> random = np.random.default_rng(0)
    >>> age = random.uniform(0, 18, 2000)
    >>> curves = reference_curves(random.normal(50 + 2 * age, 5), age)
    >>> curves.at([5, 15, 40]).upper.round()
    array([70., 90., nan])
    >>> round(float(curves.zscore(50, 5)))
    -2
    """
    name, kernel = _MODELS[one_of(_MODELS).check("model", model)]
    settings = Settings(
        name, coverage=coverage, confidence=confidence, side=side, interval=interval
    )
    check_interval(settings)
    censoring = {"left_censored": left_censored, "right_censored": right_censored}
    data, axis = gather(x, axis, lod=lod, uloq=uloq, **censoring)
    labels = Labels.of(x, axis)
    ages = (labels.limit if len(axes_of(age)) == 2 else labels.per_subject)(age, "age")
    if is_foreign(ages) and not is_foreign(data.values):
        data = map_record(backend_for(ages).backend(ages).xp.asarray, data)
    ages = _checked_ages(ages, data.values, axis)
    register_pytrees()
    return ReferenceCurves(_tables(kernel, data, ages, settings, axis), settings, labels.analytes)


def _checked_ages(ages: CallerArray, values: CallerArray, axis: int) -> CallerArray:
    """In the library, the type and the rank of the values."""
    bk, subjects = backend_for(values).backend(values), values.shape[axis]
    ages = like_values(bk, ages, values, "age")
    if ages.shape == values.shape:
        return ages
    if ages.shape not in ((subjects,), (subjects, 1)):
        message = f"{spell('age')} must have one number for each of the {subjects} subjects"
        raise InputError(f"{message}, not the shape {tuple(ages.shape)}", "age")
    return bk.xp.reshape(ages, tuple(subjects if i == axis else 1 for i in range(values.ndim)))


def _tables(
    kernel: Kernel, data: Observations, ages: CallerArray, settings: Settings, axis: int
) -> Curves:
    values, home = data.values, backend_for(data.values)
    xp, padded = home.backend(values).xp, pad_empty(data, axis)
    if padded is not data:
        ages = pad_empty(Observations(xp.broadcast_to(ages, values.shape)), axis).values
    censoring = padded.lod, padded.uloq, padded.left_censored, padded.right_censored
    # With one more axis, a lone analyte's columns stay arrays.
    aged = map_record(lambda x: x[None, ...], AgedObservations(padded.values, ages, *censoring))
    found = home.run(kernel, aged, settings, axis + 1)
    if 0 in values.shape or values.shape[axis] < 2:  # the kernel counted the padding
        missing = values.shape[axis] - found.counts.n
        found = found._replace(counts=found.counts._replace(n_missing=missing))

    def as_table(x: CallerArray) -> CallerArray:
        x = xp.moveaxis(x, axis + 1, -1) if x.ndim > values.ndim else x[..., None]
        return x[(0, *map(slice, batch_shape(values, axis)), ...)]

    return map_record(as_table, found)

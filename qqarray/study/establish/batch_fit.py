"""Fit and screen a batch of samples, and give the outcome as table columns."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._arrays.columns import LIMITS, count_columns, interval_columns, limit_columns
from ..._arrays.gathering import gather
from ...api import reference_interval
from ...common.arrays import Columns, Floats, Mask, repeated
from ...common.declared import options_of
from ...core.base.observations import CensoredData, Observations
from ...core.base.settings import Settings
from ...core.default import default_rows, description_rows
from ...core.methods import DEFAULT_MODEL, interval_of, method_named
from ...core.rules.outliers import Fences, beyond, fence_rows
from ...core.sample.counts import with_counts
from ..backend_calls import interval_on_host, run_on_host
from ..records import Study

_GROSS_FENCES = ["gross_below", "gross_above", "error_below", "error_above"]
FENCES = [*Fences._fields, *_GROSS_FENCES]
"""In pairs: below, and then above."""
_SIGNED = "Zeros or negative values rule out Box-Cox, so the transform is glog."


def fit_samples(
    samples: CensoredData,
    settings: Settings,
    *,
    shape_param: float | None = None,
    bounds: tuple[float, float] | None = None,
    backend: str = "numpy",
) -> Columns:
    """One entry for each column of `samples`, which is padded with NaN.

    `flags` and `reason` are raw material for `status` and `note`, and the fences are for `outside`.
    """
    shape = {"shape_param": shape_param, "bounds": bounds}
    if settings.model == "indirect":
        # Among patients any result may be real, so nothing is screened.
        endless = np.full(samples.values.shape[1], np.inf)
        fences = {name: -endless if name.endswith("below") else endless for name in FENCES}
        return _named(samples, settings, backend, **shape) | fences
    if settings.model not in ("auto", DEFAULT_MODEL) or shape_param is not None or bounds:
        columns = _named(samples, settings, backend, **shape) | find_fences(samples)
    elif settings.inference == "published":
        columns = _published(samples, settings, backend) | find_fences(samples)
    else:
        columns = _default(samples, replace(settings, model=DEFAULT_MODEL), backend)
        if not settings.winsor:
            return columns
    return columns | _gross_fences(samples)


def _gross_fences(samples: CensoredData) -> Columns:
    """Under every model they are the default's."""
    kernel, settings = method_named(DEFAULT_MODEL).rows, Settings(DEFAULT_MODEL)
    details = run_on_host(kernel, _observed(samples), settings, "numpy").details
    return {name: np.array(getattr(details, name)) for name in _GROSS_FENCES}


def find_fences(samples: CensoredData) -> Columns:
    """The values beyond which Horn's method, and Dixon and Reed's, mark a result."""
    finite = samples._replace(values=np.where(np.isinf(samples.values), np.nan, samples.values))
    return _fence_columns(run_on_host(fence_rows, _observed(finite), Settings(), "numpy"))


def outside(samples: CensoredData, fences: Columns, rule: str) -> Mask:
    """The results that a rule marks: "horn", "dixon", "gross" or "error"."""
    return np.asarray(beyond(samples, fences[f"{rule}_below"], fences[f"{rule}_above"]))


def _default(samples: CensoredData, settings: Settings, backend: str) -> Columns:
    """The local limits, with the Box-Cox fit that describes each sample, and the outlier fences."""
    data = _observed(samples)
    if backend == "numpy":
        kernel = with_counts(default_rows)
        (estimate, described), counts = run_on_host(kernel, data, settings, backend)
    else:
        # The description takes longer to compile than the limits do, so it stays on the host.
        estimate = run_on_host(method_named(DEFAULT_MODEL).rows, data, settings, backend)
        described, counts = run_on_host(with_counts(description_rows), data, settings, "numpy")
    count, details = len(counts.n), estimate.details
    return (
        limit_columns(estimate.limits)
        | count_columns(counts)
        | {name: np.array(getattr(described, name)) for name in ["shape_param", "r", "pvalue"]}
        | {name: np.array(getattr(details, name)) for name in _GROSS_FENCES}
        | _method_columns(settings, count)
        | _fence_columns(described.fences)
    )


def _published(samples: CensoredData, settings: Settings, backend: str) -> Columns:
    """The paper's transform: Box-Cox, and where that cannot be, the nearest that can."""
    columns = _named(samples, replace(settings, model="boxcox"), backend)
    if (signed := (samples.measured <= 0).any(axis=0)).any():
        part = _named(samples.take(np.s_[:, signed]), replace(settings, model="glog"), backend)
        for name, values in (part | {"reason": _SIGNED}).items():
            columns[name] = np.array(columns[name])
            columns[name][signed] = values
    return columns


def _named(samples: CensoredData, settings: Settings, backend: str, **shape: Any) -> Columns:
    """By the model that `settings` names, through the public array function."""
    options = {name: getattr(settings, name) for name in options_of(Settings)} | shape
    interval = interval_on_host(samples.values, backend=backend, **options, **samples.masks)
    method = _method_columns(settings, samples.values.shape[1])
    return interval_columns(interval) | count_columns(interval.counts) | method


def _method_columns(settings: Settings, count: int) -> Columns:
    words = {"model": settings.model, "interval": interval_of(settings), "reason": ""}
    return {name: repeated(word, count) for name, word in words.items()}


def _observed(samples: CensoredData) -> Observations:
    return gather(samples.values, 0, **samples.masks)[0]


def _fence_columns(fences: tuple[Floats, ...]) -> Columns:
    """The largest float stands for no fence, so that an infinite result is always marked."""
    largest, columns = np.finfo(float).max, {}
    for name, fence in zip(Fences._fields, fences, strict=True):
        edge = -largest if name.endswith("below") else largest
        columns[name] = np.nan_to_num(fence, nan=edge, posinf=largest, neginf=-largest)
    return columns


def nonparametric_limits(study: Study, rows: np.ndarray) -> Columns:
    """The study's table, with the limits of these rows replaced. Their levels stay as they were."""
    names = [*LIMITS, *(f"{name}_qualifier" for name in LIMITS)]
    table = study.table | {name: study.table[name].copy() for name in names}
    levels = ["coverage", "confidence", "side"]
    rows_of: dict[tuple[Any, ...], list[int]] = {}
    for row in rows.tolist():
        rows_of.setdefault(tuple(table[name].item(row) for name in levels), []).append(row)
    for own, alike in rows_of.items():
        for batch, results, _ in study.samples.batches(np.array(alike)):
            options = dict(zip(levels, own, strict=True)) | results.masks
            found = interval_columns(reference_interval(results.values, "nonparametric", **options))
            for name in names:
                table[name][batch] = found[name]
    return table

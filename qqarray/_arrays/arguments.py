"""The plain options of a call: checked, with errors that name the argument and what it takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..common import InputError, spell
from ..common.declared import one_of, refusal
from ..core.base.settings import PREDICTION, Settings
from ..core.methods import interval_of, method_named, method_names
from ..core.models import MODELS
from .labels import Labels, axes_of, items_of

LINE_MODEL, ANY_MODEL = one_of(MODELS), one_of(method_names)


def shape_range(
    model: str, shape_param: Any, bounds: Any, labels: Labels | None = None
) -> dict[str, Any]:
    """The ends of the search, as arguments for `gather`. A fixed shape is a range of no width."""
    if shape_param is None and bounds is None:
        return {}
    if shape_param is not None and bounds is not None:
        raise InputError(f"give {spell('shape_param')} or {spell('bounds')}, not both", "bounds")
    name, labels = "bounds" if shape_param is None else "shape_param", labels or Labels()
    shape = MODELS[model].free_shape if model in MODELS else None
    if shape is None:
        raise InputError.of(
            name, f"does not apply to model {model!r}: name one with a shape, such as 'boxcox'"
        )
    ends = (shape_param, shape_param) if bounds is None else _ends(bounds, labels)
    low, high = (labels.per_analyte(end, name) for end in ends)
    if all(isinstance(x, np.ndarray) and x.dtype.kind in "iuf" for x in (low, high)):
        # In an array, NaN is the shape of an analyte whose own fit failed, and it fails again.
        if any(np.isinf(x).any() or (x.ndim == 0 and np.isnan(x)) for x in (low, high)):
            raise InputError.of(name, "must be finite")
        if (low < shape.least).any():
            least = "positive" if shape.least < 1 else f"{shape.least:g} or more"
            raise InputError.of(name, f"must be {least} for model {model!r}")
        if bounds is not None and (low >= high).any():
            raise refusal(name, "(low, high) with low below high", bounds)
    return {"shape_low": low, "shape_high": high}


def _ends(bounds: Any, labels: Labels) -> tuple[Any, Any]:
    axes = axes_of(bounds)
    pairs = items_of(bounds) if axes and labels.is_naming(axes[-1]) else bounds
    try:
        if not isinstance(pairs, Mapping):
            low, high = pairs
            return low, high
        ends = [(name, low, high) for name, (low, high) in pairs.items()]
    except (TypeError, ValueError):
        takes = "a pair (low, high), or one for each analyte by name"
        raise refusal("bounds", takes, bounds, wrong_type=True) from None
    return {name: low for name, low, _ in ends}, {name: high for name, _, high in ends}


def check_together(settings: Settings, censored: bool = False) -> Settings:
    """Refuse options that do not suit the model, or each other."""
    model, likelihood = settings.model, spell("criterion", "likelihood")
    if settings.criterion == "likelihood":
        if model not in MODELS or not MODELS[model].takes_likelihood:
            raise InputError(
                f"{likelihood} is for transforms, not for model {model!r}", "criterion"
            )
        if censored or settings.winsor:
            raise InputError(f"{likelihood} takes no censoring or winsorizing", "criterion")
    if settings.winsor and not method_named(model).takes_winsor:
        raise InputError.of("winsor", f"does not apply to model {model!r}, which fits no line")
    return check_interval(settings)


def check_interval(settings: Settings) -> Settings:
    """Refuse prediction limits where there are none. Every model takes `percentile`."""
    if settings.interval == PREDICTION and interval_of(settings) != PREDICTION:
        is_hazen = settings.model == "nonparametric"
        other = spell("percentile", "hazen") if is_hazen else spell("model", "indirect")
        message = f"{other} estimates percentiles: leave out {spell('interval', PREDICTION)}."
        raise InputError(message, "interval")
    return settings

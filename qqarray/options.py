"""The plain options of a call: checked, with errors that name the argument and what it takes."""

import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from .arrays import as_array
from .core.models import MODELS
from .core.pipeline import INFERENCES
from .core.settings import Settings


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return str(value)


def probability(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number between 0 and 1, not {value!r}")
    if not 0 < float(value) < 1:
        raise ValueError(f"{name} must be between 0 and 1 (such as 0.95), not {value!r}")
    return float(value)


def whole_number(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < 0:
        raise ValueError(f"{name} must not be negative, and is {value}")
    return int(value)


def winsor_amount(value: Any) -> int | float:
    takes = "winsor must be a count (an int, 0 or more) or a fraction (a float, below 0.5)"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{takes}, not {value!r}")
    if isinstance(value, numbers.Integral) and int(value) >= 0:
        return int(value)
    if not 0 <= float(value) < 0.5:
        raise ValueError(f"{takes}, not {value!r}")
    return float(value)


def shape_range(model: str, shape_param: Any, bounds: Any) -> dict[str, Any]:
    """The ends of the search, as arguments for `gather`. A fixed shape is a range of no width."""
    if shape_param is None and bounds is None:
        return {}
    if shape_param is not None and bounds is not None:
        raise ValueError("give shape_param or bounds, not both")
    name = "bounds" if shape_param is None else "shape_param"
    shape = MODELS[model].shape if model in MODELS else None
    if shape is None:
        raise ValueError(f"{name} does not apply to model {model!r}, which has no shape parameter")
    try:
        low, high = (shape_param, shape_param) if bounds is None else bounds
    except (TypeError, ValueError):
        raise TypeError(f"bounds must be a pair (low, high), not {bounds!r}") from None
    low, high = as_array(low, name), as_array(high, name)
    if all(isinstance(x, np.ndarray) and x.dtype.kind in "iuf" for x in (low, high)):
        # In an array, NaN is the shape of an analyte whose own fit failed, and it fails again.
        if any(np.isinf(x).any() or (x.ndim == 0 and np.isnan(x)) for x in (low, high)):
            raise ValueError(f"{name} must be finite")
        if (low < shape.least).any():
            least = "positive" if shape.least < 1 else f"{shape.least:g} or more"
            raise ValueError(f"{name} must be {least} for model {model!r}")
        if bounds is not None and (low >= high).any():
            raise ValueError(f"bounds must be (low, high) with low below high, not {bounds!r}")
    return {"shape_low": low, "shape_high": high}


def fit_settings(
    model: str, winsor: Any, shape_param: Any, criterion: Any, inference: Any, censored: bool
) -> Settings:
    settings = Settings(
        model,
        winsor_amount(winsor),
        shape_param is not None,
        choice("criterion", criterion, ("qq", "likelihood")),
        choice("inference", inference, INFERENCES),
    )
    if settings.criterion == "likelihood":
        if model not in MODELS or MODELS[model].scores is not None:
            raise ValueError(f"criterion='likelihood' is for transforms, not for model {model!r}")
        if censored or settings.winsor:
            raise ValueError("criterion='likelihood' takes no censoring or winsorizing: use 'qq'")
    if model not in MODELS and settings.winsor:
        raise ValueError(f"winsor does not apply to model {model!r}, which fits no line")
    return settings

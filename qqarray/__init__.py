"""Reference intervals by quantile-quantile regression, for thousands of analytes at once."""

import importlib
from typing import TYPE_CHECKING, Any

from .common.version import __version__ as __version__

if TYPE_CHECKING:
    from .api import (
        fit as fit,
        normal_scores as normal_scores,
        qq_points as qq_points,
        reference_interval as reference_interval,
    )
    from .backends.threads import (
        get_num_threads as get_num_threads,
        set_num_threads as set_num_threads,
    )
    from .core.base.status import Status as Status
    from .core.sample.order import QQPoints as QQPoints
    from .curves import ReferenceCurves as ReferenceCurves, reference_curves as reference_curves
    from .results import (
        ConfidenceInterval as ConfidenceInterval,
        Fit as Fit,
        ReferenceInterval as ReferenceInterval,
    )
    from .tables import (
        inspect as inspect,
        reference_table as reference_table,
        score as score,
        verify as verify,
    )

# Each name is loaded when first asked for. So arrays need no pandas, and the command is ready for
# Ctrl-C before NumPy loads.
_NAMES = {
    "api": ["fit", "normal_scores", "qq_points", "reference_interval"],
    "backends.threads": ["get_num_threads", "set_num_threads"],
    "core.base.status": ["Status"],
    "core.sample.order": ["QQPoints"],
    "curves": ["ReferenceCurves", "reference_curves"],
    "results": ["ConfidenceInterval", "Fit", "ReferenceInterval"],
    "tables": ["inspect", "reference_table", "score", "verify"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
_MODULES = ("api", "backends", "core", "r", "report", "results")

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        home = importlib.import_module(f".{_HOMES[name]}", __name__)
        return globals().setdefault(name, getattr(home, name))
    if name in _MODULES:
        if name == "core":
            importlib.import_module(".core.models", __name__)
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

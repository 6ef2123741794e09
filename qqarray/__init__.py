"""Reference intervals by quantile-quantile regression, for thousands of analytes at once."""

import importlib
from typing import TYPE_CHECKING, Any

from .common.version import __version__ as __version__

if TYPE_CHECKING:
    from .api import fit as fit
    from .api import normal_scores as normal_scores
    from .api import qq_points as qq_points
    from .api import reference_interval as reference_interval
    from .backends.threads import get_num_threads as get_num_threads
    from .backends.threads import set_num_threads as set_num_threads
    from .core.base.status import Status as Status
    from .core.sample.order import QQPoints as QQPoints
    from .curves import ReferenceCurves as ReferenceCurves
    from .curves import reference_curves as reference_curves
    from .results import ConfidenceInterval as ConfidenceInterval
    from .results import Fit as Fit
    from .results import ReferenceInterval as ReferenceInterval
    from .tables import inspect as inspect
    from .tables import reference_table as reference_table
    from .tables import score as score
    from .tables import verify as verify

# Each name is loaded when first asked for. So arrays need no pandas, and the command is ready for
# Ctrl-C before NumPy loads.
_HOMES = {
    "ConfidenceInterval": "results",
    "Fit": "results",
    "QQPoints": "core.sample.order",
    "ReferenceCurves": "curves",
    "ReferenceInterval": "results",
    "Status": "core.base.status",
    "fit": "api",
    "get_num_threads": "backends.threads",
    "inspect": "tables",
    "normal_scores": "api",
    "qq_points": "api",
    "reference_curves": "curves",
    "reference_interval": "api",
    "reference_table": "tables",
    "score": "tables",
    "set_num_threads": "backends.threads",
    "verify": "tables",
}
_MODULES = ("api", "backends", "core", "r", "report", "results")

__all__ = list(_HOMES)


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

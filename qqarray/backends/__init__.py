"""All that knows one array library from another.

Each backend module has a `BACKEND` for the core, and `run(kernel, data, settings, axis)`, which
lays the arrays of a call out as rows, runs a kernel on them, and restores the batch's shape.
"""

import importlib
from types import ModuleType

import array_api_compat
import numpy as np

from ..core.backend import Array


def backend_for(*arrays: Array) -> ModuleType:
    """The backend of the first array that is not NumPy's; failing that, NumPy's own."""
    name = "numpy"
    for array in arrays:
        if array is not None and not isinstance(array, np.ndarray | np.generic):
            name = "jax" if array_api_compat.is_jax_array(array) else "standard"
            break
    return importlib.import_module(f"{__name__}.{name}_backend")

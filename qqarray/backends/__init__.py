"""All that knows one array library from another.

Each backend module has a `BACKEND` for the core, and `run(kernel, data, settings, axis)`, which
lays the arrays of a call out as rows, runs a kernel on them, and restores the batch's shape.
"""

import importlib
from types import ModuleType

import array_api_compat
import numpy as np

from ..core.base.backend import Array


def backend_for(*arrays: Array) -> ModuleType:
    """The backend of the first array that is not NumPy's; failing that, NumPy's own."""
    foreign = (x for x in arrays if x is not None and not isinstance(x, np.ndarray | np.generic))
    return importlib.import_module(f"{__name__}.{_module(next(foreign, None))}")


def _module(array: Array | None) -> str:
    if array is None:
        return "numpy.runner"
    if array_api_compat.is_jax_array(array):
        return "jax.runner"
    if array_api_compat.is_torch_array(array):
        return "torch"
    if array_api_compat.is_dask_array(array):
        raise TypeError(
            "Dask arrays are not supported, since the searches must see their values. Pass "
            "x.compute(), or call qqarray inside map_blocks, with each analyte whole in one chunk."
        )
    return "standard"

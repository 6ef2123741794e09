"""Host arrays in and out, on the backend of one's choice: for tables, the command line and R."""

import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays.arguments import shape_range
from .._arrays.conversion import as_array
from .._arrays.gathering import gather
from ..api import fit, reference_interval, run
from ..backends.records import BLOCK_VALUES, SMALL_CALL, Kernel, map_record
from ..core.base.observations import Observations
from ..core.base.settings import BACKEND_NAME, Settings
from ..curves import ReferenceCurves, reference_curves
from ..results import Fit, ReferenceInterval

_FEWEST_SUBJECTS, _FEWEST_VALUES = 128, 2**20
_MOST_SMALL_CALLS = 16
"""A table that this many small calls cover is done before a quicker program could be compiled."""
_PER_VALUE = ("lod", "uloq", "left_censored", "right_censored")


def run_on_host(kernel: Kernel, data: Observations, settings: Settings, backend: str) -> Any:
    """A kernel's results as NumPy arrays, from what `gather` makes of (subjects, analytes).

    On JAX, the kernel sees missing values after the last subject.
    """
    if not _uses_jax(backend, data.values):
        return run(kernel, data, settings, 0)
    return _in_chunks(lambda chunk: run(kernel, chunk, settings, 0), data)


def fit_on_host(x: Any, model: str, *, backend: str = "numpy", **options: Any) -> Fit:
    """`fit` for a host array of shape (subjects, analytes), with NumPy results."""
    if not _uses_jax(backend, x):
        return fit(x, model, **options)
    return _call_in_chunks(fit, x, model, options)


def interval_on_host(
    x: Any, model: str, *, backend: str = "numpy", **options: Any
) -> ReferenceInterval:
    """`reference_interval` for a host array of shape (subjects, analytes), with NumPy results."""
    if not _uses_jax(backend, x):
        return reference_interval(x, model, **options)
    interval = _call_in_chunks(reference_interval, x, model, options)
    return replace(interval, counts=interval.counts._replace(n_missing=len(x) - interval.counts.n))


def keep_compiled_programs() -> None:
    """Have JAX keep what it compiles in the user's cache folder. For the command, not the library.

    A folder that the user has given JAX is left as it is. Where none can be made, nothing is kept.
    """
    config = _import_jax().config
    if config.jax_compilation_cache_dir is not None:
        return
    try:
        folder = _cache_folder() / "qqarray"
        # JAX runs what it finds there, so nobody else may write to it.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        config.update("jax_compilation_cache_dir", str(folder))
        config.update("jax_persistent_cache_min_compile_time_secs", 0.0)


def _cache_folder() -> Path:
    if given := os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME"):
        return Path(given)
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")


def curves_on_host(x: Any, age: Any, backend: str = "numpy", **options: Any) -> ReferenceCurves:
    """`reference_curves` for host arrays, with NumPy results."""
    if not _uses_jax(backend, x):
        return reference_curves(x, age, **options)
    jax = _import_jax()
    with jax.enable_x64(True):
        return jax.device_get(reference_curves(jax.device_put(as_array(x, "x")), age, **options))


def _import_jax() -> Any:
    try:
        import jax
    except ImportError:
        raise ImportError(
            "The jax backend needs JAX: run `pip install jax`, or `pip install 'jax[cuda13]'` "
            "for an NVIDIA GPU."
        ) from None
    return jax


def _uses_jax(backend: str, x: Any) -> bool:
    if BACKEND_NAME.check("backend", backend) == "numpy":
        return False
    _import_jax()
    return np.size(x) > 0


def _call_in_chunks(
    function: Callable[..., Any], x: Any, model: str, options: dict[str, Any]
) -> Any:
    """`fit` or `reference_interval`, with the options that go by analyte cut to each chunk."""
    x = as_array(x, "x")
    if x.ndim != 2 or options.get("axis", 0) != 0:
        raise ValueError("x must be of shape (subjects, analytes) to be fed to a device in chunks")
    shapes = shape_range(model, options.get("shape_param"), options.get("bounds"))
    data, _ = gather(x, 0, **{name: options.get(name) for name in _PER_VALUE}, **shapes)

    def call(chunk: Observations) -> Any:
        given = {name: getattr(chunk, name) for name in _PER_VALUE}
        if options.get("shape_param") is not None:
            given["shape_param"] = chunk.shape_low[0]
        elif shapes:
            given["bounds"] = chunk.shape_low[0], chunk.shape_high[0]
        return function(chunk.values, model, **(options | given))

    return _in_chunks(call, data)


def _in_chunks(compute: Callable[[Observations], Any], data: Observations) -> Any:
    """`compute` on JAX's device, some analytes at a time, with the results joined on the host."""
    jax, analytes = _import_jax(), data.values.shape[1]
    parts: list[Any] = []
    with jax.enable_x64(True):
        for chunk in _chunks(_with_plain_limits(data)):
            parts.append(compute(jax.device_put(chunk)))
            # The device has its next chunk before the host waits for the last. Sending more ahead
            # would only fill its memory.
            parts[-2:-1] = jax.device_get(parts[-2:-1])
    return jax.tree.map(lambda *arrays: np.concatenate(arrays, axis=-1)[..., :analytes], *parts)


def chunk_shape(subjects: int, analytes: int) -> tuple[int, int]:
    """One of a few shapes, so that tables of about the same size share a compiled program."""
    height = max(_power_of_two(subjects), _FEWEST_SUBJECTS)
    values = min(max(_power_of_two(height * analytes), _FEWEST_VALUES), BLOCK_VALUES)
    is_small = height * analytes <= _MOST_SMALL_CALLS * SMALL_CALL
    return height, max((SMALL_CALL if is_small else values) // height, 1)


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


def _with_plain_limits(data: Observations) -> Observations:
    """Masks as limits, where each analyte has one on a side: half as much is then compiled."""
    if data.lod is not None or data.uloq is not None:
        return data
    x, limits = data.values, {}
    for name, mask, sign in (("lod", data.left_censored, 1), ("uloq", data.right_censored, -1)):
        if mask is None:
            continue
        inward = sign * data.values
        limit = np.max(np.where(mask, inward, -np.inf), axis=0, keepdims=True)
        if np.where(mask, (inward != limit) | np.isinf(inward), inward < limit).any():
            return data
        x, limits[name] = np.where(mask, -sign * np.inf, x), sign * limit
    return data._replace(values=x, left_censored=None, right_censored=None, **limits)


def _chunks(data: Observations) -> Iterator[Observations]:
    """Each is filled up with missing values."""
    subjects, analytes = data.values.shape
    height, width = chunk_shape(subjects, analytes)
    for start in range(0, analytes, width):

        def part(x: np.ndarray, start: int = start) -> np.ndarray:
            whole = x is data.values or x.dtype == bool or len(x) > 1
            x = np.broadcast_to(x, (subjects if whole else 1, analytes))[:, start : start + width]
            padding = (0, height - subjects if whole else 0), (0, width - x.shape[1])
            return np.pad(x, padding, constant_values=False if x.dtype == bool else np.nan)

        yield map_record(part, data)

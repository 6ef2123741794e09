"""The array arguments of a call: checked, and brought to one library, type and rank."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import array_api_compat
import numpy as np

from ..backends import backend_for
from ..backends.records import batch_shape
from ..common import InputError, OptionTypeError, spell
from ..common.declared import refusal
from ..core.base.backend import Array, Backend, CallerArray
from ..core.base.observations import Observations
from .conversion import as_array, as_written, narrow_columns
from .labels import Labels

_LIMITS, _MASKS = ("lod", "uloq"), ("left_censored", "right_censored")


def _namespace(x: Array) -> Any:
    return np if isinstance(x, np.ndarray) else array_api_compat.array_namespace(x)


def _require_numbers(x: Array, name: str) -> None:
    if not _namespace(x).isdtype(x.dtype, ("integral", "real floating")):
        hint = "; reference_table reads text such as '<0.5'" if name == "x" else ""
        raise OptionTypeError.of(name, f"must hold real numbers, not {x.dtype}{hint}")


def like_values(bk: Backend, x: Array, like: Array, name: str) -> Array:
    """Numbers in the library, on the device and of the float type of `like`."""
    _require_numbers(x, name)
    with np.errstate(over="ignore"):
        return bk.constant(x, like) if isinstance(x, np.ndarray) else bk.xp.astype(x, like.dtype)


def _floats(xp: Any, x: Array) -> Array:
    if xp.isdtype(x.dtype, "integral"):
        return xp.astype(x, xp.asarray(0.0).dtype)
    return xp.astype(x, xp.float32 if xp.finfo(x.dtype).bits <= 32 else xp.float64, copy=False)


def _require_shape(x: Array, shape: tuple[int, ...], name: str, takes: str) -> None:
    sizes = zip(reversed(x.shape), reversed(shape), strict=False)
    if x.ndim > len(shape) or any(given not in (1, wanted) for given, wanted in sizes):
        raise InputError.of(name, f"must be {takes}, not of shape {tuple(x.shape)}")


def gather(x: Any, axis: int, **optional: Any) -> tuple[Observations, int]:
    """The arrays of a call, each of the rank of the values, and the axis as a positive number."""
    values = as_array(x, "x")
    _require_numbers(values, "x")
    if values.ndim == 0:
        raise InputError("x must be an array of subjects' values, not a single number", "x")
    if isinstance(axis, bool) or not hasattr(axis, "__index__"):
        raise refusal("axis", "a whole number", axis, wrong_type=True)
    if not -values.ndim <= axis < values.ndim:
        raise refusal("axis", f"from {-values.ndim} to {values.ndim - 1}", axis)
    axis = operator.index(axis) % values.ndim

    labels = Labels.of(x, axis)
    given = {
        name: (labels.mask if name in _MASKS else labels.limit)(a, name)
        for name, a in optional.items()
        if a is not None and not (isinstance(a, Mapping) and not a)
    }
    leader = next((a for a in (values, *given.values()) if not isinstance(a, np.ndarray)), values)
    bk = backend_for(leader).backend(leader)
    held = values if leader is values else bk.xp.asarray(values)
    values, arrays = _floats(bk.xp, held), {}
    for name, a in given.items():
        if name in _MASKS:
            arrays[name] = _as_mask(bk, a, values, name)
        elif name in _LIMITS:
            limit = _broadcastable(bk, _as_limit(bk, a, held, values, name), values, axis, name)
            arrays[name] = _in_narrow_columns(limit, x, values)
        else:
            shape = like_values(bk, a, values, "shape_param")
            arrays[name] = _broadcastable(bk, shape, values, axis, "shape_param")
    data = Observations(values, **arrays)
    _refuse_contradictions(data)
    return data, axis


def _as_mask(bk: Backend, mask: Array, values: CallerArray, name: str) -> Array:
    if not _namespace(mask).isdtype(mask.dtype, "bool"):
        raise OptionTypeError.of(name, f"must be a boolean mask, not of type {mask.dtype}")
    shape = tuple(values.shape)
    if mask.ndim != values.ndim:
        raise InputError.of(name, f"must have x's shape {shape}, not {tuple(mask.shape)}")
    _require_shape(mask, shape, name, f"a mask of x's shape {shape}")
    return bk.constant(mask, values[..., :0] > 0) if isinstance(mask, np.ndarray) else mask


def _as_limit(bk: Backend, limit: Array, held: Array, values: Array, name: str) -> Array:
    """A limit equals a value that was written with the same digits, whatever their float types."""
    _require_numbers(limit, name)
    if isinstance(limit, np.ndarray):
        limit = as_written(limit, np.float64)
    else:
        limit = as_written(limit, values.dtype)
    if held.dtype != values.dtype and bk.xp.isdtype(held.dtype, "real floating"):
        limit = like_values(bk, limit, held, name)
    return like_values(bk, limit, values, name)


def _in_narrow_columns(limit: CallerArray, x: Any, values: Array) -> Array:
    """A frame's float32 columns were widened by their digits, and so must their limits be."""
    for dtype, columns in narrow_columns(x).items():
        if isinstance(values, np.ndarray) and values.dtype != dtype:
            with np.errstate(over="ignore"):
                narrowed = as_written(limit.astype(dtype), values.dtype)
            limit = narrowed if columns is ... else np.where(columns, narrowed, limit)
    return limit


def _broadcastable(bk: Backend, a: Array, values: Array, axis: int, name: str) -> Array:
    """One number, one for each analyte or (for a limit) one for each value, in the values' rank."""
    shape, batch = tuple(values.shape), batch_shape(values, axis)
    takes = f"a number, or one per analyte {batch}"
    takes += f", or one per value {shape}" if name in _LIMITS else ", as must each end of bounds"
    if name in _LIMITS and a.ndim == values.ndim:
        _require_shape(a, shape, name, takes)
        return a
    _require_shape(a, batch, name, takes)
    padded = (*(1,) * (len(batch) - a.ndim), *a.shape)
    return bk.xp.reshape(a, (*padded[:axis], 1, *padded[axis:]))


def _refuse_contradictions(data: Observations) -> None:
    """Only NumPy arrays are looked into: a device would stall, and a tracer has no values."""
    if not isinstance(data.values, np.ndarray):
        return
    if data.lod is not None and data.uloq is not None and (data.lod > data.uloq).any():
        raise InputError.of("lod", f"must not be above {spell('uloq')}")
    left, right = data.left_censored, data.right_censored
    if left is not None and right is not None and (left & right).any():
        message = f"{' and '.join(map(spell, _MASKS))} must not mark the same entry"
        raise InputError(message, "left_censored")


def pad_empty(data: Observations, axis: int) -> Observations:
    shape = data.values.shape
    wanted = tuple(max(size, 2 if i == axis else 1) for i, size in enumerate(shape))
    if wanted == tuple(shape):
        return data
    bk = backend_for(data.values).backend(data.values)

    def pad(x: Array, fill: float) -> Array:
        filler = bk.constant(np.full(wanted, fill), x)
        if 0 in shape:
            return filler
        index = tuple(slice(1 if i == axis else None) for i in range(x.ndim))
        return bk.xp.concat([bk.xp.broadcast_to(x, shape), filler[index]], axis=axis)

    fills = {"values": math.nan, "left_censored": False, "right_censored": False}
    given = {name: x for name, x in data._asdict().items() if x is not None}
    short = [name for name, x in given.items() if name in fills or 0 in x.shape]
    return data._replace(**{name: pad(given[name], fills.get(name, 1.0)) for name in short})

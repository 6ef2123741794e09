"""Whatever the caller holds, as an array: lists, masked arrays, frames, and back to the host."""

import math
from typing import Any

import array_api_compat
import numpy as np

from ..common import OptionTypeError, quoted, spell
from ..core.base.backend import CallerArray

# The narrow float types, as pandas, polars and Arrow name them.
_NARROW_FLOATS = {
    **dict.fromkeys(["float32", "float[pyarrow]", "float"], np.float32),
    **dict.fromkeys(["float16", "halffloat[pyarrow]", "halffloat"], np.float16),
}
_PLAIN_CELLS = {float, int, bool, type(None), np.float64, np.int64, np.bool_}
_POWERS_OF_TEN = [float(10**power) for power in range(39)]


def is_foreign(x: Any) -> bool:
    return array_api_compat.is_array_api_obj(x) and not isinstance(x, np.ndarray | np.generic)


def as_array(x: Any, name: str) -> CallerArray:
    """An array-API array as it is; anything else as a NumPy array, with NaN where missing."""
    if is_foreign(x):
        return x
    try:
        return _numbers(x)
    except (TypeError, ValueError, AttributeError) as error:
        message = f"{spell(name)} must be a rectangular array of numbers: {error}"
        if (column := _first_unreadable(x)) is not None:
            message += f", in the column {quoted(column)}. Leave it out, or use reference_table"
        raise OptionTypeError(message, name) from None


def _first_unreadable(frame: Any) -> Any:
    for column in frame.columns if hasattr(frame, "shape") and hasattr(frame, "columns") else ():
        try:
            if _numbers(frame[column]).dtype.kind not in "biuf":
                return column
        except (TypeError, ValueError):
            return column
    return None


def _numbers(x: Any) -> np.ndarray:
    if _is_nested(x):
        parts = [_numbers(part) for part in x]
        widest = np.result_type(*{part.dtype for part in parts})
        return np.asarray([as_written(part, widest) for part in parts])
    array = np.asarray(x)
    if array.dtype == object:
        # pandas's own missing value has no float.
        try:
            array = array.astype(float)
        except TypeError:
            cells = [np.nan if _is_missing(cell) else cell for cell in array.flat]
            array = np.asarray(cells, dtype=float).reshape(array.shape)
    if isinstance(x, np.ma.MaskedArray) and array.dtype.kind in "biuf":
        return np.where(np.ma.getmaskarray(x), False if array.dtype == bool else np.nan, array)
    for dtype, columns in narrow_columns(x).items():
        if array.dtype.kind == "f" and array.dtype != dtype:
            array = array.copy()
            array[..., columns] = as_written(array[..., columns].astype(dtype), array.dtype)
    return array


def as_mask(x: Any, name: str) -> CallerArray:
    """Booleans. A missing entry marks nothing, as when pandas or polars filters by it."""
    if is_foreign(x):
        return x
    try:
        return _booleans(x)
    except (TypeError, ValueError) as error:
        raise OptionTypeError.of(name, f"must be a boolean mask: {error}") from None


def _booleans(x: Any) -> np.ndarray:
    if x is np.ma.masked:
        return np.asarray(False)
    if _is_nested(x):
        return np.asarray([_booleans(part) for part in x])
    array = np.asarray(x.filled(False) if isinstance(x, np.ma.MaskedArray) else x)
    if array.dtype != bool and isinstance(x, list | tuple):
        array = np.asarray(x, dtype=object)  # or NaN would make floats of the rest
    if array.dtype != object:
        return array
    cells = [False if _is_missing(cell) else cell for cell in array.flat]
    return np.asarray(cells).reshape(array.shape)


def _is_nested(x: Any) -> bool:
    return isinstance(x, list | tuple) and not set(map(type, x)) <= _PLAIN_CELLS


def _is_missing(cell: Any) -> bool:
    is_nan = isinstance(cell, float) and math.isnan(cell)
    return cell is None or is_nan or type(cell).__name__ == "NAType"


def narrow_columns(x: Any) -> dict[type, Any]:
    """Where a frame's float32 and float16 columns are, by type. A series is one whole column."""
    if isinstance(x, np.ndarray) or is_foreign(x):
        return {}
    if hasattr(x, "dtype"):
        narrow = _NARROW_FLOATS.get(str(x.dtype).lower())
        return {narrow: ...} if narrow else {}
    dtypes = list(x.schema.types if hasattr(x, "column_names") else getattr(x, "dtypes", []))
    narrowed = {dtype: _NARROW_FLOATS.get(str(dtype).lower()) for dtype in set(dtypes)}
    present = set(filter(None, narrowed.values()))
    return {narrow: np.array([narrowed[each] is narrow for each in dtypes]) for narrow in present}


def as_written(x: CallerArray, dtype: Any) -> CallerArray:
    """Floats in a wider type, as the shortest decimals that they stand for. Others are unchanged.

    >>> as_written(np.float32([0.7, 3.6]), np.float64).tolist(), float(np.float32(0.7))
    ([0.7, 3.6], 0.699999988079071)
    """
    xp = array_api_compat.array_namespace(x)
    if not all(xp.isdtype(each, "real floating") for each in (x.dtype, dtype)):
        return x
    if xp.finfo(x.dtype).bits >= xp.finfo(dtype).bits:
        return x
    with np.errstate(all="ignore"):
        best = wide = xp.astype(x, dtype)
        powers = xp.asarray(_POWERS_OF_TEN, dtype=dtype, device=array_api_compat.device(x))
        ordinary = xp.isfinite(wide) & (wide != 0)
        exponent = xp.floor(xp.log10(xp.abs(xp.where(ordinary, wide, 1.0))))

        def ten_to(power: CallerArray) -> CallerArray:
            index = xp.astype(xp.clip(power, 0.0, len(_POWERS_OF_TEN) - 1.0), xp.int32)
            return xp.reshape(xp.take(powers, xp.reshape(index, (-1,))), x.shape)

        # Any decimal of `kept` digits survives the narrow type, and 3 more digits name any float.
        kept = int(-np.log10(float(xp.finfo(x.dtype).eps)))
        for digits in range(kept + 3, kept - 1, -1):
            up, down = ten_to(digits - 1 - exponent), ten_to(exponent + 1 - digits)
            rounded = xp.round(wide * up / down) * down / up
            best = xp.where(xp.astype(rounded, x.dtype) == x, rounded, best)
    return best


def to_host(x: CallerArray) -> np.ndarray:
    """The values of any library's array, from any device, without their gradients."""
    if array_api_compat.is_torch_array(x):
        return np.asarray(x.detach().cpu())
    # A JAX array may lie on several devices, which DLPack cannot take.
    if is_foreign(x) and not array_api_compat.is_jax_array(x):
        return np.from_dlpack(x, device="cpu")
    return np.asarray(x)

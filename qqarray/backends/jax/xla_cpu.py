"""Operations on rows, in forms that XLA's CPU compiler turns into vector instructions.

It vectorises elementwise arithmetic along the last axis, and little else: its own sort, running
sums and float64 logarithms take one value at a time. The forms here are two to six times quicker
on rows of 120 values, but slower to compile, so small arrays and long rows keep XLA's own.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ...core.base.backend import Backend, CallerArray
from . import rows as jax_rows
from .operations import BACKEND as GENERAL
from .operations import sort_by_keys

_LANES = 8
"""Two vectors of float64, or one of float32."""
_GROUP_VALUES = 2**15
"""The work in one turn of `per_group`, which stays in the processor's cache."""
_MOST_FOLDS = 32
"""XLA rewrites a longer reduction as a tree, which it does not vectorise."""


@cache
def hasty_options() -> dict[str, Any]:
    """Those that this XLA knows, of the options that compile five times as fast.

    The program is then slower, but a small call still takes only some hundredths of a second.
    """
    options: dict[str, Any] = {
        "xla_backend_optimization_level": 0,
        "xla_cpu_use_fusion_emitters": False,
    }
    nothing = jax.jit(lambda: None).lower()
    while options:
        try:
            nothing.compile(options)
            break
        except jax.errors.JaxRuntimeError:
            options.popitem()
    return options


def _worth_it(x: CallerArray) -> bool:
    return x.ndim > 1 and x.shape[-1] >= 2 * _LANES and x.size >= _LANES * x.shape[-1]


def _apart(function: Callable[..., CallerArray]) -> Callable[..., CallerArray]:
    """The function in a loop of its own, which XLA cannot merge with its neighbours' loops.

    Merged, a gather makes the whole loop scalar, and cheap work is repeated for each use. A branch
    is the one boundary that the CPU compiler keeps.
    """
    function = jax.jit(function)

    def call(*arrays: CallerArray) -> CallerArray:
        unused = jax.eval_shape(function, *arrays)
        always = lax.optimization_barrier(True)
        return lax.cond(always, function, lambda *_: jnp.zeros_like(unused), *arrays)

    return call


@cache
def _network(width: int) -> np.ndarray:
    """Each place's partner at each stage of Batcher's merge exchange (Knuth, Algorithm 5.2.2M)."""
    place, stages = np.arange(width), []
    p = top = 1 << (width - 1).bit_length() - 1
    while p:
        q, r, d = top, 0, p
        while d:
            low = place[(place & p == r) & (place + d < width)]
            stages.append(place.copy())
            stages[-1][low], stages[-1][low + d] = low + d, low
            q, r, d = q // 2, p, q - p
        p //= 2
    return np.array(stages + [place] * (len(stages) % 2), np.int32).reshape(-1, 2, width)


def _network_sort(keys: CallerArray) -> CallerArray:
    """Sort rows of integers side by side, with the same comparisons for all."""
    width = keys.shape[-1]
    if not _worth_it(keys):
        return lax.sort(keys, is_stable=False)

    # Two stages a turn, so that each can write where the other has read, with no copy.
    def two_stages(x: CallerArray, partners: CallerArray) -> tuple[CallerArray, None]:
        return _exchange(_apart(_exchange)(x, partners[0]), partners[1]), None

    columns = lax.scan(two_stages, keys.reshape(-1, width).T, _network(width))[0]
    return columns.T.reshape(keys.shape)


def _exchange(columns: CallerArray, partner: CallerArray) -> CallerArray:
    other = columns.at[partner].get(mode="promise_in_bounds", wrap_negative_indices=False)
    takes_less = jnp.arange(len(partner), dtype=partner.dtype) < partner
    return jnp.where((other < columns) == takes_less[:, None], other, columns)


def _take_along(rows: CallerArray, index: CallerArray) -> CallerArray:
    wide = index.shape[-1] >= 2 * _LANES
    return (_apart(GENERAL.take_along) if wide else GENERAL.take_along)(rows, index)


@partial(jax.jit, static_argnums=(0, 1))
def _running(operation: Callable[..., Any], native: Callable[..., Any], x: CallerArray) -> Any:
    """A subject at a time, for all rows side by side."""
    if not _worth_it(x):
        return native(x)
    at = partial(lax.dynamic_index_in_dim, allow_negative_indices=False)

    def advance(i: CallerArray, columns: CallerArray) -> CallerArray:
        new = operation(at(columns, i - 1), at(columns, i))
        return lax.dynamic_update_index_in_dim(columns, new, i, 0, allow_negative_indices=False)

    return lax.fori_loop(1, x.shape[-1], advance, x.reshape(-1, x.shape[-1]).T).T.reshape(x.shape)


@jax.jit
def _row_sum(x: CallerArray) -> CallerArray:
    folds = x.shape[-1] // _LANES
    if not _worth_it(x) or folds > _MOST_FOLDS:
        return jnp.sum(x, axis=-1, keepdims=True, dtype=x.dtype)
    folded = x[..., : folds * _LANES].reshape(*x.shape[:-1], folds, _LANES)
    # A plain sum would go to a library, whose input must first be written out.
    lanes = lax.reduce(folded, np.zeros((), x.dtype), lambda a, b: a - (-b), (x.ndim - 1,))
    total = partial(jnp.sum, axis=-1, keepdims=True, dtype=x.dtype)
    return total(lanes) + total(x[..., folds * _LANES :])


def _count_true(mask: CallerArray) -> CallerArray:
    return _row_sum(mask.astype(jnp.int32))[..., 0]


def _sum(x: CallerArray, axis: Any = None, keepdims: bool = False, **options: Any) -> CallerArray:
    if axis == -1 and keepdims and not options and jnp.issubdtype(x.dtype, jnp.floating):
        return _row_sum(x)
    return jnp.sum(x, axis=axis, keepdims=keepdims, **options)


def _extreme(
    of_two: Callable[..., Any], native: Callable[..., Any], x: CallerArray, **options: Any
) -> CallerArray:
    if options == {"axis": 0} and len(x) <= _LANES:
        return reduce(of_two, list(x))
    return native(x, **options)


# Each function below ends in a division. XLA takes that as dear, and so does not repeat the whole
# function for each use of its result.
_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
"""log 2 in two parts. The first has 32 bits, so its whole multiples are exact."""
_ONE, _ROOT_HALF, _TWO_TO_52 = np.array([1, 0.5**0.5, 2.0**52]).view(np.int64).tolist()


def _log_given(x: CallerArray, x_less_one: CallerArray) -> CallerArray:
    """With x = 2ᵏ (1 + f) and s = f / (2 + f), log x = k log 2 + 2 atanh s, by its Padé form."""
    bits = lax.bitcast_convert_type(x, jnp.int64) + (_ONE - _ROOT_HALF)
    k = lax.bitcast_convert_type((bits >> 52) | _TWO_TO_52, x.dtype) - (2.0**52 + 1023)
    f = lax.bitcast_convert_type((bits & (2**52 - 1)) + _ROOT_HALF, x.dtype) - 1
    f = jnp.where(k == 0, x_less_one, f)
    s = f / (2 + f)
    z = s * s
    above = 225225 - z * (345345 - z * (147455 - z * 15159))
    below = 225225 - z * (420420 - z * (242550 - z * (44100 - z * 1225)))
    above = 2 * s * above + k * math.log(2) * below
    special = jnp.where(x == 0, -math.inf, jnp.where(x > 0, x, math.nan))
    return jnp.where((x > 0) & (x < math.inf), above, special) / below


def _expm1(x: CallerArray) -> CallerArray:
    """With x = k log 2 + r, exp x = 2ᵏ exp r, by the Padé form of exp r."""
    x = jnp.clip(x, -40.0, 710.0)
    k = jnp.round(x * (1 / math.log(2)))
    r = x - k * _LOG_2_HIGH - k * _LOG_2_LOW
    half = lax.bitcast_convert_type(
        lax.bitcast_convert_type(k + (2.0**52 + 1022), jnp.int64) << 52, x.dtype
    )
    z = r * r
    odd = r * (1 / 2 + z * (1 / 66 + z * (1 / 15840)))
    below = 1 + z * (5 / 44 + z * (1 / 792 + z * (1 / 665280))) - odd
    return (half * (2 * odd) + (half - 0.5) * below) / (0.5 * below)


def _for_float64(ours: Callable[..., Any], native: Callable[..., Any]) -> Callable[..., Any]:
    ours = jax.jit(ours)
    return lambda x: ours(x) if x.dtype == jnp.float64 and x.size >= 2**10 else native(x)


class _Namespace:
    """`jax.numpy`, with a few functions replaced."""

    log = staticmethod(_for_float64(lambda x: _log_given(x, x - 1), jnp.log))
    log1p = staticmethod(_for_float64(lambda x: _log_given(1 + x, x), jnp.log1p))
    expm1 = staticmethod(_for_float64(_expm1, jnp.expm1))
    sum = staticmethod(_sum)
    min = staticmethod(partial(_extreme, jnp.minimum, jnp.min))
    max = staticmethod(partial(_extreme, jnp.maximum, jnp.max))

    def __getattr__(self, name: str) -> Any:
        return getattr(jnp, name)


BACKEND: Backend = replace(
    GENERAL,
    xp=_Namespace(),
    dot=lambda a, b: _row_sum(a * b),
    count_true=_count_true,
    per_group=partial(jax_rows.per_group, most=_GROUP_VALUES),
    ndtri=_apart(GENERAL.ndtri),
    take_along=_take_along,
    sort=partial(sort_by_keys, _network_sort),
    running_sum=partial(_running, lax.add, GENERAL.running_sum),
    running_max=partial(_running, lax.max, GENERAL.running_max),
)

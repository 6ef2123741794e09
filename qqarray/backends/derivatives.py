"""Kernels as automatic differentiation needs them, for any library that has it.

The kernels mark gaps and failures with NaN and infinity, and choose their way past them with
`where`. The chain rule does not: it multiplies a zero by their NaN slopes, and one gap spoils a
whole analyte. So all that moves with the data is wrapped as `Tracked`, whose arithmetic treats an
entry that is not finite as a constant. `Tracked` has no in-place operators either, so Python
makes copies, and no array that a backward pass needs is overwritten.
"""

import operator
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

from ..core.base.backend import Backend, CallerArray
from ..core.base.settings import Settings
from ..core.sample.design import from_the_top, ranks
from .records import Kernel, arrays_of, map_record

_STEEP_AT_ZERO = {"sqrt", "hypot", "pow"}
_QUOTIENTS = {"truediv", "divide"}
_CURVED = {
    *_STEEP_AT_ZERO,
    *_QUOTIENTS,
    *("mul", "multiply", "reciprocal", "square", "ndtr", "ndtri"),
    *("exp", "expm1", "log", "log1p", "log2", "log10", "logaddexp"),
    *("sin", "cos", "tan", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
}
"""The elementwise functions whose slopes depend on their arguments."""
_CONSTANT = {"constant", "zeros_like", "ones_like", "full_like", "floor", "ceil", "round", "sign"}


def run_tracked(kernel: Kernel, plain: Backend, data: Any, settings: Settings) -> Any:
    """The kernel's result, with true derivatives.

    `plain` must be differentiable throughout, and its `on_rare_rows` must compute whole arrays.
    """
    tracker = _Tracker(plain)
    return map_record(tracker.finished, kernel(tracker.backend, tracker.wrap(data), settings))


class Tracked:
    """A float array that may move with the data."""

    __array_ufunc__ = None

    def __init__(self, array: CallerArray, tracker: "_Tracker") -> None:
        self.array, self.tracker = array, tracker
        self.shape, self.ndim, self.dtype = array.shape, array.ndim, array.dtype

    def __array_namespace__(self, api_version: str | None = None) -> Any:
        return self.tracker.backend.xp

    def __matmul__(self, other: Any) -> Any:
        return self.tracker.matmul(self, other)

    @property
    def T(self) -> "Tracked":
        return Tracked(self.array.T, self.tracker)


def _add_operator(name: str, reflected: bool = False) -> None:
    def method(self: Tracked, *others: Any) -> Any:
        operands = (*others, self) if reflected else (self, *others)
        return self.tracker.call(name, getattr(operator, name), *operands)

    setattr(Tracked, f"__r{name}__" if reflected else f"__{name}__", method)


for _name in ("getitem", "neg", "abs", "lt", "le", "gt", "ge", "eq", "ne"):
    _add_operator(_name)
for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow"):
    _add_operator(_name)
    _add_operator(_name, reflected=True)


def _map_parts(function: Callable[[Any], Any], x: Any) -> Any:
    """As `map_record`, for arguments and results of any kind."""
    if isinstance(x, tuple):
        parts = [_map_parts(function, part) for part in x]
        return type(x)(*parts) if hasattr(x, "_fields") else type(x)(parts)
    return [_map_parts(function, part) for part in x] if isinstance(x, list) else function(x)


def _unwrap(x: Any) -> Any:
    return _map_parts(lambda part: part.array if isinstance(part, Tracked) else part, x)


def _is_tracked(x: Any) -> bool:
    return any(map(_is_tracked, x)) if isinstance(x, tuple | list) else isinstance(x, Tracked)


def _rescaled_quotient(scale: CallerArray, a: CallerArray, b: CallerArray) -> CallerArray:
    return (a / scale) / (b / scale)


class _Namespace:
    """A library's functions, for tracked arrays as well as its own."""

    def __init__(self, xp: Any, tracker: "_Tracker") -> None:
        self._xp, self._tracker = xp, tracker

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._xp, name)
        if name == "linalg":
            return _Namespace(found, self._tracker)
        if name in ("matmul", "sort"):
            return getattr(self._tracker, name)
        if name in ("min", "max"):
            return partial(self._tracker.extreme, name)
        if name in ("minimum", "maximum"):
            return partial(self._tracker.extreme_of_two, name)
        if name == "clip":
            return self._tracker.backend.clip
        is_function = callable(found) and not isinstance(found, type)
        return partial(self._tracker.call, name, found) if is_function else found


class _Tracker:
    def __init__(self, plain: Backend) -> None:
        self.plain, self.xp = plain, plain.xp
        operations: dict[str, Any] = {
            field.name: partial(self.call, field.name, operation)
            for field in fields(plain)
            if callable(operation := getattr(plain, field.name))
        }
        operations |= {
            "xp": _Namespace(plain.xp, self),
            "plain": plain,
            "detach": self.detach,
            "dot": lambda a, b: self.backend.xp.sum(a * b, axis=-1, keepdims=True),
            "matmul": self.matmul,
            "short_dot": None,
            "each": lambda function, arrays: [function(x) for x in arrays],
            "matrices": lambda function, rows: function(rows),
            "sort": self.sort,
            "per_pattern": lambda function, *counts: function(*counts),
            "per_size": lambda function, n, most: plain.per_size(function, self.detach(n), most),
            "on_rows": partial(self.on_rows, plain.on_rows),
            "on_many_rows": partial(self.on_rows, plain.on_many_rows),
            "on_rare_rows": partial(self.on_rows, plain.on_rare_rows),
            "per_group": self.per_group,
            "repeat": self.repeat,
            "iterate": self.iterate,
        }
        self.backend: Backend = replace(plain, **operations)

    def wrap(self, x: Any) -> Any:
        def wrapped(part: Any) -> Any:
            moves = hasattr(part, "ndim") and self.xp.isdtype(part.dtype, "real floating")
            return Tracked(part, self) if moves else part

        return _map_parts(wrapped, x)

    def detach(self, record: Any) -> Any:
        return _map_parts(
            lambda x: self.plain.detach(x.array) if isinstance(x, Tracked) else x, record
        )

    def finished(self, x: Any) -> CallerArray:
        """A result as the library's own array. One that is not finite does not move."""
        if not isinstance(x, Tracked):
            return x
        return self.xp.where(self.xp.isfinite(x.array), x.array, self.detach(x))

    def call(self, name: str, function: Callable[..., Any], *args: Any, **options: Any) -> Any:
        if name in _CONSTANT or not _is_tracked(args):
            return function(*self.detach(args), **options)
        if name not in _CURVED:
            return self.wrap(function(*_unwrap(args), **options))
        xp, held = self.xp, self.detach(args)
        value = function(*held)
        smooth = xp.isfinite(value) & (value != 0) if name in _STEEP_AT_ZERO else xp.isfinite(value)
        if name in _QUOTIENTS and isinstance(args[1], Tracked):
            # The rule for a quotient squares the divisor, which may then overflow or vanish.
            smooth, function = smooth & xp.isfinite(held[1]), partial(_rescaled_quotient, held[1])
        # The inner `where` stops a NaN that travels backward, and the outer one, forward.
        moving = (
            xp.where(smooth, x.array, fixed) if isinstance(x, Tracked) else x
            for x, fixed in zip(args, held, strict=True)
        )
        return Tracked(xp.where(smooth, function(*moving), value), self)

    def _finite(self, x: Any) -> Any:
        return self.xp.where(self.xp.isfinite(self.detach(x)), _unwrap(x), 0.0)

    def matmul(self, a: Any, b: Any) -> Any:
        value = self.plain.matmul(*self.detach((a, b)))
        if not _is_tracked((a, b)):
            return value
        moving = self.plain.matmul(self._finite(a), self._finite(b))
        return Tracked(self.xp.where(self.xp.isfinite(value), moving, value), self)

    # JAX differentiates a maximum by asking which argument equals it. XLA may work that argument
    # out twice, rounded differently, and then none does. So these two choose for themselves.
    def extreme(self, name: str, x: Any, *, axis: int, keepdims: bool = False) -> Any:
        xp, held = self.xp, self.detach(x)
        value = getattr(xp, name)(held, axis=axis, keepdims=keepdims)
        if not _is_tracked(x):
            return value
        place = getattr(xp, f"arg{name}")(held, axis=axis, keepdims=True)
        chosen = xp.take_along_axis(x.array, place, axis=axis)
        return self._moving_as(value, xp.reshape(chosen, value.shape))

    def extreme_of_two(self, name: str, a: Any, b: Any) -> Any:
        first, second = self.detach((a, b))
        value = getattr(self.xp, name)(first, second)
        if not _is_tracked((a, b)):
            return value
        lead = first - second if name == "maximum" else second - first
        is_first = lead >= -8 * self.plain.eps(value) * self.xp.abs(value)
        return self._moving_as(value, self.xp.where(is_first, *_unwrap((a, b))))

    def _moving_as(self, value: CallerArray, chosen: CallerArray) -> Tracked:
        motion = chosen - self.plain.detach(chosen)
        return Tracked(value + self.xp.where(self.xp.isfinite(value), motion, 0.0), self)

    def sort(self, x: Any) -> Any:
        """Equal values share the derivative of their ranks, so their order does not matter."""
        if not _is_tracked(x):
            return self.plain.sort(x)
        bk, xp, held = self.plain, self.xp, self.detach(x)
        order = xp.argsort(held, axis=-1)
        ordered = bk.take_along(held, order)
        motion = bk.take_along(xp.where(xp.isfinite(held), x.array - held, 0.0), order)

        def run_starts(rows: CallerArray) -> CallerArray:
            fresh = rows != xp.concat([rows[..., :1], rows[..., :-1]], axis=-1)
            return bk.running_max(xp.where(fresh, ranks(bk, x.shape[-1], held) - 1, 0.0))

        first = run_starts(ordered)
        last = x.shape[-1] - 1 - xp.flip(run_starts(xp.flip(ordered, axis=-1)), axis=-1)
        onward = from_the_top(bk, motion)
        total = bk.pick(onward, first) - bk.pick(onward - motion, last)
        shared = xp.where(last > first, total / (last - first + 1), motion)
        return Tracked(ordered + xp.reshape(shared, x.shape), self)

    def on_rows(
        self, select: Any, chosen: Any, function: Callable[[Any], Any], record: Any, other: Any
    ) -> Any:
        def branch(_: None) -> Any:
            return _unwrap(function(record))

        return self.wrap(select(chosen, branch, None, _unwrap(other)))

    def per_group(
        self, prepare: Any, update: Any, n: Any, record: Any, state: Any, work: int
    ) -> Any:
        def tracked(shared: Any, *rows: Any) -> Any:
            return _unwrap(update(shared, *self.wrap(rows)))

        parts = self.detach(n), *_unwrap((record, state))
        return self.wrap(self.plain.per_group(prepare, tracked, *parts, work))

    def repeat(self, function: Callable[[Any, Any], Any], state: Any, values: Any) -> Any:
        def step(carried: Any, value: Any) -> Any:
            return _unwrap(function(self.wrap(carried), value))

        return self.wrap(self.plain.repeat(step, _unwrap(state), values))

    def iterate(self, step: Callable[..., Any], record: Any, state: Any, limit: int) -> Any:
        """Every step is taken, and differentiated. A root is better left to `follow_root`."""

        def advance(carried: Any, _: Any) -> Any:
            return self.backend.on_rare_rows(
                ~carried[1], lambda state: step(record, state)[:2], carried[0], carried
            )

        none_done = self.xp.zeros_like(self.detach(arrays_of(state)[0][:, :1]), dtype=self.xp.bool)
        state, _ = self.repeat(advance, (state, none_done), self.xp.arange(limit - 1))
        return step(record, state)[1:]

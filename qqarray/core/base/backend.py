"""An array of any library, and what the core needs beyond the array API.

Each module of `qqarray.backends` supplies a `Backend`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeAlias


class Array(Protocol):
    """What the array API gives every array. `x.sum()` and `len(x)` are not among that.

    Operands and masks are `Any`, since no narrower type fits the overloads of every library.
    """

    @property
    def shape(self) -> tuple[int, ...]: ...
    @property
    def ndim(self) -> int: ...
    @property
    def dtype(self) -> Any: ...
    @property
    def T(self) -> "Array": ...
    def __array__(self) -> Any: ...
    def __float__(self) -> float: ...
    def __int__(self) -> int: ...
    def __getitem__(self, key: Any, /) -> "Array": ...
    def __neg__(self) -> "Array": ...
    def __invert__(self) -> Any: ...
    def __add__(self, other: Any, /) -> "Array": ...
    def __radd__(self, other: Any, /) -> "Array": ...
    def __sub__(self, other: Any, /) -> "Array": ...
    def __rsub__(self, other: Any, /) -> "Array": ...
    def __mul__(self, other: Any, /) -> "Array": ...
    def __rmul__(self, other: Any, /) -> "Array": ...
    def __truediv__(self, other: Any, /) -> "Array": ...
    def __rtruediv__(self, other: Any, /) -> "Array": ...
    def __floordiv__(self, other: Any, /) -> "Array": ...
    def __mod__(self, other: Any, /) -> "Array": ...
    def __pow__(self, other: Any, /) -> "Array": ...
    def __rpow__(self, other: Any, /) -> "Array": ...
    def __lt__(self, other: Any, /) -> Any: ...
    def __le__(self, other: Any, /) -> Any: ...
    def __gt__(self, other: Any, /) -> Any: ...
    def __ge__(self, other: Any, /) -> Any: ...
    def __and__(self, other: Any, /) -> Any: ...
    def __rand__(self, other: Any, /) -> Any: ...
    def __or__(self, other: Any, /) -> Any: ...
    def __ror__(self, other: Any, /) -> Any: ...
    def __xor__(self, other: Any, /) -> Any: ...
    def __lshift__(self, other: Any, /) -> Any: ...
    def __rshift__(self, other: Any, /) -> Any: ...
    def __eq__(self, other: object, /) -> Any: ...
    def __ne__(self, other: object, /) -> Any: ...


Operand: TypeAlias = Array | float
"""An array, or a Python number that broadcasts against one."""

MaybeArray: TypeAlias = Array | Any
"""An array, or `None` where the settings leave no need for one. Its uses are checked as an array's,
with no test for `None` asked of each."""

CallerArray: TypeAlias = Any
"""An array of the caller's own library, with all that library's methods. For records that leave
the core, and for a backend's code."""


class Runs(NamedTuple):
    """Gaps pass over NaN, and what `to_values` gives at a NaN has no meaning.

    A backend lays out an array *per run* as it likes: NumPy holds each run once, and the others
    once for each of its values. So use only elementwise arithmetic on one, and these functions.
    """

    value: Array
    size: Array
    before: Array
    """How many entries of its row precede the run."""
    gap_below: Array
    """To the next lower value in its row; infinite if there is none, as is `gap_above`."""
    gap_above: Array
    from_rows: Callable[[Array], Array]
    """A column, per run."""
    to_values: Callable[[Array], Array]
    """An array per run, with an entry for each value."""
    row_sum: Callable[[Array], Array]
    """A NaN may be counted, as a run of one with infinite gaps; likewise in `row_min`."""
    row_min: Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Backend:
    """An array namespace, with the operations that the standard lacks.

    A *record* is an array, `None`, a float, or a (named) tuple of records.
    """

    xp: Any
    constant: Callable[[Any, Array], Array]
    """`constant(values, like)`: host values as an array of `like`'s type, on its device."""
    ndtr: Callable[[Array], Array]
    ndtri: Callable[[Array], Array]
    betainc: Callable[[Array, Array, Array], Array]
    matmul: Callable[[Array, Array], Array]
    """The matrix product, at full precision."""
    dot: Callable[[Array, Array], Array]
    """The dot product of each pair of rows, as a column."""
    count_true: Callable[[Array], Array]
    """How many entries of each row are true, in any integer type."""
    take_along: Callable[[Array, Array], Array]
    """`take_along_axis` on the last axis."""
    sort: Callable[[Array], Array]
    """Each row in ascending order, NaN last."""
    running_sum: Callable[[Array], Array]
    running_max: Callable[[Array], Array]
    per_pattern: Callable[..., Any]
    """`per_pattern(f, *counts)` is `f(*counts)`; equal rows of counts may be worked out once."""
    per_size: Callable[..., Any]
    """`per_size(f, n, most)` is `f(backend, n)` for counts up to `most`, which may be tabulated."""
    on_rows: Callable[..., Any]
    """`on_rows(chosen, f, record, other)` is `f(record)` on the chosen rows, else `other`."""
    on_many_rows: Callable[..., Any]
    """The same, for heavy work that many rows need."""
    on_rare_rows: Callable[..., Any]
    """The same, for heavy work that few rows need, so that it pays a GPU to pick them out."""
    per_group: Callable[..., Any]
    """`per_group(prepare, update, n, record, state, work)` replaces the state's rows, some with one
    n at a time, by `update(prepare(n), record, state)`. `work` is the values that a row takes."""
    repeat: Callable[..., Any]
    """`repeat(f, state, values)` folds `state = f(state, value)` over a one-dimensional array."""
    iterate: Callable[..., Any]
    """`iterate(step, record, state, limit)` repeats `state, done, found = step(record, state)`
    until every row is done, at most `limit` times, and returns the last `done, found`. A step
    must leave a finished row as it is, so that a backend is free to skip it or not."""
    packed_runs: Callable[[Array], Runs] | None = None
    """A quicker `ties.find_runs`, for a library in which the data may set an array's size."""
    short_dot: Callable[[Array, Array], Array] | None = None
    """A quicker `dot` for very many rows of a few dozen values."""
    side_by_side: Callable[..., Any] | None = None
    """A quicker `tabulate`, for a library in which each call has a cost."""
    each: Callable[..., Any] = lambda function, arrays: [function(x) for x in arrays]
    """`each(f, arrays)` lists `f` of each. They have one shape, so a compiler may stack them."""
    matrices: Callable[..., Any] = lambda function, rows: function(rows)
    """`matrices(f, rows)` is `f(rows)`, a matrix for each row, which equal rows may share. It has a
    `shape`, and serves only on the right of `matmul`."""
    resampled_values: int = 2**14
    """Resamples are drawn in chunks of up to this many values, or else one at a time. By default
    their products are too small for BLAS to start threads."""
    detach: Callable[[Any], Any] = lambda record: record
    """The record as a constant, through which no derivative passes."""
    plain: "Backend | None" = None
    """While derivatives are being taken, the backend for detached records. Otherwise `None`."""

    @property
    def differentiating(self) -> bool:
        return self.plain is not None

    def refuse_derivatives(self, reason: str) -> None:
        """For a result that has no derivative, so that nobody is given a zero for it."""
        if self.differentiating:
            raise NotImplementedError(
                f"{reason}, so there is no derivative. Pass the data through "
                "jax.lax.stop_gradient, or detach the tensor."
            )

    def follow_root(self, root: Array, newton_step: Callable[[Array], Array]) -> Array:
        """Zero, with the derivatives of a root that was found from detached data.

        Newton's step from a root is zero, and moves with the data as the root does: this is the
        implicit function theorem. A second step makes that hold up to the third derivative.
        """
        for _ in range(2):
            root = newton_step(root)
        return self.xp.where(self.xp.isfinite(root), root - self.detach(root), 0.0)

    def tabulate(
        self, function: Callable[[Any, Array], Any], record: Any, values: Array, blank: Any
    ) -> Any:
        """A table with a column for each of `values`, which must be distinct.

        `function(record, value)` gives a tuple of columns for one value. The result is a tuple of
        as many tables, shaped like `blank`. A backend may work out all columns at once, by its
        `side_by_side`. Otherwise they are filled in one after another.
        """
        if self.side_by_side is not None:
            return self.side_by_side(function, record, values)

        def fill(table: Any, value: Array) -> Any:
            pairs = zip(function(record, value), table, strict=True)
            return tuple(self.xp.where(values == value, *pair) for pair in pairs)

        return self.repeat(fill, blank, values)

    def count(self, mask: Array, like: Array) -> Array:
        """How many entries of each row are true, as a column of `like`'s type."""
        return self.xp.astype(self.count_true(mask), like.dtype)[..., None]

    def pick(self, rows: Array, index: Array) -> Array:
        """Entries of each row by index, which is given as floats and held within the row."""
        xp = self.xp
        held = xp.astype(self.clip(index, 0.0, rows.shape[-1] - 1.0), xp.int32)
        return self.take_along(rows, held)

    def clip(self, x: Array, low: Operand, high: Operand) -> Array:
        """As `xp.clip`, which in NumPy costs several times as much on small arrays."""
        return self.xp.minimum(self.xp.maximum(x, low), high)

    def eps(self, like: Array) -> float:
        return float(self.xp.finfo(like.dtype).eps)

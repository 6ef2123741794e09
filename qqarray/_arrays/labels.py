"""The labels of a frame or a series, and other arguments put in their order by name."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import array_api_compat
import numpy as np

from ..common import InputError, listing, quoted, spell
from ..core.base.backend import CallerArray
from .conversion import as_array, as_mask, is_foreign

AnalyteNames = tuple[Hashable, ...]

_BY_POSITION = "To go by position, pass an array."


def axes_of(x: Any) -> tuple[Any, ...]:
    """The labels along each axis, with `None` for an axis that has none. Empty for an array."""
    if isinstance(x, np.ndarray) or is_foreign(x):
        return ()
    if isinstance(axes := getattr(x, "axes", None), list):  # pandas
        return tuple(axes)
    columns = getattr(x, "column_names", getattr(x, "columns", None))  # Arrow, polars
    return () if columns is None else (None, list(columns))


def items_of(x: Any) -> Mapping[Hashable, Any]:
    return {label: x[label] for label in axes_of(x)[-1]}


@dataclass(frozen=True)
class Labels:
    """What the values of a call are labelled by. Either kind of label may be lacking."""

    subjects: Any = None
    analytes: AnalyteNames | None = None
    ndim: int = 2
    axis: int = 0

    @classmethod
    def of(cls, x: Any, axis: int = 0) -> "Labels":
        axes = axes_of(x)
        if len(axes) == 2:
            axis = int(axis in (1, -1))
            analytes = axes[1 - axis]
            return cls(axes[axis], None if analytes is None else tuple(_listed(analytes)), 2, axis)
        if hasattr(x, "to_frame"):  # a series, of pandas or polars
            name = getattr(x, "name", None)
            return cls(axes[0] if axes else None, None if name in (None, "") else (name,), 1)
        return cls()

    def limit(self, given: Any, option: str) -> CallerArray:
        """Numbers by analyte or by value. An analyte that is not named gets NaN."""
        return self._align(given, option, as_array, np.nan)

    def mask(self, given: Any, option: str) -> CallerArray:
        """Booleans by value. An analyte that is not named is not marked."""
        return self._align(given, option, as_mask, False)

    def per_analyte(self, given: Any, option: str) -> CallerArray:
        """Numbers that, if given by name, must name every analyte."""
        return self._align(given, option, as_array, None)

    def per_subject(self, given: Any, option: str) -> CallerArray:
        """One number for each subject, such as an age."""
        return replace(self, analytes=None, ndim=1).limit(given, option)

    def results(self, given: Any, option: str) -> CallerArray:
        """New results of the analytes, which go on the last axis. One not named is missing."""
        axes = axes_of(given)
        if len(axes) == 2 and self.ndim == 2:
            return self._by_analyte(as_array(given, option), 1, axes[1], option, np.nan)
        if len(axes) == 1 and self.analytes == (given.name,):  # a column of the lone analyte
            return as_array(given, option)
        name = getattr(given, "name", None)
        is_column = hasattr(given, "to_frame") and isinstance(name, str) and self.is_naming([name])
        if is_column and self.ndim == 2 and not (axes and self.is_naming(axes[0])):
            return self.results(given.to_frame(), option)
        return self.limit(given, option)

    def is_naming(self, labels: Any) -> bool:
        return labels is not None and not set(self.analytes or ()).isdisjoint(_listed(labels))

    def _align(self, given: Any, option: str, convert: Callable[..., Any], fill: Any) -> Any:
        if isinstance(given, Mapping):
            return self._stack(given, option, convert, fill)
        array, axes = convert(given, option), axes_of(given)
        if len(axes) == 1:
            # Beside one series of values, another goes by subject, unless it holds that one's name.
            is_text = self.analytes and isinstance(self.analytes[0], str)
            if self.ndim == 1 and not (is_text and self.is_naming(axes[0])):
                return self._by_subject(array, 0, axes[0], option)
            array = self._by_analyte(array, 0, axes[0], option, fill)
            return array[0] if self.ndim == 1 else array
        if len(axes) == 2 == self.ndim:
            across = 1 - self.axis
            if (columns := self._analytes_named(axes[across], array.shape[across])) is not None:
                array = self._by_analyte(array, across, columns, option, fill)
            if array.shape[self.axis] != 1:
                array = self._by_subject(array, self.axis, axes[self.axis], option)
        return array

    def _analytes_named(self, labels: Any, count: int) -> Any:
        """The analytes that a frame's columns are for, or `None` if they go by position.

        Flags and limits often come under names of their own, such as CRP_flag or lod.
        """
        names = self.analytes or ()
        if labels is None or count not in (1, len(names)) or self.is_naming(labels):
            return None if count == 1 == len(names) else labels
        columns = list(map(str, _listed(labels)))
        for name in (str(name) for name in names if str(name) in columns[0] and count > 1):
            before, _, after = columns[0].partition(name)
            known = {f"{before}{each}{after}": each for each in names}
            if known.keys() == set(columns):
                return [known[column] for column in columns]
        return None

    def _by_subject(self, array: np.ndarray, axis: int, labels: Any, option: str) -> np.ndarray:
        """Every subject must be there. Others may be too, as after the values were filtered."""
        places = _places(labels, self.subjects, option)
        if places is None or _listed(labels[:2]) == [0]:  # the latter is one number for all
            return array
        if (places < 0).any():
            subjects = _listed(self.subjects)
            absent = listing([_shown(subjects[place]) for place in np.flatnonzero(places < 0)], 4)
            raise InputError.of(
                option, f"has no entry for the subjects labelled {absent}. {_BY_POSITION}"
            )
        return np.take(array, places, axis)

    def _by_analyte(self, array: Any, axis: int, labels: Any, option: str, fill: Any) -> Any:
        places = _places(labels, self.analytes, option)
        if places is None:
            return array
        self._check_names(_listed(labels), option, fill)
        if (places < 0).any():
            # -1 then takes the filler. NaN must not widen a float32.
            dtype = array.dtype if array.dtype.kind == "f" else np.result_type(array, fill)
            shape = (*array.shape[:axis], 1, *array.shape[axis + 1 :])
            array = np.concatenate([array, np.full(shape, fill, dtype)], axis)
        return np.take(array, places, axis)

    def _check_names(self, named: Sequence[Hashable], option: str, fill: Any) -> None:
        if self.analytes is None:
            raise InputError.of(
                option,
                "is given by name, but the analytes have no names: "
                "pass a frame of values, or give it in order.",
            )
        known, given = set(self.analytes), set(named)
        if unknown := [_shown(name) for name in named if name not in known]:
            analytes = listing([_shown(name) for name in self.analytes])
            message = f"there is no analyte {listing(unknown, 3)}. The analytes are {analytes}."
            raise InputError(f"{spell(option)}: {message} {_BY_POSITION}", option)
        if fill is None and (lacking := [_shown(a) for a in self.analytes if a not in given]):
            raise InputError.of(option, f"must name every analyte, and lacks {listing(lacking)}.")

    def _stack(self, given: Mapping, option: str, convert: Callable[..., Any], fill: Any) -> Any:
        """A number, or one for each subject, under each name."""
        self._check_names(list(given), option, fill)
        indexes = (axes[0] for axes in map(axes_of, given.values()) if len(axes) == 1)
        subjects = next(indexes, None) if self.subjects is None else self.subjects
        column = Labels(subjects, ndim=1)
        entries = {name: column._align(each, option, convert, fill) for name, each in given.items()}
        parts = [entries.get(name, np.asarray(fill)) for name in self.analytes or ()]
        shapes = {tuple(part.shape) for part in parts}
        if len(shapes - {()}) > 1 or len(max(shapes)) > 1:
            raise InputError.of(option, "takes, under each name, a number or one for each subject")
        if self.ndim == 1:
            return parts[0]
        shape, across = max(shapes), 1 - self.axis if max(shapes) else 0
        if foreign := next(([part] for part in parts if is_foreign(part)), None):
            xp = array_api_compat.array_namespace(*foreign)
            return xp.stack([xp.broadcast_to(xp.asarray(p), shape) for p in parts], axis=across)
        return np.moveaxis(convert([np.broadcast_to(p, shape) for p in parts], option), 0, across)


def _places(labels: Any, wanted: Any, option: str) -> np.ndarray | None:
    """Where each wanted label is among `labels`, or -1. `None` if the order stands as it is."""
    if labels is None or wanted is None or (hasattr(wanted, "equals") and wanted.equals(labels)):
        return None
    labels, wanted = _listed(labels), _listed(wanted)
    if labels == wanted:
        return None
    place_of = {label: place for place, label in enumerate(labels)}
    places = np.array([place_of.get(label, -1) for label in wanted], dtype=int)
    absent = places < 0
    if _is_numbering(labels) and (absent.all() or (absent.any() and len(labels) == len(wanted))):
        return None
    if len(place_of) < len(labels):
        repeated = next(label for place, label in enumerate(labels) if place_of[label] != place)
        raise InputError.of(option, f"has the label {_shown(repeated)} twice. {_BY_POSITION}")
    return places


def _is_numbering(labels: list[Hashable]) -> bool:
    """Whether these are the labels that pandas or polars makes up where none are given."""
    numbers = range(len(labels))
    return labels in (list(numbers), [f"column_{number}" for number in numbers])


def _listed(labels: Any) -> list[Hashable]:
    return labels.tolist() if hasattr(labels, "tolist") else list(labels)


def _shown(label: Hashable) -> str:
    return quoted(label) if isinstance(label, str) else str(label)

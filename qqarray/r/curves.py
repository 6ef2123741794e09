"""R's `qq_curves` and its `predict`. R keeps the data, and each request fits the curves anew."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.columns import Columns, objects
from ..common.errors import InputError, OptionTypeError
from ..core.curves.bins import round_ages
from ..curves import ReferenceCurves
from ..study.findings import notes
from ..study.host import curves_on_host
from .received import Arrays
from .wire import Reply


def curves_reply(arrays: Arrays) -> Reply:
    """The limits at the ages `at`, or at round ones; with the results `new`, their z scores."""
    options = dict(arrays.options)
    age, at, new = (_numbers(options.pop(name, None), name) for name in ["age", "at", "new"])
    curves = curves_on_host(arrays.values, age, **options)
    said = {"notes": objects(arrays.notes)}
    if new is not None:
        scores = curves.zscore(new, at)
        return {"scores": {"z": scores.ravel(order="F")}, "said": said}
    if at is None:
        known = age[np.isfinite(age)]
        at = round_ages(known) if known.size else age[:1]
    doubted = notes.check_flags(arrays.findings, len(arrays.names))
    told = notes.flag_findings(curves.status, objects([curves.model] * len(doubted)))
    fits = {
        "analyte": arrays.names,
        **{name: getattr(curves, name) for name in ["n", "youngest", "oldest", "freedom"]},
        "status": notes.status_column(curves.status | doubted),
        "note": notes.note_column(told + arrays.findings, len(doubted)),
    }
    return {"table": _table(curves, at, arrays.names, doubted), "fits": fits, "said": said}


def _numbers(given: Any, name: str) -> Any:
    if given is None and name == "age":
        raise InputError("age is missing: give one for each subject.", name)
    if given is not None and (array := np.atleast_1d(given)).dtype.kind not in "iuf":
        raise OptionTypeError(f"{name} must hold numbers.", name)
    return None if given is None else array.astype(float)


def _table(
    curves: ReferenceCurves, ages: NDArray[Any], names: NDArray[Any], doubted: NDArray[Any]
) -> Columns:
    table = curves.columns(ages)
    flags, analyte = table.pop("flags"), table["analyte"]
    table |= {"analyte": names[analyte], "status": notes.status_column(flags | doubted[analyte])}
    order = np.argsort(analyte, kind="stable")
    return {name: column[order] for name, column in table.items()}

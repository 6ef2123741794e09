"""Censor results at the limits that the user gives: numbers, columns, or a row such as LOD."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...common.formatting import listing, quoted
from ...common.spelling import spell
from ...common.typing import Floats
from ..cells.block import as_slice
from ..cells.names import name_key
from ..cells.table import Table
from ..read_options import AssayLimits, ReadOptions
from .analytes import Analytes
from .parts import ABOVE, BELOW, Part


def censor(table: Table, chosen: Analytes, parts: list[Part], asked: ReadOptions) -> Floats:
    """Censor `parts` at the user's limits. It gives each analyte's greatest lod and least uloq."""
    extremes = np.full((2, len(chosen.names)), np.nan)
    if asked.lod is None and asked.uloq is None:
        return extremes
    given = [_Limits(table, chosen, option, getattr(asked, option)) for option in ("lod", "uloq")]
    for part in parts:
        # Side 0 is the lower limit, and side 1 the upper.
        for side, limits in enumerate(given):
            for places, limit in limits.of(part):
                extremes[side, part.analytes[places]] = (np.fmax, np.fmin)[side].reduce(limit)
                values, kinds = part.values[:, places], part.kinds[:, places]
                kind, other = (BELOW, ABOVE) if side == 0 else (ABOVE, BELOW)
                beyond = (values < limit if side == 0 else values > limit) & (kinds != other)
                beyond |= (kinds == kind) & np.isnan(values)
                kinds = np.where(beyond, np.int8(kind), kinds)
                part.change(np.s_[:, places], np.where(beyond, limit, values), kinds)
    if (crossed := np.flatnonzero(extremes[0] >= extremes[1])).size:
        raise InputError(
            f"{spell('lod')} must be below {spell('uloq')}, and for {chosen.names[crossed[0]]} it "
            "is not.",
            "lod",
        )
    return extremes


class _Limits:
    """One option's limits: a number for some analytes, and a column for others."""

    def __init__(self, table: Table, chosen: Analytes, option: str, given: AssayLimits) -> None:
        self.table, self.chosen, self.option = table, chosen, option
        self.numbers = np.full(len(chosen.names), np.nan)
        self.columns = np.full(len(chosen.names), -1)
        if isinstance(given, dict):
            for name, limit in given.items():
                analytes = chosen.named(name, option)
                if len(analytes) > 1 and not isinstance(limit, str):
                    raise InputError(
                        f"{spell(option)}: {name} is in several units, so name one of "
                        f"{listing([quoted(chosen.names[analyte]) for analyte in analytes])}.",
                        option,
                    )
                for analyte in analytes:
                    self._set(analyte, limit)
        elif isinstance(given, str | float):
            self._set(slice(None), given)

    def _set(self, analytes: int | slice, limit: float | str) -> None:
        table, option = self.table, self.option
        if not isinstance(limit, str):
            self.numbers[analytes] = limit
        elif table.columns.get(limit):
            self.columns[analytes] = column = table.columns.one(limit, option)
            if not table.cells.numeric[column] and table.cells.texts[column]:
                raise InputError(f"{spell(option)}: {quoted(limit)} holds no numbers.", option)
        elif name_key(limit) in table.summary_rows:
            columns = self.chosen.columns[analytes]
            found = table.summary_values(name_key(limit), np.ravel(columns).tolist())
            self.numbers[analytes] = found.reshape(np.shape(columns))
        else:
            raise InputError(
                f"{spell(option)} takes a number or a column, as in "
                f"{spell(option, {'NAME': 'VALUE'})}, and {quoted(limit)} is neither.",
                option,
            )

    def of(self, part: Part) -> Iterator[tuple[Any, Floats]]:
        """Yield pairs: the places of some analytes in `part`, and the limits given for them."""
        numbers, columns = self.numbers[part.analytes], self.columns[part.analytes]
        if (places := np.flatnonzero(~np.isnan(numbers))).size:
            yield as_slice(places), numbers[None, places]
        for column in np.unique(columns[columns >= 0]).tolist():
            places = np.flatnonzero(columns == column)
            rows = np.broadcast_to(part.places, part.values.shape)[:, places]
            # A limit may be written as <0.6.
            limits = self.table.values([column])[0][rows, 0]
            yield places, np.where(rows >= 0, limits, np.nan)

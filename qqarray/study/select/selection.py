"""From the rows that were read to the results that are used, with a reason for each that is not."""

import hashlib
import io
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...common import InputError, counted, listing, quoted, spell
from ...common.arrays import Integers, Mask
from ...files.cells.names import NameIndex, name_words
from ...files.cells.table import Table
from ...files.cells.vocabulary import LIMIT_NAME
from ...files.formats.sources import is_file, read_bytes
from ...files.inspection import Inspection, inspect_source
from ...files.panel.panel import Panel
from ...files.reader import read_panel
from ..plan.plan import Plan
from .conditions import Span, match, span_of
from .groups import Groups, find_groups
from .naming import Register, subject_codes
from .samples import Lines, lines_of

LabelColumns = dict[str, list[str]]


class Source(NamedTuple):
    name: str
    sha256: str


class Step(NamedTuple):
    count: int  # type: ignore[assignment]
    reason: str


@dataclass(frozen=True)
class Selection:
    """The results that count, with their groups and ages, and an account of all the others."""

    source: Source | None
    panel: Panel
    notes: list[str]
    rows_read: int
    rows_left_out: list[Step]
    groups: Groups
    age: str | None
    ages: Span
    band_of_place: Integers
    conditioned: dict[str, str]
    """The columns that rows were selected by, each with its condition."""
    analytes: Integers
    """Those of the panel that have a row left."""
    lines: Lines
    dropped: Lines
    results_left_out: list[Step]
    subject_of_place: Integers | None
    """Equal for rows of one subject in one group. `None` if no subject has two."""
    register: Register


def opened(data: Any) -> tuple[Any, Source | None]:
    """The data in a form that can be read twice: a path, or an open file's content."""
    if not is_file(data):
        return data, None
    if isinstance(data, str | os.PathLike) and os.path.isfile(path := os.path.expanduser(data)):
        with open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        return data, Source(os.path.basename(path), digest)
    content = read_bytes(data)
    name = data if isinstance(data, str | os.PathLike) else getattr(data, "name", None)
    name = os.path.basename(name) if isinstance(name, str | os.PathLike) else "an open file"
    return io.BytesIO(content), Source(name, hashlib.sha256(content).hexdigest())


def select(
    data: Any, plan: Plan, label_columns: Callable[[NameIndex], LabelColumns] | None = None
) -> Selection:
    """`label_columns` gives the columns of `by` and `age`, where the plan need not name them."""
    data, source = opened(data)
    sieve = _Sieve(plan, label_columns)
    panel = read_panel(data, plan.reading, labels=sieve.labels, keep=sieve.keep)
    table, steps = panel.table, sieve.steps
    used, band = np.ones(len(table), dtype=bool), np.zeros(len(table), dtype=int)
    age, ages = None, Span(*np.full((2, len(table)), np.nan))
    if columns := panel.labels.get("age"):
        if len(columns) > 1:
            raise InputError.of("age", "takes one column.")
        # A lone patient's age may be unknown, which the result's note then says.
        may_lack = plan.task == "score" and not plan.age
        age, ages = table.title(columns[0]), _ages(table, columns[0], may_lack)
        if plan.task == "fit":
            band = _bands(ages, age, plan.age_bands, steps)
            used = band >= 0
    groups = find_groups(table, panel.labels.get("by", []), used, keep_numbers=source is None)

    lines = lines_of(panel)
    lines = lines.take(used[lines.places])
    analytes = np.arange(len(panel.names))
    if lines.analytes is not None:
        analytes = np.flatnonzero(np.bincount(lines.analytes, minlength=len(analytes)))
    result_steps: list[Step] = []
    register = Register(sieve.table, panel.id_column, sieve.kept)
    lines, dropped = _drop(panel, plan, lines, register, used, steps, result_steps)
    which = plan.repeats
    subjects = None if plan.task == "score" and which == "all" else subject_codes(panel, groups)
    if which != "all":
        if panel.id_column is None:
            message = f"{spell('repeats')} needs the subjects' IDs: give {spell('id_column')}."
            raise InputError(message, "id_column")
        if subjects is not None:
            lines = lines.stacked()
            again = repeated_results(lines, subjects, which)
            result_steps.append(Step(int(again.sum()), f"not the subject's {which} result"))
            lines, subjects = lines.take(~again), None
    steps, result_steps = ([s for s in each if s.count] for each in (steps, result_steps))
    rows_read = len(sieve.table)
    notes = panel.notes + sieve.notes + register.notes + _account(rows_read, steps, result_steps)
    return Selection(
        source=source,
        panel=panel,
        notes=notes,
        rows_read=rows_read,
        rows_left_out=steps,
        groups=groups,
        age=age,
        ages=ages,
        band_of_place=band,
        conditioned=sieve.conditioned,
        analytes=analytes,
        lines=lines,
        dropped=dropped,
        results_left_out=result_steps,
        subject_of_place=subjects,
        register=register,
    )


def inspect_data(data: Any, plan: Plan) -> Inspection:
    """How `select` would read the data."""
    sieve = _Sieve(plan, None)
    return inspect_source(data, plan.reading, sieve.labels, sieve.keep)


class _Sieve:
    """Applies `where` for the reader, and settles which columns are labels, once it sees them."""

    table: Table
    """As it was read."""
    kept: Mask

    def __init__(
        self, plan: Plan, label_columns: Callable[[NameIndex], LabelColumns] | None
    ) -> None:
        self.plan, self.label_columns = plan, label_columns
        self.labels: LabelColumns = {}
        self.conditioned: dict[str, str] = {}
        self.steps: list[Step] = []
        self.notes: list[str] = []

    def _asked_labels(self, table: Table) -> LabelColumns:
        labels = {"by": self.plan.by or [], "age": [self.plan.age] if self.plan.age else []}
        return labels | self.label_columns(table.columns) if self.label_columns else labels

    def keep(self, table: Table) -> Mask:
        plan, self.table = self.plan, table
        _refuse_analyte_as_limit(table, plan)
        self.labels |= self._asked_labels(table)
        self.kept = kept = np.ones(len(table), dtype=bool)
        for condition in plan.where or []:
            found = match(table, condition)
            name, unknown = table.title(found.column), kept & found.unknown
            failing = int((kept & ~found.holds & ~unknown).sum())
            self.steps.append(Step(failing, f"not meeting {condition}"))
            self.steps.append(Step(int(unknown.sum()), f"not known to meet {condition}"))
            kept &= found.holds
            if not kept.any():
                message = f"{spell('where', condition)}: no row meets this and those before it."
                raise InputError(message, "where")
            if found.absent:
                self.notes.append(f"No row has {name} {listing(list(map(quoted, found.absent)))}.")
            self.conditioned[name] = condition
            if found.is_label and not (plan.read_options.columns or plan.is_long):
                self.labels.setdefault("where", []).append(name)
        return kept


def _refuse_analyte_as_limit(table: Table, plan: Plan) -> None:
    """An analyte's name without its value would make its results every other analyte's limit."""
    for option in [] if plan.is_long else ["lod", "uloq"]:
        name = getattr(plan.read_options, option)
        if isinstance(name, str) and (columns := table.columns.get(name)):
            numbers = table.numbers(columns[0])
            varies = len(np.unique(numbers[~np.isnan(numbers)])) > 1
            if varies and not LIMIT_NAME.search(" ".join(name_words(name))):
                raise InputError(
                    f"{spell(option, name)} names no column of limits. Give NAME=VALUE, as in "
                    f"{spell(option, {name: 0.5})}, or NAME=COLUMN.",
                    option,
                )


def _ages(table: Table, column: int, may_lack: bool) -> Span:
    low, high = span_of(table, column)
    if np.isnan(low).all() and not may_lack:
        raise InputError(f"{spell('age')}: {quoted(table.title(column))} holds no numbers.", "age")
    return Span(np.where(low == -np.inf, np.minimum(high, 0), low), high)  # "<1" is 0 to 1


def within(ages: Span, age_from: Any, age_to: Any) -> Mask:
    """A range holds its lower edge and not its upper. Only one with no end holds an age of >89."""
    return (ages.low >= age_from) & ((ages.high < age_to) | (age_to == np.inf))


def _bands(ages: Span, name: str, edges: tuple[float, ...] | None, steps: list[Step]) -> Integers:
    """The band of each row, or -1. Curves have one band, of all the ages that are known."""
    known = ages.low == ages.high
    band = np.where(known & np.isfinite(ages.low), 0, -1)
    if edges is not None:
        edge = np.array(edges)
        band = np.clip(np.searchsorted(edge, ages.low, "right") - 1, 0, len(edge) - 2)
        band[~within(ages, edge[band], edge[band + 1])] = -1
        known |= (ages.low >= edge[-1]) | (ages.high < edge[0])
        if (band < 0).all():
            raise InputError(
                f"{spell('age_bands')}: no row is in a band; {name} runs from "
                f"{np.nanmin(ages.low):g} to {np.nanmax(ages.low):g}.",
                "age_bands",
            )
    steps.append(Step(int(((band < 0) & ~known).sum()), f"{name} missing or not a number"))
    steps.append(Step(int(((band < 0) & known).sum()), f"{name} outside the bands"))
    return band


def _drop(
    panel: Panel,
    plan: Plan,
    lines: Lines,
    register: Register,
    used: Mask,
    steps: list[Step],
    result_steps: list[Step],
) -> tuple[Lines, Lines]:
    """The lines that stay, and those that the user dropped."""
    entries = plan.by_analyte("drop", panel, register.knows)
    own = [(analytes, name) for _, analytes, name in entries if analytes is not None]
    lines = lines.stacked() if own else lines
    gone = np.zeros(len(lines.places), dtype=bool)
    if subjects := [name for _, analytes, name in entries if analytes is None]:
        rows = register.places_of(subjects, "drop") & used
        steps.append(Step(int(rows.sum()), "dropped by ID"))
        gone = rows[lines.places]
    in_all = gone.sum()
    for analytes, name in own:
        assert lines.analytes is not None
        gone |= register.places_of([name], "drop")[lines.places] & np.isin(lines.analytes, analytes)
    result_steps.append(Step(int(gone.sum() - in_all), "dropped by ID"))
    return lines.take(~gone), lines.take(np.flatnonzero(gone))


def repeated_results(lines: Lines, subject_of_place: Integers, kept: str) -> Mask:
    """Of stacked lines, the results other than each subject's first, or last, of an analyte.

    An analyte's lines stand together, in the file's order.
    """
    assert lines.analytes is not None
    present = lines.results.present[:, 0]
    again, chosen = np.zeros_like(present), np.zeros(subject_of_place.max() + 1, dtype=int)
    for own in np.split(np.arange(len(present)), np.flatnonzero(np.diff(lines.analytes)) + 1):
        own = own[present[own]]
        subjects = subject_of_place[lines.places[own]]
        choose = np.minimum if kept == "first" else np.maximum
        chosen[subjects] = own
        choose.at(chosen, subjects, own)
        again[own] = chosen[subjects] != own
    return again


def _account(rows_read: int, steps: list[Step], result_steps: list[Step]) -> list[str]:
    notes = []
    if steps:
        used = rows_read - sum(step.count for step in steps)
        reasons = "; ".join(f"{count:,} {reason}" for count, reason in steps)
        notes.append(f"Used {used:,} of {counted(rows_read, 'row')}. Left out: {reasons}.")
    return notes + [f"Left out {counted(count, 'result')}: {why}." for count, why in result_steps]

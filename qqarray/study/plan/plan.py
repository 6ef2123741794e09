"""All the options of one run, merged with its study file and checked before any data are read."""

import difflib
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common import InputError, OptionTypeError, listing, one_line, quoted, spell
from ...common.arrays import Integers
from ...common.declared import SWITCH, TEXT, Option, options_of, refusal
from ...core.base.settings import Settings
from ...files.cells.names import name_key
from ...files.formats.sources import is_file
from ...files.panel.panel import Panel
from ...files.read_options import ASSAY_LIMITS, ENTRIES, ReadOptions
from ...files.results.stored import plain_limits
from ...files.results.toml import read_toml, to_toml
from .decisions import Decision, subject_of_reason, with_reasons
from .options import (
    MAPPING,
    RECORDS,
    SUBJECTS,
    Recipe,
    ReportOptions,
    RowOptions,
    StudyOptions,
    TableOptions,
    Task,
    VerifyOptions,
)

LABORATORY = ("name", "instrument", "method", "population", "specimen", "period", "comment")
_BY_NAME = ("lod", "uloq", "missing", "qualifier_column", "unit")  # the reader takes them by name
_OF_AN_ANALYTE = (*options_of(Settings), *options_of(Recipe), *_BY_NAME, "drop", "accept")
_TARGETS = ("out", "report", "curves")
_OF_THE_SUBJECTS = ("where", "drop", "accept", "reason", "repeats", "data_rows")
_LAYOUT = (
    " Options go at the top, one analyte's under [analytes.NAME], and the laboratory's details "
    "under [laboratory]."
)
_NOT_RECORDED = (*_TARGETS, "study", "format", "all_rows", "max_plots", "threads")


@dataclass(frozen=True, kw_only=True)
class Plan(RowOptions, StudyOptions, VerifyOptions, ReportOptions, TableOptions):
    """Every option, in its usual form. One that the task does not take has its default."""

    task: Task
    read_options: ReadOptions
    """As given for the whole table. `reading` adds those of single analytes."""
    recipe: Recipe
    of_analytes: dict[str, dict[str, Any]]
    """The options of single analytes, by name."""

    @property
    def has_curves(self) -> bool:
        return self.task == "fit" and bool(self.age) and not self.age_bands

    @property
    def is_long(self) -> bool:
        return self.read_options.is_long

    @property
    def inputs(self) -> list[str]:
        """The files that are read beside the data."""
        return [os.fspath(path) for path in [self.study, self.limits] if _is_path(path)]

    @property
    def reading(self) -> ReadOptions:
        values = _values_of(self.read_options)
        for option in _BY_NAME:
            own = {name: each[option] for name, each in self.of_analytes.items() if option in each}
            whole = values[option]
            if not own:
                continue
            if option in ("missing", "qualifier_column", "unit"):
                values[option] = [*(whole or []), own]
            elif whole is None or isinstance(whole, dict):
                # A name that is given both ways was given on the command line.
                taken = set(map(name_key, whole or {}))
                own = {name: limit for name, limit in own.items() if name_key(name) not in taken}
                values[option] = own | (whole or {})
            else:
                raise InputError.of(
                    option,
                    f"is given for all analytes and for {listing(list(own))}; "
                    "give it for each analyte by name.",
                )
        return _record(ReadOptions, values)

    @property
    def decisions(self) -> list[Decision]:
        return with_reasons(vars(self), self.of_analytes, self.reason or [])

    def own_options(self, panel: Panel) -> list[tuple[list[int], dict[str, Any]]]:
        """The options of single analytes, each with the analytes of the panel that it names."""
        option = "study" if self.study else "analytes"
        return [(self._named(n, panel, option), each) for n, each in self.of_analytes.items()]

    def by_analyte(
        self, option: str, panel: Panel, is_whole: Callable[[str], bool]
    ) -> list[tuple[str, list[int] | None, str]]:
        """Each entry of `drop` or `accept`, with its analytes (`None` for all) and the rest of it.

        `is_whole` tells an ID that holds "=" from NAME=ID.
        """
        entries: list[tuple[str, list[int] | None, str]] = []
        for entry in getattr(self, option) or []:
            name, rest = (None, entry) if is_whole(entry) else panel.analytes.split(entry)
            analytes = None if name is None else self._named(name, panel, option)
            entries.append((entry, analytes, rest))
        for name, (places, options) in zip(self.of_analytes, self.own_options(panel), strict=True):
            entries += [(f"{name}={each}", places, each) for each in options.get(option, [])]
        return entries

    def _named(self, name: str, panel: Panel, option: str) -> list[int]:
        """An analyte in several units goes by its plain name too. One that was left out is none."""
        by_unit = (own for plain, own in panel.split.items() if name_key(plain) == name_key(name))
        places = panel.analytes.get(name) or next(by_unit, [])
        is_narrowed = self.read_options.columns or self.read_options.exclude or self.where
        if not places and not (panel.columns.get(name) or (self.is_long and is_narrowed)):
            panel.analytes.one(name, option)
        return places

    def recipes(self, panel: Panel) -> tuple[list[Recipe], Integers]:
        """The distinct recipes, and which is each analyte's."""
        distinct, of_analyte = {self.recipe: 0}, np.zeros(len(panel.names), dtype=int)
        for places, options in self.own_options(panel):
            recipe = _with_options(self.recipe, options)
            of_analyte[places] = distinct.setdefault(recipe, len(distinct))
        return list(distinct), of_analyte

    def as_toml(self) -> str:
        """A study file that runs this again. It names no file to write."""
        every = _values_of(self, self.read_options, self.recipe, self.recipe.settings)
        recorded = (name for name in declared_options(self.task) if name not in _NOT_RECORDED)
        values = {name: every[name] for name in recorded}
        values["limits"] = _recorded_limits(self.limits)
        values["analytes"] = self.of_analytes or None
        return to_toml({name: v for name, v in values.items() if v is not None and v is not False})


def make_plan(task: Task, given: Mapping[str, Any]) -> Plan:
    """`given` holds only the options that the user gave. `None` counts as not given."""
    declared = declared_options(task)
    _refuse_unknown(given, declared, "")
    given = {name: _as_in_python(name, v) for name, v in given.items() if v is not None}
    filed = study_file_options(task, given["study"]) if "study" in given else {}
    merged = filed | given
    for name in ["lod", "uloq", "laboratory"]:
        if all(isinstance(each.get(name), Mapping) for each in (filed, given)):
            taken = set(map(name_key, given[name]))
            kept = {key: v for key, v in filed[name].items() if name_key(key) not in taken}
            merged[name] = kept | dict(given[name])
    values = {
        name: option.kind.check(name, merged[name]) if name in merged else option.default
        for name, option in declared.items()
    }
    if values["laboratory"]:
        _refuse_unknown(values["laboratory"], LABORATORY, " among the laboratory's details")
        values["laboratory"] = {key: one_line(v) for key, v in values["laboratory"].items()}

    # What is given outright overrides all of the file, its single analytes included.
    overridden = [name for name, value in given.items() if not _adds_by_name(name, value)]
    analytes = _analyte_options(filed.get("analytes", {}), overridden)
    for name, options in _analyte_options(given.get("analytes", {}), []).items():
        analytes[name] = analytes.get(name, {}) | options
    if task != "fit":
        analytes = {
            name: kept
            for name, options in analytes.items()
            if (kept := {key: value for key, value in options.items() if key in _BY_NAME})
        }
    if "reason" in filed:
        values["reason"] = _reasons_beside_file(filed, given)
    plan = _record(
        Plan,
        values,
        task=task,
        read_options=_record(ReadOptions, values),
        recipe=_recipe(values),
        of_analytes=analytes,
    )
    _check_together(plan)
    return plan


def _reasons_beside_file(filed: Mapping[str, Any], given: Mapping[str, Any]) -> list[str]:
    """The file's reasons, less those for decisions that were overridden, and then those given."""
    overridden = {
        what
        for option in {"drop", "accept"} & given.keys()
        for what in {*SUBJECTS.check(option, filed.get(option))}
        - {*SUBJECTS.check(option, given[option])}
    }
    own, added = (ENTRIES.check("reason", each.get("reason", [])) for each in (filed, given))
    return [entry for entry in own if subject_of_reason(entry, overridden) is None] + added


def declared_options(task: Task) -> dict[str, Option]:
    return {name: option for kind in RECORDS[task] for name, option in options_of(kind).items()}


def _as_in_python(option: str, value: Any) -> Any:
    """Limits of detection may be written as on the command line: "CRP=0.5", or a list of such."""
    entries = [value] if isinstance(value, str) and "=" in value else value
    is_typed = isinstance(entries, list | tuple) and all(isinstance(e, str) for e in entries)
    if option in ("lod", "uloq") and is_typed and entries:
        return ASSAY_LIMITS.from_command(option, list(entries))
    return value


def _adds_by_name(option: str, value: Any) -> bool:
    is_by_name = option in _BY_NAME and hasattr(value, "items")
    return is_by_name or option in ("drop", "accept", "missing")


def study_file_options(task: Task, source: Any) -> dict[str, Any]:
    """The options at the file's top that this task takes, and those of the task's own table."""
    declared, top = declared_options(task), _underscored(read_toml(source))
    known = {name for kinds in RECORDS.values() for kind in kinds for name in options_of(kind)}
    _refuse_unknown(top, (known | RECORDS.keys()) - {"study"}, " in the study file", _LAYOUT)
    tables = {}
    for name, kinds in RECORDS.items():
        tables[name] = _underscored(MAPPING.check(name, top.get(name, {})))
        known = {option for kind in kinds for option in options_of(kind)} - {"study"}
        _refuse_unknown(tables[name], known, f" under [{name}] in the study file")
    # Verifying with a study's file must not write over its results, or look for its subjects.
    barred: tuple[str, ...] = () if task == "fit" else _TARGETS
    fit_only = declared_options("fit").keys() - declared.keys()
    if fit_only & top.keys() and task != "inspect":
        barred += _OF_THE_SUBJECTS
    taken = {*declared, "analytes"}.difference(barred)
    options = {name: value for name, value in top.items() if name in taken} | tables[task]
    for key in options.keys() & declared.keys():
        options[key] = _as_in_python(key, options[key])
        if declared[key].kind is SWITCH and not isinstance(options[key], bool):
            raise refusal(key, "true or false", options[key], wrong_type=True)
        is_text = declared[key].kind is TEXT and key not in ("sheet", "limits")
        if is_text and not isinstance(options[key], str):
            raise refusal(key, "text, in quotation marks", options[key], wrong_type=True)
    return options


def _analyte_options(given: Any, overridden: list[str]) -> dict[str, dict[str, Any]]:
    """Each analyte's own options, checked, less those that are `overridden` for all analytes."""
    declared = options_of(Settings) | options_of(Recipe)
    analytes = {}
    for name, options in MAPPING.check("analytes", given).items():
        options = _underscored(MAPPING.check("analytes", options))
        _refuse_unknown(options, _OF_AN_ANALYTE, f" for the analyte {quoted(name)}")
        kinds = {key: declared[key].kind for key in options if key in declared}
        kinds |= {"drop": SUBJECTS, "accept": SUBJECTS}
        analytes[name] = {
            key: kinds[key].check(key, value) if key in kinds else value
            for key, value in options.items()
            if key not in overridden and value is not None
        }
        if "model" in overridden and "model" in options:
            for key in ["shape_param", "bounds", "criterion"]:
                analytes[name].pop(key, None)
    return analytes


def _underscored(options: dict[str, Any]) -> dict[str, Any]:
    return {name.replace("-", "_"): value for name, value in options.items()}


def _refuse_unknown(
    given: Collection[str], known: Collection[str], place: str, advice: str = ""
) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, list(known), n=1)
            hint = f" Did you mean {quoted(close[0])}?" if close else advice
            if not close and len(known) < 25:
                hint = f" There are {listing(list(known), 25)}."
            raise OptionTypeError(f"There is no option {quoted(name)}{place}.{hint}", name)


def _check_together(plan: Plan) -> None:
    if plan.task == "inspect":
        return
    whats = [decision.what for decision in plan.decisions]
    for entry in plan.reason or []:
        message = (
            f"{spell('reason')} takes WHAT=TEXT, where WHAT was given to {spell('drop')} or "
            f"{spell('accept')}, not {quoted(entry)}."
        )
        _needs(subject_of_reason(entry, whats) is not None, "reason", message)
    if plan.task != "fit":
        message = f"{spell('limits')} is needed: a table of results, or of your own limits."
        _needs(plan.limits is not None, "limits", message)
        return
    age, bands = spell("age"), spell("age_bands")
    _needs(plan.age or not plan.age_bands, "age", f"{bands} needs {age}, their column.")
    has_curves = plan.has_curves
    message = f"{spell('curves')} needs {age}, without {bands}."
    _needs(has_curves or not plan.curves, "curves", message)
    message = f"{spell('pool')} needs groups to pool: give {spell('by')} or {bands}."
    _needs(plan.by or plan.age_bands or not plan.pool, "pool", message)
    for name, options in {"": {}, **plan.of_analytes}.items():
        try:
            recipe = _with_options(plan.recipe, options)
        except InputError as error:
            raise InputError(f"For {name}: {error}" if name else str(error), error.option) from None
        message = f"{spell('outliers')} takes no account of age: give {bands} too."
        _needs(recipe.outliers == "keep" or not has_curves, "outliers", message)
        if not recipe.is_of_healthy:
            model = spell("model", recipe.settings.model)
            message = f"{model} needs the results' whole tails: leave out {spell('outliers')}."
            _needs(recipe.outliers == "keep", "outliers", message)
        for option, usual in {"model": ("auto", "local", "indirect"), "winsor": (0,)}.items():
            message = f"{spell(option)} does not apply to curves by age: give {bands} too."
            _needs(getattr(recipe.settings, option) in usual or not has_curves, option, message)


def _needs(condition: Any, option: str, message: str) -> None:
    if not condition:
        raise InputError(message, option)


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _recorded_limits(limits: Any) -> Any:
    """An open file has been read to its end, and cannot be recorded."""
    if _is_path(limits):
        return os.fspath(limits)
    return None if limits is None or is_file(limits) else plain_limits(limits)


def _record(kind: type, values: Mapping[str, Any], **more: Any) -> Any:
    return kind(**{name: values[name] for name in options_of(kind) if name in values}, **more)


def _values_of(*records: Any) -> dict[str, Any]:
    return {name: getattr(each, name) for each in records for name in options_of(each.__class__)}


def _recipe(values: dict[str, Any]) -> Recipe:
    return _record(Recipe, values, settings=_record(Settings, values))


def _with_options(recipe: Recipe, own: dict[str, Any]) -> Recipe:
    """The study's recipe, with one analyte's own options."""
    values = _values_of(recipe, recipe.settings)
    if own.get("model", values["model"]) != values["model"]:
        # The study's shape is that of the study's model.
        values |= {"shape_param": None, "bounds": None, "criterion": Settings.criterion}
    return _recipe(values | own)

"""A study's options, changed one at a time, as a form does. Each function gives new options."""

from collections.abc import Mapping
from typing import Any

from ...common import InputError, as_list, cell_text, one_line
from ...common.declared import Option, refusal
from .decisions import Decision, with_reasons
from .options import Task
from .plan import declared_options, study_file_options

Options = dict[str, Any]

ROLES = {
    "columns": "analyte",
    "exclude": "left out",
    "by": "group",
    "age": "age",
    "id_column": "subject's ID",
    "unit_column": "units",
    "qualifier_column": "censoring marks",
    "analyte_column": "analyte column",
    "value_column": "value column",
}
"""The options that give a column its role, each with that role in words."""

_NAMING_FILES = ("study", "limits", "out", "report", "curves")
_OF_THE_MACHINE = ("format", "all_rows", "threads", "backend", "strict")


def editable_options(task: Task) -> dict[str, Option]:
    """Those that can be typed as text, and name no file."""
    others = (*_NAMING_FILES, *_OF_THE_MACHINE)
    declared = declared_options(task).items()
    return {name: each for name, each in declared if each.kind.typed and name not in others}


def without_files(task: Task, study_file: Any) -> tuple[Options, list[str]]:
    """A study file's options, and the names of those that were left out for naming a file."""
    filed, declared = study_file_options(task, study_file), declared_options(task)
    paths = [name for name in _NAMING_FILES if isinstance(filed.get(name), str)]
    options = {
        name: declared[name].kind.check(name, value) if name in declared else value
        for name, value in filed.items()
        if name not in paths
    }
    return options, paths


def with_text(options: Options, task: Task, name: str, text: str) -> Options:
    """Set an option as it would be typed, with a line for each entry. Blank text unsets it."""
    kind = _editable(task, name).kind
    if not (text := text.strip()):
        return _with(options, name, None)
    value: Any = text
    try:
        if kind.typed == list[str]:
            value = [line.strip() for line in text.splitlines() if line.strip()]
        elif kind.typed == tuple[float, float]:
            value = tuple(map(float, text.replace(",", " ").split()))
        elif kind.typed is not str:
            value = kind.typed(text)
    except ValueError:
        raise refusal(name, "a whole number" if kind.typed is int else "a number", text) from None
    return _with(options, name, kind.check(name, kind.from_command(name, value)))


def as_text(value: Any) -> str:
    """The reverse of `with_text`.

    >>> as_text({"CRP": 0.5}), as_text((18.0, 40.0)), as_text(["a", "b"]), as_text(None)
    ('CRP=0.5', '18, 40', 'a\\nb', '')
    """
    if isinstance(value, Mapping):
        return "\n".join(f"{name}={cell_text(each)}" for name, each in value.items())
    if value is False:
        return ""
    return (", " if isinstance(value, tuple) else "\n").join(as_list(value))


def with_entry(options: Options, task: Task, name: str, entry: str, is_wanted: bool) -> Options:
    """Add an entry to an option that takes several, or remove it."""
    if _editable(task, name).kind.typed != list[str]:
        raise InputError(f"{name} takes one value.", name)
    entries = [each for each in as_list(options.get(name)) if each != entry]
    return _with(options, name, [*entries, entry] if is_wanted else entries)


def with_answer(options: Options, task: Task, answer: Mapping[str, Any]) -> Options:
    """Set an answer's options. One that holds several entries keeps those that it has."""
    for name, given in answer.items():
        kind, old = _editable(task, name).kind, options.get(name)
        value = kind.check(name, given)
        if isinstance(value, Mapping):
            value = {**old, **value} if isinstance(old, Mapping) else value
        elif kind.typed == list[str] and name != "data_rows":
            # COLUMN:> takes the place of COLUMN.
            refined = {entry.rpartition(":")[0] for entry in as_list(value)}
            kept = [entry for entry in as_list(old) if entry not in refined]
            value = list(dict.fromkeys([*kept, *as_list(value)]))
        options = _with(options, name, value)
    return options


def own_option(options: Options, analyte: str, name: str) -> Any:
    """What was given for this analyte by name, or `None`."""
    by_name = _by_name(options, name)
    return by_name.get(analyte, options.get("analytes", {}).get(analyte, {}).get(name))


def with_own_text(options: Options, task: Task, analyte: str, name: str, text: str) -> Options:
    """Set an option for one analyte, in place of all that was given for it by name."""
    value = with_text({}, task, name, text).get(name)
    if analyte in (by_name := _by_name(options, name)):
        others = {key: each for key, each in by_name.items() if key != analyte}
        options = _with(options, name, _editable(task, name).kind.check(name, others) or None)
    analytes = options.get("analytes", {})
    own = _with(analytes.get(analyte, {}), name, value[0] if isinstance(value, list) else value)
    return _with(options, "analytes", _with(analytes, analyte, own or None) or None)


def _by_name(options: Options, name: str) -> Mapping[str, Any]:
    given = options.get(name)
    if isinstance(given, list):
        return dict(entry.rpartition("=")[::2] for entry in given)
    return given if isinstance(given, Mapping) else {}


def decisions_in(options: Options) -> list[Decision]:
    return with_reasons(options, options.get("analytes", {}), options.get("reason", []))


def with_reason(options: Options, what: str, text: str) -> Options:
    reasons = {each.what: each.reason for each in decisions_in(options)} | {what: one_line(text)}
    return _with(options, "reason", [f"{key}={each}" for key, each in reasons.items() if each])


def without_decision(options: Options, option: str, what: str) -> Options:
    """Take back an entry of `drop` or `accept` with its reason, wherever it was given."""

    def less(given: Options, prefix: str) -> Options:
        kept = [each for each in as_list(given.get(option)) if prefix + each != what]
        return _with(given, option, kept)

    options = less(with_reason(options, what, ""), "")
    analytes = {name: less(own, f"{name}=") for name, own in options.get("analytes", {}).items()}
    return _with(options, "analytes", analytes or None)


def with_role(options: Options, task: Task, column: str, role: str) -> Options:
    """Take back what was said of a column, and give it one of `ROLES`, or none.

    The role "columns" only adds to a list that exists, since a new one would leave out all others.
    """
    for name in ROLES:
        named = as_list(options.get(name))
        # A column leaves `columns` only to be excluded, and never empties it, which would fit all.
        stays = name == "columns" and (role != "exclude" or set(named) == {column})
        if column in named and not stays:
            options = _with(options, name, [each for each in named if each != column])
    if role not in ROLES or (role == "columns" and not options.get("columns")):
        return options
    if _editable(task, role).kind.typed == list[str]:
        return with_entry(options, task, role, column, True)
    return _with(options, role, column)


def role_given(options: Options, column: str) -> str:
    """Which of `ROLES` the options give a column, or ""."""
    return next((name for name in reversed(ROLES) if column in as_list(options.get(name))), "")


def _editable(task: Task, name: str) -> Option:
    if (option := editable_options(task).get(name)) is None:
        raise InputError(f"There is no option {name!r} to set here.", name)
    return option


def _with(options: Options, name: str, value: Any) -> Options:
    others = {key: each for key, each in options.items() if key != name}
    return others if value is None or value == [] else others | {name: value}

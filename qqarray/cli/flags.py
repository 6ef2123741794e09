"""Flags are made from the declared options, and only those that were typed are passed on."""

import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Annotated, Any, Literal, NamedTuple

from cyclopts import Group, Parameter

from ..common.declared import Option, options_of
from ..study.plan.options import MODEL_OR_AUTO
from .interrupts import quitting_at_once

HELP_ALL = "--help-all"
_SECTIONS = ["Data", "Study", "Method", "Output"]  # in the help; any others follow
_FILE = Annotated[
    str,
    Parameter(allow_leading_hyphen=True, help="A table of results, or - for standard input."),
]


class Command(NamedTuple):
    name: str
    """Also that of its function in `commands`."""
    summary: str
    example: str
    records: Iterable[type]
    """They declare its options."""
    usual: str
    """The options that the short help shows, with spaces between."""
    without: Collection[str] = ()


def with_flags(command: Command, is_brief: bool) -> Callable[..., int]:
    """The command as a function of its file and options. `is_brief` is for the short help alone."""
    options = {
        name: option
        for record in command.records
        for name, option in options_of(record).items()
        if option.kind.typed is not None and name not in command.without
    }
    paragraphs = [command.summary, command.example]
    if is_brief:
        paragraphs.append(f"{HELP_ALL} shows all {len(options)} options.")
        options = {name: options[name] for name in command.usual.split()}
    elif "model" in options:
        with quitting_at_once():
            MODEL_OR_AUTO.check("model", "auto")  # which loads the models
        options["model"] = options["model"]._replace(kind=MODEL_OR_AUTO)
    sections = dict.fromkeys([*_SECTIONS, *(option.section for option in options.values())])
    groups = {section: Group(section, sort_key=place) for place, section in enumerate(sections)}

    def call(file: str, /, **typed: Any) -> int:
        with quitting_at_once():
            from . import commands
        given = {name: options[name].kind.from_command(name, each) for name, each in typed.items()}
        return getattr(commands, command.name)(file, given)

    parameters = [
        inspect.Parameter("file", inspect.Parameter.POSITIONAL_ONLY, annotation=_FILE),
        *(_flag(name, option, groups[option.section]) for name, option in options.items()),
    ]
    call.__name__, call.__doc__ = command.name, "\n\n".join(paragraphs)
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return call


def _flag(name: str, option: Option, group: Group) -> inspect.Parameter:
    kind, default = option.kind, option.default
    typed: Any = kind.typed if kind.choices is None else Literal[tuple(kind.choices())]
    if default is None:
        typed |= None  # where pydantic is loaded, cyclopts has it check the default too
    shows_default = not isinstance(default, bool | tuple) and default is not None
    flag = Parameter(group=group, help=option.help, json_list=False, show_default=shows_default)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[typed, flag],
    )

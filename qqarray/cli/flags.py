"""Flags are made from the declared options, and only those that were typed are passed on."""

import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Annotated, Any, Literal

from cyclopts import Group, Parameter

from ..common.declared import Option, options_of
from ..study.plan.options import MODEL_OR_AUTO

HELP_ALL = "--help-all"
_SECTIONS = ["Data", "Study", "Method", "Output"]  # in the help; any others follow
_FILE = Annotated[
    str,
    Parameter(allow_leading_hyphen=True, help="A table of results, or - for standard input."),
]


def with_flags(
    command: Callable[..., int],
    records: Iterable[type],
    usual: str,
    *,
    without: Collection[str] = (),
    shows_all: bool,
) -> Callable[..., int]:
    """`command(file, given)`, as a function that takes the options which `records` declare.

    `usual` names, with spaces between, those that the short help shows.
    """
    options = {
        name: option._replace(kind=MODEL_OR_AUTO) if name == "model" else option
        for record in records
        for name, option in options_of(record).items()
        if option.kind.typed is not None and name not in without
    }
    sections = dict.fromkeys([*_SECTIONS, *(option.section for option in options.values())])
    groups = {section: Group(section, sort_key=place) for place, section in enumerate(sections)}

    shown = list(options) if shows_all else usual.split()

    def call(file: str, /, **typed: Any) -> int:
        return command(file, {n: options[n].kind.from_command(n, v) for n, v in typed.items()})

    parameters = [
        inspect.Parameter("file", inspect.Parameter.POSITIONAL_ONLY, annotation=_FILE),
        *(_flag(name, each, groups[each.section], name in shown) for name, each in options.items()),
    ]
    call.__name__, call.__doc__ = command.__name__, inspect.cleandoc(command.__doc__ or "")
    if not shows_all:
        call.__doc__ += f"\n\n{HELP_ALL} shows all {len(options)} options."
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return call


def _flag(name: str, option: Option, group: Group, is_shown: bool) -> inspect.Parameter:
    kind, default = option.kind, option.default
    typed: Any = kind.typed if kind.choices is None else Literal[tuple(kind.choices())]
    shows_default = not isinstance(default, bool | tuple) and default is not None
    flag = Parameter(
        group=group, help=option.help, json_list=False, show=is_shown, show_default=shows_default
    )
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[typed, flag],
    )

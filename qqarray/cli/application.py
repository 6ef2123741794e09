"""The commands, their help and their flags. Arrays are loaded only when a command is run.

Flags are made from the declared options, and only those that were typed are passed on.
"""

import inspect
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from cyclopts import App, CycloptsError, Group, Parameter

from ..common import spoken_by
from ..common.declared import Option, options_of
from ..common.version import __version__
from ..files.read_options import ReadOptions
from ..study.plan.options import MODEL_OR_AUTO, RECORDS, RowOptions, TableOptions
from .interrupts import quitting_at_once
from .streams import tell, writing_to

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
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=Annotated[typed, flag])


def _commands() -> list[Command]:
    return [
        Command(
            "fit",
            "Find the reference interval of each analyte in a file.",
            "For example: qqarray fit results.xlsx --by sex --out limits.csv --report report.html",
            RECORDS["fit"],
            "by where age columns lod model drop accept out report",
        ),
        Command(
            "inspect",
            "Show how a file is read: each column's role, and the rows that are set aside.",
            "For example: qqarray inspect results.xlsx",
            RECORDS["inspect"],
            "columns exclude analyte_column value_column transpose qualifier_column sheet "
            "header_row data_rows literal",
            without=("accept",),
        ),
        Command(
            "verify",
            "Hold healthy subjects' results against stored limits, by CLSI's 2-in-20 rule.",
            "For example: qqarray verify new.csv --limits limits.csv --report verified.html",
            RECORDS["verify"],
            "limits by where age columns drop accept stage out report",
        ),
        Command(
            "score",
            "Flag each patient's results against stored limits, by group and age.",
            "For example: qqarray score patients.csv --limits limits.csv --out flags.csv",
            RECORDS["score"],
            "limits by where age columns id_column missing accept out",
        ),
        Command(
            "crosscheck",
            "Compare Box-Cox estimates and normality tests with R's, on your own data.",
            "Needs R with MASS and car, and rpy2.",
            (RowOptions, ReadOptions, TableOptions),
            "by where columns exclude missing out",
            without=("age", "study", "accept"),
        ),
    ]


def run(argv: Sequence[str] | None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with spoken_by("command"), writing_to(sys.stdout):
            typed = ["--help" if word == HELP_ALL else word for word in words]
            return _application(words)(typed, exit_on_error=False, print_error=False) or 0
        return 0  # the help met a closed pipe
    except CycloptsError as error:
        problem = f"{error} See --help, or {HELP_ALL}."
    except OSError as error:
        problem = f"{error.filename}: {error.strerror}." if error.filename else str(error)
    except (ValueError, ImportError) as error:
        problem = str(error)
    except MemoryError:
        problem = "Out of memory; split the file, or pick analytes with --columns."
    tell(f"qqarray: {problem}")
    return 2


def _application(words: list[str]) -> App:
    app = App(
        name="qqarray",
        help="Reference intervals for every analyte in a laboratory's table.",
        version=__version__,
        default_parameter=Parameter(negative=()),
        help_format="plaintext",
        result_action="return_value",
    )
    asks_for_help = not words or {"--help", "-h", "--version"}.intersection(words)
    is_brief = bool(asks_for_help) and HELP_ALL not in words
    for place, command in enumerate(_commands()):
        app.command(with_flags(command, is_brief), sort_key=place)
    app.command(_app, name="app", sort_key=len(_commands()))
    return app


def _app(
    file: Annotated[str | None, Parameter(help="A table of results to start with.")] = None,
    /,
    *,
    port: Annotated[int, Parameter(help="On 127.0.0.1. 0 is any that is free.")] = 0,
    no_browser: Annotated[bool, Parameter(help="Only print the page's address.")] = False,
) -> int:
    """Work on a study in your browser. The data stay on this computer."""
    from ..app import serve

    serve(file, port, not no_browser)
    return 0

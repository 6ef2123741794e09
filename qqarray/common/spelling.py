"""Options as the user would type them: in Python, on the command line, in R or in a form.

A front end says which it is with `spoken_by`. Errors and notes then name options through `spell`.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

from .formatting import one_line

FrontEnd = Literal["python", "command", "r"] | Mapping[str, str]
"""A form gives the label of each option's control."""

_front_end: ContextVar[FrontEnd] = ContextVar("front_end", default="python")


@contextmanager
def spoken_by(front_end: FrontEnd) -> Iterator[None]:
    token = _front_end.set(front_end)
    try:
        yield
    finally:
        _front_end.reset(token)


def spell(option: str, value: object = None) -> str:
    """An option's name, or with a value, all that the user types to give it.

    >>> spell("header_row"), spell("lod", {"CRP": 0.5})
    ('header_row', 'lod={"CRP": 0.5}')
    >>> with spoken_by("command"):
    ...     spell("header_row"), spell("lod", {"CRP": 0.5}), spell("transpose", True)
    ('--header-row', '--lod CRP=0.5', '--transpose')
    >>> with spoken_by("r"):
    ...     spell("lod", {"CRP": 0.5}), spell("missing", [-999, "ND"])
    ('lod = c(CRP = 0.5)', 'missing = c(-999, "ND")')
    """
    front_end = _front_end.get()
    if isinstance(front_end, Mapping):
        label = f"“{front_end.get(option, option)}”"
        is_bare = value is None or value is True
        return label if is_bare else f"{label} as {', '.join(_command_values(value))}"
    if front_end == "command":
        flag = "--" + option.replace("_", "-")
        if value is None or value is True:
            return flag
        return " ".join(f"{flag} {_shell_word(word)}" for word in _command_values(value))
    if value is None:
        return option
    return f"{option}={_python(value)}" if front_end == "python" else f"{option} = {_r(value)}"


def _plain(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else one_line(value)


def _literal(value: object) -> str:
    if not isinstance(value, str):
        return _plain(value)
    return '"' + re.sub(r'(["\\])', r"\\\1", one_line(value)) + '"'


def _command_values(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={word}" for name, each in value.items() for word in _command_values(each)]
    return list(map(_plain, value)) if isinstance(value, list | tuple) else [_plain(value)]


def _shell_word(word: str) -> str:
    return word if re.fullmatch(r"[\w.,=+/-]+", word) else _literal(word)


def _python(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(k)}: {_python(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_python, value))}]"
    return _literal(value)


def _r(value: object) -> str:
    if isinstance(value, Mapping):
        nested = any(isinstance(each, list | tuple) for each in value.values())
        names = (k if re.fullmatch(r"[A-Za-z]\w*", k) else _literal(k) for k in map(str, value))
        pairs = (f"{name} = {_r(each)}" for name, each in zip(names, value.values(), strict=True))
        return f"{'list' if nested else 'c'}({', '.join(pairs)})"
    if isinstance(value, list | tuple):
        return f"c({', '.join(map(_r, value))})"
    return str(value).upper() if isinstance(value, bool) else _literal(value)

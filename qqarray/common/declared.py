"""An option is declared once, as a field of a dataclass, and every front end reads it there.

The field gives its name and default. Its `Option` gives its help, and its `OptionKind`: how a
value is checked, and how it is typed on the command line.
"""

import math
import numbers
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, NamedTuple

from .errors import InputError, OptionTypeError
from .spelling import spell


@dataclass(frozen=True)
class OptionKind:
    check: Callable[[str, Any], Any] = lambda name, value: value
    """`check(name, value)` gives the value in its usual form, or raises `InputError`."""
    typed: Any = str
    """What the command line takes: str, int, float, bool, list[str] or tuple[float, float]."""
    from_command: Callable[[str, Any], Any] = lambda name, value: value
    """From what was typed to the value that Python would be given."""
    choices: Callable[[], Collection[str]] | None = None


class Option(NamedTuple):
    default: Any
    kind: OptionKind
    help: str
    section: str
    """Its heading in the command's help."""


def declare(default: Any, kind: OptionKind, help: str, section: str) -> Any:
    return field(default=default, metadata={"option": Option(default, kind, help, section)})


@cache
def options_of(record: type) -> dict[str, Option]:
    return {f.name: f.metadata["option"] for f in fields(record) if "option" in f.metadata}


def check_options(record: Any) -> None:
    """For `__post_init__`: check each declared field, and store its usual form."""
    for name, option in options_of(record.__class__).items():
        if (value := getattr(record, name)) is not option.default:
            object.__setattr__(record, name, option.kind.check(name, value))


def refusal(name: str, takes: str, value: Any, *, wrong_type: bool = False) -> InputError:
    error = OptionTypeError if wrong_type else InputError
    return error(f"{spell(name)} must be {takes}, not {value!r}", name)


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def one_of(allowed: Collection[str] | Callable[[], Collection[str]]) -> OptionKind:
    """A function is asked each time, for choices that can grow."""
    choices = allowed if callable(allowed) else lambda: allowed

    def check(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in choices():
            takes = f"one of {', '.join(map(repr, choices()))}"
            raise refusal(name, takes, value, wrong_type=not isinstance(value, str))
        return str(value)

    return OptionKind(check, choices=choices)


def _probability(name: str, value: Any) -> float:
    if not is_number(value) or not 0 < value < 1:
        takes = "a fraction between 0 and 1, such as 0.95"
        raise refusal(name, takes, value, wrong_type=not is_number(value))
    return float(value)


def _whole_number(name: str, value: Any) -> int:
    whole = is_number(value) and isinstance(value, numbers.Integral)
    if not whole or value < 0:
        raise refusal(name, "a whole number, 0 or more", value, wrong_type=not whole)
    return int(value)


def _number(name: str, value: Any) -> float:
    if not is_number(value) or not math.isfinite(value):
        raise refusal(name, "one finite number", value, wrong_type=not is_number(value))
    return float(value)


def _switch(name: str, value: Any) -> bool:
    """Python would take the text "no" as true."""
    if not isinstance(value, str):
        return bool(value)
    if (word := value.strip().lower()) not in (*_YES, *_NO):
        raise refusal(name, "true or false", value, wrong_type=True)
    return word in _YES


_YES, _NO = ("yes", "y", "true", "t", "on", "1"), ("no", "n", "false", "f", "off", "0", "")
TEXT = OptionKind()
TEXTS = OptionKind(typed=list[str])
SWITCH = OptionKind(_switch, bool)
NUMBER = OptionKind(_number, float)
PROBABILITY = OptionKind(_probability, float)
WHOLE_NUMBER = OptionKind(_whole_number, int)

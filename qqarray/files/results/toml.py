"""Study files, which are TOML: data that can run no code."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from ...common import InputError
from ..formats.sources import is_file, read_bytes

_MOST_KEY_PARTS = 16  # a study needs four; tomllib's time and memory grow with their square
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_DEEP_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{_MOST_KEY_PARTS}}}", re.MULTILINE)


def read_toml(source: Any) -> dict[str, Any]:
    if isinstance(source, Mapping):
        return dict(source)
    if not is_file(source):
        raise InputError("A study is the name of a TOML file.", "study")
    try:
        content = read_bytes(source)
        # Windows editors write either mark.
        is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
        if not _DEEP_KEY.search(text):
            return tomllib.loads(text)
    except UnicodeDecodeError:
        raise InputError("The study file is not in UTF-8; save it so.", "study") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"The study file is not valid TOML: {error}", "study") from None
    raise InputError(f"The study file has a key of over {_MOST_KEY_PARTS} dotted parts.", "study")


def to_toml(options: Mapping[str, Any], path: str = "") -> str:
    """The options as TOML text. `path` is the dotted name of the table that they are in, if any.

    >>> print(to_toml({"analytes": {"CRP (mg/L)": {"lod": 0.5}}, "by": ["sex"], "pool": True}))
    by = ["sex"]
    pool = true
    <BLANKLINE>
    [analytes."CRP (mg/L)"]
    lod = 0.5
    """
    tables = {_key(name): v for name, v in options.items() if isinstance(v, Mapping)}
    plain = {name: v for name, v in options.items() if not isinstance(v, Mapping)}
    lines = [f"{_key(name)} = {_value(v)}" for name, v in plain.items()]
    heading = [f"[{path}]"] if path else []
    parts = ["\n".join(heading + lines)] if lines else []
    parts += [to_toml(table, f"{path}.{key}" if path else key) for key, table in tables.items()]
    return "\n\n".join(filter(None, parts))


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_key(key)} = {_value(v)}" for key, v in value.items()) + "}"
    if isinstance(value, list) and value and all(isinstance(row, list) for row in value):
        return "[\n" + "".join(f"    {_value(row)},\n" for row in value) + "]"
    if isinstance(value, Iterable):
        return f"[{', '.join(map(_value, value))}]"
    return str(value).lower()

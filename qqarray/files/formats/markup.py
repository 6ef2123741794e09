"""The XML parts of an xlsx file, each parsed as it is unpacked."""

from collections import defaultdict
from collections.abc import Callable
from typing import IO, Any
from xml.parsers import expat

Attributes = dict[str, str]

_NAMESPACES = [
    "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    "http://purl.oclc.org/ooxml/spreadsheetml/main",  # strict OOXML
]
_BLOCK = 1 << 20  # bytes
_LONGEST_TAG = 16 * _BLOCK  # expat reads an unfinished tag again with every block


def tag_names(*names: str) -> dict[str, str]:
    """A spreadsheet's tags, by each name that the parser may give them."""
    prefixes = ["", *(f"{namespace} " for namespace in _NAMESPACES)]
    return {prefix + name: name for prefix in prefixes for name in names}


def parse(
    stream: IO[bytes],
    start: Callable[[str, Attributes], None],
    end: Callable[[str], Any],
    text: Callable[[str], None] | None = None,
) -> None:
    """Call `start` and `end` at each tag, and `text` for what lies between."""
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    while block := stream.read(_BLOCK):
        parser.Parse(block)
        if stream.tell() - parser.CurrentByteIndex > _LONGEST_TAG:
            raise ValueError("a tag is too long")
    parser.Parse(b"", True)


def _refuse_doctype(*_: Any) -> None:
    """OOXML forbids it, as its entities can unpack to any size."""
    raise ValueError("its XML declares a document type")


def elements(stream: IO[bytes], *paths: str) -> dict[str, list[Attributes]]:
    """The attributes of the elements at each path, written as parent/child."""
    found = defaultdict(list)
    parents = [""]

    def start(name: str, attributes: Attributes) -> None:
        name = name.rpartition(" ")[2]
        if (path := f"{parents[-1]}/{name}") in paths:
            found[path].append({key.rpartition(" ")[2]: v for key, v in attributes.items()})
        parents.append(name)

    parse(stream, start, lambda _: parents.pop())
    return found


def is_true(attribute: str | None) -> bool:
    return attribute in ("1", "true")

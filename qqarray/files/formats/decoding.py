"""From bytes to text, whatever program saved them."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO, NamedTuple

from ...common.errors import InputError
from ...common.spelling import spell
from .code_pages import guess_code_page

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE, _PIECE = 65_536, 1 << 22
_MOST_SAMPLED = 1_000_000  # bytes, from which a code page is guessed
_MOST_LINES = 1000  # of one quoted cell
_BINARY = "The file is binary, not a table; save it as CSV or xlsx."


class Encoding(NamedTuple):
    name: str
    errors: str = "strict"
    is_given: bool = False


def decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    stream = io.BytesIO(content)
    chosen, notes = choose_encoding(stream, encoding)
    return "".join(decoded_pieces(stream, chosen)), notes


def choose_encoding(stream: BinaryIO, given: str | None) -> tuple[Encoding, list[str]]:
    """The encoding of the whole file, and a note if it had to be guessed."""
    if given:
        return Encoding(given, is_given=True), []
    stream.seek(0)
    if (name := _unicode_encoding(stream.read(_SAMPLE))) != "utf-8":
        return Encoding(name), []
    stream.seek(0)
    strays, continuing, sample = 0, 0, b""
    while piece := stream.read(_PIECE) + stream.readline():
        if not piece.isascii():
            text = piece.decode(errors="surrogateescape")
            strays += len(text) - len(piece.decode(errors="ignore"))
            continuing += len(piece) - len(text)
            sample += piece if len(sample) < _MOST_SAMPLED else b""
    if not strays:
        return Encoding(name), []
    # Rows pasted into a UTF-8 file leave a few bytes of another page.
    chosen = Encoding(name, "surrogateescape")
    if continuing <= 2 * strays:
        chosen = Encoding(guess_code_page(sample), "replace")
    note = f"Read the text as {chosen.name}. If names look wrong, give {spell('encoding')}."
    return chosen, [note]


def decoded_pieces(stream: BinaryIO, encoding: Encoding) -> Iterator[str]:
    """Yield a file's text, many whole rows at a time, with plain newlines."""
    stream.seek(0)
    try:
        text = io.TextIOWrapper(stream, encoding.name, encoding.errors, newline="\n")
    except LookupError:
        message = f"Unknown {spell('encoding')} {encoding.name}; try utf-8 or cp1252."
        raise InputError(message, "encoding") from None
    try:
        piece = _whole_rows(text).lstrip("\ufeff")
        # A damaged cell or two do not make a file binary.
        if 200 * len(_CONTROL.findall(piece[:_SAMPLE])) > len(piece[:_SAMPLE]):
            raise InputError(_BINARY)
        while piece:
            if encoding.errors == "surrogateescape":
                piece = _STRAY_BYTE.sub(lambda byte: _western(byte[0]), piece)
            if "\r" in piece:
                piece = piece.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            # Old Windows programs end a file with Ctrl-Z.
            yield piece.rstrip("\x1a")
            piece = _whole_rows(text)
    except UnicodeError:
        cause = f"The file is not {encoding.name} text; name its encoding with {spell('encoding')}."
        raise InputError(cause if encoding.is_given else _BINARY, "encoding") from None
    finally:
        if not stream.closed:
            text.detach()


def _whole_rows(text: io.TextIOWrapper) -> str:
    piece = text.read(_PIECE) + text.readline()
    # An odd count of quotation marks means that the piece ends inside a quoted cell.
    is_open = '"' in piece and piece.count('"') % 2 == 1
    for line in islice(text, _MOST_LINES if is_open else 0):
        piece += line
        if line.count('"') % 2:
            break
    return piece


def _western(escaped: str) -> str:
    return escaped.encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _unicode_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit.
    head = content[:_SAMPLE]
    for half, encoding in [(head[1::2], "utf-16-le"), (head[::2], "utf-16-be")]:
        if half.count(0) > len(half) / 2:
            return encoding
    return "utf-8"

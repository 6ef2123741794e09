"""From bytes to text, whatever program saved them."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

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
_MOST_LINES = 1000  # of one quoted cell
_BINARY = "The file is binary, not a table; save it as CSV or xlsx."


def decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    notes = []
    chosen = encoding or _unicode_encoding(content)
    try:
        text = content.decode(chosen)
    except LookupError:
        raise InputError(
            f"Unknown {spell('encoding')} {encoding}; try utf-8 or cp1252.", "encoding"
        ) from None
    except UnicodeError:
        if encoding or chosen != "utf-8":
            cause = f"The file is not {chosen} text; name its encoding with {spell('encoding')}."
            raise InputError(cause if encoding else _BINARY, "encoding") from None
        text = content.decode(chosen, errors="surrogateescape")
        strays = len(_STRAY_BYTE.findall(text))
        # Rows pasted into a UTF-8 file leave a few bytes of another page.
        if len(content) - len(text) > 2 * strays:
            text = _STRAY_BYTE.sub(lambda byte: _western(byte[0]), text)
        else:
            text = content.decode(chosen := guess_code_page(content), errors="replace")
        notes.append(f"Read the text as {chosen}. If names look wrong, give {spell('encoding')}.")
    # A damaged cell or two do not make a file binary.
    head = text[:_SAMPLE]
    if head.startswith("%PDF") or 200 * len(_CONTROL.findall(head)) > len(head):
        raise InputError(_BINARY)
    # Old Windows programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a"), notes


def decoded_pieces(stream: BinaryIO, head: bytes, encoding: str | None) -> Iterator[str]:
    """Yield a file's text, many whole rows at a time, in `encoding` or that of its first bytes,
    `head`.
    """
    chosen = encoding or _unicode_encoding(head)
    is_guessed = not encoding and chosen == "utf-8"
    if is_guessed and decode(head, None)[1] and head.decode(errors="ignore").isascii():
        chosen = guess_code_page(head)
    errors = "strict" if encoding else "surrogateescape"
    text = io.TextIOWrapper(stream, "utf-8-sig" if chosen == "utf-8" else chosen, errors)
    try:
        while piece := text.read(_PIECE) + text.readline():
            # An odd count of quotation marks means that the piece ends inside a quoted cell.
            is_open = '"' in piece and piece.count('"') % 2 == 1
            for line in islice(text, _MOST_LINES if is_open else 0):
                piece += line
                if line.count('"') % 2:
                    break
            if not piece.isascii():
                piece = _STRAY_BYTE.sub(lambda byte: _western(byte[0]), piece)
            yield piece.rstrip("\x1a")
    except UnicodeError:
        cause = f"The file is not {chosen} text; name its encoding with {spell('encoding')}."
        raise InputError(cause, "encoding") from None
    finally:
        text.detach()


def _western(escaped: str) -> str:
    return escaped.encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _unicode_encoding(content: bytes) -> str:
    """The Unicode encoding that a byte order mark or zero bytes show, or else "utf-8"."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit.
    head = content[:_SAMPLE]
    for half, encoding in [(head[1::2], "utf-16-le"), (head[::2], "utf-16-be")]:
        if half.count(0) > len(half) / 2:
            return encoding
    return "utf-8"

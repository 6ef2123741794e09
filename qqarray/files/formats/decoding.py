"""From bytes to text, whatever program saved them.

A stray µ or é is too little for a statistical guess, so Latin pages are told apart by spelling: the
right one gives words that some language could have. Other scripts are left to charset-normalizer.
"""

import codecs
import io
import re
import string
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO, NamedTuple

from ...common import InputError, spell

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


# The commonest first, as a tie goes to it.
_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman"]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_ALPHABETS = {
    language: set(letters + letters.upper())
    for language, letters in {
        "German": "äöüßé",
        "Swedish": "åäöé",
        "Danish": "æøåé",
        "French": "àâçéèêëîïôùûüœ",
        "Spanish": "áéíóúüñ",
        "Portuguese": "áàâãçéêíóôõú",
        "Italian": "àèéìòù",
        "Icelandic": "áðéíóúýþæö",
        "Czech": "áčďéěíňóřšťúůýž",
        "Slovak": "áäčďéíĺľňóôŕšťúýž",
        "Polish": "ąćęłńóśźż",
        "Hungarian": "áéíóöőúüű",
        "Croatian": "čćđšž",
        "Romanian": "ăâîşţ",
        "Turkish": "çğıİöşüâ",
        "Lithuanian": "ąčęėįšųūž",
        "Latvian": "āčēģīķļņšūž",
    }.items()
}
_PLAIN = set(string.ascii_letters + "µ")
_SIGNS = re.compile(
    r"(?<![^\W\d])[µ°]|µ(?=[mgl]|$)|[²³¹](?![^\W\d])|[ºª]$|[\xa0±×·–’®™]"
    r"|^[£¿¡€§‰‘“„«]+|[€‰—“”…»]+$"
)
# What Central European letters look like in the Western page: č, ě, ň, ů, ő, ă, ş, ć and ę;
# and Turkish ğ and ı.
_UNSPELLABLE = re.compile(
    r"[èÈ][aeiouíáý]|^È.|è(?![a-z]{1,3}e|s$|$)|[ìò].|ù.|õ(?!e)|(?<![hmç])ã(?![oe])|.þ|[iœ]æ$|ê$|ø[íá]"
    r"|ðý|ý[lr]+ý|[a-z][À-ÖØ-ÝŒŠŽŸ]|[à-ÿ][A-Z]"
)
# Greek as Cyrillic has capitals amid its words, and Chinese as Hebrew has vowel points.
_MISREAD = re.compile("[А-Я][ЬЪЫЭЮЯ][а-я]|[а-я][ЬЪЫЭЮЯ]|[\u05b0-\u05c3]")
_MOST_WORDS = 300


def guess_code_page(content: bytes) -> str:
    lines = _around_high_bytes(content)
    found = re.findall(rb"[A-Za-z\x80-\xff]+", lines)
    words = [word for word in dict.fromkeys(found) if not word.isascii()][:_MOST_WORDS]
    scores = {page: _spelling([w.decode(page, "replace") for w in words]) for page in _LATIN}
    latin = max(_LATIN, key=lambda page: scores[page])
    runs = re.findall(rb"[\x80-\xff]{3,}[\x40-\xff]*", lines)
    # Latin words have plain letters among their accented ones.
    mixed = sum(len(word) >= 3 and 3 * _plain_letters(word) >= len(word) for word in words)
    # Äöü and Żółć have none, but a small alphabet is seldom met by chance.
    is_spelt = any(
        all(set(word.decode(page, "replace")) <= _ALPHABETS[name] | _PLAIN for word in words)
        for page, name in [("cp1252", "German"), ("cp1250", "Polish")]
    )
    # In Japanese and Chinese, every other byte may look like a plain letter.
    plain = _plain_letters(joined := b"".join(words)) / max(len(joined), 1)
    is_latin = 2 * mixed >= len(words) and (plain > 0.55 or latin in _LATIN[:2])
    if not runs or is_spelt or (is_latin and scores[latin] > 1.2):
        return latin
    import charset_normalizer

    sample = b" ".join(dict.fromkeys(runs))
    # Chinese passes for Korean, but for characters that Korean tables do not use.
    is_hangul = not re.search("[一-鿿\uf900-\ufaff\ufffd]", sample.decode("euc_kr", "replace"))
    pages = [page for page in _OTHER_SCRIPTS if is_hangul or page != "cp949"]
    pages = [page for page in pages if not _MISREAD.search(sample.decode(page, "replace"))] or pages
    best = charset_normalizer.from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else latin


def _around_high_bytes(content: bytes) -> bytes:
    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 100) if first else 0
    lines = content[start : start + _MOST_SAMPLED].splitlines()
    return b" ".join(line for line in lines if not line.isascii())


def _plain_letters(word: bytes) -> int:
    return sum(byte < 128 for byte in word)


def _spelling(words: list[str]) -> float:
    """A score from 0 to 1.5 for how well some decoded words are spelt."""
    languages = [_languages(word) for word in words]
    in_one = max(sum(name in each for each in languages) for name in _ALPHABETS)
    return (sum(map(bool, languages)) + in_one / 2) / max(len(words), 1)


def _languages(word: str) -> set[str]:
    """Those whose alphabets have all of a word's accented letters. None, if it looks garbled."""
    parts = _SIGNS.sub(" ", word).split()
    if any(map(_UNSPELLABLE.search, parts)):
        return set()
    letters = {letter for part in parts for letter in part if not letter.isascii()}
    return {name for name, alphabet in _ALPHABETS.items() if letters <= alphabet}

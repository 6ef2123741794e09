"""Guess the code page of text that is not Unicode.

A stray µ or é is too little for a statistical guess, so Latin pages are told apart by spelling: the
right one gives words that some language could have. Other scripts are left to charset-normalizer.
"""

import re
import string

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
_SAMPLE = 1_000_000  # bytes
_MOST_WORDS = 300


def guess_code_page(content: bytes) -> str:
    """Latin pages are scored by their words' spelling. charset-normalizer picks any other."""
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
    return b" ".join(
        line for line in content[start : start + _SAMPLE].splitlines() if not line.isascii()
    )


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

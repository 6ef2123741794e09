"""Recognise units, and tell which spellings are one unit."""

import re
import unicodedata
from functools import lru_cache

_POWER = r"(?:[x×*] ?)?10(?:[\^*e]\d{1,2}|[⁰¹²³⁴-⁹]{1,2}) ?"
_PER = r"/ ?(?:[\d.,]+ ?)?[^\W\d_]{1,6}(?:\^?[23])?"
_ALONE = r"[fpnµμumk]?(?:g|mol)|[fµμumd]l|[pnµμum]m|[mk]?iu|k?pa|pp[mb]|mm ?hg|cm|s|sec|[%‰]|°[cf]"
UNIT = (
    rf"(?:{_POWER}[^\W\d_]{{0,8}}|[^\W\d_]{{1,8}})(?:{_PER})+"
    rf"|/[µμunm]?l|/mm[3³]|/[hl]pf|[mµμ]?g ?%|{_ALONE}"
)
"""The pattern of a unit that may follow a result."""

_UNIT = re.compile(UNIT, re.IGNORECASE)
_HEADING = re.compile(
    r".*[/%‰°^].*|[(\[].*[)\]]|[fpnµμumcdk]?(g|l|m|s|mol|u|iu|pa)|ppm|ppb|mmhg|sec(onds)?|min"
    r"|h|y|yrs?|years?|days?|ratio|index|units?",
    re.IGNORECASE,
)
_IN_NAME = re.compile(rf"\s*[(\[]({UNIT})[)\]]$", re.IGNORECASE)
_PREFIXES = {"": 0, "k": 3, "d": -1, "c": -2, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_CONCENTRATION = re.compile(r"([kmunpf]?)(g|mol|u|eq|kat)/([dcmun]?)l")
_COUNT = re.compile(r"(?:[x×*]?10[\^*e]?(\d+)|(k|thou))?(?:cells)?/([mun]?)l")


def is_unit(text: str) -> bool:
    """
    >>> [is_unit(text) for text in ["mg/dL", "x10^9/L", "fL", "ICU", "n/a", "2024/05"]]
    [True, True, True, False, False, False]
    """
    is_initials = re.fullmatch(r"[a-z]/[a-km-z]", text, re.IGNORECASE)
    return bool(_UNIT.fullmatch(text)) and not is_initials


def may_be_unit(text: str) -> bool:
    """For a row under the header, where much else is unlikely."""
    return bool(_HEADING.fullmatch(text)) and not re.match(r"#|\d\d?/\w+/\d", text)


def split_name(name: str) -> tuple[str, str]:
    """
    >>> split_name("Glucose (mmol/L)"), split_name("Lp(a)")
    (('Glucose', 'mmol/L'), ('Lp(a)', ''))
    """
    found = _IN_NAME.search(name)
    return (name[: found.start()], found[1]) if found else (name, "")


@lru_cache(maxsize=1024)
def unit_key(unit: str) -> str:
    """Spellings with one key give the same number.

    >>> unit_key("ng/mL") == unit_key("µg/l"), unit_key("mg/L") == unit_key("mg/dL")
    (True, False)
    """
    text = "".join(unicodedata.normalize("NFKC", unit).casefold().split()).strip("()[]")
    for spelling, usual in [("μ", "u"), ("mcg", "ug"), ("iu", "u"), ("ui", "u"), ("mm3", "ul")]:
        text = text.replace(spelling, usual)
    text = re.sub(r"g%$", "g/dl", text)
    text = re.sub(r"^([munp])m$", r"\1mol/l", text)
    if found := _CONCENTRATION.fullmatch(text):
        return f"1e{_PREFIXES[found[1]] - _PREFIXES[found[3]]} {found[2]}/l"
    if found := _COUNT.fullmatch(text):
        return f"1e{int(found[1] or (3 if found[2] else 0)) - _PREFIXES[found[3]]}/l"
    return text

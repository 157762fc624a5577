"""Numbers as people and programs spell them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable


def _notation(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}'\u2019\xa0\u202f\u2009]\d{{3}})+)"
    mantissa = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    # Fortran writes D for E, and drops the letter from an exponent of three digits.
    unsigned = rf"{mantissa}(?:[eEdD][-+\u2212]?\d+)?|\d?[{decimal}]\d+[-+]\d{{3}}"
    return re.compile(rf"[-+\u2212\u2013]?(?:{unsigned})", re.ASCII)


GROUP_MARK = {".": ",", ",": "."}
_NOTATIONS = {decimal: _notation(decimal, group) for decimal, group in GROUP_MARK.items()}
_TO_PYTHON = {
    decimal: str.maketrans(f"{decimal}dD\u2212\u2013", ".ee--", f"{group}'\u2019\xa0\u202f\u2009")
    for decimal, group in GROUP_MARK.items()
}
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+])")
_MISSING = re.compile(r"[-+]?(?:nan|inf|infinity)|<?n/?a>?|nat|null|none|#[a-z/0]+[!?]?|###+", re.IGNORECASE)


def decimal_marks(text: str) -> list[str]:
    """The decimal marks under which ``text`` is a number: none, one or both."""
    return [mark for mark, notation in _NOTATIONS.items() if notation.fullmatch(text)]


def is_missing(text: str) -> bool:
    """Whether ``text`` is one of the words that programs write where they have no finite number."""
    return bool(_MISSING.fullmatch(text))


def proven_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can have only one. 1,234 proves nothing."""
    return next((marks[0] for marks in map(decimal_marks, texts) if len(marks) == 1), None)


def to_number(text: str, decimal: str) -> float:
    """The value of ``text``, or NaN if it is no number with that decimal mark."""
    if not _NOTATIONS[decimal].fullmatch(text):
        return math.nan
    return float(_BARE_EXPONENT.sub("e", text.translate(_TO_PYTHON[decimal])))

"""Numbers as people and programs spell them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from gramian.files._disk import FileFormatError


class Cell(NamedTuple):
    """A field of a text table. Lines and columns count from 1."""

    line: int
    column: int
    text: str

    def error(self, complaint: str) -> FileFormatError:
        shown = self.text if len(self.text) <= 40 else self.text[:37] + "..."
        return FileFormatError(f"line {self.line}, column {self.column}: {shown!r} {complaint}")


def _notation(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}'\u2019\xa0\u202f\u2009]\d{{3}})+)"
    mantissa = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    # Fortran writes D for E, and drops the letter from an exponent of three digits.
    unsigned = rf"{mantissa}(?:[eEdD][-+\u2212]?\d+)?|\d?[{decimal}]\d+[-+]\d{{3}}"
    return re.compile(rf"[-+\u2212\u2013]?(?:{unsigned})", re.ASCII)


_GROUP_MARK = {".": ",", ",": "."}
_NOTATIONS = {decimal: _notation(decimal, group) for decimal, group in _GROUP_MARK.items()}
_TO_PYTHON = {
    decimal: str.maketrans(f"{decimal}dD\u2212\u2013", ".ee--", f"{group}'\u2019\xa0\u202f\u2009")
    for decimal, group in _GROUP_MARK.items()
}
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+])")
_MISSING = re.compile(r"[-+]?(?:nan|inf|infinity)|n/?a|null|none|#[a-z/0]+[!?]?", re.IGNORECASE)


def is_number(text: str) -> bool:
    """Whether ``text`` is a number in either notation."""
    return bool(_NOTATIONS["."].fullmatch(text) or _NOTATIONS[","].fullmatch(text))


def is_missing(text: str) -> bool:
    """Whether ``text`` is one of the words that programs write where they have no finite number."""
    return bool(_MISSING.fullmatch(text))


def to_numbers(cells: Sequence[Cell], decimal: str | None, usual: str) -> list[float]:
    """The cells' values. ``usual`` is the decimal mark that goes with the file's delimiter."""
    decimal = decimal or _decimal_mark(cells, usual)
    return [_to_number(cell, decimal) for cell in cells]


def _to_number(cell: Cell, decimal: str) -> float:
    if not _NOTATIONS[decimal].fullmatch(cell.text):
        if not cell.text or is_missing(cell.text):
            raise cell.error("stands where a value is missing; fill it in or remove the row")
        if is_number(cell.text):
            raise cell.error(f"does not have the decimal mark {decimal!r} of the rest of the file")
        raise cell.error("is not a number")
    value = float(_BARE_EXPONENT.sub("e", cell.text.translate(_TO_PYTHON[decimal])))
    if not math.isfinite(value):
        raise cell.error("is too large for double precision")
    return value


def _decimal_mark(cells: Sequence[Cell], usual: str) -> str:
    """The mark that the cells prove. One such as 1,234 proves nothing, and needs another to settle it."""
    proven, grouped = None, False
    unsettled: dict[str, Cell] = {}
    for cell in cells:
        readings = [mark for mark, notation in _NOTATIONS.items() if notation.fullmatch(cell.text)]
        if len(readings) == 1:
            proven = proven or readings[0]
            grouped = grouped or _GROUP_MARK[readings[0]] in cell.text
        elif readings and ("." in cell.text or "," in cell.text):
            unsettled.setdefault("." if "." in cell.text else ",", cell)
    decimal = proven or usual
    if not grouped and (doubtful := unsettled.get(_GROUP_MARK[decimal])):
        raise doubtful.error("could have a decimal mark or a thousands separator; set decimal=")
    return decimal

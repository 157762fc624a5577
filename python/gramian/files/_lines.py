"""The lines of a text table, their fields, and the kind of thing that a field holds."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from gramian._common import Array
from gramian.files._numbers import decimal_marks, is_missing
from gramian.files._timestamps import is_timestamp

BLANKS = " "
# Spreadsheets write #DIV/0! or #N/A for an error, and ##### for a value that is too wide for its cell.
COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A|##+[,;\t|][-+.\deE]+(?:[,;\t|]|$))|%|//|```)+")

_FILLER = ' \t\f\xa0,;|"'
_MAY_BE_NO_ROW = re.compile(rf"\n[{_FILLER}]*+[\n#%/`]")
_STARTS_ODDLY = np.isin(np.arange(256), list(f"{_FILLER}\n#%/`".encode()))
_BLOCK_SIZE = 2**18
_BLANK_SEPARATED_FIELD = re.compile(
    r'"([^"]*)"|((?:\d+[-/.]\w+[-/.]\d+|\d+ days?,?) \d+:\S+(?: [AP]M\b)?|\S+)'
)
_FIELD_OVER_LINES = re.compile(r'(?<![^\n,;\t|])"(?:[^"\n]|"")*+(?:\n(?:[^"\n]|"")*+){1,9}"(?![^\n,;\t|])')
_FROM_HASH_ON = re.compile(r"#.*")
_VALUES_AND_COMMENT = re.compile(r"[-+.\d ,;:/|\teEdDTZ]*\d\.?(?:[ \t]*# | +#(?!n/a)[a-z]+\b)[^\t]*")
_EMPTY_CELLS = re.compile(rf"\n[{_FILLER}]++(?=\n)")
_ALL_ONES = bytes.maketrans(b"023456789", b"111111111")


class Line(NamedTuple):
    """A line of the file and its number, counted from 1."""

    number: int
    text: str


@dataclass
class Block:
    """Rows, with a line feed between them, and the numbers of their lines."""

    numbers: Array
    text: str

    @cached_property
    def texts(self) -> list[str]:
        return self.text.split("\n")


class Kind(Enum):
    """What a field holds."""

    EMPTY, MISSING, NUMBER, TIME, WORD = range(5)


_NO_VALUES = (Kind.EMPTY, Kind.WORD)


def kind_of(field: str) -> Kind:
    return (
        Kind.MISSING
        if field == "#DIV/0!"
        else _kind_of_shape(field.encode(errors="replace").translate(_ALL_ONES))
    )


def is_value(field: str) -> bool:
    """Whether ``field`` belongs in the body of a table and not in a title or header."""
    return kind_of(field) not in _NO_VALUES


@lru_cache(maxsize=1024)
def _kind_of_shape(encoded: bytes) -> Kind:
    if not (shape := encoded.decode()):
        return Kind.EMPTY
    if decimal_marks(shape):
        return Kind.NUMBER
    return Kind.TIME if is_timestamp(shape) else Kind.MISSING if is_missing(shape) else Kind.WORD


def split(text: str, delimiter: str) -> list[str]:
    """The trimmed, unquoted fields of a line."""
    if delimiter == BLANKS:
        if '"' not in text and ":" not in text:
            return text.split()
        return [quoted.strip() or bare for quoted, bare in _BLANK_SEPARATED_FIELD.findall(text)]
    fields = text.split(delimiter)
    if '"' in text:
        with suppress(csv.Error):  # A field of absurd length, which is no number either way.
            fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [field.strip() for field in fields]


def filled(fields: list[str]) -> list[str]:
    """``fields`` less any empty ones at the end."""
    return fields[: next((count for count in range(len(fields), 0, -1) if fields[count - 1]), 0)]


def is_blank(text: str) -> bool:
    return not text.strip(_FILLER)


def unwrap_quoted_fields(text: str) -> str:
    """Put each row on one line. Empty lines make up for the breaks, so later lines keep their numbers."""
    if '"' not in text or not any(line.count('"') % 2 for line in text.split("\n")):
        return text
    marked = _FIELD_OVER_LINES.sub(lambda field: field[0].replace("\n", "\0"), text)
    return "\n".join(line.replace("\0", " ") + "\n" * line.count("\0") for line in marked.split("\n"))


def without_inline_comments(text: str) -> str:
    """Cut off what follows the values of a row after a #. In "Pump #2" it starts no comment."""

    def kept(rest: re.Match[str]) -> str:
        line_start = text.rfind("\n", 0, rest.start()) + 1
        return "" if _VALUES_AND_COMMENT.fullmatch(text, line_start, rest.end()) else rest[0]

    return _FROM_HASH_ON.sub(kept, text) if "#" in text else text


def lines_of_empty_cells(text: str, rows: Array, delimiter: str) -> list[int]:
    """The lines among the ``rows`` that have only delimiters, as pandas writes a sample without values."""
    if rows[-1] - rows[0] < len(rows):
        return []
    lines, number, counted = [], 1, 0
    for found in _EMPTY_CELLS.finditer(text):
        number, counted = number + text.count("\n", counted, found.end()), found.end()
        if '"' in found[0] or (delimiter != BLANKS and delimiter in found[0]):
            lines.append(number)
    first, last = int(rows[0]), int(rows[-1])
    return [line for line in lines if first < line < last]


def lines_from(text: str, first: int) -> Iterator[Line]:
    """The lines from number ``first`` on that are not blank, without splitting more text than is used."""
    lines = chain.from_iterable(piece.split("\n") for piece in _pieces(text, first, _BLOCK_SIZE // 16))
    return (Line(number, line) for number, line in enumerate(lines, first) if not is_blank(line))


def blocks_from(text: str, first: int, header: str | None) -> Iterator[Block]:
    """The rows from line ``first`` on: neither blank lines, nor comments, nor the ``header`` again."""
    for piece in _pieces(text, first, _BLOCK_SIZE):
        framed = f"\n{piece}\n"
        codes = np.frombuffer(framed.encode(errors="replace"), np.uint8)
        initials = codes[1:][np.flatnonzero(codes[:-1] == ord("\n"))]
        block = Block(np.arange(first, first + len(initials)), piece)
        first += len(initials)
        may_repeat = header and header.encode(errors="replace")[0] in initials and f"\n{header}\n" in framed
        if not may_repeat and not (_STARTS_ODDLY[initials].any() and _MAY_BE_NO_ROW.search(framed)):
            yield block
        elif kept := [i for i, line in enumerate(block.texts) if is_row(line) and line != header]:
            yield Block(block.numbers[kept], "\n".join([block.texts[i] for i in kept]))


def is_row(text: str) -> bool:
    return not (is_blank(text) or COMMENT.match(text))


def _pieces(text: str, first: int, size: int) -> Iterator[str]:
    """Whole lines from number ``first`` on, about ``size`` characters at a time."""
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start + size * (number >= first))
        end = len(text) - text.endswith("\n") if end < 0 else end
        if number >= first:
            yield text[start:end]
        start, number = end + 1, number + 1

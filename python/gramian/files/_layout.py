"""Finding the table in a text file: its delimiter, its header and its first row."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from gramian.files._disk import FileFormatError
from gramian.files._numbers import is_missing, is_number
from gramian.files._timestamps import is_timestamp

BLANKS = " "
DELIMITERS = (";", "\t", "|", ",", BLANKS)

_LINES_INSPECTED = 500
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|//|```)+")
_BLANK_SEPARATED_FIELD = re.compile(r'"([^"]*)"|(\d+[-/.]\w+[-/.]\d+ \d+:\S+(?: [AP]M)?|\S+)')
_UNIT = re.compile(r"[\[(].*[\])]|.*[/°%].*|-|m?s|sec|min|hr?|K|k?g|k?W|m?[AV]|k?Pa|m?bar|deg ?[CF]|rpm")


class Line(NamedTuple):
    """A line of the file and its number, counted from 1."""

    number: int
    text: str


class Layout(NamedTuple):
    """How a file's table is written. ``header`` is None where the columns have no names."""

    delimiter: str
    width: int
    header: Line | None
    rows: list[Line]


def split(text: str, delimiter: str) -> list[str]:
    """The trimmed, unquoted fields of a line, less any empty ones at its end."""
    if delimiter == BLANKS:
        return [quoted.strip() or bare for quoted, bare in _BLANK_SEPARATED_FIELD.findall(text)]
    fields = text.split(delimiter)
    if '"' in text and len(text) < csv.field_size_limit():
        fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    fields = [field.strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def is_value(text: str) -> bool:
    """Whether ``text`` belongs in the body of a table and not in a title or header."""
    return is_number(text) or is_timestamp(text) or is_missing(text)


def find_layout(texts: Sequence[str], skip_rows: int, delimiter: str | None, decimal: str | None) -> Layout:
    """Separate the rows of the table from the titles, header, comments and blank lines around them."""
    numbered = enumerate(texts[skip_rows:], skip_rows + 1)
    filled = [Line(number, text) for number, text in numbered if text.strip(' \t\f\xa0,;|"')]
    lines = [line for line in filled if not _COMMENT.match(line.text)]
    head = [line.text for line in lines[:_LINES_INSPECTED]]
    delimiter = delimiter or _find_delimiter(head, decimal)
    start, width = _find_first_row([split(text, delimiter) for text in head])
    header = _find_header(lines[:start], delimiter, width)
    if start == 0:
        header = _commented_header(filled[: filled.index(lines[0])], delimiter, width)
    return Layout(delimiter, width, header, lines[start:])


def _find_delimiter(texts: Sequence[str], decimal: str | None) -> str:
    """The delimiter that leaves the largest share of fields as values; of equals, the first that occurs."""

    def merit(delimiter: str) -> tuple[float, bool]:
        rows = [[field for field in split(text, delimiter) if field] for text in texts]
        shares = [sum(map(is_value, row)) / len(row) for row in rows if row]
        # The median, so that a title or a faulty row has no say.
        return sorted(shares)[len(shares) // 2] if shares else 0.0, any(len(row) > 1 for row in rows)

    # Lines of values start with no letter. Only where there are none do the others count.
    texts = [text for text in texts if not text.lstrip(' \t"')[:1].isalpha()] or texts
    present = [d for d in DELIMITERS if d == BLANKS or any(d in text for text in texts)]
    if decimal == "," and "," in present and not any('"' in text for text in texts):
        present.remove(",")
    return max(present, key=merit)


def _find_first_row(rows: Sequence[list[str]]) -> tuple[int, int]:
    """The index of the table's first row, and its width. A faulty row is never taken for a title."""
    values = [sum(map(is_value, row)) for row in rows]
    shapes = Counter((len(row), count) for row, count in zip(rows, values, strict=True) if count)
    if not shapes:
        raise FileFormatError("no row of numbers was found")
    width, typical = max(shapes, key=lambda shape: (shapes[shape] * shape[1] / shape[0], shape[1]))
    start = next(i for i, row in enumerate(rows) if len(row) == width and values[i] >= typical)
    while start and (above := values[start - 1]):
        if len(rows[start - 1]) != width and 2 * above < len(rows[start - 1]):
            break
        start -= 1
    return start, width


def _find_header(preamble: Sequence[Line], delimiter: str, width: int) -> Line | None:
    """The last line above the table, or the one before it where that holds units or a rule."""
    preamble = [line for line in preamble if line.text.strip("-=_+|:,; \t")]
    if not preamble:
        return None
    last = split(preamble[-1].text, delimiter)
    if len(preamble) > 1 and len(split(preamble[-2].text, delimiter)) == width:
        units = [field for field in last if not field or _UNIT.fullmatch(field)]
        if 2 * len(units) > len(last):
            return preamble[-2]
    if len(last) == width:
        return preamble[-1]
    if len(last) > 1 and delimiter != BLANKS:
        raise FileFormatError(
            f"line {preamble[-1].number} names {len(last)} columns, but the rows below it have values in "
            f"{width}; if it is a title and no header, pass over it with skip_rows="
        )
    return None


def _commented_header(comments: Sequence[Line], delimiter: str, width: int) -> Line | None:
    """A header behind a comment mark, as ``numpy.savetxt`` writes it."""
    if not comments:
        return None
    text = _COMMENT.sub("", comments[-1].text, count=1)
    names = split(text, delimiter)
    return Line(comments[-1].number, text) if len(names) == width and not any(map(is_value, names)) else None

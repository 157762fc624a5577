"""How a text table is written, decided once from its first lines."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from gramian.files._disk import FileFormatError
from gramian.files._header import Header, Sample, commented_header, find_header, has_numbers_for_names
from gramian.files._lines import BLANKS, COMMENT, Kind, Line, filled, is_value, kind_of, lines_from, split
from gramian.files._numbers import proven_mark
from gramian.files._table import Dialect

DELIMITERS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", BLANKS: "blanks"}

# The first lines: this many that start like a row of values, or fewer if they are long.
_ROWS_INSPECTED, _FEWEST_ROWS, _CHARACTERS_INSPECTED, _LINES_INSPECTED = 200, 12, 2**16, 2000
_CHARACTERS_FOR_DELIMITER = 1000
_STARTS_WITH_NUMBER = re.compile(r'[\s"]*[-+.]?\d')
_INTEGER_PAIR = re.compile(r"\s*[-+]?\d+(?:,\d+(?:[eEdD][-+]?\d+)?)?\s*")
_UNLIKE_INTEGERS = re.compile(r"-0,|,0\d|[eEdD]")


@dataclass(frozen=True)
class Layout:
    """``kinds`` has what each column mostly holds in the first rows, and ``titles`` the lines not used."""

    delimiter: str
    decimal: str
    header: Header | None
    first_row: Line
    kinds: list[Kind]
    titles: list[int]

    def holds(self, index: int, kind: Kind) -> bool:
        return self.kinds[index] is kind


def find_layout(text: str, dialect: Dialect, doubts: list[str]) -> Layout:
    """Find the delimiter, the first row, the header above it, and the decimal mark."""
    head = list(_head(text, dialect.skip_rows + 1))
    lines = [line for line in head if not COMMENT.match(line.text)]
    delimiter = dialect.delimiter or _find_delimiter([line.text for line in lines], dialect.decimal)
    rows = [filled(split(line.text, delimiter)) for line in lines]
    start, width = _find_first_row(rows)

    def sample(first: int) -> Sample:
        return Sample(lines[first:], rows[first:], delimiter, width)

    header = None
    if dialect.header is not False:
        comments = [line for line in head if line.number < lines[0].number and start == 0]
        fits = [line for line, row in zip(lines[:start], rows, strict=False) if len(row) >= width]
        if not fits and start + 1 < len(rows):
            below, number = sample(start + 1), lines[start].number
            if not commented_header(comments, below):
                start += dialect.header or has_numbers_for_names(rows[start], below, doubts, number)
        header = find_header(lines[:start], sample(start)) or commented_header(comments, sample(start))
    if delimiter == "," and dialect.delimiter is dialect.decimal is None and width <= 2 - bool(header):
        _refuse_possible_decimal_commas(lines[start:])

    width = len(header.names) if header else width
    columns = islice(zip_longest([""] * width, *rows[start:], fillvalue=""), width)
    kinds = [_main_kind(column) for column in columns]
    if header and kinds[-1] is Kind.WORD and _may_be_shifted(header, lines[start], delimiter):
        doubts.append(
            f"line {header.line.number} lacks a name, and column 1 was taken as the numbers of the rows; "
            "if it is the last column that has no name, give it one"
        )
    decimal = dialect.decimal or _find_decimal(text, lines[start].number, delimiter)
    used = (header.line, header.units_line) if header else ()
    above = {line.number for line in head if line.number < lines[start].number}
    titles = sorted(above - {line.number for line in used if line})
    return Layout(delimiter, decimal, header, lines[start], kinds, titles)


def _may_be_shifted(header: Header, row: Line, delimiter: str) -> bool:
    """Whether the names were moved right to pass over row labels, with no quotes to prove those."""
    return header.names == ["", *split(header.line.text, delimiter)] and not row.text.startswith('"')


def _main_kind(fields: Sequence[str]) -> Kind:
    """Numbers or times, if most fields that hold anything are; or else words."""
    seen = list(map(kind_of, fields))
    count = len(seen) - seen.count(Kind.EMPTY) - seen.count(Kind.MISSING)
    return next((kind for kind in (Kind.NUMBER, Kind.TIME) if 2 * seen.count(kind) > count), Kind.WORD)


def _head(text: str, first: int) -> Iterator[Line]:
    rows = characters = 0
    for count, line in enumerate(lines_from(text, first)):
        yield line
        rows += bool(_STARTS_WITH_NUMBER.match(line.text))
        characters += len(line.text)
        is_enough = rows >= _ROWS_INSPECTED or (rows >= _FEWEST_ROWS and characters > _CHARACTERS_INSPECTED)
        if is_enough or (count >= _LINES_INSPECTED and not COMMENT.match(line.text)):
            return


def _find_delimiter(texts: Sequence[str], decimal: str | None) -> str:
    """The delimiter that leaves the fewest fields that are neither values nor words; of equals, the first."""

    def share_of_values(text: str, delimiter: str) -> float:
        is_cut = len(text) == _CHARACTERS_FOR_DELIMITER
        fields = [field for field in split(text, delimiter)[: -1 if is_cut else None] if field]
        values = sum(map(is_value, fields))
        debris = sum(not is_value(field) and not field[0].isalpha() for field in fields)
        return values / (values + debris) if values else 0.0

    def merit(delimiter: str) -> tuple[float, bool]:
        # The median, so that a title or a faulty row has no say.
        shares = sorted(share_of_values(text, delimiter) for text in texts)
        return shares[len(shares) // 2], any(len(filled(split(text, delimiter))) > 1 for text in texts)

    texts = [text[:_CHARACTERS_FOR_DELIMITER] for text in texts[-30:]]
    texts = [text for text in texts if any(share_of_values(text, d) for d in DELIMITERS)]
    if not texts:
        raise FileFormatError("no row of numbers was found")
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
    model = rows[start]
    while start and values[start - 1] and _is_like(rows[start - 1], model):
        start -= 1
    # A last column may have values in few rows.
    widths = Counter(len(row) for row in rows[start:] if row and is_value(row[-1]))
    return start, max(width, *(w for w, count in widths.items() if 4 * count > len(rows) + 4), 0)


def _is_like(row: list[str], model: list[str]) -> bool:
    """Whether ``row``, which has some value, is a row of the table however faulty, and no title or header."""
    over_values = [field for field, below in zip(row, model, strict=False) if is_value(below)]
    values = [field for field in over_values if is_value(field)]
    if over_values and is_value(over_values[0]):
        return len(row) == len(model) or 2 * len(values) >= len(row) or kind_of(values[0]) is Kind.TIME
    if 2 * len(values) < len(over_values) and all(map(str.isdecimal, values)):
        return False
    return len(row) == len(model) or 2 * sum(map(is_value, row)) > len(row)


def _find_decimal(text: str, first: int, delimiter: str) -> str:
    """The mark that the first telling number proves, or else the one that goes with the delimiter."""
    usual, other = ",." if delimiter == ";" else ".,"
    if other not in text or (other == delimiter and '"' not in text):
        return usual
    marks = re.compile(r'\.|"[^"]*,' if delimiter == "," else "[.,]")
    rows = (line for _, line in lines_from(text, first) if marks.search(line) and not COMMENT.match(line))
    return proven_mark(field for row in rows for field in split(row, delimiter)) or usual


def _refuse_possible_decimal_commas(rows: Sequence[Line]) -> None:
    """Rows such as 1,5 are two columns, unless something suggests one column with a decimal comma."""
    if not all(_INTEGER_PAIR.fullmatch(row.text) for row in rows):
        return
    pairs = [row for row in rows if "," in row.text]
    odd = [row for row in pairs if _UNLIKE_INTEGERS.search(row.text)]
    if pairs and (odd or len(pairs) < len(rows) or rows[0].number > 1):
        number, text = (odd or pairs)[0]
        raise FileFormatError(
            f"line {number}: {text.strip()!r} could be two columns or one number with a decimal comma; "
            "set delimiter= or decimal="
        )

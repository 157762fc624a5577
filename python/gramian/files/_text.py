"""Reading a table of numbers from CSV or plain text."""

import re
from typing import NamedTuple

import numpy as np

from gramian._common import Array, require_choice
from gramian._core import core
from gramian.files._decoding import decode_lines
from gramian.files._disk import FileFormatError
from gramian.files._layout import BLANKS, Layout, find_layout, is_value, split
from gramian.files._numbers import Cell, to_numbers
from gramian.files._timestamps import is_timestamp, to_seconds

_BYTES_PER_CELL = 200
_INTEGER_PAIR = re.compile(r"\s*[-+]?\d+(?:,\d+(?:[eEdD][-+]?\d+)?)?\s*")
_UNLIKE_INTEGERS = re.compile(r"-0,|,0\d|[eEdD]")


class Column(NamedTuple):
    """A column of the file, at ``position`` counted from 1. Dates and times are held as seconds."""

    position: int
    name: str
    values: Array
    is_timestamp: bool = False


class TextTable(NamedTuple):
    """The columns of a file, and the line that each row came from."""

    columns: list[Column]
    lines: list[int]


def read_table(
    content: bytes,
    doubts: list[str],
    *,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
    skip_rows: int,
) -> TextTable:
    """Parse ``content``, adding to ``doubts`` whatever the user should be warned of."""
    require_choice(decimal, (None, ".", ","), "decimal")
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"delimiter must be one character, and no quote or line end, not {delimiter!r}")
    if skip_rows < 0:
        raise ValueError(f"skip_rows must not be negative, but is {skip_rows}")

    texts, code_page_assumed = decode_lines(content, encoding)
    layout = find_layout(texts, skip_rows, delimiter, decimal)
    if layout.delimiter == "," and delimiter is None and decimal is None:
        _refuse_possible_decimal_commas(layout)
    names = split(layout.header.text, layout.delimiter) if layout.header else [""] * layout.width
    if code_page_assumed and layout.header and not layout.header.text.isascii():
        doubts.append(
            f"line {layout.header.number} is not UTF-8, and its names were read as Windows-1252; "
            "set encoding= to confirm or change that"
        )
    columns = _plain_columns(layout, names, decimal) or _parsed_columns(layout, names, decimal, doubts)
    return TextTable(columns, [row.number for row in layout.rows])


def _refuse_possible_decimal_commas(layout: Layout) -> None:
    """Rows such as 1,5 are two columns, unless something suggests one column with a decimal comma."""
    if layout.width > 2 or (layout.header and layout.width == 2):
        return
    if not all(_INTEGER_PAIR.fullmatch(row.text) for row in layout.rows):
        return
    pairs = [row for row in layout.rows if "," in row.text]
    odd = [row for row in pairs if _UNLIKE_INTEGERS.search(row.text)]
    if pairs and (odd or len(pairs) < len(layout.rows) or layout.rows[0].number > 1):
        number, text = (odd or pairs)[0]
        raise FileFormatError(
            f"line {number}: {text.strip()!r} could be two columns or one number with a decimal comma; "
            "set delimiter= or decimal="
        )


def _plain_columns(layout: Layout, names: list[str], decimal: str | None) -> list[Column] | None:
    """The fast way, for rows that hold nothing but finite numbers with the expected decimal mark."""
    texts = (row.text.rstrip() for row in layout.rows)
    if (decimal or _usual_decimal(layout)) == ",":
        if layout.delimiter == "," or any("." in row.text for row in layout.rows):
            return None
        texts = (text.replace(",", ".") for text in texts)
    delimiter = None if layout.delimiter == BLANKS else layout.delimiter
    try:
        values = np.loadtxt(texts, comments=None, delimiter=delimiter, ndmin=2)
    except ValueError:
        return None
    if values.shape != (len(layout.rows), layout.width) or not np.isfinite(values).all():
        return None
    return [Column(index + 1, name, values[:, index]) for index, name in enumerate(names)]


def _parsed_columns(layout: Layout, names: list[str], decimal: str | None, doubts: list[str]) -> list[Column]:
    """The thorough way, which knows every spelling and names the cell at fault."""
    core.require_memory(_BYTES_PER_CELL * layout.width * len(layout.rows), "reading this table cell by cell")
    numeric: list[tuple[Cell, ...]] = []
    stamped = []
    for name, cells in zip(names, zip(*_cells(layout), strict=True), strict=True):
        if not name and not any(cell.text for cell in cells):
            if numeric:
                doubts.append(f"column {cells[0].column} is empty, and was left out")
            continue
        if is_timestamp(cells[0].text):
            stamped.append(cells)
        elif len(cells) > 1 and all(cell.text[:1].isalpha() and not is_value(cell.text) for cell in cells):
            doubts.append(f"column {cells[0].column} holds text, such as {cells[0].text!r}, and was left out")
        else:
            numeric.append(cells)
    if not numeric:
        raise FileFormatError("no column of numbers was found")

    by_row = [cell for row in zip(*numeric, strict=True) for cell in row]
    values = np.reshape(to_numbers(by_row, decimal, _usual_decimal(layout)), (-1, len(numeric)))
    columns = [Column(c[0].column, names[c[0].column - 1], v) for c, v in zip(numeric, values.T, strict=True)]
    if stamped:
        position = stamped[0][0].column
        columns.append(Column(position, names[position - 1], _joined_timestamps(stamped), is_timestamp=True))
    return sorted(columns, key=lambda column: column.position)


def _cells(layout: Layout) -> list[list[Cell]]:
    rows = []
    for number, text in layout.rows:
        fields = split(text, layout.delimiter)
        if len(fields) != layout.width:
            raise FileFormatError(
                f"line {number} has {len(fields)} field{'s' * (len(fields) != 1)}, but the table has "
                f"{layout.width} column{'s' * (layout.width != 1)}: {text.strip()[:60]!r}"
            )
        rows.append([Cell(number, column, field) for column, field in enumerate(fields, 1)])
    return rows


def _joined_timestamps(columns: list[tuple[Cell, ...]]) -> Array:
    """Seconds from one column of timestamps, or from a column of dates and one of clock times."""
    joined = [row[0]._replace(text=" ".join(cell.text for cell in row)) for row in zip(*columns, strict=True)]
    if not is_timestamp(joined[0].text):
        raise columns[-1][0].error("starts a second column of dates or times; keep only one")
    return to_seconds(joined)


def _usual_decimal(layout: Layout) -> str:
    return "," if layout.delimiter == ";" else "."

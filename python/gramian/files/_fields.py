"""A block of rows as an array of fields. NumPy splits it; only a ragged block goes row by row."""

from functools import reduce
from itertools import accumulate, pairwise

import numpy as np

from gramian._common import Array
from gramian.files._disk import FileFormatError
from gramian.files._layout import Layout
from gramian.files._lines import BLANKS, Block, Kind, filled, is_value, split

# In bytes. No double needs as many, even written out in full.
_LONGEST_FIELD = 400


def read_fields(block: Block, layout: Layout, doubts: list[str]) -> Array:
    """The (rows, columns) fields, in UTF-8."""
    try:
        return _in_bulk(block, layout)
    except ValueError:
        rows = [split(text, layout.delimiter) for text in block.texts]
        for index in [index for index, row in enumerate(rows) if len(row) != len(layout.kinds)]:
            rows[index] = _fitted(rows[index], block.numbers[index], layout, doubts)
        return np.array([_encoded(field) for row in rows for field in row]).reshape(len(rows), -1)


def joined(first: Array, second: Array) -> Array:
    return np.strings.add(np.strings.add(first, b" "), second)


def wrong_length(line: int, fields: list[str], width: int) -> str:
    count, shown = len(fields), ", ".join(fields)[:60]
    return (
        f"line {line} has {count} field{'s' * (count != 1)}, but the table has "
        f"{width} column{'s' * (width != 1)}: {shown!r}"
    )


def _encoded(field: str) -> bytes:
    return (field if len(field) <= _LONGEST_FIELD else field[:_LONGEST_FIELD] + "...").encode(
        errors="replace"
    )


def _in_bulk(block: Block, layout: Layout) -> Array:
    width, delimiter = len(layout.kinds), layout.delimiter
    if delimiter == BLANKS:
        fields = _between_blanks(block)
    elif not delimiter.isascii() or ('"' in block.text and f'{delimiter} "' in block.text):
        raise ValueError("NumPy takes a quote after a blank for a letter")
    elif '"' in block.text:
        fields = _by_loadtxt(block.text.encode(errors="replace").decode("latin-1").split("\n"), delimiter)
    else:
        fields = _between_delimiters(block, delimiter)
    if len(fields) != len(block.numbers) or fields.shape[1] < width:
        raise ValueError("the rows do not fit the layout")
    if (np.strings.strip(fields[:, width:]) != b"").any():
        raise ValueError("there is more in the rows than the table")
    return fields[:, :width]


def _between_delimiters(block: Block, delimiter: str) -> Array:
    """Without quotes, each delimiter ends a field, and no line need become an object of Python's."""
    content = block.text.encode(errors="replace") + b"\n"
    codes = np.frombuffer(content, np.uint8)
    ends = np.flatnonzero((codes == ord(delimiter)) | (codes == ord("\n")))
    starts = np.r_[0, ends[:-1] + 1]
    lengths = ends - starts
    size = max(1, int(lengths.max()))
    if size > _LONGEST_FIELD or (codes[ends.reshape(len(block.numbers), -1)[:, -1]] != ord("\n")).any():
        raise ValueError("the rows differ in length")
    # The bytes from each start on, with those past the end of the field cleared.
    windows = np.ndarray(len(content), f"S{size}", content + bytes(size), strides=(1,))
    fields, masks = windows[starts], np.array([b"\xff" * length for length in range(size + 1)])
    fields.view(np.uint8)[:] &= masks.take(lengths).view(np.uint8)
    return fields.reshape(len(block.numbers), -1)


def _between_blanks(block: Block) -> Array:
    if not block.text.isascii():
        raise ValueError("some bytes of UTF-8 would pass for blanks")
    fields = _by_loadtxt(block.texts, None)
    # NumPy sees a date and its clock time as fields of their own.
    pieces = [1 if '"' in block.texts[0] else len(field.split()) for field in split(block.texts[0], BLANKS)]
    if fields.shape[1] != sum(pieces):
        raise ValueError("the rows do not fit the layout")
    if len(pieces) == sum(pieces):
        return fields
    spans = pairwise(accumulate(pieces, initial=0))
    return np.column_stack([reduce(joined, fields.T[start:end]) for start, end in spans])


def _by_loadtxt(texts: list[str], delimiter: str | None) -> Array:
    for size in (32, _LONGEST_FIELD):
        fields = np.loadtxt(texts, f"S{size}", comments=None, delimiter=delimiter, quotechar='"', ndmin=2)
        if not fields.view(np.uint8)[:, size - 1 :: size].any():
            return fields
    raise ValueError("a field was cut short")


def _fitted(row: list[str], line: int, layout: Layout, doubts: list[str]) -> list[str]:
    """A row of another length, cut or padded. Remarks at its end may be absent, or hold the delimiter."""
    width = len(layout.kinds)
    if len(row) > width:
        ends_in_remark = not layout.holds(width - 1, Kind.NUMBER) and not is_value(row[width - 1])
        if not ends_in_remark and any(map(is_value, row[width:])):
            raise FileFormatError(wrong_length(line, filled(row), width))
        if not ends_in_remark and any(row[width:]):
            _doubt_once(doubts, line, f"has text after column {width}, which was left out")
        return row[:width]
    if any(layout.holds(index, Kind.NUMBER) for index in range(len(row), width)):
        if layout.delimiter == BLANKS:  # Nothing shows which of its values is missing.
            return [""] * width
        _doubt_once(doubts, line, "is short, and was taken to lack its last values")
    return row + [""] * (width - len(row))


def _doubt_once(doubts: list[str], line: int, doubt: str) -> None:
    if not any(earlier.endswith(doubt) for earlier in doubts):
        doubts.append(f"line {line} {doubt}")

"""Reading a table from CSV or plain text: the layout from its first lines, then the rows block by block."""

import math
from collections import Counter

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.files._decoding import decode
from gramian.files._disk import FileFormatError, require_size
from gramian.files._fields import joined, read_fields, wrong_length
from gramian.files._layout import DELIMITERS, Layout, find_layout
from gramian.files._lines import (
    BLANKS,
    Block,
    Kind,
    blocks_from,
    filled,
    is_row,
    is_value,
    kind_of,
    lines_of_empty_cells,
    split,
    unwrap_quoted_fields,
    without_inline_comments,
)
from gramian.files._names import is_summary, unit_in
from gramian.files._numbers import GROUP_MARK, decimal_marks, is_missing, to_number
from gramian.files._table import Column, Dialect, Fault, Table
from gramian.files._timestamps import LONGEST_STAMP, AmbiguousDateError, parts_of, to_seconds

_LONGEST_FOOTER = 5


def read_text(content: bytes, dialect: Dialect, max_size: float, doubts: list[str]) -> Table:
    """The table in ``content``, adding to ``doubts`` whatever the user should be warned of."""
    text, code_page_assumed = decode(content, dialect.encoding)
    text = without_inline_comments(unwrap_quoted_fields(text))
    layout = find_layout(text, dialect, doubts)
    header = layout.header
    if code_page_assumed and header and not header.line.text.isascii():
        doubts.append(
            f"line {header.line.number} is not UTF-8, and its names were read as Windows-1252; "
            "set encoding= to confirm or change that"
        )
    text, footer = _without_footer(text, layout, doubts)

    columns, lines = _read_rows(text, layout, dialect, max_size, doubts)
    skipped = [*range(1, dialect.skip_rows + 1), *layout.titles, *footer]
    passed_over = [_in_ranges(skipped)] if skipped else []
    empty_lines = lines_of_empty_cells(text, lines, layout.delimiter)
    return Table(columns, lines, _notes(layout), passed_over, empty_lines)


def _read_rows(
    text: str, layout: Layout, dialect: Dialect, max_size: float, doubts: list[str]
) -> tuple[list[Column], Array]:
    """The columns, and the line of each row."""
    width, header = len(layout.kinds), layout.header
    stamps = [_Stamps(index, layout) for index in range(width) if layout.holds(index, Kind.TIME)]
    signals = [_Numbers(index, layout) for index in range(width) if not layout.holds(index, Kind.TIME)]
    if not signals:
        raise FileFormatError("no column of numbers was found")
    numeric = [signal.index for signal in signals]
    line_numbers, parts, count = [], [], 0
    for block in blocks_from(text, layout.first_row.number, header.line.text if header else None):
        count += len(block.numbers)
        require_size(8 * width * count, max_size, f"the table, up to line {block.numbers[-1]},")
        fields = read_fields(block, layout, doubts)
        for clock in stamps:
            clock.add(fields[:, clock.index])
        fields = fields.T[numeric]
        values = core.plain_numbers(fields, layout.decimal)
        for index in np.flatnonzero(np.isnan(values).any(axis=1)):
            signals[index].settle(values[index], fields[index], block)
        line_numbers.append(block.numbers)
        parts.append(values)
    if not count:
        raise FileFormatError("no row of numbers was found")

    lines, values = np.concatenate(line_numbers), np.concatenate(parts, axis=1)
    del parts
    trust_groups = dialect.decimal is not None or any(signal.proves_groups for signal in signals)
    columns = [signal.column(row, trust_groups) for signal, row in zip(signals, values, strict=True)]
    columns += [clock.column(lines, dialect.day_first) for clock in _dates_with_their_clocks(stamps)]
    return sorted(columns, key=lambda column: column.position), lines


class _Reader:
    """Follows one column from block to block."""

    def __init__(self, index: int, layout: Layout) -> None:
        self.index, self.position, self.layout = index, index + 1, layout
        header = layout.header
        self.name = header.names[index] if header else ""
        self.unit = (header.units[index] if header and header.units else "") or unit_in(self.name)


class _Numbers(_Reader):
    def __init__(self, index: int, layout: Layout) -> None:
        super().__init__(index, layout)
        self.others: Counter[Kind] = Counter()  # The fields that are not numbers.
        self.gap: Fault | None = None
        self.wrong_mark: Fault | None = None
        self.unproven_group: Fault | None = None
        self.proves_groups = False

    def settle(self, values: Array, fields: Array, block: Block) -> None:
        """Fill in the ``values`` whose fields are not plain numbers, with a look at each distinct field."""
        rows = np.flatnonzero(np.isnan(values))
        spellings = fields[rows].tolist()
        first_rows = dict(zip(spellings[::-1], rows[::-1].tolist(), strict=True))
        known = {}
        for field, count in Counter(spellings).items():
            known[field] = self._value(field.decode().strip(), count, int(block.numbers[first_rows[field]]))
        values[rows] = list(map(known.__getitem__, spellings))
        if not (finite := np.isfinite(values)).all():
            row = int(np.argmin(finite))
            self.gap = self.gap or self._explain(int(block.numbers[row]), block.texts[row])
            values[~finite] = np.nan

    def column(self, values: Array, trust_groups: bool) -> Column:
        ambiguity = self.wrong_mark or (None if trust_groups else self.unproven_group)
        column = Column(self.position, self.name, values, unit=self.unit, gap=self.gap, ambiguity=ambiguity)
        if not self.others:
            return column
        if self.others[Kind.EMPTY] == len(values):
            column.kind = "empty"
        elif self.others[Kind.WORD] + self.others[Kind.TIME] > len(values) - self.others.total():
            column.kind = "text"
        return column

    def _value(self, field: str, count: int, line: int) -> float:
        decimal = self.layout.decimal
        value = to_number(field, decimal)
        if not math.isnan(value) and GROUP_MARK[decimal] not in field:
            return value
        marks = decimal_marks(field)
        if marks and decimal not in marks:
            complaint = f"does not have the decimal mark {decimal!r} of the rest of the file"
            self.wrong_mark = self.wrong_mark or Fault.of_cell(line, self.position, field, complaint)
        elif marks and GROUP_MARK[decimal] in field:
            self.proves_groups |= len(marks) == 1
            complaint = "could have a decimal mark or a thousands separator; set decimal="
            self.unproven_group = self.unproven_group or Fault.of_cell(line, self.position, field, complaint)
        elif not marks:
            self.others[kind_of(field)] += count
        return value

    def _explain(self, line: int, text: str) -> Fault:
        fields, width = split(text, self.layout.delimiter), len(self.layout.kinds)
        needs_all = self.layout.delimiter == BLANKS or self.layout.holds(width - 1, Kind.NUMBER)
        if len(fields) < (width if needs_all else self.position):
            return Fault(line, self.position, wrong_length(line, fields, width))
        field = fields[self.position - 1]
        if not field or is_missing(field):
            complaint = "stands where a value is missing"
        elif self.layout.decimal in decimal_marks(field):
            complaint = "is too large for double precision"
        else:
            complaint = "is not a number"
        return Fault.of_cell(line, self.position, field, complaint)


class _Stamps(_Reader):
    def __init__(self, index: int, layout: Layout) -> None:
        super().__init__(index, layout)
        self.parts: list[Array] = []

    def add(self, fields: Array) -> None:
        if fields.itemsize > LONGEST_STAMP:
            fields = np.strings.strip(fields)
        longest = np.clip(np.strings.str_len(fields).max(), 1, LONGEST_STAMP + 1)
        self.parts.append(fields.astype(f"S{longest}"))

    def parts_seen(self) -> tuple[bool, bool]:
        """Whether the first stamps have dates, and whether they have clock times."""
        dates, clocks = zip(
            *(parts_of(stamp.decode(errors="replace")) for stamp in self.parts[0][:20]), strict=True
        )
        return any(dates), any(clocks)

    def column(self, lines: Array, day_first: bool | None) -> Column:
        stamps, self.parts = np.concatenate(self.parts), []

        def fault(row: int, complaint: str) -> Fault:
            text = stamps[row].decode(errors="replace").strip()
            return Fault.of_cell(int(lines[row]), self.position, text, complaint)

        column = Column(self.position, self.name, np.zeros(len(stamps)), "times", "s")
        try:
            column.values = to_seconds(stamps, day_first)
        except AmbiguousDateError as error:
            column.ambiguity = fault(error.args[0], "could have the day or the month first; set day_first=")
        if (invalid := np.isnan(column.values)).any():
            column.gap = fault(int(np.argmax(invalid)), "is not a valid date or time like the others")
        return column


def _dates_with_their_clocks(readers: list[_Stamps]) -> list[_Stamps]:
    """The columns of stamps, with one of dates alone and one of clock times alone joined."""
    by_parts = {reader.parts_seen(): reader for reader in reversed(readers)}
    dates, clocks = by_parts.get((True, False)), by_parts.get((False, True))
    if dates is None or clocks is None:
        return readers
    dates.parts = [
        joined(np.strings.strip(date), np.strings.strip(clock))
        for date, clock in zip(dates.parts, clocks.parts, strict=True)
    ]
    return [reader for reader in readers if reader is not clocks]


def _without_footer(text: str, layout: Layout, doubts: list[str]) -> tuple[str, list[int]]:
    """The text less any last lines that are remarks or sum up the rows, and their numbers."""
    end, what = len(text), ""
    footer: list[int] = []
    while len(footer) < _LONGEST_FOOTER and (start := text.rfind("\n", 0, end)) >= 0:
        line = text[start + 1 : end]
        if is_row(line):
            fields = filled(split(line, layout.delimiter))
            if _is_remark(fields, layout):
                what = "holds no values"
            elif _is_labelled_apart(fields, layout):
                what = f"is labelled {fields[0]!r}"
            else:
                if fields and is_summary(fields[0]):
                    number = text.count("\n", 0, start) + 2
                    doubts.append(
                        f"line {number} is labelled {fields[0]!r}, but was read like the other rows"
                    )
                break
            footer.insert(0, text.count("\n", 0, start) + 2)
        end = start
    if footer:
        doubts.append(f"line {footer[0]} {what}, and was taken as the end of the table")
    return text[:end] if footer else text, footer


def _is_remark(fields: list[str], layout: Layout) -> bool:
    values = sum(map(is_value, fields))
    is_prose = layout.delimiter == BLANKS and 2 * values < len(fields) > 2
    is_short = len(fields) < len(layout.kinds) and not values
    return is_short or (is_prose and layout.holds(0, Kind.NUMBER) and not is_value(fields[0]))


def _is_labelled_apart(fields: list[str], layout: Layout) -> bool:
    """Whether a label stands where the rows have a value. Among numbers, most words are bad readings."""
    label = fields[0] if fields else ""
    if layout.holds(0, Kind.TIME):
        return label[:1].isalpha() and not is_value(label) and not any(map(str.isdecimal, label))
    return layout.holds(0, Kind.NUMBER) and is_summary(label)


def _notes(layout: Layout) -> dict[str, str]:
    separator = DELIMITERS.get(layout.delimiter, repr(layout.delimiter))
    mark = "commas" if layout.decimal == "," else "points"
    header = "none"
    if layout.header:
        units = layout.header.units_line
        header = f"line {layout.header.line.number}" + (
            f", with units on line {units.number}" if units else ""
        )
    return {"format": f"text separated by {separator}, with decimal {mark}", "header": header}


def _in_ranges(lines: list[int]) -> str:
    runs = np.split(lines, 1 + np.flatnonzero(np.diff(lines) > 1))
    ranges = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return f"line{'s' * (len(lines) > 1)} {', '.join(ranges)}"

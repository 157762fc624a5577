"""Which of the lines above a table names its columns, and which gives their units."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from gramian.files._disk import FileFormatError
from gramian.files._lines import BLANKS, COMMENT, Kind, Line, filled, is_value, kind_of, split
from gramian.files._names import is_index_name, is_unit, mentions_time
from gramian.files._numbers import to_number

# Names, descriptions, units and the like seldom take more lines than this.
_DEEPEST_HEADER = 5
_QUOTED_COUNT = re.compile(r'"\d+"')
_PANDAS_NO_NAME = re.compile(r"Unnamed: \d+")


class Header(NamedTuple):
    """The names of the columns and the line that they are on, and the same for the units."""

    line: Line
    names: list[str]
    units_line: Line | None = None
    units: Sequence[str] = ()


class Sample:
    """The first rows of a table, which the lines above it are compared with."""

    def __init__(self, lines: Sequence[Line], rows: Sequence[list[str]], delimiter: str, width: int) -> None:
        self.lines, self.delimiter, self.width = lines, delimiter, width
        self.columns = [list(filter(None, column)) for column in zip_longest([""] * width, *rows)][:width]
        self.longest = max(map(len, rows))
        self._holds_values: dict[int, bool] = {}

    def holds_values(self, index: int) -> bool:
        if index not in self._holds_values:
            column = self.columns[index] if index < self.width else []
            self._holds_values[index] = 2 * sum(map(is_value, column)) > len(column)
        return self._holds_values[index]

    def steps(self, index: int) -> list[float]:
        numbers = [to_number(field.replace(",", "."), ".") for field in self.columns[index][:20]]
        return [after - before for before, after in pairwise(numbers)]

    def holds_times(self, index: int) -> bool:
        return self.holds_values(index) and kind_of(self.columns[index][0]) is Kind.TIME

    def may_be_time(self, index: int) -> bool:
        steps = self.steps(index) if self.holds_values(index) else []
        return self.holds_times(index) or (bool(steps) and all(0 < s < 1.05 * min(steps) for s in steps))


def find_header(above: Sequence[Line], sample: Sample) -> Header | None:
    """The header among the lines ``above`` the table."""
    lines = [line for line in above if line.text.strip("-=_+|:,; \t")][-_DEEPEST_HEADER:]
    headers = [Header(line, names) for line in lines if (names := _names(line, sample))]
    if not headers:
        count = len(filled(split(lines[-1].text, sample.delimiter))) if lines else 0
        if count > 1 and sample.delimiter != BLANKS:
            raise FileFormatError(
                f"line {lines[-1].number} names {count} columns, but the rows below it have values in "
                f"{sample.width}; if it is a title and no header, pass over it with skip_rows="
            )
        return None
    header = max(headers, key=lambda header: _merit(header, sample))
    below = [Header(line, _units(line, header, sample)) for line in lines if line.number > header.line.number]
    units = max(below, key=lambda row: _share_of_units(row.names), default=None)
    if units and any(units.names) and (_share_of_units(units.names) or max(map(len, units.names)) < 8):
        return header._replace(units_line=units.line, units=[unit.strip("[]()") for unit in units.names])
    return header


def commented_header(comments: Sequence[Line], sample: Sample) -> Header | None:
    """A header behind comment marks, as ``numpy.savetxt`` writes it."""
    lines: list[Line] = []
    for number, text in reversed(comments):
        line = Line(number, COMMENT.sub("", text, count=1))
        names = _fields(line, sample)
        if len(names) != sample.width or any(map(is_value, names)):
            break
        lines.insert(0, line)
    return find_header(lines, sample)


def has_numbers_for_names(fields: list[str], below: Sample, doubts: list[str], line: int) -> bool:
    """Whether a first row that holds numbers is a header: of numbered tags, or of pandas' 0, 1, 2."""
    if all(is_value(field) and not field.isdecimal() for field in fields):
        return False
    over_values = [(index, field) for index, field in enumerate(fields) if below.holds_values(index)]
    words = [index for index, field in over_values if field[:1].isalpha() and not is_value(field)]
    numbers = [(index, field) for index, field in over_values if kind_of(field) is Kind.NUMBER]
    whole = all(field.isdecimal() for _, field in numbers)
    unlike = [index for index, _ in numbers if whole and not any(map(str.isdecimal, below.columns[index]))]
    if not numbers or len(fields) < below.width:
        return False
    if words:
        if unlike or (whole and len(words) > len(numbers)):
            return True
        if is_header := any(map(below.may_be_time, words)):
            doubts.append(f"line {line} was taken as the header, though it holds numbers; see header=")
        return is_header

    labels = [field for _, field in numbers]
    if not fields[0] and below.columns[0]:  # The corner above a column of row labels.
        return len(labels) == len(fields) - 1 and labels in (_count(0, labels), _count(1, labels))
    if fields != _count(0, fields):
        return False
    return _is_numbering(len(fields), len(unlike), below, doubts, line)


def _is_numbering(width: int, unlike: int, below: Sample, doubts: list[str], line: int) -> bool:
    """0, 1, 2 may be a row like any other. ``unlike`` columns have no other number without a decimal mark."""
    is_square = len(below.lines) + 1 == width
    padded = any(re.search(r"[.,]0$", field) for column in below.columns for field in column)
    all_unlike = unlike == width > 2 and len(below.lines) > 1  # One row of fractions proves little.
    is_header = bool(unlike) and not is_square and (padded or all_unlike)
    square_without = len(below.lines) == width > 2 and below.columns[0][:1] != [str(width)]
    if is_header or square_without or (unlike == width and (width > 2 or len(below.lines) > 8)):
        taken = "numbering the columns" if is_header else "a row of values, but may number the columns"
        doubts.append(f"line {line} was taken as {taken}; set header= to confirm or change that")
    return is_header


def _count(start: int, fields: Sequence[str]) -> list[str]:
    return [str(start + index) for index in range(len(fields))]


def _fields(line: Line, sample: Sample) -> list[str]:
    fields = filled(split(line.text, sample.delimiter))
    if sample.delimiter != BLANKS or len(fields) <= sample.width:
        return fields
    # Names with blanks in them: set apart by wider gaps, followed by a unit, or above a date and a time.
    spaced = re.split(r"\s{2,}|\t", line.text.strip())
    with_units = re.findall(r"\S+(?: [\[(][^\])]*[\])])?", line.text)
    joined = [" ".join(with_units[:2]), *with_units[2:]] if sample.holds_times(0) else []
    return next((names for names in (spaced, with_units, joined) if len(names) == sample.width), fields)


def _names(line: Line, sample: Sample) -> list[str] | None:
    """A name for each column, if the line has them."""
    names = [_PANDAS_NO_NAME.sub("", name) for name in _fields(line, sample)]
    if len(names) == sample.width - 1 and names and names[0] and _has_row_labels(sample, names[0]):
        return ["", *names]
    if len(names) > sample.width:  # The last columns may be empty in every row seen so far.
        return names if sample.delimiter != BLANKS or len(names) <= sample.longest else None
    unnamed = range(len(names), sample.width)
    return None if any(map(sample.holds_values, unnamed)) else names + [""] * len(unnamed)


def _has_row_labels(sample: Sample, first_name: str) -> bool:
    """Whether the column that lacks a name is the first, as R writes it, and not a last one of remarks."""
    counts = all(map(str.isdecimal, sample.columns[0])) and set(sample.steps(0)) == {1}
    if not sample.holds_values(sample.width - 1):
        if len(sample.columns[-1]) < len(sample.lines):
            return False
        numbers_rows = counts and sample.columns[0][0] == "1"
        is_named = mentions_time(first_name) or is_index_name(first_name)
        first = sample.lines[0].text
        is_quoted = bool(_QUOTED_COUNT.match(first)) and first.count('"') < 2 * sample.width
        return is_quoted or (numbers_rows and not is_named)
    if sample.lines[0].text.startswith('"') and not sample.lines[0].text.endswith('"'):
        return True
    # Between commas, one field too many is more likely a decimal comma.
    return sample.delimiter != "," and (counts or sample.holds_times(0) or not sample.holds_values(0))


def _units(line: Line, header: Header, sample: Sample) -> list[str]:
    fields, width = _fields(line, sample), len(header.names)
    if sample.delimiter == BLANKS and len(fields) != width:
        return [""] * width
    return (fields + [""] * width)[:width]


def _share_of_units(fields: Sequence[str]) -> float:
    return sum(map(is_unit, fields)) / len(fields)


def _merit(header: Header, sample: Sample) -> tuple[float, ...]:
    """How much a line looks like names, and not like a title, units or descriptions; strongest sign first."""
    names = [name for index, name in enumerate(header.names) if sample.holds_values(index)] or header.names
    times = [index for index, name in enumerate(header.names) if mentions_time(name)]
    # Of equals the lowest line is taken, unless one has too many single words in step to be a title.
    in_step = len(header.names) == sample.width > 2 and sample.delimiter != BLANKS
    is_no_title = in_step and not any(" " in name for name in names)
    return (
        any(map(sample.may_be_time, times)) and all(map(str.isdecimal, filter(is_value, names))),
        not any(map(is_value, names)),
        _share_of_units(names) <= 0.5,
        all(names[1:]) and len(set(names)) == len(names),
        is_no_title,
        -header.line.number if is_no_title else header.line.number,
    )

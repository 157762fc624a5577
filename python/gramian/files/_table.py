"""A table as every reader of tables hands it over. Its faults are raised only for the columns in use."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from gramian._common import Array, require_choice
from gramian.files._disk import FileFormatError


@dataclass(frozen=True)
class Dialect:
    """What the user has said about how a table is written. None leaves it to the file's own evidence."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int = 0
    header: bool | None = None
    day_first: bool | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        require_choice(self.decimal, (None, ".", ","), "decimal")
        require_choice(self.header, (None, True, False), "header")
        require_choice(self.day_first, (None, True, False), "day_first")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise ValueError(
                f"delimiter must be one character, and no quote or line end, not {self.delimiter!r}"
            )
        if self.skip_rows < 0:
            raise ValueError(f"skip_rows must not be negative, but is {self.skip_rows}")


class Fault(NamedTuple):
    """What is wrong with a cell. Lines and columns count from 1."""

    line: int
    column: int
    message: str

    @classmethod
    def of_cell(cls, line: int, column: int, text: str, complaint: str) -> "Fault":
        shown = text if len(text) <= 40 else text[:37] + "..."
        return cls(line, column, f"line {line}, column {column}: {shown!r} {complaint}")


@dataclass(eq=False)
class Column:
    """A column of the file, at ``position`` counted from 1. Dates and times are seconds from the first.

    ``values`` is NaN where a cell has none, and ``gap`` tells of the first such cell. ``ambiguity`` tells of
    a value that is there but cannot be trusted.
    """

    position: int
    name: str
    values: Array
    kind: Literal["numbers", "times", "text", "empty"] = "numbers"
    unit: str = ""
    gap: Fault | None = None
    ambiguity: Fault | None = None

    @property
    def key(self) -> str:
        return self.name or str(self.position)

    def __str__(self) -> str:
        return f"column {self.position}" + (f" ({self.name})" if self.name else "")


@dataclass
class Table:
    """``lines`` is where each row came from; ``notes`` and ``passed_over`` say how the file was read.

    ``empty_lines`` lie between the rows, and have cells but nothing in them.
    """

    columns: list[Column]
    lines: Array
    notes: dict[str, str]
    passed_over: list[str] = field(default_factory=list)
    empty_lines: list[int] = field(default_factory=list)

    def row_labels(self) -> Column | None:
        """A first column without a name beside columns that have names, as pandas and R write it."""
        filled = [column for column in self.columns if column.kind != "empty"]
        is_labelled = len(filled) > 1 and not filled[0].name and all(column.name for column in filled[1:])
        return filled[0] if is_labelled else None

    def leave_out(self, column: Column, doubts: list[str]) -> None:
        """Note that ``column`` holds no numbers, and warn unless it only labels or indents the rows."""
        what = {"text": "holds text", "times": "holds dates or times"}.get(column.kind, "is empty")
        indents = not any(c.name or c.kind != "empty" for c in self.columns if c.position <= column.position)
        self.passed_over.append(f"{column}, which {what}")
        if not indents and column is not self.row_labels():
            doubts.append(f"column {column.position} {what}, and was left out")

    def understanding(self, **more: str) -> dict[str, str]:
        return self.notes | more | {"passed_over": "; ".join(self.passed_over) or "nothing"}


def require_sound(columns: Iterable[Column], *, allow_gaps: bool = False, advice: str = "") -> None:
    """Raise the first fault in ``columns``, with ``advice`` if it is a gap."""
    faults = []
    for column in columns:
        if column.ambiguity:
            faults.append(column.ambiguity)
        if column.gap and not allow_gaps:
            faults.append(column.gap._replace(message=column.gap.message + advice))
    if faults:
        raise FileFormatError(min(faults).message)


def column_of_array(position: int, name: str, array: Array) -> Column:
    """A column of a binary file."""
    if array.dtype.kind not in "biuf":
        gap = Fault(1, position, f"column {position} does not hold real numbers")
        return Column(position, name, np.full(len(array), np.nan), "text", gap=gap)
    column = Column(position, name, array.astype(float))
    if (absent := np.flatnonzero(~np.isfinite(column.values))).size:
        row = int(absent[0]) + 1
        column.gap = Fault(row, position, f"row {row}, column {position}: the value is missing")
        column.values[absent] = np.nan
    return column

"""Plant records: named signals, sampled in time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gramian._common import Array, table
from gramian.files._disk import MAX_SIZE, FileFormatError, PathLike, read_bytes, reading
from gramian.files._text import Column, read_table

# A capital T alone is more often a temperature.
_TIME_NAME = re.compile(
    r"(?:t|(?i:time|timestamp|date|datetime|seconds|minutes|hours|zeit|temps|tiempo|tid))"
    r"(?:\s*[\[(].*[\])]|\s*[ _/]\s*(?i:m?s|sec|seconds|min|minutes|h|hr|hours))?"
)
_DATE_NAME = re.compile(r"date|datetime|timestamp", re.IGNORECASE)
# Spreadsheets count days from 1900. These are the years 1982 to 2064.
_SPREADSHEET_DAYS = (30_000, 60_000)
_INDEX_NAME = re.compile(r"|T|(?i:k|n|i|index|samples?|step)")
# Steps may differ by this share, since times are rounded when they are written.
_JITTER = 0.05


@dataclass(frozen=True, eq=False)
class Record:
    """Signals read from a file.

    ``record["flow"]`` is one signal, and ``record[["flow", "steam"]]`` a matrix of several. A string of
    digits, such as ``"2"``, means that column of the file, counted from 1.

    Attributes
    ----------
    names : the signals' names; where the file has none, their column numbers.
    values : (samples, signals), without the time column.
    time : the time column, or None. Dates and clock times become seconds from the first.
    dt : the sampling interval, or None if there is no time column or its steps are uneven.
    positions : each signal's column in the file, counted from 1.
    """

    names: tuple[str, ...]
    values: Array
    time: Array | None
    dt: float | None
    positions: tuple[int, ...]

    def index(self, key: str) -> int:
        """The column of ``values`` that has the name or the column number ``key``."""
        return _find(key, self.names, self.positions)

    def __getitem__(self, keys: str | Sequence[str]) -> Array:
        if isinstance(keys, str):
            return self.values[:, self.index(keys)]
        if not isinstance(keys, Sequence):
            raise TypeError(f"a signal is chosen by a string, such as {self.names[0]!r}, not by {keys!r}")
        return self.values[:, [self.index(key) for key in keys]]

    def __repr__(self) -> str:
        summary = (self.values.min(axis=0), self.values.mean(axis=0), self.values.max(axis=0))
        title = f"Record of {len(self.values)} samples" + (f", dt = {self.dt:g}" if self.dt else "")
        rows = zip(self.names, self.positions, *summary, strict=True)
        return table(rows, ("signal", "column", "least", "mean", "greatest"), title=title)


def read_record(
    path: PathLike,
    *,
    time: str | None = "auto",
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    max_size: float = MAX_SIZE,
) -> Record:
    """Read signals from CSV or plain text, with one sample in each row.

    The encoding, delimiter, decimal mark, header and any titles above it are detected. Where the file can
    be read in two ways, the error names the line and the option that settles it.

    Parameters
    ----------
    time : the name or number (as a string) of the time column, or None if there is none. "auto" takes a
        column of dates or clock times, one named like ``t`` or ``Time (s)``, or else a first column that
        rises in even steps and has no name or one like ``index``.
    delimiter : one character; " " stands for any run of blanks.
    decimal : "." or ",". The other mark may then separate thousands.
    encoding : the name of a Python codec.
    skip_rows : the number of lines to pass over at the top.
    max_size : the largest file to accept, in bytes.

    Raises
    ------
    FileFormatError
        If a value is missing, faulty or ambiguous, time does not advance, or the file is too large.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "test.csv")
    ...     _ = path.write_text("Step test\\nt;flow;level\\n0;1;0\\n0,5;1;0,39\\n1;1;0,63\\n")
    ...     record = gm.read_record(path)
    >>> record.dt, record["level"]
    (0.5, array([0.  , 0.39, 0.63]))
    """
    with reading(path) as doubts:
        content = read_bytes(Path(path), max_size)
        columns, lines = read_table(
            content, doubts, delimiter=delimiter, decimal=decimal, encoding=encoding, skip_rows=skip_rows
        )
        clock = _time_column(columns, time)
        if time == "auto" and clock is not None and _holds_day_numbers(clock):
            doubts.append(
                f"line {lines[0]}: {clock.values[0]:.12g} looks like a spreadsheet's date, so that time "
                "and dt are in days; set time= to confirm the column"
            )
        signals = [column for column in columns if column is not clock]
        if not signals:
            raise FileFormatError("there is no column besides the time")
        return Record(
            names=tuple(column.name or str(column.position) for column in signals),
            values=np.column_stack([column.values for column in signals]),
            time=None if clock is None else clock.values.copy(),
            dt=None if clock is None else _sampling_interval(clock, lines, doubts),
            positions=tuple(column.position for column in signals),
        )


def _find(key: str, names: Sequence[str], positions: Sequence[int]) -> int:
    matches = [index for index, name in enumerate(names) if name == key]
    matches = matches or [index for index, position in enumerate(positions) if str(position) == key]
    if len(matches) > 1:
        raise KeyError(f"{len(matches)} columns are named {key!r}; choose one by its number")
    if not matches:
        raise KeyError(f"no signal is called {key!r}; there are {', '.join(map(repr, names))}")
    return matches[0]


def _time_column(columns: Sequence[Column], time: str | None) -> Column | None:
    if time is None:
        return None
    if time != "auto":
        names = [column.name or str(column.position) for column in columns]
        return columns[_find(str(time), names, [column.position for column in columns])]
    marked = [c for c in columns if c.is_timestamp] or [c for c in columns if _TIME_NAME.fullmatch(c.name)]
    if marked:
        return marked[0]
    first = columns[0]
    if len(columns) > 1 and len(first.values) > 2 and _INDEX_NAME.fullmatch(first.name):
        return None if _irregular_steps(first.values).size else first
    return None


def _holds_day_numbers(clock: Column) -> bool:
    first, last = _SPREADSHEET_DAYS
    return bool(_DATE_NAME.fullmatch(clock.name)) and first <= clock.values[0] <= last


def _irregular_steps(times: Array) -> Array:
    """The indices of the samples that do not follow the one before by the usual, positive step."""
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(times)
        usual = np.median(steps)
        return 1 + np.flatnonzero(~(np.abs(steps - usual) < _JITTER * usual))


def _sampling_interval(clock: Column, lines: Sequence[int], doubts: list[str]) -> float | None:
    times = clock.values
    if len(times) < 2:
        return None
    stalled = 1 + np.flatnonzero(times[1:] <= times[:-1])
    if stalled.size:
        at = stalled[0]
        raise FileFormatError(
            f"line {lines[at]}: the time in column {clock.position} goes from {times[at - 1]:.12g} to "
            f"{times[at]:.12g}; if another column or none holds the time, set time="
        )
    uneven = _irregular_steps(times)
    if uneven.size:
        at = uneven[0]
        doubts.append(
            f"line {lines[at]}: the step in time from {times[at - 1]:.12g} to {times[at]:.12g} is unlike "
            "the others, so the record has no sampling interval"
        )
        return None
    return float(f"{(times[-1] - times[0]) / (len(times) - 1):.12g}")

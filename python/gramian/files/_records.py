"""Plant records: named signals, sampled in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gramian._common import Array, require_choice, table
from gramian.files._clock import (
    find_clock,
    is_newest_first,
    require_advance,
    sampling_interval,
    with_digits_read,
)
from gramian.files._disk import MAX_SIZE, FileFormatError, PathLike, reading, require_size
from gramian.files._formats import read_table, read_variables
from gramian.files._names import is_time_name
from gramian.files._source import Source
from gramian.files._steps import sample_numbers
from gramian.files._table import Column, Dialect, Table, require_sound
from gramian.files._variables import as_table

_ADVICE = "; fill it in, leave its column out with columns=, or see missing="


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
    units : each signal's unit, from a row of units or from its name; empty where there is none.
    time_name : the name of the time column, under which ``record[...]`` gives it too.
    notes : how the file was understood, as pairs such as ``("header", "line 3")``.
    """

    names: tuple[str, ...]
    values: Array
    time: Array | None
    dt: float | None
    positions: tuple[int, ...]
    units: tuple[str, ...] = ()
    time_name: str | None = None
    notes: tuple[tuple[str, str], ...] = ()

    def index(self, key: str) -> int:
        """The column of ``values`` that has the name or the column number ``key``."""
        return _find(key, self.names, self.positions)

    def __getitem__(self, keys: str | Sequence[str]) -> Array:
        if isinstance(keys, str):
            is_time = keys == self.time_name and keys not in self.names
            return self.time if is_time and self.time is not None else self.values[:, self.index(keys)]
        if not isinstance(keys, Sequence):
            raise TypeError(f"a signal is chosen by a string, such as {self.names[0]!r}, not by {keys!r}")
        return np.column_stack([self[key] for key in keys]) if keys else self.values[:, :0]

    def __repr__(self) -> str:
        summary = (statistic(self.values, axis=0) for statistic in (np.nanmin, np.nanmean, np.nanmax))
        title = f"Record of {len(self.values)} samples" + (f", dt = {self.dt:g}" if self.dt else "")
        rows = zip(self.names, self.positions, *summary, strict=True)
        return table(rows, ("signal", "column", "least", "mean", "greatest"), title=title)


def read_record(
    path: PathLike,
    *,
    columns: Sequence[str] | None = None,
    time: str | None = "auto",
    missing: str = "raise",
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
    header: bool | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    max_size: float = MAX_SIZE,
) -> Record:
    """Read signals, with one sample in each row, from text, an Excel workbook, Parquet or a file of arrays.

    The encoding, delimiter, decimal mark, header, units and any titles are detected, and ``notes`` tells
    what was found. Where the file can be read in two ways, the error names the line and the option that
    settles it.

    Parameters
    ----------
    columns : the signals to read, by name, by number or as a range such as "2-4"; by default all columns
        of numbers. What the other columns hold does not matter.
    time : the name or number (as a string) of the time column, or None if there is none. "auto" takes a
        column of dates or clock times, one that is named as a time, or else a first column that rises in
        even steps.
    missing : "raise", or "nan" for NaN wherever a cell has no number, and a row of NaN for each sample
        that the time column skips.
    delimiter : one character; " " stands for any run of blanks.
    decimal : "." or ",". The other mark may then separate thousands.
    encoding : the name of a Python codec.
    skip_rows : the number of lines to pass over at the top.
    header : whether the columns have names. It matters where those are numbers.
    day_first : whether 04/03/2024 is the fourth of March.
    sheet : the name of the sheet of a workbook.
    max_size : the limit in bytes on the file, on its unpacked content and on the table in memory.

    Returns
    -------
    Record

    Raises
    ------
    FileFormatError
        If a value is missing, faulty or ambiguous, time does not advance, or the file is too large.
    KeyError
        If ``columns`` or ``time`` names a column that is not there.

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
    dialect = Dialect(delimiter, decimal, encoding, skip_rows, header, day_first, sheet)
    keys = [columns] if isinstance(columns, str) else columns
    with reading(path) as doubts:
        source = open_table(Path(path), dialect, max_size, doubts)
        chosen = choose_columns(source, keys or ())
        return assemble_record(source, chosen, keys is None, time, missing, max_size, doubts)


def open_table(path: Path, dialect: Dialect, max_size: float, doubts: list[str]) -> Table:
    """The table in a file of any format."""
    source = Source(path, max_size)
    variables = read_variables(source, max_size)
    return (
        read_table(source, dialect, max_size, doubts) if variables is None else as_table(variables, max_size)
    )


def choose_columns(source: Table, keys: Sequence[str]) -> list[Column]:
    """The columns that ``keys`` give by name, by number, or as ranges of numbers."""
    names, positions = [c.key for c in source.columns], [c.position for c in source.columns]
    indices: list[int] = []
    for key in map(str, keys):
        first, _, last = key.partition("-")
        if key not in names and first.isdecimal() and last.isdecimal() and int(first) <= int(last):
            indices += (_find(str(n), [""] * len(names), positions) for n in range(int(first), int(last) + 1))
        else:
            indices.append(_find(key, names, positions))
    return [source.columns[index] for index in indices]


def assemble_record(
    source: Table,
    chosen: list[Column],
    with_others: bool,
    time: str | None,
    missing: str,
    max_size: float,
    doubts: list[str],
) -> Record:
    """The record of the ``chosen`` columns, followed ``with_others`` by all other signals."""
    require_choice(missing, ("raise", "nan"), "missing")
    if time == "auto":
        clock = find_clock(source, set(chosen), doubts)
    else:
        clock = None if time is None else choose_columns(source, [time])[0]
    taken = {clock, *chosen}
    others = [column for column in source.columns if column not in taken]
    if with_others:
        signals = chosen + _signals_among(others, source, time, doubts)
    else:
        signals = chosen
        source.passed_over += map(str, others)
    if not signals:
        raise FileFormatError("there is no column of numbers" + " besides the time" * (clock is not None))
    used = [*signals, clock] if clock else signals
    require_sound(used, allow_gaps=missing == "nan", advice=_ADVICE)
    require_sound(column for column in used if column.gap and np.isnan(column.values).all())

    values, times, dt = np.column_stack([column.values for column in signals]), None, None
    notes = {"time_column": "none"}
    if clock is not None:
        clock = with_digits_read(clock)
        timed = np.isfinite(clock.values) if clock.gap else slice(None)
        times, lines, values = np.ascontiguousarray(clock.values[timed]), source.lines[timed], values[timed]
        if is_reversed := is_newest_first(clock, doubts):
            origin = times[-1] if clock.kind == "times" else 0
            times, lines, values = times[::-1] - origin, lines[::-1], values[::-1].copy()
        require_advance(times, lines, clock.position)
        if missing == "nan":
            times, lines, values = _with_rows_for_gaps(times, lines, values, max_size)
        dt = sampling_interval(times, lines, doubts)
        notes = {"time_column": str(clock), "step": f"{dt:g} {clock.unit}".strip() if dt else "uneven"}
        notes["time_column"] += ", newest first" * is_reversed
    elif source.empty_lines:
        values = _with_empty_rows(values, source, missing, doubts)
    notes["units"] = ", ".join(f"{c.key}: {c.unit}" for c in signals if c.unit) or "none"
    return Record(
        names=tuple(column.key for column in signals),
        values=values,
        time=times,
        dt=dt,
        positions=tuple(column.position for column in signals),
        units=tuple(column.unit for column in signals),
        time_name=clock.key if clock else None,
        notes=tuple(source.understanding(**notes).items()),
    )


def _signals_among(columns: list[Column], source: Table, time: str | None, doubts: list[str]) -> list[Column]:
    signals, labels = [], source.row_labels()
    for column in columns:
        if column.kind == "times" and time is None:
            signals.append(column)
        elif column.kind != "numbers" or (column.gap and np.isnan(column.values).all()):
            source.leave_out(column, doubts)
        elif column is labels and time is not None and (column.values % 1 == 0).all():
            source.passed_over.append(f"{column}, which numbers the rows")
        elif time is not None and is_time_name(column.name) and with_digits_read(column).kind == "times":
            source.passed_over.append(f"{column}, which holds dates")
        else:
            signals.append(column)
    return signals


def _with_rows_for_gaps(times: Array, lines: Array, values: Array, max_size: float) -> tuple[Array, ...]:
    """The record on an even grid, with NaN for the samples that it skips."""
    numbers = sample_numbers(times) if len(times) > 2 else None
    if numbers is None:
        return times, lines, values
    require_size(8 * (values.shape[1] + 1) * (numbers[-1] + 1), max_size, "the record with its gaps filled")
    grid = np.arange(numbers[-1] + 1)
    padded = np.full((len(grid), values.shape[1]), np.nan)
    padded[numbers.astype(int)] = values
    return np.interp(grid, numbers, times), lines[np.searchsorted(numbers, grid)], padded


def _with_empty_rows(values: Array, source: Table, missing: str, doubts: list[str]) -> Array:
    """Without a clock, nothing else shows that a sample is missing."""
    if missing == "nan":
        return np.insert(values, np.searchsorted(source.lines, source.empty_lines), np.nan, axis=0)
    doubts.append(
        f"line {source.empty_lines[0]} has only empty cells, and was left out; for a sample, see missing="
    )
    return values


def _find(key: str, names: Sequence[str], positions: Sequence[int]) -> int:
    matches = [index for index, name in enumerate(names) if name == key]
    matches = matches or [index for index, position in enumerate(positions) if str(position) == key]
    if len(matches) > 1:
        raise KeyError(f"{len(matches)} columns are named {key!r}; choose one by its number")
    if not matches:
        there = [name or str(position) for name, position in zip(names, positions, strict=True)]
        raise KeyError(f"no signal is called {key!r}; there are {', '.join(map(repr, there))}")
    return matches[0]

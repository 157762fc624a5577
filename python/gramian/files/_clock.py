"""Which column of a table is the time, and what sampling interval it gives."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import chain

import numpy as np

from gramian._common import Array
from gramian.files._disk import FileFormatError
from gramian.files._names import is_index_name, is_time_name, mentions_time
from gramian.files._steps import falls, irregular_steps
from gramian.files._table import Column, Table
from gramian.files._timestamps import from_digits

_DATE_NAME = re.compile(r"date|datetime|timestamp", re.IGNORECASE)
# Spreadsheets count days from 1900. These are the years 1982 to 2064.
_SPREADSHEET_DAYS = (30_000, 60_000)
# So many even steps make a column the time, whatever it is called.
_TELLING_STEPS = 10


def find_clock(table: Table, signals: Collection[Column], doubts: list[str]) -> Column | None:
    """The time column, by the strongest evidence there is. ``signals`` are known to be something else."""
    columns = [column for column in table.columns if column.kind != "empty" and column not in signals]
    stamped = [column for column in columns if column.kind == "times"]
    numeric = [column for column in columns if column.kind == "numbers"]
    named = [column for column in numeric if is_time_name(column.name)]
    hinted = [column for column in numeric if mentions_time(column.name, column.unit)]
    # If none advances, the likeliest is taken, for the error to point at.
    if clock := next(chain(filter(_advances, stamped + named + hinted), stamped, named), None):
        first, last = _SPREADSHEET_DAYS
        if _DATE_NAME.fullmatch(clock.name) and first <= clock.values[0] <= last:
            doubts.append(
                f"line {table.lines[0]}: {clock.values[0]:.12g} looks like a spreadsheet's date, so that "
                "time and dt are in days; set time= to confirm the column"
            )
        return clock
    if clock := _clock_by_steps(table, numeric, doubts):
        return clock
    if suspect := next(filter(_mostly_steps_evenly, hinted), None):
        doubts.append(
            f"{suspect} does not always rise, and was not taken as the time; set time= to settle it"
        )
    return None


def _clock_by_steps(table: Table, candidates: list[Column], doubts: list[str]) -> Column | None:
    """With no help from the names, the time is the first column, or the one after the row numbers."""
    leading = [column for column in table.columns if column.kind == "numbers"][:-1][:2]
    indices = (c for c in leading[:1] if c in candidates and is_index_name(c.name))
    index = next((column for column in indices if _rises_evenly(column, gaps=0)), None)
    if len(table.lines) <= _TELLING_STEPS:
        return index
    gaps = len(table.lines) // _TELLING_STEPS
    even = [column for column in candidates if column is not index and _rises_evenly(column, gaps)]
    if index and not (even and even[0].name and even[0] in leading and np.diff(index.values[:2]) == 1):
        return index
    if even and even[0] in leading[: 2 if index else 1]:
        doubts.append(f"{even[0]} rises in even steps, and was taken as the time; set time= to confirm that")
        return even[0]
    if even and even[0].name:
        doubts.append(f"{even[0]} rises in even steps, but was not taken as the time; set time= to settle it")
    return None


def with_digits_read(clock: Column) -> Column:
    """``clock`` in seconds if its numbers are dates or clock times, such as 20240315080000."""
    if clock.kind != "numbers" or (seconds := from_digits(clock.values)) is None:
        return clock
    as_numbers, as_dates = irregular_steps(clock.values).size, irregular_steps(seconds).size
    # Ten digits may as well be seconds since 1970, and six any count: there only the steps can tell.
    is_telling = len(f"{clock.values.max():.0f}") in (8, 12, 14)
    if as_dates < as_numbers or (is_telling and as_dates == as_numbers):
        return replace(clock, values=seconds, kind="times", unit="s")
    return clock


def is_newest_first(clock: Column, doubts: list[str]) -> bool:
    """Whether the rows run back in time. Numbers must do so evenly, as a falling temperature t does not."""
    if not falls(_known_times(clock)):
        return False
    if clock.kind == "times":
        return True
    if is_even := _mostly_steps_evenly(clock):
        doubts.append(f"the time in {clock} falls, so the rows were read from the last to the first")
    return is_even


def require_advance(times: Array, lines: Array, position: int) -> None:
    stalled = 1 + np.flatnonzero(times[1:] <= times[:-1])
    if stalled.size:
        at = stalled[0]
        raise FileFormatError(
            f"line {lines[at]}: the time in column {position} goes from {times[at - 1]:.12g} to "
            f"{times[at]:.12g}; if another column or none holds the time, set time="
        )


def sampling_interval(times: Array, lines: Array, doubts: list[str]) -> float | None:
    """The mean step, unless the steps are uneven."""
    if (uneven := irregular_steps(times)).size:
        at = uneven[0]
        doubts.append(
            f"line {lines[at]}: the step in time from {times[at - 1]:.12g} to {times[at]:.12g} is unlike "
            "the others, so the record has no sampling interval"
        )
        return None
    return float(f"{(times[-1] - times[0]) / (len(times) - 1):.12g}") if len(times) > 1 else None


def _known_times(column: Column) -> Array:
    times = with_digits_read(column).values
    return times[np.isfinite(times)] if column.gap else times


def _advances(column: Column) -> bool:
    times = _known_times(column)
    return len(times) > 1 and bool((times[1:] > times[:-1]).all())


def _mostly_steps_evenly(column: Column) -> bool:
    times = _known_times(column)
    uneven = min(irregular_steps(times).size, irregular_steps(times[::-1]).size)
    return len(times) > 2 and uneven <= len(times) // _TELLING_STEPS


def _rises_evenly(column: Column, gaps: int) -> bool:
    if len(column.values) < 3 or not _advances(column):
        return False
    return irregular_steps(_known_times(column)).size <= gaps and not (column.gap and gaps == 0)

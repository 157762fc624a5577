"""Dates and clock times, as seconds from the first."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from gramian._common import Array
from gramian.files._numbers import Cell

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY_AND_MONTH = rf"\d\d?[-/.]\d\d?[-/.]|\d\d?[- ](?i:{'|'.join(_MONTHS)})[a-z]*[- ]"
_DATE = rf"(?P<date>\d{{4}}[-/.]\d\d?[-/.]\d\d?|(?:{_DAY_AND_MONTH})(?:\d{{4}}|\d\d))"
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"(?:[ \u202f]?(?P<half>[AaPp])[Mm])?(?: ?(?:Z|UTC)|(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?"
)
_TIMESTAMP = re.compile(rf"(?=\d)(?:{_DATE}(?:$|T|,? +))?(?:{_CLOCK})?", re.ASCII)
_DAY = 86400


def is_timestamp(text: str) -> bool:
    """Whether ``text`` is a date, a clock time, or both."""
    return bool(_TIMESTAMP.fullmatch(text))


def to_seconds(cells: Sequence[Cell]) -> Array:
    """Seconds since the first cell."""
    stamps: list[re.Match[str]] = []
    for cell in cells:
        stamp = _TIMESTAMP.fullmatch(cell.text)
        if stamp is None or (stamps and bool(stamp["date"]) != bool(stamps[0]["date"])):
            raise cell.error(f"is not a date or time like {cells[0].text!r} above it")
        stamps.append(stamp)
    clock = np.array([_clock_seconds(stamp) for stamp in stamps])
    if stamps[0]["date"]:
        days = _elapsed_days(cells, [stamp["date"] for stamp in stamps])
    else:  # A clock that falls back by more than half a day has passed midnight.
        days = np.cumsum(np.diff(clock, prepend=clock[0]) < -_DAY / 2)
    return np.round(days * _DAY + (clock - clock[0]), 9)


def _clock_seconds(stamp: re.Match[str]) -> float:
    hour, minute = int(stamp["hour"] or 0), int(stamp["minute"] or 0)
    if stamp["half"]:
        hour = hour % 12 + (12 if stamp["half"] in "Pp" else 0)
    if zone := stamp["zone"]:
        hour, minute = hour - int(zone), minute - int(zone[0] + (stamp["zone_minute"] or "0"))
    return 3600 * hour + 60 * minute + float((stamp["second"] or "0").replace(",", "."))


def _elapsed_days(cells: Sequence[Cell], dates: Sequence[str]) -> Array:
    """Reads the dates day first and month first, and accepts them unless both work and disagree."""
    readings = [[_day_number(text, day_first) for text in dates] for day_first in (True, False)]
    valid = [np.array(days) - np.array(days[0]) for days in readings if None not in days]
    if not valid:
        raise cells[max(days.index(None) for days in readings)].error("is not a valid date")
    differing = np.flatnonzero(valid[0] != valid[-1])
    if differing.size:
        raise cells[differing[0]].error("could have the day or the month first; write dates as 2024-01-31")
    return valid[0]


def _day_number(text: str, day_first: bool) -> int | None:
    fields = re.split("[-/. ]", text)
    if fields[1].isalpha():
        day, month, year = fields[0], str(1 + _MONTHS.index(fields[1][:3].lower())), fields[2]
    elif len(fields[0]) == 4:
        year, month, day = fields
    elif day_first or "." in text:
        day, month, year = fields
    else:
        month, day, year = fields
    try:
        return date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day)).toordinal()
    except ValueError:
        return None

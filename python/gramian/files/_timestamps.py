"""Dates and clock times, as seconds from the first.

Stamps that differ only in their digits have their fields in the same places. So a pattern is matched once
for each such shape, and the digits of all its stamps are read together.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from gramian._common import Array
from gramian.files._steps import falls, irregular_steps

LONGEST_STAMP = 64

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=[T _-]\d\d:?\d\d)",
    rf"(?P<day>\d\d?)\.(?P<month>\d\d?)\.{_YEAR}",
    rf"(?P<first>\d\d?)[-/](?P<next>\d\d?)[-/]{_YEAR}",
    rf"(?P<day>\d\d?)[-/ ]?{_NAME}[-/ ]?{_YEAR}",
    rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
    rf"{_NAME}[- ](?P<day>\d\d?),?[- ](?P<year>\d{{4}})",
    r"(?P<days>\d{1,6}) days?",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_FRACTION = r"(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d{1,12}))"
_HALF_AND_ZONE = (
    r"(?: *(?P<half>[ap])\.?m\.?)?(?: ?(?-i:Z|UTC|[A-Z]{2,3}T))?"
    r"(?: ?(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?"
)
_CLOCK = (
    r"(?P<hour>\d\d?)(?P<mark>:?|\.(?=\d\d\.\d\d))(?P<minute>\d\d)"
    rf"(?:(?P=mark)(?P<second>\d\d){_FRACTION}?)?{_HALF_AND_ZONE}"
)
_FORMS = (
    *(rf"{_WEEKDAY}{date}(?:(?:[T_:-]|,? +){_CLOCK})?" for date in _DATES),
    rf"(?P<hour>\d{{1,6}}):(?P<minute>\d\d)(?::(?P<second>\d\d){_FRACTION}?)?{_HALF_AND_ZONE}",
    rf"(?P<minute>\d\d?):(?P<second>\d\d){_FRACTION}",
)
_STAMPS_AT_ONCE = 2**14  # which stay in the cache
_DAY = 86400
_CALENDAR_FIELDS = ("year", "month", "day", "first", "next", "days")


class AmbiguousDateError(Exception):
    """The dates could have the day or the month first. The argument is the first row where it matters."""


def is_timestamp(text: str) -> bool:
    """Whether ``text`` has the form of a date, a clock time, both, or a time elapsed."""
    return _match(text) is not None


def parts_of(text: str) -> tuple[bool, bool]:
    """Whether ``text`` has a date, and whether it has a clock time."""
    fields = found.groupdict() if (found := _match(text)) else {}
    return "year" in fields, bool(fields.get("minute"))


def to_seconds(stamps: Array, day_first: bool | None) -> Array:
    """Seconds since the first valid one of the byte strings ``stamps``, and NaN for those that are not."""
    fields = _read_fields(stamps)
    if "undated" in fields and np.isfinite(fields["undated"]).sum() > np.isfinite(fields["dated"]).sum():
        return _from_first(_days_passed(fields["undated"]), fields["undated"])
    clock = fields["dated"]
    if "first" not in fields:
        if "days" in fields:
            return _from_first(fields["days"], clock)
        return _from_first(_day_numbers(fields["year"], fields["month"], fields["day"]), clock)
    return _settle_order(fields, clock, day_first)


def from_digits(numbers: Array) -> Array | None:
    """Seconds from numbers such as 20240315080000, or 235930 for a clock, if all can be read like that."""
    if not (np.isfinite(numbers).all() and (numbers == np.floor(numbers)).all() and numbers.min() >= 0):
        return None
    digits = len(f"{numbers.max():.0f}")
    if digits == 12 and numbers.min() >= 21e10:  # A year of two digits, with seconds.
        numbers, digits = numbers + 20e12, 14
    if digits not in (5, 6, 8, 10, 12, 14):
        return None
    date, clock = np.divmod(numbers * 10.0 ** (14 - digits if digits > 6 else 0), 10**6)
    hour, minute, second = clock // 10**4, clock // 100 % 100, clock % 100
    if hour.max() > 23 or max(minute.max(), second.max()) > 59:
        return None
    clock = 3600 * hour + 60 * minute + second
    if digits <= 6:
        return _from_first(_days_passed(clock), clock)
    days = _day_numbers(date // 10**4, date // 100 % 100, date % 100)
    return _from_first(days, clock) if np.isfinite(days).all() and 19e6 < date.min() < 21e6 else None


def _match(text: str) -> re.Match[str] | None:
    if len(text) > LONGEST_STAMP or not any(map(str.isdecimal, text)):
        return None
    text = text.replace("\u202f", " ").replace("\xa0", " ")
    matches = (re.fullmatch(rf'[\s"]*{form}[\s"]*', text, re.ASCII | re.IGNORECASE) for form in _FORMS)
    return next(filter(None, matches), None)


def _shapes(stamps: Array) -> Iterator[tuple[bytes, Array | slice]]:
    """Each shape, written with zeros for digits, and the rows that have it."""
    characters = stamps.view(np.uint8)
    digits = characters - np.uint8(ord("0"))
    digits *= digits < 10
    shapes = np.subtract(characters, digits, out=digits).view(stamps.dtype)
    starts = np.flatnonzero(np.r_[True, shapes[1:] != shapes[:-1]])
    distinct, run_shapes = np.unique(shapes[starts], return_inverse=True)
    if len(distinct) == 1:
        yield distinct[0], slice(None)
        return
    row_shapes = np.repeat(run_shapes, np.diff(starts, append=len(stamps)))
    groups = np.split(np.argsort(row_shapes, kind="stable"), np.cumsum(np.bincount(row_shapes))[:-1])
    yield from zip(distinct, groups, strict=True)


def _one_letter_a_byte(shape: bytes) -> str:
    """So that a match gives the places of the bytes. Some locales put unbreakable blanks in their stamps."""
    return shape.replace("\u202f".encode(), b"   ").replace("\xa0".encode(), b"  ").decode("latin-1")


def _read_fields(stamps: Array) -> dict[str, Array]:
    """The fields of the calendar, and the clock in seconds as ``dated`` or ``undated``; NaN where absent."""
    fields: dict[str, Array] = defaultdict(lambda: np.full(len(stamps), np.nan))
    for start in range(0, len(stamps), _STAMPS_AT_ONCE):
        some = stamps[start : start + _STAMPS_AT_ONCE]
        characters = some.view(np.uint8).reshape(len(some), -1)
        for shape, rows in _shapes(some):
            for key, values in _fields_of_shape(shape, characters[rows]).items():
                fields[key][start : start + len(some)][rows] = values
    return fields


def _fields_of_shape(shape: bytes, characters: Array) -> dict[str, Any]:
    if (found := _match(_one_letter_a_byte(shape))) is None:
        return {}
    texts = {key: text for key, text in found.groupdict().items() if text}
    numbers = {key: _number(characters, *found.span(key)) for key, text in texts.items() if text.isdecimal()}
    fields: dict[str, Any] = {key: numbers[key] for key in numbers.keys() & _CALENDAR_FIELDS}
    if "name" in texts:
        fields["month"] = 1 + _MONTHS.index(texts["name"].lower())
    is_dated = "year" in texts or "days" in texts
    return fields | {"dated" if is_dated else "undated": _clock_seconds(numbers, texts, is_dated)}


def _number(characters: Array, start: int, end: int) -> Array:
    value: Array = np.zeros(len(characters), np.uint16 if end - start <= 4 else np.uint64)
    for place in range(start, end):
        value *= 10
        value += characters[:, place] - ord("0")
    return value.astype(float)


def _clock_seconds(numbers: dict[str, Array], texts: dict[str, str], is_dated: bool) -> Array:
    hour, minute, second, fraction, zone_hour, zone_minute = (
        numbers.get(key, np.zeros(1))
        for key in ("hour", "minute", "second", "fraction", "zone_hour", "zone_minute")
    )
    valid = (minute < 60) & (second < 60) & ((hour <= 24) | (not is_dated))
    if "half" in texts:
        hour = hour % 12 + (12 if texts["half"] in "Pp" else 0)
    zone = (3600 * zone_hour + 60 * zone_minute) * (-1 if texts.get("sign") == "-" else 1)
    seconds = 3600 * hour + 60 * minute + second - zone + fraction / 10 ** len(texts.get("fraction", ""))
    return np.where(valid, seconds, np.nan)


def _days_passed(clock: Array) -> Array:
    """A clock that falls back by more than half a day has passed midnight."""
    known, passes = np.flatnonzero(np.isfinite(clock)), np.zeros(len(clock))
    passes[known[1:]] = (np.diff(clock[known]) < -_DAY / 2) & (clock[known[:-1]] <= _DAY)
    return np.cumsum(passes)


def _day_numbers(year: Array, month: Array, day: Array) -> Array:
    """Days since 1970, and NaN for dates that do not exist. The calendar is asked once for each run."""
    changes = (day[1:] != day[:-1]) | (month[1:] != month[:-1]) | (year[1:] != year[:-1])
    starts, count = np.flatnonzero(np.r_[True, changes]), len(day)
    year, month, day = (np.nan_to_num(field[starts]).astype(np.int64) for field in (year, month, day))
    year += np.where(year < 69, 2000, np.where(year < 100, 1900, 0))
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (month >= 1) & (month <= 12) & (dates.astype(months.dtype) == months)
    return np.repeat(np.where(valid, dates.astype(np.int64), np.nan), np.diff(starts, append=count))


def _from_first(days: Array, clock: Array) -> Array:
    first = np.argmax(np.isfinite(days + clock))
    return (days - days[first]) * _DAY + np.round(clock - clock[first], 9)


def _settle_order(fields: dict[str, Array], clock: Array, day_first: bool | None) -> Array:
    """Dates such as 04/03/24 are read in the order that makes all of them valid and their steps even."""
    year, first, following = fields["year"], fields["first"], fields["next"]

    def reading(year: Array, month: Array, day: Array) -> Array:
        known = np.isnan(first)  # Rows in a form that leaves no doubt.
        month, day = np.where(known, fields["month"], month), np.where(known, fields["day"], day)
        return _from_first(_day_numbers(year, month, day), clock)

    def flaws(seconds: Array) -> tuple[int, int]:
        known = seconds[np.isfinite(seconds)]
        return len(seconds) - len(known), irregular_steps(known[::-1] if falls(known) else known).size

    by_day, by_month = reading(year, following, first), reading(year, first, following)
    if day_first is not None:
        return by_day if day_first else by_month
    best, other = sorted((by_day, by_month), key=flaws)
    if np.nanmax(year) <= 31 and any(flaws(best)):
        by_year = reading(first, following, year)
        if flaws(by_year) < flaws(best):
            return by_year
    differing = np.flatnonzero(np.nan_to_num(by_day - by_month))
    # Months differ in length, so monthly samples look less even than the days that they could be taken for.
    is_monthly = np.isin(np.abs(np.diff(other)) / _DAY, (28, 29, 30, 31)).all()
    if differing.size and (is_monthly or flaws(best) == flaws(other)):
        raise AmbiguousDateError(int(differing[0]))
    return best

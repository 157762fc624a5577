"""What a pandas DataFrame or Series knows beside its numbers. pandas is imported only if one is passed."""

from datetime import UTC, time, timedelta
from typing import Any

import numpy as np

from gramian._common import Array, require, warn


def is_labelled(samples: Any) -> bool:
    """Whether ``samples`` is a DataFrame or a Series."""
    return hasattr(samples, "iloc") and hasattr(samples, "index")


def names_of(samples: Any) -> tuple[str, ...] | None:
    """The names of the columns, unless they are only numbered."""
    if not is_labelled(samples):
        return None
    labels = list(samples.columns) if samples.ndim == 2 else [samples.name]
    if all(label is None or isinstance(label, int | np.integer) for label in labels):
        return None
    return tuple(" ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in labels)


def in_order_of(samples: Any, names: tuple[str, ...]) -> Any:
    """A DataFrame that has just these ``names`` with its columns in their order; anything else as it is."""
    given = names_of(samples)
    if given is None or given == names or not sorted(given) == sorted(names) == sorted(set(names)):
        return samples
    return samples.iloc[:, [given.index(name) for name in names]]


def check_pairing(u: Any, y: Any) -> None:
    """Warn if two tables of equal length have rows with the same label in different places."""
    if not (is_labelled(u) and is_labelled(y)) or u.index.dtype != y.index.dtype or u.index.equals(y.index):
        return
    if not u.index.intersection(y.index).empty:
        warn(
            "the indexes of u and y differ, but their rows are paired by position; "
            "to pair them by label, pass both results of u.align(y, axis=0)"
        )


def numbers_of(samples: Any, name: str, text_is_missing: bool) -> Array:
    """The values of a DataFrame or a Series, with NaN for those that are missing."""
    pandas = require("pandas", "A DataFrame")
    columns = []
    for label, column in pandas.DataFrame(samples).items():
        if column.dtype.kind in "mM":
            raise TypeError(f"column {label!r} of {name} holds times: make it the index, or pass it as t")
        numbers = pandas.to_numeric(column, errors="coerce")
        text = column[numbers.isna().to_numpy() & column.notna().to_numpy()]
        if len(text) and (not text_is_missing or numbers.isna().all()):
            raise ValueError(f"column {label!r} of {name} holds {text.iloc[0]!r}, which is not a number")
        columns.append(numbers.to_numpy(complex if numbers.dtype.kind == "c" else float, na_value=np.nan))
    return np.transpose(columns[0] if samples.ndim == 1 else columns)


def duration(value: Any) -> Any:
    """A duration in seconds. Anything else is returned as it is."""
    is_duration = isinstance(value, timedelta | np.timedelta64)
    return value / np.timedelta64(1, "s") if is_duration else value


def as_seconds(t: Any) -> Any:
    """Dates and durations as seconds from the first. Anything else is returned as it is."""
    if hasattr(t, "asi8") and hasattr(t, "to_timestamp"):  # periods
        t = t.to_timestamp()
    if getattr(getattr(t, "dtype", None), "tz", None):  # in UTC, a change of the clocks leaves no gap
        t = getattr(t, "dt", t).tz_convert(None)
    stamps = np.asarray(t)
    if stamps.size and all(isinstance(stamp, time) for stamp in stamps.flat):  # midnight may pass
        seconds = [3600 * s.hour + 60 * s.minute + s.second + 1e-6 * s.microsecond for s in stamps.flat]
        return np.unwrap(seconds, period=86400) - seconds[0]
    if stamps.dtype.kind == "O" and stamps.size and hasattr(stamps.flat[0], "isoformat"):
        if getattr(stamps.flat[0], "tzinfo", None):
            stamps = np.array([stamp.astimezone(UTC) for stamp in stamps.flat])
        stamps = (stamps - stamps.flat[0]).astype("timedelta64[us]")
    if stamps.dtype.kind not in "mM" or not stamps.size:
        return t
    return (stamps - stamps.flat[0]) / np.timedelta64(1, "s")


def times_of(*signals: Any, gaps: bool = False) -> Array | None:
    """The times in the first index that holds any.

    Nameless integers that step unevenly are the row numbers of a table that was filtered or joined. They
    serve only to find ``gaps``. Months and working days are regular, but have no step in seconds.
    """
    for index in (samples.index for samples in signals if is_labelled(samples)):
        times = np.asarray(as_seconds(index))
        if times.dtype.kind not in "iuf" or len(times) < 2:
            continue
        steps = np.diff(times.astype(float))
        if getattr(index, "freq", None) is not None and steps.min() != steps.max():
            continue
        is_row_number = times.dtype.kind != "f" and index.name is None
        if not is_row_number or (steps.min() > 0 and (gaps or steps.min() == steps.max())):
            return times
    return None

"""Named values from the caller, and messages that name them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from gramian._common import Array
from gramian.errors import NonFiniteError


def as_names(names: Iterable[str]) -> tuple[str, ...]:
    """The names as a tuple; one name may stand alone."""
    names = (names,) if isinstance(names, str) else tuple(names)
    if not all(isinstance(name, str) for name in names):
        raise TypeError("variables are given as a list of names, or as a dict from names to values")
    return names


def as_numbers(values: Mapping[str, float]) -> Array:
    """The values of a dict, each checked to be one finite real number."""
    for name, value in values.items():
        if np.ndim(value) or np.iscomplexobj(value):
            raise TypeError(f"{name} must be a real number, not {value!r}")
        if not np.isfinite(float(value)):
            raise NonFiniteError(f"{name} is {value}; every value must be finite")
    return np.fromiter(values.values(), float, len(values))


def as_interval(pair: Any, name: str) -> tuple[float, float]:
    """A variable's bounds (low, high), of which either may be None."""
    try:
        low, high = pair
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        raise TypeError(f"the bounds of {name} must be a pair (low, high), not {pair!r}") from None
    if not low < high:
        raise ValueError(f"the lower bound of {name} must lie below the upper one, but they are {pair!r}")
    return low, high


def list_names(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")

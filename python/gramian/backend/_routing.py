"""What stands in a host function's place, and the count of the calls that it has served."""

import functools
import pkgutil
from collections import defaultdict
from collections.abc import Callable, Mapping
from types import MethodType
from typing import Any, NamedTuple

import numpy as np

from gramian._common import Array

_PLAIN_TYPES = frozenset((np.ndarray, np.matrix, np.memmap, list, tuple, int, float, complex))
_served: defaultdict[str, int] = defaultdict(int)


class NotCoveredError(Exception):
    """Raised by a replacement to hand the call to the host's own function."""


class Host(NamedTuple):
    """A package's first and last known (major, minor) version, and our replacements by dotted name.

    A replacement has the same parameters as the function that it replaces.
    """

    oldest: tuple[int, int]
    newest: tuple[int, int]
    replacements: Mapping[str, Callable[..., Any]]


class Route:
    """Calls the replacement while ``active``, and the original otherwise or when that declines.

    It compares equal to the original, since array libraries look up NumPy's functions in tables.
    """

    def __init__(self, name: str, original: Callable[..., Any], replacement: Callable[..., Any]) -> None:
        functools.update_wrapper(self, original)
        self.name, self.original, self.replacement = name, original, replacement
        self.active = False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if self.active:
            try:
                result = self.replacement(*args, **kwargs)
            except NotCoveredError:
                pass
            else:
                _served[self.name] += 1
                return result
        return self.original(*args, **kwargs)

    def __get__(self, instance: object, owner: type | None = None) -> Any:
        return self if instance is None else MethodType(self, instance)

    def __eq__(self, other: object) -> bool:
        return other is self or other is self.original

    def __hash__(self) -> int:
        return hash(self.original)

    def __reduce__(self) -> tuple[Any, ...]:
        """By the host's name, so that a pickle needs neither gramian nor the backend."""
        return pkgutil.resolve_name, (self.name,)

    def __repr__(self) -> str:
        return f"<{self.name}, routed by gramian.backend>"


def calls(*, reset: bool = False) -> dict[str, int]:
    """How many calls our core has served in this process, by the host function's name.

    Calls that went to the host's own function are not counted. ``reset`` then starts the count anew.
    """
    counts = dict(_served)
    if reset:
        _served.clear()
    return counts


def plain_array(a: Any) -> Array:
    """``a`` as an array of numbers. Masked, sparse, lazy and device arrays are left to the host."""
    if type(a) not in _PLAIN_TYPES:
        raise NotCoveredError
    array = np.asarray(a)
    if array.dtype.char not in "?bBhHiIlLqQfdFD":
        raise NotCoveredError
    return array

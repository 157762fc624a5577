"""Checks of a plant's physical parameters."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_array, require_finite
from gramian.errors import ShapeError
from gramian.modeling import list_names

PerName: TypeAlias = ArrayLike | Mapping[str, float]


def in_order(values: Any, names: Sequence[str], name: str, default: float | None = None) -> ArrayLike:
    """The values of a dict in the order of ``names``. Anything else is taken to be in that order."""
    if not isinstance(values, Mapping):
        return values
    if unknown := sorted(map(repr, values.keys() - set(names))):
        raise ValueError(f"{name} takes the names {list_names(names)}, not {list_names(unknown)}")
    if default is None and (missing := [key for key in names if key not in values]):
        raise ValueError(f"{name} has no value for {list_names(missing)}")
    return [values.get(key, default) for key in names]


def as_numbers(values: ArrayLike, name: str, shape: tuple[int, ...] = ()) -> Array:
    """A copy of ``values``, which must be real, finite and of the given shape."""
    array = require_finite(as_array(values, name, np.float64), name)
    if array.shape != shape:
        expected = f"{shape[0]} numbers" if shape else "one number"
        raise ShapeError(f"{name} must be {expected}, but has shape {array.shape}")
    if np.iscomplexobj(array):
        raise ValueError(f"{name} must be real, not {array}")
    return array.copy()


def as_positive(values: ArrayLike, name: str, shape: tuple[int, ...] = ()) -> Array:
    """As `as_numbers`, and positive."""
    array = as_numbers(values, name, shape)
    if np.any(array <= 0):
        raise ValueError(f"{name} must be positive, not {array}")
    return array


def require_positive(**parameters: float) -> None:
    for name, value in parameters.items():
        as_positive(value, name)

"""Checks of a plant's physical parameters."""

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_array, require_finite
from gramian.errors import ShapeError


def as_positive(values: ArrayLike, name: str, shape: tuple[int, ...] = ()) -> Array:
    """A copy of ``values``, which must be positive, finite and of the given shape."""
    array = require_finite(as_array(values, name, np.float64), name)
    if array.shape != shape:
        expected = f"{shape[0]} numbers" if shape else "one number"
        raise ShapeError(f"{name} must be {expected}, but has shape {array.shape}")
    if np.iscomplexobj(array) or np.any(array <= 0):
        raise ValueError(f"{name} must be positive, not {array}")
    return array.copy()


def require_positive(**parameters: float) -> None:
    for name, value in parameters.items():
        as_positive(value, name)

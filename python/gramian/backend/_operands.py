"""Which of a host's arguments our core takes."""

from typing import Any

import numpy as np

from gramian import linalg
from gramian._common import EPS, Array
from gramian.backend._routing import NotCoveredError

_PLAIN_TYPES = frozenset((np.ndarray, np.matrix, np.memmap, list, tuple, int, float, complex))


def plain_array(a: Any) -> Array:
    """``a`` as an array of numbers. Masked, sparse, lazy and device arrays are left to the host."""
    if type(a) not in _PLAIN_TYPES:
        raise NotCoveredError
    array = np.asarray(a)
    if array.dtype.char not in "?bBhHiIlLqQfdFD":
        raise NotCoveredError
    return array


def require_regular(matrix: Array) -> None:
    """The hosts refuse a Riccati equation whose R or E is singular unless scaled. Our core would scale it."""
    if (
        matrix.ndim != 2
        or linalg.svd(matrix, compute_uv=False)[-1] <= 2 * EPS * abs(matrix).sum(axis=0).max()
    ):
        raise NotCoveredError

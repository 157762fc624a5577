"""The form of a host's results: classes, dtypes and memory order.

Hosts change these between releases. So a replacement does not know them by version, but puts a small
problem of the same kind to the installed host, once, and gives its own result the form of that answer.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gramian._common import Array
from gramian.backend._routing import NotCoveredError, suspended

_ENTRIES = np.array([[9, 2, 1, 3], [1, 6, 2, 1], [2, 1, 3, 5], [1, 3, 1, 14]])


def sample(rows: int = 3, columns: int = 3, dtype: DTypeLike = float, *, ndim: int = 2) -> Array:
    """A small matrix, or a stack of one. If real and 3 by 3, its eigenvalues are real and well apart."""
    matrix = _ENTRIES[:rows, :columns].astype(dtype)
    if matrix.dtype.kind == "c":
        matrix.imag = _ENTRIES[::-1][:rows, :columns] / 4
    return matrix.reshape((1,) * (ndim - 2) + matrix.shape)


def host_answer(ask: Callable[..., Any]) -> Callable[..., Any]:
    """Remember what ``ask`` gets from the host. A kind of problem that the host refuses is not covered."""

    @functools.cache
    def remembered(*kind: Any) -> Any:
        try:
            with suspended():
                return ask(*kind)
        except (ValueError, TypeError, Warning):
            return None

    def answer(*kind: Any) -> Any:
        if (model := remembered(*kind)) is None:
            raise NotCoveredError
        return model

    return answer


def is_column_major(a: Array) -> bool:
    """Whether the matrix, or each one of the stack, is laid out by columns."""
    return a.ndim > 1 and a.strides[-2] < a.strides[-1]


def like(model: Any, value: Any) -> Any:
    """``value`` with the class, dtype and memory order of ``model``, part by part. Copies are avoided."""
    if type(model) is not np.ndarray:
        if not isinstance(model, tuple | list):
            return type(model)(value)
        return getattr(model, "_make", type(model))(map(like, model, value))
    if is_column_major(model):
        return np.asarray(value.mT, model.dtype, order="C").mT
    return np.asarray(value, model.dtype, order="C")


def magnitudes(result: Any) -> list[Array]:
    """What is unique in a decomposition, whose vectors may come in any order and with any sign."""
    parts = result if isinstance(result, tuple) else (result,)
    return [np.sort(abs(part), axis=None) for part in parts]

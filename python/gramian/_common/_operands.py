"""What routines on matrices share in taking arguments and handing back results."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gramian._common._typing import Array
from gramian._common._validate import as_array
from gramian.errors import ResultOverflowError, ShapeError

EPS = float(np.finfo(np.float64).eps)


def as_stack(a: Any, name: str, *, square: bool = False) -> Array:
    """``a`` as a matrix or a stack (..., m, n) of them. Its entries are not checked."""
    array = as_array(a, name)
    if array.ndim < 2:
        raise ShapeError(f"{name} must be at least two-dimensional, but has shape {array.shape}")
    if square and array.shape[-2] != array.shape[-1]:
        raise ShapeError(f"{name} must be square, but has shape {array.shape}")
    return array


def in_double(a: Array) -> Array:
    """``a`` in double precision, copied only if it is not."""
    return a.astype(np.promote_types(a.dtype, np.float64), copy=False)


def adjoint(a: Array) -> Array:
    """The conjugate transpose of each matrix; a view if ``a`` is real."""
    return a.conj().mT


def in_class_of(original: object, result: Array) -> Array:
    """``result`` in the array subclass of ``original``, such as ``numpy.matrix``, as NumPy would give it."""
    return original.__array_wrap__(result) if isinstance(original, np.ndarray) else result


def require_no_overflow(result: Array, what: str) -> Array:
    """Return ``result``, which was computed from finite numbers, unless it has left the range of its type."""
    if not np.isfinite(result).all():
        raise ResultOverflowError(f"{what} is too large for {result.dtype}; scale the problem")
    return result


def rounded(result: Array, dtype: np.dtype[Any], what: str) -> Array:
    """A finite ``result`` in the precision of the caller's data, unless it is too large for that."""
    if result.dtype == dtype:
        return result
    with np.errstate(over="ignore"):
        return require_no_overflow(result.astype(dtype), what)


def over_stacks(function: Callable[..., Any], *operands: Any) -> Any:
    """Call ``function`` on each matrix of the broadcast stacks, and stack its results.

    Operands that are not stacks go to every call as they are. Tuples are stacked part by part.
    """
    stacks = {i: x for i, x in enumerate(operands) if isinstance(x, np.ndarray) and x.ndim > 2}
    if not stacks:
        return function(*operands)
    shape = _common_stack_shape([x.shape[:-2] for x in stacks.values()])
    stacks = {i: np.broadcast_to(x, shape + x.shape[-2:]) for i, x in stacks.items()}
    results = []
    for index in np.ndindex(shape):
        try:
            results.append(
                function(*(stacks[i][index] if i in stacks else x for i, x in enumerate(operands)))
            )
        except np.linalg.LinAlgError as error:
            error.add_note(f"This is member {list(index)} of the stack.")
            raise
    if not isinstance(results[0], tuple):
        return _stacked(results, shape)
    return tuple.__new__(type(results[0]), [_stacked(part, shape) for part in zip(*results, strict=True)])


def _common_stack_shape(shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ShapeError(f"stacks of shapes {' and '.join(map(str, shapes))} do not broadcast") from None
    if math.prod(shape) == 0:
        raise ShapeError(f"zero-size batches are not supported: the stack of shape {shape} holds no matrix")
    return shape


def _stacked(members: Any, shape: tuple[int, ...]) -> Array:
    shapes = sorted({np.shape(member) for member in members})
    if len(shapes) > 1:
        raise ShapeError(
            f"results of shapes {shapes[0]} and {shapes[-1]} do not stack; pass one matrix a call"
        )
    return np.stack(members).reshape(shape + shapes[0])

"""Turning what users pass into arrays and numbers that the core accepts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from gramian._common._optional import is_sparse
from gramian._common._sparse import require_sound_indices
from gramian._common._typing import Array
from gramian.errors import NonFiniteError, ShapeError

CORE_DTYPES = frozenset(map(np.dtype, (np.float32, np.float64, np.complex64, np.complex128)))


def core_dtype(dtype: np.dtype[Any], name: str = "a") -> np.dtype[Any]:
    """The precision that numbers of ``dtype`` are computed in: single stays single, the rest is double."""
    if dtype.kind not in "biufcO":
        raise TypeError(f"{name} must hold numbers, not {dtype}")
    if dtype.kind == "c":
        return np.dtype(np.complex64 if dtype.itemsize == 8 else np.complex128)
    return np.dtype(np.float32 if dtype.kind == "f" and dtype.itemsize <= 4 else np.float64)


def as_array(a: Any, name: str = "a", dtype: DTypeLike | None = None) -> Array:
    """``a`` as a dense, aligned array of a core dtype. It may share memory with ``a``: never write to it.

    A real ``dtype`` sets the precision only: complex input stays complex.
    """
    array = np.asarray(require_sound_indices(a, name).toarray() if is_sparse(a) else a)
    if array.dtype.kind == "O":
        array = array.astype(complex if any(map(np.iscomplexobj, array.flat)) else float)
    target = array.dtype if array.dtype in CORE_DTYPES else core_dtype(array.dtype, name)
    if dtype is not None:
        target = np.promote_types(dtype, np.complex64) if target.kind == "c" else np.dtype(dtype)
    return array if array.dtype == target and array.flags.aligned else array.astype(target)


def require_finite(array: Array, name: str) -> Array:
    """Return ``array``, or raise an error that names its first entry that is not finite."""
    finite = np.isfinite(array)
    if np.count_nonzero(finite) < finite.size:  # several times quicker than `all` on a small array
        index = np.unravel_index(np.argmin(finite), finite.shape)
        entry = f"{name}[{', '.join(map(str, index))}]" if index else name
        raise NonFiniteError(f"{entry} is {array[index]}; every entry must be finite")
    return array


def as_matrix(a: Any, name: str, dtype: DTypeLike | None = None, *, square: bool = False) -> Array:
    """``a`` as a finite two-dimensional array; see `as_array`."""
    array = as_array(a, name, dtype)
    if array.ndim != 2 or (square and array.shape[0] != array.shape[1]):
        raise ShapeError(f"{name} must be a {'square ' if square else ''}matrix, but has shape {array.shape}")
    return require_finite(array, name)


def require_choice(value: object, choices: Any, name: str) -> None:
    """Raise an error that lists ``choices`` unless ``value`` is one of them."""
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def as_count(count: int, name: str, least: int = 0, most: float = np.inf) -> int:
    """``count`` as an integer from ``least`` to ``most``."""
    if not isinstance(count, int | np.integer):
        raise TypeError(f"{name} must be an integer, not {count!r}")
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}")
    if count > most:
        raise ValueError(f"{name} must be between {least} and {most}, not {count}")
    return int(count)


def as_sampling_time(dt: float | None) -> float | None:
    """``dt`` as a positive, finite number, or None for continuous time."""
    if dt is None:
        return None
    if not 0 < float(dt) < np.inf:
        raise ValueError(f"dt must be a positive sampling time, or None for continuous time, not {dt!r}")
    return float(dt)


def as_real_vector(values: ArrayLike, name: str) -> Array:
    """``values`` as a finite, real vector in double precision."""
    vector = np.atleast_1d(as_array(values, name, np.float64))
    if vector.ndim == 2 and 1 in vector.shape:  # as a vector comes from a MATLAB file
        vector = vector.ravel()
    if vector.ndim != 1:
        raise ShapeError(f"{name} must be a vector, but has shape {vector.shape}")
    if vector.dtype.kind == "c":
        raise TypeError(f"{name} must be real")
    return require_finite(vector, name)


def as_samples(samples: ArrayLike, name: str) -> Array:
    """A finite, non-empty sequence of numbers, vectors or matrices along the first axis."""
    array = as_array(samples, name)
    if not 1 <= array.ndim <= 3:
        shapes = "(N,), (N, outputs) or (N, outputs, inputs)"
        raise ShapeError(f"{name} must have shape {shapes}, but has shape {array.shape}")
    if array.size == 0:
        raise ShapeError(f"too few samples: {name} has shape {array.shape}")
    return require_finite(array, name)


def as_blocks(samples: Array) -> Array:
    """A view of ``samples`` with shape (N, outputs, inputs)."""
    return samples.reshape(samples.shape + (1,) * (3 - samples.ndim))


def is_system(g: object) -> bool:
    """Whether ``g`` is to be read as a system rather than as numbers."""
    if isinstance(g, tuple):
        return 3 <= len(g) <= 5 and np.ndim(g[0]) == 2
    return not (isinstance(g, list) or np.isscalar(g) or hasattr(g, "__array__") or is_sparse(g))

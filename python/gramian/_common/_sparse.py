"""Sparse matrices in the form that the core takes, built without SciPy where the input is dense."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from gramian._common._optional import is_sparse
from gramian._common._typing import Array
from gramian.errors import NonFiniteError


class CompressedRows(NamedTuple):
    """A matrix in compressed sparse row form, with sorted, distinct columns in each row."""

    shape: tuple[int, int]
    starts: Array
    columns: Array
    values: Array


def require_sound_indices(a: Any, name: str) -> Any:
    """Return the sparse matrix ``a``, unless its indices would lead SciPy's kernels out of its arrays.

    SciPy's own ``check_format`` writes to the matrix, and passes over one that claims to be empty.
    """
    if a.format == "coo":
        coords = a.coords if hasattr(a, "coords") else (a.row, a.col)
        sound = all(len(i) == len(a.data) and _within(i, n) for i, n in zip(coords, a.shape, strict=True))
    else:
        sound = a.format not in ("csr", "csc", "bsr") or _has_sound_pointers(a)
    if not sound:
        raise ValueError(f"the index of a sparse matrix, {name}, is damaged")
    return a


def _has_sound_pointers(a: Any) -> bool:
    rows, columns = np.floor_divide((1, *a.shape)[-2:], getattr(a, "blocksize", 1))
    lines, length = (columns, rows) if a.format == "csc" else (rows, columns)
    starts = a.indptr
    return bool(
        starts.shape == (lines + 1,)
        and starts[0] == 0
        and (starts[:-1] <= starts[1:]).all()
        and starts[-1] <= len(a.indices) == len(a.data)
        and _within(a.indices[: starts[-1]], length)
    )


def _within(indices: Array, length: int) -> bool:
    return indices.size == 0 or bool(indices.min() >= 0 and indices.max() < length)


def compress(a: Any, name: str, dtype: DTypeLike) -> CompressedRows:
    """The nonzero entries of a dense or sparse matrix, checked to be finite."""
    if is_sparse(a):
        csr = require_sound_indices(a, name).astype(dtype).tocsr(copy=True)
        csr.sum_duplicates()
        csr.eliminate_zeros()
        starts, columns, values = csr.indptr, csr.indices, csr.data
    else:
        rows, columns = np.nonzero(a)
        starts, values = np.searchsorted(rows, np.arange(a.shape[0] + 1)), a[rows, columns].astype(dtype)
    faulty = np.flatnonzero(~np.isfinite(values))
    if faulty.size:
        first = faulty[0]
        row = np.searchsorted(starts, first, side="right") - 1
        raise NonFiniteError(
            f"{name}[{row}, {columns[first]}] is {values[first]}; every entry must be finite"
        )
    return CompressedRows(a.shape, starts.astype(np.int64), columns.astype(np.int64), values)

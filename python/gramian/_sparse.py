"""Sparse matrices in the form that the core takes, built without SciPy where the input is dense."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from gramian._optional import is_sparse
from gramian._typing import Array
from gramian.errors import NonFiniteError


class CompressedRows(NamedTuple):
    """A matrix in compressed sparse row form, with sorted, distinct columns in each row."""

    shape: tuple[int, int]
    starts: Array
    columns: Array
    values: Array


def compress(a: Any, name: str, dtype: DTypeLike) -> CompressedRows:
    """The nonzero entries of a dense or sparse matrix, checked to be finite."""
    if is_sparse(a):
        csr = a.astype(dtype).tocsr(copy=True)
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
        raise NonFiniteError(f"{name}[{row}, {columns[first]}] is {values[first]}; every entry must be finite")
    return CompressedRows(a.shape, starts.astype(np.int64), columns.astype(np.int64), values)

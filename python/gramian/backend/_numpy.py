"""NumPy's SVD and least squares. Its svdvals, pinv, matrix_rank, cond and norms call this svd."""

from typing import Any

import numpy as np
from numpy.linalg._linalg import SVDResult

from gramian import linalg
from gramian.backend._routing import Host, NotCoveredError, plain_array


def svd(a: Any, full_matrices: bool = True, compute_uv: bool = True, hermitian: bool = False) -> Any:
    array = plain_array(a)
    if array.ndim < 2:
        raise NotCoveredError
    # NumPy computes in double precision and rounds, and the default cut-off of its pinv counts on that.
    single = array.dtype.char in "fF"
    if single:
        array = array.astype(np.promote_types(array.dtype, np.float64))
    if not compute_uv:
        s = linalg.svd(array, compute_uv=False, hermitian=hermitian)
        return s.astype(np.float32) if single else s
    u, s, vh = linalg.svd(array, full_matrices, True, hermitian)
    if single:
        u, s, vh = (x.astype(np.complex64 if x.dtype.kind == "c" else np.float32) for x in (u, s, vh))
    if type(a) is np.matrix:
        u, vh = u.view(np.matrix), vh.view(np.matrix)
    return SVDResult(u, s, vh)


def lstsq(a: Any, b: Any, rcond: float | None = None) -> Any:
    if plain_array(a).ndim != 2 or plain_array(b).ndim not in (1, 2):
        raise NotCoveredError
    if not np.isfinite(b).all():  # NumPy lets a gap in b spoil only its own column of x.
        raise NotCoveredError
    x, squares, rank, s = linalg.lstsq(a, b, rcond)
    # NumPy's old default cuts amid the rounding errors, so a deficient rank is whatever LAPACK's make it.
    if rcond is not None and rcond < 0 and (s < len(s) * np.finfo(float).eps * s[:1]).any():
        raise NotCoveredError
    return x, squares, rank, s


HOST = Host((2, 0), (2, 4), {"numpy.linalg.svd": svd, "numpy.linalg.lstsq": lstsq})

"""SciPy's SVD, least squares and matrix equations. Its svdvals, pinv, orth and the like call this svd."""

from typing import Any

import numpy as np
from scipy.linalg import find_best_blas_type

from gramian import linalg
from gramian._common import Array, in_double
from gramian.backend._routing import Host, NotCoveredError, plain_array
from gramian.errors import ShapeError, SingularError

_MOST_LAPACK_ENTRIES = 2**31 - 1


def svd(
    a: Any,
    full_matrices: bool = True,
    compute_uv: bool = True,
    overwrite_a: bool = False,
    check_finite: bool = True,
    lapack_driver: str = "gesdd",
) -> Any:
    (array,) = _in_lapack_dtype(a)
    if array.ndim < 2 or lapack_driver not in ("gesdd", "gesvd"):
        raise NotCoveredError
    if not compute_uv:
        return linalg.svdvals(array)
    # SciPy refuses such a factor at once, which is kinder than filling the memory with it.
    if full_matrices and max(array.shape[-2:]) ** 2 > _MOST_LAPACK_ENTRIES:
        raise NotCoveredError
    return tuple(linalg.svd(array, full_matrices))


def lstsq(
    a: Any,
    b: Any,
    cond: float | None = None,
    overwrite_a: bool = False,
    overwrite_b: bool = False,
    check_finite: bool = True,
    lapack_driver: str | None = None,
) -> Any:
    a, b = _in_lapack_dtype(a, b)
    if a.ndim != 2 or b.ndim not in (1, 2) or len(a) != len(b) or not np.isfinite(b).all():
        raise NotCoveredError
    if lapack_driver not in (None, "gelsd", "gelss") or not (cond is None or 0 < cond < 1):
        raise NotCoveredError
    x, squares, rank, s = linalg.lstsq(a, b, float(np.finfo(a.dtype).eps) if cond is None else cond)
    if not squares.size:
        return x, np.empty(0, x.dtype), int(rank), s
    return x, squares[0] if b.ndim == 1 else squares, int(rank), s


def solve_continuous_lyapunov(a: Any, q: Any) -> Any:
    try:
        return linalg.solve_continuous_lyapunov(*_coefficients(a, q))
    except (ShapeError, SingularError):  # For a singular one SciPy warns, and solves an equation nearby.
        raise NotCoveredError from None


def solve_discrete_lyapunov(a: Any, q: Any, method: str | None = None) -> Any:
    a, q = map(in_double, _coefficients(a, q))  # As both of SciPy's methods do.
    try:
        return linalg.solve_discrete_lyapunov(a, q, method)
    except ShapeError:
        raise NotCoveredError from None


def solve_sylvester(a: Any, b: Any, q: Any) -> Any:
    try:
        return linalg.solve_sylvester(*_coefficients(a, b, q))
    except ShapeError:
        raise NotCoveredError from None


def _coefficients(*operands: Any) -> list[Array]:
    """SciPy has a rule of its own for each empty case, and there is nothing to compute."""
    arrays = [plain_array(operand) for operand in operands]
    if not all(array.size for array in arrays):
        raise NotCoveredError
    return arrays


def _in_lapack_dtype(*operands: Any) -> list[Array]:
    arrays = _coefficients(*operands)
    dtype = find_best_blas_type(arrays)[1]
    return [array.astype(dtype, copy=False) for array in arrays]


_FUNCTIONS = (svd, lstsq, solve_continuous_lyapunov, solve_discrete_lyapunov, solve_sylvester)
HOST = Host((1, 13), (1, 17), {f"scipy.linalg.{function.__name__}": function for function in _FUNCTIONS})

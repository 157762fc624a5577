"""Pseudo-inverse, least squares, rank and condition number, under NumPy's signatures.

NumPy works in double precision whatever it is given, and its default cut-offs count on that: in single
precision the zero singular values of a singular matrix would pass them. So these work in double too, and
round their results.
"""

from typing import Any

import numpy as np
from numpy.linalg import cond as _cond_by_inversion

from gramian._common import (
    EPS,
    Array,
    adjoint,
    as_array,
    as_stack,
    in_class_of,
    in_double,
    require_finite,
    require_no_overflow,
    rounded,
)
from gramian._core import core
from gramian.errors import NonFiniteError, ShapeError
from gramian.linalg._svd import svd, svdvals

_NOT_GIVEN: Any = ...  # for `pinv`, whose rtol=None differs from no rtol at all


def pinv(a: Any, rcond: Any = None, hermitian: bool = False, *, rtol: Any = _NOT_GIVEN) -> Array:
    """The Moore-Penrose inverse of a matrix or a stack (..., m, n), as ``numpy.linalg.pinv`` gives it.

    Singular values up to ``rcond`` times the largest count as zero. The default is 1e-15, and an array of
    cut-offs broadcasts against the stack. ``rtol`` is another name for ``rcond``, except that ``rtol=None``
    means max(m, n) eps. Raises ResultOverflowError if the inverse is too large for its type.

    Examples
    --------
    >>> gm.pinv([[1, 2], [2, 4]]) * 25
    array([[1., 2.],
           [2., 4.]])
    """
    array = as_stack(a, "a")
    if rtol is _NOT_GIVEN:
        rcond = 1e-15 if rcond is None else rcond
    elif rcond is None:
        rcond = _rank_tolerance(array) if rtol is None else rtol
    else:
        raise ValueError("`rtol` and `rcond` can't be both set.")

    u, s, vh = svd(in_double(array), full_matrices=False, hermitian=hermitian)
    kept = s > _as_cutoff(rcond, "rcond") * s[..., :1]
    with np.errstate(all="ignore"):
        inverse = (adjoint(vh) / np.where(kept, s, np.inf)[..., None, :]) @ adjoint(u)
        inverse = inverse.astype(array.dtype, copy=False)
    return in_class_of(a, require_no_overflow(inverse, "the pseudo-inverse"))


def lstsq(a: Any, b: Any, rcond: float | None = None) -> tuple[Array, Array, np.int32, Array]:
    """The shortest x that minimises |b - A x|, as ``numpy.linalg.lstsq`` gives it.

    Parameters
    ----------
    a : (m, n) array_like
    b : (m,) or (m, k) array_like
    rcond : float, optional
        Singular values up to ``rcond`` times the largest count as zero. The default is max(m, n) eps, in
        double precision. A value outside (0, 1) means the unit roundoff.

    Returns
    -------
    x : (n,) or (n, k) ndarray
    residuals : (1,), (k,) or (0,) ndarray
        The sums of squared residuals; empty unless m > n and ``a`` has full rank.
    rank : int
    s : (min(m, n),) ndarray
        The singular values of ``a``.

    Notes
    -----
    A problem of full rank is solved by QR, which is blind to the scales of the columns. Any other goes
    through the SVD of the triangle, whose vectors are never formed. The cost is O(m n min(m, n)).

    Examples
    --------
    >>> x, residuals, rank, s = gm.lstsq([[1, 0], [1, 1], [1, 2]], [1, 3, 5])
    >>> x
    array([1., 2.])
    """
    matrix, sides = as_array(a, "a"), as_array(b, "b")
    if matrix.ndim != 2:
        raise ShapeError(f"a must be a matrix, but has shape {matrix.shape}")
    m, n = matrix.shape
    if sides.ndim not in (1, 2) or len(sides) != m:
        raise ShapeError(
            f"Incompatible dimensions: a has shape {matrix.shape}, but b has shape {sides.shape}"
        )
    if rcond is None:
        rcond = max(m, n) * EPS
    elif not 0 < _as_cutoff(rcond, "rcond") < 1:
        rcond = EPS / 2

    dtype = np.promote_types(matrix.dtype, sides.dtype)
    double = np.promote_types(dtype, np.float64)
    try:
        x, squares, rank, s = core.least_squares(
            matrix.astype(double, copy=False), sides.astype(double, copy=False), rcond
        )
    except NonFiniteError:  # Name the entry as the caller counts it.
        require_finite(matrix, "a")
        require_finite(sides, "b")
        raise
    if dtype != double:
        x = rounded(x, dtype, "the least-squares solution")
        with np.errstate(over="ignore"):
            squares, s = squares.astype(np.float32), s.astype(np.float32)
    return in_class_of(b, x if sides.ndim == 2 else x[:, 0]), in_class_of(b, squares), np.int32(rank), s


def matrix_rank(A: Any, tol: Any = None, hermitian: bool = False, *, rtol: Any = None) -> Any:
    """The number of singular values above ``tol``, as ``numpy.linalg.matrix_rank`` gives it.

    Without ``tol`` the threshold is ``rtol`` times the largest singular value; ``rtol`` defaults to
    max(m, n) eps. Either may be an array that broadcasts against a stack (..., m, n).

    Examples
    --------
    >>> print(gm.matrix_rank([[1, -1, 2], [3, 1, -1], [2, 2, -3]]))
    2
    """
    if tol is not None and rtol is not None:
        raise ValueError("`tol` and `rtol` can't be both set.")
    array = as_array(A, "A")
    if array.ndim < 2:
        return int(require_finite(array, "A").any())
    s = svd(in_double(array), compute_uv=False, hermitian=hermitian)
    if tol is not None:
        return np.count_nonzero(s > _as_cutoff(tol, "tol"), axis=-1)
    rtol = _rank_tolerance(array) if rtol is None else rtol
    return np.count_nonzero(s > _as_cutoff(rtol, "rtol") * s[..., :1], axis=-1)


def cond(x: Any, p: Any = None) -> Any:
    """The condition number |X| |X^-1| of a matrix or a stack, as ``numpy.linalg.cond`` gives it.

    ``p`` names the norm. None, 2, -2 and "nuc" use the singular values; 1, -1, inf, -inf and "fro" invert
    ``x``. Only the first three take a matrix that is not square. A singular matrix gives inf or a very
    large number.

    Examples
    --------
    >>> print(gm.cond([[20, 0], [0, 10]]))
    2.0
    """
    array = require_finite(as_stack(x, "x", square=p not in (None, 2, -2)), "x")
    if 0 in array.shape[-2:]:
        raise ShapeError("cond is not defined on empty arrays")
    if p not in (None, 2, -2, "nuc"):
        return _cond_by_inversion(array, p)
    s = svdvals(in_double(array))
    with np.errstate(all="ignore"):
        s /= s[..., :1].copy()
        ratio = s[..., -1] if p == -2 else s.sum(-1) * (1 / s).sum(-1) if p == "nuc" else 1 / s[..., -1]
        return np.where(np.isnan(ratio), np.inf, abs(ratio)).astype(array.real.dtype)[()]


def _rank_tolerance(a: Array) -> float:
    return max(a.shape[-2:]) * float(np.finfo(a.dtype).eps)


def _as_cutoff(value: Any, name: str) -> Array:
    """``value`` with a last axis that broadcasts against singular values."""
    cutoff = np.asarray(value, dtype=float)[..., None]
    if np.isnan(cutoff).any():
        raise ValueError(f"{name} must not be NaN")
    return cutoff

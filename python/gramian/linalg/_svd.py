"""The dense singular value decomposition, under NumPy's signatures."""

from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy import ndarray

from gramian._common import CORE_DTYPES, Array, adjoint, as_stack, in_class_of, require_choice, rounded
from gramian._core import core
from gramian.linalg._eigenvalues import on_triangle

_METHODS = ("auto", "golub-reinsch", "divide-conquer", "jacobi")


class SVDResult(NamedTuple):
    """The factors of ``a = (U * S) @ Vh``, with ``S`` in descending order."""

    U: Array
    S: Array
    Vh: Array


@overload
def svd(
    a: Any,
    full_matrices: bool = ...,
    compute_uv: Literal[True] = ...,
    hermitian: bool = ...,
    *,
    method: str = ...,
) -> SVDResult: ...
@overload
def svd(
    a: Any, full_matrices: bool = ..., *, compute_uv: Literal[False], hermitian: bool = ..., method: str = ...
) -> Array: ...
@overload
def svd(
    a: Any, full_matrices: bool = ..., compute_uv: bool = ..., hermitian: bool = ..., *, method: str = ...
) -> Any: ...
def svd(
    a: Any,
    full_matrices: bool = True,
    compute_uv: bool = True,
    hermitian: bool = False,
    *,
    method: str = "auto",
) -> Any:
    """The singular value decomposition A = U diag(S) V^H, as ``numpy.linalg.svd`` gives it.

    Parameters
    ----------
    a : (..., m, n) array_like
        A matrix or a stack of them. Single precision stays single.
    full_matrices : bool
        Whether U and Vh are square, or (m, k) and (k, n) with k = min(m, n).
    compute_uv : bool
        If false, only S is computed and returned.
    hermitian : bool
        Take ``a`` to be Hermitian, read only its lower triangle and, with "auto", work from its eigenvalues.
    method : {"auto", "golub-reinsch", "divide-conquer", "jacobi"}
        Every method takes every input; "auto" is Jacobi for tiny matrices and stacks of small ones, and
        otherwise divide and conquer, or dqds for values alone. "jacobi" finds the small singular values
        of a matrix with badly scaled rows or columns to high relative accuracy.

    Returns
    -------
    SVDResult
        The named tuple (U, S, Vh).

    Raises
    ------
    NonFiniteError
        If an entry is infinite or NaN. The message names it.
    ShapeError
        If ``a`` has fewer than two dimensions.

    Notes
    -----
    The cost is O(m n min(m, n)). The relative residual, and the departure of U and V from orthogonality,
    are within 20 max(m, n) eps at any scale.

    Examples
    --------
    >>> u, s, vh = gm.svd([[3.0, 0.0], [4.0, 5.0]])
    >>> s**2
    array([45.,  5.])
    >>> np.allclose((u * s) @ vh, [[3, 0], [4, 5]])
    True
    """
    if method not in _METHODS:
        require_choice(method, _METHODS, "method")
    # A small SVD takes about a microsecond, so an array that the core can take goes straight there.
    if type(a) is ndarray and a.ndim > 1 and a.dtype in CORE_DTYPES and a.flags.aligned and not hermitian:
        if compute_uv:
            return tuple.__new__(SVDResult, core.svd(a, bool(full_matrices), method))
        return core.svdvals(a, method)

    array = as_stack(a, "a", square=hermitian)
    if hermitian and method == "auto":
        u, s, vh = on_triangle(core.hermitian_svd, array, False, bool(compute_uv))
        s = rounded(s, array.real.dtype, "the largest singular value")
        u, vh = (in_class_of(a, vectors.astype(array.dtype, copy=False)) for vectors in (u, vh))
        return SVDResult(u, s, vh) if compute_uv else s
    if hermitian:
        array = _from_lower_triangle(array)
    if not compute_uv:
        return core.svdvals(array, method)
    u, s, vh = core.svd(array, bool(full_matrices), method)
    return SVDResult(in_class_of(a, u), s, in_class_of(a, vh))


def svdvals(x: Any, /, *, method: str = "auto") -> Array:
    """The singular values of a matrix or a stack (..., m, n), in descending order; see `svd`.

    Examples
    --------
    >>> gm.svdvals([[0, 2], [-3, 0]])
    array([3., 2.])
    """
    return svd(x, False, False, False, method=method)


def two_norm(a: Array) -> float:
    """The largest singular value of a matrix, or zero if it is empty."""
    return float(svdvals(a).max(initial=0))


def _from_lower_triangle(a: Array) -> Array:
    """The Hermitian matrices that have the lower triangles of ``a``."""
    hermitian = np.where(np.tri(a.shape[-1], dtype=bool), a, adjoint(a))
    diagonal = np.arange(a.shape[-1])
    hermitian[..., diagonal, diagonal] = a[..., diagonal, diagonal].real
    return hermitian

"""Eigenvalues and eigenvectors, under NumPy's signatures. Like NumPy, these work in double precision."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gramian._common import Array, as_stack, in_class_of, in_double, require_finite, rounded
from gramian._core import core
from gramian.errors import NonFiniteError

_Result = TypeVar("_Result")


class EigResult(NamedTuple):
    """``a @ eigenvectors`` is ``eigenvectors * eigenvalues``."""

    eigenvalues: Array
    eigenvectors: Array


class EighResult(NamedTuple):
    """As `EigResult`, with real eigenvalues in ascending order and orthonormal eigenvectors."""

    eigenvalues: Array
    eigenvectors: Array


def eigh(a: Any, UPLO: str = "L") -> EighResult:
    """The eigenvalues and eigenvectors of a Hermitian matrix, as ``numpy.linalg.eigh`` gives them.

    Parameters
    ----------
    a : (..., n, n) array_like
        A matrix or a stack of them. The imaginary part of the diagonal is taken to be zero.
    UPLO : {"L", "U"}
        Whether the lower or the upper triangle is read. The other one may hold anything.

    Returns
    -------
    EighResult
        The named tuple (eigenvalues, eigenvectors): ascending values (..., n), and orthonormal columns.

    Raises
    ------
    ShapeError, NonFiniteError
        If ``a`` is not square, or an entry of its triangle is infinite or NaN.

    Notes
    -----
    Householder reduction to a real tridiagonal matrix, and then divide and conquer (Cuppen 1981; Gu and
    Eisenstat 1995), in O(n^3) time. Each eigenvalue is right to a few eps times the largest.

    Examples
    --------
    >>> values, vectors = gm.eigh([[0, 2], [2, 0]])
    >>> values
    array([-2.,  2.])
    """
    array = as_stack(a, "a", square=True)
    values, vectors = _hermitian_pairs(array, UPLO, True)
    return EighResult(values, in_class_of(a, vectors.astype(array.dtype, copy=False)))


def eigvalsh(a: Any, UPLO: str = "L") -> Array:
    """The eigenvalues (..., n) of a Hermitian matrix or a stack, in ascending order; see `eigh`.

    Examples
    --------
    >>> gm.eigvalsh([[2, 1j], [-1j, 2]])
    array([1., 3.])
    """
    return _hermitian_pairs(as_stack(a, "a", square=True), UPLO, False)[0]


def eig(a: Any) -> EigResult:
    """The eigenvalues and right eigenvectors of a square matrix, as ``numpy.linalg.eig`` gives them.

    Parameters
    ----------
    a : (..., n, n) array_like
        A matrix or a stack of them.

    Returns
    -------
    EigResult
        The named tuple (eigenvalues, eigenvectors). The values (..., n) are in no order, except that those of
        a real matrix come in conjugate pairs, the upper first. The vectors are columns of unit length. Both
        are real if ``a`` and all of its eigenvalues are.

    Raises
    ------
    ShapeError, NonFiniteError
        If ``a`` is not square, or an entry is infinite or NaN.

    Notes
    -----
    Back substitution in the balanced Schur form, in O(n^3) time. A defective matrix has too few
    eigenvectors, and gets nearly parallel ones; `schur` gives a basis that is always orthonormal.

    Examples
    --------
    >>> values, vectors = gm.eig([[0, -1], [1, 0]])
    >>> values
    array([0.+1.j, 0.-1.j])
    """
    values, vectors = _general_pairs(as_stack(a, "a", square=True), True)
    return EigResult(values, in_class_of(a, vectors))


def eigvals(a: Any) -> Array:
    """The eigenvalues (..., n) of a square matrix or a stack, for about half the work of `eig`.

    Examples
    --------
    >>> gm.eigvals([[1, 5], [0, 2]])
    array([1., 2.])
    """
    return _general_pairs(as_stack(a, "a", square=True), False)[0]


def on_triangle(solve: Callable[[Array, bool], _Result], a: Array, upper: bool, vectors: bool) -> _Result:
    """Call a Hermitian solver of the core, which reads the lower triangle."""
    try:
        return solve(in_double(a.conj().mT if upper else a), vectors)
    except NonFiniteError:  # Name the entry as the caller counts it.
        require_finite(np.triu(a) if upper else np.tril(a), "a")
        raise


def _hermitian_pairs(a: Array, triangle: str, vectors: bool) -> tuple[Array, Array]:
    if triangle.upper() not in ("L", "U"):
        raise ValueError(f"UPLO argument must be 'L' or 'U', not {triangle!r}")
    values, columns = on_triangle(core.eigh, a, triangle in "Uu", vectors)
    return rounded(values, a.real.dtype, "an eigenvalue"), columns


def _general_pairs(a: Array, vectors: bool) -> tuple[Array, Array]:
    try:
        values, columns = core.eig(in_double(a), vectors)
    except NonFiniteError:
        require_finite(a, "a")
        raise
    dtype = np.promote_types(a.dtype, np.complex64)
    if a.dtype.kind == "f" and not np.count_nonzero(values.imag):
        values, columns, dtype = values.real.copy(), columns.real.copy(), a.dtype
    return rounded(values, dtype, "an eigenvalue"), columns.astype(dtype, copy=False)

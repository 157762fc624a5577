"""The leading singular triplets of a matrix that is known through its products."""

import math
import operator
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from gramian._common import (
    Array,
    as_array,
    as_matrix,
    compress,
    core_dtype,
    is_sparse,
    require_choice,
    require_finite,
    table,
)
from gramian._core import core
from gramian.errors import ConvergenceError, NonFiniteError, ResultOverflowError, ShapeError
from gramian.linalg._hankel import Hankel

# The default cap on products: a triplet whose neighbour is 1 % away takes the recursive scheme about 2,300.
_BASE_PRODUCTS = 20_000
_PRODUCTS_PER_TRIPLET = 3_000
# The values of a discretised operator cluster the more closely the larger it is.
_PRODUCTS_PER_DIMENSION = 400
# An operator that multiplies in single precision cannot be held to less.
_SINGLE_PRECISION_TOL = 1e-5
_SHOWN_TRIPLETS = 12


class ASVDResult(NamedTuple):
    """Leading singular triplets, largest first: ``a @ Vh.conj().T`` is ``U * S`` to within `residuals`."""

    U: Array
    """Orthonormal left singular vectors, (m, k)."""
    S: Array
    """Singular values, (k,)."""
    Vh: Array
    """Orthonormal right singular vectors as conjugated rows, (k, n)."""
    residuals: Array
    """For each triplet, a bound on the norms of ``A v - s u`` and ``A^H u - s v``, rounding aside."""
    products: int
    """The number of vectors that were multiplied by A or by its adjoint."""

    def __repr__(self) -> str:
        size = f"{len(self.U)} x {self.Vh.shape[1]}"
        title = f"{len(self.S)} leading triplets of a {size} matrix, from {self.products} products"
        rows = zip(range(_SHOWN_TRIPLETS), self.S, self.residuals, strict=False)
        more = "\n  ..." if len(self.S) > _SHOWN_TRIPLETS else ""
        return table(rows, ("index", "singular value", "residual"), title=title) + more


class _Operand(NamedTuple):
    matrix: Any  # as the core takes it
    shape: tuple[int, int]
    dtype: np.dtype[Any]  # of the results
    least_tol: float = 0.0


def asvd(
    a: Any,
    k: int | None = None,
    *,
    noise: float | None = None,
    start: Any = None,
    tol: float = 1e-10,
    method: Literal["auto", "lanczos", "recursive"] = "auto",
    max_products: int | None = None,
    reorthogonalize_every: int = 1,
) -> ASVDResult:
    """The leading singular triplets of ``a``: ``A v = s u`` and ``A^H u = s v``.

    Parameters
    ----------
    a : (m, n) array_like, sparse matrix, Hankel or LinearOperator
        Real or complex. An operator needs ``shape``, ``matvec`` and ``rmatvec``.
    k : int, optional
        The number of triplets. With ``noise``, the most to return.
    noise : float, optional
        Return only triplets whose value exceeds this. With neither ``k`` nor ``noise``, it is ``tol`` times
        the largest value, which gives the numerical rank of a matrix that has a low one.
    start : ASVDResult or (n, j) array_like, optional
        An earlier result, or guesses of right singular vectors. It changes the cost, not the answer.
    tol : float
        Every residual is at most ``tol * S[0]``.
    method : {"auto", "lanczos", "recursive"}
        "auto" is "lanczos": restarted Lanczos bidiagonalisation, or a block iteration when there is a
        ``start``. "recursive" finds one triplet at a time by power steps and deflation, and iterates close
        ones together (Vandewalle, Staar, De Moor and Lauwers, 1984).
    max_products : int, optional
        The cap on products with a vector.
    reorthogonalize_every : int
        For "recursive": the number of steps between orthogonalisations against the triplets already found.

    Returns
    -------
    ASVDResult
        ``U``, ``S``, ``Vh``, ``residuals`` and ``products``. Repeated values come with their multiplicity.

    Raises
    ------
    ShapeError
        If ``k`` is not between 1 and ``min(m, n)``, or ``start`` does not fit.
    NonFiniteError
        If an entry or a product is infinite or NaN.
    ConvergenceError
        If ``tol`` is not met within ``max_products``. Its ``result`` can serve as ``start``.

    Notes
    -----
    Memory is O((m + n) k). Nothing goes through ``A^H A``, so each value is within its residual of a true
    one, however small. Single-precision input is worked on in double precision and the results are rounded;
    for an operator that declares single precision, ``tol`` is at least 1e-5.

    Examples
    --------
    >>> t = np.arange(2000)
    >>> r = gm.asvd(gm.Hankel(0.999**t * np.cos(0.3 * t)), noise=1e-6)
    >>> r.U.shape, bool(r.residuals.max() <= 1e-10 * r.S[0])
    ((1000, 2), True)
    """
    check_selection(k, noise, tol)
    require_choice(method, ("auto", "lanczos", "recursive"), "method")
    operand = _as_operand(a)
    m, n = operand.shape
    count = min(m, n) if k is None else operator.index(k)
    if count > min(m, n):
        raise ShapeError(f"k is {k}, but a {m} x {n} matrix has only {min(m, n)} singular values")
    if max_products is None:
        max_products = _BASE_PRODUCTS + _PRODUCTS_PER_TRIPLET * count + _PRODUCTS_PER_DIMENSION * min(m, n)
    for name, value in ("max_products", max_products), ("reorthogonalize_every", reorthogonalize_every):
        if operator.index(value) < 1:
            raise ValueError(f"{name} must be at least 1, not {value}")
    guesses = _as_guesses(start, operand)
    tol = max(tol, operand.least_tol)
    if count == 0:
        return _rounded(np.empty((m, 0)), np.empty(0), np.empty((n, 0)), np.empty(0), 0, operand.dtype)

    def iterate(count: int, noise: float, tol: float) -> tuple[Array, Array, Array, Array, int, bool]:
        scheme: Literal["lanczos", "recursive"] = "recursive" if method == "recursive" else "lanczos"
        limits = tol, max_products, reorthogonalize_every
        try:
            return core.leading_triplets(
                operand.matrix, operand.dtype.kind == "c", scheme, count, noise, guesses, *limits
            )
        except NonFiniteError:
            raise _diagnose_non_finite(operand.matrix) from None

    spent = 0
    if k is None and noise is None:
        _, largest, _, _, spent, _ = iterate(1, -1.0, 0.01)
        noise = max(tol, float(np.finfo(operand.dtype).eps)) * largest.max(initial=0.0)
    u, s, v, residuals, products, converged = iterate(count, -1.0 if noise is None else noise, tol)
    result = _rounded(u, s, v, residuals, spent + products, operand.dtype)
    if not converged:
        raise ConvergenceError(
            f"asvd did not converge to tol={tol:g} in {result.products} products (largest residual "
            f"{residuals.max(initial=0.0):.3g}, largest value {s.max(initial=0.0):.3g}); "
            "raise max_products or tol, or pass this error's result as start",
            result,
        )
    return result


def check_selection(k: int | None, noise: float | None, tol: float) -> None:
    """Check the options that say which triplets are wanted, and how accurately."""
    if k is not None and operator.index(k) < 1:
        raise ShapeError(f"k must be at least 1, not {k}")
    if noise is not None and not 0 <= noise < math.inf:
        raise ValueError(f"noise must be finite and not negative, but is {noise}")
    if not 0 < tol < 1:
        raise ValueError(f"tol must be between 0 and 1, not {tol}")


def round_values(s: Array, dtype: np.dtype[Any]) -> Array:
    """Singular values in the precision of ``dtype``."""
    precision = np.finfo(dtype)
    if s.max(initial=0.0) > float(precision.max):
        raise ResultOverflowError(f"the largest singular value is too large for {precision.dtype}")
    return s.astype(precision.dtype, copy=False)


def _rounded(
    u: Array, s: Array, v: Array, residuals: Array, products: int, dtype: np.dtype[Any]
) -> ASVDResult:
    if v.dtype.kind == "c":
        np.conjugate(v, out=v)
    s = round_values(s, dtype)
    u, v = u.astype(dtype, copy=False), v.astype(dtype, copy=False)
    return ASVDResult(u, s, v.T, residuals.astype(s.dtype, copy=False), products)


def _as_operand(a: Any) -> _Operand:
    if isinstance(a, Hankel):
        return _Operand(a._operator, a.shape, a.dtype)
    if hasattr(a, "matvec"):
        return _wrap_operator(a)
    matrix = a if is_sparse(a) else as_array(a)
    if matrix.ndim != 2:
        raise ShapeError(f"a must be a matrix, but has shape {matrix.shape}")
    dtype = core_dtype(matrix.dtype)
    double = np.promote_types(dtype, np.float64)
    converted = compress(matrix, "a", double) if is_sparse(a) else matrix.astype(double, copy=False)
    return _Operand(converted, matrix.shape, dtype)


def _wrap_operator(a: Any) -> _Operand:
    m, n = map(operator.index, a.shape)
    dtype = core_dtype(np.dtype(getattr(a, "dtype", None)))
    double = np.promote_types(dtype, np.float64)

    def product(by_block: str, by_vector: str, length: int) -> Callable[[Array], Array]:
        def multiply(x: Array) -> Array:
            x = x.copy(order="K")  # the operator may keep or overwrite its argument
            if hasattr(a, by_block):
                y = np.asarray(getattr(a, by_block)(x))
            else:
                y = np.column_stack([getattr(a, by_vector)(column) for column in x.T])
            if y.shape != (length, x.shape[1]):
                raise ShapeError(f"a {m} x {n} operator returned shape {y.shape} for one of {x.shape}")
            if y.dtype.kind == "c" and dtype.kind != "c":
                raise TypeError(f"the operator's dtype is {dtype}, but its product is complex")
            return np.require(y, double, "A")

        return multiply

    callbacks = (m, n), product("matmat", "matvec", m), product("rmatmat", "rmatvec", n)
    return _Operand(callbacks, (m, n), dtype, 0.0 if dtype == double else _SINGLE_PRECISION_TOL)


def _as_guesses(start: Any, operand: _Operand) -> Array | None:
    if start is None:
        return None
    v = as_array(start.Vh, "start").conj().T if hasattr(start, "Vh") else as_array(start, "start")
    v = as_matrix(v[:, None] if v.ndim == 1 else v, "start", np.float64)
    if len(v) != operand.shape[1]:
        raise ShapeError(f"start has right vectors of length {len(v)}, but a has {operand.shape[1]} columns")
    if operand.dtype.kind == "c":
        v = v.astype(np.complex128, copy=False)
    elif v.dtype.kind == "c":
        v = np.hstack([v.real, v.imag])
    return v if v.size else None


def _diagnose_non_finite(matrix: Any) -> Exception:
    """Why a product was not finite. Looking for the entry only now saves a pass over a sound matrix."""
    if isinstance(matrix, np.ndarray):
        try:
            require_finite(matrix, "a")
        except NonFiniteError as error:
            return error
    elif type(matrix) is tuple:
        return NonFiniteError("the operator returned a product that is not finite")
    return ResultOverflowError("the largest singular value is too large for float64; scale the matrix down")

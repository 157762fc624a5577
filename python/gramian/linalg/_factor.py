"""Factors Z of the solutions X = Z Z^H of stable Lyapunov equations."""

import math
from typing import Any

import numpy as np

from gramian._common import Array, adjoint, as_matrix, core_dtype, in_double, is_sparse, require_choice, warn
from gramian._core import core
from gramian.linalg._coefficients import (
    as_columns,
    form_of,
    in_one_dtype,
    matrix_of,
    require_invertible_mass,
    require_shape,
    without_mass,
)
from gramian.linalg._conditioning import sylvester_operator
from gramian.linalg._low_rank import (
    Pencil,
    as_pencil,
    checked_tolerance,
    compress_factor,
    low_rank_pair,
    relative_residual,
)
from gramian.linalg._safeguards import balancing_backfired, is_scaled
from gramian.linalg._schur import SchurForm
from gramian.linalg._svd import two_norm

_LARGEST_DENSIFIED = 500  # up to this order the dense method is quick, and it cannot stall
_SINGULAR_RESIDUAL = 1e-6  # rounding explains more than this only if X is huge for its B


def lyapunov_factor(
    a: Any,
    b: Any,
    *,
    e: Any = None,
    discrete: bool = False,
    tol: float | None = None,
    method: str = "auto",
    max_columns: int | None = None,
) -> Array:
    """A factor Z of the solution X = Z Z^H of A X + X A^H + B B^H = 0, for a stable A.

    X is never formed, so Z resolves directions down to eps times its norm, where a Cholesky factor of X
    would stop at sqrt(eps).

    Parameters
    ----------
    a : (n, n) array_like, sparse matrix or SchurForm
    b : (n, m) or (n,) array_like
    e : (n, n) array_like or sparse matrix, optional
        A nonsingular mass matrix: A X E^H + E X A^H + B B^H = 0.
    discrete : bool
        Solve A X A^H - E X E^H + B B^H = 0.
    tol : float, optional
        The residual to allow, relative to B B^H in the 2-norm; columns that it does not need are dropped.
        The default is 1e-12 for a sparse ``a``. For a dense one it is to keep all n columns.
    method : {"auto", "dense", "low-rank"}
        "auto" takes the low-rank method for a sparse ``a`` of more than 500 states.
    max_columns : int, optional
        Where the low-rank method gives up. The default is 4 n columns or 4 GiB, but at least 300 m.

    Returns
    -------
    (n, k) ndarray
        Real if the data are. The low-rank method works in double precision.

    Raises
    ------
    UnstableError
        From the dense method, naming the unstable eigenvalues.
    ConvergenceError
        If the low-rank method stalls or diverges, as it does when B excites an unstable mode.

    Warns
    -----
    GramianWarning
        If the true residual of a low-rank factor exceeds ``tol`` by 1e-6, or by more than rounding explains.

    Notes
    -----
    The dense method is Hammarling's (1982), at a cost of O(n^3). The low-rank method is the ADI iteration
    with automatic shifts. It costs a banded or sparse LU factorisation a shift, and O(n k) memory.

    Examples
    --------
    >>> z = gm.lyapunov_factor([[-1.0, 0.0], [0.0, -2.0]], [[1.0], [1.0]])
    >>> z @ z.T * 12
    array([[6., 4.],
           [4., 3.]])
    """
    require_choice(method, ("auto", "dense", "low-rank"), "method")
    if method == "auto":
        method = "low-rank" if is_sparse(a) and a.shape[0] > _LARGEST_DENSIFIED else "dense"
    if method == "dense" and tol is None and not is_sparse(a):
        return _hammarling(a, b, e, discrete)

    tol = checked_tolerance(tol)
    pencil = as_pencil(matrix_of(a), e, discrete)
    n = pencil.a.shape[0]
    b = as_columns(b, n, "b")
    # Half of the tolerance goes to the iteration, and half to the columns that are dropped afterwards.
    negligible = two_norm(b) * math.sqrt(tol / 2 / (pencil.norm_bound() or 1.0))
    if method == "dense":
        return compress_factor(_hammarling(a, b, e, discrete), negligible)[0]
    z, _ = low_rank_pair(pencil.a, b, np.empty((0, n)), pencil.e, discrete, tol / 2, max_columns=max_columns)
    z, norm = compress_factor(z, negligible)
    _check_residual(pencil, in_double(b), z, norm, tol)
    return z


def lyapunov_residual(a: Any, b: Any, z: Any, *, e: Any = None, discrete: bool = False) -> float:
    """The true residual |A X + X A^H + B B^H| / |B B^H| of X = Z Z^H, in the 2-norm.

    The arguments are those of `lyapunov_factor`, and its result ``z``. No n x n array is formed: the norm
    comes from a block power iteration, which approaches it from below and is good to about one digit.
    Rounding alone leaves a residual near eps |A| |X| / |B|^2.

    Examples
    --------
    >>> a, b = np.diag([-1.0, -2.0]), np.ones((2, 1))
    >>> round(gm.lyapunov_residual(a, b, 2 * gm.lyapunov_factor(a, b)), 9)
    3.0
    """
    pencil = as_pencil(matrix_of(a), e, discrete)
    n = pencil.a.shape[0]
    return relative_residual(pencil, in_double(as_columns(b, n, "b")), as_columns(z, n, "z"))


def _hammarling(a: Any, b: Any, e: Any, discrete: bool) -> Array:
    if is_sparse(a):
        core.require_memory(4.0 * a.shape[0] ** 2 * core_dtype(a.dtype).itemsize, "the dense Lyapunov solver")
    a = a if isinstance(a, SchurForm) else as_matrix(a, "a", square=True)
    n = a.shape[0]
    a, b, e = in_one_dtype(a=a, b=as_columns(b, n, "b"), e=None if e is None else as_matrix(e, "e"))
    if e is not None:
        require_shape(e, (n, n), "e")
        require_invertible_mass(e)
        a, b = without_mass(e, matrix_of(a)), without_mass(e, b)
    form, discrete = form_of(a), bool(discrete)
    z = core.lyapunov_factor(form._factors, b, discrete)
    if is_scaled(form.scale) and z.any():
        unit_z, unit_b = z / abs(z).max(), b / abs(z).max()
        operator = sylvester_operator(form, form.H, discrete)
        if balancing_backfired(operator, unit_z @ adjoint(unit_z), -unit_b @ adjoint(unit_b)):
            return core.lyapunov_factor(core.schur(form.A, False), b, discrete)
    return z


def _check_residual(pencil: Pencil, b: Array, z: Array, norm: float, tol: float) -> None:
    """Warn if the residual that the iteration kept by recurrence has drifted from the true one."""
    residual = relative_residual(pencil, b, z)
    if residual <= tol:
        return
    rounding = 100 * np.finfo(float).eps * pencil.norm_bound() * (norm / two_norm(b)) ** 2
    if residual > tol + min(rounding, _SINGULAR_RESIDUAL):
        cause = "; the equation is singular to working precision, or nearly" if residual < rounding else ""
        warn(f"the low-rank factor has a relative residual of {residual:.1e}, above tol = {tol:.1e}{cause}")

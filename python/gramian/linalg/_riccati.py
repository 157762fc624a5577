"""Algebraic Riccati equations, under SciPy's signatures. They are solved in double precision."""

from functools import partial
from typing import Any

import numpy as np

from gramian._common import Array, adjoint, as_array, over_stacks, require_finite
from gramian._core import core
from gramian.errors import SingularError
from gramian.linalg._coefficients import equilibrated_condition, order_of, require_shape


def solve_continuous_are(
    a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None, balanced: bool = True
) -> Array:
    """Solve A^H X + X A - X B R^-1 B^H X + Q = 0, as ``scipy.linalg.solve_continuous_are`` does.

    With ``e`` and ``s`` the equation is A^H X E + E^H X A - (E^H X B + S) R^-1 (B^H X E + S^H) + Q = 0.

    Parameters
    ----------
    a, q, e : (..., n, n) array_like
        Q is Hermitian, and E nonsingular.
    b, s : (..., n, m) array_like
    r : (..., m, m) array_like
        Hermitian and nonsingular. Neither it nor Q need be definite.
    balanced : bool
        SciPy's option, without effect: the states are always scaled.

    Returns
    -------
    (..., n, n) ndarray
        The Hermitian X for which the feedback u = -R^-1 (B^H X E + S^H) x is stable, in double precision.

    Raises
    ------
    SingularError
        If there is no such X, or R or E is singular.
    ValueError
        If Q or R is not Hermitian.

    Notes
    -----
    Structure-preserving doubling (Chu, Fan, Lin and Wang 2004) or the ordered Schur form of the Hamiltonian
    matrix (Laub 1979), and then Newton's method on the equation as given, in O(n^3) time.

    Examples
    --------
    >>> gm.solve_continuous_are([[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 2]], 1)
    array([[2., 1.],
           [1., 2.]])
    """
    return _solve(a, b, q, r, e, s, discrete=False)


def solve_discrete_are(
    a: Any, b: Any, q: Any, r: Any, e: Any = None, s: Any = None, balanced: bool = True
) -> Array:
    """Solve A^H X A - X - A^H X B (R + B^H X B)^-1 B^H X A + Q = 0, as SciPy's function of this name does.

    With ``e`` the term X is E^H X E, and with ``s`` each A^H X B is A^H X B + S. A and R may be singular.
    The arguments, the result and the errors are otherwise those of `solve_continuous_are`.

    Examples
    --------
    >>> gm.solve_discrete_are([[2.0]], [[1.0]], [[0.0]], [[1.0]])
    array([[3.]])
    """
    return _solve(a, b, q, r, e, s, discrete=True)


def _solve(a: Any, b: Any, q: Any, r: Any, e: Any, s: Any, *, discrete: bool) -> Array:
    given = {"a": a, "b": b, "q": q, "r": r} | {name: x for name, x in (("e", e), ("s", s)) if x is not None}
    parts = {
        name: np.atleast_2d(require_finite(as_array(x, name, np.float64), name)) for name, x in given.items()
    }
    n, m = order_of(parts["a"], "a"), parts["b"].shape[-1]
    for name, shape in {"b": (n, m), "q": (n, n), "r": (m, m), "e": (n, n), "s": (n, m)}.items():
        require_shape(parts.get(name), shape, name)
    dtype = np.result_type(*parts.values())
    operands = (parts[name].astype(dtype, copy=False) if name in parts else None for name in "abqres")
    return over_stacks(partial(_solve_one, discrete=discrete), *operands)


def _solve_one(
    a: Array, b: Array, q: Array, r: Array, e: Array | None, s: Array | None, discrete: bool
) -> Array:
    for name, weight in ("q", q), ("r", r):
        asymmetry, size = (abs(x).sum(axis=0).max(initial=0) for x in (weight - adjoint(weight), weight))
        if asymmetry > 100 * np.spacing(size):
            raise ValueError(f"Matrix {name} should be symmetric/hermitian.")
    for name, matrix in ("e", e), ("r", None if discrete else r):
        if matrix is not None and equilibrated_condition(matrix) * np.finfo(float).eps >= 1:
            raise SingularError(f"Matrix {name} is numerically singular.")
    return core.riccati(a, b, q, r, e, s, discrete)

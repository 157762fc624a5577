"""Dense Lyapunov and Sylvester equations, under SciPy's signatures and signs."""

from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy import ndarray

from gramian._common import CORE_DTYPES, Array, adjoint, over_stacks, require_choice, require_finite
from gramian._core import core
from gramian.linalg._coefficients import (
    Coefficient,
    form_of,
    in_one_dtype,
    matrix_of,
    order_of,
    require_invertible_mass,
    require_shape,
    without_mass,
)
from gramian.linalg._conditioning import MatrixOperator, sylvester_operator
from gramian.linalg._safeguards import DOUBTFUL, is_scaled, safeguarded
from gramian.linalg._schur import SchurForm

_Factors: TypeAlias = tuple[Array, Array, Array, Array, Array]  # a Schur form as the core takes it


def solve_continuous_lyapunov(a: Any, q: Any, *, e: Any = None, estimate: bool = False) -> Any:
    """Solve A X + X A^H = Q, as ``scipy.linalg.solve_continuous_lyapunov`` does.

    The solution is unique unless an eigenvalue of A is the mirror image of one in the imaginary axis.
    A need not be stable, nor Q Hermitian.

    Parameters
    ----------
    a : (..., n, n) array_like or SchurForm
    q : (..., n, n) array_like
    e : (..., n, n) array_like, optional
        A nonsingular mass matrix. The equation is then A X E^H + E X A^H = Q.
    estimate : bool
        Return a `Solution`, which holds X, its residual and a condition estimate, in place of X.

    Raises
    ------
    SingularError
        If the solution is not unique. The message names the eigenvalues at fault.
    ResultOverflowError
        If X is too large for its type.

    Warns
    -----
    GramianWarning
        If the equation is close to singular, and X has lost more than half of its digits.

    Notes
    -----
    A is balanced and reduced to Schur form, and the triangular equation is solved by recursive blocking
    (Bartels and Stewart 1972; Jonsson and Kågström 2002), in O(n^3) time and O(n^2) memory. With ``e`` the
    equation is solved for E^-1 A, and the result refined against the equation as given.

    Examples
    --------
    >>> a = np.array([[-1.0, 1.0], [0.0, -2.0]])
    >>> x = gm.solve_continuous_lyapunov(a, -np.eye(2))
    >>> np.allclose(a @ x + x @ a.T, -np.eye(2))
    True
    """
    if e is None and not estimate and _fit_for_core(a, q) and a.shape == q.shape == (len(a), len(a)):
        return _lyapunov_on_form(core.schur(a, True), q, False)
    return _lyapunov(a, q, e, False, estimate)


def solve_discrete_lyapunov(
    a: Any, q: Any, method: str | None = None, *, e: Any = None, estimate: bool = False
) -> Any:
    """Solve A X A^H - X + Q = 0, as ``scipy.linalg.solve_discrete_lyapunov`` does.

    The solution is unique unless an eigenvalue of A is the mirror image of one in the unit circle. With a
    mass matrix ``e`` the equation is A X A^H - E X E^H + Q = 0. Arguments and errors are those of
    `solve_continuous_lyapunov`.

    SciPy's ``method`` is accepted and has no effect. The equation is always solved on the Schur form of A
    itself, so an eigenvalue near -1 costs none of the accuracy that a bilinear transform would.

    Examples
    --------
    >>> gm.solve_discrete_lyapunov([[0.5]], [[3.0]])
    array([[4.]])
    """
    if method is not None:
        require_choice(str(method).lower(), ("direct", "bilinear"), "method")
    if e is None and not estimate and _fit_for_core(a, q) and a.shape == q.shape == (len(a), len(a)):
        return _negated(_lyapunov_on_form(core.schur(a, True), q, True))
    return _lyapunov(a, q, e, True, estimate)


def solve_sylvester(a: Any, b: Any, q: Any, *, estimate: bool = False) -> Any:
    """Solve A X + X B = Q, as ``scipy.linalg.solve_sylvester`` does.

    The solution is unique unless A and -B share an eigenvalue. ``a`` is (..., m, m), ``b`` is (..., n, n),
    either may be a `SchurForm`, and ``q`` is (..., m, n). For ``estimate``, the errors and the method see
    `solve_continuous_lyapunov`.

    Examples
    --------
    >>> gm.solve_sylvester([[1, 0], [0, 2]], [[3]], [[4], [10]])
    array([[1.],
           [2.]])
    """
    return _sylvester(a, b, q, False, estimate)


def solve_discrete_sylvester(a: Any, b: Any, q: Any, *, estimate: bool = False) -> Any:
    """Solve A X B - X + Q = 0.

    The solution is unique unless an eigenvalue of A is the reciprocal of one of B. Arguments and errors are
    those of `solve_sylvester`.

    Examples
    --------
    >>> gm.solve_discrete_sylvester([[0.5]], [[-2.0]], [[6.0]])
    array([[3.]])
    """
    return _sylvester(a, b, q, True, estimate)


def _fit_for_core(a: Any, q: Any) -> bool:
    """Whether both are matrices that need no conversion, which takes longer than a small equation does."""
    return (
        type(a) is type(q) is ndarray
        and a.dtype is q.dtype
        and a.dtype in CORE_DTYPES
        and a.ndim == q.ndim == 2
        and a.flags.aligned
        and q.flags.aligned
    )


def _negated(x: Array) -> Array:
    """-X in place. Subtraction, unlike negation, leaves no negative zeros to be printed."""
    return np.subtract(0, x, out=x)


def _lyapunov(a: Any, q: Any, e: Any, discrete: bool, estimate: bool) -> Any:
    a, q, e = in_one_dtype(a=a, q=q, e=e)
    n = order_of(a, "a")
    require_shape(q, (n, n), "q")
    require_shape(e, (n, n), "e")
    return over_stacks(partial(_one_lyapunov, discrete=discrete, estimate=estimate), a, q, e)


def _sylvester(a: Any, b: Any, q: Any, discrete: bool, estimate: bool) -> Any:
    plain = not estimate and _fit_for_core(a, q) and _fit_for_core(b, q)
    if plain and (a.shape, b.shape) == (q.shape[:1] * 2, q.shape[1:] * 2):
        left, right = core.schur(a, True), core.schur(require_finite(b, "b"), True)
        x = _sylvester_on_forms(left, right, q, discrete)
        return _negated(x) if discrete else x
    a, b, q = in_one_dtype(a=a, b=b, q=q)
    require_shape(q, (order_of(a, "a"), order_of(b, "b")), "q")
    return over_stacks(partial(_one_sylvester, discrete=discrete, estimate=estimate), a, b, q)


def _one_lyapunov(a: Coefficient, q: Array, e: Array | None, discrete: bool, estimate: bool) -> Any:
    side = -q if discrete else q
    if e is not None:
        return _lyapunov_with_mass(matrix_of(a), side, e, discrete, estimate)
    form = form_of(a)
    x = _lyapunov_on_form(form._factors, side, discrete)
    return sylvester_operator(form, form.H, discrete).assess(x, side) if estimate else x


def _one_sylvester(a: Coefficient, b: Coefficient, q: Array, discrete: bool, estimate: bool) -> Any:
    left, right, side = form_of(a), form_of(b), -q if discrete else q
    x = _sylvester_on_forms(left._factors, right._factors, side, discrete)
    return sylvester_operator(left, right, discrete).assess(x, side) if estimate else x


def _lyapunov_on_form(factors: _Factors, q: Array, discrete: bool) -> Array:
    """X of A X + X A^H = Q, or of A X A^H - X = Q."""
    x, bound = core.lyapunov(factors, q, discrete)
    if bound <= DOUBTFUL and not is_scaled(factors[3]):
        return x
    form = SchurForm(*factors)
    return _hermitian_like(q, safeguarded(form, form.H, x, q, discrete, bound))


def _sylvester_on_forms(left: _Factors, right: _Factors, q: Array, discrete: bool) -> Array:
    """X of A X + X B = Q, or of A X B - X = Q."""
    x, bound = core.sylvester(left, right, q, discrete)
    if bound <= DOUBTFUL and not is_scaled(left[3]) and not is_scaled(right[3]):
        return x
    return safeguarded(SchurForm(*left), SchurForm(*right), x, q, discrete, bound)


def _lyapunov_with_mass(a: Array, q: Array, e: Array, discrete: bool, estimate: bool) -> Any:
    def divided(x: Array, mass: Array) -> Array:
        return adjoint(without_mass(mass, adjoint(without_mass(mass, x))))

    require_invertible_mass(e)
    form = form_of(without_mass(e, a))
    operator = MatrixOperator(
        terms=[(a, adjoint(a)), (-e, adjoint(e))] if discrete else [(a, adjoint(e)), (e, adjoint(a))],
        solve=lambda y: core.lyapunov(form._factors, divided(y, e), discrete)[0],
        solve_adjoint=lambda y: divided(core.lyapunov(form.H._factors, y, discrete)[0], adjoint(e)),
    )
    x = _lyapunov_on_form(form._factors, divided(q, e), discrete)
    x = _hermitian_like(q, operator.refine(x, q))
    return operator.assess(x, q) if estimate else x


def _hermitian_like(q: Array, x: Array) -> Array:
    """X, made exactly Hermitian if Q is."""
    return x / 2 + adjoint(x) / 2 if np.array_equal(q, adjoint(q)) else x

"""Gramians over a finite horizon, by doubling the horizon."""

import math
from typing import Any

import numpy as np

from gramian._common import Array, adjoint, as_matrix, require_no_overflow
from gramian._core import core
from gramian.linalg._coefficients import as_columns, matrix_of

# On a step h with |A| h <= 1/2, these leave errors below the unit roundoff.
_TAYLOR_DEGREE = 16
_GAUSS_POINTS = 12


def finite_horizon_factor(a: Any, b: Any, horizon: float, *, discrete: bool = False) -> Array:
    """A factor Z, with at most n columns, of the Gramian W = Z Z^H of `finite_horizon_gramian`.

    W is never formed, so Z resolves directions down to eps times its norm.

    Examples
    --------
    >>> z = gm.finite_horizon_factor([[2.0]], [[1.0]], 3, discrete=True)
    >>> z @ z.T  # 1 + 4 + 16
    array([[21.]])
    """
    a = as_matrix(matrix_of(a), "a", square=True)
    b = as_columns(b, len(a), "b")
    if not 0 <= horizon < math.inf:
        raise ValueError(f"horizon must be finite and not negative, but is {horizon}")
    if discrete and horizon != int(horizon):
        raise ValueError(f"a discrete horizon is a whole number of steps, not {horizon}")
    dtype = np.result_type(a, b)
    if horizon == 0 or not b.size:
        return np.zeros((len(a), 0), dtype)

    scale = core.balancing_scale(a)[:, None]  # being float64, it also lifts the work to double precision
    with np.errstate(all="ignore"):
        a, b = a / scale * scale.T, (b / scale).astype(np.result_type(dtype, scale))
        z = _sum_factor(a, b, int(horizon)) if discrete else _integral_factor(a, b, float(horizon))
        return require_no_overflow((scale * z).astype(dtype), "the finite-horizon factor")


def finite_horizon_gramian(a: Any, b: Any, horizon: float, *, discrete: bool = False) -> Array:
    """The Gramian W = integral of exp(A t) B B^H exp(A^H t) over 0 <= t <= ``horizon``.

    With ``discrete``, it is the sum of A^k B B^H (A^H)^k over 0 <= k < ``horizon``. A need not be stable.
    For the observability Gramian pass A^H and C^H.

    Raises
    ------
    ResultOverflowError
        If an unstable mode outgrows the floating-point range within the horizon.

    Notes
    -----
    W(2 t) = W(t) + exp(A t) W(t) exp(A^H t) is applied to a factor of W, starting from a short step on
    which Gauss quadrature is exact to rounding. Nothing is subtracted, so short horizons and integrators
    lose no accuracy. The cost is O(n^3 log(|A| horizon)), or O(n^3 log(horizon)) in discrete time.

    Examples
    --------
    A double integrator:

    >>> gm.finite_horizon_gramian([[0, 1], [0, 0]], [[0], [1]], 3.0)
    array([[9. , 4.5],
           [4.5, 3. ]])
    """
    z = finite_horizon_factor(a, b, horizon, discrete=discrete)
    with np.errstate(all="ignore"):
        half = (z / 2) @ adjoint(z)
        return require_no_overflow(half + adjoint(half), "the finite-horizon Gramian")


def _joined(*factors: Array) -> Array:
    """A factor of the sum of the Gramians, with no more columns than rows."""
    z = require_no_overflow(np.hstack(factors), "the finite-horizon factor")
    return z if z.shape[1] <= len(z) else core.triangular_factor(z.T).T


def _sum_factor(a: Array, b: Array, steps: int) -> Array:
    z, power = _joined(b), a
    for bit in f"{steps:b}"[1:]:
        z, power = _joined(z, power @ z), power @ power
        if bit == "1":
            z, power = _joined(b, a @ z), a @ power
    return z


def _integral_factor(a: Array, b: Array, horizon: float) -> Array:
    norm = max(np.linalg.norm(a, 1), np.linalg.norm(a, np.inf))
    doublings = max(0, math.ceil(1 + math.log2(norm) + math.log2(horizon))) if norm else 0
    step = math.ldexp(horizon, -doublings)
    z = math.sqrt(step) * _unit_interval_factor(step * a, b)
    # exp(A t) - I, unlike exp(A t), keeps the digits of the slow modes of a stiff A.
    growth = _exp_minus_identity(step * a)
    for _ in range(doublings):
        z, growth = _joined(z, z + growth @ z), 2 * growth + growth @ growth
    return z


def _unit_interval_factor(a: Array, b: Array) -> Array:
    """The factor for a horizon of one and a small A: exp(A t) B at the Gauss points, weighted."""
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    times = (nodes[:, None, None] + 1) / 2
    responses = b
    for degree in range(_TAYLOR_DEGREE, 0, -1):
        responses = b + times / degree * (a @ responses)
    return _joined(*(np.sqrt(weights / 2)[:, None, None] * responses))


def _exp_minus_identity(a: Array) -> Array:
    series = a / _TAYLOR_DEGREE
    for degree in range(_TAYLOR_DEGREE - 1, 0, -1):
        series = (a + a @ series) / degree
    return series

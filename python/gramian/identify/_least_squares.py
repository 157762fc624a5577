"""Linear and nonlinear least squares for regressors of very different sizes."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from gramian._common import Array, require
from gramian.errors import ConvergenceError, NonFiniteError, ResultOverflowError
from gramian.linalg import lstsq, pinv

_MOST_EVALUATIONS = 500


def column_sizes(a: Array) -> Array:
    """The norms of the columns, with 1 for a column of zeros."""
    sizes = np.hypot.reduce(a, axis=0)
    return np.where(sizes > 0, sizes, 1.0)


def solve_scaled(a: Array, b: Array) -> Array:
    """Least squares with the columns scaled first, so that their units do not decide the rank."""
    sizes = column_sizes(a)
    return (lstsq(a / sizes, b)[0].T / sizes).T


def unit_errors(factor: Array) -> Array:
    """E with E E^T = (J^T J)^-1, from the triangular factor of J: the errors that unit white noise causes."""
    sizes = column_sizes(factor)
    return pinv(factor / sizes, rcond=0.0) / sizes[:, None]


def minimize(
    evaluate: Callable[[Array], tuple[Array, Array]],
    start: Array,
    what: str,
    bounds: tuple[Array | float, Array | float] = (-np.inf, np.inf),
) -> Array:
    """The parameters that minimise the misfit, where ``evaluate`` returns the misfit and its Jacobian."""
    misfit, jacobian = evaluate(start)

    @lru_cache(maxsize=1)
    def attempt(point: tuple[float, ...]) -> tuple[Array, Array]:
        try:
            with np.errstate(over="raise", invalid="raise"):
                return evaluate(np.array(point))
        except (ResultOverflowError, NonFiniteError, FloatingPointError):
            return np.full_like(misfit, np.inf), jacobian  # a wildly unstable trial: step back

    result = require("scipy.optimize", "Time-domain identification").least_squares(
        lambda point: attempt(tuple(point))[0],
        start,
        lambda point: attempt(tuple(point))[1],
        bounds=bounds,
        method="dogbox" if np.isfinite(bounds[0]).any() else "trf",  # "trf" stalls if it starts on a bound
        x_scale="jac",
        ftol=1e-9,
        xtol=1e-14,
        gtol=None,
        max_nfev=_MOST_EVALUATIONS,
    )
    if not result.success:
        raise ConvergenceError(f"the fit of {what} does not settle; the records may not support this order")
    return result.x

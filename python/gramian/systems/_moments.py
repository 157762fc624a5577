"""Expansions about the steady state: moments, cumulants and continued fractions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_array, as_count, require_finite
from gramian._core import core
from gramian.errors import NotApplicableError, ResultOverflowError, ShapeError
from gramian.systems._convert import as_system
from gramian.systems._series import divide_series
from gramian.systems._state_space import StateSpace
from gramian.systems._transfer_matrix import TransferMatrix


def _in_range(terms: Array, what: str) -> Array:
    if not np.isfinite(terms).all():
        raise ResultOverflowError(f"the {what} overflow; ask for fewer, or use a longer unit of time")
    return terms


def taylor_coefficients(g: Any, count: int) -> Array:
    """The first c_k of G(s), or of G(exp(s dt)), = c_0 + c_1 s + ..., shaped (count, outputs, inputs)."""
    system, count = as_system(g), as_count(count, "count", least=1)
    with np.errstate(over="ignore", invalid="ignore"):
        return _in_range(system._taylor_series(count), "moments")


def _signed_factorials(count: int) -> Array:
    return np.cumprod([1.0, *-np.arange(1, count)])[:, None, None]


def moments(g: Any, count: int) -> Array:
    """The integrals M_k of t^k times the impulse response, for k < count, shaped (count, outputs, inputs).

    M_0 is the gain, and M_k = (-1)^k G^(k)(0), which also defines them for an unstable system. In discrete
    time M_k is the sum of (j dt)^k h_j. Delays are exact, and a sparse A costs only sparse solves.

    Raises
    ------
    SingularError
        If the system has an integrator.

    Examples
    --------
    >>> gm.moments(gm.TransferMatrix([1], [2, 1]), 4)[:, 0, 0]
    array([ 1.,  2.,  8., 48.])
    """
    series = taylor_coefficients(g, count)
    with np.errstate(over="ignore", invalid="ignore"):
        return _in_range(series * _signed_factorials(count), "moments")


def cumulants(g: Any, count: int) -> Array:
    """C_1 .. C_count of ln G(s) = ln G(0) + sum C_k (-s)^k / k!, shaped (count, outputs, inputs).

    C_1 is the mean time of the impulse response and C_2 its variance. Cumulants add in series: a lag
    1 / (T s + 1) gives (k - 1)! T^k, and a delay adds to C_1 alone.

    Raises
    ------
    NotApplicableError
        If an entry has zero gain.

    Examples
    --------
    >>> gm.cumulants(gm.TransferMatrix([5], [2, 1], delay=1.0), 3)[:, 0, 0]
    array([ 3.,  4., 16.])
    """
    system, count = as_system(g), as_count(count, "count", least=1)
    # A long delay would cancel out of the higher cumulants badly.
    series = taylor_coefficients(system._without_delays(), count + 1)
    slopes = np.zeros_like(series[1:])  # the series of (ln G)' = G' / G
    with np.errstate(over="ignore", invalid="ignore"):
        for i, j in np.ndindex(*system.shape):
            if series[0, i, j] == 0:
                raise NotApplicableError(
                    f"the gain from {system.inputs[j]} to {system.outputs[i]} is zero, so it has no cumulants"
                )
            slopes[:, i, j] = divide_series(
                np.arange(1, count + 1) * series[1:, i, j], series[:, i, j], count
            )
        slopes[0] -= system._delays
        return _in_range(-slopes * _signed_factorials(count), "cumulants")


def continued_fraction(g: Any, count: int | None = None) -> Array:
    """The h of G(s) = 1 / (h_1 + s / (h_2 + s / (h_3 + ...))), for one input and one output.

    The first 2 m of them give the Padé approximant of order m. By default the expansion runs to its end,
    which a system with a delay does not have; fewer than ``count`` come back if it ends sooner. The later
    coefficients of a high-order model are very sensitive to rounding.

    Raises
    ------
    NotApplicableError
        If a coefficient is infinite, as h_1 is for zero gain.

    Examples
    --------
    >>> gm.continued_fraction(gm.TransferMatrix([2], [4, 1]))
    array([0.5, 0.5])
    """
    system = as_system(g)
    if system.shape != (1, 1) or system.is_discrete:
        raise NotApplicableError(
            "a continued fraction needs a continuous system with one input and one output"
        )
    if isinstance(system, TransferMatrix) and not system.has_delay:
        entry = system._ratios[0, 0].cancelled
        above, below = entry.num.coefficients[::-1], entry.den.coefficients[::-1]
        length = max(2 * len(below) - 2, 2 * len(above) - 1)
    else:
        if isinstance(system, StateSpace):
            length = 2 * system.n_states + bool(system.D.any())
        elif count is None:
            raise NotApplicableError("the continued fraction of a delay does not end, so give a count")
        else:
            length = count
        above, below = taylor_coefficients(system, min(length, count or length) + 1)[:, 0, 0], np.ones(1)
    dtype = np.result_type(above, below)
    count = length if count is None else min(as_count(count, "count"), length)
    return core.routh_quotients(above.astype(dtype), below.astype(dtype), count)


def from_continued_fraction(coefficients: ArrayLike) -> TransferMatrix:
    """The transfer function 1 / (h_1 + s / (h_2 + s / (h_3 + ...))): the inverse of `continued_fraction`."""
    quotients = require_finite(as_array(coefficients, "coefficients", np.float64), "coefficients")
    if quotients.ndim != 1:
        raise ShapeError(f"coefficients must be a vector, but has shape {quotients.shape}")
    num, den = np.zeros(1), np.ones(1)
    for quotient in quotients[::-1]:
        num, den = den, np.polyadd(quotient * den, np.append(num, 0))
    return TransferMatrix(num, den)

"""B, D and the operating point of a model, from the windows of a record, once A and C are known."""

from dataclasses import dataclass

import numpy as np

from gramian._common import Array
from gramian._core import core
from gramian.identify._least_squares import solve_scaled
from gramian.identify._windows import Windows, side_by_side
from gramian.linalg import lstsq, svd

# The most entries of the regression for B and D that are held at once.
_BATCH_ENTRIES = 1 << 21


@dataclass(frozen=True)
class WindowModel:
    """A model in scaled signals, the equilibrium (u, y) nearest to the record's mean, and the residual."""

    a: Array
    b: Array
    c: Array
    d: Array
    equilibrium: Array
    misfit: float


def fit_input_matrices(a: Array, c: Array, windows: Windows) -> WindowModel:
    """Least squares on Y = O x + T(B, D) U in every window, where each window has its own x."""
    (outputs, n), (_, length, inputs) = c.shape, windows.u.shape
    powers = [c]
    for _ in range(length - 1):
        powers.append(powers[-1] @ a)
    free_responses = np.linalg.qr(np.vstack(powers))[0]

    def forced_part(responses: Array) -> Array:
        return responses - free_responses @ (free_responses.T @ responses)

    # The Markov parameters are markov[lag] @ [B; D], and block (i, j) of T is the one at lag i - j.
    markov = np.zeros((length + 1, outputs, n + outputs))
    markov[0, :, n:], markov[1:length, :, :n] = np.eye(outputs), powers[:-1]
    lags = np.subtract.outer(np.arange(length), np.arange(length))
    stacked = markov[np.maximum(lags, -1)].transpose(0, 2, 3, 1).reshape(length * outputs, -1)
    toeplitz = forced_part(stacked).reshape(length * outputs, n + outputs, length)

    # Only the part of Y in the span of U bears on the fit; the rest stays in the residual.
    factor, span = core.triangular_factor(side_by_side(windows.u, windows.y)), length * inputs
    u, y = factor[:span, :span].reshape(span, length, inputs), forced_part(factor[:, span:].T).T
    b_and_d, residual = _regress(toeplitz, u, y[:span])
    misfit = float(np.hypot(residual, np.linalg.norm(y[span:])))

    # A constant (u, y) is an equilibrium if it leaves the residual that the mean window leaves.
    response = np.einsum("rsj,si->rji", toeplitz, b_and_d)
    of_mean = forced_part(windows.y_mean.ravel()) - np.tensordot(response, windows.u_mean, 2)
    of_constants = np.hstack([-response.sum(axis=1), forced_part(np.tile(np.eye(outputs), (length, 1)))])
    # The equilibria form a space of dimension `inputs`, so this matrix has rank `outputs`.
    left, values, right = svd(of_constants, full_matrices=False)
    equilibrium = lstsq(left[:, :outputs] * values[:outputs], of_mean)[0] @ right[:outputs]
    return WindowModel(a, b_and_d[:n], c, b_and_d[n:], equilibrium, misfit)


def _regress(toeplitz: Array, u: Array, y: Array) -> tuple[Array, float]:
    """The X that minimises |y[w, r] - sum of toeplitz[r, s, j] X[s, i] u[w, j, i]|, and that minimum."""
    unknowns = toeplitz.shape[1] * u.shape[2]
    batch = max(1, _BATCH_ENTRIES // (len(toeplitz) * unknowns))
    factor = np.empty((0, unknowns + 1))
    for start in range(0, len(u), batch):
        design = toeplitz.reshape(-1, u.shape[1]) @ u[start : start + batch]
        equations = np.column_stack([design.reshape(-1, unknowns), y[start : start + batch].ravel()])
        factor = core.triangular_factor(np.vstack([factor, equations]))
    solution = solve_scaled(factor[:, :-1], factor[:, -1])
    return solution.reshape(-1, u.shape[2]), float(np.linalg.norm(factor @ np.r_[solution, -1.0]))

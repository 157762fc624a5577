"""The diagonal scaling of least condition number, for a whole stack at once.

The unknowns are the logarithms of the row and column factors. The logarithm of the condition number has a
kink wherever an extreme singular value is repeated, as it usually is at the minimum, so it is replaced by

    f = (log sum(s^t) + log sum(s^-t)) / t,

which is smooth and exceeds it by at most 2 log(len(s)) / t. Newton's method follows the minimum as t grows.
"""

import numpy as np

from gramian._common import EPS, Array
from gramian.errors import ConvergenceError
from gramian.linalg import svd, svdvals
from gramian.structure._stacks import adjoint, directions, ratio

SHARPNESS = 8.0 ** np.arange(8)  # the values of t
STEP_LENGTHS = 0.25 ** np.arange(12)
LONGEST_STEP = 2.0
LEAST_GAIN = 1e-9
MOST_STEPS = 200


def least_condition_factors(a: Array) -> tuple[Array, Array]:
    """(r, c) that minimise the condition number of ``diag(r) a diag(c)``, for a stack of full rank."""
    rows, columns = a.shape[-2:]
    if rows > columns:
        column_factors, row_factors = least_condition_factors(a.mT)
        return row_factors, column_factors
    stack = a.reshape(-1, rows, columns)
    logs = np.zeros((len(stack), rows + columns))
    for sharpness in SHARPNESS:
        logs = _minimize(stack, logs, sharpness)
    factors = np.exp(logs).reshape(*a.shape[:-2], -1)
    return factors[..., :rows], factors[..., rows:]


def _minimize(stack: Array, start: Array, t: float) -> Array:
    logs, active = start.copy(), np.arange(len(stack))
    for _ in range(MOST_STEPS):
        scaled = _scaled(stack[active], logs[active])
        trials = np.r_[0.0, STEP_LENGTHS][:, None, None] * _newton_step(*_derivatives(scaled, t))
        values = _smooth_condition(svdvals(_scaled(scaled, trials)), t)
        logs[active] += trials[values.argmin(axis=0), np.arange(len(active))]
        active = active[values[0] - values.min(axis=0) > LEAST_GAIN]
        if not active.size:
            return logs
    raise ConvergenceError(f"the condition number was still falling after {MOST_STEPS} steps of scaling")


def _scaled(a: Array, logs: Array) -> Array:
    rows = a.shape[-2]
    return a * np.exp(logs[..., :rows, None] + logs[..., None, rows:])


def _logarithms(s: Array) -> Array:
    return np.log(np.maximum(s / s[..., :1], EPS**2))


def _smooth_condition(s: Array, t: float) -> Array:
    exponents = t * _logarithms(s)
    return (np.logaddexp.reduce(exponents, axis=-1) + np.logaddexp.reduce(-exponents, axis=-1)) / t


def _softmax(exponents: Array) -> Array:
    powers = np.exp(exponents - exponents.max(axis=-1, keepdims=True))
    return powers / powers.sum(axis=-1, keepdims=True)


def _derivatives(a: Array, t: float) -> tuple[Array, Array]:
    """The gradient and Hessian of f for wide matrices, by first-order perturbation of the SVD."""
    rows = a.shape[-2]
    u, s, v = directions(a)
    logs = _logarithms(s)
    high, low = _softmax(t * logs), _softmax(-t * logs)
    weights = high - low  # df / d log s
    vectors = np.concatenate([u, v], axis=-2)
    slopes = np.abs(vectors) ** 2  # d log s / d unknown

    # Divided differences of the weights, which tend to their derivative where singular values meet.
    gaps = logs[:, :, None] - logs[:, None, :]
    close = t * np.abs(gaps) < 1e-6
    gaps = np.where(close, 1.0, gaps)
    differences, limit = weights[:, :, None] - weights[:, None, :], t * (high + low)[:, :, None]
    same_side = np.where(close, limit, differences / np.tanh(gaps))
    across = np.where(close, limit, differences / np.sinh(gaps))

    def coupling(left: Array, kernel: Array, right: Array) -> Array:
        products = left[:, :, None, :] * right.conj()[:, None, :, :]
        return ((products @ kernel[:, None]) * products.conj()).sum(axis=-1).real

    null_space = np.eye(v.shape[-2]) - v @ adjoint(v)
    mixed = coupling(u, across, v)
    hessian = np.block([[coupling(u, same_side, u), mixed], [mixed.mT, coupling(v, same_side, v)]])
    hessian[:, rows:, rows:] += 2 * ((v * weights[:, None, :]) @ adjoint(v) * null_space.conj()).real
    for part in (high, low):
        mean = slopes @ part[..., None]
        hessian -= t * mean * mean.mT
    return (slopes @ weights[..., None])[..., 0], hessian


def _newton_step(gradient: Array, hessian: Array) -> Array:
    """A damped step downhill. The Hessian may be indefinite, and is singular along a common factor."""
    _, curvature, vh = svd(hessian)
    slope = (vh @ gradient[..., None])[..., 0]
    damping = np.abs(slope) / LONGEST_STEP + 100 * EPS * curvature[:, :1] + LEAST_GAIN / 100
    return -(vh.mT @ ratio(slope, curvature + damping, 0.0)[..., None])[..., 0]

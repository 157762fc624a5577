"""Invariant zeros, by the deflation of Emami-Naeini and Van Dooren (1982)."""

import numpy as np

from gramian import linalg
from gramian._common import EPS, Array
from gramian.systems._spectrum import spectrum
from gramian.systems._state_matrix import equilibrate

_HARMLESS_GROWTH = 1e3


def _row_basis(matrix: Array, tol: float) -> tuple[Array, int]:
    """A unitary U and the rank r for which U^H matrix is zero below its first r rows.

    Zero rows are only moved, never mixed in, so a chain of states keeps its exact relative degree.
    """
    filled = matrix.any(axis=1)
    count = int(filled.sum())
    rotation, values, _ = linalg.svd(matrix[filled], full_matrices=count > matrix.shape[1])
    u = np.zeros((len(matrix), len(matrix)), matrix.dtype)
    u[filled, :count], u[~filled, count:] = rotation, np.eye(len(matrix) - count)
    return u, int(np.count_nonzero(values > tol))


def _deflate(a: Array, b: Array, c: Array, d: Array, tol: float) -> tuple[Array, Array, Array, Array]:
    """A smaller system with the same finite zeros, whose D has full row rank."""
    while True:
        u, direct = _row_basis(d, tol)
        c, d = u.conj().T @ c, (u.conj().T @ d)[:direct]
        # Outputs without feedthrough are zero only if the states that they see stay zero.
        v, seen = _row_basis(c[direct:].conj().T, tol)
        if seen == 0:
            return a, b, c[:direct], d
        a, b, c = v.conj().T @ a @ v[:, seen:], v.conj().T @ b, c[:direct] @ v[:, seen:]
        # The derivatives of those states take their place as outputs.
        a, b, c, d = a[seen:], b[seen:], np.vstack([a[:seen], c]), np.vstack([b[:seen], d])


def _normalize(a: Array, b: Array, c: Array, d: Array) -> tuple[Array, Array, Array, Array]:
    """The system with states, inputs and outputs scaled so that one tolerance decides every rank."""
    a, b, c, _ = equilibrate(a, b, c, pull=1.0)  # the zeros may lie far beyond the poles
    size = np.linalg.norm(a) or 1.0
    inputs = abs(b).max(axis=0, initial=0)
    inputs = size / np.where(inputs > 0, inputs, size)
    b, d = b * inputs, d * inputs
    outputs = abs(np.hstack([c, d])).max(axis=1, initial=0, keepdims=True)
    outputs = size / np.where(outputs > 0, outputs, size)
    return a, b, c * outputs, d * outputs


def _poles_of_inverse(a: Array, b: Array, c: Array, d: Array) -> Array:
    """The zeros of a system whose D is square and invertible."""
    inverse = a - b @ np.linalg.solve(d, c)
    zeros, size = spectrum(inverse).poles, np.linalg.norm(a)
    if size == 0 or np.linalg.norm(inverse) <= _HARMLESS_GROWTH * size:
        return zeros
    # A nearly singular D gives huge zeros, whose rounding errors swamp the others. Those others are the
    # dominant eigenvalues, 1 / (zero - shift), of the inverse of the shifted pencil.
    huge = zeros[abs(zeros) > np.sqrt(size * np.linalg.norm(inverse))]
    shift = max(size * np.linspace(0.3, 1, 8), key=lambda point: abs(zeros - point).min())
    n = len(a)
    reciprocals = spectrum(np.linalg.inv(np.block([[a - shift * np.eye(n), b], [c, d]]))[:n, :n]).poles
    return np.r_[huge, shift + 1 / reciprocals[np.argsort(abs(reciprocals))[len(huge) :]]]


def invariant_zeros(a: Array, b: Array, c: Array, d: Array) -> Array:
    """The finite points at which the pencil [A - sI, B; C, D] falls below its normal rank."""
    a, b, c, d = _normalize(a, b, c, d)
    tol = 10 * (len(a) + max(d.shape)) * EPS * float(np.linalg.norm(np.block([[a, b], [c, d]])))
    a, b, c, d = _deflate(a, b, c, d, tol)
    a, c, b, d = (matrix.T for matrix in _deflate(a.T, c.T, b.T, d.T, tol))
    return _poles_of_inverse(a, b, c, d)

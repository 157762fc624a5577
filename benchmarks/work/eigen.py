"""Eigenvalues and eigenvectors of Gaussian matrices."""

from functools import partial

import numpy as np

import gramian as gm
from benchmarks.work import Array, Calls, Work, gaussian, in_unit_disc, relative_error
from benchmarks.work.svd import tolerance


def hermitian(n: int, *, vectors: bool = True) -> Work:
    a = gaussian(n, n)
    a += a.T

    def error(answer: tuple[Array, Array]) -> float:
        return max(_residual(a, answer), float(np.abs(answer[1].T @ answer[1] - np.eye(n)).max()))

    ours, peer = (gm.eigh, np.linalg.eigh) if vectors else (gm.eigvalsh, np.linalg.eigvalsh)
    peers: Calls = {"NumPy syevd": partial(peer, a)}
    return Work(partial(ours, a), peers, error if vectors else partial(_trace_error, a), tolerance(a))


def general(n: int, *, vectors: bool = True) -> Work:
    a = in_unit_disc(n)

    def error(answer: tuple[Array, Array]) -> float:
        return max(_residual(a, answer), _trace_error(a, answer[0]))

    ours, peer = (gm.eig, np.linalg.eig) if vectors else (gm.eigvals, np.linalg.eigvals)
    peers: Calls = {"NumPy geev": partial(peer, a)}
    return Work(partial(ours, a), peers, error if vectors else partial(_trace_error, a), tolerance(a))


def _residual(a: Array, answer: tuple[Array, Array]) -> float:
    values, vectors = answer
    return relative_error(vectors * values, a @ vectors)


def _trace_error(a: Array, values: Array) -> float:
    """How far the sums of the first four powers are from the traces of those of A."""
    square = a @ a
    traces = [np.trace(a), np.trace(square), np.sum(square * a.T), np.sum(square * square.T)]
    powers = values ** np.arange(1, 5)[:, None]
    return float(np.max(np.abs(powers.sum(axis=1) - traces) / np.abs(powers).sum(axis=1)))

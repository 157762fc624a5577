"""Compression of a matrix of low numerical rank, with no more error than its SVD would make."""

import numpy as np

from gramian import linalg
from gramian._common import EPS, Array
from gramian._core import core

_BLOCK = 48
_NEGLIGIBLE = 8 * EPS


def _orthonormalize(columns: Array) -> Array:
    return linalg.svd(columns, full_matrices=False)[0]


def numerical_range(matrix: Array) -> Array | None:
    """Orthonormal columns Q for which M - Q Q^H M is rounding error, or None if they would not be few.

    Each block of Q spans random combinations of the columns of what is left of M (Martinsson and Voronin
    2016). That remainder is formed and measured, so chance affects the cost and never the accuracy.
    """
    most_blocks = min(matrix.shape) // (3 * _BLOCK)
    if most_blocks == 0:
        return None
    remainder = matrix / (abs(matrix).max() or 1.0)
    target = _NEGLIGIBLE * _frobenius_norm(remainder)
    random, blocks = np.random.default_rng(0), []
    for _ in range(most_blocks):
        mixing = random.uniform(-1, 1, (matrix.shape[1], _BLOCK)).astype(matrix.dtype)
        blocks.append(_orthonormalize(core.product(remainder, mixing, False)))
        remainder -= core.product(blocks[-1], core.product(blocks[-1], remainder, True), False)
        if _frobenius_norm(remainder) <= target:
            return _orthonormalize(np.hstack(blocks))
    return None


def row_norms(matrix: Array) -> Array:
    """Without a temporary the size of ``matrix``, and without waking the threads of NumPy's BLAS."""
    parts = (matrix.real, matrix.imag) if np.iscomplexobj(matrix) else (matrix,)
    return np.sqrt(sum(np.einsum("ij,ij->i", part, part) for part in parts))


def _frobenius_norm(matrix: Array) -> float:
    return float(np.linalg.norm(row_norms(matrix)))

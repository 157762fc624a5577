"""Solves with a scaled Jacobian, dense or sparse, that may be tall or singular."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gramian._common import EPS, Array, require
from gramian.linalg import svd
from gramian.modeling._derivatives import Function

_SINGULAR = 1e-13
_NEGLIGIBLE = 1e-100


@dataclass(frozen=True, eq=False)
class Inverse:
    """A matrix's pseudoinverse, its rank, and a mask of the unknowns that its null space moves."""

    apply: Function
    rank: int
    undetermined: Array


def invert(matrix: Any, cutoff: float = _SINGULAR) -> Inverse:
    """By elimination if the columns are clearly independent. Singular values below ``cutoff`` count as 0."""
    rows, size = matrix.shape
    if size and (solve := factor(matrix) if rows == size else _least_squares(matrix)):
        with np.errstate(all="ignore"):
            if np.abs(solve(probe(rows))).max() * cutoff < 0.1:
                return Inverse(solve, size, np.zeros(size, dtype=bool))
    if isinstance(matrix, np.ndarray):
        return _invert_by_svd(matrix, cutoff)
    return _invert_by_damping(matrix, cutoff) if size else _invert_by_svd(matrix.toarray(), cutoff)


def factor(matrix: Any) -> Function | None:
    """The solver of a square system, or None if elimination breaks down."""
    try:
        if isinstance(matrix, np.ndarray):
            return np.linalg.inv(matrix).__matmul__
        if not matrix.diagonal().all():
            # SuperLU needs a pattern of full rank, and SciPy's test for that can take exponential time.
            matrix = matrix + diagonal(np.full(matrix.shape[0], _NEGLIGIBLE), matrix)
        return _sparse(".linalg").splu(matrix.tocsc(), relax=1, panel_size=1).solve
    except (np.linalg.LinAlgError, RuntimeError):
        return None


def probe(size: int) -> Array:
    """A fixed vector of order one that no structure is likely to annihilate."""
    return np.sin(np.arange(1.0, size + 1) ** 2)


def diagonal(entries: Array, like: Any) -> Any:
    return np.diag(entries) if isinstance(like, np.ndarray) else _sparse().diags_array(entries, format="csr")


def _least_squares(matrix: Any, ridge: float = 0.0) -> Function | None:
    """Minimise ``|A x - b|^2 + ridge^2 |x|^2`` for a sparse A, as a square system."""
    if isinstance(matrix, np.ndarray):
        return None
    (rows, size), sparse = matrix.shape, _sparse()
    weight = ridge or 1e-8  # small, which keeps the pivots in the matrix itself
    blocks = [[weight * sparse.eye_array(rows), matrix], [matrix.T, -ridge * sparse.eye_array(size)]]
    system = sparse.block_array(blocks, format="csc")
    system.eliminate_zeros()
    if (solve := factor(system)) is None:
        return None
    return lambda b: solve(np.concatenate([b, np.zeros((size, *b.shape[1:]))]))[rows:]


def _invert_by_svd(matrix: Array, cutoff: float) -> Inverse:
    # Unit columns keep a poor guess of a variable's size from passing for a loss of rank.
    lengths = np.sqrt(np.sum(matrix**2, axis=0))
    lengths[lengths < 4 * EPS] = 1.0
    u, s, vh = svd(matrix / lengths, full_matrices=False)
    rank = int(np.sum(s > cutoff))
    u, s, vh = u[:, :rank], s[:rank], vh[:rank]
    return Inverse(lambda b: (b @ u / s) @ vh / lengths, rank, np.sum(vh**2, axis=0) < 1 - 1e-6)


def _invert_by_damping(matrix: Any, cutoff: float) -> Inverse:
    """A ridge in place of the SVD's cutoff. What a solve loses of random vectors spans the null space."""
    size, count = matrix.shape[1], 4
    if (solve := _least_squares(matrix, cutoff)) is None:
        return _invert_by_svd(matrix.toarray(), cutoff)
    while True:
        vectors = np.random.default_rng(0).standard_normal((size, 2 * count))
        for _ in range(3):
            vectors -= solve(matrix @ vectors)
        u, s, _ = svd(vectors, full_matrices=False)
        if (nullity := int(np.sum(s > 0.1))) <= count:
            return Inverse(solve, size - nullity, np.sum(u[:, :nullity] ** 2, axis=1) > 1e-6)
        count *= 2


def _sparse(part: str = "") -> Any:
    return require(f"scipy.sparse{part}", "A sparse model")

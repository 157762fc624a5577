"""Orthonormal bases, angles between subspaces, and the best approximation of lower rank."""

import operator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gramian._common import (
    Array,
    adjoint,
    as_matrix,
    as_stack,
    over_stacks,
    require_choice,
    require_finite,
    table,
)
from gramian.errors import ShapeError
from gramian.linalg._svd import svd, svdvals


class Subspaces(NamedTuple):
    """Orthonormal bases, as columns, of the four subspaces of an (m, n) matrix A of rank r."""

    column_space: Array
    """(m, r): the range of A."""
    left_null_space: Array
    """(m, m - r): the null space of A^H."""
    row_space: Array
    """(n, r): the range of A^H."""
    null_space: Array
    """(n, n - r): the null space of A."""

    @property
    def rank(self) -> int:
        return self.column_space.shape[1]

    def __repr__(self) -> str:
        rows = [(name, basis.shape[1], len(basis)) for name, basis in self._asdict().items()]
        return table(rows, ("", "dimension", "of"), title=f"Subspaces of a matrix of rank {self.rank}")


def orth(A: Any, rcond: float | None = None) -> Array:
    """An orthonormal basis (m, rank) of the range of ``A``, as ``scipy.linalg.orth`` gives it.

    Singular values up to ``rcond`` times the largest count as zero; the default is max(m, n) eps.
    The members of a stack must have one rank.

    Examples
    --------
    >>> abs(gm.orth([[3, 6], [4, 8]]))
    array([[0.6],
           [0.8]])
    """
    return over_stacks(partial(_range, rcond=rcond), _finite_stack(A, "A"))


def null_space(
    A: Any,
    rcond: float | None = None,
    *,
    overwrite_a: bool = False,
    check_finite: bool = True,
    lapack_driver: str = "gesdd",
) -> Array:
    """An orthonormal basis (n, n - rank) of the null space of ``A``, as ``scipy.linalg.null_space`` gives it.

    ``rcond`` is as in `orth`. The other options are SciPy's and have no effect: ``A`` is always checked,
    and never overwritten.

    Examples
    --------
    >>> abs(gm.null_space([[3, 4]]))
    array([[0.8],
           [0.6]])
    """
    require_choice(lapack_driver, ("gesdd", "gesvd"), "lapack_driver")
    return over_stacks(partial(_kernel, rcond=rcond), _finite_stack(A, "A"))


def fundamental_subspaces(a: Any, rcond: float | None = None) -> Subspaces:
    """The ranges and null spaces of a matrix and of its adjoint, from one SVD. ``rcond`` is as in `orth`.

    Examples
    --------
    >>> spaces = gm.fundamental_subspaces([[1, 2, 3], [2, 4, 6]])
    >>> spaces.rank, spaces.null_space.shape, spaces.left_null_space.shape
    (1, (3, 2), (2, 1))
    """
    matrix = as_matrix(a, "a")
    u, s, vh = svd(matrix)
    rank, v = _numerical_rank(s, matrix.shape, rcond), adjoint(vh)
    return Subspaces(u[:, :rank], u[:, rank:], v[:, :rank], v[:, rank:])


def subspace_angles(A: Any, B: Any) -> Array:
    """The principal angles between the ranges of ``A`` and ``B``, as ``scipy.linalg.subspace_angles``.

    They are in radians, largest first. Each comes from both its sine and its cosine, so that angles near 0
    and near pi/2 are accurate, also side by side.

    Examples
    --------
    >>> np.degrees(gm.subspace_angles([[1], [0]], [[1], [1]]))
    array([45.])
    """
    first, second = _finite_stack(A, "A"), _finite_stack(B, "B")
    if first.shape[-2] != second.shape[-2]:
        raise ShapeError(
            f"A and B must have the same number of rows, not shapes {first.shape}, {second.shape}"
        )
    return over_stacks(_angles, first, second)


def low_rank_approximation(a: Any, rank: int) -> Array:
    """The matrix of at most this ``rank`` that is nearest to ``a``, for a matrix or a stack (..., m, n).

    It is nearest in the 2-norm, where its error is the first singular value left out, and in the Frobenius
    norm. For a few triplets of a large matrix `asvd` is cheaper.

    Examples
    --------
    >>> gm.low_rank_approximation([[2, 1], [1, 2]], 1)
    array([[1.5, 1.5],
           [1.5, 1.5]])
    """
    if operator.index(rank) < 0:
        raise ValueError(f"rank must not be negative, but is {rank}")
    u, s, vh = svd(as_stack(a, "a"), full_matrices=False)
    return (u[..., :rank] * s[..., None, :rank]) @ vh[..., :rank, :]


def _finite_stack(a: Any, name: str) -> Array:
    return require_finite(as_stack(a, name), name)


def _numerical_rank(s: Array, shape: tuple[int, ...], rcond: float | None) -> int:
    if rcond is None:
        rcond = max(shape) * float(np.finfo(s.dtype).eps)
    elif np.isnan(rcond):
        raise ValueError("rcond must not be NaN")
    return int(np.count_nonzero(s > rcond * s[:1]))


def _range(a: Array, rcond: float | None = None) -> Array:
    u, s, _ = svd(a, full_matrices=False)
    return u[:, : _numerical_rank(s, a.shape, rcond)]


def _kernel(a: Array, rcond: float | None) -> Array:
    # The thin V of a tall matrix is already square, and its full U could be enormous.
    _, s, vh = svd(a, full_matrices=a.shape[0] < a.shape[1])
    return adjoint(vh[_numerical_rank(s, a.shape, rcond) :])


def _angles(a: Array, b: Array) -> Array:
    smaller, larger = sorted((_range(a), _range(b)), key=lambda basis: basis.shape[1])
    projection = adjoint(larger) @ smaller
    cosines, sines = svdvals(projection), svdvals(smaller - larger @ projection)
    return np.arctan2(sines, cosines[::-1])

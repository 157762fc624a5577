"""Padé approximation at the steady state, which is also the truncated continued fraction."""

from collections import deque
from collections.abc import Callable

import numpy as np

from gramian import linalg
from gramian._common import EPS, Array, warn
from gramian.errors import NotApplicableError
from gramian.reduction._result import Reduction
from gramian.systems import StateSpace, equilibrate, project, resolvent

# A Krylov vector that shrinks by this much on being orthogonalised lay in the space already.
_DEPENDENT = 100 * EPS


def pade(g: StateSpace, order: int) -> Reduction[StateSpace]:
    """Two-sided Krylov projection; the moments themselves, which soon become dependent, are never formed.

    It matches order // inputs + order // outputs moments or more: 2 * order for a single transfer function.
    """
    if not g.is_sparse:
        a, b, c, _ = equilibrate(g.A, g.B, g.C)
        g = g.replace(A=a, B=b, C=c)
    q = float(g.is_discrete)
    right = _krylov_basis(resolvent(g.A, q, "moments"), g.B, order)
    left = _krylov_basis(resolvent(g.A.conj().T, q, "moments"), g.C.conj().T, order)
    smaller = min(right, left, key=lambda basis: basis.shape[1])
    if smaller.shape[1] < order:  # an invariant subspace, which holds the whole response
        reduced = project(g, smaller, smaller)
        warn(f"the order is lowered from {order} to {reduced.n_states}: that matches every moment")
        return Reduction(reduced, "pade", keeps_gain=True)

    overlap = left.conj().T @ right
    _require_regular(overlap, 1.0, order)
    shifted = g.A @ right - q * right
    _require_regular(left.conj().T @ shifted, np.abs(shifted).max(axis=0), order)
    reduced = project(g, np.linalg.solve(overlap, left.conj().T).conj().T, right)
    matched = order // g.n_inputs + order // g.n_outputs
    return Reduction(reduced, "pade", keeps_gain=matched > 0, details={"matched_moments": matched})


def _krylov_basis(solve: Callable[[Array], Array], start: Array, size: int) -> Array:
    """An orthonormal basis of the first `size` independent columns of [N start, N^2 start, ...]."""
    basis = np.empty((len(start), 0), start.dtype)
    waiting = deque(start.T)
    while waiting and basis.shape[1] < min(size, len(start)):
        vector = solve(waiting.popleft()[:, None])
        vector = vector / (np.abs(vector).max() or 1.0)
        length = np.linalg.norm(vector)
        for _ in range(2):
            vector = vector - basis @ (basis.conj().T @ vector)
        if np.linalg.norm(vector) > _DEPENDENT * length:
            basis = np.hstack([basis, vector / np.linalg.norm(vector)])
            waiting.append(basis[:, -1])
    return basis


def _require_regular(matrix: Array, column_sizes: Array | float, order: int) -> None:
    if linalg.svdvals(matrix / column_sizes)[-1] <= _DEPENDENT:
        raise NotApplicableError(
            f"no model of order {order} has these moments: their Hankel matrix is singular, as when the gain "
            "is zero or a lower order already matches them; try another order"
        )

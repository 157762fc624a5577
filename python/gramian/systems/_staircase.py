"""Controllability, observability and minimal realizations."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gramian import linalg
from gramian._common import EPS, Array, require_choice, table
from gramian.systems._balancing import balancing, project
from gramian.systems._connect import parallel
from gramian.systems._convert import as_dense, as_state_space
from gramian.systems._gramians import dense_factors, prefers_low_rank
from gramian.systems._spectrum import list_poles, spectrum
from gramian.systems._split import split
from gramian.systems._state_matrix import equilibrate
from gramian.systems._state_space import StateSpace


@dataclass(frozen=True, eq=False, repr=False)
class Reachability:
    """How much of the state space the inputs reach or, dually, the outputs see.

    Attributes
    ----------
    basis : (n, dimension) array
        An orthonormal basis of the controllable subspace, or of the complement of the unobservable one.
    steps : tuple of int
        The sizes of the staircase's blocks: the directions gained by B, A B, A^2 B, ...
    hidden_poles : array
        The poles that are uncontrollable, or unobservable.
    semi_axes, directions : arrays, or None for an unstable system without a horizon
        The roots of the Gramian's eigenvalues, largest first, and its eigenvectors as columns: the ellipsoid
        that inputs of unit energy reach, or the output energy of each unit state. They depend on the units
        of the states.
    """

    kind: Literal["controllability", "observability"]
    basis: Array
    steps: tuple[int, ...]
    hidden_poles: Array
    semi_axes: Array | None
    directions: Array | None

    @property
    def dimension(self) -> int:
        return sum(self.steps)

    @property
    def is_complete(self) -> bool:
        """Whether the system is controllable, or observable."""
        return self.dimension == len(self.basis)

    @property
    def axis_ratio(self) -> float | None:
        """The longest semi-axis over the shortest. The Gramian's condition number is its square."""
        if self.semi_axes is None or self.semi_axes.size == 0:
            return None
        longest, shortest = map(float, self.semi_axes[[0, -1]])
        return longest / shortest if shortest else np.inf

    def __bool__(self) -> bool:
        return self.is_complete

    def __repr__(self) -> str:
        rows = [
            ("dimension", f"{self.dimension} of {len(self.basis)}"),
            ("hidden poles", list_poles(self.hidden_poles) or "none"),
            ("axis ratio", self.axis_ratio),
        ]
        return table(rows, title=self.kind.capitalize())


def _unit_columns(b: Array) -> Array:
    largest = abs(b).max(axis=0, initial=0)
    return b / np.where(largest > 0, largest, 1)


def _staircase(a: Array, b: Array, tol: float) -> tuple[Array, tuple[int, ...]]:
    """(Q, block sizes): Q^H A Q is block Hessenberg, and Q spans what B, of norm about 1, reaches.

    Built by block Arnoldi steps, which keep the exact zeros of states that nothing feeds.
    """
    n = len(a)
    basis, steps = np.zeros((n, n), a.dtype, order="F"), []
    block, size, found = b, np.linalg.norm(a) or 1.0, 0
    while found < n and block.size:
        known = basis[:, :found]
        for _ in range(2):
            block = block - known @ (block.conj().T @ known).conj().T
        _, values, directions = linalg.svd(block, full_matrices=False)
        rank = min(int(np.count_nonzero(values > tol)), n - found)
        if rank == 0:
            break
        # Dividing by a small value magnifies what is left of the earlier directions, so orthonormalise again.
        block = block @ directions[:rank].conj().T / values[:rank]
        block -= known @ (block.conj().T @ known).conj().T
        block = np.linalg.solve(np.linalg.cholesky(block.conj().T @ block), block.conj().T).conj().T
        basis[:, found : found + rank] = block
        block, found = a @ block / size, found + rank
        steps.append(rank)
    return basis[:, :found], tuple(steps)


def _rank_tolerance(tol: float | None, states: int) -> float:
    if tol is not None and not 0 <= tol < 1:
        raise ValueError(f"tol must lie between 0 and 1, not {tol!r}")
    return 1000 * states * EPS if tol is None else max(tol, 4 * EPS)


def _ellipsoid(g: StateSpace, horizon: float | None) -> tuple[Array, Array] | tuple[None, None]:
    """The semi-axes and directions of the controllability Gramian, if there is one."""
    if horizon is not None:
        factor = linalg.finite_horizon_factor(g.A, g.B, horizon, discrete=g.is_discrete)
    elif (schur := spectrum(g.A)).stable(g.is_discrete).all():
        factor = dense_factors(g[:0, :], schur).controllability
    else:
        return None, None
    directions, semi_axes, _ = linalg.svd(factor)
    return np.pad(semi_axes, (0, g.n_states - len(semi_axes))), directions


def _reachability(kind: Any, g: StateSpace, tol: float | None, horizon: float | None) -> Reachability:
    a, b, _, scale = equilibrate(g.A, g.B, g.C)
    basis, steps = _staircase(a, _unit_columns(b), _rank_tolerance(tol, g.n_states))
    rest = np.linalg.qr(basis, mode="complete").Q[:, sum(steps) :]
    hidden = np.sort_complex(spectrum(rest.conj().T @ a @ rest).poles)
    semi_axes, directions = _ellipsoid(g, horizon)
    basis = np.linalg.qr(scale[:, None] * basis).Q
    if kind == "observability":  # of the transposed system, so that the poles stay as they are
        basis, directions = basis.conj(), None if directions is None else directions.conj()
    return Reachability(kind, basis, steps, hidden, semi_axes, directions)


def controllability(g: Any, *, tol: float | None = None, horizon: float | None = None) -> Reachability:
    """Which states the inputs reach, by the orthogonal staircase form, and how easily, by the Gramian.

    A coupling counts as zero below ``tol`` (1000 n eps by default) relative to the scaled model. The
    staircase shows exact structure; a large model can pass it and still be within rounding of an
    uncontrollable one, which the semi-axes reveal. With a ``horizon`` an unstable system has semi-axes too.
    The cost is O(n^3).

    Examples
    --------
    >>> gm.controllability(gm.StateSpace(np.diag([-1, -2]), [1, 0], [1, 1]))
    Controllability
      dimension     1 of 2
      hidden poles  -2
      axis ratio    inf
    """
    return _reachability("controllability", as_dense(g, "the staircase form"), tol, horizon)


def observability(g: Any, *, tol: float | None = None, horizon: float | None = None) -> Reachability:
    """Which states the outputs see, and how well: the dual of `controllability`, with the same options."""
    return _reachability("observability", as_dense(g, "the staircase form").T, tol, horizon)


def _staircase_minimal(g: StateSpace, tol: float | None) -> StateSpace:
    tol = _rank_tolerance(tol, g.n_states)
    a, b, c, _ = equilibrate(g.A, g.B, g.C)
    reached, _ = _staircase(a, _unit_columns(b), tol)
    if reached.shape[1] == g.n_states:
        reached = np.eye(g.n_states)
    # C is normalised before it is projected: what is left of it may be nothing but rounding error.
    restrict = reached.conj().T
    seen, _ = _staircase(restrict @ a.conj().T @ reached, restrict @ _unit_columns(c.conj().T), tol)
    if seen.shape[1] == g.n_states:
        return g
    basis = reached if seen.shape[1] == len(seen) else reached @ seen
    return project(g.replace(A=a, B=b, C=c), basis, basis)


def _balanced_minimal(g: StateSpace, tol: float | None) -> StateSpace:
    stable, unstable, schur = (g, None, None) if prefers_low_rank(g) else split(g)[:3]
    data = balancing(stable, schur)
    threshold = 0 if tol is None else _rank_tolerance(tol, g.n_states) * data.hsv.max(initial=0)
    kept = data.truncate(min(data.minimal_order, int(np.count_nonzero(data.hsv > threshold))))
    if unstable is None:
        return kept
    return as_state_space(parallel(kept, _staircase_minimal(unstable.dense(), tol)))


def minimal_realization(
    g: Any, *, method: Literal["staircase", "balanced"] = "staircase", tol: float | None = None
) -> StateSpace:
    """``g`` without its uncontrollable and unobservable states.

    Parameters
    ----------
    method : "staircase" or "balanced"
        "staircase" removes exact cancellations by orthogonal steps, and returns a minimal model unchanged.
        Rounding can hide a cancellation from it once the order is in the tens. "balanced" drops every stable
        state whose Hankel singular value is negligible, which is reliable at any order and works for large
        sparse models; the unstable part still goes through the staircase.
    tol : float, optional
        The relative size below which a coupling, or a Hankel singular value, counts as zero.

    Examples
    --------
    >>> gm.minimal_realization(gm.TransferMatrix([1, 1], [1, 3, 2])).poles().round(12)
    array([-2.+0.j])
    """
    require_choice(method, ("staircase", "balanced"), "method")
    if method == "balanced":
        return _balanced_minimal(as_state_space(g), tol)
    return _staircase_minimal(as_dense(g, "the staircase form (method='balanced' has one)"), tol)

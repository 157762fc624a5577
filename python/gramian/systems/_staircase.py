"""Controllability, observability and minimal realizations."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gramian import linalg
from gramian._common import EPS, Array, require_choice, table
from gramian._core import core
from gramian.systems._balancing import balance_stable_part, balancing
from gramian.systems._convert import as_dense, as_state_space
from gramian.systems._gramians import dense_factors, prefers_low_rank
from gramian.systems._spectrum import list_poles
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


def _rank_tolerance(tol: float | None, states: int) -> float:
    if tol is not None and not 0 <= tol < 1:
        raise ValueError(f"tol must lie between 0 and 1, not {tol!r}")
    return 1000 * states * EPS if tol is None else max(tol, 4 * EPS)


def _ellipsoid(g: StateSpace, horizon: float | None) -> tuple[Array, Array] | tuple[None, None]:
    """The semi-axes and directions of the controllability Gramian, if there is one."""
    if horizon is not None:
        factor = linalg.finite_horizon_factor(g.A, g.B, horizon, discrete=g.is_discrete)
    elif g.is_stable():
        factor = dense_factors(g[:0, :]).controllability
    else:
        return None, None
    directions, semi_axes, _ = linalg.svd(factor)
    return np.pad(semi_axes, (0, g.n_states - len(semi_axes))), directions


def _reachability(kind: Any, g: StateSpace, tol: float | None, horizon: float | None) -> Reachability:
    basis, steps, hidden = core.reachability(g._model, _rank_tolerance(tol, g.n_states))
    hidden = np.sort_complex(hidden)
    semi_axes, directions = _ellipsoid(g, horizon)
    if kind == "observability":  # of the transposed system, so that the poles stay as they are
        basis, directions = basis.conj(), None if directions is None else directions.conj()
    return Reachability(kind, basis, steps, hidden, semi_axes, directions)


def controllability(g: Any, *, tol: float | None = None, horizon: float | None = None) -> Reachability:
    """Which states the inputs reach, by the orthogonal staircase form, and how easily, by the Gramian.

    A coupling counts as zero below ``tol`` (1000 n eps by default) relative to the terms that it is
    made of, in the scaled model. The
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


def without_hidden_states(g: StateSpace, tol: float | None, *, thorough: bool = False) -> StateSpace:
    """``g`` itself if it is minimal. ``thorough`` examines the poles even if no coupling looks weak."""
    model = g._dense_model("the staircase form (method='balanced' has one)")
    smaller = core.minimal_realization(model, _rank_tolerance(tol, g.n_states), thorough)
    return as_dense(g, "the staircase form") if smaller is None else g._with_matrices(smaller)


def _balanced_minimal(g: StateSpace, tol: float | None) -> StateSpace:
    data, unstable = (balancing(g), None) if prefers_low_rank(g) else balance_stable_part(g)
    threshold = 0 if tol is None else _rank_tolerance(tol, g.n_states) * data.hsv.max(initial=0)
    kept = data.reduce(min(data.minimal_order, int(np.count_nonzero(data.hsv > threshold))))
    return kept if unstable is None else kept + without_hidden_states(unstable, tol, thorough=True)


def minimal_realization(
    g: Any, *, method: Literal["staircase", "balanced"] = "staircase", tol: float | None = None
) -> StateSpace:
    """``g`` without its uncontrollable and unobservable states.

    Parameters
    ----------
    method : "staircase" or "balanced"
        "staircase" removes exact cancellations by orthogonal steps, whatever the units and the stiffness, and
        returns a minimal model unchanged. Rounding can hide a cancellation from it once the order is in the
        tens. "balanced" drops every stable state whose Hankel singular value is negligible, which is reliable
        at any order and works for large sparse models; the unstable part is examined pole by pole.
    tol : float, optional
        A weakly coupled state is dropped if that changes the response, on the state's own time scale, by no
        more than this share: 1000 n eps by default. For "balanced", the share of the largest Hankel singular
        value below which one counts as zero.

    Examples
    --------
    >>> gm.minimal_realization(gm.TransferMatrix([1, 1], [1, 3, 2])).poles().round(12)
    array([-2.+0.j])
    """
    require_choice(method, ("staircase", "balanced"), "method")
    if method == "balanced":
        return _balanced_minimal(as_state_space(g), tol)
    return without_hidden_states(as_state_space(g), tol)

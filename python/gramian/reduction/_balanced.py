"""The methods that work on the balanced stable part of a model, and keep the unstable part whole."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from gramian._common import Array, require_choice
from gramian.errors import ConvergenceError
from gramian.reduction._glover import hankel_approximant
from gramian.reduction._order import cut_for_order, cut_for_tolerance, sound_cuts, tail_sums
from gramian.reduction._result import Reduction
from gramian.systems import (
    Balancing,
    Solver,
    Spectrum,
    StateSpace,
    balancing,
    is_large_sparse,
    prefers_low_rank,
    resolvent,
    split,
)

# Balances a stable model, given the Schur form of its A, or None for the low-rank route.
Balancer = Callable[[StateSpace, Spectrum | None], Balancing]


def unweighted(g: StateSpace, schur: Spectrum | None) -> Balancing:
    return balancing(g, solver="low-rank") if schur is None else balancing(g, schur)


@dataclass(frozen=True)
class Parts:
    """A model split into a `stable` part, with its `balancing` and `schur` form, and an `unstable` part."""

    stable: StateSpace
    balancing: Balancing
    schur: Spectrum | None = None
    unstable: StateSpace | None = None

    @classmethod
    def of(cls, g: StateSpace, solver: Solver, balance: Balancer = unweighted) -> "Parts":
        """One Schur form serves the split and both Gramians. The low-rank route cannot split."""
        require_choice(solver, get_args(Solver), "solver")
        if solver == "low-rank" or (solver == "auto" and prefers_low_rank(g)):
            try:
                return cls(g, balance(g, None))
            except ConvergenceError:
                if solver == "low-rank" or is_large_sparse(g.A):
                    raise
        stable, unstable, schur, _ = split(g.dense() if solver == "dense" else g)
        return cls(stable, balance(stable, schur), schur, unstable if unstable.n_states else None)

    @property
    def unstable_order(self) -> int:
        return 0 if self.unstable is None else self.unstable.n_states

    def cut(self, order: int | None, tol: float | None, bounds: Array, *, round_up: bool = True) -> int:
        """How many balanced states to keep, where `bounds` has the error bound for each number of them."""
        cuts = sound_cuts(self.balancing.hsv[: self.balancing.minimal_order])
        if order is not None:
            return cut_for_order(cuts, order, self.unstable_order, round_up=round_up)
        return int(cuts[-1]) if tol is None else cut_for_tolerance(cuts, bounds, tol)

    def result(self, reduced: StateSpace, method: str, **facts: Any) -> Reduction[StateSpace]:
        """The reduced stable part with the unstable part added back."""
        return Reduction(
            reduced if self.unstable is None else reduced + self.unstable,
            method,
            hsv=self.balancing.hsv,
            low_rank=self.balancing.low_rank,
            unstable_order=self.unstable_order,
            **facts,
        )

    def loses_nothing(self, cut: int) -> bool:
        return cut == self.balancing.minimal_order and not self.balancing.low_rank


def truncation(
    g: StateSpace, order: int | None, *, tol: float | None = None, solver: Solver = "auto"
) -> Reduction[StateSpace]:
    """Square-root balanced truncation."""
    parts = Parts.of(g, solver)
    bounds = 2 * tail_sums(parts.balancing.hsv)
    cut = parts.cut(order, tol, bounds)
    reduced = parts.balancing.truncate(cut)
    return parts.result(
        reduced, "balanced", keeps_gain=parts.loses_nothing(cut), error_bound=float(bounds[cut])
    )


def singular_perturbation(
    g: StateSpace, order: int | None, *, tol: float | None = None, solver: Solver = "auto"
) -> Reduction[StateSpace]:
    """The balanced states that are dropped stay at their steady state, instead of zero."""
    parts = Parts.of(g, solver)
    bounds = 2 * tail_sums(parts.balancing.hsv)
    cut = parts.cut(order, tol, bounds)
    reduced = _residualize(parts.stable, *parts.balancing.projection(cut))
    return parts.result(reduced, "singular-perturbation", keeps_gain=True, error_bound=float(bounds[cut]))


def _residualize(g: StateSpace, left: Array, right: Array) -> StateSpace:
    """Singular perturbation without the dropped states, which are ill-determined or, at low rank, unknown.

    With q = 0, or 1 in discrete time, the Schur complement in qI - A is the inverse of the leading block of
    N = (qI - A)^-1. So project N, and invert.
    """
    q, order = float(g.is_discrete), right.shape[1]
    solved = resolvent(g.A, q, "steady state")(np.hstack([right, g.B]))
    projected, observed = left.conj().T @ solved, g.C @ solved
    complement = np.linalg.inv(projected[:, :order])
    b, c = complement @ projected[:, order:], observed[:, :order] @ complement
    d = g.D + observed[:, order:] - c @ projected[:, order:]
    return g.replace(A=q * np.eye(order) - complement, B=b, C=c, D=d, states=None)


def hankel_norm(
    g: StateSpace, order: int | None, *, tol: float | None = None, solver: Solver = "auto"
) -> Reduction[StateSpace]:
    """Glover's optimal Hankel-norm approximation, with the D that halves the bound of truncation."""
    parts = Parts.of(g, solver)
    hsv, minimal = parts.balancing.hsv, parts.balancing.minimal_order
    tails = tail_sums(hsv)
    bounds = tails + tails[minimal]  # the values at rounding level are truncated first, and so count twice
    cut = parts.cut(order, tol, bounds, round_up=False)  # within a group, a higher order gains nothing
    reduced = hankel_approximant(parts.balancing.truncate(minimal), hsv[:minimal], cut)
    return parts.result(
        reduced,
        "hankel-norm",
        keeps_gain=parts.loses_nothing(cut),
        error_bound=float(bounds[cut]),
        details={"hankel_error": float(hsv[cut]) if cut < len(hsv) else 0.0},
    )

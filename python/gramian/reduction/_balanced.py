"""The methods that work on the balanced stable part of a model, and keep the unstable part whole."""

from collections.abc import Callable
from typing import Any, NamedTuple, get_args

from gramian._common import Array, require_choice
from gramian.errors import ConvergenceError
from gramian.reduction._order import cut_for_order, cut_for_tolerance, sound_cuts, tail_sums
from gramian.reduction._result import Reduction
from gramian.systems import (
    Balancing,
    Solver,
    StateSpace,
    balance_stable_part,
    balancing,
    is_large_sparse,
    prefers_low_rank,
    split_unstable,
)

_SOLVERS = get_args(Solver)
# Balances a stable model, with low-rank Gramian factors or without.
Balancer = Callable[[StateSpace, bool], Balancing]


def unweighted(g: StateSpace, low_rank: bool) -> Balancing:
    return balancing(g, solver="low-rank" if low_rank else "dense")


class Parts(NamedTuple):
    """A model split into a `stable` part, with its `balancing`, and an `unstable` part."""

    stable: StateSpace
    balancing: Balancing
    unstable: StateSpace | None = None

    @classmethod
    def of(
        cls, g: StateSpace, solver: Solver, balance: Balancer = unweighted, triangular: bool = False
    ) -> "Parts":
        """The low-rank route cannot split."""
        require_choice(solver, _SOLVERS, "solver")
        if solver == "low-rank" or (solver == "auto" and prefers_low_rank(g)):
            try:
                return cls(g, balance(g, True))
            except ConvergenceError:
                if solver == "low-rank" or is_large_sparse(g.A):
                    raise
        g = g.dense() if solver == "dense" else g
        if balance is unweighted:  # one Schur form serves the split and both Gramians
            data, unstable = balance_stable_part(g, triangular)
            return cls(data.system, data, unstable)
        stable, unstable = split_unstable(g)
        return cls(stable, balance(stable, False), unstable if unstable.n_states else None)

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
    reduced = parts.balancing.reduce(cut)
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
    reduced = parts.balancing.reduce(cut, "singular-perturbation")
    return parts.result(reduced, "singular-perturbation", keeps_gain=True, error_bound=float(bounds[cut]))


def hankel_norm(
    g: StateSpace, order: int | None, *, tol: float | None = None, solver: Solver = "auto"
) -> Reduction[StateSpace]:
    """Glover's optimal Hankel-norm approximation, with the D that halves the bound of truncation."""
    parts = Parts.of(g, solver, triangular=True)  # Glover's formulas magnify any lack of balance
    hsv, minimal = parts.balancing.hsv, parts.balancing.minimal_order
    tails = tail_sums(hsv)
    bounds = tails + tails[minimal]  # the values at rounding level are truncated first, and so count twice
    cut = parts.cut(order, tol, bounds, round_up=False)  # within a group, a higher order gains nothing
    reduced = parts.balancing.reduce(cut, "hankel-norm")
    return parts.result(
        reduced,
        "hankel-norm",
        keeps_gain=parts.loses_nothing(cut),
        error_bound=float(bounds[cut]),
        details={"hankel_error": float(hsv[cut]) if cut < len(hsv) else 0.0},
    )

"""The methods that work on the balanced stable part of a model, and keep the unstable part whole."""

from typing import Any

from gramian.reduction._order import tail_sums
from gramian.reduction._parts import Parts, Request, Solver
from gramian.reduction._result import Reduction
from gramian.systems import StateSpace


def truncation(
    g: StateSpace,
    order: int | None,
    *,
    tol: float | None = None,
    solver: Solver = "auto",
    executor: Any = None,
) -> Reduction[StateSpace]:
    """Square-root balanced truncation."""
    parts = Parts.of(g, Request(order, tol, solver, executor))
    bounds = parts.truncation_bounds()
    cut = parts.cut(order, tol, bounds)
    reduced = parts.balancing.reduce(cut)
    return parts.result(
        reduced, "balanced", keeps_gain=parts.loses_nothing(cut), error_bound=float(bounds[cut])
    )


def singular_perturbation(
    g: StateSpace,
    order: int | None,
    *,
    tol: float | None = None,
    solver: Solver = "auto",
    executor: Any = None,
) -> Reduction[StateSpace]:
    """The balanced states that are dropped stay at their steady state, instead of zero."""
    parts = Parts.of(g, Request(order, tol, solver, executor, keeps_gain=True))
    bounds = parts.truncation_bounds()
    cut = parts.cut(order, tol, bounds)
    reduced = parts.balancing.reduce(cut, "singular-perturbation")
    if parts.sampling is not None:
        reduced = reduced.replace(D=reduced.D + parts.sampling.gain_error)
    return parts.result(reduced, "singular-perturbation", keeps_gain=True, error_bound=float(bounds[cut]))


def hankel_norm(
    g: StateSpace,
    order: int | None,
    *,
    tol: float | None = None,
    solver: Solver = "auto",
    executor: Any = None,
) -> Reduction[StateSpace]:
    """Glover's optimal Hankel-norm approximation, with the D that halves the bound of truncation."""
    parts = Parts.of(g, Request(order, tol, solver, executor, triangular=True))
    hsv, minimal = parts.balancing.hsv, parts.balancing.minimal_order
    tails = tail_sums(hsv)
    bounds = parts.bounds(tails + tails[minimal])  # the values at rounding level are truncated first
    cut = parts.cut(order, tol, bounds, round_up=False)  # within a group, a higher order gains nothing
    reduced = parts.balancing.reduce(cut, "hankel-norm")
    return parts.result(
        reduced,
        "hankel-norm",
        keeps_gain=parts.loses_nothing(cut),
        error_bound=float(bounds[cut]),
        details={"hankel_error": float(hsv[cut]) if cut < len(hsv) else 0.0},
    )

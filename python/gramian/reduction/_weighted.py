"""Balanced truncation that favours the frequencies which a weight passes."""

from dataclasses import replace
from typing import Any

import numpy as np

from gramian import linalg
from gramian._common import Array, as_matrix, compress
from gramian._core import core
from gramian.errors import NotApplicableError, ShapeError, SingularError
from gramian.linalg import low_rank_pair
from gramian.reduction._conditions import require_stable
from gramian.reduction._order import tail_sums
from gramian.reduction._parts import Parts, Request, Solver, unweighted
from gramian.reduction._result import Reduction
from gramian.systems import (
    Balancing,
    GramianFactors,
    StateSpace,
    as_dense,
    as_state_space,
    project,
    recognize,
)


def enns(
    g: StateSpace,
    order: int | None,
    *,
    tol: float | None = None,
    input_weight: Any = None,
    output_weight: Any = None,
    solver: Solver = "auto",
) -> Reduction[StateSpace]:
    """Balance the controllability of G's states in G Wi against their observability in Wo G."""
    before = _as_weight(input_weight, g, g.n_inputs, "input_weight")
    after = _as_weight(output_weight, g, g.n_outputs, "output_weight")
    for name, weight in ("input_weight", before), ("output_weight", after):
        require_stable(weight, name, "the method 'al-saggaf' takes an unstable weight")

    def balance(stable: StateSpace, low_rank: bool) -> Balancing:
        controllability = _controllability(stable * before, low_rank)[before.n_states :]
        observability = _controllability(stable.T * after.T, low_rank)[after.n_states :].conj()
        return Balancing.from_factors(stable, GramianFactors(controllability, observability, low_rank))

    parts = Parts.of(_promoted(g, before, after), Request(order, tol, solver, balance=balance))
    cut = parts.cut(order, tol, 2 * tail_sums(parts.balancing.hsv))
    return parts.result(parts.balancing.reduce(cut), "weighted", keeps_gain=False)


def _controllability(g: StateSpace, low_rank: bool) -> Array:
    """One factor, where `gramian_factors` would compute two."""
    if low_rank:
        model = g._differential  # a wide connection has brought algebraic states, which come last
        z = low_rank_pair(model.A, model.B, model.C[:0], model.E, g.is_discrete)[0]
        return z if g.E is None else z[: g.E.nnz]
    return linalg.lyapunov_factor(g.dense().A, g.B, discrete=g.is_discrete)


def al_saggaf(
    g: StateSpace,
    order: int | None,
    *,
    tol: float | None = None,
    input_weight: Any = None,
    output_weight: Any = None,
    solver: Solver = "auto",
) -> Reduction[StateSpace]:
    """Al-Saggaf and Franklin's method: Gr equals G at the poles of W, and (G - Gr) W has a bound.

    With A X - X Aw + B Cw = 0, G W is (A, -X Bw, C) plus a term with the poles of W. Gr is chosen to have the
    same such term, which leaves (G - Gr) W as the error of a plain balanced truncation.
    """
    if (input_weight is None) == (output_weight is None):
        raise NotApplicableError("the method 'al-saggaf' needs one weight: input_weight or output_weight")
    dual = input_weight is None
    if dual:
        g, weight = g.T, _as_weight(output_weight, g, g.n_outputs, "output_weight").T
    else:
        weight = _as_weight(input_weight, g, g.n_inputs, "input_weight")
    _require_one_state_per_channel(weight)

    def balance(stable: StateSpace, low_rank: bool) -> Balancing:
        forced = stable.replace(B=_forced_states(stable, weight, low_rank) @ weight.B, D=None)
        return unweighted(forced, low_rank)

    parts = Parts.of(_promoted(g, weight), Request(order, tol, solver, balance=balance))
    bounds = 2 * tail_sums(parts.balancing.hsv)
    cut = parts.cut(order, tol, bounds)
    left, right = parts.balancing.projection(cut)
    stable, x = parts.stable, _forced_states(parts.stable, weight, parts.balancing.low_rank)
    dropped = (x - right @ (left.conj().T @ x)) @ np.linalg.inv(weight.C)
    corrected = stable.replace(B=stable.B + stable.A @ dropped, D=stable.D + stable.C @ dropped)
    reduced = project(corrected, left, right)
    integrates = np.array_equal(weight.A, g.is_discrete * np.eye(weight.n_states))
    result = parts.result(
        reduced, "al-saggaf", keeps_gain=integrates, weighted_error_bound=float(bounds[cut])
    )
    return replace(result, system=result.system.T) if dual else result


def _as_weight(weight: Any, g: StateSpace, channels: int, name: str) -> StateSpace:
    """`weight` as a model for so many channels; a single transfer function or number serves each of them."""
    if recognize(weight) is None:
        gain = as_matrix(np.atleast_2d(1.0 if weight is None else weight), name)
        weight = StateSpace([], [], [], gain, g.dt)
    weight = as_dense(as_state_space(weight).dense(), "a weight")
    if weight.dt != g.dt:
        raise ValueError(f"{name} must have the model's sampling time, dt = {g.dt}, but has dt = {weight.dt}")
    if weight.shape == (1, 1):
        a, b, c, d = (np.kron(np.eye(channels), part) for part in (weight.A, weight.B, weight.C, weight.D))
        return StateSpace(a, b, c, d, g.dt)
    side, found = ("outputs", weight.n_outputs) if name == "input_weight" else ("inputs", weight.n_inputs)
    if found != channels:
        raise ShapeError(f"{name} must have {channels} {side} to fit the model, but has {found}")
    return weight


def _promoted(g: StateSpace, *weights: StateSpace) -> StateSpace:
    """g as a complex model if a weight is one, so that its Schur form and both factors share a dtype."""
    return g.replace(B=g.B.astype(complex)) if any(np.iscomplexobj(w.B) for w in weights) else g


def _require_one_state_per_channel(weight: StateSpace) -> None:
    if (
        weight.D.any()
        or weight.n_states != weight.n_outputs
        or linalg.matrix_rank(weight.C) < weight.n_states
    ):
        raise NotApplicableError(
            "the method 'al-saggaf' needs a strictly proper weight with one independent state for each "
            "channel of the model; the method 'weighted' takes any stable weight"
        )


def _forced_states(g: StateSpace, weight: StateSpace, low_rank: bool) -> Array:
    """X of A X - X Aw + B Cw = 0: the states of g follow X xw while the weight runs freely."""
    forcing = -g.B @ weight.C
    if g.n_states == 0:
        return forcing
    try:
        if low_rank:
            return _sparse_sylvester(g.A, weight.A, forcing)
        return linalg.solve_sylvester(g.dense().A, -weight.A, forcing)
    except SingularError as error:
        raise NotApplicableError(f"the model and the weight must not share a pole: {error}") from None


def _sparse_sylvester(a: Any, small: Array, q: Array) -> Array:
    """X of A X - X S = Q for a sparse A and a small S, by one shifted solve for each column."""
    t, z = linalg.schur(small, "complex")
    rows, y = compress(a, "A", complex), q @ z
    for j in range(len(t)):
        y[:, [j]] = core.shifted_solve(rows, -t[j, j], y[:, [j]] + y[:, :j] @ t[:j, [j]])
    x = y @ z.conj().T
    return x if np.iscomplexobj(q) else x.real

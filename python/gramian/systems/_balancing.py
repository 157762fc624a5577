"""Square-root balancing: Hankel singular values, and projections onto the leading balanced states."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from gramian._common import Array, require_choice, table, warn
from gramian._core import core
from gramian.errors import ConvergenceError
from gramian.systems._convert import as_dense, as_state_space
from gramian.systems._gramians import GramianFactors, Solver, in_states_of, outgrows_adi, solve_gramians
from gramian.systems._split import as_split
from gramian.systems._state_matrix import is_large_sparse
from gramian.systems._state_space import StateSpace
from gramian.systems._surrogate import stand_in

Form: TypeAlias = Literal["balanced", "input-normal", "output-normal"]

# In each form Wc = S^(2k) and Wo = S^(2 - 2k), where S = diag(hsv).
_EXPONENTS = {"balanced": 0.5, "input-normal": 0.0, "output-normal": 1.0}


def _all_values(values: Array, factors: GramianFactors) -> Array:
    """One value per state or, from low-rank factors, as many as they resolve."""
    n = len(factors.controllability)
    return values[:n] if factors.low_rank or len(values) >= n else np.pad(values, (0, n - len(values)))


def _balance(g: StateSpace, factors: GramianFactors, vectors: bool) -> tuple[Array, Array, Array]:
    zc, zo = factors
    return core.balance(zc if g.E is None else g.E @ zc, zo, vectors)


class Balancing(NamedTuple):
    """The SVD Zo^H E Zc = U diag(hsv) V^H for a system, from which it is reduced to any order.

    U and V have a column for each value that is more than rounding error.
    """

    system: StateSpace
    factors: GramianFactors
    u: Array
    hsv: Array
    v: Array

    @classmethod
    def from_factors(cls, system: StateSpace, factors: GramianFactors, svd: Any = None) -> "Balancing":
        """The factors need not be those of the system's own Gramians: they may be weighted."""
        u, values, v = svd or _balance(system, factors, True)
        return cls(system, factors, u, _all_values(values, factors), v)

    @property
    def low_rank(self) -> bool:
        return self.factors.low_rank

    @property
    def minimal_order(self) -> int:
        return self.u.shape[1]

    def projection(self, order: int, form: Form = "balanced") -> tuple[Array, Array]:
        """(W, V), both (n, order), with W^H E V = I: x = V x_r and x_r = W^H E x. Up to `minimal_order`."""
        return core.balanced_states(self._for_core(), order, _EXPONENTS[form])

    def reduce(self, order: int, method: str = "balanced") -> StateSpace:
        """The model of this order by "balanced", "singular-perturbation" or "hankel-norm"."""
        return self.system._with_matrices(
            core.reduce_balanced(self.system._model, self._for_core(), order, method)
        )

    def _for_core(self) -> tuple[Array, Array, Array, Array, Array]:
        return self.factors.controllability, self.factors.observability, self.u, self.hsv, self.v


def project(g: StateSpace, left: Array, right: Array) -> StateSpace:
    """(W^H A V, W^H B, C V, D), with the sampling time and the channel names of ``g``."""
    restrict = left.conj().T
    return g.replace(A=restrict @ (g.A @ right), B=restrict @ g.B, C=g.C @ right, D=g.D, E=None, states=None)


def balancing(g: StateSpace, **options: Any) -> Balancing:
    """The balancing of a stable ``g``. The options are those of `gramian_factors`."""
    return Balancing.from_factors(*solve_gramians(g, **options))


def balance_stable_part(g: StateSpace, triangular: bool = False) -> tuple[Balancing, StateSpace | None]:
    """The balancing of the stable part, and the unstable part if there is one, from one Schur form.

    A ``triangular`` stable part is in that form. Its projections are balanced to the last digits even if
    it is stiff, since the Gramians then belong to its very entries.
    """
    if g.E is not None:
        g = as_dense(g, "splitting off unstable poles")
    parts, factors, svd = core.balance_stable_part(g._dense_model("splitting off unstable poles"), triangular)
    if parts is None:
        stable, unstable = g, None
    elif len(parts[1][0]) == 0:
        stable, unstable = g._with_matrices(parts[0]), None
    else:
        stable, unstable = as_split(g, *parts)
    return Balancing.from_factors(stable, GramianFactors(*factors), svd), unstable


def hankel_singular_values(
    g: Any, *, horizon: float | None = None, solver: Solver = "auto", tol: float | None = None
) -> Array:
    """The square roots of the eigenvalues of Wc Wo, largest first.

    They are computed as the singular values of Zo^H Zc (Laub, Heath, Paige and Ward 1987), so they are real
    and not negative, and are resolved down to eps times the largest, not just to sqrt(eps). The dense solver
    gives one per state, of which those below that level may be zero, and the low-rank solver the leading
    ones. The options, errors and cost are those of `gramian_factors`. If the Gramians of a large model
    are far from low rank, "auto" estimates the values from samples of the response, and warns of that.

    Examples
    --------
    >>> gm.hankel_singular_values(gm.TransferMatrix([1, 15, 50], [1, 5, 33, 79, 50])).round(4)
    array([0.5763, 0.1475, 0.0904, 0.0192])
    """
    system = as_state_space(g)
    can_estimate = solver == "auto" and tol is None and is_large_sparse(system.A)
    try:
        used, factors = solve_gramians(
            system, horizon, solver, tol, brief=can_estimate and outgrows_adi(system)
        )
    except ConvergenceError:
        if not can_estimate:
            raise
        used, factors = solve_gramians(stand_in(system, "the Hankel singular values"))
    return _all_values(_balance(used, factors, False)[1], factors)


@dataclass(frozen=True, eq=False, repr=False)
class BalancedRealization:
    """A ``system`` in balanced states z, where x = ``transform`` z and z = ``inverse`` x.

    ``hsv`` holds the Hankel singular values, and ``low_rank`` says whether they rest on low-rank factors.
    """

    system: StateSpace
    hsv: Array
    transform: Array
    inverse: Array
    form: Form
    low_rank: bool

    def __repr__(self) -> str:
        leading = ", ".join([f"{value:.4g}" for value in self.hsv[:5]] + ["..."] * (len(self.hsv) > 5))
        rows = [
            ("form", self.form),
            ("states", f"{self.system.n_states} of {len(self.transform)}"),
            ("Hankel singular values", leading),
            ("low-rank factors", self.low_rank),
        ]
        return table(rows, title="Balanced realization")


def balance(
    g: Any, form: Form = "balanced", *, horizon: float | None = None, solver: Solver = "auto"
) -> BalancedRealization:
    """``g`` in the states that make both Gramians diagonal, by the square-root method.

    With S = diag(hsv), ``form`` "balanced" gives Wc = Wo = S, "input-normal" Wc = I and Wo = S^2, and
    "output-normal" Wc = S^2 and Wo = I. States whose Hankel singular value is zero to rounding cannot be
    balanced; they are dropped, with a warning. The options and errors are those of `gramian_factors`.

    Examples
    --------
    >>> balanced = gm.balance(gm.TransferMatrix([1, 3], [1, 3, 2]))
    >>> np.allclose(gm.gramians(balanced.system), np.diag(balanced.hsv))
    True
    """
    require_choice(form, _EXPONENTS, "form")
    system = as_state_space(g)
    data = balancing(system, horizon=horizon, solver=solver)
    order = data.minimal_order
    if order < data.system.n_states and not data.low_rank:
        warn(f"the model is not minimal to working precision: {order} of {system.n_states} states are kept")
    left, right = data.projection(order, form)
    balanced = project(data.system, left, right)
    if data.system.E is not None:
        left = data.system.E.conj().T @ left
    elif data.system.n_states < system.n_states:
        right, left = in_states_of(system, right, left)
    return BalancedRealization(balanced, data.hsv, right, left.conj().T, form, data.low_rank)

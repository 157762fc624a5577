"""Gramians and their factors, and the choice between the dense and the low-rank solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from gramian import linalg
from gramian._common import Array, require_choice, require_no_overflow, table
from gramian._core import core
from gramian.errors import ConvergenceError, NotApplicableError, SingularError
from gramian.linalg import DEFAULT_TOLERANCE, low_rank_pair
from gramian.systems._convert import as_dense, as_state_space
from gramian.systems._state_matrix import dense_matrix, is_large_sparse, suits_sparse_methods
from gramian.systems._state_space import StateSpace
from gramian.systems._steady_state import steady_states

Solver: TypeAlias = Literal["auto", "dense", "low-rank"]

_COLUMNS_PER_CHANNEL = 40  # that an ADI factor has at the least
_BRIEF_STEPS, _BRIEF_BYTES = 150, 2**28  # after which another route is quicker than ADI
_UNEXPLAINED_GAIN = 1e-6  # by a pessimistic estimate
_TIGHTEST_TOLERANCE = 1e-18


class Gramians(NamedTuple):
    """The controllability Gramian Wc and the observability Gramian Wo."""

    controllability: Array
    observability: Array

    def __repr__(self) -> str:
        rows = [(name, len(w), w.trace().real) for name, w in zip(self._fields, self, strict=True)]
        return table(rows, ["", "states", "trace"], title="Gramians")


@dataclass(frozen=True, eq=False, repr=False)
class GramianFactors:
    """Zc and Zo with Wc = Zc Zc^H and Wo = Zo Zo^H; unpacks as that pair.

    ``low_rank`` says that they are thin approximations, from the ADI iteration.
    """

    controllability: Array
    observability: Array
    low_rank: bool = False

    def __iter__(self) -> Iterator[Array]:
        return iter((self.controllability, self.observability))

    def __repr__(self) -> str:
        rows = [(name, *getattr(self, name).shape) for name in Gramians._fields]
        title = "Low-rank Gramian factors" if self.low_rank else "Gramian factors"
        return table(rows, ["", "states", "columns"], title=title)


def prefers_low_rank(g: StateSpace) -> bool:
    """Whether the Gramians of ``g`` are by default found by low-rank ADI, with no Schur form."""
    is_narrow = _COLUMNS_PER_CHANNEL * (g.n_inputs + g.n_outputs) < g.n_states
    return is_large_sparse(g.A) or (suits_sparse_methods(g.A) and is_narrow)


def outgrows_adi(g: StateSpace) -> bool:
    """Whether factors that are not thin would take gigabytes."""
    return g.n_states > 50_000


def dense_factors(g: StateSpace) -> GramianFactors:
    """Hammarling's factors of both Gramians, from one Schur form of A."""
    return GramianFactors(*core.gramian_factors(g._dense_model("dense Gramians")))


def _residual_tolerance(g: StateSpace, brief: bool) -> float:
    """The ADI tolerance at which even the slowest modes count, however faintly B and C touch them.

    Residuals of relative size tol leave about tol |B| |C| |A^-1| of the gain unexplained. One sparse solve
    gives the gain and, from a random vector, an estimate of |A^-1|.
    """
    probe = np.random.default_rng(0).standard_normal(g.n_states)
    try:
        solved = steady_states(g, np.column_stack([probe, g.B]), "Gramians")
    except SingularError as error:  # ADI will find out in the end, if that pole matters
        if brief:
            raise ConvergenceError(str(error)) from None
        return DEFAULT_TOLERANCE
    norm = np.linalg.norm
    with np.errstate(all="ignore"):
        tol = _UNEXPLAINED_GAIN * norm(g.C @ solved[:, 1:]) / (norm(g.B) * norm(g.C) * norm(solved[:, 0]))
    return float(max(tol, _TIGHTEST_TOLERANCE)) if tol < DEFAULT_TOLERANCE else DEFAULT_TOLERANCE


def _low_rank_factors(g: StateSpace, tol: float | None, brief: bool) -> GramianFactors:
    tol = _residual_tolerance(g, brief) if tol is None else tol
    most = max(min(_BRIEF_STEPS * max(g.shape), _BRIEF_BYTES // (8 * g.n_states)), 1) if brief else None
    return GramianFactors(*low_rank_pair(g.A, g.B, g.C, g.E, g.is_discrete, tol, max_columns=most), True)


def solve_gramians(
    g: StateSpace,
    horizon: float | None = None,
    solver: Solver = "auto",
    tol: float | None = None,
    brief: bool = False,
) -> tuple[StateSpace, GramianFactors]:
    """A realization of ``g`` and its factors. With an E, the observability factor is E^H times the second."""
    require_choice(solver, get_args(Solver), "solver")
    if horizon is not None:
        if solver == "low-rank":
            raise NotApplicableError("the low-rank solver has no finite horizon")
        g = as_dense(g, "a finite horizon")
        return g, _finite_horizon_factors(g, horizon)
    if solver == "low-rank" or (solver == "auto" and prefers_low_rank(g)):
        try:
            return g._differential, _low_rank_factors(g._differential, tol, brief)
        except ConvergenceError:
            if solver == "low-rank" or is_large_sparse(g.A):
                raise
    model = as_dense(g.dense(), "dense Gramians")
    return model, dense_factors(model)


def gramian_factors(
    g: Any, *, horizon: float | None = None, solver: Solver = "auto", tol: float | None = None
) -> GramianFactors:
    """Factors Zc and Zo of the two `gramians`, computed directly and never by factoring a Gramian.

    Parameters
    ----------
    g : system
    horizon : float, optional
        The time, or in discrete time the number of steps, at which the Gramians end. ``g`` may be unstable.
    solver : "auto", "dense" or "low-rank"
        "dense" is Hammarling's method, with one Schur form for both factors: O(n^3) time, O(n^2) memory.
        "low-rank" is the ADI iteration, with one sparse factorisation per shift for both. "auto" takes it
        for a sparse A of more than 1000 states. Up to 2000, many channels or a stall turn it to "dense".
    tol : float, optional
        The relative residual at which ADI stops: by default 1e-12, or less where slow modes need it.

    Raises
    ------
    UnstableError
        Naming the unstable poles.
    ConvergenceError
        If ADI stalls, as it does on an unstable A.

    Examples
    --------
    >>> zc, zo = gm.gramian_factors(gm.StateSpace(-2, 6, 1))
    >>> zc @ zc.T
    array([[9.]])
    """
    system = as_state_space(g)
    used, factors = solve_gramians(system, horizon, solver, tol)
    zc, zo = factors
    if used.E is not None:
        zo = used.E.conj().T @ zo
    elif used.n_states < system.n_states:
        zc, zo = in_states_of(system, zc, zo)
    return GramianFactors(zc, zo, factors.low_rank)


def in_states_of(g: StateSpace, right: Array, left: Array) -> tuple[Array, Array]:
    """Columns of states, and columns that measure states, from the explicit form back to ``g``."""
    _, states, _, coordinates = g.dense()._explicit("Gramians")
    return (
        (right, left)
        if states is None or coordinates is None
        else (states @ right, coordinates.conj().T @ left)
    )


def _finite_horizon_factors(g: StateSpace, horizon: float) -> GramianFactors:
    return GramianFactors(
        linalg.finite_horizon_factor(g.A, g.B, horizon, discrete=g.is_discrete),
        linalg.finite_horizon_factor(g.A.conj().T, g.C.conj().T, horizon, discrete=g.is_discrete),
    )


def _square(factor: Array) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        return require_no_overflow(factor @ factor.conj().T, "a Gramian")


def gramians(g: Any, *, horizon: float | None = None) -> Gramians:
    """The controllability and observability Gramians (Wc, Wo) of a stable system.

    ::

        A Wc + Wc A^H + B B^H = 0        A^H Wo + Wo A + C^H C = 0         continuous time
        A Wc A^H - Wc + B B^H = 0        A^H Wo A - Wo + C^H C = 0         discrete time

    With a ``horizon`` (a time, or a number of steps in discrete time) the defining integrals or sums end
    there, and ``g`` may be unstable. Both are formed from `gramian_factors`, so they are semidefinite to
    rounding. For a large sparse model, whose Gramians would be dense, ask for the factors.

    With an E they are those of the state x, as if the model were solved for x'::

        A Wc E^H + E Wc A^H + B B^H = 0        Wo = E^H Q E, where A^H Q E + E^H Q A + C^H C = 0

    Raises
    ------
    UnstableError
        Naming the unstable poles.

    Examples
    --------
    >>> wc, wo = gm.gramians(gm.StateSpace(-1, 2, 1))
    >>> wc, wo
    (array([[2.]]), array([[0.5]]))
    """
    system = as_state_space(g)
    dense_matrix(system.A, "full Gramians (gramian_factors gives low-rank factors)")
    return Gramians(*map(_square, gramian_factors(system.dense(), horizon=horizon)))

"""Gramians and their factors, and the choice between the dense and the low-rank solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from gramian import linalg
from gramian._common import Array, compress, require_choice, require_no_overflow, table
from gramian._core import core
from gramian.errors import ConvergenceError, NotApplicableError, SingularError
from gramian.linalg import DEFAULT_TOLERANCE, low_rank_pair
from gramian.systems._convert import as_dense, as_state_space
from gramian.systems._state_matrix import is_large_sparse
from gramian.systems._state_space import StateSpace

Solver: TypeAlias = Literal["auto", "dense", "low-rank"]

# Up to here a Schur form is quick, gives every Hankel singular value, and does not mind light damping.
_MOST_STATES_FOR_SCHUR = 1000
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
    return g.is_sparse and g.n_states > _MOST_STATES_FOR_SCHUR


def dense_factors(g: StateSpace) -> GramianFactors:
    """Hammarling's factors of both Gramians, from one Schur form of A."""
    return GramianFactors(*core.gramian_factors(g._dense_model("dense Gramians")))


def _residual_tolerance(g: StateSpace) -> float:
    """The ADI tolerance at which even the slowest modes count, however faintly B and C touch them.

    Residuals of relative size tol leave about tol |B| |C| |A^-1| of the gain unexplained. One sparse solve
    gives the gain and, from a random vector, an estimate of |A^-1|.
    """
    probe = np.random.default_rng(0).standard_normal(g.n_states)
    rows = compress(g.A, "A", g.B.dtype)
    try:
        solved = core.shifted_solve(rows, -float(g.is_discrete), np.column_stack([probe, g.B]))
    except SingularError:  # ADI will say so, if that pole matters
        return DEFAULT_TOLERANCE
    norm = np.linalg.norm
    with np.errstate(all="ignore"):
        tol = _UNEXPLAINED_GAIN * norm(g.C @ solved[:, 1:]) / (norm(g.B) * norm(g.C) * norm(solved[:, 0]))
    return float(max(tol, _TIGHTEST_TOLERANCE)) if tol < DEFAULT_TOLERANCE else DEFAULT_TOLERANCE


def _low_rank_factors(g: StateSpace, tol: float | None) -> GramianFactors:
    tol = _residual_tolerance(g) if tol is None else tol
    return GramianFactors(*low_rank_pair(g.A, g.B, g.C, discrete=g.is_discrete, tol=tol), low_rank=True)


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
        for a sparse A of more than 1000 states and, up to 2000, turns to "dense" if it stalls.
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
    require_choice(solver, get_args(Solver), "solver")
    system = as_state_space(g)
    if horizon is not None:
        if solver == "low-rank":
            raise NotApplicableError("the low-rank solver has no finite horizon")
        return _finite_horizon_factors(as_dense(system, "a finite horizon"), horizon)
    if solver == "dense":
        return dense_factors(system.dense())
    if solver == "low-rank" or prefers_low_rank(system):
        try:
            return _low_rank_factors(system, tol)
        except ConvergenceError:
            if solver == "low-rank" or is_large_sparse(system.A):
                raise
    return dense_factors(system)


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
    system = as_dense(g, "full Gramians (gramian_factors gives low-rank factors)")
    return Gramians(*map(_square, gramian_factors(system, horizon=horizon)))

"""System norms."""

from typing import Any, Literal

import numpy as np

from gramian._common import require_choice, require_no_overflow, warn
from gramian.errors import ConvergenceError
from gramian.systems._balancing import hankel_singular_values
from gramian.systems._convert import as_dense, as_system
from gramian.systems._gramians import outgrows_adi, prefers_low_rank, solve_gramians
from gramian.systems._peak_gain import peak_gain
from gramian.systems._state_matrix import is_large_sparse
from gramian.systems._state_space import StateSpace
from gramian.systems._surrogate import stand_in

_ELIMINATION_ERROR = 1e-10  # of the gain: a D this small is what rounding left of the algebraic equations


def _h2_norm(g: Any) -> float:
    # A delay moves an entry's energy in time but keeps it.
    given = as_system(g)
    system = given._without_delays()._any_realization()
    if isinstance(given, StateSpace) and given.E is not None and system.D.any() and not system.is_discrete:
        scale = hankel_singular_values(system).max(initial=0)
        system = system.replace(D=system.D * (abs(system.D) > _ELIMINATION_ERROR * scale))
    # Without outputs the other factor costs nothing, but ADI needs them to judge its accuracy.
    try:
        if prefers_low_rank(system):
            system, (factor, _) = solve_gramians(system, brief=outgrows_adi(system))
        else:
            system = system if system.E is None else as_dense(system, "the H2 norm")
            factor = solve_gramians(system[:0, :], solver="dense")[1].controllability
    except ConvergenceError:
        if not is_large_sparse(system.A):
            raise
        return _h2_norm(stand_in(system, "the H2 norm"))
    if system.D.any() and not system.is_discrete:
        return np.inf
    with np.errstate(over="ignore", invalid="ignore"):
        response = np.hstack([system.C @ factor, system.D])
        largest = abs(response).max(initial=0) or 1.0
        return float(require_no_overflow(largest * np.linalg.norm(response / largest), "the H2 norm"))


def norm(g: Any, kind: Literal["h2", "hinf", "linf", "hankel"] = "h2", *, tol: float = 1e-10) -> float:
    """A norm of the system ``g``.

    Parameters
    ----------
    kind : "h2", "hinf", "linf" or "hankel"
        "h2" is the root of the energy of the impulse response, |C Zc|_F; it is infinite for a continuous
        system with feedthrough. "hinf" is the peak of the largest singular value over frequency, by level
        sets (see `peak_gain`), and "linf" is the same for a system that may be unstable. "hankel" is the
        largest Hankel singular value. For a large sparse model "hinf" and "linf" are estimates, and so are
        the others if its Gramians are far from low rank; a `GramianWarning` says so.
    tol : float
        The relative accuracy of "hinf" and "linf".

    Raises
    ------
    UnstableError
        Naming the unstable poles.

    Examples
    --------
    >>> lag = gm.TransferMatrix([4], [2, 1])
    >>> [round(gm.norm(lag, kind), 10) for kind in ("h2", "hinf", "hankel")]
    [2.0, 4.0, 2.0]
    """
    require_choice(kind, ("h2", "hinf", "linf", "hankel"), "kind")
    if kind == "h2":
        return _h2_norm(g)
    if kind == "hankel":
        return float(hankel_singular_values(as_system(g)._any_realization()).max(initial=0))
    peak = peak_gain(g, tol=tol, stable=kind == "hinf")
    if peak.is_estimate:
        warn(
            f"the peak gain of this large model is an estimate: it is reached at the frequency "
            f"{peak.frequency:.6g}, but a narrow peak that is higher could have been missed"
        )
    return peak.gain

"""What the methods ask of a model."""

import numpy as np

from gramian.errors import NotApplicableError, UnstableError
from gramian.systems import StateSpace, TransferMatrix, is_large_sparse, list_poles


def is_large(g: StateSpace | TransferMatrix) -> bool:
    """Whether g is too large to be made dense, so that only its leading poles are known."""
    return isinstance(g, StateSpace) and is_large_sparse(g.A)


def worst_poles(g: StateSpace | TransferMatrix, most: int) -> str:
    """The poles of g as text, the least stable first."""
    poles = g.poles(most) if isinstance(g, StateSpace) and is_large(g) else g.poles()
    return list_poles(poles[np.argsort(-abs(poles) if g.is_discrete else -poles.real)][:most])


def require_stable(g: StateSpace | TransferMatrix, name: str, advice: str) -> None:
    if not g.is_stable():
        raise UnstableError(f"{name} must be stable, but its leading poles are {worst_poles(g, 3)}; {advice}")


def require_real(g: StateSpace | TransferMatrix, method: str) -> None:
    if not g._is_real:
        raise NotApplicableError(f"the method {method!r} needs a model with real coefficients")

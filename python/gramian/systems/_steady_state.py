"""What rests on one factorisation of A at the steady state: q = 0, or 1 in discrete time."""

from typing import Any

from gramian._common import Array
from gramian._core import core
from gramian.systems._state_space import StateSpace


def steady_states(g: StateSpace, forcing: Array, purpose: str) -> Array:
    """(q E - A)^-1 forcing. An integrator raises an error that names the ``purpose``."""
    model: Any = (g._model[0], forcing, g.C[:0], forcing[:0], *g._model[4:])
    return core.steady_states(model, purpose)


def pade_approximant(g: StateSpace, order: int) -> StateSpace:
    """The model that matches the most moments. It has fewer states if those already match all."""
    return g._with_matrices(core.pade(g._any_realization()._model, order))

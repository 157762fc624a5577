"""The additive split of a system into parts with different poles."""

from typing import Any, NamedTuple

import numpy as np

from gramian._common import Array, table, warn
from gramian._core import core
from gramian.systems._convert import as_dense, as_state_space
from gramian.systems._state_space import StateSpace

_DOUBTFUL_COUPLING = 1e10


class StableSplit(NamedTuple):
    """G = ``stable`` + ``unstable``. The stable part has the feedthrough D."""

    stable: StateSpace
    unstable: StateSpace

    def __repr__(self) -> str:
        rows = [(name, part.n_states) for name, part in zip(self._fields, self, strict=True)]
        return table(rows, ["part", "states"], title="Stable and unstable parts")


def separate(g: StateSpace, poles: Array, marked: Array) -> tuple[StateSpace, StateSpace, float]:
    """G = first + second, where the first has D and the ``marked`` ones of all ``poles``.

    The number is about the factor by which separating them has magnified rounding errors.
    """
    first, second, coupling = core.separate(g._model, poles.tolist(), marked.tolist())
    return g._with_matrices(first), g._with_matrices(second), coupling


def as_split(g: StateSpace, stable: Any, unstable: Any, coupling: float) -> StableSplit:
    """The parts that the core has found. One that is all of ``g`` keeps its states and their names."""
    if coupling > _DOUBTFUL_COUPLING:
        warn(
            "the stable and unstable poles are hard to separate: "
            f"the two parts may have lost {np.log10(coupling):.0f} digits"
        )
    if len(unstable[0]) == 0:
        return StableSplit(g, g._with_matrices(unstable))
    if len(stable[0]) == 0:
        return StableSplit(g._with_matrices(stable), g.replace(D=0 * g.D))
    return StableSplit(g._with_matrices(stable), g._with_matrices(unstable))


def split_unstable(g: Any, *, margin: float = 0.0) -> StableSplit:
    """G = stable + unstable, where integrators and other poles on the boundary count as unstable.

    So do poles within ``margin`` of the boundary. The method is an ordered Schur form and one Sylvester
    equation, O(n^3). A stable ``g`` comes back as it is, beside a part with no states.

    Examples
    --------
    >>> stable, unstable = gm.split_unstable(gm.TransferMatrix([1], [1, 1, 0]))
    >>> stable.poles(), unstable.poles()
    (array([-1.+0.j]), array([0.+0.j]))
    """
    if not margin >= 0:
        raise ValueError(f"margin must not be negative, but is {margin!r}")
    system = as_state_space(g)
    dense = as_dense(system, "splitting off unstable poles")
    return as_split(system, *core.separate_stable(dense._model, margin))

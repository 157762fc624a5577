"""The additive split of a system into parts with different poles."""

from typing import Any, NamedTuple

import numpy as np

from gramian._common import Array, table, warn
from gramian._core import core
from gramian.errors import ConvergenceError
from gramian.systems._convert import as_dense, as_state_space
from gramian.systems._descriptor import coupled
from gramian.systems._spectrum import MOST_UNSTABLE_POLES, Survey, leading, survey
from gramian.systems._state_matrix import is_large_sparse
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


class Deflation(NamedTuple):
    """G = ``rest`` + ``unstable``. The rest keeps A and E, and its B and C miss the unstable poles."""

    rest: StateSpace
    unstable: StateSpace | None = None
    slowest: float = 0.0
    """Beside an integrator, about the least rate of the rest."""
    bases: tuple[Array, ...] = ()
    """V and W of the unstable poles, with W^H E V = I."""


def deflate_unstable(g: StateSpace, *, thorough: bool) -> Deflation:
    """By sparse methods. Unless it is ``thorough``, it may miss poles among many lightly damped ones."""
    found = survey(g._sparse_model, thorough=thorough)
    if np.count_nonzero(~found.stable) > MOST_UNSTABLE_POLES:
        raise ConvergenceError(
            f"more than {MOST_UNSTABLE_POLES} poles are unstable or undamped, too many to split off a sparse "
            "model; add damping, or pass g.dense()"
        )
    if thorough and not found.is_complete:
        raise ConvergenceError("too many poles lie near the stability boundary to find the unstable ones")
    return _deflate(g, found, np.flatnonzero(~found.stable))


def _deflate(g: StateSpace, found: Survey, which: Array) -> Deflation:
    if not which.size:
        return Deflation(g)
    poles, verdicts = found.poles[which].tolist(), found.verdicts[which].tolist()
    part, b, c, right, left, slowest = core.deflate_poles(g._sparse_model, poles, verdicts)
    return Deflation(g.replace(B=b, C=c), g._with_matrices(part), slowest, (right, left))


def leading_part(g: StateSpace, count: int) -> StateSpace | None:
    """The part of a sparse model that has its leading poles: up to ``count``, but no half of a pair."""
    found = survey(g._sparse_model, thorough=False, slow=count + 2)
    order = leading(found.poles, found.stable, g.is_discrete)[: count + 1]
    speeds = abs(found.poles[order] - g.is_discrete)
    is_tied = np.isclose(speeds, speeds[-1], rtol=1e-3, atol=0) & (len(order) > count)
    return _deflate(g, found, order[~is_tied]).unstable


def _split_sparse(g: StateSpace) -> StableSplit:
    """The stable part keeps the states of ``g``. A term of low rank moves its unstable poles away."""
    rest, unstable, _, bases = deflate_unstable(g._differential, thorough=True)
    if unstable is None:
        return StableSplit(g, g.replace(A=[], B=g.B[:0], C=g.C[:, :0], D=0 * g.D, E=None))
    right, left = bases if g.E is None else (g.E @ bases[0], g.E.conj().T @ bases[1])
    target = 0.0 if g.is_discrete else -core.fastest_rate(g._model)
    move = target * np.eye(unstable.n_states) - unstable.A
    return StableSplit(rest.replace(**coupled([rest], right @ move, left.conj().T, rest.B, rest.C)), unstable)


def split_unstable(g: Any, *, margin: float = 0.0) -> StableSplit:
    """G = stable + unstable, where integrators and other poles on the boundary count as unstable.

    So do poles within ``margin`` of the boundary. The method is an ordered Schur form and one Sylvester
    equation, O(n^3). A stable ``g`` comes back as it is, beside a part with no states.

    A large sparse model may have up to 100 unstable poles, and takes no ``margin``. Its stable part stays
    sparse, and is not minimal.

    Examples
    --------
    >>> stable, unstable = gm.split_unstable(gm.TransferMatrix([1], [1, 1, 0]))
    >>> stable.poles(), unstable.poles()
    (array([-1.+0.j]), array([0.+0.j]))
    """
    if not margin >= 0:
        raise ValueError(f"margin must not be negative, but is {margin!r}")
    system = as_state_space(g)
    if is_large_sparse(system.A) and not margin:
        return _split_sparse(system)
    dense = as_dense(system, "splitting off poles within a margin")
    return as_split(system if system.E is None else dense, *core.separate_stable(dense._model, margin))

"""Which inputs to manipulate, when there are more than are needed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import EPS, Array, as_count, is_system, table, warn
from gramian.errors import NotApplicableError, SingularError
from gramian.linalg import eig, svdvals
from gramian.structure._gains import Names, PerSignal, as_factors, as_gains
from gramian.structure._named import MOST_ROWS, Labels
from gramian.structure._stacks import (
    TIE,
    adjoint,
    choose_in_turn,
    condition_of,
    directions,
    rank_of,
    unit_free,
)
from gramian.structure._subsets import ranking_title, score_subsets, subsets_of
from gramian.systems import StateSpace, as_dense, as_state_space, is_large_sparse, leading_part

# Rounding splits a defective double eigenvalue into two whose vectors are about sqrt(eps) apart.
DEFECTIVE_CONDITION = 0.1 / np.sqrt(EPS)
_LEADING_MODES = 24


@dataclass(frozen=True, eq=False, repr=False)
class InputRanking(Labels):
    """``subsets`` of the inputs, one to a row, by falling ``smallest`` singular value.

    Both that and the ``condition_numbers`` are the worst over the stack.
    """

    subsets: Array
    smallest: Array
    condition_numbers: Array

    @property
    def best(self) -> tuple[str, ...]:
        """The names of the first set."""
        return tuple(self.inputs[j] for j in self.subsets[0])

    @property
    def efficient(self) -> Array:
        """The sets that are better conditioned than every stronger one: the others need no thought."""
        return np.r_[True, self.condition_numbers[1:] < np.minimum.accumulate(self.condition_numbers)[:-1]]

    def __repr__(self) -> str:
        names = [", ".join(self.inputs[j] for j in subset) for subset in self.subsets[:MOST_ROWS]]
        return table(
            zip(names, self.smallest, self.condition_numbers, self.efficient, strict=False),
            ["inputs", "smallest singular value", "condition number", "efficient"],
            title=ranking_title("Sets of inputs", len(self.subsets)),
        )


@dataclass(frozen=True, eq=False, repr=False)
class ModalInputSelection(Labels):
    """How the inputs act on the modes.

    Attributes
    ----------
    selected
        The indices of the inputs to keep.
    projector
        F, onto the strong input directions. A small off-diagonal entry means that two inputs act
        independently.
    singular_values
        Those of the modal input matrix; a gap shows how many inputs are worth keeping.
    """

    selected: Array
    projector: Array
    singular_values: Array

    @property
    def names(self) -> list[str]:
        """The names of the inputs to keep."""
        return [self.inputs[j] for j in self.selected]

    @property
    def shares(self) -> Array:
        """The part, from 0 to 1, of each input that acts through the strong directions."""
        return np.diagonal(self.projector).real

    def __repr__(self) -> str:
        rows = [(name, self.shares[j], j in self.selected) for j, name in enumerate(self.inputs)]
        return table(rows, ["input", "share", "keep"], title="Modal choice of inputs")


def rank_inputs(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    count: int | None = None,
    outputs: Names = None,
    inputs: Names = None,
) -> InputRanking:
    """Johnston's method: every set of ``count`` inputs, judged by its singular values over a band.

    Parameters
    ----------
    g, omega, outputs, inputs
        A scaled gain matrix, a stack of them, or a system; see `gramian.structure`.
    count
        The size of a set; by default the number of outputs.

    Examples
    --------
    >>> gm.structure.rank_inputs([[1, 1, 0], [1, 0.9, 2]]).best
    ('u2', 'u3')
    """
    gains = as_gains(g, omega, outputs, inputs)
    stack = gains.values.reshape(-1, *gains.values.shape[-2:])
    points, rows, columns = stack.shape
    count = min(rows, columns) if count is None else as_count(count, "count", least=1, most=columns)

    def worst(subsets: Array) -> Array:
        s = svdvals(stack.mT[:, subsets])
        return np.stack([s[..., -1].min(axis=0), condition_of(s).max(axis=0)], axis=-1)

    subsets = subsets_of(range(columns), count, "inputs")
    smallest, condition = score_subsets(worst, subsets, points * rows * count).T
    order = np.lexsort((condition, -smallest))
    return InputRanking(subsets[order], smallest[order], condition[order], **vars(gains.labels))


def modal_input_selection(g: Any, count: int, *, weights: PerSignal = 1.0) -> ModalInputSelection:
    """Keller's method: keep the ``count`` inputs that best span the strong directions of the modes.

    Each mode is rescaled to unit steady-state gain and to equal visibility at the outputs, which gives the
    modal input matrix the rows ``|W C t_k| / -l_k * (inv(T) B)_k``. Its leading right singular vectors V1
    define the projector ``F = V1 V1^H``. Inputs are chosen one at a time, each for the largest share that
    those before it do not already cover: a pivoted Cholesky factorisation of F.

    Parameters
    ----------
    g
        A system, scaled so that its inputs can be compared; see `scale_physically`.
    weights
        The diagonal of W: how much each output matters.

    Raises
    ------
    SingularError, NotApplicableError
        If the system has an integrator; if A has no full set of eigenvectors.

    Examples
    --------
    >>> g = gm.StateSpace(np.diag([-1, -2]), [[1, 0.9, 0], [0, 0, 1]], np.eye(2))
    >>> gm.structure.modal_input_selection(g, 2).names
    ['u3', 'u1']
    """
    if not is_system(g):
        raise TypeError("the modal method needs a system, not a gain; rank_inputs takes a gain")
    system = _with_known_modes(as_state_space(g))
    count = as_count(count, "count", least=1, most=min(system.n_inputs, system.n_states))
    modal = _modal_inputs(system, as_factors(weights, system.outputs, "weights"))
    _, s, v = directions(modal)
    if (rank := rank_of(s, modal.shape)) < count:
        raise NotApplicableError(f"the inputs act on the modes in {rank} independent directions, not {count}")
    projector = v[:, :count] @ adjoint(v[:, :count])
    if np.isrealobj(system.A) and np.isrealobj(system.B) and np.isrealobj(system.C):
        projector = projector.real
    labels = Labels(outputs=system.outputs, inputs=system.inputs, omega=None)
    return ModalInputSelection(_pivots(projector, count), projector, s, **vars(labels))


def _with_known_modes(g: StateSpace) -> StateSpace:
    """A mode counts by its steady-state gain, so the slowest of a large model stand for all."""
    part = leading_part(g, _LEADING_MODES) if is_large_sparse(g.A) else None
    if part is None:
        return as_dense(g, "modal input selection among equally slow modes")
    warn(f"the selection rests on the {part.n_states} slowest modes; pass g.dense() to use all {g.n_states}")
    return part


def _modal_inputs(system: StateSpace, weights: Array) -> Array:
    poles, vectors = eig(system.A)
    rates = (1 if system.is_discrete else 0) - poles
    if np.abs(rates).min() <= len(poles) * EPS * np.abs(poles).max():
        raise SingularError("the system has an integrator, whose mode has no steady-state gain to scale by")
    if condition_of(svdvals(unit_free(vectors)[0])) > DEFECTIVE_CONDITION or _coalesce(poles, vectors):
        raise NotApplicableError(
            "A is defective, or nearly so, and has no separate modes; reduce the model, or use rank_inputs"
        )
    visibility = np.hypot.reduce(np.abs(weights[:, None] * (system.C @ vectors)), axis=0)
    return (visibility / rates)[:, None] * np.linalg.solve(vectors, system.B)


def _coalesce(poles: Array, vectors: Array) -> bool:
    """Whether equal poles share a vector. Scaling hides that from the condition number if A is triangular."""
    equal = np.abs(poles[:, None] - poles) <= TIE * np.abs(poles)
    return bool(np.triu(equal & (np.abs(adjoint(vectors) @ vectors) > 1 - TIE), 1).any())


def _pivots(projector: Array, count: int) -> Array:
    chosen = np.empty(count, dtype=np.intp)
    for step in range(count):
        j = chosen[step] = choose_in_turn(np.diagonal(projector).real[:, None])[0]
        projector = projector - np.outer(projector[:, j], projector[j]) / projector[j, j]
    return chosen

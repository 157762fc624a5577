"""Characteristic loci: the eigenvalues of the open loop, followed over frequency."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array
from gramian.errors import ShapeError
from gramian.linalg import eig, svdvals
from gramian.structure._gains import Names, Pairs, as_gains
from gramian.structure._named import Labels, named_columns, sweep_table
from gramian.structure._stacks import adjoint, condition_of, cosine_and_sine, degrees, ratio


@dataclass(frozen=True, eq=False, repr=False)
class CharacteristicLoci(Labels):
    """The eigenvalues of the open loop. Leading axes are those of the stack.

    Attributes
    ----------
    eigenvalues, vectors
        Column l of ``eigenvalues`` is one branch over frequency; column l of ``vectors`` is its unit
        eigenvector.
    angles
        For each loop, the degrees between its axis and the nearest eigenvector.
    vector_condition
        The condition number of ``vectors``. Where it is large the loci mislead: use singular values.
    """

    eigenvalues: Array
    vectors: Array
    angles: Array
    vector_condition: Array

    @property
    def closed_loop(self) -> Array:
        """The gains ``l / (1 + l)`` of the closed loop along the same eigenvectors."""
        return ratio(self.eigenvalues, 1 + self.eigenvalues, np.inf)

    def __repr__(self) -> str:
        branches = [f"|locus {k + 1}|" for k in range(self.eigenvalues.shape[-1])]
        columns = named_columns(branches, np.abs(self.eigenvalues)) | named_columns(
            self.loops, self.angles, "angle "
        )
        return sweep_table("Characteristic loci", self, columns | {"vector condition": self.vector_condition})


def characteristic_loci(
    g: Any,
    omega: ArrayLike | None = None,
    *,
    pairs: Pairs = None,
    outputs: Names = None,
    inputs: Names = None,
) -> CharacteristicLoci:
    """The eigenvalues of the open loop ``g``, plant times controller, sorted into continuous branches.

    Interaction is low where all eigenvalues are far above 1 in magnitude, or all angles are small. The
    branches start in order of falling magnitude. Neighbouring frequencies are matched by eigenvalue and
    eigenvector together, so that loci which cross keep their identity. The parameters are those of
    `nyquist_array`.

    Examples
    --------
    >>> gm.structure.characteristic_loci([[2, 1], [1, 1]]).angles.round(1)
    array([31.7, 31.7])
    """
    gains = as_gains(g, omega, outputs, inputs).paired(pairs, "a characteristic locus")
    if gains.values.ndim > 3:
        raise ShapeError(
            f"loci are followed along one axis of frequencies, but the gain has shape {gains.values.shape}"
        )
    values, vectors = eig(gains.values.reshape(-1, *gains.values.shape[-2:]))
    order = _branches(values, vectors)
    values = np.take_along_axis(values, order, axis=-1).reshape(gains.values.shape[:-1])
    vectors = np.take_along_axis(vectors, order[:, None, :], axis=-1).reshape(gains.values.shape)

    nearest = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=-1)[..., None, :], axis=-1)
    axes = np.broadcast_to(np.arange(gains.values.shape[-1]), values.shape)
    angles = degrees(*cosine_and_sine(nearest, axes))
    return CharacteristicLoci(values, vectors, angles, condition_of(svdvals(vectors)), **vars(gains.labels))


def _branches(values: Array, vectors: Array) -> Array:
    """For each frequency and branch, the index of its eigenvalue."""
    before, after = values[:-1, :, None], values[1:, None, :]
    distance = ratio(np.abs(before - after), np.abs(before) + np.abs(after), 0.0)
    turn = 1 - np.abs(adjoint(vectors[:-1]) @ vectors[1:])
    order = np.vstack([np.argsort(-np.abs(values[0]), kind="stable"), _match(distance + turn)])
    # Compose the matchings by doubling: after a pass, each row spans twice as many steps back.
    span = 1
    while span < len(order):
        order[span:] = np.take_along_axis(order[span:], order[:-span], axis=-1)
        span *= 2
    return order


def _match(cost: Array) -> Array:
    """For each matrix, a column for each row, settled in order of rising cost."""
    count, size = cost.shape[:2]
    cost, every, match = cost.copy(), np.arange(count), np.empty((count, size), dtype=np.intp)
    for _ in range(size):
        row, column = np.divmod(cost.reshape(count, size * size).argmin(axis=-1), size)
        match[every, row] = column
        cost[every, row, :] = cost[every, :, column] = np.inf
    return match

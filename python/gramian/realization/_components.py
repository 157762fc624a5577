"""Principal components of a sampled signal."""

import math
import operator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_blocks, as_samples, require_choice, table
from gramian.errors import ShapeError
from gramian.linalg import svd


@dataclass(frozen=True, eq=False, repr=False)
class PrincipalComponents:
    """A signal as ``F(t) = sum_i u_i f_i(t)``, with orthonormal ``u_i`` and mutually orthogonal ``f_i``."""

    directions: Array
    """The ``u_i``, as columns."""
    magnitudes: Array
    """Largest first. The energy of ``f_i`` is ``magnitudes[i] ** 2``."""
    components: Array
    """The ``f_i``: the signal's shape, with components in place of its second axis."""

    @property
    def gramian(self) -> Array:
        """The integral of ``F F^H``."""
        factor = self.directions * self.magnitudes
        return factor @ factor.conj().T

    def reconstruct(self, rank: int | None = None) -> Array:
        """The signal from its first ``rank`` components: the best fit that lies in so many directions."""
        if rank is not None and not 0 <= operator.index(rank) <= len(self.magnitudes):
            raise ShapeError(f"rank must be between 0 and {len(self.magnitudes)}, but is {rank}")
        blocks = self.directions[:, :rank] @ as_blocks(self.components)[:, :rank]
        return _like(blocks, self.components)

    def __repr__(self) -> str:
        title = f"Principal components of {len(self.components)} samples"
        return table(enumerate(self.magnitudes), ("component", "magnitude"), title=title)


def principal_components(
    signal: ArrayLike, dt: float = 1.0, *, rule: Literal["rectangle", "trapezoid"] = "rectangle"
) -> PrincipalComponents:
    """The directions and magnitudes in ``W = integral F F^H dt = U diag(s^2) U^H``, from samples of F.

    Parameters
    ----------
    signal : (N, outputs) or (N, outputs, inputs) array_like
        F at evenly spaced times. No mean is removed.
    dt : float
        The time between samples.
    rule : {"rectangle", "trapezoid"}
        Whether the two end samples get a full weight in the integral, or half.

    Returns
    -------
    PrincipalComponents

    Notes
    -----
    The SVD is taken of the weighted samples and W is never formed, so magnitudes down to eps times the
    largest are resolved. For an impulse response, W tends to the system's output Gramian (Moore, 1981).

    Examples
    --------
    >>> gm.principal_components([[3.0, 0.0], [0.0, 1.0], [4.0, 0.0]]).magnitudes.round(12)
    array([5., 1.])
    """
    require_choice(rule, ("rectangle", "trapezoid"), "rule")
    if not 0 < dt < math.inf:
        raise ValueError(f"dt must be positive and finite, not {dt}")
    samples = as_samples(signal, "signal")
    blocks = as_blocks(samples)
    weights = np.full(len(blocks), math.sqrt(dt), np.finfo(blocks.dtype).dtype)
    if rule == "trapezoid":
        if len(blocks) < 2:
            raise ShapeError("too few samples: the trapezoid rule needs at least two")
        weights[[0, -1]] *= math.sqrt(0.5)
    side_by_side = (blocks * weights[:, None, None]).swapaxes(0, 1).reshape(blocks.shape[1], -1)
    directions, magnitudes, _ = svd(side_by_side, full_matrices=False)
    return PrincipalComponents(directions, magnitudes, _like(directions.conj().T @ blocks, samples))


def _like(blocks: Array, samples: Array) -> Array:
    """``blocks`` without the trailing axes that ``samples`` does not have."""
    return blocks.reshape(blocks.shape[: samples.ndim])

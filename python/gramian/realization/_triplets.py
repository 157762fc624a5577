"""The part of a Hankel matrix that carries the signal: how many triplets, and by which route."""

import math
import operator
import warnings
from typing import NamedTuple

import numpy as np

from gramian._common import Array, as_array, as_blocks
from gramian._core import core
from gramian.errors import GramianWarning, NotApplicableError, ShapeError
from gramian.linalg import Hankel, asvd, svd
from gramian.realization._steps import StepMatrix

# A matrix is formed only if it is small, or if so many triplets are wanted that iterating would not pay.
_SMALL_SIDE = 128
_LARGEST_FORMED = 2**22
_TOL = 1e-12
_DOUBLE_EPS = float(np.finfo(float).eps)
# The numbers of triplets to try in turn when the order of a large record is not given.
_PROBES = (32, 64, 128)
# Neighbouring singular values of a noise matrix are seldom this far apart, except among the smallest.
_GAP = 2.0
_CLIFF = 1e3
# White noise has a largest singular value of about sqrt(log N) times their root mean square.
_NOISE_PEAK = 5.0


class Triplets(NamedTuple):
    """Leading triplets of a Hankel matrix, and the level below which its values are rounding error."""

    U: Array
    S: Array
    Vh: Array
    floor: float

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.floor < self.S))

    def leading(self, count: int) -> "Triplets":
        return Triplets(self.U[:, :count], self.S[:count], self.Vh[:count], self.floor)


def decompose(
    h: Hankel | StepMatrix, count: int | None, *, noise: float | None = None, start: Triplets | None = None
) -> Triplets:
    """All triplets of a small matrix; of a large one, at most ``count`` and those above ``noise``."""
    (m, n), eps = h.shape, float(np.finfo(h.dtype).eps)
    if isinstance(h, Hankel) and eps > _DOUBLE_EPS:
        h = Hankel(as_array(h.samples, dtype=np.float64), h.rows)
    # The larger of what rounding the samples and what factoring the matrix can leave.
    resolution = max(eps * math.sqrt(min(m, n)), _DOUBLE_EPS * min(m, n))
    if min(m, n) <= max(_SMALL_SIDE, 4 * (count or 0)) and m * n <= _LARGEST_FORMED:
        u, s, vh = svd(h.toarray(), full_matrices=False)
    else:
        u, s, vh, *_ = asvd(h, count, noise=noise, start=start, tol=_TOL)
        resolution = max(resolution, _TOL)
    return Triplets(u, s, vh, resolution * float(s.max(initial=0.0)))


def leading_part(h: Hankel | StepMatrix, count: int) -> Triplets:
    """The ``count`` leading triplets, or as many as stand above rounding error."""
    triplets = decompose(h, max(count, 1))
    return triplets.leading(min(count, triplets.rank))


def find_signal(
    h: Hankel, order: int | None, noise: float | None, *, exact: bool = False, name: str = "order"
) -> tuple[Triplets, int]:
    """Triplets of ``h`` and how many to keep: ``order``, those above ``noise``, or those before a gap.

    With ``exact``, the numerical rank takes the place of the gap.
    """
    m, n = h.shape
    if noise is not None and not 0 <= noise < math.inf:
        raise ValueError(f"noise must be finite and not negative, but is {noise}")
    if order is not None and operator.index(order) < 1:
        raise ShapeError(f"{name} must be at least 1, not {order}")
    if order is not None and order > min(m, n):
        raise ShapeError(
            f"{name} {order} is impossible with a {m} x {n} Hankel matrix, of rank {min(m, n)} at most: "
            "there are too few samples, or too few or too many rows"
        )
    if order is None and noise is None:
        return _search(h, exact, name)
    triplets = decompose(h, order, noise=noise)
    above = int(np.count_nonzero(max(noise or 0.0, triplets.floor) < triplets.S))
    return triplets, min(above, order or above)


def nearest_samples(left: Array, right: Array, shape: tuple[int, ...]) -> Array:
    """The samples, in the given shape, of the Hankel matrix nearest to ``left @ right``."""
    if left.shape[1] == 0:
        return np.zeros(shape, left.dtype)
    outputs, inputs = (*shape[1:], 1, 1)[:2]
    return core.average_antidiagonals(left, right.T, outputs, inputs).reshape(shape)


def relative_energy(h: Hankel, unit: float) -> float:
    """The squared Frobenius norm of ``h / unit``: each sample counts once for each block that holds it."""
    index = np.arange(1, len(h.samples) + 1)
    copies = np.minimum(np.minimum(index, index[::-1]), min(h.rows, h.columns))
    magnitudes = np.abs(as_array(as_blocks(h.samples), dtype=np.float64)) / unit
    return float(copies @ np.square(magnitudes).sum(axis=(1, 2)))


def _search(h: Hankel, exact: bool, name: str) -> tuple[Triplets, int]:
    side = min(h.shape)
    for count in _PROBES:
        triplets = decompose(h, min(count, side))
        if triplets.rank < len(triplets.S) or (exact and triplets.rank == side):
            return triplets, _rank_without_residue(triplets)
        if len(triplets.S) == side or (not exact and _ends_in_noise(triplets.S, h)):
            break
    if exact:
        raise NotApplicableError(
            f"the Hankel matrix has rank above {_PROBES[-1]}, so the data are not exact: give {name} or noise"
        )
    return triplets, _last_gap(triplets.S[: side // 2 + 1], name)


def _rank_without_residue(triplets: Triplets) -> int:
    """The rank, less any values that a cliff parts from the rest and that barely clear the rounding level.

    Computed data carry more than one rounding error a sample.
    """
    s = triplets.S[: triplets.rank]
    cliffs = np.flatnonzero((s[1:] < _CLIFF * triplets.floor) & (s[1:] < s[:-1] / _CLIFF))
    return int(cliffs[0]) + 1 if cliffs.size else len(s)


def _ends_in_noise(s: Array, h: Hankel) -> bool:
    """Whether the last of the leading values is like all those that have not been computed."""
    s, unit = s / s[0], s[0]
    rest = max(relative_energy(h, unit) - s @ s, 0.0) / (min(h.shape) - len(s))
    return bool(s[-1] <= _NOISE_PEAK * math.sqrt(rest))


def _last_gap(s: Array, name: str) -> int:
    ratios = s[:-1] / s[1:]
    gaps = np.flatnonzero(ratios >= _GAP)
    if gaps.size:
        return int(gaps[-1]) + 1
    widest = int(np.argmax(ratios)) + 1 if ratios.size else 1
    warnings.warn(
        f"the singular values have no clear gap, so {name} {widest} is a guess: give {name} or noise",
        GramianWarning,
        stacklevel=5,
    )
    return widest

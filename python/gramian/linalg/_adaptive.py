"""A truncated SVD that is kept up to date."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gramian._common import Array, as_array, require_finite
from gramian._core import core
from gramian.errors import ShapeError
from gramian.linalg._asvd import ASVDResult, asvd, check_selection, round_values

_FORMAT_VERSION = 1
# Directions held beyond those shown, in which a weak new component can grow until it counts.
_SPARE = 5


class AdaptiveSVD:
    """The leading singular values and left vectors of a drifting matrix, or of a stream of columns.

    Parameters
    ----------
    k : int, optional
        The number of triplets. With ``noise``, the most to keep.
    noise : float, optional
        Keep only values above this, so that the rank rises and falls with the data. With neither ``k`` nor
        ``noise``, it is ``tol`` times the largest value.
    forgetting : float
        In (0, 1]. Each appended column multiplies all earlier ones by this.
    tol : float
        The residual to which `track` converges, relative to the largest value.

    Notes
    -----
    Memory does not grow with the number of updates. A call that raises leaves the state as it was. An
    instance can be pickled and resumed; it is not to be updated from two threads at once.

    Examples
    --------
    >>> stream = gm.AdaptiveSVD(noise=0.1)
    >>> stream.append([3.0, 0.0, 0.0])
    >>> stream.append([0.0, 4.0, 0.0])
    >>> stream.S.round(12)
    array([4., 3.])
    """

    def __init__(
        self, k: int | None = None, *, noise: float | None = None, forgetting: float = 1.0, tol: float = 1e-10
    ) -> None:
        check_selection(k, noise, tol)
        if not 0 < forgetting <= 1:
            raise ValueError(f"forgetting must be above 0 and at most 1, not {forgetting}")
        self._k, self._noise, self._forgetting, self._tol = k, noise, forgetting, tol
        self._u: Array = np.empty((0, 0))  # in double precision, with the spare directions
        self._s: Array = np.empty(0)
        self._vh: Array | None = None
        self._rank = 0
        self._dtype: np.dtype[Any] = np.dtype(np.float32)  # the widest seen

    @property
    def rank(self) -> int:
        """The number of triplets at present."""
        return self._rank

    @property
    def U(self) -> Array:
        """The orthonormal left singular vectors, (m, rank)."""
        return self._u[:, : self._rank].astype(self._dtype)

    @property
    def S(self) -> Array:
        """The singular values, largest first."""
        return self._s[: self._rank].astype(np.finfo(self._dtype).dtype)

    @property
    def Vh(self) -> Array | None:
        """The right singular vectors after `track`; None after `append`, where they would grow for ever."""
        return None if self._vh is None else self._vh.copy()

    def track(self, a: Any) -> ASVDResult:
        """Move on to the matrix ``a``, which may be anything that `asvd` takes, from the last one's vectors.

        The answer is that of `asvd`, however far ``a`` has moved; the nearer it is, the less it costs.
        """
        start = None if self._vh is None else self._vh.conj().T
        shape = None if self._vh is None else (len(self._u), self._vh.shape[1])
        if shape is not None and np.shape(a) != shape:
            raise ShapeError(f"a has shape {np.shape(a)}, but the matrix being tracked has shape {shape}")
        result = asvd(a, self._k, noise=self._noise, start=start, tol=self._tol)
        self._u = result.U.astype(np.promote_types(result.U.dtype, np.float64))
        self._s, self._vh = result.S.astype(np.float64), result.Vh.copy(order="K")
        self._rank, self._dtype = len(result.S), result.U.dtype
        return result

    def append(self, columns: ArrayLike) -> None:
        """Add a column (m,), or a block of them (m, j), to the right of all that came before.

        The update is exact but for the directions that it drops: those beyond the rank and five spare ones.
        A column costs O(m r^2) at rank r when it comes alone, and much less in a block.
        """
        block = self._as_block(columns)
        dtype = np.promote_types(self._dtype, block.dtype)
        double = np.promote_types(dtype, np.float64)
        u = self._u.astype(double, copy=False) if len(self._u) else np.empty((len(block), 0), double)
        block = block.astype(double, copy=False)
        most = len(block) if self._k is None else min(len(block), self._k + _SPARE)
        count = most if self._k is not None else min(most, self._rank + 2 * _SPARE)
        while True:
            new_u, new_s = core.append_columns(u, self._s, block, self._forgetting, count)
            rank = self._rank_of(round_values(new_s, dtype))
            if count == most or rank + _SPARE <= count:
                break
            count = min(most, 2 * count)  # the rank outgrew its room
        self._u, self._s, self._vh = new_u[:, : rank + _SPARE], new_s[: rank + _SPARE], None
        self._rank, self._dtype = rank, dtype

    def _as_block(self, columns: ArrayLike) -> Array:
        array = as_array(columns, "columns")
        if array.ndim not in (1, 2) or len(array) == 0:
            raise ShapeError(f"columns must be a vector or a matrix with rows, but has shape {array.shape}")
        if len(self._u) not in (0, len(array)):
            raise ShapeError(f"the new columns have length {len(array)}, the earlier ones {len(self._u)}")
        if self._k is not None and self._k > len(array):
            raise ShapeError(f"k is {self._k}, but columns of length {len(array)} cannot span that many")
        require_finite(array, "columns")
        return array[:, None] if array.ndim == 1 else array

    def _rank_of(self, s: Array) -> int:
        if self._noise is not None:
            s = s[s > self._noise]
        elif self._k is None:
            s = s[s > max(self._tol, float(np.finfo(s.dtype).eps)) * s.max(initial=0.0)]
        return len(s[: self._k])

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _FORMAT_VERSION, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("version", None)
        if version != _FORMAT_VERSION:
            raise ValueError(
                f"this AdaptiveSVD was saved in format {version}; only {_FORMAT_VERSION} is known"
            )
        vars(self).update(state)

    def __repr__(self) -> str:
        options = f"k={self._k}, noise={self._noise}, forgetting={self._forgetting}"
        return f"<AdaptiveSVD({options}) of rank {self._rank}>"
